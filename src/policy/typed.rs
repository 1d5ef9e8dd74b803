//! The outer logic after type checking: names resolved, definitions expanded, `_` made explicit.

use std::sync::Arc;

use super::Span;
use crate::logic::{
    Comparison, Direction, Interval, Label, Membership, PredicateId, Reading, Relop, Term, Var,
    Variable,
};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Expr {
    Const(bool),
    Atom {
        predicate: PredicateId,
        args: Vec<Term>,
        reading: Reading,
    },
    Compare(Comparison),
    In(Membership),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Implies(Box<Expr>, Box<Expr>),
    Forall(Vec<Var>, Box<Expr>),
    Exists(Vec<Var>, Box<Expr>),
    Freeze(Var, Box<Expr>),
    /// `once` or `eventually`.
    Sometime(Direction, Interval, Box<Expr>),
    /// `historically` or `always`.
    Throughout(Direction, Interval, Box<Expr>),
    /// `previous` or `next`.
    Adjacent(Direction, Interval, Box<Expr>),
    /// `keep since goal` or `keep until goal`.
    Until {
        direction: Direction,
        interval: Interval,
        keep: Box<Expr>,
        goal: Box<Expr>,
    },
    Count {
        vars: Vec<Var>,
        body: Box<Expr>,
        op: Relop,
        bound: Term,
    },
    /// A use of a definition, with `args` already substituted into `body`.
    Named {
        label: Arc<Label>,
        args: Vec<Term>,
        body: Box<Expr>,
    },
}

/// A rule's formula with its variables, indexed by [`Var`].
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TypedRule {
    pub expr: Expr,
    pub span: Span,
    /// Each with the place of its binder.
    pub variables: Vec<(Variable, Span)>,
}
