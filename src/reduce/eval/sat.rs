//! The paper's `sat`: lists the instances that satisfy a restriction.
//!
//! It is a nested-loop join. Each [`Step`] binds or tests some slots and then runs the remaining
//! steps. Where a source is incomplete, it also reports that there may be more instances.

use std::ops::ControlFlow::{self, Break, Continue};

use smallvec::SmallVec;

use super::Evaluator;
use super::window_cache::LONG_WINDOW;
use crate::logic::{Cell, Period};
use crate::reduce::index::Row;
use crate::reduce::plan::{AggregatePlan, Cutoff, Pattern, Plan, Probe, Route, Slot, Step};
use crate::reduce::{Residual, Wait};

pub(crate) type Flow = ControlFlow<()>;

pub(crate) enum Found<'r> {
    /// The slots hold an instance. With a residual, it satisfies the restriction only if that holds.
    Instance(Option<&'r Residual>),
    /// There may be further instances.
    Unseen(Wait),
}

/// A conjunct that the current instance has passed.
#[derive(Clone, Copy)]
pub(crate) enum TrailEntry<'a> {
    Row(&'a Probe, Row<'a>),
    Filter(&'a Plan),
    Aggregate(&'a AggregatePlan),
}

pub(crate) type Emit<'e, 'a> = dyn FnMut(&mut Evaluator<'a>, Found<'_>) -> Flow + 'e;

impl<'a> Evaluator<'a> {
    /// Runs `steps`, and emits each outcome until told to break. An instance may come repeatedly.
    #[inline]
    pub fn sat(
        &mut self,
        steps: &'a [Step],
        doubt: Option<&Residual>,
        emit: &mut Emit<'_, 'a>,
    ) -> Flow {
        match steps {
            [] => emit(self, Found::Instance(doubt)),
            [step, rest @ ..] => self.step(step, rest, doubt, emit),
        }
    }

    fn step(
        &mut self,
        step: &'a Step,
        rest: &'a [Step],
        doubt: Option<&Residual>,
        emit: &mut Emit<'_, 'a>,
    ) -> Flow {
        match step {
            Step::Scan(probe, patterns) => self.scan(probe, patterns, rest, doubt, emit),
            Step::Filter(plan) => match self.reduce(plan).into_truth() {
                Ok(false) => Continue(()),
                Ok(true) => self.past(TrailEntry::Filter(plan), rest, doubt, emit),
                // A later step may still rule the instance out.
                Err(unknown) => {
                    let doubt = Residual::all(doubt.cloned().into_iter().chain([unknown]));
                    self.past(TrailEntry::Filter(plan), rest, Some(&doubt), emit)
                }
            },
            Step::Match(value, pattern) => {
                let value = self.value(value);
                match self.matches(std::slice::from_ref(pattern), &[value]) {
                    true => self.sat(rest, doubt, emit),
                    false => Continue(()),
                }
            }
            Step::Points(slot, ends, bounds) => {
                let window = Period::new(self.value(&ends[0]).time(), self.value(&ends[1]).time());
                let window = self.within_bounds(bounds, window);
                self.points(*slot, window, rest, doubt, emit)
            }
            Step::Once(route, inner) => self.once(route, inner, rest, doubt, emit),
            Step::Aggregate { aggregate, on_record } => {
                match self.bind_aggregate(aggregate, *on_record) {
                    Ok(()) => self.past(TrailEntry::Aggregate(aggregate), rest, doubt, emit),
                    Err(waits) => {
                        waits.into_iter().try_for_each(|wait| emit(self, Found::Unseen(wait)))
                    }
                }
            }
            Step::Call(call) => self.list(call, &mut |evaluator, unseen| match unseen {
                Some(wait) => emit(evaluator, Found::Unseen(wait)),
                None => evaluator.sat(rest, doubt, emit),
            }),
            Step::Union(sides) => {
                sides.iter().try_for_each(|side| self.then(side, rest, doubt, emit))
            }
        }
    }

    #[inline]
    fn past(
        &mut self,
        passed: TrailEntry<'a>,
        rest: &'a [Step],
        doubt: Option<&Residual>,
        emit: &mut Emit<'_, 'a>,
    ) -> Flow {
        let Some(trail) = &mut self.trail else { return self.sat(rest, doubt, emit) };
        trail.push(passed);
        let flow = self.sat(rest, doubt, emit);
        self.trail.as_mut().map(Vec::pop);
        flow
    }

    fn then(
        &mut self,
        first: &'a [Step],
        rest: &'a [Step],
        doubt: Option<&Residual>,
        emit: &mut Emit<'_, 'a>,
    ) -> Flow {
        self.sat(first, doubt, &mut |evaluator, found| match found {
            Found::Instance(doubt) => evaluator.sat(rest, doubt, emit),
            unseen => emit(evaluator, unseen),
        })
    }

    fn scan(
        &mut self,
        probe: &'a Probe,
        patterns: &[Pattern],
        rest: &'a [Step],
        doubt: Option<&Residual>,
        emit: &mut Emit<'_, 'a>,
    ) -> Flow {
        let rows = self.rows(probe);
        // Collect the rows first, so that `valid_during` is narrowed even if the caller stops early.
        let mut timed: SmallVec<[usize; 8]> = SmallVec::new();
        if probe.time.is_some() {
            self.holding(probe, rows, &mut |i| timed.push(i));
            // Listing many rows counts as work, so that a slow quantifier gets a view.
            if timed.spilled() {
                self.work(timed.len());
            }
        }
        let all = if probe.time.is_some() { 0 } else { rows.len() };
        for row in (0..all).chain(timed).map(|i| rows.row(i)) {
            if !self.should_continue() {
                return Break(());
            }
            if self.matches(patterns, row.rest) {
                self.past(TrailEntry::Row(probe, row), rest, doubt, emit)?;
            }
        }
        if self.may_be_missing(probe) && self.may_join(&probe.joins) {
            let wait = self.missing_wait(probe);
            return emit(self, Found::Unseen(wait));
        }
        Continue(())
    }

    fn points(
        &mut self,
        slot: Slot,
        window: Period,
        rest: &'a [Step],
        doubt: Option<&Residual>,
        emit: &mut Emit<'_, 'a>,
    ) -> Flow {
        for &time in self.context.points_within(window) {
            if !self.should_continue() {
                return Break(());
            }
            self.slots[slot] = Cell::of_time(time);
            self.sat(rest, doubt, emit)?;
        }
        let waits = self.context.unseen_points(window).into_iter();
        let mut waits = waits.chain(self.context.future(window, || None));
        waits.try_for_each(|wait| emit(self, Found::Unseen(wait)))
    }

    fn once(
        &mut self,
        route: &'a Route,
        inner: &'a [Step],
        rest: &'a [Step],
        doubt: Option<&Residual>,
        emit: &mut Emit<'_, 'a>,
    ) -> Flow {
        let mut window = self.window(route);
        if let (Some(cutoff), Some(slot)) = (&route.cutoff, route.now) {
            if let Some(wait) = self.wait_beyond_horizon(slot) {
                return emit(self, Found::Unseen(wait));
            }
            self.pin(slot);
            if let Cutoff::Neighbour = cutoff {
                let (neighbour, between) = self.neighbour(route);
                let ahead = route.direction.beyond(window.period, self.now(route));
                let reached =
                    neighbour.map_or(between, |it| route.direction.between(self.now(route), it));
                window.period = ahead.intersect(reached);
            }
        }
        let mut walk = self.walk(route, window);
        let mut visited = 0;
        let mut frontier = self.now(route);
        while let Some(point) = walk.arrive(self) {
            if let Some(Cutoff::Breaks(breaks)) = &route.cutoff
                && self.unbroken(
                    route,
                    breaks,
                    std::mem::replace(&mut frontier, point),
                    point,
                    false,
                ) == Residual::FALSE
            {
                walk.leave(self, point);
                break;
            }
            let flow = self.then(inner, rest, doubt, emit);
            let run = walk.leave(self, point);
            walk.keep_in_window(self, run);
            flow?;
            visited += 1;
            if visited == LONG_WINDOW
                && let Some(flow) = self.each_cached_instance(&walk, inner, &mut |evaluator| {
                    evaluator.sat(rest, doubt, emit)
                })
            {
                flow?;
                break;
            }
        }
        walk.keep_unvisited_out(self);
        self.once_waits(&walk, inner)
            .into_iter()
            .try_for_each(|wait| emit(self, Found::Unseen(wait)))
    }
}
