//! What a policy's rules do with each predicate, which tells what its source must provide.

use std::collections::{BTreeMap, BTreeSet};

use crate::logic::{Kind, Term, Var, Visitor};
use crate::policy::{Checked, TermUses};

/// A predicate's name, and the position of one of its arguments.
pub(super) type Place = (String, usize);

#[derive(Default)]
pub(super) struct Usage {
    /// The arguments that share a variable in some rule, so that their values must be spelled alike.
    joins: BTreeMap<Place, BTreeSet<Place>>,
    constants: BTreeMap<Place, BTreeSet<String>>,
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
            for ((id, at), term) in TermUses::of(rule).arguments {
                let predicate = &vocabulary[id];
                if let Term::Var(var) = term
                    && predicate.kind.is_objective()
                    && predicate.args[at].ty.is_symbolic()
                {
                    places.entry(*var).or_default().push((predicate.name.clone(), at));
                }
            }
            for places in places.values() {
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

    pub fn is_trigger(&self, predicate: &str) -> bool {
        self.triggers.contains(predicate)
    }
}
