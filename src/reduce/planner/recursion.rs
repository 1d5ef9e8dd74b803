//! Plans recursive definitions, and the calls that bind variables through them.

use super::Planner;
use crate::logic::{Call, RecursiveDefinition, Restriction, Var, VarSet};
use crate::reduce::plan::{CallPlan, DefinitionPlan, ListCall, ListingPlan};

impl Planner<'_> {
    pub(super) fn definition(&mut self, definition: &RecursiveDefinition) -> DefinitionPlan {
        self.times.extend(definition.time);
        let bound = definition.params.iter().copied().chain(definition.time).collect();
        DefinitionPlan {
            label: definition.label.clone(),
            group: definition.group,
            is_temporal: definition.is_temporal,
            params: definition.params.iter().map(|var| var.index()).collect(),
            time: definition.time.map(Var::index),
            body: self.formula(&definition.body, &bound),
        }
    }

    pub(super) fn call(&mut self, call: &Call) -> CallPlan {
        self.reads.extend(call.time);
        CallPlan {
            definition: call.definition,
            args: call.args.iter().map(|arg| self.expr(arg)).collect(),
            time: call.time.map(Var::index),
        }
    }

    pub(super) fn list_call(
        &mut self,
        call: &Call,
        bound: &mut VarSet,
        later: &mut Vec<Restriction>,
    ) -> ListCall {
        let known: Vec<bool> = call.args.iter().map(|arg| arg.is_ground(bound)).collect();
        let args = |wanted| call.args.iter().zip(&known).filter(move |it| *it.1 == wanted);
        self.reads.extend(call.time);
        self.seeks += 1;
        ListCall {
            site: self.seeks,
            key: args(true).map(|(arg, _)| self.expr(arg)).collect(),
            patterns: self.patterns(args(false).map(|(arg, _)| arg), bound, later),
            time: call.time.map(Var::index),
            listing: self.listing_for(call.definition, &known),
        }
    }

    /// The plan that lists a definition's other arguments from the `known` ones. Each is made once.
    fn listing_for(&mut self, place: usize, known: &[bool]) -> usize {
        let next = self.listings.len();
        let number = *self.listing_numbers.entry((place, known.to_vec())).or_insert(next);
        if number != next {
            return number;
        }
        let definition = &self.definitions[place];
        let listing = &definition.listing;
        let params = |wanted| {
            let params = listing.params.iter().zip(known);
            params.filter(move |it| *it.1 == wanted).map(|(&param, _)| param)
        };
        // Added before its steps are planned, since they may call it.
        self.listings.push(ListingPlan {
            group: definition.group,
            inputs: params(true).map(Var::index).collect(),
            outputs: params(false).map(Var::index).collect(),
            time: listing.time.map(Var::index),
            steps: Vec::new(),
        });
        self.times.extend(listing.time);
        let mut bound = params(true).chain(listing.time).collect();
        let reads = std::mem::take(&mut self.reads);
        self.listings[number].steps =
            self.steps(listing.restriction.conjuncts().to_vec(), &mut bound);
        self.reads = reads;
        number
    }
}
