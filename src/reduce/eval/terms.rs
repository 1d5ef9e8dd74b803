//! Evaluates terms, and matches patterns against cells.

use smallvec::SmallVec;

use super::{Abort, Evaluator};
use crate::logic::{Arithmetic, Cell, Real, Time, Type};
use crate::reduce::plan::{Expr, Pattern};

pub(crate) type Cells = SmallVec<[Cell; 6]>;

impl Evaluator<'_> {
    #[inline]
    pub fn value(&mut self, expr: &Expr) -> Cell {
        self.cell(expr, true)
    }

    pub fn values(&mut self, exprs: &[Expr]) -> Cells {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    /// A value to look rows up by. A compound that no row holds is not worth interning.
    #[inline]
    pub fn sought(&mut self, expr: &Expr) -> Cell {
        self.cell(expr, false)
    }

    pub fn key(&mut self, exprs: &[Expr]) -> Cells {
        exprs.iter().map(|expr| self.sought(expr)).collect()
    }

    #[inline]
    fn cell(&mut self, expr: &Expr, intern: bool) -> Cell {
        match expr {
            Expr::Slot(slot) => self.slots[*slot],
            Expr::Const(cell) => *cell,
            _ => self.compute(expr, intern),
        }
    }

    fn compute(&mut self, expr: &Expr, intern: bool) -> Cell {
        let structure = self.context.structure;
        match expr {
            Expr::Slot(slot) => self.slots[*slot],
            Expr::Const(cell) => *cell,
            Expr::Now(slot) => {
                self.pin(*slot);
                self.slots[*slot]
            }
            Expr::Compound(parts) => {
                let parts: Cells = parts.iter().map(|part| self.cell(part, intern)).collect();
                match intern {
                    true => structure.symbols.compound(&parts),
                    false => structure.symbols.find_compound(&parts),
                }
            }
            Expr::Arithmetic(op, ty, operands) => {
                let [left, right] = operands.each_ref().map(|operand| self.value(operand));
                arithmetic(*op, *ty, left, right).unwrap_or_else(|| {
                    self.abort.get_or_insert(Abort::Overflow);
                    Cell::default()
                })
            }
            Expr::Shift(duration, operands) => {
                let [time, factor] = operands.each_ref().map(|operand| self.value(operand));
                let duration = duration.times(factor.int());
                Cell::of_time(self.shifts.shift(&structure.calendar, time.time(), duration).time)
            }
            Expr::ToReal(number) => {
                Real::new(self.value(number).int() as f64).map_or(Cell::default(), Cell::of_real)
            }
            Expr::Hour(time) => {
                Cell::of_int(structure.calendar.civil(self.hourly(time)).hour().into())
            }
            Expr::EndOfDay(time) => Cell::of_time(structure.calendar.end_of_day(self.hourly(time))),
            Expr::Weekday(time) => {
                let weekday = structure.calendar.civil(self.hourly(time)).weekday();
                Cell::of_int(weekday.to_monday_one_offset().into())
            }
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

    /// Binds the patterns' variables, and says whether the cells fit.
    #[inline]
    pub fn matches(&mut self, patterns: &[Pattern], cells: &[Cell]) -> bool {
        patterns.iter().zip(cells).all(|(pattern, &cell)| match pattern {
            Pattern::Bind(slot) => {
                self.slots[*slot] = cell;
                true
            }
            Pattern::Equal(expr) => self.sought(expr) == cell,
            Pattern::Compound(functor, args) => self.destructures(*functor, args, cell),
        })
    }

    fn destructures(&mut self, functor: Cell, args: &[Pattern], cell: Cell) -> bool {
        cell.is_compound() && {
            let parts = self.context.structure.symbols.parts(cell);
            parts[0] == functor && parts.len() == args.len() + 1 && self.matches(args, &parts[1..])
        }
    }
}

/// `None` where the result is too large to hold.
fn arithmetic(op: Arithmetic, ty: Type, left: Cell, right: Cell) -> Option<Cell> {
    if ty == Type::Real {
        let left = left.real().get();
        let right = right.real().get();
        return Real::new(match op {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
        })
        .map(Cell::of_real);
    }
    let left = left.int();
    let right = right.int();
    match (op, ty) {
        // A time that is off the calendar still compares as it should.
        (Arithmetic::Add, Type::Time) => Some(left.saturating_add(right)),
        (Arithmetic::Subtract, Type::Time) => Some(left.saturating_sub(right)),
        (Arithmetic::Add, _) => left.checked_add(right),
        (Arithmetic::Subtract, _) => left.checked_sub(right),
        (Arithmetic::Multiply, _) => left.checked_mul(right),
    }
    .map(Cell::of_int)
}
