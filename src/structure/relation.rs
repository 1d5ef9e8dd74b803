//! The rows of one predicate, as flat blocks of cells.

use rayon::prelude::*;

use crate::logic::{Cell, Period, Time, TimeSet};

/// Which times a row has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Timing {
    /// One cell: the time.
    Instant,
    /// Two cells: the first and the last time, both included.
    Lasting,
    Timeless,
}

/// The cells of a row: the arguments, then the times, then optionally its [`Origin`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Layout {
    pub arity: usize,
    pub timing: Timing,
    pub origins: bool,
}

/// Finds a row again in its source: the rowid, or the row's position where it has none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Origin(pub i64);

impl Origin {
    /// Marks a row that stands for an auditor's answer.
    pub const ANSWER: Self = Self(i64::MIN);
}

impl Layout {
    /// The number of cells for arguments and times.
    #[inline]
    pub fn width(self) -> usize {
        self.arity
            + match self.timing {
                Timing::Instant => 1,
                Timing::Lasting => 2,
                Timing::Timeless => 0,
            }
    }

    /// The cells per row. A row with nothing to hold has one unused cell.
    #[inline]
    pub fn stride(self) -> usize {
        (self.width() + usize::from(self.origins)).max(1)
    }

    /// The times at which `row` holds.
    #[inline]
    pub fn period(self, row: &[Cell]) -> Period {
        match self.timing {
            Timing::Instant => Period::at(row[self.arity].time()),
            Timing::Lasting => Period::new(row[self.arity].time(), row[self.arity + 1].time()),
            Timing::Timeless => Period::ALWAYS,
        }
    }

    pub fn origin(self, row: &[Cell]) -> Option<Origin> {
        self.origins.then(|| Origin(row[self.width()].int()))
    }

    /// Appends one row.
    pub fn push(self, block: &mut Vec<Cell>, args: &[Cell], period: Period, origin: Origin) {
        let end = block.len() + self.stride();
        block.extend_from_slice(args);
        block.extend(&[period.first, period.last].map(Cell::of_time)[..self.width() - self.arity]);
        block.resize(end, Cell::of_int(if self.origins { origin.0 } else { 0 }));
    }
}

/// Rows, duplicates included, and the times at which an absent row means unknown.
///
/// `Instant` rows are in time order, and the rows of one time are in one block.
#[derive(Debug, Clone)]
pub(crate) struct Relation {
    layout: Layout,
    blocks: Vec<Vec<Cell>>,
    incomplete: TimeSet,
}

impl Relation {
    /// A good number of rows for one block.
    pub const BLOCK_ROWS: usize = 1 << 15;

    /// `incomplete` is as declared, without regard to the horizon. For a timeless relation it is
    /// all times or none.
    pub fn new(layout: Layout, mut blocks: Vec<Vec<Cell>>, incomplete: TimeSet) -> Self {
        blocks.retain(|block| !block.is_empty());
        let mut relation = Self { layout, blocks, incomplete };
        if layout.timing == Timing::Instant {
            relation.put_in_time_order();
            relation.keep_times_together();
        }
        relation
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    pub fn blocks(&self) -> &[Vec<Cell>] {
        &self.blocks
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &[Cell]> {
        self.blocks.iter().flat_map(|block| block.chunks_exact(self.layout.stride()))
    }

    pub fn len(&self) -> usize {
        self.blocks.iter().map(Vec::len).sum::<usize>() / self.layout.stride()
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn incomplete(&self) -> &TimeSet {
        &self.incomplete
    }

    /// The declared start of its source, or [`Time::MIN`] if it has none.
    pub fn complete_from(&self) -> Time {
        match self.incomplete.periods().first() {
            Some(&Period { first: Time::MIN, last }) if last != Time::MAX => last.plus(1),
            _ => Time::MIN,
        }
    }

    /// From the first to the last time of `Instant` rows.
    pub fn extent(&self) -> Option<Period> {
        let first = self.rows().next()?;
        let last = self.rows().next_back()?;
        Some(Period::new(self.layout.period(first).first, self.layout.period(last).last))
    }

    /// The `Instant` rows within `period`, block by block.
    pub fn blocks_within(&self, period: Period) -> impl Iterator<Item = &[Cell]> {
        self.blocks
            .iter()
            .map(move |block| {
                let end = self.cells_while(block, |time| time <= period.last);
                &block[self.cells_while(block, |time| time < period.first).min(end)..end]
            })
            .filter(|rows| !rows.is_empty())
    }

    /// Drops the `Instant` rows that are later than `horizon`.
    pub(crate) fn truncate(&mut self, horizon: Time) {
        let mut blocks = std::mem::take(&mut self.blocks);
        for block in &mut blocks {
            block.truncate(self.cells_while(block, |time| time <= horizon));
        }
        blocks.retain(|block| !block.is_empty());
        self.blocks = blocks;
    }

    /// The number of cells in the leading rows of `block` whose time passes `test`.
    fn cells_while(&self, block: &[Cell], test: impl Fn(Time) -> bool) -> usize {
        let stride = self.layout.stride();
        let mut low = 0;
        let mut high = block.len() / stride;
        while low < high {
            let middle = (low + high) / 2;
            if test(block[middle * stride + self.layout.arity].time()) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low * stride
    }

    fn times<'a>(&self, block: &'a [Cell]) -> impl DoubleEndedIterator<Item = Time> + use<'a> {
        block[self.layout.arity..].iter().step_by(self.layout.stride()).map(|cell| cell.time())
    }

    /// Sorts only the runs of blocks that need it: in most logs few do, such as those of a repeated hour.
    fn put_in_time_order(&mut self) {
        let inspect = |block: &Vec<Cell>| {
            let mut extent = Period::NEVER;
            let mut is_sorted = true;
            for time in self.times(block) {
                is_sorted &= extent.last <= time;
                extent = extent.hull(Period::at(time));
            }
            (extent, is_sorted)
        };
        let extents: Vec<(Period, bool)> = self.blocks.par_iter().map(inspect).collect();
        // Runs of blocks that do not overlap in time, each with its last time and whether it is sorted.
        let mut runs: Vec<(Vec<Vec<Cell>>, Time, bool)> = Vec::new();
        for (block, (extent, is_sorted)) in
            std::mem::take(&mut self.blocks).into_iter().zip(extents)
        {
            let mut run = (vec![block], extent.last, is_sorted);
            while let Some((mut blocks, last, _)) = runs.pop_if(|earlier| earlier.1 > extent.first)
            {
                blocks.append(&mut run.0);
                run = (blocks, last.max(run.1), false);
            }
            runs.push(run);
        }
        let ordered =
            |(blocks, _, is_sorted)| if is_sorted { blocks } else { self.sorted_by_time(blocks) };
        self.blocks = runs.into_par_iter().flat_map_iter(ordered).collect();
    }

    /// A sample sort: rows are dealt into ranges of time, and each range is sorted in cache.
    fn sorted_by_time(&self, mut blocks: Vec<Vec<Cell>>) -> Vec<Vec<Cell>> {
        let stride = self.layout.stride();
        let time_at = self.layout.arity;
        let mut sample: Vec<Time> =
            blocks.iter().flat_map(|block| self.times(block).step_by(509)).collect();
        sample.sort_unstable();
        let splitters: Vec<Time> = sample.into_iter().step_by(64).skip(1).collect();
        let share = blocks.len().div_ceil(rayon::current_num_threads());
        let deal = |blocks: &mut [Vec<Cell>]| {
            let mut ranges = vec![Vec::new(); splitters.len() + 1];
            for block in blocks {
                for row in std::mem::take(block).chunks_exact(stride) {
                    let time = row[time_at].time();
                    ranges[splitters.partition_point(|&s| s < time)].extend_from_slice(row);
                }
            }
            ranges
        };
        let mut dealt: Vec<Vec<Vec<Cell>>> = blocks.par_chunks_mut(share).map(deal).collect();
        let ranges: Vec<Vec<Vec<Cell>>> = (0..=splitters.len())
            .map(|range| dealt.iter_mut().map(|hand| std::mem::take(&mut hand[range])).collect())
            .collect();
        let sort = |pieces: Vec<Vec<Cell>>| {
            let rows = pieces.iter().flat_map(|piece| piece.chunks_exact(stride));
            let mut rows: Vec<(Time, &[Cell])> =
                rows.map(|row| (row[time_at].time(), row)).collect();
            rows.sort_by_key(|(time, _)| *time);
            let mut block = Vec::with_capacity(rows.len() * stride);
            rows.iter().for_each(|(_, row)| block.extend_from_slice(row));
            block
        };
        ranges.into_par_iter().map(sort).filter(|block| !block.is_empty()).collect()
    }

    fn keep_times_together(&mut self) {
        let mut blocks: Vec<Vec<Cell>> = Vec::with_capacity(self.blocks.len());
        for mut block in std::mem::take(&mut self.blocks) {
            if let Some(previous) = blocks.last_mut() {
                let seam = self.times(previous).next_back();
                let shared = self.cells_while(&block, |time| Some(time) == seam);
                if shared > 0 && shared < block.len() {
                    previous.reserve_exact(shared);
                }
                previous.extend(block.drain(..shared));
            }
            if !block.is_empty() {
                blocks.push(block);
            }
        }
        self.blocks = blocks;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_that_overlap_anywhere_are_put_in_order() {
        let layout = Layout { arity: 0, timing: Timing::Instant, origins: false };
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut times: Vec<i64> = (0..40).map(|time| time / 2).collect();
            (0..random.u32(..3)).for_each(|_| times[random.usize(..40)] = random.i64(0..20));
            let blocks = times.chunks(5).map(|it| it.iter().copied().map(Cell::of_int).collect());
            let relation = Relation::new(layout, blocks.collect(), TimeSet::default());
            times.sort_unstable();
            assert!(relation.rows().map(|row| row[0].int()).eq(times));
        }
    }

    #[test]
    fn rows_are_sorted_and_a_time_stays_in_one_block() {
        let layout = Layout { arity: 1, timing: Timing::Instant, origins: false };
        let row = |i: i64| [Cell::of_int(i), Cell::of_int(i * 7919 % 1000 - 500)];
        let blocks = (0..100).map(|b| (b * 1000..(b + 1) * 1000).flat_map(row).collect()).collect();
        let relation = Relation::new(layout, blocks, TimeSet::default());
        assert_eq!(relation.len(), 100_000);
        assert!(relation.rows().map(|row| row[1].time()).is_sorted());
        let rows_at_zero: Vec<_> = relation.blocks_within(Period::at(Time(0))).collect();
        assert_eq!(rows_at_zero.iter().map(|rows| rows.len() / 2).collect::<Vec<_>>(), [100]);
    }
}
