//! Some consecutive cases of one rule. Those that differ only in their time share one *entry*.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::logic::{Cell, Time};
use crate::reduce::index::hash;
use crate::reduce::{At, AtomKey, Instance, Literal, Reduced, Residual};

/// Small blocks let one list reuse the memory of another as it is copied from it.
const MOST_CASES: usize = 1 << 12;

#[derive(Debug, Clone, Default)]
pub(super) struct Block {
    /// The number of values of each case.
    width: usize,
    /// For each case, unless the rule's cases have no time.
    times: Vec<Time>,
    /// For each case, the number of its entry.
    entries: Vec<u16>,
    /// For each entry: its values, and a word that its form explains.
    cells: Vec<Cell>,
    forms: Vec<Form>,
    /// The residuals that do not fit in a word.
    others: Vec<Residual>,
}

/// How a case's residual is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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

#[derive(Default)]
pub(super) struct Packer {
    /// The block that is being filled. Its copy has no spare capacity.
    draft: Block,
    /// By the hash of an entry's cells: the latest entry with that hash, in this block or an earlier.
    recent: Vec<u16>,
}

impl Packer {
    /// The next block of `cases`, unless they are used up.
    pub fn pack(&mut self, cases: &mut impl Iterator<Item = Reduced>) -> Option<Block> {
        cases.take(MOST_CASES).for_each(|case| self.push(case));
        let draft = &mut self.draft;
        let block = Block {
            width: draft.width,
            times: draft.times.drain(..).collect(),
            entries: draft.entries.drain(..).collect(),
            cells: draft.cells.drain(..).collect(),
            forms: draft.forms.drain(..).collect(),
            others: draft.others.drain(..).collect(),
        };
        (block.len() > 0).then_some(block)
    }

    #[inline]
    fn push(&mut self, Reduced { instance, residual }: Reduced) {
        let Self { draft, recent } = self;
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
                draft.others.push(other);
                (Form::Other, Cell(draft.others.len() as u64 - 1))
            }
        };
        draft.width = instance.values.len();
        draft.times.extend(instance.time);
        let cells = || instance.values.iter().copied().chain([word]);
        recent.resize(MOST_CASES, 0);
        let entry = &mut recent[hash(cells()) as usize % MOST_CASES];
        let is_same = draft.forms.get(usize::from(*entry)) == Some(&form)
            && draft.cells_of(*entry).iter().copied().eq(cells());
        if !is_same {
            *entry = draft.forms.len() as u16;
            draft.cells.extend(cells());
            draft.forms.push(form);
        }
        draft.entries.push(*entry);
    }
}

impl Block {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn others(&self) -> &[Residual] {
        &self.others
    }

    #[inline]
    fn cells_of(&self, entry: u16) -> &[Cell] {
        &self.cells[usize::from(entry) * (self.width + 1)..][..=self.width]
    }

    #[inline]
    pub fn time(&self, place: usize) -> Option<Time> {
        self.times.get(place).copied()
    }

    #[inline]
    pub fn values(&self, place: usize) -> &[Cell] {
        &self.cells_of(self.entries[place])[..self.width]
    }

    #[inline]
    pub fn residual(&self, place: usize) -> Cow<'_, Residual> {
        self.unpacked(place).map_or_else(|other| Cow::Borrowed(&self.others[other]), Cow::Owned)
    }

    /// The case's residual, or else its position in `others`.
    #[inline]
    fn unpacked(&self, place: usize) -> Result<Residual, usize> {
        let entry = self.entries[place];
        let word = self.cells_of(entry)[self.width];
        let literal =
            |at| Residual::Literal(Literal { atom: AtomKey::of_cell(word), at, positive: true });
        Ok(match self.forms[usize::from(entry)] {
            Form::False => Residual::FALSE,
            Form::True => Residual::TRUE,
            Form::AtomThen => literal(At::Time(self.times[place])),
            Form::AtomAlways => literal(At::Always),
            Form::Other => return Err(word.0 as usize),
        })
    }

    #[inline]
    fn instance(&self, place: usize) -> Instance {
        Instance { time: self.time(place), values: SmallVec::from_slice(self.values(place)) }
    }

    #[inline]
    pub fn get(&self, place: usize) -> Reduced {
        Reduced { instance: self.instance(place), residual: self.residual(place).into_owned() }
    }

    pub fn drain(mut self) -> impl Iterator<Item = Reduced> {
        (0..self.len()).map(move |place| {
            let residual = self
                .unpacked(place)
                .unwrap_or_else(|other| std::mem::replace(&mut self.others[other], Residual::TRUE));
            Reduced { instance: self.instance(place), residual }
        })
    }
}
