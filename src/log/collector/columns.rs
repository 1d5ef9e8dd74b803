//! What a collector offers to a reader that has whole columns at hand.

use std::ops::Range;

use super::{Collector, Purpose};
use crate::formats::{RawValue, TimeReader};
use crate::log::mapping::source_plan::Role;
use crate::log::value;
use crate::logic::Cell;
use crate::structure::{Relation, Timing};

/// Turns values into the cells of texts. One that the collector must see gets [`Cell::ABSENT`].
pub(crate) struct TextColumn<'a> {
    collector: &'a mut Collector,
    cells: Vec<Cell>,
    has_null_markers: bool,
}

impl Collector {
    pub fn role(&self, column: usize) -> &Role {
        &self.plan.columns[column].role
    }

    pub fn has_null_markers(&self) -> bool {
        !self.plan.nulls.is_empty()
    }

    pub fn times(&mut self, column: usize) -> &mut TimeReader {
        &mut self.readers[column].0
    }

    pub fn text_column(&mut self, expected: usize) -> TextColumn<'_> {
        // The batch can hold places in one vector only.
        self.symbols.flush(&mut self.block, &mut self.batch);
        TextColumn {
            has_null_markers: self.has_null_markers(),
            collector: self,
            cells: Vec::with_capacity(expected),
        }
    }

    /// Adds some `rows` of `columns`, in which every cell is ready. There is a column for each cell
    /// of a row, so the plan must have no State's ends and no term built from several columns.
    pub fn take_cells(
        &mut self,
        columns: &[Vec<Cell>],
        rows: Range<usize>,
        rowid: impl Fn(usize) -> i64,
    ) {
        if rows.is_empty() {
            return;
        }
        let layout = self.plan.layout;
        let stride = layout.stride();
        let is_large = rows.len() >= Relation::BLOCK_ROWS / 8;
        if is_large || self.block.len() >= Relation::BLOCK_ROWS * stride {
            self.end_block();
        }
        if is_large {
            self.block = Vec::with_capacity(rows.len() * stride);
        }
        let start = self.block.len();
        match columns {
            [a, b, c] if stride == 3 => {
                let cells = a[rows.clone()].iter().zip(&b[rows.clone()]).zip(&c[rows.clone()]);
                self.block.extend(cells.flat_map(|((&a, &b), &c)| [a, b, c]));
            }
            _ => {
                self.block.resize(start + rows.len() * stride, Cell(0));
                for (at, column) in columns.iter().enumerate() {
                    let places = self.block[start..].chunks_exact_mut(stride);
                    places.zip(&column[rows.clone()]).for_each(|(row, &cell)| row[at] = cell);
                }
            }
        }
        if layout.origins {
            let places = self.block[start..].chunks_exact_mut(stride);
            places
                .zip(rows.clone())
                .for_each(|(row, at)| row[stride - 1] = Cell::of_int(rowid(at)));
        }
        let stats = &mut self.chunk.stats;
        stats.matched += rows.len() as u64;
        if layout.timing == Timing::Instant {
            let times = &columns[layout.arity][rows.clone()];
            let latest = times.iter().map(|cell| cell.time()).max();
            if let Some(time) = latest.filter(|_| latest > stats.latest.map(|(time, _)| time)) {
                let first = times.iter().position(|cell| cell.time() == time).unwrap_or(0);
                stats.latest = Some((time, rowid(rows.start + first)));
            }
        }
        if self.purpose == Purpose::Notes {
            self.end_block();
        }
    }
}

impl TextColumn<'_> {
    #[inline(always)]
    pub fn push(&mut self, raw: RawValue<'_>) {
        let cell = match raw {
            RawValue::Text(bytes) if !self.has_null_markers => self.plain(bytes),
            _ => None,
        };
        let cell = cell.unwrap_or_else(|| self.any(raw));
        self.cells.push(cell);
    }

    pub fn finish(mut self) -> Vec<Cell> {
        self.collector.symbols.flush(&mut self.cells, &mut self.collector.batch);
        self.cells
    }

    #[inline(always)]
    fn plain(&mut self, bytes: &[u8]) -> Option<Cell> {
        let Collector { symbols, batch, .. } = &mut *self.collector;
        value::plain_cell(bytes, || symbols.enqueue(bytes, self.cells.len(), batch))
    }

    #[inline(never)]
    fn any(&mut self, raw: RawValue<'_>) -> Cell {
        let is_large = matches!(raw, RawValue::Text(bytes) | RawValue::Blob(bytes) if bytes.len() > value::MAX_BYTES);
        if raw == RawValue::Null
            || is_large
            || value::is_garbled(raw)
            || self.has_null_markers && self.collector.is_listed_null(raw)
        {
            return Cell::ABSENT;
        }
        let Collector { symbols, batch, buffer, .. } = &mut *self.collector;
        let text = value::text(raw, buffer).as_bytes();
        Cell::inline(text).unwrap_or_else(|| symbols.enqueue(text, self.cells.len(), batch))
    }
}
