//! Drops the candidates that only borrow their good figures from a better reason.
//!
//! Ward nurses open the charts of their own ward's patients, and those patients get medication. So
//! "a nurse, and medication was ordered this week" is met by far more open questions than chance
//! would have it. Yet it is nobody's reason, and as a ruling it would clear a nurse who prowls in
//! another ward. The example's own facts cannot show that, if the example is such an outsider.
//!
//! So the features of a few other questions are tested too. From all of them, the *routines* are
//! picked: the tightest reasons that between them explain the open questions. A candidate is then
//! judged by what it adds to those, in open questions and in chance.

use rayon::prelude::*;

use super::scoring::{Candidate, Grade, Scorer, Trial, is_surplus, sort_best_first};

/// The other questions to learn features from: so many that meet each of the best candidates, and
/// so many of any kind.
const EXAMPLES_PER_CANDIDATE: usize = 2;
const RANDOM_EXAMPLES: usize = 4;
const MOST_ROUTINES: usize = 40;
/// A candidate is borrowed if routines that the example does not follow explain this share of it.
const BORROWED: f64 = 0.8;
/// Chance that a candidate adds to the routines' own: this much costs one point of its score…
const CHANCE_PER_POINT: f64 = 0.002;
/// …and this much rules it out, unless it also adds clearly more open questions.
const MOST_WASTED_CHANCE: f64 = 0.005;
/// A reason that no figures bear out needs this share of the look-ups that meet it to be open.
/// Otherwise it describes people whose work is mostly explained in other ways.
const STILL_OPEN: f64 = 0.25;
/// A special case of the best reason is left out if that reason answers this many times more.
const SLIVER: usize = 10;

pub(super) struct Routines<'a> {
    scorer: &'a Scorer<'a>,
    chosen: Vec<Routine>,
    /// By probe: whether some routine holds.
    is_explained: Vec<bool>,
}

struct Routine {
    feature: usize,
    /// The probes that meet it: among the open questions, and among the random targets.
    open: Vec<usize>,
    random: Vec<usize>,
    fits_example: bool,
}

impl Scorer<'_> {
    /// The positions of some open questions, whose features may explain the `best` candidates.
    pub fn other_examples(&self, best: &[Candidate]) -> Vec<usize> {
        let mut random = fastrand::Rng::with_seed(0);
        let mut examples = random.choose_multiple(self.sets.open.clone(), RANDOM_EXAMPLES);
        for Candidate { feature, attribute, window, .. } in best {
            let meeting = self.pair(*feature, *attribute).among(&self.sets.open, *window);
            examples.extend(random.choose_multiple(meeting, EXAMPLES_PER_CANDIDATE));
        }
        examples.sort_unstable();
        examples.dedup();
        examples
    }

    /// The pair with its best window, if the open questions prove it to be a tie.
    fn routine(&self, feature: usize, attribute: Option<usize>) -> Option<Routine> {
        let sets = self.sets;
        let pair = self.pair(feature, attribute);
        // Most pairs are of facts that never come together.
        pair.among(&sets.open, self.windows).nth(3)?;
        let trial = Trial::new(sets, pair, self.windows);
        let window = trial.best_window(0);
        (trial.grade(window) == Some(Grade::ProvenTie)).then(|| Routine {
            feature,
            open: pair.among(&sets.open, window).collect(),
            random: pair.among(&sets.random_target, window).collect(),
            fits_example: pair.holds(sets.example.start, window),
        })
    }
}

impl<'a> Routines<'a> {
    /// A greedy set cover: each next routine explains the most new questions for the chance it adds.
    pub fn among(scorer: &'a Scorer<'a>) -> Self {
        let routine = |(feature, attribute)| scorer.routine(feature, attribute);
        let mut pool: Vec<Routine> = scorer.pairs().into_par_iter().filter_map(routine).collect();
        let probes = scorer.features.first().map_or(0, |it| it.levels.len());
        let mut routines = Self { scorer, chosen: Vec::new(), is_explained: vec![false; probes] };
        while routines.chosen.len() < MOST_ROUTINES {
            let densities = pool.iter().enumerate().filter_map(|(place, routine)| {
                let [open, random] = [&routine.open, &routine.random]
                    .map(|probes| routines.unexplained(probes.iter().copied()));
                routines.is_more_than_chance(open, random).then_some((open / (random + 1.0), place))
            });
            let Some((_, best)) = densities.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            let best = pool.swap_remove(best);
            best.open.iter().chain(&best.random).for_each(|&it| routines.is_explained[it] = true);
            routines.chosen.push(best);
        }
        routines
    }

    /// The candidates that are still worth offering, best first.
    pub fn sift(&self, mut candidates: Vec<Candidate>) -> Vec<Candidate> {
        let (broad, narrow): (Vec<_>, Vec<_>) = candidates.drain(..).partition(Candidate::is_broad);
        candidates.par_extend(narrow.into_par_iter().filter_map(|it| self.narrow(it)));
        sort_best_first(&mut candidates);
        // Each half of the best reason is offered alone too, to show how broad it would be.
        let halves = candidates.first().map(|best| [Some(best.feature), best.attribute]);
        let is_half = |it: &Candidate| {
            it.attribute.is_none() && halves.is_some_and(|all| all.contains(&Some(it.feature)))
        };
        let stands = |it: &Candidate| is_half(it) || !self.is_borrowed(it) && self.has_support(it);
        candidates.extend(broad.into_iter().filter(stands));
        if let Some(best) = candidates.first().filter(|it| !it.is_broad()).cloned() {
            candidates.retain(|it| !self.is_sliver_of(it, &best));
        }
        candidates
    }

    /// Whether it is a small special case of `whole`, such as the same reason for just one ward.
    fn is_sliver_of(&self, part: &Candidate, whole: &Candidate) -> bool {
        let open = &self.scorer.sets.open;
        let [of_part, of_whole] =
            [part, whole].map(|it| self.scorer.pair(it.feature, it.attribute));
        let (inside, outside): (Vec<_>, Vec<_>) =
            of_part.among(open, part.window).partition(|&it| of_whole.holds(it, whole.window));
        let size = of_whole.among(open, whole.window).count();
        outside.len() * SLIVER <= inside.len() && (inside.len() + 1) * SLIVER < size
    }

    fn narrow(&self, mut candidate: Candidate) -> Option<Candidate> {
        let sets = self.scorer.sets;
        let pair = self.scorer.pair(candidate.feature, candidate.attribute);
        let [open, random] = [&sets.open, &sets.random_target]
            .map(|set| self.unexplained(pair.among(set, candidate.window)));
        let chance = random / sets.random_target.len().max(1) as f64;
        let is_wasteful = chance >= MOST_WASTED_CHANCE && !self.is_more_than_chance(open, random);
        candidate.score -= chance / CHANCE_PER_POINT;
        // Facts that link the arguments are a reason by their form, however rare.
        let is_supported = candidate.grade != Grade::Pair || self.has_support(&candidate);
        (is_supported && !is_wasteful && !self.is_borrowed(&candidate)).then_some(candidate)
    }

    fn is_borrowed(&self, candidate: &Candidate) -> bool {
        let pair = self.scorer.pair(candidate.feature, candidate.attribute);
        // A narrow candidate may be a routine's own feature with another window.
        let is_foreign = |it: &&Routine| {
            !it.fits_example && (it.feature != candidate.feature || candidate.is_broad())
        };
        let meets = |routine: &Routine, probe| routine.open.binary_search(&probe).is_ok();
        let mut open = 0.0;
        let mut borrowed = 0.0;
        for probe in pair.among(&self.scorer.sets.open, candidate.window) {
            let mut explaining = self.chosen.iter().filter(|it| meets(it, probe)).peekable();
            let is_explained = explaining.peek().is_some();
            open += 1.0;
            borrowed += f64::from(is_explained && explaining.all(|it| is_foreign(&it)));
        }
        open > 1.0 && borrowed >= BORROWED * open
    }

    fn has_support(&self, candidate: &Candidate) -> bool {
        let sets = self.scorer.sets;
        let pair = self.scorer.pair(candidate.feature, candidate.attribute);
        let share = |set: &std::ops::Range<usize>, more: usize| {
            (pair.among(set, candidate.window).count() + more) as f64 / set.len().max(1) as f64
        };
        let open = share(&sets.open, 0) * sets.open_lookups as f64;
        candidate.grade == Grade::ProvenOneSided
            || open >= STILL_OPEN * share(&sets.real, 1) * sets.lookups as f64
    }

    fn unexplained(&self, probes: impl Iterator<Item = usize>) -> f64 {
        probes.filter(|&probe| !self.is_explained[probe]).count() as f64
    }

    fn is_more_than_chance(&self, open: f64, random: f64) -> bool {
        is_surplus(open, (random + 1.0) * self.scorer.sets.scale())
    }
}
