//! Text for people: safe to show, and on a terminal wrapped and lightly styled.

use std::io::{self, IsTerminal, Write};

use clap::builder::styling::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use crate::Verdict;
use crate::text::visible;

pub(super) const PLAIN: Style = Style::new();
pub(super) const BOLD: Style = Style::new().bold();

/// Longer lines are hard to read.
const WIDEST: u16 = 110;
const NARROWEST: u16 = 40;

pub(super) struct Prose<W> {
    out: W,
    /// `None` if the output is not a terminal. Text is then not wrapped, so that `grep` works.
    width: Option<usize>,
    styled: bool,
}

impl<W: Write> Prose<W> {
    /// `out` must write to standard output, since that is where the width and colours come from.
    pub fn new(out: W) -> Self {
        let terminal = io::stdout().is_terminal();
        let columns = terminal.then(crossterm::terminal::size).and_then(Result::ok);
        let plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|value| value == "dumb");
        let width = columns.map(|(columns, _)| columns.clamp(NARROWEST, WIDEST).into());
        Self { out, width, styled: terminal && !plain }
    }

    pub fn gap(&mut self) -> io::Result<()> {
        writeln!(self.out)
    }

    /// A line that is never wrapped: a table's row, or something to copy.
    pub fn line(&mut self, style: Style, text: &str) -> io::Result<()> {
        let style = if self.styled { style } else { PLAIN };
        writeln!(self.out, "{style}{}{style:#}", visible(text))
    }

    pub fn paragraph(&mut self, indent: usize, style: Style, text: &str) -> io::Result<()> {
        let text = visible(text);
        for line in wrap(&text, self.width.map_or(usize::MAX, |width| width - indent)) {
            self.line(style, &format!("{:indent$}{line}", ""))?;
        }
        Ok(())
    }
}

pub(super) fn verdict_style(verdict: Verdict) -> Style {
    let colour = match verdict {
        Verdict::Violated => AnsiColor::Red,
        Verdict::Open => AnsiColor::Yellow,
        Verdict::Pending => AnsiColor::Cyan,
        Verdict::Satisfied => AnsiColor::Green,
    };
    colour.on_default().bold()
}

/// Breaks at spaces. A word wider than `width` keeps a line of its own.
fn wrap(text: &str, width: usize) -> Vec<&str> {
    let mut lines = Vec::new();
    let mut start = 0;
    let mut end = 0;
    let mut used = 0;
    for word in text.split_inclusive(' ') {
        if used > 0 && used + word.trim_end().width() > width {
            lines.push(text[start..end].trim_end());
            start = end;
            used = 0;
        }
        end += word.len();
        used += word.width();
    }
    lines.push(&text[start..]);
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wraps_by_cell_width() {
        assert_eq!(
            wrap("患者 was seen extraordinarily late", 8),
            ["患者 was", "seen", "extraordinarily", "late"]
        );
        assert_eq!(wrap("", 8), [""]);
    }
}
