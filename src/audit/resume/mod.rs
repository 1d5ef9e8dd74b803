//! Audits a log that grows, without repeating the work of the last run.
//!
//! The paper reduces the last residual again over the grown log. Here the same residual is stored
//! in two parts. Each rule has a *cut*: a time before which no new row can change any case. The
//! cases before the cut are stored in the checkpoint. From the cut on, the rule is evaluated again.
//!
//! # Example
//!
//! The rule is `request(r) implies eventually[0, 30] respond(r)`, and the log ends at time 100.
//!
//! | request at | response at | verdict at 100 | in the checkpoint |
//! |---|---|---|---|
//! | 10 | 20 | satisfied | counted |
//! | 40 | none | violated | stored |
//! | 90 | none yet | pending | no: the future can change it, so the cut is 90 |
//!
//! The log then grows to time 200. The rule never looks back, so the next run reads only the rows
//! from 90 on, evaluates the cases from 90 on, and adds the stored ones.
//!
//! Suppose that the new rows include a late one: a response at time 60. The rule looks 30 ahead,
//! so that row can change cases from time 30 on. The run goes back to a stored restart point at or
//! before 30, and the request at 40 becomes satisfied.
//!
//! # The steps of a run
//!
//! 1. `checkpoint` loads what the last run saved.
//! 2. `log::resume` reads the new rows, and compares the log with the saved digests.
//! 3. `plan` chooses each rule's cut and the old rows to read. It asks `Lookback` how far the rule
//!    looks in time, and `join_keys` whether a new Fact can affect an old case.
//! 4. `reduce::resume` evaluates each rule from its cut.
//! 5. If a case that must be explained needs unread rows (`explained_cases`), the run is repeated
//!    with all rows.
//!
//! The result must always equal that of a fresh run. When in doubt, the plan reads more.

mod checkpoint;
mod dependencies;
mod explained_cases;
mod join_keys;
mod plan;
mod verdict_diff;
mod verify;

pub(crate) use self::verdict_diff::{VerdictChange, VerdictDiff};
pub(crate) use self::verify::{Past, Verification};

use self::checkpoint::{Checkpoint, Digests, NoCheckpoint, ResumeState, SavedRule, looked_up};
use self::plan::{ResumePlan, ResumePlanner};
use super::{Audit, Inputs, data_checks, load_policy, request};
use crate::ledger::Ledger;
use crate::log::{BlockIndex, Log, LogDelta, LogDigest, Rescan, RescanOptions};
use crate::logic::Time;
use crate::policy::Policy;
use crate::reduce::FinalizedCases;
use crate::{Progress, Result};

/// Repeated audits of one growing log under one policy.
pub(crate) struct IncrementalAudit {
    inputs: Inputs,
    policy: Policy,
    checkpoint: Result<Checkpoint, NoCheckpoint>,
}

/// What one run is to do.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RunOptions {
    /// Whether to build on the checkpoint. The log is compared with it either way.
    pub resumes: bool,
    /// Whether to leave a new checkpoint, in memory.
    pub records: bool,
    /// Whether the first [`Audit::EXAMPLES`] cases of each rule and verdict will be put into words.
    pub explains: bool,
}

/// A run's audit, and how much work it reused.
pub(crate) struct RunResult {
    /// It may lack old rows, so it takes no answers and explains only what the run asked for.
    pub audit: Audit,
    /// The horizon of the checkpoint that was there.
    pub earlier_horizon: Option<Time>,
    /// The cases that were taken from the checkpoint.
    pub carried: u64,
    /// The rows that were left unread.
    pub unread: u64,
    /// Why a resumed run had to repeat more work than the new rows alone would need.
    pub reasons: Vec<String>,
    /// A sentence for each source whose old rows have changed since the checkpoint.
    pub changes: Vec<String>,
}

/// What is decided and found out while the log is read.
struct ReadOutcome {
    plan: ResumePlan,
    changes: Vec<String>,
    incomplete: Vec<bool>,
    has_gaps: bool,
}

impl Audit {
    /// Whether the ledger has changed since this audit read it. It folds nothing in.
    pub(crate) fn has_newer_answers(&mut self) -> bool {
        let read = self.store.steps_read();
        self.ledger.as_mut().is_some_and(|it| it.refresh().is_err() || it.steps().len() > read)
    }
}

impl IncrementalAudit {
    /// Loads the policy and the ledger's checkpoint.
    pub fn open(inputs: Inputs) -> Result<Self> {
        super::spark_result::refuse_as_growing(&inputs)?;
        crate::memory::set_limit(inputs.memory_limit());
        let (policy, checkpoint) =
            rayon::join(|| load_policy(&inputs), || Checkpoint::load(&inputs.open_ledger()?));
        Ok(Self { policy: policy?, checkpoint: checkpoint?, inputs })
    }

    /// Stores the latest checkpoint in the ledger.
    pub fn save(&self) -> Result<()> {
        let mut ledger = self.inputs.open_ledger()?;
        self.checkpoint.iter().try_for_each(|checkpoint| checkpoint.save(&mut ledger))
    }

    /// Audits the log as it is now.
    pub fn advance(&mut self, options: RunOptions, progress: &Progress) -> Result<RunResult> {
        let mut skips_rows = options.resumes;
        loop {
            // Only an attempt that skips rows can return `None`, so this runs at most twice.
            let Some((outcome, checkpoint)) = self.attempt(options, skips_rows, progress)? else {
                skips_rows = false;
                continue;
            };
            if let Some(checkpoint) = checkpoint {
                self.checkpoint = Ok(checkpoint);
            }
            return Ok(outcome);
        }
    }

    fn state(&self) -> Option<&ResumeState> {
        self.checkpoint.as_ref().ok()?.state.as_ref()
    }

    /// `None` if a case that is to be explained needs rows that were skipped.
    fn attempt(
        &self,
        options: RunOptions,
        skips_rows: bool,
        progress: &Progress,
    ) -> Result<Option<(RunResult, Option<Checkpoint>)>> {
        let ledger = self.inputs.open_ledger()?;
        let Rescan { mut log, decision, record, unread } =
            self.read(options, skips_rows, &ledger, progress)?;
        let mut warnings = self.add_warnings(&mut log);
        let inputs = self.inputs.clone();
        let policy = self.policy.clone();
        let mut audit = Audit::assemble(inputs, policy, log, Some(ledger), progress)?;
        if let Some(state) = self.state().filter(|_| !audit.log.is_whole) {
            let steps = audit.ledger.as_ref().map_or(&[][..], Ledger::steps);
            audit.store.contexts.assume_found(&state.marked_rows);
            audit.store.contexts.update(steps, &audit.policy.vocabulary, &audit.log.structure);
        }
        let budget = audit.budget();
        let nothing = FinalizedCases::default();
        let mut reductions = Vec::new();
        let mut finalized = Vec::new();
        let mut carried = 0;
        let saved = |rule: usize| self.state().and_then(|state| state.rules.get(rule));
        for (rule, &cut) in decision.plan.cuts.iter().enumerate() {
            let earlier =
                saved(rule).filter(|_| cut != Time::MIN).map_or(&nothing, |it| &it.finalized);
            let (reduction, now) =
                audit.context().resume(rule, (earlier, cut), options.records, &budget, progress)?;
            reductions.push(reduction);
            finalized.push(now);
            carried += earlier.carried(cut);
        }
        audit.install(reductions)?;
        if audit.log.is_whole {
            let about_verdicts = audit.warnings_about_verdicts(progress)?;
            audit.log.warnings.extend(about_verdicts.iter().cloned());
            warnings.extend(about_verdicts);
        }
        let mut cuts = decision.plan.cuts.iter().enumerate();
        let examples = |rule| saved(rule).and_then(|it| it.examples.as_ref());
        if options.explains
            && !cuts.all(|(rule, &cut)| audit.is_explained(rule, cut, examples(rule)))
        {
            return Ok(None);
        }
        let checkpoint =
            record.map(|record| self.record(&audit, record, finalized, warnings, &decision));
        let earlier_horizon = self.checkpoint.as_ref().ok().and_then(|it| it.digests.log.horizon);
        let ReadOutcome { plan: ResumePlan { reasons, .. }, changes, .. } = decision;
        Ok(Some((
            RunResult { audit, earlier_horizon, carried, unread, reasons, changes },
            checkpoint,
        )))
    }

    /// Adds the warnings about the data. Returns those that came from reading the whole log, now
    /// or earlier, for the next checkpoint.
    fn add_warnings(&self, log: &mut Log) -> Vec<String> {
        let (whole, mut newer) = match self.state().filter(|_| !log.is_whole) {
            None => (data_checks::warnings(&self.policy, &log.structure), Vec::new()),
            Some(it) => (it.warnings.clone(), data_checks::about_ids(&self.policy, &log.structure)),
        };
        newer.retain(|warning| !whole.contains(warning));
        log.warnings.extend(whole.iter().cloned().chain(newer));
        whole
    }

    fn read(
        &self,
        options: RunOptions,
        skips_rows: bool,
        ledger: &Ledger,
        progress: &Progress,
    ) -> Result<Rescan<ReadOutcome>> {
        let policy = &self.policy;
        let digests = self.checkpoint.as_ref().ok().map(|it| &it.digests);
        let is_same_policy = digests.is_some_and(|it| it.policy == policy.digest);
        let rescan = RescanOptions {
            earlier: digests.map(|digests| &digests.log),
            guide: self.state().filter(|_| skips_rows && is_same_policy).map(|state| &state.blocks),
            records: options.records,
            ..RescanOptions::default()
        };
        let closed = self.inputs.closed;
        let steps = ledger.steps();
        let planner = ResumePlanner { policy, closed, steps, explains: options.explains };
        let decide = |delta: &LogDelta<'_>| {
            let (ranges, plan) = match &self.checkpoint {
                _ if !options.resumes => ResumePlan::afresh(policy, None),
                Ok(checkpoint) => planner.plan(checkpoint, delta),
                Err(absence) => ResumePlan::afresh(policy, Some(absence.reason())),
            };
            // Under another policy or mapping, unchanged rows can have other digests.
            let is_read_alike = is_same_policy
                && digests.is_some_and(|it| it.mapping.as_deref() == delta.mapping_digest);
            let changes = delta.changes.iter().filter(|_| is_read_alike);
            let changes = changes.map(|change| change.words.clone()).collect();
            let incomplete = delta.incomplete.clone();
            let has_gaps = delta.has_gaps(policy);
            (ranges, ReadOutcome { plan, changes, incomplete, has_gaps })
        };
        Log::revisit(&request(&self.inputs, policy), rescan, progress, decide)
    }

    /// The checkpoint for the next run.
    fn record(
        &self,
        audit: &Audit,
        (log_digest, blocks): (LogDigest, BlockIndex),
        finalized: Vec<FinalizedCases>,
        warnings: Vec<String>,
        ReadOutcome { incomplete, has_gaps, .. }: &ReadOutcome,
    ) -> Checkpoint {
        let Audit { policy, log, ledger, .. } = audit;
        let unread = self.state().filter(|_| !log.is_whole);
        let save = |(rule, finalized): (usize, FinalizedCases)| {
            let earlier = unread.and_then(|state| state.rules.get(rule)?.examples.as_ref());
            let examples =
                audit.examples(rule, finalized.cut(Time::MAX), (incomplete, *has_gaps), earlier);
            SavedRule { id: policy.rules[rule].id.clone(), finalized, examples }
        };
        let state = ResumeState {
            blocks,
            incomplete: incomplete.clone(),
            looked_up: looked_up(ledger.as_ref().map_or(&[], Ledger::steps), policy),
            rules: finalized.into_iter().enumerate().map(save).collect(),
            keys: join_keys::gather(policy, &log.structure, incomplete, unread.map(|it| &it.keys)),
            warnings,
            marked_rows: audit.store.contexts.found_rows(),
        };
        let mapping = log.mapping_digest.clone();
        let closed = self.inputs.closed;
        let digests = Digests { policy: policy.digest.clone(), mapping, closed, log: log_digest };
        // Its cases would be wrong once such a ruling is retracted.
        let is_reusable = !super::rulings::has_contrary_ruling(policy, audit.steps());
        let rules = if is_reusable { state.rules } else { Vec::new() };
        Checkpoint { digests, state: Some(ResumeState { rules, ..state }) }
    }
}
