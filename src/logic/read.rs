//! Reading terms, times and question ids back from text. Errors are sentences without a place.

use super::{Calendar, Period, QuestionId, Value, Vocabulary};

impl Value {
    /// A `term` cell: the inverse of [`Value::plain`].
    pub(crate) fn parse_term(text: &str) -> Result<Self, String> {
        todo!()
    }
}

impl Calendar {
    /// A time as a person types it in a flag or a mapping: one instant, or a bare date's whole day.
    pub fn parse(&self, text: &str) -> Result<Period, String> {
        todo!()
    }
}

impl QuestionId {
    /// The inverse of [`QuestionId::print`], checked against the predicate's declaration.
    pub fn parse(text: &str, vocabulary: &Vocabulary, calendar: &Calendar) -> Result<Self, String> {
        todo!()
    }
}
