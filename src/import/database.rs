//! Writes an import in one transaction, and keeps a history so that no file is imported twice.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params};
use xxhash_rust::xxh3::Xxh3Default;

use super::{Request, RowSource, is_rounded_number, shown};
use crate::private_files::{Readers, TempFolder};
use crate::text::{list, visible};
use crate::{Error, Progress, Result};

/// The table that lists what was imported.
pub(crate) const HISTORY_TABLE: &str = "residuum_imports";
/// Marks our tables in their own definition, so that a table that someone else has made under the
/// same name is never taken for ours.
const MARK: &str = "/* made by residuum import */";

/// How importing a file or a sheet changed its table.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    pub table: String,
    pub is_new: bool,
    pub added: u64,
    /// How many leading rows the table already had, and the file that they came from.
    pub known: Option<(u64, String)>,
    pub columns: usize,
    /// Columns that the table gained, and columns that the file lacked.
    pub gained: Vec<String>,
    pub lacked: Vec<String>,
    /// The first word that is not ASCII, which lets the user check a guessed encoding.
    pub accented: Option<String>,
    /// The first number that a spreadsheet has rounded, after the name of its column.
    pub rounded: Option<(String, String)>,
}

pub(super) struct Database<'a> {
    connection: Transaction,
    /// A new database is built in here, and is moved to its place once it is whole.
    draft: Option<TempFolder>,
    request: &'a Request,
    progress: &'a Progress,
    /// The tables written to so far.
    touched: Vec<String>,
    has_changed: bool,
}

/// A connection that undoes its open transaction when it is dropped.
struct Transaction(Connection);

impl std::ops::Deref for Transaction {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        // After a failed write, as on a full disk, SQLite leaves the rollback to the next read. An
        // audit cannot do it, since it opens the log read-only.
        let _ = self.0.execute_batch("ROLLBACK");
        let _ = self.0.busy_timeout(Duration::ZERO);
        let _ = self.0.execute_batch("SELECT count(*) FROM sqlite_schema");
    }
}

/// An earlier import into a table.
struct EarlierImport {
    rows: u64,
    digest: String,
    source: String,
}

impl<'a> Database<'a> {
    pub fn open(request: &'a Request, progress: &'a Progress) -> Result<Self> {
        let into = &request.into;
        let draft = if into.exists() { None } else { Some(new_draft(request)?) };
        // An absolute path is never taken for a URI or for `:memory:`.
        let path = std::path::absolute(draft.as_ref().map_or(into.clone(), draft_path))
            .map_err(|it| unwritable(into, it))?;
        let begin = || {
            let connection = Connection::open_with_flags(
                path,
                OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
            )?;
            let connection = Transaction(connection);
            connection.busy_timeout(Duration::from_secs(5))?;
            // Without `secure_delete`, the rows that --replace drops stay readable in the file.
            connection.execute_batch(&format!(
                "PRAGMA secure_delete = ON;
                 BEGIN IMMEDIATE;
                 CREATE TABLE IF NOT EXISTS {HISTORY_TABLE} ({MARK}
                   table_name TEXT COLLATE NOCASE, source TEXT, imported_at TEXT,
                   rows_read INTEGER, rows_added INTEGER, digest TEXT)"
            ))?;
            Ok(connection)
        };
        let connection = begin().map_err(|error| failure(into, error))?;
        let database =
            Self { connection, draft, request, progress, touched: Vec::new(), has_changed: false };
        database.columns_if_ours(HISTORY_TABLE)?;
        Ok(database)
    }

    pub fn commit(self) -> Result<()> {
        let into = &self.request.into;
        let end = if self.has_changed { "COMMIT" } else { "ROLLBACK" };
        self.sql(self.connection.execute_batch(end))?;
        drop(self.connection);
        let Some(draft) = self.draft else { return Ok(()) };
        refuse_side_files(into)?;
        let draft = tempfile::TempPath::try_from_path(draft_path(&draft));
        let moved = draft.and_then(|it| it.persist_noclobber(into).map_err(|failed| failed.error));
        moved.map_err(|error| unwritable(into, error))
    }

    /// Adds the rows to `table`. If they begin with all the rows of an earlier file, those are
    /// skipped: the same file again adds nothing, and a grown export adds only its new rows.
    pub fn append(
        &mut self,
        table: &str,
        source: &str,
        rows: &mut dyn RowSource,
    ) -> Result<Outcome> {
        let mut columns = self.prepare(table)?;
        let before = columns.len();
        let earlier = self.sql(self.history(table))?;
        let mut outcome =
            Outcome { table: table.into(), is_new: before == 0, ..Outcome::default() };
        let lacked = |rows: &dyn RowSource, columns: &[String]| -> Vec<String> {
            columns.iter().filter(|it| !has(rows.columns(), it)).cloned().collect()
        };
        if rows.is_tabular() {
            self.check_missing_columns(table, &lacked(rows, &columns))?;
        }
        let (read, digest) = self.copy(rows, &mut columns, &earlier, &mut outcome)?;
        if columns.is_empty() {
            return Err(Error::new("there are no records with a key to import"));
        }
        outcome.lacked = lacked(rows, &columns);
        if outcome.lacked.len() == before && read > 0 {
            self.check_missing_columns(table, &outcome.lacked)?;
        }
        outcome.columns = rows.columns().len();
        outcome.gained = if outcome.is_new { Vec::new() } else { columns.split_off(before) };
        if outcome.added > 0 {
            let sql =
                format!("INSERT INTO {HISTORY_TABLE} VALUES (?, ?, strftime('%FT%TZ'), ?, ?, ?)");
            let values = params![table, source, read as i64, outcome.added as i64, digest];
            self.sql(self.connection.execute(&sql, values))?;
        }
        self.has_changed |= outcome.added > 0 || outcome.is_new || !outcome.gained.is_empty();
        Ok(outcome)
    }

    /// Inserts the rows, and returns their number and digest. When the digest so far equals that of
    /// an earlier import, the inserts so far are rolled back, so one pass is enough.
    fn copy(
        &self,
        rows: &mut dyn RowSource,
        columns: &mut Vec<String>,
        earlier: &[EarlierImport],
        outcome: &mut Outcome,
    ) -> Result<(u64, String)> {
        let mut read = 0;
        let mut hasher = Xxh3Default::new();
        let mut has_row = rows.advance()?;
        self.sql(self.connection.execute_batch("SAVEPOINT file"))?;
        let columns_before = columns.len();
        // The INSERT statement is prepared again whenever a row brings a new column.
        loop {
            self.sql(self.widen(&outcome.table, columns, rows))?;
            let width = rows.columns().len();
            let mut insert =
                self.sql(self.connection.prepare(&insert(&outcome.table, rows.columns())))?;
            let mut known = None;
            while has_row && rows.columns().len() == width && known.is_none() {
                for column in 0..width {
                    let cell = rows.cell(column);
                    hash_cell(cell, &mut hasher, outcome);
                    if let ValueRef::Text(text) = cell
                        && is_rounded_number(text)
                        && outcome.rounded.is_none()
                    {
                        let name = visible(&rows.columns()[column]).into_owned();
                        outcome.rounded = Some((name, String::from_utf8_lossy(text).into_owned()));
                    }
                    self.sql(insert.raw_bind_parameter(column + 1, cell))?;
                }
                if width > 0 {
                    outcome.added += self.sql(insert.raw_execute())? as u64;
                    read += 1;
                }
                let candidates = &earlier[earlier.partition_point(|it| it.rows < read)..];
                let mut candidates = candidates.iter().take_while(|it| it.rows == read);
                known = candidates.find(|it| it.digest == digest(&hasher, rows.columns()));
                self.progress.advance(0)?;
                has_row = rows.advance()?;
            }
            if let Some(known) = known {
                self.sql(self.connection.execute_batch("ROLLBACK TO file"))?;
                columns.truncate(columns_before);
                outcome.added = 0;
                outcome.known = Some((read, known.source.clone()));
            } else if !has_row {
                self.sql(self.connection.execute_batch("RELEASE file"))?;
                return Ok((read, digest(&hasher, rows.columns())));
            }
        }
    }

    /// Drops the table if it is to be replaced. Returns its columns, or none if it does not exist.
    fn prepare(&mut self, table: &str) -> Result<Vec<String>> {
        let lower = table.to_ascii_lowercase();
        if lower == HISTORY_TABLE || lower.starts_with("sqlite_") {
            return Err(Error::new(format!("the table name `{}` is reserved", visible(table)))
                .help("give another with --table NAME"));
        }
        let mut columns = self.columns_if_ours(table)?;
        if self.request.replace && !has(&self.touched, table) {
            self.sql(
                self.connection.execute(&format!("DROP TABLE IF EXISTS {}", quoted(table)), []),
            )?;
            columns.clear();
        }
        self.touched.push(table.into());
        // Once someone has deleted rows, the history no longer says what the table holds.
        let count = if columns.is_empty() {
            "0".into()
        } else {
            format!("SELECT count(*) FROM {}", quoted(table))
        };
        let forget = format!(
            "DELETE FROM {HISTORY_TABLE} WHERE table_name = ?1 AND ({count}) <
               (SELECT sum(rows_added) FROM {HISTORY_TABLE} WHERE table_name = ?1)"
        );
        self.sql(self.connection.execute(&forget, [table]))?;
        Ok(columns)
    }

    fn columns_if_ours(&self, table: &str) -> Result<Vec<String>> {
        let find = "SELECT type, coalesce(sql, '') FROM sqlite_schema
                    WHERE name = ? COLLATE NOCASE AND type <> 'trigger'";
        let found = self.connection.query_row(find, [table], |row| Ok((row.get(0)?, row.get(1)?)));
        let found: Option<(String, String)> = self.sql(found.optional())?;
        if let Some((kind, _)) = found.filter(|(_, sql)| !sql.contains(MARK)) {
            let into = shown(&self.request.into);
            let table = visible(table);
            return Err(Error::new(format!(
                "{into} has a {kind} `{table}` that import did not create, and will not alter"
            ))
            .help("give another name with --table NAME, or import into a new database"));
        }
        let mut names =
            self.sql(self.connection.prepare("SELECT name FROM pragma_table_info(?)"))?;
        self.sql(names.query_map([table], |row| row.get(0)).and_then(Iterator::collect))
    }

    /// The earlier imports into `table`, the one with the fewest rows first.
    fn history(&self, table: &str) -> rusqlite::Result<Vec<EarlierImport>> {
        let sql = format!(
            "SELECT rows_read, digest, source FROM {HISTORY_TABLE} WHERE table_name = ? ORDER BY 1"
        );
        let mut statement = self.connection.prepare(&sql)?;
        let earlier = statement.query_map([table], |row| {
            Ok(EarlierImport {
                rows: row.get::<_, i64>(0)? as u64,
                digest: row.get(1)?,
                source: row.get(2)?,
            })
        });
        earlier?.collect()
    }

    /// A missing column has most often been renamed. It would be NULL, and an audit would then
    /// leave out every row of the file.
    fn check_missing_columns(&self, table: &str, lacked: &[String]) -> Result<()> {
        if lacked.is_empty() || self.request.merge_columns {
            return Ok(());
        }
        let names: Vec<String> = lacked.iter().map(|name| format!("`{}`", visible(name))).collect();
        let table = visible(table);
        let names = list(&names, "and");
        Err(Error::new(format!("the file lacks columns that the table {table} has: {names}")).help(
            "if they were renamed, correct the header; or give --merge-columns to leave them NULL, \
             or --table NAME for a table of its own",
        ))
    }

    /// Makes the table, or adds the columns that it lacks.
    fn widen(
        &self,
        table: &str,
        columns: &mut Vec<String>,
        rows: &dyn RowSource,
    ) -> rusqlite::Result<()> {
        let new: Vec<String> =
            rows.columns().iter().filter(|it| !has(columns, it)).cloned().collect();
        // Any affinity but TEXT would turn `007` into 7. Having none keeps JSON's own types.
        let affinity = if rows.is_all_text() { " TEXT" } else { "" };
        let table = quoted(table);
        let definitions = new.iter().map(|it| quoted(it) + affinity);
        let sql: String = if columns.is_empty() && !new.is_empty() {
            format!("CREATE TABLE {table} ({MARK} {})", definitions.collect::<Vec<_>>().join(", "))
        } else {
            definitions.map(|column| format!("ALTER TABLE {table} ADD COLUMN {column};")).collect()
        };
        columns.extend(new);
        self.connection.execute_batch(&sql)
    }

    fn sql<T>(&self, result: rusqlite::Result<T>) -> Result<T> {
        result.map_err(|error| failure(&self.request.into, error))
    }
}

fn insert(table: &str, columns: &[String]) -> String {
    if columns.is_empty() {
        // Until an object has a key there is no table, and nothing to insert.
        return "SELECT 1".into();
    }
    let names: Vec<String> = columns.iter().map(|name| quoted(name)).collect();
    let holes = vec!["?"; names.len()].join(", ");
    format!("INSERT INTO {} ({}) VALUES ({holes})", quoted(table), names.join(", "))
}

fn hash_cell(cell: ValueRef<'_>, hasher: &mut Xxh3Default, outcome: &mut Outcome) {
    match cell {
        ValueRef::Null => {}
        ValueRef::Integer(whole) => hasher.update(whole.to_string().as_bytes()),
        ValueRef::Real(real) => hasher.update(real.to_string().as_bytes()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
            hasher.update(bytes);
            if outcome.accented.is_none() && !bytes.is_ascii() {
                let text = String::from_utf8_lossy(bytes);
                let word = text.split(' ').find(|word| !word.is_ascii());
                outcome.accented = word.map(|word| word.chars().take(30).collect());
            }
        }
    }
    // These bytes never occur in UTF-8, so they mark the end of a cell without ambiguity.
    hasher.update(if cell == ValueRef::Null { b"\xfe" } else { b"\xff" });
}

fn digest(cells: &Xxh3Default, columns: &[String]) -> String {
    let mut hasher = cells.clone();
    hasher.update(columns.join("\0").to_ascii_lowercase().as_bytes());
    format!("{:032x}", hasher.digest128())
}

fn has(names: &[String], name: &str) -> bool {
    names.iter().any(|it| it.eq_ignore_ascii_case(name))
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A folder with an empty log that is no more readable than the files to import.
fn new_draft(request: &Request) -> Result<TempFolder> {
    let into = &request.into;
    refuse_side_files(into)?;
    let folder = TempFolder::beside(into).map_err(|error| unwritable(into, error))?;
    // Nothing tells who may read what a pipe gives.
    let is_piped = request.files.iter().any(|file| file == "-");
    let readers = if is_piped { Readers::Owner } else { Readers::of(&request.files) };
    readers.create_new(&draft_path(&folder)).map_err(|error| unwritable(into, error))?;
    Ok(folder)
}

fn draft_path(folder: &TempFolder) -> PathBuf {
    folder.path().join("log")
}

/// SQLite would apply the journal of a deleted log to the new one, and bring the old rows back.
/// The journal is not removed, because it may hold the last rows of a log that was only moved.
fn refuse_side_files(log: &Path) -> Result<()> {
    for suffix in ["-wal", "-journal"] {
        let mut side = log.as_os_str().to_owned();
        side.push(suffix);
        if std::fs::metadata(&side).is_ok_and(|metadata| metadata.len() > 0) {
            let side = shown(side.as_ref());
            let log = shown(log);
            return Err(Error::new(format!(
                "{side} is left from an earlier {log}, and would corrupt a new one"
            ))
            .help(format!(
                "if that log was deleted, delete {side} too; if it was moved, move {side} with it"
            )));
        }
    }
    Ok(())
}

fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write {}: {}", shown(path), visible(&cause.to_string())))
}

fn failure(path: &Path, error: rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase) => {
            Error::new(format!("{} is not a SQLite database", shown(path)))
                .help("--into names the database to make or add to, such as log.db")
        }
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            unwritable(path, error).help("another program is using it; try again when that is done")
        }
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
            unwritable(path, error).help("the disk may be full; nothing was imported")
        }
        _ => unwritable(path, error),
    }
}
