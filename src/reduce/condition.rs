//! Evaluates a formula for values and times that the caller supplies, as a ruling's condition needs.
//!
//! A condition is planned like any rule, but its cases are never searched for: the caller enters
//! one set of values at a time.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;

use smallvec::SmallVec;

use super::eval::Evaluator;
use super::plan::{RulePlan, Slot};
use super::{Answers, Budget, Engine, EvalContext, Residual};
use crate::logic::{Cell, Period, Time};
use crate::{Progress, Result};

/// One thread's means to test one condition.
pub(crate) struct ConditionTester<'a> {
    evaluator: Evaluator<'a>,
    id: &'a str,
    plan: &'a RulePlan,
    shared: &'a Testers<'a>,
}

/// Makes testers for an engine's conditions, under one limit on work. Threads may share it.
pub(crate) struct Testers<'a> {
    pub context: EvalContext<'a>,
    /// For the facts that auditors have looked up.
    answers: &'a Answers,
    limit: u64,
    most_steps: u64,
    steps_left: Arc<AtomicI64>,
}

impl Engine {
    /// Reduces as if every presumption might be overturned by this answer, so that each presumed
    /// atom that matters stays in its residual.
    pub fn doubt_presumptions(&mut self, answer: bool) {
        self.presumptions.doubt_all(answer);
    }
}

impl<'a> Testers<'a> {
    /// `context` is that of an engine whose rules are conditions.
    pub fn new(context: EvalContext<'a>, answers: &'a Answers, budget: &Budget) -> Self {
        let most_steps = context.most_steps(budget);
        let steps_left = Arc::new(AtomicI64::new(most_steps.try_into().unwrap_or(i64::MAX)));
        Self { context, answers, limit: budget.limit, most_steps, steps_left }
    }

    /// `condition` is the index of its rule.
    pub fn get(&'a self, condition: usize) -> ConditionTester<'a> {
        let (id, plan) = &self.context.engine.rules[condition];
        let mut evaluator = Evaluator::new(self.context, plan, self.limit, Progress::default());
        evaluator.steps_left = Some(Arc::clone(&self.steps_left));
        ConditionTester { evaluator, id, plan, shared: self }
    }
}

impl ConditionTester<'_> {
    /// Whether the condition is known to be true. Unknown counts as not true.
    pub fn holds(&mut self, values: &[Cell], time: Time) -> bool {
        self.evaluator.enter(self.plan, Some(time), values);
        let residual = self.evaluator.reduce(&self.plan.cases.body);
        let folded = || residual.fold(self.shared.answers, self.evaluator.context).truth();
        residual.truth().or_else(folded) == Some(true)
    }

    /// Whether one evaluation shows that the condition is true during all of `period`.
    pub fn holds_throughout(&mut self, values: &[Cell], period: Period) -> bool {
        let Some(slot) = self.plan.time.filter(|_| period.first < period.last) else {
            return false;
        };
        let (residual, valid) = self.reduce_with_validity(values, slot, period.first);
        residual == Residual::TRUE && valid.contains(period.last)
    }

    /// As in a walk, evaluating at one time also tells how long the result stays the same.
    fn reduce_with_validity(
        &mut self,
        values: &[Cell],
        slot: Slot,
        time: Time,
    ) -> (Residual, Period) {
        self.evaluator.enter(self.plan, Some(time), values);
        self.evaluator.valid_during[slot] = Some(Period::ALWAYS);
        let residual = self.evaluator.reduce(&self.plan.cases.body);
        (residual, self.evaluator.valid_during[slot].take().unwrap_or(Period::at(time)))
    }

    /// The parts of `period` in which the condition is true at every time point, in order.
    pub fn parts_holding(&mut self, values: &[Cell], period: Period) -> SmallVec<[Period; 1]> {
        let mut parts: SmallVec<[Period; 1]> = SmallVec::new();
        let Some(slot) = self.plan.time.filter(|_| period.first != period.last) else {
            parts.extend(self.holds(values, period.first).then_some(period));
            return parts;
        };
        let mut points = self.evaluator.context.points_within(period);
        let mut previous_held = false;
        while let Some(&time) = points.first().filter(|_| self.evaluator.abort.is_none()) {
            let (residual, valid) = self.reduce_with_validity(values, slot, time);
            let (holds, last) = match residual.truth() {
                Some(truth) => (truth, valid.last),
                // A looked-up fact may decide it at just this time.
                None => (self.holds(values, time), time),
            };
            let length = points.partition_point(|&point| point <= last).max(1);
            let run = Period::new(time, points[length - 1]);
            match parts.last_mut().filter(|_| previous_held && holds) {
                Some(part) => part.last = run.last,
                None => parts.extend(holds.then_some(run)),
            }
            previous_held = holds;
            points = &points[length..];
        }
        parts
    }

    /// Fails if any test so far overflowed or passed the limit. Its results then mean nothing.
    pub fn finish(self) -> Result<()> {
        let Testers { context, limit, most_steps, .. } = self.shared;
        self.evaluator.abort.map_or(Ok(()), |abort| {
            Err(abort.explain(self.id, *limit, *most_steps, &context.structure.symbols))
        })
    }
}
