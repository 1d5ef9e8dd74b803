//! Ground atoms, and the ids by which questions name them.

use serde::{Deserialize, Serialize};

use super::{Clock, Period, Time, Value};

/// A predicate applied to values. It names the predicate, so it outlives edits to the policy.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct GroundAtom {
    pub predicate: String,
    pub args: Vec<Value>,
}

/// The times that a question or an answer is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum When {
    Timeless,
    At(Time),
    /// Every time in a period of more than one instant.
    Span(Period),
}

/// `contains('M', 'Alice', 'mr')@11`, `ftr('Alice', 'mr')@3..7` or `purp_in('a', 'b')`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct QuestionId {
    pub atom: GroundAtom,
    pub when: When,
}

impl When {
    pub fn over(period: Period) -> Self {
        match period {
            Period::ALWAYS => Self::Timeless,
            Period { first, last } if first == last => Self::At(first),
            period => Self::Span(period),
        }
    }

    pub fn period(self) -> Period {
        match self {
            Self::Timeless => Period::ALWAYS,
            Self::At(time) => Period::at(time),
            Self::Span(period) => period,
        }
    }
}

impl QuestionId {
    pub fn print(&self, clock: Clock) -> String {
        let args: Vec<String> = self.atom.args.iter().map(Value::literal).collect();
        let atom = format!("{}({})", self.atom.predicate, args.join(", "));
        match self.when {
            When::Timeless => atom,
            When::At(time) => format!("{atom}@{}", clock.print(time)),
            When::Span(span) => {
                format!("{atom}@{}..{}", clock.print(span.first), clock.print(span.last))
            }
        }
    }
}
