//! Terms in their places: arguments, comparisons and the bounds of intervals.

use std::cmp::Ordering;

use super::infer::Types;
use super::operand::Operand;
use super::quantity::{Quantity, TermError, TermResult, add};
use crate::logic::{
    Arithmetic, Clock, Comparison, Duration, Function, Interval, Relop, Term, Time, Type, Value,
};
use crate::policy::Span;
use crate::policy::syntax::Syntax;
use crate::policy::typed::Expr;

fn text(text: String) -> Term {
    Term::Const(Value::Text(text))
}

/// Stands in for a term that cannot be typed, so that the mode analysis still sees its variables.
pub(super) fn placeholder(operand: &Operand<'_>) -> Term {
    let mut vars = Vec::new();
    operand.collect_vars(&mut vars);
    let args = vars.into_iter().map(Term::Var).collect();
    let mention = || Term::Apply { function: Function::Abs, ty: Type::Real, args };
    operand.var.map_or_else(mention, Term::Var)
}

impl Types<'_> {
    /// `operand` as a value of type `ty`. For an error, `due` words what needs that type, and
    /// `site` is where that stands.
    pub fn term(
        &self,
        operand: &Operand<'_>,
        ty: Type,
        site: Span,
        due: &dyn Fn() -> String,
    ) -> TermResult<Term> {
        if let Some(number) = operand.number_as_text().filter(|_| ty.is_symbolic()) {
            return Ok(text(number));
        }
        let quantity = self.quantity(operand)?;
        let found = quantity.ty();
        let too_structured = ty == Type::Text && operand.functor().is_some();
        quantity
            .into_term(ty)
            .filter(|_| !too_structured)
            .ok_or_else(|| self.mismatch(operand, found, ty, site, &due()).into())
    }

    /// An argument of `whole`, which is a constructor or a tuple.
    pub fn leaf(&self, operand: &Operand<'_>, whole: &Operand<'_>) -> TermResult<Term> {
        if let Some(var) = operand.var.filter(|&var| self.found(var).is_none()) {
            return Ok(Term::Var(var));
        }
        if let Some(number) = operand.number_as_text() {
            return Ok(text(number));
        }
        let quantity = self.quantity(operand)?;
        let found = quantity.ty();
        quantity.into_term(Type::Term).ok_or_else(|| self.not_a_leaf(operand, found, whole).into())
    }

    /// A definition's argument as its title shows it.
    pub fn shown(&self, operand: &Operand<'_>) -> TermResult<Term> {
        if let Some(number) = operand.number() {
            return Ok(text(number));
        }
        Ok(match self.quantity(operand)? {
            Quantity::Value(term, _) => term,
            Quantity::Distance(..) => text(operand.node.to_string()),
        })
    }

    pub fn comparison(
        &self,
        op: Relop,
        left: &Operand<'_>,
        right: &Operand<'_>,
        site: Span,
    ) -> TermResult<Expr> {
        let deadline = self.deadline(op, left, right);
        if let Some(deadline) = deadline.or_else(|| self.deadline(op.mirror(), right, left)) {
            return Ok(Expr::Compare(deadline));
        }
        let compare = |ty, left, right| Expr::Compare(Comparison { op, ty, left, right });
        let is_equality = matches!(op, Relop::Eq | Relop::Ne);
        // A number is text beside text, but only for equality: as text, 9 would come after 10.
        let side = |own: &Operand<'_>, other| match own.number_as_text() {
            Some(number)
                if is_equality && self.quantity(other).is_ok_and(|it| it.ty().is_symbolic()) =>
            {
                Ok(Quantity::Value(text(number), Type::Text))
            }
            _ => self.quantity(own),
        };
        let mut a = side(left, right)?;
        let mut b = side(right, left)?;
        let types = [a.ty(), b.ty()];
        if types.contains(&Type::Duration) {
            a = a.or_zero_distance();
            b = b.or_zero_distance();
        }
        if let (Quantity::Distance(a, None), Quantity::Distance(b, None)) = (&a, &b)
            && let Some(order) = order(*a, *b)
        {
            return Ok(Expr::Const(op.holds(order)));
        }
        if let Some(unit) = a.calendar_unit().or(b.calendar_unit())
            && let (Some(a), Some(b)) = (a.counted_in(unit), b.counted_in(unit))
        {
            return Ok(compare(Type::Int, a, b));
        }
        let built = [left, right].map(|side| side.functor().is_some());
        let ty = match (a.ty(), b.ty()) {
            _ if built.contains(&true) && (!is_equality || types.contains(&Type::Text)) => None,
            (Type::Text, Type::Term) => Some(Type::Term),
            (Type::Int, Type::Real) => Some(Type::Real),
            (ty, _) => Some(ty),
        };
        ty.and_then(|ty| Some(compare(ty, a.into_term(ty)?, b.into_term(ty)?)))
            .ok_or_else(|| self.incomparable([left, right], types, site).into())
    }

    /// `later - earlier <= distance` as `later <= earlier + distance`: the only meaning that it
    /// can have for calendar units, and the form in which a bound on a time is recognised.
    fn deadline(
        &self,
        op: Relop,
        difference: &Operand<'_>,
        distance: &Operand<'_>,
    ) -> Option<Comparison> {
        // `b - a = d` may be what binds `d`, and once rewritten it no longer could.
        if op == Relop::Eq && distance.var.is_some() {
            return None;
        }
        let mut written = Vec::new();
        self.summands(difference, true, &mut written)?;
        let (mut times, others): (Vec<_>, Vec<_>) =
            written.into_iter().partition(|(_, summand)| summand.ty() == Type::Time);
        times.sort_by_key(|(is_added, _)| *is_added);
        let [(false, earlier), (true, later)] = <[_; 2]>::try_from(times).ok()? else {
            return None;
        };
        let mut shifts = Vec::new();
        self.summands(distance, true, &mut shifts)?;
        shifts.extend(others.into_iter().map(|(is_added, summand)| (!is_added, summand)));
        let due = shifts.into_iter().try_fold(earlier, |time, (is_added, shift)| {
            let op = if is_added { Arithmetic::Add } else { Arithmetic::Subtract };
            add(op, time, shift).filter(|sum| sum.ty() == Type::Time)
        })?;
        let [left, right] = [later, due].map(|side| side.into_term(Type::Time));
        Some(Comparison { op, ty: Type::Time, left: left?, right: right? })
    }

    /// Takes a sum apart, as far as its times. Each summand comes with whether it is added.
    fn summands(
        &self,
        sum: &Operand<'_>,
        is_added: bool,
        into: &mut Vec<(bool, Quantity)>,
    ) -> Option<()> {
        let whole = self.quantity(sum).ok();
        let is_time = whole.as_ref().is_some_and(|whole| whole.ty() == Type::Time);
        match (&sum.node.syntax, &sum.parts[..]) {
            (Syntax::Arithmetic(op, _), [left, right]) if op.is_additive() && !is_time => {
                self.summands(left, is_added, into)?;
                self.summands(right, is_added == (*op == Arithmetic::Add), into)
            }
            _ => whole.map(|whole| into.push((is_added, whole))),
        }
    }

    pub fn interval(
        &self,
        near: &Operand<'_>,
        far: Option<&Operand<'_>>,
        site: Span,
    ) -> TermResult<Interval> {
        let interval = Interval {
            near: self.bound(near, site)?,
            far: far.map(|far| self.bound(far, site)).transpose()?,
        };
        if let (Some(far), Some(distance)) = (far, interval.far)
            && order(interval.near, distance).map_or_else(
                || length(interval.near, 28, 24) > length(distance, 31, 24),
                Ordering::is_gt,
            )
        {
            return Err(self
                .texts
                .error(site, "this interval ends before it starts")
                .help(format!(
                    "the nearer distance comes first, also for the past: `[{}, {}]`",
                    far.node, near.node
                ))
                .into());
        }
        Ok(interval)
    }

    fn bound(&self, bound: &Operand<'_>, site: Span) -> TermResult<Duration> {
        let mut vars = Vec::new();
        bound.collect_vars(&mut vars);
        if vars.iter().any(|var| var.index() < self.given) {
            return Err(TermError::Untyped);
        }
        let error = |message: &str, fix: String| {
            Err(self.used_at(self.error(bound, message), bound, site).help(fix).into())
        };
        if !vars.is_empty() {
            let fix = "for a bound that varies, write `freeze a. once freeze b. b >= a - …`";
            return error("the bounds of an interval must be constants", fix.to_owned());
        }
        let duration = match (self.clock, self.quantity(bound)?) {
            (Clock::Ticks, Quantity::Value(Term::Const(Value::Int(ticks)), _)) => Duration::exact(ticks),
            (Clock::Ticks, _) => {
                return error("on the Ticks clock a bound is an integer", "write it as in `[0, 30]`".into());
            }
            (Clock::Calendar, quantity) => match quantity.or_zero_distance() {
                Quantity::Distance(duration, None) => duration,
                _ if bound.number().is_some() => return Err(self.used_at(self.needs_unit(bound), bound, site).into()),
                _ => return error("a bound is a duration", "write it as in `[0, 30d]`; to bound a date, write `freeze t. t >= @2024-03-01`".into()),
            },
        };
        if length(duration, 28, 23) < 0 {
            let fix = "bounds are distances from now; `once` looks back and `eventually` ahead";
            return error("the bounds of an interval cannot be negative", fix.to_owned());
        }
        Ok(duration)
    }
}

/// The order of two durations, where no zone or date can change it.
fn order(a: Duration, b: Duration) -> Option<Ordering> {
    let difference = a.checked_add(b.checked_times(-1)?)?;
    let extremes = [(28, 23), (28, 25), (31, 23), (31, 25)];
    let [first, rest @ ..] = extremes.map(|(days, hours)| length(difference, days, hours).cmp(&0));
    rest.iter().all(|&other| other == first).then_some(first)
}

/// In microseconds, for months and days of these lengths.
fn length(duration: Duration, days_per_month: i128, hours_per_day: i128) -> i128 {
    let days = i128::from(duration.months) * days_per_month + i128::from(duration.days);
    days * hours_per_day * 3600 * i128::from(Time::SECOND) + i128::from(duration.exact)
}
