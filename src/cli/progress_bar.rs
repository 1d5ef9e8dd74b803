//! Progress on standard error, where that is a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::Progress;
use crate::text::visible;

/// A job that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(300);
const FRAME: Duration = Duration::from_millis(80);

/// Runs `job`, drawing its progress meanwhile. The bar is erased before this returns.
pub(super) fn with_progress<T>(job: impl FnOnce(&Progress) -> T) -> T {
    let progress = &Progress::default();
    if !io::stderr().is_terminal() {
        return job(progress);
    }
    thread::scope(|scope| {
        // Dropping the sender, also by unwinding, stops the drawing.
        let (_running, ended) = mpsc::channel();
        scope.spawn(move || draw(progress, &ended));
        job(progress)
    })
}

fn draw(progress: &Progress, ended: &Receiver<()>) {
    let still_runs = |wait| ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !still_runs(DELAY) {
        return;
    }
    let bar = ProgressBar::no_length();
    while still_runs(FRAME) {
        let stage = progress.stage();
        let template = match stage.total {
            Some(_) => "{bar:24} {percent:>3}% {elapsed:>4}  {msg}",
            None => "{spinner} {elapsed:>4}  {msg}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        bar.update(|state| {
            state.set_len(stage.total.unwrap_or(0));
            state.set_pos(stage.done);
        });
        bar.set_message(visible(&stage.name).into_owned());
    }
    bar.finish_and_clear();
}
