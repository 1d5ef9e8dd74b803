//! Picks the times, within a span question, that an answer is for.

use std::ops::RangeInclusive;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::logic::Time;
use crate::text::counted;
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Cursor, Page, span, theme};
use crate::tui::views::wording;
use crate::{Answer, Audit, Question, QuestionRef, Reply};

/// Holds a [`QuestionRef`], so it must be closed before the audit changes.
pub struct Split {
    question: QuestionRef,
    times: Vec<Time>,
    cursor: Cursor,
    /// The other end of the range, if one was started.
    anchor: Option<usize>,
}

impl Split {
    pub fn new(audit: &Audit, question: QuestionRef) -> Self {
        Self {
            question,
            times: audit.span_points(question),
            cursor: Cursor::default(),
            anchor: None,
        }
    }

    pub fn go(&mut self, motion: Motion) {
        self.cursor.go(motion, self.times.len());
    }

    pub fn toggle_range(&mut self) {
        self.anchor = self.anchor.is_none().then_some(self.cursor.index);
    }

    fn picked(&self) -> RangeInclusive<usize> {
        let here = self.cursor.index;
        let there = self.anchor.unwrap_or(self.cursor.index);
        here.min(there)..=here.max(there)
    }

    /// The question for the picked times.
    pub fn part(&self, audit: &Audit) -> Option<Question> {
        let points = self.times.get(self.picked())?;
        Some(audit.span_part(self.question, *points.first()?, *points.last()?))
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, keys: &[Command], audit: &Audit) {
        let Some(part) = self.part(audit) else { return };
        let mut page = Page::new(paint::dialog_width(area, 84), usize::MAX);
        page.excerpt(4, |page| page.paragraph(&wording::question(audit, &part), theme::STRONG));
        for answer in [Answer::Yes, Answer::No] {
            let effect = audit.preview(&[Reply { question: part.id.clone(), answer, note: None }]);
            let effect = effect
                .map_or_else(|error| vec![span(error.to_string(), theme::BAD)], wording::effect);
            page.row(
                [
                    vec![
                        span(format!("{:3}", answer.name()), theme::KEY),
                        span(" → ", theme::MUTED),
                    ],
                    effect,
                ]
                .concat(),
            );
        }
        let points = &self.times;
        let picked = self.picked();
        let count = picked.end() - picked.start() + 1;
        let title = format!("Answer for {count} of {}", counted(points.len() as u64, "time"));
        // The list is on top, where it stays still while the text below changes its length.
        const TEXT_ROWS: u16 = 7;
        let size = (page.width(), points.len().min(16) + usize::from(TEXT_ROWS));
        let mut pane = paint::dialog_pane(buffer, area, span(title, theme::STRONG), size, keys);
        let rows = pane.inner.height.saturating_sub(TEXT_ROWS);
        let below = Rect {
            y: pane.inner.y + rows + 1,
            height: (pane.inner.height - rows).saturating_sub(1),
            ..pane.inner
        };
        paint::page(buffer, below, page);
        pane.inner.height = rows;
        pane.list(buffer, &mut self.cursor, points.len(), |index, _| {
            let mark = if picked.contains(&index) { "[x] " } else { "[ ] " };
            vec![span(mark, theme::KEY), span(audit.calendar().show(points[index]), theme::PLAIN)]
        });
    }
}
