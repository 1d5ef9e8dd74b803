//! Recursive definitions. Other definitions are expanded where they are used; these are called.

use std::sync::Arc;

use super::{Atom, Formula, Label, Restriction, Term, Var};

/// A set of argument positions, one bit for each.
pub(crate) type Positions = u128;

/// One use of a recursive definition.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Call {
    /// Its place among the rule's recursive definitions.
    pub definition: usize,
    pub signature: Arc<Signature>,
    pub args: Vec<Term>,
    /// `None` if the definition means the same at all times.
    pub time: Option<Var>,
}

/// What an analysis can know of a recursive definition without following its cycle.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Signature {
    /// Every atom that it can read, over the definitions' own variables.
    pub atoms: Vec<Atom>,
    /// Each set of known arguments from which it can list the others.
    pub modes: Vec<Positions>,
    /// Whether it has a term that some values leave undefined.
    pub can_fail: bool,
    /// Whether it reads a time at all.
    pub is_timed: bool,
    /// Whether it reads any time other than its own.
    pub is_temporal: bool,
    pub looks_ahead: bool,
}

/// A definition that means the least fixed point of `body`.
#[derive(Debug, Clone)]
pub(crate) struct RecursiveDefinition {
    pub label: Arc<Label>,
    /// Definitions that use each other share a group.
    pub group: usize,
    pub is_temporal: bool,
    pub params: Vec<Var>,
    pub time: Option<Var>,
    pub body: Formula,
    pub listing: Listing,
}

/// A restriction that holds wherever a definition does, by which a call can bind variables. It has
/// variables of its own, because it may run in the middle of the definition's body.
#[derive(Debug, Clone)]
pub(crate) struct Listing {
    pub params: Vec<Var>,
    pub time: Option<Var>,
    pub restriction: Restriction,
}

impl Call {
    /// Whether it can list its other arguments once those that pass `is_known` have values.
    pub fn can_list(&self, is_known: impl Fn(&Term) -> bool) -> bool {
        let known = self.args.iter().enumerate().filter(|(_, arg)| is_known(arg));
        let known: Positions = known.map(|(position, _)| 1 << position).sum();
        self.signature.modes.iter().any(|mode| mode & !known == 0)
    }
}
