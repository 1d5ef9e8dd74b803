//! Reads a log again after it has grown: its new rows, and as much of its past as is wanted.
//!
//! A table of Events is divided into blocks of rowids. Each run saves every block's time span and
//! digest. Say that the last run saw rowids up to 100,000, and the rules look back 30 days. This run
//! reads the last old block and the new rows, asks the caller which old periods it needs, and reads
//! only the blocks that overlap those 30 days. If a block that it reads no longer matches its
//! digest, or the old rows' count differs, it starts again and reads everything.
//!
//! States, Facts, views and queries are always read whole.

mod blocks;
mod digests;
mod scan;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::blocks::SourceBlockIndex;
pub(crate) use self::digests::{LogDigest, SourceChange};
use self::scan::BlockScan;
use super::mapping::resolve::TIME_POINTS;
use super::reading::Reading;
use super::sqlite::scan::Scanner;
use super::sqlite::snapshot::Snapshot;
use super::{Log, Request};
use crate::logic::{Calendar, Cell, Period, PredicateId, Symbols, Time, Vocabulary};
use crate::{Progress, Result};

/// What a later run under the same policy needs in order to skip blocks of a [`LogDigest`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct BlockIndex {
    mapping: Option<String>,
    /// By the index of the source.
    indexes: BTreeMap<usize, SourceBlockIndex>,
}

/// How a log is to be read again.
#[derive(Clone, Copy, Default)]
pub(crate) struct RescanOptions<'a> {
    /// The digest from the last run.
    pub earlier: Option<&'a LogDigest>,
    /// The block index from the last run. Without one, every row is read.
    pub guide: Option<&'a BlockIndex>,
    /// Whether to compute a new digest and block index.
    pub records: bool,
    /// Whether to leave out the Facts that `earlier` lacks.
    pub omits_new_facts: bool,
}

/// How the log differs from the earlier digest.
pub(crate) struct LogDelta<'a> {
    pub horizon: Option<Time>,
    /// Whether rows lie after the declared end of the export. The gaps then move as the log grows.
    pub has_rows_after_end: bool,
    pub changes: Vec<SourceChange>,
    /// The arguments of each new row of a timeless source.
    pub facts: BTreeMap<PredicateId, Vec<Vec<Cell>>>,
    /// For each predicate, whether its source may lack rows.
    pub incomplete: Vec<bool>,
    pub mapping_digest: Option<&'a str>,
    pub calendar: &'a Calendar,
    pub symbols: &'a Symbols,
}

/// The old rows that must be read.
#[derive(Debug, Default)]
pub(crate) struct RangesToRead {
    /// Periods in which every source is needed.
    pub everything: Vec<Period>,
    pub rows: BTreeMap<PredicateId, Vec<Period>>,
}

pub(crate) struct Rescan<T> {
    pub log: Log,
    pub decision: T,
    pub record: Option<(LogDigest, BlockIndex)>,
    /// The rows that were left unread.
    pub unread: u64,
}

impl RangesToRead {
    pub fn whole() -> Self {
        Self { everything: vec![Period::ALWAYS], ..Self::default() }
    }
}

impl Log {
    /// Whether a source of this name is read, where the log has it.
    pub fn may_read(name: &str, vocabulary: &Vocabulary) -> bool {
        name == TIME_POINTS || vocabulary.find(name).is_some()
    }

    /// Reads what is new, and then the old rows that `decide` asks for. `decide` is called again
    /// if the block index turns out to be out of date.
    pub fn revisit<T>(
        request: &Request<'_>,
        mut options: RescanOptions<'_>,
        progress: &Progress,
        decide: impl Fn(&LogDelta<'_>) -> (RangesToRead, T),
    ) -> Result<Rescan<T>> {
        let reading = Reading::prepare(request, progress)?;
        options.guide = options.guide.filter(|guide| guide.mapping == reading.mapping.digest);
        reading.in_snapshot(|snapshot| {
            // This ends: only an attempt with a block index can give up.
            loop {
                match attempt(&reading, snapshot, options, &decide)? {
                    Some(rescan) => return Ok(rescan),
                    None => options.guide = None,
                }
            }
        })
    }
}

/// `None` if the log no longer matches the block index.
fn attempt<T>(
    reading: &Reading<'_>,
    snapshot: &mut Snapshot,
    options: RescanOptions<'_>,
    decide: &impl Fn(&LogDelta<'_>) -> (RangesToRead, T),
) -> Result<Option<Rescan<T>>> {
    let mut resolved = reading.resolve(snapshot)?;
    let symbols = Arc::default();
    let scanner = Scanner { snapshot, symbols: &symbols, progress: reading.progress };
    let mut scan = BlockScan::lay_out(reading, scanner, &resolved, options)?;
    if !(scan.skip_old_blocks()? && scan.read_new_blocks()?) {
        return Ok(None);
    }
    reading.apply_declared_ends(&mut resolved, scan.latest_times());
    let (changes, facts) = scan.compare(&resolved);
    let (history, decision) = decide(&LogDelta {
        horizon: scan.horizon(),
        has_rows_after_end: resolved.declared_end.is_some(),
        changes,
        facts,
        incomplete: resolved.sources.iter().map(|it| !it.incomplete.times.is_empty()).collect(),
        mapping_digest: reading.mapping.digest.as_deref(),
        calendar: &reading.calendar,
        symbols: &symbols,
    });
    if !scan.read_history(&history)? {
        return Ok(None);
    }
    let record = options.records.then(|| scan.record(&resolved)).transpose()?;
    let unread = scan.unread();
    let partial_from = (unread > 0).then(|| scan.extent().first);
    let all_rows = scan.into_rows(resolved.sources.len());
    let log = reading.assemble(snapshot, resolved, symbols, all_rows, partial_from)?;
    Ok(Some(Rescan { log, decision, record, unread }))
}
