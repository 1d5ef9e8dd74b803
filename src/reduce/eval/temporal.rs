//! Evaluates the temporal operators.
//!
//! Each is a search for a time point at which the *goal* holds. `always` and `historically` are the
//! duals of such searches. `F since G` and `F until G` search for G, and then for a *break*: a time
//! point on the way at which F fails.

use super::Evaluator;
use super::terms::Cells;
use super::walk::{SearchWindow, Slide, Walk};
use crate::logic::{Cell, Period, Time};
use crate::reduce::Residual;
use crate::reduce::plan::{Route, Seek, Support};
use crate::reduce::simplify::UntilSegment;

/// After this many failed candidates, a search looks for a remembered empty range.
const FAILURES_BEFORE_LOOKUP: usize = 2;
/// After this many failed candidates, the range that was searched is worth remembering.
const LONG_SEARCH: usize = 8;
const MOST_REMEMBERED: usize = 1 << 18;

/// The undecided segments of a search so far, nearest first.
#[derive(Default)]
struct UntilChain {
    segments: Vec<UntilSegment>,
    /// The latest run, which is extended if the next run has the same residuals.
    open: Option<(Period, UntilSegment)>,
}

/// Remembers where a long search found nothing, so that a busy key is not searched again for each
/// of its cases.
#[derive(Default)]
struct EmptyRangeTracker {
    failures: usize,
    /// The key of this search and the range remembered for it, once it has been looked up.
    recalled: Option<(Cells, Period)>,
    /// Whether a candidate has not failed, which ends the empty range.
    ended: bool,
}

impl<'a> Evaluator<'a> {
    #[inline]
    pub fn seek(&mut self, seek: &'a Seek) -> Residual {
        let window = self.window(&seek.route);
        self.search(seek, window)
    }

    #[inline]
    pub fn search(&mut self, seek: &'a Seek, window: SearchWindow) -> Residual {
        let route = &seek.route;
        // The usual search is one probe of a complete source, and needs no walk.
        let probe = match &route.support {
            Some(Support::Event(probe))
                if seek.direct
                    && window.slide.is_none()
                    && self.context.gaps(probe.predicate).is_none() =>
            {
                probe
            }
            _ => return self.search_by_walk(seek, window),
        };
        let found = match self.rows(probe).nearest(window.period, route.direction) {
            Some(_) if seek.breaks.is_empty() => return Residual::TRUE,
            Some(point) => self.unbroken(&seek.route, &seek.breaks, self.now(route), point, true),
            None => Residual::FALSE,
        };
        match self.context.future(window.period, || Some(probe.predicate)) {
            Some(wait)
                if found.truth() != Some(true)
                    && !self.is_cut_off(route, &seek.breaks, Time::MIN, &wait) =>
            {
                self.spend(1);
                Residual::any([found, Residual::wait(wait)])
            }
            _ => found,
        }
    }

    #[inline(never)]
    fn search_by_walk(&mut self, seek: &'a Seek, window: SearchWindow) -> Residual {
        let mut walk = self.walk(&seek.route, window);
        if !seek.direct {
            return self.search_each(seek, window, &mut walk);
        }
        // The nearest row decides: a farther one would need all that this one needs, and more.
        let found = match walk.candidates.nearest(window.period, seek.route.direction) {
            Some(point) => {
                walk.keep_in_window(self, Period::at(point));
                self.unbroken(&seek.route, &seek.breaks, self.now(&seek.route), point, true)
            }
            None => Residual::FALSE,
        };
        if !seek.breaks.is_empty() || found.truth() == Some(false) {
            walk.keep_unvisited_out(self);
        }
        self.or_leftover(seek, found, &walk)
    }

    #[inline]
    fn or_leftover(&mut self, seek: &'a Seek, found: Residual, walk: &Walk<'a>) -> Residual {
        if found.truth() == Some(true) {
            return found;
        }
        let waits = self.open_waits(seek, walk);
        if waits.is_empty() {
            return found;
        }
        self.spend(waits.len());
        Residual::any([found].into_iter().chain(waits.into_iter().map(Residual::wait)))
    }

    #[inline]
    pub fn now(&self, route: &Route) -> Time {
        route.now.map_or(Time::MIN, |slot| self.slots[slot].time())
    }

    /// Whether the left operand holds from `from` up to, but not at, `goal`.
    pub fn unbroken(
        &mut self,
        route: &Route,
        breaks: &'a [Seek],
        from: Time,
        goal: Time,
        from_now: bool,
    ) -> Residual {
        let direction = route.direction;
        let mut kept = Residual::TRUE;
        for search in breaks {
            let way = direction.short_of(direction.between(from, goal), goal);
            let moving = route.now.filter(|&slot| from_now && self.valid_during[slot].is_some());
            let slide = moving.map(|slot| Slide { slot, far: false });
            let period = self.bounded(&search.route, way);
            match self.search(search, SearchWindow { period, slide }).into_truth() {
                Ok(true) => return Residual::FALSE,
                Ok(false) => {}
                Err(broken) => kept = Residual::all([kept, broken.dual()]),
            }
        }
        kept
    }

    #[inline(never)]
    fn search_each(
        &mut self,
        seek: &'a Seek,
        window: SearchWindow,
        walk: &mut Walk<'a>,
    ) -> Residual {
        let route = &seek.route;
        let mut chain = UntilChain::default();
        let mut empty_ranges = EmptyRangeTracker::default();
        let now = self.now(route);
        let mut from_now = true;
        let mut frontier = now;
        while let Some(point) = walk.arrive(self) {
            let goal = self.reduce(&seek.body);
            let keep = goal.floats().then(|| self.keep_at(seek, point));
            let run = walk.leave(self, point);
            if goal.truth() == Some(false) {
                chain.close(self, route);
                empty_ranges.note_failure(self, seek, window, walk);
                continue;
            }
            empty_ranges.remember(self, seek, route.direction.short_of(window.period, point));
            // If the goal holds at now itself, no time point lies on the way. That stays so when
            // an outer walk shifts now within this run.
            let at_now = walk.skips() && point == now;
            if seek.breaks.is_empty() || at_now {
                walk.keep_in_window(self, run);
            } else {
                walk.keep_in_window(self, Period::at(point));
                walk.covered = Period::NEVER;
            }
            if !at_now {
                let kept = self.unbroken(
                    &seek.route,
                    &seek.breaks,
                    frontier,
                    point,
                    std::mem::take(&mut from_now),
                );
                frontier = point;
                if kept.truth() != Some(true) && !chain.push(self, route, Residual::FALSE, kept) {
                    break;
                }
            }
            if goal.truth() == Some(true) && chain.segments.is_empty() && chain.open.is_none() {
                if !seek.breaks.is_empty() {
                    walk.keep_unvisited_out(self);
                }
                return goal;
            }
            if goal.truth().is_none()
                && let Some(rest) = self.shared_rest(seek, walk)
            {
                chain.push(self, route, Residual::any([goal, rest]), Residual::TRUE);
                break;
            }
            let goes_on = match keep {
                None => chain.push(self, route, goal, Residual::TRUE),
                Some(keep) => {
                    // A span names absolute times, so the result is valid for this now only.
                    route.now.into_iter().for_each(|slot| self.pin(slot));
                    let beyond = route.direction.beyond(Period::ALWAYS, route.direction.far(run));
                    frontier = route.direction.near(beyond);
                    let keep = Residual::all([keep, self.unseen_breaks(seek, run)]);
                    chain.extend(self, route, run, UntilSegment { goal, keep })
                }
            };
            if !goes_on {
                break;
            }
        }
        empty_ranges.remember(self, seek, window.period);
        walk.keep_unvisited_out(self);
        chain.close(self, route);
        let found = if chain.segments.is_empty() {
            Residual::FALSE
        } else {
            Residual::chain(chain.segments)
        };
        self.or_leftover(seek, found, walk)
    }

    /// The left operand of `since` or `until` over the run that starts at `point`, with floating
    /// literals. Shortens the run to end where that operand changes, or a gap starts or ends.
    fn keep_at(&mut self, seek: &'a Seek, point: Time) -> Residual {
        let context = self.context;
        let mut breaks = Vec::new();
        for search in &seek.breaks {
            let slot = search.route.time;
            (self.slots[slot], self.valid_during[slot]) =
                (Cell::of_time(point), Some(Period::ALWAYS));
            breaks.push(self.reduce(&search.body));
            for gaps in
                context.structure.time_point_sources().iter().filter_map(|&e| context.gaps(e))
            {
                self.narrow(slot, gaps.uniform_around(point));
            }
            let valid_during = self.valid_during[slot].take().unwrap_or(Period::ALWAYS);
            self.narrow(seek.route.time, valid_during);
        }
        Residual::any(breaks).dual()
    }

    /// The breaks that could lie at unseen time points inside `run`.
    fn unseen_breaks(&mut self, seek: &'a Seek, run: Period) -> Residual {
        let inside = Period::new(run.first.plus(1), run.last.plus(-1));
        let mut waits = Vec::new();
        for search in &seek.breaks {
            let period = self.bounded(&search.route, inside);
            let walk = self.walk(&search.route, SearchWindow { period, slide: None });
            waits.extend(self.open_waits(search, &walk));
        }
        Residual::all(waits.into_iter().map(Residual::wait))
    }

    /// The time point next to now, if the log shows one, and the times between the two.
    pub fn neighbour(&self, route: &Route) -> (Option<Time>, Period) {
        let direction = route.direction;
        let ahead = direction.beyond(Period::ALWAYS, self.now(route));
        let points = self.context.points_within(ahead);
        let ends = points.first().zip(points.last()).map(|(&a, &b)| Period::new(a, b));
        let neighbour = ends.map(|ends| direction.near(ends));
        (neighbour, neighbour.map_or(ahead, |time| direction.short_of(ahead, time)))
    }

    pub fn adjacent(&mut self, seek: &'a Seek) -> Residual {
        let route = &seek.route;
        if let Some(wait) = route.now.and_then(|slot| self.wait_beyond_horizon(slot)) {
            return Residual::wait(wait);
        }
        route.now.into_iter().for_each(|slot| self.pin(slot));
        let window = self.window(route).period;
        let (neighbour, between) = self.neighbour(route);
        let there = match neighbour.filter(|&time| window.contains(time)) {
            None => Residual::FALSE,
            Some(time) => {
                self.slots[route.time] = Cell::of_time(time);
                let nearer = self.context.unseen_points(between).into_iter().map(Residual::wait);
                Residual::all([self.reduce(&seek.body)].into_iter().chain(nearer))
            }
        };
        let walk =
            self.walk(route, SearchWindow { period: window.intersect(between), slide: None });
        self.or_leftover(seek, there, &walk)
    }
}

impl UntilChain {
    /// Adds a segment, and returns whether any later one could change the result.
    fn push(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        route: &Route,
        goal: Residual,
        keep: Residual,
    ) -> bool {
        self.close(evaluator, route);
        let goes_on = goal.truth() != Some(true) && keep.truth() != Some(false);
        self.segments.push(UntilSegment { goal, keep });
        goes_on
    }

    /// Adds a segment with floating literals over `run`. Equal neighbours become one.
    fn extend(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        route: &Route,
        run: Period,
        segment: UntilSegment,
    ) -> bool {
        let goes_on = segment.keep.truth() != Some(false);
        match &mut self.open {
            Some((period, open)) if open.goal == segment.goal && open.keep == segment.keep => {
                *period = route
                    .direction
                    .between(route.direction.near(*period), route.direction.far(run));
                evaluator.spent = evaluator.spent.saturating_sub(1);
            }
            _ => {
                self.close(evaluator, route);
                self.open = Some((run, segment));
            }
        }
        goes_on
    }

    #[inline]
    fn close(&mut self, evaluator: &mut Evaluator<'_>, route: &Route) {
        if let Some((run, segment)) = self.open.take() {
            let points = evaluator.context.points_within(run);
            evaluator.spend(points.len().min(Residual::LONGEST_SPELLED_OUT));
            self.segments.push(UntilSegment::over(
                points,
                route.direction,
                &segment.goal,
                &segment.keep,
            ));
        }
    }
}

impl EmptyRangeTracker {
    /// Counts a failed candidate, and jumps over a remembered empty range.
    #[inline]
    fn note_failure(
        &mut self,
        evaluator: &Evaluator<'_>,
        seek: &Seek,
        window: SearchWindow,
        walk: &mut Walk<'_>,
    ) {
        self.failures += 1;
        // Candidates that are jumped over would not narrow an outer walk's period.
        let still = || {
            window.slide.is_none()
                && evaluator.recursion.assumed_false.is_empty()
                && evaluator.speculation == 0
                && seek.reads.iter().all(|&s| evaluator.valid_during[s].is_none())
        };
        if self.failures == FAILURES_BEFORE_LOOKUP && !self.ended && still() {
            let key: Cells = seek.reads.iter().map(|&slot| evaluator.slots[slot]).collect();
            let known = evaluator.empty_ranges.get(&(seek.id, key.clone())).copied();
            self.recalled = Some((key, known.unwrap_or(Period::NEVER)));
        }
        let direction = seek.route.direction;
        if let Some((_, known)) = self.recalled
            && known.contains(direction.near(walk.ahead))
        {
            walk.ahead = direction.beyond(walk.ahead, direction.far(known));
        }
    }

    /// Records that `searched` holds no match.
    #[inline]
    fn remember(&mut self, evaluator: &mut Evaluator<'_>, seek: &Seek, searched: Period) {
        self.ended = true;
        let Some((key, known)) = self.recalled.take() else { return };
        if known.is_empty() && self.failures < LONG_SEARCH {
            return;
        }
        if evaluator.empty_ranges.len() >= MOST_REMEMBERED {
            evaluator.empty_ranges.clear();
        }
        let joined = known.hull(searched);
        evaluator
            .empty_ranges
            .insert((seek.id, key), if known.overlaps(searched) { joined } else { searched });
    }
}
