//! Orders the parts of an `and` or an `or`, so that cheap ones get the first chance to decide it.

use crate::logic::Vocabulary;
use crate::reduce::plan::{Plan, Step};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cost {
    Comparison,
    Probe,
    Search,
    /// Goes over a whole window.
    Sweep,
    /// Goes over a window at each step of another.
    NestedSweep,
    /// The log cannot decide it, so it ends nothing early.
    Judgment,
}

impl Plan {
    pub(super) fn cost(&self, vocabulary: &Vocabulary) -> Cost {
        match self {
            Self::Const(_) | Self::Compare(_) => Cost::Comparison,
            Self::Atom { probe, .. } if !vocabulary[probe.predicate].kind.is_objective() => {
                Cost::Judgment
            }
            Self::Atom { .. } | Self::In(_) => Cost::Probe,
            // Its cheapest part often decides it.
            Self::Join { parts, .. } => match &parts[..] {
                [] => Cost::Comparison,
                [only] => only.plan.cost(vocabulary),
                [first, .., last] => {
                    last.plan.cost(vocabulary).min(first.plan.cost(vocabulary).max(Cost::Search))
                }
            },
            Self::Dual(inner) | Self::Possible(inner) | Self::Pinned(inner) => {
                inner.cost(vocabulary)
            }
            Self::Memoized(memoized) => memoized.body.cost(vocabulary),
            Self::Named(named) => named.body.cost(vocabulary),
            Self::Seek(seek) if seek.body.sweeps() => Cost::NestedSweep,
            Self::Seek(seek) if seek.route.support.is_none() => Cost::Sweep,
            Self::Aggregates(_) | Self::Call(_) => Cost::Sweep,
            Self::Seek(_) | Self::Exists(_) | Self::Adjacent(_) => Cost::Search,
        }
    }

    /// Whether some part of it may go over a window.
    pub(in crate::reduce) fn sweeps(&self) -> bool {
        match self {
            Self::Const(_) | Self::Compare(_) | Self::Atom { .. } | Self::In(_) => false,
            Self::Join { parts, .. } => parts.iter().any(|part| part.plan.sweeps()),
            Self::Dual(inner) | Self::Possible(inner) | Self::Pinned(inner) => inner.sweeps(),
            Self::Memoized(memoized) => memoized.body.sweeps(),
            Self::Named(named) => named.body.sweeps(),
            Self::Exists(quantifier) => {
                let windowed = |step: &Step| {
                    matches!(
                        step,
                        Step::Once(..) | Step::Points(..) | Step::Aggregate { .. } | Step::Call(_)
                    )
                };
                quantifier.steps.iter().any(windowed) || quantifier.body.sweeps()
            }
            Self::Seek(seek) => !seek.direct,
            Self::Adjacent(seek) => seek.body.sweeps(),
            Self::Aggregates(_) | Self::Call(_) => true,
        }
    }
}
