//! Turns records into a table: a header, then rows that fit it.

use std::collections::VecDeque;

use csv::StringRecord;
use rusqlite::types::ValueRef;

use super::header::{self, HeaderChoice, IsRow, column_name, tidy};
use super::{MAX_COLUMNS, Options, ReadNotes, RowSource};
use crate::text::{counted, list, visible};
use crate::{Error, Result};

/// The header is looked for in this many records, or in fewer if they hold this many bytes.
const LOOKAHEAD: usize = 60;
const LOOKAHEAD_BYTES: usize = 4 << 20;

/// What to do with a row that has fewer cells than the header.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum ShortRows {
    /// Stop, since the file may have been cut off
    #[default]
    Refuse,
    /// Take the missing cells as empty
    Pad,
    /// Leave the row out, as for a footer
    Skip,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Record {
    /// The line on which it starts, or its row in a sheet, from 1.
    pub line: u64,
    pub cells: StringRecord,
}

/// A file's or a sheet's records, titles and blank ones included.
pub(super) trait RecordSource {
    fn read(&mut self, record: &mut Record) -> Result<bool>;
    /// In a sheet, every row is as wide as any other.
    fn is_sheet(&self) -> bool;
    fn describe(&self) -> String;
    /// About the records read so far.
    fn findings(&self) -> ReadNotes {
        ReadNotes::default()
    }
}

/// If the line is one that a database tool prints below its result, the number of rows that it
/// states, if any.
pub(super) fn footer(line: &str) -> Option<Option<u64>> {
    const COUNTS: [(&str, &[&str]); 2] = [
        ("(", &["rows affected)", "row affected)", "row(s) affected)", "rows)", "row)"]),
        ("", &["rows selected.", "row selected.", "rows in set", "row in set"]),
    ];
    let line = line.trim();
    if line.starts_with("Completion time: ") {
        return Some(None);
    }
    COUNTS.into_iter().find_map(|(start, endings)| {
        let (number, rest) = line.strip_prefix(start)?.split_once(' ')?;
        let rest = rest.split(" (").next()?;
        number.parse().ok().filter(|_| endings.contains(&rest)).map(Some)
    })
}

impl Record {
    fn footer(&self) -> Option<Option<u64>> {
        let first = self.cells.get(0).filter(|first| first.len() == self.cells.as_slice().len());
        footer(first?)
    }

    pub fn start(&mut self, line: u64) {
        self.line = line;
        self.cells.clear();
    }

    /// DOS ends a text file with Ctrl-Z.
    pub fn is_blank(&self) -> bool {
        self.cells.as_slice().chars().all(|c| c.is_whitespace() || c == '\x1a')
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.trim().is_empty()).count()
    }

    /// The number of cells through the last that is not blank.
    pub fn extent(&self) -> usize {
        self.cells.len() - self.cells.iter().rev().take_while(|cell| cell.trim().is_empty()).count()
    }
}

/// The rows under a header, one at a time.
pub(crate) struct Table<'a> {
    records: Box<dyn RecordSource + 'a>,
    ahead: VecDeque<Record>,
    row: Record,
    /// The header's cells, tidied, trailing blank ones included.
    header: Vec<String>,
    header_line: u64,
    /// How many cells a row must have.
    required: usize,
    columns: Vec<String>,
    short_rows: ShortRows,
    findings: ReadNotes,
    skipped: SkippedRows,
}

/// Counts of the records that were skipped or padded.
#[derive(Default)]
struct SkippedRows {
    blank: u64,
    headers: u64,
    short: u64,
    /// The line of the latest row, if it starts with "Total".
    total: Option<u64>,
    footers: u64,
    /// The rows since the start, or since the last footer that counted them.
    uncounted: u64,
}

impl<'a> Table<'a> {
    /// Reads as far as the header. `None` if every record is blank.
    pub(super) fn open(
        records: Box<dyn RecordSource + 'a>,
        options: &Options,
    ) -> Result<Option<Self>> {
        let mut table = Self {
            ahead: VecDeque::new(),
            row: Record::default(),
            header: Vec::new(),
            header_line: 0,
            required: 0,
            columns: Vec::new(),
            short_rows: options.short_rows,
            findings: ReadNotes { notes: vec![records.describe()], warnings: Vec::new() },
            skipped: SkippedRows::default(),
            records,
        };
        let mut record = Record::default();
        let mut bytes = 0;
        while table.ahead.len() < LOOKAHEAD
            && bytes < LOOKAHEAD_BYTES
            && table.records.read(&mut record)?
        {
            if record.is_blank() {
                table.skipped.blank += 1;
            } else if record.line >= options.header_line.unwrap_or(0) {
                bytes += record.cells.as_slice().len() + 8 * record.cells.len();
                table.ahead.push_back(std::mem::take(&mut record));
            }
        }
        let Some(first) = table.ahead.front() else { return Ok(None) };
        let header = match options.header_line {
            Some(0) => vec![String::new(); first.cells.len()],
            Some(line) if line != first.line => {
                return Err(Error::new(format!("no header starts on {}", table.place_of(line))));
            }
            given => table.take_header(given.is_some()),
        };
        table.required =
            header.iter().rposition(|name| !name.is_empty()).map_or(header.len(), |last| last + 1);
        table.header = header;
        table.pass_ruler();
        table.add_unnamed_column();
        table.widen(table.required)?;
        Ok(Some(table))
    }

    /// The names of the columns, each different from the others in more than letter case.
    pub fn names(&self) -> &[String] {
        &self.columns
    }

    /// Whether it is a few lines in one column, like a workbook's cover sheet.
    pub(super) fn is_note(&self) -> bool {
        self.columns.len() == 1 && self.ahead.len() < 10
    }

    /// Moves to the next row, if there is one. Blank rows and repeats of the header are passed over.
    pub fn next_row(&mut self) -> Result<bool> {
        loop {
            match self.ahead.pop_front() {
                Some(record) => self.row = record,
                None if self.records.read(&mut self.row)? => {}
                None => return Ok(false),
            }
            if self.row.is_blank() {
                self.skipped.blank += 1;
            } else if self.repeats_header() {
                self.skipped.headers += 1;
                self.pass_ruler();
            } else if let Some(stated) = self.row.footer() {
                self.pass_footer(stated);
            } else if self.fit()? {
                self.skipped.uncounted += 1;
                let first = self.text(0).trim().trim_end_matches(':');
                let is_total = ["total", "totals", "grand total", "sum"]
                    .iter()
                    .any(|word| first.eq_ignore_ascii_case(word));
                self.skipped.total = is_total.then_some(self.row.line);
                return Ok(true);
            }
        }
    }

    /// A cell of the current row, exactly as it is in the file.
    pub fn text(&self, column: usize) -> &str {
        self.row.cells.get(column).unwrap_or("")
    }

    /// Where the current row is: "line 7" or "row 7".
    pub fn place(&self) -> String {
        self.place_of(self.row.line)
    }

    fn place_of(&self, line: u64) -> String {
        format!("{} {line}", if self.records.is_sheet() { "row" } else { "line" })
    }

    fn take_header(&mut self, is_given: bool) -> Vec<String> {
        let rows = self.ahead.iter().take_while(|record| record.footer().is_none()).count();
        let HeaderChoice { place: titles, rival } = if is_given {
            HeaderChoice::default()
        } else {
            header::find(&self.ahead.make_contiguous()[..rows])
        };
        let records = &self.ahead.make_contiguous()[titles..rows.max(titles)];
        let likeness = if is_given { IsRow::No } else { header::is_row(records) };
        if likeness == IsRow::Surely && titles == 0 {
            self.findings
                .notes
                .push("no header, since the first row has a time as the others do".into());
            return vec![String::new(); self.ahead[0].cells.len()];
        }
        if let Some(rival) = rival {
            let taken = self.ahead[titles].line;
            let line = self.ahead[rival].line;
            let loss = if rival < titles { " and the rows above it were left out" } else { "" };
            self.findings.warnings.push(format!(
                "{} was taken as the header{loss}, but {} may be the header; if so, import again \
                 with --header-line {line} --replace",
                self.place_of(taken),
                self.place_of(line),
            ));
        }
        let title = self.ahead.drain(..titles).next();
        let header = self.ahead.pop_front().unwrap_or_default();
        self.header_line = header.line;
        let place = self.place_of(header.line);
        if let Some(title) = title {
            let start: String = tidy(title.cells.iter().collect::<Vec<_>>().join(" ").trim())
                .chars()
                .take(40)
                .collect();
            let titles = counted(titles as u64, "title row");
            self.findings.notes.push(format!("header on {place}, after {titles} (`{start}`)"));
        }
        if header.cells.len() == 1 && header.cells[0].trim().contains("  ") {
            self.findings.warnings.push(
                "each line became one cell; if the columns are lined up with spaces, export the \
                 table as CSV, or put a line of dashes under each name in the header"
                    .into(),
            );
        }
        if likeness != IsRow::No {
            self.findings.warnings.push(format!(
                "{place} was taken as the header, but looks like data; if so, import again with \
                 --no-header --replace"
            ));
        }
        header.cells.iter().map(tidy).collect()
    }

    /// Passes over the dashes that `sqlcmd` prints under each name in the header.
    fn pass_ruler(&mut self) {
        let underlines = |(name, cell): (&String, &str)| {
            cell.bytes().all(|byte| byte == b'-') && cell.len() >= name.chars().count().max(1)
        };
        self.ahead.pop_front_if(|next| {
            next.cells.len() == self.header.len()
                && next.cells.iter().any(|cell| cell.len() > 1)
                && self.header.iter().zip(&next.cells).all(underlines)
        });
    }

    fn pass_footer(&mut self, stated: Option<u64>) {
        self.skipped.footers += 1;
        let Some(stated) = stated else { return };
        let found = std::mem::take(&mut self.skipped.uncounted);
        if stated != found && self.findings.warnings.len() < 10 {
            self.findings.warnings.push(format!(
                "{} counts {}, but there are {found} above it; rows may be missing or broken",
                self.place(),
                counted(stated, "row"),
            ));
        }
    }

    /// Windows Event Viewer gives its last column, the message, no name.
    fn add_unnamed_column(&mut self) {
        let width = self.header.len() + 1;
        let rows = || self.ahead.iter().filter(|record| record.footer().is_none());
        let has_one_more = rows().count() > 1
            && rows().all(|row| row.cells.len() == width)
            && rows().any(|row| row.extent() == width);
        if has_one_more && self.header_line > 0 && !self.records.is_sheet() {
            self.findings.warnings.push(format!(
                "every row has one more cell than the header, so the last became column_{width}; \
                 check that the other names are above the right values"
            ));
            self.header.push(String::new());
            self.required = width;
        }
    }

    /// Exports of several pages, and files joined end to end, have the header more than once.
    fn repeats_header(&self) -> bool {
        let named = self.header.iter().rposition(|name| !name.is_empty());
        let names = &self.header[..named.map_or(0, |last| last + 1)];
        self.header_line > 0
            && names.len() > 1
            && self.text(1).contains(names[1].split(' ').next().unwrap_or(""))
            && self.row.extent() == names.len()
            && names.iter().zip(&self.row.cells).all(|(name, cell)| *name == tidy(cell))
    }

    /// Whether the current record is kept as a row.
    fn fit(&mut self) -> Result<bool> {
        let length = self.row.cells.len();
        let is_sheet = self.records.is_sheet();
        if length > self.columns.len() && self.row.extent() > self.columns.len() {
            if length > self.header.len() && !is_sheet {
                return Err(self.misfit().help(
                    "put quotes around a cell that holds the separator; if the header or the \
                     separator was misjudged, give --header-line or --separator",
                ));
            }
            self.widen(self.row.extent())?;
        }
        if length >= self.required || is_sheet {
            return Ok(true);
        }
        self.skipped.short += 1;
        match self.short_rows {
            ShortRows::Refuse => Err(self.misfit().help(
                "the file may be cut off or damaged; if not, give `--short-rows pad` to take the \
                 missing cells as empty, or `--short-rows skip` to leave such rows out",
            )),
            choice => Ok(choice == ShortRows::Pad),
        }
    }

    fn misfit(&self) -> Error {
        let standard = match self.header_line {
            0 => "the first row".to_owned(),
            line => format!("the header on {}", self.place_of(line)),
        };
        let start: String = self.text(0).chars().take(30).collect();
        Error::new(format!(
            "{} (`{}`) has {}, but {standard} has {} ({})",
            self.place(),
            visible(&start),
            counted(self.row.cells.len() as u64, "cell"),
            self.required,
            self.records.describe(),
        ))
    }

    fn widen(&mut self, width: usize) -> Result<()> {
        if width > MAX_COLUMNS {
            return Err(Error::new(format!(
                "{width} columns are more than the limit of {MAX_COLUMNS}"
            )));
        }
        for column in self.columns.len()..width {
            let wanted = self.header.get(column).map_or("", String::as_str);
            self.columns.push(column_name(wanted, &self.columns, &self.header));
        }
        Ok(())
    }
}

impl RowSource for Table<'_> {
    fn advance(&mut self) -> Result<bool> {
        self.next_row()
    }

    fn columns(&self) -> &[String] {
        self.names()
    }

    fn cell(&self, column: usize) -> ValueRef<'_> {
        self.text(column).into()
    }

    fn is_tabular(&self) -> bool {
        true
    }

    fn findings(&self) -> ReadNotes {
        let ReadNotes { mut notes, mut warnings } = self.findings.clone();
        let SkippedRows { blank, headers, short, total, footers, .. } = self.skipped;
        let skipped =
            [(blank, "blank row"), (headers, "repeated header"), (footers, "footer line")];
        let skipped = skipped.into_iter().filter(|it| it.0 > 0);
        notes.extend(skipped.map(|(count, what)| format!("{} passed over", counted(count, what))));
        let renamed =
            (0..).zip(&self.columns).filter(|&(i, name)| self.header.get(i) != Some(name));
        let renamed: Vec<&String> = renamed.map(|it| it.1).collect();
        if !renamed.is_empty() && self.header_line > 0 {
            notes.push(format!("blank or repeated names became {}", list(&renamed, "and")));
        }
        let of_records = self.records.findings();
        notes.extend(of_records.notes);
        warnings.extend(of_records.warnings);
        if short > 0 {
            let fate = if self.short_rows == ShortRows::Pad { "padded" } else { "left out" };
            warnings.push(format!("{} {fate}", counted(short, "short row")));
        }
        warnings.extend(total.map(|line| {
            format!("{} looks like a row of totals, and is in the table too", self.place_of(line))
        }));
        ReadNotes { notes, warnings }
    }
}
