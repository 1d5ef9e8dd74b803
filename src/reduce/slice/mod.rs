//! Evaluates rules a slice at a time, so that only a part of each large index exists at once.
//!
//! The method is that of Basin et al., *Scalable Offline Monitoring*. Take the rule
//!
//! ```text
//! forall s, p. access(s, p) -> once encounter(s, p) or on_call(s)
//! ```
//!
//! Sliced by `p`, each patient belongs to one slice, by a hash. A slice evaluates only the cases of
//! its own patients. For those it needs the `encounter` rows whose second column is one of them,
//! and every `on_call` row, since `on_call(s)` does not mention `p`. `routing` works that out, and
//! chooses between `s` and `p`.
//!
//! Invariants:
//! - A slice differs from the whole only in its indexes and in which cases it keeps. The plans, the
//!   horizon and the time points are those of the whole log, so residuals come out identical.
//! - A predicate that the routing does not mention is read whole.

mod routing;
mod selection;

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

pub(crate) use self::routing::{Route, Routing, Unsliceable};
pub(crate) use self::selection::Selection;
pub(super) use self::selection::select_kept_keys;
use super::index::{Index, LazyIndex, hash};
use super::{Budget, CaseList, EvalContext, Reduction};
use crate::logic::{Cell, Period, PredicateId};
use crate::policy::Rule;
use crate::structure::Relation;
use crate::{Progress, Result};

/// Each slice scans all rows for its own, so more slices than this cost more than spilling does.
const MOST_SLICES: u64 = 64;
/// One slice's indexes may take this fraction of the memory. Building one takes as much again for a
/// moment, and the rest is for rows and cases.
const INDEX_DIVISOR: u64 = 4;
/// An index smaller than this fraction of the memory for indexes is not worth slicing.
const SMALL_INDEX_DIVISOR: u64 = 16;

/// One of `count` slices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SliceId {
    pub number: u32,
    pub count: u32,
}

impl SliceId {
    /// The slice that a hash falls into.
    #[inline]
    pub fn number_of_hash(hash: u64, count: u32) -> u32 {
        (((hash >> 32) * u64::from(count)) >> 32) as u32
    }

    /// The slice that owns a value, within this process. The seed keeps the choice independent of
    /// an index's own hash, or a slice would fill only some of its buckets.
    #[inline]
    fn number_of_cell(cell: Cell, count: u32) -> u32 {
        Self::number_of_hash(hash([Cell(cell.0 ^ 0x5851_f42d_4c95_7f2d)]), count)
    }

    #[inline]
    fn owns(self, cell: Cell) -> bool {
        Self::number_of_cell(cell, self.count) == self.number
    }
}

/// How finely to slice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Granularity {
    Slices(u32),
    /// As few slices as keep the indexes of one within this many bytes.
    IndexBytes(u64),
}

impl Granularity {
    /// For a process that may use `memory` bytes in all.
    pub fn within(memory: u64) -> Self {
        Self::IndexBytes(memory / INDEX_DIVISOR)
    }
}

/// Which rules are sliced, and how.
#[derive(Debug, Default)]
pub(crate) struct SlicePlan {
    count: u32,
    /// By rule. `None` runs whole.
    routings: Vec<Option<Routing>>,
    /// The rules that would have been sliced if they could be.
    pub unsliceable: Vec<(usize, Unsliceable)>,
}

/// One slice, as one rule sees it.
#[derive(Debug)]
pub(super) struct Slice<'a> {
    pub id: SliceId,
    routing: &'a Routing,
    /// By index. `None` where the rule needs the whole one.
    indexes: Vec<Option<Arc<PartialIndex>>>,
}

/// An index over the rows that one slice needs. Rules that route a predicate alike share it.
#[derive(Debug)]
struct PartialIndex {
    columns: BTreeSet<usize>,
    index: LazyIndex,
}

/// Keeps the cases whose value at `variable` passes `test`.
pub(super) struct CaseSelector<'a> {
    pub variable: usize,
    pub test: Box<dyn CellTest + 'a>,
}

pub(super) trait CellTest: Sync {
    fn passes(&self, cell: Cell) -> bool;

    /// Appends the rows whose cell in `column` passes.
    fn copy_rows(&self, rows: &[Cell], stride: usize, column: usize, into: &mut Vec<Cell>) {
        copy_rows_where(rows, stride, |row| self.passes(row[column]), into);
    }
}

impl<F: Fn(Cell) -> bool + Sync> CellTest for F {
    #[inline]
    fn passes(&self, cell: Cell) -> bool {
        self(cell)
    }
}

/// A hash decides which rows pass, so no branch could be predicted. This marks them without one.
#[inline]
fn copy_rows_where(
    rows: &[Cell],
    stride: usize,
    passes: impl Fn(&[Cell]) -> bool,
    into: &mut Vec<Cell>,
) {
    for group in rows.chunks(64 * stride) {
        let each = group.chunks_exact(stride).enumerate();
        let mut marks = each.fold(0_u64, |marks, (at, row)| marks | u64::from(passes(row)) << at);
        while marks != 0 {
            let row = &group[marks.trailing_zeros() as usize * stride..][..stride];
            row.iter().for_each(|&cell| into.push(cell));
            marks &= marks - 1;
        }
    }
}

impl<'a> EvalContext<'a> {
    /// `rules` are those that the engine was made with.
    pub fn plan_slices(self, rules: &[Rule], granularity: Granularity) -> SlicePlan {
        let indexes = &self.engine.needs.indexes;
        let bytes = |predicate: PredicateId| Index::estimated_bytes(self.relation(predicate));
        let (count, least_bytes) = match granularity {
            Granularity::Slices(count) => (count, None),
            Granularity::IndexBytes(room) => {
                let total: u64 = indexes.iter().map(|(predicate, _)| bytes(*predicate)).sum();
                let count = total.div_ceil(room.max(1)).min(MOST_SLICES) as u32;
                (count, Some(room / SMALL_INDEX_DIVISOR))
            }
        };
        let mut plan = SlicePlan { count, ..SlicePlan::default() };
        if count <= 1 {
            return plan;
        }
        for (place, rule) in rules.iter().enumerate() {
            // Slicing shrinks only indexes, and a rule needs none of its trigger.
            let indexed = || self.engine.rules[place].1.indexes.iter().map(|&it| indexes[it].0);
            let is_large = |predicate: &PredicateId| {
                least_bytes.is_none_or(|least| {
                    bytes(*predicate) > least && indexed().any(|it| it == *predicate)
                })
            };
            let rows = |predicate| self.relation(predicate).len() as u64;
            plan.routings.push(match Routing::choose(rule, self.structure, rows) {
                Ok(mut routing) => {
                    routing.routes.retain(|it, route| is_large(it) && *route != Route::Everywhere);
                    Some(routing).filter(|routing| !routing.routes.is_empty())
                }
                Err(why) => {
                    if least_bytes.is_none() || Routing::by(rule, 0).routes.keys().any(is_large) {
                        plan.unsliceable.push((place, why));
                    }
                    None
                }
            });
        }
        plan
    }

    /// For each of the first `rules` rules: its reduction, if `plan` slices it.
    pub(super) fn reduce_sliced(
        self,
        rules: usize,
        plan: &SlicePlan,
        budget: &Budget,
        progress: &Progress,
    ) -> Result<Vec<Option<Reduction>>> {
        let routing = |rule: usize| plan.routings.get(rule).and_then(Option::as_ref);
        let mut parts: Vec<Vec<Reduction>> = (0..rules).map(|_| Vec::new()).collect();
        for number in 0..plan.count {
            let id = SliceId { number, count: plan.count };
            let mut shared = HashMap::default();
            for (rule, parts) in parts.iter_mut().enumerate() {
                let Some(routing) = routing(rule) else { continue };
                let slice = self.slice(id, routing, &mut shared);
                let context = EvalContext { slice: Some(&slice), ..self };
                parts.push(context.unsatisfied(rule, Period::ALWAYS, budget, progress)?);
            }
        }
        let finish = |(rule, parts): (usize, Vec<Reduction>)| {
            routing(rule).map(|_| self.with_declared_gaps(rule, self.merge(rule, parts)))
        };
        Ok(parts.into_iter().enumerate().map(finish).collect())
    }

    fn slice<'r>(
        self,
        id: SliceId,
        routing: &'r Routing,
        shared: &mut HashMap<(usize, BTreeSet<usize>), Arc<PartialIndex>>,
    ) -> Slice<'r> {
        let partial = |(number, (predicate, _)): (usize, &(PredicateId, _))| {
            let Route::Columns(columns) = routing.routes.get(predicate)? else { return None };
            let new = || PartialIndex { columns: columns.clone(), index: LazyIndex::default() };
            let entry = shared.entry((number, columns.clone()));
            Some(Arc::clone(entry.or_insert_with(|| Arc::new(new()))))
        };
        let indexes = self.engine.needs.indexes.iter().enumerate().map(partial).collect();
        Slice { id, routing, indexes }
    }

    fn merge(self, rule: usize, mut parts: Vec<Reduction>) -> Reduction {
        let lists = parts.iter_mut().map(|part| std::mem::take(&mut part.cases)).collect();
        let types = self.case_types(rule);
        let cases = CaseList::merge(lists, |a, b| a.compare(b, types, &self.structure.symbols));
        Reduction { cases, ..Reduction::concat(parts) }
    }

    /// The index with this number: the current slice's part of it, or else all of it. A large one is
    /// built on first use.
    #[inline]
    pub(super) fn index(self, number: usize) -> &'a Index {
        let partial = self.slice.and_then(|slice| slice.indexes[number].as_deref());
        let lazy = partial.map_or(&self.engine.indexes[number], |partial| &partial.index);
        lazy.get_or_build(|| {
            let (predicate, key) = &self.engine.needs.indexes[number];
            let relation = self.relation(*predicate);
            match partial.zip(self.slice) {
                Some((partial, slice)) => {
                    Index::build(&rows_of_slice(relation, &partial.columns, slice.id), key)
                }
                None => Index::build(relation, key),
            }
        })
    }

    /// What a case must pass to be evaluated here.
    pub(super) fn selectors(self, rule: usize) -> Vec<CaseSelector<'a>> {
        let of_slice = |&Slice { id, routing, .. }: &Slice<'_>| CaseSelector {
            variable: routing.variable,
            test: Box::new(move |cell| id.owns(cell)),
        };
        self.slice.map(of_slice).into_iter().chain(self.selector(rule)).collect()
    }
}

fn rows_of_slice(relation: &Relation, columns: &BTreeSet<usize>, slice: SliceId) -> Relation {
    let columns: Vec<usize> = columns.iter().copied().collect();
    let layout = relation.layout();
    let filter = |block: &Vec<Cell>| {
        let mut kept = Vec::with_capacity(block.len() / slice.count as usize * 9 / 8);
        let is_needed =
            |row: &[Cell]| columns.iter().fold(false, |any, &it| any | slice.owns(row[it]));
        copy_rows_where(block, layout.stride(), is_needed, &mut kept);
        kept
    };
    let blocks = relation.blocks().par_iter().map(filter).collect();
    Relation::new(layout, blocks, relation.incomplete().clone())
}
