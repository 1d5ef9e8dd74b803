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
use crate::log::Structure;
use crate::policy::Policy;

/// `structure` must hold the whole log, since these speak of what it lacks.
pub(super) fn warnings(policy: &Policy, structure: &Structure) -> Vec<String> {
    let uses = Uses::of(policy, structure);
    let take = |slot| (slot, Sample::take(slot, &policy.vocabulary, structure));
    let samples: Samples<'_> = uses.slots().into_par_iter().map(take).collect();
    [constants::warnings(&uses, &samples), joins::warnings(&uses, &samples)].concat()
}
