//! What the ledger records.

/// What an auditor says of an atom. `Unknown` retracts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Answer {
    Yes,
    No,
    Unknown,
}

impl Answer {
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

/// What an auditor did at one moment: one or many answers, or an undo.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Step {
    /// From 1, without holes.
    pub number: u64,
    pub auditor: String,
    pub recorded_at: jiff::Timestamp,
    pub action: Action,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Action {
    Answer(Vec<Statement>),
    Undo { step: u64 },
}
