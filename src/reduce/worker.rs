//! One thread's share of a rule: it finds the cases in some of the trigger's rows, and reduces them.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use super::cases::Keep;
use super::eval::memo::OuterMemo;
use super::eval::profile::Profile;
use super::eval::sat::Found;
use super::eval::{Abort, Evaluator};
use super::instances::InstanceSet;
use super::jobs::JOB_ROWS;
use super::plan::{Pattern, RulePlan, Step};
use super::prefetch::{LEAD, Prefetcher};
use super::slice::CaseSelector;
use super::tune::Trial;
use super::{Budget, Cause, EvalContext, Instance, Reduced, Reduction, Residual, Wait};
use crate::Progress;
use crate::logic::{Cell, Period, Time};

/// A trial may take one step for this many rows of the rule, beyond a small allowance.
const TRIAL_DIVISOR: usize = 16;

/// Turns rows into instances, and instances into cases, a batch at a time.
pub(super) struct Worker<'a, 'k> {
    plan: &'a RulePlan,
    stride: usize,
    time_at: usize,
    finder: Evaluator<'a>,
    prefetcher: Prefetcher<'a>,
    memos: Vec<OuterMemo>,
    /// The instances at the time of the current row.
    seen: InstanceSet,
    /// The same for [`Evaluator::sat_latest`].
    seen_groups: InstanceSet,
    /// A selector that a trigger row can be tested against, with the row's column.
    row_selector: Option<(usize, CaseSelector<'a>)>,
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
    memos: Vec<OuterMemo>,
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
    pub fn new(
        context: EvalContext<'a>,
        (rule, plan): (usize, &'a RulePlan),
        [stride, time_at]: [usize; 2],
        keep: Keep<'k>,
        budget: &'k Budget,
        progress: &'k Progress,
    ) -> Self {
        let evaluator = || Evaluator::new(context, plan, budget.limit, progress.clone());
        let [finding, reducing] = &plan.frequent_probes;
        let in_trigger = |slot| {
            let mut patterns = plan.trigger.as_ref()?.patterns.iter();
            patterns.position(|pattern| matches!(pattern, Pattern::Bind(bound) if *bound == slot))
        };
        let in_instance = |slot| plan.cases.vars.iter().position(|&var| var == slot);
        let reducer = CaseReducer {
            plan,
            evaluator: evaluator(),
            prefetcher: Prefetcher::new(context, reducing, in_instance),
            memos: OuterMemo::all_of(&plan.cases.body, &in_instance),
            queue: Vec::new(),
            keep,
            budget,
            outcome: Reduction::default(),
            kept: Vec::new(),
            unreported: 0,
        };
        let prefetcher = Prefetcher::new(context, finding, in_trigger);
        let filters = plan.cases.steps.iter().filter_map(|step| match step {
            Step::Filter(filter) => Some(filter),
            _ => None,
        });
        let memos = filters.flat_map(|filter| OuterMemo::all_of(filter, &in_trigger)).collect();
        let seen = InstanceSet::new(plan.cases.vars.len());
        let mut row_selector = None;
        let mut selectors = Vec::new();
        for selector in context.selectors(rule) {
            match in_trigger(plan.cases.vars[selector.variable]) {
                Some(column) if row_selector.is_none() => row_selector = Some((column, selector)),
                _ => selectors.push(selector),
            }
        }
        Self {
            plan,
            stride,
            time_at,
            finder: evaluator(),
            prefetcher,
            memos,
            seen,
            seen_groups: InstanceSet::new(plan.cases.vars.len()),
            row_selector,
            selectors,
            selected_rows: Vec::new(),
            reducer,
            progress,
        }
    }

    /// Has its steps count towards a limit that it shares with the other workers.
    pub fn limited_by(mut self, steps_left: &Arc<AtomicI64>) -> Self {
        self.finder.steps_left = Some(Arc::clone(steps_left));
        self.reducer.evaluator.steps_left = Some(Arc::clone(steps_left));
        self
    }

    /// Measures the plan on `samples` of the rule's `rows`. It stops early where that is costly.
    pub fn trial<'j>(self, samples: impl Iterator<Item = &'j [Cell]>, rows: usize) -> Trial {
        let mut worker = self.limited_by(&Arc::new(AtomicI64::new((rows / TRIAL_DIVISOR) as i64)));
        worker.finder.profile = Some(Profile::default());
        worker.reducer.evaluator.profile = Some(Profile::default());
        let mut cells = 0;
        for sample in samples {
            if worker.run(sample).is_err() {
                break;
            }
            cells += sample.len();
        }
        let Self { finder, reducer: CaseReducer { evaluator, .. }, stride, .. } = worker;
        let effort = finder.effort() + evaluator.effort();
        let rows_tried = (cells / stride).max(1);
        let mut profile = finder.profile.unwrap_or_default();
        let other = evaluator.profile.unwrap_or_default();
        let frequent_probes = [&profile, &other].map(|it| it.frequent_probes(rows_tried));
        profile.extend(other);
        Trial { profile, frequent_probes, effort_per_row: effort as f64 / rows_tried as f64 }
    }

    pub fn run(&mut self, job: &[Cell]) -> Result<Reduction, Abort> {
        let mut previous = None;
        let row_repeats =
            self.plan.trigger.as_ref().map_or(self.plan.cases.repeats, |it| it.row_repeats);
        let mut selected = std::mem::take(&mut self.selected_rows);
        for mut batch in job.chunks(JOB_ROWS * self.stride) {
            if let Some((column, selector)) = &self.row_selector {
                selected.clear();
                selector.test.copy_rows(batch, self.stride, *column, &mut selected);
                batch = &selected;
            }
            self.prefetcher.start(batch, self.stride);
            for (place, row) in batch.chunks_exact(self.stride).enumerate() {
                self.prefetcher.reach(place);
                self.finder.prefetch_memos(&self.memos, batch.get((place + LEAD) * self.stride..));
                let time = row[self.time_at];
                let is_first = previous.replace(time) != Some(time);
                if is_first {
                    self.seen.clear();
                    self.seen_groups.clear();
                    self.finder.spent = 0;
                }
                let next = batch.get((place + 1) * self.stride + self.time_at);
                let is_alone = is_first && next.is_some_and(|&next| next != time);
                self.find(row, time, if is_alone { row_repeats } else { self.plan.cases.repeats });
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
        // They were found in time order.
        for ties in self.reducer.kept.chunk_by_mut(|a, b| a.instance.time == b.instance.time) {
            ties.sort_unstable_by(|a, b| a.instance.compare(&b.instance, types, symbols));
        }
        outcome.cases = self.reducer.kept.drain(..).collect();
        Ok(outcome)
    }

    /// `repeats` says whether a case of this row may be found twice.
    #[inline]
    fn find(&mut self, row: &[Cell], time: Cell, repeats: bool) {
        let Self { plan, finder, seen, seen_groups, selectors, reducer, .. } = self;
        if let Some(slot) = plan.time {
            finder.slots[slot] = time;
        }
        if plan.trigger.as_ref().is_some_and(|trigger| !finder.matches(&trigger.patterns, row)) {
            return;
        }
        if plan.cases.steps.is_empty() && selectors.is_empty() {
            return reducer.enqueue(finder, time, repeats.then_some(seen));
        }
        let may_skip = matches!(reducer.keep, Keep::Unsatisfied) && selectors.is_empty();
        let mut emit = |finder: &mut Evaluator<'a>, found: Found<'_>| {
            let rejects =
                |it: &CaseSelector<'_>| !it.test.passes(finder.slots[plan.cases.vars[it.variable]]);
            match found {
                Found::Instance(_) if selectors.iter().any(rejects) => {}
                Found::Instance(None) => reducer.enqueue(finder, time, repeats.then_some(seen)),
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
    /// Queues the instance that `finder` holds, unless it is among those `seen`.
    #[inline(always)]
    fn enqueue(&mut self, finder: &mut Evaluator<'_>, time: Cell, seen: Option<&mut InstanceSet>) {
        let start = self.queue.len();
        self.plan.cases.vars.iter().for_each(|&slot| self.queue.push(finder.slots[slot]));
        if let Some(seen) = seen {
            if !seen.insert(&self.queue[start..]) {
                return self.queue.truncate(start);
            }
            finder.spend(1);
        }
        self.queue.push(time);
        if self.queue.len() > JOB_ROWS {
            self.empty_queue();
        }
    }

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
            evaluator.prefetch_memos(&self.memos, queue.get((place + LEAD) * (width + 1)..));
            let values = &instance[..width];
            let time = plan.time.map(|_| instance[width].time());
            evaluator.enter(plan, time, values);
            let decided = evaluator.reduce(&plan.cases.body).into_truth();
            let is_satisfied = matches!(decided, Ok(true));
            outcome.satisfied += u64::from(is_satisfied);
            let is_kept = match self.keep {
                Keep::Unsatisfied => !is_satisfied,
                Keep::Satisfied(wanted) => is_satisfied && wanted(time, values),
            };
            let kept = match decided {
                Ok(_) if !is_kept => None,
                Ok(truth) => Some(Residual::Const(truth)),
                Err(unknown) => is_kept.then_some(unknown),
            };
            if let Some(residual) = kept {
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
