//! The built-in functions that a term can apply.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use regex::Regex;

use super::{Atom, Type};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    /// From a value of this type to the type of the result. A real loses its fraction as an int.
    Convert(Type),
    Abs,
    Floor,
    Ceil,
    /// To the nearest int, with halves away from zero.
    Round,
    Lower,
    Upper,
    Trim,
    /// In code points.
    Length,
    /// Gives 1 where the test holds, and otherwise 0.
    Test(TextTest),
    Part(DatePart),
    StartOfDay,
    /// The last instant of the time's day, since laws count whole days.
    EndOfDay,
    /// Takes a time and a number of days. The atom, whose one variable nothing else mentions,
    /// stands for all rows of the Fact that lists the holidays.
    AddBusinessDays(Option<Atom>),
}

/// A condition on two texts.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum TextTest {
    StartsWith,
    EndsWith,
    Contains,
    /// The second text is the source of this expression.
    Matches(CompiledRegex),
}

/// A number that the calendar or the wall clock shows, in the log's zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum DatePart {
    Year,
    Month,
    Day,
    /// Monday is 1.
    Weekday,
    Hour,
}

/// Equal to another that has the same source.
#[derive(Debug, Clone)]
pub(crate) struct CompiledRegex(pub Arc<Regex>);

impl PartialEq for CompiledRegex {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

impl Eq for CompiledRegex {}

impl Hash for CompiledRegex {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.as_str().hash(state);
    }
}

impl TextTest {
    pub fn holds(&self, text: &str, other: &str) -> bool {
        match self {
            Self::StartsWith => text.starts_with(other),
            Self::EndsWith => text.ends_with(other),
            Self::Contains => text.contains(other),
            Self::Matches(regex) => regex.0.is_match(text),
        }
    }
}

impl DatePart {
    pub fn of(self, time: jiff::civil::DateTime) -> i64 {
        match self {
            Self::Year => time.year().into(),
            Self::Month => time.month().into(),
            Self::Day => time.day().into(),
            Self::Weekday => time.weekday().to_monday_one_offset().into(),
            Self::Hour => time.hour().into(),
        }
    }
}
