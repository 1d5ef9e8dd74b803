//! Source rows with all of their columns, fetched when they are to be shown.

use std::collections::HashMap;
use std::sync::Arc;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row};

use super::collector::mark;
use super::connection::{Location, is_fault_of_sql};
use super::snapshot::Snapshot;
use super::value;
use crate::Result;
use crate::log::mapping::source_plan::SourcePlan;
use crate::logic::PredicateId;
use crate::structure::Origin;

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
    trails: Arc<[Option<Trail>]>,
}

/// What is needed to find a predicate's rows again, and to know them for the same.
pub(crate) struct Trail {
    pub feed: Arc<SourcePlan>,
    /// For each range of rows that was read, in order: where it starts, and the hashes of its rows.
    pub marks: Vec<(i64, Vec<u64>)>,
}

impl Evidence {
    pub(crate) fn new(locations: &[Location], trails: Vec<Option<Trail>>) -> Self {
        Self { locations: locations.into(), trails: trails.into() }
    }

    /// "roles row 31", without reading anything.
    pub fn place(&self, row: RowRef) -> String {
        self.trail(row)
            .map_or_else(|| "an auditor's answer".into(), |trail| trail.feed.place(row.origin))
    }

    /// In the order asked; `None` for a row that is gone, or whose mapped columns have changed.
    /// A query source is run once per call.
    pub fn fetch(&self, rows: &[RowRef]) -> Result<Vec<Option<SourceRow>>> {
        let mut wanted: Vec<RowRef> =
            rows.iter().copied().filter(|&row| self.trail(row).is_some()).collect();
        wanted.sort_unstable();
        wanted.dedup();
        if wanted.is_empty() {
            return Ok(vec![None; rows.len()]);
        }
        Snapshot::with(&self.locations, 1, |snapshot| {
            let mut found = HashMap::new();
            for group in wanted.chunk_by(|a, b| a.predicate == b.predicate) {
                let Some(trail) = self.trail(group[0]) else { continue };
                match trail.fetch(&snapshot.connections[0], group, &mut found) {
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

    fn trail(&self, row: RowRef) -> Option<&Trail> {
        self.trails.get(row.predicate.index())?.as_ref().filter(|_| row.origin != Origin::ANSWER)
    }
}

impl Trail {
    fn fetch(
        &self,
        connection: &Connection,
        wanted: &[RowRef],
        found: &mut HashMap<RowRef, SourceRow>,
    ) -> rusqlite::Result<()> {
        let feed = &self.feed;
        let selection = feed.selection();
        let table = &feed.table.sql;
        let condition = feed.condition();
        let sql = format!("SELECT {selection}, * FROM {table} WHERE {condition}");
        if let Some(rowid) = feed.table.rowid {
            let mut statement = connection.prepare(&format!("{sql} AND {rowid} = ?1"))?;
            for &reference in wanted {
                let rowid = reference.origin.0;
                let range =
                    self.marks[..self.marks.partition_point(|range| range.0 <= rowid)].last();
                if let (Some(row), Some((_, marks))) = (statement.query([rowid])?.next()?, range)
                    && marks.contains(&self.mark(row, Some(rowid)))
                {
                    found.insert(reference, self.source_row(row, reference));
                }
            }
            return Ok(());
        }
        // Without rowids the order may differ from run to run, so a row is found by what it holds.
        let mut by_mark: HashMap<u64, Vec<RowRef>> = HashMap::new();
        for &reference in wanted {
            let position = usize::try_from(reference.origin.0 - 1).unwrap_or(usize::MAX);
            if let Some(&mark) = self.marks.first().and_then(|(_, marks)| marks.get(position)) {
                by_mark.entry(mark).or_default().push(reference);
            }
        }
        let mut statement = connection.prepare(&sql)?;
        let mut rows = statement.query([])?;
        let mut position = 0;
        while !by_mark.is_empty()
            && let Some(row) = rows.next()?
        {
            position += 1;
            let mark = self.mark(row, None);
            let Some(references) = by_mark.get_mut(&mark) else { continue };
            // Of several rows that say the same, the one in the same position is the best.
            for &reference in references.iter() {
                found.insert(reference, self.source_row(row, reference));
            }
            references.retain(|reference| reference.origin.0 > position);
            if references.is_empty() {
                by_mark.remove(&mark);
            }
        }
        Ok(())
    }

    fn mark(&self, row: &Row<'_>, rowid: Option<i64>) -> u64 {
        mark(rowid, (0..self.feed.columns.len()).filter_map(|at| row.get_ref(at).ok()))
    }

    fn source_row(&self, row: &Row<'_>, reference: RowRef) -> SourceRow {
        let names = row.as_ref().column_names().enumerate().skip(self.feed.columns.len().max(1));
        let columns =
            names.map(|(at, name)| (name.to_owned(), row.get_ref(at).ok().and_then(shown)));
        SourceRow { place: self.feed.place(reference.origin), columns: columns.collect() }
    }
}

fn shown(value: ValueRef<'_>) -> Option<String> {
    let mut buffer = String::new();
    let text = (value != ValueRef::Null).then(|| value::text(value, &mut buffer))?;
    let start = &text[..text.floor_char_boundary(LONGEST_SHOWN)];
    Some(format!("{start}{}", if start.len() < text.len() { "…" } else { "" }))
}
