//! The distinct values of a slot: all of them in a small relation, and a sample of a large one.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashSet;
use rayon::prelude::*;

use super::uses::{Constructor, Slot};
use crate::formats::loosely;
use crate::logic::{Cell, Symbols, Type, Value, Vocabulary};
use crate::structure::{Relation, Structure};
use crate::text::visible;

/// A relation of up to this many rows is looked at whole.
const WHOLE_ROWS: usize = 20_000;
/// Two samples of this size, from ten million shared ids, still have several ids in common.
const SAMPLE_ROWS: usize = 8_000;

pub(super) type Samples<'a> = BTreeMap<&'a Slot, Sample<'a>>;

pub(super) struct Sample<'a> {
    /// "argument `role` of `inrole`"
    pub name: String,
    pub cells: HashSet<Cell>,
    /// Each text with the hash of its loose spelling, in the order of the hashes.
    pub by_loose_spelling: Vec<(u64, Cell)>,
    pub symbols: &'a Symbols,
    pub slot: &'a Slot,
    relation: &'a Relation,
    ty: Type,
}

impl<'a> Sample<'a> {
    pub fn take(slot: &'a Slot, vocabulary: &Vocabulary, structure: &'a Structure) -> Self {
        let predicate = &vocabulary[slot.predicate];
        let symbols = &structure.symbols;
        let argument = &predicate.args[slot.argument];
        let relation = structure.relation(slot.predicate);
        let step = if relation.len() > WHOLE_ROWS { relation.len() / SAMPLE_ROWS } else { 1 };
        let stride = relation.layout().stride();
        // Vary the offset within each run: a fixed step could always miss a periodic value.
        let spread = relation.blocks().iter().flat_map(|block| {
            let runs = block.chunks(stride * step).enumerate();
            runs.map(|(n, run)| run[n * n / 2 % (run.len() / stride) * stride + slot.argument])
        });
        let cells: HashSet<Cell> = spread.filter_map(|it| descend(it, slot, symbols)).collect();
        let texts = cells.iter().filter(|cell| argument.ty.is_symbolic() && !cell.is_compound());
        let hash = |bytes: &[u8]| loose_hash(&String::from_utf8_lossy(bytes));
        let mut by_loose_spelling: Vec<(u64, Cell)> =
            texts.map(|&cell| (symbols.with_bytes(cell, hash), cell)).collect();
        by_loose_spelling.sort_unstable();
        let part = if slot.path.is_empty() { "" } else { "the terms in " };
        let name = format!("{part}argument `{}` of `{}`", visible(&argument.name), predicate.name);
        Self { name, cells, by_loose_spelling, symbols, slot, relation, ty: argument.ty }
    }

    pub fn value(&self, cell: Cell) -> Value {
        self.symbols.decode(cell, self.ty)
    }

    /// The sampled texts that differ from `text` in letter case and padding at most.
    pub fn spelled_like(&self, text: &str) -> impl Iterator<Item = String> {
        let hash = loose_hash(text);
        let all = &self.by_loose_spelling;
        let alike = all[all.partition_point(|it| it.0 < hash)..].iter();
        alike.take_while(move |it| it.0 == hash).map(|it| self.value(it.1).plain())
    }

    pub fn rows(&self) -> usize {
        self.relation.len()
    }

    /// The slot's value in every row.
    pub fn all_cells(&self) -> impl Iterator<Item = Cell> {
        self.relation
            .rows()
            .filter_map(|row| descend(row[self.slot.argument], self.slot, self.symbols))
    }

    /// Whether the slot passes `test` in any row of the relation, sampled or not.
    pub fn has(&self, test: impl Fn(Cell) -> bool + Sync) -> bool {
        let is_in = |block: &Vec<Cell>| {
            let column =
                block[self.slot.argument..].iter().step_by(self.relation.layout().stride());
            column.filter_map(|&cell| descend(cell, self.slot, self.symbols)).any(&test)
        };
        self.cells.iter().any(|&cell| test(cell))
            || self.relation.len() > WHOLE_ROWS && self.relation.blocks().par_iter().any(is_in)
    }
}

fn loose_hash(text: &str) -> u64 {
    FixedState::default().hash_one(loosely(text))
}

/// The part of an argument's cell that `slot` names, if the cell has that shape.
#[inline]
fn descend(cell: Cell, slot: &Slot, symbols: &Symbols) -> Option<Cell> {
    slot.path.iter().try_fold(cell, |cell, (constructor, position)| {
        constructor.builds(cell, symbols).then(|| symbols.parts(cell)[position + 1])
    })
}

impl Constructor {
    pub fn builds(&self, cell: Cell, symbols: &Symbols) -> bool {
        cell.is_compound() && {
            let parts = symbols.parts(cell);
            parts.len() == self.arity + 1 && parts[0] == symbols.text(self.functor.as_bytes())
        }
    }
}
