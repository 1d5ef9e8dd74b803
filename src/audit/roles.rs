//! Which of a rule's variables is the person who acted, and which the person affected.
//!
//! A policy does not declare this, so it is read from the names of the variables and arguments.
//! Where the names say nothing, an Event such as `opens(a, b)` is taken as "a did it to b". Roles
//! only order questions and group incidents. They never decide a verdict.

use super::{Audit, CaseRecord};
use crate::logic::{Atom, Cell, Clock, Kind, PredicateId, Term, Vocabulary};
use crate::policy::Rule;

const ACTORS: [&str; 12] = [
    "user", "staff", "employee", "actor", "sender", "agent", "clerk", "officer", "operator",
    "worker", "login", "viewer",
];
const AFFECTED: [&str; 10] = [
    "patient",
    "subject",
    "customer",
    "consumer",
    "individual",
    "client",
    "student",
    "citizen",
    "taxpayer",
    "resident",
];
/// Names of things that cannot act, although they often come first in an Event.
const RECORDS: [&str; 7] = ["ticket", "request", "breach", "incident", "document", "message", "id"];

fn has_word(name: &str, words: &[&str]) -> bool {
    name.to_lowercase().trim_end_matches("_id").split('_').any(|word| words.contains(&word))
}

pub(super) fn names_an_actor(name: &str) -> bool {
    has_word(name, &ACTORS)
}

/// Indexes into a case's values.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Roles {
    pub actor: Option<usize>,
    pub affected: Option<usize>,
    /// The Event that makes the case, if it names both, with their positions among its arguments.
    pub event: Option<(PredicateId, usize, usize)>,
}

impl Roles {
    pub fn of(rule: &Rule, vocabulary: &Vocabulary) -> Self {
        let translation = &rule.translation;
        let vars = &translation.vars;
        let is_now = |atom: &&Atom| {
            atom.time == translation.time && vocabulary[atom.predicate].kind == Kind::Event
        };
        let event = translation.restriction.atoms().into_iter().find(is_now);
        let position =
            |value: usize| event?.args.iter().position(|arg| *arg == Term::Var(vars[value]));
        let is_named = |value: usize, names: &[&str]| {
            let argument = event.zip(position(value));
            let argument = argument.map(|(atom, at)| &vocabulary[atom.predicate].args[at].name);
            let variable = &translation.variables[vars[value].index()].name;
            let mut spellings = argument.into_iter().chain([variable]);
            spellings.any(|name| has_word(name, names))
        };
        let named = |names: &[&str]| (0..vars.len()).find(|&value| is_named(value, names));
        let at = |wanted: usize| (0..vars.len()).find(|&value| position(value) == Some(wanted));

        let affected = named(&AFFECTED);
        let first = || at(0).filter(|&value| !is_named(value, &RECORDS));
        let actor = named(&ACTORS).or_else(first).filter(|&actor| Some(actor) != affected);
        let beside_actor = || {
            let arity = event?.args.len();
            let mut others = (0..arity).filter_map(at).filter(|&value| Some(value) != actor);
            actor.and(others.find(|&value| !is_named(value, &RECORDS)))
        };
        let affected = affected.or_else(beside_actor);
        let both = || Some((event?.predicate, position(actor?)?, position(affected?)?));
        Self { actor, affected, event: both() }
    }

    pub fn actor_of(self, case: &CaseRecord) -> Option<Cell> {
        self.actor.map(|value| case.instance.values[value])
    }

    pub fn affected_of(self, case: &CaseRecord) -> Option<Cell> {
        self.affected.map(|value| case.instance.values[value])
    }
}

impl Audit {
    /// The time within which one person's acts belong together: a day, or one tick.
    pub(super) fn one_day(&self) -> i64 {
        if self.clock() == Clock::Ticks { 1 } else { 24 * 3600 * 1_000_000 }
    }

    /// One for each rule.
    pub(super) fn roles(&self) -> Vec<Roles> {
        self.policy.rules.iter().map(|rule| Roles::of(rule, &self.policy.vocabulary)).collect()
    }
}
