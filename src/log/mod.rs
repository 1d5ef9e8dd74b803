//! From a mapping and a database to a partial structure.

mod relation;
pub(crate) mod spelling;
mod structure;

pub(crate) use relation::{Layout, Origin, Relation, Timing};
pub(crate) use structure::{Scope, Structure};

use std::path::Path;

use crate::logic::{Clock, PredicateId, Vocabulary};
use crate::{Progress, Result};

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

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RowRef {
    pub predicate: PredicateId,
    pub origin: Origin,
}

/// A source row with all of its columns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct SourceRow {
    /// "roles row 31"
    pub place: String,
    /// Names and values; `None` is NULL.
    pub columns: Vec<(String, Option<String>)>,
}

/// Fetches source rows from the log as it is now. `Clone` and `Send`.
#[derive(Clone)]
pub(crate) struct Evidence {}

/// Notices commits to the log's databases. `Send`.
pub(crate) struct ChangeWatch {}

impl Log {
    /// A log that is in no file.
    pub fn in_memory(structure: Structure) -> Self {
        Self { structure, sources: Vec::new(), warnings: Vec::new(), mapping_digest: None }
    }
    pub fn read(request: &Request<'_>, progress: &Progress) -> Result<Self> {
        todo!()
    }
    pub fn evidence(&self) -> Evidence {
        todo!()
    }
    pub fn watch(&self) -> Result<ChangeWatch> {
        todo!()
    }
    /// SHA-256, in hex, over what the rows say, whatever their order.
    pub fn digest(&self, vocabulary: &Vocabulary) -> String {
        todo!()
    }
}

impl Evidence {
    /// "roles row 31", without reading anything.
    pub fn place(&self, row: RowRef) -> String {
        todo!()
    }
    /// In the order asked; `None` for a row that is gone or changed. A query source is run once per call.
    pub fn fetch(&self, rows: &[RowRef]) -> Result<Vec<Option<SourceRow>>> {
        todo!()
    }
}

impl ChangeWatch {
    /// Whether anything was committed since the log was read. Cheap, and never waits for a lock.
    pub fn has_changed(&mut self) -> bool {
        todo!()
    }
}
