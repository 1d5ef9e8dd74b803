//! The thread that reads the terminal.

use std::io;
use std::sync::mpsc::Sender;
use std::thread;
use std::time::Duration;

use crossterm::event::{self, Event as Raw};

use super::event::{Event, Input};

/// No hand types two keys this close together.
const BURST_GAP: Duration = Duration::from_millis(2);

/// Keys are grouped here, by when they arrive, so that a slow frame cannot make typing look pasted.
pub(super) fn spawn(events: Sender<Event>) {
    thread::spawn(move || {
        // Resizes are heard only from the first poll on, and one may have come before it.
        let _ = event::poll(Duration::ZERO);
        let _ = events.send(Event::Resized);
        while let Ok(batch) = read_batch() {
            if batch.into_iter().any(|event| events.send(event).is_err()) {
                return;
            }
        }
        let _ = events.send(Event::TerminalGone);
    });
}

fn read_batch() -> io::Result<Vec<Event>> {
    let mut batch = Vec::new();
    loop {
        match (event::read()?, batch.last_mut()) {
            (Raw::Key(key), Some(Event::Input(Input::Keys(keys)))) => keys.push(key),
            (Raw::Key(key), _) => batch.push(Event::Input(Input::Keys(vec![key]))),
            (Raw::Paste(text), _) => batch.push(Event::Input(Input::Paste(text))),
            (Raw::Resize(..), _) => batch.push(Event::Resized),
            (Raw::FocusGained | Raw::FocusLost | Raw::Mouse(_), _) => {}
        }
        // Poll twice: if the thread is descheduled, the first can time out without checking.
        if !event::poll(BURST_GAP)? && !event::poll(BURST_GAP / 20)? {
            return Ok(batch);
        }
    }
}
