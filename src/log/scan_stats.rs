//! Counts and examples gathered during a scan, for warnings and for inferring formats.

use serde::{Deserialize, Serialize};

use crate::formats::{NumberNotes, TimeNotes};
use crate::logic::Time;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct ScanStats {
    /// The rows that passed the filter.
    pub matched: u64,
    /// Rows that lack a value.
    pub left_out: Occurrences,
    /// States that end before they begin.
    pub reversed: Occurrences,
    /// Cells that are not UTF-8.
    pub garbled: Occurrences,
    /// The latest Event time, and the origin of its first row.
    pub latest: Option<(Time, i64)>,
    /// One for each column.
    pub notes: Vec<FormatNotes>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Occurrences {
    pub count: u64,
    /// The origin and the column of the first.
    pub first: Option<(i64, usize)>,
}

/// What a column's cells reveal about their format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct FormatNotes {
    pub times: TimeNotes,
    pub numbers: NumberNotes,
}

impl ScanStats {
    /// Adds the statistics of the rows that follow.
    pub fn merge(&mut self, later: &Self) {
        self.matched += later.matched;
        self.left_out.merge(later.left_out);
        self.reversed.merge(later.reversed);
        self.garbled.merge(later.garbled);
        if later.latest.map(|(time, _)| time) > self.latest.map(|(time, _)| time) {
            self.latest = later.latest;
        }
        FormatNotes::merge_columns(&mut self.notes, &later.notes);
    }

    /// The number of rows that were kept.
    pub fn rows(&self) -> u64 {
        self.matched - self.left_out.count - self.reversed.count
    }
}

impl Occurrences {
    pub fn add(&mut self, origin: i64, column: usize) {
        self.merge(Self { count: 1, first: Some((origin, column)) });
    }

    fn merge(&mut self, later: Self) {
        self.count += later.count;
        self.first = self.first.or(later.first);
    }
}

impl FormatNotes {
    pub fn merge(&mut self, other: &Self) {
        self.times.merge(&other.times);
        self.numbers.merge(&other.numbers);
    }

    /// Merges the notes of each column.
    pub fn merge_columns(columns: &mut Vec<Self>, others: &[Self]) {
        columns.resize_with(columns.len().max(others.len()), Self::default);
        columns.iter_mut().zip(others).for_each(|(notes, other)| notes.merge(other));
    }

    pub fn is_ambiguous(&self) -> bool {
        self.times.is_ambiguous() || self.numbers.is_ambiguous()
    }
}
