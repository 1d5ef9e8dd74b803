//! The atoms that a rule looks up, and where the values that it looks them up by come from.
//!
//! In `send(s, r, m) and tagged(m, q, t)`, only a message that was sent is looked up in `tagged`.
//! So a new `tagged` row about any other message touches no case.

use serde::{Deserialize, Serialize};

use crate::logic::{
    Atom, Formula, PredicateId, Reach, Restriction, Search, Temporal, Term, Visitor, Vocabulary,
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
    /// Positions of the atom's arguments, each with a column. A row can matter only if, at each
    /// of these positions, it has a value that the column has too.
    pub anchors: Vec<(usize, Column)>,
}

/// `incomplete` tells for each predicate whether its source may lack rows.
pub(crate) fn lookups<'a>(
    rule: &'a Rule,
    vocabulary: &Vocabulary,
    incomplete: &[bool],
) -> Vec<Lookup<'a>> {
    let translation = &rule.translation;
    let mut finder = Finder { vocabulary, incomplete, holding: Vec::new(), found: Vec::new() };
    finder.restriction(&translation.restriction);
    for lookup in &mut finder.found {
        lookup.makes_case = lookup.atom.time == translation.time;
    }
    finder.body(&translation.restriction, &translation.body);
    finder.found
}

struct Finder<'a, 'v> {
    vocabulary: &'v Vocabulary,
    incomplete: &'v [bool],
    /// The atoms that have a row in the log wherever the present part of the rule matters.
    holding: Vec<&'a Atom>,
    found: Vec<Lookup<'a>>,
}

impl<'a> Finder<'a, '_> {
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

    /// Whether it can leave a wait behind. Which waits it leaves depends on the order in which its
    /// conjuncts run, so then none of them shields another.
    fn may_wait(&self, restriction: &Restriction) -> bool {
        match restriction {
            Restriction::Atom(atom) => self.incomplete[atom.predicate.index()],
            Restriction::Compare(_) => false,
            Restriction::In(_) => true,
            Restriction::All(parts) | Restriction::Any(parts) => {
                parts.iter().any(|part| self.may_wait(part))
            }
            Restriction::Exists { inner, .. } => self.may_wait(inner),
            Restriction::Once { window, inner } => {
                !inner.requires_event(window.time, self.vocabulary) || self.may_wait(inner)
            }
        }
    }

    fn conjunct(&mut self, restriction: &'a Restriction, shields: bool) {
        match restriction {
            Restriction::Atom(atom) => self.atom(atom),
            Restriction::Compare(_) | Restriction::In(_) => {}
            Restriction::Any(parts) => parts.iter().for_each(|part| self.conjunct(part, shields)),
            Restriction::Exists { inner, .. } | Restriction::Once { inner, .. } => {
                self.conjunct(inner, shields);
            }
            Restriction::All(parts) => {
                let outer = self.holding.len();
                let required = if shields { self.required(restriction) } else { Vec::new() };
                self.holding.extend(required.iter().filter(|atom| atom.time.is_some()));
                // A Fact shields only later ones, or two new Facts would shield each other.
                for part in parts {
                    self.conjunct(part, shields);
                    let facts = self.required(part).into_iter().filter(|it| it.time.is_none());
                    self.holding.extend(facts.filter(|_| shields));
                }
                self.holding.truncate(outer);
            }
        }
    }

    fn body(&mut self, restriction: &'a Restriction, body: &'a Formula) {
        let outer = self.holding.len();
        if !self.may_wait(restriction) {
            self.holding.extend(self.required(restriction));
        }
        self.formula(body);
        self.holding.truncate(outer);
    }
}

impl<'a> Visitor<'a> for Finder<'a, '_> {
    fn atom(&mut self, atom: &'a Atom) {
        let mut anchors = Vec::new();
        for (place, arg) in atom.args.iter().enumerate().filter(|it| matches!(it.1, Term::Var(_))) {
            for held in &self.holding {
                let same = held.args.iter().position(|other| other == arg);
                anchors.extend(
                    same.map(|position| (place, Column { predicate: held.predicate, position })),
                );
            }
        }
        self.found.push(Lookup { atom, makes_case: false, anchors });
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
