//! Runs single queries on a log, for `init` and the mapping screen.

use std::path::{Path, PathBuf};

use rusqlite::Connection;

use super::catalog::{Catalog, Table};
use super::connection::{is_fault_of_sql, message};
use super::fragment::Fragment;
use super::snapshot::{ChangeWatch, Snapshot};
use crate::formats::RawValue;
use crate::log::mapping::Mapping;
use crate::{Error, Result};

/// A read-only connection that holds no lock between queries, so a screen can stay open while the
/// log is written to. Its results may span several states of the log, and no verdict rests on them.
pub(crate) struct Probe {
    connection: Connection,
    catalog: Catalog,
    watch: ChangeWatch,
    /// The further databases of the mapping, by name.
    pub databases: Vec<(String, PathBuf)>,
}

impl Probe {
    /// `mapping` may name further databases.
    pub fn open(log: &Path, mapping: Option<&Path>) -> Result<Self> {
        let locations = Mapping::load(mapping)?.locations(log, mapping)?;
        Snapshot::with(&locations, 1, |snapshot| {
            let databases = snapshot.databases();
            let connection = databases.connect()?;
            let catalog = Catalog::read(&connection, locations.iter().map(|it| it.schema.as_str()));
            let catalog = catalog.map_err(|error| databases.explain(&error))?;
            let further = locations.iter().skip(1).map(|it| {
                (it.schema.clone(), std::path::absolute(&it.path).unwrap_or(it.path.clone()))
            });
            let watch = snapshot.watch.clone();
            Ok(Self { connection, catalog, watch, databases: further.collect() })
        })
    }

    /// The tables and views, without the internal ones of a virtual table such as a full-text index.
    pub fn table_names(&self) -> Vec<String> {
        let sql = "SELECT type = 'shadow' FROM pragma_table_list(?1)";
        let is_shadow =
            |name: &str| self.connection.query_row(sql, [name], |row| row.get(0)).unwrap_or(false);
        self.catalog.names().filter(|name| !is_shadow(name)).map(String::from).collect()
    }

    /// What follows `FROM` to select from a table, and the names of its columns.
    pub fn table(&self, name: &str) -> Result<(String, Vec<String>)> {
        let table = self.catalog.table(&self.connection, name);
        let table = table.ok_or_else(|| Error::new(format!("the log has no table `{name}`")))?;
        table.map(|table| (table.sql, table.columns)).map_err(|error| self.explain(&error))
    }

    /// The same for a `SELECT`.
    pub fn query(&self, sql: &str) -> Result<(String, Vec<String>)> {
        let table = Table::of_query(&self.connection, &checked(sql)?);
        table.map(|table| (table.sql, table.columns)).map_err(|error| self.explain(&error))
    }

    /// Calls `visit` with the cells of each row of a `SELECT`.
    pub fn select(&self, sql: &str, mut visit: impl FnMut(&[RawValue<'_>])) -> Result<()> {
        let sql = checked(sql)?.text;
        let mut run = || {
            let mut statement = self.connection.prepare(&sql)?;
            let width = statement.column_count();
            let mut rows = statement.query([])?;
            while let Some(row) = rows.next()? {
                let cells = (0..width).map(|column| row.get_ref(column).map(RawValue::from));
                visit(&cells.collect::<rusqlite::Result<Vec<_>>>()?);
            }
            Ok(())
        };
        run().map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &rusqlite::Error) -> Error {
        let databases = self.watch.databases();
        if is_fault_of_sql(error) { Error::new(message(error)) } else { databases.explain(error) }
    }
}

/// SQL from a mapping gets the same checks here as when the log is read.
fn checked(sql: &str) -> Result<Fragment> {
    Fragment::parse(sql).map_err(Error::new)
}
