//! The paper's sublogic: no negation, and time as an explicit variable.
//!
//! Only ∃ is spelled out. Its dual, ∀x.(c ⊃ φ), is the same [`Search`] for a counterexample with
//! `positive` unset, so taking a dual never has to enter a quantifier. In the same way
//! `historically F` is a [`Temporal`] search for a time at which F fails, with `positive` unset.

use std::sync::Arc;

use super::visit::has_call;
use super::{
    AggregateComparison, Call, Direction, Duration, PredicateId, Relop, Restriction, Term, Type,
    Var, Vocabulary,
};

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
    Aggregates(Box<AggregateComparison>),
    Call {
        positive: bool,
        call: Call,
    },
    /// An expanded definition, kept for explanations. `body` is dual if `positive` is unset.
    Named {
        positive: bool,
        label: Arc<Label>,
        args: Vec<Term>,
        body: Box<Formula>,
    },
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Atom {
    pub predicate: PredicateId,
    pub args: Vec<Term>,
    /// `None` for a timeless predicate.
    pub time: Option<Var>,
    pub reading: Reading,
}

/// What an atom is worth where the log has no row for it and may lack one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Reading {
    /// Unknown, so it is asked about or waited for.
    Plain,
    /// `known(…)`: false, unless an auditor has answered yes.
    Known,
    /// `presumed(…)`: true, unless an auditor has answered no.
    Presumed,
    /// `incomplete(…)`: true exactly where the source may lack rows. The arguments mean nothing.
    Incomplete,
}

impl Reading {
    /// Whether the atom is true only where it has a row, so that rows can list its instances.
    pub fn needs_row(self) -> bool {
        matches!(self, Self::Plain | Self::Known)
    }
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

/// ∃τ′.(τ′ in the window ∧ required ∧ body ∧ what `reach` demands of the time points on the way).
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Temporal {
    pub window: Window,
    /// The restriction on τ′: the events and bounds that `body` cannot hold without.
    pub required: Restriction,
    pub body: Formula,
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
    /// `F since G` and `F until G`: F holds from now up to τ′. Each of these searches looks for a
    /// *break*, a time at which F fails, and none may succeed.
    Unbroken(Vec<Temporal>),
}

/// Distances from now, both included.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Interval {
    pub near: Duration,
    /// `None` is unbounded.
    pub far: Option<Duration>,
}

/// Which operators [`Formula::implied`] looks into.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Only those that stay at one time.
    Now,
    /// Also `once`.
    Once,
    /// Every temporal operator that needs a witness, aggregates, and recursive definitions.
    Every,
}

/// What a definition is called.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Label {
    pub name: String,
    pub params: Vec<String>,
    /// May have `{param}` holes.
    pub title: Option<String>,
    /// What to say where the definition does not hold.
    pub title_not: Option<String>,
    pub cite: Option<String>,
}

impl Search {
    pub fn size(&self) -> usize {
        self.restriction.size() + self.body.size()
    }
}

impl Reach {
    pub fn size(&self) -> usize {
        match self {
            Self::Anywhere | Self::Adjacent => 0,
            Self::Unbroken(breaks) => breaks.iter().map(|search| search.body.size()).sum(),
        }
    }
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
            Self::Aggregates(mut compared) => {
                compared.comparison.op = compared.comparison.op.dual();
                Self::Aggregates(compared)
            }
            Self::Call { positive, call } => Self::Call { positive: !positive, call },
            Self::Named { positive, label, args, body } => {
                Self::Named { positive: !positive, label, args, body: Box::new(body.dual()) }
            }
        }
    }

    /// A restriction that holds wherever this formula does.
    pub fn implied(&self, vocabulary: &Vocabulary, depth: Depth) -> Restriction {
        let implied = |formula: &Self| formula.implied(vocabulary, depth);
        match self {
            Self::Atom { positive: true, atom }
                if vocabulary[atom.predicate].kind.is_objective() && atom.reading.needs_row() =>
            {
                Restriction::Atom(atom.clone())
            }
            Self::Compare(comparison) => Restriction::Compare(comparison.clone()),
            Self::All(parts) => Restriction::all(parts.iter().map(implied)),
            Self::Any(parts) => {
                let sides: Vec<Restriction> = parts.iter().map(implied).collect();
                let vacuous = sides.contains(&Restriction::TRUE);
                if vacuous { Restriction::TRUE } else { Restriction::Any(sides) }
            }
            Self::Exists { positive: true, search } => Restriction::exists(
                search.vars.clone(),
                Restriction::all([search.restriction.clone(), implied(&search.body)]),
            ),
            Self::Temporal { positive: true, temporal }
                if depth == Depth::Once
                    && temporal.reach == Reach::Anywhere
                    && temporal.window.direction == Direction::Past =>
            {
                let inner = Box::new(implied(&temporal.body));
                Restriction::Once { window: temporal.window, inner, reach: Reach::Anywhere }
            }
            Self::Temporal { positive: true, temporal } if depth == Depth::Every => {
                let inner = Box::new(implied(&temporal.body));
                let mut reach = temporal.reach.clone();
                // A definition's listing must not need the definition itself decided.
                if let Reach::Unbroken(breaks) = &mut reach {
                    breaks.retain(|search| !has_call(|visitor| visitor.temporal(search)));
                }
                match *inner == Restriction::TRUE {
                    true => Restriction::TRUE,
                    false => Restriction::Once { window: temporal.window, inner, reach },
                }
            }
            Self::Aggregates(compared)
                if depth == Depth::Every
                    && compared.equates_variable()
                    && compared.aggregates.iter().all(|it| it.is_objective(vocabulary)) =>
            {
                compared.binding(false)
            }
            Self::Call { positive: true, call } if depth == Depth::Every => {
                Restriction::Call(call.clone())
            }
            Self::Named { body, .. } => implied(body),
            _ => Restriction::TRUE,
        }
    }

    /// The number of its operators and atoms.
    pub fn size(&self) -> usize {
        1 + match self {
            Self::Const(_)
            | Self::Atom { .. }
            | Self::Compare(_)
            | Self::In { .. }
            | Self::Call { .. } => 0,
            Self::All(parts) | Self::Any(parts) => parts.iter().map(Self::size).sum(),
            Self::Exists { search, .. } => search.size(),
            Self::Temporal { temporal, .. } => temporal.body.size() + temporal.reach.size(),
            Self::Aggregates(compared) => {
                compared.aggregates.iter().map(|it| it.search.size()).sum()
            }
            Self::Named { body, .. } => body.size(),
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
