//! The views, and the parts that they share.

mod answers;
mod case_detail;
mod case_list;
mod cases;
mod evidence;
mod incidents;
mod question_list;
mod questions;
mod rules;
mod timeline;
mod verdict;
pub mod wording;

pub use answers::Answers;
pub use case_detail::{CaseDetailView, CaseToShow};
pub use case_list::{CaseList, Selection, VerdictFilter};
pub use incidents::IncidentList;
pub use question_list::{QuestionList, QuestionOrder};
pub use rules::Rules;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::commands::{Command, Motion};
use super::paint::{self, Cursor, Page, Pane, Scroll, Spans, span, theme};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum View {
    Questions,
    Cases,
    Rules,
    Answers,
    Incidents,
}

impl View {
    pub const ALL: [Self; 5] =
        [Self::Questions, Self::Cases, Self::Rules, Self::Answers, Self::Incidents];

    pub fn name(self) -> &'static str {
        match self {
            Self::Questions => "Questions",
            Self::Cases => "Cases",
            Self::Rules => "Rules",
            Self::Answers => "Answers",
            Self::Incidents => "Incidents",
        }
    }

    pub fn after(self, steps: usize) -> Self {
        Self::ALL[(self as usize + steps) % Self::ALL.len()]
    }
}

/// Where the auditor is in a view: a list, above the details of its selected row.
#[derive(Debug, Default)]
pub struct ViewState {
    pub cursor: Cursor,
    /// Whether the details have the whole screen, and the arrows.
    pub opened: bool,
    pub filter: String,
    /// One for each column of the details.
    scrolls: [Scroll; 2],
}

impl ViewState {
    /// With the details in full.
    pub fn opened() -> Self {
        Self { opened: true, ..Self::default() }
    }

    pub fn scroll(&mut self, motion: Motion) {
        self.scrolls.iter_mut().for_each(|scroll| scroll.go(motion));
    }

    pub fn rewind(&mut self) {
        self.scrolls.iter_mut().for_each(Scroll::rewind);
    }

    pub fn step(&mut self, motion: Motion, len: usize) {
        self.cursor.go(motion, len);
        self.rewind();
    }

    /// Whether `text` has every word of the filter, in any letter case.
    fn matches_filter(&self, text: &str) -> bool {
        let text = text.to_lowercase();
        self.filter.to_lowercase().split_whitespace().all(|word| text.contains(word))
    }

    /// The list's pane, unless the details are open, and the area that is left for them.
    fn split(&self, area: Rect, rows: usize) -> (Option<Pane>, Rect) {
        if self.opened {
            return (None, area);
        }
        let (list, rest) = top_pane(area, rows.max(1));
        (Some(list), rest)
    }

    /// A list's title, with the filter that shortens it.
    fn title(&self, text: String) -> Spans {
        let mut title = vec![span(text, theme::STRONG)];
        if !self.filter.is_empty() {
            title.push(span(format!(" with “{}”", self.filter), theme::WARNING));
        }
        title
    }

    /// Fills one column of the details, and says on its border how to see the rest.
    fn details(
        &mut self,
        buffer: &mut Buffer,
        pane: Pane,
        column: usize,
        write: impl FnOnce(&mut Page),
    ) {
        if pane.scrolled(buffer, &mut self.scrolls[column], write) {
            let key = if self.opened { Command::Move(Motion::Down) } else { Command::Open };
            pane.caption(buffer, Vec::new(), paint::hint(key, "for more"));
        }
    }
}

/// A pane for `rows` lines at the top of `area`, and the area that shares its bottom border.
fn top_pane(area: Rect, rows: usize) -> (Pane, Rect) {
    let height = rows.saturating_add(2).min(area.height.into()) as u16;
    let taken = height.saturating_sub(1);
    let rest = Rect { y: area.y + taken, height: area.height - taken, ..area };
    (Pane::new(Rect { height, ..area }), rest)
}

/// A view with nothing to list.
fn draw_empty(buffer: &mut Buffer, area: Rect, title: Spans, text: &str) {
    let pane = Pane::new(area).outline(buffer, title, Vec::new());
    let mut page = Page::new(pane.width(), pane.height());
    page.row(Vec::new());
    page.paragraph(text, theme::PLAIN);
    paint::page(buffer, pane.inner, page);
}

/// Up to this many rows, searching them all takes less than a frame.
pub const QUICK_SEARCH: usize = 5_000;

const NO_MATCH: &str = "Nothing matches. Esc clears the filter.";
