//! An XLSX file as a series of grids, kept within the format's limits.

use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use rust_xlsxwriter::{
    DataValidation, ExcelDateTime, Format, FormatAlign, Workbook, Worksheet, XlsxError,
};

use super::escape::{clipped, visible_lines};
use super::grid::{Grid, GridCell};
use super::redact::{RedactedGrid, allows_table};
use super::sheet::write::ANSWER;
use crate::audit::Pseudonyms;
use crate::logic::Calendar;
use crate::{Clock, Error, Time, Value};

const MOST_ROWS: u32 = 1_048_576;
/// In UTF-16 units.
const LONGEST_CELL: usize = 32_767;
/// A spreadsheet keeps 15 digits.
const LARGEST_EXACT: u64 = 999_999_999_999_999;
/// A longer table is spooled through a temporary file.
const MOST_ROWS_IN_MEMORY: u64 = 100_000;

pub(super) struct XlsxWriter<'a> {
    workbook: Workbook,
    calendar: &'a Calendar,
    pseudonyms: Option<&'a Pseudonyms>,
    most_rows: u32,
    /// Whether a table was spooled through a temporary file.
    has_spooled: bool,
}

/// One table. It goes on in a further worksheet when one is full.
pub(super) struct XlsxTable<'a, 'b> {
    writer: &'b mut XlsxWriter<'a>,
    name: &'b str,
    spooled: bool,
    columns: Vec<String>,
    sheet: Worksheet,
    /// How many worksheets the table has so far.
    parts: u32,
    next_row: u32,
    text: Format,
    number: Format,
    date: Format,
}

impl<'a> XlsxWriter<'a> {
    /// Writes the workbook whose tables `fill` adds.
    pub fn write(
        out: impl Write + Send,
        calendar: &'a Calendar,
        pseudonyms: Option<&'a Pseudonyms>,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        silence_write_panics();
        let mut writer = Self {
            workbook: Workbook::new(),
            calendar,
            pseudonyms,
            most_rows: MOST_ROWS,
            has_spooled: false,
        };
        let written = panic::catch_unwind(AssertUnwindSafe(|| {
            fill(&mut writer)?;
            writer.workbook.save_to_writer(out).map_err(io_error)
        }));
        written.unwrap_or_else(|panic| match panic.downcast_ref::<String>() {
            Some(message) if !writer.has_spooled && message.contains("Os {") => {
                Err(io::Error::other("the disk may be full"))
            }
            message if writer.has_spooled && message.is_none_or(|it| it.contains("Os {")) => {
                Err(spool_error(message))
            }
            _ => panic::resume_unwind(panic),
        })
    }

    /// Adds the table that `fill` makes, of about `rows` rows.
    pub fn table(
        &mut self,
        name: &str,
        rows: u64,
        fill: impl FnOnce(&mut RedactedGrid<'_, XlsxTable<'a, '_>>) -> io::Result<()>,
    ) -> io::Result<()> {
        let pseudonyms = self.pseudonyms;
        if pseudonyms.is_some() && !allows_table(name) {
            return Ok(());
        }
        self.has_spooled |= rows > MOST_ROWS_IN_MEMORY;
        let top = Format::new().set_align(FormatAlign::Top);
        let mut table = XlsxTable {
            writer: self,
            name,
            spooled: rows > MOST_ROWS_IN_MEMORY,
            columns: Vec::new(),
            sheet: Worksheet::new(),
            parts: 0,
            next_row: 0,
            text: top.clone().set_text_wrap(),
            date: top.clone().set_num_format("yyyy-mm-dd hh:mm:ss"),
            number: top,
        };
        fill(&mut RedactedGrid::new(&mut table, name, pseudonyms))?;
        table.close_sheet().map_err(io_error)
    }
}

impl XlsxTable<'_, '_> {
    fn open_sheet(&mut self) -> Result<(), XlsxError> {
        if self.spooled {
            self.sheet = self.writer.workbook.new_worksheet_with_constant_memory()?;
        }
        self.parts += 1;
        self.sheet.set_name(match self.parts {
            1 => self.name.to_owned(),
            part => format!("{} {part}", self.name),
        })?;
        let heading = Format::new().set_bold().set_background_color(0xE3E8EF);
        for (column, name) in (0..).zip(&self.columns) {
            self.sheet.set_column_width(column, width(name))?;
            self.sheet.write_string_with_format(0, column, name, &heading)?;
        }
        self.sheet.set_freeze_panes(1, 0)?.set_landscape().set_print_fit_to_pages(1, 0);
        self.next_row = 1;
        Ok(())
    }

    fn close_sheet(&mut self) -> Result<(), XlsxError> {
        let last_row = self.next_row.saturating_sub(1);
        let last_column = self.columns.len().saturating_sub(1);
        if last_row > 0 {
            self.sheet.autofilter(0, 0, last_row, last_column as u16)?;
            if let Some((column, _)) = (0..).zip(&self.columns).find(|(_, name)| *name == ANSWER) {
                let choices =
                    DataValidation::new().allow_list_strings(&["yes", "no", "unknown"])?;
                self.sheet.add_data_validation(
                    1,
                    column,
                    last_row,
                    column,
                    &choices.show_error_message(false),
                )?;
            }
        }
        self.writer.workbook.push_worksheet(std::mem::take(&mut self.sheet));
        Ok(())
    }

    fn add_row(&mut self, cells: &[GridCell<'_>]) -> Result<(), XlsxError> {
        if self.next_row == self.writer.most_rows {
            self.close_sheet()?;
            self.open_sheet()?;
        }
        for (column, &cell) in (0..).zip(cells) {
            match cell {
                GridCell::Blank => Ok(()),
                GridCell::Text(text) | GridCell::Exact(text) => self.text(column, text),
                GridCell::Count(count) => self.number(column, count as f64),
                GridCell::Time(time) | GridCell::Value(&Value::Time(time)) => {
                    self.time(column, time)
                }
                GridCell::Value(&Value::Int(number)) => self.integer(column, number),
                GridCell::Value(Value::Real(number)) => self.number(column, number.get()),
                GridCell::Value(other) => self.text(column, &other.plain()),
            }?;
        }
        self.next_row += 1;
        Ok(())
    }

    /// A string cell is never computed, whatever it begins with.
    fn text(&mut self, column: u16, text: &str) -> Result<(), XlsxError> {
        let text = visible_lines(text);
        let fits = text.len() <= LONGEST_CELL || text.encode_utf16().count() <= LONGEST_CELL;
        // A character takes two units at most, and the note on the cut needs room too.
        let text = if fits { text } else { clipped(&text, LONGEST_CELL / 2 - 50).into_owned() };
        self.sheet.write_string_with_format(self.next_row, column, text, &self.text).map(drop)
    }

    fn number(&mut self, column: u16, number: f64) -> Result<(), XlsxError> {
        self.sheet.write_number_with_format(self.next_row, column, number, &self.number).map(drop)
    }

    fn integer(&mut self, column: u16, number: i64) -> Result<(), XlsxError> {
        if number.unsigned_abs() <= LARGEST_EXACT {
            self.number(column, number as f64)
        } else {
            self.text(column, &number.to_string())
        }
    }

    /// A date in the log's zone, or text where a spreadsheet has no such date.
    fn time(&mut self, column: u16, time: Time) -> Result<(), XlsxError> {
        let calendar = self.writer.calendar;
        if calendar.clock() == Clock::Ticks {
            return self.integer(column, time.0);
        }
        let civil = calendar.civil(time);
        let seconds = f64::from(civil.second()) + f64::from(civil.subsec_nanosecond()) / 1e9;
        let date =
            ExcelDateTime::from_ymd(civil.year() as u16, civil.month() as u8, civil.day() as u8)
                .and_then(|date| date.and_hms(civil.hour() as u16, civil.minute() as u8, seconds));
        match date {
            Ok(date) => self
                .sheet
                .write_datetime_with_format(self.next_row, column, date, &self.date)
                .map(drop),
            Err(_) => self.text(column, &calendar.show(time)),
        }
    }
}

impl Grid for XlsxTable<'_, '_> {
    fn header(&mut self, names: &[&str]) -> io::Result<()> {
        self.columns = names.iter().map(|&name| name.to_owned()).collect();
        self.open_sheet().map_err(io_error)
    }

    fn row(&mut self, cells: &[GridCell<'_>]) -> io::Result<()> {
        self.add_row(cells).map_err(io_error)
    }
}

/// `rust_xlsxwriter` panics when it cannot write to a temporary file, as on a full disk. Those
/// panics are turned into errors, so they are not printed.
fn silence_write_panics() {
    static SILENCED: Once = Once::new();
    SILENCED.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            let is_library =
                panic.location().is_some_and(|it| it.file().contains("rust_xlsxwriter"));
            if !(is_library && panic.payload_as_str().is_some_and(|it| it.contains("Os {"))) {
                usual(panic);
            }
        }));
    });
}

/// `panic` is the library's message, which quotes the system's.
fn spool_error(panic: Option<&String>) -> io::Error {
    let quoted = panic.and_then(|text| text.split_once("message: \"")?.1.split('"').next());
    let folder = crate::text::shown(&std::env::temp_dir());
    let why = quoted.unwrap_or("the disk may be full");
    let error =
        Error::new(format!("cannot write the workbook's temporary files in {folder}: {why}"));
    io::Error::other(error.help("a million rows need about 700 MB there; make room, set TMPDIR to another folder, or write CSV"))
}

/// The width of a column with this name, in characters.
fn width(column: &str) -> u8 {
    match column {
        "why" | "value" | "records" => 100,
        "text" | "guidance" | "example" | "title" | "incomplete" | "unseen" => 50,
        "question" | "note" | "waits" => 40,
        "rule" | "cite" | "item" | "predicate" | "table" => 26,
        "time" | "due" | "recorded" | "case" | "standing" | "auditor" => 20,
        _ => 13,
    }
}

fn io_error(error: XlsxError) -> io::Error {
    match error {
        XlsxError::IoError(error) => error,
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use calamine::{Data, Reader, Xlsx};
    use jiff::tz::TimeZone;

    use super::*;

    /// Each worksheet's name and first column.
    fn round_trip(cells: &[GridCell<'_>], claimed_rows: u64) -> Vec<(String, Vec<Data>)> {
        let calendar = Calendar::new(Clock::Calendar, TimeZone::UTC);
        let fill = |table: &mut RedactedGrid<'_, XlsxTable<'_, '_>>| {
            table.header(&["x"])?;
            cells.iter().try_for_each(|&cell| table.row(&[cell]))
        };
        let mut bytes = Vec::new();
        let written = XlsxWriter::write(&mut bytes, &calendar, None, |workbook| {
            workbook.most_rows = 4;
            workbook.table("Cases", claimed_rows, fill)
        });
        written.unwrap();
        let sheets = Xlsx::new(io::Cursor::new(bytes)).unwrap().worksheets();
        let first_column =
            |range: calamine::Range<Data>| range.rows().map(|row| row[0].clone()).collect();
        sheets.into_iter().map(|(name, range)| (name, first_column(range))).collect()
    }

    #[test]
    fn a_full_worksheet_goes_on_in_the_next() {
        let column = |numbers: &[f64]| {
            [Data::String("x".into())]
                .into_iter()
                .chain(numbers.iter().copied().map(Data::Float))
                .collect()
        };
        for claimed_rows in [4, u64::MAX] {
            assert_eq!(
                round_trip(&[1, 2, 3, 4].map(GridCell::Count), claimed_rows),
                [("Cases".into(), column(&[1.0, 2.0, 3.0])), ("Cases 2".into(), column(&[4.0]))]
            );
        }
    }

    #[test]
    fn what_a_cell_cannot_hold_becomes_text() {
        let long = "😀".repeat(20_000);
        let large = Value::Int(9_007_199_254_740_993);
        let cells = [
            GridCell::Value(&large),
            GridCell::Time(Time(-30_000 * Time::DAY)),
            GridCell::Text(&long),
        ];
        let column = round_trip(&cells, 3).remove(0).1;
        assert_eq!(column[1], Data::String("9007199254740993".into()));
        assert_eq!(column[2], Data::String("1887-11-12 00:00:00".into()));
        assert!(column[3].to_string().ends_with("😀… [3,667 more characters]"));
    }
}
