//! Says which slices need a row, for all rules together.

use std::collections::{BTreeMap, BTreeSet};

use smallvec::SmallVec;

use super::job::Job;
use crate::logic::{Cell, PredicateId, Symbols, Vocabulary};
use crate::policy::Policy;
use crate::reduce::{Route, Routing, SliceId};

pub(super) struct Router<'a> {
    vocabulary: &'a Vocabulary,
    slices: u32,
    /// Those of the sliced rules, widened to cover them all.
    routes: BTreeMap<PredicateId, Route>,
    /// What the rules that run whole read. All of it goes to slice 0.
    read_whole: BTreeSet<PredicateId>,
}

impl<'a> Router<'a> {
    pub fn new(job: &Job, policy: &'a Policy) -> Self {
        let mut routes: BTreeMap<PredicateId, Route> = BTreeMap::new();
        let mut read_whole = BTreeSet::new();
        for (planned, rule) in job.rules.iter().zip(&policy.rules).filter(|(it, _)| !it.is_idle) {
            let routing = Routing::by(rule, planned.variable.unwrap_or(0));
            for (predicate, route) in routing.routes {
                if planned.variable.is_some() {
                    routes.entry(predicate).and_modify(|it| it.widen(&route)).or_insert(route);
                } else {
                    read_whole.insert(predicate);
                }
            }
        }
        Self { vocabulary: &policy.vocabulary, slices: job.request.slices, routes, read_whole }
    }

    pub fn goes_everywhere(&self, predicate: PredicateId) -> bool {
        self.routes.get(&predicate) == Some(&Route::Everywhere)
    }

    /// Whether a case needs only those rows of the predicate that hold its key.
    pub fn is_read_by_key(&self, predicate: PredicateId) -> bool {
        !self.goes_everywhere(predicate) && !self.read_whole.contains(&predicate)
    }

    /// The distinct slices that need a row, unless its predicate goes everywhere.
    pub fn slices_of(
        &self,
        predicate: PredicateId,
        row: &[Cell],
        symbols: &Symbols,
    ) -> SmallVec<[u32; 4]> {
        let mut slices = SmallVec::new();
        slices.extend(self.read_whole.contains(&predicate).then_some(0));
        if let Some(Route::Columns(columns)) = self.routes.get(&predicate) {
            for &column in columns {
                let ty = self.vocabulary[predicate].args[column].ty;
                let slice = SliceId::number_of_value(row[column], ty, symbols, self.slices);
                if !slices.contains(&slice) {
                    slices.push(slice);
                }
            }
        }
        slices
    }
}
