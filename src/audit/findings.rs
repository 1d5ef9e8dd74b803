//! Findings: an auditor's word that a case is a violation, although the policy cleared it.
//!
//! A policy presumes, for example, that recent care explains a look at a chart. It then asks no
//! question, so no answer can change the verdict. A finding is recorded against the case itself.
//! It replaces the case's residual with ⊥, under any policy that has the rule.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::cases::CaseReader;
use super::listing::case_id;
use super::{Audit, CaseRecord, CaseRef, Effect, Explanation, Reason, Truth, Verdict};
use crate::ledger::{CaseSnapshot, Entry, Step, entries_in_effect};
use crate::logic::{Cell, Period, Time, Value};
use crate::reduce::{CaseList, Instance, Reduced, Reduction, Residual};
use crate::text::{counted, visible};
use crate::{Error, Progress, Result};

/// How much of a finding's note goes into the short reason. The tree has all of it.
const NOTE_WORDS: usize = 30;

/// A finding that was neither undone nor withdrawn.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Finding {
    pub case: CaseSnapshot,
    pub note: String,
    pub auditor: String,
    pub recorded_at: jiff::Timestamp,
}

/// By the case's id.
pub(super) fn findings_in(steps: &[Step]) -> BTreeMap<String, Finding> {
    let mut findings = BTreeMap::new();
    for (step, entry) in entries_in_effect(steps) {
        match entry {
            Entry::Finding { case, note } => {
                let auditor = step.auditor.clone();
                let recorded_at = step.recorded_at;
                let finding =
                    Finding { case: case.clone(), note: note.clone(), auditor, recorded_at };
                findings.insert(case.id.clone(), finding)
            }
            Entry::FindingWithdrawn { case, .. } => findings.remove(case.as_str()),
            _ => None,
        };
    }
    findings
}

impl Audit {
    /// The findings that make cases of this audit violated, each with its case.
    pub(crate) fn findings(&self) -> Vec<(CaseRef, Finding)> {
        let findings = self.findings.values().cloned();
        let mut found: Vec<_> =
            findings.filter_map(|it| Some((self.locate(&it.case)?, it))).collect();
        found.sort_by_key(|(case, _)| *case);
        found
    }

    pub(crate) fn finding_against(&self, case: CaseRef) -> Option<&Finding> {
        let finding = || self.findings.get(&self.case(case).id);
        (!self.findings.is_empty()).then(finding).flatten()
    }

    /// Finds cases by their ids. A case that the log alone satisfies takes a search of the log.
    pub(crate) fn cases_with_ids(
        &mut self,
        ids: &[String],
        progress: &Progress,
    ) -> Result<Vec<CaseRef>> {
        let listing = self.listing();
        let is_wanted = |&case: &CaseRef| ids.contains(&listing.case(case).id);
        let kept = self.cases.numbers().into_par_iter().map(CaseRef);
        let mut found: Vec<CaseRef> = kept.filter(is_wanted).collect();
        self.cases.recalled.clear();
        self.case_texts.take();
        for rule in 0..self.statuses.len() {
            if found.len() == ids.len() {
                break;
            }
            let context = self.context_of(rule);
            let reader = CaseReader { context, rule, status: &self.statuses[rule] };
            let wanted = |time: Option<Time>, cells: &[Cell]| {
                ids.contains(&case_id(
                    &reader.status.id,
                    time,
                    &reader.values(cells).collect::<Vec<_>>(),
                ))
            };
            for Reduced { instance, residual } in
                context.satisfied(rule, Period::ALWAYS, &wanted, &self.budget(), progress)?
            {
                if !self.has_finding(rule, &instance) {
                    found.push(CaseRef(self.cases.len() as u32));
                    self.cases.recalled.push(CaseRecord {
                        rule: rule as u32,
                        verdict: Verdict::Satisfied,
                        instance,
                        residual,
                    });
                }
            }
        }
        match ids.iter().find(|&id| found.iter().all(|&case| self.case(case).id != *id)) {
            Some(id) => Err(Error::new(format!("there is no case `{}`", visible(id)))
                .help("`residuum finding --where VAR=VALUE` lists cases with their ids")),
            None => Ok(found),
        }
    }

    /// False for a case that the ledger alone decides: by a finding, or as a duty of an incident.
    pub(super) fn rests_on_log(&self, case: &CaseRecord) -> bool {
        let rule = case.rule as usize;
        !self.is_follow_up(rule) && !self.has_finding(rule, &case.instance)
    }

    fn has_finding(&self, rule: usize, instance: &Instance) -> bool {
        let reader = CaseReader { context: self.context(), rule, status: &self.statuses[rule] };
        let values = || reader.values(&instance.values).collect::<Vec<_>>();
        !self.findings.is_empty()
            && self.findings.contains_key(&case_id(&reader.status.id, instance.time, &values()))
    }

    /// The rule's cases that have findings. A search for satisfied cases must leave them out.
    pub(super) fn finding_instances(&self, rule: usize) -> impl Iterator<Item = Instance> {
        let instances = self.findings.values().filter_map(|it| self.instance_of(&it.case));
        instances.filter(move |(of, _)| *of == rule).map(|(_, instance)| instance)
    }

    /// Puts the finding against a case, if there is one, ahead of what the policy made of it.
    pub(super) fn with_finding(&self, case: CaseRef, mut explanation: Explanation) -> Explanation {
        let Some(finding) = self.finding_against(case) else { return explanation };
        let auditor = self.phrases().author(&finding.auditor);
        let date = self.day_of_step(finding.recorded_at);
        let mut text = format!("{auditor} found on {date} that this was a violation");
        let mut brief = text.clone();
        if self.pseudonyms().is_none() {
            let note = finding.note.trim_end_matches('.');
            text += &format!(": “{note}”");
            let words: Vec<&str> = note.split_whitespace().collect();
            let more = if words.len() > NOTE_WORDS { " …" } else { "" };
            brief += &format!(": “{}{more}”", words[..words.len().min(NOTE_WORDS)].join(" "));
        }
        explanation.why = format!("{brief}. This finding overrides what the records show.");
        let by_policy = Reason {
            children: vec![explanation.reason.clone()],
            ..Reason::plain(explanation.reason.truth, "without the finding".to_owned())
        };
        explanation.reason =
            Reason { children: vec![by_policy], ..Reason::plain(Truth::Failed, text) };
        explanation
    }

    /// Records, as one step, that the cases are violations.
    pub(crate) fn record_finding(
        &mut self,
        cases: &[CaseRef],
        note: &str,
        auditor: &str,
    ) -> Result<Effect> {
        if note.trim().is_empty() {
            return Err(Error::new("a finding needs a note").help(
                "say what showed that it was a violation, such as a complaint or an interview",
            ));
        }
        if let Some(&case) = cases.iter().find(|&&it| self.case_verdict(it) == Verdict::Violated) {
            return Err(Error::new(format!("case {} is already violated", self.case(case).id)));
        }
        let entry = |case| Entry::Finding { case, note: note.trim().to_owned() };
        let entries = self.snapshots(cases).into_iter().map(entry).collect();
        self.record(Vec::new(), entries, auditor)
    }

    /// Gives the cases with these ids back the verdicts of the policy.
    pub(crate) fn withdraw_findings(
        &mut self,
        ids: &[String],
        note: Option<&str>,
        auditor: &str,
    ) -> Result<Effect> {
        if let Some(id) = ids.iter().find(|&id| !self.findings.contains_key(id)) {
            return Err(Error::new(format!("there is no finding against case `{}`", visible(id)))
                .help("`residuum finding` without a case or a filter lists the findings"));
        }
        let entry = |id: &String| Entry::FindingWithdrawn {
            case: id.clone(),
            note: note.map(str::to_owned),
        };
        self.record(Vec::new(), ids.iter().map(entry).collect(), auditor)
    }

    /// Makes the cases that have findings violated, in one reduction for each rule.
    pub(super) fn apply_findings(&self, reductions: &mut [Reduction]) -> Result<()> {
        let symbols = &self.log.structure.symbols;
        for (rule, reduction) in reductions.iter_mut().enumerate() {
            let context = self.context_of(rule);
            let types = context.case_types(rule);
            let mut violated = Vec::new();
            for instance in self.finding_instances(rule) {
                if reduction.cases.find(&instance, types, symbols).is_none() {
                    // A satisfied case is only counted, so make sure that the log still has it.
                    let period = instance.time.map_or(Period::ALWAYS, Period::at);
                    let wanted = |_: Option<Time>, values: &[Cell]| *values == *instance.values;
                    let progress = Progress::default();
                    if context
                        .satisfied(rule, period, &wanted, &self.budget(), &progress)?
                        .is_empty()
                    {
                        continue;
                    }
                    reduction.satisfied = reduction.satisfied.saturating_sub(1);
                }
                violated.push(instance);
            }
            if violated.is_empty() {
                continue;
            }
            let compare = |a: &Instance, b: &Instance| a.compare(b, types, symbols);
            violated.sort_by(compare);
            let others = std::mem::take(&mut reduction.cases).drain();
            let others = others.filter(|case| {
                violated.binary_search_by(|it| compare(it, &case.instance)).is_err()
            });
            let others = others.collect();
            let violated = violated
                .into_iter()
                .map(|instance| Reduced { instance, residual: Residual::FALSE });
            reduction.cases = CaseList::merge(vec![others, violated.collect()], compare);
        }
        Ok(())
    }

    /// The warning about findings whose case this log should have, but does not.
    pub(super) fn findings_warning(&self) -> Option<String> {
        let is_lost = |it: &&Finding| self.should_have(&it.case) && self.locate(&it.case).is_none();
        let lost = self.findings.values().filter(is_lost).count() as u64;
        (lost > 0).then(|| {
            format!(
                "the ledger has {} against a case that the log and the policy no longer give, so it \
                 has no effect; `residuum finding` lists the findings",
                counted(lost, "finding")
            )
        })
    }

    /// The findings that have no effect in this audit.
    pub(crate) fn unused_findings(&self) -> Vec<&Finding> {
        self.findings.values().filter(|it| self.locate(&it.case).is_none()).collect()
    }

    /// The cases in the form in which the ledger keeps them.
    pub(super) fn snapshots(&self, cases: &[CaseRef]) -> Vec<CaseSnapshot> {
        let roles = self.roles();
        let snapshot = |&case: &CaseRef| {
            let case = self.case(case);
            let value = |index: Option<usize>| index.map(|index| case.values[index].clone());
            CaseSnapshot {
                rule: self.statuses[case.rule].id.clone(),
                actor: value(roles[case.rule].actor),
                affected: value(roles[case.rule].affected),
                id: case.id,
                time: case.time,
                values: case.values,
            }
        };
        cases.iter().map(snapshot).collect()
    }

    /// Whether this audit covers the rule and the time of a recorded case.
    pub(super) fn should_have(&self, case: &CaseSnapshot) -> bool {
        self.policy.rules.iter().any(|rule| rule.id == case.rule)
            && case.time.is_none_or(|time| self.extent().contains(time))
    }

    /// The recorded case, unless the log alone satisfies it or it is no case of this audit.
    pub(super) fn locate(&self, case: &CaseSnapshot) -> Option<CaseRef> {
        let (rule, instance) = self.instance_of(case)?;
        let types = self.context().case_types(rule);
        let place = self.cases.list(rule).find(&instance, types, &self.log.structure.symbols)?;
        Some(CaseRef(self.cases.numbers_of(rule).start + place as u32))
    }

    /// `None` if the policy lacks the rule, or has given it variables of other types.
    fn instance_of(&self, case: &CaseSnapshot) -> Option<(usize, Instance)> {
        let rule = self.policy.rules.iter().position(|rule| rule.id == case.rule)?;
        let types = self.context().case_types(rule);
        let is_symbolic = |value: &Value| matches!(value, Value::Text(_) | Value::Compound { .. });
        let fits = types.iter().map(|ty| ty.is_symbolic()).eq(case.values.iter().map(is_symbolic));
        let values = case.values.iter().map(|value| self.log.structure.symbols.encode(value));
        fits.then(|| (rule, Instance { time: case.time, values: values.collect() }))
    }
}
