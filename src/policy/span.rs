//! Small handles for places inside formulas.

use std::ops::Range;

use crate::ron_file::{Diagnostic, Place, Text};

/// A range of bytes in one of the policy's [`Texts`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    text: u32,
    start: u32,
    end: u32,
}

/// The strings that spans point into.
#[derive(Debug, Clone, Default)]
pub(super) struct Texts(Vec<Text>);

impl Span {
    /// Another range of the same text.
    pub(super) fn with(self, range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32, ..self }
    }

    /// From the start of this span to the end of `last`.
    pub(super) fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }

    /// Only its start, for an error about something that is too long to underline.
    pub(super) fn start(self) -> Self {
        Self { end: self.start, ..self }
    }

    pub(super) fn same_text(self, other: Self) -> bool {
        self.text == other.text
    }
}

impl Texts {
    /// Returns the span of the whole text.
    pub fn add(&mut self, text: &Text) -> Span {
        self.0.push(text.clone());
        Span { text: self.0.len() as u32 - 1, start: 0, end: text.len() as u32 }
    }

    pub fn written(&self, span: Span) -> &str {
        &self.0[span.text as usize][span.start as usize..span.end as usize]
    }

    pub fn place(&self, span: Span) -> Place {
        self.0[span.text as usize].place_of(span.start as usize..span.end as usize)
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.place(span), message)
    }
}
