//! The paper's translation from the outer logic to the sublogic.

use super::typed::Typed;
use super::{Holds, Span, Translation};
use crate::logic::{Clock, Vocabulary};

/// A variable that nothing binds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct ModeError {
    /// The variable's binder.
    pub span: Span,
    pub message: String,
    pub label: String,
    pub help: String,
}

pub(super) fn translate(
    rule: &Typed,
    holds: Holds,
    clock: Clock,
    vocabulary: &Vocabulary,
) -> Result<Translation, Vec<ModeError>> {
    todo!()
}
