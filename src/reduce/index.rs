//! A relation's rows grouped by a key, so that a look-up is one hash probe.

mod build;
mod lazy;

use std::ops::Range;

use prefetch_index::prefetch_index;

pub(super) use self::lazy::LazyIndex;
use crate::logic::{Cell, Direction, Period, Time};
use crate::structure::{Layout, Relation};

/// A copy of the rows without duplicates, each with its key arguments moved to the front. The rows
/// of one key lie together in time order, so a probe misses the cache twice at most.
#[derive(Debug)]
pub(crate) struct Index {
    layout: Layout,
    stride: usize,
    partitions: Vec<Partition>,
}

#[derive(Debug, Default)]
struct Partition {
    /// The first row of each hash bucket, and then the end of the last. Buckets are a power of two.
    starts: Vec<u32>,
    cells: Vec<Cell>,
    /// For lasting rows: see [`Rows::reach`].
    reach: Vec<Time>,
}

/// The rows of one key, in order of their first time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rows<'a> {
    cells: &'a [Cell],
    /// Read as a binary tree whose root is the middle row: the latest time that any row under each
    /// node lasts to.
    reach: &'a [Time],
    len: usize,
    stride: usize,
    time_at: usize,
}

#[inline]
pub(super) fn hash(key: impl IntoIterator<Item = Cell>) -> u64 {
    let mix = |word: u64| {
        let product = u128::from(word) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    };
    mix(key.into_iter().fold(0x243f_6a88_85a3_08d3, |state, cell| mix(state ^ cell.0)))
}

impl Index {
    /// About how much memory an index over `relation` takes: its rows, and a word more for each.
    pub fn estimated_bytes(relation: &Relation) -> u64 {
        (relation.len() * (relation.layout().stride() + 1) * size_of::<Cell>()) as u64
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Whether it is too large to stay in the cache.
    pub fn is_large(&self) -> bool {
        self.partitions.len() > 1
    }

    #[inline(always)]
    pub fn rows(&self, key: &[Cell]) -> Rows<'_> {
        let (partition, bucket) = self.locate(hash(key.iter().copied()));
        let mut start = partition.starts[bucket] as usize;
        let mut end = partition.starts[bucket + 1] as usize;
        let key_of = |row: usize| &partition.cells[row * self.stride..][..key.len()];
        let matches =
            |row: usize| key_of(row).iter().zip(key).fold(0, |odd, (a, b)| odd | a.0 ^ b.0) == 0;
        if end - start <= 8 {
            while start < end && !matches(start) {
                start += 1;
            }
            while start + 1 < end && !matches(end - 1) {
                end -= 1;
            }
        } else {
            if !matches(start) {
                start = partition_point(start..end, |row| key_of(row) < key);
            }
            if !matches(end - 1) {
                end = partition_point(start..end, matches);
            }
        }
        Rows {
            cells: &partition.cells[start * self.stride..end * self.stride],
            reach: partition.reach.get(start..end).unwrap_or_default(),
            len: end - start,
            stride: self.stride,
            time_at: self.layout.arity,
        }
    }

    /// Starts to load the place where a probe with this hash finds its bucket.
    #[inline]
    pub fn prefetch_bucket(&self, hash: u64) {
        let (partition, bucket) = self.locate(hash);
        prefetch_index(&partition.starts, bucket);
    }

    /// Starts to load the ends of that bucket.
    #[inline]
    pub fn prefetch_rows(&self, hash: u64) {
        let (partition, bucket) = self.locate(hash);
        let [start, end] =
            [bucket, bucket + 1].map(|at| partition.starts[at] as usize * self.stride);
        prefetch_index(&partition.cells, start);
        prefetch_index(&partition.cells, end.saturating_sub(1));
    }

    #[inline]
    fn locate(&self, hash: u64) -> (&Partition, usize) {
        let partition = &self.partitions[(hash >> 40) as usize & (self.partitions.len() - 1)];
        (partition, hash as usize & (partition.starts.len() - 2))
    }
}

#[inline]
fn partition_point(mut range: Range<usize>, test: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        if test(middle) {
            range.start = middle + 1;
        } else {
            range.end = middle;
        }
    }
    range.start
}

impl<'a> Rows<'a> {
    pub fn len(self) -> usize {
        self.len
    }

    #[inline]
    pub fn row(self, i: usize) -> &'a [Cell] {
        &self.cells[i * self.stride..][..self.stride]
    }

    /// The time of an instant row, or the first of a lasting one.
    #[inline]
    pub fn time(self, i: usize) -> Time {
        self.cells[i * self.stride + self.time_at].time()
    }

    /// The last time of a lasting row.
    pub fn last_time(self, i: usize) -> Time {
        self.row(i)[self.time_at + 1].time()
    }

    /// The positions of the rows whose (first) time is in `period`.
    #[inline]
    pub fn starting_within(self, period: Period) -> Range<usize> {
        let start = partition_point(0..self.len, |i| self.time(i) < period.first);
        start..partition_point(start..self.len, |i| self.time(i) <= period.last)
    }

    /// The first time in `period`, going in `direction`, at which a row starts.
    #[inline]
    pub fn nearest(self, period: Period, direction: Direction) -> Option<Time> {
        let position = match direction {
            Direction::Past => {
                partition_point(0..self.len, |i| self.time(i) <= period.last).checked_sub(1)?
            }
            Direction::Future => partition_point(0..self.len, |i| self.time(i) < period.first),
        };
        (position < self.len).then(|| self.time(position)).filter(|&time| period.contains(time))
    }

    /// Calls `visit` with the position of each lasting row that holds at `time`, and returns the
    /// period over which just the same rows hold.
    pub fn holding_at(self, time: Time, visit: &mut impl FnMut(usize)) -> Period {
        let mut valid_during = Period::ALWAYS;
        self.stab(0..self.len, time, &mut valid_during, visit);
        valid_during
    }

    fn stab(
        self,
        nodes: Range<usize>,
        time: Time,
        valid_during: &mut Period,
        visit: &mut impl FnMut(usize),
    ) {
        if nodes.is_empty() {
            return;
        }
        let root = nodes.start + nodes.len() / 2;
        if self.reach[root] < time {
            valid_during.first = valid_during.first.max(self.reach[root].plus(1));
            return;
        }
        self.stab(nodes.start..root, time, valid_during, visit);
        let period = Period::new(self.time(root), self.row(root)[self.time_at + 1].time());
        if period.first > time {
            valid_during.last = valid_during.last.min(period.first.plus(-1));
            return;
        }
        if period.last < time {
            valid_during.first = valid_during.first.max(period.last.plus(1));
        } else {
            *valid_during = valid_during.intersect(period);
            visit(root);
        }
        self.stab(root + 1..nodes.end, time, valid_during, visit);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::TimeSet;
    use crate::structure::{Origin, Relation, Timing};

    #[test]
    fn rows_of_one_key_and_time_keep_the_order_of_the_log() {
        for values in [vec![9, 3, 5], vec![9, 3, 9, 5], (0..100).rev().collect()] {
            let layout = Layout { arity: 2, timing: Timing::Instant, origins: false };
            let block = values.iter().flat_map(|&value| [Cell(1), Cell(value), Cell(7)]).collect();
            let index = Index::build(&Relation::new(layout, vec![block], TimeSet::default()), &[0]);
            let rows = index.rows(&[Cell(1)]);
            let mut distinct = values;
            super::super::simplify::drop_repeats(&mut distinct);
            assert_eq!((0..rows.len()).map(|i| rows.row(i)[1].0).collect::<Vec<_>>(), distinct);
        }
    }

    #[test]
    fn probes_agree_with_a_scan() {
        let mut random = fastrand::Rng::with_seed(1);
        let layout = Layout { arity: 2, timing: Timing::Lasting, origins: true };
        let mut block = Vec::new();
        for origin in 0..20_000 {
            let key = if random.bool() { 0 } else { random.u64(0..3000) };
            let first = Time(random.i64(-5000..5000));
            let period = Period::new(first, first.plus(random.i64(0..9)));
            layout.push(&mut block, &[Cell(random.u64(0..2)), Cell(key)], period, Origin(origin));
        }
        let relation = Relation::new(layout, vec![block], TimeSet::default());
        let index = Index::build(&relation, &[1]);
        for key in (0..40).flat_map(|key| [0, key * 80]).map(Cell) {
            let scan = |time| {
                let holding =
                    relation.rows().filter(|r| r[1] == key && layout.period(r).contains(time));
                holding
                    .map(|row| (row[0], layout.period(row)))
                    .collect::<std::collections::BTreeSet<_>>()
            };
            let rows = index.rows(&[key]);
            let time = Time(random.i64(-5000..5000));
            let mut found = Vec::new();
            let valid_during = rows.holding_at(time, &mut |i| {
                found.push((rows.row(i)[1], layout.period(rows.row(i))))
            });
            found.sort_unstable();
            for time in [valid_during.first, time, valid_during.last] {
                assert!(scan(time).iter().eq(&found));
            }
        }
    }
}
