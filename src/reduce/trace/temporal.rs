//! Explains the temporal operators: the time that decides, or the window that was searched.

use super::quantifier::FOLLOWED;
use super::restriction::SAMPLED;
use super::{Absence, Finding, Lack, Rest, RowMatch, SHOWN, Trace, Tracer};
use crate::logic::{Cell, Period, Time};
use crate::reduce::eval::walk::{SearchWindow, Walk};
use crate::reduce::plan::{Expr, Plan, Probe, Route, Seek, Support};
use crate::reduce::{Cause, Residual, Wait};
use crate::structure::Timing;

/// The candidates of a search that has not succeeded, nearest first.
#[derive(Default)]
struct Attempts {
    /// Those at which the log alone makes the operand false.
    failed: Vec<Time>,
    /// Those that are undecided, that an answer rules out, or that a break cuts off.
    telling: Vec<Time>,
    /// Whether a break cuts off the last of `telling`, and with it all that lies beyond.
    broken: bool,
}

impl<'a> Tracer<'a> {
    pub(super) fn seek(&mut self, seek: &'a Seek, wanted: bool) -> Trace {
        let window = self.evaluator.window(&seek.route).period;
        self.search(seek, window, wanted)
    }

    fn search(&mut self, seek: &'a Seek, period: Period, wanted: bool) -> Trace {
        let route = &seek.route;
        let window = SearchWindow { period, slide: None };
        let residual = self.evaluator.search(seek, window);
        // A search over all time points that stays undecided is explained by its residual.
        if route.support.is_none() && residual.truth().is_none() {
            return self.residual(&residual, wanted);
        }
        let truth = self.fold(&residual);
        let mut walk = self.evaluator.walk(route, window);
        if truth == Some(true) {
            return match self.success(seek, &mut walk, residual.truth().is_some()) {
                Some(point) => self.arrival(seek, point, wanted),
                None => self.residual(&residual, wanted),
            };
        }
        let attempts = self.attempts(seek, &mut walk, residual.truth().is_some());
        let points = match attempts.telling.is_empty() && truth.is_some() {
            true if walk.skips() => &attempts.failed[..attempts.failed.len().min(1)],
            true => &attempts.failed,
            false => &attempts.telling,
        };
        if let (true, false, &[point]) = (walk.skips(), attempts.broken, points)
            && let Some(lasting) = self.lasting(seek, period, point, wanted)
        {
            return lasting;
        }
        let mut parts: Vec<Trace> = points.iter().map(|&p| self.arrival(seek, p, wanted)).collect();
        if truth.is_none() {
            let probes = route.support.as_ref().filter(|support| !has_facts(support));
            let probes = probes.map(Support::events).unwrap_or_default();
            for wait in self.evaluator.open_waits(seek, &walk) {
                parts.push(self.waiting(wait, &probes, wanted));
            }
            // What is undecided may lie beyond the candidates that were followed.
            if parts.iter().all(|part| part.met.is_some()) {
                return self.residual(&residual, wanted);
            }
        } else if !attempts.broken {
            let dropped = walk.waits(&mut self.evaluator);
            // What lies beyond the horizon is explained by why it cannot matter.
            let seen = period.intersect(self.evaluator.context.seen());
            let period = if dropped.is_empty() || seen.is_empty() { period } else { seen };
            let found = match parts.is_empty() {
                true => self.nothing_in(route, period, wanted),
                false => self.all_fail(route, period, parts, wanted),
            };
            let Some(wait) = dropped.last() else { return found };
            return Trace::join(wanted, vec![found, self.irrelevant(seek, wait, wanted)]);
        }
        Trace::join(wanted, parts)
    }

    /// Why no record that `wait` waits for could make the search succeed.
    fn irrelevant(&mut self, seek: &'a Seek, wait: &Wait, wanted: bool) -> Trace {
        let route = &seek.route;
        let start = route.direction.near(wait.period);
        let way = route
            .direction
            .short_of(route.direction.between(self.evaluator.now(route), start), start);
        for search in &seek.breaks {
            let way = self.evaluator.bounded(&search.route, way);
            let broken = self.search(search, way, !wanted);
            if broken.met == Some(!wanted) {
                return broken;
            }
        }
        let time = if wait.cause == Cause::Future { wait.period.first } else { wait.period.last };
        self.evaluator.speculation += 1;
        let reason = self.at(seek, time, wanted);
        self.evaluator.speculation -= 1;
        let reasons = Some(reason).filter(|reason| reason.met == Some(!wanted));
        Trace::node(Some(!wanted), Finding::Irrelevant(wait.period), reasons.into_iter().collect())
    }

    /// The nearest candidate at which the search succeeds, without any answer if `by_log`.
    fn success(&mut self, seek: &'a Seek, walk: &mut Walk<'a>, by_log: bool) -> Option<Time> {
        let now = self.evaluator.now(&seek.route);
        let holds = |tracer: &Self, residual: Residual| {
            (if by_log { residual.truth() } else { tracer.fold(&residual) }) == Some(true)
        };
        while let Some(point) = walk.arrive(&mut self.evaluator) {
            let goal = self.evaluator.reduce(&seek.body);
            walk.leave(&mut self.evaluator, point);
            if goal == Residual::FALSE {
                self.skip_empty_range(seek, walk);
            } else if holds(self, goal) {
                let kept = self.evaluator.unbroken(&seek.route, &seek.breaks, now, point, false);
                if holds(self, kept) {
                    return Some(point);
                }
            }
        }
        None
    }

    fn attempts(&mut self, seek: &'a Seek, walk: &mut Walk<'a>, by_log: bool) -> Attempts {
        let now = self.evaluator.now(&seek.route);
        let mut attempts = Attempts::default();
        while let Some(point) = walk.arrive(&mut self.evaluator) {
            let goal = self.evaluator.reduce(&seek.body);
            walk.leave(&mut self.evaluator, point);
            if goal == Residual::FALSE {
                if attempts.failed.len() < SHOWN - 1 {
                    attempts.failed.push(point);
                } else if by_log && seek.breaks.is_empty() {
                    break;
                } else {
                    self.skip_empty_range(seek, walk);
                }
                continue;
            }
            let kept = self.evaluator.unbroken(&seek.route, &seek.breaks, now, point, false);
            attempts.broken = self.fold(&kept) == Some(false);
            attempts.telling.push(point);
            // Where a row is all that is sought, a farther one needs all that this one does.
            if attempts.broken || seek.direct || attempts.telling.len() >= FOLLOWED {
                break;
            }
        }
        attempts
    }

    /// Goes past the candidates at which the search itself has just found the operand false.
    fn skip_empty_range(&self, seek: &Seek, walk: &mut Walk<'_>) {
        let key = seek.reads.iter().map(|&slot| self.evaluator.slots[slot]).collect();
        let direction = seek.route.direction;
        if let Some(&empty_ranges) = self.evaluator.empty_ranges.get(&(seek.id, key))
            && empty_ranges.contains(direction.near(walk.ahead))
        {
            walk.ahead = direction.beyond(walk.ahead, direction.far(empty_ranges));
        }
    }

    fn at(&mut self, seek: &'a Seek, point: Time, wanted: bool) -> Trace {
        self.evaluator.slots[seek.route.time] = Cell::of_time(point);
        self.trace(&seek.body, wanted)
    }

    /// The operand at `point`, and the way there.
    fn arrival(&mut self, seek: &'a Seek, point: Time, wanted: bool) -> Trace {
        let direction = seek.route.direction;
        let now = self.evaluator.now(&seek.route);
        let goal = self.at(seek, point, wanted);
        if goal.met == Some(!wanted) {
            // The row that made this time a candidate shows what it was that failed.
            let mut parts = self.rows_at(&seek.route, point);
            parts.retain(|row| !goal.has(&|part| part.is_row_beside(row)));
            return Trace::instance(goal.met, parts.into_iter().chain([goal]).collect());
        }
        let way = direction.short_of(direction.between(now, point), point);
        let mut kept = Vec::new();
        for search in seek.breaks.iter().filter(|_| !way.is_empty()) {
            let way = self.evaluator.bounded(&search.route, way);
            kept.push(self.search(search, way, !wanted));
        }
        let kept = Trace::join(!wanted, kept);
        if kept.met == Some(!wanted) {
            let mut parts = match goal.met {
                Some(_) => vec![self.at(seek, point, true)],
                None => self.rows_at(&seek.route, point),
            };
            parts.push(kept);
            return Trace::instance(Some(!wanted), parts);
        }
        match kept.finding {
            Finding::Constant | Finding::NoTimePoint(_) => goal,
            _ => Trace::instance(goal.met.and(kept.met), vec![goal, kept]),
        }
    }

    fn rows_at(&mut self, route: &'a Route, point: Time) -> Vec<Trace> {
        let mut traces = Vec::new();
        for probe in route.support.iter().filter(|s| !has_facts(s)).flat_map(Support::events) {
            let rows = self.evaluator.rows(probe);
            let first = rows.starting_within(Period::at(point)).next();
            traces.extend(first.map(|i| self.seen(self.row_match(probe, rows.row(i)), true)));
        }
        traces
    }

    /// `examples` of candidates that fail, and that the window holds no better one.
    pub(super) fn all_fail(
        &mut self,
        route: &'a Route,
        window: Period,
        mut examples: Vec<Trace>,
        wanted: bool,
    ) -> Trace {
        let Some(support) = &route.support else {
            let points = self.evaluator.context.points_within(window).len();
            let nearest = examples.swap_remove(0);
            return match points {
                1 => nearest,
                _ => {
                    Trace::node(nearest.met, Finding::Throughout { window, points }, vec![nearest])
                }
            };
        };
        let now = self.evaluator.now(route);
        let lack = Lack::Other;
        examples.push(if has_facts(support) {
            // The key differs from Fact to Fact.
            let fixed = |probe| self.sought_by(probe, |expr| matches!(expr, Expr::Const(_)));
            let sought = support.events().into_iter().map(fixed).collect();
            self.lacking(Absence { sought, lack, window, now, miss: None }, wanted)
        } else {
            self.absent(&support.events(), lack, window, now, wanted)
        });
        Trace::join(wanted, examples)
    }

    /// A search for one State, or for its absence, that fails alike over the whole window.
    fn lasting(&mut self, seek: &'a Seek, window: Period, at: Time, wanted: bool) -> Option<Trace> {
        let (operand, positive) = match seek.body.unnamed() {
            Plan::Dual(inner) => (inner.unnamed(), false),
            plan => (plan, true),
        };
        let Plan::Atom { probe, .. } = operand else { return None };
        if self.layout(probe).timing != Timing::Lasting || probe.time != Some(seek.route.time) {
            return None;
        }
        let rows = self.evaluator.rows(probe);
        let mut holding = Vec::new();
        let valid_during = rows.holding_at(at, &mut |i| holding.push(i));
        if positive {
            let now = self.evaluator.now(&seek.route);
            return (holding.is_empty() && valid_during.intersect(window) == window)
                .then(|| self.absent(&[probe], Lack::Any, window, now, wanted));
        }
        let points = self.evaluator.context.points_within(window);
        let period = Period::new(*points.first()?, *points.last()?);
        let mut rows = holding.into_iter().map(|i| self.row_match(probe, rows.row(i)));
        let row = rows.find(|row| row.period.intersect(period) == period)?;
        Some(self.seen(RowMatch { period, ..row }, !wanted))
    }

    /// That the window holds no candidate.
    pub(super) fn nothing_in(&mut self, route: &'a Route, window: Period, wanted: bool) -> Trace {
        match &route.support {
            Some(support) => self.unsupported(support, window, self.evaluator.now(route), wanted),
            None => Trace::leaf(Some(!wanted), Finding::NoTimePoint(window)),
        }
    }

    fn unsupported(&mut self, of: &'a Support, window: Period, now: Time, wanted: bool) -> Trace {
        match of {
            Support::Event(probe) => self.absent(&[probe], Lack::Any, window, now, wanted),
            Support::Any(parts) => {
                let parts = parts.iter().map(|part| self.unsupported(part, window, now, wanted));
                Trace::join(wanted, parts.collect())
            }
            Support::All(parts) => {
                let mut has_rows = |probe: &Probe| {
                    !self.evaluator.rows(probe).starting_within(window).is_empty()
                        || self.evaluator.context.gaps(probe.predicate).is_some()
                };
                match parts.iter().find(|part| !part.events().into_iter().any(&mut has_rows)) {
                    Some(lacking) => self.unsupported(lacking, window, now, wanted),
                    None => self.absent(&of.events(), Lack::Together, window, now, wanted),
                }
            }
            Support::Via(facts, inner) => {
                let witnesses = self.witnesses(facts, SAMPLED, &|_, _| true);
                if witnesses.is_empty() {
                    return self.dead_end(facts, wanted);
                }
                let mut parts = Vec::new();
                for witness in witnesses.iter().take(SHOWN) {
                    let mut rows = self.context(witness, true);
                    rows.push(self.unsupported(inner, window, now, wanted));
                    parts.push(Trace::instance(Some(!wanted), rows));
                }
                if witnesses.len() > SHOWN {
                    parts.push(Trace::leaf(Some(!wanted), Finding::Rest(Rest::Rows)));
                }
                Trace::join(wanted, parts)
            }
        }
    }

    pub(super) fn adjacent(&mut self, plan: &'a Plan, seek: &'a Seek, wanted: bool) -> Trace {
        let residual = self.evaluator.reduce(plan);
        let direction = seek.route.direction;
        let window = self.evaluator.window(&seek.route).period;
        let (neighbour, between) = self.evaluator.neighbour(&seek.route);
        let certain = self.evaluator.context.unseen_points(between).is_empty();
        match neighbour {
            Some(time) if window.contains(time) && (certain || !residual.has_wait()) => {
                let there = self.at(seek, time, wanted);
                let finding = Finding::Neighbour { direction, time, outside: None };
                Trace::node(there.met, finding, vec![there])
            }
            _ if residual.truth().is_none() => self.residual(&residual, wanted),
            Some(time) => {
                let finding = Finding::Neighbour { direction, time, outside: Some(window) };
                Trace::leaf(Some(!wanted), finding)
            }
            None => Trace::leaf(Some(!wanted), Finding::NoTimePoint(between)),
        }
    }
}

/// Whether its Events take their key from Facts, so that the slots do not hold it.
fn has_facts(support: &Support) -> bool {
    matches!(support, Support::Via(..))
}

impl Trace {
    fn is_row_beside(&self, row: &Self) -> bool {
        matches!((&self.finding, &row.finding), (Finding::Recorded(a), Finding::Recorded(b))
            if a.predicate == b.predicate && a.period == b.period)
    }
}
