//! Limits a rule to some of its cases, where the structure lacks the rows of the others.

use std::collections::BTreeMap;

use foldhash::HashSet;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{CaseSelector, Routing, SliceId};
use crate::logic::{Cell, PredicateId, Symbols, Type, Vocabulary};
use crate::policy::Rule;
use crate::reduce::{Engine, EvalContext};
use crate::structure::Thinning;
use crate::{Error, Result};

/// `variable` is a position among the values of a case.
#[derive(Debug)]
pub(crate) enum Selection {
    Nothing,
    /// One slice of a job whose other slices run in other processes.
    Slice {
        variable: usize,
        id: SliceId,
    },
    Keys {
        variable: usize,
        keys: HashSet<Cell>,
    },
}

impl SliceId {
    /// The slice that owns a value. Unlike a cell, a value is the same in every process.
    pub fn number_of_value(cell: Cell, ty: Type, symbols: &Symbols, count: u32) -> u32 {
        let hash = match ty.is_symbolic() {
            true => hash_symbol(cell, symbols),
            false => xxh3_64(&cell.0.to_le_bytes()),
        };
        Self::number_of_hash(hash, count)
    }
}

fn hash_symbol(cell: Cell, symbols: &Symbols) -> u64 {
    if !cell.is_compound() {
        return symbols.with_bytes(cell, xxh3_64);
    }
    let add = |hash, part| xxh3_64_with_seed(&hash_symbol(part, symbols).to_le_bytes(), hash);
    symbols.parts(cell).into_iter().fold(0, add)
}

impl Engine {
    /// Whether this answer could overturn a case that a presumption has satisfied.
    pub fn presumes_otherwise(&self, predicate: PredicateId, answer: bool) -> bool {
        self.presumptions.is_contrary(predicate, answer)
    }

    /// From now on the rule has only the selected cases.
    pub fn select(&mut self, rule: usize, selection: Selection) {
        self.selections.insert(rule, selection);
    }
}

impl<'a> EvalContext<'a> {
    pub(in crate::reduce) fn selects_nothing(self, rule: usize) -> bool {
        matches!(self.engine.selections.get(&rule), Some(Selection::Nothing))
    }

    pub(super) fn selector(self, rule: usize) -> Option<CaseSelector<'a>> {
        let symbols = &self.structure.symbols;
        Some(match *self.engine.selections.get(&rule)? {
            Selection::Nothing => return None,
            Selection::Slice { variable, id } => {
                let ty = self.case_types(rule)[variable];
                let owns =
                    move |cell| SliceId::number_of_value(cell, ty, symbols, id.count) == id.number;
                CaseSelector { variable, test: Box::new(owns) }
            }
            Selection::Keys { variable, ref keys } => {
                CaseSelector { variable, test: Box::new(|cell| keys.contains(&cell)) }
            }
        })
    }
}

/// Limits each rule that reads a thinned predicate to the keys whose rows are there. Refuses a rule
/// for which none were kept, since it would take the missing rows for absent ones.
pub(in crate::reduce) fn select_kept_keys(
    rules: &[Rule],
    vocabulary: &Vocabulary,
    thinning: &Thinning,
) -> Result<BTreeMap<usize, Selection>> {
    let mut selections = BTreeMap::new();
    for (place, rule) in rules.iter().enumerate().filter(|_| !thinning.predicates.is_empty()) {
        let mut read = Routing::by(rule, 0).routes.into_keys();
        let Some(thinned) = read.find(|it| thinning.predicates.contains(it)) else { continue };
        let Some((variable, keys)) = thinning.keys.get(&(rule.id.clone(), rule.text.clone()))
        else {
            let name = &vocabulary[thinned].name;
            let message =
                format!("this needs every row of `{name}`, and a Spark result has only some");
            return Err(Error::new(message).help("run the job again with its table in `whole`"));
        };
        selections.insert(place, Selection::Keys { variable: *variable, keys: keys.clone() });
    }
    Ok(selections)
}
