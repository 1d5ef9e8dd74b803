//! The parts of the opened incidents that a policy can declare as predicates.

use serde::Deserialize;

/// Each has the incident's id as its first argument.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub(crate) enum LedgerSource {
    Discovered,
    Notice,
    Closed,
    Size,
    Affected,
    Actor,
    Rule,
}

impl LedgerSource {
    /// The kind of predicate that it must be, and its arguments as a policy would write them.
    pub fn signature(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Discovered | Self::Closed => ("Event", &["incident"]),
            Self::Notice => ("Event", &["incident", "recipient"]),
            Self::Size => ("Fact", &["incident", "people: int"]),
            Self::Affected | Self::Actor => ("Fact", &["incident", "person"]),
            Self::Rule => ("Fact", &["incident", "rule"]),
        }
    }
}
