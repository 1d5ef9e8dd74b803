//! One traversal of formulas and restrictions, for every analysis that only reads them.

use super::{Atom, Comparison, Formula, Reach, Restriction, Search, Temporal, Window};

/// By default each method visits all parts in the order written. An analysis overrides the ones
/// that it cares about.
pub(crate) trait Visitor<'a> {
    fn atom(&mut self, atom: &'a Atom);

    fn comparison(&mut self, _comparison: &'a Comparison) {}

    /// An `in(t, from, to)`, which reads the log's time points.
    fn membership(&mut self) {}

    /// A quantifier or a count.
    fn search(&mut self, search: &'a Search) {
        self.restriction(&search.restriction);
        self.formula(&search.body);
    }

    fn temporal(&mut self, temporal: &'a Temporal) {
        self.restriction(&temporal.required);
        self.formula(&temporal.body);
        if let Reach::Unbroken(breaks) = &temporal.reach {
            breaks.iter().for_each(|search| self.temporal(search));
        }
    }

    /// A `once` inside a restriction.
    fn once(&mut self, _window: Window, inner: &'a Restriction) {
        self.restriction(inner);
    }

    fn restriction(&mut self, restriction: &'a Restriction) {
        match restriction {
            Restriction::Atom(atom) => self.atom(atom),
            Restriction::Compare(comparison) => self.comparison(comparison),
            Restriction::In(_) => self.membership(),
            Restriction::All(parts) | Restriction::Any(parts) => {
                parts.iter().for_each(|part| self.restriction(part));
            }
            Restriction::Exists { inner, .. } => self.restriction(inner),
            Restriction::Once { window, inner } => self.once(*window, inner),
        }
    }

    fn formula(&mut self, formula: &'a Formula) {
        match formula {
            Formula::Const(_) => {}
            Formula::Atom { atom, .. } => self.atom(atom),
            Formula::Compare(comparison) => self.comparison(comparison),
            Formula::In { .. } => self.membership(),
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter().for_each(|part| self.formula(part));
            }
            Formula::Exists { search, .. } => self.search(search),
            Formula::Count(count) => self.search(&count.search),
            Formula::Temporal { temporal, .. } => self.temporal(temporal),
            Formula::Named { body, .. } => self.formula(body),
        }
    }
}
