//! Reads a report whose columns are lined up under a *ruler* of dashes, as database tools print it.
//!
//! ```text
//! ACCESS_TIME         USER_ID
//! ------------------- -------
//! 2024-03-14 15:05:00 ada
//! ```
//!
//! Each run of dashes is a column. The bars and boxes that `psql` and `mysql` draw are read too.

use std::io::BufRead;
use std::ops::Range;

use super::delimited::Lines;
use super::table::{Record, RecordSource, footer};
use crate::{Error, Result};

/// How many lines the ruler is looked for in, and how many more must fit it.
const SAMPLE_LINES: usize = 60;
/// What can stand between two columns.
const GAP_MARKS: [char; 6] = [' ', '|', '+', ',', ';', '\t'];

#[derive(Debug, Clone)]
pub(super) struct Ruler {
    text: String,
    /// The first line that it applies to: the header, right above it.
    header_line: u64,
    /// In characters.
    columns: Vec<Range<usize>>,
}

impl Ruler {
    /// The ruler of the text that begins with `head`, if it is such a report.
    pub fn find(head: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(head);
        let lines: Vec<&str> = text.lines().take(2 * SAMPLE_LINES).collect();
        let ruler = (1..lines.len().min(SAMPLE_LINES)).find_map(|place| {
            let has_names = lines[place - 1].contains(char::is_alphanumeric);
            let ruler = Self::of(lines[place], place as u64).filter(|_| has_names)?;
            let header = ruler.cells(lines[place - 1])?;
            header.iter().any(|name| !name.is_empty()).then_some(ruler)
        })?;
        // `sqlcmd -W -s,` prints a ruler above cells that are not lined up. That is a CSV file.
        let has_separator = ruler.text.contains([',', ';', '\t', '|']);
        let is_lined_up = |line: &&str| footer(line).is_some() || ruler.cells(line).is_some();
        let mut below = lines.iter().skip(ruler.header_line as usize);
        let is_padded = lines.iter().any(|line| line.contains("  "));
        (!has_separator || is_padded && below.all(is_lined_up)).then_some(ruler)
    }

    fn of(line: &str, header_line: u64) -> Option<Self> {
        let text = line.trim_end();
        let mut columns: Vec<Range<usize>> = Vec::new();
        for (place, mark) in text.chars().enumerate() {
            match columns.last_mut() {
                Some(column) if mark == '-' && column.end == place => column.end += 1,
                _ if mark == '-' => columns.push(place..place + 1),
                _ if GAP_MARKS.contains(&mark) => {}
                _ => return None,
            }
        }
        let is_ruler = columns.len() > 1 && columns.iter().any(|column| column.len() > 2);
        is_ruler.then(|| Self { text: text.into(), header_line, columns })
    }

    /// The cells of a line, without their padding. `None` if text runs from one column into the next.
    fn cells<'a>(&self, line: &'a str) -> Option<Vec<&'a str>> {
        let line = line.trim_end_matches(['\r', '\n']);
        let mut rest = line;
        let mut taken = 0;
        let mut take_until = |end: usize| {
            let length = rest.char_indices().nth(end - taken).map_or(rest.len(), |(at, _)| at);
            let (part, after) = rest.split_at(length);
            rest = after;
            taken = end;
            part
        };
        let is_boxed = self.text.ends_with('+');
        let mut cells = Vec::new();
        for (place, column) in self.columns.iter().enumerate() {
            if !take_until(column.start).chars().all(|mark| GAP_MARKS.contains(&mark)) {
                return None;
            }
            let is_open_ended = place + 1 == self.columns.len() && !is_boxed;
            cells.push(take_until(if is_open_ended { usize::MAX } else { column.end }).trim());
        }
        matches!(rest.trim(), "" | "|" | "+").then_some(cells)
    }
}

pub(super) struct FixedWidth<R> {
    lines: Lines<R>,
    ruler: Ruler,
}

impl<R: BufRead> FixedWidth<R> {
    pub fn new(input: R, ruler: Ruler) -> Self {
        Self { lines: Lines::new(input), ruler }
    }

    pub fn header_line(&self) -> u64 {
        self.ruler.header_line
    }
}

impl<R: BufRead> RecordSource for FixedWidth<R> {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        while self.lines.advance()? {
            let Lines { text, number, .. } = &self.lines;
            if text.trim_end() == self.ruler.text {
                continue;
            }
            record.start(*number);
            if *number < self.ruler.header_line || footer(text).is_some() {
                record.cells.push_field(text.trim());
                return Ok(true);
            }
            let cells = self.ruler.cells(text).ok_or_else(|| {
                Error::new(format!(
                    "line {number} does not line up with the dashes under the header"
                ))
                .help(
                    "a value may hold a line break, or the file may hold several results; \
                         export the table as CSV",
                )
            })?;
            record.cells.extend(cells);
            return Ok(true);
        }
        Ok(false)
    }

    fn is_sheet(&self) -> bool {
        false
    }

    fn describe(&self) -> String {
        "a fixed-width report".into()
    }
}
