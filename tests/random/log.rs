//! A log as data, and as the SQL and the mapping that describe it.

use std::collections::BTreeMap;

use super::clock::Clock;
use super::print::lines;
use super::vocabulary::{Kind, Predicate, Value, quoted};

/// The times from one to the other, both included. The extremes of `i64` are no bound.
pub type Period = (i64, i64);
pub const ALWAYS: Period = (i64::MIN, i64::MAX);

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    pub predicate: &'static Predicate,
    pub args: Vec<Value>,
    /// One instant but for a State, and [`ALWAYS`] where time plays no part.
    pub period: Period,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Complete {
    #[default]
    ToHorizon,
    Until(i64),
    Never,
    /// Never complete, and without a table.
    Unrecorded,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Source {
    pub complete: Complete,
    pub gaps: Vec<Period>,
}

#[derive(Debug, Clone, Default)]
pub struct Log {
    /// Those that the policy declares.
    pub predicates: Vec<&'static Predicate>,
    pub rows: Vec<Row>,
    /// The table `time_points`.
    pub time_points: Vec<i64>,
    /// Whether the policy says `time_points: EventsAndStates`.
    pub states_make_points: bool,
    /// By predicate. Without one, an objective predicate is complete and a subjective one has no table.
    pub sources: BTreeMap<&'static str, Source>,
    pub as_of: Option<i64>,
    pub closed: bool,
}

pub fn within((first, last): Period, time: i64) -> bool {
    first <= time && time <= last
}

impl Source {
    /// Whether an absent row means unknown at this time, the horizon aside.
    pub fn is_missing(&self, time: i64) -> bool {
        let declared = match self.complete {
            Complete::ToHorizon => false,
            Complete::Until(last) => time > last,
            Complete::Never | Complete::Unrecorded => true,
        };
        declared || self.gaps.iter().any(|&gap| within(gap, time))
    }
}

impl Log {
    pub fn has_table(&self, predicate: &Predicate) -> bool {
        let source = self.sources.get(predicate.name);
        source.map_or(predicate.is_objective(), |source| source.complete != Complete::Unrecorded)
    }

    /// Every time with an Event row or in `time_points`, in order, also after `as_of`.
    pub fn times(&self) -> Vec<i64> {
        let events = self.rows.iter().filter(|row| row.predicate.kind == Kind::Event);
        let mut times: Vec<i64> = events.map(|row| row.period.0).collect();
        times.extend(&self.time_points);
        times.sort_unstable();
        times.dedup();
        times
    }

    /// The time points that the starts and ends of a row make, whatever the horizon.
    pub fn changes(&self, row: &Row) -> Vec<i64> {
        let (first, last) = row.period;
        let start = (first != i64::MIN).then(|| [first - 1, first]);
        let end = (last != i64::MAX).then(|| [last, last + 1]);
        let makes_points = self.states_make_points && row.predicate.kind == Kind::State;
        start.into_iter().chain(end).flatten().filter(|_| makes_points).collect()
    }

    pub fn horizon(&self) -> Option<i64> {
        self.as_of.or(self.times().last().copied())
    }

    /// Statements that make and fill the tables.
    pub fn sql(&self, clock: &Clock) -> String {
        let mut sql = String::new();
        let mut table = |name: &str, columns: Vec<&str>, rows: Vec<String>| {
            sql += &format!("CREATE TABLE {name} ({});\n", columns.join(", "));
            if !rows.is_empty() {
                sql += &format!("INSERT INTO {name} VALUES ({});\n", rows.join("), ("));
            }
        };
        for &predicate in self.predicates.iter().filter(|predicate| self.has_table(predicate)) {
            let times: &[&str] = match predicate.kind {
                Kind::Event | Kind::Subjective => &["time"],
                Kind::State => &["valid_from", "valid_to"],
                Kind::Fact | Kind::Timeless => &[],
            };
            let columns = predicate.columns().chain(times.iter().copied()).collect();
            let rows = self.rows.iter().filter(|row| row.predicate == predicate);
            table(predicate.name, columns, rows.map(|row| row.cells(clock)).collect());
        }
        let times = self.time_points.iter().map(|&time| time_cell(time, clock));
        table("time_points", vec!["time"], times.collect());
        sql
    }

    pub fn mapping(&self, clock: &Clock) -> String {
        let entry = |(name, source): (&&str, &Source)| {
            let complete = match source.complete {
                Complete::Unrecorded => return format!("\"{name}\": Unrecorded"),
                Complete::Until(time) => format!("Until({:?})", clock.print(time)),
                complete => format!("{complete:?}"),
            };
            let gaps: Vec<_> =
                source.gaps.iter().map(|gap| (clock.print(gap.0), clock.print(gap.1))).collect();
            let gaps = if gaps.is_empty() { String::new() } else { format!(", gaps: {gaps:?}") };
            format!("\"{name}\": Table(name: \"{name}\", complete: {complete}{gaps})")
        };
        let zone = match clock {
            Clock::Ticks => String::new(),
            Clock::Calendar(zone) => format!("zone: \"{}\", ", zone.iana_name().unwrap()),
        };
        format!("Mapping({zone}sources: {{\n{}}})\n", lines(self.sources.iter().map(entry)))
    }
}

impl Row {
    /// The values of an `INSERT`, without their parentheses.
    pub fn cells(&self, clock: &Clock) -> String {
        let cell = |value: &Value| match value {
            Value::Time(time) => time_cell(*time, clock),
            Value::Compound(..) => quoted(&value.literal(clock)),
            _ => value.literal(clock),
        };
        let times = match self.predicate.kind {
            Kind::Event | Kind::Subjective => vec![self.period.0],
            Kind::State => vec![self.period.0, self.period.1.saturating_add(1)],
            Kind::Fact | Kind::Timeless => Vec::new(),
        };
        let times = times.into_iter().map(|time| time_cell(time, clock));
        self.args.iter().map(cell).chain(times).collect::<Vec<_>>().join(", ")
    }
}

fn time_cell(time: i64, clock: &Clock) -> String {
    match (time, clock) {
        (i64::MIN | i64::MAX, _) => "NULL".to_owned(),
        (_, Clock::Ticks) => time.to_string(),
        (_, Clock::Calendar(_)) => quoted(&clock.print(time)),
    }
}
