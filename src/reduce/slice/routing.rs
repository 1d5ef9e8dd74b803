//! Chooses the variable to slice a rule by, and says which rows each slice then needs.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use super::SliceId;
use crate::logic::{Atom, PredicateId, Term, Var, Visitor};
use crate::policy::Rule;
use crate::structure::{Relation, Structure};

/// Variables are compared by the size of their largest slice, out of this many.
const TRIAL_SLICES: u32 = 16;
const SAMPLE_ROWS: usize = 4096;

/// Which slices need a row of a predicate.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Route {
    /// The slices that own its values in these argument positions.
    Columns(BTreeSet<usize>),
    /// All of them, since the rule reads the predicate without the slicing variable.
    Everywhere,
}

/// One way to slice one rule.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Routing {
    /// The slicing variable's position among the values of a case.
    pub variable: usize,
    /// For each predicate that the rule reads.
    pub routes: BTreeMap<PredicateId, Route>,
}

/// Why a rule has to run whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unsliceable {
    NoVariables,
    NoVariableDividesRows,
}

impl Routing {
    /// The way to slice `rule` that makes its largest slice smallest. So a variable in which one
    /// value holds half of the rows loses to one without such a value.
    ///
    /// `sample` may hold only some of the rows. `rows` gives each predicate's full size.
    pub fn choose(
        rule: &Rule,
        sample: &Structure,
        rows: impl Fn(PredicateId) -> u64,
    ) -> Result<Self, Unsliceable> {
        let variables = rule.translation.vars.len();
        if variables == 0 {
            return Err(Unsliceable::NoVariables);
        }
        let largest_slice = |routing: &Self| {
            let size = |(&predicate, route): (&PredicateId, &Route)| {
                rows(predicate) as f64 * route.largest_share(sample.relation(predicate))
            };
            routing.routes.iter().map(size).sum::<f64>() as u64
        };
        (0..variables)
            .map(|variable| Self::by(rule, variable))
            .filter(|routing| routing.routes.values().any(|route| *route != Route::Everywhere))
            .min_by_key(largest_slice)
            .ok_or(Unsliceable::NoVariableDividesRows)
    }

    /// The routes for slicing `rule` by the variable at this position.
    pub fn by(rule: &Rule, variable: usize) -> Self {
        let translation = &rule.translation;
        let mut finder = RouteFinder::new(translation.vars.get(variable).copied());
        finder.restriction(&translation.restriction);
        finder.formula(&translation.body);
        Self { variable, routes: finder.routes }
    }
}

/// Collects the routes for one variable from every atom that it visits.
pub(crate) struct RouteFinder {
    variable: Option<Var>,
    pub routes: BTreeMap<PredicateId, Route>,
}

impl RouteFinder {
    /// Without a variable, every route is [`Route::Everywhere`].
    pub fn new(variable: Option<Var>) -> Self {
        Self { variable, routes: BTreeMap::new() }
    }
}

impl<'a> Visitor<'a> for RouteFinder {
    fn atom(&mut self, atom: &'a Atom) {
        // Only the bare variable counts. Inside a term it does not determine the column's value.
        let is_variable = |arg: &Term| matches!(arg, Term::Var(var) if Some(*var) == self.variable);
        let route = match atom.args.iter().position(is_variable) {
            Some(column) => Route::Columns([column].into()),
            None => Route::Everywhere,
        };
        self.routes.entry(atom.predicate).and_modify(|known| known.widen(&route)).or_insert(route);
    }
}

impl Route {
    /// Also sends a row wherever `other` does.
    pub fn widen(&mut self, other: &Self) {
        match (&mut *self, other) {
            (Self::Columns(columns), Self::Columns(more)) => columns.extend(more),
            _ => *self = Self::Everywhere,
        }
    }

    /// The share of a relation's rows that the largest slice would get, from a sample.
    fn largest_share(&self, relation: &Relation) -> f64 {
        let Self::Columns(columns) = self else { return 1.0 };
        let stride = relation.layout().stride();
        // An odd step, so that a value in every second row is not always missed.
        let step = (relation.len() / SAMPLE_ROWS) | 1;
        let mut sizes = [0_u32; TRIAL_SLICES as usize];
        let mut sampled = 0;
        for row in relation.blocks().iter().flat_map(|it| it.chunks_exact(stride).step_by(step)) {
            sampled += 1;
            for &column in columns {
                sizes[SliceId::number_of_cell(row[column], TRIAL_SLICES) as usize] += 1;
            }
        }
        let largest = sizes.into_iter().max().unwrap_or(0);
        f64::from(largest.min(sampled)) / f64::from(sampled.max(1))
    }
}

impl fmt::Display for Unsliceable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoVariables => "it has no `forall` variable that tells its cases apart",
            Self::NoVariableDividesRows => {
                "whichever variable is chosen, a case needs the rows of all the others"
            }
        })
    }
}
