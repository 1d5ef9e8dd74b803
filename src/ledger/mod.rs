//! Append-only answers and checkpoints, in a second SQLite file.

use std::path::Path;

use crate::Result;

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

pub(crate) struct Ledger {}

impl Ledger {
    /// Reads the ledger if there is one. The file is made, and opened for writing, by the first write.
    pub fn open(path: &Path) -> Result<Self> {
        todo!()
    }
    /// Every step read so far, oldest first.
    pub fn steps(&self) -> &[Step] {
        todo!()
    }
    /// Reads the steps that others have appended. Cheap where there are none.
    pub fn refresh(&mut self) -> Result<()> {
        todo!()
    }
    /// Returns once the step is durable. `steps` then ends with it, after any that others appended.
    pub fn append(&mut self, auditor: &str, statements: Vec<Statement>) -> Result<()> {
        todo!()
    }
    /// Appends an undo of this auditor's latest answering step that is not yet undone, and returns
    /// that step's number.
    pub fn undo(&mut self, auditor: &str) -> Result<Option<u64>> {
        todo!()
    }
    /// The head of the hash chain, in hex.
    pub fn head(&self) -> Option<String> {
        todo!()
    }
    /// Recomputes the hash chain, and describes each break.
    pub fn verify(&self) -> Result<Vec<String>> {
        todo!()
    }
    /// Stores a checkpoint's named parts, all or none.
    pub fn save_checkpoint(&mut self, parts: &[(&str, &[u8])]) -> Result<()> {
        todo!()
    }
    /// The named parts of the latest checkpoint, from one snapshot.
    pub fn checkpoint(&self, names: &[&str]) -> Result<Option<Vec<Vec<u8>>>> {
        todo!()
    }
}
