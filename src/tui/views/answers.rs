//! The Answers view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{NO_MATCH, QUICK_SEARCH, ViewState, draw_empty, wording};
use crate::audit::{Recorded, Standing};
use crate::text::{counted, grouped};
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Page, Pane, Spans, span, theme};
use crate::{Answer, Audit};

#[derive(Default)]
pub struct Answers {
    pub state: ViewState,
    /// Those that pass the filter: conflicts first, then the newest.
    listed: Vec<Recorded>,
    conflicts: usize,
    unfiltered: usize,
    fresh: bool,
}

impl Answers {
    pub fn invalidate(&mut self) {
        self.fresh = false;
    }

    /// Lists the answers again if they may have changed, staying on the same question.
    pub fn refresh(&mut self, audit: &Audit) {
        if std::mem::replace(&mut self.fresh, true) {
            return;
        }
        // From the top row, the auditor expects to see whatever is newest.
        let selected = self
            .selected()
            .filter(|_| self.state.cursor.index > 0)
            .map(|answer| answer.question.clone());
        self.listed = audit.answers();
        // They come first in the end, since each stands for many answers.
        self.listed.extend(audit.rulings_as_answers());
        self.unfiltered = self.listed.len();
        if !self.state.filter.is_empty() {
            self.listed.retain(|answer| {
                let Recorded { question, text, auditor, note, .. } = answer;
                let said = wording::answer(answer.answer);
                let note = note.as_deref().unwrap_or_default();
                self.state.matches_filter(&format!(
                    "{question} {text} {auditor} {note} {said} {}",
                    tag(answer)
                ))
            });
        }
        self.listed.reverse();
        self.listed.sort_by_key(|answer| answer.standing != Standing::Contradicted);
        self.conflicts =
            self.listed.partition_point(|answer| answer.standing == Standing::Contradicted);
        let same = |answer: &Recorded| Some(&answer.question) == selected.as_ref();
        self.state.cursor.index = self.listed.iter().position(same).unwrap_or(0);
    }

    /// Whether listing again takes less than a frame.
    pub fn is_quick(&self) -> bool {
        self.unfiltered <= QUICK_SEARCH
    }

    pub fn selected(&self) -> Option<&Recorded> {
        self.listed.get(self.state.cursor.index)
    }

    pub fn step(&mut self, motion: Motion) {
        self.state.step(motion, self.listed.len());
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, audit: &Audit) {
        let len = self.listed.len();
        let mut title = self.state.title(counted(len as u64, "answer"));
        let Some(answer) = self.listed.get(self.state.cursor.index) else {
            let none = "No answers yet. Each will be listed here, to be changed or retracted.";
            return draw_empty(
                buffer,
                area,
                title,
                if self.state.filter.is_empty() { none } else { NO_MATCH },
            );
        };
        if self.conflicts > 0 {
            let text = format!("{} in conflict with the log", grouped(self.conflicts as u64));
            title.extend([paint::dot(), span(text, theme::BAD)]);
        }
        let (list, rest) =
            self.state.split(area, len.min(usize::from(area.height).saturating_sub(11)));
        if let Some(pane) = list {
            let row = |index: usize, width| row(audit, &self.listed[index], width);
            pane.outline(buffer, title, paint::hints(&[Command::Filter])).list(
                buffer,
                &mut self.state.cursor,
                len,
                row,
            );
        }
        let title = format!("Answer {}", wording::position(self.state.cursor.index, len));
        let pane = Pane::new(rest).outline(buffer, vec![span(title, theme::STRONG)], Vec::new());
        self.state.details(buffer, pane, 0, |page| write_answer(page, audit, answer));
    }
}

fn tag(answer: &Recorded) -> &'static str {
    match answer.standing {
        Standing::Superseded if answer.ruling.is_some() => "retracted",
        Standing::Superseded if answer.answer != Answer::Unknown => "replaced",
        Standing::InForce if answer.drift.is_some() => "review",
        Standing::InForce | Standing::Superseded => "",
        Standing::Contradicted => "conflict",
        Standing::Foreign => "unused",
    }
}

fn row(audit: &Audit, answer: &Recorded, width: usize) -> Spans {
    let (said, text) = match answer.standing {
        Standing::InForce => (theme::KEY, theme::PLAIN),
        Standing::Contradicted => (theme::BAD, theme::BAD),
        Standing::Superseded | Standing::Foreign => (theme::MUTED, theme::MUTED),
    };
    let mut left =
        vec![span(format!("{:4}", wording::answer(answer.answer).to_owned() + " "), said)];
    if !tag(answer).is_empty() {
        left.push(span(format!("({}) ", tag(answer)), said));
    }
    left.push(span(&answer.text, text));
    let who = if width >= 100 { wording::signature(audit, answer) } else { answer.auditor.clone() };
    let noted = if answer.note.is_some() { " note · " } else { " " };
    paint::spread(
        left,
        paint::cut(vec![span(format!("{noted}{who}"), theme::MUTED)], width / 2),
        width,
    )
}

fn write_answer(page: &mut Page, audit: &Audit, answer: &Recorded) {
    page.paragraph(&answer.text, theme::STRONG);
    let label = |text: &str| vec![span(format!("{text:8}"), theme::MUTED)];
    page.verbatim(label("Answer"), wording::answer(answer.answer), theme::KEY);
    page.verbatim(label("By"), &wording::signature(audit, answer), theme::PLAIN);
    page.verbatim(label("Note"), answer.note.as_deref().unwrap_or_default(), theme::PLAIN);
    page.verbatim(
        label(if answer.ruling.is_some() { "Formula" } else { "Id" }),
        &answer.question,
        theme::MUTED,
    );
    if let Some(drift) = answer.drift.as_ref().filter(|_| answer.standing == Standing::InForce) {
        let key = Command::Review.key();
        page.paragraph(
            &format!("It was {}. {key} confirms or reopens it.", drift.summary()),
            theme::WARNING,
        );
    }
    let (text, style) = match answer.standing {
        Standing::Contradicted => (
            "Conflict: the log says otherwise, and the log wins. This answer has no effect.",
            theme::BAD,
        ),
        Standing::Superseded if answer.ruling.is_some() => ("It was retracted.", theme::WARNING),
        Standing::Superseded if answer.answer != Answer::Unknown => {
            ("A later entry has replaced this answer.", theme::WARNING)
        }
        Standing::Foreign => {
            ("This policy has no such question, so the answer has no effect here.", theme::WARNING)
        }
        Standing::InForce | Standing::Superseded => return,
    };
    page.paragraph(text, style);
}
