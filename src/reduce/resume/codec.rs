//! Cases and residuals as a checkpoint stores them: with values in place of interned cells, whose
//! numbers differ from run to run.

use serde::{Deserialize, Serialize};

use crate::logic::{Cell, Direction, Period, PredicateId, Time, Type, Value};
use crate::reduce::{
    AggregateResidual, At, AtomKey, Equations, EvalContext, Instance, Literal, PartialTest,
    Reduced, Residual, Span, Wait,
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StoredCase {
    pub time: Option<Time>,
    values: Vec<Value>,
    residual: StoredResidual,
}

/// A [`Residual`], part for part.
#[derive(Debug, Clone, Serialize, Deserialize)]
enum StoredResidual {
    Const(bool),
    Literal {
        predicate: PredicateId,
        args: Vec<Value>,
        at: At,
        positive: bool,
    },
    All(Vec<StoredResidual>),
    Any(Vec<StoredResidual>),
    Wait(Wait),
    Span {
        positive: bool,
        period: Period,
        past: bool,
        goal: Box<StoredResidual>,
        keep: Box<StoredResidual>,
    },
    Aggregate {
        test: PartialTest,
        parts: Vec<StoredResidual>,
        unseen: Vec<Wait>,
    },
    Recursive {
        positive: bool,
        parts: Vec<StoredResidual>,
    },
    Ref {
        index: usize,
        positive: bool,
    },
    Shared {
        positive: bool,
        inner: Box<StoredResidual>,
    },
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

    fn stored(self, residual: &Residual) -> StoredResidual {
        let parts = || residual.parts().iter().map(|part| self.stored(part)).collect();
        match residual {
            Residual::Const(truth) => StoredResidual::Const(*truth),
            &Residual::Literal(Literal { atom, at, positive }) => {
                let (predicate, args) = atom.split(&self.structure.symbols);
                let types = self.vocabulary[predicate].args.iter().map(|arg| arg.ty);
                StoredResidual::Literal {
                    predicate,
                    args: self.values_of(&args, types),
                    at,
                    positive,
                }
            }
            Residual::All(_) => StoredResidual::All(parts()),
            Residual::Any(_) => StoredResidual::Any(parts()),
            Residual::Wait(wait) => StoredResidual::Wait(**wait),
            Residual::Span(span) => StoredResidual::Span {
                positive: span.positive,
                period: span.period,
                past: span.direction == Direction::Past,
                goal: Box::new(self.stored(&span.goal)),
                keep: Box::new(self.stored(&span.keep)),
            },
            Residual::Aggregate(compared) => {
                let test = compared.test.clone();
                StoredResidual::Aggregate { test, parts: parts(), unseen: compared.unseen.clone() }
            }
            Residual::Recursive(equations) => {
                StoredResidual::Recursive { positive: equations.positive, parts: parts() }
            }
            &Residual::Ref { index, positive } => StoredResidual::Ref { index, positive },
            &Residual::Shared { positive, .. } => StoredResidual::Shared {
                positive,
                inner: Box::new(self.stored(&residual.parts()[0])),
            },
        }
    }

    fn restored(self, stored: &StoredResidual) -> Residual {
        let symbols = &self.structure.symbols;
        let each =
            |parts: &[StoredResidual]| parts.iter().map(|it| self.restored(it)).collect::<Vec<_>>();
        match *stored {
            StoredResidual::Const(truth) => Residual::Const(truth),
            StoredResidual::Literal { predicate, ref args, at, positive } => {
                let args: Vec<Cell> = args.iter().map(|arg| symbols.encode(arg)).collect();
                let atom = AtomKey::new(symbols, predicate, &args);
                Residual::Literal(Literal { atom, at, positive })
            }
            StoredResidual::All(ref parts) => Residual::All(each(parts).into()),
            StoredResidual::Any(ref parts) => Residual::Any(each(parts).into()),
            StoredResidual::Wait(wait) => Residual::wait(wait),
            StoredResidual::Span { positive, period, past, ref goal, ref keep } => {
                let direction = if past { Direction::Past } else { Direction::Future };
                let goal = self.restored(goal);
                let keep = self.restored(keep);
                Residual::Span(Box::new(Span { positive, period, direction, goal, keep }))
            }
            StoredResidual::Aggregate { ref test, ref parts, ref unseen } => {
                let test = test.clone();
                let unseen = unseen.clone();
                Residual::Aggregate(Box::new(AggregateResidual {
                    test,
                    parts: each(parts),
                    unseen,
                }))
            }
            StoredResidual::Recursive { positive, ref parts } => {
                Residual::Recursive(Box::new(Equations { positive, parts: each(parts) }))
            }
            StoredResidual::Ref { index, positive } => Residual::Ref { index, positive },
            StoredResidual::Shared { positive, ref inner } => {
                self.restored(inner).shared().signed(positive)
            }
        }
    }
}
