//! The atoms that a rule looks up, and where the values that it looks them up by come from.
//!
//! In `send(s, r, m) and tagged(m, q, t)`, only a message that was sent is looked up in `tagged`.
//! So a new `tagged` row about any other message touches no case.

use serde::{Deserialize, Serialize};

use crate::logic::{
    Atom, Direction, Formula, PredicateId, Reach, Restriction, Search, Temporal, Term, Visitor,
    Vocabulary,
};
use crate::policy::Rule;

/// One argument of a predicate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Column {
    pub predicate: PredicateId,
    pub position: usize,
}

/// One occurrence of an atom in a rule.
#[derive(Debug)]
pub(crate) struct Lookup<'a> {
    pub atom: &'a Atom,
    /// Whether it is among the conditions that hold at the case's own time.
    pub makes_case: bool,
    /// The joins that lead to this atom: an argument's position, and the column that supplies its
    /// value. A row can matter only if each such argument has a value that occurs in its column.
    pub joins: Vec<(usize, Column)>,
}

/// `incomplete` tells for each predicate whether its source may lack rows.
pub(crate) fn lookups<'a>(
    rule: &'a Rule,
    vocabulary: &Vocabulary,
    incomplete: &[bool],
) -> Vec<Lookup<'a>> {
    let translation = &rule.translation;
    let mut finder =
        LookupFinder { vocabulary, incomplete, matched: Vec::new(), found: Vec::new() };
    finder.restriction(&translation.restriction);
    for lookup in &mut finder.found {
        lookup.makes_case = lookup.atom.time == translation.time;
    }
    finder.body(&translation.restriction, &translation.body);
    finder.found
}

struct LookupFinder<'a, 'v> {
    vocabulary: &'v Vocabulary,
    incomplete: &'v [bool],
    /// The atoms that must have matched a row for evaluation to reach the part being visited.
    matched: Vec<&'a Atom>,
    found: Vec<Lookup<'a>>,
}

impl<'a> LookupFinder<'a, '_> {
    /// The atoms of complete sources without which `restriction` cannot hold.
    fn required(&self, restriction: &'a Restriction) -> Vec<&'a Atom> {
        match restriction {
            Restriction::Atom(atom) if !self.incomplete[atom.predicate.index()] => vec![atom],
            Restriction::All(parts) => parts.iter().flat_map(|part| self.required(part)).collect(),
            Restriction::Exists { inner, .. } | Restriction::Once { inner, .. } => {
                self.required(inner)
            }
            _ => Vec::new(),
        }
    }

    /// Whether evaluating it can end in a wait for missing rows. Which waits arise depends on the
    /// order of its conjuncts, so then no conjunct can be assumed to filter the values of another.
    fn may_wait(&self, restriction: &Restriction) -> bool {
        match restriction {
            Restriction::Atom(atom) => self.incomplete[atom.predicate.index()],
            Restriction::Compare(_) => false,
            Restriction::In(_) | Restriction::Aggregate { .. } | Restriction::Call(_) => true,
            Restriction::All(parts) | Restriction::Any(parts) => {
                parts.iter().any(|part| self.may_wait(part))
            }
            Restriction::Exists { inner, .. } => self.may_wait(inner),
            Restriction::Once { window, inner, .. } => {
                window.direction == Direction::Future
                    || !inner.requires_event(window.time, self.vocabulary)
                    || self.may_wait(inner)
            }
        }
    }

    /// Visits a part of a restriction. With `filters`, conjuncts limit each other's lookups.
    fn conjunct(&mut self, restriction: &'a Restriction, filters: bool) {
        match restriction {
            Restriction::Atom(atom) => self.atom(atom),
            Restriction::Compare(_) | Restriction::In(_) => {}
            Restriction::Aggregate { aggregate, .. } => self.search(&aggregate.search),
            Restriction::Call(call) => self.call(call),
            Restriction::Any(parts) => parts.iter().for_each(|part| self.conjunct(part, filters)),
            Restriction::Exists { inner, .. } | Restriction::Once { inner, .. } => {
                self.conjunct(inner, filters);
            }
            Restriction::All(parts) => {
                let outer = self.matched.len();
                let required = if filters { self.required(restriction) } else { Vec::new() };
                self.matched.extend(required.iter().filter(|atom| atom.time.is_some()));
                // A Fact filters only the conjuncts after it. Otherwise two new Facts that join
                // would each be dismissed because the other's value is not among the old keys.
                for part in parts {
                    self.conjunct(part, filters);
                    let facts = self.required(part).into_iter().filter(|it| it.time.is_none());
                    self.matched.extend(facts.filter(|_| filters));
                }
                self.matched.truncate(outer);
            }
        }
    }

    fn body(&mut self, restriction: &'a Restriction, body: &'a Formula) {
        let outer = self.matched.len();
        if !self.may_wait(restriction) {
            self.matched.extend(self.required(restriction));
        }
        self.formula(body);
        self.matched.truncate(outer);
    }
}

impl<'a> Visitor<'a> for LookupFinder<'a, '_> {
    fn atom(&mut self, atom: &'a Atom) {
        let mut joins = Vec::new();
        for (place, arg) in atom.args.iter().enumerate().filter(|it| matches!(it.1, Term::Var(_))) {
            for held in &self.matched {
                let same = held.args.iter().position(|other| other == arg);
                joins.extend(
                    same.map(|position| (place, Column { predicate: held.predicate, position })),
                );
            }
        }
        self.found.push(Lookup { atom, makes_case: false, joins });
    }

    fn restriction(&mut self, restriction: &'a Restriction) {
        self.conjunct(restriction, !self.may_wait(restriction));
    }

    fn search(&mut self, search: &'a Search) {
        self.restriction(&search.restriction);
        self.body(&search.restriction, &search.body);
    }

    /// `required` is left out, since it only repeats atoms of the body.
    fn temporal(&mut self, temporal: &'a Temporal) {
        self.formula(&temporal.body);
        if let Reach::Unbroken(breaks) = &temporal.reach {
            breaks.iter().for_each(|search| self.formula(&search.body));
        }
    }
}
