//! Finds a rule's cases and reduces each, on all cores.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;

use smallvec::SmallVec;

use super::eval::Abort;
use super::jobs::{cut_into_jobs, run_jobs, sample_of};
use super::plan::RulePlan;
use super::worker::Worker;
use super::{Budget, CaseList, Cause, EvalContext, Residual, Wait};
use crate::logic::{Cell, Period, Symbols, Time, Type, excerpt};
use crate::text::grouped;
use crate::{Error, Progress, Result};

/// With fewer rows than this, tuning a plan costs more than it can save.
const FEWEST_TUNED: usize = 4;
/// A rule may visit this many rows and time points, and so many more for each row of the log.
/// The unit tests reach the limit sooner.
const BASE_STEPS: u64 = if cfg!(test) { 1_000_000 } else { 100_000_000 };
const STEPS_PER_ROW: u64 = 1000;

/// What tells one case of a rule from the others.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Instance {
    pub time: Option<Time>,
    pub values: SmallVec<[Cell; 2]>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Reduced {
    pub instance: Instance,
    pub residual: Residual,
}

/// A rule, reduced.
#[derive(Debug, Default)]
pub(crate) struct Reduction {
    /// The cases that the structure alone satisfies. They are not kept.
    pub satisfied: u64,
    /// The others, by time and then values.
    pub cases: CaseList,
    /// Where there may be cases that the structure does not show.
    pub unseen: Vec<Wait>,
    /// The earliest time whose cases are not all known until the log has grown.
    pub unsettled_from: Option<Time>,
}

/// Which cases to keep. The satisfied ones are always counted.
#[derive(Clone, Copy)]
pub(super) enum Keep<'k> {
    Unsatisfied,
    /// Those whose time and values pass the test.
    Satisfied(&'k (dyn Fn(Option<Time>, &[Cell]) -> bool + Sync)),
}

impl Instance {
    pub fn compare(&self, other: &Self, types: &[Type], symbols: &Symbols) -> Ordering {
        self.time
            .cmp(&other.time)
            .then_with(|| symbols.compare_all(&self.values, &other.values, types))
    }
}

impl<'a> EvalContext<'a> {
    /// The types of the values of the rule's cases.
    pub fn case_types(self, rule: usize) -> &'a [Type] {
        &self.engine.rules[rule].1.cases.types
    }

    /// Reduces the rule's cases whose time is in `period`. A case without a time always is.
    pub fn reduce(
        self,
        rule: usize,
        period: Period,
        budget: &Budget,
        progress: &Progress,
    ) -> Result<Reduction> {
        Ok(self.with_declared_gaps(rule, self.unsatisfied(rule, period, budget, progress)?))
    }

    /// Like `reduce`, but its `unseen` has only what evaluation came across.
    pub(super) fn unsatisfied(
        self,
        rule: usize,
        period: Period,
        budget: &Budget,
        progress: &Progress,
    ) -> Result<Reduction> {
        self.run(rule, period, Keep::Unsatisfied, budget, progress)
    }

    /// Adds to `unseen` the gaps that the mapping declares in the sources of the rule's cases.
    pub(super) fn with_declared_gaps(self, rule: usize, mut reduction: Reduction) -> Reduction {
        let plan = &self.engine.rules[rule].1;
        let seen = if self.structure.horizon().is_some() { self.seen() } else { Period::ALWAYS };
        let declared = plan.case_sources.iter().flat_map(|&source| {
            // Cases before a source's declared start, or after the export's end, are not under audit.
            let audited = seen.intersect(self.structure.audited_period(&[source]));
            let gaps = self.gaps(source).into_iter().flat_map(move |gaps| gaps.within(audited));
            gaps.map(move |period| Wait { cause: Cause::Missing, source: Some(source), period })
        });
        let declared: Vec<Wait> = declared.collect();
        reduction.unseen.retain(|found| !declared.iter().any(|wait| alike(wait, found)));
        reduction.unseen.splice(..0, declared);
        reduction
    }

    /// The cases in `period` that the structure alone satisfies and that `wanted` accepts, which
    /// is asked once about each, in no fixed order.
    pub fn satisfied(
        self,
        rule: usize,
        period: Period,
        wanted: &(dyn Fn(Option<Time>, &[Cell]) -> bool + Sync),
        budget: &Budget,
        progress: &Progress,
    ) -> Result<Vec<Reduced>> {
        Ok(self
            .run(rule, period, Keep::Satisfied(wanted), budget, progress)?
            .cases
            .drain()
            .collect())
    }

    /// The limit on work for one rule. It grows with `--limit` beyond that flag's default.
    pub(super) fn most_steps(self, budget: &Budget) -> u64 {
        let rows = self.vocabulary.iter().map(|(id, _)| self.relation(id).len() as u64);
        let steps = BASE_STEPS + STEPS_PER_ROW * rows.sum::<u64>();
        steps.saturating_mul(budget.work_factor)
    }

    fn run(
        self,
        rule: usize,
        period: Period,
        keep: Keep<'_>,
        budget: &Budget,
        progress: &Progress,
    ) -> Result<Reduction> {
        if self.selects_nothing(rule) {
            return Ok(Reduction::default());
        }
        let (id, plan) = &self.engine.rules[rule];
        // Each time point is a row of one cell, where no Event drives the rule.
        let points: Vec<Cell>;
        let (blocks, stride, time_at): (Vec<&[Cell]>, _, _) = match (&plan.trigger, plan.time) {
            (Some(trigger), _) => {
                let relation = self.relation(trigger.predicate);
                let layout = relation.layout();
                (relation.blocks_within(period).collect(), layout.stride(), layout.arity)
            }
            (None, Some(_)) => {
                points = self.points_within(period).iter().copied().map(Cell::of_time).collect();
                (vec![&points], 1, 0)
            }
            (None, None) => (vec![&[Cell(0)]], 1, 0),
        };
        let jobs: Vec<&[Cell]> =
            blocks.into_iter().flat_map(|block| cut_into_jobs(block, stride, time_at)).collect();
        let rows = jobs.iter().map(|job| job.len() / stride).sum::<usize>();
        let trial = |plan: &RulePlan| {
            let budget = Budget::new(budget.limit, 0);
            let progress = Progress::default();
            let keep = Keep::Unsatisfied;
            Worker::new(self, (rule, plan), [stride, time_at], keep, &budget, &progress)
                .trial(sample_of(&jobs, stride), rows)
        };
        let plan = match rows >= FEWEST_TUNED {
            true => self.tuned(plan, trial).map(Cow::Owned),
            false => Some(Cow::Borrowed(plan)),
        };
        let Some(plan) = plan else { return Ok(Reduction::default()) };
        let part = self.slice.map(|it| format!(", slice {} of {}", it.id.number + 1, it.id.count));
        progress.begin(format!("Checking {id}{}", part.unwrap_or_default()), Some(rows as u64));
        let most_steps = self.most_steps(budget);
        let steps_left = Arc::new(AtomicI64::new(most_steps.try_into().unwrap_or(i64::MAX)));
        let worker = || {
            Worker::new(self, (rule, &plan), [stride, time_at], keep, budget, progress)
                .limited_by(&steps_left)
        };
        let outcomes = run_jobs(&jobs, worker, |worker, job| worker.run(job));
        let outcomes = outcomes.map_err(|abort| {
            abort.explain(id, budget.limit, most_steps, &self.structure.symbols)
        })?;
        Ok(Reduction::concat(outcomes))
    }
}

pub(super) fn alike(a: &Wait, b: &Wait) -> bool {
    (a.cause, a.source) == (b.cause, b.source)
}

impl Reduction {
    /// Adds the `unseen` of other reductions of the same rule. The gaps that the mapping declares
    /// are in all of them alike.
    pub fn include_unseen(&mut self, others: &[Wait]) {
        for wait in others {
            if !self.unseen.contains(wait) {
                self.note_unseen(*wait);
            }
        }
    }

    /// The sum of reductions over different cases. Their cases stay in the order given.
    pub(super) fn concat(parts: Vec<Self>) -> Self {
        let mut whole = Self::default();
        let mut lists = Vec::new();
        for part in parts {
            whole.satisfied += part.satisfied;
            lists.push(part.cases);
            whole.unsettled_from =
                whole.unsettled_from.into_iter().chain(part.unsettled_from).min();
            part.unseen.into_iter().for_each(|wait| whole.note_unseen(wait));
        }
        Self { cases: CaseList::concat(lists), ..whole }
    }

    pub(super) fn note_unseen(&mut self, wait: Wait) {
        match self.unseen.iter_mut().find(|known| alike(known, &wait)) {
            Some(Wait { period, .. }) => {
                *period = Period::new(
                    period.first.min(wait.period.first),
                    period.last.max(wait.period.last),
                );
            }
            None => self.unseen.push(wait),
        }
    }
}

impl Abort {
    pub(super) fn explain(
        self,
        rule: &str,
        limit: u64,
        most_steps: u64,
        symbols: &Symbols,
    ) -> Error {
        match self {
            Self::Cancelled => Error::cancelled(),
            Self::Limit => Error::new(format!(
                "rule `{rule}` passed the limit of {} cases and residual parts held in memory",
                grouped(limit)
            ))
            .help("narrow the rule's conditions or windows, audit fewer rules with --rule, or raise --limit"),
            Self::TooMuchWork => Error::new(format!(
                "rule `{rule}` passed the limit of {} steps of work for a log of this size",
                grouped(most_steps)
            ))
            .help("give its temporal operators shorter windows, let each atom share a variable with the case, leave it out with --rule, or raise --limit"),
            Self::DivisionByZero => Error::new(format!("rule `{rule}` divides by zero"))
                .help("say what a zero means with a comparison beside the division, as in `n = 0 or total / n <= 5`"),
            Self::NotANumber(text) => {
                let text = excerpt(&symbols.decode(text, Type::Term).plain());
                Error::new(format!("rule `{rule}` cannot convert {text} to a number"))
                    .help("test the text beside the conversion, as in `matches(x, '^[0-9]+$') and int(x) > 5`, or declare the argument as a number")
            }
            Self::Overflow => Error::new(format!("arithmetic in rule `{rule}` gave a number too large to hold"))
                .help("check the rule's sums and products, and the log's numbers that they use"),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Audit, Inputs, Progress};

    #[test]
    fn a_rule_that_reads_all_earlier_rows_for_each_case_stops_at_the_limit_on_work() {
        let policy = r#"Policy(title: "T", clock: Ticks, predicates: {"e": Event(args: ["x: int"])},
            rules: [Rule(id: "rank", formula: "forall x. e(x) -> sum(y for y: once e(y) and y < x) >= 0")])"#;
        let sql = "CREATE TABLE e AS
            WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
            SELECT i AS x, i AS time FROM n";
        let (mut inputs, _folder) = Inputs::in_temp_folder(policy, sql);
        let error = Audit::open(&inputs, &Progress::default()).err().unwrap().to_string();
        assert!(error.contains("rule `rank` passed the limit of 4,000,000 steps"), "{error}");
        assert!(error.contains("shorter windows"), "{error}");

        inputs.limit *= 2;
        assert_eq!(Audit::open(&inputs, &Progress::default()).unwrap().counts().satisfied, 3000);
    }
}
