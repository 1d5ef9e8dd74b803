//! Looks up the tables that a mapping names, and checks its SQL against the log.

use rusqlite::Connection;

use super::catalog::{Catalog, Table};
use super::connection::{Databases, Location, is_fault_of_sql, message};
use super::fragment::Fragment;
use super::snapshot::Snapshot;
use crate::ron_file::Text;
use crate::text::{did_you_mean, visible};
use crate::{Error, Result};

pub(crate) struct Schema<'a> {
    pub databases: &'a Databases,
    connection: &'a Connection,
    pub catalog: Catalog,
}

impl<'a> Schema<'a> {
    pub fn read(snapshot: &'a Snapshot, locations: &[Location]) -> Result<Self> {
        let connection = &snapshot.connections[0];
        let databases = snapshot.databases();
        let schemas = locations.iter().map(|location| location.schema.as_str());
        let catalog =
            Catalog::read(connection, schemas).map_err(|error| databases.explain(&error))?;
        Ok(Self { databases, connection, catalog })
    }

    /// The table or view of this name, if there is one.
    pub fn find(&self, name: &str) -> Result<Option<Table>> {
        let table = self.catalog.table(self.connection, name);
        table.transpose().map_err(|error| self.unreadable(name, &error))
    }

    /// Checks `expression`, which the mapping writes as `sql`, against the columns of `table`.
    pub fn check_expression(
        &self,
        table: &Table,
        expression: &Fragment,
        sql: &Text,
        what: &str,
    ) -> Result<()> {
        let trial = format!("SELECT count({}) FROM {}", expression.text, table.sql);
        let prepared = self.connection.prepare(&trial);
        prepared.map(drop).map_err(|error| self.refused(sql, what, &table.columns, &error))
    }

    pub fn table(&self, name: &Text) -> Result<Table> {
        let Some(table) = self.catalog.table(self.connection, name) else {
            let error = name.error(format!("the log has no table or view `{name}`"));
            return Err(error.help(self.catalog.suggest(name)).into());
        };
        table.map_err(|error| self.unreadable(name, &error))
    }

    pub fn query(&self, sql: &Text, query: Fragment) -> Result<Table> {
        if !["select", "with", "values"].iter().any(|keyword| query.begins_with(keyword)) {
            let error = sql.error("this query is not a SELECT");
            return Err(error.help("a mapping can only read the log").into());
        }
        Table::of_query(self.connection, &query).map_err(|error| {
            let mentioned =
                query.names.iter().filter_map(|name| self.catalog.table(self.connection, name));
            let columns = mentioned.flatten().flat_map(|table| table.columns).collect::<Vec<_>>();
            self.refused(sql, "query", &columns, &error)
        })
    }

    fn unreadable(&self, table: &str, error: &rusqlite::Error) -> Error {
        if !is_fault_of_sql(error) {
            return self.databases.explain(error);
        }
        Error::new(format!("`{}` in the log cannot be read: {}", visible(table), message(error)))
            .help("a view needs all the tables, functions and collations that it uses")
    }

    /// Explains why SQLite refuses a mapping's SQL. `columns` are the names that it may have meant.
    fn refused(
        &self,
        sql: &Text,
        what: &str,
        columns: &[String],
        error: &rusqlite::Error,
    ) -> Error {
        if !is_fault_of_sql(error) {
            return self.databases.explain(error);
        }
        let why = message(error);
        let help = match why.split_once(": ") {
            Some(("no such table", name)) => Some(self.catalog.suggest(name)),
            Some(("no such column", name)) => {
                let name = name.rsplit('.').next().unwrap_or(name);
                did_you_mean(name, columns.iter().map(String::as_str))
                    .or_else(|| Some(format!("if it is text, write it in single quotes: '{name}'")))
            }
            _ => None,
        };
        sql.error(format!("this {what} cannot be run: {why}")).help_if(help).into()
    }
}
