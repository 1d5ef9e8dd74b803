//! The answers that overturn a `presumed(…)` or a `known(…)`.
//!
//! `presumed(a)` is true until an auditor answers no to `a`. So a case that rests on it is satisfied
//! at once, and is not kept. A later no cannot be folded into a case that is not there, so the
//! engine holds such answers, and the rule is reduced again. This time `a` stays in the residual as
//! an ordinary literal, and is folded and explained like any other answer.
//!
//! `known(a)` is the mirror image: false until a yes. For an objective `a` that yes acts as a row,
//! so nothing is needed here.

use std::collections::BTreeSet;

use super::{Answered, Answers, AtomKey, Segment};
use crate::logic::{Atom, Period, PredicateId, Reading, Time, Var, Visitor, Vocabulary};
use crate::policy::Rule;

/// A predicate whose unanswered atoms one rule takes to be true, or to be false.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Presumption {
    predicate: PredicateId,
    truth: bool,
    rule: usize,
    /// Whether the rule reads the atom only at the time of the case.
    at_case_time: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Presumptions {
    made: BTreeSet<Presumption>,
    /// The answers in force that go against one of them.
    contrary: Answers,
    /// For a no and a yes: whether every atom counts as having that answer.
    doubted: [bool; 2],
}

struct Finder<'a> {
    vocabulary: &'a Vocabulary,
    rule: usize,
    case_time: Option<Var>,
    found: &'a mut BTreeSet<Presumption>,
}

impl<'a> Visitor<'a> for Finder<'_> {
    fn atom(&mut self, atom: &'a Atom) {
        let truth = match atom.reading {
            Reading::Presumed => true,
            Reading::Known if !self.vocabulary[atom.predicate].kind.is_objective() => false,
            _ => return,
        };
        let at_case_time = atom.time.is_some() && atom.time == self.case_time;
        self.found.insert(Presumption {
            predicate: atom.predicate,
            truth,
            rule: self.rule,
            at_case_time,
        });
    }
}

impl Presumptions {
    /// Those of `rules`, before any answer.
    pub fn of(rules: &[Rule], vocabulary: &Vocabulary) -> Self {
        let mut made = BTreeSet::new();
        for (rule, Rule { translation, .. }) in rules.iter().enumerate() {
            let mut finder =
                Finder { vocabulary, rule, case_time: translation.time, found: &mut made };
            finder.formula(&translation.body);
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
        made.map(|it| (it.rule, if it.at_case_time { period } else { Period::ALWAYS })).collect()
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
