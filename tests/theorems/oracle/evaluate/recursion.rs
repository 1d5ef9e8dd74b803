//! Least fixed points, by starting from false everywhere and evaluating until nothing changes.

use std::collections::BTreeMap;

use super::{Binding, Evaluator, MOST_STEPS, Residual};
use crate::random::formula::{Formula, Term, Var};
use crate::random::vocabulary::Value;

/// The value so far for each list of arguments and time that has been asked for.
pub type Fixpoint = BTreeMap<(Vec<Value>, i64), Residual>;

/// Where a source is never complete, each round can reach new unseen times without end.
const MOST_GOALS: usize = 200;

impl Evaluator<'_> {
    pub(super) fn least_fixed_point(
        &mut self,
        parameters: &[Var],
        body: &Formula,
        args: &[Term],
        now: i64,
    ) -> Residual {
        let goal = (args.iter().map(|arg| self.term(arg)).collect(), now);
        if let Some(known) =
            self.solved.get(&(&raw const *body)).and_then(|solved| solved.get(&goal))
        {
            return known.clone();
        }
        self.fixpoints.push(Fixpoint::new());
        self.recur(args, now);
        loop {
            let before = self.fixpoints.last().unwrap().clone();
            for ((values, time), so_far) in &before {
                if *so_far == Residual::TRUE {
                    continue;
                }
                let bind = |(&var, value): (&Var, &Value)| Binding {
                    var,
                    value: value.clone(),
                    frozen: false,
                };
                let inner = parameters.iter().zip(values).map(bind).collect();
                let outer = std::mem::replace(&mut self.scope, inner);
                let value = so_far.clone() | self.evaluate(body, *time);
                self.scope = outer;
                self.fixpoints.last_mut().unwrap().insert((values.clone(), *time), value);
            }
            if before.len() > MOST_GOALS {
                self.steps = MOST_STEPS;
            }
            if self.fixpoints.last() == Some(&before) || !self.finished() {
                break;
            }
        }
        let value = self.recur(args, now);
        self.solved.entry(body).or_default().extend(self.fixpoints.pop().unwrap());
        value
    }

    pub(super) fn recur(&mut self, args: &[Term], now: i64) -> Residual {
        let goal = (args.iter().map(|arg| self.term(arg)).collect(), now);
        self.fixpoints.last_mut().unwrap().entry(goal).or_insert(Residual::FALSE).clone()
    }
}
