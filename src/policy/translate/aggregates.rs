//! Translates aggregates, and the variables that are set equal to them.
//!
//! In `exists n. n = count(…) and n <= 5`, the variable is only compared. It is then *inlined*: each
//! comparison gets the aggregate itself, and can be decided from bounds while some instances are
//! unknown. A variable that an atom or another aggregate reads needs one exact value instead. Then
//! the aggregate joins the restriction, and it may not depend on a judgment.

use super::{ModeError, Role, Translator, outer_vars};
use crate::logic::{
    Aggregate, AggregateComparison, Comparison, Formula, Function, Relop, Restriction, Search,
    Term, Type, Value, Var, Variable, bound_by,
};
use crate::policy::typed::{Expr, TypedAggregate};

/// What an inlined variable stands for.
#[derive(Clone)]
pub(super) struct Inlined {
    /// Over the results of `aggregates`.
    term: Term,
    aggregates: Vec<Aggregate>,
    /// Whether the variable also has a value of its own, for a case to show.
    is_bound: bool,
}

/// What the equations that give variables the values of aggregates become.
#[derive(Default)]
pub(super) struct Equations {
    pub restrictions: Vec<Restriction>,
    pub conditions: Vec<Formula>,
}

impl Translator<'_> {
    pub(super) fn with_aggregates(
        &mut self,
        typed: &[TypedAggregate],
        body: &Expr,
        now: Var,
    ) -> Formula {
        let aggregates: Vec<Aggregate> = typed.iter().map(|it| self.aggregate(it, now)).collect();
        if aggregates.iter().all(|it| body.only_compares(it.result)) {
            for aggregate in aggregates {
                let result = aggregate.result;
                let term = Term::Var(result);
                self.inlined
                    .insert(result, Inlined { term, aggregates: vec![aggregate], is_bound: false });
            }
            return self.formula(body, now);
        }
        self.require_objective(&aggregates, "be an argument");
        let vars = aggregates.iter().map(|it| it.result).collect();
        let restriction = Restriction::all(aggregates.into_iter().map(|it| it.binding(false)));
        let search = Search { vars, restriction, body: self.formula(body, now) };
        Formula::Exists { positive: true, search: Box::new(search) }
    }

    fn aggregate(&mut self, typed: &TypedAggregate, now: Var) -> Aggregate {
        let &TypedAggregate { statistic, ty, result, .. } = typed;
        let mut vars = typed.vars.clone();
        let rewritten = typed.each_row.then(|| self.row_by_row(typed.body.clone(), &mut vars));
        let conjuncts = self.conjuncts(rewritten.as_ref().unwrap_or(&typed.body), now);
        let search = self.restrict(vars, &conjuncts, None, now, Role::Aggregated);
        Aggregate { statistic, value: self.term(&typed.value), ty, search, result }
    }

    /// For `*`: adds to `vars` each `_` of `expr`, and a variable for each time that it finds a row at.
    fn row_by_row(&mut self, mut expr: Expr, vars: &mut Vec<Var>) -> Expr {
        let mut replace = |this: &mut Self, part: &mut Expr| {
            *part = this.row_by_row(std::mem::replace(part, Expr::Const(true)), vars);
        };
        match &mut expr {
            Expr::And(parts) => parts.iter_mut().for_each(|part| replace(self, part)),
            Expr::Named { body, .. } | Expr::Freeze(_, body) => replace(self, body),
            Expr::Exists(hidden, body)
                if hidden.iter().all(|it| self.variables[it.index()].name == "_") =>
            {
                replace(self, body);
                vars.append(hidden);
                return std::mem::replace(body, Expr::Const(true));
            }
            Expr::Sometime(.., body)
            | Expr::Adjacent(.., body)
            | Expr::Until { goal: body, .. } => {
                replace(self, body);
                let frozen = self.time_variable();
                let time = Var(self.variables.len() as u32);
                self.variables.push(Variable { name: "time".to_owned(), ty: self.time_type });
                vars.push(time);
                let [left, right] = [time, frozen].map(Term::Var);
                let at = Comparison { op: Relop::Eq, ty: self.time_type, left, right };
                let operand = std::mem::replace(&mut **body, Expr::Const(true));
                **body =
                    Expr::Freeze(frozen, Box::new(Expr::And(vec![operand, Expr::Compare(at)])));
            }
            _ => {}
        }
        expr
    }

    /// A comparison, with the aggregates that its inlined variables stand for.
    pub(super) fn compared(&mut self, comparison: &Comparison) -> Formula {
        let mut comparison = self.comparison(comparison);
        let mut aggregates: Vec<Aggregate> = Vec::new();
        for var in self.inlined_in(&comparison) {
            for aggregate in self.inlined[&var].aggregates.clone() {
                let is_new = aggregates.iter().all(|it| it.result != aggregate.result);
                let is_copy = var != aggregate.result;
                if is_new && (!is_copy || self.may_copy(aggregate.search.size())) {
                    aggregates.push(aggregate);
                }
            }
        }
        if aggregates.is_empty() {
            return Formula::Compare(comparison);
        }
        for side in [&mut comparison.left, &mut comparison.right] {
            *side = side.substituted(&|var| {
                self.inlined.get(&var).map_or(Term::Var(var), |it| it.term.clone())
            });
            if !self.may_copy(size(side) - 1) {
                *side = Term::Const(Value::Int(0));
            }
        }
        let has_aggregate = |term: &Term| aggregates.iter().any(|it| term.mentions(it.result));
        if !has_aggregate(&comparison.left) {
            std::mem::swap(&mut comparison.left, &mut comparison.right);
            comparison.op = comparison.op.mirror();
        }
        let unbounded = aggregates.iter().filter(|it| {
            !takes_bounds(&comparison.left, it.result)
                || !takes_bounds(&comparison.right, it.result)
        });
        self.require_objective(
            &unbounded.cloned().collect::<Vec<_>>(),
            "be passed to this function",
        );
        Formula::Aggregates(Box::new(AggregateComparison { aggregates, comparison }))
    }

    pub(super) fn inlined_in(&self, comparison: &Comparison) -> Vec<Var> {
        if self.inlined.is_empty() {
            return Vec::new();
        }
        let mut vars = Default::default();
        comparison.left.collect_vars(&mut vars);
        comparison.right.collect_vars(&mut vars);
        vars.into_iter().filter(|var| self.inlined.contains_key(var)).collect()
    }

    /// A definition's argument for its title. An inlined variable has no value, so it shows by name.
    pub(super) fn shown(&self, term: &Term) -> Term {
        let unbound = self.inlined.iter().filter(|(var, it)| !it.is_bound && term.mentions(**var));
        match unbound.map(|(var, _)| var).min() {
            Some(var) => {
                Term::Const(Value::Text(format!("the {}", self.variables[var.index()].name)))
            }
            None => self.term(term),
        }
    }

    /// Takes the equations that give `vars` the values of aggregates out of `conjuncts`. The
    /// variables that are left without a value of their own leave `vars`.
    pub(super) fn take_equations(
        &mut self,
        vars: &mut Vec<Var>,
        conjuncts: &mut Vec<&Expr>,
        conclusion: Option<&Expr>,
        now: Var,
        role: Role,
    ) -> Equations {
        let mut equations = Equations::default();
        let defining = self.defining_equations(vars, conjuncts, now);
        let is_compared = |&(_, var): &(usize, Var)| {
            conjuncts.iter().chain(&conclusion).all(|part| part.only_compares(var))
        };
        let inlines = role != Role::Aggregated && defining.iter().all(is_compared);
        let mut taken = Vec::new();
        for (place, var) in defining {
            let Formula::Aggregates(compared) = self.formula(conjuncts[place], now) else {
                continue;
            };
            taken.push(place);
            if !inlines {
                self.require_objective(&compared.aggregates, "give this variable one value");
                equations.restrictions.push(self.with_fresh_binders(&compared.binding(false)));
                continue;
            }
            // A case must stay the same case when an answer is given or the log grows.
            let is_settled = |it: &Aggregate| it.is_objective(self.vocabulary) && !it.looks_ahead();
            let is_bound = role == Role::Cases && compared.aggregates.iter().all(is_settled);
            if is_bound {
                equations.restrictions.push(self.with_fresh_binders(&compared.binding(true)));
            } else {
                vars.retain(|other| *other != var);
            }
            let AggregateComparison { aggregates, comparison: Comparison { left, right, .. } } =
                *compared;
            // No variable equals the `min` or `max` of nothing.
            for aggregate in aggregates.iter().filter(|it| it.statistic.is_extreme()) {
                let search = Box::new(aggregate.search.clone());
                equations.conditions.push(Formula::Exists { positive: true, search });
            }
            let term = if left == Term::Var(var) { right } else { left };
            self.inlined.insert(var, Inlined { term, aggregates, is_bound });
        }
        taken.sort_unstable();
        taken.into_iter().rev().for_each(|place| _ = conjuncts.remove(place));
        equations
    }

    /// The conjuncts that equate an otherwise unbound variable with an aggregate, directly or through
    /// another such variable. Each comes with its variable, after those that it needs.
    fn defining_equations(
        &mut self,
        vars: &[Var],
        conjuncts: &[&Expr],
        now: Var,
    ) -> Vec<(usize, Var)> {
        let has_aggregate = |this: &Self, expr: &Expr| match expr {
            Expr::Compare(comparison) => !this.inlined_in(comparison).is_empty(),
            _ => matches!(expr, Expr::Let { .. }),
        };
        if !conjuncts.iter().any(|it| it.equated().next().is_some() && has_aggregate(self, it)) {
            return Vec::new();
        }
        let plain = self.restriction_among(conjuncts, now);
        let bound = bound_by(&plain, &outer_vars(&plain, vars), self.vocabulary);
        let mut found: Vec<(usize, Var)> = Vec::new();
        while let Some(next) = conjuncts.iter().enumerate().find_map(|(place, conjunct)| {
            let is_open = |var: &Var| {
                vars.contains(var) && !bound.contains(var) && found.iter().all(|it| it.1 != *var)
            };
            let depends =
                has_aggregate(self, conjunct) || found.iter().any(|it| conjunct.mentions(it.1));
            let var = conjunct.equated().find(is_open)?;
            (depends && found.iter().all(|it| it.0 != place)).then_some((place, var))
        }) {
            found.push(next);
        }
        // Equations that need each other are left out, and reported as binding nothing.
        let mut ordered = Vec::new();
        while let Some(ready) = found.iter().position(|&(place, var)| {
            found.iter().all(|&(_, other)| other == var || !conjuncts[place].mentions(other))
        }) {
            ordered.push(found.remove(ready));
        }
        ordered
    }

    fn require_objective(&mut self, aggregates: &[Aggregate], purpose: &str) {
        for aggregate in aggregates.iter().filter(|it| !it.is_objective(self.vocabulary)) {
            let Some((_, span)) = self.rule.variables.get(aggregate.result.index()) else {
                continue;
            };
            self.errors.push(ModeError {
                span: *span,
                message: format!("this `{}` cannot {purpose}", aggregate.statistic.name()),
                label: "it depends on a judgment, so the log gives it no single value".to_owned(),
                help: "compare it with another value, if need be after `+`, `-`, `*` or `/`"
                    .to_owned(),
            });
        }
    }
}

/// Whether bounds on `var` give bounds on `term`.
fn takes_bounds(term: &Term, var: Var) -> bool {
    let is_numeric = match term {
        Term::Var(_) | Term::Arithmetic { .. } => true,
        Term::Apply { function: Function::Convert(from), ty, .. } => {
            [from, ty].iter().all(|ty| matches!(ty, Type::Int | Type::Real))
        }
        Term::Apply { function, .. } => {
            matches!(function, Function::Abs | Function::Floor | Function::Ceil | Function::Round)
        }
        _ => false,
    };
    !term.mentions(var) || (is_numeric && term.operands().iter().all(|it| takes_bounds(it, var)))
}

fn size(term: &Term) -> usize {
    1 + term.operands().into_iter().map(size).sum::<usize>()
}
