//! Plans aggregates, and the views that keep slow quantifiers up to date.

use super::Planner;
use crate::logic::{Aggregate, Kind, Relop, Restriction, Term, Type, Value, VarSet};
use crate::reduce::aggregate::{Bounds, Number};
use crate::reduce::plan::{AggregatePlan, Expr, Pattern, Slot, Stage, Step, ViewPlan};

impl Planner<'_> {
    pub(super) fn aggregate(&mut self, aggregate: &Aggregate, bound: &VarSet) -> AggregatePlan {
        let Aggregate { statistic, ty, search, result, value } = aggregate;
        let outer_reads = std::mem::take(&mut self.reads);
        let planned = self.expr(value);
        let mut instances = self.search(search, bound);
        instances.view = self.view(&instances.steps, &(&self.reads & bound));
        self.reads.extend(outer_reads);
        AggregatePlan {
            statistic: *statistic,
            ty: *ty,
            value: planned,
            result: result.index(),
            possible_values: possible_values(value, &search.restriction),
            instances,
        }
    }

    /// How to keep a view of `steps`. `reads` are the outer variables that its instances depend on.
    pub(super) fn view(&mut self, steps: &[Step], reads: &VarSet) -> Option<ViewPlan> {
        // The innermost operator's time was numbered last.
        let now = reads.intersection(&self.times).max().map(|var| var.index());
        let slides = |step: &Step| match step {
            Step::Once(route, _) => route.cacheable.is_some() && route.now == now,
            Step::Scan(probe, patterns) => {
                let is_fixed = |expr: &Expr| now.is_none_or(|now| !expr.mentions(now));
                self.vocabulary[probe.predicate].kind == Kind::State
                    && probe.time == now
                    && probe.key.iter().all(is_fixed)
                    && patterns.iter().all(|pattern| matches!(pattern, Pattern::Bind(_)))
            }
            _ => false,
        };
        let is_scan = |step: &Step| matches!(step, Step::Scan(..));
        let last = steps.iter().rposition(slides).or_else(|| steps.iter().position(is_scan));
        let mut stages: Vec<Stage> = Vec::new();
        for (place, step) in steps.iter().enumerate().take(last.map_or(0, |last| last + 1)) {
            let slides = slides(step);
            if slides || stages.last().is_none_or(|stage| stage.slides) {
                stages.push(Stage { steps: place..place, binds: Vec::new(), slides });
            }
            let stage = stages.last_mut()?;
            stage.steps.end = place + 1;
            binds(step, &mut stage.binds);
        }
        self.seeks += 1;
        let reads = reads.iter().map(|var| var.index()).filter(|&slot| Some(slot) != now).collect();
        Some(ViewPlan { id: self.seeks, now, reads, stages })
    }
}

/// Adds the slots that `step` sets and that later steps may read.
pub(super) fn binds(step: &Step, into: &mut Vec<Slot>) {
    fn matched(patterns: &[Pattern], into: &mut Vec<Slot>) {
        for pattern in patterns {
            match pattern {
                Pattern::Bind(slot) => into.push(*slot),
                Pattern::Compound(_, args) => matched(args, into),
                Pattern::Equal(_) => {}
            }
        }
    }
    match step {
        Step::Scan(_, patterns) => matched(patterns, into),
        Step::Call(call) => matched(&call.patterns, into),
        Step::Match(_, pattern) => matched(std::slice::from_ref(pattern), into),
        Step::Points(slot, ..) => into.push(*slot),
        Step::Aggregate { aggregate, .. } => into.push(aggregate.result),
        Step::Filter(_) => {}
        Step::Once(route, inner) => match &route.cacheable {
            Some(once) => into.extend(&once.binds),
            None => inner.iter().for_each(|step| binds(step, into)),
        },
        Step::Union(sides) => {
            let of_side = |side: &Vec<Step>| {
                let mut slots = Vec::new();
                side.iter().for_each(|step| binds(step, &mut slots));
                slots
            };
            let common = sides.iter().map(of_side).reduce(|mut common, side| {
                common.retain(|slot| side.contains(slot));
                common
            });
            into.extend(common.unwrap_or_default());
        }
    }
}

/// What the restriction's comparisons with constants say of `value`, also for rows not seen yet.
fn possible_values(value: &Term, restriction: &Restriction) -> Bounds {
    let constant = |term: &Term| match term {
        Term::Const(Value::Int(whole) | Value::Duration(whole)) => {
            Some(Number::Whole((*whole).into()))
        }
        Term::Const(Value::Real(real)) => Some(Number::Real(real.get())),
        _ => None,
    };
    if let Some(number) = constant(value) {
        return Bounds::exactly(number);
    }
    let mut bounds = Bounds::ANY;
    for conjunct in restriction.deep_conjuncts() {
        let narrower = match conjunct {
            Restriction::Once { inner, .. } => possible_values(value, inner),
            Restriction::Compare(comparison) => {
                let (op, limit) = match (&comparison.left, &comparison.right) {
                    (left, right) if left == value => (comparison.op, right),
                    (left, right) if right == value => (comparison.op.mirror(), left),
                    _ => continue,
                };
                let Some(limit) = constant(limit) else { continue };
                let past = |step: i128| match limit {
                    Number::Whole(whole) if comparison.ty != Type::Real => {
                        Number::Whole(whole + step)
                    }
                    _ => limit,
                };
                match op {
                    Relop::Eq => Bounds::exactly(limit),
                    Relop::Ne => continue,
                    Relop::Le => Bounds { high: limit, ..Bounds::ANY },
                    Relop::Lt => Bounds { high: past(-1), ..Bounds::ANY },
                    Relop::Ge => Bounds { low: limit, ..Bounds::ANY },
                    Relop::Gt => Bounds { low: past(1), ..Bounds::ANY },
                }
            }
            _ => continue,
        };
        bounds = Bounds { low: bounds.low.max(narrower.low), high: bounds.high.min(narrower.high) };
    }
    if bounds.low <= bounds.high { bounds } else { Bounds::ANY }
}
