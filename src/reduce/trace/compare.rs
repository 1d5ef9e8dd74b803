//! Explains comparisons, and finds the nouns by which to call variables.

use super::finding::Tested;
use super::{Compared, Finding, Operand, Trace, Tracer};
use crate::logic::{Arithmetic, Cell, DatePart, Function, PredicateId, Term, Type, Value};
use crate::reduce::plan::{Expr, Pattern, Slot, Step, Test};

const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

impl<'a> Tracer<'a> {
    pub(super) fn compare(&mut self, test: &Test, wanted: bool) -> Trace {
        let source = &test.source;
        let symbols = &self.evaluator.context.structure.symbols;
        let cells = [&test.left, &test.right].map(|expr| self.evaluator.value(expr));
        // A guard beside it has kept the audit from computing this. It then explains nothing.
        if self.evaluator.abort.take().is_some() {
            return Trace::leaf(None, Finding::Constant);
        }
        let holds = source.op.holds(symbols.compare(cells[0], cells[1], source.ty));
        if let (Term::Apply { args: terms, .. }, Expr::Apply(call)) = (&source.left, &test.left)
            && let Function::Test(test) = &call.function
        {
            let [text, other] = [0, 1].map(|i| Operand {
                noun: self.noun_of(&terms[i]),
                value: symbols.decode(self.evaluator.value(&call.args[i]), Type::Term),
            });
            let tested = Tested { text, test: test.clone(), other, holds: cells[0].int() == 1 };
            return Trace::leaf(Some(holds == wanted), Finding::Tested(tested));
        }
        let terms = [&source.left, &source.right];
        let is_time = source.ty == Type::Time || is_moment(&test.left) || is_moment(&test.right);
        let is_weekday = terms.iter().any(|term| {
            matches!(term, Term::Apply { function: Function::Part(DatePart::Weekday), .. })
        }) && cells.iter().all(|cell| (1..=7).contains(&cell.int()));
        let value = |cell: Cell| match source.ty {
            Type::Int if is_time => Value::Time(cell.time()),
            Type::Int if is_weekday => Value::Text(WEEKDAYS[cell.int() as usize - 1].to_owned()),
            ty => symbols.decode(cell, ty),
        };
        let [left, right] =
            [0, 1].map(|i| Operand { noun: self.noun_of(terms[i]), value: value(cells[i]) });
        let op = if holds { source.op } else { source.op.dual() };
        let (left, op, right) = match (&left.noun, &right.noun, &source.left) {
            (None, Some(_), _) | (None, None, Term::Const(_)) => (right, op.mirror(), left),
            _ => (left, op, right),
        };
        let is_sought = |expr| matches!(expr, &Expr::Now(slot) if Some(slot) != self.rule.time);
        let bounds_window = is_sought(&test.left) || is_sought(&test.right);
        let temporal = is_time || is_weekday;
        let compared = Compared { left, op, right: vec![right], temporal, bounds_window };
        Trace::leaf(Some(holds == wanted), Finding::Compared(compared))
    }

    fn noun_of(&self, term: &Term) -> Option<String> {
        match term {
            Term::Var(var) => self.noun(var.index()),
            Term::Apply { function: Function::Part(part), .. } => Some(
                match part {
                    DatePart::Year => "year",
                    DatePart::Month => "month",
                    DatePart::Day => "day of the month",
                    DatePart::Weekday => "day",
                    DatePart::Hour => "hour of the day",
                }
                .to_owned(),
            ),
            Term::Apply { function: Function::Length, args, .. } => Some(
                self.noun_of(&args[0])
                    .map_or("length".to_owned(), |of| format!("length of the {of}")),
            ),
            Term::Apply {
                function: Function::Convert(_) | Function::Lower | Function::Upper | Function::Trim,
                args,
                ..
            } => self.noun_of(&args[0]),
            Term::Arithmetic { op: Arithmetic::Subtract, ty: Type::Duration, operands }
                if operands.iter().all(|term| self.is_time_variable(term)) =>
            {
                Some("time in between".to_owned())
            }
            _ => None,
        }
    }

    fn is_time_variable(&self, term: &Term) -> bool {
        matches!(term, Term::Var(var) if self.rule.variables[var.index()].ty == Type::Time)
    }

    /// The variable's own name, or else that of the argument which binds it.
    pub(super) fn noun(&self, slot: Slot) -> Option<String> {
        let arguments = self.bound_as.iter().filter(|(of, _)| *of == slot).map(|(_, name)| *name);
        let mut names = [&*self.rule.variables[slot].name].into_iter().chain(arguments);
        // A letter or two tell a reader nothing.
        names.find(|name| name.chars().count() > 2).map(|name| name.replace('_', " "))
    }

    pub(super) fn learn_nouns(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Scan(probe, patterns) => {
                    self.learn_arguments(probe.predicate, &probe.columns, patterns);
                }
                Step::Once(_, inner) => self.learn_nouns(inner),
                Step::Union(sides) => sides.iter().for_each(|side| self.learn_nouns(side)),
                Step::Filter(_)
                | Step::Match(..)
                | Step::Points(..)
                | Step::Aggregate { .. }
                | Step::Call(_) => {}
            }
        }
    }

    /// `patterns` match the arguments that are not in `key`.
    pub(super) fn learn_arguments(&mut self, of: PredicateId, key: &[usize], patterns: &[Pattern]) {
        let args = self.evaluator.context.vocabulary[of].args.iter().enumerate();
        for ((_, arg), pattern) in args.filter(|(i, _)| !key.contains(i)).zip(patterns) {
            if let Pattern::Bind(slot) = *pattern
                && !self.bound_as.iter().any(|(known, _)| *known == slot)
            {
                self.bound_as.push((slot, &arg.name));
            }
        }
    }
}

/// Whether it is a time point, give or take a number of ticks.
fn is_moment(expr: &Expr) -> bool {
    match expr {
        Expr::Now(_) => true,
        Expr::Arithmetic(Arithmetic::Add | Arithmetic::Subtract, Type::Int, operands) => {
            is_moment(&operands[0]) && matches!(operands[1], Expr::Const(_))
        }
        _ => false,
    }
}
