//! Slow work on a thread of its own, with a box that shows its progress.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use ratatui::buffer::Buffer;

use super::commands::Command;
use super::event::Event;
use super::paint::{self, Page, span, theme};
use super::workbench::Workbench;
use crate::stack::STACK_BYTES;
use crate::{Error, Progress, Result};

/// What becomes of keys that are pressed while a job runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum KeyPolicy {
    /// Esc cancels, and other keys are dropped. For jobs that can change which question is shown,
    /// where a queued `y` would answer one that the auditor has not read.
    CancelOrDrop,
    /// Esc cancels, and other keys wait.
    CancelOrQueue,
    /// All keys wait.
    QueueAll,
}

/// A running job. Its thread owns the workbench, and returns it as the result.
pub(super) struct Job {
    title: String,
    pub key_policy: KeyPolicy,
    progress: Progress,
    cancelled: bool,
    started: Instant,
    outcome: Receiver<Result<Box<Workbench>>>,
}

impl Job {
    pub fn spawn(
        title: String,
        key_policy: KeyPolicy,
        events: Sender<Event>,
        work: impl FnOnce(&Progress) -> Result<Box<Workbench>> + Send + 'static,
    ) -> Result<Self> {
        let progress = Progress::default();
        let (sender, outcome) = mpsc::channel();
        let shared = progress.clone();
        let run = move || {
            // Nobody listens once the auditor has quit.
            let _ = sender.send(work(&shared));
            let _ = events.send(Event::JobFinished);
        };
        thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(run)
            .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        Ok(Self { title, key_policy, progress, cancelled: false, started: Instant::now(), outcome })
    }

    /// Whether it runs without showing that it does. Such a job has no title, and is short.
    pub fn is_quiet(&self) -> bool {
        self.title.is_empty()
    }

    pub fn cancel(&mut self) {
        self.cancelled = true;
        self.progress.cancel();
    }

    /// `None` if it is still running after `timeout`.
    pub fn wait(&self, timeout: Duration) -> Option<Result<Box<Workbench>>> {
        match self.outcome.recv_timeout(timeout) {
            Ok(outcome) => Some(outcome),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                Some(Err(Error::new(format!("{} stopped unexpectedly", self.title))
                    .help("every answer that the screen acknowledged is in the ledger")))
            }
        }
    }

    pub fn draw(&self, buffer: &mut Buffer) {
        let stage = self.progress.stage();
        let area = buffer.area;
        let mut page = Page::new(paint::dialog_width(area, 60), usize::MAX);
        let name = match stage.name.as_str() {
            _ if self.cancelled => "Stopping",
            "" => "Working",
            name => name,
        };
        let figure = match stage.total {
            Some(total) => {
                format!("{}%", u128::from(stage.done.min(total)) * 100 / u128::from(total))
            }
            None => format!("{} s", self.started.elapsed().as_secs()),
        };
        page.spread(vec![span(name, theme::PLAIN)], vec![span(figure, theme::MUTED)]);
        let width = page.width();
        let (before, filled) = match stage.total {
            Some(total) => (0, paint::share(stage.done, total, width)),
            None => {
                let step = self.started.elapsed().as_millis() as usize / 40;
                (step % (width - width / 5).max(1), width / 5)
            }
        };
        page.row(vec![
            span("░".repeat(before), theme::MUTED),
            span("█".repeat(filled), theme::ACCENT),
            span("░".repeat(width.saturating_sub(before + filled)), theme::MUTED),
        ]);
        let keys: &[Command] = if self.key_policy == KeyPolicy::QueueAll {
            &[]
        } else {
            &[Command::Cancel, Command::Quit]
        };
        paint::dialog(buffer, area, span(&self.title, theme::STRONG), page, keys);
    }
}
