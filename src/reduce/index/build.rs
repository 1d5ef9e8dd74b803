//! Builds an index on all cores, in pieces that fit the cache.

use std::slice::ChunksExactMut;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rayon::prelude::*;

use super::bucket::{Bucket, SLOTS, USUAL_KEYS};
use super::{Index, Partition, Shape, hash, partition_number};
use crate::logic::{Cell, Time};
use crate::reduce::instances::InstanceSet;
use crate::structure::{Relation, Timing};

/// A partition of about this many rows is built inside the cache.
const PARTITION_ROWS: usize = 1 << 14;
const MOST_PARTITIONS: usize = 1 << 10;

/// The rows of one partition, grouped by key. A thread uses one for all of its partitions.
#[derive(Default)]
struct Groups {
    /// Positions in `keys`.
    table: HashTable<u32>,
    keys: Vec<Key>,
    /// For each row, its position in `keys`.
    row_keys: Vec<u32>,
    /// The numbers of the rows, a key at a time, and for each key in the order given.
    members: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Key {
    hash: u64,
    first_row: u32,
    rows: u32,
    /// Where its rows end in `members`.
    end: u32,
}

impl Index {
    /// `key` lists argument positions in rising order.
    pub fn build(relation: &Relation, key: &[usize]) -> Self {
        let shape = Shape::new(relation.layout(), key.len());
        let build = |groups: &mut Groups, rows: Vec<Cell>| {
            // Widths that are constants let the loops unroll.
            match (relation.layout().stride(), key.len()) {
                (2, 1) => Partition::build(groups, &rows, 2, 1, shape),
                (3, 1) => Partition::build(groups, &rows, 3, 1, shape),
                (3, 2) => Partition::build(groups, &rows, 3, 2, shape),
                (4, 1) => Partition::build(groups, &rows, 4, 1, shape),
                (4, 2) => Partition::build(groups, &rows, 4, 2, shape),
                (stride, key_width) => Partition::build(groups, &rows, stride, key_width, shape),
            }
        };
        let partitions = partition_rows(relation, key).into_par_iter();
        Self { shape, partitions: partitions.map_init(Groups::default, build).collect() }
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
        |row: &[Cell]| partition_number(hash(key.iter().map(|&column| row[column])), count);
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

impl Groups {
    #[inline(always)]
    fn fill(&mut self, rows: &[Cell], stride: usize, key_width: usize) {
        let Self { table, keys, row_keys, members } = self;
        table.clear();
        table.reserve((rows.len() / stride).min(2 * PARTITION_ROWS), |_| 0);
        keys.clear();
        row_keys.clear();
        for (first_row, row) in (0..).zip(rows.chunks_exact(stride)) {
            let key = &row[..key_width];
            let hash = hash(key.iter().copied());
            let is_same = |&it: &u32| {
                rows[keys[it as usize].first_row as usize * stride..][..key_width] == *key
            };
            let place = match table.entry(hash, is_same, |&it| keys[it as usize].hash) {
                Entry::Occupied(entry) => *entry.get(),
                Entry::Vacant(entry) => {
                    keys.push(Key { hash, first_row, rows: 0, end: 0 });
                    *entry.insert(keys.len() as u32 - 1).get()
                }
            };
            keys[place as usize].rows += 1;
            row_keys.push(place);
        }

        // A counting sort. Each key's `end` begins at its start, and moves along as it fills.
        let mut total = 0;
        for key in keys.iter_mut() {
            key.end = total;
            total += key.rows;
        }
        members.resize(row_keys.len(), 0);
        for (row, &key) in (0..).zip(&*row_keys) {
            let end = &mut keys[key as usize].end;
            members[*end as usize] = row;
            *end += 1;
        }
    }
}

impl Partition {
    /// `rows` have their keys first.
    #[inline(always)]
    fn build(
        groups: &mut Groups,
        rows: &[Cell],
        stride: usize,
        key_width: usize,
        shape: Shape,
    ) -> Self {
        groups.fill(rows, stride, key_width);
        let Groups { keys, members, .. } = groups;
        let homes = keys.len() / USUAL_KEYS + 1;
        let mut partition = Self {
            buckets: vec![Bucket::default(); homes],
            homes: homes as u64,
            cells: Vec::with_capacity(keys.len() * key_width + members.len() * shape.stride),
        };
        let placed = partition.place(keys);
        let Self { buckets, cells, .. } = &mut partition;
        let Shape { layout, .. } = shape;
        let is_lasting = layout.timing == Timing::Lasting;
        let rest = |row: u32| &rows[row as usize * stride..][key_width..stride];
        let period = |row: &u32| layout.period(rest(*row));
        let mut seen = InstanceSet::new(layout.width());
        let mut kept_keys = 0;
        let mut kept_rows = 0;
        for (bucket, (count, slots)) in buckets.iter_mut().zip(placed) {
            bucket.earlier_keys = kept_keys;
            bucket.starts[0] = kept_rows;
            kept_keys += count as u32;
            for (slot, &key) in slots[..count].iter().enumerate() {
                let Key { first_row, rows: size, end, .. } = keys[key as usize];
                cells.extend_from_slice(&rows[first_row as usize * stride..][..key_width]);
                let start = cells.len();
                let mut keep = |row: u32| {
                    // A row with nothing to hold has an unused cell.
                    if shape.stride > 0 {
                        rest(row).iter().for_each(|&cell| cells.push(cell));
                    }
                    if is_lasting {
                        cells.push(Cell::of_time(period(&row).last));
                    }
                    kept_rows += 1;
                };
                if size == 1 {
                    keep(first_row);
                } else {
                    // Instant rows come in time order. Ties keep the log's order, since the order of
                    // interned cells differs from run to run.
                    let group = &mut members[(end - size) as usize..end as usize];
                    if is_lasting {
                        group.sort_by_key(period);
                    }
                    for ties in group.chunk_by(|a, b| period(a) == period(b)) {
                        if let [only] = *ties {
                            keep(only);
                            continue;
                        }
                        seen.clear();
                        let is_new = |row: &u32| seen.insert(&rest(*row)[..layout.width()]);
                        ties.iter().copied().filter(is_new).for_each(&mut keep);
                    }
                    if is_lasting {
                        spread_reach(&mut cells[start..], shape.stride);
                    }
                }
                bucket.starts[slot + 1] = kept_rows;
            }
        }
        partition
    }

    /// Gives each key a slot. Returns, for each bucket, how many keys it has and their positions.
    fn place(&mut self, keys: &[Key]) -> Vec<(usize, [u32; SLOTS])> {
        let mut placed = vec![(0, [0; SLOTS]); self.buckets.len()];
        for (position, key) in (0..).zip(keys) {
            let mut number = self.home(key.hash);
            while placed[number].0 == SLOTS {
                self.buckets[number].has_overflowed = true;
                number += 1;
                if number == placed.len() {
                    placed.push(Default::default());
                    self.buckets.push(Bucket::default());
                }
            }
            let (count, slots) = &mut placed[number];
            self.buckets[number].set_key(*count, key.hash);
            slots[*count] = position;
            *count += 1;
        }
        placed
    }
}

/// Turns each row's last cell from its own last time into its reach, and returns the root's.
fn spread_reach(rows: &mut [Cell], stride: usize) -> Time {
    if rows.is_empty() {
        return Time::MIN;
    }
    let (left, rest) = rows.split_at_mut(rows.len() / stride / 2 * stride);
    let (root, right) = rest.split_at_mut(stride);
    let below = spread_reach(left, stride).max(spread_reach(right, stride));
    let reach = root[stride - 1].time().max(below);
    root[stride - 1] = Cell::of_time(reach);
    reach
}
