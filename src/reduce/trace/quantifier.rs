//! Explains quantifiers by their instances.

use std::ops::ControlFlow::{Break, Continue};

use super::restriction::{SAMPLED, Witness};
use super::{Finding, Rest, SHOWN, Trace, Tracer};
use crate::reduce::Residual;
use crate::reduce::eval::sat::Found;
use crate::reduce::instances::InstanceSet;
use crate::reduce::plan::{Plan, Quantifier, Step};

/// The most instances shown that are undecided or rest on answers.
pub(super) const FOLLOWED: usize = 64;

pub(super) struct SampledInstance<'a> {
    witness: Witness<'a>,
    pub truth: Option<bool>,
    pub needs_answers: bool,
}

/// The distinct instances of a quantifier, as far as they were followed.
#[derive(Default)]
pub(super) struct InstanceSample<'a> {
    /// A sample of each kind, in the order of their values.
    pub members: Vec<SampledInstance<'a>>,
    pub true_ones: usize,
    false_ones: usize,
    pub undecided: usize,
    /// Whether every instance was followed.
    pub whole: bool,
    /// What doubtful and unseen instances wait for.
    pub waits: Vec<Residual>,
}

impl<'a> Tracer<'a> {
    /// Follows the instances until `enough` are true by the log alone, and `further` rows more.
    pub(super) fn sample(
        &mut self,
        quantifier: &'a Quantifier,
        enough: i64,
        mut further: usize,
    ) -> InstanceSample<'a> {
        let steps = self.evaluator.steps_in_effect(quantifier);
        self.learn_nouns(steps);
        let answers = self.answers;
        let context = self.evaluator.context;
        let mut sample = InstanceSample::default();
        let mut seen = InstanceSet::new(quantifier.vars.len());
        let mut members = Vec::new();
        let mut doubtful = Vec::new();
        let mut logged = 0;
        // By truth, and by whether the log alone gives it.
        let mut sampled = [[0; 2]; 3];
        self.evaluator.trail = Some(Vec::new());
        let flow = self.evaluator.sat(steps, None, &mut |evaluator, found| {
            let instance = evaluator.instance(quantifier);
            match found {
                Found::Unseen(wait) => sample.waits.push(Residual::wait(wait)),
                Found::Instance(Some(doubt)) => doubtful.push((instance, doubt.clone())),
                Found::Instance(None) if seen.insert(&instance) => {
                    let residual = evaluator.reduce(&quantifier.body);
                    let needs_answers = residual.truth().is_none();
                    let truth = residual.fold(answers, context).truth();
                    *match truth {
                        Some(true) => &mut sample.true_ones,
                        Some(false) => &mut sample.false_ones,
                        None => &mut sample.undecided,
                    } += 1;
                    logged += i64::from(residual.truth() == Some(true));
                    let kind = truth.map_or(2, usize::from);
                    let taken = &mut sampled[kind][usize::from(needs_answers)];
                    if *taken < SAMPLED {
                        *taken += 1;
                        let witness = Witness::of(evaluator);
                        members.push((instance, SampledInstance { witness, truth, needs_answers }));
                    }
                }
                Found::Instance(None) => {}
            }
            further -= usize::from(logged >= enough);
            if further == 0 { Break(()) } else { Continue(()) }
        });
        self.evaluator.trail = None;
        doubtful.retain(|(instance, _)| seen.insert(instance));
        sample.waits.extend(self.evaluator.in_order(quantifier, doubtful));
        sample.waits.dedup();
        sample.whole = flow.is_continue();
        sample.members = self.evaluator.in_order(quantifier, members).collect();
        sample
    }

    pub(super) fn member(
        &mut self,
        quantifier: &'a Quantifier,
        member: &SampledInstance<'a>,
        wanted: bool,
    ) -> Trace {
        let mut parts = self.context(&member.witness, wanted || member.truth != Some(true));
        let body = self.trace(&quantifier.body, wanted);
        // A body that binds the variables itself shows the same rows again.
        parts.retain(|part| {
            let Finding::Recorded(row) = &part.finding else { return true };
            !body.has(&|it| matches!(&it.finding, Finding::Recorded(same) if same == row))
        });
        let met = body.met;
        parts.push(body);
        Trace::instance(met, parts)
    }

    /// Examples of the `total` members with this truth, then a line for the others.
    pub(super) fn examples(
        &mut self,
        quantifier: &'a Quantifier,
        sample: &InstanceSample<'a>,
        (truth, total): (Option<bool>, usize),
        wanted: bool,
    ) -> Vec<Trace> {
        let of_kind = |needs_answers| {
            let members = sample.members.iter();
            members.filter(move |m| m.truth == truth && m.needs_answers == needs_answers)
        };
        let shown = of_kind(true).take(FOLLOWED).chain(of_kind(false).take(SHOWN));
        let mut parts: Vec<Trace> = shown.map(|m| self.member(quantifier, m, wanted)).collect();
        let met = truth.map(|truth| truth == wanted);
        parts.extend(Trace::rest(met, Rest::Alike, total - parts.len()).filter(|_| sample.whole));
        parts
    }

    pub(super) fn unseen(
        &mut self,
        quantifier: &'a Quantifier,
        waits: &[Residual],
        wanted: bool,
    ) -> Vec<Trace> {
        let scans = |step: &&Step| !matches!(step, Step::Filter(_));
        // With one scan, the wait can only be for the rows that it looks for.
        let probe = Self::first_probe(&quantifier.steps)
            .filter(|_| quantifier.steps.iter().filter(scans).count() == 1);
        let trace = |wait: &Residual| match (wait, probe) {
            (Residual::Wait(wait), Some(probe)) => self.waiting(**wait, &[probe], wanted),
            _ => self.residual(wait, wanted),
        };
        waits.iter().map(trace).collect()
    }

    pub(super) fn exists(
        &mut self,
        plan: &'a Plan,
        quantifier: &'a Quantifier,
        wanted: bool,
    ) -> Trace {
        let truth = self.truth(plan);
        let sample = self.sample(quantifier, 1, SAMPLED);
        let true_ones = sample.members.iter().filter(|member| member.truth == Some(true));
        if let Some(member) = true_ones.min_by_key(|member| member.needs_answers) {
            return self.member(quantifier, member, wanted);
        }
        if truth.is_none() {
            let mut parts = self.examples(quantifier, &sample, (None, sample.undecided), wanted);
            parts.extend(self.unseen(quantifier, &sample.waits, wanted));
            return Trace::join(wanted, parts);
        }
        if sample.false_ones == 0 {
            let steps = self.evaluator.steps_in_effect(quantifier);
            return self.dead_end(steps, wanted);
        }
        let parts = self.examples(quantifier, &sample, (Some(false), sample.false_ones), wanted);
        Trace::join(wanted, parts)
    }
}
