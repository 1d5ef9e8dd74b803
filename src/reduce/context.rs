//! The structure as `reduce` sees it: the log, extended by the facts that auditors looked up.

use std::collections::BTreeMap;

use super::planner::PlanRequirements;
use super::slice::Slice;
use super::{Answered, Answers, AtomKey, Cause, Engine, Wait};
use crate::logic::{Kind, Period, PredicateId, Time, TimeSet, Vocabulary};
use crate::structure::{Origin, Relation, Structure};

/// What answers to objective atoms add, only ever where the log is incomplete.
#[derive(Debug, Default)]
pub(super) struct AnswerOverlay {
    /// The answers that restrictions read, sorted.
    facts: Vec<(AtomKey, Period, bool)>,
    answers: Answers,
    /// Times that only an answer makes a time point, sorted.
    new_points: Vec<Time>,
    /// The relations that gain rows, with those rows.
    relations: BTreeMap<PredicateId, Relation>,
    /// All time points, if there are new ones.
    time_points: Option<Vec<Time>>,
}

impl AnswerOverlay {
    pub fn new(
        vocabulary: &Vocabulary,
        structure: &Structure,
        needs: &PlanRequirements,
        answers: &Answers,
    ) -> Self {
        let mut overlay = Self::default();
        for (atom, segments) in answers.iter() {
            let (predicate, _) = atom.split(&structure.symbols);
            let kind = vocabulary[predicate].kind;
            if !kind.is_objective() {
                continue;
            }
            let unknown = unknown_times(structure, predicate, kind);
            // On a closed log no objective atom reaches a residual, so its answer must act here.
            if structure.closed || needs.restricting.contains(&predicate) {
                for segment in segments {
                    let parts = unknown.within(segment.period);
                    overlay.facts.extend(parts.map(|part| (atom, part, segment.truth)));
                }
            }
            if kind == Kind::Event {
                // A yes over a span is a row at each of its time points, or else at its two ends.
                let lacks_points = |period: &&Period| {
                    period.first == period.last
                        || within(structure.time_points(), **period).is_empty()
                };
                let ends = answers
                    .affirmed(atom)
                    .iter()
                    .filter(lacks_points)
                    .flat_map(|it| [it.first, it.last]);
                let stands = |&time: &Time| {
                    unknown.contains(time) && answers.at(atom, time).is_some_and(|it| it.truth)
                };
                overlay.new_points.extend(ends.filter(stands));
            }
        }
        overlay.facts.sort_unstable();
        overlay.add_points(structure);
        overlay.add_rows(vocabulary, structure);
        overlay
    }

    fn add_points(&mut self, structure: &Structure) {
        self.new_points.retain(|time| structure.time_points().binary_search(time).is_err());
        self.new_points.sort_unstable();
        self.new_points.dedup();
        if !self.new_points.is_empty() {
            let mut points = [structure.time_points(), &self.new_points].concat();
            points.sort();
            self.time_points = Some(points);
        }
    }

    fn add_rows(&mut self, vocabulary: &Vocabulary, structure: &Structure) {
        let mut blocks = BTreeMap::new();
        for &(atom, period, truth) in &self.facts {
            self.answers.set(atom, period, Some(truth), 0);
            if !truth {
                continue;
            }
            let (predicate, args) = atom.split(&structure.symbols);
            let layout = structure.relation(predicate).layout();
            let block = blocks.entry(predicate).or_default();
            if vocabulary[predicate].kind == Kind::Event {
                for &time in within(self.time_points(structure), period) {
                    layout.push(block, &args, Period::at(time), Origin::ANSWER);
                }
            } else {
                layout.push(block, &args, period, Origin::ANSWER);
            }
        }
        for (predicate, block) in blocks {
            let logged = structure.relation(predicate);
            let blocks = logged.blocks().iter().cloned().chain([block]).collect();
            let extended = Relation::new(logged.layout(), blocks, logged.incomplete().clone());
            self.relations.insert(predicate, extended);
        }
    }

    pub fn has_same_effect(&self, other: &Self) -> bool {
        self.facts == other.facts && self.new_points == other.new_points
    }

    pub fn extends(&self, predicate: PredicateId) -> bool {
        self.relations.contains_key(&predicate)
    }

    pub fn relation<'a>(
        &'a self,
        structure: &'a Structure,
        predicate: PredicateId,
    ) -> &'a Relation {
        self.relations.get(&predicate).unwrap_or(structure.relation(predicate))
    }

    fn time_points<'a>(&'a self, structure: &'a Structure) -> &'a [Time] {
        self.time_points.as_deref().unwrap_or_else(|| structure.time_points())
    }
}

/// The times at which the log may lack rows of `predicate`, so that an answer can supply one.
fn unknown_times(structure: &Structure, predicate: PredicateId, kind: Kind) -> TimeSet {
    let incomplete = structure.relation(predicate).incomplete();
    if kind == Kind::Fact {
        return incomplete.clone();
    }
    let later = structure.takes_later_answers().then(|| ahead(structure));
    incomplete.within(seen(structure)).chain(later).collect()
}

/// The times beyond the horizon.
#[inline]
fn ahead(structure: &Structure) -> Period {
    Period::new(structure.horizon().map_or(Time::MIN, |horizon| horizon.plus(1)), Time::MAX)
}

/// The times through the horizon.
fn seen(structure: &Structure) -> Period {
    structure.horizon().map_or(Period::NEVER, |horizon| Period::new(Time::MIN, horizon))
}

fn within(points: &[Time], period: Period) -> &[Time] {
    let mut points = points;
    if period.first != Time::MIN {
        points = &points[points.partition_point(|&time| time < period.first)..];
    }
    if period.last != Time::MAX {
        points = &points[..points.partition_point(|&time| time <= period.last)];
    }
    points
}

/// An engine together with the structure that it was made for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EvalContext<'a> {
    pub(super) engine: &'a Engine,
    pub vocabulary: &'a Vocabulary,
    pub structure: &'a Structure,
    /// Set while a rule is evaluated a slice at a time.
    pub(super) slice: Option<&'a Slice<'a>>,
    /// Other time points than the log's, to find out what they would change.
    pub(super) time_points: Option<&'a [Time]>,
}

impl<'a> EvalContext<'a> {
    pub fn relation(self, predicate: PredicateId) -> &'a Relation {
        self.engine.overlay.relation(self.structure, predicate)
    }

    pub fn time_points(self) -> &'a [Time] {
        self.time_points.unwrap_or_else(|| self.engine.overlay.time_points(self.structure))
    }

    pub fn points_within(self, period: Period) -> &'a [Time] {
        within(self.time_points(), period)
    }

    /// The answers to objective atoms that restrictions read.
    pub(super) fn facts(self) -> &'a Answers {
        &self.engine.overlay.answers
    }

    pub(super) fn seen(self) -> Period {
        seen(self.structure)
    }

    /// Where an absent row of an objective predicate means unknown, if anywhere.
    #[inline]
    pub(super) fn gaps(self, predicate: PredicateId) -> Option<&'a TimeSet> {
        let incomplete = self.structure.relation(predicate).incomplete();
        (!self.structure.closed && !incomplete.is_empty()).then_some(incomplete)
    }

    /// The parts of `window`, through the horizon, where the source may lack rows. Where `atom`
    /// is all that is sought, an auditor's "no" closes the gap.
    pub(super) fn missing(
        self,
        source: PredicateId,
        atom: Option<AtomKey>,
        window: Period,
    ) -> Vec<Wait> {
        let Some(gaps) = self.gaps(source) else { return Vec::new() };
        let mut parts: TimeSet = gaps.within(window.intersect(self.seen())).collect();
        let answered = atom.iter().flat_map(|&atom| self.facts().within(atom, window));
        // A yes over a span adds rows at known time points only, so the gap may still hide others.
        for segment in answered.filter(|s| !s.truth || s.period.first == s.period.last) {
            parts = parts.without(segment.period);
        }
        let wait = |&period: &Period| Wait { cause: Cause::Missing, source: Some(source), period };
        parts.periods().iter().map(wait).collect()
    }

    /// The parts of `window`, through the horizon, that may hold time points which the log lacks.
    pub(super) fn unseen_points(self, window: Period) -> Vec<Wait> {
        let events = self.structure.time_point_sources().iter();
        let mut waits: Vec<Wait> = events.flat_map(|&e| self.missing(e, None, window)).collect();
        waits.retain(|wait| {
            let instants = wait.period.last.0.abs_diff(wait.period.first.0);
            instants >= self.points_within(wait.period).len() as u64
        });
        waits
    }

    /// The part of `window` that lies beyond the horizon.
    #[inline]
    pub(super) fn future(
        self,
        window: Period,
        source: impl FnOnce() -> Option<PredicateId>,
    ) -> Option<Wait> {
        let period = window.intersect(ahead(self.structure));
        (!self.structure.closed && !period.is_empty()).then(|| Wait {
            cause: Cause::Future,
            source: source(),
            period,
        })
    }
}
