//! Offers reasons for an answer: facts on record about one example, each ready to become a ruling.
//!
//! The auditor says yes to `work_reason('Bo', 'Ann')` at 09:00. Then:
//!
//! 1. [`facts`] finds the rows that mention Bo or Ann, in any predicate and before or after 09:00,
//!    and generalizes them into features such as "the user works in the ward where the patient is".
//! 2. [`probes`] draws open questions and imagined look-ups, and [`matcher`] finds for each of them
//!    the shortest time window in which each feature holds.
//! 3. [`scoring`] picks a window for each feature, alone and with one more attribute, and ranks them.
//! 4. [`routines`] does the same for a few other questions, and drops the candidates that only
//!    borrow their good figures from a better reason.
//! 5. The best few are written out by [`recipe`], and [`offer`] counts them exactly, as rulings.
//!
//! Statistics only choose what to offer. A reason has no effect until a person makes it a ruling.

mod facts;
mod matcher;
mod offer;
mod probes;
mod recipe;
mod routines;
mod scoring;

use std::collections::BTreeSet;

use foldhash::HashSet;
use rayon::prelude::*;

use self::facts::{FactFinder, Feature, Slot};
use self::matcher::Matchers;
use self::offer::Proposal;
use self::probes::{OpenQuestions, Probes};
use self::recipe::{Recipe, Windows};
use self::routines::Routines;
use self::scoring::{Candidate, Grade, NEVER, Scorer, TestedFeature};
use super::rulings::population::Probe;
use super::{Audit, QuestionRef};
use crate::ledger::{Answer, Ruling};
use crate::logic::{Argument, PredicateId};
use crate::stack::with_large_stack;
use crate::{Error, Result};

/// The most rows that matching one feature against all open questions may visit.
const ROWS_PER_FEATURE: usize = 10_000_000;
/// Another question's feature is of interest only if one open question in so many shares it.
const RAREST_ROUTINE: usize = 250;
const MAX_NARROW: usize = 5;
const MAX_BROAD: usize = 3;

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

/// What is shared by the steps of one search for reasons.
struct ReasonSearch<'a> {
    audit: &'a Audit,
    /// A recipe without features.
    base: Recipe,
    open: OpenQuestions,
    probes: Probes,
    triggers: BTreeSet<PredicateId>,
    /// The position of the argument that is looked at.
    target: usize,
}

impl Audit {
    /// The reasons that there may be for giving `answer` to the question with this id, best first.
    /// The question need not be open. None contradicts a single answer.
    pub fn reasons(&self, question: &str, answer: Answer) -> Result<Vec<OfferedReason>> {
        with_large_stack(|| {
            let (_, subject) = self.read_id(question)?;
            let predicate = subject.predicate;
            let kind = self.policy.vocabulary[predicate].kind;
            let Some(truth) = answer.truth().filter(|_| !kind.is_objective()) else {
                return Err(Error::new("only a yes or no to a judgment has reasons")
                    .help("a fact to look up is answered singly"));
            };
            let open = self.open_questions(predicate);
            let probes = self.probes(subject, truth, &open);
            let triggers = self.triggers_of(predicate);
            let context = self.context();
            let example = &probes.all[0];
            let features =
                FactFinder { context, predicate, example, triggers: &triggers }.features();
            let extent =
                self.start().zip(self.horizon()).map(|(start, end)| end.0.saturating_sub(start.0));
            let farthest = features.iter().flat_map(|it| &it.0).map(|fact| fact.distance).max();
            let reach = if kind.is_timeless() { None } else { extent.max(farthest) };
            let base = Recipe {
                predicate,
                features: Vec::new(),
                windows: Windows::new(self.clock(), reach.unwrap_or(0)),
                window: 0,
                exceptions: Vec::new(),
            };
            let target = self.population().sampler(predicate).target().unwrap_or(0);
            let mut matchers = Matchers::new(context, &base);
            let search = ReasonSearch { audit: self, base, open, probes, triggers, target };
            let proposals = search.proposals(features, &mut matchers);
            let mut reasons =
                self.offer(proposals, answer, &search.open, Some(&search.probes), matchers)?;
            reasons.sort_by_key(|reason| (reason.is_broad, reason.questions == 0));
            Ok(reasons)
        })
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
        let is_timed = features[0].adjustable(&self.policy.vocabulary).is_some();
        let Some(window) = window.filter(|&window| is_timed && window < windows.len()) else {
            return Ok(None);
        };
        let recipe = Recipe { window, ..reason.recipe.clone() };
        let matchers = Matchers::new(self.context(), &recipe);
        let proposals = vec![Proposal { recipe, is_broad: reason.is_broad }];
        let open = self.open_questions(*predicate);
        Ok(self.offer(proposals, reason.answer, &open, None, matchers)?.pop())
    }
}

impl<'a> ReasonSearch<'a> {
    /// The few best reasons that the example's `features` make.
    fn proposals(&self, mut features: Vec<Feature>, matchers: &mut Matchers<'a>) -> Vec<Proposal> {
        // The language cannot say everything, such as a search that starts from a non-input.
        features.retain(|feature| {
            let recipe = Recipe { features: vec![feature.clone()], ..self.base.clone() };
            self.audit.compile(&recipe).is_ok()
        });
        let mut tested = self.test(features, matchers, 0);
        let mut candidates = self.scorer(&tested).candidates();
        for candidate in &mut candidates {
            if self.passes_over_a_link(candidate, &tested) {
                candidate.grade = candidate.grade.max(Grade::ProvenOneSided);
            }
        }
        candidates.sort_by_key(|candidate| candidate.grade);
        if !self.probes.sets.is_small() {
            let others = self.scorer(&tested).other_examples(&shortlist(candidates.clone()));
            let features = self.new_features(&others, &tested);
            let fewest = self.probes.sets.open.len().div_ceil(RAREST_ROUTINE);
            tested.extend(self.test(features, matchers, fewest));
            candidates = Routines::among(&self.scorer(&tested)).sift(candidates);
        }
        let proposal = |candidate| self.proposal(candidate, &tested);
        shortlist(candidates).into_iter().map(proposal).collect()
    }

    fn scorer<'s>(&'s self, features: &'s [TestedFeature]) -> Scorer<'s> {
        Scorer { sets: &self.probes.sets, features, windows: self.base.windows.len() }
    }

    /// The features of the probes at these positions, without those that are `known`.
    fn new_features(&self, examples: &[usize], known: &[TestedFeature]) -> Vec<Feature> {
        let context = self.audit.context();
        let Self { base: Recipe { predicate, .. }, triggers, probes, .. } = self;
        let of_example = |&place: &usize| {
            let example = &probes.all[place];
            FactFinder { context, predicate: *predicate, example, triggers }.features()
        };
        let mut features: Vec<Feature> = examples.par_iter().flat_map_iter(of_example).collect();
        let mut seen: HashSet<_> = known.iter().map(|it| it.feature.shape()).collect();
        features.retain(|feature| seen.insert(feature.shape()));
        features
    }

    /// Matches each feature against every probe. Drops those that fewer than `fewest` of the open
    /// ones meet, and the joins that fan out too far to be counted quickly.
    fn test(
        &self,
        features: Vec<Feature>,
        matchers: &mut Matchers<'a>,
        fewest: usize,
    ) -> Vec<TestedFeature> {
        let Probes { all, sets } = &self.probes;
        let triggers = &self.triggers;
        let rows_per_probe = ROWS_PER_FEATURE / sets.open_questions.max(all.len());
        let trial = &all[sets.random_target.clone()];
        let matchers: Vec<_> = features.iter().map(|it| matchers.of(it, trial)).collect();
        let test = |(feature, matcher): (Feature, matcher::Matcher)| {
            let reads_own_row = feature.0.iter().any(|fact| triggers.contains(&fact.predicate));
            let levels = |probes: &[Probe]| {
                let mut levels = matcher.levels(probes, rows_per_probe.max(8))?;
                // Having looked before is no reason to look, so only the look-up's own row counts.
                levels.iter_mut().filter(|it| reads_own_row && **it > 0).for_each(|it| *it = NEVER);
                Some(levels)
            };
            let (first, rest) = all.split_at(sets.open.end);
            let mut found = levels(first)?;
            let met = found[sets.open.clone()].iter().filter(|&&level| level != NEVER).count();
            found.extend((met >= fewest).then(|| levels(rest))??);
            Some(TestedFeature::new(feature, found, reads_own_row, sets))
        };
        features.into_par_iter().zip(matchers).filter_map(test).collect()
    }

    fn proposal(&self, candidate: Candidate, tested: &[TestedFeature]) -> Proposal {
        let Audit { policy, log, .. } = self.audit;
        let excepted = candidate.exceptions.iter().map(|&it| self.probes.all[it].args[self.target]);
        let mut exceptions: Vec<_> = excepted.map(|cell| (self.target, cell)).collect();
        exceptions.sort_by_key(|&(target, cell)| {
            let ty = policy.vocabulary[self.base.predicate].args[target].ty;
            log.structure.symbols.decode(cell, ty)
        });
        exceptions.dedup();
        let parts = [candidate.feature].into_iter().chain(candidate.attribute);
        let recipe = Recipe {
            features: parts.map(|part| tested[part].feature.clone()).collect(),
            window: candidate.window,
            exceptions,
            ..self.base.clone()
        };
        Proposal { recipe, is_broad: candidate.is_broad() }
    }

    /// Whether a pair places the record somewhere, such as in a ward, and ignores that the person has
    /// such a place too. "A nurse, and the patient is in some ward" borrows its good figures from the
    /// nurses who keep to their own ward, and would also clear those who prowl in others.
    fn passes_over_a_link(&self, candidate: &Candidate, features: &[TestedFeature]) -> bool {
        let Some(attribute) = candidate.attribute else { return false };
        let is_about_record = |feature: &Feature| feature.arguments() == 1 << self.target;
        let (record, person) =
            match [candidate.feature, attribute].map(|part| &features[part].feature) {
                [record, person] | [person, record] if is_about_record(record) => (record, person),
                _ => return false,
            };
        let places = |feature: &Feature| -> Vec<&str> {
            let [fact] = &feature.0[..] else { return Vec::new() };
            let args = &self.audit.policy.vocabulary[fact.predicate].args;
            let leaves = fact.leaves.iter().filter(|it| !matches!(it.slot, Slot::Argument(_)));
            leaves.map(|leaf| &*args[leaf.column].name).collect()
        };
        let (of_record, named) = (places(record), places(person));
        let all = features.iter().map(|tested| &tested.feature);
        let mut of_person =
            all.filter(|it| it.is_attribute() && !is_about_record(it)).flat_map(places);
        of_person.any(|place| of_record.contains(&place) && !named.contains(&place))
    }
}

/// The few candidates to offer. They differ from each other, and the broad ones come last.
fn shortlist(candidates: Vec<Candidate>) -> Vec<Candidate> {
    let (narrow, mut broad): (Vec<_>, Vec<_>) =
        candidates.into_iter().partition(|it| !it.is_broad());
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
