//! Everything that can happen to the screen.

use crossterm::event::KeyEvent;

#[derive(Debug)]
pub(super) enum Event {
    Input(Input),
    Resized,
    /// Nothing has happened for a moment.
    Tick,
    /// The source rows that were asked for are ready to be collected.
    EvidenceFetched,
    JobFinished,
    TerminalGone,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Input {
    /// Keys that arrived together. More than one is a script, or text that the terminal pasted
    /// without saying so.
    Keys(Vec<KeyEvent>),
    Paste(String),
}
