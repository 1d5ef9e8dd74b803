//! Atoms, times and waits in plain words, from the policy's `says` and `ask`.

use super::Question;
use crate::log::Structure;
use crate::logic::{Cell, Clock, Period, PredicateId, QuestionId, Time, Vocabulary, When};
use crate::reduce::{AtomKey, Cause, Wait};
use crate::text::counted;

#[derive(Clone, Copy)]
pub(super) struct Words<'a> {
    pub vocabulary: &'a Vocabulary,
    pub structure: &'a Structure,
}

/// Fills `{name}` holes. `{{` and `}}` are braces, and what is filled in is never read as a hole.
pub(super) fn fill(template: &str, value_of: impl Fn(&str) -> Option<String>) -> String {
    let (mut out, mut rest) = (String::new(), template);
    while let Some(brace) = rest.find(['{', '}']) {
        out.push_str(&rest[..brace]);
        rest = &rest[brace..];
        let hole = rest.strip_prefix('{').and_then(|inside| inside.split_once('}'));
        if rest.starts_with("{{") || rest.starts_with("}}") {
            out.push_str(&rest[..1]);
            rest = &rest[2..];
        } else if let Some((value, after)) =
            hole.and_then(|(name, after)| Some((value_of(name.trim())?, after)))
        {
            out.push_str(&value);
            rest = after;
        } else {
            out.push_str(&rest[..1]);
            rest = &rest[1..];
        }
    }
    out + rest
}

impl Words<'_> {
    /// `template` with the atom's arguments. One that is unknown reads "some recipient".
    pub fn filled(self, template: &str, predicate: PredicateId, args: &[Option<Cell>]) -> String {
        fill(template, |name| {
            let place = self.vocabulary[predicate].args.iter().position(|arg| arg.name == name)?;
            let unknown = || format!("some {}", name.replace('_', " "));
            Some(self.argument(predicate, place, args).unwrap_or_else(unknown))
        })
    }

    fn argument(
        self,
        predicate: PredicateId,
        place: usize,
        args: &[Option<Cell>],
    ) -> Option<String> {
        let value =
            self.structure.symbols.decode(args[place]?, self.vocabulary[predicate].args[place].ty);
        Some(value.show(&self.structure.calendar))
    }

    /// The predicate's `says`, or else the atom itself.
    pub fn statement(self, predicate: PredicateId, args: &[Option<Cell>]) -> String {
        let declared = &self.vocabulary[predicate];
        if let Some(says) = &declared.says {
            return self.filled(says, predicate, args);
        }
        let shown = (0..args.len())
            .map(|place| self.argument(predicate, place, args).unwrap_or("_".into()));
        format!("{}({})", declared.name, shown.collect::<Vec<_>>().join(", "))
    }

    /// "that A sent M", or "of send(A, M)": what may follow "no record".
    pub fn clause(self, predicate: PredicateId, args: &[Option<Cell>]) -> String {
        let link = if self.vocabulary[predicate].says.is_some() { "that" } else { "of" };
        format!("{link} {}", self.statement(predicate, args))
    }

    pub fn split(self, atom: AtomKey) -> (PredicateId, Vec<Option<Cell>>) {
        let (predicate, args) = atom.split(&self.structure.symbols);
        (predicate, args.into_iter().map(Some).collect())
    }

    pub fn id(self, atom: AtomKey, period: Period) -> QuestionId {
        QuestionId {
            atom: atom.decode(&self.structure.symbols, self.vocabulary),
            when: When::over(period),
        }
    }

    /// The question, as one that no case holds.
    pub fn question(self, atom: AtomKey, period: Period) -> Question {
        let ((predicate, args), id) = (self.split(atom), self.id(atom, period));
        let declared = &self.vocabulary[predicate];
        let objective = declared.kind.is_objective();
        let mut text = match (&declared.ask, objective) {
            (Some(ask), false) => self.filled(ask, predicate, &args),
            (Some(ask), true) => format!("Look up: {}", self.filled(ask, predicate, &args)),
            (None, _) => format!("Look up: is it true that {}?", self.statement(predicate, &args)),
        };
        let (time, until) = match id.when {
            When::Timeless => (None, None),
            When::At(time) => (Some(time), None),
            When::Span(span) => {
                let span_text = self.period(span, "from", "to");
                text +=
                    &format!(" Yes means true throughout, {span_text}; no means false throughout.");
                (Some(span.first), Some(span.last))
            }
        };
        Question {
            id: id.print(self.structure.calendar.clock()),
            predicate: id.atom.predicate,
            args: id.atom.args,
            time,
            until,
            text,
            guidance: declared
                .guidance
                .as_ref()
                .map(|guidance| self.filled(guidance, predicate, &args)),
            objective,
            cases: 0,
        }
    }

    pub fn time(self, time: Time) -> String {
        self.structure.calendar.show(time)
    }

    /// "at time 7" or "on 2024-03-04 10:15:02".
    pub fn at(self, time: Time) -> String {
        format!("{} {}", if self.on_calendar() { "on" } else { "at" }, self.time(time))
    }

    fn on_calendar(self) -> bool {
        self.structure.calendar.clock() == Clock::Calendar
    }

    /// Whether `time` is the last microsecond of a second, as the end of a period that stops short
    /// of the next one is.
    fn is_just_before(self, time: Time) -> bool {
        self.on_calendar() && time.0.rem_euclid(Time::SECOND) == Time::SECOND - 1
    }

    /// "between A and B", "on or before B", "after A": empty for all times.
    pub fn period(self, period: Period, opening: &str, link: &str) -> String {
        let just_after = self.on_calendar() && period.first.0.rem_euclid(Time::SECOND) == 1;
        let just_before = self.is_just_before(period.last);
        let first = self.time(period.first.plus(-i64::from(just_after)));
        let last = self.time(period.last.plus(i64::from(just_before)));
        let on = if self.on_calendar() { "on" } else { "at" };
        match (period.first == Time::MIN, period.last == Time::MAX) {
            (true, true) => String::new(),
            _ if period.is_empty() => "in the window, which is empty".to_owned(),
            _ if period.first == period.last => self.at(period.first),
            (true, false) if just_before => format!("before {last}"),
            (true, false) => format!("{on} or before {last}"),
            (false, true) if just_after => format!("after {first}"),
            (false, true) => format!("{on} or after {first}"),
            (false, false) => format!("{opening} {first} {link} {last}"),
        }
    }

    /// `text`, and then when.
    pub fn during(self, text: String, period: Period) -> String {
        match self.period(period, "between", "and") {
            when if when.is_empty() => text,
            when => format!("{text} {when}"),
        }
    }

    /// "2 days", "1 hour 5 minutes" or "3 ticks". It is cut, never rounded up, to two units.
    pub fn distance(self, distance: u64) -> String {
        if !self.on_calendar() {
            return counted(distance, "tick");
        }
        let seconds = distance.saturating_add(1) / Time::SECOND.unsigned_abs();
        let units = [
            (seconds / 86_400, "day"),
            (seconds / 3600 % 24, "hour"),
            (seconds / 60 % 60, "minute"),
            (seconds % 60, "second"),
        ];
        let shown = if units[0].0 >= 3 { 1 } else { 2 };
        let units = units.into_iter().skip_while(|(count, _)| *count == 0).take(shown);
        let parts: Vec<String> =
            units.filter(|(count, _)| *count > 0).map(|(n, unit)| counted(n, unit)).collect();
        if parts.is_empty() { "less than a second".to_owned() } else { parts.join(" ") }
    }

    fn source(self, wait: &Wait) -> String {
        wait.source.map_or("further events".to_owned(), |source| {
            format!("`{}`", self.vocabulary[source].name)
        })
    }

    pub fn wait(self, wait: &Wait) -> String {
        let (source, due) = (self.source(wait), wait.period.last);
        match wait.cause {
            Cause::Future if due.is_finite() => {
                format!(
                    "waits for {source} until {}",
                    self.time(due.plus(i64::from(self.is_just_before(due))))
                )
            }
            Cause::Future => format!("waits for {source}, with no deadline"),
            Cause::Missing => {
                self.during(format!("waits for the missing records of {source}"), wait.period)
            }
        }
    }

    /// Why a rule may have cases that the log does not show.
    pub fn unseen_cases(self, wait: &Wait) -> String {
        let reason = match wait.cause {
            Cause::Future => "its conditions look past the horizon".to_owned(),
            Cause::Missing => {
                self.during(format!("{} is incomplete", self.source(wait)), wait.period)
            }
        };
        format!("there may be unseen cases, since {reason}")
    }
}

#[cfg(test)]
mod tests {
    use super::fill;

    #[test]
    fn holes_are_filled_once() {
        let value_of = |name: &str| (name == "a").then(|| "{a}}".to_owned());
        assert_eq!(fill("{a} {{a}} {b} { é", value_of), "{a}} {a} {b} { é");
    }
}
