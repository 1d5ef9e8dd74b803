//! Runs a program in a pseudo-terminal and reads its screen, as a person at a terminal would.
//!
//! An example or a benchmark takes it in with `#[path = "../tests/terminal/pty.rs"] mod pty;`.
// Each program uses a different part.
#![allow(dead_code, clippy::unwrap_used, clippy::expect_used, clippy::panic)]

use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, ExitStatus, MasterPty, PtySize};

/// Only a failure waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Pty {
    master: Box<dyn MasterPty + Send>,
    child: Box<dyn Child + Send + Sync>,
    input: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
    parser: vt100::Parser,
    /// Every byte that the program has written.
    pub transcript: Vec<u8>,
}

/// A command to run in `folder`, with colour allowed whatever the caller's environment says.
pub fn command(program: impl AsRef<Path>, args: &[&str], folder: &Path) -> CommandBuilder {
    let mut command = CommandBuilder::new(program.as_ref());
    command.args(args);
    command.cwd(folder);
    command.env("TERM", "xterm-256color");
    command.env_remove("NO_COLOR");
    command
}

/// Starts the command in a new terminal, whose only open end on our side is the one returned.
pub fn start(
    command: CommandBuilder,
    cols: u16,
    rows: u16,
) -> (Box<dyn MasterPty + Send>, Box<dyn Child + Send + Sync>) {
    let pair = portable_pty::native_pty_system()
        .openpty(PtySize { rows, cols, ..PtySize::default() })
        .unwrap();
    let child = pair.slave.spawn_command(command).unwrap();
    (pair.master, child)
}

fn at_least_one(cells: u16) -> NonZeroU16 {
    NonZeroU16::new(cells).unwrap_or(NonZeroU16::MIN)
}

impl Pty {
    pub fn spawn(command: CommandBuilder, cols: u16, rows: u16) -> Self {
        let (master, child) = start(command, cols, rows);
        let mut reader = master.try_clone_reader().unwrap();
        let (sender, output) = mpsc::channel();
        thread::spawn(move || {
            let mut bytes = [0; 1 << 14];
            while let Ok(count @ 1..) = reader.read(&mut bytes) {
                let _ = sender.send(bytes[..count].to_vec());
            }
        });
        let parser = vt100::Parser::new(at_least_one(rows), at_least_one(cols), 0);
        Self {
            input: master.take_writer().unwrap(),
            master,
            child,
            output,
            parser,
            transcript: Vec::new(),
        }
    }

    /// Sends the text in one write.
    pub fn send(&mut self, text: &str) -> &mut Self {
        self.input.write_all(text.as_bytes()).unwrap();
        self.input.flush().unwrap();
        self
    }

    pub fn resize(&mut self, cols: u16, rows: u16) -> &mut Self {
        self.parser.screen_mut().set_size(at_least_one(rows), at_least_one(cols));
        self.master.resize(PtySize { rows, cols, ..PtySize::default() }).unwrap();
        self
    }

    pub fn screen(&self) -> &vt100::Screen {
        self.parser.screen()
    }

    pub fn text(&self) -> String {
        self.screen().contents()
    }

    pub fn process_id(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    /// The terminal's line settings, for comparing.
    #[cfg(unix)]
    pub fn settings(&self) -> String {
        format!("{:?}", self.master.get_termios().unwrap().local_flags)
    }

    fn read(&mut self, patience: Duration) -> Result<(), RecvTimeoutError> {
        let bytes = self.output.recv_timeout(patience)?;
        self.parser.process(&bytes);
        self.transcript.extend(bytes);
        Ok(())
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, holds: impl Fn(&str) -> bool) -> &mut Self {
        let deadline = Instant::now() + PATIENCE;
        while !holds(&self.text()) {
            if let Err(error) = self.read(deadline.saturating_duration_since(Instant::now())) {
                panic!("{error} while waiting for {what:?} on:\n{}", self.text());
            }
        }
        self
    }

    #[track_caller]
    pub fn wait_for(&mut self, part: &str) -> &mut Self {
        self.wait_until(part, |text| text.contains(part))
    }

    /// Reads until the program has written nothing for `quiet`.
    pub fn settle(&mut self, quiet: Duration) -> &mut Self {
        while self.read(quiet).is_ok() {}
        self
    }

    #[track_caller]
    pub fn wait_for_exit(&mut self) -> ExitStatus {
        let status = exit_of(&mut *self.child);
        // The output ends with the program, so this waits only for what is on its way.
        self.settle(PATIENCE);
        status
    }
}

#[track_caller]
pub fn exit_of(child: &mut dyn Child) -> ExitStatus {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait().unwrap() {
            return status;
        }
        thread::sleep(Duration::from_millis(10));
    }
    let _ = child.kill();
    panic!("the program did not exit");
}

impl Drop for Pty {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}
