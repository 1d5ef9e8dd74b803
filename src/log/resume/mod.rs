//! Reads a log again after it has grown: its new rows, and as much of its past as is wanted.
//!
//! A table of Events is divided into blocks of rowids, each with the times that it spans and a
//! digest. Old blocks can then be left unread. Every other source is always read whole.

mod blocks;
mod digests;
mod scan;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::blocks::SourceBlockIndex;
pub(crate) use self::digests::{Change, LogDigest};
use self::scan::BlockScan;
use super::mapping::resolve::TIME_POINTS;
use super::reading::Reading;
use super::sqlite::scan::Scanner;
use super::sqlite::snapshot::Snapshot;
use super::{Log, Request};
use crate::logic::{Calendar, Cell, Period, PredicateId, Symbols, Time, Vocabulary};
use crate::{Progress, Result};

/// What lets a reading under the same policy leave the blocks of an [`LogDigest`] unread.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct BlockIndex {
    mapping: Option<String>,
    /// By the number of the supply.
    shelves: BTreeMap<usize, SourceBlockIndex>,
}

/// How a log is to be read again.
#[derive(Clone, Copy, Default)]
pub(crate) struct RescanOptions<'a> {
    /// What to compare it with.
    pub earlier: Option<&'a LogDigest>,
    /// Without one, every row is read.
    pub guide: Option<&'a BlockIndex>,
    /// Whether to make a new inventory.
    pub records: bool,
    /// Whether to leave out the Facts that `earlier` lacks.
    pub omits_new_facts: bool,
}

/// What has become of the log since the earlier inventory.
pub(crate) struct LogDelta<'a> {
    pub horizon: Option<Time>,
    pub changes: Vec<Change>,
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

    /// Reads what is new, and then the history that `decide` asks for in the light of it. `decide`
    /// is asked anew if the guide proves out of date.
    pub fn revisit<T>(
        request: &Request<'_>,
        mut visit: RescanOptions<'_>,
        progress: &Progress,
        decide: impl Fn(&LogDelta<'_>) -> (RangesToRead, T),
    ) -> Result<Rescan<T>> {
        let reading = Reading::prepare(request, progress)?;
        visit.guide = visit.guide.filter(|guide| guide.mapping == reading.mapping.digest);
        reading.in_snapshot(|snapshot| {
            // Only an attempt with a guide can give up.
            loop {
                match attempt(&reading, snapshot, visit, &decide)? {
                    Some(revisited) => return Ok(revisited),
                    None => visit.guide = None,
                }
            }
        })
    }
}

/// `None` if the log is not as the guide describes it.
fn attempt<T>(
    reading: &Reading<'_>,
    snapshot: &mut Snapshot,
    visit: RescanOptions<'_>,
    decide: &impl Fn(&LogDelta<'_>) -> (RangesToRead, T),
) -> Result<Option<Rescan<T>>> {
    let plan = reading.plan(snapshot)?;
    let symbols = Arc::default();
    let scanner = Scanner { snapshot, symbols: &symbols, progress: reading.progress };
    let mut survey = BlockScan::lay_out(reading, scanner, &plan, visit)?;
    if !(survey.follow_guide()? && survey.read_news()?) {
        return Ok(None);
    }
    let (changes, facts) = survey.compare(&plan);
    let (history, decision) = decide(&LogDelta {
        horizon: survey.horizon(),
        changes,
        facts,
        incomplete: plan.supplies.iter().map(|it| !it.incomplete.times.is_empty()).collect(),
        mapping_digest: reading.mapping.digest.as_deref(),
        calendar: &reading.calendar,
        symbols: &symbols,
    });
    if !survey.read_history(&history)? {
        return Ok(None);
    }
    let record = visit.records.then(|| survey.record(&plan)).transpose()?;
    let unread = survey.unread();
    let partial_from = (unread > 0).then(|| survey.extent().first);
    let harvests = survey.into_harvests(plan.supplies.len());
    let log = reading.assemble(snapshot, plan, symbols, harvests, partial_from)?;
    Ok(Some(Rescan { log, decision, record, unread }))
}
