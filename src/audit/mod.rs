//! Cases, questions, answers and explanations: the one API of every front end.

mod answers;
mod case_store;
mod cases;
mod chart;
mod data_checks;
mod explain;
mod findings;
mod incidents;
mod inputs;
mod listing;
mod lists;
mod phrases;
mod questions;
mod reasons;
mod residual;
mod resume;
mod risk;
mod roles;
mod rulings;
mod samples;
mod slicing;
mod spark_result;
mod timeline;
mod view;

use std::cell::{OnceCell, RefCell};
use std::cmp::Reverse;

use rayon::prelude::*;
use std::collections::BTreeMap;

pub(crate) use answers::context::Drift;
pub(crate) use answers::review::{Drifted, Review};
pub(crate) use incidents::{Duty, Incident};
pub use inputs::Inputs;
pub(crate) use listing::Listing;
pub(crate) use lists::{FilledList, ListAudit, ListEntry};
pub(crate) use phrases::{Key, Pseudonyms};
pub use reasons::OfferedReason;
pub use residual::Remainder;
pub(crate) use resume::{
    IncrementalAudit, Past, RunOptions, RunResult, VerdictChange, VerdictDiff, Verification,
};
pub(crate) use rulings::{Chance, RecordedRuling, RulingPreview};
pub(crate) use samples::SampleResult;
pub(crate) use view::{Bar, CaseFilter, Happening, Provenance, RowRef, Waiting};
pub use view::{
    Case, CaseRef, Counts, Effect, Explanation, Question, QuestionRef, Reason, Recorded, Reply,
    RuleStatus, Standing, Truth, Undone, Verdict,
};

use self::answers::links::Links;
use self::answers::store::AnswerStore;
use self::case_store::{CaseRecord, CaseStore};
use self::findings::{Finding, findings_in};
use self::incidents::source::IncidentSource;
use self::phrases::{Naming, Phrases};
use self::questions::ranking::QuestionRanking;
use crate::ledger::Ledger;
use crate::log::{ChangeWatch, Evidence, Log, Names, Request, Source};
use crate::logic::{Calendar, Clock, Restriction, Time};
use crate::policy::Policy;
use crate::reduce::{Engine, EvalContext, Reduction, Residual};
use crate::stack::with_large_stack;
use crate::structure::Structure;
use crate::text::{did_you_mean, list, visible};
use crate::{Error, Progress, Result};

/// A policy reduced over a log, with the ledger's answers folded in. It is `Send`, not `Sync`.
pub struct Audit {
    inputs: Inputs,
    /// With only the rules under audit.
    policy: Policy,
    log: Log,
    /// `None` for an audit that is held in memory alone.
    ledger: Option<Ledger>,
    store: AnswerStore,
    rulings: rulings::AppliedRulings,
    /// By the case's id.
    findings: BTreeMap<String, Finding>,
    incident_source: IncidentSource,
    engine: Engine,
    naming: Naming,
    statuses: Vec<RuleStatus>,
    cases: CaseStore,
    generation: u64,
    slicing_notes: Vec<String>,
    spark: spark_result::SparkTotals,
    /// What is worked out on first use, since `check` often needs none of it.
    links: OnceCell<Links>,
    ranking: OnceCell<QuestionRanking>,
    risk: RefCell<risk::RiskOrder>,
    case_texts: OnceCell<Vec<String>>,
    question_texts: RefCell<Vec<String>>,
}

impl Audit {
    /// Reads the policy, the log and the ledger, and reduces. Writes nothing.
    pub fn open(inputs: &Inputs, progress: &Progress) -> Result<Self> {
        crate::stack::enlarge_worker_stacks();
        with_large_stack(|| Self::of_policy(inputs, load_policy(inputs)?, progress))
    }

    fn of_policy(inputs: &Inputs, policy: Policy, progress: &Progress) -> Result<Self> {
        let mut inputs = inputs.clone();
        let (mut log, spark) = spark_result::read_log(&mut inputs, &policy, progress)?;
        log.warnings.extend(data_checks::warnings(&policy, &log.structure));
        let ledger = inputs.open_ledger()?;
        let mut audit = Self::assemble(inputs, policy, log, Some(ledger), progress)?;
        audit.spark = spark;
        audit.reduce(progress)?;
        let warnings = audit.warnings_about_verdicts(progress)?;
        audit.log.warnings.extend(warnings);
        Ok(audit)
    }

    /// The signs that verdicts rest on an accident of the log. They need all of its rows.
    fn warnings_about_verdicts(&self, progress: &Progress) -> Result<Vec<String>> {
        Ok([self.edge_warnings(), self.state_change_warnings(progress)?].concat())
    }

    /// An audit of a structure that is in no file, with `replies` as its only answers.
    pub(crate) fn in_memory(
        policy: Policy,
        structure: Structure,
        replies: &[Reply],
    ) -> Result<Self> {
        let inputs = Inputs::new("", "");
        let progress = Progress::default();
        let mut audit = Self::assemble(inputs, policy, Log::in_memory(structure), None, &progress)?;
        audit.reduce(&progress)?;
        audit.answer(replies, "")?;
        Ok(audit)
    }

    /// An audit that has its answers and its plans, but no cases yet.
    fn assemble(
        inputs: Inputs,
        policy: Policy,
        mut log: Log,
        ledger: Option<Ledger>,
        progress: &Progress,
    ) -> Result<Self> {
        let vocabulary = &policy.vocabulary;
        let steps = ledger.as_ref().map_or(&[][..], Ledger::steps);
        let findings = findings_in(steps);
        let mut incident_source = IncidentSource::new(&policy);
        if incident_source.read(steps, vocabulary) {
            incident_source.add_to(&mut log.structure);
        }
        let structure = &log.structure;
        let rows = crate::spark::SparkResult::rows_of(&inputs.log);
        let names = Names::read(&rows, inputs.mapping.as_deref(), policy.clock, progress)?;
        let mut store = AnswerStore::default();
        store.absorb(steps, vocabulary, structure);
        let engine = Engine::new(&policy.rules, vocabulary, structure, store.answers(), progress)?;
        let mut audit = Self {
            inputs,
            policy,
            log,
            ledger,
            store,
            rulings: Default::default(),
            findings,
            incident_source,
            engine,
            naming: Naming { names, pseudonyms: None },
            statuses: Vec::new(),
            cases: CaseStore::default(),
            generation: 0,
            slicing_notes: Vec::new(),
            spark: Default::default(),
            links: OnceCell::new(),
            ranking: OnceCell::new(),
            risk: RefCell::default(),
            case_texts: OnceCell::new(),
            question_texts: RefCell::default(),
        };
        audit.apply_contrary_rulings();
        Ok(audit)
    }

    fn reduce(&mut self, progress: &Progress) -> Result<()> {
        let reductions = self.reduce_in_slices(progress)?;
        self.install(reductions)?;
        Ok(())
    }

    /// Takes one reduction for each rule as the audit's cases, and folds the answers into them.
    fn install(&mut self, mut reductions: Vec<Reduction>) -> Result<()> {
        self.reduce_follow_up(&mut reductions)?;
        self.apply_findings(&mut reductions)?;
        let mut cases = CaseStore::default();
        let mut statuses = Vec::new();
        for (rule, mut reduction) in self.policy.rules.iter().zip(reductions) {
            // The order in which they were found depends on the slices.
            reduction.unseen.sort_by_key(|wait| (Reverse(wait.cause), wait.source));
            let mut counts = Counts { satisfied: reduction.satisfied, ..Counts::default() };
            let answers = self.store.answers();
            let context = self.context();
            let verdict = |place: usize| match answers.is_empty() {
                true => Verdict::of(&reduction.cases.residual(place)),
                false => Verdict::of(&reduction.cases.residual(place).fold(answers, context)),
            };
            let places = (0..reduction.cases.len()).into_par_iter();
            let verdicts: Vec<Verdict> = places.map(verdict).collect();
            verdicts.iter().for_each(|&verdict| *counts.slot(verdict) += 1);
            cases.add_rule(reduction.cases, verdicts);
            let translation = &rule.translation;
            let names = translation.vars.iter().map(|var| &translation.variables[var.index()].name);
            let mut status = RuleStatus {
                id: rule.id.clone(),
                title: rule.title.clone(),
                cite: rule.cite.clone(),
                severity: rule.severity,
                text: rule.text.clone(),
                variables: distinct_names(names),
                verdict: Verdict::Satisfied,
                counts,
                unseen: reduction
                    .unseen
                    .iter()
                    .map(|wait| self.phrases().unseen_cases(wait))
                    .collect(),
            };
            status.judge();
            statuses.push(status);
        }
        self.cases = cases;
        self.statuses = statuses;
        (self.links, self.ranking, self.case_texts) = Default::default();
        self.question_texts.take();
        self.generation += 1;
        self.apply_rulings_afresh();
        Ok(())
    }

    fn context(&self) -> EvalContext<'_> {
        self.engine.over(&self.policy.vocabulary, &self.log.structure)
    }

    fn phrases(&self) -> Phrases<'_> {
        Phrases {
            vocabulary: &self.policy.vocabulary,
            structure: &self.log.structure,
            naming: &self.naming,
            headline: "",
        }
    }

    fn fold(&self, residual: &Residual) -> Residual {
        residual.fold(self.store.answers(), self.context())
    }

    fn kept(&self, case: CaseRef) -> CaseRecord {
        self.cases.get(case)
    }

    /// What it was opened with.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// The policy's title.
    pub fn title(&self) -> &str {
        &self.policy.title
    }

    /// Sentences on what the policy says that it does not check.
    pub fn not_checked(&self) -> &[String] {
        &self.policy.not_checked
    }

    /// What the policy's times count.
    pub fn clock(&self) -> Clock {
        self.policy.clock
    }

    /// `calendar().show(time)` is the form for people, `clock().print(time)` for programs.
    pub(crate) fn calendar(&self) -> &Calendar {
        &self.log.structure.calendar
    }

    /// The first time point.
    pub(crate) fn start(&self) -> Option<Time> {
        self.log.structure.start()
    }

    /// The time through which the log is taken to be complete.
    pub fn horizon(&self) -> Option<Time> {
        self.log.structure.audited_through()
    }

    /// The worst verdict of its rules.
    pub fn verdict(&self) -> Verdict {
        self.statuses.iter().map(|rule| rule.verdict).min().unwrap_or(Verdict::Satisfied)
    }

    /// The cases of all rules, by verdict.
    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        self.statuses.iter().for_each(|rule| counts += rule.counts);
        counts
    }

    /// The rules under audit, in the policy's order.
    pub fn rules(&self) -> &[RuleStatus] {
        &self.statuses
    }

    /// The signs that an audit may be silently wrong, and the conflicts between answers and the log.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.log.warnings.clone();
        let rules =
            self.statuses.iter().enumerate().filter(|&(rule, _)| {
                !self.reads_incidents(rule) && !self.lacks_optional_table(rule)
            });
        let idle = rules.map(|(_, rule)| rule).filter(|rule| rule.counts.total() == 0);
        let idle: Vec<String> = idle.map(|rule| format!("`{}`", rule.id)).collect();
        warnings.extend(match idle.len() {
            0 => None,
            1 => Some(format!("rule {} has no cases, so it checked nothing", idle[0])),
            _ => {
                Some(format!("rules {} have no cases, so they checked nothing", list(&idle, "and")))
            }
        });
        warnings.extend(self.ledger.as_ref().and_then(Ledger::warning));
        warnings.extend(self.store.warnings());
        warnings.extend(self.spark_warning());
        warnings.extend(self.ruling_warnings());
        warnings.extend(self.drift_warnings());
        warnings.extend(self.findings_warning());
        warnings.extend(self.lapsed_warning());
        warnings.extend(self.unseen_incidents_warning());
        warnings
    }

    /// Whether the rule's cases come from an optional table that the log does not have.
    fn lacks_optional_table(&self, rule: usize) -> bool {
        let conjuncts = self.policy.rules[rule].translation.restriction.deep_conjuncts();
        conjuncts.into_iter().any(|conjunct| {
            matches!(conjunct, Restriction::Atom(atom) if self.policy.vocabulary[atom.predicate].optional
                && self.log.structure.relation(atom.predicate).is_empty())
        })
    }

    /// Where each predicate was read from, with rows left out and declared incompleteness.
    pub(crate) fn sources(&self) -> &[Source] {
        &self.log.sources
    }

    /// Goes up when every `CaseRef` and `QuestionRef` has become void: after an answer to a fact
    /// that makes the whole log be reduced again.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// Fetches source rows. It can move to another thread.
    pub(crate) fn evidence(&self) -> Evidence {
        self.log.evidence()
    }

    /// Notices writes to the log since it was read.
    pub(crate) fn watch(&self) -> Result<ChangeWatch> {
        self.log.watch()
    }

    pub(crate) fn provenance(&self) -> Provenance {
        Provenance {
            policy: self.policy.digest.clone(),
            mapping: self.log.mapping_digest.clone(),
            log: self.log.digest(&self.policy.vocabulary),
            ledger: self.ledger.as_ref().and_then(Ledger::head),
        }
    }
}

/// The policy, with only the rules that `inputs` selects.
fn load_policy(inputs: &Inputs) -> Result<Policy> {
    let mut policy = Policy::load(&inputs.policy, &inputs.parameters)?;
    let ids: Vec<&str> = policy.rules.iter().map(|rule| &*rule.id).collect();
    if let Some(unknown) = inputs.rules.iter().find(|id| !ids.contains(&id.as_str())) {
        let all = || format!("its rules are {}", list(&ids, "and"));
        let help = did_you_mean(unknown, ids.iter().copied()).unwrap_or_else(all);
        let error = Error::new(format!("the policy has no rule `{}`", visible(unknown)));
        return Err(error.at(inputs.policy.display()).help(visible(&help)));
    }
    policy.rules.retain(|rule| inputs.rules.is_empty() || inputs.rules.contains(&rule.id));
    Ok(policy)
}

fn request<'a>(inputs: &'a Inputs, policy: &'a Policy) -> Request<'a> {
    Request {
        path: &inputs.log,
        mapping: inputs.mapping.as_deref(),
        vocabulary: &policy.vocabulary,
        clock: policy.clock,
        as_of: inputs.as_of.as_deref(),
        closed: inputs.closed,
        origins: inputs.evidence,
    }
}

/// Merged `forall`s may bind one name twice; the later one gains a prime.
fn distinct_names<'a>(names: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut distinct: Vec<String> = Vec::new();
    for mut name in names.cloned() {
        while distinct.contains(&name) {
            name.push('\'');
        }
        distinct.push(name);
    }
    distinct
}

impl Verdict {
    fn of(residual: &Residual) -> Self {
        match residual.truth() {
            Some(true) => Self::Satisfied,
            Some(false) => Self::Violated,
            None if residual.has_question() => Self::Open,
            None => Self::Pending,
        }
    }
}

impl RuleStatus {
    /// Sets the verdict from the counts.
    fn judge(&mut self) {
        let best = if self.unseen.is_empty() { Verdict::Satisfied } else { Verdict::Pending };
        self.verdict = self.counts.verdict().min(best);
    }
}
