//! Progress of a long job, shared between the threads that work and the one that draws.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result};

/// A handle on a running job. Clones share one state.
#[derive(Debug, Clone, Default)]
pub struct Progress(Arc<State>);

#[derive(Debug, Default)]
struct State {
    stage: Mutex<String>,
    done: AtomicU64,
    total: AtomicU64,
    cancelled: Arc<AtomicBool>,
}

/// Where a job stands.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Stage {
    /// Such as "Reading access".
    pub name: String,
    /// The units of work, usually rows, that are finished.
    pub done: u64,
    /// `None` where the amount of work is not known ahead.
    pub total: Option<u64>,
}

impl Progress {
    /// Asks the job to stop; it then fails with a cancelled [`Error`].
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// From now on Ctrl-C or a request to terminate cancels the job. A second one ends the process.
    pub(crate) fn cancel_on_interrupt(&self) {
        crate::signals::defer_to(&self.0.cancelled);
    }

    /// Where the job stands now.
    pub fn stage(&self) -> Stage {
        Stage {
            name: self.0.stage.lock().unwrap_or_else(PoisonError::into_inner).clone(),
            done: self.0.done.load(Relaxed),
            total: Some(self.0.total.load(Relaxed)).filter(|&total| total > 0),
        }
    }

    pub(crate) fn begin(&self, name: impl Into<String>, total: Option<u64>) {
        *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner) = name.into();
        self.0.done.store(0, Relaxed);
        self.0.total.store(total.unwrap_or(0), Relaxed);
    }

    /// Counts finished work, and is the point at which a cancelled job stops.
    pub(crate) fn advance(&self, amount: u64) -> Result<()> {
        self.0.done.fetch_add(amount, Relaxed);
        if self.0.cancelled.load(Relaxed) { Err(Error::cancelled()) } else { Ok(()) }
    }
}
