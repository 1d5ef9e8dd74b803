//! Splits CSV and TSV text into records of cells.
//!
//! The `csv` crate accepts any quoting: a quote that is never closed swallows the rest of the file,
//! and `"a"b` loses its quotes. Here the first is an error and the second stays as it is.

use std::io::BufRead;

use super::separator::Dialect;
use super::table::{Record, RecordSource};
use super::{MAX_RECORD_BYTES, ReadNotes};
use crate::decode::read_error;
use crate::{Error, Result};

/// Far more than a table may have columns, since a row may end in many empty cells.
const MOST_CELLS: usize = 1 << 20;

/// The lines of a text, one at a time.
pub(super) struct Lines<R> {
    input: R,
    /// The current line, with its line end.
    pub text: String,
    pub number: u64,
}

pub(super) struct Delimited<R> {
    lines: Lines<R>,
    dialect: Dialect,
    /// A quoted cell being put together.
    cell: String,
    /// For each earlier line of the current record, how many cells it would have by itself.
    widths: Vec<usize>,
    /// The first and last line of the first record whose lines could each be a row.
    merged: Option<(u64, u64)>,
}

impl<R: BufRead> Lines<R> {
    pub fn new(input: R) -> Self {
        Self { input, text: String::new(), number: 0 }
    }

    /// Reads through the next LF, CRLF or CR.
    pub fn advance(&mut self) -> Result<bool> {
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        self.number += 1;
        while bytes.last() != Some(&b'\n') {
            let buffer = self.input.fill_buf().map_err(read_error)?;
            let length = match bytes.last() {
                Some(b'\r') => usize::from(buffer.first() == Some(&b'\n')),
                _ => {
                    let end = buffer.iter().position(|&byte| byte == b'\n' || byte == b'\r');
                    end.map_or(buffer.len(), |end| end + 1)
                }
            };
            if length == 0 {
                break;
            }
            bytes.extend_from_slice(&buffer[..length]);
            self.input.consume(length);
            if bytes.len() > MAX_RECORD_BYTES {
                return Err(too_long(self.number));
            }
        }
        let cut = |_| Error::new(format!("line {} ends within a character", self.number));
        self.text = String::from_utf8(bytes).map_err(cut)?;
        Ok(!self.text.is_empty())
    }
}

impl<R: BufRead> Delimited<R> {
    pub fn new(input: R, dialect: Dialect) -> Self {
        let lines = Lines::new(input);
        Self { lines, dialect, cell: String::new(), widths: Vec::new(), merged: None }
    }

    /// The line from `at`, without its line end.
    fn rest(&self, at: usize) -> &str {
        self.lines.text[at..].trim_end_matches(['\n', '\r'])
    }

    fn is_separator(&self, c: char) -> bool {
        Some(c) == self.dialect.separator
    }

    /// The number of cells in the current line, if quotes meant nothing.
    fn bare_width(&self) -> usize {
        self.lines.text.split(|c| self.is_separator(c)).count()
    }

    /// TSV writers often do not escape quotes, and two stray ones then join several rows into one
    /// record. Remembers the first such record, for a warning.
    fn note_merged_rows(&mut self, record: &Record) {
        let width = record.cells.len();
        let are_rows = !self.widths.is_empty() && self.widths.iter().all(|&it| it == width);
        if are_rows && width > 1 && self.bare_width() == width {
            self.merged.get_or_insert((record.line, self.lines.number));
        }
        self.widths.clear();
    }

    /// Reads the cell whose opening quote is at `start`, and gives the place after it. `None`
    /// means that the quotes are only part of its text, as in `"Big" Jim`.
    fn quoted(&mut self, start: usize) -> Result<Option<usize>> {
        let opened = self.lines.number;
        let mut at = start + 1;
        self.cell.clear();
        loop {
            let Some(quote) = self.lines.text[at..].find('"') else {
                self.cell.push_str(&self.lines.text[at..]);
                if !self.rest(0).is_empty() {
                    self.widths.push(self.bare_width());
                }
                if self.cell.len() > MAX_RECORD_BYTES || !self.lines.advance()? {
                    return Err(bad_quote(opened, "is never closed"));
                }
                at = 0;
                continue;
            };
            self.cell.push_str(&self.lines.text[at..at + quote]);
            at += quote + 1;
            if !self.lines.text[at..].starts_with('"') {
                break;
            }
            self.cell.push('"');
            at += 1;
        }
        let rest = self.rest(at);
        let after = rest.trim_start_matches(|c| c == ' ' && !self.is_separator(c));
        if after.chars().next().is_none_or(|c| self.is_separator(c)) {
            Ok(Some(at + rest.len() - after.len()))
        } else if self.lines.number == opened && !self.cell.contains(|c| self.is_separator(c)) {
            Ok(None)
        } else {
            Err(bad_quote(
                opened,
                &format!("closes in the middle of a cell on line {}", self.lines.number),
            ))
        }
    }
}

impl<R: BufRead> RecordSource for Delimited<R> {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        if self.lines.number == 0 && self.dialect.is_declared {
            self.lines.advance()?;
        }
        if !self.lines.advance()? {
            return Ok(false);
        }
        record.start(self.lines.number);
        let mut at = 0;
        loop {
            let quoted =
                if self.lines.text[at..].starts_with('"') { self.quoted(at)? } else { None };
            if let Some(end) = quoted {
                record.cells.push_field(&self.cell);
                at = end;
            } else {
                let rest = self.rest(at);
                let end = self.dialect.separator.and_then(|it| rest.find(it)).unwrap_or(rest.len());
                record.cells.push_field(&rest[..end]);
                at += end;
            }
            if record.cells.as_slice().len() > MAX_RECORD_BYTES || record.cells.len() > MOST_CELLS {
                return Err(too_long(record.line));
            }
            let Some(separator) = self.rest(at).chars().next() else {
                self.note_merged_rows(record);
                return Ok(true);
            };
            at += separator.len_utf8();
            at += usize::from(self.dialect.is_spaced && self.lines.text[at..].starts_with(' '));
        }
    }

    fn is_sheet(&self) -> bool {
        false
    }

    fn describe(&self) -> String {
        self.dialect.to_string()
    }

    fn findings(&self) -> ReadNotes {
        let warning = self.merged.map(|(first, last)| {
            format!(
                "quotes make one row of lines {first} to {last}, though each has the cells of a \
                 row; if the quotes are part of the text, write such cells as \"5\"\" tall\" and \
                 import again with --replace"
            )
        });
        ReadNotes { notes: Vec::new(), warnings: warning.into_iter().collect() }
    }
}

fn bad_quote(line: u64, fault: &str) -> Error {
    Error::new(format!("a quote that opens on line {line} {fault}"))
        .help("a cell with a quote in it must be in quotes itself, with that quote doubled: \"5\"\" tall\"")
}

fn too_long(line: u64) -> Error {
    Error::new(format!("line {line} is longer than the limit of {} MiB", MAX_RECORD_BYTES >> 20))
}
