//! The questions that still matter, as front ends ask for them.

mod census;
mod episodes;
pub(super) mod gain;
pub(super) mod ranking;

use std::borrow::Cow;

use rayon::prelude::*;
use smallvec::SmallVec;

use self::gain::{QuestionGain, stakes};
use self::ranking::{Asked, QuestionRanking};
use super::answers::store::AnswerStore;
use super::cases::Search;
use super::{Audit, CaseRef, CaseStore, Question, QuestionRef, RuleStatus, Verdict};
use crate::logic::{Period, Time, TimeSet};
use crate::reduce::{Cause, EvalContext, Residual, Wait};
use crate::stack::with_large_stack;

/// How many cases have their questions found at once, in parallel.
pub(super) const BATCH_CASES: usize = 1 << 14;
/// In a [crowded](CaseStore::is_crowded) audit, a case asks only its first so
/// many. The others follow as those are answered.
const ASKED_WHEN_CROWDED: usize = 8;
/// A case with at most this many questions left is cheap to finish…
const CHEAP_TO_FINISH: usize = 3;
/// …unless another question is expected to settle this many times more.
const WORTH_LEAVING: f64 = 4.0;

type Gains = SmallVec<[QuestionGain; 2]>;

/// Finds the questions of a case. Threads may share it.
pub(super) struct CaseGains<'a> {
    cases: &'a CaseStore,
    rules: &'a [RuleStatus],
    store: &'a AnswerStore,
    context: EvalContext<'a>,
}

impl<'a> CaseGains<'a> {
    fn of(&self, case: CaseRef) -> Gains {
        if self.cases.verdict(case) != Verdict::Open {
            return Gains::new();
        }
        let (rule, residual) = self.folded(case);
        self.in_residual(rule, &residual)
    }

    /// The case's rule, and its residual under the answers in force.
    pub fn folded(&self, case: CaseRef) -> (usize, Cow<'a, Residual>) {
        let (rule, residual) = self.cases.residual(case);
        match self.store.answers() {
            answers if answers.is_empty() => (rule, residual),
            answers => (rule, Cow::Owned(residual.fold(answers, self.context))),
        }
    }

    pub fn in_residual(&self, rule: usize, residual: &Residual) -> Gains {
        let severity = self.rules[rule].severity;
        if !self.cases.is_crowded() {
            return stakes(residual, severity, self.context);
        }
        let rest =
            Residual::wait(Wait { cause: Cause::Missing, source: None, period: Period::NEVER });
        stakes(&residual.leading(&mut { ASKED_WHEN_CROWDED }, &rest), severity, self.context)
    }
}

impl Audit {
    pub(super) fn case_gains(&self) -> CaseGains<'_> {
        CaseGains {
            cases: &self.cases,
            rules: &self.statuses,
            store: &self.store,
            context: self.context(),
        }
    }

    pub(super) fn ranking(&self) -> &QuestionRanking {
        self.ranking.get_or_init(|| {
            let gains = self.case_gains();
            let mut ranking = QuestionRanking::for_cases(self.cases.len(), gains.context);
            if self.cases.is_crowded() {
                ranking.track_askers();
            }
            let end = self.cases.len() as u32;
            for start in (0..end).step_by(BATCH_CASES) {
                let numbers = start..end.min(start.saturating_add(BATCH_CASES as u32));
                let batch: Vec<_> =
                    numbers.into_par_iter().map(|it| gains.of(CaseRef(it))).collect();
                (start..).zip(batch).for_each(|(it, gains)| ranking.restate(CaseRef(it), gains));
            }
            ranking.rank(&self.store);
            ranking
        })
    }

    /// The questions, best first. They are ranked on first use, and then kept up to date cheaply.
    pub fn questions(&self) -> &[QuestionRef] {
        with_large_stack(|| self.ranking().ranked())
    }

    /// Like the first of `questions`, but it stays on `case` while that is cheap to finish.
    pub fn next_question(&self, case: Option<CaseRef>) -> Option<QuestionRef> {
        let ranking = self.ranking();
        let best = *ranking.ranked().first()?;
        let score = |question| ranking.score(question, &self.store);
        let staying = case
            .filter(|&case| ranking.held_by(case).count() <= CHEAP_TO_FINISH)
            .and_then(|case| {
                ranking.held_by(case).rev().max_by(|&a, &b| score(a).total_cmp(&score(b)))
            })
            .filter(|&question| score(question) * WORTH_LEAVING >= score(best));
        Some(staying.unwrap_or(best))
    }

    /// A question, with its id and its wording.
    pub fn question(&self, question: QuestionRef) -> Question {
        self.describe_question(self.ranking().get(question))
    }

    fn describe_question(&self, asked: &Asked) -> Question {
        Question {
            cases: asked.cases as usize,
            ..self.phrases().question(asked.atom, asked.period)
        }
    }

    pub(crate) fn is_asked(&self, question: QuestionRef) -> bool {
        self.ranking().get(question).cases > 0
    }

    /// The question with this id, if it is asked now.
    pub(crate) fn find_question(&self, id: &str) -> Option<QuestionRef> {
        let (_, subject) = self.read_id(id).ok()?;
        self.ranking().find(subject.atom, subject.period)
    }

    /// The question with this id, else one on the same atom whose times overlap it.
    pub(crate) fn question_covering(&self, id: &str) -> Option<QuestionRef> {
        let (ranking, (_, subject)) = (self.ranking(), self.read_id(id).ok()?);
        ranking.find(subject.atom, subject.period).or_else(|| {
            let mut held =
                self.holding(subject.atom, subject.period).flat_map(|case| ranking.held_by(case));
            held.find(|&q| {
                ranking.get(q).atom == subject.atom
                    && ranking.get(q).period.overlaps(subject.period)
            })
        })
    }

    /// The questions, best first, whose text or id has each of the words, in any letter case.
    pub(crate) fn search_questions(&self, words: &str) -> Vec<QuestionRef> {
        let ranking = self.ranking();
        let search = Search::new(words);
        let wording = self.phrases();
        let mut texts = self.question_texts.borrow_mut();
        let new = ranking.asked()[texts.len()..].par_iter().map(|asked| {
            let Question { text, id, .. } = wording.question(asked.atom, asked.period);
            format!("{text}\n{id}").to_lowercase()
        });
        texts.par_extend(new);
        let texts = &texts[..];
        ranking
            .ranked()
            .par_iter()
            .copied()
            .filter(|q| search.matches(&texts[q.0 as usize]))
            .collect()
    }

    /// The cases that hold the question, in order.
    pub fn cases_of(&self, question: QuestionRef) -> Vec<CaseRef> {
        let ranking = self.ranking();
        let asked = self.ranking().get(question);
        let holding = || self.holding(asked.atom, asked.period).collect();
        let mut cases = ranking.askers(question).unwrap_or_else(holding);
        cases.dedup();
        cases.retain(|&case| ranking.held_by(case).any(|held| held == question));
        cases
    }

    /// The case's questions, in written order.
    pub fn questions_of(&self, case: CaseRef) -> Vec<QuestionRef> {
        self.ranking().held_by(case).collect()
    }

    /// The time points at which cases need the answer to a span question, in order.
    pub(crate) fn span_points(&self, question: QuestionRef) -> Vec<Time> {
        let moments = self.ranking().moments(question).filter(|&period| period != Period::ALWAYS);
        let needed: TimeSet = moments.collect();
        let points = needed.periods().iter().flat_map(|&it| self.context().points_within(it));
        points.copied().collect()
    }

    /// The same atom over part of a span: from `first` to `last`.
    pub(crate) fn span_part(&self, question: QuestionRef, first: Time, last: Time) -> Question {
        let asked = self.ranking().get(question);
        let period = Period::new(first.min(last), first.max(last));
        Question { cases: asked.cases as usize, ..self.phrases().question(asked.atom, period) }
    }
}
