//! How far from a case's time its rule looks. A resumed audit leaves the rest unread, and an answer
//! against a presumption leaves the cases that are further away alone.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::logic::{
    Atom, Call, Direction, Kind, Period, PredicateId, Reach, Reading, Restriction, Temporal, Var,
    Visitor, Vocabulary, Window,
};
use crate::policy::Rule;

/// The rows that can matter to a case. Distances are from its time, and `i64::MAX` is no bound.
#[derive(Debug, Default)]
pub(crate) struct Lookback {
    /// For each predicate of the rule, how far back.
    pub rows: BTreeMap<PredicateId, i64>,
    /// How far back time points matter, whichever Event makes them.
    pub time_points: Option<i64>,
    /// How far ahead anything matters.
    pub ahead: i64,
    /// Each predicate whose unanswered atoms are taken to have this truth, and where they lie.
    pub(super) presumed: BTreeSet<(PredicateId, bool, TimeReach)>,
}

/// How far before and after the case a time variable can lie.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TimeReach {
    back: i64,
    ahead: i64,
}

impl TimeReach {
    const NOW: Self = Self { back: 0, ahead: 0 };
    const ANYWHERE: Self = Self { back: i64::MAX, ahead: i64::MAX };

    /// The times of the cases that can look into `period`.
    pub fn cases_seeing(self, period: Period) -> Period {
        let Period { first, last } = Period::ALWAYS;
        Period::new(
            if self.ahead == i64::MAX { first } else { period.first.plus(-self.ahead) },
            if self.back == i64::MAX { last } else { period.last.plus(self.back) },
        )
    }
}

impl Lookback {
    /// `has_gaps` tells whether any objective source may lack rows.
    pub fn of(rule: &Rule, vocabulary: &Vocabulary, has_gaps: bool) -> Self {
        let translation = &rule.translation;
        let ranges = HashMap::new();
        let lookback = Self::default();
        let mut visitor = LookbackVisitor { vocabulary, has_gaps, ranges, lookback };
        match translation.time {
            Some(time) => visitor.bind(time, TimeReach::NOW, &translation.restriction),
            None => visitor.lookback.ahead = i64::MAX,
        }
        visitor.restriction(&translation.restriction);
        visitor.formula(&translation.body);
        visitor.lookback
    }
}

struct LookbackVisitor<'a> {
    vocabulary: &'a Vocabulary,
    has_gaps: bool,
    ranges: HashMap<Var, TimeReach>,
    lookback: Lookback,
}

impl LookbackVisitor<'_> {
    fn time_points(&mut self, range: TimeReach) {
        self.lookback.time_points = self.lookback.time_points.max(Some(range.back));
        self.lookback.ahead = self.lookback.ahead.max(range.ahead);
    }

    fn range(&self, time: Option<Var>) -> TimeReach {
        time.and_then(|time| self.ranges.get(&time).copied()).unwrap_or(TimeReach::ANYWHERE)
    }

    fn bind(&mut self, time: Var, range: TimeReach, required: &Restriction) {
        self.ranges.insert(time, range);
        self.lookback.ahead = self.lookback.ahead.max(range.ahead);
        // Where a source may lack rows, the questions and waits depend on every time point.
        if self.has_gaps || !required.requires_event(time, self.vocabulary) {
            self.time_points(range);
        }
    }

    fn window(&self, window: Window) -> TimeReach {
        let TimeReach { back, ahead } = self.range(window.now);
        let far = window.interval.far.map_or(i64::MAX, |far| far.extent().1);
        // A shift by calendar units can land a little to the wrong side of now.
        let overshoot = window.interval.near.extent().0.min(0).saturating_neg();
        let (earlier, later) = match window.direction {
            Direction::Past => (far, overshoot),
            Direction::Future => (overshoot, far),
        };
        TimeReach {
            back: back.saturating_add(earlier.max(0)),
            ahead: ahead.saturating_add(later.max(0)),
        }
    }

    fn temporal_within(&mut self, temporal: &Temporal, range: TimeReach) {
        self.bind(temporal.window.time, range, &temporal.required);
        self.formula(&temporal.body);
        match &temporal.reach {
            Reach::Anywhere => {}
            Reach::Adjacent => self.time_points(range),
            // `since` and `until` check their left side only as far as their own window reaches.
            Reach::Unbroken(breaks) => breaks.iter().for_each(|b| self.temporal_within(b, range)),
        }
    }
}

impl Visitor<'_> for LookbackVisitor<'_> {
    fn atom(&mut self, atom: &Atom) {
        let range = self.range(atom.time);
        let back = self.lookback.rows.entry(atom.predicate).or_default();
        *back = range.back.max(*back);
        let kind = self.vocabulary[atom.predicate].kind;
        let presumed = match atom.reading {
            Reading::Presumed => Some(true),
            Reading::Known if !kind.is_objective() => Some(false),
            _ => None,
        };
        self.lookback.presumed.extend(presumed.map(|truth| (atom.predicate, truth, range)));
        // Whether its questions make a span depends on which time points are consecutive.
        if kind == (Kind::Subjective { timeless: false }) && (range.back, range.ahead) != (0, 0) {
            self.time_points(range);
        }
    }

    /// A definition with temporal operators can apply them any number of times.
    fn call(&mut self, call: &Call) {
        let signature = &call.signature;
        let mut range = self.range(call.time);
        if signature.is_temporal {
            range.back = i64::MAX;
            range.ahead = if signature.looks_ahead { i64::MAX } else { range.ahead };
            self.time_points(range);
        }
        for atom in &signature.atoms {
            self.ranges.extend(atom.time.map(|time| (time, range)));
            self.atom(atom);
        }
    }

    fn membership(&mut self) {
        self.time_points(TimeReach::ANYWHERE);
    }

    fn once(&mut self, window: Window, inner: &Restriction) {
        self.bind(window.time, self.window(window), inner);
        self.restriction(inner);
    }

    fn temporal(&mut self, temporal: &Temporal) {
        self.temporal_within(temporal, self.window(temporal.window));
    }
}
