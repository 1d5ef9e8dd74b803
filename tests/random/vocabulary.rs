//! The predicates and values that every sample draws on.

use std::rc::Rc;

use super::clock::Clock;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Text,
    Int,
    Term,
    Time,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Text(&'static str),
    Int(i64),
    Time(i64),
    /// A tuple where the functor is empty.
    Compound(&'static str, Rc<[Value]>),
}

/// The last is too long to be held inline, and needs quoting.
pub const TEXTS: [&str; 3] = ["a", "b", "c, O'Hara-Smith"];
pub const FUNCTORS: [&str; 3] = ["", "doc", "via"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Event,
    State,
    Fact,
    Subjective,
    Timeless,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Predicate {
    pub name: &'static str,
    pub kind: Kind,
    pub args: &'static [Sort],
    /// How many of the first arguments are inputs.
    pub inputs: usize,
}

pub static PREDICATES: [Predicate; 18] = {
    use Sort::{Int, Term, Text, Time};
    const fn of(kind: Kind, name: &'static str, args: &'static [Sort], inputs: usize) -> Predicate {
        Predicate { name, kind, args, inputs }
    }
    [
        of(Kind::Event, "ask", &[Text], 0),
        of(Kind::Event, "give", &[Text, Text], 0),
        of(Kind::Event, "stop", &[Text], 0),
        of(Kind::Event, "ping", &[], 0),
        of(Kind::Event, "pay", &[Text, Int], 0),
        of(Kind::Event, "permit", &[Text, Term], 0),
        of(Kind::Event, "book", &[Text, Time], 0),
        of(Kind::State, "active", &[Text], 0),
        of(Kind::State, "link", &[Text, Text], 1),
        of(Kind::State, "role", &[Text, Term], 0),
        of(Kind::Fact, "vip", &[Text], 0),
        of(Kind::Fact, "tag", &[Text, Text], 1),
        of(Kind::Fact, "cap", &[Text, Int], 0),
        of(Kind::Subjective, "fair", &[Text], 0),
        of(Kind::Subjective, "near", &[Text, Text], 0),
        of(Kind::Subjective, "calm", &[], 0),
        of(Kind::Timeless, "good", &[Text], 0),
        of(Kind::Timeless, "apt", &[Term], 0),
    ]
};

impl Predicate {
    pub fn is_objective(&self) -> bool {
        matches!(self.kind, Kind::Event | Kind::State | Kind::Fact)
    }

    pub fn is_timeless(&self) -> bool {
        matches!(self.kind, Kind::Fact | Kind::Timeless)
    }

    pub fn columns(&self) -> impl Iterator<Item = &'static str> {
        ["x", "y"].into_iter().take(self.args.len())
    }
}

impl Value {
    pub fn compound(functor: &'static str, args: impl IntoIterator<Item = Self>) -> Self {
        Self::Compound(functor, args.into_iter().collect())
    }

    /// As in a formula or a question id.
    pub fn literal(&self, clock: &Clock) -> String {
        match self {
            Self::Text(text) => quoted(text),
            Self::Int(number) => number.to_string(),
            Self::Time(time) if clock.is_ticks() => time.to_string(),
            Self::Time(time) => format!("@{}", clock.print(*time)),
            Self::Compound(functor, args) => applied(functor, args, clock),
        }
    }
}

pub fn applied(name: &str, args: &[Value], clock: &Clock) -> String {
    let args: Vec<String> = args.iter().map(|arg| arg.literal(clock)).collect();
    format!("{name}({})", args.join(", "))
}

pub fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
