//! Goes over the time points of a window without visiting each one.
//!
//! If the operand needs an Event, as in `once treat(u, p)`, only the times of that Event's rows are
//! candidates.
//!
//! Otherwise, as in `historically employed(u)`, every time point is a candidate and the walk
//! *skips*. Evaluating the operand at one point also yields the period in which the result stays
//! the same ([`Evaluator::valid_during`]). The time points in that period are a *run*, and the walk
//! continues after it. If Bo's one row of `employed` covers the window, the walk takes one step.
//!
//! An operator inside such an operand has a window that *slides*, because it is measured from the
//! time that the outer walk wants to skip. In `historically once[0, 7] badge(u)`, take the outer time
//! 50 and a badge at 45. The inner result stays true while the window holds 45, so the inner search
//! narrows the outer time's period to 45..=52.

use std::ops::ControlFlow::Continue;

use super::Evaluator;
use super::sat::Found;
use crate::logic::{Cell, Direction, Period, PredicateId, Time};
use crate::reduce::index::Rows;
use crate::reduce::plan::{Bound, Offset, Route, Slot, Support};
use crate::reduce::{AtomKey, EvalContext, Wait};

/// The times that a search covers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SearchWindow {
    pub period: Period,
    pub slide: Option<Slide>,
}

/// The near end of a window moves with the time in `slot`, and so does the far end if `far`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slide {
    pub slot: Slot,
    pub far: bool,
}

/// A route's support with its rows looked up: the times at which the operand may hold.
pub(crate) enum Candidates<'a> {
    Points(&'a [Time]),
    /// With the atom, where an auditor has looked it up.
    Rows(Rows<'a>, PredicateId, Option<AtomKey>),
    All(Vec<Candidates<'a>>),
    Any(Vec<Candidates<'a>>),
}

pub(crate) struct Walk<'a> {
    pub route: &'a Route,
    pub candidates: Candidates<'a>,
    pub window: SearchWindow,
    /// The part of the window that is still ahead.
    pub ahead: Period,
    /// The hull of the periods of the runs visited. It may reach outside the window.
    pub covered: Period,
}

impl<'a> Evaluator<'a> {
    #[inline]
    pub fn window(&mut self, route: &Route) -> SearchWindow {
        let Some(slot) = route.now else {
            return SearchWindow { period: self.bounded(route, Period::ALWAYS), slide: None };
        };
        let unbounded = route.direction.far(Period::ALWAYS);
        let near = self.offset(slot, route.near);
        let far = route.far.map_or(unbounded, |far| self.offset(slot, far));
        let period = self.bounded(route, route.direction.between(near, far));
        SearchWindow {
            period,
            slide: self.valid_during[slot].map(|_| Slide { slot, far: route.far.is_some() }),
        }
    }

    #[inline]
    fn offset(&mut self, slot: Slot, offset: Offset) -> Time {
        let now = self.slots[slot].time();
        match offset {
            Offset::Fixed(distance) => now.plus(distance),
            Offset::Calendar(duration) => {
                let shift = self.shifts.shift(&self.context.structure.calendar, now, duration);
                self.narrow(slot, shift.uniform);
                shift.time
            }
        }
    }

    /// `period`, cut to the bounds that the operand puts on its own time.
    #[inline]
    pub fn bounded(&mut self, route: &Route, period: Period) -> Period {
        self.within_bounds(&route.bounds, period)
    }

    #[inline]
    pub fn within_bounds(&mut self, bounds: &[Bound], mut period: Period) -> Period {
        for bound in bounds {
            let limit = self.value(&bound.limit).time().plus(bound.adjust);
            match bound.upper {
                true => period.last = period.last.min(limit),
                false => period.first = period.first.max(limit),
            }
        }
        period
    }

    #[inline]
    pub fn walk(&mut self, route: &'a Route, window: SearchWindow) -> Walk<'a> {
        let candidates = match &route.support {
            Some(support) => self.candidates(support),
            None => Candidates::Points(self.context.time_points()),
        };
        Walk { route, candidates, window, ahead: window.period, covered: Period::NEVER }
    }

    fn candidates(&mut self, support: &'a Support) -> Candidates<'a> {
        let mut each = |parts: &'a [Support]| parts.iter().map(|p| self.candidates(p)).collect();
        match support {
            Support::All(parts) => Candidates::All(each(parts)),
            Support::Any(parts) => Candidates::Any(each(parts)),
            Support::Event(probe) => {
                Candidates::Rows(self.rows(probe), probe.predicate, self.looked_up(probe))
            }
            Support::Via(facts, inner) => {
                let mut found = Vec::new();
                let _ = self.sat(facts, None, &mut |evaluator, instance| {
                    if let Found::Instance(_) = instance {
                        found.push(evaluator.candidates(inner));
                    }
                    Continue(())
                });
                Candidates::Any(found)
            }
        }
    }
}

impl Candidates<'_> {
    /// The first candidate in `period`, going in `direction`.
    #[inline]
    pub fn nearest(&self, period: Period, direction: Direction) -> Option<Time> {
        match self {
            Self::Rows(rows, ..) => rows.nearest(period, direction),
            _ => self.nearest_of_several(period, direction),
        }
    }

    fn nearest_of_several(&self, mut period: Period, direction: Direction) -> Option<Time> {
        match self {
            Self::Rows(rows, ..) => rows.nearest(period, direction),
            Self::Points(points) => {
                let position = match direction {
                    Direction::Past => {
                        points.partition_point(|&t| t <= period.last).checked_sub(1)?
                    }
                    Direction::Future => points.partition_point(|&t| t < period.first),
                };
                points.get(position).copied().filter(|&time| period.contains(time))
            }
            Self::Any(parts) => {
                let times = parts.iter().filter_map(|part| part.nearest(period, direction));
                if direction == Direction::Past { times.max() } else { times.min() }
            }
            // Each part in turn moves the start to its own next row, until none moves it.
            Self::All(parts) => loop {
                let start = direction.near(period);
                for part in parts {
                    period =
                        direction.between(part.nearest(period, direction)?, direction.far(period));
                }
                if direction.near(period) == start {
                    return Some(start);
                }
            },
        }
    }

    /// An upper bound on the number of candidates in `period`.
    pub fn most_within(&self, period: Period) -> usize {
        match self {
            Self::Rows(rows, ..) => rows.starting_within(period).len(),
            Self::Points(points) => points.len(),
            Self::All(parts) => {
                parts.iter().map(|part| part.most_within(period)).min().unwrap_or(0)
            }
            Self::Any(parts) => parts.iter().map(|part| part.most_within(period)).sum(),
        }
    }

    /// A cheap bound on `nearest`: no candidate is nearer, but the result need not be a candidate.
    fn nearest_possible(&self, period: Period, direction: Direction) -> Option<Time> {
        match self {
            Self::All(parts) => parts.first()?.nearest_possible(period, direction),
            _ => self.nearest(period, direction),
        }
    }

    /// Whether a candidate is in `period`, or could be in the rows that the log lacks.
    fn possible(&self, period: Period, context: EvalContext<'_>) -> bool {
        match self {
            Self::Points(_) => true,
            Self::Rows(rows, source, atom) => {
                rows.nearest(period, Direction::Future).is_some()
                    || !context.missing(*source, *atom, period).is_empty()
            }
            Self::All(parts) => parts.iter().all(|part| part.possible(period, context)),
            Self::Any(parts) => parts.iter().any(|part| part.possible(period, context)),
        }
    }

    /// Where `period` may have candidates that the log lacks, through the horizon.
    pub fn missing(&self, period: Period, context: EvalContext<'_>) -> Vec<Wait> {
        match self {
            Self::Points(_) => context.unseen_points(period),
            Self::Rows(_, source, atom) => context.missing(*source, *atom, period),
            Self::All(parts) | Self::Any(parts) => {
                let waits = parts.iter().flat_map(|part| part.missing(period, context));
                let needs_all = matches!(self, Self::All(_));
                waits.filter(|wait| !needs_all || self.possible(wait.period, context)).collect()
            }
        }
    }
}

impl Walk<'_> {
    /// Puts the next candidate into the route's slot. [`leave`](Self::leave) must follow.
    #[inline]
    pub fn arrive(&mut self, evaluator: &mut Evaluator<'_>) -> Option<Time> {
        let point = self.candidates.nearest(self.ahead, self.route.direction)?;
        evaluator.should_continue().then(|| {
            evaluator.slots[self.route.time] = Cell::of_time(point);
            evaluator.valid_during[self.route.time] = self.skips().then_some(Period::ALWAYS);
            point
        })
    }

    /// Whether every time point is a candidate, so that the walk goes run by run.
    pub fn skips(&self) -> bool {
        self.route.support.is_none()
    }

    /// Goes past the run of time points that reduce as `point` just did, and returns the run.
    #[inline]
    pub fn leave(&mut self, evaluator: &mut Evaluator<'_>, point: Time) -> Period {
        let direction = self.route.direction;
        let Some(valid_during) = evaluator.valid_during[self.route.time].take() else {
            self.ahead = direction.beyond(self.ahead, point);
            return Period::at(point);
        };
        let end = self.candidates.nearest(valid_during.intersect(self.ahead), direction.reverse());
        self.ahead = direction.beyond(self.ahead, direction.far(valid_during));
        let start = if self.covered.is_empty() { valid_during } else { self.covered };
        self.covered = direction.between(direction.near(start), direction.far(valid_during));
        direction.between(point, end.unwrap_or(point))
    }

    /// Lets the window slide only so far that part of `run` stays inside.
    #[inline]
    pub fn keep_in_window(&self, evaluator: &mut Evaluator<'_>, run: Period) {
        if self.window.slide.is_some() {
            self.hold(
                evaluator,
                Period::new(Time::MIN, run.last),
                Period::new(run.first, Time::MAX),
            );
        }
    }

    /// Lets the window slide only so far that no unvisited candidate enters it.
    #[inline]
    pub fn keep_unvisited_out(&self, evaluator: &mut Evaluator<'_>) {
        if self.window.slide.is_none() {
            return;
        }
        let outside = |direction: Direction| {
            let beyond = direction.beyond(Period::ALWAYS, direction.far(self.window.period));
            let next = self.candidates.nearest_possible(beyond, direction);
            next.map_or(Period::ALWAYS, |next| direction.short_of(Period::ALWAYS, next))
        };
        let first = outside(Direction::Past).first.min(self.covered.first);
        let last = outside(Direction::Future).last.max(self.covered.last);
        self.hold(evaluator, Period::new(first, Time::MAX), Period::new(Time::MIN, last));
    }

    /// Lets the window slide only so far that its two ends stay in these periods.
    fn hold(&self, evaluator: &mut Evaluator<'_>, first: Period, last: Period) {
        let Some(Slide { slot, far }) = self.window.slide else { return };
        let now = evaluator.slots[slot].time();
        let past = self.route.direction == Direction::Past;
        let ends = [
            (self.window.period.first, first, far || !past),
            (self.window.period.last, last, far || past),
        ];
        for (end, allowed, slides) in ends {
            if slides {
                let carried = |limit: Time| match limit.is_finite() && end.is_finite() {
                    true => now.plus(limit.0.saturating_sub(end.0)),
                    false if limit.is_finite() => now,
                    false => limit,
                };
                let first = carried(allowed.first).min(now);
                let last = carried(allowed.last).max(now);
                evaluator.narrow(slot, Period::new(first, last));
            }
        }
    }

    /// The leftover quantifier: what the window may still turn out to hold.
    #[inline]
    pub fn waits(&self, evaluator: &mut Evaluator<'_>) -> Vec<Wait> {
        let context = evaluator.context;
        let period = self.window.period;
        let mut waits = match &self.candidates {
            Candidates::Rows(_, source, _) if context.gaps(*source).is_none() => Vec::new(),
            Candidates::Points(_) if self.route.is_steady => Vec::new(),
            candidates => candidates.missing(period, context),
        };
        waits.extend(context.future(period, || self.route.awaited()));
        if self.window.slide.is_some() && !context.structure.closed {
            self.keep_waits(evaluator, &waits);
        }
        waits
    }

    /// Lets the window slide only so far that it waits for the same things.
    fn keep_waits(&self, evaluator: &mut Evaluator<'_>, waits: &[Wait]) {
        let context = evaluator.context;
        let period = self.window.period;
        let sources: Vec<PredicateId> = match &self.route.support {
            Some(support) => support.events().iter().map(|probe| probe.predicate).collect(),
            None => context.structure.time_point_sources().to_vec(),
        };
        let seen = context.seen();
        let side = |time| {
            if seen.contains(time) {
                seen
            } else {
                Direction::Future.beyond(Period::ALWAYS, seen.last)
            }
        };
        let mut first = side(period.first);
        let mut last = side(period.last);
        // If sliding could make an empty window non-empty, it may not slide at all.
        let mut exact =
            period.is_empty() && (!self.route.bounds.is_empty() || !seen.contains(period.last));
        for source in sources {
            let Some(gaps) = context.gaps(source) else { continue };
            first = first.intersect(gaps.uniform_around(period.first));
            last = last.intersect(gaps.uniform_around(period.last));
            // A gap that gave no wait here, thanks to the rows in this window, may give one later.
            let whole =
                |part| waits.iter().any(|wait| wait.source == Some(source) && wait.period == part);
            exact |= period.is_empty() || !gaps.within(period.intersect(seen)).all(whole);
        }
        match exact {
            true => self.hold(evaluator, Period::at(period.first), Period::at(period.last)),
            false => self.hold(evaluator, first, last),
        }
    }
}

impl Route {
    /// The source that a deadline waits for, if it is a single one.
    pub fn awaited(&self) -> Option<PredicateId> {
        match self.support.as_ref()? {
            Support::Event(probe) => Some(probe.predicate),
            several => {
                let events = several.events();
                let first = events.first()?.predicate;
                let one = matches!(several, Support::All(_))
                    || events.iter().all(|e| e.predicate == first);
                one.then_some(first)
            }
        }
    }
}
