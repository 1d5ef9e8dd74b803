//! Draws the real and imagined look-ups that candidate reasons are tested on.

use std::ops::{Range, RangeInclusive};

use foldhash::HashSet;
use rayon::prelude::*;

use crate::audit::answers::store::Subject;
use crate::audit::rulings::population::{Args, Probe};
use crate::audit::{Audit, QuestionRef};
use crate::logic::{Period, PredicateId};
use crate::reduce::{Answered, AtomKey};

const OPEN_SAMPLE: usize = 2_500;
/// The imagined look-ups of each kind.
const IMAGINED: RangeInclusive<usize> = 200..=5_000;
const REAL_SAMPLE: usize = 1_500;
/// The most times of one question that are tested.
const TIMES_PER_QUESTION: usize = 16;
/// With fewer look-ups than this, counts prove nothing, and a reason is judged mostly by its form.
const FEW_LOOKUPS: usize = 500;

/// The open questions about one predicate.
pub(super) struct OpenQuestions {
    pub refs: Vec<QuestionRef>,
    /// Each at its first time.
    pub probes: Vec<Probe>,
}

pub(super) struct Probes {
    /// The example's come first.
    pub all: Vec<Probe>,
    pub sets: ProbeSets,
}

/// Where each kind of look-up lies in [`Probes::all`].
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
    pub open_questions: usize,
    /// The numbers of look-ups that those ask about, and of all look-ups.
    pub open_lookups: usize,
    pub lookups: usize,
    pub arity: usize,
}

impl ProbeSets {
    pub fn is_small(&self) -> bool {
        self.lookups < FEW_LOOKUPS
    }

    /// Turns hits among imagined look-ups into those to expect among the sampled open questions.
    pub fn scale(&self) -> f64 {
        self.open.len().max(1) as f64 / self.random_target.len().max(1) as f64
    }
}

impl Audit {
    pub(super) fn open_questions(&self, predicate: PredicateId) -> OpenQuestions {
        let ranking = self.ranking();
        let symbols = &self.log.structure.symbols;
        let ranked = ranking.ranked().iter().copied();
        let refs: Vec<QuestionRef> =
            ranked.filter(|&it| ranking.get(it).predicate == predicate).collect();
        let probe = |&question: &QuestionRef| {
            let asked = ranking.get(question);
            Probe { args: asked.atom.split(symbols).1[..].into(), time: asked.period.first }
        };
        OpenQuestions { probes: refs.par_iter().map(probe).collect(), refs }
    }

    pub(super) fn probes(&self, subject: Subject, truth: bool, open: &OpenQuestions) -> Probes {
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
        let real: Vec<Probe> = drawn.into_iter().map(|it| open.probes[it].clone()).collect();
        let sampled = add(real.clone());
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
            open: sampled,
            real: add((0..REAL_SAMPLE).filter_map(|_| sampler.real(&mut random)).collect()),
            random_target,
            somebody_else,
            open_questions: open.refs.len(),
            open_lookups: open.refs.iter().map(|&it| ranking.get(it).cases as usize).sum(),
            lookups: sampler.len(),
            arity: self.policy.vocabulary[subject.predicate].args.len(),
        };
        Probes { all: probes, sets }
    }
}
