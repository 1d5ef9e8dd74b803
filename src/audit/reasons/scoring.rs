//! Chooses among the candidate reasons, by testing each on real and imagined look-ups.
//!
//! A good reason is true of many open questions, and would seldom be true by accident. There are two
//! kinds of accident: the same person looks at a random target, or somebody else looks at the same
//! target. "The patient is in hospital" survives the second, and "the user is a nurse" the first.
//! "The patient is in the user's ward" survives neither, so it *ties* the two together.

use std::ops::Range;

use super::facts::Feature;

/// The level of a look-up at which a feature is false for every window.
pub(super) const NEVER: u8 = u8::MAX;

/// The log-likelihood ratio from which a surplus over chance is believed. It is high because
/// hundreds of candidates and windows are tried.
const EVIDENCE: f64 = 10.0;
/// Real look-ups must meet a reason this many times as often as accidental ones.
const LIFT: f64 = 1.7;
/// With fewer look-ups than this, counts prove nothing, and a reason is judged mostly by its form.
const FEW_LOOKUPS: usize = 500;
/// What one more fact costs, on the score's logarithmic scale.
const COST_OF_A_FACT: f64 = 0.6;
/// What a chain of three facts costs besides. It is hard to read, and easily holds by accident.
const COST_OF_A_CHAIN: f64 = 2.0;
/// What a fact costs that is true of nearly every look-up.
const COST_OF_BEING_UNIVERSAL: f64 = 4.0;

/// Where each kind of look-up lies in the list of those that were tested.
pub(super) struct ProbeSets {
    /// The example's own times.
    pub example: Range<usize>,
    /// A sample of the open questions.
    pub open: Range<usize>,
    /// Those with a random target.
    pub random_target: Range<usize>,
    /// Those with somebody else looking.
    pub somebody_else: Range<usize>,
    /// A sample of all real look-ups, open or not.
    pub real: Range<usize>,
    /// The times that an auditor has answered the other way.
    pub contrary: Range<usize>,
    /// The number of open questions, and of all look-ups.
    pub open_questions: usize,
    pub lookups: usize,
    pub arity: usize,
}

/// A feature, with the shortest window in which it holds for each tested look-up.
pub(super) struct TestedFeature {
    pub feature: Feature,
    pub levels: Vec<u8>,
    /// Whether it reads the look-up's own row, which an imagined look-up lacks.
    pub reads_own_row: bool,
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

/// For each window, how many look-ups of a set meet a candidate.
struct Hits(Vec<f64>);

impl Hits {
    fn count(levels: impl Iterator<Item = u8>, windows: usize) -> Self {
        let mut counts = vec![0.0; windows];
        levels.filter(|&level| level != NEVER).for_each(|level| counts[usize::from(level)] += 1.0);
        for window in 1..windows {
            counts[window] += counts[window - 1];
        }
        Self(counts)
    }
}

/// Whether `observed` is far above `expected`, for counts that follow Poisson's distribution.
fn is_surplus(observed: f64, expected: f64) -> bool {
    observed >= LIFT * expected
        && observed * (observed / expected).ln() - (observed - expected) >= EVIDENCE
}

pub(super) struct Scorer<'a> {
    pub sets: &'a ProbeSets,
    pub features: &'a [TestedFeature],
    pub windows: usize,
}

impl Scorer<'_> {
    /// Whether the feature is true of nearly every look-up, as "the user is on duty" is.
    fn is_universal(&self, tested: &TestedFeature) -> bool {
        let holding = tested.levels[self.sets.real.clone()].iter().filter(|&&level| level == 0);
        holding.count() * 100 >= self.sets.real.len() * 97
    }

    /// Every feature, alone and with each attribute, best first.
    pub fn candidates(&self) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for (feature, tested) in self.features.iter().enumerate() {
            candidates.extend(self.candidate(feature, None));
            for (attribute, other) in self.features.iter().enumerate() {
                let is_new = !tested.feature.is_attribute() || attribute < feature;
                let mentioned = tested.feature.arguments() | other.feature.arguments();
                let is_two_sided = mentioned.count_ones() > 1 || self.sets.arity == 1;
                let adds = |part| self.sets.lookups < FEW_LOOKUPS || !self.is_universal(part);
                let is_telling = adds(other) && (adds(tested) || !tested.feature.is_attribute());
                if other.feature.is_attribute() && is_new && is_two_sided && is_telling {
                    candidates.extend(self.candidate(feature, Some(attribute)));
                }
            }
        }
        candidates.sort_by(|a, b| a.grade.cmp(&b.grade).then(b.score.total_cmp(&a.score)));
        candidates
    }

    fn candidate(&self, feature: usize, attribute: Option<usize>) -> Option<Candidate> {
        let sets = self.sets;
        let main = &self.features[feature];
        let other = attribute.map(|attribute| &self.features[attribute]);
        let parts = || [main].into_iter().chain(other);
        let level = |probe: usize| match other {
            Some(other) if other.levels[probe] != 0 => NEVER,
            _ => main.levels[probe],
        };
        let hits = |set: &Range<usize>| Hits::count(set.clone().map(level), self.windows).0;
        // It should settle the whole example. Failing that, it holds at its start.
        let mut own = sets.example.clone().map(level);
        let start = own.next().filter(|&level| level != NEVER)?;
        let shortest = usize::from(own.filter(|&level| level != NEVER).fold(start, u8::max));

        let open = hits(&sets.open);
        let scale = sets.open.len().max(1) as f64 / sets.random_target.len().max(1) as f64;
        let reads_own_row = parts().any(|part| part.reads_own_row);
        let [random, others] = match reads_own_row {
            true => [(); 2].map(|()| open.iter().map(|hits| hits / scale).collect()),
            false => [hits(&sets.random_target), hits(&sets.somebody_else)],
        };
        let mut window = shortest;
        for wider in shortest + 1..self.windows {
            let gained = open[wider] - open[window];
            let by_chance = (random[wider] - random[window] + 1.0) * scale;
            if gained >= open[window] / 100.0
                && gained >= LIFT * by_chance + 3.0 * by_chance.sqrt().max(1.0)
            {
                window = wider;
            }
        }

        let is_few = sets.lookups < FEW_LOOKUPS;
        let is_linked = main.feature.arguments().count_ones() > 1;
        let mentioned = parts().fold(0, |all, part| all | part.feature.arguments()).count_ones();
        let grade_at = |window: usize| {
            let is_proven =
                !reads_own_row && is_surplus(open[window], (random[window] + 1.0) * scale);
            let needs_person = is_surplus(open[window], (others[window] + 1.0) * scale);
            // A sample of many open questions may miss a kind of work that is rare.
            let may_be_rare = sets.open.len() < sets.open_questions
                && open[window] + 1.0 >= 2.0 * LIFT * random[window] * scale;
            Some(match (sets.arity, is_proven) {
                (..=1, true) => Grade::ProvenTie,
                (..=1, false) if main.feature.0.len() > 1 => Grade::Pair,
                (_, true) if mentioned > 1 && needs_person => Grade::ProvenTie,
                // A link that anybody has as well, such as through a role that all staff hold.
                _ if is_linked
                    && !is_few
                    && open[window] > 0.0
                    && others[window] * scale * LIFT > open[window] + 3.0 =>
                {
                    Grade::OneSided
                }
                (_, true) if is_linked => Grade::ProvenTie,
                _ if is_linked && !reads_own_row => Grade::Tie,
                (_, true) if mentioned > 1 => Grade::ProvenPair,
                (_, true) => Grade::ProvenOneSided,
                _ if other.is_none() => Grade::OneSided,
                _ if is_few || may_be_rare => Grade::Pair,
                // Two facts that coincide no more often than chance would have it.
                _ => return None,
            })
        };

        let mut exceptions: Vec<usize> =
            sets.contrary.clone().filter(|&probe| usize::from(level(probe)) <= window).collect();
        let settled = open[window] * sets.open_questions as f64 / sets.open.len().max(1) as f64;
        // One snooper who happens to fit must not cost a reason that thousands of questions share.
        let is_excusable = grade_at(window) == Some(Grade::ProvenTie)
            && sets.arity > 1
            && settled >= 100.0 * exceptions.len() as f64;
        if !is_excusable && let Some(first) = exceptions.drain(..).map(level).min() {
            window = usize::from(first).checked_sub(1).filter(|&window| window >= shortest)?;
        }

        if let Some(other) = other.filter(|_| !is_few) {
            let tested = || {
                sets.open
                    .clone()
                    .chain(sets.somebody_else.clone())
                    .chain(sets.random_target.clone())
            };
            let both = tested().filter(|&probe| usize::from(level(probe)) <= window).count();
            let by_main =
                tested().filter(|&probe| usize::from(main.levels[probe]) <= window).count();
            let by_other = tested().filter(|&probe| other.levels[probe] == 0).count();
            let dodges_a_no = sets
                .contrary
                .clone()
                .any(|probe| usize::from(main.levels[probe]) <= window && level(probe) == NEVER);
            // A second fact adds nothing if it nearly always comes with the first.
            if both * 10 > by_main.min(by_other) * 9 && !dodges_a_no {
                return None;
            }
        }
        let facts: usize = parts().map(|part| part.feature.0.len()).sum();
        // Coverage, times how much rarer each kind of accident is. The 3 damps noise in small counts.
        let score = 3.0 * (open[window] + 1.0).ln()
            - (random[window] + 3.0).ln()
            - (others[window] + 3.0).ln()
            - COST_OF_A_FACT * facts as f64
            - if main.feature.0.len() > 2 { COST_OF_A_CHAIN } else { 0.0 }
            - if parts().any(|part| self.is_universal(part)) {
                COST_OF_BEING_UNIVERSAL
            } else {
                0.0
            };
        Some(Candidate { feature, attribute, window, grade: grade_at(window)?, score, exceptions })
    }
}
