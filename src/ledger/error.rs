//! What can go wrong with a ledger file, and how to say it.

use std::io;
use std::path::Path;

use rusqlite::ErrorCode;

use super::file::VERSION;
use crate::Error;
use crate::text::{shown, visible};

#[derive(Debug)]
pub(super) enum LedgerError {
    NotALedger,
    Newer(i32),
    Deleted,
    Replaced,
    NoFolder,
    Io(io::Error),
    Sqlite(rusqlite::Error),
}

impl From<io::Error> for LedgerError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<rusqlite::Error> for LedgerError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => Self::NotALedger,
            _ => Self::Sqlite(error),
        }
    }
}

const ELSEWHERE: &str = "name another file with --ledger";

impl LedgerError {
    pub fn is_busy(&self) -> bool {
        matches!(self, Self::Sqlite(e) if e.sqlite_error_code() == Some(ErrorCode::DatabaseBusy))
    }

    /// Whether a writer died in mid-commit, and only a connection that may write can roll back.
    pub fn needs_rollback(&self) -> bool {
        let code = Some(rusqlite::ffi::SQLITE_READONLY_ROLLBACK);
        matches!(self, Self::Sqlite(e) if e.sqlite_error().map(|e| e.extended_code.get()) == code)
    }

    pub fn in_reading(self, path: &Path) -> Error {
        let (cause, fix) = self.describe();
        Error::new(format!("cannot read the ledger {}: {cause}", shown(path))).help(fix)
    }

    pub fn in_writing(self, path: &Path) -> Error {
        let (cause, fix) = self.describe();
        let path = shown(path);
        Error::new(format!("cannot write to the ledger {path}: {cause}; nothing was recorded"))
            .help(fix)
    }

    /// The cause and the fix.
    fn describe(self) -> (String, String) {
        let restore = "put the file back, or start again to go on with what is there now";
        let (cause, fix) = match self {
            Self::NotALedger => (
                "it is not a Residuum ledger, and was left as it is".into(),
                "answers need a file of their own; name a ledger or a new file with --ledger",
            ),
            Self::Newer(version) => (
                format!("its format version {version} is newer than this program's {VERSION}"),
                "it was left as it is; upgrade Residuum to use it",
            ),
            Self::Deleted => ("it was deleted, moved or emptied during this audit".into(), restore),
            Self::Replaced => ("it was replaced, or lost steps, during this audit".into(), restore),
            Self::NoFolder => {
                ("its folder does not exist".into(), "make the folder, or correct --ledger")
            }
            Self::Io(error) => (error.to_string(), ELSEWHERE),
            Self::Sqlite(error) => describe_sqlite(&error),
        };
        (cause, fix.to_owned())
    }
}

fn describe_sqlite(error: &rusqlite::Error) -> (String, &'static str) {
    let detail = visible(&error.to_string()).into_owned();
    let (cause, fix) = match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            ("another program keeps it locked", "let that program finish, then try again")
        }
        Some(ErrorCode::DiskFull) => ("the disk is full", "free some space, then try again"),
        Some(ErrorCode::SystemIoFailure) => (
            "the disk is full or failing, or a quota or file size limit was reached",
            "free some space, then try again",
        ),
        Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen | ErrorCode::PermissionDenied) => (
            "permission was denied, or the file or its folder is read-only",
            "allow writing to both, or keep the answers elsewhere with --ledger FILE",
        ),
        Some(ErrorCode::TooBig) => ("one entry would exceed 1 GB", "record less at a time"),
        _ => return (format!("it is damaged ({detail})"), "restore it from a backup"),
    };
    (cause.to_owned(), fix)
}
