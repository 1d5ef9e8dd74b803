//! What a policy's rules do with each predicate, which tells what its source must provide.

use std::collections::{BTreeMap, BTreeSet};

use crate::logic::{Kind, Term, Value, Var, Visitor};
use crate::policy::{Checked, TermUses};

/// A predicate's name, and the position of one of its arguments.
pub(super) type Place = (String, usize);

#[derive(Default)]
pub(super) struct Usage {
    /// The arguments that share a variable in some rule or are compared, so that their values must be spelled alike.
    joins: BTreeMap<Place, BTreeSet<Place>>,
    constants: BTreeMap<Place, BTreeSet<String>>,
    /// The arguments that a rule compares with the empty text.
    blank_tests: BTreeSet<Place>,
    /// The Events whose rows are the cases of some rule.
    triggers: BTreeSet<String>,
}

impl Usage {
    pub fn of(checked: &Checked) -> Self {
        let vocabulary = &checked.policy.vocabulary;
        let constants = checked.constants().into_iter();
        let constants =
            constants.map(|((id, at), values)| ((vocabulary[id].name.clone(), at), values));
        let mut usage = Self { constants: constants.collect(), ..Self::default() };
        for rule in &checked.policy.rules {
            let mut cases = TermUses::default();
            cases.restriction(&rule.translation.restriction);
            let predicates = cases.arguments.iter().map(|((id, _), _)| &vocabulary[*id]);
            usage
                .triggers
                .extend(predicates.filter(|it| it.kind == Kind::Event).map(|it| it.name.clone()));
            let mut places: BTreeMap<Var, Vec<Place>> = BTreeMap::new();
            let uses = TermUses::of(rule);
            for ((id, at), term) in uses.arguments {
                let predicate = &vocabulary[id];
                if let Term::Var(var) = term
                    && predicate.kind.is_objective()
                    && predicate.args[at].ty.is_symbolic()
                {
                    places.entry(*var).or_default().push((predicate.name.clone(), at));
                }
            }
            let mut groups: Vec<Vec<Place>> = places.values().cloned().collect();
            let places_of = |var: &Var| places.get(var).map_or(&[][..], Vec::as_slice);
            for (var, term) in uses.equalities {
                match term {
                    Term::Const(Value::Text(text)) if text.is_empty() => {
                        usage.blank_tests.extend(places_of(&var).iter().cloned());
                    }
                    // In `opens(user, patient) and user != patient`, the two are seldom equal.
                    Term::Var(other)
                        if !are_in_one_event(places_of(&var), places_of(other), &usage) =>
                    {
                        groups.push([places_of(&var), places_of(other)].concat());
                    }
                    _ => {}
                }
            }
            for places in &groups {
                for place in places {
                    let others = places.iter().filter(|other| other.0 != place.0).cloned();
                    usage.joins.entry(place.clone()).or_default().extend(others);
                }
            }
        }
        usage
    }

    pub fn joined_with(&self, predicate: &str, argument: usize) -> impl Iterator<Item = &Place> {
        self.joins.get(&(predicate.into(), argument)).into_iter().flatten()
    }

    /// All the arguments that are joined with this one, directly or through others, and itself.
    pub fn class_of(&self, predicate: &str, argument: usize) -> BTreeSet<Place> {
        let mut class = BTreeSet::new();
        let mut next = vec![(predicate.to_owned(), argument)];
        while let Some(place) = next.pop() {
            if class.insert(place.clone()) {
                next.extend(self.joined_with(&place.0, place.1).cloned());
            }
        }
        class
    }

    /// The values that the rules look for in an argument.
    pub fn constants(&self, predicate: &str, argument: usize) -> impl Iterator<Item = &String> {
        let values = self.constants.get(&(predicate.into(), argument));
        values.into_iter().flatten().filter(|value| !value.is_empty())
    }

    /// Whether a rule looks for `text` in an argument, so that it must not be taken for no value.
    pub fn looks_for(&self, predicate: &str, argument: usize, text: &str) -> bool {
        text.is_empty() && self.blank_tests.contains(&(predicate.into(), argument))
            || self.constants(predicate, argument).any(|it| it == text)
    }

    pub fn is_trigger(&self, predicate: &str) -> bool {
        self.triggers.contains(predicate)
    }
}

fn are_in_one_event(one: &[Place], other: &[Place], usage: &Usage) -> bool {
    one.iter().any(|a| usage.is_trigger(&a.0) && other.iter().any(|b| a.0 == b.0 && a.1 != b.1))
}
