//! Several connections that see the same state of the log, and noticing when it has moved on.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rusqlite::Connection;

use super::connection::{Databases, Location};
use crate::Result;

/// How often to try to start all transactions between two commits. After that one connection reads.
const ATTEMPTS: usize = 8;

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
    databases: Databases,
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
        let unlocked = Databases::find(locations, false)?;
        let mut attempt = |databases| {
            let mut snapshot = Self::begin(databases, readers)?;
            let result = read(&mut snapshot);
            Ok((result, snapshot.databases().were_written_to()))
        };
        let was_at_rest = unlocked.has_files_at_rest();
        match attempt(unlocked) {
            Ok((result, false)) => result,
            Err(error) if !was_at_rest => Err(error),
            // A writer came while there were no locks, so neither a result nor an error can be trusted.
            _ => attempt(Databases::find(locations, true)?)?.0,
        }
    }

    pub fn databases(&self) -> &Databases {
        &self.watch.0.databases
    }

    pub fn parts(&mut self) -> (&mut [Connection], &Databases) {
        (&mut self.connections, &self.watch.0.databases)
    }

    fn begin(databases: Databases, readers: usize) -> Result<Self> {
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
        let observer = Observer { databases, connection: Mutex::new(observer), versions };
        Ok(Self { connections, watch: ChangeWatch(Arc::new(observer)) })
    }
}

impl ChangeWatch {
    /// Whether anything was committed since the log was read. Cheap, and never waits for a lock.
    pub fn has_changed(&mut self) -> bool {
        let Observer { databases, connection, versions } = &*self.0;
        let connection = connection.lock().unwrap_or_else(PoisonError::into_inner);
        databases.were_written_to()
            || databases.were_replaced()
            || databases.versions(&connection).is_ok_and(|now| now != *versions)
    }
}
