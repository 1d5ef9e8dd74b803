//! Rows of cells, and their CSV form.

use std::io::{self, Write};

use crate::text::visible;
use crate::{Clock, Time, Value};

#[derive(Debug, Clone, Copy)]
pub(crate) enum GridCell<'a> {
    Blank,
    /// Anything that a log or a person wrote.
    Text(&'a str),
    /// Text that is written unescaped, such as an id that must be read back. The caller makes sure
    /// that it is no formula and has no control characters.
    Exact(&'a str),
    Count(u64),
    Time(Time),
    Value(&'a Value),
}

impl<'a> GridCell<'a> {
    pub fn optional(text: &'a Option<String>) -> Self {
        text.as_deref().map_or(Self::Blank, Self::Text)
    }
}

/// Where a table goes: a header, then rows of the same length.
pub(crate) trait Grid {
    fn header(&mut self, names: &[&str]) -> io::Result<()>;
    fn row(&mut self, cells: &[GridCell<'_>]) -> io::Result<()>;
}

pub(super) struct Csv<W: Write> {
    out: csv::Writer<W>,
    clock: Clock,
    /// The row being built. The `csv` crate writes a whole record faster than single fields.
    record: csv::ByteRecord,
}

impl<W: Write> Csv<W> {
    /// Writes the table that `fill` makes.
    pub fn write(
        out: W,
        clock: Clock,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut grid =
            Self { out: csv::Writer::from_writer(out), clock, record: csv::ByteRecord::new() };
        fill(&mut grid)?;
        grid.out.flush()
    }

    fn cell(&mut self, cell: GridCell<'_>) {
        match cell {
            GridCell::Blank => self.field(""),
            GridCell::Text(text) => self.text(text),
            GridCell::Exact(text) => self.field(text),
            GridCell::Count(count) => self.field(&count.to_string()),
            GridCell::Time(time) => self.field(&self.clock.print(time)),
            GridCell::Value(Value::Text(text)) => self.text(text),
            GridCell::Value(term @ Value::Compound { .. }) => self.text(&term.plain()),
            GridCell::Value(number) => self.field(&number.plain()),
        }
    }

    fn text(&mut self, text: &str) {
        let text = visible(text);
        if is_formula(&text) { self.field(&format!("'{text}")) } else { self.field(&text) }
    }

    fn field(&mut self, text: &str) {
        self.record.push_field(text.as_bytes());
    }
}

impl<W: Write> Grid for Csv<W> {
    fn header(&mut self, names: &[&str]) -> io::Result<()> {
        self.row(&names.iter().copied().map(GridCell::Text).collect::<Vec<_>>())
    }

    fn row(&mut self, cells: &[GridCell<'_>]) -> io::Result<()> {
        self.record.clear();
        cells.iter().for_each(|&cell| self.cell(cell));
        self.out.write_byte_record(&self.record).map_err(|error| {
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
    if text.as_bytes().first().is_none_or(u8::is_ascii_alphanumeric) {
        return false;
    }
    let is_negative_number = text.strip_prefix('-').is_some_and(|rest| {
        rest.starts_with(|c: char| c.is_ascii_digit()) && rest.parse::<f64>().is_ok()
    });
    text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        && !is_negative_number
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(cell: GridCell<'_>, expected: &str) {
        let mut out = Vec::new();
        Csv::write(&mut out, Clock::Ticks, |grid| grid.row(&[cell, GridCell::Blank])).unwrap();
        assert_eq!(String::from_utf8(out).unwrap(), format!("{expected},\n"));
    }

    #[test]
    fn text_never_becomes_a_formula() {
        for text in ["=1+1", "+31", "-2+3", "-", "-inf", "@SUM(A1)", "  =A1"] {
            check(GridCell::Text(text), &format!("'{text}"));
        }
        check(GridCell::Text("\t=1\n\x1b"), r"\t=1\n\x1b");
        check(GridCell::Text("a,\"b\""), r#""a,""b""""#);
    }

    #[test]
    fn negative_numbers_stay_numbers() {
        check(GridCell::Time(Time(-7)), "-7");
        check(GridCell::Value(&Value::Int(-3)), "-3");
        check(GridCell::Text("-3.5"), "-3.5");
    }
}
