//! The Questions view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::case_detail::CaseToShow;
use super::question_list::CurrentQuestion;
use super::{
    CaseDetailView, NO_MATCH, QuestionList, QuestionOrder, draw_empty, top_pane, verdict, wording,
};
use crate::text::{counted, grouped};
use crate::tui::commands::Command;
use crate::tui::paint;
use crate::tui::paint::{Page, Pane, Spans, blank, span, theme};
use crate::{Audit, QuestionRef};

/// With more questions than this, the list points out the ways to avoid answering them in turn.
const LONG_LIST: usize = 200;

impl QuestionList {
    pub fn draw(
        &mut self,
        buffer: &mut Buffer,
        area: Rect,
        audit: &Audit,
        case_detail: &mut CaseDetailView,
    ) {
        if audit.questions().is_empty() {
            return verdict::draw(buffer, area, audit, &mut self.state);
        }
        let len = self.listed(audit).len();
        let manner = match self.order {
            QuestionOrder::Best => "",
            QuestionOrder::Risk => ", likely violations first",
            QuestionOrder::Sample(_) => " left in the sample",
        };
        let title = self.state.title(counted(len as u64, "question") + manner);
        if self.current.is_none() {
            return draw_empty(buffer, area, title, NO_MATCH);
        }
        let (list, rest) = match usize::from(area.height) / 6 {
            // On so low a screen, the question needs every line.
            ..2 => (None, area),
            rows => self.state.split(area, len.min(rows)),
        };
        if let Some(pane) = list {
            self.draw_list(buffer, pane, audit, title);
        }
        let Some(current) = &self.current else { return };

        let mut page = Page::new(Pane::new(rest).width(), usize::MAX);
        self.write_question(&mut page, audit, current, rest.height.into());
        let (pane, rest) = top_pane(rest, page.height());
        let title = format!("Question {}", wording::position(self.state.cursor.index, len));
        let mut title = vec![span(title, theme::STRONG)];
        if current.question.objective {
            title.extend([
                paint::dot(),
                span("a fact to look up: the log does not say", theme::WAITING),
            ]);
        }
        let aside = match current.question.until {
            Some(_) => paint::hint(Command::Split, "answers for only some times"),
            None => Vec::new(),
        };
        pane.outline(buffer, title, aside);
        paint::page(buffer, pane.inner, page);

        let Some(case) = current.case() else { return };
        let title = format!("Case {}", wording::position(current.case_index, current.cases.len()));
        let mut title = vec![span(title, theme::STRONG)];
        if current.cases.len() > 1 {
            title.push(span(
                format!("  {} {}", Command::PreviousCase.key(), Command::NextCase.key()),
                theme::KEY,
            ));
        }
        let guidance = current.question.guidance.as_deref().filter(|_| self.state.opened);
        let subject = CaseToShow { case, title, question: Some(&current.question.id), guidance };
        case_detail.draw(buffer, rest, audit, &mut self.state, subject);
    }

    fn draw_list(&mut self, buffer: &mut Buffer, pane: Pane, audit: &Audit, mut title: Spans) {
        let is_long = audit.questions().len() > LONG_LIST && self.order == QuestionOrder::Best;
        let aside = if self.marked.is_empty() && is_long {
            let order = paint::hint(Command::Order, "likely violations first");
            [order, vec![blank(2)], paint::hints(&[Command::Sample, Command::Filter])].concat()
        } else if self.marked.is_empty() {
            paint::hints(&[Command::Filter, Command::Mark, Command::MarkAll])
        } else {
            title.extend([
                paint::dot(),
                span(format!("{} marked", grouped(self.marked.len() as u64)), theme::KEY),
            ]);
            paint::hint(Command::Back, "unmarks")
        };
        let mut cursor = std::mem::take(&mut self.state.cursor);
        let listed = self.listed(audit);
        let row = |index: usize, width| self.row(audit, listed[index], width);
        pane.outline(buffer, title, aside).list(buffer, &mut cursor, listed.len(), row);
        self.state.cursor = cursor;
    }

    fn row(&self, audit: &Audit, of: QuestionRef, width: usize) -> Spans {
        let question = audit.question(of);
        let skipped = self.is_skipped(&question.id);
        let mut left = Vec::new();
        if !self.marked.is_empty() {
            left.push(span(
                if self.marked.contains_key(&of) { "[x] " } else { "[ ] " },
                theme::KEY,
            ));
        }
        left.push(span(&question.text, if skipped { theme::MUTED } else { theme::PLAIN }));
        left.push(span(wording::moment(audit, &question), theme::MUTED));
        let tags = [(skipped, "skipped · "), (question.objective, "look up · ")];
        let tags: String =
            tags.iter().filter(|(applies, _)| *applies).map(|(_, tag)| *tag).collect();
        let right = format!(" {tags}{}", counted(question.cases as u64, "case"));
        paint::spread(left, vec![span(right, theme::MUTED)], width)
    }

    fn write_question(
        &self,
        page: &mut Page,
        audit: &Audit,
        current: &CurrentQuestion,
        height: usize,
    ) {
        let roomy = height > 24;
        let space = |page: &mut Page| page.excerpt(usize::from(roomy), |page| page.row(Vec::new()));
        space(page);
        page.excerpt((height / 2).max(1), |page| {
            let moment = wording::moment(audit, &current.question).replace(' ', "\u{a0}");
            let text = span(format!("{} ", current.question.text), theme::STRONG);
            page.item(Vec::new(), vec![text, span(moment.trim_start(), theme::PLAIN)])
        });
        if self.order == QuestionOrder::Risk {
            let reasons = vec![span(audit.risk_reasons(current.of).join(" "), theme::WARNING)];
            let label = vec![span("Why here: ", theme::WARNING)];
            page.excerpt((height / 5).max(1), |page| {
                page.hanging(Vec::new(), Vec::new(), [label, reasons].concat())
            });
        }
        if let Some(guidance) = current.question.guidance.as_ref().filter(|_| !self.state.opened) {
            let words: Vec<&str> = guidance.split_whitespace().collect();
            page.excerpt(height / 7, |page| page.paragraph(&words.join(" "), theme::MUTED));
        }
        space(page);
        if self.marked.is_empty() {
            write_effects(page, current);
        } else {
            let marked = counted(self.marked.len() as u64, "marked question");
            page.paragraph(
                &format!("y or n answers the {marked}, after showing what that would do."),
                theme::ACCENT,
            );
        }
        if let Some(note) = self.note() {
            page.excerpt(2, |page| {
                page.item(vec![span("Note: ", theme::ACCENT)], vec![span(note, theme::PLAIN)])
            });
        }
        space(page);
    }
}

/// On one line if both fit.
fn write_effects(page: &mut Page, current: &CurrentQuestion) {
    let [yes, no] = [0, 1].map(|side| match current.effects.as_ref().map(|both| &both[side]) {
        Some(Ok(effect)) => wording::effect(*effect),
        Some(Err(error)) => vec![span(error.to_string(), theme::BAD)],
        None => vec![span("counting…", theme::MUTED)],
    });
    let labelled = |label: &str, effect: &Spans| {
        [vec![span(label, theme::KEY), span(" → ", theme::MUTED)], effect.clone()].concat()
    };
    let both = [labelled("yes", &yes), vec![blank(5)], labelled("no", &no)].concat();
    if paint::width_of(&both) <= page.width() {
        page.row(both);
    } else {
        page.row(labelled("yes", &yes));
        page.row(labelled("no ", &no));
    }
}
