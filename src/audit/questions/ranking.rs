//! The questions of all cases, ranked by what an answer is expected to settle.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashMapExt};
use smallvec::SmallVec;

use super::gain::QuestionGain;
use crate::audit::answers::store::AnswerStore;
use crate::audit::{CaseRef, QuestionRef};
use crate::logic::{Period, PredicateId};
use crate::reduce::AtomKey;

/// A predicate, with the gains of a no and a yes. Questions that share these have the same score.
/// Every answer changes its predicate's chance of a yes, and with it the scores, so it is the few
/// buckets that are sorted again, and not the many questions.
type GainBucket = (PredicateId, [u64; 2]);

/// A question of a case, with the gains that the case adds to it.
type CaseQuestion = (QuestionRef, [u32; 2]);

#[derive(Default)]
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
}

pub(crate) struct Asked {
    pub predicate: PredicateId,
    pub atom: AtomKey,
    pub period: Period,
    pub cases: u32,
    gain: [u64; 2],
    /// The gain of the bucket that holds it. `None` while no case asks it.
    bucket_gain: Option<[u64; 2]>,
}

impl QuestionRanking {
    pub fn for_cases(cases: usize) -> Self {
        let by_subject = HashMap::with_capacity(cases);
        let by_case = Vec::with_capacity(cases);
        Self { by_subject, by_case, ..Self::default() }
    }

    /// Replaces a case's questions. [`rank`](Self::rank) must follow.
    pub fn restate(&mut self, case: CaseRef, gains: impl IntoIterator<Item = QuestionGain>) {
        let place = case.0 as usize;
        if self.by_case.len() <= place {
            self.by_case.resize_with(place + 1, SmallVec::new);
        }
        for (question, gain) in self.by_case[place].drain(..) {
            let asked = &mut self.asked[question.0 as usize];
            asked.cases -= 1;
            asked.gain = [0, 1].map(|side| asked.gain[side] - u64::from(gain[side]));
            self.changed.push(question);
        }
        for QuestionGain { predicate, atom, period, gain } in gains {
            let question = *self.by_subject.entry((atom, period)).or_insert_with(|| {
                self.asked.push(Asked {
                    predicate,
                    atom,
                    period,
                    cases: 0,
                    gain: [0; 2],
                    bucket_gain: None,
                });
                QuestionRef(self.asked.len() as u32 - 1)
            });
            let asked = &mut self.asked[question.0 as usize];
            asked.cases += 1;
            asked.gain = [0, 1].map(|side| asked.gain[side] + u64::from(gain[side]));
            self.by_case[place].push((question, gain));
            self.changed.push(question);
        }
    }

    pub fn rank(&mut self, store: &AnswerStore) {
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
        self.by_case.get(case.0 as usize).into_iter().flatten().map(|(question, _)| *question)
    }

    pub fn score(&self, question: QuestionRef, store: &AnswerStore) -> f64 {
        expected_gain((self.get(question).predicate, self.get(question).gain), store)
    }
}

fn expected_gain((predicate, [no, yes]): GainBucket, store: &AnswerStore) -> f64 {
    let chance = store.chance_of_yes(predicate);
    chance * yes as f64 + (1.0 - chance) * no as f64
}
