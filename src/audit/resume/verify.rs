//! Checks the ledger against its hash chain, and the log against the checkpoint's digests.

use super::checkpoint::{Checkpoint, Digests, NoCheckpoint};
use super::{VerdictChange, VerdictDiff};
use crate::audit::{Audit, Inputs, load_policy, request};
use crate::log::{Log, LogDelta, RangesToRead, RescanOptions};
use crate::logic::Time;
use crate::policy::Policy;
use crate::text::visible;
use crate::{Progress, Result};

/// What `verify` finds.
pub(crate) struct Verification {
    pub steps: u64,
    /// The head of the hash chain.
    pub head: Option<String>,
    /// Each way in which the ledger is not as it was written.
    pub breaks: Vec<String>,
    /// How the log's old rows compare with the checkpoint, or why they cannot be compared.
    pub past: Result<Past, &'static str>,
    /// Whether there is a checkpoint, usable or not.
    pub has_checkpoint: bool,
    /// About answers that no longer mean what was asked.
    pub warnings: Vec<String>,
}

/// The log through the checkpoint's horizon, as it is now.
pub(crate) struct Past {
    /// The horizon, as it is shown to people.
    pub horizon: Option<String>,
    /// The rows that the checkpoint has digests of.
    pub rows: u64,
    /// Each source that is not as it was.
    pub changes: Vec<String>,
    /// What limits the comparison.
    pub caveats: Vec<String>,
    pub new_facts: u64,
    /// The earlier cases whose verdict the new Facts change, if any, with the audit that has them.
    pub overturned: Option<(Audit, Vec<VerdictChange>)>,
}

impl Verification {
    pub fn run(inputs: &Inputs, progress: &Progress) -> Result<Self> {
        crate::memory::set_limit(inputs.memory_limit());
        let policy = load_policy(inputs)?;
        let ledger = inputs.open_ledger()?;
        let breaks = ledger.verify()?;
        let checkpoint = Checkpoint::load(&ledger)?;
        let has_checkpoint = !matches!(checkpoint, Err(NoCheckpoint::Absent));
        let past = match checkpoint {
            Ok(checkpoint) => Ok(Past::compare(inputs, &policy, &checkpoint.digests, progress)?),
            Err(absence) => Err(absence.reason()),
        };
        let mut warnings = Vec::new();
        // Without a checkpoint the log is read all the same, so that a mistyped name does not pass.
        if past.is_err() || !ledger.steps().is_empty() {
            let log = Log::read(&request(inputs, &policy), progress)?;
            let answers = Some(inputs.open_ledger()?);
            warnings =
                Audit::assemble(inputs.clone(), policy, log, answers, progress)?.drift_warnings();
        }
        let steps = ledger.steps().len() as u64;
        let head = ledger.head();
        Ok(Self { steps, head, breaks, past, has_checkpoint, warnings })
    }

    pub fn passes(&self) -> bool {
        let is_intact = |past: &Past| past.changes.is_empty() && past.overturned.is_none();
        self.breaks.is_empty() && self.past.as_ref().map_or(!self.has_checkpoint, is_intact)
    }
}

impl Past {
    fn compare(
        inputs: &Inputs,
        policy: &Policy,
        digests: &Digests,
        progress: &Progress,
    ) -> Result<Self> {
        let horizon: Option<Time> = digests.log.horizon;
        let as_of = horizon.map(|horizon| policy.clock.print(horizon));
        let inputs = Inputs { as_of, closed: digests.closed, ..inputs.clone() };
        let read = |omits_new_facts| {
            let rescan = RescanOptions {
                earlier: Some(&digests.log),
                omits_new_facts,
                ..RescanOptions::default()
            };
            let note = |delta: &LogDelta<'_>| {
                let changes: Vec<String> =
                    delta.changes.iter().map(|it| it.words.clone()).collect();
                let new_facts = delta.facts.values().map(|rows| rows.len() as u64).sum::<u64>();
                (RangesToRead::whole(), (changes, new_facts))
            };
            Log::revisit(&request(&inputs, policy), rescan, progress, note)
        };
        let judge = |log| {
            let ledger = Some(inputs.open_ledger()?);
            let mut audit = Audit::assemble(inputs.clone(), policy.clone(), log, ledger, progress)?;
            audit.reduce(progress).map(|()| audit)
        };
        let now = read(false)?;
        let (changes, new_facts) = now.decision;
        let mut past = Self {
            horizon: horizon.map(|horizon| now.log.structure.calendar.show(horizon)),
            rows: digests.log.sources().map(|(_, rows)| rows).sum(),
            changes,
            caveats: Vec::new(),
            new_facts,
            overturned: None,
        };
        past.note_other_reading(policy, digests, &now.log);
        if new_facts > 0 && horizon.is_some() {
            let mut diff = VerdictDiff::default();
            diff.update(&judge(read(true)?.log)?);
            let audit = judge(now.log)?;
            let changes = diff.update(&audit);
            past.overturned = (!changes.is_empty()).then_some((audit, changes));
        }
        Ok(past)
    }

    /// Another policy or mapping may read other sources, or the same ones differently.
    fn note_other_reading(&mut self, policy: &Policy, digests: &Digests, log: &Log) {
        let saved = || digests.log.sources();
        for (name, _) in
            saved().filter(|&(name, rows)| rows > 0 && !Log::may_read(name, &policy.vocabulary))
        {
            let name = visible(name);
            self.changes.push(format!("`{name}` cannot be compared, since this policy lacks it"));
        }
        for source in log.sources.iter().filter(|it| saved().all(|(name, _)| name != it.name)) {
            self.caveats.push(format!("The checkpoint has no digest of `{}`.", source.name));
        }
        let is_read_alike =
            digests.policy == policy.digest && digests.mapping == log.mapping_digest;
        if !is_read_alike && !self.changes.is_empty() {
            self.caveats.push(
                "The checkpoint was saved under another policy or mapping, which may have read \
                 the same rows differently. Verify with those to be sure."
                    .to_owned(),
            );
        }
    }
}
