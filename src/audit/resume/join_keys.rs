//! Tells whether a new Fact can affect an earlier case, without reading the old rows.
//!
//! The checkpoint keeps fingerprints of the values that Facts are joined on. A new Fact whose
//! values are not among them was never looked up.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::dependencies::lookups;
use super::dependencies::{Column, Lookup};
use crate::log::{Fingerprint, LogDelta};
use crate::logic::{Cell, PredicateId, Term, Vocabulary};
use crate::policy::{Policy, Rule};
use crate::structure::Structure;

/// For each column that Facts are looked up by: the values that it held, sorted.
pub(super) type JoinKeys = BTreeMap<Column, Vec<Fingerprint>>;

/// The predicates with a new row that the rule's earlier cases could have looked up.
pub(super) fn affected_by_new_facts(
    rule: &Rule,
    vocabulary: &Vocabulary,
    keys: &JoinKeys,
    delta: &LogDelta<'_>,
) -> BTreeSet<PredicateId> {
    let is_touched = |Lookup { atom, joins, .. }: &Lookup<'_>| {
        let constant = |arg: &Term| match arg {
            Term::Const(value) => Some(delta.symbols.encode(value)),
            _ => None,
        };
        let constants: Vec<Option<Cell>> = atom.args.iter().map(constant).collect();
        let args = &vocabulary[atom.predicate].args;
        let bytes = &mut Vec::new();
        delta.facts.get(&atom.predicate).into_iter().flatten().any(|row| {
            constants.iter().zip(row).all(|(constant, cell)| constant.is_none_or(|it| it == *cell))
                && joins.iter().all(|&(place, column)| {
                    let key =
                        Fingerprint::of_value(row[place], args[place].ty, delta.symbols, bytes);
                    keys.get(&column).is_none_or(|held| held.binary_search(&key).is_ok())
                })
        })
    };
    let lookups = lookups(rule, vocabulary, &delta.incomplete);
    lookups.into_iter().filter(is_touched).map(|lookup| lookup.atom.predicate).collect()
}

/// The keys in `structure`. If old rows were skipped, `unread` has the last checkpoint's keys.
pub(super) fn gather(
    policy: &Policy,
    structure: &Structure,
    incomplete: &[bool],
    unread: Option<&JoinKeys>,
) -> JoinKeys {
    let vocabulary = &policy.vocabulary;
    let lookups = policy.rules.iter().flat_map(|rule| lookups(rule, vocabulary, incomplete));
    let may_grow = |Lookup { atom, .. }: &Lookup<'_>| {
        let predicate = atom.predicate;
        // A judgment without a source has no rows, now or later.
        let is_asked = !vocabulary[predicate].kind.is_objective() && incomplete[predicate.index()];
        atom.time.is_none() && !(is_asked && structure.relation(predicate).is_empty())
    };
    let columns: BTreeSet<Column> =
        lookups.filter(may_grow).flat_map(|it| it.joins).map(|(_, column)| column).collect();
    let values = |column @ Column { predicate, position }| {
        let relation = structure.relation(predicate);
        let ty = vocabulary[predicate].args[position].ty;
        let of_block = |block: &Vec<Cell>| {
            let mut cells: Vec<Cell> =
                block[position..].iter().step_by(relation.layout().stride()).copied().collect();
            cells.sort_unstable();
            cells.dedup();
            let mut bytes = Vec::new();
            let key = move |cell| Fingerprint::of_value(cell, ty, &structure.symbols, &mut bytes);
            cells.into_iter().map(key)
        };
        let mut held: Vec<_> = relation.blocks().par_iter().flat_map_iter(of_block).collect();
        if let Some(unread) = unread {
            held.extend(unread.get(&column)?);
        }
        held.par_sort_unstable();
        held.dedup();
        Some((column, held))
    };
    columns.into_iter().filter_map(values).collect()
}
