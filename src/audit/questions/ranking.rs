//! The questions of all cases, ranked by what an answer is expected to settle.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashMapExt};
use smallvec::SmallVec;

use super::episodes::{AtomEpisodes, EpisodeRule, Moment};
use super::gain::QuestionGain;
use crate::audit::answers::store::AnswerStore;
use crate::audit::{CaseRef, QuestionRef};
use crate::logic::{Period, PredicateId};
use crate::reduce::{AtomKey, EvalContext};

/// A predicate, with the gains of a no and a yes. Questions that share these have the same score.
/// Every answer changes its predicate's chance of a yes, and with it the scores, so it is the few
/// buckets that are sorted again, and not the many questions.
type GainBucket = (PredicateId, [u64; 2]);

/// A question of a case, with the gains that the case adds to it.
type CaseQuestion = (QuestionRef, [u32; 2]);

/// Stands in for a moment that is not grouped yet, or whose episode the case already lists.
const NO_QUESTION: QuestionRef = QuestionRef(u32::MAX);

pub(crate) struct QuestionRanking {
    /// Every question that was ever asked, by [`QuestionRef`].
    asked: Vec<Asked>,
    by_subject: HashMap<(AtomKey, Period), QuestionRef>,
    /// By [`CaseRef`]: its questions in written order.
    by_case: Vec<SmallVec<[CaseQuestion; 2]>>,
    /// Each bucket is kept sorted, so the full ranking is their concatenation.
    buckets: BTreeMap<GainBucket, Vec<QuestionRef>>,
    /// The questions whose gains have changed since they were ranked.
    changed: Vec<QuestionRef>,
    ranked: Vec<QuestionRef>,
    episode_rule: EpisodeRule,
    /// For the predicates with episodes. Their questions are made in [`rank`](Self::rank).
    episodes: HashMap<AtomKey, AtomEpisodes>,
    /// The atoms whose episodes must be grouped again.
    stale: Vec<AtomKey>,
    /// By [`CaseRef`]: see [`Moment::version`].
    versions: Vec<u32>,
    /// By [`QuestionRef`], if they are tracked: the cases that ask it or once did.
    askers: Option<Vec<Vec<CaseRef>>>,
}

pub(crate) struct Asked {
    pub predicate: PredicateId,
    pub atom: AtomKey,
    pub period: Period,
    pub cases: u32,
    pub gain: [u64; 2],
    /// The gain of the bucket that holds it. `None` while no case asks it.
    bucket_gain: Option<[u64; 2]>,
}

impl QuestionRanking {
    pub fn for_cases(cases: usize, context: EvalContext<'_>) -> Self {
        Self {
            asked: Vec::new(),
            by_subject: HashMap::new(),
            by_case: Vec::with_capacity(cases),
            buckets: BTreeMap::new(),
            changed: Vec::new(),
            ranked: Vec::new(),
            episode_rule: EpisodeRule::new(context),
            episodes: HashMap::new(),
            stale: Vec::new(),
            versions: Vec::with_capacity(cases),
            askers: None,
        }
    }

    /// For an audit in which far more cases hold an atom than ask about it.
    pub fn track_askers(&mut self) {
        self.askers = Some(Vec::new());
    }

    /// The cases that ask the question or once did, in order and perhaps with repeats.
    pub fn askers(&self, question: QuestionRef) -> Option<Vec<CaseRef>> {
        let mut cases = self.askers.as_ref()?[question.0 as usize].clone();
        cases.sort_unstable();
        Some(cases)
    }

    /// Replaces a case's questions. [`rank`](Self::rank) must follow.
    pub fn restate(&mut self, case: CaseRef, gains: impl IntoIterator<Item = QuestionGain>) {
        let place = case.0 as usize;
        if self.by_case.len() <= place {
            self.by_case.resize_with(place + 1, SmallVec::new);
            self.versions.resize(place + 1, 0);
        }
        self.versions[place] += 1;
        for (question, gain) in std::mem::take(&mut self.by_case[place]) {
            let Some(asked) = self.asked.get_mut(question.0 as usize) else { continue };
            if self.episode_rule.applies_to(asked.predicate) {
                let atom = asked.atom;
                self.regroup(atom);
                continue;
            }
            asked.cases -= 1;
            asked.gain = [0, 1].map(|side| asked.gain[side] - u64::from(gain[side]));
            self.changed.push(question);
        }
        for QuestionGain { predicate, atom, period, gain } in gains {
            if self.episode_rule.applies_to(predicate) {
                let position = self.by_case[place].len() as u32;
                let version = self.versions[place];
                self.add_moment(predicate, atom, Moment { period, case, position, version, gain });
                self.by_case[place].push((NO_QUESTION, gain));
                continue;
            }
            let question = self.intern(predicate, atom, period);
            let asked = &mut self.asked[question.0 as usize];
            asked.cases += 1;
            asked.gain = [0, 1].map(|side| asked.gain[side] + u64::from(gain[side]));
            self.by_case[place].push((question, gain));
            self.askers.iter_mut().for_each(|all| all[question.0 as usize].push(case));
            self.changed.push(question);
        }
    }

    fn intern(&mut self, predicate: PredicateId, atom: AtomKey, period: Period) -> QuestionRef {
        *self.by_subject.entry((atom, period)).or_insert_with(|| {
            let asked =
                Asked { predicate, atom, period, cases: 0, gain: [0; 2], bucket_gain: None };
            self.asked.push(asked);
            self.askers.iter_mut().for_each(|all| all.push(Vec::new()));
            QuestionRef(self.asked.len() as u32 - 1)
        })
    }

    fn add_moment(&mut self, predicate: PredicateId, atom: AtomKey, moment: Moment) {
        let episodes = self.episodes.entry(atom).or_insert_with(|| AtomEpisodes {
            predicate,
            moments: Vec::new(),
            questions: Vec::new(),
            is_stale: false,
        });
        episodes.moments.push(moment);
        if !std::mem::replace(&mut episodes.is_stale, true) {
            self.stale.push(atom);
        }
    }

    /// Has the next [`rank`](Self::rank) group the atom's episodes again, if it has any.
    pub fn regroup(&mut self, atom: AtomKey) {
        if let Some(episodes) = self.episodes.get_mut(&atom)
            && !std::mem::replace(&mut episodes.is_stale, true)
        {
            self.stale.push(atom);
        }
    }

    /// Replaces the questions of each stale atom by one for each of its episodes.
    fn group_episodes(&mut self, store: &AnswerStore) {
        let mut all = std::mem::take(&mut self.episodes);
        for atom in std::mem::take(&mut self.stale) {
            let Some(episodes) = all.get_mut(&atom) else { continue };
            let AtomEpisodes { predicate, moments, questions, is_stale } = episodes;
            *is_stale = false;
            for question in questions.drain(..) {
                let asked = &mut self.asked[question.0 as usize];
                asked.cases = 0;
                asked.gain = [0; 2];
                self.changed.push(question);
            }
            moments.retain(|moment| moment.version == self.versions[moment.case.0 as usize]);
            moments.sort_by_key(|moment| moment.period);
            let mut rest = &mut moments[..];
            while let Some((span, episode)) =
                self.episode_rule.split_first((*predicate, atom), &mut rest, store.answers())
            {
                let question = self.intern(*predicate, atom, span);
                self.assign(question, episode);
                questions.push(question);
            }
        }
        self.episodes = all;
    }

    /// Makes `question` that of each moment. A case with several of them lists it once.
    fn assign(&mut self, question: QuestionRef, episode: &mut [Moment]) {
        let asked = &mut self.asked[question.0 as usize];
        episode.sort_by_key(|moment| (moment.case, moment.position));
        let mut previous = None;
        for moment in episode {
            let is_first = previous.replace(moment.case) != Some(moment.case);
            asked.cases += u32::from(is_first);
            self.askers.iter_mut().for_each(|all| all[question.0 as usize].push(moment.case));
            asked.gain = [0, 1].map(|side| asked.gain[side] + u64::from(moment.gain[side]));
            self.by_case[moment.case.0 as usize][moment.position as usize].0 =
                if is_first { question } else { NO_QUESTION };
        }
        self.changed.push(question);
    }

    /// The times that cases need a question for, in no order: an episode's moments, or else its
    /// whole period.
    pub fn moments(&self, question: QuestionRef) -> impl Iterator<Item = Period> {
        let Asked { atom, period, .. } = *self.get(question);
        let moments = self.episodes.get(&atom).map(|episodes| {
            // Each episode's moments lie together, and the episodes are in order of time.
            let moments = &episodes.moments[..];
            let moments = &moments[moments.partition_point(|it| it.period.last < period.first)..];
            &moments[..moments.partition_point(|it| it.period.first <= period.last)]
        });
        let whole = moments.is_none().then_some(period);
        moments.into_iter().flatten().map(|moment| moment.period).chain(whole)
    }

    pub fn rank(&mut self, store: &AnswerStore) {
        self.group_episodes(store);
        // For each bucket, the questions that leave it and those that join it.
        let mut moves: BTreeMap<GainBucket, [Vec<QuestionRef>; 2]> = BTreeMap::new();
        self.changed.sort();
        for question in std::mem::take(&mut self.changed) {
            let asked = &mut self.asked[question.0 as usize];
            let new_gain = (asked.cases > 0).then_some(asked.gain);
            let bucket_gain = std::mem::replace(&mut asked.bucket_gain, new_gain);
            for (side, gain) in
                [bucket_gain, new_gain].into_iter().enumerate().filter(|_| bucket_gain != new_gain)
            {
                if let Some(gain) = gain {
                    moves.entry((asked.predicate, gain)).or_default()[side].push(question);
                }
            }
        }
        for (bucket, [leaving, joining]) in moves {
            let questions = self.buckets.entry(bucket).or_default();
            let mut leaving = leaving.iter().peekable();
            questions.retain(|question| leaving.next_if_eq(&question).is_none());
            if !joining.is_empty() {
                questions.extend(joining);
                questions.sort();
            }
        }
        self.buckets.retain(|_, questions| !questions.is_empty());
        let mut order: Vec<_> =
            self.buckets.iter().map(|(bucket, all)| (expected_gain(*bucket, store), all)).collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.first().cmp(&b.1.first())));
        self.ranked.clear();
        order.into_iter().for_each(|(_, questions)| self.ranked.extend(questions));
    }

    pub fn ranked(&self) -> &[QuestionRef] {
        &self.ranked
    }

    pub fn asked(&self) -> &[Asked] {
        &self.asked
    }

    pub fn get(&self, question: QuestionRef) -> &Asked {
        &self.asked[question.0 as usize]
    }

    pub fn find(&self, atom: AtomKey, period: Period) -> Option<QuestionRef> {
        self.by_subject
            .get(&(atom, period))
            .copied()
            .filter(|&question| self.get(question).cases > 0)
    }

    pub fn held_by(&self, case: CaseRef) -> impl DoubleEndedIterator<Item = QuestionRef> {
        let questions = self.by_case.get(case.0 as usize).into_iter().flatten();
        questions.map(|(question, _)| *question).filter(|&question| question != NO_QUESTION)
    }

    pub fn score(&self, question: QuestionRef, store: &AnswerStore) -> f64 {
        expected_gain((self.get(question).predicate, self.get(question).gain), store)
    }
}

fn expected_gain((predicate, [no, yes]): GainBucket, store: &AnswerStore) -> f64 {
    let chance = store.chance_of_yes(predicate);
    chance * yes as f64 + (1.0 - chance) * no as f64
}
