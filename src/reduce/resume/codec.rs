//! Cases and residuals in a form that outlives the table of symbols.

use serde::{Deserialize, Serialize};

use crate::logic::{Cell, Direction, Period, PredicateId, Relop, Time, Type, Value};
use crate::reduce::{
    At, AtomKey, CountResidual, EvalContext, Instance, Literal, Reduced, Residual, Span, Wait,
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StoredCase {
    pub time: Option<Time>,
    values: Vec<Value>,
    residual: Stored,
}

/// A [`Residual`], part for part.
#[derive(Debug, Clone, Serialize, Deserialize)]
enum Stored {
    Const(bool),
    Literal { predicate: PredicateId, args: Vec<Value>, at: At, positive: bool },
    All(Vec<Stored>),
    Any(Vec<Stored>),
    Wait(Wait),
    Span { positive: bool, period: Period, past: bool, goal: Box<Stored>, keep: Box<Stored> },
    Count { op: Relop, bound: i64, parts: Vec<Stored>, unseen: Vec<Wait> },
}

impl EvalContext<'_> {
    pub(crate) fn store(self, rule: usize, case: &Reduced) -> StoredCase {
        let Instance { time, values } = &case.instance;
        let values = self.values_of(values, self.case_types(rule).iter().copied());
        StoredCase { time: *time, values, residual: self.stored(&case.residual) }
    }

    pub(crate) fn restore(self, case: &StoredCase) -> Reduced {
        let values = case.values.iter().map(|value| self.structure.symbols.encode(value)).collect();
        let instance = Instance { time: case.time, values };
        Reduced { instance, residual: self.restored(&case.residual) }
    }

    fn values_of(self, cells: &[Cell], types: impl Iterator<Item = Type>) -> Vec<Value> {
        cells.iter().zip(types).map(|(&cell, ty)| self.structure.symbols.decode(cell, ty)).collect()
    }

    fn stored(self, residual: &Residual) -> Stored {
        let parts = || residual.parts().iter().map(|part| self.stored(part)).collect();
        match residual {
            Residual::Const(truth) => Stored::Const(*truth),
            &Residual::Literal(Literal { atom, at, positive }) => {
                let (predicate, args) = atom.split(&self.structure.symbols);
                let types = self.vocabulary[predicate].args.iter().map(|arg| arg.ty);
                Stored::Literal { predicate, args: self.values_of(&args, types), at, positive }
            }
            Residual::All(_) => Stored::All(parts()),
            Residual::Any(_) => Stored::Any(parts()),
            Residual::Wait(wait) => Stored::Wait(**wait),
            Residual::Span(span) => Stored::Span {
                positive: span.positive,
                period: span.period,
                past: span.direction == Direction::Past,
                goal: Box::new(self.stored(&span.goal)),
                keep: Box::new(self.stored(&span.keep)),
            },
            Residual::Count(tally) => {
                let op = tally.op;
                let bound = tally.bound;
                let unseen = tally.unseen.clone();
                Stored::Count { op, bound, parts: parts(), unseen }
            }
        }
    }

    fn restored(self, stored: &Stored) -> Residual {
        let symbols = &self.structure.symbols;
        let each = |parts: &[Stored]| parts.iter().map(|it| self.restored(it)).collect::<Vec<_>>();
        match *stored {
            Stored::Const(truth) => Residual::Const(truth),
            Stored::Literal { predicate, ref args, at, positive } => {
                let args: Vec<Cell> = args.iter().map(|arg| symbols.encode(arg)).collect();
                let atom = AtomKey::new(symbols, predicate, &args);
                Residual::Literal(Literal { atom, at, positive })
            }
            Stored::All(ref parts) => Residual::All(each(parts).into()),
            Stored::Any(ref parts) => Residual::Any(each(parts).into()),
            Stored::Wait(wait) => Residual::wait(wait),
            Stored::Span { positive, period, past, ref goal, ref keep } => {
                let direction = if past { Direction::Past } else { Direction::Future };
                let goal = self.restored(goal);
                let keep = self.restored(keep);
                Residual::Span(Box::new(Span { positive, period, direction, goal, keep }))
            }
            Stored::Count { op, bound, ref parts, ref unseen } => {
                let parts = each(parts);
                let unseen = unseen.clone();
                Residual::Count(Box::new(CountResidual { op, bound, parts, unseen }))
            }
        }
    }
}
