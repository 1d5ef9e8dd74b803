//! The outer logic after type checking: names resolved, definitions expanded, `_` made explicit.

use std::sync::Arc;

use super::Span;
use crate::logic::{
    Comparison, Direction, Interval, Label, Membership, PredicateId, Reading, Relop, Statistic,
    Term, Type, Var, Variable,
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
    /// An atom, a comparison or the like, whose terms mention the results of `aggregates`.
    Let {
        aggregates: Vec<TypedAggregate>,
        body: Box<Expr>,
    },
    /// A use of one of the rule's recursive definitions.
    Call {
        definition: usize,
        args: Vec<Term>,
        span: Span,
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
    /// The recursive definitions that it uses. The others are expanded.
    pub definitions: Vec<TypedDefinition>,
    /// Each with the place of its binder.
    pub variables: Vec<(Variable, Span)>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TypedAggregate {
    pub statistic: Statistic,
    pub value: Term,
    /// The type of `value`.
    pub ty: Type,
    pub vars: Vec<Var>,
    /// Whether `*` is among the variables.
    pub each_row: bool,
    pub body: Expr,
    pub result: Var,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TypedDefinition {
    pub label: Arc<Label>,
    pub params: Vec<Var>,
    pub body: Expr,
}

impl Expr {
    /// The formulas directly inside it.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Self> {
        let aggregates =
            if let Self::Let { aggregates, .. } = self { &aggregates[..] } else { &[] };
        let (first, rest): (Option<&Self>, &[Self]) = match self {
            Self::Const(_)
            | Self::Atom { .. }
            | Self::Compare(_)
            | Self::In(_)
            | Self::Call { .. } => (None, &[]),
            Self::And(parts) | Self::Or(parts) => (None, parts),
            Self::Implies(left, right) | Self::Until { keep: left, goal: right, .. } => {
                (Some(left), std::slice::from_ref(right))
            }
            Self::Not(body)
            | Self::Forall(_, body)
            | Self::Exists(_, body)
            | Self::Freeze(_, body)
            | Self::Sometime(.., body)
            | Self::Throughout(.., body)
            | Self::Adjacent(.., body)
            | Self::Let { body, .. }
            | Self::Named { body, .. } => (Some(body), &[]),
        };
        aggregates.iter().map(|aggregate| &aggregate.body).chain(first).chain(rest)
    }

    /// Itself, and all formulas inside it.
    pub(super) fn descendants(&self) -> Vec<&Self> {
        let mut all = vec![self];
        let mut next = 0;
        while let Some(&expr) = all.get(next) {
            all.extend(expr.parts());
            next += 1;
        }
        all
    }

    /// The terms that it evaluates itself.
    pub(super) fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Atom { args, .. } | Self::Call { args, .. } => args.iter().collect(),
            Self::Compare(comparison) => vec![&comparison.left, &comparison.right],
            Self::In(Membership { time, from, to }) => vec![time, from, to],
            Self::Let { aggregates, .. } => aggregates.iter().map(|it| &it.value).collect(),
            _ => Vec::new(),
        }
    }

    pub(super) fn mentions(&self, var: Var) -> bool {
        self.descendants().into_iter().flat_map(Self::terms).any(|term| term.mentions(var))
    }

    /// Whether `var` stands in it nowhere but in comparisons.
    pub(super) fn only_compares(&self, var: Var) -> bool {
        let others = self.descendants().into_iter().filter(|it| !matches!(it, Self::Compare(_)));
        !others.flat_map(Self::terms).any(|term| term.mentions(var))
    }

    /// If it is an equation: each variable that is one whole side of it, and stands nowhere else.
    pub(super) fn equated(&self) -> impl Iterator<Item = Var> {
        let inner = if let Self::Let { body, .. } = self { body } else { self };
        let sides = match inner {
            Self::Compare(Comparison { op: Relop::Eq, left, right, .. }) => vec![left, right],
            _ => Vec::new(),
        };
        let vars = sides.into_iter().filter_map(|side| match side {
            Term::Var(var) => Some(*var),
            _ => None,
        });
        let is_result = move |var: Var| match self {
            Self::Let { aggregates, .. } => aggregates.iter().any(|it| it.result == var),
            _ => false,
        };
        vars.filter(move |&var| !is_result(var)).filter(|&var| {
            let terms = self.descendants().into_iter().flat_map(Self::terms);
            terms.filter(|term| term.mentions(var)).count() == 1
        })
    }
}
