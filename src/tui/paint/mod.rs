//! Boxes, lists, bars and key hints. Nothing here draws outside the buffer, whatever its size.

mod page;
mod scroll;
pub mod theme;

pub use page::{Page, Spans, blank, cells, column, cut, span, spread, width_of};
pub use scroll::{Cursor, Scroll};

use std::path::Path;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::symbols::merge::MergeStrategy;
use ratatui::text::Span;
use ratatui::widgets::{Block, BorderType, Clear, Widget};

use super::commands::Command;
use crate::text::grouped;
use crate::{Counts, Verdict};

/// The order in which counts are shown.
pub const VERDICTS: [Verdict; 4] =
    [Verdict::Satisfied, Verdict::Violated, Verdict::Open, Verdict::Pending];

/// Draws one line on row `row` of `area`, if the area has it.
pub fn line(buffer: &mut Buffer, area: Rect, row: usize, spans: &[Span<'_>]) {
    let area = area.intersection(buffer.area);
    let Some(y) = (area.top()..area.bottom()).nth(row) else { return };
    let mut x = area.left();
    for span in spans {
        let room = usize::from(area.right().saturating_sub(x));
        x = buffer.set_stringn(x, y, &span.content, room, span.style).0;
    }
}

pub fn page(buffer: &mut Buffer, area: Rect, page: Page) {
    for (row, spans) in page.into_lines().iter().enumerate() {
        line(buffer, area, row, spans);
    }
}

/// A box. Boxes that overlap by a row or a column share that border.
#[derive(Clone, Copy)]
pub struct Pane {
    outer: Rect,
    pub inner: Rect,
}

impl Pane {
    pub fn new(outer: Rect) -> Self {
        Self { outer, inner: outer.inner(Margin::new(2, 1)) }
    }

    pub fn width(self) -> usize {
        self.inner.width.into()
    }

    pub fn height(self) -> usize {
        self.inner.height.into()
    }

    pub fn outline(self, buffer: &mut Buffer, title: Spans, aside: Spans) -> Self {
        Block::bordered()
            .border_type(BorderType::Rounded)
            .border_style(theme::MUTED)
            .merge_borders(MergeStrategy::Fuzzy)
            .render(self.outer.intersection(buffer.area), buffer);
        self.label(buffer, 0, title, aside);
        self
    }

    /// Writes on the bottom border, unless that is the top one too.
    pub fn caption(self, buffer: &mut Buffer, left: Spans, right: Spans) {
        if self.outer.height > 1 {
            self.label(buffer, usize::from(self.outer.height) - 1, left, right);
        }
    }

    /// Writes on a border. `right` is left out where both do not fit.
    fn label(self, buffer: &mut Buffer, row: usize, left: Spans, right: Spans) {
        let area = self.outer.inner(Margin::new(1, 0));
        let room = usize::from(area.width).saturating_sub(2);
        let left = cut(left, room);
        let right_width = width_of(&right);
        let mut write = |spans: Spans, indent: usize| {
            let padded = [vec![blank(1)], spans, vec![blank(1)]].concat();
            let place = Rect { x: area.x + indent as u16, width: width_of(&padded) as u16, ..area };
            if let Some(strip) = place.intersection(area).rows().nth(row) {
                Clear.render(strip.intersection(buffer.area), buffer);
                line(buffer, strip, 0, &padded);
            }
        };
        if right_width > 0 && width_of(&left) + right_width + 3 <= room {
            write(right, room - right_width);
        }
        if !left.is_empty() {
            write(left, 0);
        }
    }

    /// The pane without its first `rows` lines.
    pub fn below(mut self, rows: usize) -> Self {
        let rows = rows.min(self.height()) as u16;
        self.inner.y += rows;
        self.inner.height -= rows;
        self
    }

    /// Draws the rows of a list that are in view. `row` is given an index and a width.
    pub fn list(
        self,
        buffer: &mut Buffer,
        cursor: &mut Cursor,
        len: usize,
        row: impl Fn(usize, usize) -> Spans,
    ) {
        let window = cursor.window(len, self.height());
        for (place, index) in window.enumerate() {
            let spans = list_row(
                row(index, self.width().saturating_sub(2)),
                index == cursor.index,
                self.width(),
            );
            line(buffer, self.inner, place, &spans);
        }
    }

    /// Draws the part in view of what `write` writes. Returns whether more follows.
    pub fn scrolled(
        self,
        buffer: &mut Buffer,
        scroll: &mut Scroll,
        write: impl FnOnce(&mut Page),
    ) -> bool {
        let mut page = Page::new(self.width(), scroll.limit(self.height()));
        write(&mut page);
        let lines = page.into_lines();
        scroll.height = self.height();
        scroll.offset = scroll.offset.min(lines.len().saturating_sub(self.height()));
        for (row, spans) in lines[scroll.offset..].iter().enumerate() {
            line(buffer, self.inner, row, spans);
        }
        lines.len() > scroll.offset + self.height()
    }
}

/// A row with the `>` that shows the selection even where nothing else can.
pub fn list_row(spans: Spans, selected: bool, width: usize) -> Spans {
    let marker = span(if selected { "> " } else { "  " }, theme::PLAIN);
    let row = column([vec![marker], spans].concat(), width);
    if selected { row.into_iter().map(|span| span.style(theme::SELECTED)).collect() } else { row }
}

/// The width inside a dialog that would like to be `wanted` wide. It takes the whole width rather
/// than leave scraps of text at its sides.
pub fn dialog_width(area: Rect, wanted: usize) -> usize {
    let whole = usize::from(area.width).saturating_sub(4);
    if wanted + 16 > whole { whole } else { wanted }
}

/// Clears a box in the middle of `area` for content of the given size, with its keys below.
pub fn dialog_pane(
    buffer: &mut Buffer,
    area: Rect,
    title: Span<'static>,
    (width, height): (usize, usize),
    keys: &[Command],
) -> Pane {
    let width = (width + 4).min(area.width.into()) as u16;
    let height = height.saturating_add(2).min(area.height.into()) as u16;
    let x = area.x + (area.width - width) / 2;
    let y = area.y + (area.height - height) / 2;
    let outer = Rect::new(x, y, width, height);
    Clear.render(outer.outer(Margin::new(1, 0)).intersection(area), buffer);
    Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(theme::ACCENT)
        .render(outer, buffer);
    let pane = Pane::new(outer);
    pane.label(buffer, 0, vec![title], Vec::new());
    pane.caption(buffer, hints(keys), Vec::new());
    pane
}

pub fn dialog(
    buffer: &mut Buffer,
    area: Rect,
    title: Span<'static>,
    content: Page,
    keys: &[Command],
) -> Pane {
    let pane = dialog_pane(buffer, area, title, (content.width(), content.height()), keys);
    page(buffer, pane.inner, content);
    pane
}

/// "y yes  n no".
pub fn hints(commands: &[Command]) -> Spans {
    let hint = |command: &Command| hint(*command, command.name());
    commands.iter().map(hint).collect::<Vec<_>>().join(&blank(2))
}

pub fn hint(command: Command, text: &str) -> Spans {
    vec![span(command.key(), theme::KEY), span(format!(" {text}"), theme::PLAIN)]
}

/// `part` of `whole`, as a number of `width` cells.
pub fn share(part: u64, whole: u64, width: usize) -> usize {
    (u128::from(part.min(whole)) * width as u128 / u128::from(whole.max(1))) as usize
}

/// The counts as a bar. One violation among millions still gets a cell.
pub fn bar(counts: Counts, width: usize) -> Spans {
    let Some(spare) = width.checked_sub(VERDICTS.len()).filter(|_| counts.total() > 0) else {
        return vec![span("·".repeat(width), theme::MUTED)];
    };
    let mut widths = VERDICTS.map(|verdict| match counts.of(verdict) {
        0 => 0,
        count => 1 + share(count, counts.total(), spare),
    });
    let left_over = width - widths.iter().sum::<usize>();
    if let Some(widest) = widths.iter_mut().max() {
        *widest += left_over;
    }
    let part =
        |(look, width): (theme::VerdictStyle, usize)| span(look.shade.repeat(width), look.style);
    VERDICTS.map(theme::verdict_style).into_iter().zip(widths).map(part).collect()
}

/// "9,412 satisfied · 7 violated · 0 open · 4 pending".
pub fn counts(counts: Counts) -> Spans {
    let part = |verdict: Verdict| {
        let count = counts.of(verdict);
        let style = if count == 0 { theme::MUTED } else { theme::verdict_style(verdict).style };
        vec![span(format!("{} {verdict}", grouped(count)), style)]
    };
    VERDICTS.map(part).join(&dot())
}

pub fn dot() -> Span<'static> {
    span(" · ", theme::MUTED)
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).display().to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_has_its_width_and_shows_every_verdict_that_occurs() {
        let counts = Counts { satisfied: 9_000_000, violated: 1, open: 0, pending: 1 };
        let drawn: String = bar(counts, 10).iter().map(|span| &*span.content).collect();
        assert_eq!(drawn, "████████▓░");
    }
}
