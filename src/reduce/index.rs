//! A relation's rows grouped by a key, so that a look-up is one hash probe.

mod bucket;
mod build;
mod lazy;
mod rows;

use std::ops::Range;

use prefetch_index::prefetch_index;

use self::bucket::{Bucket, SLOTS};
pub(super) use self::lazy::LazyIndex;
pub(crate) use self::rows::{Row, Rows};
use crate::logic::Cell;
use crate::structure::{Layout, Relation, Timing};

/// A copy of the rows without duplicates. Each key is stored once, and the rest of its rows follows
/// in time order. So a probe misses the cache twice, or once if the key has no rows.
#[derive(Debug)]
pub(crate) struct Index {
    shape: Shape,
    /// Their number is a power of two.
    partitions: Vec<Partition>,
}

#[derive(Debug, Clone, Copy)]
struct Shape {
    key_width: usize,
    /// Of a row without its key.
    layout: Layout,
    /// The cells of such a row. There may be none.
    stride: usize,
}

#[derive(Debug)]
struct Partition {
    buckets: Vec<Bucket>,
    /// A hash leads to one of so many buckets. Any after those hold only what has overflowed.
    homes: u64,
    /// The keys in the order of their buckets, each followed by its rows.
    cells: Vec<Cell>,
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

    /// Of a row without its key.
    pub fn layout(&self) -> Layout {
        self.shape.layout
    }

    /// Whether it is too large to stay in the cache.
    pub fn is_large(&self) -> bool {
        self.partitions.len() > 1
    }

    #[inline(always)]
    pub fn rows(&self, key: &[Cell]) -> Rows<'_> {
        let Shape { layout, stride, .. } = self.shape;
        let none = Rows { key: &[], cells: &[], len: 0, stride, time_at: layout.arity };
        let hash = hash(key.iter().copied());
        let partition = self.partition(hash);
        for bucket in &partition.buckets[partition.home(hash)..] {
            let mut candidates = bucket.candidates(hash);
            while candidates != 0 {
                let slot = candidates.trailing_zeros() as usize;
                let group = &partition.cells[self.shape.cells_of(bucket, slot)];
                let (stored, cells) = group.split_at(key.len());
                if stored.iter().zip(key).fold(0, |odd, (a, b)| odd | a.0 ^ b.0) == 0 {
                    return Rows { key: stored, cells, len: bucket.rows(slot).len(), ..none };
                }
                candidates &= candidates - 1;
            }
            if !bucket.has_overflowed {
                break;
            }
        }
        none
    }

    /// Starts to load the bucket of a probe with this hash.
    #[inline]
    pub fn prefetch_bucket(&self, hash: u64) {
        let partition = self.partition(hash);
        prefetch_index(&partition.buckets, partition.home(hash));
    }

    /// Starts to load both ends of the rows that the probe is likely to find.
    #[inline]
    pub fn prefetch_rows(&self, hash: u64) {
        let partition = self.partition(hash);
        let bucket = &partition.buckets[partition.home(hash)];
        let candidates = bucket.candidates(hash);
        let slot = (candidates | 1 << (SLOTS - 1)).trailing_zeros() as usize;
        let cells = self.shape.cells_of(bucket, slot);
        // Without a candidate it loads the first cell, since no branch could be predicted.
        let mask = usize::from(candidates != 0).wrapping_neg();
        prefetch_index(&partition.cells, cells.start & mask);
        prefetch_index(&partition.cells, cells.end.wrapping_sub(1) & mask);
    }

    #[inline]
    fn partition(&self, hash: u64) -> &Partition {
        &self.partitions[partition_number(hash, self.partitions.len())]
    }
}

#[inline]
fn partition_number(hash: u64, partitions: usize) -> usize {
    (hash >> 40) as usize & (partitions - 1)
}

impl Shape {
    fn new(whole: Layout, key_width: usize) -> Self {
        let layout = Layout { arity: whole.arity - key_width, ..whole };
        let has_reach = layout.timing == Timing::Lasting;
        let stride = layout.width() + usize::from(layout.origins) + usize::from(has_reach);
        Self { key_width, layout, stride }
    }

    /// Where a key and its rows are among their partition's cells.
    #[inline]
    fn cells_of(self, bucket: &Bucket, slot: usize) -> Range<usize> {
        let keys = (bucket.earlier_keys as usize + slot) * self.key_width;
        let rows = bucket.rows(slot);
        keys + rows.start * self.stride..keys + self.key_width + rows.end * self.stride
    }
}

impl Partition {
    #[inline]
    fn home(&self, hash: u64) -> usize {
        ((u64::from(hash as u32) * self.homes) >> 32) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Period, Time, TimeSet};
    use crate::structure::Origin;

    #[test]
    fn rows_of_one_key_and_time_keep_the_order_of_the_log() {
        for values in [vec![9, 3, 5], vec![9, 3, 9, 5], (0..100).rev().collect()] {
            let layout = Layout { arity: 2, timing: Timing::Instant, origins: false };
            let block = values.iter().flat_map(|&value| [Cell(1), Cell(value), Cell(7)]).collect();
            let index = Index::build(&Relation::new(layout, vec![block], TimeSet::default()), &[0]);
            let rows = index.rows(&[Cell(1)]);
            let mut distinct = values;
            super::super::simplify::drop_repeats(&mut distinct);
            assert_eq!(
                (0..rows.len()).map(|i| rows.row(i).rest[0].0).collect::<Vec<_>>(),
                distinct
            );
        }
    }

    #[test]
    fn every_key_is_found_and_no_other_where_buckets_overflow() {
        let layout = Layout { arity: 2, timing: Timing::Timeless, origins: false };
        let keys = |count: u64| (0..count).map(|number| [Cell(number / 7), Cell(number % 7)]);
        for count in [0, 1, 11, 12, 100, 70_000] {
            let block = keys(count).chain(keys(count / 2)).flatten().collect();
            let relation = Relation::new(layout, vec![block], TimeSet::default());
            let index = Index::build(&relation, &[0, 1]);
            let mut buckets = index.partitions.iter().flat_map(|it| &it.buckets);
            assert!(count < 70_000 || buckets.any(|it| it.has_overflowed));
            for (number, key) in (0..).zip(keys(2 * count + 1)) {
                assert_eq!(index.rows(&key).len(), usize::from(number < count));
            }
            assert_eq!(Index::build(&relation, &[]).rows(&[]).len(), count as usize);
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
                found.push((rows.row(i).rest[0], index.layout().period(rows.row(i).rest)))
            });
            found.sort_unstable();
            for time in [valid_during.first, time, valid_during.last] {
                assert!(scan(time).iter().eq(&found));
            }
        }
    }
}
