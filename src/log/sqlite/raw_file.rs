//! A database's file as SQLite holds it open, for what SQL cannot ask for.
//!
//! Opening the file a second time would not do: on Unix, closing any descriptor of a file drops
//! every lock that the process holds on it.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::marker::PhantomData;

use rusqlite::{Connection, ffi};

pub(super) struct RawFile<'a> {
    file: *mut ffi::sqlite3_file,
    methods: &'a ffi::sqlite3_io_methods,
    connection: PhantomData<&'a Connection>,
}

impl<'a> RawFile<'a> {
    /// `None` for a database that is not in a file.
    pub fn of(connection: &'a Connection, schema: &str) -> Option<Self> {
        let schema = CString::new(schema).ok()?;
        let mut file: *mut ffi::sqlite3_file = std::ptr::null_mut();
        // SAFETY: this opcode writes one pointer to `file`. What it points to lives until the
        // database is closed or detached, and these connections never detach one.
        let methods = unsafe {
            let opcode = ffi::SQLITE_FCNTL_FILE_POINTER;
            ffi::sqlite3_file_control(
                connection.handle(),
                schema.as_ptr(),
                opcode,
                (&raw mut file).cast(),
            );
            file.as_ref()?.pMethods.as_ref()?
        };
        Some(Self { file, methods, connection: PhantomData })
    }

    /// Fills `bytes` from this offset. `None` if the file ends sooner or cannot be read.
    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Option<()> {
        let length = bytes.len().try_into().ok()?;
        let offset = offset.try_into().ok()?;
        // SAFETY: `file` is open, and `bytes` has room for `length`.
        let status =
            unsafe { self.methods.xRead?(self.file, bytes.as_mut_ptr().cast(), length, offset) };
        (status == ffi::SQLITE_OK).then_some(())
    }

    /// Takes a reader's lock without reading anything, so that no `-wal` file is opened or made.
    /// The lock lasts until the connection is closed. False if a writer holds the file.
    pub fn lock_shared(&self) -> bool {
        // SAFETY: `file` is open, and a `Connection` is used by one thread at a time.
        let status =
            self.methods.xLock.map(|lock| unsafe { lock(self.file, ffi::SQLITE_LOCK_SHARED) });
        status != Some(ffi::SQLITE_BUSY)
    }
}
