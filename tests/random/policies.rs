//! Random rules that are well typed and well moded by construction.

mod extended;

use fastrand::Rng;

use super::clock::Duration;
use super::formula::{Direction, Formula, OnRecord, Relation, Rule, Term, Var, Window};
use super::vocabulary::{Kind, Predicate, Sort, Value};
use super::{Scenery, Shape, chance, pick};

pub fn rule(rng: &mut Rng, scenery: &Scenery, shape: Shape) -> Rule {
    let depth = pick(rng, if scenery.dense { &[1, 1, 2, 2, 3] } else { &[1, 2, 2, 3, 4] });
    let eventually = chance(rng, 12);
    let mut maker = Maker { rng, scenery, shape, scope: Vec::new(), made: Vec::new(), next_id: 0 };
    let formula = match maker.rng.u32(..10) {
        _ if eventually => maker.formula(depth),
        0 => maker.formula(depth),
        1..4 => maker.freeze(|maker, _| maker.forall(depth)),
        _ => maker.forall(depth),
    };
    Rule { eventually, formula: maker.maybe_defined(formula) }
}

pub fn condition(rng: &mut Rng, scenery: &Scenery, sorts: &[Sort]) -> (Vec<Var>, Formula) {
    /// A ruling cannot bring definitions of its own.
    fn inline(formula: &mut Formula) {
        while let Formula::Defined(body) = formula {
            *formula = (**body).clone();
        }
        formula.operands_mut().into_iter().for_each(inline);
    }
    let depth = rng.u32(..3);
    let shape = Shape { no_subjective: true, ..Shape::default() };
    let mut maker = Maker { rng, scenery, shape, scope: Vec::new(), made: Vec::new(), next_id: 0 };
    let vars: Vec<Var> = sorts.iter().map(|&sort| maker.fresh(sort)).collect();
    let mut formula = maker.with(&vars, |maker| maker.formula(depth));
    inline(&mut formula);
    (vars, formula)
}

struct Maker<'a> {
    rng: &'a mut Rng,
    scenery: &'a Scenery,
    shape: Shape,
    /// The variables that have a value here.
    scope: Vec<Var>,
    /// Earlier formulas. Repeating one gives simplification something to do.
    made: Vec<Formula>,
    next_id: u32,
}

impl Maker<'_> {
    fn chance(&mut self, percent: u32) -> bool {
        chance(self.rng, percent)
    }

    fn formula(&mut self, depth: u32) -> Formula {
        if !self.made.is_empty() && self.chance(8) {
            let earlier = pick(self.rng, &self.made);
            if earlier.free_vars().iter().all(|var| self.scope.contains(var)) {
                return earlier;
            }
        }
        let formula = if depth == 0 { self.leaf() } else { self.compound(depth - 1) };
        let formula = self.maybe_defined(formula);
        self.made.push(formula.clone());
        formula
    }

    fn compound(&mut self, depth: u32) -> Formula {
        let some = |maker: &mut Self| {
            let depth = maker.rng.u32(..=depth);
            maker.formula(depth)
        };
        match self.rng.u32(..28) {
            24 | 25 => self.aggregate(depth),
            26 => self.recursive_test(depth),
            27 => self.bound_through_operator(depth),
            0 | 1 => self.formula(depth).negated(),
            2..5 => Formula::And(vec![self.formula(depth), some(self)]),
            5..8 => Formula::Or(vec![some(self), self.formula(depth)]),
            8 => some(self).implies(self.formula(depth)),
            9 => self.forall(depth),
            10 | 11 => {
                let (vars, body) = self.witnesses(depth);
                Formula::Exists(vars, body.into())
            }
            12 | 13 => {
                let (vars, body) = self.witnesses(depth);
                let limit = self.term(Sort::Int);
                Formula::Count(vars, body.into(), pick(self.rng, &Relation::ALL), limit)
            }
            14 => self.freeze(|maker, _| maker.compound(depth)),
            15..18 => Formula::Sometime(self.window(), self.timed(depth, false).into()),
            18 | 19 => Formula::Throughout(self.window(), self.timed(depth, true).into()),
            20 => Formula::Adjacent(self.window(), self.timed(depth, false).into()),
            _ => Formula::Until(self.window(), some(self).into(), self.timed(depth, false).into()),
        }
    }

    fn leaf(&mut self) -> Formula {
        match self.rng.u32(..40) {
            0 => Formula::Const(self.rng.bool()),
            1..5 if !self.scope.is_empty() => self.comparison(),
            5..13 => self.atom(false).negated(),
            13..15 if !self.scope.is_empty() => self.calculation(),
            15..27 if self.shape.on_record => self.on_record(),
            _ => self.atom(false),
        }
    }

    /// The operand of a temporal operator, at times with a bound on its frozen time.
    fn timed(&mut self, depth: u32, universal: bool) -> Formula {
        let bounded = if self.var(Sort::Time).is_some() { 50 } else { 5 };
        if !self.chance(bounded) {
            return self.formula(depth);
        }
        let outer = self.term(Sort::Time);
        self.freeze(|maker, now| {
            let bound = match !maker.scenery.clock.is_ticks() && maker.chance(25) {
                true => maker.calculation_with(now),
                false => maker.time_bound(now, outer),
            };
            let body = maker.formula(depth);
            if universal { bound.implies(body) } else { maker.conjunction(vec![bound, body]) }
        })
    }

    fn freeze(&mut self, body: impl FnOnce(&mut Self, Var) -> Formula) -> Formula {
        let var = self.fresh(Sort::Time);
        Formula::Freeze(var, self.with(&[var], |maker| body(maker, var)).into())
    }

    fn forall(&mut self, depth: u32) -> Formula {
        let (vars, mut guards) = self.restriction();
        let mut body = self.with(&vars, |maker| {
            guards.extend(maker.chance(20).then(|| maker.formula(depth.min(1))));
            maker.formula(depth)
        });
        self.rng.shuffle(&mut guards);
        if guards.len() > 1 && self.chance(15) {
            body = guards.pop().unwrap().implies(body);
        }
        let body = self.conjunction(guards).implies(body);
        match vars[..] {
            [outer, inner] if self.chance(15) => {
                Formula::Forall(vec![outer], Formula::Forall(vec![inner], body.into()).into())
            }
            _ => Formula::Forall(vars, body.into()),
        }
    }

    /// The variables and the body of an `exists` or a `count`.
    fn witnesses(&mut self, depth: u32) -> (Vec<Var>, Formula) {
        let (vars, mut conjuncts) = self.restriction();
        conjuncts.extend(self.chance(75).then(|| self.with(&vars, |maker| maker.formula(depth))));
        (vars, self.conjunction(conjuncts))
    }

    /// New variables, and conjuncts that bind and filter them.
    fn restriction(&mut self) -> (Vec<Var>, Vec<Formula>) {
        let count = if self.scope.len() < 2 && self.chance(35) { 2 } else { 1 };
        let mut vars = Vec::new();
        let mut conjuncts = Vec::new();
        let binders = self.predicates(|p| p.is_objective() && p.inputs == 0 && p.args.len() == 2);
        if count == 2 && !binders.is_empty() && self.chance(60) {
            let predicate = pick(self.rng, &binders);
            vars.extend(predicate.args.iter().map(|&sort| self.fresh(sort)));
            conjuncts.push(Formula::Atom(predicate, vars.iter().copied().map(Term::Var).collect()));
        }
        while vars.len() < count {
            let sort = match self.rng.u32(..12) {
                0 => Sort::Time,
                1..5 if !binders.is_empty() => pick(self.rng, &binders).args[1],
                _ => Sort::Text,
            };
            let var = self.fresh(sort);
            conjuncts.push(self.with(&vars, |maker| maker.binding(var, 2)));
            vars.push(var);
        }
        conjuncts.extend(self.chance(30).then(|| self.with(&vars, Self::filter)));
        (vars, conjuncts)
    }

    fn filter(&mut self) -> Formula {
        match self.rng.u32(..10) {
            0 => self.calculation(),
            1..4 => self.comparison(),
            _ => self.atom(true),
        }
    }

    /// A restriction that gives `var` finitely many values.
    fn binding(&mut self, var: Var, depth: u32) -> Formula {
        let inner = |maker: &mut Self| maker.binding(var, depth - 1);
        let formula = match self.rng.u32(..20) {
            _ if depth == 0 => self.binding_atom(var),
            0 | 1 => Formula::Or(vec![inner(self), inner(self)]),
            2..5 => {
                let window = Window { direction: Direction::Past, ..self.window() };
                Formula::Sometime(window, inner(self).into())
            }
            5 => {
                let hidden = self.fresh(Sort::Text);
                let both = vec![self.binding(hidden, depth - 1), self.with(&[hidden], inner)];
                Formula::Exists(vec![hidden], self.conjunction(both).into())
            }
            6 => {
                let both = vec![inner(self), self.with(&[var], Self::filter)];
                self.conjunction(both)
            }
            7 => self.equation(var),
            _ => self.binding_atom(var),
        };
        self.maybe_defined(formula)
    }

    fn binding_atom(&mut self, var: Var) -> Formula {
        if var.sort == Sort::Time && self.chance(70) {
            let from = self.term(Sort::Time);
            return Formula::In(var, from.clone(), self.later_than(from));
        }
        let mut places = Vec::new();
        for predicate in self.predicates(Predicate::is_objective) {
            for (place, &sort) in predicate.args.iter().enumerate().skip(predicate.inputs) {
                if sort == var.sort || (sort, var.sort) == (Sort::Term, Sort::Text) {
                    places.push((predicate, place));
                }
            }
        }
        if places.is_empty() {
            return self.equation(var);
        }
        let (predicate, place) = pick(self.rng, &places);
        let mut args = self.arguments(predicate);
        let bound = Term::Var(var);
        args[place] = match (predicate.args[place], var.sort) {
            (Sort::Term, Sort::Text) => self.around(bound.clone()),
            (Sort::Term, _) if self.chance(15) => Term::Apply("via", vec![bound.clone()]),
            _ => bound.clone(),
        };
        if predicate.inputs == 0 && predicate.args[0] == var.sort && self.chance(8) {
            args[0] = bound;
        }
        if self.shape.on_record && predicate.kind != Kind::Event && self.chance(40) {
            return Formula::OnRecord(OnRecord::Known, predicate, args);
        }
        Formula::Atom(predicate, args)
    }

    /// `var = term`, for a term that stays among the values that a log could hold.
    fn equation(&mut self, var: Var) -> Formula {
        let term = match self.term(var.sort) {
            Term::Plus(term, _) => *term,
            term => term,
        };
        self.compare(Term::Var(var), Relation::Eq, term)
    }

    fn atom(&mut self, objective: bool) -> Formula {
        let predicates = self.predicates(|predicate| predicate.is_objective() || !objective);
        let predicate = pick(self.rng, &predicates);
        Formula::Atom(predicate, self.arguments(predicate))
    }

    fn arguments(&mut self, predicate: &Predicate) -> Vec<Term> {
        let argument = |(place, &sort): (usize, &Sort)| {
            let unnamed = if self.var(sort).is_some() && place == 0 { 10 } else { 40 };
            let is_output = predicate.is_objective() && place >= predicate.inputs;
            if is_output && self.chance(unnamed) { Term::Any } else { self.term(sort) }
        };
        predicate.args.iter().enumerate().map(argument).collect()
    }

    /// A comparison on one of the variables in scope.
    fn comparison(&mut self) -> Formula {
        let var = pick(self.rng, &self.scope);
        let left = Term::Var(var);
        let right = self.term(var.sort);
        let ordered = pick(self.rng, &Relation::ALL);
        match var.sort {
            Sort::Time if !self.scenery.clock.is_ticks() && self.chance(25) => {
                let part = pick(self.rng, &[Term::Hour, Term::Weekday])(left.into());
                let number = Term::Const(Value::Int(self.rng.i64(1..8)));
                self.compare(part, ordered, number)
            }
            Sort::Time => self.time_bound(var, right),
            Sort::Int => self.compare(left, ordered, right),
            Sort::Text | Sort::Term => {
                let relation = pick(self.rng, &[Relation::Eq, Relation::Ne, Relation::Ne]);
                self.compare(left, relation, right)
            }
        }
    }

    fn time_bound(&mut self, var: Var, limit: Term) -> Formula {
        let relation = pick(self.rng, &Relation::ALL);
        let duration = pick(self.rng, &self.scenery.durations);
        match (self.rng.u32(..10), limit) {
            (0..3, from) => Formula::In(var, from.clone(), self.later_than(from)),
            (3..7, Term::Var(earlier))
                if earlier != var && matches!(duration.1, "" | "min" | "h") =>
            {
                Formula::Elapsed(var, earlier, relation, duration)
            }
            (_, limit) => self.compare(Term::Var(var), relation, limit),
        }
    }

    /// Puts the two sides in either order.
    fn compare(&mut self, left: Term, relation: Relation, right: Term) -> Formula {
        let (left, right) = if self.chance(25) { (right, left) } else { (left, right) };
        Formula::Compare(left, relation, right)
    }

    fn later_than(&mut self, time: Term) -> Term {
        let duration = pick(self.rng, &self.scenery.durations);
        match time {
            Term::Plus(base, by) if by.0 < 0 && self.chance(60) => *base,
            Term::Plus(base, _) => Term::Plus(base, duration),
            time => Term::Plus(time.into(), duration),
        }
    }

    /// A term whose variables all have values.
    fn term(&mut self, sort: Sort) -> Term {
        let var = self.var(sort).filter(|_| self.chance(85)).map(Term::Var);
        match (sort, var) {
            (Sort::Time, Some(var)) if self.chance(60) => {
                let duration = pick(self.rng, &self.scenery.durations);
                Term::Plus(var.into(), pick(self.rng, &[duration, duration.negated()]))
            }
            (Sort::Int, Some(var)) if self.chance(25) => {
                Term::Plus(var.into(), Duration(pick(self.rng, &[1, -1]), ""))
            }
            (_, Some(var)) => var,
            (Sort::Term, None) if self.chance(80) => {
                let leaf = self.term(Sort::Text);
                self.around(leaf)
            }
            _ => Term::Const(self.scenery.value(self.rng, sort)),
        }
    }

    /// A compound term with this leaf.
    fn around(&mut self, leaf: Term) -> Term {
        match self.rng.u32(..6) {
            0 => Term::Apply("", vec![leaf, self.term(Sort::Text)]),
            1 => Term::Apply("via", vec![Term::Apply("doc", vec![leaf])]),
            _ => Term::Apply("doc", vec![leaf]),
        }
    }

    fn window(&mut self) -> Window {
        let future = !self.shape.no_future && self.chance(45);
        let direction = if future { Direction::Future } else { Direction::Past };
        let durations = &self.scenery.durations;
        let [one, other] = [(); 2].map(|()| self.rng.usize(..durations.len()));
        let short = durations[one.min(other)];
        let long = durations[one.max(other)];
        let (from, to) = match self.rng.u32(..20) {
            0..7 => (Duration::ZERO, None),
            7..14 => (Duration::ZERO, Some(durations[one])),
            14..17 => (short, Some(long)),
            17 | 18 => (short, None),
            _ => (Duration::ZERO, Some(Duration::ZERO)),
        };
        Window { direction, from, to }
    }

    fn conjunction(&mut self, mut conjuncts: Vec<Formula>) -> Formula {
        self.rng.shuffle(&mut conjuncts);
        if conjuncts.len() == 1 { conjuncts.remove(0) } else { Formula::And(conjuncts) }
    }

    fn maybe_defined(&mut self, formula: Formula) -> Formula {
        if self.chance(6) { Formula::Defined(formula.into()) } else { formula }
    }

    fn predicates(&self, wanted: impl Fn(&Predicate) -> bool) -> Vec<&'static Predicate> {
        self.scenery.predicates.iter().copied().filter(|predicate| wanted(predicate)).collect()
    }

    fn var(&mut self, sort: Sort) -> Option<Var> {
        let vars: Vec<Var> = self.scope.iter().copied().filter(|var| var.sort == sort).collect();
        self.rng.choice(vars)
    }

    fn fresh(&mut self, sort: Sort) -> Var {
        self.next_id += 1;
        Var { id: self.next_id, sort }
    }

    fn with<T>(&mut self, vars: &[Var], make: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.extend(vars);
        let made = make(self);
        self.scope.truncate(self.scope.len() - vars.len());
        made
    }
}
