//! How much history a rule needs, so that a resumed audit can leave the rest unread.

use std::collections::{BTreeMap, HashMap};

use crate::logic::{
    Atom, Direction, Formula, Kind, PredicateId, Reach, Restriction, Temporal, Var, Vocabulary,
    Window,
};
use crate::policy::Rule;

/// For each Event that the rule needs: the longest distance before a case's time at which one of
/// its rows can matter. `i64::MAX` is all of history.
pub(crate) fn lookback(rule: &Rule, vocabulary: &Vocabulary) -> BTreeMap<PredicateId, i64> {
    let translation = &rule.translation;
    let mut survey = Survey { vocabulary, reach: HashMap::new(), needed: BTreeMap::new() };
    if let Some(time) = translation.time {
        survey.reach.insert(time, 0);
        survey.time_points(0);
    }
    survey.restriction(&translation.restriction);
    survey.formula(&translation.body);
    survey.needed
}

struct Survey<'a> {
    vocabulary: &'a Vocabulary,
    /// How far before the case each time variable can lie.
    reach: HashMap<Var, i64>,
    needed: BTreeMap<PredicateId, i64>,
}

impl Survey<'_> {
    fn need(&mut self, predicate: PredicateId, distance: i64) {
        let needed = self.needed.entry(predicate).or_default();
        *needed = distance.max(*needed);
    }

    fn time_points(&mut self, distance: i64) {
        for (id, predicate) in self.vocabulary.iter() {
            if predicate.kind == Kind::Event {
                self.need(id, distance);
            }
        }
    }

    fn distance(&self, time: Option<Var>) -> i64 {
        time.and_then(|time| self.reach.get(&time).copied()).unwrap_or(i64::MAX)
    }

    fn atom(&mut self, atom: &Atom) {
        match self.vocabulary[atom.predicate].kind {
            Kind::Event => self.need(atom.predicate, self.distance(atom.time)),
            // Whether its questions make a span depends on which time points are consecutive.
            Kind::Subjective { timeless: false } => self.time_points(self.distance(atom.time)),
            _ => {}
        }
    }

    fn window(&mut self, window: Window, required: &Restriction, farthest: Option<i64>) -> i64 {
        let own = match (window.direction, window.interval.far) {
            (Direction::Future, _) => 0,
            (Direction::Past, far) => far.map_or(i64::MAX, |far| far.extent().1),
        };
        let distance = farthest.unwrap_or(self.distance(window.now).saturating_add(own));
        self.reach.insert(window.time, distance);
        if !required.requires_event(window.time, self.vocabulary) {
            self.time_points(distance);
        }
        distance
    }

    fn restriction(&mut self, restriction: &Restriction) {
        match restriction {
            Restriction::Atom(atom) => self.atom(atom),
            Restriction::Compare(_) => {}
            Restriction::In(_) => self.time_points(i64::MAX),
            Restriction::All(parts) | Restriction::Any(parts) => {
                parts.iter().for_each(|part| self.restriction(part));
            }
            Restriction::Exists { inner, .. } => self.restriction(inner),
            Restriction::Once { window, inner } => {
                self.window(*window, inner, None);
                self.restriction(inner);
            }
        }
    }

    fn formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Const(_) | Formula::Compare(_) => {}
            Formula::Atom { atom, .. } => self.atom(atom),
            Formula::In { .. } => self.time_points(i64::MAX),
            Formula::All(parts) | Formula::Any(parts) => parts.iter().for_each(|p| self.formula(p)),
            Formula::Exists { search, .. } => {
                self.restriction(&search.restriction);
                self.formula(&search.body);
            }
            Formula::Count(count) => {
                self.restriction(&count.search.restriction);
                self.formula(&count.search.body);
            }
            Formula::Temporal { temporal, .. } => self.temporal(temporal, None),
            Formula::Named { body, .. } => self.formula(body),
        }
    }

    /// A search for a break goes no farther than `farthest`, the reach of its goal.
    fn temporal(&mut self, temporal: &Temporal, farthest: Option<i64>) {
        let distance = self.window(temporal.window, &temporal.required, farthest);
        self.formula(&temporal.body);
        match &temporal.reach {
            Reach::Anywhere => {}
            Reach::Adjacent => self.time_points(distance),
            Reach::Unbroken(breaks) => breaks.iter().for_each(|b| self.temporal(b, Some(distance))),
        }
    }
}
