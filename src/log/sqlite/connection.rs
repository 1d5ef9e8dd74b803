//! Opening the log's files so that nothing is written to them or left beside them.

use std::fmt::Write;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags, ffi};

use super::catalog::Table;
use super::fragment::quoted;
use super::raw_file::RawFile;
use super::{math, text_functions, virtual_table};
use crate::log::parquet::{Dataset, ParquetTable};
use crate::text::{did_you_mean, shown, visible};
use crate::{Error, Result};

pub(crate) const MAIN: &str = "main";
/// How long to wait for a writer that holds the log.
pub(crate) const LOCK_PATIENCE: Duration = Duration::from_secs(10);
/// The most that SQLite may load or compute as one value.
const LONGEST_VALUE: i32 = 256 << 20;

/// One file of the log, under the name by which SQL knows it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Location {
    pub schema: String,
    pub path: PathBuf,
}

/// The log's files as they were found at one moment, the main one first.
#[derive(Debug)]
pub(crate) struct Databases(Vec<DatabaseFile>);

#[derive(Debug)]
struct DatabaseFile {
    location: Location,
    /// With links resolved, as SQLite does to name the `-wal` file.
    real_path: PathBuf,
    access: Access,
    /// For [`Access::Parquet`], the files that stand behind an empty database in memory.
    parquet: Option<Dataset>,
    stamps: Mutex<[Option<FileStamp>; 2]>,
    /// Holds a reader's lock. A writer that finishes meanwhile leaves its `-wal` and `-shm` files.
    _pin: Option<Mutex<Connection>>,
}

/// A WAL database that no program has open is read without locks. Taking them would create
/// `-wal` and `-shm` files that a reader cannot remove, and that may lock the log's owner out.
/// Such a read counts only if the files are the same afterwards.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Access {
    /// Not in WAL mode. SQLite's locks keep writers out, but not `cp`.
    Journal,
    /// In WAL mode, with another program's `-wal` and `-shm` files.
    SharedWal,
    AtRest,
    /// A main file with a `-wal` file but no `-shm`, as a copy often is.
    AtRestWithWal,
    Parquet,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct FileStamp {
    identity: u64,
    length: u64,
    modified: Option<SystemTime>,
}

impl Databases {
    /// With `pin`, a writer that comes to a WAL database at rest leaves its `-wal` and `-shm` files,
    /// so that the next `find` can share them.
    pub fn find(locations: &[Location], pin: bool) -> Result<Self> {
        locations.iter().map(|at| DatabaseFile::find(at, pin)).collect::<Result<_>>().map(Self)
    }

    /// Records the files' state once transactions have begun, when no writer can change it.
    pub fn restamp_locked(&self) {
        for file in self.0.iter().filter(|file| file.access == Access::Journal) {
            let now = stamps(&file.real_path);
            if now[0].map(|it| it.identity) == file.stamps()[0].map(|it| it.identity) {
                *file.stamps() = now;
            }
        }
    }

    /// The files behind a table, if it is Parquet and has rowids.
    pub fn parquet(&self, table: &Table) -> Option<&Arc<ParquetTable>> {
        let (file, name) = self.home_of(table)?;
        file.parquet.as_ref()?.tables.iter().find(|it| it.name == name)
    }

    /// The database and the name of a table with rowids, if no part of it can be in a `-wal` file.
    pub fn in_one_file<'a>(&'a self, table: &'a Table) -> Option<(&'a str, &'a str)> {
        let (file, name) = self.home_of(table)?;
        matches!(file.access, Access::Journal | Access::AtRest)
            .then_some((&file.location.schema, name))
    }

    /// The file of a table with rowids, and the table's name within it.
    fn home_of<'a>(&self, table: &'a Table) -> Option<(&DatabaseFile, &'a str)> {
        let full_name = table.name.as_deref().filter(|_| table.rowid.is_some())?;
        self.0.iter().find_map(|file| {
            let schema = &file.location.schema;
            let name = if schema == MAIN {
                full_name
            } else {
                full_name.strip_prefix(schema)?.strip_prefix('.')?
            };
            (table.sql == format!("{}.{}", quoted(schema), quoted(name))).then_some((file, name))
        })
    }

    pub fn keeps_changing(&self) -> Error {
        let file = self.0.iter().find(|file| file.was_written_to()).unwrap_or(&self.0[0]);
        Error::new(format!("the log {} was overwritten while it was being read", shown(&file.location.path)))
            .help("try again when the copy has finished; to replace a log safely, copy it under another name and rename it")
    }

    pub fn connect(&self) -> Result<Connection> {
        let main = &self.0[0];
        let connection = open(&main.uri()).map_err(|error| main.explain(&error))?;
        let restrict = || {
            connection.busy_timeout(LOCK_PATIENCE)?;
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, LONGEST_VALUE).map(drop)
        };
        restrict()
            .and_then(|()| math::register(&connection))
            .and_then(|()| text_functions::register(&connection))
            .map_err(|error| main.explain(&error))?;
        for file in &self.0 {
            file.join(&connection).map_err(|error| file.explain(&error))?;
        }
        connection.pragma_update(None, "query_only", true).map_err(|error| main.explain(&error))?;
        Ok(connection)
    }

    /// Starts a transaction that sees each file as it is now, until it ends.
    pub fn begin(&self, connection: &Connection) -> Result<()> {
        connection.execute_batch("BEGIN").map_err(|error| self.explain(&error))?;
        self.0.iter().try_for_each(|file| file.touch(connection).map_err(|e| file.explain(&e)))
    }

    /// Numbers that change when another connection commits. They compare only within one connection.
    pub fn versions(&self, connection: &Connection) -> rusqlite::Result<Vec<i64>> {
        let version = |file: &DatabaseFile| {
            let sql = format!("PRAGMA {}.data_version", quoted(&file.location.schema));
            connection.query_row(&sql, [], |row| row.get(0))
        };
        self.0.iter().map(version).collect()
    }

    /// Whether a file has been written to in a way that its transactions do not guard against.
    pub fn were_written_to(&self) -> bool {
        self.0.iter().any(DatabaseFile::was_written_to)
    }

    /// Whether a path now names another file, which open connections do not notice.
    pub fn were_replaced(&self) -> bool {
        let identity = |stamp: Option<FileStamp>| stamp.map(|stamp| stamp.identity);
        self.0.iter().any(|file| match &file.parquet {
            Some(dataset) => dataset.has_changed(),
            None => identity(FileStamp::of(&file.location.path)) != identity(file.stamps()[0]),
        })
    }

    /// An error that concerns the files rather than some piece of SQL.
    pub fn explain(&self, error: &rusqlite::Error) -> Error {
        self.0[0].explain(error)
    }
}

impl DatabaseFile {
    fn find(location: &Location, pin: bool) -> Result<Self> {
        let path = &location.path;
        let real_path = fs::canonicalize(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => missing(path),
            _ => Error::new(format!("cannot open the log {}: {error}", shown(path))),
        })?;
        if Dataset::is_at(path) {
            let parquet = Some(Dataset::open(path)?);
            let location = location.clone();
            return Ok(Self {
                location,
                real_path,
                access: Access::Parquet,
                parquet,
                stamps: Mutex::default(),
                _pin: None,
            });
        }
        if !real_path.is_file() {
            let error = Error::new(format!("the log {} is not a file", shown(path)));
            return Err(error.help("name a SQLite database, or a folder of Parquet files"));
        }
        let is_wal = is_wal(&real_path);
        // Locked first, so that the files of a writer cannot vanish between this look and their use.
        let lock = is_wal.then(|| lock_shared(&real_path)).flatten();
        let stamps = stamps(&real_path);
        let has = |suffix| beside(&real_path, suffix).exists();
        let access = match stamps[1] {
            _ if !is_wal => Access::Journal,
            _ if has("-wal") && has("-shm") => Access::SharedWal,
            None => Access::AtRest,
            Some(_) if cfg!(unix) => Access::AtRestWithWal,
            Some(_) => Access::SharedWal,
        };
        let _pin = lock.filter(|_| pin || access == Access::SharedWal).map(Mutex::new);
        if matches!(access, Access::AtRest | Access::AtRestWithWal) {
            stamps.iter().flatten().for_each(FileStamp::wait_for_next_tick);
        }
        Ok(Self {
            location: location.clone(),
            real_path,
            access,
            parquet: None,
            stamps: Mutex::new(stamps),
            _pin,
        })
    }

    fn stamps(&self) -> MutexGuard<'_, [Option<FileStamp>; 2]> {
        self.stamps.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn was_written_to(&self) -> bool {
        let before = *self.stamps();
        let now = stamps(&self.real_path);
        // A file that was renamed over this one does not disturb the open descriptors.
        let is_same_file = now[0].map(|it| it.identity) == before[0].map(|it| it.identity);
        !matches!(self.access, Access::SharedWal | Access::Parquet) && is_same_file && now != before
    }

    fn uri(&self) -> String {
        let options = match self.access {
            // An attached file would otherwise inherit the main file's VFS.
            Access::Journal | Access::SharedWal if cfg!(unix) => "&vfs=unix",
            Access::Journal | Access::SharedWal => "",
            Access::Parquet => return ":memory:".into(),
            Access::AtRest => "&immutable=1",
            Access::AtRestWithWal => "&vfs=unix-none",
        };
        uri(&self.real_path, options)
    }

    fn join(&self, connection: &Connection) -> rusqlite::Result<()> {
        let schema = quoted(&self.location.schema);
        // This mode keeps the WAL's index in memory, and locks nothing under `unix-none`. It must be
        // the default before `ATTACH` reads the file, and it sticks to that file alone afterwards.
        let has_own_index = self.access == Access::AtRestWithWal;
        if has_own_index {
            connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
        }
        if self.location.schema != MAIN {
            connection.execute(&format!("ATTACH ?1 AS {schema}"), [self.uri()])?;
        }
        if let Some(dataset) = &self.parquet {
            virtual_table::create_all(connection, &self.location.schema, dataset)?;
        }
        // The file is not memory-mapped: `cp` may shrink it, and a mapped page past its end is fatal.
        self.touch(connection)?;
        if has_own_index {
            connection.execute_batch("PRAGMA locking_mode = NORMAL")?;
        }
        Ok(())
    }

    fn touch(&self, connection: &Connection) -> rusqlite::Result<()> {
        let sql = format!("SELECT count(*) FROM {}.sqlite_schema", quoted(&self.location.schema));
        connection.query_row(&sql, [], |_| Ok(()))
    }

    fn explain(&self, error: &rusqlite::Error) -> Error {
        let path = shown(&self.location.path);
        let needs_rollback =
            error.sqlite_extended_error_code() == Some(ffi::SQLITE_READONLY_ROLLBACK);
        let (what, help) = match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => (
                "is not a SQLite database".into(),
                format!("a Parquet file must be named NAME.parquet; a CSV, XLSX or JSON Lines file goes through `residuum import {path} --into log.db` first; an encrypted database must be decrypted"),
            ),
            Some(ErrorCode::DatabaseCorrupt) => (
                format!("is corrupt ({})", message(error)),
                "copy it again while no program writes to it, or run `PRAGMA integrity_check` on it in sqlite3".into(),
            ),
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => (
                "is locked by a program that is writing to it".into(),
                "try again when it has finished; a log in WAL mode can be read while it is written".into(),
            ),
            Some(ErrorCode::ReadOnly) if needs_rollback => (
                "holds a write that was cut short, which only a writer can roll back".into(),
                "open it once with the program that writes it, or with sqlite3".into(),
            ),
            _ if message(error).contains("same text encoding") => (
                "has another text encoding than the main log".into(),
                "copy it into a new database with `.dump` in sqlite3".into(),
            ),
            _ => (
                format!("cannot be read: {}", message(error)),
                "check that you may read the file, and any -wal and -shm files beside it".into(),
            ),
        };
        Error::new(format!("the log {path} {what}")).help(help)
    }
}

impl FileStamp {
    fn of(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok()?;
        #[cfg(unix)]
        let identity = std::os::unix::fs::MetadataExt::ino(&metadata);
        #[cfg(not(unix))]
        let identity = 0;
        Some(Self { identity, length: metadata.len(), modified: metadata.modified().ok() })
    }

    /// File times are coarse: waits until a further write is sure to get a later one.
    fn wait_for_next_tick(&self) {
        let Some(modified) = self.modified else { return };
        let since_epoch = modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let grain = Duration::from_millis(if since_epoch.subsec_nanos() == 0 { 2000 } else { 20 });
        std::thread::sleep(grain.saturating_sub(modified.elapsed().unwrap_or(grain)));
    }
}

/// The stamps of the database and of its WAL, unless that is empty.
fn stamps(path: &Path) -> [Option<FileStamp>; 2] {
    [FileStamp::of(path), FileStamp::of(&beside(path, "-wal")).filter(|stamp| stamp.length > 0)]
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// SQLite refuses `nolock` for a WAL database alone. Reading the header ourselves would not do:
/// closing any descriptor of a file drops every lock that this process holds on it.
fn is_wal(path: &Path) -> bool {
    let probe = open(&uri(path, "&nolock=1"));
    let result = probe.map(|connection| connection.execute_batch("PRAGMA schema_version"));
    matches!(result, Ok(Err(error)) if error.sqlite_error_code() == Some(ErrorCode::CannotOpen))
}

/// A connection that holds a reader's lock on the file, and has read nothing.
fn lock_shared(path: &Path) -> Option<Connection> {
    let connection = open(&uri(path, "")).ok()?;
    let start = Instant::now();
    // A writer locks the file while it removes its `-shm`. One that locks it for good has none.
    let is_closing = || beside(path, "-shm").exists() && start.elapsed() < LOCK_PATIENCE;
    while !RawFile::of(&connection, MAIN)?.lock_shared() && is_closing() {
        std::thread::sleep(Duration::from_millis(5));
    }
    Some(connection)
}

/// Every file is read-only by its [`uri`]. Only a database in memory can be written to.
fn open(uri: &str) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_URI;
    Connection::open_with_flags(uri, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)
}

/// Escapes the path, so that no part of a file's name is taken for an option.
fn uri(path: &Path, options: &str) -> String {
    let mut uri = String::from("file:");
    for &byte in path.as_os_str().as_encoded_bytes() {
        if byte.is_ascii_alphanumeric() {
            uri.push(char::from(byte));
        } else {
            // Writing to a `String` cannot fail.
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri + "?mode=ro" + options
}

fn missing(path: &Path) -> Error {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
    let names: Vec<String> = entries
        .map(|entry| visible(&entry.file_name().to_string_lossy()).into_owned())
        .filter(|name| {
            ![".ledger", "-wal", "-shm", "-journal"].iter().any(|end| name.ends_with(end))
        })
        .collect();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let help = did_you_mean(&name, names.iter().map(String::as_str));
    Error::new(format!("the log {} does not exist", shown(path)))
        .help(help.unwrap_or_else(|| "`residuum import` makes a log from exported files".into()))
}

/// SQLite's own words, without the statement that they are about.
pub(crate) fn message(error: &rusqlite::Error) -> String {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => visible(msg).into_owned(),
        // That is all that `load_extension` says.
        _ if error.to_string() == "not authorized" => "extensions cannot be loaded".into(),
        _ => visible(&error.to_string()).into_owned(),
    }
}

/// Whether the fault lies in the SQL or the values it met, rather than in the files.
pub(crate) fn is_fault_of_sql(error: &rusqlite::Error) -> bool {
    use ErrorCode::{ConstraintViolation, TooBig, TypeMismatch, Unknown};
    let code = error.sqlite_error_code();
    matches!(code, None | Some(Unknown | TooBig | TypeMismatch | ConstraintViolation))
}
