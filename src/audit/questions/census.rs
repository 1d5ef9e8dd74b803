//! Counts the questions without holding their ranking, which takes more memory than the cases do.
//!
//! Questions about different atoms never affect each other. So the atoms are divided into parts by a
//! hash, and each part is ranked, counted and dropped.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use rayon::prelude::*;

use super::ranking::QuestionRanking;
use super::{CaseGains, Gains};
use crate::audit::{Audit, CaseRef, Question, Verdict};
use crate::logic::Period;
use crate::reduce::{AtomKey, SeenShared};

/// The ranking of this many cases stays in the processor's cache.
const PART_CASES: usize = 1 << 15;

impl Audit {
    /// The length of [`questions`](Self::questions).
    pub(crate) fn question_count(&self) -> usize {
        if let Some(ranking) = self.ranking.get() {
            return ranking.ranked().len();
        }
        if let Some(count) = self.count_timeless_questions() {
            return count;
        }
        let gains = self.case_gains();
        let count = self.cases.len() / PART_CASES + 1;
        let part_of = |atom: AtomKey| FixedState::default().hash_one(atom) as usize % count;
        let mut parts = vec![Vec::new(); count];
        self.each_open_atom(|case, atom| push_once(&mut parts[part_of(atom)], case));
        let questions = |(part, cases): (usize, Vec<CaseRef>)| {
            gains.rank_only(&cases, |atom| part_of(atom) == part).ranked().len()
        };
        parts.into_par_iter().enumerate().map(questions).sum()
    }

    /// The [`questions_of`](Self::questions_of) a few cases.
    pub(crate) fn questions_of_few(&self, wanted: &[CaseRef]) -> Vec<Vec<Question>> {
        let gains = self.case_gains();
        let atoms: Vec<AtomKey> =
            wanted.iter().flat_map(|&case| gains.of(case)).map(|it| it.atom).collect();
        let atoms: foldhash::HashSet<AtomKey> = atoms.into_iter().collect();
        // An episode's span depends on the other cases that ask about its atom.
        let mut cases = Vec::new();
        if !atoms.is_empty() {
            let seen = &mut SeenShared::default();
            let is_wanted = &mut |atom, _| atoms.contains(&atom);
            let asks = |case: &CaseRef| self.cases.get(*case).residual.any_atom(seen, is_wanted);
            cases.extend(self.open_cases().filter(asks));
        }
        let ranking = gains.rank_only(&cases, |atom| atoms.contains(&atom));
        let questions = |case: &CaseRef| {
            let place = cases.binary_search(case).into_iter();
            let held = place.flat_map(|place| ranking.held_by(CaseRef(place as u32)));
            held.map(|question| self.describe_question(ranking.get(question))).collect()
        };
        wanted.iter().map(questions).collect()
    }

    /// Before any answer, each timeless atom is one question. Counting so reads a part that many
    /// cases share only once. `None` if there are answers or other kinds of question.
    fn count_timeless_questions(&self) -> Option<usize> {
        let holds_back = self.policy.vocabulary.iter().any(|(_, predicate)| predicate.ask_first);
        if holds_back || !self.store.answers().is_empty() {
            return None;
        }
        let mut atoms = foldhash::HashSet::default();
        let seen = &mut SeenShared::default();
        let is_timed = &mut |atom, period| {
            atoms.insert(atom);
            period != Period::ALWAYS
        };
        let any_timed =
            self.open_cases().any(|it| self.cases.get(it).residual.any_atom(seen, is_timed));
        (!any_timed).then_some(atoms.len())
    }

    fn open_cases(&self) -> impl Iterator<Item = CaseRef> {
        self.cases.numbers().map(CaseRef).filter(|&case| self.cases.verdict(case) == Verdict::Open)
    }

    fn each_open_atom(&self, mut visit: impl FnMut(CaseRef, AtomKey)) {
        for case in self.open_cases() {
            self.cases.get(case).residual.each_atom(&mut |atom, _| visit(case, atom));
        }
    }
}

impl CaseGains<'_> {
    /// The ranking of the questions about some atoms. Its `CaseRef`s are positions in `cases`.
    fn rank_only(&self, cases: &[CaseRef], takes: impl Fn(AtomKey) -> bool) -> QuestionRanking {
        let mut ranking = QuestionRanking::for_cases(cases.len(), self.context);
        for (place, &case) in (0..).zip(cases) {
            let gains: Gains = self.of(case);
            ranking.restate(CaseRef(place), gains.into_iter().filter(|gain| takes(gain.atom)));
        }
        ranking.rank(self.store);
        ranking
    }
}

fn push_once(cases: &mut Vec<CaseRef>, case: CaseRef) {
    if cases.last() != Some(&case) {
        cases.push(case);
    }
}
