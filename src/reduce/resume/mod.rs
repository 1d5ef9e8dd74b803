//! The part of a rule's reduction that no growth of the log can change, and reducing on from it.

pub(super) mod codec;

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::codec::StoredCase;
use super::cases::alike;
use super::{Budget, EvalContext, Reduction, Wait};
use crate::logic::{Period, Time};
use crate::{Progress, Result};

/// Marks are set this many times, each halfway from the one before to the horizon.
const HALVINGS: u32 = 12;

/// A rule's cases before its cut, which is its last mark.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct FinalizedCases {
    /// In order. The earlier ones are there to go back to when a row arrives late.
    marks: Vec<Mark>,
    /// Those that the log does not satisfy, before any answer is folded in.
    cases: Vec<StoredCase>,
}

/// A time from which a reduction can go on, with the sum of the cases before it.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Mark {
    time: Time,
    satisfied: u64,
    unseen: Vec<Wait>,
}

impl FinalizedCases {
    /// The last time to go on from that is not after `latest`. `Time::MIN` is to start afresh.
    pub fn cut(&self, latest: Time) -> Time {
        self.marks.iter().map(|mark| mark.time).rfind(|&time| time <= latest).unwrap_or(Time::MIN)
    }

    /// The number of cases that going on from `cut` does not reduce again.
    pub fn carried(&self, cut: Time) -> u64 {
        let mark = self.marks.iter().find(|mark| mark.time == cut);
        mark.map_or(0, |mark| mark.satisfied + self.cases_before(cut).len() as u64)
    }

    fn cases_before(&self, cut: Time) -> &[StoredCase] {
        let is_before = |case: &StoredCase| cut != Time::MIN && case.time < Some(cut);
        &self.cases[..self.cases.partition_point(is_before)]
    }
}

/// A reduction that is put together from periods, in order.
struct Sum {
    whole: Reduction,
    /// How many of its `unseen` come from the mapping, and not from any period's cases.
    declared: usize,
    marks: Vec<Mark>,
}

impl Sum {
    fn add(&mut self, part: Reduction) {
        self.whole.satisfied += part.satisfied;
        match self.whole.cases.is_empty() {
            true => self.whole.cases = part.cases,
            false => self.whole.cases.extend(part.cases),
        }
        for wait in part.unseen {
            if !self.whole.unseen[..self.declared].iter().any(|declared| alike(declared, &wait)) {
                self.whole.note_unseen(wait);
            }
        }
    }

    fn mark(&mut self, time: Time) {
        let unseen = self.whole.unseen[self.declared..].to_vec();
        self.marks.push(Mark { time, satisfied: self.whole.satisfied, unseen });
    }
}

impl Reduction {
    /// The earliest time whose cases growth could change. `Time::MIN` for a case without a time.
    fn first_unsettled(&self) -> Option<Time> {
        let case = self.cases.iter().find(|case| !case.residual.is_final());
        let time = case.map(|case| case.instance.time.unwrap_or(Time::MIN));
        time.into_iter().chain(self.unsettled_from).min()
    }
}

impl EvalContext<'_> {
    /// The rule's whole reduction, of which only the cases from `cut` on are reduced. `cut` is one
    /// that `earlier` gave. With `records`, also what is settled now.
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
        let marks = earlier.marks.iter().filter(|mark| mark.time <= cut).cloned().collect();
        let mut sum = Sum { declared: whole.unseen.len(), whole, marks };
        if let Some(Mark { satisfied, unseen, .. }) = sum.marks.last().cloned() {
            let cases: Vec<_> =
                earlier.cases_before(cut).par_iter().map(|case| self.restore(case)).collect();
            budget.spent.fetch_add(cases.iter().map(|it| it.residual.size() as u64).sum(), Relaxed);
            sum.add(Reduction { satisfied, cases, unseen, ..Reduction::default() });
        }
        let mut from = cut;
        if is_timed {
            for rung in self.restart_points().into_iter().filter(|&rung| records && rung > cut) {
                let mut part = reduce(Period::new(from, rung.plus(-1)))?;
                let end = part.first_unsettled().unwrap_or(rung);
                if end < rung {
                    let given_back = part.cases.iter().map(|case| case.residual.size() as u64);
                    budget.spent.fetch_sub(given_back.sum(), Relaxed);
                    part = reduce(Period::new(from, end.plus(-1)))?;
                }
                sum.add(part);
                if end > from {
                    sum.mark(end);
                }
                from = end;
                if end < rung {
                    break;
                }
            }
            sum.add(reduce(Period::new(from, Time::MAX))?);
        } else if cut == Time::MIN {
            sum.add(reduce(Period::ALWAYS)?);
            let horizon =
                self.structure.horizon().filter(|_| sum.whole.first_unsettled().is_none());
            horizon.into_iter().for_each(|horizon| sum.mark(horizon));
        }
        let settled = if records {
            self.settled(rule, sum.marks, &sum.whole)
        } else {
            FinalizedCases::default()
        };
        Ok((sum.whole, settled))
    }

    /// Where to set marks, rising. The last is the horizon, at which more rows may yet arrive.
    fn restart_points(self) -> Vec<Time> {
        let Some((start, horizon)) = self.structure.start().zip(self.structure.horizon()) else {
            return Vec::new();
        };
        let before = |halvings: u32| (horizon.0.abs_diff(start.0) >> halvings).cast_signed();
        let restart_points = (1..=HALVINGS).map(|halvings| horizon.plus(-before(halvings)));
        let mut restart_points: Vec<Time> = restart_points.chain([horizon]).collect();
        restart_points.dedup();
        restart_points
    }

    fn settled(self, rule: usize, mut marks: Vec<Mark>, reduction: &Reduction) -> FinalizedCases {
        let Some(last) = marks.pop() else { return FinalizedCases::default() };
        // Of marks about equally far back only the oldest stays, so they do not pile up.
        marks.dedup_by_key(|mark| last.time.0.abs_diff(mark.time.0).checked_ilog2());
        let count = reduction.cases.partition_point(|case| case.instance.time < Some(last.time));
        let cases =
            reduction.cases[..count].par_iter().map(|case| self.store(rule, case)).collect();
        marks.push(last);
        FinalizedCases { marks, cases }
    }
}
