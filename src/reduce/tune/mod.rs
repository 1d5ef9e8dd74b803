//! Fits a copy of a rule's plan to the log at hand, just before its cases are reduced.
//!
//! A pack has clauses for many tables and labels, and a log has few of them. `prune` removes the
//! parts that are the same in every case for that reason. `reorder` puts first the parts that decide a
//! sample of the cases most cheaply. Then the parts that neighbouring cases are likely to share are
//! marked as [`Memoized`].
//!
//! The tuned plan gives the same residuals as the original. Explanations follow the original, since
//! they must also say what was looked for and not found.

mod prune;
mod reorder;

use std::collections::BTreeSet;

pub(super) use self::prune::ColumnValues;
pub(super) use self::reorder::Trial;
use super::EvalContext;
use super::eval::memo::LONGEST_KEY;
use super::plan::{Expr, Memoized, Plan, RulePlan, Slot, Step};

/// Remembering a part pays if it stands for at least this many probes.
const FEWEST_PROBES: usize = 2;

impl EvalContext<'_> {
    /// `None` if the rule can have no case. `trial` runs a plan on a sample of the cases.
    pub(super) fn tuned(
        self,
        plan: &RulePlan,
        trial: impl Fn(&RulePlan) -> Trial,
    ) -> Option<RulePlan> {
        if self.finds_nothing(&plan.cases.steps) {
            return None;
        }
        let mut plan = plan.clone();
        self.prune_quantifier(&mut plan.cases);
        let mut plan = reorder::reordered(plan, trial);
        if let Some(time) = plan.time {
            let mut marker = MemoMarker { time, marked: 0 };
            let vars = plan.cases.vars.clone();
            marker.mark(&mut plan.cases.body, Some(&vars), None);
            for step in &mut plan.cases.steps {
                if let Step::Filter(filter) = step {
                    marker.mark(filter, None, None);
                }
            }
        }
        Some(plan)
    }
}

struct MemoMarker {
    /// The slot of the case's time.
    time: Slot,
    marked: usize,
}

impl MemoMarker {
    /// Goes through the `and`, `or` and `not` of `plan`, which reads no slots but `reads`. `around`
    /// is the length of the key of the nearest memoized part around it.
    fn mark(&mut self, plan: &mut Plan, reads: Option<&[Slot]>, around: Option<usize>) {
        let reads: Option<BTreeSet<Slot>> = match plan {
            Plan::Dual(inner) | Plan::Possible(inner) => return self.mark(inner, reads, around),
            Plan::Join { parts, .. } => {
                Some(parts.iter().flat_map(|part| &part.reads).copied().collect())
            }
            _ => reads.map(|reads| reads.iter().copied().collect()),
        };
        let key = reads.map(|it| it.into_iter().filter(|&it| it != self.time).collect::<Vec<_>>());
        // A part that reads as much as the one around it would never be found when that one is not.
        let key = key.filter(|key| {
            key.len() < around.unwrap_or(LONGEST_KEY + 1) && self.probes(plan) >= FEWEST_PROBES
        });
        let around = key.as_ref().map(Vec::len).or(around);
        if let Plan::Join { parts, .. } = plan {
            parts.iter_mut().for_each(|part| self.mark(&mut part.plan, Some(&part.reads), around));
        } else if around.is_some() && is_costly(plan) {
            *plan = Plan::Pinned(Box::new(take(plan)));
        }
        if let Some(key) = key {
            *plan = Plan::Memoized(Box::new(Memoized { id: self.marked, key, body: take(plan) }));
            self.marked += 1;
        }
    }

    /// About how many probes it takes, without the parts whose results never last.
    fn probes(&self, plan: &Plan) -> usize {
        match plan {
            Plan::Join { parts, .. } => parts.iter().map(|part| self.probes(&part.plan)).sum(),
            Plan::Dual(inner) | Plan::Possible(inner) => self.probes(inner),
            Plan::Aggregates(compared) if compared.is_sliding_count(self.time) => 2,
            _ if is_costly(plan) => 0,
            Plan::Compare(test) => usize::from(matches!(test.left, Expr::Apply(_))),
            Plan::Exists(quantifier) => quantifier.steps.len() + self.probes(&quantifier.body),
            Plan::Atom { .. } | Plan::Seek(_) => 1,
            _ => 0,
        }
    }
}

/// Whether it relies on caches that work for one time only.
fn is_costly(plan: &Plan) -> bool {
    match plan {
        Plan::Seek(seek) => seek.is_nested || (!seek.direct && !seek.breaks.is_empty()),
        _ => plan.sweeps(),
    }
}

fn take(plan: &mut Plan) -> Plan {
    std::mem::replace(plan, Plan::Const(true))
}
