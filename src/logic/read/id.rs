//! Question ids, and the rows of a scenario, which share their syntax.

use super::excerpt;
use super::term::Reader;
use crate::logic::{
    Argument, Calendar, Clock, GroundAtom, Kind, Period, Predicate, PredicateId, QuestionId, Real,
    Time, Type, Value, Vocabulary, When,
};
use crate::text::{counted, did_you_mean};

/// A policy may wrap the deepest cell in constructors of its own.
const MAX_DEPTH: usize = 4 * Value::MAX_CELL_DEPTH;

/// What follows an atom.
enum Suffix<'a> {
    None,
    At(&'a str),
    /// Either end may be empty.
    Span(&'a str, &'a str),
}

impl QuestionId {
    /// The inverse of [`QuestionId::print`], checked against the predicate's declaration.
    pub fn parse(text: &str, vocabulary: &Vocabulary, calendar: &Calendar) -> Result<Self, String> {
        let (id, atom, suffix) = read_atom(text, vocabulary, calendar)?;
        let when = match suffix {
            Suffix::None if vocabulary[id].kind.is_timeless() => When::Timeless,
            Suffix::None => return Err(needs_time(&atom, calendar)),
            Suffix::At(time) => When::At(calendar.parse(time)?.first),
            Suffix::Span("", _) | Suffix::Span(_, "") => {
                return Err("a span needs both of its ends, as in `@FROM..TO`".into());
            }
            Suffix::Span(from, to) => When::over(read_span(from, to, calendar)?),
        };
        Ok(Self { atom, when })
    }
}

impl GroundAtom {
    /// A row in the syntax of a question id, with the times at which it holds.
    ///
    /// An Event has one time. A State's span may lack either end, a bare date is its whole day,
    /// and without `@` it holds always.
    pub fn parse_row(
        text: &str,
        vocabulary: &Vocabulary,
        calendar: &Calendar,
    ) -> Result<(PredicateId, Self, Period), String> {
        let (id, atom, suffix) = read_atom(text, vocabulary, calendar)?;
        let period = match (vocabulary[id].kind, suffix) {
            (Kind::Event, Suffix::None) => return Err(needs_time(&atom, calendar)),
            (Kind::Event, Suffix::Span(..)) => {
                return Err(format!("`{}` is an Event, so a row has one time", atom.predicate));
            }
            (_, Suffix::None) => Period::ALWAYS,
            (Kind::State, Suffix::At(time)) => calendar.parse(time)?,
            (_, Suffix::At(time)) => Period::at(calendar.parse(time)?.first),
            (_, Suffix::Span(from, to)) => read_span(from, to, calendar)?,
        };
        Ok((id, atom, period))
    }
}

fn read_atom<'a>(
    text: &'a str,
    vocabulary: &Vocabulary,
    calendar: &Calendar,
) -> Result<(PredicateId, GroundAtom, Suffix<'a>), String> {
    let mut reader = Reader::new(text, MAX_DEPTH);
    let (name, args) = match reader.term()? {
        Value::Compound { functor, args } if !functor.is_empty() => (functor, args),
        _ => return Err("expected a predicate and its arguments, as in `name('a', 'b')`".into()),
    };
    let id = vocabulary.find(&name).ok_or_else(|| {
        let names = vocabulary.iter().map(|(_, predicate)| predicate.name.as_str());
        let hint = did_you_mean(&name, names).map(|hint| format!("; {hint}")).unwrap_or_default();
        format!("the policy has no predicate {}{hint}", excerpt(&name))
    })?;
    let predicate = &vocabulary[id];
    let args = typed_arguments(predicate, args, calendar)?;
    let suffix = match (reader.rest(), reader.rest().strip_prefix('@')) {
        ("", _) => Suffix::None,
        (rest, None) => {
            return Err(format!("expected `@` and a time, but found {}", excerpt(rest)));
        }
        _ if predicate.kind.is_timeless() => {
            return Err(format!("`{name}` is the same at all times; leave out the `@` part"));
        }
        (_, Some(times)) => match times.split_once("..") {
            Some((from, to)) => Suffix::Span(from.trim(), to.trim()),
            None => Suffix::At(times),
        },
    };
    Ok((id, GroundAtom { predicate: name, args }, suffix))
}

fn typed_arguments(
    predicate: &Predicate,
    args: Vec<Value>,
    calendar: &Calendar,
) -> Result<Vec<Value>, String> {
    let Predicate { name, args: declared, .. } = predicate;
    if args.len() != declared.len() {
        let names: Vec<&str> = declared.iter().map(|arg| arg.name.as_str()).collect();
        let due = counted(declared.len() as u64, "argument");
        return Err(format!("`{name}({})` takes {due}, not {}", names.join(", "), args.len()));
    }
    let convert = |(Argument { name: argument, ty, .. }, value): (&Argument, Value)| {
        typed(value, *ty, calendar).map_err(|why| format!("in `{argument}` of `{name}`, {why}"))
    };
    declared.iter().zip(args).map(convert).collect()
}

/// Gives a term whose leaves were all read as text the type that is declared for it.
fn typed(value: Value, ty: Type, calendar: &Calendar) -> Result<Value, String> {
    let not = |what: &str| format!("{} is not {what}", excerpt(&value.plain()));
    match (ty, &value) {
        (Type::Term, _) | (Type::Text, Value::Text(_)) => Ok(value),
        (Type::Text, _) => Err(not("text; put it in quotes")),
        (Type::Int | Type::Duration, _) => {
            value.plain().parse().map(Value::Int).map_err(|_| not("an integer"))
        }
        (Type::Real, _) => {
            let number = value.plain().parse().ok().and_then(Real::new);
            number.map(Value::Real).ok_or_else(|| not("a number"))
        }
        (Type::Time, _) => {
            let time = calendar.parse(&value.plain())?.first;
            Ok(match calendar.clock() {
                Clock::Calendar => Value::Time(time),
                Clock::Ticks => Value::Int(time.0),
            })
        }
    }
}

fn read_span(from: &str, to: &str, calendar: &Calendar) -> Result<Period, String> {
    let first = if from.is_empty() { Time::MIN } else { calendar.parse(from)?.first };
    let last = if to.is_empty() { Time::MAX } else { calendar.parse(to)?.last };
    if last < first {
        return Err(format!(
            "the span ends at {}, before its start {}",
            excerpt(to),
            excerpt(from)
        ));
    }
    Ok(Period::new(first, last))
}

fn needs_time(atom: &GroundAtom, calendar: &Calendar) -> String {
    let example = match calendar.clock() {
        Clock::Calendar => "2024-03-01T10:00:00Z",
        Clock::Ticks => "7",
    };
    format!("`{}` needs a time after it, as in `@{example}`", atom.predicate)
}

#[cfg(test)]
mod tests {
    use super::super::properties::{calendar, vocabulary};
    use super::*;

    #[track_caller]
    fn check(clock: Clock, text: &str, expected: &str) {
        let id = QuestionId::parse(text, &vocabulary(), &calendar(clock));
        assert_eq!(id.map_or_else(|error| error, |id| id.print(clock)), expected);
    }

    #[test]
    fn ids_may_be_typed_loosely() {
        for (text, expected) in [
            (" ftr ( Alice Smith ,42 ) @ -7 .. -3 ", "ftr('Alice Smith', '42')@-7..-3"),
            ("ftr(\"a@b..c\", 007)@3..3", "ftr('a@b..c', '007')@3"),
            ("role(doc(C))@1", "role(doc('C'))@1"),
            ("dose('3', 2, @5)@1", "dose(3, 2.0, 5)@1"),
            ("fair()", "fair()"),
        ] {
            check(Clock::Ticks, text, expected);
        }
    }

    #[test]
    fn a_date_starts_its_day_and_ends_a_span_with_it() {
        check(Clock::Calendar, "role(a)@2024-03-01", "role('a')@2024-02-29T23:00:00Z");
        check(
            Clock::Calendar,
            "role(a)@2024-03-01..2024-03-01",
            "role('a')@2024-02-29T23:00:00Z..2024-03-01T22:59:59.999999Z",
        );
    }

    #[test]
    fn ids_are_checked_against_the_declaration() {
        for (text, expected) in [
            ("ftr", "expected a predicate and its arguments, as in `name('a', 'b')`"),
            ("frt(a, b)@1", "the policy has no predicate `frt`; did you mean `ftr`?"),
            ("ftr(a)@1", "`ftr(person, kind)` takes 2 arguments, not 1"),
            ("ftr(a, f(b))@1", "in `kind` of `ftr`, `f(b)` is not text; put it in quotes"),
            ("dose(1.5, 1, 1)@1", "in `pills` of `dose`, `1.5` is not an integer"),
            ("dose(1, NaN, 1)@1", "in `grams` of `dose`, `NaN` is not a number"),
            ("ftr(a, b)", "`ftr` needs a time after it, as in `@7`"),
            ("ftr(a, b) 3", "expected `@` and a time, but found `3`"),
            ("fair()@3", "`fair` is the same at all times; leave out the `@` part"),
            ("ftr(a, b)@3..", "a span needs both of its ends, as in `@FROM..TO`"),
            ("ftr(a, b)@7..3", "the span ends at `3`, before its start `7`"),
        ] {
            check(Clock::Ticks, text, expected);
        }
    }

    #[test]
    fn a_state_row_may_lack_either_end() {
        let period = |text| {
            let row = GroundAtom::parse_row(text, &vocabulary(), &calendar(Clock::Ticks));
            row.map(|(_, _, period)| (period.first.0, period.last.0))
        };
        assert_eq!(period("role(a)@3..7"), Ok((3, 7)));
        assert_eq!(period("role(a)@3.."), Ok((3, i64::MAX)));
        assert_eq!(period("role(a)@..7"), Ok((i64::MIN, 7)));
        assert_eq!(period("role(a)"), Ok((i64::MIN, i64::MAX)));
        assert_eq!(period("dose(1, 1, 1)@4"), Ok((4, 4)));
        let one_time = "`dose` is an Event, so a row has one time";
        assert_eq!(period("dose(1, 1, 1)@4.."), Err(one_time.into()));
    }
}
