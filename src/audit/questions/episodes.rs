//! Groups the times at which cases ask about one atom into episodes, each of which is one question.
//!
//! With `episode: "1h"`, cases that need `work_reason('Bo', 'Ann')` at 09:00, 09:02, 09:40 and 14:00
//! ask two questions: one for 09:00..09:40, and one for 14:00.
//!
//! An answer to an episode holds for its whole span. So an episode never reaches across a time that
//! an answer, a ruling or the log has already decided: if 09:02 is answered alone, 09:00 and 09:40
//! become separate questions.

use foldhash::HashMap;

use crate::audit::{CaseRef, QuestionRef};
use crate::logic::{Calendar, Duration, Period, PredicateId, TimeSet};
use crate::reduce::{Answered, Answers, AtomKey, EvalContext};

/// One case's need of an atom, at one time or over a span.
#[derive(Debug, Clone, Copy)]
pub(super) struct Moment {
    pub period: Period,
    pub case: CaseRef,
    /// Its position among the case's questions.
    pub position: u32,
    /// How often the case's questions had been replaced. A moment of an earlier version is stale.
    pub version: u32,
    pub gain: [u32; 2],
}

/// All that is asked about one atom.
pub(super) struct AtomEpisodes {
    pub predicate: PredicateId,
    pub moments: Vec<Moment>,
    /// The questions that the moments were last grouped into.
    pub questions: Vec<QuestionRef>,
    pub is_stale: bool,
}

/// Decides where one episode ends and the next begins.
pub(super) struct EpisodeRule {
    calendar: Calendar,
    /// By predicate: the longest pause within an episode, and the times at which its source, if it
    /// has one, leaves atoms unknown.
    predicates: Vec<Option<(Duration, TimeSet)>>,
    /// The rows of the Subjective predicates that have both a source and episodes.
    logged: HashMap<AtomKey, Vec<Period>>,
}

impl EpisodeRule {
    pub fn new(context: EvalContext<'_>) -> Self {
        let mut predicates = Vec::new();
        let mut logged: HashMap<AtomKey, Vec<Period>> = HashMap::default();
        for (id, predicate) in context.vocabulary.iter() {
            let relation = context.structure.relation(id);
            predicates.push(predicate.episode.map(|pause| (pause, relation.incomplete().clone())));
            let layout = relation.layout();
            for row in relation.rows().take_while(|_| predicate.episode.is_some()) {
                let atom = AtomKey::new(&context.structure.symbols, id, &row[..layout.arity]);
                logged.entry(atom).or_default().push(layout.period(row));
            }
        }
        Self { calendar: context.structure.calendar.clone(), predicates, logged }
    }

    pub fn applies_to(&self, predicate: PredicateId) -> bool {
        self.predicates[predicate.index()].is_some()
    }

    /// Takes the first episode off `moments`, which are sorted by time. Returns it with its span.
    pub fn split_first<'m>(
        &self,
        (predicate, atom): (PredicateId, AtomKey),
        moments: &mut &'m mut [Moment],
        answers: &Answers,
    ) -> Option<(Period, &'m mut [Moment])> {
        let mut span = moments.first()?.period;
        let mut taken = 1;
        while let Some(next) = moments.get(taken)
            && self.continues((predicate, atom), span, next.period, answers)
        {
            span = span.hull(next.period);
            taken += 1;
        }
        Some((span, moments.split_off_mut(..taken)?))
    }

    /// Whether `next`, which starts no earlier than `span`, belongs to the same episode.
    pub fn continues(
        &self,
        (predicate, atom): (PredicateId, AtomKey),
        span: Period,
        next: Period,
        answers: &Answers,
    ) -> bool {
        let Some((pause, unknown)) = &self.predicates[predicate.index()] else { return false };
        let between = Period::new(span.last.plus(1), next.first.plus(-1));
        let is_decided = || {
            let mut rows = self.logged.get(&atom).into_iter().flatten();
            !answers.within(atom, between).is_empty()
                || unknown.within(between).next() != Some(between)
                || rows.any(|row| row.overlaps(between))
        };
        next.first <= self.calendar.shift(span.last, *pause)
            && (between.is_empty() || !is_decided())
    }
}
