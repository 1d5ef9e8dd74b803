//! How far from a case's time its rule looks, so that a resumed audit can leave the rest unread.

use std::collections::{BTreeMap, HashMap};

use crate::logic::{
    Atom, Direction, Formula, Kind, PredicateId, Reach, Restriction, Temporal, Var, Vocabulary,
    Window,
};
use crate::policy::Rule;

/// The rows that can matter to a case. Distances are from its time, and `i64::MAX` is no bound.
#[derive(Debug, Default)]
pub(crate) struct Demands {
    /// For each predicate of the rule, how far back.
    pub rows: BTreeMap<PredicateId, i64>,
    /// How far back time points matter, whichever Event makes them.
    pub time_points: Option<i64>,
    /// How far ahead anything matters.
    pub ahead: i64,
}

/// How far before and after the case a time variable can lie.
#[derive(Debug, Clone, Copy)]
struct Range {
    back: i64,
    ahead: i64,
}

impl Range {
    const NOW: Self = Self { back: 0, ahead: 0 };
    const ANYWHERE: Self = Self { back: i64::MAX, ahead: i64::MAX };
}

impl Demands {
    /// `has_gaps` tells whether any objective source may lack rows.
    pub fn of(rule: &Rule, vocabulary: &Vocabulary, has_gaps: bool) -> Self {
        let translation = &rule.translation;
        let (ranges, demands) = (HashMap::new(), Self::default());
        let mut survey = Survey { vocabulary, has_gaps, ranges, demands };
        match translation.time {
            Some(time) => survey.bind(time, Range::NOW, &translation.restriction),
            None => survey.demands.ahead = i64::MAX,
        }
        survey.restriction(&translation.restriction);
        survey.formula(&translation.body);
        survey.demands
    }
}

struct Survey<'a> {
    vocabulary: &'a Vocabulary,
    has_gaps: bool,
    ranges: HashMap<Var, Range>,
    demands: Demands,
}

impl Survey<'_> {
    fn time_points(&mut self, range: Range) {
        self.demands.time_points = self.demands.time_points.max(Some(range.back));
        self.demands.ahead = self.demands.ahead.max(range.ahead);
    }

    fn range(&self, time: Option<Var>) -> Range {
        time.and_then(|time| self.ranges.get(&time).copied()).unwrap_or(Range::ANYWHERE)
    }

    fn bind(&mut self, time: Var, range: Range, required: &Restriction) {
        self.ranges.insert(time, range);
        self.demands.ahead = self.demands.ahead.max(range.ahead);
        // What a gap leaves open depends on the time points in it.
        if self.has_gaps || !required.requires_event(time, self.vocabulary) {
            self.time_points(range);
        }
    }

    fn atom(&mut self, atom: &Atom) {
        let range = self.range(atom.time);
        let back = self.demands.rows.entry(atom.predicate).or_default();
        *back = range.back.max(*back);
        // Whether its questions make a span depends on which time points are consecutive.
        if self.vocabulary[atom.predicate].kind == (Kind::Subjective { timeless: false })
            && (range.back, range.ahead) != (0, 0)
        {
            self.time_points(range);
        }
    }

    fn window(&self, window: Window) -> Range {
        let Range { back, ahead } = self.range(window.now);
        let far = window.interval.far.map_or(i64::MAX, |far| far.extent().1);
        // A shift by calendar units can land a little to the wrong side of now.
        let overshoot = window.interval.near.extent().0.min(0).saturating_neg();
        let (earlier, later) = match window.direction {
            Direction::Past => (far, overshoot),
            Direction::Future => (overshoot, far),
        };
        Range {
            back: back.saturating_add(earlier.max(0)),
            ahead: ahead.saturating_add(later.max(0)),
        }
    }

    fn restriction(&mut self, restriction: &Restriction) {
        match restriction {
            Restriction::Atom(atom) => self.atom(atom),
            Restriction::Compare(_) => {}
            Restriction::In(_) => self.time_points(Range::ANYWHERE),
            Restriction::All(parts) | Restriction::Any(parts) => {
                parts.iter().for_each(|part| self.restriction(part));
            }
            Restriction::Exists { inner, .. } => self.restriction(inner),
            Restriction::Once { window, inner } => {
                self.bind(window.time, self.window(*window), inner);
                self.restriction(inner);
            }
        }
    }

    fn formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Const(_) | Formula::Compare(_) => {}
            Formula::Atom { atom, .. } => self.atom(atom),
            Formula::In { .. } => self.time_points(Range::ANYWHERE),
            Formula::All(parts) | Formula::Any(parts) => parts.iter().for_each(|p| self.formula(p)),
            Formula::Exists { search, .. } => {
                self.restriction(&search.restriction);
                self.formula(&search.body);
            }
            Formula::Count(count) => {
                self.restriction(&count.search.restriction);
                self.formula(&count.search.body);
            }
            Formula::Temporal { temporal, .. } => {
                self.temporal(temporal, self.window(temporal.window));
            }
            Formula::Named { body, .. } => self.formula(body),
        }
    }

    fn temporal(&mut self, temporal: &Temporal, range: Range) {
        self.bind(temporal.window.time, range, &temporal.required);
        self.formula(&temporal.body);
        match &temporal.reach {
            Reach::Anywhere => {}
            Reach::Adjacent => self.time_points(range),
            // A search for a break goes no farther than its goal.
            Reach::Unbroken(breaks) => breaks.iter().for_each(|b| self.temporal(b, range)),
        }
    }
}
