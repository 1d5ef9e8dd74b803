//! The rows of one key of an index, and searches through their times.

use std::ops::Range;

use crate::logic::{Cell, Direction, Period, Time};

/// In order of their first time.
///
/// A lasting row ends in one more cell, its *reach*. Read the rows as a binary tree whose root is the
/// middle one: a row's reach is the latest time that any row under it lasts to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub(super) key: &'a [Cell],
    pub(super) cells: &'a [Cell],
    pub(super) len: usize,
    pub(super) stride: usize,
    pub(super) time_at: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Row<'a> {
    pub key: &'a [Cell],
    /// The other arguments and the times, as [`Index::layout`](super::Index::layout) describes them.
    pub rest: &'a [Cell],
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
    pub fn row(self, i: usize) -> Row<'a> {
        Row { key: self.key, rest: &self.cells[i * self.stride..][..self.stride] }
    }

    /// The time of an instant row, or the first of a lasting one.
    #[inline]
    pub fn time(self, i: usize) -> Time {
        self.cells[i * self.stride + self.time_at].time()
    }

    /// The last time of a lasting row.
    #[inline]
    pub fn last_time(self, i: usize) -> Time {
        self.cells[i * self.stride + self.time_at + 1].time()
    }

    /// The positions of the rows whose (first) time is in `period`.
    #[inline]
    pub fn starting_within(self, period: Period) -> Range<usize> {
        let start = partition_point(0..self.len, |i| self.time(i) < period.first);
        // Most windows hold few rows, so their end is sought in growing steps from their start.
        let is_within = |i: usize| self.time(i) <= period.last;
        let mut known = start;
        let mut step = 1;
        while known + step <= self.len && is_within(known + step - 1) {
            known += step;
            step *= 4;
        }
        start..partition_point(known..self.len.min(known + step - 1), is_within)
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
        let reach = self.cells[(root + 1) * self.stride - 1].time();
        if reach < time {
            valid_during.first = valid_during.first.max(reach.plus(1));
            return;
        }
        self.stab(nodes.start..root, time, valid_during, visit);
        let period = Period::new(self.time(root), self.last_time(root));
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
