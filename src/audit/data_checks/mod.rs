//! Warnings about a policy and a log that do not speak the same language.
//!
//! They look at a sample of each large relation, and read all of it only to confirm a warning.

mod constants;
mod joins;
mod sample;
mod uses;

use rayon::prelude::*;

use self::sample::{Sample, Samples};
use self::uses::Uses;
use crate::policy::Policy;
use crate::structure::Structure;

/// `structure` must hold the whole log, since these speak of what it lacks.
pub(super) fn warnings(policy: &Policy, structure: &Structure) -> Vec<String> {
    let uses = Uses::of(policy, structure);
    let samples = samples(&uses, policy, structure);
    [constants::warnings(&uses, &samples), joins::warnings(&uses, &samples)].concat()
}

/// Only the warnings about joined ids, which a part of the log can show as well.
pub(super) fn about_ids(policy: &Policy, structure: &Structure) -> Vec<String> {
    let uses = Uses::of(policy, structure);
    joins::warnings(&uses, &samples(&uses, policy, structure))
}

fn samples<'a>(uses: &'a Uses<'_>, policy: &Policy, structure: &'a Structure) -> Samples<'a> {
    let take = |slot| (slot, Sample::take(slot, &policy.vocabulary, structure));
    uses.slots().into_par_iter().map(take).collect()
}
