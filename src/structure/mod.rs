//! The paper's partial structure: the log's rows, and the times at which rows may be missing.

mod partial;
mod relation;

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

pub(crate) use self::partial::Thinning;
pub(crate) use self::relation::{Layout, Origin, Relation, Timing};
use crate::logic::{Calendar, Kind, Period, PredicateId, Symbols, Time, Vocabulary};

/// The user's `--as-of` and `--closed`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Scope {
    pub as_of: Option<Time>,
    pub closed: bool,
}

#[derive(Debug)]
pub(crate) struct Structure {
    pub calendar: Calendar,
    pub symbols: Arc<Symbols>,
    /// Whether nothing more will happen and nothing is missing.
    pub closed: bool,
    pub thinning: Thinning,
    as_of: Option<Time>,
    /// The declared end of the export, if some rows are later.
    declared_end: Option<Time>,
    /// One for each predicate. A subjective predicate without a source has no rows and is never
    /// complete.
    relations: Vec<Relation>,
    events: Vec<PredicateId>,
    /// The Events, and the States that make time points.
    time_point_sources: Vec<PredicateId>,
    listed_points: Vec<Time>,
    /// From the first time point to the horizon.
    extent: Option<Period>,
    time_points: OnceLock<Vec<Time>>,
}

impl Structure {
    /// `listed_points` are the times of the `time_points` table, in any order.
    pub fn new(
        vocabulary: &Vocabulary,
        calendar: Calendar,
        symbols: impl Into<Arc<Symbols>>,
        mut relations: Vec<Relation>,
        mut listed_points: Vec<Time>,
        scope: Scope,
    ) -> Self {
        let events = vocabulary.iter().filter(|(_, predicate)| predicate.kind == Kind::Event);
        let events: Vec<PredicateId> = events.map(|(id, _)| id).collect();
        if let Some(as_of) = scope.as_of {
            events.iter().for_each(|event| relations[event.index()].truncate(as_of));
            listed_points.retain(|&time| time <= as_of);
        }
        let extent = (events.iter().filter_map(|event| relations[event.index()].extent()))
            .chain(listed_points.iter().copied().chain(scope.as_of).map(Period::at))
            .reduce(Period::hull);
        Self {
            calendar,
            symbols: symbols.into(),
            closed: scope.closed,
            thinning: Thinning::default(),
            as_of: scope.as_of,
            declared_end: None,
            relations,
            events,
            time_point_sources: vocabulary
                .iter()
                .filter(|(_, it)| it.makes_time_points())
                .map(|(id, _)| id)
                .collect(),
            listed_points,
            extent,
            time_points: OnceLock::new(),
        }
    }

    pub fn with_declared_end(self, declared_end: Option<Time>) -> Self {
        Self { declared_end, ..self }
    }

    /// The end of the period under audit. It is the horizon, unless rows such as bookings lie after
    /// the declared end of the export.
    pub fn audited_through(&self) -> Option<Time> {
        self.declared_end.or(self.horizon())
    }

    /// The period in which cases that come from `sources` are under audit, so that a gap there
    /// leaves the rule pending. It starts with the earliest declared start of their Events.
    pub fn audited_period(&self, sources: &[PredicateId]) -> Period {
        let earliest = |wanted: fn(Timing) -> bool| {
            let relations = sources.iter().map(|&source| self.relation(source));
            relations.filter(|it| wanted(it.layout().timing)).map(Relation::complete_from).min()
        };
        let start =
            earliest(|it| it == Timing::Instant).or_else(|| earliest(|it| it == Timing::Lasting));
        Period::new(start.unwrap_or(Time::MIN), self.declared_end.unwrap_or(Time::MAX))
    }

    /// Another structure over the same values, which is complete through `horizon` and no further.
    pub fn beside(&self, vocabulary: &Vocabulary, relations: Vec<Relation>, horizon: Time) -> Self {
        let scope = Scope { as_of: Some(horizon), closed: false };
        let symbols = Arc::clone(&self.symbols);
        Self::new(vocabulary, self.calendar.clone(), symbols, relations, Vec::new(), scope)
    }

    /// Gives a predicate other rows. The horizon stays, so Events after it are dropped.
    pub fn replace(&mut self, predicate: PredicateId, mut relation: Relation) {
        if relation.layout().timing == Timing::Instant {
            relation.truncate(self.horizon().unwrap_or(Time::MIN));
        }
        self.relations[predicate.index()] = relation;
        self.time_points = OnceLock::new();
    }

    pub fn as_of(&self) -> Option<Time> {
        self.as_of
    }

    pub fn relation(&self, predicate: PredicateId) -> &Relation {
        &self.relations[predicate.index()]
    }

    pub fn events(&self) -> &[PredicateId] {
        &self.events
    }

    /// The predicates whose rows make time points, so that a gap in them may hide some.
    pub fn time_point_sources(&self) -> &[PredicateId] {
        &self.time_point_sources
    }

    /// The instants on both sides of each start and each end of a State's rows, in no order. With
    /// both sides as time points, a window that holds a change sees what came before and after it.
    /// They never move the horizon, since a State's end is often planned ahead.
    pub fn changes_of(&self, state: PredicateId) -> impl Iterator<Item = Time> {
        let relation = self.relation(state);
        let last = if self.takes_later_answers() { Some(Time::MAX) } else { self.horizon() };
        let periods = relation.rows().map(|row| relation.layout().period(row));
        periods
            .flat_map(|it| [it.first.plus(-1), it.first, it.last, it.last.plus(1)])
            .filter(move |&time| time.is_finite() && Some(time) <= last)
    }

    pub fn horizon(&self) -> Option<Time> {
        self.extent.map(|extent| extent.last)
    }

    /// Whether an answer can add a row beyond the horizon. While the log is open, the other sources
    /// are unknown there, and `--as-of` asks to ignore what is later.
    pub fn takes_later_answers(&self) -> bool {
        self.closed && self.as_of.is_none()
    }

    pub fn start(&self) -> Option<Time> {
        self.extent.map(|extent| extent.first)
    }

    /// Every time point, in order. Few rules need them, so they are gathered on first use.
    pub fn time_points(&self) -> &[Time] {
        if let Some(points) = self.time_points.get() {
            return points;
        }
        // Gathered outside the lock: a rayon worker that waits there may steal a job that asks too.
        let mut points = self.listed_points.clone();
        for relation in self.events.iter().map(|&event| self.relation(event)) {
            let mut last = None;
            let times = relation.rows().map(|row| row[relation.layout().arity].time());
            points.extend(times.filter(|&time| last.replace(time) != Some(time)));
        }
        let states = self.time_point_sources.iter().filter(|source| !self.events.contains(source));
        points.extend(states.flat_map(|&state| self.changes_of(state)));
        points.par_sort();
        points.dedup();
        self.time_points.get_or_init(|| points)
    }
}
