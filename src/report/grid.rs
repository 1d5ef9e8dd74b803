//! Rows of cells, and their CSV form.

use std::io::{self, Write};

use crate::text::visible;
use crate::{Clock, Time, Value};

#[derive(Debug, Clone, Copy)]
pub(super) enum Cell<'a> {
    Blank,
    /// Anything that a log or a person wrote.
    Text(&'a str),
    /// Text that must come back unchanged, and that its maker has made safe.
    Exact(&'a str),
    Count(u64),
    Time(Time),
    Value(&'a Value),
}

impl<'a> Cell<'a> {
    pub fn optional(text: &'a Option<String>) -> Self {
        text.as_deref().map_or(Self::Blank, Self::Text)
    }
}

/// Where a table goes: a header, then rows of the same length.
pub(super) trait Grid {
    fn header(&mut self, names: &[&str]) -> io::Result<()>;
    fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()>;
}

pub(super) struct Csv<W: Write> {
    out: csv::Writer<W>,
    clock: Clock,
}

impl<W: Write> Csv<W> {
    /// Writes the table that `fill` makes.
    pub fn write(
        out: W,
        clock: Clock,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut grid = Self { out: csv::Writer::from_writer(out), clock };
        fill(&mut grid)?;
        grid.out.flush()
    }

    fn cell(&mut self, cell: Cell<'_>) -> csv::Result<()> {
        match cell {
            Cell::Blank => self.out.write_field(""),
            Cell::Text(text) => self.text(text),
            Cell::Exact(text) => self.out.write_field(text),
            Cell::Count(count) => self.out.write_field(count.to_string()),
            Cell::Time(time) => self.out.write_field(self.clock.print(time)),
            Cell::Value(Value::Text(text)) => self.text(text),
            Cell::Value(term @ Value::Compound { .. }) => self.text(&term.plain()),
            Cell::Value(number) => self.out.write_field(number.plain()),
        }
    }

    fn text(&mut self, text: &str) -> csv::Result<()> {
        // Without an early exit the bytes are tested many at a time.
        let is_plain = text.bytes().fold(true, |plain, byte| plain & matches!(byte, b' '..=b'~'));
        let text = if is_plain { text.into() } else { visible(text) };
        if is_formula(&text) {
            self.out.write_field(format!("'{text}"))
        } else {
            self.out.write_field(text.as_bytes())
        }
    }
}

impl<W: Write> Grid for Csv<W> {
    fn header(&mut self, names: &[&str]) -> io::Result<()> {
        self.row(&names.iter().copied().map(Cell::Text).collect::<Vec<_>>())
    }

    fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        let written = cells.iter().try_for_each(|&cell| self.cell(cell));
        written.and_then(|()| self.out.write_record(None::<&[u8]>)).map_err(|error| {
            // The library's own conversion would hide a closed pipe.
            match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            }
        })
    }
}

/// Whether a spreadsheet would compute `text` rather than show it.
fn is_formula(text: &str) -> bool {
    let is_negative_number = text.strip_prefix('-').is_some_and(|rest| {
        rest.starts_with(|c: char| c.is_ascii_digit()) && rest.parse::<f64>().is_ok()
    });
    text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        && !is_negative_number
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(cell: Cell<'_>, expected: &str) {
        let mut out = Vec::new();
        Csv::write(&mut out, Clock::Ticks, |grid| grid.row(&[cell, Cell::Blank])).unwrap();
        assert_eq!(String::from_utf8(out).unwrap(), format!("{expected},\n"));
    }

    #[test]
    fn text_never_becomes_a_formula() {
        for text in ["=1+1", "+31", "-2+3", "-", "-inf", "@SUM(A1)", "  =A1"] {
            check(Cell::Text(text), &format!("'{text}"));
        }
        check(Cell::Text("\t=1\n\x1b"), r"\t=1\n\x1b");
        check(Cell::Text("a,\"b\""), r#""a,""b""""#);
    }

    #[test]
    fn negative_numbers_stay_numbers() {
        check(Cell::Time(Time(-7)), "-7");
        check(Cell::Value(&Value::Int(-3)), "-3");
        check(Cell::Text("-3.5"), "-3.5");
    }
}
