//! The type and the engine's form of a term, with constants folded.

use super::infer::Types;
use super::operand::{Operand, is_real};
use crate::logic::{Arithmetic, Clock, Duration, Real, Term, Type, Value};
use crate::policy::syntax::{Literal, Meaning, Syntax};
use crate::ron_file::Diagnostic;

#[derive(Debug, Clone)]
pub(super) enum Quantity {
    Value(Term, Type),
    /// A constant duration on the Calendar clock, or `factor` times one, as in `n * 1d`. Days and
    /// months have no fixed length, so such a duration is no value until it is added to a time.
    Distance(Duration, Option<Term>),
}

#[derive(Debug)]
pub(super) enum TermError {
    /// It depends on a variable whose type is not known.
    Untyped,
    Error(Diagnostic),
}

pub(super) type TermResult<T> = Result<T, TermError>;

impl From<Diagnostic> for TermError {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

use Quantity::Distance;

impl Quantity {
    fn int(number: i64) -> Self {
        Self::Value(Term::Const(Value::Int(number)), Type::Int)
    }

    pub fn ty(&self) -> Type {
        match self {
            Self::Value(_, ty) => *ty,
            Distance(..) => Type::Duration,
        }
    }

    fn is_zero(&self) -> bool {
        match self {
            Self::Value(Term::Const(Value::Int(number)), _) => *number == 0,
            Self::Value(Term::Const(Value::Real(number)), _) => number.get() == 0.0,
            Distance(duration, _) => *duration == Duration::ZERO,
            Self::Value(..) => false,
        }
    }

    /// `0` needs no unit.
    pub fn or_zero_distance(self) -> Self {
        match self {
            Self::Value(Term::Const(Value::Int(0)), _) => Distance(Duration::ZERO, None),
            other => other,
        }
    }

    /// One day or one month, for a duration that is a number of just those.
    pub fn calendar_unit(&self) -> Option<Duration> {
        let &Distance(Duration { months, days, exact: 0 }, _) = self else { return None };
        let unit = Duration { months: (months != 0).into(), days: (days != 0).into(), exact: 0 };
        (unit.months != unit.days).then_some(unit)
    }

    /// A duration as the number of a [calendar unit](Self::calendar_unit), if it is one.
    pub fn counted_in(&self, unit: Duration) -> Option<Term> {
        let Distance(duration, factor) = self else { return None };
        let number = if unit.months == 0 { duration.days } else { duration.months };
        (unit.checked_times(number)? == *duration).then_some(())?;
        match factor.clone() {
            None => Self::int(number).into_term(Type::Int),
            Some(factor) if number == 1 => Some(factor),
            Some(factor) => {
                multiply(Self::int(number), Self::Value(factor, Type::Int))?.into_term(Type::Int)
            }
        }
    }

    /// The term of a value of type `ty`, if this is one or widens to one.
    pub fn into_term(self, ty: Type) -> Option<Term> {
        match (self, ty) {
            (Self::Value(term, own), _) if own == ty || (own.is_symbolic() && ty.is_symbolic()) => {
                Some(term)
            }
            (Self::Value(Term::Const(Value::Int(number)), _), Type::Real) => {
                Real::new(number as f64).map(|real| Term::Const(Value::Real(real)))
            }
            (Self::Value(term, Type::Int), Type::Real) => {
                Some(term.converted(Type::Int, Type::Real))
            }
            (Distance(duration, None), Type::Duration) if duration.is_exact() => {
                Some(Term::Const(Value::Duration(duration.exact)))
            }
            _ => None,
        }
    }
}

impl Types<'_> {
    pub fn quantity(&self, operand: &Operand<'_>) -> TermResult<Quantity> {
        if let Some(var) = operand.var {
            let found = self.found(var).ok_or(TermError::Untyped)?;
            return Ok(match found.unit {
                Some(unit) => Distance(unit, Some(Term::Var(var))),
                None => Quantity::Value(Term::Var(var), found.ty),
            });
        }
        if let Some(number) = operand.number() {
            return self.number(&number, operand);
        }
        if let Some(function) = operand.function {
            return self.application(function, operand);
        }
        if let Some(functor) = operand.functor() {
            let args = operand.parts.iter().map(|part| self.leaf(part, operand));
            let args = args.collect::<TermResult<_>>()?;
            return Ok(Quantity::Value(
                Term::Compound { functor: functor.into(), args },
                Type::Term,
            ));
        }
        match (&operand.node.syntax, &operand.parts[..]) {
            (Syntax::Literal(literal), _) => self.literal(literal, operand),
            (Syntax::Negative(_), [inner]) => {
                let inner = self.quantity(inner)?;
                let ty = inner.ty();
                multiply(Quantity::int(-1), inner).ok_or_else(|| {
                    let error = self.error(operand, format!("cannot negate {}", ty.described()));
                    error.help("only numbers and durations have a sign").into()
                })
            }
            (Syntax::Arithmetic(op, _), [left, right]) => {
                self.arithmetic(*op, operand, left, right)
            }
            _ => Err(self.error(operand, "expected a value").into()),
        }
    }

    pub fn arithmetic(
        &self,
        op: Arithmetic,
        whole: &Operand<'_>,
        left: &Operand<'_>,
        right: &Operand<'_>,
    ) -> TermResult<Quantity> {
        let a = self.quantity(left)?;
        let b = self.quantity(right)?;
        let types = [a.ty(), b.ty()];
        let result = match op {
            Arithmetic::Add | Arithmetic::Subtract => add(op, a, b),
            Arithmetic::Multiply => multiply(a, b),
            _ if b.is_zero() => {
                return Err(self
                    .error(right, "this divides by zero")
                    .help("use another divisor")
                    .into());
            }
            Arithmetic::Divide | Arithmetic::Remainder => divide(op, a, b),
        };
        result.ok_or_else(|| self.bad_arithmetic(op, whole, [left, right], types).into())
    }

    fn number(&self, written: &str, operand: &Operand<'_>) -> TermResult<Quantity> {
        let number = if is_real(written) {
            let real = written.parse().ok().and_then(Real::new);
            real.map(|real| Quantity::Value(Term::Const(Value::Real(real)), Type::Real))
        } else {
            written.parse().ok().map(Quantity::int)
        };
        number.ok_or_else(|| {
            let error = self.error(operand, "this number is too large");
            error.help("an int has 64 bits; for an identifier, use 'text'").into()
        })
    }

    fn literal(&self, literal: &Literal, operand: &Operand<'_>) -> TermResult<Quantity> {
        Ok(match (&literal.meaning, self.clock) {
            (Meaning::Text(text), _) => {
                Quantity::Value(Term::Const(Value::Text(text.clone())), Type::Text)
            }
            (Meaning::Number, _) => return self.number(&literal.written, operand),
            (meaning, Clock::Ticks) => {
                let what = match meaning {
                    Meaning::Duration(_) => "a duration has no unit",
                    _ => "a time is not a date",
                };
                let error = self.error(operand, format!("on the Ticks clock {what}"));
                return Err(error.help("write a plain integer, or use `clock: Calendar`").into());
            }
            (Meaning::Duration(duration), _) => Distance(*duration, None),
            (Meaning::Instant(time), _) => {
                Quantity::Value(Term::Const(Value::Time(*time)), Type::Time)
            }
            (Meaning::Local(time), _) => Quantity::Value(Term::Local(*time), Type::Time),
        })
    }
}

fn computed(op: Arithmetic, ty: Type, left: Term, right: Term) -> Quantity {
    Quantity::Value(Term::Arithmetic { op, ty, operands: Box::new([left, right]) }, ty)
}

/// `None` where the types do not allow it, or where constants overflow.
fn numeric(op: Arithmetic, left: Quantity, right: Quantity) -> Option<Quantity> {
    let ty = if (left.ty(), right.ty()) == (Type::Int, Type::Int) { Type::Int } else { Type::Real };
    match (left.into_term(ty)?, right.into_term(ty)?) {
        (Term::Const(Value::Int(a)), Term::Const(Value::Int(b))) => match op {
            Arithmetic::Add => a.checked_add(b),
            Arithmetic::Subtract => a.checked_sub(b),
            Arithmetic::Multiply => a.checked_mul(b),
            Arithmetic::Divide => a.checked_div(b),
            Arithmetic::Remainder => a.checked_rem(b),
        }
        .map(Quantity::int),
        (left, right) => Some(computed(op, ty, left, right)),
    }
}

fn multiply(left: Quantity, right: Quantity) -> Option<Quantity> {
    let (factor, duration) = match (left.ty(), right.ty()) {
        (Type::Int, Type::Duration) => (left, right),
        (Type::Duration, Type::Int) => (right, left),
        (Type::Real, Type::Duration) => return fraction(left, right),
        (Type::Duration, Type::Real) => return fraction(right, left),
        _ => return numeric(Arithmetic::Multiply, left, right),
    };
    match (factor.into_term(Type::Int)?, duration) {
        (Term::Const(Value::Int(factor)), Distance(duration, scale)) => {
            Some(Distance(duration.checked_times(factor)?, scale))
        }
        (factor, Distance(duration, scale)) if !duration.is_exact() => {
            let factor = match scale {
                Some(scale) => {
                    computed(Arithmetic::Multiply, Type::Int, scale, factor).into_term(Type::Int)?
                }
                None => factor,
            };
            Some(Distance(duration, Some(factor)))
        }
        (factor, exact) => Some(computed(
            Arithmetic::Multiply,
            Type::Duration,
            factor,
            exact.into_term(Type::Duration)?,
        )),
    }
}

/// `/` or `mod`. A quotient of ints is a real, or `3 / 4 > 0.5` would quietly be false.
fn divide(op: Arithmetic, left: Quantity, right: Quantity) -> Option<Quantity> {
    let as_real = |side: Quantity| match side.ty() {
        Type::Duration => Some(side.into_term(Type::Duration)?.converted(Type::Int, Type::Real)),
        _ => side.into_term(Type::Real),
    };
    match (op, left.ty(), right.ty()) {
        (Arithmetic::Remainder, Type::Int, Type::Int) => numeric(op, left, right),
        (Arithmetic::Remainder, Type::Duration, ty @ Type::Duration)
        | (Arithmetic::Divide, Type::Duration, ty @ Type::Int) => Some(computed(
            op,
            Type::Duration,
            left.into_term(Type::Duration)?,
            right.into_term(ty)?,
        )),
        (Arithmetic::Divide, Type::Duration, Type::Duration)
        | (Arithmetic::Divide, Type::Int | Type::Real, Type::Int | Type::Real) => {
            Some(computed(op, Type::Real, as_real(left)?, as_real(right)?))
        }
        _ => None,
    }
}

/// A constant real times a constant exact duration.
fn fraction(factor: Quantity, duration: Quantity) -> Option<Quantity> {
    let (Term::Const(Value::Real(factor)), Term::Const(Value::Duration(exact))) =
        (factor.into_term(Type::Real)?, duration.into_term(Type::Duration)?)
    else {
        return None;
    };
    let micros = (factor.get() * exact as f64).round();
    (micros.abs() < i64::MAX as f64).then(|| Distance(Duration::exact(micros as i64), None))
}

/// Adds or subtracts.
pub(super) fn add(op: Arithmetic, left: Quantity, right: Quantity) -> Option<Quantity> {
    let timely = |side: &Quantity| matches!(side.ty(), Type::Time | Type::Duration);
    if !timely(&left) && !timely(&right) {
        return numeric(op, left, right);
    }
    let sign = if op == Arithmetic::Add { 1 } else { -1 };
    match (left.or_zero_distance(), right.or_zero_distance()) {
        (Distance(a, None), Distance(b, None)) => {
            Some(Distance(a.checked_add(b.checked_times(sign)?)?, None))
        }
        (Quantity::Value(a, Type::Time), Quantity::Value(b, Type::Time)) if sign < 0 => {
            Some(computed(op, Type::Duration, a, b))
        }
        (distance, time @ Quantity::Value(_, Type::Time))
            if sign > 0 && distance.ty() == Type::Duration =>
        {
            add(op, time, distance)
        }
        (Quantity::Value(time, Type::Time), Distance(duration, factor)) if !duration.is_exact() => {
            let duration = duration.checked_times(sign)?;
            let factor = factor.map(Box::new);
            Some(Quantity::Value(
                Term::Shift { time: Box::new(time), duration, factor },
                Type::Time,
            ))
        }
        (Quantity::Value(time, Type::Time), exact) => {
            Some(computed(op, Type::Time, time, exact.into_term(Type::Duration)?))
        }
        (a, b) => Some(computed(
            op,
            Type::Duration,
            a.into_term(Type::Duration)?,
            b.into_term(Type::Duration)?,
        )),
    }
}
