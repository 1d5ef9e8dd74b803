//! Reads sources on all cores. Sources on one table share one pass through it.
//!
//! Each range of rows is read in the fastest way that its sources allow: from the table's pages
//! (`direct_scan`), from Parquet's columns (`column_plan`), or else through SQL. There SQLite pushes
//! the rows into an aggregate function, which costs less than stepping through them.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use rusqlite::functions::{Aggregate, Context, FunctionFlags};
use rusqlite::{Connection, OptionalExtension, params_from_iter};

use super::catalog::Table;
use super::connection::{Databases, is_fault_of_sql};
use super::direct_scan::StoredTable;
use super::snapshot::Snapshot;
use super::{column_plan, failed_row, virtual_table};
use crate::formats::RawValue;
use crate::log::collector::{Chunk, Collector, Purpose, Row};
use crate::log::mapping::source_plan::SourcePlan;
use crate::log::parquet::{self, ParquetTable};
use crate::logic::Symbols;
use crate::structure::Relation;
use crate::{Error, Progress, Result};

/// The most sources in one pass, which is well within SQLite's limit on result columns.
const WIDEST_PASS: usize = 256;
/// Rowids that span more than this are taken for sparse, and are split by counting rows.
const WIDEST_DENSE_SPAN: u64 = 1 << 28;
/// SQLite's steps between two checks for cancellation.
const STEPS_PER_CHECK: i32 = 50_000;

pub(crate) type Rowids = RangeInclusive<i64>;
pub(crate) const ALL_ROWIDS: Rowids = i64::MIN..=i64::MAX;

/// One pass through a table.
#[derive(Debug, Clone)]
pub(crate) struct Pass {
    /// At least one, each with the index of its source.
    pub plans: Vec<(usize, Arc<SourcePlan>)>,
    /// In order. A table without rowids has the one range [`ALL_ROWIDS`].
    pub ranges: Vec<Rowids>,
}

pub(crate) struct Scanner<'a> {
    pub snapshot: &'a mut Snapshot,
    pub symbols: &'a Arc<Symbols>,
    pub progress: &'a Progress,
}

impl Pass {
    /// Groups the sources by table. The passes have no ranges yet.
    pub fn group(plans: impl IntoIterator<Item = (usize, Arc<SourcePlan>)>) -> Vec<Self> {
        let mut passes: Vec<Self> = Vec::new();
        for (number, plan) in plans {
            let fits = |pass: &&mut Self| {
                pass.table().sql == plan.table.sql
                    && pass.plans.len() < WIDEST_PASS
                    && pass.plans[0].1.looks_beyond_row() == plan.looks_beyond_row()
            };
            match passes.iter_mut().find(fits) {
                Some(pass) => pass.plans.push((number, plan)),
                None => passes.push(Self { plans: vec![(number, plan)], ranges: Vec::new() }),
            }
        }
        // What cannot be split goes first, so that no core is left with it at the end.
        passes.sort_by_key(|pass| pass.table().rowid.is_some());
        passes
    }

    pub fn table(&self) -> &Table {
        &self.plans[0].1.table
    }

    fn parquet(&self) -> Option<&Arc<ParquetTable>> {
        self.plans[0].1.parquet.as_ref()
    }

    fn sql(&self) -> String {
        let Table { sql: table, rowid, .. } = self.table();
        let sink = |(slot, (_, plan)): (usize, &(usize, Arc<SourcePlan>))| {
            let call =
                format!("{}({}, {})", sink_name(slot), rowid.unwrap_or("NULL"), plan.selection());
            match &plan.filter {
                Some(filter) => format!("{call} FILTER (WHERE {})", filter.text),
                None => call,
            }
        };
        let sinks = self.plans.iter().enumerate().map(sink).collect::<Vec<_>>().join(", ");
        match rowid {
            Some(rowid) => {
                format!("SELECT {sinks} FROM {table} NOT INDEXED WHERE {rowid} BETWEEN ?1 AND ?2")
            }
            None => format!("SELECT {sinks} FROM {table}"),
        }
    }

    /// About how many rows `range` holds, where that is known.
    fn size(&self, range: &Rowids) -> Option<u64> {
        let span = range.end().abs_diff(*range.start()).saturating_add(1);
        match self.parquet() {
            Some(table) => Some(table.rows_of(*range.start(), *range.end()).count() as u64),
            None => self.table().rowid.map(|_| span.min(Relation::BLOCK_ROWS as u64)),
        }
    }
}

impl Scanner<'_> {
    /// Ranges of about a block of rows each, or of a row group each, over all the rowids from `start` on.
    pub fn split(&self, pass: &Pass, start: i64) -> Result<Vec<Rowids>> {
        let Some(rowid) = pass.table().rowid else { return Ok(vec![ALL_ROWIDS]) };
        let ranges = match pass.parquet() {
            Some(table) => {
                let groups = table.groups_within(table.rows_of(start, i64::MAX));
                groups.map(|(_, rows)| rows.start as i64 + 1..=rows.end as i64).collect()
            }
            None => split(&self.snapshot.connections[0], &pass.table().sql, rowid, start)
                .map_err(|error| self.snapshot.databases().explain(&error))?,
        };
        if !pass.plans[0].1.looks_beyond_row() {
            return Ok(ranges);
        }
        // A subquery is run again for each range.
        let share = ranges.len().div_ceil(self.snapshot.connections.len()).max(1);
        Ok(ranges.chunks(share).map(|run| *run[0].start()..=*run[run.len() - 1].end()).collect())
    }

    /// One pass through the whole of each table that the sources read.
    pub fn whole_passes(
        &self,
        plans: impl IntoIterator<Item = (usize, Arc<SourcePlan>)>,
    ) -> Result<Vec<Pass>> {
        let with_ranges = |pass: Pass| Ok(Pass { ranges: self.split(&pass, i64::MIN)?, ..pass });
        Pass::group(plans).into_iter().map(with_ranges).collect()
    }

    /// Gives each source's index and a chunk for each range of its pass. The error is that of
    /// the first bad row, however the work was shared.
    pub fn run(&mut self, passes: &[Pass], purpose: Purpose) -> Result<Vec<(usize, Vec<Chunk>)>> {
        let units: Vec<(&Pass, &Rowids)> = passes
            .iter()
            .flat_map(|pass| pass.ranges.iter().map(move |range| (pass, range)))
            .collect();
        self.progress
            .begin("Reading the log", units.iter().map(|(pass, range)| pass.size(range)).sum());
        let next = AtomicUsize::new(0);
        let failed = Arc::new(AtomicUsize::new(usize::MAX));
        let (connections, databases) = self.snapshot.parts();
        let symbols = self.symbols;
        let progress = self.progress;
        let work = |connection: &mut Connection| {
            let mut worker = Worker {
                connection,
                databases,
                symbols,
                progress,
                purpose,
                slots: Vec::new(),
                stored: HashMap::new(),
            };
            let mut done = Vec::new();
            // Units before a failed one are finished, since they may hold an earlier fault.
            while let number = next.fetch_add(1, Relaxed)
                && number < units.len().min(failed.load(Relaxed))
            {
                let (pass, range) = units[number];
                let result =
                    worker.stop_after(number, &failed).and_then(|()| worker.read(pass, range));
                if result.is_err() {
                    failed.fetch_min(number, Relaxed);
                }
                done.push((number, result));
            }
            done
        };
        let mut done: Vec<_> =
            connections.par_iter_mut().with_max_len(1).flat_map_iter(work).collect();
        done.sort_by_key(|(number, _)| *number);
        let mut results = done.into_iter().map(|(_, result)| result);
        let mut by_source = Vec::new();
        for pass in passes {
            let start = by_source.len();
            by_source.extend(pass.plans.iter().map(|(number, _)| (*number, Vec::new())));
            for result in results.by_ref().take(pass.ranges.len()) {
                by_source[start..]
                    .iter_mut()
                    .zip(result?)
                    .for_each(|((_, all), chunk)| all.push(chunk));
            }
        }
        Ok(by_source)
    }

    /// The number of a table's rows from a rowid on.
    pub fn rows_from(&self, table: &Table, start: i64) -> Result<u64> {
        if let Some(table) = self.snapshot.databases().parquet(table) {
            return Ok(table.rows_of(start, i64::MAX).count() as u64);
        }
        let rows = count(&self.snapshot.connections[0], table, Some(start));
        rows.map_err(|error| self.snapshot.databases().explain(&error))
    }

    /// For each table, a number that changes when rows before a rowid come or go: their count, or
    /// for Parquet a hash of their files.
    pub fn rows_before(&mut self, tails: &[(&Table, i64)]) -> Result<Vec<u64>> {
        let (connections, databases) = self.snapshot.parts();
        let share = tails.len().div_ceil(connections.len()).max(1);
        let shares = connections.par_iter_mut().zip(tails.par_chunks(share));
        let counts = shares.flat_map_iter(|(connection, tails)| {
            // SQLite counts a whole table by its pages, but a range row by row.
            tails.iter().map(|&(table, start)| match (start, databases.parquet(table)) {
                (_, Some(files)) => Ok(files.fingerprint_before(start)),
                (i64::MIN, _) => Ok(0),
                _ => Ok(count(connection, table, None)? - count(connection, table, Some(start))?),
            })
        });
        counts.collect::<rusqlite::Result<_>>().map_err(|error| databases.explain(&error))
    }
}

/// The rows of a table, or those from a rowid on.
fn count(connection: &Connection, table: &Table, start: Option<i64>) -> rusqlite::Result<u64> {
    let range = table.rowid.zip(start).map(|(rowid, start)| format!("WHERE {rowid} >= {start}"));
    let sql = format!("SELECT count(*) FROM {} {}", table.sql, range.unwrap_or_default());
    connection.query_row(&sql, [], |row| row.get::<_, i64>(0)).map(i64::unsigned_abs)
}

fn split(
    connection: &Connection,
    table: &str,
    rowid: &str,
    start: i64,
) -> rusqlite::Result<Vec<Rowids>> {
    let seek = |order: &str, from: i64, skipped: usize| {
        let sql = format!(
            "SELECT {rowid} FROM {table} NOT INDEXED WHERE {rowid} >= ?1 ORDER BY {rowid} {order} LIMIT 1 OFFSET {skipped}"
        );
        connection.prepare_cached(&sql)?.query_row([from], |row| row.get::<_, i64>(0)).optional()
    };
    let (Some(mut first), Some(last)) = (seek("ASC", start, 0)?, seek("DESC", start, 0)?) else {
        return Ok(Vec::new());
    };
    let mut ranges = Vec::new();
    loop {
        let next = if last.abs_diff(first) < WIDEST_DENSE_SPAN {
            first.checked_add(Relation::BLOCK_ROWS as i64).filter(|&next| next <= last)
        } else {
            seek("ASC", first, Relation::BLOCK_ROWS)?.filter(|&next| next > first)
        };
        ranges.push(first..=next.map_or(last, |next| next - 1));
        let Some(next) = next else { return Ok(ranges) };
        first = next;
    }
}

struct Worker<'a> {
    connection: &'a mut Connection,
    databases: &'a Databases,
    symbols: &'a Arc<Symbols>,
    progress: &'a Progress,
    purpose: Purpose,
    slots: Vec<Slot>,
    /// By the table's SQL. `None` for one whose pages cannot be read directly.
    stored: HashMap<String, Option<StoredTable>>,
}

impl Worker<'_> {
    /// Has SQLite give up when the job is cancelled, or when a unit before `unit` has failed.
    fn stop_after(&mut self, unit: usize, failed: &Arc<AtomicUsize>) -> Result<()> {
        let failed = Arc::clone(failed);
        let progress = self.progress.clone();
        let should_stop = move || failed.load(Relaxed) < unit || progress.advance(0).is_err();
        let installed = self.connection.progress_handler(STEPS_PER_CHECK, Some(should_stop));
        installed.map_err(|error| self.databases.explain(&error))
    }

    fn read(&mut self, pass: &Pass, range: &Rowids) -> Result<Vec<Chunk>> {
        let size = pass.size(range).unwrap_or(0);
        if let Some(table) = pass.parquet()
            && let Some(chunks) = self.read_columns(table, pass, range)?
        {
            return self.progress.advance(size).map(|()| chunks);
        }
        if let Some(chunks) = self.read_pages(pass, range, size)? {
            return self.progress.advance(size).map(|()| chunks);
        }
        self.add_slots(pass.plans.len()).map_err(|error| self.databases.explain(&error))?;
        for (slot, (_, plan)) in self.slots.iter().zip(&pass.plans) {
            *slot.lock() = Some(self.collector(plan, size));
        }
        let bounds = pass.table().rowid.map(|_| [*range.start(), *range.end()]);
        let outcome = self.connection.prepare_cached(&pass.sql()).and_then(|mut statement| {
            statement.query_row(params_from_iter(bounds.into_iter().flatten()), |_| Ok(()))
        });
        let collectors: Vec<_> = self.slots.iter().filter_map(|slot| slot.lock().take()).collect();
        let chunks = collectors.into_iter().map(Collector::finish).collect::<Result<_>>()?;
        self.progress.advance(size)?;
        outcome.map(|()| chunks).map_err(|error| self.blame(pass, range, &error))
    }

    /// A collector for a range of about `size` rows.
    fn collector(&self, plan: &Arc<SourcePlan>, size: u64) -> Collector {
        let expected = if plan.filter.is_some() { 0 } else { size as usize };
        Collector::new(plan, self.purpose, self.symbols, self.progress, expected)
    }

    /// Reads a table's pages without SQL. `None` if a source or a row needs it.
    fn read_pages(&mut self, pass: &Pass, range: &Rowids, size: u64) -> Result<Option<Vec<Chunk>>> {
        let table = pass.table();
        if !self.stored.contains_key(&table.sql) {
            let home = self.databases.in_one_file(table);
            let stored =
                home.and_then(|(schema, name)| StoredTable::find(self.connection, schema, name));
            self.stored.insert(table.sql.clone(), stored);
        }
        let Some(stored) = &self.stored[&table.sql] else { return Ok(None) };
        let mut collectors: Vec<_> =
            pass.plans.iter().map(|(_, plan)| self.collector(plan, size)).collect();
        let is_read = stored.scan(self.connection, pass, range, &mut collectors).is_some();
        let chunks = collectors.into_iter().map(Collector::finish).collect::<Result<_>>()?;
        Ok(is_read.then_some(chunks))
    }

    /// Reads Parquet without a call into SQLite for each row. `None` if a source needs those calls.
    fn read_columns(
        &self,
        table: &Arc<ParquetTable>,
        pass: &Pass,
        range: &Rowids,
    ) -> Result<Option<Vec<Chunk>>> {
        let collector = |plan| self.collector(plan, 0);
        let plans = || pass.plans.iter().map(|(_, plan)| plan);
        let is_needed: Vec<bool> = plans().map(|plan| self.may_match(plan, range)).collect();
        if !is_needed.contains(&true) {
            return plans().map(|plan| collector(plan).finish()).collect::<Result<_>>().map(Some);
        }
        let prepared =
            plans().map(|plan| column_plan::prepare(self.connection, table, plan, collector(plan)));
        let Some(mut prepared) = prepared.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let mut needed: Vec<_> = prepared
            .iter_mut()
            .zip(is_needed)
            .filter_map(|(plan, is_needed)| is_needed.then_some(plan))
            .collect();
        let is_read =
            parquet::scan::scan(table, table.rows_of(*range.start(), *range.end()), &mut needed)?;
        let chunks =
            prepared.into_iter().map(|plan| plan.collector.finish()).collect::<Result<_>>()?;
        Ok(is_read.then_some(chunks))
    }

    /// False if the statistics of a Parquet table show that no row in `range` passes the filter.
    fn may_match(&self, plan: &SourcePlan, range: &Rowids) -> bool {
        let filter = plan.filter.as_ref().filter(|filter| !filter.looks_beyond_row);
        let Some((filter, rowid)) = filter.zip(plan.table.rowid) else { return true };
        let sql = format!(
            "SELECT 1 FROM {} WHERE {rowid} BETWEEN ?1 AND ?2 AND {}",
            plan.table.sql, filter.text
        );
        virtual_table::would_read(self.connection, &sql, [*range.start(), *range.end()])
    }

    fn blame(&mut self, pass: &Pass, range: &Rowids, error: &rusqlite::Error) -> Error {
        if !is_fault_of_sql(error) {
            return self.databases.explain(error);
        }
        if let [(_, plan)] = &pass.plans[..] {
            return failed_row::explain(self.connection, plan, range, error);
        }
        let alone = |plan: &(usize, Arc<SourcePlan>)| Pass {
            plans: vec![plan.clone()],
            ranges: Vec::new(),
        };
        let fault = pass.plans.iter().find_map(|plan| self.read(&alone(plan), range).err());
        fault.unwrap_or_else(|| self.databases.explain(error))
    }

    fn add_slots(&mut self, count: usize) -> rusqlite::Result<()> {
        for number in self.slots.len()..count {
            let slot = Slot::default();
            let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DIRECTONLY;
            self.connection.create_aggregate_function(
                &*sink_name(number),
                -1,
                flags,
                slot.clone(),
            )?;
            self.slots.push(slot);
        }
        Ok(())
    }
}

fn sink_name(slot: usize) -> String {
    format!("residuum_sink_{slot}")
}

/// An aggregate function that borrows its collector for the length of one statement.
#[derive(Clone, Default)]
struct Slot(Arc<Mutex<Option<Collector>>>);

impl Slot {
    fn lock(&self) -> MutexGuard<'_, Option<Collector>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The sink's arguments are a rowid, or NULL, and then the plan's columns.
impl Row for Context<'_> {
    #[inline(always)]
    fn rowid(&self) -> Option<i64> {
        self.get_raw(0).as_i64().ok()
    }

    #[inline(always)]
    fn get(&self, column: usize) -> RawValue<'_> {
        self.get_raw(column + 1).into()
    }
}

type Borrowed = AssertUnwindSafe<Collector>;

impl Aggregate<Borrowed, bool> for Slot {
    fn init(&self, _: &mut Context<'_>) -> rusqlite::Result<Borrowed> {
        self.lock().take().map(AssertUnwindSafe).ok_or(rusqlite::Error::InvalidQuery)
    }

    #[inline]
    fn step(&self, row: &mut Context<'_>, collector: &mut Borrowed) -> rusqlite::Result<()> {
        // The collector keeps the reason.
        if collector.take(&*row) { Ok(()) } else { Err(rusqlite::Error::InvalidQuery) }
    }

    fn finalize(&self, _: &mut Context<'_>, collector: Option<Borrowed>) -> rusqlite::Result<bool> {
        if let Some(AssertUnwindSafe(collector)) = collector {
            *self.lock() = Some(collector);
        }
        Ok(true)
    }
}
