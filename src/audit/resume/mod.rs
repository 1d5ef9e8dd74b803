//! Audits of a log that grows: each round goes on from the checkpoint that the last one left.
//!
//! The paper reduces the last residual over the grown log. Here a rule's residual is its cases
//! before a *cut*, which growth cannot change, and the rule itself from the cut on.

mod checkpoint;
mod dependencies;
mod explained_cases;
mod join_keys;
mod lookback;
mod plan;
mod verdict_diff;
mod verify;

pub(crate) use self::verdict_diff::{VerdictChange, VerdictDiff};
pub(crate) use self::verify::{Past, Verification};

use self::checkpoint::{Checkpoint, Digests, Lack, ResumeState, SavedRule, looked_up};
use self::plan::{ResumePlan, ResumePlanner};
use super::{Audit, Inputs, data_checks, load_policy, request};
use crate::ledger::Ledger;
use crate::log::{BlockIndex, Log, LogDelta, LogDigest, Rescan, RescanOptions};
use crate::logic::Time;
use crate::policy::Policy;
use crate::reduce::{Budget, FinalizedCases};
use crate::{Progress, Result};

/// One log under one policy, from round to round.
pub(crate) struct IncrementalAudit {
    inputs: Inputs,
    policy: Policy,
    checkpoint: Result<Checkpoint, Lack>,
}

/// What one round is to do.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RunOptions {
    /// Whether to build on the checkpoint. The log is compared with it either way.
    pub resumes: bool,
    /// Whether to leave a new checkpoint, in memory.
    pub records: bool,
    /// Whether the first [`Audit::EXAMPLES`] cases of each rule and verdict will be put into words.
    pub explains: bool,
}

/// A round's audit, and how it was come by.
pub(crate) struct RunResult {
    /// It may lack old rows, so it takes no answers and explains only what the round asked for.
    pub audit: Audit,
    /// The horizon of the checkpoint that was there.
    pub earlier_horizon: Option<Time>,
    /// The cases that were taken from the checkpoint.
    pub carried: u64,
    /// The rows that were left unread.
    pub unread: u64,
    /// Why a resumed round did more than growth needs.
    pub reasons: Vec<String>,
    /// Each source whose past is not as the checkpoint has it.
    pub changes: Vec<String>,
}

/// What is learnt while the log is read.
struct Decision {
    course: ResumePlan,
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
        let (policy, checkpoint) = rayon::join(
            || load_policy(&inputs),
            || Checkpoint::load(&Ledger::open(&inputs.ledger_path())?),
        );
        Ok(Self { policy: policy?, checkpoint: checkpoint?, inputs })
    }

    /// Stores the latest checkpoint in the ledger.
    pub fn save(&self) -> Result<()> {
        let mut ledger = Ledger::open(&self.inputs.ledger_path())?;
        self.checkpoint.iter().try_for_each(|checkpoint| checkpoint.save(&mut ledger))
    }

    pub fn advance(&mut self, round: RunOptions, progress: &Progress) -> Result<RunResult> {
        let mut skips = round.resumes;
        loop {
            // Only an attempt that skips rows can fall short.
            let Some((outcome, checkpoint)) = self.attempt(round, skips, progress)? else {
                skips = false;
                continue;
            };
            if let Some(checkpoint) = checkpoint {
                self.checkpoint = Ok(checkpoint);
            }
            return Ok(outcome);
        }
    }

    fn residue(&self) -> Option<&ResumeState> {
        self.checkpoint.as_ref().ok()?.residue.as_ref()
    }

    /// `None` if a case that is to be explained needs rows that were skipped.
    fn attempt(
        &self,
        round: RunOptions,
        skips: bool,
        progress: &Progress,
    ) -> Result<Option<(RunResult, Option<Checkpoint>)>> {
        let ledger = Ledger::open(&self.inputs.ledger_path())?;
        let Rescan { mut log, decision, record, unread } =
            self.read(round, skips, &ledger, progress)?;
        let warnings = self.add_warnings(&mut log);
        let inputs = self.inputs.clone();
        let policy = self.policy.clone();
        let mut audit = Audit::assemble(inputs, policy, log, Some(ledger), progress)?;
        let budget = Budget::new(self.inputs.limit);
        let nothing = FinalizedCases::default();
        let mut reductions = Vec::new();
        let mut settled = Vec::new();
        let mut carried = 0;
        let saved = |rule: usize| self.residue().and_then(|residue| residue.rules.get(rule));
        for (rule, &cut) in decision.course.cuts.iter().enumerate() {
            let earlier =
                saved(rule).filter(|_| cut != Time::MIN).map_or(&nothing, |it| &it.settled);
            let (reduction, now) =
                audit.context().resume(rule, (earlier, cut), round.records, &budget, progress)?;
            reductions.push(reduction);
            settled.push(now);
            carried += earlier.carried(cut);
        }
        audit.install(reductions);
        let mut cuts = decision.course.cuts.iter().enumerate();
        let examples = |rule| saved(rule).and_then(|it| it.examples.as_ref());
        if round.explains && !cuts.all(|(rule, &cut)| audit.is_explained(rule, cut, examples(rule)))
        {
            return Ok(None);
        }
        let checkpoint =
            record.map(|record| self.record(&audit, record, settled, warnings, &decision));
        let earlier_horizon =
            self.checkpoint.as_ref().ok().and_then(|it| it.digests.inventory.horizon);
        let Decision { course: ResumePlan { reasons, .. }, changes, .. } = decision;
        Ok(Some((
            RunResult { audit, earlier_horizon, carried, unread, reasons, changes },
            checkpoint,
        )))
    }

    /// Adds the warnings about what the log holds, and returns those that are of the whole log.
    fn add_warnings(&self, log: &mut Log) -> Vec<String> {
        let (whole, mut newer) = match self.residue().filter(|_| !log.is_whole) {
            None => (data_checks::warnings(&self.policy, &log.structure), Vec::new()),
            Some(it) => (it.warnings.clone(), data_checks::about_ids(&self.policy, &log.structure)),
        };
        newer.retain(|warning| !whole.contains(warning));
        log.warnings.extend(whole.iter().cloned().chain(newer));
        whole
    }

    fn read(
        &self,
        round: RunOptions,
        skips: bool,
        ledger: &Ledger,
        progress: &Progress,
    ) -> Result<Rescan<Decision>> {
        let policy = &self.policy;
        let digests = self.checkpoint.as_ref().ok().map(|it| &it.digests);
        let is_same_policy = digests.is_some_and(|it| it.policy == policy.digest);
        let visit = RescanOptions {
            earlier: digests.map(|digests| &digests.inventory),
            guide: self.residue().filter(|_| skips && is_same_policy).map(|residue| &residue.guide),
            records: round.records,
            ..RescanOptions::default()
        };
        let closed = self.inputs.closed;
        let steps = ledger.steps();
        let situation = ResumePlanner { policy, closed, steps, explains: round.explains };
        let decide = |news: &LogDelta<'_>| {
            let (history, course) = match &self.checkpoint {
                _ if !round.resumes => ResumePlan::afresh(policy, None),
                Ok(checkpoint) => situation.course(checkpoint, news),
                Err(lack) => ResumePlan::afresh(policy, Some(lack.phrases())),
            };
            // Read in another way, the same rows may seem changed.
            let is_read_alike = is_same_policy
                && digests.is_some_and(|it| it.mapping.as_deref() == news.mapping_digest);
            let changes = news.changes.iter().filter(|_| is_read_alike);
            let changes = changes.map(|change| change.words.clone()).collect();
            let incomplete = news.incomplete.clone();
            let has_gaps = news.has_gaps(policy);
            (history, Decision { course, changes, incomplete, has_gaps })
        };
        Log::revisit(&request(&self.inputs, policy), visit, progress, decide)
    }

    fn record(
        &self,
        audit: &Audit,
        (inventory, guide): (LogDigest, BlockIndex),
        settled: Vec<FinalizedCases>,
        warnings: Vec<String>,
        Decision { incomplete, has_gaps, .. }: &Decision,
    ) -> Checkpoint {
        let Audit { policy, log, ledger, .. } = audit;
        let unread = self.residue().filter(|_| !log.is_whole);
        let save = |(rule, settled): (usize, FinalizedCases)| {
            let earlier = unread.and_then(|residue| residue.rules.get(rule)?.examples.as_ref());
            let examples =
                audit.examples(rule, settled.cut(Time::MAX), (incomplete, *has_gaps), earlier);
            SavedRule { id: policy.rules[rule].id.clone(), settled, examples }
        };
        let residue = ResumeState {
            guide,
            incomplete: incomplete.clone(),
            looked_up: looked_up(ledger.as_ref().map_or(&[], Ledger::steps), &policy.vocabulary),
            rules: settled.into_iter().enumerate().map(save).collect(),
            keys: join_keys::gather(policy, &log.structure, incomplete, unread.map(|it| &it.keys)),
            warnings,
        };
        let mapping = log.mapping_digest.clone();
        let closed = self.inputs.closed;
        let digests = Digests { policy: policy.digest.clone(), mapping, closed, inventory };
        Checkpoint { digests, residue: Some(residue) }
    }
}
