//! Avoids going through every past value of a key where only one or a few can matter.
//! `planner::shortcuts` finds the two shapes, and has an example of each.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::ControlFlow::Continue;

use super::Evaluator;
use super::sat::{Emit, Flow, Found};
use crate::logic::{Cell, Relop};
use crate::reduce::aggregate::Number;
use crate::reduce::instances::InstanceSet;
use crate::reduce::plan::{Extreme, LatestCases, Quantifier, Step};

/// A window with no more rows than this is simply enumerated.
const SHORT_WINDOW: usize = if cfg!(debug_assertions) { 2 } else { 32 };

impl<'a> Evaluator<'a> {
    /// Decides an `exists` by its most promising value alone, if that is enough.
    #[inline(never)]
    pub fn exists_by_extreme(
        &mut self,
        quantifier: &'a Quantifier,
        extreme: &Extreme,
    ) -> Option<bool> {
        let [Step::Once(route, inner), rest @ ..] = &quantifier.steps[..] else { return None };
        let window = self.window(route);
        let walk = self.walk(route, window);
        if walk.candidates.most_within(window.period) <= SHORT_WINDOW {
            return None;
        }
        let mut lowest = (Number::NEG_INFINITY, false);
        let mut highest = (Number::INFINITY, true);
        for (op, limit) in &extreme.limits {
            let limit = Number::of(self.value(limit), extreme.ty);
            match op {
                Relop::Gt | Relop::Ge => lowest = lowest.max((limit, *op == Relop::Gt)),
                _ => highest = highest.min((limit, *op == Relop::Le)),
            }
        }
        let start: Bound<Number> = if lowest.1 { Excluded(lowest.0) } else { Included(lowest.0) };
        let end = if highest.1 { Included(highest.0) } else { Excluded(highest.0) };
        let best = self.with_cached_window(&walk, inner, |_, cached| {
            let best = match extreme.greatest {
                true => cached.ordered.range((Unbounded, end)).next_back(),
                false => cached.ordered.range((start, Unbounded)).next(),
            };
            best.copied().filter(|best| std::ops::RangeBounds::contains(&(start, end), best))
        })?;
        let mut truth = Some(false);
        if let Some(cell) = best.and_then(|best| best.cell(extreme.ty)) {
            self.slots[extreme.slot] = cell;
            let _ = self.sat(rest, None, &mut |evaluator, found| {
                let here = match found {
                    Found::Instance(None) => evaluator.reduce(&quantifier.body).truth(),
                    _ => None,
                };
                if truth != Some(true) && here != Some(false) {
                    truth = here;
                }
                Continue(())
            });
        }
        truth.filter(|&truth| truth || self.once_waits(&walk, inner).is_empty())
    }

    /// Like `sat` over the steps of a rule's cases, but adds the cases that are sure to be satisfied
    /// to `skipped` instead of emitting them. `seen` is for the caller to clear at each new time.
    pub fn sat_latest(
        &mut self,
        latest: &'a LatestCases,
        seen: &mut InstanceSet,
        skipped: &mut u64,
        emit: &mut Emit<'_, 'a>,
    ) -> Flow {
        let cases = &self.rule.cases;
        let (before, last) = cases.steps.split_at(cases.steps.len() - 1);
        self.sat(before, None, &mut |evaluator, found| {
            let doubt = match found {
                Found::Instance(doubt) => doubt,
                unseen => return emit(evaluator, unseen),
            };
            let all = if doubt.is_none() { evaluator.count_cached(&latest.all) } else { None };
            let Some((total, _)) = all.filter(|(_, unseen)| unseen.is_empty()) else {
                return evaluator.sat(last, doubt, emit);
            };
            latest.all.vars.iter().for_each(|&slot| evaluator.slots[slot] = Cell::default());
            if !seen.insert(&evaluator.instance(cases)) {
                return Continue(());
            }
            let mut emitted = InstanceSet::new(latest.all.vars.len());
            let flow = evaluator.sat(&latest.steps, None, &mut |evaluator, found| match emitted
                .insert(&evaluator.instance(&latest.all))
            {
                true => emit(evaluator, found),
                false => Continue(()),
            });
            *skipped += total.saturating_sub(emitted.len()) as u64;
            flow
        })
    }
}
