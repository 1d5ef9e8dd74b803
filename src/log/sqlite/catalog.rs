//! The tables and views of the log, and their columns.

use encoding_rs::WINDOWS_1252;
use rusqlite::Connection;

use super::connection::MAIN;
use super::fragment::{Fragment, quoted};
use super::virtual_table::MODULE_PREFIX;
use crate::text::{did_you_mean, list, shortened, visible};

/// Anything that rows can be selected from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Table {
    /// `None` for a query.
    pub name: Option<String>,
    /// What follows `FROM`.
    pub sql: String,
    /// A name for the rowid that no column hides, if there are rowids.
    pub rowid: Option<&'static str>,
    pub columns: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Catalog(Vec<Entry>);

#[derive(Debug)]
struct Entry {
    schema: String,
    name: String,
    /// As a mapping names it: `outbox` or `hr.staff`.
    full_name: String,
    has_rowids: bool,
}

impl Catalog {
    /// `schemas` are the names of the databases, the main one first.
    pub fn read<'a>(
        connection: &Connection,
        schemas: impl Iterator<Item = &'a str>,
    ) -> rusqlite::Result<Self> {
        let mut entries = Vec::new();
        for schema in schemas {
            let sql = format!(
                "SELECT name, rootpage > 0 OR instr(sql, ' USING `{MODULE_PREFIX}') AND type = 'table' \
                 FROM {}.sqlite_schema WHERE type IN ('table', 'view') \
                 AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\' ORDER BY name",
                quoted(schema)
            );
            let mut statement = connection.prepare(&sql)?;
            let mut rows = statement.query([])?;
            while let Some(row) = rows.next()? {
                let name = String::from_utf8_lossy(row.get_ref(0)?.as_bytes()?).into_owned();
                let full_name =
                    if schema == MAIN { name.clone() } else { format!("{schema}.{name}") };
                let has_rowids = row.get::<_, Option<bool>>(1)? == Some(true);
                entries.push(Entry { schema: schema.into(), name, full_name, has_rowids });
            }
        }
        Ok(Self(entries))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.iter().map(|entry| entry.full_name.as_str())
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub fn table(&self, connection: &Connection, name: &str) -> Option<rusqlite::Result<Table>> {
        let entry = self.find(name)?;
        let sql = format!("{}.{}", quoted(&entry.schema), quoted(&entry.name));
        Some(selectable(connection, sql).map(|(sql, columns)| {
            let rowid = ["rowid", "_rowid_", "oid"]
                .into_iter()
                .find(|alias| !columns.iter().any(|column| column.eq_ignore_ascii_case(alias)))
                .filter(|_| entry.has_rowids)
                // A WITHOUT ROWID table refuses this statement.
                .filter(|alias| connection.prepare(&format!("SELECT {alias} FROM {sql}")).is_ok());
            Table { name: Some(entry.full_name.clone()), sql, rowid, columns }
        }))
    }

    /// The help for a table that is not there.
    pub fn suggest(&self, name: &str) -> String {
        suggest(name, self.names(), "tables")
    }

    fn find(&self, name: &str) -> Option<&Entry> {
        let in_main = || position(name.strip_prefix("main.")?, self.names());
        Some(&self.0[position(name, self.names()).or_else(in_main)?])
    }
}

impl Table {
    pub fn of_query(connection: &Connection, query: &Fragment) -> rusqlite::Result<Self> {
        let (sql, columns) = selectable(connection, format!("({})", query.text))?;
        Ok(Self { name: None, columns, sql, rowid: None })
    }

    /// The column's own name, given that name in any letter case.
    pub fn column(&self, name: &str) -> Option<&str> {
        let found = position(name, self.columns.iter().map(String::as_str));
        let rowid = self.rowid.filter(|rowid| rowid.eq_ignore_ascii_case(name));
        found.map(|at| self.columns[at].as_str()).or(rowid)
    }

    /// The help for a column that is not there.
    pub fn suggest(&self, name: &str) -> String {
        suggest(name, self.columns.iter().map(String::as_str), "columns")
    }
}

/// What to put after `FROM` to select from `from`, and the names of its columns.
///
/// rusqlite panics on a column's name that is not UTF-8, as `sqlite3` leaves it from a Windows
/// file. Such a name is taken for Windows-1252, and the columns are renamed by position.
fn selectable(connection: &Connection, from: String) -> rusqlite::Result<(String, Vec<String>)> {
    let statement = connection.prepare(&format!("SELECT * FROM {from}"))?;
    if !has_garbled_schema(connection)? {
        return Ok((from, statement.column_names().map(String::from).collect()));
    }
    // Only the connection's temporary database is written; the log's files are open read-only.
    connection.pragma_update(None, "query_only", false)?;
    let names = connection
        .execute(&format!("CREATE TEMP VIEW residuum_names AS SELECT * FROM {from}"), [])
        .and_then(|_| texts(connection, "SELECT name FROM pragma_table_info('residuum_names')"));
    connection.execute_batch("DROP VIEW IF EXISTS temp.residuum_names; PRAGMA query_only = ON")?;
    let names = names?;
    let is_sound = names.iter().all(|name| str::from_utf8(name).is_ok());
    let decode = |name: Vec<u8>| {
        String::from_utf8(name).unwrap_or_else(|it| WINDOWS_1252.decode(it.as_bytes()).0.into())
    };
    let names: Vec<String> = names.into_iter().map(decode).collect();
    let list = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    let renamed = format!("(WITH renamed({list}) AS (SELECT * FROM {from}) SELECT * FROM renamed)");
    Ok((if is_sound { from } else { renamed }, names))
}

fn has_garbled_schema(connection: &Connection) -> rusqlite::Result<bool> {
    for schema in texts(connection, "SELECT name FROM pragma_database_list")? {
        let schema = quoted(&String::from_utf8_lossy(&schema));
        let sql = format!("SELECT sql FROM {schema}.sqlite_schema WHERE sql NOT NULL");
        if texts(connection, &sql)?.iter().any(|sql| str::from_utf8(sql).is_err()) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn texts(connection: &Connection, sql: &str) -> rusqlite::Result<Vec<Vec<u8>>> {
    connection.prepare(sql)?.query_map([], |row| Ok(row.get_ref(0)?.as_bytes()?.into()))?.collect()
}

/// Where `name` is among `names`: exactly, or else in another letter case.
pub(crate) fn position<'a>(
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    let folded = name.to_lowercase();
    (names.clone().position(|other| other == name))
        .or_else(|| { names }.position(|other| other.to_lowercase() == folded))
}

fn suggest<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone, what: &str) -> String {
    const LISTED: usize = 15;
    let near = did_you_mean(name, names.clone());
    let text = near.unwrap_or_else(|| {
        let listed = shortened(names.map(|name| format!("`{name}`")).collect(), LISTED);
        match listed.len() {
            0 => format!("there are no {what} at all."),
            _ => format!("the {what} are {}.", list(&listed, "and")),
        }
    });
    visible(&text).into_owned()
}
