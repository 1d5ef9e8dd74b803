//! Explains aggregates: each one's value, with examples of its instances.

use super::quantifier::FOLLOWED;
use super::{Counted, Finding, Trace, Tracer};
use crate::logic::{Period, Relop, Statistic, Type, Value};
use crate::reduce::aggregate::Number;
use crate::reduce::eval::aggregate::Gathered;
use crate::reduce::plan::{AggregatePlan, AggregateTest, Expr, Plan, Step};

/// Instances are followed for this many rows once the comparison is decided.
const COUNTED_BEYOND: usize = 5000;

/// How one aggregate stands in its comparison.
#[derive(Clone, Copy)]
struct Role {
    /// The truth of the comparison, and the truth that would help the case.
    holds: Option<bool>,
    wanted: bool,
    /// Set for a plain count: from this many instances on, more change nothing.
    enough: Option<i64>,
    /// Whether more instances would help the case.
    more_helps: bool,
}

impl<'a> Tracer<'a> {
    pub(super) fn aggregates(
        &mut self,
        plan: &'a Plan,
        compared: &'a AggregateTest,
        wanted: bool,
    ) -> Trace {
        let holds = self.truth(plan);
        let test = &compared.test;
        let mut role = Role { holds, wanted, enough: None, more_helps: true };
        if let Some(limit) = compared.limit() {
            let aggregate = &compared.aggregates[0];
            let cell = self.evaluator.value(limit);
            self.evaluator.abort = None;
            let needed = if wanted { test.source.op } else { test.source.op.dual() };
            role.enough = compared.count_limit().map(|_| cell.int().saturating_add(1));
            role.more_helps = !matches!(needed, Relop::Lt | Relop::Le);
            let exceeded =
                Some(cell.int()).filter(|_| needed == Relop::Eq && role.enough.is_some());
            let mut trace = self.aggregate(aggregate, role, exceeded);
            if let Finding::Counted(counted) = &mut trace.finding {
                let op =
                    if holds.unwrap_or(wanted) { test.source.op } else { test.source.op.dual() };
                let symbols = &self.evaluator.context.structure.symbols;
                counted.limit = Some((op, symbols.decode(cell, test.source.ty)));
            }
            return trace;
        }
        let aggregates = compared.aggregates.iter();
        let mut parts: Vec<Trace> = aggregates.map(|it| self.aggregate(it, role, None)).collect();
        let is_exact = |part: &Trace| {
            matches!(part.finding, Finding::Counted(Counted { exact: true, value: Some(_), .. }))
        };
        if parts.iter().all(is_exact) {
            parts.push(self.compare(test, wanted));
        }
        Trace::node(holds.map(|holds| holds == wanted), Finding::Instance, parts)
    }

    /// The aggregate that gives a variable its value.
    pub(super) fn bound_aggregate(&mut self, aggregate: &'a AggregatePlan, met: bool) -> Trace {
        let role = Role { holds: Some(met), wanted: true, enough: None, more_helps: true };
        self.aggregate(aggregate, role, None)
    }

    /// Leaves its value so far in its slot. Instances stop helping once there are more than `most`.
    fn aggregate(&mut self, aggregate: &'a AggregatePlan, role: Role, most: Option<i64>) -> Trace {
        let Role { holds, wanted, enough, more_helps } = role;
        let quantifier = &aggregate.instances;
        let window = self.window_of(&quantifier.steps);
        let sample = self.sample(quantifier, enough.unwrap_or(1), COUNTED_BEYOND);
        let helps = more_helps && most.is_none_or(|most| sample.true_ones as i64 <= most);
        let true_ones = (Some(true), sample.true_ones);
        let mut parts =
            self.examples(quantifier, &sample, true_ones, helps || holds == Some(wanted));
        if holds.is_none() {
            parts.extend(self.examples(quantifier, &sample, (None, sample.undecided), helps));
            parts.extend(self.unseen(quantifier, &sample.waits, helps));
        } else if sample.members.is_empty() && sample.waits.is_empty() {
            let steps = self.evaluator.steps_in_effect(quantifier);
            parts.push(self.dead_end(steps, helps));
        } else {
            let ruled_out = sample.members.iter().filter(|it| it.truth == Some(false));
            let ruled_out = ruled_out.filter(|member| member.needs_answers).take(FOLLOWED);
            parts.extend(ruled_out.map(|member| self.member(quantifier, member, helps)));
        }
        let (so_far, exact) = match enough {
            Some(_) => {
                let exact = sample.whole && sample.undecided == 0 && sample.waits.is_empty();
                (Number::Whole(sample.true_ones as i128), exact)
            }
            None => self.answered_value(aggregate),
        };
        let has_value = self.evaluator.store_result(aggregate, so_far);
        self.evaluator.abort = None;
        let nouns = match (aggregate.statistic, &aggregate.value) {
            (Statistic::Count, _) => quantifier.vars.iter().map(|&slot| self.noun(slot)).collect(),
            (_, Expr::Slot(slot)) => self.noun(*slot).map(|noun| vec![noun]),
            _ => None,
        };
        let symbols = &self.evaluator.context.structure.symbols;
        let value = symbols.decode(self.evaluator.slots[aggregate.result], aggregate.result_type());
        let counted = Counted {
            statistic: aggregate.statistic,
            nouns: nouns.unwrap_or_default(),
            window,
            value: has_value.then_some(value),
            exact,
            limit: None,
        };
        Trace::node(holds.map(|holds| holds == wanted), Finding::Counted(counted), parts)
    }

    /// The statistic over the instances that count under the answers, and whether those are all.
    fn answered_value(&mut self, aggregate: &'a AggregatePlan) -> (Number, bool) {
        let Gathered { mut values, mut so_far, parts, .. } = self.evaluator.gather(aggregate, None);
        let mut is_exact = values.unseen.is_none();
        for (value, part) in std::mem::take(&mut values.undecided).into_iter().zip(&parts) {
            match self.fold(part) {
                Some(true) => values.add(value),
                Some(false) => {}
                None => is_exact = false,
            }
        }
        if !parts.is_empty() {
            so_far = values.so_far();
        }
        (so_far, is_exact)
    }

    /// The window in which the instances are sought, where the steps start with one.
    fn window_of(&mut self, steps: &'a [Step]) -> Period {
        match steps.iter().find(|step| !matches!(step, Step::Filter(_))) {
            Some(Step::Once(route, _)) => self.evaluator.window(route).period,
            _ => Period::ALWAYS,
        }
    }

    /// `None` for an infinity.
    pub(super) fn value_of(&self, number: Number, ty: Type) -> Option<Value> {
        Some(self.evaluator.context.structure.symbols.decode(number.cell(ty)?, ty))
    }
}
