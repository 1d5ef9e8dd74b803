//! Random aggregates, functions, recursive definitions, and the other forms beyond the paper's.

use super::super::calculations::CALCULATIONS;
use super::super::formula::{
    Direction, Formula, OnRecord, Relation, Spelling, Statistic, Term, Var, Window,
};
use super::super::pick;
use super::super::vocabulary::{Kind, Sort};
use super::Maker;

impl Maker<'_> {
    pub(super) fn aggregate(&mut self, depth: u32) -> Formula {
        use Statistic::{Avg, Count, Max, Median, Min, Stddev, Sum};
        let mut vars = vec![self.fresh(Sort::Int)];
        vars.extend(self.chance(50).then(|| self.fresh(Sort::Text)));
        let mut conjuncts = Vec::new();
        for place in (0..vars.len()).rev() {
            conjuncts.push(self.with(&vars[place + 1..], |maker| maker.binding(vars[place], 1)));
        }
        if self.chance(40) {
            let window = Window { direction: Direction::Past, ..self.window() };
            conjuncts = vec![Formula::Sometime(window, self.conjunction(conjuncts).into())];
        }
        conjuncts.extend(self.chance(70).then(|| self.with(&vars, |maker| maker.formula(depth))));
        Formula::Aggregate(
            pick(self.rng, &[Count, Sum, Sum, Min, Max, Avg, Median, Stddev]),
            pick(self.rng, &[Spelling::Plain, Spelling::Arithmetic, Spelling::Bound]),
            vars,
            self.conjunction(conjuncts).into(),
            pick(self.rng, &Relation::ALL),
            self.term(Sort::Int),
        )
    }

    /// A condition with functions, on one of the variables in scope if it can be.
    pub(super) fn calculation(&mut self) -> Formula {
        let var = pick(self.rng, &self.scope);
        match var.sort {
            Sort::Term => self.comparison(),
            Sort::Time if self.scenery.clock.is_ticks() => self.comparison(),
            _ => self.calculation_with(var),
        }
    }

    pub(super) fn calculation_with(&mut self, var: Var) -> Formula {
        let fitting: Vec<_> = CALCULATIONS.iter().filter(|it| it.args[0] == var.sort).collect();
        let calculation = pick(self.rng, &fitting);
        let others = calculation.args[1..].iter().map(|&sort| self.term(sort));
        Formula::Calculation(calculation, [Term::Var(var)].into_iter().chain(others).collect())
    }

    pub(super) fn on_record(&mut self) -> Formula {
        use OnRecord::{Incomplete, Known, Presumed};
        let lasting = self.predicates(|predicate| predicate.kind != Kind::Event);
        let Some(predicate) = self.rng.choice(lasting) else { return self.atom(false) };
        let form = pick(self.rng, &[Known, Known, Presumed, Presumed, Incomplete]);
        let args = match form {
            Known => self.arguments(predicate),
            Presumed => predicate.args.iter().map(|&sort| self.term(sort)).collect(),
            Incomplete => Vec::new(),
        };
        let formula = Formula::OnRecord(form, predicate, args);
        if self.chance(30) { formula.negated() } else { formula }
    }

    pub(super) fn recursive_test(&mut self, depth: u32) -> Formula {
        let args = (0..self.rng.usize(1..3)).map(|_| self.term(Sort::Text)).collect();
        self.recursive(args, depth)
    }

    /// An `exists` or a `count` whose variable no restriction binds.
    pub(super) fn bound_through_operator(&mut self, depth: u32) -> Formula {
        let var = self.fresh(Sort::Text);
        let binder = match self.rng.u32(..6) {
            0 => Formula::Sometime(self.window(), self.binding(var, 1).into()),
            1 => Formula::Adjacent(self.window(), self.binding(var, 1).into()),
            2 | 3 => {
                let known = if self.chance(50) { vec![var] } else { Vec::new() };
                let keep = self.with(&known, |maker| maker.formula(0));
                Formula::Until(self.window(), keep.into(), self.binding(var, 1).into())
            }
            _ => {
                let mut args = vec![Term::Var(var)];
                args.extend(self.chance(50).then(|| self.term(Sort::Text)));
                self.rng.shuffle(&mut args);
                self.recursive(args, 0)
            }
        };
        let rest = self.with(&[var], |maker| maker.formula(depth));
        let body = self.conjunction(vec![Formula::Binder(binder.into()), rest]).into();
        match self.chance(70) {
            true => Formula::Exists(vec![var], body),
            false => Formula::Count(
                vec![var],
                body,
                pick(self.rng, &Relation::ALL),
                self.term(Sort::Int),
            ),
        }
    }

    /// `base or exists y. step and d(…, y)`. Both sides bind every parameter, so that it can list them.
    fn recursive(&mut self, args: Vec<Term>, depth: u32) -> Formula {
        let outer = std::mem::take(&mut self.scope);
        let parameters: Vec<Var> = args.iter().map(|_| self.fresh(Sort::Text)).collect();
        let (&last, others) = parameters.split_last().unwrap();
        let mut base: Vec<Formula> = others.iter().map(|&var| self.binding(var, 0)).collect();
        base.push(self.with(others, |maker| maker.binding(last, 0)));
        base.extend(self.chance(40).then(|| self.with(&parameters, |maker| maker.formula(0))));
        let link = self.fresh(Sort::Text);
        let recur =
            |vars: &[&[Var]]| Formula::Recur(vars.concat().into_iter().map(Term::Var).collect());
        let mut step = vec![recur(&[others, &[link]])];
        step.push(match others.len() == 1 && self.chance(25) {
            true => recur(&[&[link, last]]),
            false => self.link(link, last),
        });
        let all = [&parameters[..], &[link]].concat();
        step.extend(self.chance(50).then(|| self.with(&all, |maker| maker.formula(depth.min(1)))));
        let mut step = self.conjunction(step);
        if self.chance(50) {
            step = Formula::Sometime(
                Window { direction: Direction::Past, ..self.window() },
                step.into(),
            );
        }
        let body =
            Formula::Or(vec![self.conjunction(base), Formula::Exists(vec![link], step.into())]);
        self.scope = outer;
        Formula::Recursive(parameters, body.into(), args)
    }

    /// A formula that binds `to`, once `from` is known.
    fn link(&mut self, from: Var, to: Var) -> Formula {
        let pairs = self.predicates(|it| it.is_objective() && it.args == [Sort::Text; 2]);
        match self.rng.choice(pairs) {
            Some(predicate) => Formula::Atom(predicate, vec![Term::Var(from), Term::Var(to)]),
            None => self.with(&[from], |maker| maker.binding(to, 0)),
        }
    }
}
