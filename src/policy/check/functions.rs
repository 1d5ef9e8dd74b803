//! The names and the types of the built-in functions.

use std::sync::Arc;

use regex::RegexBuilder;

use super::infer::Types;
use super::operand::Operand;
use super::quantity::{Quantity, TermResult};
use crate::logic::{
    Arithmetic, Atom, Clock, CompiledRegex, DatePart, Function, Reading, Term, TextTest, Type,
    Value,
};
use crate::policy::limits;

/// Each function as it is called, which errors show.
const USAGES: &[&str] = &[
    "abs(number)",
    "floor(number)",
    "ceil(number)",
    "round(number)",
    "mod(int, int)",
    "int(value)",
    "real(value)",
    "text(value)",
    "lower(text)",
    "upper(text)",
    "trim(text)",
    "length(text)",
    "starts_with(text, text)",
    "ends_with(text, text)",
    "contains(text, text)",
    "matches(text, 'pattern')",
    "year(time)",
    "month(time)",
    "day(time)",
    "weekday(time)",
    "hour(time)",
    "start_of_day(time)",
    "end_of_day(time)",
    "add_business_days(time, int, holidays)",
];

pub(super) const ADD_BUSINESS_DAYS: &str = "add_business_days";

/// A function's name and its usage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Builtin {
    pub name: &'static str,
    pub usage: &'static str,
}

impl Builtin {
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        USAGES.iter().filter_map(|usage| Some(Self { name: usage.split_once('(')?.0, usage }))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|builtin| builtin.name == name)
    }

    /// Whether it is true or false, and so stands where a formula does.
    pub fn is_test(self) -> bool {
        matches!(self.name, "starts_with" | "ends_with" | "contains" | "matches")
    }

    pub fn exists_on(self, clock: Clock) -> bool {
        clock == Clock::Calendar || !self.usage.contains("(time")
    }

    /// Whether it is a function even in a `term` argument, where any other name is a constructor.
    pub fn is_never_a_constructor(self) -> bool {
        matches!(self.name, "hour" | "weekday" | "end_of_day")
    }
}

impl Types<'_> {
    /// `call` applies `builtin` to its parts.
    pub fn application(&self, builtin: Builtin, call: &Operand<'_>) -> TermResult<Quantity> {
        let name = builtin.name;
        let argument = |operand: &Operand<'_>, ty: Type| {
            let due = || format!("`{name}` takes {}", ty.described());
            self.term(operand, ty, call.node.span, &due)
        };
        let apply =
            |function, ty, args| Ok(Quantity::Value(Term::Apply { function, ty, args }, ty));
        let of_text = |function, ty, text| apply(function, ty, vec![argument(text, Type::Text)?]);
        let of_time = |function, ty, time| apply(function, ty, vec![argument(time, Type::Time)?]);
        let test = |test, text, other| {
            let args = vec![argument(text, Type::Text)?, argument(other, Type::Text)?];
            apply(Function::Test(test), Type::Int, args)
        };
        let rounded = |function, number| match self.quantity(number)? {
            whole @ Quantity::Value(_, Type::Int) => Ok(whole),
            _ => apply(function, Type::Int, vec![argument(number, Type::Real)?]),
        };
        match (name, &call.parts[..]) {
            ("abs", [number]) => {
                let ty = match self.quantity(number)?.ty() {
                    ty @ (Type::Int | Type::Duration) => ty,
                    _ => Type::Real,
                };
                apply(Function::Abs, ty, vec![argument(number, ty)?])
            }
            ("floor", [number]) => rounded(Function::Floor, number),
            ("ceil", [number]) => rounded(Function::Ceil, number),
            ("round", [number]) => rounded(Function::Round, number),
            ("mod", [left, right]) => self.arithmetic(Arithmetic::Remainder, call, left, right),
            ("int", [value]) => self.conversion(value, Type::Int),
            ("real", [value]) => self.conversion(value, Type::Real),
            ("text", [value]) => self.conversion(value, Type::Text),
            ("lower", [text]) => of_text(Function::Lower, Type::Text, text),
            ("upper", [text]) => of_text(Function::Upper, Type::Text, text),
            ("trim", [text]) => of_text(Function::Trim, Type::Text, text),
            ("length", [text]) => of_text(Function::Length, Type::Int, text),
            ("starts_with", [text, other]) => test(TextTest::StartsWith, text, other),
            ("ends_with", [text, other]) => test(TextTest::EndsWith, text, other),
            ("contains", [text, other]) => test(TextTest::Contains, text, other),
            ("matches", [text, pattern]) => {
                test(TextTest::Matches(self.regex(pattern)?), text, pattern)
            }
            ("year", [time]) => of_time(Function::Part(DatePart::Year), Type::Int, time),
            ("month", [time]) => of_time(Function::Part(DatePart::Month), Type::Int, time),
            ("day", [time]) => of_time(Function::Part(DatePart::Day), Type::Int, time),
            ("weekday", [time]) => of_time(Function::Part(DatePart::Weekday), Type::Int, time),
            ("hour", [time]) => of_time(Function::Part(DatePart::Hour), Type::Int, time),
            ("start_of_day", [time]) => of_time(Function::StartOfDay, Type::Time, time),
            ("end_of_day", [time]) => of_time(Function::EndOfDay, Type::Time, time),
            (ADD_BUSINESS_DAYS, [time, days]) => {
                let holidays = call.holidays.map(|(predicate, day)| Atom {
                    predicate,
                    args: vec![Term::Var(day)],
                    time: None,
                    reading: Reading::Plain,
                });
                let args = vec![argument(time, Type::Time)?, argument(days, Type::Int)?];
                apply(Function::AddBusinessDays(holidays), Type::Time, args)
            }
            _ => {
                let error = self.error(call, format!("`{name}` has the wrong number of arguments"));
                Err(error.help(format!("write `{}`", builtin.usage)).into())
            }
        }
    }

    fn conversion(&self, value: &Operand<'_>, to: Type) -> TermResult<Quantity> {
        let quantity = self.quantity(value)?;
        let from = quantity.ty();
        match quantity {
            Quantity::Value(..) if from == to => Ok(quantity),
            Quantity::Value(term, Type::Text | Type::Term) => {
                Ok(Quantity::Value(term.converted(Type::Text, to), to))
            }
            Quantity::Value(term, Type::Int | Type::Real) => {
                Ok(Quantity::Value(term.converted(from, to), to))
            }
            _ => {
                let message = format!("cannot convert {} to {}", from.described(), to.described());
                let fix = "for the hours between two times write `(b - a) / 1h`; for a part of a \
                           date write `year(t)`, `month(t)` or `day(t)`";
                Err(self.error(value, message).help(fix).into())
            }
        }
    }

    fn regex(&self, pattern: &Operand<'_>) -> TermResult<CompiledRegex> {
        let Quantity::Value(Term::Const(Value::Text(source)), _) = self.quantity(pattern)? else {
            let error = self.error(pattern, "the pattern of `matches` must be constant text");
            return Err(error.help("write it in 'single quotes', or as a parameter").into());
        };
        let built = RegexBuilder::new(&source).size_limit(limits::REGEX_BYTES).build();
        built.map(|regex| CompiledRegex(Arc::new(regex))).map_err(|error| {
            // The crate's message draws the pattern first, and ends with the reason.
            let error = error.to_string();
            let reason = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
            let fix = r"put `\` before a sign that stands for itself, or use `contains`";
            self.error(pattern, format!("this pattern cannot be read: {reason}")).help(fix).into()
        })
    }
}
