//! Reads the folder that the Spark job wrote, and refuses one that is not whole.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::files::{self, KeptCounts, RuleOutcome, SliceOutcome, Survey, add_counts};
use super::job::Job;
use crate::log::Log;
use crate::logic::{Cell, PredicateId, Symbols, Type, Value};
use crate::policy::{Policy, Rule};
use crate::reduce::{Routing, Wait};
use crate::text::{counted, shown};
use crate::{Error, Inputs, Result};

pub(crate) struct SparkResult {
    folder: PathBuf,
    job: Job,
    survey: Survey,
    /// By rule of the job.
    outcomes: Vec<RuleOutcome>,
    /// By predicate: the rows in the result.
    kept: Vec<u64>,
}

/// What the job found for one rule.
#[derive(Debug, Default)]
pub(crate) struct RuleResult {
    pub cases: u64,
    pub unsatisfied: u64,
    pub unseen: Vec<Wait>,
    /// If the rule reads a thinned table: how it was sliced, and the keys whose rows are all there.
    pub kept: Option<(Routing, HashSet<Cell>)>,
}

impl SparkResult {
    pub fn is_at(path: &Path) -> bool {
        path.join(files::JOB).is_file()
    }

    pub fn load(folder: &Path) -> Result<Self> {
        let job = Job::load(folder)?;
        let survey: Survey = files::read_binary(&folder.join(files::SURVEY))?;
        let outcomes = merged_outcomes(folder, &job)?;
        let mut total = KeptCounts::default();
        for chunk in files::read_json::<Vec<KeptCounts>>(&folder.join(files::KEPT))? {
            add_counts(&mut total.seen, &chunk.seen);
            add_counts(&mut total.kept, &chunk.kept);
        }
        if total.seen != survey.rows {
            return Err(not_whole(folder, "the tables changed while the job ran"));
        }
        Ok(Self { folder: folder.to_owned(), job, survey, outcomes, kept: total.kept })
    }

    /// Where the rows are: at `log` itself, unless that is a Spark result.
    pub fn rows_of(log: &Path) -> PathBuf {
        if Self::is_at(log) { log.join(files::ROWS) } else { log.to_owned() }
    }

    /// Gives `inputs` the job's horizon, unless they have one of their own, which must be the same.
    pub fn complete_inputs(&self, inputs: &mut Inputs) -> Result<()> {
        let request = &self.job.request;
        if inputs.as_of.is_some() && inputs.as_of != request.as_of {
            return Err(self.made_with("another --as-of", "leave --as-of out"));
        }
        if inputs.closed && !request.closed {
            return Err(self.made_with("a log that is not closed", "leave --closed out"));
        }
        inputs.as_of.clone_from(&request.as_of);
        inputs.closed = request.closed;
        Ok(())
    }

    /// Checks that `log` is what the job wrote, and gives it the whole log's time points and counts.
    /// Returns the predicates that lack rows.
    pub fn complete_log(&self, policy: &Policy, log: &mut Log) -> Result<BTreeSet<PredicateId>> {
        if policy.digest != self.job.policy_digest {
            return Err(self.made_with("another policy or other parameters", "give the same ones"));
        }
        if log.mapping_digest != self.job.mapping_digest {
            return Err(self.made_with("another mapping", "give the same one"));
        }
        let count = |counts: &[u64], id: PredicateId| counts.get(id.index()).copied().unwrap_or(0);
        let mut thinned = BTreeSet::new();
        for source in log.sources.iter_mut().filter(|source| source.table.is_some()) {
            let id = source.predicate;
            let kept = count(&self.kept, id);
            let found = log.structure.relation(id).len() as u64;
            if found != kept {
                let rows = counted(found, "row");
                let why = format!("`{}` has {rows}, but the job wrote {kept}", source.name);
                return Err(not_whole(&self.folder, &why));
            }
            thinned.extend((kept < count(&self.survey.rows, id)).then_some(id));
            source.rows = count(&self.survey.source_rows, id);
            let left_out = count(&self.survey.left_out, id);
            if std::mem::replace(&mut source.left_out, left_out) < left_out {
                let rows = counted(left_out, "row");
                log.warnings.push(format!(
                    "the Spark job left out {rows} of `{}` for a missing value or time",
                    source.name
                ));
            }
        }
        log.structure.set_whole_time(self.survey.extent, self.survey.points());
        Ok(thinned)
    }

    /// `rule` is one of the policy that `complete_log` accepted, or stands for one of its lists.
    pub fn rule(
        &self,
        rule: &Rule,
        thinned: &BTreeSet<PredicateId>,
        symbols: &Symbols,
    ) -> RuleResult {
        let mut rules = self.job.rules.iter().zip(&self.outcomes);
        let Some((planned, outcome)) = rules.find(|(planned, _)| planned.is(rule)) else {
            return RuleResult::default();
        };
        let routing = planned.variable.map(|variable| Routing::by(rule, variable));
        let routing = routing.filter(|it| it.routes.keys().any(|read| thinned.contains(read)));
        let with_keys = |routing: Routing| {
            let keys = keys(&self.job, rule, routing.variable, outcome, symbols);
            (routing, keys)
        };
        RuleResult {
            cases: outcome.satisfied + outcome.unsatisfied,
            unsatisfied: outcome.unsatisfied,
            unseen: outcome.unseen.clone(),
            kept: routing.map(with_keys),
        }
    }

    fn made_with(&self, what: &str, fix: &str) -> Error {
        Error::new(format!("the Spark result {} was made with {what}", shown(&self.folder)))
            .help(format!("{fix}, or run the job again"))
    }
}

/// Each rule's outcome over all slices, of which each must be there exactly once.
pub(super) fn merged_outcomes(folder: &Path, job: &Job) -> Result<Vec<RuleOutcome>> {
    let mut merged: Vec<RuleOutcome> = job.rules.iter().map(|_| RuleOutcome::default()).collect();
    let mut missing: BTreeSet<u32> = (0..job.request.slices).collect();
    for path in files::list(&folder.join(files::SLICES))? {
        let slice: SliceOutcome = files::read_binary(&path)?;
        if slice.job != job.request.id {
            return Err(not_whole(folder, &format!("{} is from another run", shown(&path))));
        }
        if !missing.remove(&slice.number) {
            return Err(not_whole(folder, &format!("slice {} is there twice", slice.number)));
        }
        for (total, rule) in merged.iter_mut().zip(slice.rules) {
            total.satisfied += rule.satisfied;
            total.unsatisfied += rule.unsatisfied;
            total.unseen.extend(rule.unseen);
            total.keys.extend(rule.keys);
        }
    }
    match missing.first() {
        Some(number) => Err(not_whole(folder, &format!("slice {number} is missing"))),
        None => Ok(merged),
    }
}

/// The keys whose rows the result holds for `rule`: those with an unsatisfied case, and those that
/// the user asked to keep.
pub(super) fn keys(
    job: &Job,
    rule: &Rule,
    variable: usize,
    outcome: &RuleOutcome,
    symbols: &Symbols,
) -> HashSet<Cell> {
    let translation = &rule.translation;
    let ty = translation.vars.get(variable).map(|var| translation.variables[var.index()].ty);
    let asked = job.request.keep.iter().filter_map(|text| match ty? {
        Type::Text | Type::Term => Some(Value::Text(text.clone())),
        Type::Int => text.parse().ok().map(Value::Int),
        _ => None,
    });
    let asked = asked.map(|value| symbols.encode(&value));
    outcome.keys.iter().map(|value| symbols.encode(value)).chain(asked).collect()
}

fn not_whole(folder: &Path, why: &str) -> Error {
    Error::new(format!("the Spark result {} gives no verdict: {why}", shown(folder)))
        .help("copy the whole folder that the job wrote, or run the job again")
}
