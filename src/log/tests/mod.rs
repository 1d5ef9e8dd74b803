//! Logs made from SQL, read through mappings, and shown as lines.

mod evidence;
mod large;
mod rows;

use std::path::PathBuf;

use rusqlite::Connection;
use tempfile::TempDir;

use super::*;
use crate::logic::{Argument, Kind, Predicate, Type};
use crate::structure::Timing;

struct Fixture {
    folder: TempDir,
    vocabulary: Vocabulary,
    clock: Clock,
}

impl Fixture {
    /// `predicates` is as in `Event send a b:int; Fact tagged m`. The clock is Ticks unless
    /// it begins with `Calendar;`.
    fn new(predicates: &str, sql: &str, mapping: &str) -> Self {
        let on_calendar = predicates.strip_prefix("Calendar;");
        let mut vocabulary = Vocabulary::default();
        for declaration in on_calendar.unwrap_or(predicates).split(';') {
            vocabulary.declare(predicate(declaration));
        }
        let clock = if on_calendar.is_some() { Clock::Calendar } else { Clock::Ticks };
        let fixture = Self { folder: TempDir::new().unwrap(), vocabulary, clock };
        fixture.connect().execute_batch(sql).unwrap();
        std::fs::write(fixture.path("map.ron"), format!("Mapping({mapping})")).unwrap();
        fixture
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn connect(&self) -> Connection {
        let connection = Connection::open(self.path("log.db")).unwrap();
        connection.pragma_update(None, "synchronous", "OFF").unwrap();
        connection
    }

    fn read_with(&self, progress: &Progress) -> Result<Log> {
        let path = self.path("log.db");
        let mapping = self.path("map.ron");
        let request = Request {
            path: &path,
            mapping: Some(&mapping),
            vocabulary: &self.vocabulary,
            clock: self.clock,
            as_of: None,
            closed: false,
            origins: true,
        };
        Log::read(&request, progress)
    }

    fn read(&self) -> Log {
        self.read_with(&Progress::default()).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The rows, and then the warnings; or else the error.
    fn lines(&self) -> Vec<String> {
        let log = match self.read_with(&Progress::default()) {
            Ok(log) => log,
            Err(error) => return vec![error.to_string()],
        };
        let time =
            |time: Time| if time.is_finite() { self.clock.print(time) } else { String::new() };
        let mut lines = Vec::new();
        for (id, predicate) in self.vocabulary.iter() {
            let relation = log.structure.relation(id);
            for row in relation.rows() {
                let value = |(&cell, arg): (_, &Argument)| {
                    log.structure.symbols.decode(cell, arg.ty).literal()
                };
                let args: Vec<String> = row.iter().zip(&predicate.args).map(value).collect();
                let period = relation.layout().period(row);
                let when = match relation.layout().timing {
                    Timing::Instant => format!("@{}", time(period.first)),
                    Timing::Lasting => format!("@{}..{}", time(period.first), time(period.last)),
                    Timing::Timeless => String::new(),
                };
                lines.push(format!("{}({}){when}", predicate.name, args.join(", ")));
            }
            let unknown = relation.incomplete().periods().iter();
            lines.extend(
                unknown
                    .map(|it| format!("{}?{}..{}", predicate.name, time(it.first), time(it.last))),
            );
        }
        lines.extend(log.warnings);
        lines
    }
}

fn predicate(declaration: &str) -> Predicate {
    let words: Vec<&str> = declaration.split_whitespace().collect();
    let kind = match words[0] {
        "Event" => Kind::Event,
        "State" => Kind::State,
        "Fact" => Kind::Fact,
        other => Kind::Subjective { timeless: other == "Timeless" },
    };
    let argument = |word: &&str| {
        let (name, ty) = match word.split_once(':') {
            None => (*word, Type::Text),
            Some((name, "int")) => (name, Type::Int),
            Some((name, "real")) => (name, Type::Real),
            Some((name, "time")) => (name, Type::Time),
            Some((name, _)) => (name, Type::Term),
        };
        Argument { name: name.into(), ty, input: false }
    };
    let args = words[2..].iter().map(argument).collect();
    Predicate::new(words[1].into(), kind, args)
}

/// Each line must hold its expected text.
#[track_caller]
fn check(predicates: &str, sql: &str, mapping: &str, expected: &[&str]) {
    let lines = Fixture::new(predicates, sql, mapping).lines();
    let agree = lines.iter().zip(expected).all(|(line, expected)| line.contains(expected));
    assert!(agree && lines.len() == expected.len(), "{lines:#?}");
}

/// SQL for a table `n(i)` of the numbers from 1 to `count`, to put before a SELECT.
fn numbers(count: usize) -> String {
    format!("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})")
}
