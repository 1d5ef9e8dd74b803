//! The cases of one rule, packed.
//!
//! A busy hospital's month has millions of open cases, and nearly all have the same residual: one
//! question, about the time of the case. Such a case takes a word for its time, one for each value
//! and one for the question's atom, less than half of a [`Reduced`]. Cases are unpacked on access.

use std::borrow::Cow;
use std::cmp::Ordering;

use rayon::prelude::*;

use super::{At, AtomKey, Instance, Literal, Reduced, Residual};
use crate::logic::{Cell, Symbols, Time, Type};

/// Small blocks let one list reuse the memory of another as it is copied from it.
const BLOCK_CASES: usize = 1 << 10;
const SIGNPOST_CASES: usize = 1 << 8;

#[derive(Debug, Clone, Default)]
pub(crate) struct CaseList {
    /// The number of values of each case.
    width: usize,
    has_times: bool,
    len: usize,
    /// They differ in length, so that lists are joined without a copy. None is empty.
    blocks: Vec<Block>,
    /// The block of every [`SIGNPOST_CASES`]th case.
    signposts: Vec<u32>,
}

#[derive(Debug, Clone, Default)]
struct Block {
    /// The number of cases before it.
    start: usize,
    /// For each case: its time, its values, and a word that its form explains.
    cells: Vec<Cell>,
    forms: Vec<Form>,
    /// The residuals that do not fit in a word.
    others: Vec<Residual>,
}

/// How a case's residual is stored.
#[derive(Debug, Clone, Copy)]
enum Form {
    False,
    True,
    /// The word is an atom that must hold at the time of the case.
    AtomThen,
    /// The word is a timeless atom that must hold.
    AtomAlways,
    /// The word is a position in `others`.
    Other,
}

impl CaseList {
    pub fn len(&self) -> usize {
        self.len
    }

    /// How many nodes its [vast](Residual::is_vast) residuals would have if they shared nothing.
    pub fn vast_size(&self) -> usize {
        let others = self.blocks.iter().flat_map(|block| &block.others);
        others.filter(|it| it.is_vast()).map(Residual::full_size).fold(0, usize::saturating_add)
    }

    /// `more` is how many cases are expected after this one.
    fn push(&mut self, Reduced { instance, residual }: Reduced, more: usize) {
        self.width = instance.values.len();
        self.has_times = instance.time.is_some();
        if self.blocks.last().is_none_or(|last| last.forms.len() == BLOCK_CASES) {
            let room = BLOCK_CASES.min(more + 1);
            let cells = Vec::with_capacity(room * (self.width + 2));
            let forms = Vec::with_capacity(room);
            self.blocks.push(Block { start: self.len, cells, forms, others: Vec::new() });
        }
        self.count_in_last_block(1);
        let Some(block) = self.blocks.last_mut() else { return };
        let (form, word) = match residual {
            Residual::Const(truth) => (if truth { Form::True } else { Form::False }, Cell(0)),
            Residual::Literal(Literal { atom, at: At::Always, positive: true }) => {
                (Form::AtomAlways, atom.cell())
            }
            Residual::Literal(Literal { atom, at: At::Time(time), positive: true })
                if Some(time) == instance.time =>
            {
                (Form::AtomThen, atom.cell())
            }
            other => {
                block.others.push(other);
                (Form::Other, Cell(block.others.len() as u64 - 1))
            }
        };
        block.cells.push(Cell::of_time(instance.time.unwrap_or(Time::MIN)));
        block.cells.extend_from_slice(&instance.values);
        block.cells.push(word);
        block.forms.push(form);
    }

    #[inline]
    fn count_in_last_block(&mut self, cases: usize) {
        self.len += cases;
        self.signposts.resize(self.len.div_ceil(SIGNPOST_CASES), self.blocks.len() as u32 - 1);
    }

    /// A case's block, its cells and its form.
    #[inline]
    fn locate(&self, place: usize) -> (&Block, &[Cell], Form) {
        let signposts = &self.signposts[place / SIGNPOST_CASES..];
        let end = signposts.get(1).map_or(self.blocks.len(), |&next| next as usize + 1);
        let near = &self.blocks[signposts[0] as usize..end];
        let block = &near[near[1..].partition_point(|block| block.start <= place)];
        let stride = self.width + 2;
        let place = place - block.start;
        (block, &block.cells[place * stride..][..stride], block.forms[place])
    }

    #[inline]
    pub fn get(&self, place: usize) -> Reduced {
        let (block, cells, form) = self.locate(place);
        unpack(cells, form, self.has_times, |position| block.others[position].clone())
    }

    /// Lends out a residual, which for a large one is cheaper than unpacking its case.
    #[inline]
    pub fn residual(&self, place: usize) -> Cow<'_, Residual> {
        match self.locate(place) {
            (block, [.., word], Form::Other) => Cow::Borrowed(&block.others[word.0 as usize]),
            (_, cells, form) => Cow::Owned(unpack_residual(cells, form, |_| Residual::TRUE)),
        }
    }

    /// The number of leading cases whose time and values pass `test`.
    pub fn partition_point(&self, test: impl Fn(Option<Time>, &[Cell]) -> bool) -> usize {
        let mut range = 0..self.len();
        while !range.is_empty() {
            let middle = range.start + range.len() / 2;
            let (_, cells, _) = self.locate(middle);
            match test(self.has_times.then_some(cells[0].time()), &cells[1..=self.width]) {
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
        let Self { width, has_times, blocks, .. } = self;
        blocks.into_iter().flat_map(move |Block { cells, forms, mut others, .. }| {
            forms.into_iter().enumerate().map(move |(place, form)| {
                let other =
                    |position: usize| std::mem::replace(&mut others[position], Residual::TRUE);
                unpack(&cells[place * (width + 2)..][..width + 2], form, has_times, other)
            })
        })
    }

    /// One list after the other.
    pub fn concat(lists: Vec<Self>) -> Self {
        let mut whole = Self::default();
        for Self { width, has_times, blocks, .. } in lists {
            for block in blocks {
                whole = Self { width, has_times, ..whole };
                let cases = block.forms.len();
                whole.blocks.push(Block { start: whole.len, ..block });
                whole.count_in_last_block(cases);
            }
        }
        whole
    }

    /// Interleaves lists that are each in order.
    pub fn merge(
        mut lists: Vec<Self>,
        compare: impl Fn(&Instance, &Instance) -> Ordering + Sync,
    ) -> Self {
        let merge_pair = |pair: &mut [Self]| {
            let total = pair.iter().map(Self::len).sum();
            let [mut left, mut right] = [0, 1].map(|side| {
                pair.get_mut(side).map(std::mem::take).unwrap_or_default().drain().peekable()
            });
            let next = || match (left.peek(), right.peek()) {
                (Some(a), Some(b)) if compare(&a.instance, &b.instance).is_gt() => right.next(),
                _ => left.next().or_else(|| right.next()),
            };
            Self::of(std::iter::from_fn(next), total)
        };
        while lists.len() > 1 {
            lists = lists.par_chunks_mut(2).map(merge_pair).collect();
        }
        lists.pop().unwrap_or_default()
    }

    /// `expected` is about how many there are.
    fn of(cases: impl Iterator<Item = Reduced>, expected: usize) -> Self {
        let mut list = Self::default();
        cases
            .enumerate()
            .for_each(|(place, case)| list.push(case, expected.saturating_sub(place + 1)));
        list
    }
}

impl FromIterator<Reduced> for CaseList {
    fn from_iter<I: IntoIterator<Item = Reduced>>(cases: I) -> Self {
        let cases = cases.into_iter();
        let expected = cases.size_hint().0;
        Self::of(cases, expected)
    }
}

#[inline]
fn unpack(
    cells: &[Cell],
    form: Form,
    has_time: bool,
    other: impl FnOnce(usize) -> Residual,
) -> Reduced {
    let values = smallvec::SmallVec::from_slice(&cells[1..cells.len() - 1]);
    let instance = Instance { time: has_time.then_some(cells[0].time()), values };
    Reduced { instance, residual: unpack_residual(cells, form, other) }
}

#[inline]
fn unpack_residual(cells: &[Cell], form: Form, other: impl FnOnce(usize) -> Residual) -> Residual {
    let word = cells[cells.len() - 1];
    let literal =
        |at| Residual::Literal(Literal { atom: AtomKey::of_cell(word), at, positive: true });
    match form {
        Form::False => Residual::FALSE,
        Form::True => Residual::TRUE,
        Form::AtomThen => literal(At::Time(cells[0].time())),
        Form::AtomAlways => literal(At::Always),
        Form::Other => other(word.0 as usize),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joined_lists_of_any_lengths_give_each_case_at_its_place() {
        let case = |number: usize| Reduced {
            instance: Instance {
                time: Some(Time(number as i64)),
                values: [Cell(7)].into_iter().collect(),
            },
            residual: match number % 3 {
                0 => Residual::Ref { index: number, positive: true },
                rest => Residual::Const(rest == 1),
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
