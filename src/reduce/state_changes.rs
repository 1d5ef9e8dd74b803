//! Finds the rules whose verdicts would differ if States made time points.
//!
//! `once[0, 30d] admitted(p)` looks only at time points, so by default it misses a stay during
//! which no event was logged. A policy can ask for more time points. Where it has not, the rule is
//! reduced a second time with them, and a difference earns a warning.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::{Budget, CaseList, EvalContext, Reduction};
use crate::logic::{
    Atom, Kind, Period, PredicateId, Reach, Restriction, Temporal, Time, Var, Visitor, Vocabulary,
    Window,
};
use crate::policy::Rule;
use crate::{Progress, Result};

/// Up to this many time points, the whole rule is reduced again. Beyond it, only at [`SAMPLES`]
/// violations and as many changes of a State, so that the warning costs a large audit little.
const MOST_POINTS: usize = 20_000;
const SAMPLES: usize = 16;

impl EvalContext<'_> {
    /// The States of a rule whose starts and ends would change one of its verdicts, taken together.
    /// `cases` are all unsatisfied ones of the rule, which is at `place` in the policy.
    pub fn overlooked_states(
        self,
        place: usize,
        rule: &Rule,
        cases: &CaseList,
        budget: &Budget,
        progress: &Progress,
    ) -> Result<Vec<PredicateId>> {
        let mut states = states_read_between_events(rule, self.vocabulary);
        let mut changes = Vec::new();
        states.retain(|&state| {
            let before = changes.len();
            changes.extend(self.structure.changes_of(state));
            changes.len() > before
        });
        if states.is_empty() {
            return Ok(Vec::new());
        }
        changes.sort_unstable();
        let mut points = [self.time_points(), &changes].concat();
        points.sort();
        points.dedup();
        let violated = cases.iter().filter(|case| case.residual.truth() == Some(false));
        let periods: Vec<Period> = if points.len() <= MOST_POINTS || rule.translation.time.is_none()
        {
            vec![Period::ALWAYS]
        } else {
            let times = violated.filter_map(|case| case.instance.time).collect();
            spread(times).chain(spread(changes)).map(Period::at).collect()
        };
        let with_changes = EvalContext { time_points: Some(&points), ..self };
        for period in periods {
            let other = match with_changes.unsatisfied(place, period, budget, progress) {
                Err(error) if error.is_cancelled() => return Err(error),
                // The audit itself is within its limits, and must not fail for a warning's sake.
                Err(_) => continue,
                Ok(other) => other,
            };
            if self.differs(cases, &other, period) {
                return Ok(states.into_iter().collect());
            }
        }
        Ok(Vec::new())
    }

    /// Whether `other`, which covers `period`, changes a verdict or finds new values at fault.
    fn differs(self, cases: &CaseList, other: &Reduction, period: Period) -> bool {
        let start = cases.partition_point(|time, _| time.is_some_and(|time| time < period.first));
        let within = (start..cases.len())
            .map(|place| cases.get(place))
            .take_while(|case| case.instance.time <= Some(period.last));
        let mut before: HashMap<_, _> =
            within.map(|case| (case.instance, case.residual.truth())).collect();
        let mut at_new_points = HashSet::new();
        for case in other.cases.iter() {
            let truth = case.residual.truth();
            if case
                .instance
                .time
                .is_some_and(|time| self.points_within(Period::at(time)).is_empty())
            {
                at_new_points.insert(case.instance.values);
            } else if before.remove(&case.instance) != Some(truth) {
                return true;
            }
        }
        if !at_new_points.is_empty() {
            cases.iter().for_each(|case| _ = at_new_points.remove(&case.instance.values));
        }
        !before.is_empty() || !at_new_points.is_empty()
    }
}

fn spread(times: Vec<Time>) -> impl Iterator<Item = Time> {
    // An odd step does not keep landing on the same one of a row's four changes.
    let step = times.len().div_ceil(SAMPLES) | 1;
    times.into_iter().step_by(step)
}

/// The States that make no time points, and that the rule reads at a time which no Event fixes.
fn states_read_between_events(rule: &Rule, vocabulary: &Vocabulary) -> BTreeSet<PredicateId> {
    let translation = &rule.translation;
    let mut finder =
        StateFinder { vocabulary, free_times: BTreeSet::new(), found: BTreeSet::new() };
    translation.time.inspect(|&time| finder.bind(time, &translation.restriction));
    finder.restriction(&translation.restriction);
    finder.formula(&translation.body);
    finder.found
}

struct StateFinder<'a> {
    vocabulary: &'a Vocabulary,
    /// The time variables that range over all time points.
    free_times: BTreeSet<Var>,
    found: BTreeSet<PredicateId>,
}

impl StateFinder<'_> {
    fn bind(&mut self, time: Var, required: &Restriction) {
        if !required.requires_event(time, self.vocabulary) {
            self.free_times.insert(time);
        }
    }
}

impl Visitor<'_> for StateFinder<'_> {
    fn atom(&mut self, atom: &Atom) {
        let predicate = &self.vocabulary[atom.predicate];
        if predicate.kind == Kind::State
            && !predicate.makes_time_points()
            && atom.time.is_some_and(|time| self.free_times.contains(&time))
        {
            self.found.insert(atom.predicate);
        }
    }

    fn once(&mut self, window: Window, inner: &Restriction) {
        self.bind(window.time, inner);
        self.restriction(inner);
    }

    fn temporal(&mut self, temporal: &Temporal) {
        self.bind(temporal.window.time, &temporal.required);
        self.formula(&temporal.body);
        if let Reach::Unbroken(breaks) = &temporal.reach {
            breaks.iter().for_each(|search| self.temporal(search));
        }
    }
}
