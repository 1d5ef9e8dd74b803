//! Says what an action would do, and waits for a `y`.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::Export;
use crate::text::{counted, grouped};
use crate::tui::commands::Command;
use crate::tui::paint::{self, Page, Spans, span, theme};
use crate::tui::views::wording;
use crate::{Answer, Audit, Reply, Result};

/// How many of the questions in a batch are named.
const NAMED: usize = 6;

pub struct Confirm {
    title: String,
    lines: Vec<Spans>,
    questions: Vec<String>,
    pub note: String,
    pub action: ConfirmAction,
}

pub enum ConfirmAction {
    /// Answers the marked questions, or changes an old answer.
    Answer {
        ids: Vec<String>,
        answer: Answer,
        marked: bool,
    },
    RetractRuling(u64),
    Overwrite(Export),
    CloseLog,
}

impl Confirm {
    fn new(title: impl Into<String>, lines: Vec<Spans>, action: ConfirmAction) -> Self {
        Self { title: title.into(), lines, questions: Vec::new(), note: String::new(), action }
    }

    pub fn marked(audit: &Audit, ids: Vec<String>, answer: Answer, note: &str) -> Result<Self> {
        let count = ids.len();
        let asked = ids.iter().take(NAMED).filter_map(|id| audit.find_question(id));
        let mut questions: Vec<String> =
            asked.map(|question| wording::question(audit, &audit.question(question))).collect();
        if count > NAMED {
            questions.push(format!("and {} more", grouped((count - NAMED) as u64)));
        }
        let title = format!(
            "Answer {} to {}?",
            answer.name().to_uppercase(),
            counted(count as u64, "question")
        );
        let lines = vec![
            result(audit, &ids, answer)?,
            vec![span("One undo takes it all back.", theme::MUTED)],
        ];
        let confirm = Self::new(title, lines, ConfirmAction::Answer { ids, answer, marked: true });
        Ok(Self { questions, note: note.to_owned(), ..confirm })
    }

    pub fn change(
        audit: &Audit,
        title: String,
        (id, text): (&str, &str),
        answer: Answer,
    ) -> Result<Self> {
        let ids = vec![id.to_owned()];
        let lines = vec![
            vec![span(text, theme::STRONG)],
            result(audit, &ids, answer)?,
            vec![span("The earlier entry stays in the ledger.", theme::MUTED)],
        ];
        Ok(Self::new(title, lines, ConfirmAction::Answer { ids, answer, marked: false }))
    }

    pub fn retract_ruling(number: u64, text: &str) -> Self {
        let lines = vec![
            vec![span(text, theme::STRONG)],
            vec![span("Its questions are asked again. It stays in the ledger.", theme::MUTED)],
        ];
        Self::new("Retract the ruling?", lines, ConfirmAction::RetractRuling(number))
    }

    pub fn overwrite(export: Export) -> Self {
        let text = format!("{} already exists.", export.path.display());
        Self::new(
            "Replace the file?",
            vec![vec![span(text, theme::PLAIN)]],
            ConfirmAction::Overwrite(export),
        )
    }

    pub fn close_log() -> Self {
        let lines = [
            "This assumes that nothing more will happen and that nothing is missing.",
            "A deadline that is still running then counts as missed, and what a gap in the log may hide counts as never having happened. Either can make a case a violation.",
            "Nothing is written, and c reverses it. A report says that the log was closed.",
        ];
        let lines = lines.map(|line| vec![span(line, theme::PLAIN)]);
        Self::new("Treat the log as closed?", lines.into(), ConfirmAction::CloseLog)
    }

    pub fn takes_note(&self) -> bool {
        matches!(self.action, ConfirmAction::Answer { .. } | ConfirmAction::RetractRuling(_))
    }

    pub fn draw(&self, buffer: &mut Buffer, area: Rect, keys: &[Command]) {
        let mut page = Page::new(paint::dialog_width(area, 84), area.height.into());
        for line in &self.lines {
            page.item(Vec::new(), line.clone());
        }
        if !self.note.is_empty() {
            let note = vec![span(&self.note, theme::PLAIN)];
            page.excerpt(2, |page| page.item(vec![span("Note: ", theme::ACCENT)], note));
        }
        if !self.questions.is_empty() {
            page.gap();
        }
        for question in &self.questions {
            page.row(vec![span("· ", theme::MUTED), span(question, theme::PLAIN)]);
        }
        paint::dialog(buffer, area, span(&self.title, theme::STRONG), page, keys);
    }
}

fn result(audit: &Audit, ids: &[String], answer: Answer) -> Result<Spans> {
    let reply = |id: &String| Reply { question: id.clone(), answer, note: None };
    let effect = audit.preview(&ids.iter().map(reply).collect::<Vec<_>>())?;
    Ok([vec![span("Result: ", theme::PLAIN)], wording::effect(effect)].concat())
}
