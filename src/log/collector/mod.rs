//! Turns the rows of a table into blocks of cells.

mod columns;

use std::sync::Arc;

use hashbrown::HashMap;

use super::value;
use crate::formats::{NumberReader, RawValue, TimeReader};
use crate::log::mapping::source_plan::{Role, SourcePlan};
use crate::log::scan_stats::{FormatNotes, ScanStats};
use crate::logic::{Cell, SymbolBatch, Symbols, Time, Value};
use crate::structure::{Origin, Relation, Timing};
use crate::text::grouped;
use crate::{Error, Progress, Result};

/// Long texts are interned in batches of this many rows.
const BATCH_ROWS: u64 = Relation::BLOCK_ROWS as u64;
/// Parsed `term` cells are remembered until there are this many.
const REMEMBERED_TERMS: usize = 1 << 14;
/// The most rows of one view or query, which unlike a table may never end.
const MOST_COMPUTED_ROWS: u64 = 250_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Rows,
    /// Gather only the notes on formats, and skip cells that cannot be read.
    Notes,
}

/// One source's rows from one range of a table.
#[derive(Debug, Default)]
pub(crate) struct Chunk {
    pub blocks: Vec<Vec<Cell>>,
    pub stats: ScanStats,
    /// The hash of each row that passed the filter, in order. Empty unless rows have origins,
    /// and for Parquet, whose files are checked as a whole.
    pub row_hashes: Vec<u64>,
}

/// One row as a reader hands it over.
pub(crate) trait Row {
    /// `None` where rows have no ids.
    fn rowid(&self) -> Option<i64>;
    /// The cell in one of the plan's columns.
    fn get(&self, column: usize) -> RawValue<'_>;
}

pub(crate) struct Collector {
    plan: Arc<SourcePlan>,
    purpose: Purpose,
    symbols: Arc<Symbols>,
    progress: Progress,
    readers: Vec<(TimeReader, NumberReader)>,
    block: Vec<Cell>,
    batch: SymbolBatch,
    terms: HashMap<Box<str>, Cell>,
    leaves: Vec<Cell>,
    buffer: String,
    chunk: Chunk,
    failure: Option<Error>,
}

/// Hashes a row's mapped cells, so that evidence can tell whether the row has since changed.
#[inline]
pub(crate) fn row_hash<'a>(rowid: Option<i64>, cells: impl Iterator<Item = RawValue<'a>>) -> u64 {
    cells.fold(value::hash(0, rowid.map_or(RawValue::Null, RawValue::Integer)), value::hash)
}

impl Collector {
    /// Reserves room for `expected` rows.
    pub fn new(
        plan: &Arc<SourcePlan>,
        purpose: Purpose,
        symbols: &Arc<Symbols>,
        progress: &Progress,
        expected: usize,
    ) -> Self {
        let readers = plan.columns.iter().map(|column| {
            let times =
                TimeReader::new(plan.clock, plan.zone.clone(), column.spelling.format.clone());
            (times.with_end_of_day(plan.end_of_day), NumberReader::new(column.spelling.decimal))
        });
        Self {
            plan: Arc::clone(plan),
            purpose,
            symbols: Arc::clone(symbols),
            progress: progress.clone(),
            readers: readers.collect(),
            block: Vec::with_capacity(expected.min(Relation::BLOCK_ROWS) * plan.layout.stride()),
            batch: SymbolBatch::default(),
            terms: HashMap::new(),
            leaves: Vec::new(),
            buffer: String::new(),
            chunk: Chunk::default(),
            failure: None,
        }
    }

    /// Adds one row. Returns false after an error, which [`Self::finish`] reports.
    #[inline]
    pub fn take(&mut self, row: &impl Row) -> bool {
        let result =
            self.read_row(row).and_then(|()| match self.chunk.stats.matched % BATCH_ROWS {
                0 => self.end_batch(),
                _ => Ok(()),
            });
        result.map_err(|error| self.failure = Some(error)).is_ok()
    }

    pub fn finish(mut self) -> Result<Chunk> {
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        self.end_block();
        let notes = |(times, numbers): &(TimeReader, NumberReader)| FormatNotes {
            times: times.notes().clone(),
            numbers: numbers.notes().clone(),
        };
        self.chunk.stats.notes = self.readers.iter().map(notes).collect();
        Ok(self.chunk)
    }

    #[inline]
    fn read_row(&mut self, row: &impl Row) -> Result<()> {
        let layout = self.plan.layout;
        let width = self.readers.len();
        self.chunk.stats.matched += 1;
        let rowid = row.rowid();
        let origin = rowid.unwrap_or(self.chunk.stats.matched as i64);
        if layout.origins && self.plan.parquet.is_none() {
            self.chunk.row_hashes.push(row_hash(rowid, (0..width).map(|at| row.get(at))));
        }
        let start = self.block.len();
        for column in 0..width {
            if let Some(cell) = self.usual_cell(row, column) {
                self.block.push(cell);
                continue;
            }
            match self.read_cell(row.get(column), origin, column) {
                Ok(true) => {}
                outcome => return self.reject(row, origin, column, start, outcome.err()),
            }
        }
        let times = &self.block[start + layout.arity..];
        match (layout.timing, times) {
            (Timing::Instant, &[time])
                if self.chunk.stats.latest.is_none_or(|it| it.0 < time.time()) =>
            {
                self.chunk.stats.latest = Some((time.time(), origin));
            }
            (Timing::Lasting, &[first, last]) if last.time() < first.time() => {
                if last.time().plus(1) < first.time() {
                    self.chunk.stats.reversed.add(origin, width - 1);
                }
                self.drop_row(start);
                return Ok(());
            }
            _ => {}
        }
        if layout.stride() > layout.width() {
            self.block.push(Cell::of_int(if layout.origins { origin } else { 0 }));
        }
        Ok(())
    }

    /// The inlined fast path, for ASCII text and the commonest times.
    #[inline(always)]
    fn usual_cell(&mut self, row: &impl Row, column: usize) -> Option<Cell> {
        match (row.get(column), &self.plan.columns[column].role) {
            _ if !self.plan.nulls.is_empty() => None,
            (RawValue::Text(bytes), Role::Text) => value::plain_cell(bytes, || {
                self.symbols.enqueue(bytes, self.block.len(), &mut self.batch)
            }),
            (RawValue::Text(bytes), Role::Time) => {
                self.readers[column].0.usual_text(bytes).map(Cell::of_time)
            }
            (RawValue::Integer(whole), Role::Time) => {
                self.readers[column].0.usual(whole).map(Cell::of_time)
            }
            _ => None,
        }
    }

    /// Returns whether the cell has a value, or needs none.
    #[inline(never)]
    fn read_cell(&mut self, mut value: RawValue<'_>, origin: i64, column: usize) -> Result<bool> {
        if !self.plan.nulls.is_empty() && self.is_listed_null(value) {
            value = RawValue::Null;
        }
        let (times, numbers) = &mut self.readers[column];
        let cell = match (&self.plan.columns[column].role, value) {
            (_, RawValue::Text(bytes) | RawValue::Blob(bytes))
                if bytes.len() > value::MAX_BYTES =>
            {
                return Err(too_large(bytes.len()));
            }
            (Role::Time, _) => times.time(value)?.map(Cell::of_time),
            (Role::From, _) => Some(Cell::of_time(times.time(value)?.unwrap_or(Time::MIN))),
            (Role::To, _) => Some(Cell::of_time(times.last_valid(value)?.unwrap_or(Time::MAX))),
            (_, RawValue::Null) => None,
            (Role::Int | Role::Real, _) if is_blank(value) => None,
            (Role::Int, _) => Some(Cell::of_int(numbers.int(value)?)),
            (Role::Real, _) => Some(Cell::of_real(numbers.real(value)?)),
            _ => return self.read_symbol(value, origin, column).map(|()| true),
        };
        self.block.extend(cell);
        Ok(cell.is_some())
    }

    fn read_symbol(&mut self, value: RawValue<'_>, origin: i64, column: usize) -> Result<()> {
        if value::is_garbled(value) {
            self.chunk.stats.garbled.add(origin, column);
        }
        let text = value::text(value, &mut self.buffer);
        match &self.plan.columns[column].role {
            Role::Leaf => self.leaves.push(self.symbols.text(text.as_bytes())),
            Role::Built(template) => {
                self.leaves.push(self.symbols.text(text.as_bytes()));
                self.block.push(template.build(&self.leaves, &self.symbols));
                self.leaves.clear();
            }
            Role::Term if text.contains(['(', ')', '\'', '"']) => {
                let cell = match self.terms.get(text) {
                    Some(&cell) => cell,
                    None => {
                        let cell = self.symbols.encode(&parse_term(text)?);
                        if self.terms.len() < REMEMBERED_TERMS {
                            self.terms.insert(text.into(), cell);
                        }
                        cell
                    }
                };
                self.block.push(cell);
            }
            _ => self.symbols.push_text(text.as_bytes(), &mut self.block, &mut self.batch),
        }
        Ok(())
    }

    fn is_listed_null(&mut self, value: RawValue<'_>) -> bool {
        let text = value::text(value, &mut self.buffer);
        self.plan.nulls.iter().any(|null| null == text || null == text.trim())
    }

    /// Skips a row that lacks a value. An unreadable cell is an error only in a row that lacks none.
    #[cold]
    fn reject(
        &mut self,
        row: &impl Row,
        origin: i64,
        column: usize,
        start: usize,
        fault: Option<Error>,
    ) -> Result<()> {
        let mut lacking = column;
        if let Some(fault) = fault.filter(|_| self.purpose != Purpose::Notes) {
            lacking = (column + 1..self.readers.len())
                .find(|&later| self.read_cell(row.get(later), origin, later) == Ok(false))
                .ok_or_else(|| fault.at(self.plan.cell_place(Origin(origin), column)))?;
        }
        self.chunk.stats.left_out.add(origin, lacking);
        self.drop_row(start);
        Ok(())
    }

    fn drop_row(&mut self, start: usize) {
        // Texts queued for this row would otherwise be written over the next one.
        if self.block[start..].contains(&Cell::ABSENT) {
            self.symbols.flush(&mut self.block, &mut self.batch);
        }
        self.block.truncate(start);
        self.leaves.clear();
    }

    fn end_batch(&mut self) -> Result<()> {
        self.symbols.flush(&mut self.block, &mut self.batch);
        if self.block.len() >= Relation::BLOCK_ROWS * self.plan.layout.stride() {
            self.end_block();
        }
        if self.plan.table.rowid.is_some() {
            return Ok(());
        }
        if self.chunk.stats.matched > MOST_COMPUTED_ROWS {
            let source = self.plan.describe();
            let most = grouped(MOST_COMPUTED_ROWS);
            return Err(Error::new(format!("{source} gives more than {most} rows"))
                .help("look for a join without a condition, or a recursion without an end"));
        }
        self.progress.advance(BATCH_ROWS)
    }

    fn end_block(&mut self) {
        self.symbols.flush(&mut self.block, &mut self.batch);
        if self.block.is_empty() || self.purpose == Purpose::Notes {
            self.block.clear();
        } else if self.block.len() == self.block.capacity() {
            self.chunk.blocks.push(std::mem::take(&mut self.block));
        } else {
            self.chunk.blocks.push(self.block.clone());
            self.block.clear();
        }
    }
}

fn is_blank(value: RawValue<'_>) -> bool {
    value.as_str().is_some_and(|text| text.trim().is_empty())
}

fn parse_term(text: &str) -> Result<Value> {
    Value::parse_term(text).map_err(|why| {
        Error::new(format!("{} is not a term: {why}", value::excerpt(text)))
            .help("a term is written as in doc(C), with quotes around a leaf that holds ( ) or ,")
    })
}

#[cold]
fn too_large(bytes: usize) -> Error {
    let size = grouped(bytes as u64);
    let limit = value::MAX_BYTES >> 20;
    Error::new(format!("the cell is too large: it has {size} bytes, and the limit is {limit} MiB"))
        .help("make an id the argument; the row's other columns are shown as evidence all the same")
}
