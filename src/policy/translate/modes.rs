//! Mode errors: which variable nothing binds, why, and what would bind it.

use super::outer_vars;
use crate::logic::{Obstacle, Restriction, Var, VarSet, Vocabulary, bound_by, obstacle};
use crate::policy::Span;
use crate::policy::typed::{Expr, TypedRule};

/// Why a formula has no translation: as a rule, a variable that nothing binds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ModeError {
    pub span: Span,
    pub message: String,
    pub label: String,
    pub help: String,
}

/// Checks a quantifier and those inside its restriction. `moved` are the conjuncts that are not
/// part of the restriction, and `conclusion` is what a `forall` demands.
pub(super) fn check(
    vars: &[Var],
    restriction: &Restriction,
    moved: &[&Expr],
    conclusion: Option<&Expr>,
    rule: &TypedRule,
    vocabulary: &Vocabulary,
) -> Vec<ModeError> {
    let mut checker = Checker { moved, conclusion, rule, vocabulary, errors: Vec::new() };
    checker.quantifier(vars, restriction, &outer_vars(restriction, vars));
    checker.errors
}

struct Checker<'a> {
    moved: &'a [&'a Expr],
    conclusion: Option<&'a Expr>,
    rule: &'a TypedRule,
    vocabulary: &'a Vocabulary,
    errors: Vec<ModeError>,
}

impl Checker<'_> {
    fn quantifier(&mut self, vars: &[Var], restriction: &Restriction, outer: &VarSet) {
        let mut bound = bound_by(restriction, outer, self.vocabulary);
        for &var in vars.iter().filter(|var| !bound.contains(var)) {
            self.report(var, obstacle(restriction, var, &bound, self.vocabulary));
        }
        bound.extend(vars);
        self.inside(restriction, &bound);
    }

    fn inside(&mut self, restriction: &Restriction, bound: &VarSet) {
        match restriction {
            Restriction::Atom(_) | Restriction::Compare(_) | Restriction::In(_) => {}
            Restriction::Aggregate { .. } | Restriction::Call(_) => {}
            Restriction::All(parts) | Restriction::Any(parts) => {
                parts.iter().for_each(|part| self.inside(part, bound));
            }
            Restriction::Exists { vars, inner } => self.quantifier(vars, inner, bound),
            Restriction::Once { window, inner, .. } => {
                self.inside(inner, &(bound | &VarSet::from([window.time])));
            }
        }
    }

    fn report(&mut self, var: Var, obstacle: Obstacle) {
        // A variable that the translation copied is reported at its original.
        let Some((variable, span)) = self.rule.variables.get(var.index()) else { return };
        let name = &variable.name;
        let bind = match name.as_str() {
            "_" => "`_` can stand only in an Event, State or Fact atom; give it a name, and bind \
                    that in such an atom"
                .to_owned(),
            _ => format!(
                "put `{name}` in an Event, State or Fact atom among the conditions (before `->` \
                 under `forall`, joined by `and` under `exists`), or write `{name} = …`{}",
                self.example(var)
            ),
        };
        let (label, help) = match obstacle {
            Obstacle::Input { predicate, argument } => {
                let predicate = &self.vocabulary[predicate];
                let owner = &predicate.name;
                let input = &predicate.args[argument].name;
                (
                    format!("`{owner}` binds nothing until its input `{input}` is known"),
                    format!(
                        "bind the `{input}` of `{owner}` with another atom, or take \"{input}\" out \
                         of its `inputs`"
                    ),
                )
            }
            Obstacle::OneSided => (
                "only some sides of an `or` bind it".to_owned(),
                format!("bind `{name}` on every side of the `or`, or in an atom beside it"),
            ),
            Obstacle::OnlyTested => ("it is only compared or computed with".to_owned(), bind),
            Obstacle::Absent if matches!((self.moved, self.conclusion), ([Expr::Implies(..)], None)) => (
                "nothing under `->` can bind a variable of `exists`".to_owned(),
                "`exists` reaches as far right as it can: put parentheses around it, or write `and` \
                 in place of `->`"
                    .to_owned(),
            ),
            Obstacle::Absent => {
                let hindrance = self.moved.iter().find_map(|expr| self.hindrance(expr, var, None));
                match (hindrance, self.conclusion) {
                    (Some(hindrance), _) => (hindrance, bind),
                    (None, Some(conclusion))
                        if self.hindrance(conclusion, var, Some("")).is_some() =>
                    {
                        (
                            "it stands in what must hold, but in no condition".to_owned(),
                            format!(
                                "{bind}. To forbid something, write `forall {name}. CONDITION -> false`"
                            ),
                        )
                    }
                    _ => ("no condition mentions it".to_owned(), bind),
                }
            }
        };
        let message = format!("nothing binds the variable `{name}`");
        self.errors.push(ModeError { span: *span, message, label, help });
    }

    /// Why an atom of `expr` that mentions `var` does not bind it. `under` is the first operator
    /// on the way there through which nothing binds.
    fn hindrance(&self, expr: &Expr, var: Var, under: Option<&str>) -> Option<String> {
        let (operator, parts): (Option<&str>, Vec<&Expr>) = match expr {
            Expr::Atom { predicate, args, reading } if args.iter().any(|arg| arg.mentions(var)) => {
                let predicate = &self.vocabulary[*predicate];
                let name = &predicate.name;
                let under = under.or((!reading.needs_row()).then_some("`presumed`"));
                return match (predicate.kind.is_objective(), under) {
                    (false, _) => {
                        Some(format!("`{name}` is subjective, so no log lists its values"))
                    }
                    (_, Some(operator)) => {
                        Some(format!("`{name}` cannot bind it under {operator}"))
                    }
                    (true, None) => None,
                };
            }
            Expr::Call { definition, args, .. } if args.iter().any(|arg| arg.mentions(var)) => {
                let name = &self.rule.definitions[*definition].label.name;
                return Some(match under {
                    Some(operator) => format!("`{name}` cannot bind it under {operator}"),
                    None => format!("`{name}` cannot list it from the arguments that are known"),
                });
            }
            Expr::Const(_)
            | Expr::Atom { .. }
            | Expr::Compare(_)
            | Expr::In(_)
            | Expr::Call { .. } => return None,
            Expr::And(parts) => (None, parts.iter().collect()),
            Expr::Or(parts) => (Some("an `or` whose other side does not"), parts.iter().collect()),
            Expr::Exists(_, inner)
            | Expr::Freeze(_, inner)
            | Expr::Named { body: inner, .. }
            | Expr::Sometime(.., inner)
            | Expr::Adjacent(.., inner) => (None, vec![inner]),
            Expr::Not(inner) => (Some("`not`"), vec![inner]),
            Expr::Implies(left, right) => (Some("`->`"), vec![left, right]),
            Expr::Forall(_, inner) => (Some("`forall`"), vec![inner]),
            Expr::Let { aggregates, body } => {
                let mut inside = aggregates.iter().map(|it| &it.body);
                let under_aggregate = under.or(Some("an aggregate"));
                return (inside.find_map(|it| self.hindrance(it, var, under_aggregate)))
                    .or_else(|| self.hindrance(body, var, under));
            }
            Expr::Throughout(.., inner) => {
                (Some("this temporal operator, so move the quantifier inside it"), vec![inner])
            }
            Expr::Until { keep, goal, .. } => {
                let on_the_left = under.or(Some("the left side of `since` or `until`"));
                return self
                    .hindrance(keep, var, on_the_left)
                    .or_else(|| self.hindrance(goal, var, under));
            }
        };
        parts.into_iter().find_map(|part| self.hindrance(part, var, under.or(operator)))
    }

    /// An atom that could bind `var`, where some argument has its name.
    fn example(&self, var: Var) -> String {
        let name = &self.rule.variables[var.index()].0.name;
        let mut objective = self.vocabulary.iter().filter(|(_, p)| p.kind.is_objective());
        let found = objective.find(|(_, p)| p.args.iter().any(|a| a.name == *name && !a.input));
        found.map_or_else(String::new, |(_, predicate)| {
            let args = predicate.args.iter().map(|arg| if arg.name == *name { name } else { "_" });
            format!("; for example `{}({})`", predicate.name, args.collect::<Vec<_>>().join(", "))
        })
    }
}
