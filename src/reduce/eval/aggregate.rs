//! Evaluates aggregates, and the comparisons that hold them.

use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

use smallvec::SmallVec;

use super::quantifier::Leftover;
use super::view::{SLOW, Snapshot};
use super::{Abort, Evaluator};
use crate::logic::{Cell, Function, Period, Relop, Statistic, Time, Type};
use crate::reduce::aggregate::{
    AggregateResidual, Number, PartialAggregate, PartialTest, Quantity, Unary,
};
use crate::reduce::index::Rows;
use crate::reduce::plan::{AggregatePlan, AggregateTest, Expr, Pattern, Quantifier, Slot, Step};
use crate::reduce::{Cause, Residual, Wait};

/// Telling so many rows apart costs less than keeping a window up to date with each new row.
const SHORT_WINDOW: usize = 256;

/// The instances of one aggregate.
pub(crate) struct Gathered {
    pub values: PartialAggregate,
    /// The statistic over the instances that are known to count.
    pub so_far: Number,
    /// One for each of `values.undecided`.
    pub parts: Vec<Residual>,
    pub unseen: Vec<Wait>,
}

impl<'a> Evaluator<'a> {
    #[inline(never)]
    pub fn compare_aggregates(&mut self, compared: &'a AggregateTest) -> Residual {
        let AggregateTest { aggregates, test } = compared;
        let enough = self.enough(compared);
        // Every count below `enough` compares alike, so a bound on it will do.
        if let ([count], Some(enough)) = (&aggregates[..], enough)
            && !matches!(test.source.op, Relop::Eq | Relop::Ne)
            && self.counted_rows(&count.instances).is_some_and(|(_, it)| (it.len() as i64) < enough)
        {
            self.slots[count.result] = Cell::of_int(0);
            return Residual::Const(self.compare(test));
        }
        let gathered: SmallVec<[Gathered; 1]> =
            aggregates.iter().map(|aggregate| self.gather(aggregate, enough)).collect();
        let mut inexact: SmallVec<[(Slot, Quantity); 1]> = SmallVec::new();
        let mut partials = Vec::new();
        let mut parts = Vec::new();
        let mut unseen = Vec::new();
        for (aggregate, gathered) in aggregates.iter().zip(gathered) {
            if !gathered.values.is_complete() {
                inexact.push((aggregate.result, Quantity::Aggregate(partials.len())));
                partials.push(gathered.values);
                parts.extend(gathered.parts);
                unseen.extend(gathered.unseen);
            } else if !self.store_result(aggregate, gathered.so_far) {
                inexact.push((aggregate.result, Quantity::Known(gathered.so_far)));
            }
        }
        if inexact.is_empty() {
            return Residual::Const(self.compare(test));
        }
        let sides =
            [&test.left, &test.right].map(|side| self.quantity(side, test.source.ty, &inexact));
        let [Some(left), Some(right)] = sides else {
            return Residual::any(self.waits_of(&parts, unseen).into_iter().map(Residual::wait));
        };
        let test = PartialTest { op: test.source.op, sides: [left, right], aggregates: partials };
        AggregateResidual { test, parts, unseen }.simplified()
    }

    /// For a count against a limit: from this many instances on, more of them change nothing.
    fn enough(&mut self, compared: &AggregateTest) -> Option<i64> {
        let beyond = i64::from(!matches!(compared.test.source.op, Relop::Ge | Relop::Lt));
        compared.count_limit().map(|limit| self.value(limit).int().saturating_add(beyond))
    }

    /// For `count(x: once event(…))`: the Event's rows, and the positions of those in the window.
    /// Each is one instance at most. That bound costs two binary searches, where telling the
    /// instances apart costs a visit to each.
    fn counted_rows(&mut self, quantifier: &'a Quantifier) -> Option<(Rows<'a>, Range<usize>)> {
        let (route, event) = quantifier.single_event()?;
        let is_plain = self.context.gaps(event.predicate).is_none()
            && self.speculation == 0
            // A bound could not say for how long it stays the same.
            && self.valid_during.iter().all(Option::is_none);
        let window = is_plain.then(|| self.window(route).period)?;
        let rows = self.rows(event);
        Some((rows, rows.starting_within(window)))
    }

    /// For an [`AggregateTest::is_sliding_count`] whose count is under its limit: the truth of the
    /// comparison, and the last time before enough new rows have come for the count to reach it.
    pub fn under_limit(&mut self, compared: &'a AggregateTest) -> Option<(bool, Time)> {
        let count = &compared.aggregates[0];
        let enough = usize::try_from(self.enough(compared)?).ok()?;
        let (rows, in_window) = self.counted_rows(&count.instances)?;
        let mut most = in_window.len();
        if (enough..=SHORT_WINDOW).contains(&most) {
            most = distinct_instances(&count.instances, rows, in_window.clone(), enough)?;
        } else if most >= enough {
            let values = self.gather(count, Some(enough as i64)).values;
            most = values.is_complete().then_some(values.count).filter(|&it| it < enough)?;
        }
        let first_too_many = in_window.end.saturating_add(enough - most - 1);
        let last = if first_too_many < rows.len() {
            rows.time(first_too_many).plus(-1)
        } else {
            Time::MAX
        };
        self.slots[count.result] = Cell::of_int(0);
        Some((self.compare(&compared.test), last))
    }

    /// Puts a value into the aggregate's slot. Returns false for the infinity of an empty `min` or
    /// `max`, which no slot can hold.
    pub fn store_result(&mut self, aggregate: &AggregatePlan, value: Number) -> bool {
        let cell = value.cell(aggregate.result_type());
        self.slots[aggregate.result] = cell.unwrap_or_default();
        if cell.is_none() && !aggregate.statistic.is_extreme() {
            self.abort.get_or_insert(Abort::Overflow);
        }
        cell.is_some()
    }

    /// A count may stop once it has `enough` instances, and then passes for complete.
    pub fn gather(&mut self, aggregate: &'a AggregatePlan, enough: Option<i64>) -> Gathered {
        let AggregatePlan { instances: quantifier, statistic, ty, .. } = aggregate;
        let mut values = PartialAggregate::new(*statistic, *ty);
        let is_enough = |count: usize| enough.is_some_and(|enough| count as i64 >= enough);
        let snapshot = match *statistic {
            Statistic::Count if let Some((instances, unseen)) = self.count_cached(quantifier) => {
                let value = Number::Whole(instances as i128);
                Some(Snapshot { instances, value, unseen: Some(unseen) })
            }
            _ => self.viewed(quantifier, Some(aggregate)),
        };
        if let Some(Snapshot { instances, value, unseen }) = snapshot
            && let Some(unseen) = if is_enough(instances) { Some(Vec::new()) } else { unseen }
            // With unseen instances, the other statistics need the values themselves.
            && (unseen.is_empty() || statistic.is_extreme() || matches!(statistic, Statistic::Count | Statistic::Sum))
            && self.waits_stand(quantifier, &unseen)
        {
            values.count = instances;
            values.known.extend((instances > 0 && *statistic != Statistic::Count).then_some(value));
            values.unseen = (!unseen.is_empty()).then_some(aggregate.possible_values);
            return Gathered { values, so_far: value, parts: Vec::new(), unseen };
        }
        let start = self.steps;
        let mut open = Vec::new();
        let mut visit = |evaluator: &mut Self| {
            match evaluator.reduce(&quantifier.body) {
                Residual::Const(false) => {}
                Residual::Const(true) => {
                    values.add(Number::of(evaluator.value(&aggregate.value), *ty))
                }
                residual => open.push((evaluator.instance(quantifier), residual)),
            }
            if is_enough(values.count) { Break(()) } else { Continue(()) }
        };
        let leftover = self.each_instance(quantifier, &mut visit);
        if self.steps - start > SLOW {
            self.note_slow(quantifier, Some(aggregate), self.steps - start);
        }
        let so_far = values.so_far();
        let Some(Leftover { doubtful, unseen }) = leftover else {
            return Gathered { values, so_far, parts: Vec::new(), unseen: Vec::new() };
        };
        let mut parts = Vec::new();
        for found in [open, doubtful].into_iter().filter(|found| !found.is_empty()) {
            let with_value = |(instance, residual): (super::terms::Cells, Residual)| {
                quantifier
                    .vars
                    .iter()
                    .zip(&instance)
                    .for_each(|(&slot, &cell)| self.slots[slot] = cell);
                (instance, (Number::of(self.value(&aggregate.value), *ty), residual))
            };
            let found = found.into_iter().map(with_value).collect();
            for (value, residual) in self.in_order(quantifier, found) {
                values.undecided.push(value);
                parts.push(residual);
            }
        }
        if !unseen.is_empty() {
            values.unseen = Some(aggregate.possible_values);
            if *statistic == Statistic::Sum && values.count > 0 {
                values.known = vec![so_far];
            }
        }
        Gathered { values, so_far, parts, unseen }
    }

    /// Gives the aggregate's slot its exact value, or else returns what that waits for. With
    /// `on_record`, the value over the known instances will do.
    pub fn bind_aggregate(
        &mut self,
        aggregate: &'a AggregatePlan,
        on_record: bool,
    ) -> Result<(), Vec<Wait>> {
        let Gathered { mut values, mut so_far, mut parts, unseen } = self.gather(aggregate, None);
        if !parts.is_empty() {
            // No later answer is folded into a variable's value, so look-ups count here.
            for (value, part) in std::mem::take(&mut values.undecided).into_iter().zip(&mut parts) {
                *part = part.fold(self.context.facts(), self.context);
                match part.truth() {
                    Some(true) => values.add(value),
                    Some(false) => {}
                    None => values.undecided.push(value),
                }
            }
            so_far = values.so_far();
        }
        let is_exact = values.is_complete() || values.bounds().exact().is_some();
        if (is_exact || on_record) && self.store_result(aggregate, so_far) {
            return Ok(());
        }
        Err(if is_exact { Vec::new() } else { self.waits_of(&parts, unseen) })
    }

    /// `waits`, and a wait for everything unknown in `parts`, which hold no judgment.
    fn waits_of(&self, parts: &[Residual], mut waits: Vec<Wait>) -> Vec<Wait> {
        for part in parts {
            part.each_wait(&mut |wait| waits.push(*wait));
            part.each_atom(&mut |atom, period: Period| {
                let (source, _) = atom.split(&self.context.structure.symbols);
                waits.push(Wait { cause: Cause::Missing, source: Some(source), period });
            });
        }
        waits.sort_unstable();
        waits.dedup();
        waits
    }

    /// A term of type `ty`, with all but its `inexact` slots computed. `None` if a function that has
    /// no rule for bounds is applied to an aggregate that is not known exactly.
    fn quantity(
        &mut self,
        expr: &Expr,
        ty: Type,
        inexact: &[(Slot, Quantity)],
    ) -> Option<Quantity> {
        let mut mentioned = inexact.iter().filter(|(slot, _)| expr.mentions(*slot));
        let Some((_, first)) = mentioned.next() else {
            let cell: Cell = self.value(expr);
            return Some(Quantity::Known(Number::of(cell, ty)));
        };
        let (unary, from) = match expr {
            Expr::Slot(_) => return Some(first.clone()),
            Expr::Arithmetic(op, ty, operands) => {
                let [left, right] = operands.each_ref().map(|it| self.quantity(it, *ty, inexact));
                return Some(Quantity::Binary(*op, Box::new([left?, right?])));
            }
            Expr::Apply(call) => match (&call.function, call.ty) {
                (Function::Abs, ty) => (Some(Unary::Abs), ty),
                (Function::Convert(Type::Int), Type::Real) => (Some(Unary::Real), Type::Int),
                (Function::Convert(Type::Real), Type::Int) => (Some(Unary::Int), Type::Real),
                (Function::Floor, _) => (Some(Unary::Floor), Type::Real),
                (Function::Ceil, _) => (Some(Unary::Ceil), Type::Real),
                (Function::Round, _) => (Some(Unary::Round), Type::Real),
                _ => (None, ty),
            },
            _ => (None, ty),
        };
        match (unary, expr) {
            (Some(op), Expr::Apply(call)) => {
                Some(Quantity::Unary(op, Box::new(self.quantity(&call.args[0], from, inexact)?)))
            }
            // An infinite time stays infinite, whatever the calendar does with it.
            _ => [first]
                .into_iter()
                .chain(mentioned.map(|(_, other)| other))
                .try_fold(first.clone(), |kept, other| {
                    matches!(other, Quantity::Known(_)).then_some(kept)
                }),
        }
    }
}

/// The instances that some rows of a [sliding count](AggregateTest::is_sliding_count) give. `None` if
/// there are `enough`.
fn distinct_instances(
    quantifier: &Quantifier,
    rows: Rows<'_>,
    places: Range<usize>,
    enough: usize,
) -> Option<usize> {
    let [Step::Once(_, inner)] = &quantifier.steps[..] else { return None };
    let [Step::Scan(_, patterns)] = &inner[..] else { return None };
    let is_counted =
        |it: &Pattern| matches!(it, Pattern::Bind(slot) if quantifier.vars.contains(slot));
    let columns = patterns.iter().enumerate().filter(|(_, it)| is_counted(it));
    let columns: SmallVec<[usize; 4]> = columns.map(|(column, _)| column).collect();
    // Where each distinct instance was first seen. A row is most like the latest ones.
    let mut firsts: SmallVec<[&[Cell]; 64]> = SmallVec::new();
    for row in places.map(|place| rows.row(place).rest) {
        if !firsts.iter().rev().any(|first| columns.iter().all(|&it| first[it] == row[it])) {
            firsts.push(row);
        }
        if firsts.len() >= enough {
            return None;
        }
    }
    Some(firsts.len()).filter(|&count| count < enough)
}
