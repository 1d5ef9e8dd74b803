//! Explains quantifiers and counts by their instances, and a case by the rows that make it one.

use std::ops::ControlFlow::{Break, Continue};

use super::super::Instance;
use super::super::Residual;
use super::super::instances::InstanceSet;
use super::super::plan::{Counter, Expr, Pattern, Plan, Quantifier, Step, Support};
use super::super::sat::{Found, Trail};
use super::{Finding, SHOWN, Sighting, Trace, Tracer};
use crate::logic::{Cell, Period};

/// A count is taken this far beyond its bound, to say how far beyond it is.
const COUNTED_BEYOND: i64 = 1000;
/// Instances that the log decides are remembered up to this many.
const REMEMBERED: usize = 64;

/// An instance, with all that is needed to return to it.
struct Witness<'a> {
    slots: Vec<Cell>,
    trail: Vec<Trail<'a>>,
    truth: Option<bool>,
    needs_answers: bool,
}

/// The distinct instances of a quantifier, as far as they were followed.
struct Census<'a> {
    witnesses: Vec<Witness<'a>>,
    true_ones: i64,
    total: usize,
    /// Whether every instance was seen, and each is decided.
    exact: bool,
    waits: Vec<Residual>,
}

impl<'a> Tracer<'a> {
    pub(super) fn occasion(&mut self, case: &Instance) -> Option<Sighting> {
        let (rule, trigger) = (self.rule, self.rule.trigger.as_ref()?);
        let value = |pattern: &Pattern| match pattern {
            Pattern::Bind(slot) | Pattern::Equal(Expr::Slot(slot)) => {
                Some(Some(case.values[rule.cases.vars.iter().position(|var| var == slot)?]))
            }
            Pattern::Equal(Expr::Const(cell)) => Some(Some(*cell)),
            _ => None,
        };
        match trigger.patterns.iter().map(value).collect() {
            Some(args) => {
                let period = Period::at(case.time?);
                Some(Sighting { predicate: trigger.predicate, args, period, origin: None })
            }
            None => self.find_case(case)?.0,
        }
    }

    pub(super) fn circumstances(&mut self, case: &Instance) -> Vec<Trace> {
        let Some((occasion, witness)) = self.find_case(case) else { return Vec::new() };
        let occasion = occasion.map(|sighting| self.seen(sighting, true));
        occasion.into_iter().chain(self.context(&witness, true)).collect()
    }

    /// Runs the rule's restriction at the case's time until it gives the case.
    fn find_case(&mut self, case: &Instance) -> Option<(Option<Sighting>, Witness<'a>)> {
        let (rule, knowledge) = (self.rule, self.evaluator.knowledge);
        self.evaluator.enter(rule, case.time, &case.values);
        let is_case =
            |slots: &[Cell]| rule.cases.vars.iter().zip(&case.values).all(|(&v, &c)| slots[v] == c);
        let Some(trigger) = &rule.trigger else {
            return Some((None, self.first_witness(&rule.cases.steps, &is_case)?));
        };
        let (relation, period) = (knowledge.relation(trigger.predicate), Period::at(case.time?));
        let layout = relation.layout();
        for row in
            relation.blocks_within(period).flat_map(|rows| rows.chunks_exact(layout.stride()))
        {
            self.evaluator.enter(rule, case.time, &case.values);
            if self.evaluator.matches(&trigger.patterns, row)
                && is_case(&self.evaluator.slots)
                && let Some(witness) = self.first_witness(&rule.cases.steps, &is_case)
            {
                let args = row[..layout.arity].iter().copied().map(Some).collect();
                let origin = layout.origin(row);
                return Some((
                    Some(Sighting { predicate: trigger.predicate, args, period, origin }),
                    witness,
                ));
            }
        }
        None
    }

    fn first_witness(
        &mut self,
        steps: &'a [Step],
        accept: &dyn Fn(&[Cell]) -> bool,
    ) -> Option<Witness<'a>> {
        let mut first = None;
        self.evaluator.trail = Some(Vec::new());
        let _ = self.evaluator.sat(steps, None, &mut |evaluator, found| {
            if !matches!(found, Found::Instance(None)) || !accept(&evaluator.slots) {
                return Continue(());
            }
            let (slots, trail) =
                (evaluator.slots.clone(), evaluator.trail.clone().unwrap_or_default());
            first = Some(Witness { slots, trail, truth: Some(true), needs_answers: false });
            Break(())
        });
        self.evaluator.trail = None;
        first
    }

    /// Follows the instances until `enough` are true by the log alone.
    fn census(&mut self, quantifier: &'a Quantifier, enough: i64) -> Census<'a> {
        let (answers, knowledge) = (self.answers, self.evaluator.knowledge);
        let mut census = Census {
            witnesses: Vec::new(),
            true_ones: 0,
            total: 0,
            exact: true,
            waits: Vec::new(),
        };
        let (mut seen, mut found_in_order, mut logged) =
            (InstanceSet::new(quantifier.vars.len()), Vec::new(), 0);
        self.evaluator.trail = Some(Vec::new());
        let flow = self.evaluator.sat(&quantifier.steps, None, &mut |evaluator, found| {
            let instance = evaluator.instance(quantifier);
            match found {
                Found::Unseen(wait) => census.waits.push(Residual::wait(wait)),
                Found::Instance(Some(doubt)) => census.waits.push(doubt.clone()),
                Found::Instance(None) if seen.insert(&instance) => {
                    let residual = evaluator.reduce(&quantifier.body);
                    let (truth, needs_answers) =
                        (residual.fold(answers, knowledge).truth(), residual.truth().is_none());
                    census.total += 1;
                    census.true_ones += i64::from(truth == Some(true));
                    census.exact &= truth.is_some();
                    logged += i64::from(residual.truth() == Some(true));
                    if needs_answers
                        || found_in_order.len() < REMEMBERED
                        || (truth == Some(true) && logged == 1)
                    {
                        let (slots, trail) =
                            (evaluator.slots.clone(), evaluator.trail.clone().unwrap_or_default());
                        found_in_order
                            .push((instance, Witness { slots, trail, truth, needs_answers }));
                    }
                }
                Found::Instance(None) => {}
            }
            if logged >= enough && census.total >= REMEMBERED { Break(()) } else { Continue(()) }
        });
        self.evaluator.trail = None;
        census.exact &= flow.is_continue() && census.waits.is_empty();
        census.witnesses = self.evaluator.in_order(quantifier, found_in_order).collect();
        census.waits.dedup();
        census
    }

    /// The rows and conditions that a witness passed. It leaves the witness in the slots.
    fn context(&mut self, witness: &Witness<'a>, met: bool) -> Vec<Trace> {
        let mut traces = Vec::new();
        for passed in &witness.trail {
            self.evaluator.slots.clone_from(&witness.slots);
            match *passed {
                Trail::Row(probe, row) => traces.push(self.recorded(probe, row, met)),
                Trail::Filter(Plan::Compare(_)) => {}
                Trail::Filter(plan) => traces.push(self.trace(plan, met)),
            }
        }
        self.evaluator.slots.clone_from(&witness.slots);
        traces
    }

    fn instance(
        &mut self,
        quantifier: &'a Quantifier,
        witness: &Witness<'a>,
        wanted: bool,
    ) -> Trace {
        let mut parts = self.context(witness, wanted || witness.truth != Some(true));
        let body = self.trace(&quantifier.body, wanted);
        let met = body.met;
        if parts.is_empty() || !matches!(body.finding, Finding::Constant) {
            parts.push(body);
        }
        Trace::instance(met, parts)
    }

    pub(super) fn exists(
        &mut self,
        plan: &'a Plan,
        quantifier: &'a Quantifier,
        wanted: bool,
    ) -> Trace {
        let (truth, census) = (self.truth(plan), self.census(quantifier, 1));
        let mut witnesses: Vec<&Witness<'_>> =
            census.witnesses.iter().filter(|w| w.truth == truth).collect();
        if truth == Some(true) {
            witnesses.sort_by_key(|witness| witness.needs_answers);
            witnesses.truncate(1);
        } else if truth == Some(false) {
            if census.total == 0 {
                return self.dead_end(&quantifier.steps, wanted);
            }
            let mut position = 0..;
            witnesses.retain(|witness| position.next() < Some(SHOWN) || witness.needs_answers);
        }
        let omitted = if truth == Some(false) { census.total - witnesses.len() } else { 0 };
        let mut parts: Vec<Trace> =
            witnesses.iter().map(|w| self.instance(quantifier, w, wanted)).collect();
        if omitted > 0 {
            return Trace::node(Some(!wanted), Finding::Join { any: wanted, omitted }, parts);
        }
        if truth.is_none() {
            parts.extend(
                census.waits.iter().map(|wait| self.residual(wait, wanted, Period::ALWAYS)),
            );
        }
        Trace::join(wanted, parts)
    }

    /// How far a restriction without instances gets, and the conjunct at which it fails.
    fn dead_end(&mut self, steps: &'a [Step], wanted: bool) -> Trace {
        let mut reached = (0..steps.len()).rev();
        let Some((failing, witness)) =
            reached.find_map(|n| Some((n, self.first_witness(&steps[..n], &|_| true)?)))
        else {
            return Trace::leaf(Some(!wanted), Finding::Constant);
        };
        let mut parts = self.context(&witness, true);
        let closeness = 1 + parts.len();
        parts.push(match &steps[failing] {
            Step::Filter(plan) => self.trace(plan, wanted),
            Step::Scan(probe, _) => {
                let rows = self.evaluator.rows(probe);
                self.absent_now(probe, rows, wanted)
            }
            Step::Once(route, inner) => {
                let window = self.evaluator.window(route).period;
                let mut walk = self
                    .evaluator
                    .walk(route, super::super::walk::Window { period: window, slide: None });
                match walk.arrive(&mut self.evaluator) {
                    None => self.nothing_in(route, window, wanted),
                    Some(point) => {
                        walk.leave(&mut self.evaluator, point);
                        let sample = self.dead_end(inner, wanted);
                        let events = route.support.as_ref().map(Support::events);
                        if events.is_some() {
                            sample
                        } else {
                            Trace::node(sample.met, Finding::Throughout(window), vec![sample])
                        }
                    }
                }
            }
            Step::Union(sides) => {
                let sides = sides.iter().map(|side| self.dead_end(side, wanted)).collect();
                Trace::join(wanted, sides)
            }
            Step::Points(_, ends) => {
                let [first, last] = ends.each_ref().map(|end| self.evaluator.value(end).time());
                Trace::leaf(Some(!wanted), Finding::NoTimePoint(Period::new(first, last)))
            }
            Step::Match(..) => Trace::leaf(Some(!wanted), Finding::Constant),
        });
        Trace { closeness, ..Trace::instance(Some(!wanted), parts) }
    }

    pub(super) fn count(&mut self, plan: &'a Plan, counter: &'a Counter, wanted: bool) -> Trace {
        let (truth, bound) = (self.truth(plan), self.evaluator.value(&counter.bound).int());
        let census = self.census(&counter.instances, bound.saturating_add(COUNTED_BEYOND));
        let mut examples = 0..SHOWN;
        let shown = census.witnesses.iter().filter(|witness| match (truth, witness.truth) {
            (Some(_), None) => false,
            _ if witness.needs_answers => true,
            (_, counted) => counted == Some(true) && examples.next().is_some(),
        });
        let mut parts: Vec<Trace> =
            shown.map(|w| self.instance(&counter.instances, w, true)).collect();
        if truth.is_none() {
            parts.extend(census.waits.iter().map(|wait| self.residual(wait, true, Period::ALWAYS)));
        }
        let (known, exact) = (census.true_ones, census.exact);
        let finding = Finding::Counted { known, exact, op: counter.op, bound, wanted };
        Trace::node(truth.map(|truth| truth == wanted), finding, parts)
    }
}

impl Trace {
    pub(super) fn instance(met: Option<bool>, parts: Vec<Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part.finding {
                Finding::Instance => flat.extend(part.children),
                Finding::Join { any: false, omitted: 0 } => flat.extend(part.children),
                _ => flat.push(part),
            }
        }
        if flat.len() == 1 { flat.remove(0) } else { Self::node(met, Finding::Instance, flat) }
    }
}
