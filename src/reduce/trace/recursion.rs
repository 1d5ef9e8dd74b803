//! Explains a call of a recursive definition by the chain that leads to it.
//!
//! The body is traced like any formula, and so is each call inside it. The goals that are being
//! explained count as false meanwhile, so the chain never returns to one of them. If an inner goal
//! turns out to hold only by way of such a goal, it stays false and the outer one is traced again.

use super::{Finding, Rest, Trace, Tracer};
use crate::reduce::plan::{CallPlan, Plan};

/// The most links of a chain that are shown, and the most goals followed for one outermost call.
const LONGEST_CHAIN: usize = 24;
const MOST_GOALS: usize = 200;

/// How far the explanation of the outermost call has come.
#[derive(Default)]
pub(super) struct ChainState {
    depth: usize,
    goals: usize,
    is_listing: bool,
}

impl<'a> Tracer<'a> {
    /// Explains why a listing gives nothing, unless that is already being explained.
    pub(super) fn within_chain(
        &mut self,
        wanted: bool,
        explain: impl FnOnce(&mut Self) -> Trace,
    ) -> Trace {
        if std::mem::replace(&mut self.chain.is_listing, true) {
            return Trace::leaf(Some(!wanted), Finding::Rest(Rest::Rows));
        }
        let trace = explain(self);
        self.chain.is_listing = false;
        trace
    }

    pub(super) fn call(&mut self, plan: &'a Plan, call: &'a CallPlan, wanted: bool) -> Trace {
        let goal = self.evaluator.goal_of(call);
        let met = self.truth(plan).map(|truth| truth == wanted);
        let rest = |rest| Trace::leaf(met, Finding::Rest(rest));
        if self.evaluator.recursion.assumed_false.contains(&goal) {
            return rest(Rest::Circle);
        }
        if self.chain.depth == LONGEST_CHAIN || self.chain.goals >= MOST_GOALS {
            return rest(Rest::Chain);
        }
        let definition = &self.rule.definitions[call.definition];
        let slots = self.evaluator.slots.clone();
        self.chain.depth += 1;
        let place = self.evaluator.recursion.assumed_false.len();
        self.evaluator.recursion.assumed_false.push(goal.clone());
        // A retry needs a newly excluded goal, and each such goal was counted, so the loop ends.
        let inner = loop {
            self.chain.goals += 1;
            let excluded = self.evaluator.recursion.assumed_false.len();
            self.evaluator.enter_goal(&goal);
            let inner = self.trace(&definition.body, wanted);
            if self.evaluator.recursion.assumed_false.len() == excluded || met == Some(!wanted) {
                break inner;
            }
        };
        self.chain.depth -= 1;
        self.evaluator.slots = slots;
        let is_outermost = self.chain.depth == 0;
        if is_outermost {
            self.chain.goals = 0;
        }
        if is_outermost || inner.met == met {
            self.evaluator.recursion.assumed_false.truncate(place);
        }
        let inner = if is_outermost && inner.met != met { rest(Rest::Chain) } else { inner };
        let label = definition.label.clone();
        // Naming every link would bury the rows that make the chain.
        if !is_outermost || (label.title.is_none() && label.cite.is_none()) {
            return inner;
        }
        let symbols = &self.evaluator.context.structure.symbols;
        let types = definition.params.iter().map(|&slot| self.rule.variables[slot].ty);
        let args = goal.1.iter().zip(types).map(|(&cell, ty)| symbols.decode(cell, ty)).collect();
        let finding = Finding::Named { label, args, wanted, alternative: false, choice: false };
        Trace::node(inner.met, finding, vec![inner])
    }
}
