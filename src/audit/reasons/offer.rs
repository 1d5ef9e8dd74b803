//! Tests the chosen reasons as rulings, so that what is offered is exactly what a ruling would do.

use rayon::prelude::*;

use super::OfferedReason;
use super::matcher::{Matcher, Matchers};
use super::probes::{OpenQuestions, Probes};
use super::recipe::{Recipe, Voice};
use crate::Result;
use crate::audit::rulings::ATOMS_PER_JOB;
use crate::audit::rulings::population::Probe;
use crate::audit::rulings::preview::{Chance, covers, draw};
use crate::audit::{Audit, QuestionRef};
use crate::ledger::Answer;
use crate::policy::{Condition, Rule};
use crate::reduce::Testers;

const SAMPLE_QUESTIONS: usize = 5;

pub(super) struct Proposal {
    pub recipe: Recipe,
    pub is_broad: bool,
}

impl Audit {
    pub(super) fn compile(&self, recipe: &Recipe) -> Result<Condition> {
        self.policy.condition(&recipe.pattern(self.phrases()), &recipe.formula(self.phrases()))
    }

    /// Writes each proposal out, and counts what it would answer. With `probes`, it leaves out those
    /// that fail for the example, or that hold where an auditor has answered the other way.
    pub(super) fn offer(
        &self,
        proposals: Vec<Proposal>,
        answer: Answer,
        open: &OpenQuestions,
        probes: Option<&Probes>,
        mut matchers: Matchers<'_>,
    ) -> Result<Vec<OfferedReason>> {
        let conditions = proposals.iter().map(|it| self.compile(&it.recipe));
        let conditions = conditions.collect::<Result<Vec<_>>>()?;
        let rules: Vec<Rule> = conditions.iter().map(|it| it.rule.clone()).collect();
        self.with_testers(&rules, |testers| {
            let mut reasons = Vec::new();
            for (index, (proposal, condition)) in proposals.into_iter().zip(conditions).enumerate()
            {
                let Proposal { recipe, is_broad } = proposal;
                if let Some(probes) = probes
                    && !fits_answers(testers, index, probes)?
                {
                    continue;
                }
                let sampler = self.population().sampler(recipe.predicate);
                let chance =
                    Chance::random(sampler, testers, index, self.reads_own_row(&condition))?;
                let parts = recipe.features.iter().map(|it| matchers.of(it, &open.probes));
                let parts: Vec<Matcher> = parts.collect();
                // One window more, because a day of the calendar can be longer than 24 hours.
                let may_hold = |probe: &Probe| {
                    parts.iter().rev().all(|it| usize::from(it.level(probe)) <= recipe.window + 1)
                };
                let answered = self.answered_by(testers, index, open, &may_hold)?;
                reasons.push(OfferedReason {
                    question: condition.pattern,
                    when: condition.when,
                    text: recipe.sentence(self.phrases(), Voice::Example),
                    general: recipe.sentence(self.phrases(), Voice::General),
                    questions: answered.len(),
                    chance,
                    is_broad,
                    sample: draw(&answered, SAMPLE_QUESTIONS, 0),
                    answer,
                    recipe,
                });
            }
            Ok(reasons)
        })
    }

    /// The open questions at all of whose times the condition holds. `may_hold` is a quicker test,
    /// which is true at least where the condition is.
    fn answered_by(
        &self,
        testers: &Testers<'_>,
        condition: usize,
        open: &OpenQuestions,
        may_hold: &(impl Fn(&Probe) -> bool + Sync),
    ) -> Result<Vec<QuestionRef>> {
        let ranking = self.ranking();
        let jobs = open.refs.par_chunks(ATOMS_PER_JOB).zip(open.probes.par_chunks(ATOMS_PER_JOB));
        let answered = jobs.map(|(refs, probes)| {
            let mut tester = testers.get(condition);
            let mut answered = Vec::new();
            for (&question, probe) in refs.iter().zip(probes).filter(|(_, it)| may_hold(it)) {
                let is_answered = tester
                    .holds_throughout(&probe.args, ranking.get(question).period)
                    || ranking.moments(question).all(|period| {
                        let parts = tester.parts_holding(&probe.args, period);
                        covers(parts.into_iter(), period, testers.context)
                    });
                answered.extend(is_answered.then_some(question));
            }
            tester.finish().map(|()| answered)
        });
        Ok(answered.collect::<Result<Vec<_>>>()?.concat())
    }
}

fn fits_answers(
    testers: &Testers<'_>,
    condition: usize,
    Probes { all, sets }: &Probes,
) -> Result<bool> {
    let mut tester = testers.get(condition);
    let mut holds = |probe: &Probe| tester.holds(&probe.args, probe.time);
    let fits = holds(&all[sets.example.start]) && !all[sets.contrary.clone()].iter().any(holds);
    tester.finish().map(|()| fits)
}
