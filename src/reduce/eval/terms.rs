//! Evaluates terms, and matches patterns against cells.

use smallvec::SmallVec;

use super::functions::arithmetic;
use super::{Abort, Evaluator};
use crate::logic::Cell;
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
                self.or_abort(arithmetic(*op, *ty, left, right))
            }
            Expr::Shift(duration, operands) => {
                let [time, factor] = operands.each_ref().map(|operand| self.value(operand));
                let duration = duration.times(factor.int());
                Cell::of_time(self.shifts.shift(&structure.calendar, time.time(), duration).time)
            }
            Expr::Apply(application) => {
                let result = self.apply(application);
                self.or_abort(result)
            }
        }
    }

    /// After an error, any cell will do, as the whole result is discarded.
    fn or_abort(&mut self, result: Result<Cell, Abort>) -> Cell {
        result.unwrap_or_else(|abort| {
            self.abort.get_or_insert(abort);
            Cell::default()
        })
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
