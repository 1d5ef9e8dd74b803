//! Source rows with all of their columns, fetched when they are to be shown.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use rusqlite::{Connection, Row};

use super::connection::{Location, is_fault_of_sql};
use super::fragment::quoted;
use super::snapshot::Snapshot;
use crate::Result;
use crate::formats::{RawValue, TimeReader};
use crate::log::collector::row_hash;
use crate::log::mapping::source_plan::{Column, Role, SourcePlan};
use crate::log::parquet::TableReader;
use crate::log::value;
use crate::logic::{Clock, PredicateId};
use crate::structure::Origin;

const MOST_RESULT_COLUMNS: usize = 2000;
/// A longer value is cut short.
const LONGEST_SHOWN: usize = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RowRef {
    pub predicate: PredicateId,
    pub origin: Origin,
}

/// A source row with all of its columns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct SourceRow {
    /// "roles row 31"
    pub place: String,
    /// Names and values; `None` is NULL.
    pub columns: Vec<(String, Option<String>)>,
}

/// Fetches source rows from the log as it is now. `Clone` and `Send`.
#[derive(Clone)]
pub(crate) struct Evidence {
    locations: Arc<[Location]>,
    /// By predicate.
    locators: Arc<[Option<RowLocator>]>,
}

/// What is needed to find a predicate's rows again, and to check that they have not changed.
pub(crate) struct RowLocator {
    pub plan: Arc<SourcePlan>,
    /// For each range of rows that was read, in order: where it starts, and the hashes of its rows.
    pub row_hashes: Vec<(i64, Vec<u64>)>,
}

impl Evidence {
    pub(crate) fn new(locations: &[Location], locators: Vec<Option<RowLocator>>) -> Self {
        Self { locations: locations.into(), locators: locators.into() }
    }

    /// "roles row 31", without reading anything.
    pub fn place(&self, row: RowRef) -> String {
        self.locator(row)
            .map_or_else(|| "an auditor's answer".into(), |locator| locator.plan.place(row.origin))
    }

    /// In the order asked; `None` for a row that is gone, or whose mapped columns have changed.
    /// A query source is run once per call.
    pub fn fetch(&self, rows: &[RowRef]) -> Result<Vec<Option<SourceRow>>> {
        let mut fetched = self.fetch_as_stored(rows)?;
        for (&reference, row) in rows.iter().zip(&mut fetched) {
            if let Some((locator, row)) = self.locator(reference).zip(row.as_mut()) {
                for (name, cell) in &mut row.columns {
                    let time = cell.as_deref().and_then(|cell| as_time(&locator.plan, name, cell));
                    *cell = time.or(cell.take());
                }
            }
        }
        Ok(fetched)
    }

    fn fetch_as_stored(&self, rows: &[RowRef]) -> Result<Vec<Option<SourceRow>>> {
        let mut wanted: Vec<RowRef> =
            rows.iter().copied().filter(|&row| self.locator(row).is_some()).collect();
        wanted.sort_unstable();
        wanted.dedup();
        let from_parquet = self.fetch_parquet(&mut wanted);
        if wanted.is_empty() {
            return Ok(rows.iter().map(|row| from_parquet.get(row).cloned()).collect());
        }
        Snapshot::with(&self.locations, 1, |snapshot| {
            let mut found = from_parquet.clone();
            for group in wanted.chunk_by(|a, b| a.predicate == b.predicate) {
                let Some(locator) = self.locator(group[0]) else { continue };
                match locator.fetch(&snapshot.connections[0], group, &mut found) {
                    Err(error) if !is_fault_of_sql(&error) => {
                        return Err(snapshot.databases().explain(&error));
                    }
                    // The SQL ran before, so if it fails now, its table or a column is gone.
                    _ => {}
                }
            }
            Ok(rows.iter().map(|row| found.get(row).cloned()).collect())
        })
    }

    /// Takes the rows of Parquet tables out of `wanted`, which is sorted. Such a row is found in the
    /// very file that it was read from, unless that has since been written to.
    fn fetch_parquet(&self, wanted: &mut Vec<RowRef>) -> HashMap<RowRef, SourceRow> {
        let plan = |row| self.locator(row).map(|it| &*it.plan);
        let of_parquet: Vec<RowRef> = wanted
            .extract_if(.., |row| plan(*row).is_some_and(|it| it.parquet.is_some()))
            .collect();
        let mut found = HashMap::new();
        for group in of_parquet.chunk_by(|a, b| a.predicate == b.predicate) {
            let Some((plan, Some(table))) = plan(group[0]).map(|it| (it, &it.parquet)) else {
                continue;
            };
            let mut reader = TableReader::new(table);
            for &reference in group {
                let Some(row) = table.rows_of(reference.origin.0, reference.origin.0).next() else {
                    continue;
                };
                let names = plan.table.columns.iter().enumerate();
                let cells = names.map(|(column, name)| {
                    Some((name.clone(), shown(reader.value(row, column).ok()?)))
                });
                let place = plan.place(reference.origin);
                found.extend(
                    cells
                        .collect::<Option<_>>()
                        .map(|columns| (reference, SourceRow { place, columns })),
                );
            }
        }
        found
    }

    fn locator(&self, row: RowRef) -> Option<&RowLocator> {
        self.locators.get(row.predicate.index())?.as_ref().filter(|_| row.origin != Origin::ANSWER)
    }
}

impl RowLocator {
    fn fetch(
        &self,
        connection: &Connection,
        wanted: &[RowRef],
        found: &mut HashMap<RowRef, SourceRow>,
    ) -> rusqlite::Result<()> {
        let plan = &self.plan;
        let selection = plan.selection();
        let table = &plan.table.sql;
        let condition = plan.condition();
        // SQLite allows only so many result columns, so the last of a very wide table are not shown.
        let room = MOST_RESULT_COLUMNS.saturating_sub(plan.columns.len().max(1));
        let shown = match plan.table.columns.get(..room) {
            Some(first) => first.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", "),
            None => "*".into(),
        };
        let sql = format!("SELECT {selection}, {shown} FROM {table} WHERE {condition}");
        if let Some(rowid) = plan.table.rowid {
            let mut statement = connection.prepare(&format!("{sql} AND {rowid} = ?1"))?;
            for &reference in wanted {
                let rowid = reference.origin.0;
                let range = self.row_hashes
                    [..self.row_hashes.partition_point(|range| range.0 <= rowid)]
                    .last();
                if let (Some(row), Some((_, row_hashes))) =
                    (statement.query([rowid])?.next()?, range)
                    && row_hashes.contains(&self.row_hash(row, Some(rowid)))
                {
                    found.insert(reference, self.source_row(row, reference));
                }
            }
            return Ok(());
        }
        // Without rowids the order may differ from run to run, so a row is found by what it holds.
        let mut by_hash: HashMap<u64, Vec<RowRef>> = HashMap::new();
        for &reference in wanted {
            let position = usize::try_from(reference.origin.0 - 1).unwrap_or(usize::MAX);
            if let Some(&row_hash) =
                self.row_hashes.first().and_then(|(_, row_hashes)| row_hashes.get(position))
            {
                by_hash.entry(row_hash).or_default().push(reference);
            }
        }
        let mut statement = connection.prepare(&sql)?;
        let mut rows = statement.query([])?;
        let mut position = 0;
        while !by_hash.is_empty()
            && let Some(row) = rows.next()?
        {
            position += 1;
            let row_hash = self.row_hash(row, None);
            let Some(references) = by_hash.get_mut(&row_hash) else { continue };
            // Among equal rows, prefer the one at the original position.
            for &reference in references.iter() {
                found.insert(reference, self.source_row(row, reference));
            }
            references.retain(|reference| reference.origin.0 > position);
            if references.is_empty() {
                by_hash.remove(&row_hash);
            }
        }
        Ok(())
    }

    fn row_hash(&self, row: &Row<'_>, rowid: Option<i64>) -> u64 {
        row_hash(
            rowid,
            (0..self.plan.columns.len()).filter_map(|at| row.get_ref(at).ok()).map(RawValue::from),
        )
    }

    fn source_row(&self, row: &Row<'_>, reference: RowRef) -> SourceRow {
        let names = row.as_ref().column_names().enumerate().skip(self.plan.columns.len().max(1));
        let columns = names.map(|(at, name)| {
            (name.to_owned(), row.get_ref(at).ok().map(RawValue::from).and_then(shown))
        });
        SourceRow { place: self.plan.place(reference.origin), columns: columns.collect() }
    }
}

/// A number that stands for a time, such as a Unix time, as "2024-03-04 10:15:02 CST". A column that
/// the mapping does not read as a time counts only if both its name and its value suggest one.
fn as_time(plan: &SourcePlan, name: &str, cell: &str) -> Option<String> {
    const YEARS: std::ops::Range<i16> = 2000..2100;
    const TIME_WORDS: [&str; 7] =
        ["time", "timestamp", "date", "_at", "_ts", "valid_from", "valid_to"];
    if plan.clock != Clock::Calendar || cell.parse::<f64>().is_err() {
        return None;
    }
    let mapped = plan.columns.iter().find(|it| it.sql.eq_ignore_ascii_case(&quoted(name)));
    let time = match mapped {
        Some(Column { role: Role::Time | Role::From | Role::To, spelling, .. }) => {
            let mut reader =
                TimeReader::new(plan.clock, plan.zone.clone(), spelling.format.clone());
            let time = reader.time(RawValue::Text(cell.as_bytes())).ok()??;
            time.timestamp().to_zoned_datetime(plan.zone.clone())
        }
        Some(_) => return None,
        None => {
            let name = name.to_lowercase();
            let number: i128 = cell.parse().ok()?;
            let is_named = name == "ts" || TIME_WORDS.iter().any(|word| name.ends_with(word));
            // Seconds, milliseconds, microseconds or nanoseconds.
            let times = [9, 6, 3, 0].into_iter().filter(|_| is_named).filter_map(|power| {
                Timestamp::from_nanosecond(number.checked_mul(10_i128.pow(power))?).ok()
            });
            times
                .map(|it| it.to_zoned_datetime(plan.zone.clone()))
                .find(|it| YEARS.contains(&it.year()))?
        }
    };
    Some(time.strftime("%Y-%m-%d %H:%M:%S%.f %Z").to_string())
}

fn shown(value: RawValue<'_>) -> Option<String> {
    let mut buffer = String::new();
    let text = (value != RawValue::Null).then(|| value::text(value, &mut buffer))?;
    let start = &text[..text.floor_char_boundary(LONGEST_SHOWN)];
    Some(format!("{start}{}", if start.len() < text.len() { "…" } else { "" }))
}
