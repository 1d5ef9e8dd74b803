//! Removes the parts of a plan that are the same in every case, because the log lacks their rows.
//!
//! With `care_team` empty, `once[0, 30d] care_team(u, p)` is false in every case, yet it would search
//! a window for each. So is `has_role(p, 'deceased')` if no row has that role. A part is removed
//! only if it could not wait for a missing or future row either.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::{HashMap, HashSet};

use super::take;
use crate::logic::{Cell, Direction, PredicateId, Reading};
use crate::reduce::EvalContext;
use crate::reduce::plan::{Expr, Plan, Probe, Quantifier, Route, Step, Support};

/// A column with more distinct values than this holds ids, and is taken to hold any constant.
const MOST_LABELS: usize = 512;

type Labels = Option<Arc<HashSet<Cell>>>;

/// The distinct values of the columns in which rules look for a constant, by predicate and position.
#[derive(Debug, Default)]
pub(crate) struct ColumnValues(Mutex<HashMap<(PredicateId, usize), Labels>>);

impl EvalContext<'_> {
    pub(super) fn prune_quantifier(self, quantifier: &mut Quantifier) {
        self.prune_steps(&mut quantifier.steps);
        self.prune(&mut quantifier.body);
    }

    /// Keeps the number of steps, because a view refers to them by position.
    fn prune_steps(self, steps: &mut [Step]) {
        for step in steps {
            match step {
                Step::Filter(plan) => self.prune(plan),
                Step::Union(sides) => {
                    sides.retain(|side| !self.finds_nothing(side));
                    sides.iter_mut().for_each(|side| self.prune_steps(side));
                }
                _ => {}
            }
        }
    }

    /// Leaves the operands of temporal operators alone: how they are evaluated decides where a run
    /// of time points ends, and beyond the horizon even an empty table may have rows.
    fn prune(self, plan: &mut Plan) {
        if let Some(truth) = self.constant(plan) {
            *plan = Plan::Const(truth);
        }
        match plan {
            Plan::Named(named) => {
                *plan = take(&mut named.body);
                self.prune(plan);
            }
            Plan::Dual(inner) | Plan::Possible(inner) => self.prune(inner),
            Plan::Exists(quantifier) => self.prune_quantifier(quantifier),
            Plan::Join { parts, .. } => {
                parts.iter_mut().for_each(|part| self.prune(&mut part.plan));
                parts.retain(|part| !matches!(part.plan, Plan::Const(_)));
                if let [only] = &mut parts[..] {
                    *plan = take(&mut only.plan);
                }
            }
            _ => {}
        }
    }

    /// The plan's truth, if it is the same for all values and all times through the horizon.
    fn constant(self, plan: &Plan) -> Option<bool> {
        match plan {
            Plan::Const(truth) => Some(*truth),
            Plan::Atom { probe, .. } => self.is_never_true(probe).then_some(false),
            Plan::Dual(inner) => self.constant(inner).map(|truth| !truth),
            Plan::Possible(inner) => self.constant(inner),
            Plan::Named(named) => self.constant(&named.body),
            Plan::Join { decisive, parts } => {
                let mut truth = Some(!decisive);
                for part in parts {
                    match self.constant(&part.plan) {
                        Some(decided) if decided == *decisive => return Some(decided),
                        Some(_) => {}
                        None => truth = None,
                    }
                }
                truth
            }
            Plan::Exists(quantifier) => {
                let is_false = self.finds_nothing(&quantifier.steps)
                    || (quantifier.steps.iter().all(|step| self.lists_all(step))
                        && self.constant(&quantifier.body) == Some(false));
                is_false.then_some(false)
            }
            Plan::Seek(seek) if self.sees_all(&seek.route) => {
                self.constant(&seek.body).filter(|truth| !truth)
            }
            _ => None,
        }
    }

    /// Whether the steps give neither an instance nor a wait.
    pub(super) fn finds_nothing(self, steps: &[Step]) -> bool {
        for step in steps {
            let is_empty = match step {
                Step::Scan(probe, _) => self.is_never_true(probe),
                Step::Filter(plan) => self.constant(plan) == Some(false),
                Step::Union(sides) => sides.iter().all(|side| self.finds_nothing(side)),
                Step::Once(route, inner) => self.sees_all(route) && self.finds_nothing(inner),
                _ => false,
            };
            if is_empty || !self.lists_all(step) {
                return is_empty;
            }
        }
        false
    }

    /// Whether the step never reports that there may be more instances.
    fn lists_all(self, step: &Step) -> bool {
        match step {
            Step::Scan(probe, _) => self.is_decided(probe),
            Step::Filter(_) | Step::Match(..) => true,
            Step::Union(sides) => sides.iter().flatten().all(|step| self.lists_all(step)),
            Step::Once(route, inner) => {
                self.sees_all(route) && inner.iter().all(|step| self.lists_all(step))
            }
            Step::Points(..) | Step::Aggregate { .. } | Step::Call(_) => false,
        }
    }

    /// Whether the search looks back from now, and the log shows all that it could find there.
    fn sees_all(self, route: &Route) -> bool {
        let is_whole = |source: &PredicateId| self.gaps(*source).is_none();
        let has_all_candidates = match route.support.as_ref().map(Support::events) {
            Some(events) => events.iter().all(|probe| is_whole(&probe.predicate)),
            None => route.is_steady || self.structure.time_point_sources().iter().all(is_whole),
        };
        has_all_candidates && route.direction == Direction::Past && route.now.is_some()
    }

    /// Whether the atom is false wherever it has no row.
    fn is_decided(self, probe: &Probe) -> bool {
        match self.vocabulary[probe.predicate].kind.is_objective() {
            true => probe.reading == Reading::Known || self.gaps(probe.predicate).is_none(),
            false => self.structure.relation(probe.predicate).incomplete().is_empty(),
        }
    }

    fn is_never_true(self, probe: &Probe) -> bool {
        let lacks = |(&column, key): (&usize, &Expr)| {
            matches!(key, Expr::Const(cell)
                if self.labels(probe.predicate, column).is_some_and(|all| !all.contains(cell)))
        };
        self.is_decided(probe)
            && (probe.reading == Reading::Incomplete
                || self.relation(probe.predicate).is_empty()
                || probe.columns.iter().zip(&probe.key).any(lacks))
    }

    fn labels(self, predicate: PredicateId, column: usize) -> Labels {
        let collect = || {
            let mut labels = HashSet::default();
            // Most rows repeat a recent label, and so skip the set.
            let mut recent = [None; 64];
            for row in self.relation(predicate).rows() {
                let cell = row[column];
                let place = cell.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 58;
                if recent[place as usize].replace(cell) != Some(cell) {
                    labels.insert(cell);
                    if labels.len() > MOST_LABELS {
                        return None;
                    }
                }
            }
            Some(Arc::new(labels))
        };
        let mut known = self.engine.column_values.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry((predicate, column)).or_insert_with(collect).clone()
    }
}
