//! What `reduce` leaves of a case: a ground formula over unknown atoms and leftover quantifiers.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::{AggregateResidual, AtomKey};
use crate::logic::{Direction, Period, PredicateId, Time};

/// Built through the constructors in `simplify`, so no `Const` stands inside `All` or `Any`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Residual {
    Const(bool),
    Literal(Literal),
    All(Box<[Residual]>),
    Any(Box<[Residual]>),
    Wait(Box<Wait>),
    Span(Box<Span>),
    Aggregate(Box<AggregateResidual>),
    Recursive(Box<Equations>),
    /// One of the equations of the nearest `Recursive` around it, or its dual.
    Ref {
        index: usize,
        positive: bool,
    },
    /// Means what it holds, or its dual. Folding answers in replaces it by that, unless the whole
    /// residual [is vast](Self::is_vast).
    Shared {
        shared: Arc<SharedResidual>,
        positive: bool,
    },
}

/// An unknown ground atom, or its dual.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Literal {
    pub atom: AtomKey,
    pub at: At,
    pub positive: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum At {
    Always,
    Time(Time),
    /// At each time point of the [`Span`] around it.
    Floating,
}

/// The paper's leftover quantifier, c ∧ x ∉ S, as the data that it waits for. It is neither true
/// nor false, so it is its own dual.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Wait {
    pub cause: Cause,
    /// `None` where any time point would do.
    pub source: Option<PredicateId>,
    pub period: Period,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Cause {
    /// The period lies beyond the horizon.
    Future,
    /// The source is incomplete over the period.
    Missing,
}

/// A long run of time points that all reduce alike: going in `direction`, `goal` holds at one of
/// them and `keep` at each before it. Its dual if `positive` is unset.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub positive: bool,
    /// From a time point to a time point.
    pub period: Period,
    pub direction: Direction,
    pub goal: Residual,
    pub keep: Residual,
}

/// The least solution for the first of `parts`, which refer to each other. Its dual if `positive` is
/// unset. See [`equations`](super::equations).
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Equations {
    pub positive: bool,
    pub parts: Vec<Residual>,
}

/// A residual that many cases hold. What takes a traversal to find out is noted once.
#[derive(Debug)]
pub(crate) struct SharedResidual {
    residual: Residual,
    hash: u64,
    /// The number of its nodes, with those of the shared residuals inside it.
    full_size: usize,
    has_question: bool,
    has_wait: bool,
    /// The [version](super::Answered::version) of the answers that were last folded into it, and
    /// the result if they changed it.
    pub(super) folded: Mutex<Option<(u64, Option<Residual>)>>,
}

impl PartialEq for SharedResidual {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.hash == other.hash && self.residual == other.residual)
    }
}

impl Eq for SharedResidual {}

impl Hash for SharedResidual {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.hash.hash(state);
    }
}

/// For [`Residual::any_atom`]: by address, whether a shared residual has an atom that passed.
#[derive(Default)]
pub(crate) struct SeenShared(foldhash::HashMap<usize, bool>);

/// See [`Residual::is_vast`].
const MOST_EXPANDED: usize = 256;

impl Residual {
    pub const TRUE: Self = Self::Const(true);
    pub const FALSE: Self = Self::Const(false);
    /// The most consecutive time points at which an atom is asked about one by one.
    pub const LONGEST_SPELLED_OUT: usize = 10;

    #[inline]
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Const(truth) => Some(*truth),
            _ => None,
        }
    }

    /// Its truth, or else itself. Unlike a `match`, this leaves no call to drop a constant.
    #[inline(always)]
    pub fn into_truth(self) -> Result<bool, Self> {
        let Self::Const(truth) = self else { return Err(self) };
        std::mem::forget(self);
        Ok(truth)
    }

    #[inline]
    pub fn dual(mut self) -> Self {
        match &mut self {
            Self::Const(truth) => *truth = !*truth,
            _ => self.negate(),
        }
        self
    }

    /// Itself if `positive`, else its dual.
    #[inline]
    pub fn signed(self, positive: bool) -> Self {
        if positive { self } else { self.dual() }
    }

    fn negate(&mut self) {
        match self {
            Self::Const(truth) => *truth = !*truth,
            Self::Literal(literal) => literal.positive = !literal.positive,
            Self::All(parts) | Self::Any(parts) => {
                let mut parts = std::mem::take(parts);
                parts.iter_mut().for_each(Self::negate);
                *self = if let Self::All(_) = self { Self::Any(parts) } else { Self::All(parts) };
            }
            Self::Wait(_) => {}
            Self::Span(span) => span.positive = !span.positive,
            Self::Aggregate(compared) => compared.test.op = compared.test.op.dual(),
            Self::Recursive(equations) => equations.positive = !equations.positive,
            Self::Ref { positive, .. } | Self::Shared { positive, .. } => *positive = !*positive,
        }
    }

    /// The residuals directly inside it, those of a span aside.
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::All(parts) | Self::Any(parts) => parts,
            Self::Aggregate(compared) => &compared.parts,
            Self::Recursive(equations) => &equations.parts,
            Self::Shared { shared, .. } => std::slice::from_ref(&shared.residual),
            _ => &[],
        }
    }

    /// Whether it has a literal that still needs a span around it.
    pub fn floats(&self) -> bool {
        match self {
            Self::Literal(literal) => literal.at == At::Floating,
            Self::Shared { .. } | Self::Recursive(_) => false,
            _ => self.parts().iter().any(Self::floats),
        }
    }

    /// The same, in a form that is cheap to copy. It must not float.
    pub fn shared(self) -> Self {
        let shared = SharedResidual {
            hash: foldhash::fast::FixedState::default().hash_one(&self),
            full_size: self.full_size(),
            has_question: self.has_question(),
            has_wait: self.has_wait(),
            residual: self,
            folded: Mutex::default(),
        };
        Self::Shared { shared: Arc::new(shared), positive: true }
    }

    /// Whether its shared parts are too large to be copied into each case, as folding answers in
    /// and a checkpoint otherwise do.
    pub fn is_vast(&self) -> bool {
        self.full_size() > self.size() + MOST_EXPANDED
    }

    /// Its first `count` atoms, in their places. Whatever follows them is left as `rest`.
    pub fn leading(&self, count: &mut usize, rest: &Self) -> Self {
        match self {
            _ if *count == 0 => rest.clone(),
            Self::All(parts) | Self::Any(parts) => {
                let mut kept = Vec::new();
                for part in parts {
                    let is_last = *count == 0;
                    kept.push(part.leading(count, rest));
                    if is_last {
                        break;
                    }
                }
                if let Self::All(_) = self {
                    Self::All(kept.into())
                } else {
                    Self::Any(kept.into())
                }
            }
            Self::Shared { shared, positive } => {
                shared.residual.leading(count, rest).signed(*positive)
            }
            _ => {
                *count -= usize::from(self.has_question());
                self.clone()
            }
        }
    }

    /// What tells a shared residual from all others that exist at the same time.
    pub fn shared_address(&self) -> Option<usize> {
        if let Self::Shared { shared, .. } = self { Some(Arc::as_ptr(shared).addr()) } else { None }
    }

    /// The number of its nodes, with those inside its shared parts.
    pub fn full_size(&self) -> usize {
        match self {
            Self::Shared { shared, .. } => shared.full_size,
            Self::Span(_) => self.size(),
            _ => self.parts().iter().map(Self::full_size).fold(1, usize::saturating_add),
        }
    }

    /// Calls `visit` with each atom and the times at which it is needed, in written order.
    pub fn each_atom(&self, visit: &mut impl FnMut(AtomKey, Period)) {
        self.each_atom_over(Period::ALWAYS, visit);
    }

    fn each_atom_over(&self, floating: Period, visit: &mut impl FnMut(AtomKey, Period)) {
        match self {
            Self::Literal(literal) => visit(literal.atom, literal.at.period(floating)),
            Self::Span(span) => {
                span.goal.each_atom_over(span.period, visit);
                span.keep.each_atom_over(span.kept(), visit);
            }
            _ => self.parts().iter().for_each(|part| part.each_atom_over(floating, visit)),
        }
    }

    /// Whether one of its atoms passes `test`, which may be asked again about the same atom.
    /// `seen` remembers the outcome for each shared part, so that many residuals cost little more
    /// than one. They must all outlive it.
    pub fn any_atom(
        &self,
        seen: &mut SeenShared,
        test: &mut impl FnMut(AtomKey, Period) -> bool,
    ) -> bool {
        match self {
            Self::Shared { shared, .. } => {
                let address = Arc::as_ptr(shared).addr();
                let known = seen.0.get(&address).copied();
                let passes = known.unwrap_or_else(|| shared.residual.any_atom(seen, test));
                seen.0.insert(address, passes);
                passes
            }
            Self::Literal(_) | Self::Span(_) => {
                let mut passes = false;
                self.each_atom(&mut |atom, period| passes |= test(atom, period));
                passes
            }
            _ => self.parts().iter().any(|part| part.any_atom(seen, test)),
        }
    }

    /// Like [`each_atom`](Self::each_atom), but it skips the shared parts that are in `seen`.
    pub fn each_new_atom(&self, seen: &mut SeenShared, visit: &mut impl FnMut(AtomKey, Period)) {
        self.any_atom(seen, &mut |atom, period| {
            visit(atom, period);
            false
        });
    }

    pub fn each_wait(&self, visit: &mut impl FnMut(&Wait)) {
        match self {
            Self::Wait(wait) => visit(wait),
            Self::Span(span) => [&span.goal, &span.keep].iter().for_each(|r| r.each_wait(visit)),
            Self::Aggregate(compared) => compared.unseen.iter().for_each(&mut *visit),
            Self::Shared { shared, .. } if !shared.has_wait => return,
            _ => {}
        }
        self.parts().iter().for_each(|part| part.each_wait(visit));
    }

    pub fn has_question(&self) -> bool {
        match self {
            Self::Literal(_) | Self::Span(_) => true,
            Self::Shared { shared, .. } => shared.has_question,
            _ => self.parts().iter().any(Self::has_question),
        }
    }

    pub fn has_wait(&self) -> bool {
        match self {
            Self::Wait(_) => true,
            Self::Span(span) => span.goal.has_wait() || span.keep.has_wait(),
            Self::Aggregate(compared) if !compared.unseen.is_empty() => true,
            Self::Shared { shared, .. } => shared.has_wait,
            _ => self.parts().iter().any(Self::has_wait),
        }
    }

    /// Whether a checkpoint can keep it: no growth of the log changes it, and its questions can be
    /// listed without the log's time points.
    pub fn is_final(&self) -> bool {
        if self.is_vast() {
            return false;
        }
        let mut is_final = true;
        let mut timed = Vec::new();
        self.each_wait(&mut |wait| is_final &= wait.cause != Cause::Future);
        self.each_atom(&mut |atom, period| {
            if period != Period::ALWAYS {
                is_final &= period.first == period.last;
                timed.push(atom);
            }
        });
        timed.sort_unstable();
        is_final
            && timed.chunk_by(|a, b| a == b).all(|same| same.len() <= Self::LONGEST_SPELLED_OUT)
    }

    /// The number of its nodes. A shared part counts as one.
    pub fn size(&self) -> usize {
        match self {
            Self::Shared { .. } => 1,
            Self::Span(span) => 1 + span.goal.size() + span.keep.size(),
            _ => 1 + self.parts().iter().map(Self::size).sum::<usize>(),
        }
    }
}

impl At {
    /// The times that it stands for, inside a span over `floating`.
    pub fn period(self, floating: Period) -> Period {
        match self {
            Self::Always => Period::ALWAYS,
            Self::Time(time) => Period::at(time),
            Self::Floating => floating,
        }
    }
}

impl Span {
    /// Where `keep` matters: everywhere but at the last time point that `goal` could hold at.
    pub fn kept(&self) -> Period {
        self.direction.short_of(self.period, self.direction.far(self.period))
    }
}
