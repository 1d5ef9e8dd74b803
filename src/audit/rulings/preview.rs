//! What a ruling would do, worked out without recording it.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::apply::{Coverage, combine};
use super::goes_against_presumption;
use super::population::{Population, Sampler};
use crate::Result;
use crate::audit::answers::PreviewAnswers;
use crate::audit::answers::store::under_single_answers;
use crate::audit::{Audit, CaseRef, Effect, QuestionRef, Verdict};
use crate::ledger::{Answer, Ruling};
use crate::logic::{Kind, Period, PredicateId};
use crate::policy::Condition;
use crate::reduce::{Answered, Answers, EvalContext, Testers};
use crate::text::{counted, list};

/// The look-ups that are drawn to estimate a chance.
const CHANCE_DRAWS: RangeInclusive<usize> = 2_000..=10_000;

#[derive(Debug, Clone)]
pub(crate) struct RulingPreview {
    /// The open questions that it would answer in full, in the order of [`Audit::questions`].
    pub questions: Vec<QuestionRef>,
    pub effect: Effect,
    /// By index in [`Audit::rules`], for the rules whose cases it bears on.
    pub by_rule: Vec<(usize, Effect)>,
    pub chance: Chance,
    /// The single answers that say otherwise. They stand.
    pub contrary_answers: u64,
    /// The numbers of the rulings that say otherwise somewhere.
    pub contrary_rulings: Vec<u64>,
}

/// How well a condition tells real look-ups from random ones.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Chance {
    /// The share of look-ups that would meet it if each were of a target chosen at random.
    pub random: f64,
    /// The share of the real look-ups that meet it.
    pub real: f64,
}

impl Chance {
    /// Whether random look-ups meet it nearly as often as real ones, so that it would hide misuse.
    pub fn is_broad(self) -> bool {
        self.random > 0.0 && self.random * 1.5 > self.real
    }

    /// "0.04%".
    pub fn percent(share: f64) -> String {
        match share * 100.0 {
            percent if percent < 0.01 => "under 0.01%".to_owned(),
            percent if percent < 1.0 => format!("{percent:.2}%"),
            percent if percent < 10.0 => format!("{percent:.1}%"),
            percent => format!("{percent:.0}%"),
        }
    }

    fn estimate(sampler: Sampler<'_>, testers: &Testers<'_>, reads_own_row: bool) -> Result<Self> {
        let random = Self::random(sampler, testers, 0, reads_own_row)?;
        Ok(Self { random, real: share(sampler, testers, 0, false)? })
    }

    pub(in crate::audit) fn random(
        sampler: Sampler<'_>,
        testers: &Testers<'_>,
        condition: usize,
        reads_own_row: bool,
    ) -> Result<f64> {
        let random = share(sampler, testers, condition, true)?;
        // An imagined look-up has no row in the log, so it fails any condition that reads that row.
        // That would pass for a low chance. The real share is then the honest estimate.
        match reads_own_row {
            true => Ok(random.max(share(sampler, testers, condition, false)?)),
            false => Ok(random),
        }
    }
}

/// The share of drawn look-ups that meet the condition, with their own target or a random one.
fn share(
    sampler: Sampler<'_>,
    testers: &Testers<'_>,
    condition: usize,
    is_imagined: bool,
) -> Result<f64> {
    let mut random = fastrand::Rng::with_seed(0);
    let mut tester = testers.get(condition);
    let draws = sampler.len().clamp(*CHANCE_DRAWS.start(), *CHANCE_DRAWS.end());
    let mut hits = 0_u32;
    for _ in 0..draws {
        let Some(real) = sampler.real(&mut random) else { break };
        let probe = if is_imagined { sampler.with_random_target(&real, &mut random) } else { real };
        hits += u32::from(tester.holds(&probe.args, probe.time));
    }
    tester.finish().map(|()| f64::from(hits) / draws as f64)
}

impl RulingPreview {
    /// Up to `count` of its questions, drawn at random.
    pub fn examples(&self, count: usize, seed: u64) -> Vec<QuestionRef> {
        draw(&self.questions, count, seed)
    }

    /// Its chance, and what speaks against it.
    pub fn sentences(&self, answer: Answer) -> Vec<String> {
        let verb = if answer == Answer::Yes { "excuse" } else { "cover" };
        let mut sentences = vec![format!(
            "Its chance is {}: it would {verb} that share of look-ups if they were made at random. \
             Of the real ones it covers {}.",
            Chance::percent(self.chance.random),
            Chance::percent(self.chance.real),
        )];
        if self.chance.is_broad() {
            sentences.push("That is broad: it hardly tells work from misuse.".to_owned());
        }
        if self.contrary_answers > 0 {
            let answers = counted(self.contrary_answers, "single answer");
            sentences.push(format!("It goes against {answers}, which it will not change."));
        }
        if !self.contrary_rulings.is_empty() {
            let rulings: Vec<_> =
                self.contrary_rulings.iter().map(|it| format!("ruling {it}")).collect();
            let rulings = list(&rulings, "and");
            sentences.push(format!(
                "It disagrees with {rulings}. Where they disagree, neither applies."
            ));
        }
        sentences
    }
}

impl Audit {
    /// Checks a ruling as [`add_ruling`](Self::add_ruling) does, apart from its note.
    pub(crate) fn preview_ruling(&self, ruling: &Ruling) -> Result<RulingPreview> {
        let condition = self.check_ruling(ruling)?;
        let mut doubts = self.doubts();
        let is_new_doubt =
            goes_against_presumption(&self.policy, ruling).is_some_and(|it| doubts.insert(it));
        let wider = is_new_doubt.then(|| self.population_doubting(&doubts)).transpose()?;
        let population = wider.as_ref().unwrap_or_else(|| self.population());
        let (coverage, chance) =
            self.with_testers(std::slice::from_ref(&condition.rule), |testers| {
                let sampler = population.sampler(condition.predicate);
                let chance = Chance::estimate(sampler, testers, self.reads_own_row(&condition))?;
                Ok((self.coverage(ruling, &condition, population, testers)?, chance))
            })?;
        let truth = ruling.answer == Answer::Yes;
        let in_force = self.store.answers();
        let mut answers = PreviewAnswers { previewed: Answers::default(), in_force };
        let mut contrary_answers = BTreeSet::new();
        let mut contrary_rulings = BTreeSet::new();
        const DRAFT: u64 = u32::MAX as u64 >> 1;
        for (&atom, periods) in &coverage {
            let claims = self.rulings.claims(atom).chain([(DRAFT, truth, &periods[..])]);
            let (ruled, disputes) = combine(atom, claims);
            let with_draft = disputes.iter().filter(|it| it.rulings[1] == DRAFT);
            contrary_rulings.extend(with_draft.map(|it| it.rulings[0]));
            let existing = periods.iter().flat_map(|&period| in_force.within(atom, period));
            let contrary = existing.filter(|it| it.truth != truth && !it.is_ruled());
            contrary_answers.extend(contrary.map(|it| it.entry));
            answers
                .previewed
                .replace(atom, under_single_answers(atom, in_force.segments(atom), ruled));
        }
        let (effect, by_rule) = self.effects_by_rule(coverage, population, &answers);
        let ranking = self.ranking();
        let context = self.context();
        let is_answered = |&question: &QuestionRef| {
            let atom = ranking.get(question).atom;
            answers.previewed.mentions(atom)
                && ranking.moments(question).all(|period| {
                    covers(answers.within(atom, period).iter().map(|it| it.period), period, context)
                })
        };
        Ok(RulingPreview {
            questions: ranking.ranked().par_iter().copied().filter(is_answered).collect(),
            effect,
            by_rule,
            chance,
            contrary_answers: contrary_answers.len() as u64,
            contrary_rulings: contrary_rulings.into_iter().collect(),
        })
    }

    fn effects_by_rule(
        &self,
        coverage: Coverage,
        population: &Population,
        answers: &PreviewAnswers<'_>,
    ) -> (Effect, Vec<(usize, Effect)>) {
        let context = self.context();
        let cases = &self.cases;
        let outcome = |case: CaseRef| {
            let case = cases.get(case);
            (case.rule, case.verdict, Verdict::of(&case.residual.fold(answers, context)))
        };
        let mut outcomes: Vec<_> =
            self.cases_within(&[coverage]).into_par_iter().map(outcome).collect();
        // A case that only a presumption satisfies is not among those that are kept.
        let is_kept = |rule: usize, case| {
            cases
                .list(rule)
                .find(case, context.case_types(rule), &context.structure.symbols)
                .is_some()
        };
        for (rule, case) in &population.doubted {
            let is_violated = case.residual.fold(answers, context).truth() == Some(false);
            if is_violated && !is_kept(*rule as usize, &case.instance) {
                outcomes.push((*rule, Verdict::Satisfied, Verdict::Violated));
            }
        }
        let mut total = Effect::default();
        let mut by_rule = vec![Effect::default(); self.statuses.len()];
        for (rule, before, after) in outcomes {
            total.note(before, after);
            by_rule[rule as usize].note(before, after);
        }
        let by_rule = by_rule.into_iter().enumerate();
        (total, by_rule.filter(|(_, effect)| *effect != Effect::default()).collect())
    }

    /// The Events whose rows make the cases that ask about `predicate`: the look-ups themselves.
    pub(in crate::audit) fn triggers_of(&self, predicate: PredicateId) -> BTreeSet<PredicateId> {
        let mut triggers = BTreeSet::new();
        for &rule in self.population().rules(predicate) {
            let translation = &self.policy.rules[rule].translation;
            let atoms = translation.restriction.atoms().into_iter();
            let at_case = atoms.filter(|atom| atom.time == translation.time).map(|it| it.predicate);
            triggers.extend(at_case.filter(|&id| self.policy.vocabulary[id].kind == Kind::Event));
        }
        triggers
    }

    pub(in crate::audit) fn reads_own_row(&self, condition: &Condition) -> bool {
        let triggers = self.triggers_of(condition.predicate);
        condition.reads.iter().any(|predicate| triggers.contains(predicate))
    }
}

/// Whether `parts`, which do not overlap, hold every time point of `period` between them.
pub(in crate::audit) fn covers(
    mut parts: impl Iterator<Item = Period>,
    period: Period,
    context: EvalContext<'_>,
) -> bool {
    if period.first == period.last || period == Period::ALWAYS {
        return parts.next().is_some();
    }
    let covered: usize = parts.map(|it| context.points_within(it.intersect(period)).len()).sum();
    covered == context.points_within(period).len()
}

/// Up to `count` of `questions`, drawn uniformly. One seed gives one draw.
pub(crate) fn draw(questions: &[QuestionRef], count: usize, seed: u64) -> Vec<QuestionRef> {
    fastrand::Rng::with_seed(seed).choose_multiple(questions.iter().copied(), count)
}
