//! Positions in lists and pages.

use std::ops::Range;

use crate::tui::commands::Motion;

/// The selected row of a list, and the rows that are in view.
#[derive(Debug, Default)]
pub struct Cursor {
    pub index: usize,
    top: usize,
    height: usize,
}

impl Cursor {
    pub fn at(index: usize) -> Self {
        Self { index, ..Self::default() }
    }

    pub fn go(&mut self, motion: Motion, len: usize) {
        self.index = moved(self.index, motion, self.height).min(len.saturating_sub(1));
    }

    /// The rows in view. Scrolls as little as is needed to show the selected one.
    pub fn window(&mut self, len: usize, height: usize) -> Range<usize> {
        self.height = height;
        self.index = self.index.min(len.saturating_sub(1));
        let lowest = (self.index + 1).saturating_sub(height.max(1));
        self.top = self.top.clamp(lowest, self.index).min(len.saturating_sub(height));
        self.top..len.min(self.top + height)
    }
}

/// How far a page is scrolled. It may be past the end until the page is next drawn.
#[derive(Debug, Default)]
pub struct Scroll {
    pub(super) offset: usize,
    pub(super) height: usize,
}

impl Scroll {
    pub fn go(&mut self, motion: Motion) {
        self.offset = moved(self.offset, motion, self.height.saturating_sub(1));
    }

    pub fn rewind(&mut self) {
        self.offset = 0;
    }

    /// How many lines to lay out: one more than `height` rows show, to know whether any follow.
    pub(super) fn limit(&self, height: usize) -> usize {
        self.offset.saturating_add(height + 1)
    }
}

fn moved(place: usize, motion: Motion, page: usize) -> usize {
    match motion {
        Motion::Up => place.saturating_sub(1),
        Motion::Down => place.saturating_add(1),
        Motion::PageUp => place.saturating_sub(page.max(1)),
        Motion::PageDown => place.saturating_add(page.max(1)),
        Motion::First => 0,
        Motion::Last => usize::MAX,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_follows_the_cursor_and_stays_full() {
        let mut cursor = Cursor::default();
        assert_eq!(cursor.window(1_000_000, 5), 0..5);
        cursor.go(Motion::PageDown, 1_000_000);
        assert_eq!(cursor.window(1_000_000, 5), 1..6);
        cursor.go(Motion::Last, 1_000_000);
        assert_eq!(cursor.window(1_000_000, 5), 999_995..1_000_000);
        assert_eq!(cursor.window(3, 5), 0..3);
        assert_eq!(cursor.index, 2);
        assert_eq!(cursor.window(0, 0), 0..0);
    }
}
