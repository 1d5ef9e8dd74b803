//! Uses of definitions that lie on a cycle. Such a definition cannot be expanded, so each rule gets
//! one copy of it, with variables for its arguments, and every use becomes a call.

use std::mem;
use std::sync::Arc;

use super::infer::{InferredType, TypeReason};
use super::operand::{Operand, SharedOperand};
use super::walk::{Binding, FormulaWalk, NOTHING, Pass};
use crate::logic::Type;
use crate::policy::Span;
use crate::policy::typed::{Expr, TypedDefinition};

impl<'a> FormulaWalk<'_, 'a> {
    /// Notes that the definition `index` is used while it is being expanded. The walk starts again.
    pub fn mark_cycle(&mut self, index: usize) {
        for &on_cycle in self.expanding.iter().skip_while(|&&open| open != index) {
            self.checker.is_recursive[on_cycle] = true;
        }
        self.found_cycle = true;
        self.abandoned = true;
    }

    pub fn recursive_call(
        &mut self,
        index: usize,
        args: &[SharedOperand<'a>],
        name: Span,
        site: Span,
    ) -> Option<Box<Expr>> {
        let known = self.definitions.iter().position(|(other, _)| *other == index);
        let definition = known.or_else(|| self.instantiate(index))?;
        let label = &self.checker.declarations.definitions[index].label;
        let params = self.definitions[definition].1.params.clone();
        let mut terms = Vec::new();
        for ((operand, param), param_name) in args.iter().zip(params).zip(&label.params) {
            if self.pass == Pass::Infer {
                let param = Operand::variable(operand.node, param);
                self.types.equate(&param, operand);
                self.types.equalities.push([param, operand.clone()]);
                continue;
            }
            let ty = self.types.found(param).map_or(Type::Text, |found| found.ty);
            let due = || format!("the `{param_name}` of `{}` is {}", label.name, ty.described());
            terms.extend(self.passed(operand, ty, TypeReason::Passed, site, &due));
        }
        Some(Box::new(Expr::Call { definition, args: terms, span: name }))
    }

    /// Walks the definition's body, and returns its place among the rule's recursive definitions.
    fn instantiate(&mut self, index: usize) -> Option<usize> {
        let definition = &self.checker.declarations.definitions[index];
        self.is_error_free &= definition.body.is_some();
        let body = definition.body.as_ref()?;
        let mut scope = Vec::new();
        let mut params = Vec::new();
        for (name, &(span, ty)) in definition.label.params.iter().zip(&definition.args) {
            let var = self.fresh(name, span);
            if let Some(ty) = ty.filter(|_| self.pass == Pass::Infer) {
                let reason = TypeReason::Bound;
                self.types.suggest(var, InferredType { ty, unit: None, reason, span });
            }
            scope.push((name.as_str(), Binding::Variable(var)));
            params.push(var);
        }
        let place = self.definitions.len();
        let label = Arc::clone(&definition.label);
        self.definitions.push((index, TypedDefinition { label, params, body: NOTHING }));
        let outer = mem::replace(&mut self.scope, scope);
        self.expanding.push(index);
        self.definitions[place].1.body = *self.formula(body);
        self.expanding.pop();
        self.scope = outer;
        Some(place)
    }
}
