//! Reads a log through a mapping, and gives the engine a [`Structure`].
//!
//! Suppose that a policy declares the Event `view(user, patient)`, and that the mapping says
//!
//! ```text
//! "view": Table(name: "audit", columns: {"user": "Login"}, time: "Stamp", filter: "kind = 'open'")
//! ```
//!
//! 1. **Resolve** (`mapping/`). The table and its columns are looked up and the SQL is checked. The
//!    result is a `SourcePlan`: read `Login` and `patient` as text and `Stamp` as a time, from the
//!    rows of `audit` that pass the filter.
//! 2. **Scan** (`sqlite/`). The table is split into ranges of rowids, which all cores read from one
//!    snapshot. Predicates that read the same table share one pass through it. A log of
//!    Parquet files is decoded by `parquet/`, and its ranges are row groups.
//! 3. **Collect** (`collector`). The row `('ann', 'P1', '03/04/2024 09:00')` becomes three machine
//!    words. Rows that lack a value are counted in `ScanStats`, for the warnings.
//! 4. **Infer formats** (`infer_formats`). `03/04/2024` has two readings, so it got a provisional
//!    value. Once the whole column has shown which is right, that source is scanned again. Most
//!    logs skip this step.
//! 5. **Assemble** (`reading`). Each predicate's rows are put in time order, beside the times at
//!    which the mapping says that rows may be missing.
//!
//! `resume/` takes the same steps for a log that has grown, but leaves old ranges unread.

mod collector;
mod digest;
mod infer_formats;
mod mapping;
mod names;
pub(crate) mod parquet;
mod reading;
mod resume;
mod scan_stats;
pub(crate) mod sqlite;
#[cfg(test)]
mod tests;
pub(crate) mod value;

pub(crate) use digest::Fingerprint;
pub(crate) use names::Names;
pub(crate) use resume::{BlockIndex, LogDelta, LogDigest, RangesToRead, Rescan, RescanOptions};
pub(crate) use sqlite::evidence::{Evidence, RowRef, SourceRow};
pub(crate) use sqlite::snapshot::ChangeWatch;
pub(crate) use value::excerpt;

use std::path::Path;

use crate::logic::{Clock, PredicateId, Time, Vocabulary};
use crate::structure::Structure;
use crate::{Error, Progress, Result};

/// What to read, and for which policy.
pub(crate) struct Request<'a> {
    pub path: &'a Path,
    pub mapping: Option<&'a Path>,
    pub vocabulary: &'a Vocabulary,
    pub clock: Clock,
    pub as_of: Option<&'a str>,
    pub closed: bool,
    /// Whether each row records where it came from, so that it can be shown as evidence.
    pub origins: bool,
}

/// One snapshot of the log. It holds no lock once it has been read.
pub(crate) struct Log {
    pub structure: Structure,
    /// One for each predicate that has a source, in the vocabulary's order.
    pub sources: Vec<Source>,
    pub warnings: Vec<String>,
    /// SHA-256 of the mapping file, in hex.
    pub mapping_digest: Option<String>,
    /// False if a resumed audit left old rows unread.
    pub is_whole: bool,
    listed_points: Vec<Time>,
    evidence: Evidence,
    watch: Option<ChangeWatch>,
}

/// Where a predicate's rows came from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Source {
    pub predicate: PredicateId,
    /// The predicate's name.
    pub name: String,
    /// `None` for a query, and where nothing was read.
    pub table: Option<String>,
    pub rows: u64,
    /// Rows that were skipped because a value is NULL or a time is blank.
    pub left_out: u64,
    /// Its declared incompleteness in words, such as "has a gap from … to …" or "is not recorded".
    pub incomplete: Option<String>,
    /// Whether the mapping has a `complete` for it.
    pub is_declared: bool,
}

impl Log {
    /// A log that exists only in memory, such as a scenario's.
    pub fn in_memory(structure: Structure) -> Self {
        Self {
            structure,
            sources: Vec::new(),
            warnings: Vec::new(),
            mapping_digest: None,
            is_whole: true,
            listed_points: Vec::new(),
            evidence: Evidence::new(&[], Vec::new()),
            watch: None,
        }
    }

    pub fn read(request: &Request<'_>, progress: &Progress) -> Result<Self> {
        reading::Reading::prepare(request, progress)?.read()
    }

    pub fn evidence(&self) -> Evidence {
        self.evidence.clone()
    }

    pub fn watch(&self) -> Result<ChangeWatch> {
        self.watch.clone().ok_or_else(|| Error::new("this log is not a file"))
    }

    /// SHA-256, in hex, over what the rows say, whatever their order.
    pub fn digest(&self, vocabulary: &Vocabulary) -> String {
        digest::of_log(&self.structure, vocabulary, &self.listed_points)
    }
}
