//! Builds an index on all cores, in pieces that fit the cache.

use std::cmp::Ordering;
use std::slice::ChunksExactMut;

use rayon::prelude::*;

use super::{Index, Partition, hash};
use crate::logic::{Cell, Time};
use crate::reduce::instances::InstanceSet;
use crate::structure::{Layout, Relation, Timing};

/// A partition of about this many rows is built inside the cache.
const PARTITION_ROWS: usize = 1 << 14;
const MOST_PARTITIONS: usize = 1 << 10;
/// Past this many, a bucket is sorted by other means than insertion.
const MOST_STEPS: usize = 32;

impl Index {
    /// `key` lists argument positions in rising order.
    pub fn build(relation: &Relation, key: &[usize]) -> Self {
        let layout = relation.layout();
        let stride = relation.layout().stride();
        let build = |scratch: &mut Vec<Cell>, cells: Vec<Cell>| {
            scratch.clear();
            scratch.extend_from_slice(&cells);
            match stride {
                // A stride that is a constant lets the loops unroll.
                2 => Partition::build(scratch, cells, layout, 2, key.len()),
                3 => Partition::build(scratch, cells, layout, 3, key.len()),
                4 => Partition::build(scratch, cells, layout, 4, key.len()),
                _ => Partition::build(scratch, cells, layout, stride, key.len()),
            }
        };
        let partitions =
            partition_rows(relation, key).into_par_iter().map_init(Vec::new, build).collect();
        Self { layout, stride, partitions }
    }
}

/// Copies the rows, key first, into partitions by the key's hash. Counting them beforehand lets
/// every thread write straight to their final place, so that there is never a second copy.
fn partition_rows(relation: &Relation, key: &[usize]) -> Vec<Vec<Cell>> {
    let stride = relation.layout().stride();
    let rest = (0..stride).filter(|column| !key.contains(column));
    let order: Vec<usize> = key.iter().copied().chain(rest).collect();
    let count = (relation.len() / PARTITION_ROWS).next_power_of_two().min(MOST_PARTITIONS);
    let partition_of =
        |row: &[Cell]| (hash(key.iter().map(|&column| row[column])) >> 40) as usize & (count - 1);
    let share = relation.blocks().len().div_ceil(rayon::current_num_threads()).max(1);
    let measure = |blocks: &[Vec<Cell>]| {
        let mut lengths = vec![0; count];
        for block in blocks {
            block.chunks_exact(stride).for_each(|row| lengths[partition_of(row)] += stride);
        }
        lengths
    };
    let lengths: Vec<Vec<usize>> = relation.blocks().par_chunks(share).map(measure).collect();
    let blank = |partition: usize| vec![Cell(0); lengths.iter().map(|it| it[partition]).sum()];
    let mut partitions: Vec<Vec<Cell>> = (0..count).into_par_iter().map(blank).collect();

    // For each thread, its part of each partition.
    let mut rooms: Vec<Vec<ChunksExactMut<'_, Cell>>> =
        lengths.iter().map(|_| Vec::new()).collect();
    for (partition, cells) in partitions.iter_mut().enumerate() {
        let mut cells = &mut cells[..];
        for (room, lengths) in rooms.iter_mut().zip(&lengths) {
            let (part, rest) = cells.split_at_mut(lengths[partition]);
            room.push(part.chunks_exact_mut(stride));
            cells = rest;
        }
    }
    relation.blocks().par_chunks(share).zip(rooms).for_each(|(blocks, mut room)| {
        for block in blocks {
            for row in block.chunks_exact(stride) {
                if let Some(place) = room[partition_of(row)].next() {
                    place.iter_mut().zip(&order).for_each(|(cell, &column)| *cell = row[column]);
                }
            }
        }
    });
    partitions
}

impl Partition {
    /// Sorts `rows` into `cells`, which is as long.
    #[inline(always)]
    fn build(
        rows: &[Cell],
        mut cells: Vec<Cell>,
        layout: Layout,
        stride: usize,
        key_width: usize,
    ) -> Self {
        let buckets = (rows.len() / stride).next_power_of_two().min(1 << 24);
        let bucket_of =
            |row: &[Cell]| hash(row[..key_width].iter().copied()) as u32 & (buckets as u32 - 1);
        let row_buckets: Vec<u32> = rows.chunks_exact(stride).map(bucket_of).collect();

        // A counting sort. Each bucket's start moves along as it fills, and ends up at its end.
        let mut starts = vec![0_u32; buckets + 1];
        row_buckets.iter().for_each(|&bucket| starts[bucket as usize + 1] += 1);
        (0..buckets).for_each(|bucket| starts[bucket + 1] += starts[bucket]);
        for (row, bucket) in rows.chunks_exact(stride).zip(row_buckets) {
            let start = &mut starts[bucket as usize];
            cells[*start as usize * stride..][..stride].copy_from_slice(row);
            *start += 1;
        }

        let mut from = 0;
        let mut kept = 0;
        let mut scratch = Vec::new();
        for start in &mut starts[..buckets] {
            let to = std::mem::replace(start, kept as u32) as usize;
            let mut rows = to - from;
            if rows > 1 {
                let bucket = &mut cells[from * stride..to * stride];
                rows = sort_and_dedup(bucket, layout, stride, key_width, &mut scratch);
            }
            if kept < from {
                cells.copy_within(from * stride..(from + rows) * stride, kept * stride);
            }
            from = to;
            kept += rows;
        }
        starts[buckets] = kept as u32;
        cells.truncate(kept * stride);

        let mut reach = Vec::new();
        if layout.timing == Timing::Lasting {
            let rows: Vec<&[Cell]> = cells.chunks_exact(stride).collect();
            for group in rows.chunk_by(|a, b| a[..key_width] == b[..key_width]) {
                let start = reach.len();
                reach.extend(group.iter().map(|row| layout.period(row).last));
                spread_reach(&mut reach[start..]);
            }
        }
        Self { starts, cells, reach }
    }
}

/// Sorts a bucket by key and time, moves the first of each distinct row to its front, and counts
/// those. Ties keep the log's order, since the order of interned cells differs from run to run.
#[inline(always)]
fn sort_and_dedup(
    bucket: &mut [Cell],
    layout: Layout,
    stride: usize,
    key_width: usize,
    scratch: &mut Vec<Cell>,
) -> usize {
    let width = layout.width();
    let rows = bucket.len() / stride;
    let compare = |a: &[Cell], b: &[Cell]| {
        a[..key_width].cmp(&b[..key_width]).then_with(|| layout.period(a).cmp(&layout.period(b)))
    };
    // Rows come in time order, so most buckets need no more than an insertion sort gives them.
    let mut steps = 0;
    let mut needs_sort = false;
    'insertion: for next in 1..rows {
        let mut place = next;
        for earlier in (0..next).rev() {
            let (before, after) = bucket.split_at_mut(place * stride);
            let left = &mut before[earlier * stride..][..stride];
            let right = &mut after[..stride];
            match compare(left, right) {
                Ordering::Less => break,
                Ordering::Equal if steps < MOST_STEPS && left[..width] != right[..width] => {}
                Ordering::Greater if steps < MOST_STEPS => {
                    left.swap_with_slice(right);
                    place = earlier;
                }
                _ => {
                    needs_sort = true;
                    break 'insertion;
                }
            }
            steps += 1;
        }
    }
    if !needs_sort {
        return rows;
    }
    scratch.clear();
    scratch.extend_from_slice(bucket);
    let mut sorted: Vec<&[Cell]> = scratch.chunks_exact(stride).collect();
    sorted.sort_by(|a, b| compare(a, b));
    let mut kept = 0;
    for ties in sorted.chunk_by(|a, b| compare(a, b).is_eq()) {
        let mut seen = InstanceSet::new(width);
        for row in ties.iter().filter(|row| ties.len() == 1 || seen.insert(&row[..width])) {
            bucket[kept * stride..][..stride].copy_from_slice(row);
            kept += 1;
        }
    }
    kept
}

fn spread_reach(lasts: &mut [Time]) -> Time {
    let (left, rest) = lasts.split_at_mut(lasts.len() / 2);
    let Some((root, right)) = rest.split_first_mut() else { return Time::MIN };
    *root = (*root).max(spread_reach(left)).max(spread_reach(right));
    *root
}
