//! Finds the operators that can keep a case pending for ever.

use std::collections::BTreeSet;

use super::{Direction, Formula, Reach, Temporal, Term, any_term};

/// An operator that looks into the future without a deadline.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EndlessWait {
    /// The case needs something to happen, and no passing of time shows that it has not.
    ForEvent,
    /// The case needs something never to happen, and no passing of time shows that it will not.
    ForAbsence,
}

impl Formula {
    pub fn endless_waits(&self) -> BTreeSet<EndlessWait> {
        let mut found = BTreeSet::new();
        self.find_endless_waits(true, &mut found);
        found
    }

    /// `wanted` is the truth value of this formula that would help the case.
    fn find_endless_waits(&self, wanted: bool, found: &mut BTreeSet<EndlessWait>) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.find_endless_waits(wanted, found));
            }
            Self::Named { body, .. } => body.find_endless_waits(wanted, found),
            Self::Exists { positive, search } => {
                search.body.find_endless_waits(wanted == *positive, found)
            }
            Self::Temporal { positive, temporal } => {
                temporal.find_endless_waits(wanted == *positive, found)
            }
            Self::Aggregates(compared) => {
                for aggregate in compared.aggregates.iter().map(|it| &it.search.body) {
                    aggregate.find_endless_waits(wanted, found);
                }
            }
            _ => {}
        }
    }
}

impl Temporal {
    fn find_endless_waits(&self, wanted: bool, found: &mut BTreeSet<EndlessWait>) {
        let window = self.window;
        // An operand that compares its own time may hold a deadline.
        let time = Term::Var(window.time);
        let is_endless = window.direction == Direction::Future
            && window.interval.far.is_none()
            && window.now.is_some()
            && self.reach != Reach::Adjacent
            && !any_term(|visitor| visitor.formula(&self.body), |term| *term == time);
        if is_endless {
            found.insert(if wanted { EndlessWait::ForEvent } else { EndlessWait::ForAbsence });
        }
        self.body.find_endless_waits(wanted, found);
        if let Reach::Unbroken(breaks) = &self.reach {
            breaks.iter().for_each(|search| search.body.find_endless_waits(!wanted, found));
        }
    }
}
