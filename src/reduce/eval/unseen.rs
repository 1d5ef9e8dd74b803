//! Drops the waits that could not change a result, so that a case is decided as early as possible.
//!
//! A search whose window reaches beyond the horizon, or into a gap, waits for a time point that the
//! log does not show. There are two reasons why none could help:
//!
//! - **The way there is broken.** In `not mail(p) until optin(p)`, once a mail is on record no later
//!   opt-in counts.
//! - **The goal would be false there.** To find out, the evaluator *speculates*: it supposes a time
//!   point at one end of the period, and evaluates the goal with every row there unknown. In
//!   `eventually freeze s. reply(r) and exists d. due(r, d) and s <= d`, the reply is unknown but
//!   `s <= d` is false once the due date has passed. As in any walk, the evaluation also says for how
//!   long it stays false. If such runs cover the period, the wait is dropped.
//!
//! A quantifier waits when it has to list the rows of an incomplete source. There it may help to
//! list another conjunct first. In `count(x: member(x) and voted(x))`, missing votes could be
//! anybody's, but only those of the members count.

use std::ops::ControlFlow::{Break, Continue};

use super::Evaluator;
use super::sat::Found;
use super::terms::Cells;
use super::walk::Walk;
use crate::logic::{Cell, Clock, Direction, Kind, Period, Time};
use crate::reduce::index::Rows;
use crate::reduce::instances::InstanceSet;
use crate::reduce::plan::{Cutoff, OtherOrder, Probe, Quantifier, Route, Seek, Slot, Step};
use crate::reduce::{Cause, Residual, Wait};

/// Speculation inside speculation multiplies its cost, so it stops at this depth.
const MOST_NESTED: u8 = 3;
/// The most runs tried for one wait, and the most of them that may be single instants.
const MOST_RUNS: usize = 1000;
const MOST_INSTANTS: usize = 4;
const MANY_ROWS: usize = 256;
/// Another order is given up once one of its steps has more results than this.
const FEW_INSTANCES: usize = 32;
/// Stands for the end of time, and is still a date that the calendar can shift.
const DISTANT_FUTURE: Time = Time(2_000_000 * Time::DAY);
/// Exports write "no end" as dates such as 2099-12-31, so a more distant end is taken as none.
const LONGEST_KNOWN_TERM: i64 = 3653 * Time::DAY;

impl<'a> Evaluator<'a> {
    /// The waits of a search that could still make it succeed.
    #[inline]
    pub fn open_waits(&mut self, seek: &'a Seek, walk: &Walk<'a>) -> Vec<Wait> {
        let mut waits = walk.waits(self);
        if !waits.is_empty() {
            let near = seek.route.direction.near(walk.window.period);
            waits.retain(|wait| !self.is_cut_off(&seek.route, &seek.breaks, near, wait));
            if !seek.direct {
                let mut fails = |this: &mut Self| this.reduce(&seek.body) == Residual::FALSE;
                self.drop_hopeless(walk, &mut waits, &mut fails);
            }
        }
        waits
    }

    /// Whether a break lies between now and all that `wait` waits for. The window starts at `near`.
    pub fn is_cut_off(
        &mut self,
        route: &Route,
        breaks: &'a [Seek],
        near: Time,
        wait: &Wait,
    ) -> bool {
        if breaks.is_empty() {
            return false;
        }
        let start = route.direction.near(wait.period);
        let spent = self.spent;
        let is_broken =
            self.unbroken(route, breaks, self.now(route), start, true) == Residual::FALSE;
        self.spent = spent;
        // The window's own start moves with now, and could come before the break.
        if is_broken && start == near {
            route.now.into_iter().for_each(|slot| self.pin(slot));
        }
        is_broken
    }

    /// Removes the waits for times at which the operand always `fails`, and ends a wait for the
    /// future at the operand's own deadline.
    pub fn drop_hopeless(
        &mut self,
        walk: &Walk<'a>,
        waits: &mut Vec<Wait>,
        fails: &mut dyn FnMut(&mut Self) -> bool,
    ) {
        if self.speculation >= MOST_NESTED {
            return;
        }
        let route = walk.route;
        waits.retain_mut(|wait| {
            // The end at the horizon's side is the one that is sure to be finite.
            let is_future = wait.cause == Cause::Future;
            let direction = if is_future { Direction::Future } else { Direction::Past };
            let failing = self.failing_stretch(route.time, wait.period, direction, fails);
            if failing.intersect(wait.period) == wait.period {
                if let Some(slide) = walk.window.slide {
                    let region = self.region_of(wait);
                    if failing.intersect(region) != region {
                        self.pin(slide.slot);
                    }
                }
                return false;
            }
            if is_future && route.tests_time && self.speculation == 0 {
                let late = self.failing_stretch(route.time, wait.period, Direction::Past, fails);
                let in_time = Direction::Past.beyond(wait.period, late.first);
                let is_stretch = late.first.plus(MOST_INSTANTS as i64) < late.last;
                if is_stretch && !in_time.is_empty() {
                    wait.period = in_time;
                }
            }
            true
        });
    }

    /// The whole gap, or the whole future, of which `wait` is a part.
    fn region_of(&self, wait: &Wait) -> Period {
        let seen = self.context.seen();
        match wait.source.and_then(|source| self.context.gaps(source)) {
            Some(gaps) if wait.cause == Cause::Missing => {
                gaps.uniform_around(wait.period.first).intersect(seen)
            }
            _ => Direction::Future.beyond(Period::ALWAYS, seen.last),
        }
    }

    /// Times at which the operand `fails`, from the start of `period` on in `direction`.
    fn failing_stretch(
        &mut self,
        slot: Slot,
        mut period: Period,
        direction: Direction,
        fails: &mut dyn FnMut(&mut Self) -> bool,
    ) -> Period {
        let mut failing = Period::NEVER;
        let mut instants = 0;
        for _ in 0..MOST_RUNS {
            let start = direction.near(period);
            if period.is_empty() || start == Time::MIN || instants == MOST_INSTANTS {
                break;
            }
            let time = if start == Time::MAX { DISTANT_FUTURE } else { start };
            let (failed, run) = self.speculate(slot, time, fails);
            if !failed || !run.contains(start) {
                break;
            }
            instants += usize::from(run.first == run.last);
            failing = failing.hull(run);
            period = direction.beyond(period, direction.far(run));
        }
        failing
    }

    /// Runs `test` as if `time` were a time point. Also returns how long its result stays the same.
    fn speculate(
        &mut self,
        slot: Slot,
        time: Time,
        test: &mut dyn FnMut(&mut Self) -> bool,
    ) -> (bool, Period) {
        if !self.should_continue() {
            return (false, Period::NEVER);
        }
        let spent = self.spent;
        let trail = self.trail.take();
        let seen = self.context.seen();
        let later = Direction::Future.beyond(Period::ALWAYS, seen.last);
        self.slots[slot] = Cell::of_time(time);
        self.valid_during[slot] = Some(if seen.contains(time) { seen } else { later });
        self.speculation += 1;
        let outcome = test(self);
        self.speculation -= 1;
        self.trail = trail;
        self.spent = spent;
        // An overflow at a time that may never come is no error.
        let overflowed = self.abort.take_if(|abort| abort.is_about_a_value()).is_some();
        (outcome && !overflowed, self.valid_during[slot].take().unwrap_or(Period::NEVER))
    }

    /// The wait for the slot's time, if that is a supposed time point beyond the horizon.
    #[inline]
    pub fn wait_beyond_horizon(&self, slot: Slot) -> Option<Wait> {
        if self.speculation == 0 {
            return None;
        }
        self.context.future(Period::at(self.slots[slot].time()), || None)
    }

    /// The rows that can be relied on at the slot's time, which lies beyond the horizon: those of a
    /// State that has begun and whose end is on record.
    #[cold]
    pub fn holding_beyond_horizon(
        &mut self,
        probe: &Probe,
        rows: Rows<'a>,
        slot: Slot,
    ) -> Vec<usize> {
        let mut holding = Vec::new();
        if self.context.vocabulary[probe.predicate].kind != Kind::State {
            return holding;
        }
        let period = rows.holding_at(self.slots[slot].time(), &mut |place| holding.push(place));
        self.narrow(slot, period);
        let horizon = self.context.seen().last;
        let latest = match self.context.structure.calendar.clock() {
            Clock::Calendar => horizon.plus(LONGEST_KNOWN_TERM),
            Clock::Ticks => Time(i64::MAX - 1),
        };
        holding.retain(|&place| rows.time(place) <= horizon && rows.last_time(place) <= latest);
        holding
    }

    /// False if one of `joins` is sure to have no row, so that no missing row could make an instance.
    pub fn may_join(&mut self, joins: &[Probe]) -> bool {
        joins.iter().all(|probe| {
            let rows = self.rows(probe);
            // Finding the rows of a State takes a step for each, and among many one nearly always holds.
            let is_event = self.context.vocabulary[probe.predicate].kind == Kind::Event;
            let mut has_row = !is_event && rows.len() > MANY_ROWS;
            if !has_row {
                self.holding(probe, rows, &mut |_| has_row = true);
            }
            has_row || self.may_be_missing(probe)
        })
    }

    /// Steps that list every instance that the quantifier could have, if they are few.
    #[cold]
    pub fn order_without_unseen(&mut self, quantifier: &'a Quantifier) -> Option<&'a [Step]> {
        let trail = self.trail.take();
        let mut lists_few = |steps: &'a [Step], slots: &[Slot]| {
            let mut seen = InstanceSet::new(slots.len());
            let flow = self.sat(steps, None, &mut |evaluator, found| {
                let values: Cells = slots.iter().map(|&slot| evaluator.slots[slot]).collect();
                seen.insert(&values);
                let is_few = matches!(found, Found::Instance(_)) && seen.len() <= FEW_INSTANCES;
                if is_few { Continue(()) } else { Break(()) }
            });
            flow.is_continue()
        };
        // One step more at a time, so that a step with many results costs no more than a few.
        let is_complete = |order: &&'a OtherOrder| {
            (0..order.steps.len()).all(|last| lists_few(&order.steps[..=last], &order.binds[last]))
        };
        let found = quantifier.other_orders.iter().find(is_complete);
        self.trail = trail;
        found.map(|order| &order.steps[..])
    }

    /// Whether the waits that a view gives for the quantifier are the ones that enumerating would.
    pub fn waits_stand(&mut self, quantifier: &'a Quantifier, unseen: &[Wait]) -> bool {
        unseen.is_empty() || self.order_without_unseen(quantifier).is_none()
    }

    /// The steps by which the quantifier's instances are listed here.
    pub fn steps_in_effect(&mut self, quantifier: &'a Quantifier) -> &'a [Step] {
        let mut stop_at_unseen = |_: &mut Self, found: Found<'_>| match found {
            Found::Instance(_) => Continue(()),
            Found::Unseen(_) => Break(()),
        };
        let other = self.order_without_unseen(quantifier);
        let other =
            other.filter(|_| self.sat(&quantifier.steps, None, &mut stop_at_unseen).is_break());
        other.unwrap_or(&quantifier.steps)
    }

    /// The waits of a `once` that binds variables, without those that could give no instance.
    pub fn once_waits(&mut self, walk: &Walk<'a>, inner: &'a [Step]) -> Vec<Wait> {
        let mut waits = walk.waits(self);
        if !waits.is_empty() && !self.may_join(&walk.route.joins) {
            waits.clear();
        }
        if let Some(Cutoff::Breaks(breaks)) = &walk.route.cutoff {
            let near = walk.route.direction.near(walk.window.period);
            waits.retain(|wait| !self.is_cut_off(walk.route, breaks, near, wait));
        }
        if !waits.is_empty() && (walk.skips() || !matches!(inner, [Step::Scan(..)])) {
            let mut fails =
                |this: &mut Self| this.sat(inner, None, &mut |_, _| Break(())).is_continue();
            self.drop_hopeless(walk, &mut waits, &mut fails);
        }
        waits
    }
}
