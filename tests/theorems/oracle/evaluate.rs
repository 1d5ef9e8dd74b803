//! Formulas over a structure, clause by clause.

mod aggregates;
mod on_record;
mod recursion;
mod values;

use std::collections::HashMap;

use self::recursion::Fixpoint;
use self::values::{is_unseen, time};
use super::{Residual, Split, Structure, conjuncts, is_restriction};
use crate::random::calculations::Arguments;
use crate::random::formula::{Direction, Formula, Relation, Term, Var, Window};
use crate::random::log::{ALWAYS, Period, within};
use crate::random::vocabulary::{Kind, Predicate, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// The paper's three-valued ⊨. The engine must decide no more than this.
    Semantics,
    /// The paper's `reduce` and rewrites, where a quantifier waits until its restriction is
    /// complete. The engine must decide no less than this.
    Rewrites,
}

const MOST_STEPS: u32 = 400_000;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct Binding {
    var: Var,
    value: Value,
    /// Whatever is said of a frozen time assumes that it is a time point.
    frozen: bool,
}

pub struct Evaluator<'a> {
    structure: &'a Structure<'a>,
    reading: Reading,
    scope: Vec<Binding>,
    /// Times that may be time points which the log does not show.
    unseen: Vec<i64>,
    free_vars: HashMap<*const Formula, Vec<Var>>,
    memo: HashMap<(*const Formula, i64, Vec<Binding>), Residual>,
    steps: u32,
    /// The recursive definitions that are being solved, innermost last.
    fixpoints: Vec<Fixpoint>,
    /// By body.
    solved: HashMap<*const Formula, Fixpoint>,
}

impl<'a> Evaluator<'a> {
    pub fn new(structure: &'a Structure<'a>, reading: Reading) -> Self {
        let boundaries = structure.scenery().times.iter().chain(&structure.horizon);
        let mut unseen: Vec<i64> = boundaries.flat_map(|&time| [time, time + 1]).collect();
        unseen.push(unseen[0] - 1);
        unseen.retain(|&time| structure.is_point(time).is_none());
        let (free_vars, memo) = Default::default();
        Self {
            structure,
            reading,
            scope: Vec::new(),
            unseen,
            free_vars,
            memo,
            steps: 0,
            fixpoints: Vec::new(),
            solved: HashMap::new(),
        }
    }

    /// False if it gave up, in which case its results mean nothing.
    pub fn finished(&self) -> bool {
        self.steps < MOST_STEPS
    }

    /// The paper's F.
    pub fn at_some_time(&mut self, formula: &Formula) -> Residual {
        self.search(&Formula::Const(true), formula, None, Direction::Future, ALWAYS)
    }

    /// The values that satisfy the restriction, each with what must then hold.
    pub fn cases(&mut self, split: &Split<'_>, now: i64) -> Vec<(Vec<Value>, Residual)> {
        let Split { frozen, vars, conditions, conclusion } = split;
        let mut cases = Vec::new();
        self.instances(frozen, vars, conditions, now, |this, values, restriction, rest| {
            if restriction == Residual::TRUE {
                cases.push((values.to_vec(), !rest | this.evaluate(conclusion, now)));
            }
        });
        cases
    }

    pub fn evaluate(&mut self, formula: &Formula, now: i64) -> Residual {
        // Nothing inside a fixed point is remembered, so the oracle gives up on one sooner.
        self.steps += if self.fixpoints.is_empty() { 1 } else { 10 };
        if !self.finished() {
            return Residual::FALSE;
        }
        // An atom with `_` tries every value, so it is remembered like a quantifier.
        let has_any = matches!(formula, Formula::Atom(_, args) if args.contains(&Term::Any));
        if (formula.operands().is_empty() && !has_any)
            || (!self.fixpoints.is_empty() && formula.recurs())
        {
            return self.clause(formula, now);
        }
        let free = self.free_vars.entry(formula).or_insert_with(|| formula.free_vars()).clone();
        let key = (&raw const *formula, now, free.iter().map(|v| self.bound(*v).clone()).collect());
        if let Some(known) = self.memo.get(&key) {
            return known.clone();
        }
        let residual = self.clause(formula, now);
        self.memo.insert(key, residual.clone());
        residual
    }

    fn clause(&mut self, formula: &Formula, now: i64) -> Residual {
        // Of a time point that it has not seen, `reduce` knows only that complete Events are false
        // there, and whether it is within bounds.
        let blind = self.reading == Reading::Rewrites && self.structure.is_point(now) != Some(true);
        match formula {
            Formula::Compare(..) | Formula::Elapsed(..) | Formula::In(..)
                if blind && !self.is_bound(formula, now) =>
            {
                Residual::WAITS
            }
            Formula::Calculation(calculation, args) => {
                let values: Vec<Value> = args.iter().map(|arg| self.term(arg)).collect();
                let vague =
                    blind || self.reading == Reading::Rewrites && values.iter().any(is_unseen);
                let clock = &self.structure.scenery().clock;
                (!vague).then(|| (calculation.holds)(&Arguments { values: &values, clock })).into()
            }
            Formula::Atom(predicate, args) if !blind => self.atom(predicate, args, now),
            Formula::Atom(predicate, args) if predicate.kind == Kind::Event => {
                let any = vec![Term::Any; args.len()];
                Residual::WAITS & self.atom(predicate, &any, now).truth().into()
            }
            Formula::Compare(left, relation, right) => {
                let by_calendar = |term| matches!(term, &Term::Hour(_) | &Term::Weekday(_));
                if blind && (by_calendar(left) || by_calendar(right)) {
                    return Residual::WAITS;
                }
                self.compare(&self.term(left), *relation, &self.term(right))
            }
            Formula::Elapsed(later, earlier, relation, limit) => {
                let end = Term::Plus(Term::Var(*earlier).into(), *limit);
                self.compare(&self.bound(*later).value, *relation, &self.term(&end))
            }
            Formula::In(var, from, to) => {
                let Binding { value, frozen, .. } = self.bound(*var);
                let is_point =
                    if *frozen { Some(true) } else { self.structure.is_point(time(value)) };
                let inside = (self.term(from)..=self.term(to)).contains(value);
                Residual::from(is_point) & Residual::Decided(inside)
            }
            Formula::Not(body) => !self.evaluate(body, now),
            Formula::And(all) => self.all(all, now),
            Formula::Or(all) => {
                all.iter().fold(Residual::FALSE, |any, f| any | self.evaluate(f, now))
            }
            Formula::Implies(left, right) => !self.evaluate(left, now) | self.evaluate(right, now),
            Formula::Defined(body) | Formula::Binder(body) => self.evaluate(body, now),
            Formula::Freeze(var, body) => {
                self.scope.push(Binding { var: *var, value: Value::Time(now), frozen: true });
                let residual = self.evaluate(body, now);
                self.scope.pop();
                residual
            }
            Formula::Forall(..) => {
                let Split { frozen, vars, conditions, conclusion } = Split::of(formula);
                let mut counterexample = Residual::FALSE;
                self.instances(&frozen, &vars, &conditions, now, |this, _, restriction, rest| {
                    let body = rest & !this.evaluate(conclusion, now);
                    counterexample = counterexample.clone() | this.instance(restriction, body);
                });
                !counterexample
            }
            Formula::Exists(vars, body) => self
                .witnesses(vars, body, now)
                .into_iter()
                .fold(Residual::FALSE, |any, w| any | w.1),
            _ if blind => Residual::WAITS,
            Formula::Const(truth) => Residual::Decided(*truth),
            Formula::OnRecord(form, predicate, args) => self.on_record(*form, predicate, args, now),
            Formula::Count(vars, body, relation, limit) => {
                let Value::Int(limit) = self.term(limit) else { panic!("a count is an integer") };
                self.count(vars, body, *relation, limit, now)
            }
            Formula::Aggregate(statistic, spelling, vars, body, relation, limit) => {
                let Value::Int(limit) = self.term(limit) else { panic!("a limit is an integer") };
                let witnesses = self.witnesses(vars, body, now);
                self.aggregate(*statistic, *spelling, witnesses, *relation, limit)
            }
            Formula::Recursive(parameters, body, args) => {
                self.least_fixed_point(parameters, body, args, now)
            }
            Formula::Recur(args) => self.recur(args, now),
            Formula::Sometime(window, body) => self.until(&Formula::Const(true), body, window, now),
            Formula::Until(window, keep, goal) => self.until(keep, goal, window, now),
            Formula::Throughout(window, body) => {
                let times = self.times(self.period(window, now), &[body]).into_iter();
                times.fold(Residual::TRUE, |all, time| {
                    all & (!self.exists(time) | self.evaluate(body, time))
                })
            }
            Formula::Adjacent(window, body) => self.adjacent(body, window, now),
            Formula::Atom(..) => unreachable!(),
        }
    }

    /// Whether a comparison has `now` on just one of its sides.
    fn is_bound(&self, comparison: &Formula, now: i64) -> bool {
        let sides = match comparison.clone() {
            Formula::Compare(left, _, right) => vec![left, right],
            Formula::Elapsed(later, earlier, ..) => vec![Term::Var(later), Term::Var(earlier)],
            Formula::In(var, from, to) => vec![Term::Var(var), from, to],
            _ => Vec::new(),
        };
        let has_now = |side: &Term| {
            let vars = Formula::Compare(side.clone(), Relation::Eq, Term::Any).free_vars();
            vars.into_iter()
                .map(|var| self.bound(var))
                .any(|b| b.frozen && b.value == Value::Time(now))
        };
        sides.into_iter().filter(has_now).count() == 1
    }

    fn all<'f>(&mut self, all: impl IntoIterator<Item = &'f Formula>, now: i64) -> Residual {
        all.into_iter().fold(Residual::TRUE, |so_far, part| match so_far {
            Residual::Decided(false) => so_far,
            _ => so_far & self.evaluate(part, now),
        })
    }

    fn atom(&mut self, predicate: &'static Predicate, args: &[Term], now: i64) -> Residual {
        let choices = self.choices(predicate, args);
        let one = |args: Vec<Value>| match self.structure.value(predicate, &args, now) {
            None if self.reading == Reading::Rewrites => {
                let time = (!predicate.is_timeless()).then_some(now);
                Residual::Unknown([(self.structure.number(predicate, &args), time)].into())
            }
            truth => truth.into(),
        };
        choices.into_iter().map(one).fold(Residual::FALSE, |any, one| any | one)
    }

    /// The lists of values that the arguments stand for: several if one is `_`.
    fn choices(&mut self, predicate: &Predicate, args: &[Term]) -> Vec<Vec<Value>> {
        let choices = args.iter().zip(predicate.args).map(|(arg, &sort)| match arg {
            Term::Any => self.domain(sort, &[]),
            term => vec![self.term(term)],
        });
        let choices = product(choices);
        self.steps += choices.len() as u32 - 1;
        choices
    }

    fn compare(&self, left: &Value, relation: Relation, right: &Value) -> Residual {
        let vague = relation != Relation::Eq && (is_unseen(left) || is_unseen(right));
        let vague = vague && self.reading == Reading::Rewrites;
        (!vague).then(|| relation.holds(left, right)).into()
    }

    /// Calls `visit` with each assignment that the restriction does not rule out, the restriction's
    /// value, and that of the other conjuncts.
    fn instances(
        &mut self,
        frozen: &[Var],
        vars: &[Var],
        conjuncts: &[&Formula],
        now: i64,
        mut visit: impl FnMut(&mut Self, &[Value], Residual, Residual),
    ) {
        let (restriction, rest): (Vec<&Formula>, Vec<_>) =
            conjuncts.iter().partition(|conjunct| is_restriction(conjunct));
        let outer = self.scope.len();
        self.scope.extend(frozen.iter().map(|&var| Binding {
            var,
            value: Value::Time(now),
            frozen: true,
        }));
        let inner = self.scope.len();
        for values in product(vars.iter().map(|var| self.domain(var.sort, &restriction))) {
            let bind = |(&var, value): (&Var, &Value)| Binding {
                var,
                value: value.clone(),
                frozen: false,
            };
            self.scope.extend(vars.iter().zip(&values).map(bind));
            let restriction = self.all(restriction.iter().copied(), now);
            if restriction != Residual::FALSE {
                let rest = self.all(rest.iter().copied(), now);
                visit(self, &values, restriction, rest);
            }
            self.scope.truncate(inner);
        }
        self.scope.truncate(outer);
    }

    /// `restriction ∧ body`. To `reduce`, an instance that `sat` does not list is only a possibility.
    fn instance(&self, restriction: Residual, body: Residual) -> Residual {
        match (self.reading, restriction.truth()) {
            (Reading::Rewrites, None) => restriction.merged(body),
            _ => restriction & body,
        }
    }

    fn witnesses(&mut self, vars: &[Var], body: &Formula, now: i64) -> Vec<(Vec<Value>, Residual)> {
        let mut frozen = Vec::new();
        let mut witnesses = Vec::new();
        let conjuncts = conjuncts(body, &mut frozen);
        self.instances(&frozen, vars, &conjuncts, now, |this, values, restriction, rest| {
            witnesses.push((values.to_vec(), this.instance(restriction, rest)));
        });
        // What binds through an operator is listed by a looser formula, whose gaps keep waiting.
        let is_loose =
            |conjunct: &&Formula| matches!(conjunct, Formula::Binder(_)) || conjunct.recurs();
        let looks_ahead = |part: &Formula| {
            matches!(part, Formula::Sometime(window, _) | Formula::Adjacent(window, _) | Formula::Until(window, ..)
                if window.direction == Direction::Future)
        };
        let may_lack_rows = |conjunct: &Formula| {
            !self.structure.is_whole()
                || self.structure.is_point(now).is_none()
                || conjunct.parts().into_iter().any(looks_ahead)
        };
        if self.reading == Reading::Rewrites
            && !self.structure.is_closed()
            && conjuncts.iter().any(|it| is_loose(it) && may_lack_rows(it))
        {
            witnesses.push((vec![values::UNSEEN_TEXT], Residual::WAITS));
        }
        witnesses
    }

    fn count(
        &mut self,
        vars: &[Var],
        body: &Formula,
        relation: Relation,
        limit: i64,
        now: i64,
    ) -> Residual {
        let mut least = 0;
        let mut most = 0;
        let mut unknown = Residual::WAITS;
        for (values, witness) in self.witnesses(vars, body, now) {
            let unseen_point = |value: &Value| {
                self.reading == Reading::Rewrites
                    && matches!(value, Value::Time(time) if self.structure.is_point(*time).is_none())
            };
            let many = values.iter().any(|value| is_unseen(value) || unseen_point(value));
            least += i64::from(witness == Residual::TRUE);
            most += i64::from(witness != Residual::FALSE) * if many { 100 } else { 1 };
            unknown = unknown.merged(witness);
        }
        let first = relation.holds(least, limit);
        let settled = (least..=most).all(|count| relation.holds(count, limit) == first);
        if settled { Residual::Decided(first) } else { unknown }
    }

    fn until(&mut self, keep: &Formula, goal: &Formula, window: &Window, now: i64) -> Residual {
        self.search(keep, goal, Some(now), window.direction, self.period(window, now))
    }

    /// `goal` at some time point in `period`, and `keep` from `now` up to but not at that point.
    fn search(
        &mut self,
        keep: &Formula,
        goal: &Formula,
        now: Option<i64>,
        direction: Direction,
        period: Period,
    ) -> Residual {
        let mut found = Residual::FALSE;
        let mut kept = Residual::TRUE;
        for time in self.walk(now, direction, period, &[keep, goal]) {
            if within(period, time) {
                let here = self.evaluate(goal, time);
                // An Event that the goal needs is part of the restriction, so its gaps keep waiting.
                let in_gap =
                    self.reading == Reading::Rewrites && !self.structure.has_all_events(time);
                let possible = match here.truth() {
                    Some(false) => Residual::FALSE,
                    None if in_gap => Residual::WAITS,
                    _ => self.exists(time),
                };
                found = found | self.instance(possible, here & kept.clone());
            }
            if found == Residual::TRUE {
                break;
            }
            if *keep != Formula::Const(true) {
                kept = kept & (!self.exists(time) | self.evaluate(keep, time));
            }
        }
        found
    }

    fn adjacent(&mut self, body: &Formula, window: &Window, now: i64) -> Residual {
        let period = self.period(window, now);
        let mut found = Residual::FALSE;
        let mut nearest = Residual::TRUE;
        for time in self.walk(Some(now), window.direction, period, &[body]) {
            if time != now && nearest != Residual::FALSE {
                if within(period, time) {
                    found =
                        found | (nearest.clone() & self.exists(time) & self.evaluate(body, time));
                }
                nearest = nearest & !self.exists(time);
            }
        }
        found
    }

    fn exists(&self, time: i64) -> Residual {
        self.structure.is_point(time).into()
    }

    fn period(&self, window: &Window, now: i64) -> Period {
        let shift = |by| self.structure.scenery().clock.shift(now, by);
        match window.direction {
            Direction::Past => {
                (window.to.map_or(i64::MIN, |to| shift(to.negated())), shift(window.from.negated()))
            }
            Direction::Future => (shift(window.from), window.to.map_or(i64::MAX, shift)),
        }
    }

    /// The times from `now` to the far end of `period`, nearest first.
    fn walk(
        &self,
        now: Option<i64>,
        direction: Direction,
        period: Period,
        operands: &[&Formula],
    ) -> Vec<i64> {
        let way = match direction {
            Direction::Past => (period.0, now.unwrap_or(i64::MAX)),
            Direction::Future => (now.unwrap_or(i64::MIN), period.1),
        };
        let mut times = [self.times(way, operands), self.times(period, operands)].concat();
        times.sort_unstable();
        times.dedup();
        if direction == Direction::Past {
            times.reverse();
        }
        times
    }
}

/// Every way to take one value from each list.
fn product(lists: impl IntoIterator<Item = Vec<Value>>) -> Vec<Vec<Value>> {
    lists.into_iter().fold(vec![Vec::new()], |starts, list| {
        let longer = |start: &Vec<Value>| {
            list.iter()
                .map(|value| [start.clone(), vec![value.clone()]].concat())
                .collect::<Vec<_>>()
        };
        starts.iter().flat_map(longer).collect()
    })
}
