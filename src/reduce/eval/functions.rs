//! Evaluates arithmetic and the built-in functions.

use std::num::NonZeroU32;

use smallvec::SmallVec;

use super::{Abort, Evaluator};
use crate::logic::{Arithmetic, Cell, Comparison, Function, Real, Relop, Symbols, Time, Type};
use crate::reduce::plan::{Application, Expr, Test};

impl Evaluator<'_> {
    pub(super) fn apply(&mut self, application: &Application) -> Result<Cell, Abort> {
        let Application { function, ty, args, business_days } = application;
        let calendar = &self.context.structure.calendar;
        let symbols = &self.context.structure.symbols;
        let first = &args[0];
        let mut text = |expr: &Expr| text_of(symbols, self.value(expr));
        Ok(match function {
            Function::Lower | Function::Upper | Function::Trim => {
                respelled(symbols, function, self.value(first))
            }
            Function::Length => Cell::of_int(text(first).chars().count() as i64),
            Function::Test(test) => Cell::of_int(test.holds(&text(first), &text(&args[1])).into()),
            Function::Convert(from) => convert(symbols, self.value(first), *from, *ty)?,
            Function::Abs if *ty == Type::Real => real(self.value(first).real().get().abs())?,
            Function::Abs => {
                Cell::of_int(self.value(first).int().checked_abs().ok_or(Abort::Overflow)?)
            }
            Function::Floor => whole(self.value(first).real().get().floor())?,
            Function::Ceil => whole(self.value(first).real().get().ceil())?,
            Function::Round => whole(self.value(first).real().get().round())?,
            Function::Part(part) => Cell::of_int(part.of(calendar.civil(self.hourly(first)))),
            Function::StartOfDay => Cell::of_time(calendar.start_of_day(self.hourly(first))),
            Function::EndOfDay => Cell::of_time(calendar.end_of_day(self.hourly(first))),
            Function::AddBusinessDays(_) => {
                let time = self.value(first).time();
                Cell::of_time(business_days.add(calendar, time, self.value(&args[1]).int()))
            }
        })
    }

    /// For `lower(trim(a)) = lower(b)` and the like, on ASCII text. It spares the table of symbols
    /// the texts in between, which rules that match names or addresses would make for every row.
    pub(super) fn compare_respelled(&self, test: &Test) -> Option<bool> {
        let Test { source: Comparison { op, ty: Type::Text, .. }, left, right } = test else {
            return None;
        };
        if let (Relop::Eq | Relop::Ne, Some(left), Some(right)) =
            (op, self.sketch(left), self.sketch(right))
            && left != right
        {
            return Some(*op == Relop::Ne);
        }
        Some(op.holds(self.ascii(left)?.cmp(&self.ascii(right)?)))
    }

    fn sketch(&self, mut expr: &Expr) -> Option<NonZeroU32> {
        while let Expr::Apply(call) = expr
            && let Function::Lower | Function::Upper | Function::Trim = call.function
        {
            expr = &call.args[0];
        }
        match *expr {
            Expr::Slot(slot) => self.slots[slot].sketch(),
            Expr::Const(cell) => cell.sketch(),
            _ => None,
        }
    }

    fn ascii(&self, expr: &Expr) -> Option<Ascii> {
        let symbols = &self.context.structure.symbols;
        match expr {
            Expr::Slot(slot) => ascii_of(symbols, self.slots[*slot]),
            Expr::Const(cell) => ascii_of(symbols, *cell),
            Expr::Apply(call) => match call.function {
                Function::Lower | Function::Upper | Function::Trim => {
                    Some(respelled_ascii(&call.function, self.ascii(&call.args[0])?))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// A time of which only the date and the hour matter, so that a walk can skip the rest of it.
    fn hourly(&mut self, time: &Expr) -> Time {
        match *time {
            Expr::Now(slot) if self.valid_during[slot].is_some() => {
                let now = self.slots[slot].time();
                self.narrow(slot, self.context.structure.calendar.same_hour(now));
                now
            }
            _ => self.value(time).time(),
        }
    }
}

/// Text of printable ASCII characters.
type Ascii = SmallVec<[u8; 64]>;

fn ascii_of(symbols: &Symbols, cell: Cell) -> Option<Ascii> {
    let is_plain = |byte: &u8| (b' '..=b'~').contains(byte);
    let copy = |bytes: &[u8]| bytes.iter().all(is_plain).then(|| Ascii::from_slice(bytes));
    (!cell.is_compound()).then(|| symbols.with_bytes(cell, copy))?
}

fn respelled_ascii(function: &Function, mut text: Ascii) -> Ascii {
    match function {
        Function::Lower => text.make_ascii_lowercase(),
        Function::Upper => text.make_ascii_uppercase(),
        _ if text.trim_ascii().len() < text.len() => text = Ascii::from_slice(text.trim_ascii()),
        _ => {}
    }
    text
}

/// `lower`, `upper` or `trim`. Rules call these for every row, so ASCII text is not allocated, and
/// text that stays the same is not interned again.
fn respelled(symbols: &Symbols, function: &Function, cell: Cell) -> Cell {
    match ascii_of(symbols, cell) {
        Some(text) => {
            let new = respelled_ascii(function, text.clone());
            if new == text { cell } else { symbols.text(&new) }
        }
        None => {
            let text = text_of(symbols, cell);
            match function {
                Function::Lower => symbols.text(text.to_lowercase().as_bytes()),
                Function::Upper => symbols.text(text.to_uppercase().as_bytes()),
                _ => symbols.text(text.trim().as_bytes()),
            }
        }
    }
}

/// A compound reads as its cell in the log is written.
fn text_of(symbols: &Symbols, cell: Cell) -> String {
    symbols.decode(cell, Type::Term).plain()
}

fn convert(symbols: &Symbols, cell: Cell, from: Type, to: Type) -> Result<Cell, Abort> {
    match (from, to) {
        (Type::Int, Type::Real) => real(cell.int() as f64),
        (Type::Real, Type::Int) => whole(cell.real().get()),
        // A whole real has no fraction as text, as in a cell of the log.
        (Type::Real, _)
            if let Ok(int) = whole(cell.real().get())
                && cell.real().get().fract() == 0.0 =>
        {
            convert(symbols, int, Type::Int, to)
        }
        (_, Type::Text) => Ok(symbols.text(symbols.decode(cell, from).plain().as_bytes())),
        _ => {
            let text = text_of(symbols, cell);
            let number = match to {
                Type::Int => text.trim().parse().ok().map(Cell::of_int),
                _ => text.trim().parse().ok().and_then(Real::new).map(Cell::of_real),
            };
            number.ok_or(Abort::NotANumber(cell))
        }
    }
}

fn real(number: f64) -> Result<Cell, Abort> {
    Real::new(number).map(Cell::of_real).ok_or(Abort::Overflow)
}

/// Drops any fraction.
fn whole(number: f64) -> Result<Cell, Abort> {
    let fits = (i64::MIN as f64..i64::MAX as f64).contains(&number);
    fits.then(|| Cell::of_int(number as i64)).ok_or(Abort::Overflow)
}

pub(super) fn arithmetic(op: Arithmetic, ty: Type, left: Cell, right: Cell) -> Result<Cell, Abort> {
    // Zero is the same cell in every numeric type.
    if matches!(op, Arithmetic::Divide | Arithmetic::Remainder) && right == Cell::default() {
        return Err(Abort::DivisionByZero);
    }
    if ty == Type::Real {
        let left = left.real().get();
        let right = right.real().get();
        return real(match op {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
            Arithmetic::Divide => left / right,
            Arithmetic::Remainder => left % right,
        });
    }
    let left = left.int();
    let right = right.int();
    let result = match (op, ty) {
        // A time that is off the calendar still compares as it should.
        (Arithmetic::Add, Type::Time) => Some(left.saturating_add(right)),
        (Arithmetic::Subtract, Type::Time) => Some(left.saturating_sub(right)),
        (Arithmetic::Add, _) => left.checked_add(right),
        (Arithmetic::Subtract, _) => left.checked_sub(right),
        (Arithmetic::Multiply, _) => left.checked_mul(right),
        (Arithmetic::Divide, _) => left.checked_div(right),
        (Arithmetic::Remainder, _) => Some(left.wrapping_rem(right)),
    };
    result.map(Cell::of_int).ok_or(Abort::Overflow)
}
