//! Standard output and error. Unlike `println!`, nothing here panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};

use crate::text::visible;
use crate::{Error, Result};

pub(super) type Stdout = BufWriter<StdoutLock<'static>>;

/// Writes to standard output through a buffer. A closed pipe quietly ends the writing, and the
/// command still exits with its own code.
pub(super) fn print(write: impl FnOnce(&mut Stdout) -> io::Result<()>) -> Result<()> {
    print_while_read(write).map(|_| ())
}

/// Like [`print`], but returns false if the pipe has been closed.
pub(super) fn print_while_read(write: impl FnOnce(&mut Stdout) -> io::Result<()>) -> Result<bool> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Error::new(format!("cannot write the output: {error}"))),
    }
}

/// Writes a line to standard error.
pub(super) fn remark(line: impl Display) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{line}");
}

/// Writes an error to standard error. Control characters in the text that it quotes are escaped.
pub(super) fn complain(error: &Error) {
    error.to_string().split('\n').for_each(|line| remark(visible(line)));
}

/// Writes each warning to standard error.
pub(super) fn warn(warnings: impl IntoIterator<Item = impl AsRef<str>>) {
    for warning in warnings {
        remark(format_args!("warning: {}", visible(warning.as_ref())));
    }
}
