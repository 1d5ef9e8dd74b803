//! Transactions on the ledger file, each on a connection of its own.
//!
//! The file uses a rollback journal. A write-ahead log would sync less often, but its readers create
//! files, it fails on a network share, and after a crash it holds answers that the file does not.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rusqlite::{Connection, OpenFlags};

use super::error::LedgerError;
use crate::private_files::TempFolder;

/// "Rsdm"
const APPLICATION_ID: i32 = 0x5273_646d;
/// The statements that lead from each format version to the next, starting with an empty file.
const MIGRATIONS: [&str; 2] = [include_str!("schema-1.sql"), include_str!("schema-2.sql")];
pub(super) const VERSION: i32 = MIGRATIONS.len() as i32;

pub(super) struct LedgerFile {
    path: PathBuf,
    /// A new file is no more readable than this one.
    pub source: Option<PathBuf>,
}

/// Closing any descriptor of a file drops all of the process's locks on it, so no thread may look
/// at a ledger's bytes while another is in a transaction.
fn lock_process() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

impl LedgerFile {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), source: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Calls `read` on one snapshot, unless there is no ledger yet. Creates and changes nothing.
    pub fn read<T>(
        &self,
        timeout: Duration,
        mut read: impl FnMut(&Connection) -> Result<T, LedgerError>,
    ) -> Result<Option<T>, LedgerError> {
        let _guard = lock_process();
        let mut snapshot = |path: &Path, flags| {
            let connection = connect(path, flags, timeout)?;
            connection.execute_batch("BEGIN")?;
            (version(&connection)? > 0).then(|| read(&connection)).transpose()
        };
        let start = Instant::now();
        while self.inspect()? {
            let error = match snapshot(&self.path, OpenFlags::SQLITE_OPEN_READ_ONLY) {
                Err(error) if error.needs_rollback() => error,
                result => return result,
            };
            let scratch = TempFolder::new()?;
            let copy = scratch.path().join("ledger");
            if self.copy_with_journal(&copy)? {
                return snapshot(&copy, OpenFlags::SQLITE_OPEN_READ_WRITE);
            }
            if start.elapsed() > timeout + Duration::from_secs(1) {
                return Err(error);
            }
        }
        Ok(None)
    }

    /// Calls `write` with other writers locked out, and returns once its work is on the disk.
    pub fn write<T>(
        &self,
        timeout: Duration,
        may_create: bool,
        write: impl FnOnce(&Connection) -> Result<T, LedgerError>,
    ) -> Result<T, LedgerError> {
        let _guard = lock_process();
        let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE;
        if !self.inspect()? {
            if !may_create {
                return Err(LedgerError::Deleted);
            }
            if !std::path::absolute(&self.path)?.parent().is_some_and(Path::is_dir) {
                return Err(LedgerError::NoFolder);
            }
            // If this fails, another writer was quicker, or SQLite fails too and says why.
            let _ = crate::private_files::Readers::of(&self.source).create_new(&self.path);
            flags |= OpenFlags::SQLITE_OPEN_CREATE;
        }
        let connection = connect(&self.path, flags, timeout)?;
        // EXTRA also syncs the removal of the journal, which is the moment of commit.
        connection.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON")?;
        connection.execute_batch("BEGIN IMMEDIATE")?;
        // An older format is brought up to date in the same transaction as the write.
        let found = version(&connection)?;
        if found < VERSION {
            connection.pragma_update(None, "application_id", APPLICATION_ID)?;
            connection.pragma_update(None, "user_version", VERSION)?;
            connection.execute_batch(&MIGRATIONS[found as usize..].concat())?;
        }
        // On an early return, closing the connection rolls back.
        let result = write(&connection)?;
        connection.execute_batch("COMMIT")?;
        Ok(result)
    }

    /// Whether the file exists. Refuses a foreign one by its header, because SQLite may recover a
    /// database, or make files beside it, merely by opening it.
    fn inspect(&self) -> Result<bool, LedgerError> {
        match fs::metadata(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
            Ok(metadata) if !metadata.is_file() => return Err(LedgerError::NotALedger),
            other => other?,
        };
        let mut header = Vec::new();
        File::open(&self.path)?.take(100).read_to_end(&mut header)?;
        // The header is blank until the first transaction commits.
        if header.iter().any(|&byte| byte != 0) {
            let field = |at: usize| Some(i32::from_be_bytes(*header.get(at..)?.first_chunk()?));
            check_format(field(68).unwrap_or(0), field(60).unwrap_or(0))?;
        }
        Ok(true)
    }

    /// Copies the file and the journal of its interrupted transaction, so that the copy can be
    /// rolled back. False if a writer cleared the journal meanwhile.
    fn copy_with_journal(&self, copy: &Path) -> io::Result<bool> {
        let original = fs::canonicalize(&self.path)?;
        let read_journal = || match fs::read(journal_of(&original)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            result => result.map(Some),
        };
        let Some(journal) = read_journal()? else { return Ok(false) };
        io::copy(&mut File::open(&original)?, &mut File::create(copy)?)?;
        fs::write(journal_of(copy), &journal)?;
        Ok(read_journal()? == Some(journal))
    }
}

fn connect(path: &Path, flags: OpenFlags, timeout: Duration) -> Result<Connection, LedgerError> {
    // Made absolute, `:memory:` and `file:x` are names like any other.
    let connection = Connection::open_with_flags(std::path::absolute(path)?, flags)?;
    connection.busy_timeout(timeout)?;
    Ok(connection)
}

/// The format version, or 0 for an empty file. Checks the format again, now that it cannot change.
pub(super) fn version(connection: &Connection) -> Result<i32, LedgerError> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
    if pragma("schema_version")? == 0 && pragma("application_id")? == 0 {
        return Ok(0);
    }
    let version = pragma("user_version")?;
    check_format(pragma("application_id")?, version).map(|()| version)
}

fn check_format(application_id: i32, version: i32) -> Result<(), LedgerError> {
    match (application_id, version) {
        (APPLICATION_ID, 1..=VERSION) => Ok(()),
        (APPLICATION_ID, newer) if newer > VERSION => Err(LedgerError::Newer(newer)),
        _ => Err(LedgerError::NotALedger),
    }
}

pub(super) fn journal_of(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push("-journal");
    name.into()
}
