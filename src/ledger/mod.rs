//! Append-only answers and checkpoints, in a second SQLite file.

mod chain;
mod checkpoint;
mod digest;
mod fault;
mod file;
mod step;

#[cfg(test)]
mod tests;

pub(crate) use checkpoint::Stored;
pub use step::Answer;
pub(crate) use step::{Action, Statement, Step};

use std::path::Path;
use std::time::Duration;

use self::chain::{Chain, Entry};
use self::fault::Fault;
use self::file::LedgerFile;
use crate::Result;

/// How long to wait for another program's transaction.
const PATIENCE: Duration = Duration::from_secs(20);
/// The same for [`Ledger::refresh`], which a screen calls between keys.
const GLANCE: Duration = Duration::from_millis(50);

/// The steps of a ledger file. It holds no lock and no open file between calls.
pub(crate) struct Ledger {
    file: LedgerFile,
    chain: Chain,
}

impl Ledger {
    /// Reads the ledger if there is one. The file is made, and opened for writing, by the first write.
    pub fn open(path: &Path) -> Result<Self> {
        let mut ledger = Self { file: LedgerFile::new(path), chain: Chain::default() };
        ledger.catch_up(PATIENCE).map_err(|fault| fault.in_reading(path))?;
        Ok(ledger)
    }

    /// Every step read so far, oldest first.
    pub fn steps(&self) -> &[Step] {
        self.chain.steps()
    }

    /// Reads the steps that others have appended. Cheap where there are none. A step that is still
    /// being written is left for a later call.
    pub fn refresh(&mut self) -> Result<()> {
        match self.catch_up(GLANCE) {
            Err(fault) if !fault.is_busy() => Err(fault.in_reading(self.file.path())),
            _ => Ok(()),
        }
    }

    /// Returns once the step is durable. `steps` then ends with it, after any that others appended.
    /// No statements make no step.
    pub fn append(&mut self, auditor: &str, statements: Vec<Statement>) -> Result<()> {
        if statements.is_empty() {
            return Ok(());
        }
        self.record(auditor, |_| Some(Action::Answer(statements))).map(drop)
    }

    /// Appends an undo of this auditor's latest answering step that is not yet undone, and returns
    /// that step's number.
    pub fn undo(&mut self, auditor: &str) -> Result<Option<u64>> {
        self.catch_up(PATIENCE).map_err(|fault| fault.in_reading(self.file.path()))?;
        if self.chain.undoable(auditor).is_none() {
            return Ok(None);
        }
        // Chosen again under the lock, for the auditor may be at work in a second terminal.
        let undo = |chain: &Chain| chain.undoable(auditor).map(|step| Action::Undo { step });
        Ok(match self.record(auditor, undo)? {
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
        let breaks = self.file.read(PATIENCE, |connection| {
            let mut chain = Chain::default();
            chain.catch_up(connection)?;
            Ok([chain.breaks(), &checkpoint::verify(connection, &chain)?].concat())
        });
        Ok(breaks.map_err(|fault| fault.in_reading(self.file.path()))?.unwrap_or_default())
    }

    /// Stores a checkpoint's named parts, all or none, in place of any earlier checkpoint.
    pub fn save_checkpoint(&mut self, parts: &[(&str, &[u8])]) -> Result<()> {
        let head = self.chain.head();
        let saved = self.file.write(PATIENCE, self.chain.is_empty(), |connection| {
            self.chain.check_anchor(connection)?;
            checkpoint::save(connection, head, parts)
        });
        saved.map_err(|fault| fault.in_writing(self.file.path()))
    }

    /// The latest checkpoint, from one snapshot.
    pub fn checkpoint(&self) -> Result<Stored> {
        let stored = self.file.read(PATIENCE, checkpoint::load);
        Ok(stored.map_err(|fault| fault.in_reading(self.file.path()))?.unwrap_or(Stored::Nothing))
    }

    fn catch_up(&mut self, patience: Duration) -> Result<(), Fault> {
        match self.file.read(patience, |connection| self.chain.catch_up(connection))? {
            None if !self.chain.is_empty() => Err(Fault::Deleted),
            _ => Ok(()),
        }
    }

    /// Appends what `decide` makes of the whole ledger, with other writers locked out.
    fn record(
        &mut self,
        auditor: &str,
        decide: impl FnOnce(&Chain) -> Option<Action>,
    ) -> Result<Option<&Action>> {
        let written = self.file.write(PATIENCE, self.chain.is_empty(), |connection| {
            self.chain.catch_up(connection)?;
            let entry = decide(&self.chain).map(|action| self.chain.entry(auditor, action));
            entry.iter().try_for_each(|entry| entry.insert(connection))?;
            Ok(entry)
        });
        let entry: Option<Entry> = written.map_err(|fault| fault.in_writing(self.file.path()))?;
        Ok(entry.and_then(|entry| self.chain.push(entry)))
    }
}
