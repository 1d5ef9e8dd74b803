//! Formula text to a syntax tree, and back.
//!
//! Formulas and terms share one tree, since `p(x)` and `(…)` may be either. The type check tells
//! them apart, so the parser never backtracks.

mod lexer;
mod literal;
mod mistakes;
mod parser;
mod print;
#[cfg(test)]
mod properties;
mod token;

pub(super) use literal::{Literal, Meaning};
pub(super) use parser::parse;
pub(crate) use token::is_reserved;
pub(super) use token::{is_name, miscased_keyword};

use super::Span;
use crate::logic::{Arithmetic, Direction, Relop, Statistic};

#[derive(Debug, Clone)]
pub(super) struct Node {
    pub span: Span,
    pub syntax: Syntax,
    /// The levels of the tree from here down.
    depth: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Syntax {
    Truth(bool),
    Variable(String),
    Wildcard,
    Parameter(String),
    Literal(Literal),
    /// An atom, a use of a definition, a constructor or a function.
    Call(Name, Vec<Node>),
    Tuple(Vec<Node>),
    Negative(Box<Node>),
    Arithmetic(Arithmetic, Box<[Node; 2]>),
    Compare(Relop, Box<[Node; 2]>),
    In(Box<[Node; 3]>),
    /// The value, unless it is a count, and then the formula.
    Aggregate(Box<AggregateHead>, Vec<Node>),
    Not(Box<Node>),
    And(Vec<Node>),
    Or(Vec<Node>),
    Implies(Box<[Node; 2]>),
    /// `freeze` has exactly one name.
    Quantified(Quantifier, Vec<Name>, Box<Node>),
    Temporal(Temporal, Direction, Option<Box<Bounds>>, Box<Node>),
    /// `since` or `until`.
    Until(Direction, Option<Box<Bounds>>, Box<[Node; 2]>),
}

#[derive(Debug, Clone)]
pub(super) struct Name {
    pub span: Span,
    pub text: String,
}

/// An aggregate's function and its list of variables.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct AggregateHead {
    pub statistic: Statistic,
    pub names: Vec<Name>,
    /// Whether the list has a `*`.
    pub each_row: bool,
}

/// An interval as written.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Bounds {
    pub near: Node,
    /// `None` for `*`.
    pub far: Option<Node>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantifier {
    Forall,
    Exists,
    Freeze,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Temporal {
    Sometime,
    Throughout,
    Adjacent,
}

/// How tightly a form binds, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Quantifier,
    Implies,
    Or,
    And,
    Until,
    Prefix,
    Compare,
    Sum,
    Product,
    Tightest,
}

impl Level {
    /// The levels of an arithmetic operator and of its right operand.
    fn of_arithmetic(op: Arithmetic) -> (Self, Self) {
        match op {
            Arithmetic::Multiply | Arithmetic::Divide | Arithmetic::Remainder => {
                (Self::Product, Self::Tightest)
            }
            Arithmetic::Add | Arithmetic::Subtract => (Self::Sum, Self::Product),
        }
    }
}

impl Node {
    pub fn new(span: Span, syntax: Syntax) -> Self {
        let depth = syntax.children().iter().map(|child| child.depth).max().unwrap_or(0) + 1;
        Self { span, syntax, depth }
    }
}

impl Syntax {
    /// The operands, without the bounds of an interval.
    pub fn children(&self) -> &[Node] {
        match self {
            Self::Truth(_)
            | Self::Variable(_)
            | Self::Wildcard
            | Self::Parameter(_)
            | Self::Literal(_) => &[],
            Self::Call(_, parts)
            | Self::Aggregate(_, parts)
            | Self::Tuple(parts)
            | Self::And(parts)
            | Self::Or(parts) => parts,
            Self::Negative(inner)
            | Self::Not(inner)
            | Self::Quantified(.., inner)
            | Self::Temporal(.., inner) => std::slice::from_ref(inner),
            Self::Arithmetic(_, pair)
            | Self::Compare(_, pair)
            | Self::Implies(pair)
            | Self::Until(.., pair) => &pair[..],
            Self::In(three) => &three[..],
        }
    }
}

/// Where a node was written plays no part.
impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.syntax == other.syntax
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}
