//! The terminal UI.
//!
//! `terminal` and `input` turn the outside world into [`Event`]s, `app` hands them to the
//! `workbench` or keeps them while a slow job runs, and `views` and `dialogs` draw with `paint`.

mod app;
mod burst;
mod commands;
mod dialogs;
mod event;
mod input;
mod job;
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
    while !app.is_done() && screen.is_wanted() {
        if changed && screen.draw(|frame| app.draw(frame)).is_err() {
            break;
        }
        let event = events.recv_timeout(app.patience()).unwrap_or(Event::Tick);
        changed = app.handle(event)?;
        // Keys that came during a frame share the next one, so a held key never runs ahead.
        for event in events.try_iter() {
            changed |= app.handle(event)?;
        }
    }
    Ok(app.finish())
}
