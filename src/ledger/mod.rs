//! The ledger: what auditors have recorded, in a SQLite file beside the log.
//!
//! The file is a list of *steps* that only grows. Each step has an auditor, a time and a hash that
//! covers the step before it. Nothing is ever removed: an undo is a further step, which names the
//! step that it takes back.
//!
//! ```text
//! 1  Ann  needed('bo', 'p1')@7 yes
//! 2  Zoë  needed('cy', 'p2')@9 no
//! 3  Ann  undo step 1               only step 2 is now in effect
//! ```
//!
//! A step holds answers, [entries](Entry) of other kinds such as rulings and incidents, or both.
//!
//! The file also holds the latest checkpoint of `check --save`, which is not a step. This module
//! stores text and bytes; `audit` knows what they mean.

mod chain;
mod checkpoint;
mod digest;
mod entry;
mod error;
mod file;
mod step;

#[cfg(test)]
mod tests;

pub(crate) use checkpoint::StoredCheckpoint;
pub use entry::Ruling;
pub(crate) use entry::{
    CaseSnapshot, Confirmation, Context, Entry, IncidentChange, IncidentStatus, RowMark, Sample,
};
pub use step::Answer;
pub(crate) use step::{Action, Statement, Step, entries_in_effect, in_effect};

use std::path::Path;
use std::time::Duration;

use self::chain::{Chain, StepRow};
use self::error::LedgerError;
use self::file::LedgerFile;
use crate::Result;

/// How long to wait for another program's transaction.
const BUSY_TIMEOUT: Duration = Duration::from_secs(20);
/// How long [`Ledger::refresh`] waits. It is short, because the screen calls it between keys.
const REFRESH_TIMEOUT: Duration = Duration::from_millis(50);

/// The steps of a ledger file. It holds no lock and no open file between calls.
pub(crate) struct Ledger {
    file: LedgerFile,
    /// Whether steps are only kept in `chain`, for an audit that has no files.
    is_in_memory: bool,
    chain: Chain,
}

impl Ledger {
    /// Reads the ledger if there is one. The file is made, and opened for writing, by the first write.
    pub fn open(path: &Path) -> Result<Self> {
        let file = LedgerFile::new(path);
        let mut ledger = Self { file, is_in_memory: false, chain: Chain::default() };
        ledger.catch_up(BUSY_TIMEOUT).map_err(|error| error.in_reading(path))?;
        Ok(ledger)
    }

    /// The same, but a file that it makes is no more readable than `log`, whose values it will hold.
    pub fn beside(log: &Path, path: &Path) -> Result<Self> {
        let mut ledger = Self::open(path)?;
        ledger.file.source = Some(log.to_owned());
        Ok(ledger)
    }

    /// A ledger that is never saved.
    pub fn in_memory() -> Self {
        Self { file: LedgerFile::new(Path::new("")), is_in_memory: true, chain: Chain::default() }
    }

    /// Every step read so far, oldest first.
    pub fn steps(&self) -> &[Step] {
        self.chain.steps()
    }

    /// Reads the steps that others have appended. Cheap where there are none. A step that is still
    /// being written is left for a later call.
    pub fn refresh(&mut self) -> Result<()> {
        match self.catch_up(REFRESH_TIMEOUT) {
            Err(error) if !error.is_busy() => Err(error.in_reading(self.file.path())),
            _ => Ok(()),
        }
    }

    /// Returns once the step is durable. `steps` then ends with it, after any that others appended.
    /// With nothing to record, it makes no step.
    pub fn append(
        &mut self,
        auditor: &str,
        statements: Vec<Statement>,
        entries: &[Entry],
    ) -> Result<()> {
        if statements.is_empty() && entries.is_empty() {
            return Ok(());
        }
        self.record(auditor, entries, |_| Some(Action::Answer(statements))).map(drop)
    }

    /// Appends an undo of this auditor's latest step that is not yet undone, and returns
    /// that step's number.
    pub fn undo(&mut self, auditor: &str) -> Result<Option<u64>> {
        self.catch_up(BUSY_TIMEOUT).map_err(|error| error.in_reading(self.file.path()))?;
        if self.chain.undoable(auditor).is_none() {
            return Ok(None);
        }
        // Chosen again under the lock, for the auditor may be at work in a second terminal.
        let undo = |chain: &Chain| chain.undoable(auditor).map(|step| Action::Undo { step });
        Ok(match self.record(auditor, &[], undo)? {
            Some(&Action::Undo { step }) => Some(step),
            _ => None,
        })
    }

    /// The head of the hash chain, in hex.
    pub fn head(&self) -> Option<String> {
        self.chain.head().map(str::to_owned)
    }

    /// One sentence, if the steps read so far do not agree with their hash chain.
    pub fn warning(&self) -> Option<String> {
        let first = self.chain.breaks().first()?;
        Some(format!("the ledger was altered: {first}; `residuum verify` lists every change"))
    }

    /// Recomputes the hash chain, and describes each break.
    pub fn verify(&self) -> Result<Vec<String>> {
        let breaks = self.file.read(BUSY_TIMEOUT, |connection| {
            let mut chain = Chain::default();
            chain.catch_up(connection)?;
            Ok([chain.breaks(), &checkpoint::verify(connection, &chain)?].concat())
        });
        Ok(breaks.map_err(|error| error.in_reading(self.file.path()))?.unwrap_or_default())
    }

    /// Stores a checkpoint's named parts, all or none, in place of any earlier checkpoint.
    pub fn save_checkpoint(&mut self, parts: &[(&str, &[u8])]) -> Result<()> {
        let head = self.chain.head();
        let saved = self.file.write(BUSY_TIMEOUT, self.chain.is_empty(), |connection| {
            self.chain.check_last_step(connection)?;
            checkpoint::save(connection, head, parts)
        });
        saved.map_err(|error| error.in_writing(self.file.path()))
    }

    /// The latest checkpoint, from one snapshot.
    pub fn checkpoint(&self) -> Result<StoredCheckpoint> {
        let stored = self.file.read(BUSY_TIMEOUT, checkpoint::load);
        Ok(stored
            .map_err(|error| error.in_reading(self.file.path()))?
            .unwrap_or(StoredCheckpoint::Nothing))
    }

    fn catch_up(&mut self, timeout: Duration) -> Result<(), LedgerError> {
        if self.is_in_memory {
            return Ok(());
        }
        match self.file.read(timeout, |connection| self.chain.catch_up(connection))? {
            None if !self.chain.is_empty() => Err(LedgerError::Deleted),
            _ => Ok(()),
        }
    }

    /// Locks other writers out, reads their latest steps, and appends the action that `decide`
    /// then returns, if any.
    fn record(
        &mut self,
        auditor: &str,
        entries: &[Entry],
        decide: impl FnOnce(&Chain) -> Option<Action>,
    ) -> Result<Option<&Action>> {
        if self.is_in_memory {
            let row = decide(&self.chain).map(|it| self.chain.step_row(auditor, it, entries));
            return Ok(row.and_then(|row| self.chain.push(row)));
        }
        let written = self.file.write(BUSY_TIMEOUT, self.chain.is_empty(), |connection| {
            self.chain.catch_up(connection)?;
            let step_row =
                decide(&self.chain).map(|action| self.chain.step_row(auditor, action, entries));
            step_row.iter().try_for_each(|step_row| step_row.insert(connection))?;
            Ok(step_row)
        });
        let step_row: Option<StepRow> =
            written.map_err(|error| error.in_writing(self.file.path()))?;
        Ok(step_row.and_then(|step_row| self.chain.push(step_row)))
    }
}
