//! The paper's sublogic: no negation, and time as an explicit variable.
//!
//! Only ∃ is spelled out. Its dual, ∀x.(c ⊃ φ), is the same [`Search`] for a counterexample with
//! `positive` unset, so taking a dual never has to enter a quantifier.

use std::sync::Arc;

use super::{Duration, PredicateId, Relop, Term, Type, Var, VarSet};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Formula {
    Const(bool),
    Atom {
        positive: bool,
        atom: Atom,
    },
    Compare(Comparison),
    In {
        positive: bool,
        membership: Membership,
    },
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Exists {
        positive: bool,
        search: Box<Search>,
    },
    Temporal {
        positive: bool,
        temporal: Box<Temporal>,
    },
    Count(Box<Count>),
    /// An expanded definition, kept for explanations. `body` is dual if `positive` is unset.
    Named {
        positive: bool,
        label: Arc<Label>,
        args: Vec<Term>,
        body: Box<Formula>,
    },
}

/// The paper's `c`: an objective formula whose satisfying instances `sat` can list.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Restriction {
    Atom(Atom),
    Compare(Comparison),
    In(Membership),
    All(Vec<Restriction>),
    Any(Vec<Restriction>),
    Exists { vars: Vec<Var>, inner: Box<Restriction> },
    Once { window: Window, inner: Box<Restriction> },
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Atom {
    pub predicate: PredicateId,
    pub args: Vec<Term>,
    /// `None` for a timeless predicate.
    pub time: Option<Var>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Comparison {
    pub op: Relop,
    /// The type of both sides.
    pub ty: Type,
    pub left: Term,
    pub right: Term,
}

/// The paper's `in`: `time` is a time point from `from` to `to`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Membership {
    pub time: Term,
    pub from: Term,
    pub to: Term,
}

/// ∃vars.(restriction ∧ body).
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Search {
    pub vars: Vec<Var>,
    pub restriction: Restriction,
    pub body: Formula,
}

/// ∃τ′.(τ′ in the window ∧ search at τ′ ∧ what `reach` demands of the time points on the way).
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Temporal {
    pub window: Window,
    pub search: Search,
    pub reach: Reach,
}

/// Binds `time` to the time points that lie `interval` away from `now`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Window {
    pub time: Var,
    /// `None` for the whole log.
    pub now: Option<Var>,
    pub direction: Direction,
    pub interval: Interval,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Reach {
    /// `once` and `eventually`.
    Anywhere,
    /// `previous` and `next`: τ′ is the nearest time point other than now.
    Adjacent,
    /// `since` and `until`: none of these searches for a break succeeds from now up to τ′.
    Unbroken(Vec<Temporal>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    Past,
    Future,
}

/// Distances from now, both included.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Interval {
    pub near: Duration,
    /// `None` is unbounded.
    pub far: Option<Duration>,
}

/// The number of distinct instances of the search's variables, compared with a bound.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Count {
    pub search: Search,
    pub op: Relop,
    /// An `Int`.
    pub bound: Term,
}

/// What a definition is called.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Label {
    pub name: String,
    pub params: Vec<String>,
    /// May have `{param}` holes.
    pub title: Option<String>,
    pub cite: Option<String>,
}

impl Formula {
    /// The formula that is true exactly where this one is false.
    pub fn dual(self) -> Self {
        let duals = |parts: Vec<Self>| parts.into_iter().map(Self::dual).collect();
        match self {
            Self::Const(truth) => Self::Const(!truth),
            Self::Atom { positive, atom } => Self::Atom { positive: !positive, atom },
            Self::Compare(comparison) => {
                Self::Compare(Comparison { op: comparison.op.dual(), ..comparison })
            }
            Self::In { positive, membership } => Self::In { positive: !positive, membership },
            Self::All(parts) => Self::Any(duals(parts)),
            Self::Any(parts) => Self::All(duals(parts)),
            Self::Exists { positive, search } => Self::Exists { positive: !positive, search },
            Self::Temporal { positive, temporal } => {
                Self::Temporal { positive: !positive, temporal }
            }
            Self::Count(count) => Self::Count(Box::new(Count { op: count.op.dual(), ..*count })),
            Self::Named { positive, label, args, body } => {
                Self::Named { positive: !positive, label, args, body: Box::new(body.dual()) }
            }
        }
    }

    /// A flat conjunction.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::Const(true) => {}
                Self::All(inner) => flat.extend(inner),
                part => flat.push(part),
            }
        }
        if flat.len() > 1 { Self::All(flat) } else { flat.pop().unwrap_or(Self::Const(true)) }
    }

    /// A flat disjunction.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::Const(false) => {}
                Self::Any(inner) => flat.extend(inner),
                part => flat.push(part),
            }
        }
        if flat.len() > 1 { Self::Any(flat) } else { flat.pop().unwrap_or(Self::Const(false)) }
    }
}

impl Restriction {
    pub const TRUE: Self = Self::All(Vec::new());

    /// A flat conjunction.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut flat: Vec<Self> = parts.into_iter().flat_map(Self::into_conjuncts).collect();
        if flat.len() == 1 { flat.remove(0) } else { Self::All(flat) }
    }

    pub fn exists(vars: Vec<Var>, inner: Self) -> Self {
        if vars.is_empty() { inner } else { Self::Exists { vars, inner: Box::new(inner) } }
    }

    pub fn into_conjuncts(self) -> Vec<Self> {
        match self {
            Self::All(parts) => parts.into_iter().flat_map(Self::into_conjuncts).collect(),
            single => vec![single],
        }
    }

    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Self::All(parts) => parts,
            single => std::slice::from_ref(single),
        }
    }

    pub fn free_vars(&self) -> VarSet {
        let mut free = VarSet::new();
        match self {
            Self::Atom(atom) => {
                atom.args.iter().for_each(|arg| arg.collect_vars(&mut free));
                free.extend(atom.time);
            }
            Self::Compare(Comparison { left, right, .. }) => {
                [left, right].iter().for_each(|term| term.collect_vars(&mut free));
            }
            Self::In(Membership { time, from, to }) => {
                [time, from, to].iter().for_each(|term| term.collect_vars(&mut free));
            }
            Self::All(parts) | Self::Any(parts) => {
                free.extend(parts.iter().flat_map(Self::free_vars));
            }
            Self::Exists { vars, inner } => {
                free = inner.free_vars();
                free.retain(|var| !vars.contains(var));
            }
            Self::Once { window, inner } => {
                free = inner.free_vars();
                free.remove(&window.time);
                free.extend(window.now);
            }
        }
        free
    }
}
