//! Explains the temporal operators: the time that decides, or the window that was searched.

use super::super::Residual;
use super::super::plan::{Plan, Route, Seek, Support};
use super::super::walk::Window;
use super::{Finding, SHOWN, Trace, Tracer};
use crate::logic::{Cell, Period, Time};

/// Candidates that are undecided or rest on answers are followed up to this many.
const FOLLOWED: usize = 64;

impl<'a> Tracer<'a> {
    pub(super) fn seek(&mut self, seek: &'a Seek, wanted: bool) -> Trace {
        let window = self.evaluator.window(&seek.route).period;
        self.search(seek, window, wanted)
    }

    fn search(&mut self, seek: &'a Seek, period: Period, wanted: bool) -> Trace {
        let window = Window { period, slide: None };
        let residual = self.evaluator.search(seek, window);
        // Runs of time points are told by their spans.
        if seek.route.support.is_none() && residual.truth().is_none() {
            return self.residual(&residual, wanted, Period::ALWAYS);
        }
        let truth = self.fold(&residual);
        let mut walk = self.evaluator.walk(&seek.route, window);
        let (mut points, mut failures, mut answered) = (Vec::new(), Vec::new(), Vec::new());
        let now = self.evaluator.now(&seek.route);
        while let Some(point) = walk.arrive(&mut self.evaluator) {
            let goal = self.evaluator.reduce(&seek.body);
            walk.leave(&mut self.evaluator, point);
            if goal == Residual::FALSE {
                failures.extend(Some(point).filter(|_| failures.len() < SHOWN));
                continue;
            }
            let kept = self.evaluator.unbroken(seek, now, point, false);
            let broken = self.fold(&kept) == Some(false);
            let whole = Residual::all([goal.anchored(point), kept]);
            match self.fold(&whole) {
                Some(true) if whole == residual || residual != Residual::TRUE => {
                    return self.arrival(seek, point, wanted);
                }
                Some(false) if truth.is_none() => answered.push(point),
                _ => points.push(point),
            }
            if broken || (truth != Some(true) && points.len() >= FOLLOWED) {
                break;
            }
        }
        if truth == Some(false) && points.is_empty() {
            if walk.moves() || failures.is_empty() {
                let Some(&point) = failures.first() else {
                    return self.nothing_in(&seek.route, period, wanted);
                };
                let sample = self.at(seek, point, wanted);
                return Trace::node(sample.met, Finding::Throughout(period), vec![sample]);
            }
            points = failures;
        }
        points.extend(answered.into_iter().take(SHOWN));
        let mut parts: Vec<Trace> =
            points.into_iter().map(|point| self.arrival(seek, point, wanted)).collect();
        let waits = walk.waits(&mut self.evaluator).into_iter();
        parts.extend(waits.map(|wait| Trace::leaf(None, Finding::Waits(wait))));
        Trace::join(wanted, parts)
    }

    fn at(&mut self, seek: &'a Seek, point: Time, wanted: bool) -> Trace {
        self.evaluator.slots[seek.route.time] = Cell::of_time(point);
        self.trace(&seek.body, wanted)
    }

    /// The operand at `point`, and the way there.
    fn arrival(&mut self, seek: &'a Seek, point: Time, wanted: bool) -> Trace {
        let goal = self.at(seek, point, wanted);
        if goal.met == Some(!wanted) {
            // The row that made this time a candidate shows what it was that failed.
            let mut parts = self.rows_at(&seek.route, point);
            parts.retain(|row| !goal.mentions(row));
            return Trace::instance(goal.met, parts.into_iter().chain([goal]).collect());
        }
        let (direction, now) = (seek.route.direction, self.evaluator.now(&seek.route));
        let way = direction.short_of(direction.between(now, point), point);
        let mut kept = Vec::new();
        for search in seek.breaks.iter().filter(|_| !way.is_empty()) {
            let way = self.evaluator.bounded(&search.route, way);
            kept.push(self.search(search, way, !wanted));
        }
        let kept = Trace::join(!wanted, kept);
        match kept.finding {
            Finding::Constant if kept.met == Some(wanted) => goal,
            _ if kept.met == Some(!wanted) => {
                Trace::instance(kept.met, vec![self.at(seek, point, true), kept])
            }
            _ => Trace::instance(goal.met.and(kept.met), vec![goal, kept]),
        }
    }

    fn rows_at(&mut self, route: &'a Route, point: Time) -> Vec<Trace> {
        let direct = route.support.iter().filter(|support| !matches!(support, Support::Via(..)));
        let mut traces = Vec::new();
        for probe in direct.flat_map(Support::events) {
            let rows = self.evaluator.rows(probe);
            let first = rows.starting_within(Period::at(point)).next();
            traces.extend(first.map(|i| self.seen(self.sighting(probe, rows.row(i)), true)));
        }
        traces
    }

    /// That the window holds no candidate.
    pub(super) fn nothing_in(&mut self, route: &'a Route, window: Period, wanted: bool) -> Trace {
        let Some(support) = &route.support else {
            return Trace::leaf(Some(!wanted), Finding::NoTimePoint(window));
        };
        let (now, mut sought, mut misses) = (self.evaluator.now(route), Vec::new(), Vec::new());
        for probe in support.events() {
            let mut sighting = self.sought(probe, window);
            if let Support::Via(..) = support {
                // Its key was whatever the Facts gave, if they gave any.
                sighting.args.fill(None);
                let fixed = probe.columns.iter().zip(&probe.key);
                for (&column, expr) in fixed.filter(|(_, e)| matches!(e, super::Expr::Const(_))) {
                    sighting.args[column] = Some(self.evaluator.value(expr));
                }
            } else {
                let rows = self.evaluator.rows(probe);
                misses.extend(self.nearest_miss(probe, rows, window, now));
            }
            sought.push(sighting);
        }
        sought.dedup();
        let together = matches!(support, Support::All(_) | Support::Via(..));
        let miss = misses
            .into_iter()
            .filter(|_| !together)
            .min_by_key(|miss| miss.row.period.first.0.abs_diff(now.0));
        self.absent(sought, together, miss, wanted)
    }

    pub(super) fn adjacent(&mut self, plan: &'a Plan, seek: &'a Seek, wanted: bool) -> Trace {
        let residual = self.evaluator.reduce(plan);
        let met = self.fold(&residual).map(|truth| truth == wanted);
        let window = self.evaluator.window(&seek.route).period;
        let (neighbour, between) = self.evaluator.neighbour(&seek.route);
        match neighbour {
            _ if residual.has_wait() => self.residual(&residual, wanted, Period::ALWAYS),
            Some(time) => {
                let there = match window.contains(time) {
                    true => self.at(seek, time, wanted),
                    false => {
                        let finding =
                            Finding::TimePoint { time, within: window, holds: Some(false) };
                        Trace::leaf(met, finding)
                    }
                };
                Trace::node(met, Finding::Neighbour(seek.route.direction, time), vec![there])
            }
            None => Trace::leaf(met, Finding::NoTimePoint(between.intersect(window))),
        }
    }
}

impl Trace {
    fn mentions(&self, row: &Self) -> bool {
        matches!((&self.finding, &row.finding), (Finding::Recorded(a), Finding::Recorded(b))
            if a.predicate == b.predicate && a.period == b.period)
            || self.children.iter().any(|child| child.mentions(row))
    }
}
