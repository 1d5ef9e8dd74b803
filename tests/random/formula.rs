//! The policy language as a tree.

use super::calculations::Calculation;
use super::clock::Duration;
use super::vocabulary::{Predicate, Sort, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Var {
    pub id: u32,
    pub sort: Sort,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Term {
    Var(Var),
    Const(Value),
    /// `_`
    Any,
    Apply(&'static str, Vec<Term>),
    /// A time plus a duration, or an integer plus one without a unit.
    Plus(Box<Term>, Duration),
    Hour(Box<Term>),
    Weekday(Box<Term>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Past,
    Future,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    pub direction: Direction,
    pub from: Duration,
    pub to: Option<Duration>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Statistic {
    Count,
    Sum,
    Min,
    Max,
    Avg,
    Median,
    Stddev,
}

/// Ways to write the comparison of an aggregate `a` with a limit `n`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    Plain,
    /// `1 - 2 * n > 1 - 2 * a`, for `a > n`.
    Arithmetic,
    /// `exists v. v = a and v > n`.
    Bound,
}

/// The forms that decide an atom by what is on record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnRecord {
    Known,
    Presumed,
    /// Of its atom, only the predicate counts.
    Incomplete,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Formula {
    Const(bool),
    Atom(&'static Predicate, Vec<Term>),
    Compare(Term, Relation, Term),
    Calculation(&'static Calculation, Vec<Term>),
    OnRecord(OnRecord, &'static Predicate, Vec<Term>),
    In(Var, Term, Term),
    /// `later - earlier` compared with an exact duration.
    Elapsed(Var, Var, Relation, Duration),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Forall(Vec<Var>, Box<Formula>),
    Exists(Vec<Var>, Box<Formula>),
    Count(Vec<Var>, Box<Formula>, Relation, Term),
    /// A statistic of the first variable, over the instances of all, compared with an int.
    Aggregate(Statistic, Spelling, Vec<Var>, Box<Formula>, Relation, Term),
    /// A definition with these parameters and this body, applied to arguments.
    Recursive(Vec<Var>, Box<Formula>, Vec<Term>),
    /// A use of the nearest `Recursive` around it.
    Recur(Vec<Term>),
    /// Means what it holds. It marks a conjunct that binds a variable without being a restriction.
    Binder(Box<Formula>),
    Freeze(Var, Box<Formula>),
    /// `once` or `eventually`.
    Sometime(Window, Box<Formula>),
    /// `historically` or `always`.
    Throughout(Window, Box<Formula>),
    /// `previous` or `next`.
    Adjacent(Window, Box<Formula>),
    /// `keep since goal` or `keep until goal`.
    Until(Window, Box<Formula>, Box<Formula>),
    /// Means what it holds, but is written as a definition over its free variables.
    Defined(Box<Formula>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    /// `holds: Eventually` rather than `Always`.
    pub eventually: bool,
    pub formula: Formula,
}

impl Relation {
    pub const ALL: [Self; 6] = [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge];

    pub fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    pub fn holds<T: Ord>(self, left: T, right: T) -> bool {
        match self {
            Self::Eq => left == right,
            Self::Ne => left != right,
            Self::Lt => left < right,
            Self::Le => left <= right,
            Self::Gt => left > right,
            Self::Ge => left >= right,
        }
    }
}

impl Window {
    pub fn unbounded(direction: Direction) -> Self {
        Self { direction, from: Duration::ZERO, to: None }
    }
}

impl Term {
    fn vars(&self) -> Vec<Var> {
        match self {
            Self::Var(var) => vec![*var],
            Self::Const(_) | Self::Any => Vec::new(),
            Self::Apply(_, args) => args.iter().flat_map(Self::vars).collect(),
            Self::Plus(term, _) | Self::Hour(term) | Self::Weekday(term) => term.vars(),
        }
    }
}

/// The operands of a formula, borrowed as the formula is.
macro_rules! operands {
    ($formula:expr) => {
        match $formula {
            Self::Const(_) | Self::Atom(..) | Self::Compare(..) => Vec::new(),
            Self::In(..) | Self::Elapsed(..) | Self::Recur(_) => Vec::new(),
            Self::Calculation(..) | Self::OnRecord(..) => Vec::new(),
            Self::And(all) | Self::Or(all) => all.into_iter().collect(),
            Self::Implies(left, right) | Self::Until(_, left, right) => vec![left, right],
            Self::Not(body)
            | Self::Forall(_, body)
            | Self::Exists(_, body)
            | Self::Count(_, body, ..)
            | Self::Aggregate(_, _, _, body, ..)
            | Self::Recursive(_, body, _)
            | Self::Binder(body)
            | Self::Freeze(_, body)
            | Self::Sometime(_, body)
            | Self::Throughout(_, body)
            | Self::Adjacent(_, body)
            | Self::Defined(body) => vec![body],
        }
    };
}

impl Formula {
    pub fn negated(self) -> Self {
        Self::Not(self.into())
    }

    pub fn implies(self, conclusion: Self) -> Self {
        Self::Implies(self.into(), conclusion.into())
    }

    pub fn operands(&self) -> Vec<&Self> {
        operands!(self)
    }

    pub fn operands_mut(&mut self) -> Vec<&mut Self> {
        operands!(self)
    }

    /// This formula and all within it, outermost first.
    pub fn parts(&self) -> Vec<&Self> {
        std::iter::once(self).chain(self.operands().into_iter().flat_map(Self::parts)).collect()
    }

    /// Whether it has a `Recur` with no `Recursive` around it.
    pub fn recurs(&self) -> bool {
        match self {
            Self::Recur(_) => true,
            Self::Recursive(..) => false,
            _ => self.operands().into_iter().any(Self::recurs),
        }
    }

    pub fn reads(&self, predicate: &Predicate) -> bool {
        self.parts().iter().any(
            |part| matches!(part, Self::Atom(read, _) | Self::OnRecord(_, read, _) if *read == predicate),
        )
    }

    pub fn free_vars(&self) -> Vec<Var> {
        let mut vars: Vec<Var> = self.operands().into_iter().flat_map(Self::free_vars).collect();
        match self {
            Self::Atom(_, args) | Self::Calculation(_, args) | Self::OnRecord(_, _, args) => {
                vars.extend(args.iter().flat_map(Term::vars))
            }
            Self::Compare(left, _, right) => vars.extend([left.vars(), right.vars()].concat()),
            Self::In(var, from, to) => vars.extend([vec![*var], from.vars(), to.vars()].concat()),
            Self::Elapsed(later, earlier, ..) => vars.extend([later, earlier]),
            Self::Forall(bound, _) | Self::Exists(bound, _) => vars.retain(|v| !bound.contains(v)),
            Self::Freeze(bound, _) => vars.retain(|var| var != bound),
            Self::Recursive(.., args) | Self::Recur(args) => {
                vars = args.iter().flat_map(Term::vars).collect();
            }
            Self::Count(bound, _, _, limit) | Self::Aggregate(_, _, bound, _, _, limit) => {
                vars.retain(|var| !bound.contains(var));
                vars.extend(limit.vars());
            }
            _ => {}
        }
        vars.sort_by_key(|var| var.id);
        vars.dedup();
        vars
    }

    /// The word or sign of its outermost operator.
    pub fn operator(&self) -> &'static str {
        let by = |window: &Window, names: [&'static str; 2]| names[window.direction as usize];
        match self {
            Self::Const(true) => "true",
            Self::Const(false) => "false",
            Self::Atom(predicate, _) => predicate.name,
            Self::Compare(_, relation, _) => relation.symbol(),
            Self::Calculation(..) => "function",
            Self::OnRecord(form, ..) => ["known", "presumed", "incomplete"][*form as usize],
            Self::In(..) => "in",
            Self::Elapsed(..) => "-",
            Self::Not(_) => "not",
            Self::And(_) => "and",
            Self::Or(_) => "or",
            Self::Implies(..) => "->",
            Self::Forall(..) => "forall",
            Self::Exists(..) => "exists",
            Self::Count(..) => "count",
            Self::Aggregate(statistic, ..) => {
                ["count", "sum", "min", "max", "avg", "median", "stddev"][*statistic as usize]
            }
            Self::Recursive(..) | Self::Recur(_) => "recursion",
            Self::Binder(_) => "binder",
            Self::Freeze(..) => "freeze",
            Self::Sometime(window, _) => by(window, ["once", "eventually"]),
            Self::Throughout(window, _) => by(window, ["historically", "always"]),
            Self::Adjacent(window, _) => by(window, ["previous", "next"]),
            Self::Until(window, ..) => by(window, ["since", "until"]),
            Self::Defined(_) => "definition",
        }
    }
}
