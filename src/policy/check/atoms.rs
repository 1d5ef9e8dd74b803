//! The formulas that hold terms: atoms, uses of definitions, comparisons and `in`.

use std::mem;
use std::sync::Arc;

use super::functions::Builtin;
use super::infer::TypeReason;
use super::operand::{Operand, SharedOperand};
use super::terms::placeholder;
use super::walk::{Binding, FormulaWalk, NOTHING, Pass};
use crate::logic::{Comparison, Membership, PredicateId, Reading, Relop, Term, Type, Value};
use crate::policy::Span;
use crate::policy::declarations::{Declared, Definition};
use crate::policy::syntax::{Name, Node, Syntax, miscased_keyword};
use crate::policy::typed::Expr;

impl<'a> FormulaWalk<'_, 'a> {
    /// An atom, a comparison or the like. Each `_` in it becomes an `exists` around it alone.
    pub fn atomic(&mut self, node: &'a Node) -> Box<Expr> {
        let outer = mem::take(&mut self.unnamed);
        let outer_aggregates = mem::take(&mut self.aggregates);
        let is_aggregate = |side: &Node| matches!(side.syntax, Syntax::Aggregate(..));
        let expr = match &node.syntax {
            Syntax::Truth(truth) => Some(Box::new(Expr::Const(*truth))),
            Syntax::Call(name, args) => match Builtin::named(&name.text) {
                Some(test)
                    if test.is_test()
                        && !self.checker.declarations.names.contains_key(&name.text) =>
                {
                    self.text_test(test, node, args)
                }
                _ => self.call(name, args, node.span),
            },
            Syntax::In(args) => self.membership(&args[..], node.span),
            // An aggregate goes on the left, where explanations expect their subject.
            Syntax::Compare(op, pair) if is_aggregate(&pair[1]) && !is_aggregate(&pair[0]) => {
                self.comparison(op.mirror(), [&pair[1], &pair[0]], node.span)
            }
            Syntax::Compare(op, pair) => self.comparison(*op, pair.each_ref(), node.span),
            _ => self.not_a_formula(node),
        };
        let unnamed = mem::replace(&mut self.unnamed, outer);
        let aggregates = mem::replace(&mut self.aggregates, outer_aggregates);
        let mut expr = expr.unwrap_or_else(|| Box::new(NOTHING));
        if !aggregates.is_empty() {
            expr = Box::new(Expr::Let { aggregates, body: expr });
        }
        if unnamed.is_empty() { expr } else { Box::new(Expr::Exists(unnamed, expr)) }
    }

    /// `contains(a, b)` and the like, as a comparison of the function's result with 1.
    fn text_test(&mut self, test: Builtin, node: &'a Node, args: &'a [Node]) -> Option<Box<Expr>> {
        let call = Operand { function: Some(test), ..Operand::over(node, self.operands(args)?) };
        if self.pass == Pass::Infer {
            return None;
        }
        let result = self.types.term(&call, Type::Int, node.span, &String::new);
        let left = self.or_report(node.span, result).unwrap_or_else(|| placeholder(&call));
        let right = Term::Const(Value::Int(1));
        Some(Box::new(Expr::Compare(Comparison { op: Relop::Eq, ty: Type::Int, left, right })))
    }

    pub fn call(&mut self, name: &'a Name, args: &'a [Node], site: Span) -> Option<Box<Expr>> {
        if let Some(reading) = self.reading_named(name) {
            return self.read_as(reading, name, args, site);
        }
        let declared = self.callee(name, args.len(), site);
        // In `Not(p(x))` the argument is a formula. Checking it as a term would add a second error.
        if declared.is_none() && miscased_keyword(&name.text).is_some() {
            return None;
        }
        let args = self.operands(args);
        match declared? {
            Declared::Predicate(predicate) => self.atom(predicate, &args?, site),
            Declared::Definition(index) => self.expansion(index, name, args?, site),
        }
    }

    /// `operand` as a term of type `ty`. The first walk only records the type, and returns `None`.
    pub fn passed(
        &mut self,
        operand: &SharedOperand<'a>,
        ty: Type,
        reason: TypeReason,
        site: Span,
        due: &dyn Fn() -> String,
    ) -> Option<Term> {
        if self.pass == Pass::Infer {
            self.types.demand(operand, ty, reason);
            if ty == Type::Term {
                self.types.term_arguments.push(operand.clone());
            }
            return None;
        }
        let term = self.types.term(operand, ty, site, due);
        Some(self.or_report(operand.node.span, term).unwrap_or_else(|| placeholder(operand)))
    }

    fn atom(
        &mut self,
        id: PredicateId,
        args: &[SharedOperand<'a>],
        site: Span,
    ) -> Option<Box<Expr>> {
        let predicate = &self.checker.declarations.vocabulary[id];
        let reason =
            if predicate.kind.is_objective() { TypeReason::Bound } else { TypeReason::Passed };
        let args = args.iter().zip(&predicate.args).filter_map(|(operand, arg)| {
            let due =
                || format!("the `{}` of `{}` is {}", arg.name, predicate.name, arg.ty.described());
            self.passed(operand, arg.ty, reason, site, &due)
        });
        Some(Box::new(Expr::Atom { predicate: id, args: args.collect(), reading: Reading::Plain }))
    }

    fn expansion(
        &mut self,
        index: usize,
        name: &Name,
        args: Vec<SharedOperand<'a>>,
        site: Span,
    ) -> Option<Box<Expr>> {
        let definition = &self.checker.declarations.definitions[index];
        self.checker.expanded[index] = true;
        if self.checker.is_recursive[index] {
            return self.recursive_call(index, &args, name.span, site);
        }
        if self.expanding.contains(&index) {
            self.mark_cycle(index);
            return None;
        }
        self.is_error_free &= definition.body.is_some();
        let body = definition.body.as_ref()?;
        let shown = self.shown(definition, &args, site);
        let names = definition.label.params.iter().map(String::as_str);
        let scope = names.zip(args.into_iter().map(Binding::Argument)).collect();
        let outer = mem::replace(&mut self.scope, scope);
        self.expanding.push(index);
        let body = self.formula(body);
        self.expanding.pop();
        self.scope = outer;
        Some(Box::new(Expr::Named { label: Arc::clone(&definition.label), args: shown, body }))
    }

    /// The arguments for a definition's title, checked against any types that it declares.
    fn shown(
        &mut self,
        definition: &Definition,
        args: &[SharedOperand<'a>],
        site: Span,
    ) -> Vec<Term> {
        let label = &definition.label;
        let mut terms = Vec::new();
        for ((operand, name), (_, ty)) in args.iter().zip(&label.params).zip(&definition.args) {
            if let Some(ty) = *ty {
                let due = || format!("the `{name}` of `{}` is {}", label.name, ty.described());
                self.passed(operand, ty, TypeReason::Passed, site, &due);
            }
            if self.pass == Pass::Build {
                let term = self.types.shown(operand);
                terms.push(
                    self.or_report(operand.node.span, term).unwrap_or_else(|| placeholder(operand)),
                );
            }
        }
        terms
    }

    fn membership(&mut self, args: &'a [Node], site: Span) -> Option<Box<Expr>> {
        let ty = self.types.time_type();
        let args = self.operands(args)?;
        let [time, from, to] =
            [(0, TypeReason::Bound), (1, TypeReason::Passed), (2, TypeReason::Passed)].map(
                |(position, reason)| {
                    self.passed(&args[position], ty, reason, site, &|| "`in` takes times".into())
                },
            );
        Some(Box::new(Expr::In(Membership { time: time?, from: from?, to: to? })))
    }

    fn comparison(&mut self, op: Relop, pair: [&'a Node; 2], site: Span) -> Option<Box<Expr>> {
        let [left, right] = pair.map(|side| self.operand(side));
        let left = &left?;
        let right = &right?;
        if self.pass == Pass::Infer {
            if matches!(op, Relop::Eq | Relop::Ne) {
                self.types.equalities.push([left.clone(), right.clone()]);
            }
            if op == Relop::Eq {
                self.types.equate(left, right);
            }
            return None;
        }
        let comparison = self.types.comparison(op, left, right, site);
        Some(Box::new(self.or_report(site, comparison).unwrap_or_else(|| {
            Expr::Compare(Comparison {
                op,
                ty: Type::Term,
                left: placeholder(left),
                right: placeholder(right),
            })
        })))
    }
}
