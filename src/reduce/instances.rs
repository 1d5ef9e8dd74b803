//! A set of equally long rows of cells, cheap while it is small.

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::index::hash;
use crate::logic::Cell;

/// Up to this many rows are compared one by one.
const FEW: usize = 8;

pub(super) struct InstanceSet {
    width: usize,
    len: usize,
    cells: SmallVec<[Cell; 16]>,
    /// A bit for each row, by a cheap hash. Most new rows find theirs unset, and need no comparing.
    marks: u64,
    /// Row numbers, once there are more than a few.
    table: HashTable<usize>,
}

impl InstanceSet {
    pub fn new(width: usize) -> Self {
        Self { width, len: 0, marks: 0, cells: SmallVec::new(), table: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// In the order of insertion.
    pub fn row(&self, place: usize) -> &[Cell] {
        &self.cells[place * self.width..][..self.width]
    }

    #[inline]
    pub fn clear(&mut self) {
        self.cells.clear();
        self.marks = 0;
        if std::mem::take(&mut self.len) >= FEW {
            self.table = HashTable::new();
        }
    }

    /// Whether `instance` is new.
    #[inline]
    pub fn insert(&mut self, instance: &[Cell]) -> bool {
        let Self { width, len, cells, marks, table } = self;
        let row = |i: usize| &cells[i * *width..][..*width];
        let hash_of = |row: &[Cell]| hash(row.iter().copied());
        if *len < FEW {
            let mixed = instance.iter().fold(0, |all: u64, cell| all.rotate_left(7) ^ cell.0);
            let mark = 1 << (mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 58);
            let is_marked = std::mem::replace(marks, *marks | mark) & mark != 0;
            if is_marked && (0..*len).any(|i| row(i) == instance) {
                return false;
            }
        } else {
            for i in table.len()..*len {
                table.insert_unique(hash_of(row(i)), i, |&i| hash_of(row(i)));
            }
            if table.find(hash_of(instance), |&i| row(i) == instance).is_some() {
                return false;
            }
        }
        instance.iter().for_each(|&cell| cells.push(cell));
        *len += 1;
        true
    }
}
