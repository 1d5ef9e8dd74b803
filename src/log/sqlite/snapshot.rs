//! Several connections that see the same state of the log, and noticing when it has moved on.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rusqlite::Connection;

use super::connection::{Databases, Location};
use crate::{Error, Result};

/// How often to try to start all transactions between two commits. After that one connection reads.
const ATTEMPTS: usize = 8;

/// How often to read files that change meanwhile, before giving up.
const MOST_READS: usize = 6;
/// After this many reads, a writer that keeps coming and going is made to leave its WAL files.
const UNPINNED_READS: usize = 3;

/// Connections inside read transactions on one state of the log.
pub(crate) struct Snapshot {
    /// At least one.
    pub connections: Vec<Connection>,
    pub watch: ChangeWatch,
}

/// Notices commits to the log's databases. `Send`.
#[derive(Clone)]
pub(crate) struct ChangeWatch(Arc<Observer>);

/// A connection outside any transaction, with what it saw just before the snapshot began.
struct Observer {
    databases: Arc<Databases>,
    connection: Mutex<Connection>,
    versions: Vec<i64>,
}

impl Snapshot {
    /// Runs `read` on a snapshot with up to `readers` connections.
    pub fn with<T>(
        locations: &[Location],
        readers: usize,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut databases = Arc::new(Databases::find(locations, false)?);
        let mut reads = 0;
        loop {
            // The snapshot stays open until the files have been checked, so its locks still hold.
            let mut snapshot = Self::begin(&databases, readers);
            let result = snapshot.as_mut().map_err(|error| error.clone()).and_then(&mut read);
            if !databases.were_written_to() || result.as_ref().is_err_and(Error::is_cancelled) {
                return result;
            }
            // The files changed during the read, so neither a result nor an error can be trusted.
            reads += 1;
            if reads == MOST_READS {
                return Err(databases.keeps_changing());
            }
            drop(snapshot);
            std::thread::sleep(Duration::from_millis(10 << reads));
            databases = Arc::new(Databases::find(locations, reads >= UNPINNED_READS)?);
        }
    }

    pub fn databases(&self) -> &Databases {
        &self.watch.0.databases
    }

    pub fn parts(&mut self) -> (&mut [Connection], &Databases) {
        (&mut self.connections, &self.watch.0.databases)
    }

    fn begin(databases: &Arc<Databases>, readers: usize) -> Result<Self> {
        let observer = databases.connect()?;
        let mut connections =
            (0..readers).map(|_| databases.connect()).collect::<Result<Vec<_>>>()?;
        let observe = || databases.versions(&observer).map_err(|error| databases.explain(&error));
        let mut attempts = 0;
        let versions = loop {
            let before = observe()?;
            connections.iter().try_for_each(|connection| databases.begin(connection))?;
            // No commit between the first BEGIN and the last: they all see the same.
            if connections.len() == 1 || observe()? == before {
                break before;
            }
            for connection in &connections {
                connection.execute_batch("ROLLBACK").map_err(|error| databases.explain(&error))?;
            }
            attempts += 1;
            if attempts == ATTEMPTS {
                connections.truncate(1);
            }
        };
        observer.busy_timeout(Duration::ZERO).map_err(|error| databases.explain(&error))?;
        databases.restamp_locked();
        let observer = Observer {
            databases: Arc::clone(databases),
            connection: Mutex::new(observer),
            versions,
        };
        Ok(Self { connections, watch: ChangeWatch(Arc::new(observer)) })
    }
}

impl ChangeWatch {
    pub(super) fn databases(&self) -> &Databases {
        &self.0.databases
    }

    /// Whether anything was committed since the log was read. Cheap, and never waits for a lock.
    pub fn has_changed(&mut self) -> bool {
        let Observer { databases, connection, versions } = &*self.0;
        let connection = connection.lock().unwrap_or_else(PoisonError::into_inner);
        databases.were_written_to()
            || databases.were_replaced()
            || databases.versions(&connection).is_ok_and(|now| now != *versions)
    }
}
