//! Chooses among the candidate reasons, by testing each on real and imagined look-ups.
//!
//! A good reason is true of many open questions, and would seldom be true by accident. There are two
//! kinds of accident: the same person looks at a random target, or somebody else looks at the same
//! target. "The patient is in hospital" survives the second, and "the user is a nurse" the first.
//! "The patient is in the user's ward" survives neither, so it *ties* the two together.

use std::ops::Range;

use rayon::prelude::*;

use super::facts::{Fact, Feature, Slot};
use super::probes::ProbeSets;

/// The level of a look-up at which a feature is false for every window.
pub(super) const NEVER: u8 = u8::MAX;

/// The log-likelihood ratio from which a surplus over chance is believed. It is high because
/// hundreds of candidates and windows are tried.
const EVIDENCE: f64 = 10.0;
/// Real look-ups must meet a reason this many times as often as accidental ones.
const LIFT: f64 = 1.7;
/// What one more fact costs, on the score's logarithmic scale.
const COST_OF_A_FACT: f64 = 0.6;
/// What "some kind" costs against a named kind.
const COST_OF_A_WILDCARD: f64 = 0.3;
/// What a chain of three facts costs besides. It is hard to read, and easily holds by accident.
const COST_OF_A_CHAIN: f64 = 2.0;
/// What a fact costs that is true of nearly every look-up.
const COST_OF_BEING_UNIVERSAL: f64 = 4.0;
/// The open questions that a reason must settle for each contrary answer that it excepts.
const QUESTIONS_PER_EXCEPTION: f64 = 100.0;

/// A feature, with the shortest window in which it holds for each tested look-up.
pub(super) struct TestedFeature {
    pub feature: Feature,
    pub levels: Vec<u8>,
    /// Whether it reads the look-up's own row, which an imagined look-up lacks.
    pub reads_own_row: bool,
    /// Whether it is true of nearly every look-up, as "the user is on duty" is.
    is_universal: bool,
}

impl TestedFeature {
    pub fn new(feature: Feature, levels: Vec<u8>, reads_own_row: bool, sets: &ProbeSets) -> Self {
        let holding = levels[sets.real.clone()].iter().filter(|&&level| level == 0).count();
        Self { feature, levels, reads_own_row, is_universal: holding * 100 >= sets.real.len() * 97 }
    }
}

/// Best first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grade {
    /// It ties the arguments together, and the open questions bear it out.
    ProvenTie,
    /// Its facts link the arguments, but few open questions share them.
    Tie,
    /// It speaks of both arguments, and is rare among random targets.
    ProvenPair,
    /// It speaks of both arguments, and there are too few look-ups to tell more.
    Pair,
    /// It speaks of one argument, and is rare among random targets.
    ProvenOneSided,
    OneSided,
}

#[derive(Debug, Clone)]
pub(super) struct Candidate {
    /// Indexes of tested features: the one whose window is chosen, and an attribute.
    pub feature: usize,
    pub attribute: Option<usize>,
    pub window: usize,
    pub grade: Grade,
    pub score: f64,
    /// The contrary look-ups that it must leave out.
    pub exceptions: Vec<usize>,
}

impl Candidate {
    pub fn is_broad(&self) -> bool {
        self.grade >= Grade::ProvenOneSided
    }
}

/// For each window, how many of the look-ups with these levels meet a candidate.
fn hits(levels: impl Iterator<Item = u8>, windows: usize) -> Vec<f64> {
    let mut counts = vec![0.0; windows];
    levels.filter(|&level| level != NEVER).for_each(|level| counts[usize::from(level)] += 1.0);
    for window in 1..windows {
        counts[window] += counts[window - 1];
    }
    counts
}

/// Whether `observed` is far above `expected`, for counts that follow Poisson's distribution.
pub(super) fn is_surplus(observed: f64, expected: f64) -> bool {
    observed >= LIFT * expected
        && observed * (observed / expected).ln() - (observed - expected) >= EVIDENCE
}

pub(super) struct Scorer<'a> {
    pub sets: &'a ProbeSets,
    pub features: &'a [TestedFeature],
    pub windows: usize,
}

impl<'a> Scorer<'a> {
    /// The reasons that the example meets, best first.
    pub fn candidates(&self) -> Vec<Candidate> {
        let candidate = |(feature, attribute)| self.candidate(feature, attribute);
        let mut candidates: Vec<_> = self.pairs().into_par_iter().filter_map(candidate).collect();
        sort_best_first(&mut candidates);
        candidates
    }

    /// Every feature, alone and with each attribute.
    pub fn pairs(&self) -> Vec<(usize, Option<usize>)> {
        let all = || 0..self.features.len();
        let with = |feature| all().filter(move |&it| self.may_pair(feature, it)).map(Some);
        all().flat_map(|it| [None].into_iter().chain(with(it)).map(move |b| (it, b))).collect()
    }

    pub fn pair(&self, feature: usize, attribute: Option<usize>) -> Pair<'a> {
        Pair { main: &self.features[feature], attribute: attribute.map(|it| &self.features[it]) }
    }

    fn may_pair(&self, feature: usize, attribute: usize) -> bool {
        let main = &self.features[feature];
        let other = &self.features[attribute];
        let mentioned = main.feature.arguments() | other.feature.arguments();
        // In a small log, everybody who looks may happen to have the same job.
        let tells = |part: &TestedFeature| self.sets.is_small() || !part.is_universal;
        other.feature.is_attribute()
            && (mentioned.count_ones() > 1 || self.sets.arity == 1)
            // A chain is hard enough to read alone, and some fact always makes it look rare.
            && main.feature.0.len() < 3
            && !repeats(&main.feature, &other.feature)
            && tells(other)
            // Two attributes pair up in one order only.
            && (!main.feature.is_attribute() || (attribute < feature && tells(main)))
    }

    fn candidate(&self, feature: usize, attribute: Option<usize>) -> Option<Candidate> {
        let pair = self.pair(feature, attribute);
        let shortest = pair.shortest_window(self.sets)?;
        let trial = Trial::new(self.sets, pair, self.windows);
        let mut window = trial.best_window(shortest);

        let contrary = self.sets.contrary.clone();
        let mut exceptions: Vec<usize> = contrary.filter(|&it| pair.holds(it, window)).collect();
        let sampled = self.sets.open.len().max(1) as f64;
        let settled = trial.open[window] * self.sets.open_questions as f64 / sampled;
        // One snooper who happens to fit must not cost a reason that thousands of questions share.
        let is_excusable = trial.grade(window) == Some(Grade::ProvenTie)
            && self.sets.arity > 1
            && settled >= QUESTIONS_PER_EXCEPTION * exceptions.len() as f64;
        if !is_excusable && let Some(first) = exceptions.drain(..).map(|it| pair.level(it)).min() {
            window = usize::from(first).checked_sub(1).filter(|&window| window >= shortest)?;
        }
        if !self.sets.is_small() && trial.has_idle_part(window) {
            return None;
        }

        let mut grade = trial.grade(window)?;
        let mut cost: f64 = pair.parts().map(|part| cost_of(&part.feature)).sum();
        let is_idle = |part: &TestedFeature| part.feature.is_attribute() && part.is_universal;
        if pair.parts().any(is_idle) {
            cost += COST_OF_BEING_UNIVERSAL;
            grade = grade.max(Grade::Pair);
        }
        // Coverage, times how much rarer each kind of accident is. The 3 damps noise in small counts.
        let score = 3.0 * (trial.open[window] + 1.0).ln()
            - (trial.random[window] + 3.0).ln()
            - (trial.others[window] + 3.0).ln()
            - cost;
        Some(Candidate { feature, attribute, window, grade, score, exceptions })
    }
}

pub(super) fn sort_best_first(candidates: &mut [Candidate]) {
    candidates.sort_by(|a, b| a.grade.cmp(&b.grade).then(b.score.total_cmp(&a.score)));
}

fn cost_of(feature: &Feature) -> f64 {
    let chain = if feature.0.len() > 2 { COST_OF_A_CHAIN } else { 0.0 };
    let leaves = feature.0.iter().flat_map(|fact| &fact.leaves);
    let wildcards = leaves.filter(|leaf| leaf.slot == Slot::Any && leaf.ty.is_symbolic()).count();
    COST_OF_A_FACT * feature.0.len() as f64 + COST_OF_A_WILDCARD * wildcards as f64 + chain
}

/// Whether both have a fact of the same predicate about the same arguments.
fn repeats(one: &Feature, other: &Feature) -> bool {
    let arguments = |fact: &Fact| {
        let slots = fact.leaves.iter().map(|leaf| leaf.slot);
        slots.filter(|slot| matches!(slot, Slot::Argument(_))).collect::<Vec<_>>()
    };
    let is_alike = |a: &Fact, b: &Fact| a.predicate == b.predicate && arguments(a) == arguments(b);
    one.0.iter().any(|a| other.0.iter().any(|b| is_alike(a, b)))
}

/// One feature, perhaps with an attribute.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    main: &'a TestedFeature,
    attribute: Option<&'a TestedFeature>,
}

impl<'a> Pair<'a> {
    fn parts(self) -> impl Iterator<Item = &'a TestedFeature> {
        [self.main].into_iter().chain(self.attribute)
    }

    fn reads_own_row(self) -> bool {
        self.parts().any(|part| part.reads_own_row)
    }

    #[inline]
    fn level(self, probe: usize) -> u8 {
        match self.attribute {
            Some(attribute) if attribute.levels[probe] != 0 => NEVER,
            _ => self.main.levels[probe],
        }
    }

    #[inline]
    pub fn holds(self, probe: usize, window: usize) -> bool {
        usize::from(self.level(probe)) <= window
    }

    /// The look-ups of a set that meet it.
    pub fn among(self, set: &Range<usize>, window: usize) -> impl Iterator<Item = usize> + use<'a> {
        set.clone().filter(move |&probe| self.holds(probe, window))
    }

    /// The shortest that settles as much of the example as any does. It must hold at the start.
    fn shortest_window(self, sets: &ProbeSets) -> Option<usize> {
        let mut own = sets.example.clone().map(|probe| self.level(probe));
        let start = own.next().filter(|&level| level != NEVER)?;
        Some(usize::from(own.filter(|&level| level != NEVER).fold(start, u8::max)))
    }
}

/// How often a [`Pair`] holds.
pub(super) struct Trial<'a> {
    sets: &'a ProbeSets,
    pair: Pair<'a>,
    /// By window: the hits among the open questions, the random targets and the other people.
    open: Vec<f64>,
    random: Vec<f64>,
    others: Vec<f64>,
    /// See [`ProbeSets::scale`].
    scale: f64,
}

impl<'a> Trial<'a> {
    pub fn new(sets: &'a ProbeSets, pair: Pair<'a>, windows: usize) -> Self {
        let scale = sets.scale();
        let hits = |set: &Range<usize>| hits(set.clone().map(|it| pair.level(it)), windows);
        let open = hits(&sets.open);
        // Imagined look-ups say nothing about a condition that reads the look-up's own row.
        let [random, others] = match pair.reads_own_row() {
            true => [(); 2].map(|()| open.iter().map(|hits| hits / scale).collect()),
            false => [hits(&sets.random_target), hits(&sets.somebody_else)],
        };
        Self { sets, pair, open, random, others, scale }
    }

    /// Widens for as long as that takes in clearly more open questions than chance would.
    pub fn best_window(&self, shortest: usize) -> usize {
        (shortest + 1..self.open.len()).fold(shortest, |window, wider| {
            let gained = self.open[wider] - self.open[window];
            let by_chance = (self.random[wider] - self.random[window] + 1.0) * self.scale;
            let is_clear = gained >= LIFT * by_chance + 3.0 * by_chance.sqrt().max(1.0);
            if is_clear && gained >= self.open[window] / 100.0 { wider } else { window }
        })
    }

    /// `None` if it is not worth offering.
    pub fn grade(&self, window: usize) -> Option<Grade> {
        let sets = self.sets;
        let open = self.open[window];
        let exceeds = |imagined: &[f64]| is_surplus(open, (imagined[window] + 1.0) * self.scale);
        let is_proven = !self.pair.reads_own_row() && exceeds(&self.random);
        let facts = self.pair.main.feature.0.len();
        if sets.arity <= 1 && (is_proven || facts > 1) {
            return Some(if is_proven { Grade::ProvenTie } else { Grade::Pair });
        }
        let arguments = self.pair.parts().fold(0, |all, part| all | part.feature.arguments());
        let is_two_sided = arguments.count_ones() > 1;
        let mut is_linked =
            self.pair.main.feature.arguments().count_ones() > 1 && !self.pair.reads_own_row();
        let is_anybodys = self.is_anybodys(window);
        if is_linked && is_anybodys && facts > 2 {
            return None;
        }
        is_linked &= !is_anybodys || sets.is_small();
        // A sample of many open questions may miss a kind of work that is rare.
        let may_be_rare = sets.open.len() < sets.open_questions
            && open + 1.0 >= 2.0 * LIFT * self.random[window] * self.scale;
        Some(match is_proven {
            true if is_linked || (is_two_sided && exceeds(&self.others)) => Grade::ProvenTie,
            false if is_linked && facts > 2 => Grade::Pair,
            false if is_linked => Grade::Tie,
            true if self.pair.attribute.is_some() => Grade::ProvenPair,
            true => Grade::ProvenOneSided,
            false if self.pair.attribute.is_none() => Grade::OneSided,
            false if sets.is_small() || may_be_rare => Grade::Pair,
            // Two facts that coincide no more often than chance would have it.
            false => return None,
        })
    }

    /// Whether other people meet the main feature as well, as they do a role that all staff hold.
    fn is_anybodys(&self, window: usize) -> bool {
        let main = Pair { attribute: None, ..self.pair };
        let count = |set: &Range<usize>| main.among(set, window).count() as f64;
        let open = count(&self.sets.open);
        open > 0.0 && count(&self.sets.somebody_else) * self.scale * LIFT > open
    }

    /// Whether one of two parts nearly always comes with the other, and so adds nothing.
    fn has_idle_part(&self, window: usize) -> bool {
        let Some(attribute) = self.pair.attribute else { return false };
        let sets = self.sets;
        let by_main = |probe: usize| usize::from(self.pair.main.levels[probe]) <= window;
        let count = |test: &dyn Fn(usize) -> bool| {
            let tested = [&sets.open, &sets.somebody_else, &sets.random_target];
            tested.into_iter().flat_map(Range::clone).filter(|&probe| test(probe)).count()
        };
        let both = count(&|probe| self.pair.holds(probe, window));
        let either = count(&by_main).min(count(&|probe| attribute.levels[probe] == 0));
        let avoids_a_no =
            sets.contrary.clone().any(|it| by_main(it) && !self.pair.holds(it, window));
        both * 10 > either * 9 && !avoids_a_no
    }
}
