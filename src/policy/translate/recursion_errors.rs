//! Refuses recursion that has no least fixed point, or that could go on for ever.

use super::ModeError;
use crate::logic::{Comparison, Relop, Term, Var, VarSet, Vocabulary};
use crate::policy::Span;
use crate::policy::typed::{Expr, TypedRule};

/// `groups` says for each recursive definition which cycle it belongs to.
pub(super) fn check(rule: &TypedRule, groups: &[usize], vocabulary: &Vocabulary) -> Vec<ModeError> {
    let mut errors = Vec::new();
    for (place, definition) in rule.definitions.iter().enumerate() {
        let mut checker = Checker {
            rule,
            vocabulary,
            name: &definition.label.name,
            is_on_cycle: &|other| groups[other] == groups[place],
            calls: Vec::new(),
            flows: Vec::new(),
            errors: &mut errors,
        };
        checker.visit(&definition.body, None, &VarSet::new());
        checker.endless_values(&definition.params);
    }
    errors
}

/// An equation through which the value of `from` can determine that of `to`.
struct Flow {
    from: Var,
    to: Var,
    /// Whether `to` can get a value that neither the log nor the policy holds.
    invents: bool,
}

struct Checker<'a> {
    rule: &'a TypedRule,
    vocabulary: &'a Vocabulary,
    name: &'a str,
    is_on_cycle: &'a dyn Fn(usize) -> bool,
    /// The calls within the cycle, each with its arguments and the variables that rows bind there.
    calls: Vec<(Span, &'a [Term], VarSet)>,
    flows: Vec<Flow>,
    errors: &'a mut Vec<ModeError>,
}

/// What stands between a definition's top and a part of it.
#[derive(Clone, Copy)]
enum Context {
    Negated(&'static str),
    Aggregated,
}

impl<'a> Checker<'a> {
    /// `logged` are the variables that an atom beside `expr` confines to the log's values.
    fn visit(&mut self, expr: &'a Expr, context: Option<Context>, logged: &VarSet) {
        let flipped = |by| match context {
            None => Some(Context::Negated(by)),
            Some(Context::Negated(_)) => None,
            aggregated => aggregated,
        };
        match expr {
            Expr::Call { definition, args, span } if (self.is_on_cycle)(*definition) => {
                self.calls.push((*span, args, logged.clone()));
                context.into_iter().for_each(|context| self.not_monotone(*span, context));
            }
            Expr::Not(inner) => self.visit(inner, flipped("under `not`"), logged),
            Expr::Implies(condition, consequence) => {
                self.visit(condition, flipped("before `->`"), logged);
                self.visit(consequence, context, &(logged | &self.logged(condition)));
            }
            Expr::Let { aggregates, body } => {
                for aggregate in aggregates {
                    self.visit(&aggregate.body, Some(Context::Aggregated), logged);
                    let terms = aggregate.body.descendants().into_iter().flat_map(Expr::terms);
                    let mut read = VarSet::new();
                    terms.for_each(|term| term.collect_vars(&mut read));
                    // A count can be no larger than the log, but a value may be computed from a parameter.
                    let invents = aggregate.value.operands().len() > 1;
                    aggregate.value.collect_vars(&mut read);
                    let to = aggregate.result;
                    self.flows.extend(read.into_iter().map(|from| Flow { from, to, invents }));
                }
                self.visit(body, context, logged);
            }
            Expr::Compare(Comparison { op: Relop::Eq, left, right, .. }) => {
                self.flow(left, right, logged);
                self.flow(right, left, logged);
            }
            _ => {
                let logged = logged | &self.logged(expr);
                expr.parts().for_each(|part| self.visit(part, context, &logged));
            }
        }
    }

    /// The variables that take their values from rows wherever `expr` holds.
    fn logged(&self, expr: &Expr) -> VarSet {
        let mut vars = VarSet::new();
        match expr {
            Expr::Atom { predicate, args, reading }
                if self.vocabulary[*predicate].kind.is_objective() && reading.needs_row() =>
            {
                args.iter().for_each(|arg| arg.collect_pattern_vars(&mut vars));
            }
            Expr::And(_)
            | Expr::Exists(..)
            | Expr::Named { .. }
            | Expr::Freeze(..)
            | Expr::Sometime(..) => {
                vars.extend(expr.parts().flat_map(|part| self.logged(part)));
            }
            _ => {}
        }
        vars
    }

    fn flow(&mut self, value: &Term, pattern: &Term, logged: &VarSet) {
        let mut sources = VarSet::new();
        let mut targets = VarSet::new();
        value.collect_vars(&mut sources);
        pattern.collect_pattern_vars(&mut targets);
        let invents = !matches!(value, Term::Var(_));
        for &to in targets.difference(logged) {
            self.flows.extend(sources.difference(logged).map(|&from| Flow { from, to, invents }));
        }
    }

    /// Reports a call to which each round can pass a value computed from the round before.
    fn endless_values(&mut self, params: &[Var]) {
        let mut passed: VarSet = params.iter().copied().collect();
        for (_, args, _) in &self.calls {
            args.iter().for_each(|arg| arg.collect_pattern_vars(&mut passed));
        }
        let derived = self.closure(passed.clone());
        let invented =
            self.flows.iter().filter(|flow| flow.invents && derived.contains(&flow.from));
        let feeds_back = !self.closure(invented.map(|flow| flow.to).collect()).is_disjoint(&passed);
        let computes = |(_, args, logged): &&(Span, &[Term], VarSet)| {
            let mut computed = args.iter().filter(|arg| !matches!(arg, Term::Var(_)));
            computed.any(|arg| derived.difference(logged).any(|&var| arg.mentions(var)))
        };
        let call = self.calls.iter().find(computes).or(self.calls.first().filter(|_| feeds_back));
        self.errors.extend(call.map(|(span, ..)| {
            ModeError {
            span: *span,
            message: format!("the definition `{}` could invent endless values", self.name),
            label: "each round could compute a new argument from the one before".to_owned(),
            help: "pass only values that an Event, State or Fact atom beside it holds, or constants"
                .to_owned(),
        }
        }));
    }

    /// `vars`, and all that they flow into.
    fn closure(&self, mut vars: VarSet) -> VarSet {
        while let Some(flow) =
            self.flows.iter().find(|flow| vars.contains(&flow.from) && !vars.contains(&flow.to))
        {
            vars.insert(flow.to);
        }
        vars
    }

    fn not_monotone(&mut self, span: Span, context: Context) {
        let (through, label) = match context {
            Context::Negated(place) => ("a negation", format!("this use stands {place}")),
            Context::Aggregated => {
                ("an aggregate", "this use stands inside an aggregate".to_owned())
            }
        };
        let is_alone = self.rule.definitions.len() == 1;
        let cycle = if is_alone { "itself" } else { "itself, directly or not," };
        self.errors.push(ModeError {
            span,
            message: format!("the definition `{}` uses {cycle} through {through}", self.name),
            label,
            help:
                "it could then be true only because it is false; move that part out of the cycle, \
                   into a definition of its own or into the rule"
                    .to_owned(),
        });
    }
}
