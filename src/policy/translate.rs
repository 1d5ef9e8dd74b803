//! The paper's translation from the outer logic to the sublogic, with the search for each
//! quantifier's restriction among its conjuncts.

mod aggregates;
mod modes;
mod recursion;
mod recursion_errors;
mod searches;

use std::collections::HashMap;
use std::sync::Arc;

pub(super) use modes::ModeError;

use self::aggregates::{Equations, Inlined};
use super::typed::{Expr, TypedRule};
use super::{Holds, Span, Translation, limits};
use crate::logic::{
    Atom, Clock, Comparison, Depth, Direction, Formula, HasVariables, Interval, Membership,
    PredicateId, Reach, Reading, Relop, Restriction, Search, Signature, Term, Type, Var, VarSet,
    Variable, Vocabulary, Window, bound_by, looks_ahead,
};
use crate::text::grouped;

pub(super) fn translate(
    rule: &TypedRule,
    holds: Holds,
    clock: Clock,
    vocabulary: &Vocabulary,
) -> Result<Translation, Vec<ModeError>> {
    let mut translator = Translator {
        rule,
        vocabulary,
        time_type: if clock == Clock::Ticks { Type::Int } else { Type::Time },
        variables: rule.variables.iter().map(|(variable, _)| variable.clone()).collect(),
        aliases: HashMap::new(),
        errors: Vec::new(),
        copied: 0,
        inlined: HashMap::new(),
        signatures: Vec::new(),
        conditions: Vec::new(),
    };
    let definitions = translator.definitions();
    let (time, search) = match holds {
        Holds::Always => {
            let now = translator.time_variable();
            (Some(now), translator.forall(&rule.expr, now, Role::Cases))
        }
        Holds::Eventually => {
            let whole_log = translator.window(None, Direction::Future, Interval::default());
            let operand = translator.formula(&rule.expr, whole_log.time);
            let body = translator.temporal(whole_log, operand, &Reach::Anywhere);
            (None, Search { vars: Vec::new(), restriction: Restriction::TRUE, body })
        }
    };
    if translator.is_overgrown() {
        return Err(vec![too_large(rule.span)]);
    }
    let Translator { variables, mut errors, conditions, .. } = translator;
    errors.dedup();
    if !errors.is_empty() {
        return Err(errors);
    }
    let Search { vars, restriction, body } = search;
    Ok(Translation { variables, time, vars, restriction, conditions, body, definitions })
}

/// What a quantifier's variables are for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    /// They tell a rule's cases apart.
    Cases,
    Witnesses,
    /// They tell an aggregate's instances apart.
    Aggregated,
}

fn too_large(span: Span) -> ModeError {
    let limit = grouped(limits::REPEATED_PARTS as u64);
    ModeError {
        span,
        message: "the formula is too large once translated".to_owned(),
        label: format!("the limit is {limit} parts"),
        help:
            "each `or` of deadlines, and each variable that only a `once` binds, repeats what is \
               inside it: nest fewer of them"
                .to_owned(),
    }
}

struct Translator<'a> {
    rule: &'a TypedRule,
    vocabulary: &'a Vocabulary,
    time_type: Type,
    /// The rule's own, then those that the translation adds.
    variables: Vec<Variable>,
    /// Frozen variables, each with the time that it stands for.
    aliases: HashMap<Var, Var>,
    errors: Vec<ModeError>,
    /// How many parts the translation has copied. Nesting can double this at each level.
    copied: usize,
    /// The variables that stand for aggregates in comparisons.
    inlined: HashMap<Var, Inlined>,
    /// One for each recursive definition.
    signatures: Vec<Arc<Signature>>,
    /// See [`Translation::conditions`].
    conditions: Vec<Formula>,
}

impl Translator<'_> {
    fn is_overgrown(&self) -> bool {
        self.copied > limits::REPEATED_PARTS
    }

    /// Counts `parts` more copies. If that passes the limit, the whole translation is an error.
    fn may_copy(&mut self, parts: usize) -> bool {
        self.copied = self.copied.saturating_add(parts);
        !self.is_overgrown()
    }

    /// The translation of `expr` at the time `now`, which the paper writes ⟨expr⟩.
    fn formula(&mut self, expr: &Expr, now: Var) -> Formula {
        match expr {
            Expr::Const(truth) => Formula::Const(*truth),
            Expr::Atom { predicate, args, reading } => {
                Formula::Atom { positive: true, atom: self.atom(*predicate, args, *reading, now) }
            }
            Expr::Compare(comparison) => self.compared(comparison),
            Expr::In(membership) => match self.membership(membership) {
                Ok(bounds) => Formula::all(bounds.map(Formula::Compare)),
                Err(membership) => Formula::In { positive: true, membership: *membership },
            },
            Expr::Not(inner) => self.formula(inner, now).dual(),
            Expr::And(parts) => Formula::all(parts.iter().map(|part| self.formula(part, now))),
            Expr::Or(parts) => Formula::any(parts.iter().map(|part| self.formula(part, now))),
            Expr::Implies(condition, consequence) => {
                Formula::any([self.formula(condition, now).dual(), self.formula(consequence, now)])
            }
            Expr::Forall(..) => {
                let search = self.forall(expr, now, Role::Witnesses);
                let counterexample = Search { body: search.body.dual(), ..search };
                Formula::Exists { positive: false, search: Box::new(counterexample) }
            }
            Expr::Exists(vars, inner) => {
                Formula::Exists { positive: true, search: Box::new(self.exists(vars, inner, now)) }
            }
            Expr::Freeze(var, inner) => {
                self.aliases.insert(*var, now);
                self.formula(inner, now)
            }
            Expr::Sometime(direction, interval, operand)
            | Expr::Throughout(direction, interval, operand)
            | Expr::Adjacent(direction, interval, operand) => {
                let window = self.window(Some(now), *direction, *interval);
                let operand = self.formula(operand, window.time);
                match expr {
                    Expr::Sometime(..) => self.temporal(window, operand, &Reach::Anywhere),
                    Expr::Adjacent(..) => self.temporal(window, operand, &Reach::Adjacent),
                    _ => self.temporal(window, operand.dual(), &Reach::Anywhere).dual(),
                }
            }
            Expr::Until { direction, interval, keep, goal } => {
                let way = self.window(Some(now), *direction, Interval::default());
                let broken = self.formula(keep, way.time).dual();
                let reach = match broken {
                    Formula::Const(false) => Reach::Anywhere,
                    _ => Reach::Unbroken(self.searches(way, broken, &Reach::Anywhere)),
                };
                let window = self.window(Some(now), *direction, *interval);
                let goal = self.formula(goal, window.time);
                self.temporal(window, goal, &reach)
            }
            Expr::Let { aggregates, body } => self.with_aggregates(aggregates, body, now),
            Expr::Call { definition, args, .. } => self.call(*definition, args, now),
            Expr::Named { label, args, body } => Formula::Named {
                positive: true,
                label: label.clone(),
                args: args.iter().map(|arg| self.shown(arg)).collect(),
                body: Box::new(self.formula(body, now)),
            },
        }
    }

    /// The leading `forall`s as one: their variables, their restriction, and what must then hold.
    fn forall(&mut self, mut expr: &Expr, now: Var, role: Role) -> Search {
        let mut vars = Vec::new();
        let mut conditions = Vec::new();
        while let Expr::Forall(more, inner) = self.look_through(expr, now) {
            vars.extend(more);
            expr = inner;
        }
        while let (false, Expr::Implies(condition, consequence)) =
            (vars.is_empty(), self.look_through(expr, now))
        {
            conditions.extend(self.conjuncts(condition, now));
            expr = consequence;
        }
        let search = self.restrict(vars, &conditions, Some(expr), now, role);
        Search { body: Formula::any([search.body.dual(), self.formula(expr, now)]), ..search }
    }

    fn exists(&mut self, vars: &[Var], inner: &Expr, now: Var) -> Search {
        let mut vars = vars.to_vec();
        let mut conjuncts = self.conjuncts(inner, now);
        // An inner `exists` is merged if its restriction must bind an outer variable. Otherwise it
        // stays apart, or its instances would multiply those of its neighbours.
        loop {
            let mergeable =
                conjuncts.iter().enumerate().filter_map(|(place, conjunct)| match conjunct {
                    Expr::Exists(more, inner) if !self.is_restriction(conjunct) => {
                        Some((place, more, inner))
                    }
                    _ => None,
                });
            let mergeable: Vec<_> = mergeable.collect();
            if mergeable.is_empty() {
                break;
            }
            let restriction = self.restriction_among(&conjuncts, now);
            if self.binds(&restriction, &vars) {
                break;
            }
            for (place, more, inner) in mergeable.into_iter().rev() {
                vars.extend(more);
                conjuncts.splice(place..=place, self.conjuncts(inner, now));
            }
        }
        self.restrict(vars, &conjuncts, None, now, Role::Witnesses)
    }

    fn restriction_among(&mut self, conjuncts: &[&Expr], now: Var) -> Restriction {
        let pure: Vec<_> = conjuncts.iter().filter(|part| self.is_restriction(part)).collect();
        Restriction::all(pure.into_iter().map(|part| self.restriction(part, now)))
    }

    /// Splits the conjuncts into a restriction that binds `vars`, and the rest. `conclusion` is the
    /// right side of a `forall`'s `->`, which is needed only to word errors.
    fn restrict(
        &mut self,
        mut vars: Vec<Var>,
        conjuncts: &[&Expr],
        conclusion: Option<&Expr>,
        now: Var,
        role: Role,
    ) -> Search {
        let mut conjuncts = conjuncts.to_vec();
        let Equations { restrictions, conditions } =
            self.take_equations(&mut vars, &mut conjuncts, conclusion, now, role);
        let plain = self.restriction_among(&conjuncts, now);
        let restriction = Restriction::all([plain].into_iter().chain(restrictions));
        let other: Vec<&Expr> =
            conjuncts.iter().copied().filter(|part| !self.is_restriction(part)).collect();
        let parts = other.iter().map(|part| self.formula(part, now));
        let body = Formula::all(conditions.into_iter().chain(parts));
        let mut search = Search { vars, restriction, body };
        let wider = self.widened(&search, role);
        let unbound = if wider.is_some() { &[] } else { &search.vars[..] };
        let rule = self.rule;
        let vocabulary = self.vocabulary;
        self.errors.extend(modes::check(
            unbound,
            &search.restriction,
            &other,
            conclusion,
            rule,
            vocabulary,
        ));
        search.restriction = wider.unwrap_or(search.restriction);
        search
    }

    /// A restriction that binds all variables, with what the body implies. For example,
    /// `not c(x) since a(x)` is no restriction, but it implies `once a(x)`, which lists each x.
    fn widened(&mut self, search: &Search, role: Role) -> Option<Restriction> {
        let Search { vars, restriction, body } = search;
        if self.is_overgrown() || self.binds(restriction, vars) {
            return None;
        }
        // `once` alone is tried first. What it binds has the same cases whatever else could bind it.
        let implied = body.implied(self.vocabulary, Depth::Once);
        if let Some(wider) = self.binding_all(restriction, &implied, vars) {
            return Some(wider);
        }
        let bound = bound_by(restriction, &outer_vars(restriction, vars), self.vocabulary);
        let is_needed = |implied: &Restriction| {
            implied.free_vars().iter().any(|var| vars.contains(var) && !bound.contains(var))
        };
        let parts =
            if let Formula::All(parts) = body { &parts[..] } else { std::slice::from_ref(body) };
        let implied = parts.iter().map(|part| (part, part.implied(self.vocabulary, Depth::Every)));
        let (binders, implied): (Vec<_>, Vec<_>) = implied.filter(|(_, it)| is_needed(it)).unzip();
        let wider = self.binding_all(restriction, &Restriction::all(implied), vars)?;
        if role == Role::Cases {
            // What looks ahead could turn false later, and a case must stay a case.
            let past = binders.into_iter().filter(|part| !looks_ahead(|it| it.formula(part)));
            self.conditions.extend(past.cloned());
        }
        Some(wider)
    }

    /// `restriction` and a copy of `more`, if together they bind `vars`.
    fn binding_all(
        &mut self,
        restriction: &Restriction,
        more: &Restriction,
        vars: &[Var],
    ) -> Option<Restriction> {
        if !self.may_copy(more.size()) {
            return None;
        }
        let wider = Restriction::all([restriction.clone(), self.with_fresh_binders(more)]);
        self.binds(&wider, vars).then_some(wider)
    }

    fn binds(&self, restriction: &Restriction, vars: &[Var]) -> bool {
        let bound = bound_by(restriction, &outer_vars(restriction, vars), self.vocabulary);
        vars.iter().all(|var| bound.contains(var))
    }

    fn is_restriction(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Const(_) | Expr::In(_) => true,
            Expr::Compare(comparison) => self.inlined_in(comparison).is_empty(),
            Expr::Atom { predicate, reading, .. } => {
                self.vocabulary[*predicate].kind.is_objective() && *reading != Reading::Presumed
            }
            Expr::And(parts) | Expr::Or(parts) => parts.iter().all(|p| self.is_restriction(p)),
            Expr::Exists(_, inner)
            | Expr::Freeze(_, inner)
            | Expr::Sometime(Direction::Past, _, inner)
            | Expr::Named { body: inner, .. } => self.is_restriction(inner),
            _ => false,
        }
    }

    /// ⟨expr⟩ at `now`, for an `expr` that [`is_restriction`](Self::is_restriction).
    fn restriction(&mut self, expr: &Expr, now: Var) -> Restriction {
        match self.look_through(expr, now) {
            Expr::Const(false) => Restriction::Any(Vec::new()),
            Expr::Atom { predicate, args, reading } => {
                Restriction::Atom(self.atom(*predicate, args, *reading, now))
            }
            Expr::Compare(comparison) => Restriction::Compare(self.comparison(comparison)),
            Expr::In(membership) => match self.membership(membership) {
                Ok(bounds) => Restriction::all(bounds.map(Restriction::Compare)),
                Err(membership) => Restriction::In(*membership),
            },
            Expr::And(parts) => Restriction::all(parts.iter().map(|p| self.restriction(p, now))),
            Expr::Or(parts) => {
                // A side that is false has no instance in which to leave a variable unbound.
                let sides = parts.iter().filter(|part| **part != Expr::Const(false));
                Restriction::Any(sides.map(|part| self.restriction(part, now)).collect())
            }
            Expr::Exists(vars, inner) => {
                Restriction::exists(vars.clone(), self.restriction(inner, now))
            }
            Expr::Sometime(direction, interval, operand) => {
                let window = self.window(Some(now), *direction, *interval);
                Restriction::Once {
                    window,
                    inner: Box::new(self.restriction(operand, window.time)),
                    reach: Reach::Anywhere,
                }
            }
            _ => Restriction::TRUE,
        }
    }

    /// The conjuncts of `expr`. A definition is opened only if it holds part of a restriction.
    fn conjuncts<'e>(&mut self, expr: &'e Expr, now: Var) -> Vec<&'e Expr> {
        match expr {
            Expr::And(parts) => parts.iter().flat_map(|part| self.conjuncts(part, now)).collect(),
            Expr::Freeze(var, inner) => {
                self.aliases.insert(*var, now);
                self.conjuncts(inner, now)
            }
            Expr::Named { body, .. } => {
                let inner = self.conjuncts(body, now);
                let may_bind =
                    |it: &Expr| matches!(it, Expr::Let { .. }) && it.equated().next().is_some();
                let opens = inner.iter().any(|it| self.is_restriction(it) || may_bind(it));
                if opens { inner } else { vec![expr] }
            }
            _ => vec![expr],
        }
    }

    /// What is left of `expr` inside its definitions and `freeze`s.
    fn look_through<'e>(&mut self, mut expr: &'e Expr, now: Var) -> &'e Expr {
        loop {
            expr = match expr {
                Expr::Named { body, .. } => body,
                Expr::Freeze(var, inner) => {
                    self.aliases.insert(*var, now);
                    inner
                }
                _ => return expr,
            };
        }
    }

    fn window(&mut self, now: Option<Var>, direction: Direction, interval: Interval) -> Window {
        Window { time: self.time_variable(), now, direction, interval }
    }

    fn time_variable(&mut self) -> Var {
        self.variables.push(Variable { name: String::new(), ty: self.time_type });
        Var(self.variables.len() as u32 - 1)
    }

    fn term(&self, term: &Term) -> Term {
        term.renamed(&|var| self.aliases.get(&var).copied().unwrap_or(var))
    }

    fn atom(&self, predicate: PredicateId, args: &[Term], reading: Reading, now: Var) -> Atom {
        let time = (!self.vocabulary[predicate].kind.is_timeless()).then_some(now);
        Atom { predicate, args: args.iter().map(|arg| self.term(arg)).collect(), time, reading }
    }

    fn comparison(&self, comparison: &Comparison) -> Comparison {
        let left = self.term(&comparison.left);
        let right = self.term(&comparison.right);
        Comparison { left, right, ..*comparison }
    }

    /// A frozen time is a time point already, so `in` says no more of it than its two bounds.
    fn membership(&self, membership: &Membership) -> Result<[Comparison; 2], Box<Membership>> {
        let frozen = matches!(membership.time, Term::Var(var) if self.aliases.contains_key(&var));
        let [time, from, to] =
            [&membership.time, &membership.from, &membership.to].map(|term| self.term(term));
        if !frozen {
            return Err(Box::new(Membership { time, from, to }));
        }
        let bound = |op, right| Comparison { op, ty: self.time_type, left: time.clone(), right };
        Ok([bound(Relop::Ge, from), bound(Relop::Le, to)])
    }

    /// A copy whose own variables are new ones, so that it can run around its original.
    fn with_fresh_binders(&mut self, restriction: &Restriction) -> Restriction {
        let binders = restriction.variables().1.into_iter();
        let copies: HashMap<Var, Var> = binders.map(|var| (var, self.copy_of(var))).collect();
        let mut copy = restriction.clone();
        copy.rename(&|var, _| copies.get(&var).copied().unwrap_or(var));
        copy
    }

    fn copy_of(&mut self, var: Var) -> Var {
        self.variables.push(self.variables[var.index()].clone());
        Var(self.variables.len() as u32 - 1)
    }
}

/// The variables of `restriction` that are bound outside its quantifier.
fn outer_vars(restriction: &Restriction, vars: &[Var]) -> VarSet {
    let mut outer = restriction.free_vars();
    outer.retain(|var| !vars.contains(var));
    outer
}
