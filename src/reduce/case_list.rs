//! The cases of one rule, packed.
//!
//! A busy hospital's month has millions of open cases. Nearly all have one question as their residual,
//! and differ from a recent case only in their time, since one look at a chart is several clicks.
//! Such a case takes ten bytes. Cases are unpacked on access.

mod block;

use std::borrow::Cow;
use std::cmp::Ordering;

use rayon::prelude::*;

use self::block::{Block, Packer};
use super::{Instance, Reduced, Residual};
use crate::logic::{Cell, Symbols, Time, Type};

/// The block of every so many cases is noted, which spares a search through all blocks.
const SIGNPOST_CASES: usize = 1 << 8;

#[derive(Debug, Clone, Default)]
pub(crate) struct CaseList {
    len: usize,
    /// They differ in length, so that lists are joined without a copy. None is empty.
    blocks: Vec<Block>,
    /// For each block, the number of cases before it.
    starts: Vec<usize>,
    /// The block of every [`SIGNPOST_CASES`]th case.
    signposts: Vec<u32>,
}

impl CaseList {
    pub fn len(&self) -> usize {
        self.len
    }

    /// How many nodes its [vast](Residual::is_vast) residuals would have if they shared nothing.
    pub fn vast_size(&self) -> usize {
        let others = self.blocks.iter().flat_map(Block::others);
        others.filter(|it| it.is_vast()).map(Residual::full_size).fold(0, usize::saturating_add)
    }

    /// A case's block, and its place there.
    #[inline]
    fn locate(&self, place: usize) -> (&Block, usize) {
        let signposts = &self.signposts[place / SIGNPOST_CASES..];
        let first = signposts[0] as usize;
        let end = signposts.get(1).map_or(self.blocks.len(), |&next| next as usize + 1);
        let number = first + self.starts[first + 1..end].partition_point(|&start| start <= place);
        (&self.blocks[number], place - self.starts[number])
    }

    #[inline]
    pub fn get(&self, place: usize) -> Reduced {
        let (block, place) = self.locate(place);
        block.get(place)
    }

    /// Lends out a residual, which for a large one is cheaper than unpacking its case.
    #[inline]
    pub fn residual(&self, place: usize) -> Cow<'_, Residual> {
        let (block, place) = self.locate(place);
        block.residual(place)
    }

    /// The number of leading cases whose time and values pass `test`.
    pub fn partition_point(&self, test: impl Fn(Option<Time>, &[Cell]) -> bool) -> usize {
        let mut range = 0..self.len();
        while !range.is_empty() {
            let middle = range.start + range.len() / 2;
            let (block, place) = self.locate(middle);
            match test(block.time(place), block.values(place)) {
                true => range.start = middle + 1,
                false => range.end = middle,
            }
        }
        range.start
    }

    /// The position of a case, in a list that is in order.
    pub fn find(&self, case: &Instance, types: &[Type], symbols: &Symbols) -> Option<usize> {
        let place = self.partition_point(|time, values| {
            time.cmp(&case.time)
                .then_with(|| symbols.compare_all(values, &case.values, types))
                .is_lt()
        });
        (place < self.len() && self.get(place).instance == *case).then_some(place)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Reduced> + ExactSizeIterator {
        (0..self.len()).map(|place| self.get(place))
    }

    pub fn par_iter(&self) -> impl IndexedParallelIterator<Item = Reduced> {
        (0..self.len()).into_par_iter().map(|place| self.get(place))
    }

    /// Takes the cases out in order, and frees each block as soon as it is used up.
    pub fn drain(self) -> impl Iterator<Item = Reduced> {
        self.blocks.into_iter().flat_map(Block::drain)
    }

    /// One list after the other.
    pub fn concat(lists: Vec<Self>) -> Self {
        Self::of_blocks(lists.into_iter().flat_map(|list| list.blocks))
    }

    fn of_blocks(blocks: impl Iterator<Item = Block>) -> Self {
        let mut list = Self::default();
        for block in blocks {
            list.starts.push(list.len);
            list.len += block.len();
            list.signposts.resize(list.len.div_ceil(SIGNPOST_CASES), list.blocks.len() as u32);
            list.blocks.push(block);
        }
        list
    }

    /// Interleaves lists that are each in order.
    pub fn merge(
        mut lists: Vec<Self>,
        compare: impl Fn(&Instance, &Instance) -> Ordering + Sync,
    ) -> Self {
        let merge_pair = |pair: &mut [Self]| {
            let [mut left, mut right] = [0, 1].map(|side| {
                pair.get_mut(side).map(std::mem::take).unwrap_or_default().drain().peekable()
            });
            let next = || match (left.peek(), right.peek()) {
                (Some(a), Some(b)) if compare(&a.instance, &b.instance).is_gt() => right.next(),
                _ => left.next().or_else(|| right.next()),
            };
            std::iter::from_fn(next).collect()
        };
        while lists.len() > 1 {
            lists = lists.par_chunks_mut(2).map(merge_pair).collect();
        }
        lists.pop().unwrap_or_default()
    }
}

impl FromIterator<Reduced> for CaseList {
    fn from_iter<I: IntoIterator<Item = Reduced>>(cases: I) -> Self {
        let mut cases = cases.into_iter().fuse();
        let mut packer = Packer::default();
        Self::of_blocks(std::iter::from_fn(|| packer.pack(&mut cases)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reduce::{At, AtomKey, Literal};

    #[test]
    fn joined_lists_of_any_lengths_give_each_case_at_its_place() {
        let case = |number: usize| Reduced {
            instance: Instance {
                time: Some(Time(number as i64)),
                values: [Cell(number as u64 % 7)].into_iter().collect(),
            },
            residual: match number % 5 {
                0 => Residual::Ref { index: number, positive: true },
                1 => Residual::Const(number.is_multiple_of(2)),
                rest => Residual::Literal(Literal {
                    atom: AtomKey::of_cell(Cell(number as u64 % 3)),
                    at: [At::Always, At::Time(Time(number as i64)), At::Time(Time(3))][rest - 2],
                    positive: true,
                }),
            },
        };
        let mut numbers = 0..;
        let lengths = [0, 1, 1023, 0, 1, 5000, 3, 3, 1018, 9000, 2, 0];
        let lists = lengths.map(|length| numbers.by_ref().take(length).map(case).collect());
        let whole = CaseList::concat(lists.into());
        let expected = || (0..lengths.iter().sum()).map(case);
        assert!(whole.iter().eq(expected()));
        assert_eq!(whole.partition_point(|time, _| time < Some(Time(6030))), 6030);
        assert!(whole.drain().eq(expected()));
    }
}
