//! From a mapping and a database to a partial structure.

mod digest;
mod infer_formats;
mod mapping;
mod reading;
mod resume;
mod scan_stats;
pub(crate) mod sqlite;
#[cfg(test)]
mod tests;

pub(crate) use digest::Fingerprint;
pub(crate) use resume::{BlockIndex, LogDelta, LogDigest, RangesToRead, Rescan, RescanOptions};
pub(crate) use sqlite::evidence::{Evidence, RowRef, SourceRow};
pub(crate) use sqlite::snapshot::ChangeWatch;
pub(crate) use sqlite::value::excerpt;

use std::path::Path;

use crate::logic::{Clock, PredicateId, Time, Vocabulary};
use crate::structure::Structure;
use crate::{Error, Progress, Result};

pub(crate) struct Request<'a> {
    pub path: &'a Path,
    pub mapping: Option<&'a Path>,
    pub vocabulary: &'a Vocabulary,
    pub clock: Clock,
    pub as_of: Option<&'a str>,
    pub closed: bool,
    /// Whether rows carry their [`Origin`].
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
    /// Unset where a resumed audit left old rows unread.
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
    /// Rows that state nothing, for a NULL or a blank time.
    pub left_out: u64,
    /// Its declared incompleteness in words, such as "has a gap from … to …" or "is not recorded".
    pub incomplete: Option<String>,
}

impl Log {
    /// A log that is in no file.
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
