//! Plans terms: as expressions to compute, and as patterns that bind variables.

use super::Planner;
use crate::logic::{
    BusinessDays, Cell, Clock, Comparison, Function, Restriction, Term, Time, Type, Value, Var,
    VarSet, Variable,
};
use crate::reduce::plan::{Application, Expr, Pattern};

impl Planner<'_> {
    /// Patterns that bind what is unbound in `terms`. A term that cannot be matched yet takes a new
    /// variable, and its equation joins the conjuncts for `later`.
    pub(super) fn patterns<'t>(
        &mut self,
        terms: impl Iterator<Item = &'t Term>,
        bound: &mut VarSet,
        later: &mut Vec<Restriction>,
    ) -> Vec<Pattern> {
        let pattern = |term: &Term| match term {
            _ if term.is_ground(bound) => Pattern::Equal(self.expr(term)),
            Term::Var(var) => {
                bound.insert(*var);
                Pattern::Bind(var.index())
            }
            Term::Compound { functor, args } => {
                let functor = self.structure.symbols.text(functor.as_bytes());
                Pattern::Compound(functor, self.patterns(args.iter(), bound, later))
            }
            _ => {
                let var = Var(self.variables.len() as u32);
                let ty = self.type_of(term);
                self.variables.push(Variable { name: String::new(), ty });
                bound.insert(var);
                let op = crate::logic::Relop::Eq;
                let left = Term::Var(var);
                later.push(Restriction::Compare(Comparison { op, ty, left, right: term.clone() }));
                Pattern::Bind(var.index())
            }
        };
        terms.map(pattern).collect()
    }

    pub(super) fn expr(&mut self, term: &Term) -> Expr {
        let symbols = &self.structure.symbols;
        match term {
            Term::Var(var) => {
                self.reads.insert(*var);
                if self.times.contains(var) {
                    Expr::Now(var.index())
                } else {
                    Expr::Slot(var.index())
                }
            }
            Term::Const(value) => Expr::Const(symbols.encode(value)),
            Term::Local(civil) => {
                let beyond = if civil.year() < 0 { Time::MIN } else { Time::MAX };
                let instant = self.structure.calendar.zone().to_timestamp(*civil);
                Expr::Const(Cell::of_time(instant.map_or(beyond, |t| Time(t.as_microsecond()))))
            }
            Term::Compound { functor, args } => {
                let functor = Expr::Const(symbols.text(functor.as_bytes()));
                Expr::Compound(
                    [functor].into_iter().chain(args.iter().map(|a| self.expr(a))).collect(),
                )
            }
            Term::Arithmetic { op, ty, operands } => Expr::Arithmetic(
                *op,
                *ty,
                Box::new(operands.each_ref().map(|term| self.expr(term))),
            ),
            Term::Shift { time, duration, factor } => {
                let factor = factor.as_ref().map_or(Expr::Const(Cell::of_int(1)), |f| self.expr(f));
                Expr::Shift(*duration, Box::new([self.expr(time), factor]))
            }
            Term::Apply { function, ty, args } => Expr::Apply(Box::new(Application {
                function: function.clone(),
                ty: *ty,
                args: args.iter().map(|arg| self.expr(arg)).collect(),
                business_days: self.business_days(function),
            })),
        }
    }

    fn business_days(&mut self, function: &Function) -> BusinessDays {
        let Function::AddBusinessDays(Some(holidays)) = function else {
            return BusinessDays::default();
        };
        if self.is_incomplete(holidays) {
            self.incomplete_holidays = Some(holidays.predicate);
        }
        let days = self.structure.relation(holidays.predicate).rows().map(|row| row[0].time());
        BusinessDays::new(&self.structure.calendar, days)
    }

    pub(super) fn time_type(&self) -> Type {
        if self.structure.calendar.clock() == Clock::Ticks { Type::Int } else { Type::Time }
    }

    pub(super) fn type_of(&self, term: &Term) -> Type {
        match term {
            Term::Var(var) => self.variables[var.index()].ty,
            Term::Const(Value::Text(_) | Value::Compound { .. }) | Term::Compound { .. } => {
                Type::Term
            }
            Term::Const(Value::Int(_)) => Type::Int,
            Term::Const(Value::Real(_)) => Type::Real,
            Term::Const(Value::Time(_)) | Term::Local(_) | Term::Shift { .. } => Type::Time,
            Term::Const(Value::Duration(_)) => Type::Duration,
            Term::Arithmetic { ty, .. } | Term::Apply { ty, .. } => *ty,
        }
    }
}
