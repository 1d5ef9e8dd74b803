//! A line of text being typed.

use crossterm::event::{Event, KeyEvent};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use tui_input::backend::crossterm::to_input_request;
use tui_input::{Input, InputRequest};
use unicode_segmentation::UnicodeSegmentation;

use crate::text::visible;
use crate::tui::paint::{self, cells, span, theme};

pub struct Field {
    input: Input,
    /// Whether the text is only a suggestion, which typing replaces.
    suggested: bool,
}

impl Field {
    pub fn new(text: &str) -> Self {
        Self { input: Input::new(text.to_owned()), suggested: false }
    }

    pub fn suggesting(text: &str) -> Self {
        Self { suggested: true, ..Self::new(text) }
    }

    pub fn text(&self) -> &str {
        self.input.value().trim()
    }

    /// Replaces the text, which stays a suggestion if it was one.
    pub fn rewrite(&mut self, text: String) {
        self.input = Input::new(text);
    }

    pub fn press(&mut self, key: KeyEvent) {
        if let Some(request) = to_input_request(&Event::Key(key)) {
            if std::mem::take(&mut self.suggested) && matches!(request, InputRequest::InsertChar(_))
            {
                self.input.reset();
            }
            self.input.handle(request);
        }
    }

    /// Line breaks and tabs become spaces.
    pub fn paste(&mut self, text: &str) {
        if std::mem::take(&mut self.suggested) {
            self.input.reset();
        }
        let (before, after) = self.halves();
        let before =
            before.to_owned() + &text.replace("\r\n", " ").replace(['\r', '\n', '\t'], " ");
        let cursor = before.chars().count();
        self.input = Input::new(before + after).with_cursor(cursor);
    }

    /// The text on either side of the cursor.
    fn halves(&self) -> (&str, &str) {
        let text = self.input.value();
        text.split_at(text.char_indices().nth(self.input.cursor()).map_or(text.len(), |(at, _)| at))
    }

    /// Draws as much as fits around the cursor, and returns the cursor's place.
    pub fn draw(
        &self,
        buffer: &mut Buffer,
        area: Rect,
        row: usize,
        label: &str,
    ) -> Option<Position> {
        let room = usize::from(area.width).checked_sub(cells(label) + 1)?;
        let (before, after) = self.halves();
        let before = visible(before);
        let mut used = 0;
        let fitting = before.grapheme_indices(true).rev().take_while(|(_, grapheme)| {
            used += cells(grapheme);
            used <= room
        });
        let before = &before[fitting.last().map_or(before.len(), |(at, _)| at)..];
        let style = if self.suggested { theme::SELECTED } else { theme::PLAIN };
        paint::line(
            buffer,
            area,
            row,
            &[span(label, theme::KEY), span(before, style), span(after, style)],
        );
        let y = (area.top()..area.bottom()).nth(row)?;
        Some(Position::new(area.x + (cells(label) + cells(before)) as u16, y))
    }
}
