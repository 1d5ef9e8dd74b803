//! Offers reasons for an answer: facts on record about one example, each ready to become a ruling.
//!
//! The auditor says yes to `work_reason('Bo', 'Ann')` at 09:00. Then:
//!
//! 1. [`facts`] finds the rows that mention Bo or Ann, in any predicate and before or after 09:00,
//!    and generalizes them into features such as "the user works in the ward where the patient is".
//! 2. Each feature is compiled, for every length of time window, as an ordinary ruling's condition,
//!    and tested on a sample of the open questions and on imagined look-ups.
//! 3. [`scoring`] picks a window for each feature, alone and with one more attribute, and ranks them.
//! 4. The best few are written out by [`recipe`], and counted exactly over all open questions.
//!
//! Statistics only choose what to offer. A reason has no effect until a person makes it a ruling.

mod facts;
mod recipe;
mod scoring;

use std::ops::{Range, RangeInclusive};

use foldhash::HashSet;
use rayon::prelude::*;

use self::facts::{FactFinder, Feature, Slot};
use self::recipe::{Recipe, Voice, Windows};
use self::scoring::{Candidate, Grade, NEVER, ProbeSets, Scorer, TestedFeature};
use super::answers::store::Subject;
use super::rulings::ATOMS_PER_JOB;
use super::rulings::population::{Args, Probe};
use super::rulings::preview::{Chance, covers, draw};
use super::{Audit, QuestionRef};
use crate::ledger::{Answer, Ruling};
use crate::logic::{Argument, Period, PredicateId};
use crate::policy::{Condition, Rule};
use crate::reduce::{Answered, AtomKey, ConditionTester, Testers};
use crate::stack::with_large_stack;
use crate::{Error, Result};

/// The open questions that candidates are tested on, and the imagined look-ups of each kind.
const OPEN_SAMPLE: usize = 1_000;
const IMAGINED: RangeInclusive<usize> = 200..=1_500;
const REAL_SAMPLE: usize = 150;
/// The most times of one question that are tested.
const TIMES_PER_QUESTION: usize = 16;
/// The most work that counting the questions of a reason with several facts may take.
const STEPS_PER_REASON: usize = 5_000_000;
const MAX_NARROW: usize = 5;
const MAX_BROAD: usize = 3;
const SAMPLE_QUESTIONS: usize = 5;

/// Facts on record about one question that could be the reason for its answer.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct OfferedReason {
    /// The question with a variable for each argument, such as `work_reason(user, patient)`.
    pub question: String,
    /// The facts as a condition over those variables.
    pub when: String,
    /// The facts about the example, as a sentence.
    pub text: String,
    /// The condition as a sentence about any question.
    pub general: String,
    /// How many open questions it would answer in full.
    pub questions: usize,
    /// The share of look-ups, from 0 to 1, that it would cover if their targets were random.
    pub chance: f64,
    /// Whether it fails to tie the arguments together, so that misuse would often meet it too.
    pub is_broad: bool,
    /// A few of the questions that it would answer, drawn at random.
    pub sample: Vec<QuestionRef>,
    answer: Answer,
    recipe: Recipe,
}

impl OfferedReason {
    /// The ruling that gives the example's answer wherever this reason holds.
    pub fn ruling(&self, note: &str) -> Ruling {
        let ruling = Ruling::new(&self.question, self.answer, &self.when, note);
        Ruling { text: Some(self.general.clone()), ..ruling }
    }
}

/// The open questions about one predicate.
struct OpenQuestions {
    refs: Vec<QuestionRef>,
    args: Vec<Args>,
}

impl Audit {
    /// The reasons that there may be for giving `answer` to the question with this id, best first.
    /// The question need not be open. None contradicts a single answer.
    pub fn reasons(&self, question: &str, answer: Answer) -> Result<Vec<OfferedReason>> {
        with_large_stack(|| {
            let (_, subject) = self.read_id(question)?;
            let declared = &self.policy.vocabulary[subject.predicate];
            let Some(truth) = answer.truth().filter(|_| !declared.kind.is_objective()) else {
                return Err(Error::new("only a yes or no to a judgment has reasons")
                    .help("a fact to look up is answered singly"));
            };
            let open = self.open_questions(subject.predicate);
            let (probes, sets) = self.probes(subject, truth, &open);
            let triggers = self.triggers_of(subject.predicate);
            let finder = FactFinder {
                context: self.context(),
                predicate: subject.predicate,
                example: &probes[0],
                triggers: &triggers,
            };
            let extent =
                self.start().zip(self.horizon()).map(|(start, end)| end.0.saturating_sub(start.0));
            let features = finder.features();
            let farthest = features.iter().flat_map(|it| &it.0).map(|fact| fact.distance).max();
            let reach = if declared.kind.is_timeless() { None } else { extent.max(farthest) };
            let base = Recipe {
                predicate: subject.predicate,
                features: Vec::new(),
                windows: Windows::new(self.clock(), reach.unwrap_or(0)),
                window: 0,
                exceptions: Vec::new(),
            };
            let features = self.test_features(features, &base, &probes, open.refs.len())?;
            let scorer = Scorer { sets: &sets, features: &features, windows: base.windows.len() };
            let target = self.population().sampler(subject.predicate).target().unwrap_or(0);
            let recipe = |candidate: Candidate| {
                let parts = [candidate.feature].into_iter().chain(candidate.attribute);
                let mut exceptions: Vec<_> = candidate
                    .exceptions
                    .iter()
                    .map(|&it| (target, probes[it].args[target]))
                    .collect();
                exceptions.sort_by_key(|&(_, cell)| {
                    self.log.structure.symbols.decode(cell, declared.args[target].ty)
                });
                exceptions.dedup();
                let recipe = Recipe {
                    features: parts.map(|part| features[part].feature.clone()).collect(),
                    window: candidate.window,
                    exceptions,
                    ..base.clone()
                };
                (recipe, candidate.grade >= Grade::ProvenOneSided)
            };
            let is_about_example = |(recipe, _): &(Recipe, bool)| {
                recipe.exceptions.iter().all(|&(position, cell)| probes[0].args[position] != cell)
            };
            let mut candidates = scorer.candidates();
            for candidate in &mut candidates {
                if self.passes_over_a_link(candidate, &features, target) {
                    candidate.grade = candidate.grade.max(Grade::ProvenOneSided);
                }
            }
            candidates.sort_by_key(|candidate| candidate.grade);
            let recipes = shortlist(candidates).into_iter().map(recipe).filter(is_about_example);
            let mut reasons = self.offer(recipes.collect(), answer, &open)?;
            reasons.sort_by_key(|reason| (reason.is_broad, reason.questions == 0));
            Ok(reasons)
        })
    }

    /// Whether a pair places the record somewhere, such as in a ward, and ignores that the person has
    /// such a place too. "A nurse, and the patient is in some ward" borrows its good figures from the
    /// nurses who keep to their own ward, and would also clear those who prowl in others.
    fn passes_over_a_link(
        &self,
        candidate: &Candidate,
        features: &[TestedFeature],
        target: usize,
    ) -> bool {
        let Some(attribute) = candidate.attribute else { return false };
        let is_about_record = |feature: &Feature| feature.arguments() == 1 << target;
        let (record, person) =
            match [candidate.feature, attribute].map(|part| &features[part].feature) {
                [record, person] | [person, record] if is_about_record(record) => (record, person),
                _ => return false,
            };
        let places = |feature: &Feature| -> Vec<&str> {
            let [fact] = &feature.0[..] else { return Vec::new() };
            let args = &self.policy.vocabulary[fact.predicate].args;
            let leaves = fact.leaves.iter().filter(|it| !matches!(it.slot, Slot::Argument(_)));
            leaves.map(|leaf| &*args[leaf.column].name).collect()
        };
        let (of_record, named) = (places(record), places(person));
        let all = features.iter().map(|tested| &tested.feature);
        let mut of_person =
            all.filter(|it| it.is_attribute() && !is_about_record(it)).flat_map(places);
        of_person.any(|place| of_record.contains(&place) && !named.contains(&place))
    }

    /// A predicate's question about nobody in particular: "Did the user need the chart?".
    pub(crate) fn general_question(&self, predicate: &str) -> String {
        let vocabulary = &self.policy.vocabulary;
        let Some(declared) = vocabulary.find(predicate).map(|id| &vocabulary[id]) else {
            return String::new();
        };
        let noun = |arg: &Argument| format!("the {}", arg.name.replace('_', " "));
        let nouns: Vec<String> = declared.args.iter().map(noun).collect();
        let template = declared.ask.as_deref().unwrap_or_default();
        recipe::fill_with_nouns(template, declared, &nouns, 0..nouns.len())
    }

    /// The same reason with the next longer or shorter time window. `None` if there is none.
    pub(crate) fn with_other_window(
        &self,
        reason: &OfferedReason,
        wider: bool,
    ) -> Result<Option<OfferedReason>> {
        let Recipe { window, windows, features, predicate, .. } = &reason.recipe;
        let window = if wider { Some(window + 1) } else { window.checked_sub(1) };
        let is_timed = features[0].adjustable(self.phrases()).is_some();
        let Some(window) = window.filter(|&window| is_timed && window < windows.len()) else {
            return Ok(None);
        };
        let recipe = Recipe { window, ..reason.recipe.clone() };
        let open = self.open_questions(*predicate);
        Ok(self.offer(vec![(recipe, reason.is_broad)], reason.answer, &open)?.pop())
    }

    fn open_questions(&self, predicate: PredicateId) -> OpenQuestions {
        let ranking = self.ranking();
        let symbols = &self.log.structure.symbols;
        let ranked = ranking.ranked().iter().copied();
        let refs: Vec<QuestionRef> =
            ranked.filter(|&it| ranking.get(it).predicate == predicate).collect();
        let args = refs.iter().map(|&it| ranking.get(it).atom.split(symbols).1[..].into());
        OpenQuestions { args: args.collect(), refs }
    }

    /// The look-ups that features are tested on. The example's come first.
    fn probes(
        &self,
        subject: Subject,
        truth: bool,
        open: &OpenQuestions,
    ) -> (Vec<Probe>, ProbeSets) {
        let ranking = self.ranking();
        let symbols = &self.log.structure.symbols;
        let sampler = self.population().sampler(subject.predicate);
        // The times within an answer's period at which cases need it.
        let times_of = |atom: AtomKey, period: Period| {
            let args: Args = atom.split(symbols).1[..].into();
            let mut times: Vec<_> = self.needed_times(atom, period).collect();
            times.sort_unstable();
            times.dedup();
            if times.is_empty() {
                times.push(period.first);
            }
            let step = times.len().div_ceil(TIMES_PER_QUESTION);
            times.into_iter().step_by(step).map(move |time| Probe { args: args.clone(), time })
        };
        let mut probes = Vec::new();
        let mut add = |more: Vec<Probe>| -> Range<usize> {
            let start = probes.len();
            probes.extend(more);
            start..probes.len()
        };
        let example = add(times_of(subject.atom, subject.period).collect());

        let mut random = fastrand::Rng::with_seed(0);
        let drawn = random.choose_multiple(0..open.refs.len(), OPEN_SAMPLE.min(open.refs.len()));
        let probe = |index: usize| Probe {
            args: open.args[index].clone(),
            time: ranking.get(open.refs[index]).period.first,
        };
        let real: Vec<Probe> = drawn.into_iter().map(probe).collect();
        let repeated =
            || real.iter().cycle().take((3 * real.len()).clamp(*IMAGINED.start(), *IMAGINED.end()));
        let random_target =
            add(repeated().map(|it| sampler.with_random_target(it, &mut random)).collect());
        let somebody_else =
            add(repeated().map(|it| sampler.by_somebody_else(it, &mut random)).collect());

        let answers = self.store.answers();
        let answered =
            self.store.subjects_in_force().filter(|it| it.predicate == subject.predicate);
        let mut seen = HashSet::default();
        let contrary =
            answered.map(|it| it.atom).filter(|&atom| seen.insert(atom)).flat_map(|atom| {
                let segments = answers.segments(atom).iter();
                let contrary = segments.filter(move |it| it.truth != truth && !it.is_ruled());
                contrary.flat_map(move |segment| times_of(atom, segment.period))
            });
        let sets = ProbeSets {
            example,
            contrary: add(contrary.collect()),
            open: add(real),
            real: add((0..REAL_SAMPLE).filter_map(|_| sampler.real(&mut random)).collect()),
            random_target,
            somebody_else,
            open_questions: open.refs.len(),
            lookups: sampler.len(),
            arity: self.policy.vocabulary[subject.predicate].args.len(),
        };
        (probes, sets)
    }

    fn compile(&self, recipe: &Recipe) -> Result<Condition> {
        self.policy.condition(&recipe.pattern(self.phrases()), &recipe.formula(self.phrases()))
    }

    /// Finds, for each feature and probe, the shortest window in which the feature holds. Drops the
    /// joins that fan out too far to be counted quickly over `open` questions.
    fn test_features(
        &self,
        features: Vec<Feature>,
        base: &Recipe,
        probes: &[Probe],
        open: usize,
    ) -> Result<Vec<TestedFeature>> {
        let mut rules: Vec<Rule> = Vec::new();
        let mut compiled = Vec::new();
        for feature in features {
            let is_timed = feature.adjustable(self.phrases()).is_some();
            let reads_own_row = self
                .compile(&Recipe { features: vec![feature.clone()], ..base.clone() })
                .is_ok_and(|condition| self.reads_own_row(&condition));
            let windows = if is_timed && !reads_own_row { base.windows.len() } else { 1 };
            let with = |window| {
                self.compile(&Recipe { features: vec![feature.clone()], window, ..base.clone() })
            };
            // The language cannot say everything, such as a search that starts from a non-input.
            let Ok(conditions) = (0..windows).map(with).collect::<Result<Vec<_>>>() else {
                continue;
            };
            compiled.push((feature, rules.len()..rules.len() + windows, reads_own_row));
            rules.extend(conditions.into_iter().map(|condition| condition.rule));
        }
        // Most probes are tested twice: with the shortest window and with the longest.
        let tests = 2 * probes.len();
        let most_steps = (STEPS_PER_REASON / open.max(tests) * tests) as u32;
        self.with_testers(&rules, |testers| {
            let test = |(feature, conditions, reads_own_row): (Feature, Range<usize>, bool)| {
                let limited = testers.limited_to(most_steps);
                let testers = if feature.0.len() > 1 { &limited } else { testers };
                let levels = levels(testers, conditions, probes);
                let tested = levels.map(|levels| TestedFeature { feature, levels, reads_own_row });
                (!limited.is_exhausted()).then_some(tested)
            };
            compiled.into_par_iter().filter_map(test).collect()
        })
    }

    /// Writes each recipe out, and counts what it would answer. Each comes with whether it is broad.
    fn offer(
        &self,
        recipes: Vec<(Recipe, bool)>,
        answer: Answer,
        open: &OpenQuestions,
    ) -> Result<Vec<OfferedReason>> {
        let conditions = recipes.iter().map(|(recipe, _)| self.compile(recipe));
        let conditions = conditions.collect::<Result<Vec<_>>>()?;
        let rules: Vec<Rule> = conditions.iter().map(|it| it.rule.clone()).collect();
        self.with_testers(&rules, |testers| {
            let mut reasons = Vec::new();
            for (index, ((recipe, is_broad), condition)) in
                recipes.into_iter().zip(conditions).enumerate()
            {
                let sampler = self.population().sampler(recipe.predicate);
                let chance =
                    Chance::random(sampler, testers, index, self.reads_own_row(&condition))?;
                let answered = self.answered_by(testers, index, open)?;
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

    /// The open questions at all of whose times the condition holds.
    fn answered_by(
        &self,
        testers: &Testers<'_>,
        condition: usize,
        open: &OpenQuestions,
    ) -> Result<Vec<QuestionRef>> {
        let ranking = self.ranking();
        let jobs = open.refs.par_chunks(ATOMS_PER_JOB).zip(open.args.par_chunks(ATOMS_PER_JOB));
        let answered = jobs.map(|(refs, args)| {
            let mut tester = testers.get(condition);
            let mut answered = Vec::new();
            for (&question, args) in refs.iter().zip(args) {
                let holds = |period| {
                    covers(tester.parts_holding(args, period).into_iter(), period, testers.context)
                };
                answered.extend(ranking.moments(question).all(holds).then_some(question));
            }
            tester.finish().map(|()| answered)
        });
        Ok(answered.collect::<Result<Vec<_>>>()?.concat())
    }
}

/// For each probe, the position of the first of `conditions` that holds. Each implies the next.
fn levels(testers: &Testers<'_>, conditions: Range<usize>, probes: &[Probe]) -> Result<Vec<u8>> {
    let mut testers: Vec<_> = conditions.map(|condition| testers.get(condition)).collect();
    let level = |probe: &Probe| {
        let holds = |window: usize, testers: &mut [ConditionTester<'_>]| {
            testers[window].holds(&probe.args, probe.time)
        };
        let mut candidates = 0..testers.len() - 1;
        if holds(0, &mut testers) {
            return 0;
        }
        if candidates.is_empty() || !holds(candidates.end, &mut testers) {
            return NEVER;
        }
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            match holds(middle, &mut testers) {
                true => candidates.end = middle,
                false => candidates.start = middle + 1,
            }
        }
        candidates.start as u8
    };
    let levels = probes.iter().map(level).collect();
    testers.into_iter().try_for_each(|tester| tester.finish())?;
    Ok(levels)
}

/// The few candidates to offer. They differ from each other, and the broad ones come last.
fn shortlist(candidates: Vec<Candidate>) -> Vec<Candidate> {
    let (narrow, mut broad): (Vec<_>, Vec<_>) =
        candidates.into_iter().partition(|it| it.grade < Grade::ProvenOneSided);
    let mut chosen: Vec<Candidate> = Vec::new();
    for candidate in narrow {
        let variants = chosen.iter().filter(|it| it.feature == candidate.feature).count();
        if chosen.len() < MAX_NARROW && variants < 2 {
            chosen.push(candidate);
        }
    }
    // The halves of the best reason are the broad ones that an auditor is most likely to think of.
    if let Some(best) = chosen.first() {
        broad.sort_by_key(|it| it.feature != best.feature && Some(it.feature) != best.attribute);
    }
    chosen.extend(broad.into_iter().take(MAX_BROAD));
    chosen
}
