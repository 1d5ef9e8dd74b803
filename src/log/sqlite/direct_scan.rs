//! Reads sources straight from a table's pages, where they use no `computed` column.
//!
//! A filter is still SQLite's to judge, but only once for each combination of the values that it
//! names. `kind = 'open'` thus costs a few statements for a whole range of rows.

use hashbrown::HashMap;
use rusqlite::Connection;

use super::btree::{self, Fields, Pages};
use super::fragment::{Fragment, quoted};
use super::raw_file::RawFile;
use super::scan::{Pass, Rowids};
use crate::formats::RawValue;
use crate::log::collector::{Collector, Row};
use crate::log::mapping::source_plan::SourcePlan;

/// With more combinations than this in one range, SQL is the faster way to apply a filter.
const MOST_COMBINATIONS: usize = 500;

/// Where a table and its columns are in its file.
#[derive(Debug, Clone)]
pub(super) struct StoredTable {
    schema: String,
    root: u32,
    columns: Vec<StoredColumn>,
}

#[derive(Debug, Clone, Copy)]
struct StoredColumn {
    position: usize,
    /// An INTEGER PRIMARY KEY is the rowid, and its place in the record holds NULL.
    is_rowid: bool,
    /// A whole number in a REAL column is stored as an integer.
    is_real: bool,
}

struct Source<'a> {
    columns: Vec<StoredColumn>,
    filter: Option<Filter<'a>>,
}

struct Filter<'a> {
    connection: &'a Connection,
    /// Selects a row by its rowid, if it passes.
    sql: String,
    positions: Vec<usize>,
    outcomes: HashMap<Vec<u8>, bool>,
    key: Vec<u8>,
}

impl StoredTable {
    /// `None` for anything but an ordinary table without generated columns.
    pub fn find(connection: &Connection, schema: &str, name: &str) -> Option<Self> {
        let sql = format!(
            "SELECT rootpage FROM {}.sqlite_schema WHERE type = 'table' AND name = ?1",
            quoted(schema)
        );
        let root = connection.query_row(&sql, [name], |row| row.get(0)).ok()?;
        // A primary key that is not the rowid has an index.
        let sql = "SELECT upper(type), pk > 0 AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?1, ?2) WHERE origin = 'pk'), \
                   hidden > 0 FROM pragma_table_xinfo(?1, ?2) ORDER BY cid";
        let mut statement = connection.prepare(sql).ok()?;
        let rows = statement.query_map([name, schema], |row| row.try_into()).ok()?;
        let column = |(position, row): (usize, rusqlite::Result<(String, bool, bool)>)| {
            let (ty, is_rowid, is_generated) = row.ok()?;
            let has = |words: &[&str]| words.iter().any(|word| ty.contains(word));
            let is_real =
                has(&["REAL", "FLOA", "DOUB"]) && !has(&["INT", "CHAR", "CLOB", "TEXT", "BLOB"]);
            (!is_generated).then_some(StoredColumn { position, is_rowid, is_real })
        };
        let columns: Vec<StoredColumn> = rows.enumerate().map(column).collect::<Option<_>>()?;
        Some(Self { schema: schema.into(), root, columns })
    }

    /// Adds the rows of `range` to the collector of each of the pass's plans. `None` if SQL must
    /// read them instead, or if a collector has failed.
    pub fn scan(
        &self,
        connection: &Connection,
        pass: &Pass,
        range: &Rowids,
        collectors: &mut [Collector],
    ) -> Option<()> {
        let sources = pass.plans.iter().map(|(_, plan)| self.source(connection, plan));
        let mut sources: Vec<Source<'_>> = sources.collect::<Option<_>>()?;
        let last_position = |source: &Source<'_>| {
            let filtered = source.filter.iter().flat_map(|filter| filter.positions.iter().copied());
            source.columns.iter().map(|column| column.position).chain(filtered).max()
        };
        let width = sources.iter().filter_map(last_position).max().map_or(0, |last| last + 1);
        Pages::open(RawFile::of(connection, &self.schema)?)?.scan(
            self.root,
            range,
            width,
            |rowid, fields| {
                for (Source { columns, filter }, collector) in
                    sources.iter_mut().zip(&mut *collectors)
                {
                    if filter.as_mut().map_or(Some(true), |filter| filter.passes(rowid, fields))? {
                        collector.take(&StoredRow { rowid, fields, columns }).then_some(())?;
                    }
                }
                Some(())
            },
        )
    }

    fn source<'a>(&self, connection: &'a Connection, plan: &SourcePlan) -> Option<Source<'a>> {
        let stored = |sql: &str| {
            self.columns
                .get(plan.table.columns.iter().position(|name| quoted(name) == sql)?)
                .copied()
        };
        let columns =
            plan.columns.iter().map(|column| stored(&column.sql)).collect::<Option<_>>()?;
        let Some(Fragment { text, names, looks_beyond_row, .. }) = &plan.filter else {
            return Some(Source { columns, filter: None });
        };
        let is_rowid = |name: &String| {
            ["rowid", "_rowid_", "oid"].iter().any(|it| name.eq_ignore_ascii_case(it))
        };
        if *looks_beyond_row || names.iter().any(is_rowid) {
            return None;
        }
        let named = names.iter().filter_map(|name| plan.table.column(name));
        let positions =
            named.map(|name| stored(&quoted(name)).filter(|it| !it.is_rowid).map(|it| it.position));
        let filter = Filter {
            connection,
            sql: format!(
                "SELECT 1 FROM {} NOT INDEXED WHERE {} = ?1 AND {text}",
                plan.table.sql, plan.table.rowid?
            ),
            positions: positions.collect::<Option<_>>()?,
            outcomes: HashMap::new(),
            key: Vec::new(),
        };
        Some(Source { columns, filter: Some(filter) })
    }
}

impl Filter<'_> {
    fn passes(&mut self, rowid: i64, fields: &Fields<'_>) -> Option<bool> {
        self.key.clear();
        for &position in &self.positions {
            let (code, bytes) = fields[position];
            self.key.extend_from_slice(&code.to_le_bytes());
            self.key.extend_from_slice(bytes);
        }
        if let Some(&outcome) = self.outcomes.get(&self.key) {
            return Some(outcome);
        }
        let outcome = self.connection.prepare_cached(&self.sql).ok()?.exists([rowid]).ok()?;
        self.outcomes.insert(self.key.clone(), outcome);
        (self.outcomes.len() <= MOST_COMBINATIONS).then_some(outcome)
    }
}

struct StoredRow<'a> {
    rowid: i64,
    fields: &'a Fields<'a>,
    columns: &'a [StoredColumn],
}

impl Row for StoredRow<'_> {
    #[inline(always)]
    fn rowid(&self) -> Option<i64> {
        Some(self.rowid)
    }

    #[inline(always)]
    fn get(&self, column: usize) -> RawValue<'_> {
        let column = self.columns[column];
        match btree::value(self.fields[column.position]) {
            RawValue::Null if column.is_rowid => RawValue::Integer(self.rowid),
            RawValue::Integer(whole) if column.is_real => RawValue::Real(whole as f64),
            value => value,
        }
    }
}
