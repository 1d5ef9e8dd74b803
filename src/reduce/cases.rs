//! Finds a rule's cases and reduces each, on all cores.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::eval::sat::Found;
use super::eval::{Abort, Evaluator};
use super::instances::InstanceSet;
use super::plan::{Pattern, RulePlan, Step};
use super::prefetch::Prefetcher;
use super::slice::CaseSelector;
use super::{Budget, CaseList, Cause, EvalContext, Residual, Wait};
use crate::logic::{Cell, Period, Symbols, Time, Type, excerpt};
use crate::stack::with_large_stack;
use crate::text::grouped;
use crate::{Error, Progress, Result};

/// The rows of one unit of parallel work.
const JOB_ROWS: usize = 1 << 12;
/// With fewer rows than this, tuning a plan costs more than it can save.
const FEWEST_TUNED: usize = 4;
/// A rule may visit this many rows and time points, and so many more for each row of the log.
const BASE_STEPS: u64 = 100_000_000;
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
enum Keep<'k> {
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
            blocks.into_iter().flat_map(|block| jobs(block, stride, time_at)).collect();
        let rows = jobs.iter().map(|job| job.len() / stride).sum::<usize>();
        let plan = match rows >= FEWEST_TUNED {
            true => self.tuned(plan).map(Cow::Owned),
            false => Some(Cow::Borrowed(plan)),
        };
        let Some(plan) = plan else { return Ok(Reduction::default()) };
        let part = self.slice.map(|it| format!(", slice {} of {}", it.id.number + 1, it.id.count));
        progress.begin(format!("Checking {id}{}", part.unwrap_or_default()), Some(rows as u64));
        let most_steps = self.most_steps(budget);
        let steps_left = Arc::new(AtomicI64::new(most_steps.try_into().unwrap_or(i64::MAX)));
        let worker = || {
            let mut worker =
                Worker::new(self, (rule, &plan), [stride, time_at], keep, budget, progress);
            worker.finder.steps_left = Some(Arc::clone(&steps_left));
            worker.reducer.evaluator.steps_left = Some(Arc::clone(&steps_left));
            worker
        };
        let outcomes: Result<Vec<Reduction>, Abort> = jobs
            .into_par_iter()
            .map_init(worker, |worker, job| with_large_stack(|| worker.run(job)))
            .collect();
        let outcomes = outcomes.map_err(|abort| {
            abort.explain(id, budget.limit, most_steps, &self.structure.symbols)
        })?;
        Ok(Reduction::concat(outcomes))
    }
}

pub(super) fn alike(a: &Wait, b: &Wait) -> bool {
    (a.cause, a.source) == (b.cause, b.source)
}

/// Cuts rows in time order into pieces, never between rows of one time.
fn jobs(mut block: &[Cell], stride: usize, time_at: usize) -> impl Iterator<Item = &[Cell]> {
    std::iter::from_fn(move || {
        let mut end = block.len().min(JOB_ROWS * stride);
        while end < block.len() && block[end + time_at] == block[end - stride + time_at] {
            end += stride;
        }
        block.split_off(..end).filter(|job| !job.is_empty())
    })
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

/// Turns rows into instances, and instances into cases, a batch at a time.
struct Worker<'a, 'k> {
    plan: &'a RulePlan,
    stride: usize,
    time_at: usize,
    finder: Evaluator<'a>,
    prefetcher: Prefetcher<'a>,
    /// The instances at the time of the current row.
    seen: InstanceSet,
    /// The same for [`Evaluator::sat_latest`].
    seen_groups: InstanceSet,
    /// The selectors that a trigger row can be tested against, each with the row's column.
    row_selectors: Vec<(usize, CaseSelector<'a>)>,
    /// The others, which test an instance.
    selectors: Vec<CaseSelector<'a>>,
    selected_rows: Vec<Cell>,
    reducer: CaseReducer<'a, 'k>,
    progress: &'k Progress,
}

/// Evaluates the cases that a [`Worker`] finds.
struct CaseReducer<'a, 'k> {
    plan: &'a RulePlan,
    evaluator: Evaluator<'a>,
    prefetcher: Prefetcher<'a>,
    /// Instances to evaluate, each as its values and then its time. Batching allows prefetching.
    queue: Vec<Cell>,
    keep: Keep<'k>,
    budget: &'k Budget,
    outcome: Reduction,
    /// The cases of `outcome`, until they are sorted and packed.
    kept: Vec<Reduced>,
    unreported: u64,
}

impl<'a, 'k> Worker<'a, 'k> {
    fn new(
        context: EvalContext<'a>,
        (rule, plan): (usize, &'a RulePlan),
        [stride, time_at]: [usize; 2],
        keep: Keep<'k>,
        budget: &'k Budget,
        progress: &'k Progress,
    ) -> Self {
        let evaluator = || Evaluator::new(context, plan, budget.limit, progress.clone());
        let mut finding = Vec::new();
        let mut reducing = Vec::new();
        Step::leading_probes(&plan.cases.steps, &mut finding);
        plan.cases.body.leading_probes(&mut reducing);
        let in_trigger = |slot| {
            let mut patterns = plan.trigger.as_ref()?.patterns.iter();
            patterns.position(|pattern| matches!(pattern, Pattern::Bind(bound) if *bound == slot))
        };
        let in_instance = |slot| plan.cases.vars.iter().position(|&var| var == slot);
        let reducer = CaseReducer {
            plan,
            evaluator: evaluator(),
            prefetcher: Prefetcher::new(context, reducing, in_instance),
            queue: Vec::new(),
            keep,
            budget,
            outcome: Reduction::default(),
            kept: Vec::new(),
            unreported: 0,
        };
        let prefetcher = Prefetcher::new(context, finding, in_trigger);
        let seen = InstanceSet::new(plan.cases.vars.len());
        let mut row_selectors = Vec::new();
        let mut selectors = Vec::new();
        for selector in context.selectors(rule) {
            match in_trigger(plan.cases.vars[selector.variable]) {
                Some(column) => row_selectors.push((column, selector)),
                None => selectors.push(selector),
            }
        }
        Self {
            plan,
            stride,
            time_at,
            finder: evaluator(),
            prefetcher,
            seen,
            seen_groups: InstanceSet::new(plan.cases.vars.len()),
            row_selectors,
            selectors,
            selected_rows: Vec::new(),
            reducer,
            progress,
        }
    }

    fn run(&mut self, job: &[Cell]) -> Result<Reduction, Abort> {
        let mut previous = None;
        let mut selected = std::mem::take(&mut self.selected_rows);
        for mut batch in job.chunks(JOB_ROWS * self.stride) {
            if !self.row_selectors.is_empty() {
                selected.clear();
                for row in batch.chunks_exact(self.stride) {
                    if self.row_selectors.iter().all(|(column, it)| (it.test)(row[*column])) {
                        selected.extend_from_slice(row);
                    }
                }
                batch = &selected;
            }
            self.prefetcher.start(batch, self.stride);
            for (place, row) in batch.chunks_exact(self.stride).enumerate() {
                self.prefetcher.reach(place);
                let time = row[self.time_at];
                if previous.replace(time) != Some(time) {
                    self.seen.clear();
                    self.seen_groups.clear();
                    self.finder.spent = 0;
                }
                self.find(row, time);
            }
            self.reducer.empty_queue();
            if let Some(abort) = self.finder.abort.or(self.reducer.evaluator.abort) {
                return Err(abort);
            }
        }
        self.selected_rows = selected;
        self.progress.advance((job.len() / self.stride) as u64).map_err(|_| Abort::Cancelled)?;
        let mut outcome = std::mem::take(&mut self.reducer.outcome);
        let types = &self.plan.cases.types;
        let symbols = &self.finder.context.structure.symbols;
        self.reducer.kept.sort_unstable_by(|a, b| a.instance.compare(&b.instance, types, symbols));
        outcome.cases = self.reducer.kept.drain(..).collect();
        Ok(outcome)
    }

    #[inline]
    fn find(&mut self, row: &[Cell], time: Cell) {
        let Self { plan, finder, seen, seen_groups, selectors, reducer, .. } = self;
        if let Some(slot) = plan.time {
            finder.slots[slot] = time;
        }
        if plan.trigger.as_ref().is_some_and(|trigger| !finder.matches(&trigger.patterns, row)) {
            return;
        }
        let may_skip = matches!(reducer.keep, Keep::Unsatisfied) && selectors.is_empty();
        let mut emit = |finder: &mut Evaluator<'a>, found: Found<'_>| {
            let rejects =
                |it: &CaseSelector<'_>| !(it.test)(finder.slots[plan.cases.vars[it.variable]]);
            match found {
                Found::Instance(_) if selectors.iter().any(rejects) => {}
                Found::Instance(None) => {
                    let start = reducer.queue.len();
                    reducer.queue.extend(plan.cases.vars.iter().map(|&slot| finder.slots[slot]));
                    if plan.cases.repeats {
                        if !seen.insert(&reducer.queue[start..]) {
                            reducer.queue.truncate(start);
                            return Continue(());
                        }
                        finder.spend(1);
                    }
                    reducer.queue.push(time);
                    if reducer.queue.len() > JOB_ROWS {
                        reducer.empty_queue();
                    }
                }
                Found::Instance(Some(doubt)) => {
                    doubt.each_wait(&mut |wait| reducer.note(*wait, time))
                }
                Found::Unseen(wait) => reducer.note(wait, time),
            }
            if reducer.evaluator.abort.is_some() { Break(()) } else { Continue(()) }
        };
        let mut skipped = 0;
        let _ = match &plan.latest {
            Some(latest) if may_skip => {
                finder.sat_latest(latest, seen_groups, &mut skipped, &mut emit)
            }
            _ => finder.sat(&plan.cases.steps, None, &mut emit),
        };
        reducer.outcome.satisfied += skipped;
    }
}

impl CaseReducer<'_, '_> {
    fn note(&mut self, unseen: Wait, time: Cell) {
        let audited = self.evaluator.context.structure.audited_period(&self.plan.case_sources);
        let when = self.plan.time.map_or(unseen.period, |_| Period::at(time.time()));
        if unseen.cause == Cause::Missing && !audited.overlaps(when) {
            return;
        }
        self.outcome.note_unseen(unseen);
        if unseen.cause == Cause::Future {
            self.outcome.unsettled_from.get_or_insert(time.time());
        }
    }

    fn empty_queue(&mut self) {
        let Self { plan, evaluator, queue, outcome, .. } = self;
        let width = plan.cases.vars.len();
        self.prefetcher.start(queue, width + 1);
        for (place, instance) in queue.chunks_exact(width + 1).enumerate() {
            self.prefetcher.reach(place);
            let values = &instance[..width];
            let time = plan.time.map(|_| instance[width].time());
            evaluator.enter(plan, time, values);
            let residual = evaluator.reduce(&plan.cases.body);
            let is_satisfied = residual.truth() == Some(true);
            outcome.satisfied += u64::from(is_satisfied);
            let is_kept = match self.keep {
                Keep::Unsatisfied => !is_satisfied,
                Keep::Satisfied(wanted) => is_satisfied && wanted(time, values),
            };
            if is_kept {
                self.unreported += residual.size() as u64;
                self.kept
                    .push(Reduced { instance: Instance { time, values: values.into() }, residual });
                if self.unreported > JOB_ROWS as u64 {
                    self.budget.charge(std::mem::take(&mut self.unreported), evaluator);
                }
            }
            if evaluator.abort.is_some() {
                break;
            }
        }
        if self.unreported > 0 {
            self.budget.charge(std::mem::take(&mut self.unreported), evaluator);
        }
        queue.clear();
    }
}

impl Budget {
    fn charge(&self, parts: u64, evaluator: &mut Evaluator<'_>) {
        if self.spent.fetch_add(parts, Relaxed) + parts > self.limit {
            evaluator.abort.get_or_insert(Abort::Limit);
        }
    }
}

impl Evaluator<'_> {
    /// Makes one case the current one.
    #[inline]
    pub(super) fn enter(&mut self, plan: &RulePlan, time: Option<Time>, values: &[Cell]) {
        self.spent = 0;
        if let Some((slot, time)) = plan.time.zip(time) {
            self.slots[slot] = Cell::of_time(time);
        }
        plan.cases.vars.iter().zip(values).for_each(|(&slot, &value)| self.slots[slot] = value);
    }
}
