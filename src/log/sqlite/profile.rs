//! A look at the tables of a database that has no mapping yet.

use std::collections::BTreeMap;
use std::path::Path;

use rusqlite::Connection;

use super::catalog::{Catalog, Table};
use super::connection::{Location, MAIN, is_fault_of_sql, message};
use super::fragment::quoted;
use super::snapshot::Snapshot;
use crate::formats::{RawValue, is_date};
use crate::log::value;
use crate::{Progress, Result};

/// How many of a table's first rows are looked at.
const ROWS: usize = 20_000;
/// A column with more distinct values than this is not a list of categories.
const MOST_VALUES: usize = 60;
/// A longer text is prose rather than a name.
const LONGEST_NAME: usize = 100;

#[derive(Debug, Default)]
pub(crate) struct DatabaseProfile {
    pub tables: Vec<TableProfile>,
    /// The views that cannot be read, each with the reason.
    pub broken: Vec<(String, String)>,
}

#[derive(Debug)]
pub(crate) struct TableProfile {
    pub name: String,
    /// How many rows were looked at.
    pub rows: usize,
    pub columns: Vec<ColumnProfile>,
}

/// Counts of the cells that were looked at.
#[derive(Debug, Default)]
pub(crate) struct ColumnProfile {
    pub name: String,
    /// The SQL of a column that the table does not have itself.
    pub computed: Option<String>,
    /// Neither NULL nor blank.
    pub filled: usize,
    pub blank: usize,
    /// Texts such as `2024-03-01`, which can only be times.
    pub dates: usize,
    /// Times of day such as `10:15`, with or without a date.
    clocks: usize,
    pub numbers: usize,
    /// The least and the greatest of the numbers.
    pub range: Option<(f64, f64)>,
    /// Prose, JSON and bytes that are not text.
    pub bulky: usize,
    /// The first cell that is a JSON object or array.
    pub nested: Option<serde_json::Value>,
    /// The first few distinct texts without a digit, which in a time column are null markers.
    pub words: Vec<String>,
    /// How often each value occurs. `None` if there are many.
    pub values: Option<BTreeMap<String, usize>>,
}

impl DatabaseProfile {
    pub fn of(path: &Path, progress: &Progress) -> Result<Self> {
        let locations = [Location { schema: MAIN.into(), path: path.into() }];
        Snapshot::with(&locations, 1, |snapshot| {
            let connection = &snapshot.connections[0];
            let databases = snapshot.databases();
            let catalog = Catalog::read(connection, [MAIN].into_iter());
            let catalog = catalog.map_err(|error| databases.explain(&error))?;
            progress.begin("Looking at the tables", Some(catalog.names().count() as u64));
            let mut profile = Self::default();
            for name in catalog.names().filter(|name| !is_shadow(connection, name)) {
                let Some(table) = catalog.table(connection, name) else { continue };
                match table.and_then(|table| TableProfile::of(connection, name, &table)) {
                    Ok(table) => profile.tables.push(table),
                    Err(error) if is_fault_of_sql(&error) => {
                        profile.broken.push((name.into(), message(&error)));
                    }
                    Err(error) => return Err(databases.explain(&error)),
                }
                progress.advance(1)?;
            }
            Ok(profile)
        })
    }
}

/// Whether it holds the internal data of a virtual table, such as a full-text index.
fn is_shadow(connection: &Connection, name: &str) -> bool {
    let sql = "SELECT type = 'shadow' FROM pragma_table_list(?1)";
    connection.query_row(sql, [name], |row| row.get(0)).unwrap_or(false)
}

impl TableProfile {
    fn of(connection: &Connection, name: &str, table: &Table) -> rusqlite::Result<Self> {
        let column = |name: &String| ColumnProfile {
            name: name.clone(),
            values: Some(BTreeMap::new()),
            ..ColumnProfile::default()
        };
        let columns = table.columns.iter().map(column).collect();
        let mut profile = Self { name: name.into(), rows: 0, columns };
        let mut statement =
            connection.prepare(&format!("SELECT * FROM {} LIMIT {ROWS}", table.sql))?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            profile.rows += 1;
            for (at, column) in profile.columns.iter_mut().enumerate() {
                column.note(row.get_ref(at)?.into());
            }
        }
        profile.join_days_and_clocks();
        Ok(profile)
    }

    /// Makes one column of each date and the time of day beside it.
    fn join_days_and_clocks(&mut self) {
        let is_day = |it: &ColumnProfile| it.dates > 0 && it.clocks == 0 && it.computed.is_none();
        let is_clock = |it: &ColumnProfile| it.dates == 0 && it.clocks * 2 > it.filled;
        let find = |columns: &[ColumnProfile], clock_first: bool| {
            let mut pairs =
                (1..columns.len()).map(|at| if clock_first { (at, at - 1) } else { (at - 1, at) });
            pairs.find(|&(day, clock)| is_day(&columns[day]) && is_clock(&columns[clock]))
        };
        while let Some((day, clock)) =
            find(&self.columns, false).or_else(|| find(&self.columns, true))
        {
            let clock_column = self.columns.remove(clock);
            let joined = &mut self.columns[day.min(clock)];
            let day = joined.sql();
            let clock = clock_column.sql();
            joined.computed = Some(format!("{day} || ' ' || coalesce({clock}, '')"));
            joined.name = format!("{} and {}", joined.name, clock_column.name);
        }
    }
}

impl ColumnProfile {
    /// Its name as a filter writes it.
    pub fn sql(&self) -> String {
        let is_bare = |c: char| c.is_ascii_alphanumeric() || " _-:.".contains(c);
        if self.name.chars().all(is_bare) { format!("[{}]", self.name) } else { quoted(&self.name) }
    }

    fn note(&mut self, value: RawValue<'_>) {
        let mut buffer = String::new();
        let written = value::text(value, &mut buffer);
        let text = written.trim();
        if text.is_empty() {
            self.blank += usize::from(value != RawValue::Null);
            return;
        }
        self.filled += 1;
        let is_nested = text.starts_with(['{', '[']) && text.ends_with(['}', ']']);
        if is_nested && self.nested.is_none() {
            self.nested = serde_json::from_str(text).ok();
        }
        if text.len() > LONGEST_NAME || is_nested && self.nested.is_some() {
            self.bulky += 1;
            self.values = None;
        } else if !text.contains(|c: char| c.is_ascii_digit()) {
            if self.words.len() < 5 && !self.words.iter().any(|word| word == text) {
                self.words.push(text.into());
            }
        } else if let Ok(number) = text.replacen(',', ".", 1).parse::<f64>() {
            self.numbers += 1;
            let (least, most) = self.range.unwrap_or((number, number));
            self.range = Some((least.min(number), most.max(number)));
        } else {
            self.dates += usize::from(is_date(text));
            let is_clock = || is_date(text) || is_date(&format!("2000-01-01 {text}"));
            self.clocks += usize::from(text.contains(':') && is_clock());
        }
        if let Some(values) = &mut self.values {
            *values.entry(written.into()).or_default() += 1;
        }
        self.values.take_if(|values| values.len() > MOST_VALUES);
    }
}
