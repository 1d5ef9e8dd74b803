//! The values of terms, and the values and times that quantifiers range over.
//!
//! The domain is infinite, and so are the times that may be unseen time points. A few values that no
//! log holds stand for all such values, and the times next to each boundary for all between them.

use super::{Binding, Evaluator, product};
use crate::random::formula::{Formula, Term, Var};
use crate::random::log::{ALWAYS, Period, within};
use crate::random::vocabulary::{Sort, TEXTS, Value};

pub(super) const UNSEEN_TEXT: Value = Value::Text("unseen");
const UNSEEN_INT: Value = Value::Int(9);
const UNSEEN_TIME: Value = Value::Time(2_000_000_000_000_000);

impl Evaluator<'_> {
    /// The time points in `period`, and enough of the times there that may be unseen ones.
    pub(super) fn times(&self, period: Period, operands: &[&Formula]) -> Vec<i64> {
        let mut boundaries = vec![period.0, period.1];
        boundaries.retain(|&end| end != i64::MIN && end != i64::MAX);
        for part in operands.iter().flat_map(|operand| operand.parts()) {
            let limits = match part {
                Formula::Compare(one, _, other) | Formula::In(_, one, other) => {
                    [one, other].map(Term::clone)
                }
                Formula::Elapsed(later, earlier, _, by) => [(earlier, *by), (later, by.negated())]
                    .map(|(var, by)| Term::Plus(Term::Var(*var).into(), by)),
                _ => continue,
            };
            for limit in &limits {
                if let Some(Value::Time(time)) = self.try_term(limit) {
                    boundaries.push(time);
                }
            }
        }
        let near = boundaries.into_iter().flat_map(|time| [time - 1, time, time + 1]);
        let mut times: Vec<i64> = near.filter(|&t| self.structure.is_point(t).is_none()).collect();
        times.extend(self.unseen.iter().chain(&self.structure.points));
        times.retain(|&time| within(period, time));
        times.sort_unstable();
        times.dedup();
        times
    }

    pub(super) fn domain(&self, sort: Sort, restriction: &[&Formula]) -> Vec<Value> {
        let texts = || TEXTS.map(Value::Text).into_iter().chain([UNSEEN_TEXT]).collect::<Vec<_>>();
        match sort {
            Sort::Text => texts(),
            Sort::Int => (-1..4).map(Value::Int).chain([UNSEEN_INT]).collect(),
            Sort::Term => {
                let docs = || texts().into_iter().map(|text| Value::compound("doc", [text]));
                let pairs = product([texts(), texts()]).into_iter().map(|p| Value::compound("", p));
                let nested = docs().map(|doc| Value::compound("via", [doc]));
                texts().into_iter().chain(docs()).chain(pairs).chain(nested).collect()
            }
            Sort::Time => {
                let mut times = self.times(ALWAYS, restriction);
                times.extend(&self.structure.scenery().times);
                let mut values: Vec<_> = times.into_iter().map(Value::Time).collect();
                values.extend(
                    self.scope.iter().filter(|b| b.var.sort == sort).map(|b| b.value.clone()),
                );
                values.push(UNSEEN_TIME);
                values.sort();
                values.dedup();
                values
            }
        }
    }

    pub(super) fn bound(&self, var: Var) -> &Binding {
        self.scope.iter().rfind(|binding| binding.var == var).unwrap()
    }

    pub(super) fn term(&self, term: &Term) -> Value {
        self.try_term(term).unwrap()
    }

    /// `None` if a variable has no value yet.
    fn try_term(&self, term: &Term) -> Option<Value> {
        let clock = &self.structure.scenery().clock;
        Some(match term {
            Term::Any => return None,
            Term::Var(var) => self.scope.iter().rfind(|bound| bound.var == *var)?.value.clone(),
            Term::Const(value) => value.clone(),
            Term::Apply(functor, args) => Value::Compound(
                functor,
                args.iter().map(|a| self.try_term(a)).collect::<Option<_>>()?,
            ),
            Term::Plus(term, by) => match self.try_term(term)? {
                value if is_unseen(&value) => value,
                Value::Int(number) => Value::Int(number + by.0),
                value => Value::Time(clock.shift(time(&value), *by)),
            },
            Term::Hour(of) => Value::Int(clock.zoned(time(&self.try_term(of)?)).hour().into()),
            Term::Weekday(of) => {
                let weekday = clock.zoned(time(&self.try_term(of)?)).weekday();
                Value::Int(weekday.to_monday_one_offset().into())
            }
        })
    }
}

pub(super) fn time(value: &Value) -> i64 {
    let Value::Time(time) = value else { panic!("{value:?} is no time") };
    *time
}

pub(super) fn is_unseen(value: &Value) -> bool {
    match value {
        Value::Compound(_, args) => args.iter().any(is_unseen),
        leaf => [UNSEEN_TEXT, UNSEEN_INT, UNSEEN_TIME].contains(leaf),
    }
}
