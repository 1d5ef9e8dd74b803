//! The type of each variable, from what can bind it, wherever in the rule that stands.

use super::operand::{Operand, SharedOperand};
use crate::logic::{Clock, Duration, Statistic, Type, Var, Variable};
use crate::policy::Span;
use crate::policy::span::Texts;

/// How good a reason for a type is, the weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TypeReason {
    /// It equals a number as written, which could be text too.
    Number,
    /// It is an argument that cannot bind it, such as that of a Subjective predicate.
    Passed,
    /// It is one side of an `=` whose other side has the type.
    Equal,
    /// An atom or `in` can bind it.
    Bound,
    /// `freeze` binds it, so it is a time.
    Frozen,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct InferredType {
    pub ty: Type,
    /// Set for a duration in days or in months, which is held as an `Int`: their number.
    pub unit: Option<Duration>,
    pub reason: TypeReason,
    pub span: Span,
}

#[derive(Debug)]
pub(super) struct VariableType<'a> {
    pub name: &'a str,
    pub binder: Span,
    pub found: Option<InferredType>,
    /// Where an `int` variable stands in a `real` argument, which therefore cannot bind it.
    pub widened: Option<Span>,
}

/// The variables of one rule.
pub(super) struct Types<'a> {
    pub clock: Clock,
    pub texts: &'a Texts,
    pub slots: Vec<VariableType<'a>>,
    /// How many of them, from the first, stand for the arguments of a definition that no rule uses.
    pub given: usize,
    /// What stands in `term` arguments, from which constructors are told.
    pub term_arguments: Vec<SharedOperand<'a>>,
    /// The sides of each `=` and `!=`, for the same purpose.
    pub equalities: Vec<[SharedOperand<'a>; 2]>,
    /// The variable that stands for each aggregate, with its function and its value.
    pub aggregates: Vec<(Var, Statistic, Option<SharedOperand<'a>>)>,
    /// Each variable that is one side of an `=`, with the other side.
    equations: Vec<(Var, SharedOperand<'a>)>,
}

impl<'a> Types<'a> {
    pub fn new(clock: Clock, texts: &'a Texts) -> Self {
        Self {
            clock,
            texts,
            slots: Vec::new(),
            given: 0,
            term_arguments: Vec::new(),
            equalities: Vec::new(),
            aggregates: Vec::new(),
            equations: Vec::new(),
        }
    }

    pub fn time_type(&self) -> Type {
        if self.clock == Clock::Ticks { Type::Int } else { Type::Time }
    }

    pub fn found(&self, var: Var) -> Option<InferredType> {
        self.slots[var.index()].found
    }

    /// Notes a reason for a type, and tells whether that changed anything. Two reasons that
    /// disagree are reported later, at the place of the one that lost.
    pub fn suggest(&mut self, var: Var, new: InferredType) -> bool {
        let slot = &mut self.slots[var.index()];
        let Some(old) = slot.found else {
            slot.found = Some(new);
            return true;
        };
        let equated = |finding: InferredType| {
            matches!(finding.reason, TypeReason::Number | TypeReason::Equal)
        };
        let wins = match (old.ty, new.ty) {
            // An int fits in a real, and text in a term. A variable must be wide enough for what
            // it equals, and narrow enough for every argument that it is passed as.
            (Type::Int, Type::Real) | (Type::Text, Type::Term) if equated(new) => {
                equated(old) && (new.ty == Type::Real || new.reason == old.reason)
            }
            (Type::Real, Type::Int) if equated(new) => old.reason == TypeReason::Passed,
            (Type::Term, Type::Text) => !equated(new),
            (Type::Text, Type::Term) => false,
            (Type::Real, Type::Int) => new.reason >= old.reason,
            (Type::Int, Type::Real) => new.reason > old.reason,
            _ => new.reason > old.reason,
        };
        if let (TypeReason::Bound, TypeReason::Bound) = (old.reason, new.reason) {
            match (old.ty, new.ty) {
                (Type::Int, Type::Real) => slot.widened = Some(new.span),
                (Type::Real, Type::Int) => slot.widened = Some(old.span),
                _ => {}
            }
        }
        if wins {
            slot.found = Some(InferredType { reason: new.reason.max(old.reason), ..new });
        }
        wins
    }

    /// Notes that `operand` is matched against, or passed as, a value of type `ty`.
    pub fn demand(&mut self, operand: &Operand<'a>, ty: Type, reason: TypeReason) {
        if let Some(var) = operand.var {
            self.suggest(var, InferredType { ty, unit: None, reason, span: operand.node.span });
        } else if operand.functor().is_some() {
            operand.parts.iter().for_each(|part| self.demand(part, Type::Term, reason));
        }
    }

    pub fn equate(&mut self, left: &SharedOperand<'a>, right: &SharedOperand<'a>) {
        for (side, other) in [(left, right), (right, left)] {
            match side.var {
                Some(var) => self.equations.push((var, other.clone())),
                None => self.demand(side, Type::Term, TypeReason::Equal),
            }
        }
    }

    /// Gives each aggregate the type that its value implies, and tells whether that changed anything.
    fn type_aggregates(&mut self) -> bool {
        let mut changed = false;
        for (var, statistic, value) in &self.aggregates {
            let of = value.as_ref().map_or(Ok(Type::Int), |it| self.quantity(it).map(|it| it.ty()));
            let Ok(of) = of else { continue };
            let ty = statistic.result_type(of).unwrap_or(Type::Int);
            let slot = &mut self.slots[var.index()];
            let found =
                InferredType { ty, unit: None, reason: TypeReason::Bound, span: slot.binder };
            changed |= slot.found.replace(found).is_none_or(|old| old.ty != ty);
        }
        changed
    }

    /// Spreads types along the equations.
    pub fn solve(&mut self) {
        let mut equations = std::mem::take(&mut self.equations);
        // A change strengthens a variable's reason or widens its type, so the loop ends.
        loop {
            let mut changed = self.type_aggregates();
            for (var, value) in &equations {
                let Ok(quantity) = self.quantity(value) else { continue };
                let unit = quantity.calendar_unit();
                let ty = if unit.is_some() { Type::Int } else { quantity.ty() };
                let source = value.var.and_then(|var| self.found(var)).map(|found| found.reason);
                let reason = match value.number() {
                    Some(_) => TypeReason::Number,
                    None => {
                        source.map_or(TypeReason::Equal, |reason| reason.min(TypeReason::Equal))
                    }
                };
                if reason != TypeReason::Passed || self.found(*var).is_none() {
                    changed |= self
                        .suggest(*var, InferredType { ty, unit, reason, span: value.node.span });
                }
            }
            if !changed {
                return;
            }
            // A chain of equations is then settled in two rounds, whichever way it is written.
            equations.reverse();
        }
    }

    /// A variable without a type is one that nothing binds, so its type will not matter.
    pub fn variables(&self) -> Vec<(Variable, Span)> {
        let variable = |slot: &VariableType<'_>| {
            let ty = slot.found.map_or(Type::Text, |found| found.ty);
            (Variable { name: slot.name.to_owned(), ty }, slot.binder)
        };
        self.slots.iter().map(variable).collect()
    }
}
