//! The searches that a temporal operator becomes.

use super::Translator;
use crate::logic::{Depth, Formula, Reach, Restriction, Temporal, Window};

impl Translator<'_> {
    pub(super) fn temporal(&mut self, window: Window, operand: Formula, reach: &Reach) -> Formula {
        let searches = self.searches(window, operand, reach).into_iter().map(Box::new);
        Formula::any(searches.map(|temporal| Formula::Temporal { positive: true, temporal }))
    }

    /// One search for `operand`, or one for each of its alternatives if they bound the time
    /// themselves, so that each deadline can pass.
    pub(super) fn searches(
        &mut self,
        window: Window,
        operand: Formula,
        reach: &Reach,
    ) -> Vec<Temporal> {
        let bodies = self
            .alternatives(&operand, window)
            .filter(|bodies| self.may_copy(bodies.len() * reach.size()))
            .unwrap_or_else(|| vec![operand]);
        let search = |body: Formula| {
            let required = body.implied(self.vocabulary, Depth::Now);
            Temporal { window, required, body, reach: reach.clone() }
        };
        bodies.into_iter().map(search).collect()
    }

    /// `formula` as a disjunction, split at its first `or` that has a side which bounds the time.
    fn alternatives(&mut self, formula: &Formula, window: Window) -> Option<Vec<Formula>> {
        match formula {
            Formula::Named { body, .. } => self.alternatives(body, window),
            Formula::Any(sides) => {
                let split: Vec<_> =
                    sides.iter().map(|side| self.alternatives(side, window)).collect();
                let matters = split.iter().any(Option::is_some)
                    || sides.iter().any(|side| self.bounds_time(side, window));
                let whole = |(split, side): (Option<_>, &Formula)| {
                    split.unwrap_or_else(|| vec![side.clone()])
                };
                matters.then(|| split.into_iter().zip(sides).flat_map(whole).collect())
            }
            Formula::All(parts) => {
                let mut splits = parts.iter().enumerate();
                let (i, sides) =
                    splits.find_map(|(i, part)| Some((i, self.alternatives(part, window)?)))?;
                let rest = formula.size() - parts[i].size();
                let with = |side| {
                    Formula::all(
                        parts[..i].iter().cloned().chain([side]).chain(parts[i + 1..].to_vec()),
                    )
                };
                self.may_copy((sides.len() - 1) * rest)
                    .then(|| sides.into_iter().map(with).collect())
            }
            _ => None,
        }
    }

    fn bounds_time(&self, formula: &Formula, window: Window) -> bool {
        formula.implied(self.vocabulary, Depth::Now).deep_conjuncts().iter().any(|conjunct| {
            matches!(conjunct, Restriction::Compare(comparison) if comparison.ty == self.time_type)
                && conjunct.free_vars().contains(&window.time)
        })
    }
}
