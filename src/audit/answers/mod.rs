//! Records answers, and updates the verdicts that depend on them.
//!
//! A case keeps the residual that the log left, such as `needed('bo', 'p1')@7 ∨ urgent('p1')@7`.
//! Its verdict comes from *folding* the answers into that residual: after a yes to either atom it
//! folds to ⊤. The stored residual never changes, so an undo only needs to fold again. [`links`]
//! lead from an atom to its cases, so an answer costs time only in the cases that mention it.
//!
//! An answer about an objective atom is different. It can act as a missing row and create new
//! cases, so the log may have to be reduced again.

pub(super) mod conflicts;
pub(super) mod context;
pub(super) mod links;
mod presumptions;
pub(super) mod review;
pub(super) mod store;

use foldhash::HashMap;
use rayon::prelude::*;

use self::store::Subject;
use super::findings::findings_in;
use super::questions::BATCH_CASES;
use super::rulings::RuledChange;
use super::{Audit, CaseRef, Effect, Recorded, Reply, Undone, Verdict};
use crate::ledger::{Action, Entry, Ledger, Statement, Step};
use crate::logic::QuestionId;
use crate::policy::Policy;
use crate::reduce::{Answered, Answers, AtomKey, Engine, Segment};
use crate::stack::with_large_stack;
use crate::text::visible;
use crate::{Error, Progress, Result};

/// Answers that are not recorded yet, laid over those in force, for a preview.
pub(super) struct PreviewAnswers<'a> {
    pub previewed: Answers,
    pub in_force: &'a Answers,
}

impl Answered for PreviewAnswers<'_> {
    fn segments(&self, atom: AtomKey) -> &[Segment] {
        if self.previewed.mentions(atom) {
            self.previewed.segments(atom)
        } else {
            self.in_force.segments(atom)
        }
    }
}

/// The name at the start of a question's id, or of a ruling's pattern.
fn predicate_of(question: &str) -> &str {
    question.split('(').next().unwrap_or_default().trim()
}

impl Effect {
    pub(super) fn note(&mut self, before: Verdict, after: Verdict) {
        if before != after {
            *self.changed.slot(after) += 1;
        } else if after == Verdict::Open {
            self.still_open += 1;
        }
    }
}

impl Audit {
    /// Records all of the replies as one step or none, durably, and then folds them in.
    pub fn answer(&mut self, replies: &[Reply], auditor: &str) -> Result<Effect> {
        with_large_stack(|| {
            let statement = |reply: &Reply| {
                let question = self.read_id(&reply.question)?.0.print(self.clock());
                Ok(Statement { question, answer: reply.answer, note: reply.note.clone() })
            };
            let statements = replies.iter().map(statement).collect::<Result<Vec<_>>>()?;
            self.record(statements, Vec::new(), auditor)
        })
    }

    /// Appends one step to the ledger, durably, and then applies it.
    pub(super) fn record(
        &mut self,
        statements: Vec<Statement>,
        mut entries: Vec<Entry>,
        auditor: &str,
    ) -> Result<Effect> {
        entries.extend(self.context_for(&statements, &entries));
        let ledger = self.ledger.get_or_insert_with(Ledger::in_memory);
        ledger.append(auditor, statements, &entries)?;
        self.catch_up()
    }

    /// Every step of the ledger that has been read, undone or not.
    pub(super) fn steps(&self) -> &[Step] {
        self.ledger.as_ref().map_or(&[], Ledger::steps)
    }

    /// Checks one reply as `answer` would, so that a sheet's errors can name their line.
    /// Returns its question's id in the printed form.
    pub(crate) fn validate(&self, reply: &Reply) -> Result<String> {
        Ok(self.read_id(&reply.question)?.0.print(self.clock()))
    }

    /// Takes back this auditor's latest step that is not yet undone.
    pub fn undo(&mut self, auditor: &str) -> Result<Option<Undone>> {
        with_large_stack(|| {
            let Some(ledger) = &mut self.ledger else { return Ok(None) };
            let step = ledger.undo(auditor)?;
            let effect = self.catch_up()?;
            let Some(number) = step else { return Ok(None) };
            let step = &self.steps()[number as usize - 1];
            let questions = match &step.action {
                Action::Answer(statements) => {
                    statements.iter().map(|it| it.question.clone()).collect()
                }
                Action::Undo { .. } => Vec::new(),
            };
            let other = step.entries.iter().find_map(Entry::noun);
            Ok(Some(Undone { questions, other, effect }))
        })
    }

    /// Folds in what other auditors have recorded meanwhile. `None` if there was nothing.
    pub(crate) fn refresh(&mut self) -> Result<Option<Effect>> {
        let Some(ledger) = &mut self.ledger else { return Ok(None) };
        ledger.refresh()?;
        let news = ledger.steps().len() > self.store.steps_read();
        news.then(|| self.catch_up()).transpose()
    }

    /// The answers that were not undone, oldest first.
    pub(crate) fn answers(&self) -> Vec<Recorded> {
        self.store
            .standing_entries()
            .map(|entry| self.store.recorded(entry, self.phrases()))
            .collect()
    }

    /// What `answer` would do to the cases that hold these atoms, without doing it.
    pub(crate) fn preview(&self, replies: &[Reply]) -> Result<Effect> {
        let mut answers =
            PreviewAnswers { previewed: Answers::default(), in_force: self.store.answers() };
        let mut subjects = Vec::new();
        for reply in replies {
            let subject = self.read_id(&reply.question)?.1;
            if !answers.previewed.mentions(subject.atom) {
                answers
                    .previewed
                    .replace(subject.atom, answers.in_force.segments(subject.atom).to_vec());
            }
            answers.previewed.set(subject.atom, subject.period, reply.answer.truth(), u32::MAX);
            subjects.push(subject);
        }
        let mut effect = Effect::default();
        for case in self.touched_by(&subjects) {
            let case = self.kept(case);
            effect.note(case.verdict, Verdict::of(&case.residual.fold(&answers, self.context())));
        }
        Ok(effect)
    }

    pub(super) fn read_id(&self, text: &str) -> Result<(QuestionId, Subject)> {
        let vocabulary = &self.policy.vocabulary;
        let structure = &self.log.structure;
        let refusal = |reason: &str| {
            Error::new(format!("cannot read the question `{}`: {}", visible(text), visible(reason)))
                .help("`residuum questions` lists the ids")
        };
        let id =
            QuestionId::parse(text, vocabulary, &structure.calendar).map_err(|e| refusal(&e))?;
        let subject = Subject::of(&id, vocabulary, structure);
        Ok((id, subject.ok_or_else(|| refusal("the policy has no such predicate"))?))
    }

    /// Applies the ledger's steps that the store has not read yet.
    fn catch_up(&mut self) -> Result<Effect> {
        let steps = self.ledger.as_ref().map_or(&[][..], Ledger::steps);
        let touched = self.store.absorb(steps, &self.policy.vocabulary, &self.log.structure);
        let findings = findings_in(steps);
        let has_other_findings = findings != self.findings;
        self.findings = findings;
        let has_other_incidents = self.incident_source.read(steps, &self.policy.vocabulary);
        let ruled = self.follow_rulings(&touched);
        if has_other_findings || has_other_incidents && self.incident_source.is_read_with_log() {
            return self.reduce_again(&touched, Self::plan_and_reduce);
        }
        let mut effect = self.update_cases(&touched, ruled)?;
        // Follow-up rules have an engine of their own, which has not learnt of these answers.
        if has_other_incidents
            || touched.iter().any(|it| self.incident_source.follow_up_reads(it.predicate))
        {
            effect.changed += self.reduce_again(&[], Self::reduce_follow_up_again)?.changed;
        }
        Ok(effect)
    }

    /// Starts again from the log's rows and the ledger.
    fn plan_and_reduce(&mut self) -> Result<()> {
        let progress = Progress::default();
        self.incident_source.add_to(&mut self.log.structure);
        let Policy { rules, vocabulary, .. } = &self.policy;
        self.engine =
            Engine::new(rules, vocabulary, &self.log.structure, self.store.answers(), &progress)?;
        self.reduce(&progress)
    }

    /// Updates the verdicts and the questions of the cases that mention `touched`.
    fn update_cases(&mut self, touched: &[Subject], ruled: RuledChange) -> Result<Effect> {
        let vocabulary = &self.policy.vocabulary;
        let structure = &self.log.structure;
        let objective =
            touched.iter().any(|subject| vocabulary[subject.predicate].kind.is_objective());
        let adds_rows = objective && self.engine.learn(vocabulary, structure, self.store.answers());
        if self.overturns_presumption(touched)? || adds_rows || ruled.overturns {
            return self.reduce_again(touched, |audit| audit.reduce(&Progress::default()));
        }
        if let Some(ranking) = self.ranking.get_mut() {
            // An answer can cut an episode in two without bearing on any case.
            touched.iter().for_each(|subject| ranking.regroup(subject.atom));
        }
        let mut cases = [ruled.cases, self.touched_by(touched)].concat();
        cases.sort();
        cases.dedup();
        Ok(self.refold(cases))
    }

    /// Folds the answers in force into each of the cases again.
    pub(super) fn refold(&mut self, cases: Vec<CaseRef>) -> Effect {
        let mut effect = Effect::default();
        let mut ranking = self.ranking.take();
        for batch in cases.chunks(BATCH_CASES) {
            let gains = self.case_gains();
            let wants_gains = ranking.is_some();
            let fold = |&case: &CaseRef| {
                let (rule, residual) = gains.folded(case);
                let questions = wants_gains.then(|| gains.in_residual(rule, &residual));
                (rule, Verdict::of(&residual), questions)
            };
            let folded: Vec<_> = batch.par_iter().with_min_len(256).map(fold).collect();
            for (&case, (rule, after, questions)) in batch.iter().zip(folded) {
                if let Some((ranking, questions)) = ranking.as_mut().zip(questions) {
                    ranking.restate(case, questions);
                }
                let before = self.cases.verdict(case);
                self.cases.set_verdict(case, after);
                let status = &mut self.statuses[rule];
                *status.counts.slot(before) -= 1;
                *status.counts.slot(after) += 1;
                status.judge();
                effect.note(before, after);
            }
        }
        if let Some(mut ranking) = ranking {
            ranking.rank(&self.store);
            self.ranking = ranking.into();
        }
        effect
    }

    /// Makes the cases anew with `reduce`, and counts the verdicts that change. This is for whatever
    /// can create cases: an answer that acts as a row, a finding or an incident.
    fn reduce_again(
        &mut self,
        touched: &[Subject],
        reduce: fn(&mut Self) -> Result<()>,
    ) -> Result<Effect> {
        let asked = self.touched_by(touched);
        let cases = self.cases.iter().enumerate();
        let mut before: HashMap<_, _> = cases
            .map(|(i, case)| {
                let asked = asked.binary_search(&CaseRef(i as u32)).is_ok();
                ((case.rule, case.instance), (case.verdict, asked))
            })
            .collect();
        reduce(self)?;
        let mut effect = Effect::default();
        for case in self.cases.iter() {
            let known = before.remove(&(case.rule, case.instance));
            let (verdict, asked) = known.unwrap_or((Verdict::Satisfied, false));
            if asked || verdict != case.verdict {
                effect.note(verdict, case.verdict);
            }
        }
        before.into_values().for_each(|(verdict, _)| effect.note(verdict, Verdict::Satisfied));
        Ok(effect)
    }

    /// The cases that mention any of `subjects`, sorted.
    fn touched_by(&self, subjects: &[Subject]) -> Vec<CaseRef> {
        let mut cases: Vec<CaseRef> =
            subjects.iter().flat_map(|s| self.holding(s.atom, s.period)).collect();
        cases.sort_unstable();
        cases.dedup();
        cases
    }
}
