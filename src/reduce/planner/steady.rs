//! Finds the searches whose result no further time point could change.
//!
//! A gap in an Event may hide time points, so `once admitted(p)` normally waits for that gap. But if
//! the starts and ends of `admitted` are time points themselves, then its value at a hidden point is
//! also its value at the next known one, and the search has seen it already.

use super::Planner;
use crate::logic::{
    Atom, Call, Direction, Interval, Kind, Reading, Restriction, Temporal, Term, Visitor, Window,
};

struct Check<'p, 'a> {
    planner: &'p Planner<'a>,
    window: Window,
    is_steady: bool,
}

impl<'f> Visitor<'f> for Check<'_, '_> {
    fn atom(&mut self, atom: &'f Atom) {
        let predicate = &self.planner.vocabulary[atom.predicate];
        let is_settled = atom.reading == Reading::Known
            || atom.reading == Reading::Plain && !self.planner.is_incomplete(atom);
        self.is_steady &= predicate.kind.is_timeless()
            || predicate.kind == Kind::State && predicate.makes_time_points() && is_settled;
    }

    fn term(&mut self, term: &'f Term) {
        self.is_steady &= *term != Term::Var(self.window.time);
    }

    fn membership(&mut self) {
        self.is_steady = false;
    }

    fn temporal(&mut self, _: &'f Temporal) {
        self.is_steady = false;
    }

    fn once(&mut self, _: Window, _: &'f Restriction) {
        self.is_steady = false;
    }

    fn call(&mut self, _: &'f Call) {
        self.is_steady = false;
    }
}

impl Planner<'_> {
    /// Whether the window reaches back from now, and the operand that `visit` goes through changes
    /// only at time points.
    pub(super) fn is_steady<'f>(
        &self,
        window: Window,
        visit: impl FnOnce(&mut dyn Visitor<'f>),
    ) -> bool {
        let from_now = window.now.is_some()
            && window.direction == Direction::Past
            && window.interval.near == Interval::default().near;
        let mut check = Check { planner: self, window, is_steady: from_now };
        if from_now {
            visit(&mut check);
        }
        check.is_steady
    }
}
