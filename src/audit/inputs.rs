//! What an audit is run on.

use std::num::NonZeroU32;
use std::path::PathBuf;

/// A log and a policy, with the options that every auditing command shares.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inputs {
    /// The log to audit. It is only ever read.
    pub log: PathBuf,
    /// A file, or the name of a built-in pack.
    pub policy: PathBuf,
    /// The mapping file. Without one, each predicate is read from the table of its name.
    pub mapping: Option<PathBuf>,
    /// By default the log's path plus `.ledger`.
    pub ledger: Option<PathBuf>,
    /// The horizon, as a person would write it.
    pub as_of: Option<String>,
    /// Nothing more will happen, and nothing is missing.
    pub closed: bool,
    /// The ids of the rules to audit. Empty: all.
    pub rules: Vec<String>,
    /// Names and values that replace the policy's parameters.
    pub parameters: Vec<(String, String)>,
    /// The most cases and residual parts to hold in memory.
    pub limit: u64,
    /// The bytes of heap to stay within. By default half of the machine's memory. It holds for the
    /// whole process, and needs [`Allocator`](crate::Allocator) to bound more than the indexes.
    pub memory: Option<u64>,
    /// The number of slices in which to evaluate each rule. By default as few as `memory` allows.
    pub slices: Option<NonZeroU32>,
    /// Whether to remember which row each fact came from, which explanations cite.
    pub evidence: bool,
}

impl Inputs {
    /// The default [`limit`](Self::limit). For a log of more than a million rows or so, it is raised
    /// in proportion.
    pub const DEFAULT_LIMIT: u64 = 20_000_000;

    /// The default options.
    pub fn new(log: impl Into<PathBuf>, policy: impl Into<PathBuf>) -> Self {
        Self {
            log: log.into(),
            policy: policy.into(),
            mapping: None,
            ledger: None,
            as_of: None,
            closed: false,
            rules: Vec::new(),
            parameters: Vec::new(),
            limit: Self::DEFAULT_LIMIT,
            memory: None,
            slices: None,
            evidence: false,
        }
    }

    pub(crate) fn open_ledger(&self) -> crate::Result<crate::ledger::Ledger> {
        crate::ledger::Ledger::beside(&self.log, &self.ledger_path())
    }

    pub(crate) fn ledger_path(&self) -> PathBuf {
        // A folder of Parquet may be given as `.`, which has no name to add to.
        let resolved =
            self.log.file_name().is_none().then(|| self.log.canonicalize().ok()).flatten();
        let log = resolved.as_ref().unwrap_or(&self.log);
        self.ledger.clone().unwrap_or_else(|| log.with_added_extension("ledger"))
    }
}

#[cfg(test)]
impl Inputs {
    /// Writes a policy, and the log that `sql` makes, into a folder that lasts as long as its handle.
    pub(crate) fn in_temp_folder(policy: &str, sql: &str) -> (Self, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        let inputs = Self::new(folder.path().join("log.db"), folder.path().join("policy.ron"));
        std::fs::write(&inputs.policy, policy).unwrap();
        let sql = format!("PRAGMA synchronous = OFF; {sql}");
        rusqlite::Connection::open(&inputs.log).unwrap().execute_batch(&sql).unwrap();
        (inputs, folder)
    }
}
