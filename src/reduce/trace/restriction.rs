//! Explains restrictions: the rows that make an instance, or how far the search for one got.

use std::cmp::Ordering;
use std::ops::ControlFlow::{Break, Continue};

use super::{Finding, Lack, Rest, RowMatch, SHOWN, Trace, Tracer, is_guard};
use crate::logic::{Cell, Period, Type};
use crate::reduce::Instance;
use crate::reduce::eval::Evaluator;
use crate::reduce::eval::sat::{Found, TrailEntry};
use crate::reduce::eval::walk::SearchWindow;
use crate::reduce::plan::{Expr, Pattern, Plan, Probe, Route, Step, Support};
use crate::structure::Timing;

/// Examples are the first by value among this many, so that they are the same in every run.
pub(super) const SAMPLED: usize = 256;

/// A snapshot of the slots and matched rows of a whole or partial instance.
pub(super) struct Witness<'a> {
    slots: Vec<Cell>,
    trail: Vec<TrailEntry<'a>>,
}

impl<'a> Witness<'a> {
    pub fn of(evaluator: &Evaluator<'a>) -> Self {
        Self { slots: evaluator.slots.clone(), trail: evaluator.trail.clone().unwrap_or_default() }
    }
}

impl<'a> Tracer<'a> {
    pub(super) fn occasion(&mut self, case: &Instance) -> Option<RowMatch> {
        let rule = self.rule;
        let Some(trigger) = &rule.trigger else {
            return self.scans_event_now(&rule.cases.steps).then(|| self.find_case(case)?.0)?;
        };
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
                Some(RowMatch { predicate: trigger.predicate, args, period, origin: None })
            }
            None => self.find_case(case)?.0,
        }
    }

    /// Whether the steps read an Event at the case's own time, as one of several that make a case.
    fn scans_event_now(&self, steps: &[Step]) -> bool {
        steps.iter().any(|step| match step {
            Step::Scan(probe, _) => self.is_event_now(probe),
            Step::Union(sides) => sides.iter().any(|side| self.scans_event_now(side)),
            _ => false,
        })
    }

    fn is_event_now(&self, probe: &Probe) -> bool {
        probe.time == self.rule.time && self.layout(probe).timing == Timing::Instant
    }

    /// Takes the first Event at the case's own time out of the witness.
    fn take_occasion(&self, witness: &mut Witness<'a>) -> Option<RowMatch> {
        let (place, row) =
            witness.trail.iter().enumerate().find_map(|(place, passed)| match passed {
                TrailEntry::Row(probe, row) if self.is_event_now(probe) => {
                    Some((place, self.row_match(probe, *row)))
                }
                _ => None,
            })?;
        witness.trail.remove(place);
        Some(row)
    }

    /// The Event that makes the case one, and the other rows that do.
    pub(super) fn circumstances(&mut self, case: &Instance) -> (Option<Trace>, Vec<Trace>) {
        if let Some(trigger) = &self.rule.trigger {
            self.learn_arguments(trigger.predicate, &[], &trigger.patterns);
        }
        self.learn_nouns(&self.rule.cases.steps);
        let Some((occasion, witness)) = self.find_case(case) else { return (None, Vec::new()) };
        (occasion.map(|row_match| self.seen(row_match, true)), self.context(&witness, true))
    }

    /// Runs the rule's restriction at the case's time until it gives the case.
    fn find_case(&mut self, case: &Instance) -> Option<(Option<RowMatch>, Witness<'a>)> {
        let rule = self.rule;
        let context = self.evaluator.context;
        self.evaluator.enter(rule, case.time, &case.values);
        let is_case =
            |slots: &[Cell]| rule.cases.vars.iter().zip(&case.values).all(|(&v, &c)| slots[v] == c);
        let witness = |tracer: &mut Self| {
            let accept = |slots: &[Cell], certain| certain && is_case(slots);
            tracer.witnesses(&rule.cases.steps, 1, &accept).pop()
        };
        let Some(trigger) = &rule.trigger else {
            let mut witness = witness(self)?;
            return Some((self.take_occasion(&mut witness), witness));
        };
        let relation = context.relation(trigger.predicate);
        let period = Period::at(case.time?);
        let layout = relation.layout();
        for row in
            relation.blocks_within(period).flat_map(|rows| rows.chunks_exact(layout.stride()))
        {
            self.evaluator.enter(rule, case.time, &case.values);
            if self.evaluator.matches(&trigger.patterns, row)
                && is_case(&self.evaluator.slots)
                && let Some(witness) = witness(self)
            {
                let args = row[..layout.arity].iter().copied().map(Some).collect();
                let predicate = trigger.predicate;
                let origin = layout.origin(row);
                return Some((Some(RowMatch { predicate, args, period, origin }), witness));
            }
        }
        None
    }

    /// Up to `most` ways through `steps`, by the values of their rows. `accept` is given the slots
    /// and whether the way is certain.
    pub(super) fn witnesses(
        &mut self,
        steps: &'a [Step],
        most: usize,
        accept: &dyn Fn(&[Cell], bool) -> bool,
    ) -> Vec<Witness<'a>> {
        let mut found = Vec::new();
        self.evaluator.trail = Some(Vec::new());
        let _ = self.evaluator.sat(steps, None, &mut |evaluator, outcome| {
            if matches!(outcome, Found::Instance(doubt) if accept(&evaluator.slots, doubt.is_none()))
            {
                found.push(Witness::of(evaluator));
            }
            if found.len() < most { Continue(()) } else { Break(()) }
        });
        self.evaluator.trail = None;
        found.sort_by(|a, b| self.by_rows(a, b));
        found.dedup_by(|a, b| self.by_rows(a, b).is_eq());
        found
    }

    fn by_rows(&self, one: &Witness<'a>, other: &Witness<'a>) -> Ordering {
        let context = self.evaluator.context;
        let mut orders = one.trail.iter().zip(&other.trail).map(|pair| match pair {
            (TrailEntry::Row(probe, one), TrailEntry::Row(same, other))
                if probe.index == same.index =>
            {
                let args = context.vocabulary[probe.predicate].args.iter().enumerate();
                let unknown = args.filter(|(column, _)| !probe.columns.contains(column));
                let cells = one.rest.iter().zip(other.rest);
                let mut orders = unknown.zip(cells).map(|((_, arg), (&one, &other))| {
                    context.structure.symbols.compare(one, other, arg.ty)
                });
                orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
            }
            (TrailEntry::Row(probe, _), TrailEntry::Row(other, _)) => probe.index.cmp(&other.index),
            (TrailEntry::Row(..), _) => Ordering::Less,
            (_, TrailEntry::Row(..)) => Ordering::Greater,
            _ => Ordering::Equal,
        });
        orders.find(|order| order.is_ne()).unwrap_or(one.trail.len().cmp(&other.trail.len()))
    }

    /// The rows and conditions that a witness passed. It leaves the witness in the slots.
    pub(super) fn context(&mut self, witness: &Witness<'a>, met: bool) -> Vec<Trace> {
        let mut traces = Vec::new();
        for passed in &witness.trail {
            self.evaluator.slots.clone_from(&witness.slots);
            match *passed {
                TrailEntry::Row(probe, row) => traces.push(self.recorded(probe, row, met)),
                TrailEntry::Aggregate(aggregate) => {
                    traces.push(self.bound_aggregate(aggregate, met))
                }
                TrailEntry::Filter(plan) if is_guard(plan) => {}
                TrailEntry::Filter(plan) => traces.push(self.trace(plan, met)),
            }
        }
        self.evaluator.slots.clone_from(&witness.slots);
        traces.retain(|trace| !matches!(trace.finding, Finding::Constant));
        traces.retain(|trace| !trace.bounds_window());
        traces
    }

    /// How far a restriction without instances gets, and the conjunct at which it fails.
    pub(super) fn dead_end(&mut self, steps: &'a [Step], wanted: bool) -> Trace {
        self.learn_nouns(steps);
        let mut reached = (0..steps.len())
            .rev()
            .map(|passed| (passed, self.witnesses(&steps[..passed], SAMPLED, &|_, _| true)));
        let Some((passed, witnesses)) = reached.find(|(_, witnesses)| !witnesses.is_empty()) else {
            return Trace::leaf(Some(!wanted), Finding::Constant);
        };
        let mut ends = Vec::new();
        for witness in witnesses.iter().take(SHOWN - 1) {
            let mut parts = self.context(witness, true);
            parts.push(self.failure(&steps[passed], wanted));
            ends.push(Trace::instance(Some(!wanted), parts));
        }
        let mut earlier = (1..passed).map(|n| self.witnesses(&steps[..n], SHOWN, &|_, _| true));
        if witnesses.len() > ends.len() || earlier.any(|ways| ways.len() > ends.len()) {
            ends.push(Trace::leaf(Some(!wanted), Finding::Rest(Rest::Rows)));
        }
        Trace::join(wanted, ends)
    }

    /// Why `step` gives nothing.
    fn failure(&mut self, step: &'a Step, wanted: bool) -> Trace {
        match step {
            Step::Filter(plan) => self.trace(plan, wanted),
            Step::Scan(probe, _) if self.holding_now(probe).is_some() => {
                let window = self.time_of(probe);
                self.absent(&[probe], Lack::Fitting, window, window.first, wanted)
            }
            Step::Scan(probe, _) => self.absent_now(probe, wanted),
            Step::Once(route, inner) => self.never_once(route, inner, wanted),
            Step::Union(sides) => {
                let sides = sides.iter().map(|side| self.dead_end(side, wanted)).collect();
                Trace::join(wanted, sides)
            }
            Step::Points(_, ends, _) => {
                let [first, last] = ends.each_ref().map(|end| self.evaluator.value(end).time());
                Trace::leaf(Some(!wanted), Finding::NoTimePoint(Period::new(first, last)))
            }
            Step::Aggregate { aggregate, .. } => self.bound_aggregate(aggregate, !wanted),
            Step::Call(call) => {
                let listing = &self.rule.listings[call.listing];
                let key = self.evaluator.values(&call.key);
                let time = call.time.map(|slot| self.evaluator.slots[slot]);
                let known = listing.inputs.iter().copied().zip(key).chain(listing.time.zip(time));
                known.for_each(|(slot, value)| self.evaluator.slots[slot] = value);
                self.within_chain(wanted, |tracer| tracer.dead_end(&listing.steps, wanted))
            }
            Step::Match(value, _) => {
                let symbols = &self.evaluator.context.structure.symbols;
                let value = symbols.decode(self.evaluator.value(value), Type::Term);
                Trace::leaf(Some(!wanted), Finding::Misfit(value))
            }
        }
    }

    fn never_once(&mut self, route: &'a Route, inner: &'a [Step], wanted: bool) -> Trace {
        let period = self.evaluator.window(route).period;
        let mut walk = self.evaluator.walk(route, SearchWindow { period, slide: None });
        let Some(point) = walk.arrive(&mut self.evaluator) else {
            return self.nothing_in(route, period, wanted);
        };
        walk.leave(&mut self.evaluator, point);
        let nearest = self.dead_end(inner, wanted);
        self.all_fail(route, period, vec![nearest], wanted)
    }

    /// The probe that a quantifier starts with, which only needs what is bound outside it.
    pub(super) fn first_probe(steps: &'a [Step]) -> Option<&'a Probe> {
        match steps.iter().find(|step| !matches!(step, Step::Filter(Plan::Compare(_))))? {
            Step::Scan(probe, _) => Some(probe),
            Step::Once(route, _) => match route.support.as_ref()? {
                Support::Event(probe) => Some(probe),
                _ => None,
            },
            _ => None,
        }
    }
}
