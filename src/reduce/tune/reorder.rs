//! Orders the parts of each `and` and `or` by trying the rule on a sample of its cases.
//!
//! The planner can only guess which part is cheap, and cannot know which one usually decides. In
//! `not unusual(u) or long_search(u)`, a wrong guess runs the search for every case. The order
//! changes no residual, since undecided parts are put back in written order.

use crate::reduce::eval::profile::{PartProfile, Profile};
use crate::reduce::plan::{Part, PlainProbe, Plan, Quantifier, RulePlan, Step};

/// A part is measured only on the cases that reach it, so one trial does not settle the order.
const MOST_TRIALS: usize = 4;

/// What a trial run found.
pub(in crate::reduce) struct Trial {
    pub profile: Profile,
    /// See [`RulePlan::frequent_probes`].
    pub frequent_probes: [Vec<PlainProbe>; 2],
    pub effort_per_row: f64,
}

/// The plan in the order that did best. The planner's own is among those tried.
pub(super) fn reordered(mut plan: RulePlan, trial: impl Fn(&RulePlan) -> Trial) -> RulePlan {
    let mut best: Option<(f64, RulePlan)> = None;
    for _ in 0..MOST_TRIALS {
        let Trial { profile, frequent_probes, effort_per_row } = trial(&plan);
        if best.as_ref().is_none_or(|(least, _)| effort_per_row < *least) {
            best = Some((effort_per_row, RulePlan { frequent_probes, ..plan.clone() }));
        }
        let mut has_changed = false;
        each_join(&mut plan.cases, &mut |parts| has_changed |= sort(parts, &profile));
        if !has_changed {
            break;
        }
    }
    best.map_or(plan, |(_, best)| best)
}

/// First the parts that decided, by their effort for each decision. Then those that never did, the
/// cheaper first, and then those that were not reached. Returns whether the order has changed.
fn sort(parts: &mut Vec<Part>, profile: &Profile) -> bool {
    let rank = |part: &Part| match profile.of(part) {
        _ if part.can_fail => (3, 0),
        Some(PartProfile { effort, decisions: 0 }) => (1, effort),
        Some(PartProfile { effort, decisions }) => (0, effort * 16 / decisions),
        None => (2, 0),
    };
    let ranks: Vec<(u8, u64)> = parts.iter().map(rank).collect();
    // Where nothing decides, every part runs in any order.
    if ranks.is_sorted() || ranks.iter().all(|&(group, _)| group > 0) {
        return false;
    }
    let mut ranked: Vec<_> = ranks.into_iter().zip(std::mem::take(parts)).collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    parts.extend(ranked.into_iter().map(|(_, part)| part));
    true
}

/// Inner joins first. As in `prune`, the operands of temporal operators are left alone.
fn each_join(quantifier: &mut Quantifier, visit: &mut dyn FnMut(&mut Vec<Part>)) {
    in_steps(&mut quantifier.steps, visit);
    in_plan(&mut quantifier.body, visit);
}

fn in_steps(steps: &mut [Step], visit: &mut dyn FnMut(&mut Vec<Part>)) {
    for step in steps {
        match step {
            Step::Filter(plan) => in_plan(plan, visit),
            Step::Union(sides) => sides.iter_mut().for_each(|side| in_steps(side, visit)),
            _ => {}
        }
    }
}

fn in_plan(plan: &mut Plan, visit: &mut dyn FnMut(&mut Vec<Part>)) {
    match plan {
        Plan::Dual(inner) | Plan::Possible(inner) => in_plan(inner, visit),
        Plan::Exists(quantifier) => each_join(quantifier, visit),
        Plan::Join { parts, .. } => {
            parts.iter_mut().for_each(|part| in_plan(&mut part.plan, visit));
            visit(parts);
        }
        _ => {}
    }
}
