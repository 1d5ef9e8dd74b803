//! Rulings: one answer for every atom of which a condition is true.
//!
//! The ruling "`work_reason(user, patient)` is yes when `job(user, 'pharmacist') and once[0, 6h]
//! order(patient)`" stands for many single answers, and is applied as if it were them:
//!
//! 1. The *population* lists each atom and time that some case's residual needs, such as
//!    `work_reason('Bo', 'Ann')` at 09:00.
//! 2. The condition is tested at each of them. Those where it is known to be true are the ruling's
//!    *coverage*. Where it is false or unknown, the ruling says nothing.
//! 3. The coverages become answers in the store, *under* the single answers, which therefore win.
//!    Where two rulings disagree, neither gives an answer.
//!
//! From there on, verdicts, questions and explanations treat them like any answer. Residuals do not
//! depend on rulings, so a ruling is taken back by folding again, and a checkpoint stays valid. The
//! exception is a ruling against a presumption, which like such an answer brings back cases.
//!
//! Nothing of this is stored: the ledger holds only the ruling, which is why it also applies to
//! new rows and to another log.

mod apply;
mod basis;
mod export;
pub(super) mod population;
pub(super) mod preview;

pub(super) use self::apply::{ATOMS_PER_JOB, AppliedRulings, RuledChange};
pub(crate) use self::basis::Basis;
pub(crate) use self::preview::{Chance, RulingPreview};
use super::{Audit, Effect, Recorded, Standing};
use crate::ledger::{Answer, Entry, Ruling, Step, entries_in_effect};
use crate::logic::PredicateId;
use crate::policy::{Condition, Policy, Rule};
use crate::reduce::Presumptions;
use crate::text::{did_you_mean, list, visible};
use crate::{Error, Result};

/// A ruling in the ledger that was not undone.
#[derive(Debug, Clone)]
pub(crate) struct RecordedRuling {
    pub number: u64,
    pub ruling: Ruling,
    pub auditor: String,
    pub recorded_at: jiff::Timestamp,
    /// Who retracted it, and when.
    pub retracted: Option<(String, jiff::Timestamp)>,
    /// Why it answers nothing, if it does not fit this policy.
    pub problem: Option<String>,
}

impl RecordedRuling {
    /// As in JSON.
    pub fn standing(&self) -> &'static str {
        match self {
            Self { retracted: Some(_), .. } => "retracted",
            Self { problem: Some(_), .. } => "unused",
            _ => "in force",
        }
    }
}

/// The rulings among `steps` that are neither undone nor retracted, oldest first.
fn in_force(steps: &[Step]) -> Vec<(&Step, &Ruling)> {
    let mut rulings = Vec::new();
    for (step, entry) in entries_in_effect(steps) {
        match entry {
            Entry::Ruling(ruling) => rulings.push((step, ruling)),
            Entry::Retraction { ruling, .. } => rulings.retain(|(step, _)| step.number != *ruling),
            _ => {}
        }
    }
    rulings
}

/// The ruling's predicate and answer, if some rule presumes the opposite.
fn goes_against_presumption(policy: &Policy, ruling: &Ruling) -> Option<(PredicateId, bool)> {
    let predicate = policy.vocabulary.find(ruling.question.split('(').next()?.trim())?;
    let answer = ruling.answer.truth()?;
    let presumptions = Presumptions::of(&policy.rules, &policy.vocabulary);
    presumptions.is_contrary(predicate, answer).then_some((predicate, answer))
}

/// Whether a ruling among `steps` can change which cases are kept, so that no checkpoint is of use.
pub(super) fn has_contrary_ruling(policy: &Policy, steps: &[Step]) -> bool {
    in_force(steps).iter().any(|(_, ruling)| goes_against_presumption(policy, ruling).is_some())
}

/// A ruling as an explanation cites it.
fn citation(step: &Step, ruling: &Ruling) -> Recorded {
    Recorded {
        question: format!("ruling {}", step.number),
        text: format!("Ruling {}: {}.", step.number, ruling.sentence()),
        answer: ruling.answer,
        auditor: step.auditor.clone(),
        recorded_at: step.recorded_at,
        note: Some(ruling.note.clone()),
        standing: Standing::InForce,
        ruling: Some(step.number),
        drift: None,
    }
}

/// What must be evaluated, besides the audited rules, to apply the rulings among `steps`.
pub(super) fn rules_behind_rulings(policy: &Policy, steps: &[Step]) -> Vec<Rule> {
    let mut rules = Vec::new();
    for (_, ruling) in in_force(steps) {
        rules.extend(policy.condition(&ruling.question, &ruling.when).map(|it| it.rule));
        let left_out = policy.scope.rules.iter().filter(|it| ruling.except_rules.contains(&it.id));
        rules.extend(left_out.filter(|it| policy.rules.iter().all(|r| r.id != it.id)).cloned());
    }
    rules
}

impl Audit {
    /// Records a ruling as one step, durably, and then applies it.
    pub fn add_ruling(&mut self, ruling: &Ruling, auditor: &str) -> Result<Effect> {
        ruling.check_note()?;
        let condition = self.check_ruling(ruling)?;
        // A condition that fails on this log must not reach the ledger.
        self.with_testers(std::slice::from_ref(&condition.rule), |testers| {
            self.coverage(ruling, &condition, self.population(), testers)
        })?;
        let ruling = Ruling { question: condition.pattern, when: condition.when, ..ruling.clone() };
        self.record(Vec::new(), vec![Entry::Ruling(ruling)], auditor)
    }

    /// Ends the ruling with this number. It stays in the ledger.
    pub fn retract_ruling(
        &mut self,
        number: u64,
        note: Option<String>,
        auditor: &str,
    ) -> Result<Effect> {
        if in_force(self.steps()).iter().all(|(step, _)| step.number != number) {
            return Err(Error::new(format!("there is no ruling {number} in force"))
                .help("`residuum rulings` lists them"));
        }
        self.record(Vec::new(), vec![Entry::Retraction { ruling: number, note }], auditor)
    }

    /// The numbers of the rulings in force that have this pattern and condition.
    pub(crate) fn find_rulings(&self, question: &str, when: &str) -> Result<Vec<u64>> {
        let condition = self.policy.condition(question, when)?;
        let rulings = in_force(self.steps()).into_iter();
        let same =
            rulings.filter(|(_, it)| it.question == condition.pattern && it.when == condition.when);
        Ok(same.map(|(step, _)| step.number).collect())
    }

    /// The rulings that were not undone, oldest first.
    pub(crate) fn rulings(&self) -> Vec<RecordedRuling> {
        let mut rulings: Vec<RecordedRuling> = Vec::new();
        for (step, entry) in entries_in_effect(self.steps()) {
            match entry {
                Entry::Ruling(ruling) => rulings.push(RecordedRuling {
                    number: step.number,
                    ruling: ruling.clone(),
                    auditor: step.auditor.clone(),
                    recorded_at: step.recorded_at,
                    retracted: None,
                    problem: self.rulings.problem(step.number).cloned(),
                }),
                Entry::Retraction { ruling, .. } => {
                    for ended in rulings.iter_mut().filter(|it| it.number == *ruling) {
                        ended.retracted = Some((step.auditor.clone(), step.recorded_at));
                    }
                }
                _ => {}
            }
        }
        rulings
    }

    /// The rulings that were not undone, in the form of answers, for a list that has both.
    pub(crate) fn rulings_as_answers(&self) -> Vec<Recorded> {
        let as_answer = |recorded: RecordedRuling| Recorded {
            standing: match recorded {
                RecordedRuling { retracted: Some(_), .. } => Standing::Superseded,
                RecordedRuling { problem: Some(_), .. } => Standing::Foreign,
                _ => Standing::InForce,
            },
            question: format!("{} when {}", recorded.ruling.question, recorded.ruling.when),
            ..citation(&self.steps()[recorded.number as usize - 1], &recorded.ruling)
        };
        self.rulings().into_iter().map(as_answer).collect()
    }

    pub(super) fn check_ruling(&self, ruling: &Ruling) -> Result<Condition> {
        if ruling.answer == Answer::Unknown {
            return Err(Error::new("a ruling answers yes or no"));
        }
        let ids = || self.policy.scope.rules.iter().map(|rule| rule.id.as_str());
        if let Some(id) = ruling.except_rules.iter().find(|id| ids().all(|known| known != *id)) {
            let help = did_you_mean(id, ids()).unwrap_or("`residuum check` lists them".into());
            let message = format!("the policy has no rule `{}` to leave out", visible(id));
            return Err(Error::new(message).help(visible(&help)));
        }
        self.policy.condition(&ruling.question, &ruling.when)
    }
}

impl Ruling {
    /// A ruling that leaves no rule out. In `question` and `when`, a bare name is a variable.
    pub fn new(question: &str, answer: Answer, when: &str, note: &str) -> Self {
        Self {
            question: question.to_owned(),
            when: when.to_owned(),
            answer,
            note: note.to_owned(),
            text: None,
            except_rules: Vec::new(),
        }
    }

    pub(crate) fn check_note(&self) -> Result<()> {
        match self.note.trim() {
            "" => {
                Err(Error::new("a ruling needs a note")
                    .help("say why it is right, with --note TEXT"))
            }
            _ => Ok(()),
        }
    }

    /// The condition in words if it was offered in words, and otherwise as a formula.
    fn condition(&self) -> &str {
        self.text.as_deref().unwrap_or(&self.when)
    }

    /// "work_reason(user, patient) is yes when …, except in the cases of chart-vip".
    pub(crate) fn sentence(&self) -> String {
        let except = match &self.except_rules[..] {
            [] => String::new(),
            ids => format!(", except in the cases of {}", list(ids, "and")),
        };
        format!("{} is {} when {}{except}", self.question, self.answer.name(), self.condition())
    }
}
