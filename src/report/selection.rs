//! The part of an audit that an output covers, with the counts of just that part. A selection
//! that leaves cases out of the counts is called an extract.

use std::collections::HashSet;

use super::cited;
use crate::audit::{CaseFilter, Recorded, SampleResult, Standing};
use crate::{Audit, CaseRef, Counts, Progress, Question, QuestionRef, Result, RuleStatus, Verdict};

pub(crate) const UNSATISFIED: [Verdict; 3] = [Verdict::Violated, Verdict::Open, Verdict::Pending];

pub(crate) struct Selection<'a> {
    pub audit: &'a Audit,
    /// The filter's verdicts choose which cases are listed. They do not change the counts.
    pub(super) filter: CaseFilter,
    pub rules: Vec<RuleCounts<'a>>,
    /// The questions to list, in order, where they are not all of them with the best first.
    chosen: Option<Vec<QuestionRef>>,
    /// Whether each question comes with the reasons for its risk.
    pub by_risk: bool,
}

/// A rule, and its cases that pass the filter.
pub(crate) struct RuleCounts<'a> {
    /// Its index in [`Audit::rules`].
    pub place: usize,
    pub rule: &'a RuleStatus,
    pub counts: Counts,
}

/// A case to show beside a question. Finding one takes time, so `Any` puts that off until needed.
#[derive(Clone, Copy)]
pub(crate) enum ExampleCase {
    Any(QuestionRef),
    Selected(CaseRef),
}

impl ExampleCase {
    pub(super) fn case(self, audit: &Audit) -> Option<CaseRef> {
        match self {
            Self::Any(question) => audit.cases_of(question).first().copied(),
            Self::Selected(case) => Some(case),
        }
    }

    /// Why its question is high in the order of risk.
    pub fn risk_reasons(self, audit: &Audit) -> Vec<String> {
        match self {
            Self::Any(question) => audit.risk_reasons(question),
            Self::Selected(_) => Vec::new(),
        }
    }

    pub fn describe(self, audit: &Audit) -> Option<String> {
        self.case(audit).map(|case| super::describe(audit, case))
    }
}

impl RuleCounts<'_> {
    pub fn verdict(&self) -> Verdict {
        let at_best =
            if self.rule.unseen.is_empty() { Verdict::Satisfied } else { Verdict::Pending };
        self.counts.verdict().min(at_best)
    }
}

impl<'a> Selection<'a> {
    pub fn whole(audit: &'a Audit) -> Self {
        let whole =
            |(place, rule): (_, &'a RuleStatus)| RuleCounts { place, rule, counts: rule.counts };
        let rules = audit.rules().iter().enumerate().map(whole).collect();
        Self { audit, filter: CaseFilter::default(), rules, chosen: None, by_risk: false }
    }

    /// The whole audit, but only these questions.
    pub fn of_questions(audit: &'a Audit, questions: Vec<QuestionRef>, by_risk: bool) -> Self {
        Self { chosen: Some(questions), by_risk, ..Self::whole(audit) }
    }

    pub fn new(audit: &'a mut Audit, filter: &CaseFilter, progress: &Progress) -> Result<Self> {
        let mut counted = Vec::new();
        for place in 0..audit.rules().len() {
            if filter.rules.is_empty() || filter.rules.contains(&place) {
                counted.push((place, count(audit, place, filter, progress)?));
            }
        }
        if filter.verdicts.contains(&Verdict::Satisfied) {
            audit.recall_satisfied(filter, usize::MAX, progress)?;
        }
        let audit = &*audit;
        let with_rule = |(place, counts)| RuleCounts { place, rule: &audit.rules()[place], counts };
        Ok(Self {
            audit,
            filter: filter.clone(),
            rules: counted.into_iter().map(with_rule).collect(),
            chosen: None,
            by_risk: false,
        })
    }

    /// Whether some of the audit's cases are left out of the counts.
    pub(super) fn is_filtered(&self) -> bool {
        self.rules.len() < self.audit.rules().len() || splits_rules(&self.filter)
    }

    pub fn is_empty_extract(&self) -> bool {
        self.is_filtered() && self.counts().total() == 0
    }

    pub fn counts(&self) -> Counts {
        let mut sum = Counts::default();
        self.rules.iter().for_each(|selected| sum += selected.counts);
        sum
    }

    pub fn verdict(&self) -> Verdict {
        self.rules.iter().map(RuleCounts::verdict).min().unwrap_or(Verdict::Satisfied)
    }

    pub(super) fn lists(&self, verdict: Verdict) -> bool {
        match &self.filter.verdicts[..] {
            [] => verdict != Verdict::Satisfied,
            listed => listed.contains(&verdict),
        }
    }

    pub(super) fn listed_count(&self) -> u64 {
        let verdicts = UNSATISFIED.into_iter().chain([Verdict::Satisfied]);
        verdicts.filter(|&it| self.lists(it)).map(|it| self.counts().of(it)).sum()
    }

    /// The listed cases, by rule, time and values.
    pub(super) fn cases(&self) -> Vec<CaseRef> {
        self.audit.find_cases(&self.filter)
    }

    pub(super) fn cases_with(&self, verdicts: &[Verdict]) -> Vec<CaseRef> {
        self.audit.find_cases(&CaseFilter { verdicts: verdicts.to_vec(), ..self.filter.clone() })
    }

    /// The cases with this verdict in round-robin order: the first of each rule, then the second of
    /// each, with the most severe rule first. So a list that is cut short never lets one rule hide the others.
    pub fn in_turns(&self, verdict: Verdict) -> impl Iterator<Item = CaseRef> + use<> {
        let mut cases = self.cases_with(&[verdict]);
        let mut queues = std::collections::VecDeque::new();
        while let Some(&last) = cases.last() {
            let rule = self.audit.case(last).rule;
            let start = cases.partition_point(|&case| self.audit.case(case).rule < rule);
            queues.push_front((
                self.audit.rules()[rule].severity,
                cases.split_off(start).into_iter(),
            ));
        }
        queues.make_contiguous().sort_by_key(|(severity, _)| std::cmp::Reverse(*severity));
        std::iter::from_fn(move || {
            let (severity, mut queue) = queues.pop_front()?;
            let case = queue.next();
            if queue.len() > 0 {
                queues.push_back((severity, queue));
            }
            case
        })
    }

    /// The questions of the selected cases, best first. Each counts only those cases, and comes
    /// with the first of them.
    pub fn questions(&self) -> Box<dyn ExactSizeIterator<Item = (ExampleCase, Question)> + '_> {
        let audit = self.audit;
        let ranked = self.chosen.as_deref().unwrap_or_else(|| audit.questions()).iter();
        if !self.is_filtered() {
            return Box::new(
                ranked.map(|&handle| (ExampleCase::Any(handle), audit.question(handle))),
            );
        }
        let mut holders = hashbrown::HashMap::new();
        for case in self.cases_with(&[Verdict::Open]) {
            for question in audit.questions_of(case) {
                holders.entry(question).or_insert((case, 0)).1 += 1;
            }
        }
        let held = |&handle| {
            let &(first, cases) = holders.get(&handle)?;
            Some((ExampleCase::Selected(first), Question { cases, ..audit.question(handle) }))
        };
        Box::new(ranked.filter_map(held).collect::<Vec<_>>().into_iter())
    }

    /// An extract has none, since a sample's bound is about all of the questions.
    pub fn samples(&self) -> Vec<SampleResult> {
        if self.is_filtered() { Vec::new() } else { self.audit.samples() }
    }

    /// Oldest first. A report on one person must not carry the answers about others, so under a
    /// filter these are only the answers to what the selected cases rest on.
    pub(super) fn answers(&self) -> Vec<Recorded> {
        let mut answers = self.audit.answers();
        // Nor must any report name the people of another log. A warning counts those answers.
        answers.retain(|it| {
            !it.drift.as_ref().is_some_and(|it| it.other_log)
                || self.audit.uses_answer(&it.question)
        });
        if self.audit.pseudonyms().is_some() {
            // The policy has no words for these, so their text is their id.
            answers.retain(|answer| answer.standing != Standing::Foreign);
        }
        if self.is_filtered() && !answers.is_empty() {
            let mut used = HashSet::new();
            for case in self.cases_with(&[&UNSATISFIED[..], &[Verdict::Satisfied]].concat()) {
                let explanation = self.audit.explain(case);
                let answers = cited::answers(&explanation);
                used.extend(answers.iter().map(|answer| answer.question.clone()));
            }
            answers.retain(|answer| used.contains(&answer.question));
        }
        answers
    }
}

/// Whether the filter can pass some of a rule's cases and not others.
fn splits_rules(filter: &CaseFilter) -> bool {
    filter.period.is_some() || !filter.values.is_empty() || !filter.text.trim().is_empty()
}

fn count(
    audit: &mut Audit,
    rule: usize,
    filter: &CaseFilter,
    progress: &Progress,
) -> Result<Counts> {
    if !splits_rules(filter) {
        return Ok(audit.rules()[rule].counts);
    }
    let only =
        |verdict| CaseFilter { rules: vec![rule], verdicts: vec![verdict], ..filter.clone() };
    let satisfied = audit.recall_satisfied(&only(Verdict::Satisfied), 0, progress)?;
    let mut counts = Counts { satisfied, ..Counts::default() };
    for verdict in UNSATISFIED.into_iter().chain([Verdict::Satisfied]) {
        *counts.slot(verdict) += audit.find_cases(&only(verdict)).len() as u64;
    }
    Ok(counts)
}
