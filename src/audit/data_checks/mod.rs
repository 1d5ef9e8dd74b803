//! Warnings about values that a policy and a log spell differently.
//!
//! A rule that looks for `'doctor'` never matches a log that writes `Doctor`, and a join of `P17`
//! with `p17 ` finds nothing. Either gives wrong verdicts without any error.
//!
//! `uses` finds the *slots* (arguments of predicates) in which rules look for constants or which
//! they join. `sample` collects each slot's distinct values. The other modules compare those,
//! apart from `edges`, which looks at the violations.
//! Only a sample of a large relation is compared; all of it is read only to confirm a warning.

mod constants;
mod damaged_ids;
mod disjoint;
mod edges;
mod joins;
mod sample;
mod state_changes;
mod uses;

use rayon::prelude::*;

use self::sample::{Sample, Samples};
use self::uses::Uses;
use crate::policy::Policy;
use crate::structure::Structure;

/// `structure` must hold the whole log, since some warnings say that a value is absent.
pub(super) fn warnings(policy: &Policy, structure: &Structure) -> Vec<String> {
    let uses = Uses::of(policy, structure);
    let samples = samples(&uses, policy, structure);
    [
        constants::warnings(&uses, &samples),
        joins::warnings(&uses, &samples),
        damaged_ids::warnings(&uses, &samples),
        disjoint::warnings(policy, &uses, &samples),
    ]
    .concat()
}

/// Only the warnings about joined ids, which are also valid for a part of the log.
pub(super) fn about_ids(policy: &Policy, structure: &Structure) -> Vec<String> {
    let uses = Uses::of(policy, structure);
    joins::warnings(&uses, &samples(&uses, policy, structure))
}

fn samples<'a>(uses: &'a Uses<'_>, policy: &Policy, structure: &'a Structure) -> Samples<'a> {
    let take = |slot| (slot, Sample::take(slot, &policy.vocabulary, structure));
    uses.slots().into_par_iter().map(take).collect()
}
