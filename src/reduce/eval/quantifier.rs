//! Goes through the instances of a quantifier, and evaluates `exists`.

use std::ops::ControlFlow::{Break, Continue};

use super::Evaluator;
use super::sat::{Flow, Found};
use super::terms::Cells;
use super::view::{SLOW, Snapshot};
use crate::reduce::instances::InstanceSet;
use crate::reduce::plan::Quantifier;
use crate::reduce::{Residual, Wait};

/// The instances of a restriction that the log can neither confirm nor rule out.
#[derive(Default)]
pub(crate) struct Leftover {
    /// Instances that may or may not satisfy it, each with what it waits for.
    pub doubtful: Vec<(Cells, Residual)>,
    /// Missing or future rows, which could make any number of further instances.
    pub unseen: Vec<Wait>,
}

impl<'a> Evaluator<'a> {
    pub fn instance(&self, quantifier: &Quantifier) -> Cells {
        quantifier.vars.iter().map(|&slot| self.slots[slot]).collect()
    }

    /// Calls `visit` on each distinct instance until it breaks, and otherwise returns the leftover.
    pub fn each_instance(
        &mut self,
        quantifier: &'a Quantifier,
        visit: &mut dyn FnMut(&mut Self) -> Flow,
    ) -> Option<Leftover> {
        let mut leftover = Leftover::default();
        let mut seen = InstanceSet::new(quantifier.vars.len());
        let flow = self.sat(&quantifier.steps, None, &mut |evaluator, found| {
            match found {
                Found::Instance(None) if !quantifier.repeats => return visit(evaluator),
                Found::Instance(None) if seen.insert(&evaluator.instance(quantifier)) => {
                    evaluator.spend(1);
                    return visit(evaluator);
                }
                Found::Instance(Some(doubt)) => {
                    evaluator.note_doubtful(quantifier, doubt, &mut leftover);
                }
                Found::Instance(None) => {}
                Found::Unseen(wait) => {
                    evaluator.spend(1);
                    leftover.unseen.push(wait);
                }
            }
            Continue(())
        });
        if !leftover.unseen.is_empty()
            && flow.is_continue()
            && let Some(steps) = self.order_without_unseen(quantifier)
        {
            leftover = Leftover::default();
            let _ = self.sat(steps, None, &mut |evaluator, found| {
                if let Found::Instance(Some(doubt)) = found {
                    evaluator.note_doubtful(quantifier, doubt, &mut leftover);
                }
                Continue(())
            });
        }
        self.spent = self.spent.saturating_sub(seen.len() as u64);
        leftover.doubtful.retain(|(instance, _)| seen.insert(instance));
        leftover.unseen.sort_unstable();
        leftover.unseen.dedup();
        flow.is_continue().then_some(leftover)
    }

    fn note_doubtful(&mut self, quantifier: &'a Quantifier, doubt: &Residual, into: &mut Leftover) {
        if self.reduce(&quantifier.body) != Residual::FALSE {
            into.doubtful.push((self.instance(quantifier), doubt.clone()));
        }
    }

    /// Sorts results by their instances, so that a residual is the same in every run.
    pub fn in_order<T>(
        &self,
        quantifier: &Quantifier,
        mut found: Vec<(Cells, T)>,
    ) -> impl Iterator<Item = T> + use<T> {
        let symbols = &self.context.structure.symbols;
        found.sort_by(|(a, _), (b, _)| symbols.compare_all(a, b, &quantifier.types));
        found.into_iter().map(|(_, item)| item)
    }

    pub(super) fn exists(&mut self, quantifier: &'a Quantifier) -> Residual {
        if let Some(extreme) = &quantifier.extreme
            && let Some(truth) = self.exists_by_extreme(quantifier, extreme)
        {
            return Residual::Const(truth);
        }
        match self.viewed(quantifier, None) {
            Some(Snapshot { instances: 1.., .. }) => return Residual::TRUE,
            Some(Snapshot { unseen: Some(unseen), .. })
                if self.waits_stand(quantifier, &unseen) =>
            {
                return Residual::any(unseen.into_iter().map(Residual::wait));
            }
            _ => {}
        }
        let start = self.steps;
        let mut open = Vec::new();
        let mut visit = |evaluator: &mut Self| {
            match evaluator.reduce(&quantifier.body).into_truth() {
                Ok(true) => return Break(()),
                Ok(false) => {}
                Err(residual) => open.push((evaluator.instance(quantifier), residual)),
            }
            Continue(())
        };
        let leftover = self.each_instance(quantifier, &mut visit);
        if self.steps - start > SLOW {
            self.note_slow(quantifier, None, self.steps - start);
        }
        let Some(Leftover { doubtful, unseen }) = leftover else { return Residual::TRUE };
        if open.is_empty() && doubtful.is_empty() && unseen.is_empty() {
            return Residual::FALSE;
        }
        let known = self.in_order(quantifier, open).chain(self.in_order(quantifier, doubtful));
        Residual::any(known.chain(unseen.into_iter().map(Residual::wait)))
    }
}
