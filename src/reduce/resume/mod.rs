//! Stores the cases of a rule that new rows cannot change, and reduces the rest.
//!
//! A *restart point* is a time with the totals of all cases before it. A later run can start from
//! any of them. For a log from time 0 to 800 they lie at 400, 600, 700, 750 and so on up to the
//! horizon, because a late row is usually only a little late. They stop at the first case that the
//! future can still change. `audit::resume` has the overview, and chooses the point to start from.

pub(super) mod codec;

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::codec::StoredCase;
use super::cases::alike;
use super::{Budget, CaseList, EvalContext, Reduction, Residual, Wait};
use crate::logic::{Period, Time};
use crate::{Progress, Result};

/// The number of restart points before the horizon. Each lies halfway from the last to the horizon.
const HALVINGS: u32 = 12;

/// A rule's cases before its cut, which is its last restart point.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct FinalizedCases {
    /// In order. The earlier ones are there to go back to when a row arrives late.
    points: Vec<RestartPoint>,
    /// Those that the log does not satisfy, before any answer is folded in.
    cases: Vec<StoredCase>,
}

/// A time from which a reduction can go on, with the totals of the cases before it.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct RestartPoint {
    time: Time,
    satisfied: u64,
    unseen: Vec<Wait>,
}

impl FinalizedCases {
    /// The last time to go on from that is not after `latest`. `Time::MIN` is to start afresh.
    pub fn cut(&self, latest: Time) -> Time {
        self.points
            .iter()
            .map(|point| point.time)
            .rfind(|&time| time <= latest)
            .unwrap_or(Time::MIN)
    }

    /// The number of cases that going on from `cut` does not reduce again.
    pub fn carried(&self, cut: Time) -> u64 {
        let point = self.points.iter().find(|point| point.time == cut);
        point.map_or(0, |point| point.satisfied + self.cases_before(cut).len() as u64)
    }

    fn cases_before(&self, cut: Time) -> &[StoredCase] {
        let is_before = |case: &StoredCase| cut != Time::MIN && case.time < Some(cut);
        &self.cases[..self.cases.partition_point(is_before)]
    }
}

/// A reduction that is put together from periods, in order.
struct PartialReduction {
    whole: Reduction,
    /// How many of its `unseen` come from the mapping, and not from any period's cases.
    declared: usize,
    points: Vec<RestartPoint>,
}

impl PartialReduction {
    fn add(&mut self, part: Reduction) {
        self.whole.satisfied += part.satisfied;
        self.whole.cases =
            CaseList::concat(vec![std::mem::take(&mut self.whole.cases), part.cases]);
        for wait in part.unseen {
            if !self.whole.unseen[..self.declared].iter().any(|declared| alike(declared, &wait)) {
                self.whole.note_unseen(wait);
            }
        }
    }

    fn add_restart_point(&mut self, time: Time) {
        let unseen = self.whole.unseen[self.declared..].to_vec();
        self.points.push(RestartPoint { time, satisfied: self.whole.satisfied, unseen });
    }
}

impl Reduction {
    /// The earliest time whose cases growth could change. `Time::MIN` for a case without a time.
    fn first_changeable(&self, horizon: Option<Time>) -> Option<Time> {
        // A wait for missing rows that ends at the horizon may have been cut off there.
        let may_grow = |residual: &Residual| {
            let mut is_cut_off = false;
            residual.each_wait(&mut |wait| is_cut_off |= Some(wait.period.last) == horizon);
            is_cut_off || !residual.is_final()
        };
        let case = self.cases.iter().find(|case| may_grow(&case.residual));
        let time = case.map(|case| case.instance.time.unwrap_or(Time::MIN));
        time.into_iter().chain(self.unsettled_from).min()
    }
}

impl EvalContext<'_> {
    /// The rule's whole reduction. Cases before `cut` come from `earlier`, and the rest are reduced.
    /// `cut` must come from [`FinalizedCases::cut`]. With `records`, it also returns the cases to
    /// store for the next run.
    pub fn resume(
        self,
        rule: usize,
        (earlier, cut): (&FinalizedCases, Time),
        records: bool,
        budget: &Budget,
        progress: &Progress,
    ) -> Result<(Reduction, FinalizedCases)> {
        let reduce = |period| self.reduce(rule, period, budget, progress);
        let is_timed = self.engine.rules[rule].1.time.is_some();
        let whole = if is_timed { reduce(Period::NEVER)? } else { Reduction::default() };
        let points = earlier.points.iter().filter(|point| point.time <= cut).cloned().collect();
        let mut partial = PartialReduction { declared: whole.unseen.len(), whole, points };
        if let Some(RestartPoint { satisfied, unseen, .. }) = partial.points.last().cloned() {
            let cases: Vec<_> =
                earlier.cases_before(cut).par_iter().map(|case| self.restore(case)).collect();
            budget.spent.fetch_add(cases.iter().map(|it| it.residual.size() as u64).sum(), Relaxed);
            partial.add(Reduction {
                satisfied,
                cases: cases.into_iter().collect(),
                unseen,
                ..Reduction::default()
            });
        }
        let horizon = self.structure.horizon();
        let mut from = cut;
        if is_timed {
            for candidate in
                self.candidate_times().into_iter().filter(|&candidate| records && candidate > cut)
            {
                let mut part = reduce(Period::new(from, candidate.plus(-1)))?;
                let end = part.first_changeable(horizon).unwrap_or(candidate);
                if end < candidate {
                    let released = part.cases.iter().map(|case| case.residual.size() as u64);
                    budget.spent.fetch_sub(released.sum(), Relaxed);
                    part = reduce(Period::new(from, end.plus(-1)))?;
                }
                partial.add(part);
                if end > from {
                    partial.add_restart_point(end);
                }
                from = end;
                if end < candidate {
                    break;
                }
            }
            partial.add(reduce(Period::new(from, Time::MAX))?);
        } else if cut == Time::MIN {
            partial.add(reduce(Period::ALWAYS)?);
            let is_final = partial.whole.first_changeable(horizon).is_none();
            horizon
                .filter(|_| is_final)
                .into_iter()
                .for_each(|horizon| partial.add_restart_point(horizon));
        }
        let finalized = if records {
            self.finalized(rule, partial.points, &partial.whole)
        } else {
            FinalizedCases::default()
        };
        Ok((partial.whole, finalized))
    }

    /// Where to try restart points, in order. The last is the horizon, at which more rows may yet arrive.
    fn candidate_times(self) -> Vec<Time> {
        let Some((start, horizon)) = self.structure.start().zip(self.structure.horizon()) else {
            return Vec::new();
        };
        let before = |halvings: u32| (horizon.0.abs_diff(start.0) >> halvings).cast_signed();
        let candidate_times = (1..=HALVINGS).map(|halvings| horizon.plus(-before(halvings)));
        let mut candidate_times: Vec<Time> = candidate_times.chain([horizon]).collect();
        candidate_times.dedup();
        candidate_times
    }

    fn finalized(
        self,
        rule: usize,
        mut points: Vec<RestartPoint>,
        reduction: &Reduction,
    ) -> FinalizedCases {
        let Some(last) = points.pop() else { return FinalizedCases::default() };
        // Keep one point for each doubling of the distance, so that they do not pile up over runs.
        points.dedup_by_key(|point| last.time.0.abs_diff(point.time.0).checked_ilog2());
        let count = reduction.cases.partition_point(|time, _| time < Some(last.time));
        let cases =
            reduction.cases.par_iter().take(count).map(|case| self.store(rule, &case)).collect();
        points.push(last);
        FinalizedCases { points, cases }
    }
}
