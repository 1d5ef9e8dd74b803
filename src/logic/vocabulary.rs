//! The predicates that a policy declares.

use std::ops::Index;

use serde::{Deserialize, Serialize};

use super::Duration;

/// A predicate's place in its [`Vocabulary`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct PredicateId(pub u32);

impl PredicateId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The type of an argument or a variable. On Ticks, times and durations are `Int`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Type {
    Text,
    /// Text, or a compound whose leaves are text.
    Term,
    Int,
    Real,
    Time,
    /// An exact duration, such as the difference of two times. Never an argument's type.
    Duration,
}

impl Type {
    /// Whether its cells are symbols rather than numbers.
    pub fn is_symbolic(self) -> bool {
        matches!(self, Self::Text | Self::Term)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Event,
    State,
    Fact,
    Subjective { timeless: bool },
}

impl Kind {
    pub fn is_objective(self) -> bool {
        !matches!(self, Self::Subjective { .. })
    }

    pub fn is_timeless(self) -> bool {
        matches!(self, Self::Fact | Self::Subjective { timeless: true })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Argument {
    pub name: String,
    pub ty: Type,
    /// In the paper's I(p): it must be bound before the predicate can bind the others.
    pub input: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Predicate {
    pub name: String,
    pub kind: Kind,
    pub args: Vec<Argument>,
    /// A statement with `{argument}` holes.
    pub says: Option<String>,
    /// The opposite statement. That of a subjective predicate may also have an `{auditor}` hole.
    pub says_not: Option<String>,
    /// A question with `{argument}` holes. Every subjective predicate has one.
    pub ask: Option<String>,
    pub guidance: Option<String>,
    /// For a State: whether its starts and ends are time points.
    pub changes_are_time_points: bool,
    /// Questions about the same arguments, each at most this long after the last, are asked as one.
    pub episode: Option<Duration>,
    /// Whether a log may lack its table. It then has no rows, and that needs no warning.
    pub optional: bool,
    /// Whether its questions hold back the other questions of their case until they are answered.
    pub ask_first: bool,
    /// The part of the opened incidents that gives its rows, in place of a table.
    pub ledger: Option<super::LedgerSource>,
}

impl Predicate {
    pub fn makes_time_points(&self) -> bool {
        self.kind == Kind::Event || self.changes_are_time_points
    }

    /// A predicate with no wording and no options.
    pub fn new(name: String, kind: Kind, args: Vec<Argument>) -> Self {
        Self {
            name,
            kind,
            args,
            says: None,
            says_not: None,
            episode: None,
            ask: None,
            guidance: None,
            changes_are_time_points: false,
            optional: false,
            ask_first: false,
            ledger: None,
        }
    }
}

/// Predicates in the order of their declaration.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Vocabulary(Vec<Predicate>);

impl Vocabulary {
    pub fn declare(&mut self, predicate: Predicate) -> PredicateId {
        self.0.push(predicate);
        PredicateId(self.0.len() as u32 - 1)
    }

    pub fn find(&self, name: &str) -> Option<PredicateId> {
        self.iter().find(|(_, predicate)| predicate.name == name).map(|(id, _)| id)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (PredicateId, &Predicate)> + Clone {
        self.0.iter().enumerate().map(|(i, predicate)| (PredicateId(i as u32), predicate))
    }
}

impl Index<PredicateId> for Vocabulary {
    type Output = Predicate;

    fn index(&self, id: PredicateId) -> &Predicate {
        &self.0[id.index()]
    }
}
