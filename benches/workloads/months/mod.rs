//! A synthetic month of an organization in which most look-ups have no direct ground on record.
//!
//! Each look-up is a *sitting*: one person's run of clicks in one record. Most follow a routine that
//! other tables show, a few are work that left no trace, and very few are snooping. The proportions
//! are invented.

mod bank;
mod hospital;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const HOUR: i64 = 3_600;
const DAY: i64 = 24 * HOUR;
const DAYS: i64 = 28;
/// 1 March 2024, in Unix seconds.
const FIRST_START: i64 = 1_709_251_200;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Organization {
    Hospital,
    Bank,
}

impl Organization {
    pub fn name(self) -> &'static str {
        match self {
            Self::Hospital => "busy-hospital",
            Self::Bank => "busy-bank",
        }
    }

    /// Its policy and its mapping.
    pub fn files(self) -> [PathBuf; 2] {
        let policies = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/policies");
        [self.name(), "busy-mapping"].map(|name| policies.join(name).with_extension("ron"))
    }

    /// Writes `log.db`, and `truth.csv` with a line for each sitting, unless they are there.
    /// `number` counts months from 0. All months have the same staff.
    pub fn write_month(self, clicks: usize, number: u64, folder: &Path) -> Outcome {
        if folder.join("truth.csv").exists() {
            return Ok(());
        }
        let mut month = Month {
            random: Rng::with_seed(number + 1),
            start: FIRST_START + number as i64 * DAYS * DAY,
            tables: BTreeMap::new(),
            sittings: Vec::new(),
            clicks: 0,
        };
        match self {
            Self::Hospital => hospital::fill(&mut month, clicks),
            Self::Bank => bank::fill(&mut month, clicks),
        }
        month.write(folder)
    }
}

struct Month {
    random: Rng,
    start: i64,
    /// By the table's name and columns, as in `claim(patient, time)`.
    tables: BTreeMap<&'static str, Vec<Vec<Value>>>,
    /// Person, record, first and last time, whether it was needed, and why.
    sittings: Vec<(String, String, i64, i64, &'static str, &'static str)>,
    clicks: usize,
}

/// Adds a row of texts, numbers and `Value::Null`s.
macro_rules! row {
    ($month:expr, $table:literal, $($cell:expr),+) => {{
        let cells = vec![$(rusqlite::types::Value::from($cell.to_owned())),+];
        $month.tables.entry($table).or_default().push(cells)
    }};
}
use row;

impl Month {
    fn below(&mut self, limit: i64) -> i64 {
        self.random.i64(0..limit)
    }

    fn happens(&mut self, chance: f64) -> bool {
        self.random.f64() < chance
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.random.usize(..items.len())]
    }

    fn any_time(&mut self) -> i64 {
        self.start + self.below(DAYS * DAY - HOUR)
    }

    /// Notes a sitting and returns the times of its clicks, which are none outside the month.
    fn sit(&mut self, person: &str, record: &str, mut time: i64, why: Why) -> Vec<i64> {
        if person == record || !(self.start..self.start + DAYS * DAY).contains(&time) {
            return Vec::new();
        }
        let count = 1 + (-4.0 * (1.0 - self.random.f64()).ln()) as usize;
        let mut click = || {
            time += self.random.i64(2..90);
            time
        };
        let times: Vec<i64> = (0..count).map(|_| click()).collect();
        let (needed, why) = match why {
            Why::Work(why) => ("yes", why),
            Why::Snooping(why) => ("no", why),
        };
        self.sittings.push((person.to_owned(), record.to_owned(), times[0], time, needed, why));
        self.clicks += count;
        times
    }

    fn write(self, folder: &Path) -> Outcome {
        fs::create_dir_all(folder)?;
        fs::write(folder.join("log.db"), "")?;
        let db = Connection::open(folder.join("log.db"))?;
        db.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")?;
        for (table, mut rows) in self.tables {
            let (name, columns) = table.split_once('(').ok_or("a table needs columns")?;
            if let Some(time) = columns.split([',', ')']).position(|it| it.trim() == "time") {
                rows.sort_by_key(|row| if let Value::Integer(time) = row[time] { time } else { 0 });
            }
            db.execute_batch(&format!("CREATE TABLE {table}"))?;
            let holes = vec!["?"; rows[0].len()].join(", ");
            let mut insert = db.prepare(&format!("INSERT INTO {name} VALUES ({holes})"))?;
            rows.iter().try_for_each(|row| insert.execute(params_from_iter(row)).map(drop))?;
        }
        db.execute_batch("COMMIT")?;
        let mut truth = csv::Writer::from_writer(Vec::new());
        truth.write_record(["person", "record", "from", "to", "needed", "why"])?;
        self.sittings.iter().try_for_each(|sitting| truth.serialize(sitting))?;
        Ok(fs::write(folder.join("truth.csv"), truth.into_inner()?)?)
    }
}

#[derive(Clone, Copy)]
enum Why {
    Work(&'static str),
    Snooping(&'static str),
}
