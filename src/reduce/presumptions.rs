//! The answers that overturn a `presumed(…)` or a `known(…)`.
//!
//! `presumed(a)` is true until an auditor answers no to `a`. So a case that rests on it is satisfied
//! at once, and is not kept. A later no cannot be folded into a case that is not there, so the
//! engine holds such answers, and the rule is reduced again. This time `a` stays in the residual as
//! an ordinary literal, and is folded and explained like any other answer.
//!
//! `known(a)` is the mirror image: false until a yes. For an objective `a` that yes acts as a row,
//! so nothing is needed here.

use std::collections::{BTreeMap, BTreeSet};

use super::lookback::{Lookback, TimeReach};
use super::{Answered, Answers, AtomKey, Segment};
use crate::logic::{Period, PredicateId, Time, Vocabulary};
use crate::policy::Rule;

/// A predicate whose unanswered atoms one rule takes to be true, or to be false.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Presumption {
    predicate: PredicateId,
    truth: bool,
    rule: usize,
    /// How far from the time of a case the rule reads the atom.
    reach: TimeReach,
}

#[derive(Debug, Default)]
pub(crate) struct Presumptions {
    made: BTreeSet<Presumption>,
    /// The answers in force that go against one of them.
    contrary: Answers,
    /// For a no and a yes: whether every atom counts as having that answer.
    doubted: [bool; 2],
}

impl Presumptions {
    /// Those of `rules`, before any answer.
    pub fn of(rules: &[Rule], vocabulary: &Vocabulary) -> Self {
        let mut made = BTreeSet::new();
        for (rule, declared) in rules.iter().enumerate() {
            for (predicate, truth, reach) in Lookback::of(declared, vocabulary, false).presumed {
                made.insert(Presumption { predicate, truth, rule, reach });
            }
        }
        Self { made, ..Self::default() }
    }

    /// Whether some rule presumes the opposite of this answer.
    pub fn is_contrary(&self, predicate: PredicateId, answer: bool) -> bool {
        self.made.iter().any(|it| it.predicate == predicate && it.truth != answer)
    }

    /// Takes in the answers in force about one atom. Returns each rule whose cases may now reduce
    /// differently, with the times of those cases.
    pub fn update(
        &mut self,
        predicate: PredicateId,
        atom: AtomKey,
        answers: &[Segment],
    ) -> Vec<(usize, Period)> {
        let contrary = answers.iter().filter(|it| self.is_contrary(predicate, it.truth));
        let now: Vec<Segment> = contrary.map(|it| Segment { entry: 0, ..*it }).collect();
        let before = self.contrary.segments(atom);
        let changed = (before.iter().filter(|it| !now.contains(it)))
            .chain(now.iter().filter(|it| !before.contains(it)));
        let Some(period) = changed.map(|it| it.period).reduce(Period::hull) else {
            return Vec::new();
        };
        self.contrary.replace(atom, now);
        let made = self.made.iter().filter(|it| it.predicate == predicate);
        let mut suspects = BTreeMap::new();
        for it in made {
            let times = it.reach.cases_seeing(period);
            let hull = suspects.entry(it.rule).or_insert(times);
            *hull = hull.hull(times);
        }
        suspects.into_iter().collect()
    }

    pub(super) fn doubt_all(&mut self, answer: bool) {
        self.doubted[usize::from(answer)] = true;
    }

    pub(super) fn doubts_all(&self, answer: bool) -> bool {
        self.doubted[usize::from(answer)]
    }

    pub(super) fn is_unchallenged(&self) -> bool {
        self.contrary.is_empty()
    }

    pub(super) fn has_answer(&self, atom: AtomKey) -> bool {
        self.contrary.mentions(atom)
    }

    /// The contrary answer that is in force at `time`.
    pub(super) fn answer(&self, atom: AtomKey, time: Time) -> Option<bool> {
        self.contrary.at(atom, time).map(|it| it.truth)
    }
}
