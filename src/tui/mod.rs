//! The terminal UI.
//!
//! | module | job |
//! |---|---|
//! | `terminal`, `input` | Take over the terminal, and turn what happens on it into [`Event`]s. |
//! | `app` | Passes events to the workbench, or queues them while a slow `job` runs. |
//! | `commands` | The table of keys, from which the footer and the help are also made. |
//! | `workbench` | Owns the audit and the state of every view, and carries out commands. |
//! | `views`, `dialogs` | Draw that state, with the helpers in `paint`. |
//!
//! For example, the auditor presses `y`. `input` sends the key to `app`, and the workbench looks
//! it up as `Command::Yes`. Saving can be slow, so the workbench only sets up a task. `app` moves
//! the whole workbench to a job's thread, runs the task there and takes the workbench back. The
//! task has updated the views, so the next frame shows the next question. One thread owns the
//! workbench at a time, which is why it needs no lock.

mod app;
mod burst;
mod commands;
mod dialogs;
mod event;
mod input;
mod job;
pub(crate) mod mapping_screen;
mod paint;
mod summary;
mod terminal;
#[cfg(test)]
mod tests;
mod views;
mod workbench;

use std::sync::mpsc;

use app::App;
use event::Event;
use terminal::Screen;

use crate::{Inputs, Result};

/// Runs the audit on the terminal until the auditor quits, and returns the summary to print.
pub(crate) fn run(inputs: Inputs, auditor: String) -> Result<String> {
    let mut screen = Screen::enter()?;
    let (sender, events) = mpsc::channel();
    input::spawn(sender.clone());
    let mut app = App::start(inputs, auditor, sender)?;
    let mut changed = true;
    while !app.is_done() && screen.should_continue() {
        if changed && screen.draw(|frame| app.draw(frame)).is_err() {
            break;
        }
        let event = events.recv_timeout(app.tick_interval()).unwrap_or(Event::Tick);
        changed = app.handle(event)?;
        // Handle all waiting events before drawing, so that the screen keeps up with a held key.
        for event in events.try_iter() {
            changed |= app.handle(event)?;
        }
    }
    Ok(app.finish())
}
