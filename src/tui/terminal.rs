//! Taking over the terminal, and giving it back however the program ends.
//!
//! Nothing here asks the terminal a question, since a bare pseudo-terminal never replies.

use std::io::{self, BufWriter, IsTerminal, Stdout};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::backend::CrosstermBackend;
use ratatui::{Frame, Terminal};

use super::paint::theme;
use crate::{Error, Result};

/// Whether the terminal is in our modes. The panic hook has no other way to know.
static ENTERED: AtomicBool = AtomicBool::new(false);

/// Holds a whole frame, so that it reaches the terminal in one write.
const FRAME_BYTES: usize = 1 << 16;

pub(super) struct Screen {
    /// `None` only while being dropped.
    terminal: Option<Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    colour: bool,
    signalled: Arc<AtomicBool>,
}

impl Screen {
    pub fn enter() -> Result<Self> {
        Self::try_enter().map_err(|error| {
            restore();
            Error::new(format!("cannot use the terminal: {error}"))
                .help("`residuum check`, `questions`, `answer` and `report` work without one")
        })
    }

    fn try_enter() -> io::Result<Self> {
        let signalled = Arc::new(AtomicBool::new(false));
        crate::signals::defer_to(&signalled);

        let report_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report_panic(panic);
        }));

        terminal::enable_raw_mode()?;
        ENTERED.store(true, SeqCst);
        execute!(io::stdout(), EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))?;
        // An old Windows console refuses this. Pasted text is then recognised by its speed.
        let _ = execute!(io::stdout(), EnableBracketedPaste);
        let backend = CrosstermBackend::new(BufWriter::with_capacity(FRAME_BYTES, io::stdout()));
        let colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        Ok(Self { terminal: Some(Terminal::new(backend)?), colour, signalled })
    }

    /// False after a signal to stop, a panic on any thread, or the loss of the terminal.
    pub fn should_continue(&self) -> bool {
        !self.signalled.load(SeqCst) && ENTERED.load(SeqCst) && is_connected()
    }

    pub fn draw(&mut self, paint: impl FnOnce(&mut Frame<'_>)) -> io::Result<()> {
        let Some(terminal) = &mut self.terminal else { return Ok(()) };
        terminal.draw(|frame| {
            paint(frame);
            if !self.colour {
                theme::remove_colour(frame.buffer_mut());
            }
        })?;
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        if let Some(mut terminal) = self.terminal.take()
            && terminal.show_cursor().is_err()
        {
            // `Terminal::drop` would print the failure to the lost terminal, which panics.
            std::mem::forget(terminal);
        }
        restore();
    }
}

/// A terminal that has hung up stops being one, whether or not a signal said so.
fn is_connected() -> bool {
    io::stdout().is_terminal()
}

/// Tries every step even if one fails. Errors are ignored, as there is nowhere to report them.
fn restore() {
    if ENTERED.swap(false, SeqCst) {
        let _ = execute!(io::stdout(), DisableBracketedPaste);
        let _ = execute!(io::stdout(), LeaveAlternateScreen, cursor::Show);
        let _ = terminal::disable_raw_mode();
    }
}

#[cfg(all(test, unix))]
#[path = "../../tests/terminal/pty.rs"]
mod pty;

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    /// The test runs itself again in a pseudo-terminal, where it is the program that panics.
    #[test]
    fn a_panic_is_reported_on_the_restored_terminal() {
        const INSIDE: &str = "RESIDUUM_TEST_PANIC";
        if std::env::var_os(INSIDE).is_some() {
            let _screen = Screen::enter().unwrap();
            panic!("on purpose");
        }
        let args = ["a_panic_is_reported_on_the_restored_terminal", "--nocapture"];
        let mut command =
            pty::command(std::env::current_exe().unwrap(), &args, &std::env::temp_dir());
        command.env(INSIDE, "1");
        let mut pty = pty::Pty::spawn(command, 120, 200);
        assert!(!pty.wait_for_exit().success());
        assert!(String::from_utf8_lossy(&pty.transcript).contains("\x1b[?1049h"));
        assert!(!pty.screen().alternate_screen() && pty.settings().contains("ICANON"));
        assert!(pty.text().contains("on purpose"), "{}", pty.text());
    }
}
