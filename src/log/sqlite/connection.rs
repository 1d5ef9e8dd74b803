//! Opening the log's files so that nothing is written to them or left beside them.

use std::fmt::Write;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::fragment::quoted;
use super::math;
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
    stamps: [Option<FileStamp>; 2],
}

/// A WAL database that no program has open is read without locks. Taking them would create
/// `-wal` and `-shm` files that a reader cannot remove, and that may lock the log's owner out.
/// Such a read counts only if the files are the same afterwards.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Access {
    Locking,
    AtRest,
    /// A main file with a `-wal` file but no `-shm`, as a copy often is.
    AtRestWithWal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct FileStamp {
    identity: u64,
    length: u64,
    modified: Option<SystemTime>,
}

impl Databases {
    /// With `always_lock`, also a WAL database at rest is read under SQLite's locks.
    pub fn find(locations: &[Location], always_lock: bool) -> Result<Self> {
        locations
            .iter()
            .map(|at| DatabaseFile::find(at, always_lock))
            .collect::<Result<_>>()
            .map(Self)
    }

    pub fn has_files_at_rest(&self) -> bool {
        self.0.iter().any(|file| file.access != Access::Locking)
    }

    pub fn connect(&self) -> Result<Connection> {
        let main = &self.0[0];
        let connection = open(&main.uri()).map_err(|error| main.explain(&error))?;
        let restrict = || {
            connection.busy_timeout(LOCK_PATIENCE)?;
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, LONGEST_VALUE)?;
            connection.pragma_update(None, "query_only", true)
        };
        restrict()
            .and_then(|()| math::register(&connection))
            .map_err(|error| main.explain(&error))?;
        for file in &self.0 {
            file.join(&connection).map_err(|error| file.explain(&error))?;
        }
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

    /// Whether a file that is read without locks has been written to since it was found.
    pub fn were_written_to(&self) -> bool {
        let mut unlocked = self.0.iter().filter(|file| file.access != Access::Locking);
        unlocked.any(|file| stamps(&file.real_path) != file.stamps)
    }

    /// Whether a path now names another file, which open connections do not notice.
    pub fn were_replaced(&self) -> bool {
        let identity = |stamp: Option<FileStamp>| stamp.map(|stamp| stamp.identity);
        self.0
            .iter()
            .any(|file| identity(FileStamp::of(&file.location.path)) != identity(file.stamps[0]))
    }

    /// An error that concerns the files rather than some piece of SQL.
    pub fn explain(&self, error: &rusqlite::Error) -> Error {
        self.0[0].explain(error)
    }
}

impl DatabaseFile {
    fn find(location: &Location, always_lock: bool) -> Result<Self> {
        let path = &location.path;
        let is_main = location.schema == MAIN;
        let real_path = fs::canonicalize(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => missing(path),
            _ => Error::new(format!("cannot open the log {}: {error}", shown(path))),
        })?;
        if !real_path.is_file() {
            let error = Error::new(format!("the log {} is not a file", shown(path)));
            return Err(error.help("name a SQLite database"));
        }
        let stamps = stamps(&real_path);
        let has = |suffix| beside(&real_path, suffix).exists();
        let in_use = has("-wal") && has("-shm");
        let access = match stamps[1] {
            _ if always_lock || in_use || !is_wal(&real_path) => Access::Locking,
            None => Access::AtRest,
            Some(_) if cfg!(unix) && is_main => Access::AtRestWithWal,
            Some(_) => Access::Locking,
        };
        if access != Access::Locking {
            stamps.iter().flatten().for_each(FileStamp::wait_for_next_tick);
        }
        Ok(Self { location: location.clone(), real_path, access, stamps })
    }

    fn uri(&self) -> String {
        let options = match self.access {
            // An attached file would otherwise inherit the main file's VFS.
            Access::Locking if cfg!(unix) => "&vfs=unix",
            Access::Locking => "",
            Access::AtRest => "&immutable=1",
            Access::AtRestWithWal => "&vfs=unix-none",
        };
        uri(&self.real_path, options)
    }

    fn join(&self, connection: &Connection) -> rusqlite::Result<()> {
        let schema = quoted(&self.location.schema);
        if self.location.schema != MAIN {
            connection.execute(&format!("ATTACH ?1 AS {schema}"), [self.uri()])?;
        }
        if self.access == Access::AtRestWithWal {
            // This keeps the WAL's index in memory, and locks nothing under `unix-none`.
            connection.execute_batch("PRAGMA main.locking_mode = EXCLUSIVE")?;
        }
        // Without locks the file may shrink, and reading a mapped page past its end is fatal.
        if self.access == Access::Locking {
            connection.execute_batch(&format!("PRAGMA {schema}.mmap_size = {}", 1_u64 << 40))?;
        }
        self.touch(connection)
    }

    fn touch(&self, connection: &Connection) -> rusqlite::Result<()> {
        let sql = format!("SELECT count(*) FROM {}.sqlite_schema", quoted(&self.location.schema));
        connection.query_row(&sql, [], |_| Ok(()))
    }

    fn explain(&self, error: &rusqlite::Error) -> Error {
        let path = shown(&self.location.path);
        let (what, help) = match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => (
                "is not a SQLite database".into(),
                format!("a CSV, XLSX or JSON Lines file goes through `residuum import {path} --into log.db` first; an encrypted database must be decrypted"),
            ),
            Some(ErrorCode::DatabaseCorrupt) => (
                format!("is corrupt ({})", message(error)),
                "copy it again while no program writes to it, or run `PRAGMA integrity_check` on it in sqlite3".into(),
            ),
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => (
                "is locked by a program that is writing to it".into(),
                "try again when it has finished; a log in WAL mode can be read while it is written".into(),
            ),
            Some(ErrorCode::ReadOnly) => (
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

fn open(uri: &str) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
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
