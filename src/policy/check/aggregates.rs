//! Aggregates in terms. Each becomes a variable, which a `Let` around the enclosing atom or
//! comparison defines.

use super::operand::{Operand, SharedOperand};
use super::terms::placeholder;
use super::walk::{Binding, FormulaWalk, Pass};
use crate::logic::{Term, Type, Value};
use crate::policy::syntax::{AggregateHead, Node};
use crate::policy::typed::TypedAggregate;

impl<'a> FormulaWalk<'_, 'a> {
    /// `parts` are the value, unless it is a count, and then the formula.
    pub fn aggregate(
        &mut self,
        node: &'a Node,
        head: &'a AggregateHead,
        parts: &'a [Node],
    ) -> Option<SharedOperand<'a>> {
        let &AggregateHead { statistic, ref names, each_row } = head;
        let (body, value) = parts.split_last()?;
        let (vars, body) = self.bound_in(names, body);
        let outer = self.scope.len();
        let listed = names.iter().zip(&vars);
        self.scope.extend(listed.map(|(name, &var)| (name.text.as_str(), Binding::Variable(var))));
        let inner_before = self.aggregates.len() + self.unnamed.len();
        let value = value.first().map(|value| self.operand(value));
        self.scope.truncate(outer);
        if self.aggregates.len() + self.unnamed.len() > inner_before {
            let span = parts[0].span;
            self.fault(span, |_, texts| {
                let name = statistic.name();
                texts.error(span, format!("the value of `{name}` cannot hold `_` or an aggregate")).help(
                    format!("give it a name among the conditions, as in `{name}(n for u, n: staff(u) and n = count(…))`"),
                )
            });
            return None;
        }
        let value = value.map_or(Some(None), |value| value.map(Some))?;
        let result = self.fresh(statistic.name(), node.span);
        if self.pass == Pass::Infer {
            self.types.aggregates.push((result, statistic, value.clone()));
        }
        let (value, ty) = match value.filter(|_| self.pass == Pass::Build) {
            None => (Term::Const(Value::Int(1)), Type::Int),
            Some(operand) => {
                let span = operand.node.span;
                let quantity = self.types.quantity(&operand);
                let quantity = self.or_report(span, quantity);
                let ty = quantity.as_ref().map_or(Type::Int, |quantity| quantity.ty());
                let term = quantity
                    .map(|it| it.into_term(ty).filter(|_| statistic.result_type(ty).is_some()));
                if term == Some(None) {
                    self.fault(span, |_, texts| {
                        let message =
                            format!("cannot take the `{}` of {}", statistic.name(), ty.described());
                        texts.error(span, message).help(match ty {
                            Type::Time => {
                                "subtract another time to get a duration, or use `min` or `max`"
                            }
                            Type::Duration => {
                                "days and months have no fixed length; use their number, or hours"
                            }
                            _ => "declare the argument as in \"amount: int\" or \"amount: real\"",
                        })
                    });
                }
                (term.flatten().unwrap_or_else(|| placeholder(&operand)), ty)
            }
        };
        let body = *body;
        self.aggregates.push(TypedAggregate { statistic, value, ty, vars, each_row, body, result });
        Some(Operand::variable(node, result))
    }
}
