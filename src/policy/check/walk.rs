//! One walk over a formula and the definitions that it uses.

use super::Checker;
use super::infer::{InferredType, TypeReason, Types, VariableType};
use super::operand::{Operand, SharedOperand};
use super::quantity::{TermError, TermResult};
use crate::logic::{Direction, Interval, Var};
use crate::policy::declarations::Definition;
use crate::policy::span::Texts;
use crate::policy::syntax::{Bounds, Name, Node, Quantifier, Syntax, Temporal};
use crate::policy::typed::{Expr, TypedAggregate, TypedDefinition};
use crate::policy::{Span, limits};
use crate::ron_file::Diagnostic;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    Infer,
    Build,
}

/// What a name stands for.
pub(super) enum Binding<'a> {
    Variable(Var),
    /// An argument of the definition being expanded.
    Argument(SharedOperand<'a>),
}

pub(super) struct FormulaWalk<'c, 'a> {
    pub checker: &'c mut Checker<'a>,
    pub types: Types<'a>,
    pub pass: Pass,
    /// The names in scope, innermost last. A definition sees only its own.
    pub scope: Vec<(&'a str, Binding<'a>)>,
    /// The definitions being expanded, outermost first.
    pub expanding: Vec<usize>,
    /// The variables that `_` has made in the current atom.
    pub unnamed: Vec<Var>,
    /// The aggregates in the terms of the current atom.
    pub aggregates: Vec<TypedAggregate>,
    /// The recursive definitions met so far, each with its place among all definitions.
    pub definitions: Vec<(usize, TypedDefinition)>,
    /// Whether it has met a cycle that was not known, and must be repeated.
    pub found_cycle: bool,
    variables: usize,
    depth: usize,
    pub parts: usize,
    /// Whether no part so far had an error.
    pub is_error_free: bool,
    /// Set once a limit is passed. The rest of the walk then does nothing.
    pub abandoned: bool,
}

/// Stands for a formula that has an error, or that this pass does not build.
pub(super) const NOTHING: Expr = Expr::Const(true);

impl<'c, 'a> FormulaWalk<'c, 'a> {
    pub fn new(checker: &'c mut Checker<'a>, types: Types<'a>, pass: Pass) -> Self {
        Self {
            checker,
            types,
            pass,
            scope: Vec::new(),
            expanding: Vec::new(),
            unnamed: Vec::new(),
            aggregates: Vec::new(),
            definitions: Vec::new(),
            found_cycle: false,
            variables: 0,
            depth: 0,
            parts: 0,
            is_error_free: true,
            abandoned: false,
        }
    }

    /// Walks a rule, or the body of the definition `alone` with variables for its arguments.
    pub fn whole(&mut self, formula: &'a Node, alone: Option<(usize, &'a Definition)>) -> Expr {
        if let Some((index, definition)) = alone {
            self.expanding.push(index);
            if index != super::CONDITION_INDEX {
                self.types.given = definition.args.len();
            }
            for (name, &(span, ty)) in definition.label.params.iter().zip(&definition.args) {
                let var = self.fresh(name, span);
                self.scope.push((name, Binding::Variable(var)));
                if let Some(ty) = ty {
                    self.types.suggest(
                        var,
                        InferredType { ty, unit: None, reason: TypeReason::Bound, span },
                    );
                }
            }
        }
        *self.formula(formula)
    }

    pub fn fresh(&mut self, name: &'a str, binder: Span) -> Var {
        if self.pass == Pass::Infer {
            self.types.slots.push(VariableType { name, binder, found: None, widened: None });
        }
        self.variables += 1;
        Var(self.variables as u32 - 1)
    }

    /// Records an error, unless its place has one already.
    pub fn fault(&mut self, span: Span, error: impl FnOnce(&Self, &Texts) -> Diagnostic) {
        self.is_error_free = false;
        if self.checker.spans_with_errors.insert(span) {
            let error = error(self, self.checker.texts);
            self.checker.errors.push(error);
            self.abandoned |= self.checker.errors.len() >= limits::ERRORS;
        }
    }

    /// The result of typing what stands at `span`, with any error recorded.
    pub fn or_report<T>(&mut self, span: Span, outcome: TermResult<T>) -> Option<T> {
        match outcome {
            Ok(value) => return Some(value),
            Err(TermError::Error(error)) => self.fault(span, |_, _| error),
            Err(TermError::Untyped) => {}
        }
        None
    }

    /// Counts parts against the limit, and tells whether the walk may go on.
    pub fn count_parts(&mut self, parts: usize) -> bool {
        self.parts += parts;
        self.abandoned |= self.parts > limits::RULE_PARTS;
        self.is_error_free &= !self.abandoned;
        !self.abandoned
    }

    /// Boxed, and with one function for each form, to keep the recursion's frames small.
    pub fn formula(&mut self, node: &'a Node) -> Box<Expr> {
        if self.depth == limits::NESTING {
            self.too_deep(node.span);
        }
        if !self.count_parts(1) {
            return Box::new(NOTHING);
        }
        self.depth += 1;
        let expr = match &node.syntax {
            Syntax::And(_) | Syntax::Or(_) => self.chain(node),
            Syntax::Not(inner) => self.negation(inner),
            Syntax::Implies(pair) => self.implication(pair),
            Syntax::Quantified(quantifier, names, body) => {
                self.quantified(*quantifier, names, body)
            }
            Syntax::Temporal(kind, direction, bounds, inner) => {
                self.temporal(*kind, *direction, bounds.as_deref(), inner)
            }
            Syntax::Until(direction, bounds, pair) => {
                self.until(*direction, bounds.as_deref(), pair)
            }
            _ => self.atomic(node),
        };
        self.depth -= 1;
        expr
    }

    fn too_deep(&mut self, span: Span) {
        self.fault(span, |_, texts| {
            let message = format!(
                "the formula is nested too deeply with its definitions expanded: the limit is {} levels",
                limits::NESTING
            );
            texts.error(span.start(), message).help("use fewer layers of definitions")
        });
        self.abandoned = true;
    }

    fn chain(&mut self, node: &'a Node) -> Box<Expr> {
        let mut parts = Vec::new();
        for part in node.syntax.children() {
            parts.push(*self.formula(part));
        }
        Box::new(if matches!(node.syntax, Syntax::And(_)) {
            Expr::And(parts)
        } else {
            Expr::Or(parts)
        })
    }

    fn negation(&mut self, inner: &'a Node) -> Box<Expr> {
        Box::new(Expr::Not(self.formula(inner)))
    }

    fn implication(&mut self, [condition, consequence]: &'a [Node; 2]) -> Box<Expr> {
        Box::new(Expr::Implies(self.formula(condition), self.formula(consequence)))
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        names: &'a [Name],
        body: &'a Node,
    ) -> Box<Expr> {
        let (vars, body) = self.bound_in(names, body);
        Box::new(match quantifier {
            Quantifier::Forall => Expr::Forall(vars, body),
            Quantifier::Exists => Expr::Exists(vars, body),
            Quantifier::Freeze => {
                let ty = self.types.time_type();
                let span = names[0].span;
                self.types.suggest(
                    vars[0],
                    InferredType { ty, unit: None, reason: TypeReason::Frozen, span },
                );
                Expr::Freeze(vars[0], body)
            }
        })
    }

    /// Walks `body` with a fresh variable for each name.
    pub fn bound_in(&mut self, names: &'a [Name], body: &'a Node) -> (Vec<Var>, Box<Expr>) {
        let outer = self.scope.len();
        let vars = self.bind(names);
        let body = self.formula(body);
        self.scope.truncate(outer);
        (vars, body)
    }

    fn bind(&mut self, names: &'a [Name]) -> Vec<Var> {
        if let Some(Name { span, .. }) = names.get(limits::NAMES) {
            let message = format!("too many variables: the limit is {}", limits::NAMES);
            self.fault(*span, |_, texts| {
                texts.error(*span, message).help("write `_` for those used once")
            });
            self.abandoned = true;
        }
        self.count_parts(
            names.iter().map(|name| 1 + name.text.len() / limits::BYTES_PER_PART).sum(),
        );
        let mut vars = Vec::new();
        for (position, name @ Name { span, text }) in names.iter().enumerate().take(limits::NAMES) {
            if names[..position].contains(name) {
                self.fault(*span, |_, texts| {
                    texts
                        .error(*span, format!("the variable `{text}` is listed twice"))
                        .help("remove or rename one")
                });
            }
            let var = self.fresh(text, *span);
            self.scope.push((text, Binding::Variable(var)));
            vars.push(var);
        }
        vars
    }

    fn temporal(
        &mut self,
        kind: Temporal,
        direction: Direction,
        bounds: Option<&'a Bounds>,
        inner: &'a Node,
    ) -> Box<Expr> {
        let build = match kind {
            Temporal::Sometime => Expr::Sometime,
            Temporal::Throughout => Expr::Throughout,
            Temporal::Adjacent => Expr::Adjacent,
        };
        Box::new(build(direction, self.interval(bounds), self.formula(inner)))
    }

    fn until(
        &mut self,
        direction: Direction,
        bounds: Option<&'a Bounds>,
        [keep, goal]: &'a [Node; 2],
    ) -> Box<Expr> {
        let interval = self.interval(bounds);
        Box::new(Expr::Until {
            direction,
            interval,
            keep: self.formula(keep),
            goal: self.formula(goal),
        })
    }

    fn interval(&mut self, bounds: Option<&'a Bounds>) -> Interval {
        bounds.and_then(|bounds| self.written_interval(bounds)).unwrap_or_default()
    }

    fn written_interval(&mut self, Bounds { near, far }: &'a Bounds) -> Option<Interval> {
        let site = near.span.to(far.as_ref().unwrap_or(near).span);
        let near = self.operand(near);
        let far = far.as_ref().map(|far| self.operand(far));
        let near = near?;
        let far = far.map_or(Some(None), |far| far.map(Some))?;
        let far: Option<&Operand<'_>> = far.as_deref();
        if self.pass == Pass::Infer {
            return None;
        }
        let interval = self.types.interval(&near, far, site);
        self.or_report(site, interval)
    }
}
