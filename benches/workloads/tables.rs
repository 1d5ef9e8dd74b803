//! Writes rows, with their ids and times spelled one of several ways.

use std::collections::hash_map::{Entry, HashMap};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rusqlite::types::Value;
use rusqlite::{Connection, Statement, params_from_iter};
use xxhash_rust::xxh3::xxh3_128;

use super::Outcome;

/// A zone with daylight saving.
pub const ZONE: &str = "Europe/Amsterdam";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    /// Short ids and Unix seconds.
    Plain,
    /// Times as ISO text on the wall clock of [`ZONE`].
    Iso,
    /// Ids as 36-character UUIDs.
    Uuid,
}

#[derive(Debug, Clone, Copy)]
pub enum Field {
    /// A prefix and a number.
    Id(&'static str, u64),
    Word(&'static str),
    Time(i64),
}

/// Where a generator's rows go.
pub trait Sink {
    /// `table` is its name and then its columns, as in `access staff patient time`.
    fn add(&mut self, table: &'static str, fields: &[Field]) -> Outcome;
}

pub struct Tables<'a> {
    db: &'a Connection,
    spelling: Spelling,
    zone: TimeZone,
    inserts: HashMap<&'static str, Statement<'a>>,
}

impl<'a> Tables<'a> {
    pub fn new(db: &'a Connection, spelling: Spelling) -> Outcome<Self> {
        Ok(Self { db, spelling, zone: TimeZone::get(ZONE)?, inserts: HashMap::new() })
    }

    fn value(&self, field: Field) -> Outcome<Value> {
        Ok(match (field, self.spelling) {
            (Field::Word(word), _) => word.to_owned().into(),
            (Field::Id(prefix, number), Spelling::Uuid) => {
                let hex = format!("{:032x}", xxh3_128(format!("{prefix}{number}").as_bytes()));
                [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into()
            }
            (Field::Id(prefix, number), _) => format!("{prefix}{number}").into(),
            (Field::Time(second), Spelling::Iso) => {
                self.zone.to_datetime(Timestamp::from_second(second)?).to_string().into()
            }
            (Field::Time(second), _) => second.into(),
        })
    }
}

impl Sink for Tables<'_> {
    fn add(&mut self, table: &'static str, fields: &[Field]) -> Outcome {
        let values = fields.iter().map(|&field| self.value(field)).collect::<Outcome<Vec<_>>>()?;
        let insert = match self.inserts.entry(table) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let (name, columns) = table.split_once(' ').ok_or("a table needs columns")?;
                let typed = columns.split(' ').zip(&values).map(|(column, value)| {
                    format!(
                        "{column} {}",
                        if let Value::Integer(_) = value { "INTEGER" } else { "TEXT" }
                    )
                });
                self.db.execute_batch(&format!(
                    "CREATE TABLE {name} ({})",
                    typed.collect::<Vec<_>>().join(", ")
                ))?;
                let holes = vec!["?"; values.len()].join(", ");
                unknown.insert(self.db.prepare(&format!("INSERT INTO {name} VALUES ({holes})"))?)
            }
        };
        insert.execute(params_from_iter(values))?;
        Ok(())
    }
}
