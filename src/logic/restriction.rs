//! Restrictions: the formulas that bind a quantifier's variables.

use super::{
    Aggregate, Atom, Call, Comparison, HasVariables, Kind, Membership, Reach, Var, VarSet,
    Vocabulary, Window,
};

/// The paper's `c`: an objective formula whose satisfying instances `sat` can list.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Restriction {
    Atom(Atom),
    Compare(Comparison),
    In(Membership),
    All(Vec<Restriction>),
    Any(Vec<Restriction>),
    Exists {
        vars: Vec<Var>,
        inner: Box<Restriction>,
    },
    /// `inner` at some time point of the window, which may also lie ahead. Any other `reach` than
    /// `Anywhere` only rules times out early: the quantifier's body repeats the whole operator.
    Once {
        window: Window,
        inner: Box<Restriction>,
        reach: Reach,
    },
    /// Binds the aggregate's result. If that is not known exactly, there is no instance yet, unless
    /// the value `on_record` will do.
    Aggregate {
        aggregate: Box<Aggregate>,
        on_record: bool,
    },
    /// Lists at least the instances of a recursive definition. The quantifier's body tests each.
    Call(Call),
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

    /// Its conjuncts, looking through `exists`.
    pub fn deep_conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::All(parts) => parts.iter().flat_map(Self::deep_conjuncts).collect(),
            Self::Exists { inner, .. } => inner.deep_conjuncts(),
            single => vec![single],
        }
    }

    /// The number of its operators and atoms.
    pub fn size(&self) -> usize {
        1 + match self {
            Self::Atom(_) | Self::Compare(_) | Self::In(_) | Self::Call(_) => 0,
            Self::Aggregate { aggregate, .. } => aggregate.search.size(),
            Self::All(parts) | Self::Any(parts) => parts.iter().map(Self::size).sum(),
            Self::Exists { inner, .. } | Self::Once { inner, .. } => inner.size(),
        }
    }

    /// Every atom in it.
    pub fn atoms(&self) -> Vec<&Atom> {
        match self {
            Self::Atom(atom) => vec![atom],
            Self::Compare(_) | Self::In(_) => Vec::new(),
            Self::Aggregate { aggregate, .. } => aggregate.search.restriction.atoms(),
            Self::Call(call) => call.signature.atoms.iter().collect(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::atoms).collect(),
            Self::Exists { inner, .. } | Self::Once { inner, .. } => inner.atoms(),
        }
    }

    /// Whether it can hold only where some Event has a row at `time`.
    pub fn requires_event(&self, time: Var, vocabulary: &Vocabulary) -> bool {
        let requires = |part: &Self| part.requires_event(time, vocabulary);
        match self {
            Self::Atom(atom) => {
                atom.time == Some(time) && vocabulary[atom.predicate].kind == Kind::Event
            }
            Self::All(parts) => parts.iter().any(requires),
            Self::Any(parts) => !parts.is_empty() && parts.iter().all(requires),
            Self::Exists { inner, .. } => requires(inner),
            Self::Compare(_) | Self::In(_) | Self::Once { .. } => false,
            Self::Aggregate { .. } | Self::Call(_) => false,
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
            Self::Aggregate { aggregate, .. } => free = aggregate.outer_variables(),
            Self::Call(call) => free = call.outer_variables(),
            Self::Once { window, inner, .. } => {
                free = inner.free_vars();
                free.remove(&window.time);
                free.extend(window.now);
            }
        }
        free
    }
}
