//! Translates a rule's recursive definitions, and works out which arguments each can bind.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::{Translator, recursion_errors};
use crate::logic::{
    Atom, Call, Depth, Direction, Formula, HasVariables, Listing, Positions, RecursiveDefinition,
    Signature, Term, Var, Visitor, bound_by, can_fail,
};
use crate::policy::typed::{Expr, TypedDefinition};

/// With more arguments than this, only some sets of known arguments are tried.
const FEW_ARGUMENTS: usize = 6;

impl Translator<'_> {
    pub(super) fn call(&self, definition: usize, args: &[Term], now: Var) -> Formula {
        let signature = Arc::clone(&self.signatures[definition]);
        let time = (signature.is_temporal || signature.is_timed).then_some(now);
        let args = args.iter().map(|arg| self.term(arg)).collect();
        Formula::Call { positive: true, call: Call { definition, signature, args, time } }
    }

    /// Must run before the rule itself is translated, since it fills in the signatures.
    pub(super) fn definitions(&mut self) -> Vec<RecursiveDefinition> {
        let typed = &self.rule.definitions;
        let reached: Vec<BTreeSet<usize>> =
            (0..typed.len()).map(|it| reachable(typed, it)).collect();
        let group = |place: usize| {
            let together = reached[place].iter().find(|&&other| reached[other].contains(&place));
            together.copied().unwrap_or(place)
        };
        let groups: Vec<usize> = (0..typed.len()).map(group).collect();
        self.errors.extend(recursion_errors::check(self.rule, &groups, self.vocabulary));
        let times: Vec<Var> = typed.iter().map(|_| self.time_variable()).collect();
        let signature = |(place, reached): (usize, &BTreeSet<usize>)| {
            let mut signature =
                Signature { modes: modes(typed[place].params.len()), ..Signature::default() };
            for &other in reached {
                self.describe(&typed[other].body, times[other], &mut signature);
            }
            Arc::new(signature)
        };
        self.signatures = reached.iter().enumerate().map(signature).collect();
        let variables = self.variables.len();
        let errors = self.errors.len();
        // Every mode is assumed at first. A round that changes anything removes one, so the loop ends.
        loop {
            let mut changed = false;
            let mut definitions = Vec::new();
            for (place, definition) in typed.iter().enumerate() {
                let translated = self.definition(definition, place, times[place], groups[place]);
                let Listing { params, time, restriction } = &translated.listing;
                let lists = |mode: &Positions| {
                    let known = params.iter().enumerate().filter(|(at, _)| mode >> at & 1 == 1);
                    let known = known.map(|(_, &param)| param).chain(*time).collect();
                    let bound = bound_by(restriction, &known, self.vocabulary);
                    params.iter().all(|param| bound.contains(param))
                };
                if !self.signatures[place].modes.iter().all(lists) {
                    Arc::make_mut(&mut self.signatures[place]).modes.retain(lists);
                    changed = true;
                }
                definitions.push(translated);
            }
            if !changed || self.is_overgrown() {
                return definitions;
            }
            self.variables.truncate(variables);
            self.errors.truncate(errors);
            self.aliases.clear();
            self.inlined.clear();
            self.copied = 0;
        }
    }

    fn definition(
        &mut self,
        typed: &TypedDefinition,
        place: usize,
        now: Var,
        group: usize,
    ) -> RecursiveDefinition {
        let Signature { is_temporal, is_timed, .. } = *self.signatures[place];
        let time = (is_temporal || is_timed).then_some(now);
        let body = self.formula(&typed.body, now);
        let mut restriction = body.implied(self.vocabulary, Depth::Every);
        let own =
            restriction.variables().1.into_iter().chain(typed.params.iter().copied()).chain(time);
        let copies: HashMap<Var, Var> = own.map(|var| (var, self.copy_of(var))).collect();
        restriction.rename(&|var, _| copies.get(&var).copied().unwrap_or(var));
        let listing = Listing {
            params: typed.params.iter().map(|param| copies[param]).collect(),
            time: time.map(|time| copies[&time]),
            restriction,
        };
        let label = typed.label.clone();
        RecursiveDefinition {
            label,
            group,
            is_temporal,
            params: typed.params.clone(),
            time,
            body,
            listing,
        }
    }

    /// Adds what `expr` reads to `signature`.
    fn describe(&self, expr: &Expr, time: Var, signature: &mut Signature) {
        struct Holidays<'s>(&'s mut Vec<Atom>);
        impl Visitor<'_> for Holidays<'_> {
            fn atom(&mut self, atom: &Atom) {
                self.0.push(atom.clone());
            }
        }
        for part in expr.descendants() {
            for term in part.terms() {
                Holidays(&mut signature.atoms).terms(term);
                signature.can_fail |= can_fail(|visitor| visitor.terms(term));
            }
            match part {
                Expr::Atom { predicate, args, reading } => {
                    let atom = self.atom(*predicate, args, *reading, time);
                    signature.is_timed |= atom.time.is_some();
                    signature.atoms.push(atom);
                }
                Expr::Freeze(..) => signature.is_timed = true,
                Expr::In(_) => {
                    signature.is_temporal = true;
                    signature.looks_ahead = true;
                }
                Expr::Sometime(direction, ..)
                | Expr::Throughout(direction, ..)
                | Expr::Adjacent(direction, ..)
                | Expr::Until { direction, .. } => {
                    signature.is_temporal = true;
                    signature.looks_ahead |= *direction == Direction::Future;
                }
                _ => {}
            }
        }
    }
}

/// The definition at `start`, and those that it uses, directly or not.
fn reachable(definitions: &[TypedDefinition], start: usize) -> BTreeSet<usize> {
    let mut reached = BTreeSet::from([start]);
    let mut pending = vec![start];
    while let Some(place) = pending.pop() {
        for part in definitions[place].body.descendants() {
            if let Expr::Call { definition, .. } = part
                && reached.insert(*definition)
            {
                pending.push(*definition);
            }
        }
    }
    reached
}

/// The sets of known arguments to try: all, or else none, each alone, and all but each.
fn modes(arguments: usize) -> Vec<Positions> {
    if arguments <= FEW_ARGUMENTS {
        return (0..1 << arguments).collect();
    }
    let all: Positions = (1 << arguments) - 1;
    (0..arguments).flat_map(|at| [1 << at, all & !(1 << at)]).chain([0, all]).collect()
}
