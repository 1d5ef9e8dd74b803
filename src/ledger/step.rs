//! What the ledger records.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Entry;

/// What an auditor says of an atom. `Unknown` retracts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    /// The statement is true.
    Yes,
    /// The statement is false.
    No,
    /// Withdraws earlier answers, so that the question is open again.
    Unknown,
}

impl Answer {
    /// `yes`, `no` or `unknown`, as on the command line and in the ledger.
    pub fn name(self) -> &'static str {
        match self {
            Self::Yes => "yes",
            Self::No => "no",
            Self::Unknown => "unknown",
        }
    }

    pub(crate) fn truth(self) -> Option<bool> {
        match self {
            Self::Yes => Some(true),
            Self::No => Some(false),
            Self::Unknown => None,
        }
    }
}

/// One answer within a step.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Statement {
    /// A question id in its printed form.
    pub question: String,
    pub answer: Answer,
    pub note: Option<String>,
}

/// What an auditor did at one moment: one or many answers, other entries, or an undo.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Step {
    /// Its position in the ledger, from 1.
    pub number: u64,
    pub auditor: String,
    pub recorded_at: jiff::Timestamp,
    pub action: Action,
    /// Empty for an undo.
    pub entries: Vec<Entry>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Action {
    /// Empty in a step that has only other entries.
    Answer(Vec<Statement>),
    Undo {
        step: u64,
    },
}

/// The steps that no later step has undone, oldest first, each with what it says. This is the only
/// place that interprets an undo.
pub(crate) fn in_effect(steps: &[Step]) -> impl DoubleEndedIterator<Item = (&Step, &[Statement])> {
    let target = |step: &Step| match step.action {
        Action::Undo { step } => Some(step),
        Action::Answer(_) => None,
    };
    let undone: BTreeSet<u64> = steps.iter().filter_map(target).collect();
    steps.iter().filter_map(move |step| match &step.action {
        Action::Answer(statements) if !undone.contains(&step.number) => {
            Some((step, statements.as_slice()))
        }
        _ => None,
    })
}

/// The entries of the steps that are [`in_effect`], oldest first.
pub(crate) fn entries_in_effect(
    steps: &[Step],
) -> impl DoubleEndedIterator<Item = (&Step, &Entry)> {
    in_effect(steps).flat_map(|(step, _)| step.entries.iter().map(move |entry| (step, entry)))
}
