//! How one predicate's rows are read from a table: which columns, and as what.

use std::sync::Arc;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::template::Template;
use crate::formats::{Decimal, TimeFormat};
use crate::log::parquet::ParquetTable;
use crate::log::sqlite::catalog::Table;
use crate::log::sqlite::fragment::Fragment;
use crate::logic::Clock;
use crate::structure::{Layout, Origin};
use crate::text::visible;

#[derive(Debug, Clone)]
pub(crate) struct SourcePlan {
    /// The predicate's name.
    pub name: String,
    pub layout: Layout,
    pub table: Arc<Table>,
    /// The files behind the table, if it is Parquet.
    pub parquet: Option<Arc<ParquetTable>>,
    pub filter: Option<Fragment>,
    /// In the order of the layout's cells.
    pub columns: Vec<Column>,
    pub nulls: Vec<String>,
    pub end_of_day: Option<bool>,
    pub clock: Clock,
    pub zone: TimeZone,
}

#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub name: String,
    pub sql: String,
    pub role: Role,
    pub spelling: ColumnFormat,
    /// Whether it is computed from more than its own row.
    pub looks_beyond_row: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Role {
    Text,
    Term,
    /// Fills a hole of the next `Built`.
    Leaf,
    /// Fills the last hole, and completes the term.
    Built(Template),
    Int,
    Real,
    /// An argument, or an Event's time.
    Time,
    From,
    To,
}

/// How times and numbers are written, as declared in the mapping or inferred from the column.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ColumnFormat {
    pub format: TimeFormat,
    pub decimal: Option<Decimal>,
}

impl SourcePlan {
    /// The columns' SQL, with commas between.
    pub fn selection(&self) -> String {
        let columns: Vec<&str> = self.columns.iter().map(|column| column.sql.as_str()).collect();
        if columns.is_empty() { "NULL".into() } else { columns.join(", ") }
    }

    pub fn condition(&self) -> &str {
        self.filter.as_ref().map_or("1", |filter| &filter.text)
    }

    /// Whether the result for a row depends on other rows, the wall clock or chance.
    pub fn looks_beyond_row(&self) -> bool {
        self.filter.as_ref().is_some_and(|filter| filter.looks_beyond_row)
            || self.columns.iter().any(|column| column.looks_beyond_row)
    }

    /// "table `outbox`" or "the query of `send`".
    pub fn describe(&self) -> String {
        match &self.table.name {
            Some(table) => format!("table `{}`", visible(table)),
            None => format!("the query of `{}`", self.name),
        }
    }

    /// "outbox row 31"
    pub fn place(&self, origin: Origin) -> String {
        if let Some((file, row)) = self.parquet_row(origin) {
            return format!("{file} row {row}");
        }
        match &self.table.name {
            Some(table) => format!("{table} row {}", origin.0),
            None => format!("{} query row {}", self.name, origin.0),
        }
    }

    /// "table `outbox`, row 31, column `Sent`"
    pub fn cell_place(&self, origin: Origin, column: usize) -> String {
        let column = visible(&self.columns[column].name);
        format!("{}, column `{column}`", self.row_place(origin))
    }

    /// "table `outbox`, row 31"
    pub fn row_place(&self, origin: Origin) -> String {
        match self.parquet_row(origin) {
            Some((file, row)) => format!("file `{}`, row {row}", visible(file)),
            None => format!("{}, row {}", self.describe(), origin.0),
        }
    }

    fn parquet_row(&self, origin: Origin) -> Option<(&str, u64)> {
        self.parquet.as_ref()?.locate(origin.0)
    }
}
