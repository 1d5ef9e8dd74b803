//! The sheets of an XLSX workbook as records of text.

use std::cell::Cell;
use std::fs::File;
use std::io::BufReader;

use calamine::{
    DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxCellReader, XlsxError,
};
use jiff::Span;
use jiff::civil::{Date, date};

use super::Options;
use super::table::{Record, RecordSource, Table};
use crate::text::{counted, list, visible};
use crate::{Error, Result};

/// The width of a sheet in Excel.
const LAST_COLUMN: usize = 16_384;

pub(super) struct Workbook {
    book: Xlsx<BufReader<File>>,
    /// Whether the sheet being read has listed a cell without a value.
    met_empty: Cell<bool>,
}

impl Workbook {
    pub fn open(file: File) -> Result<Self> {
        let book = Xlsx::new(BufReader::new(file)).map_err(damaged)?;
        Ok(Self { book, met_empty: Cell::new(false) })
    }

    /// Calls `visit` with each sheet's name, and with its table unless it is empty or not chosen.
    /// Cover sheets come after the others, and hidden ones last. Returns an optional warning for each.
    pub fn each_sheet(
        &mut self,
        options: &Options,
        mut visit: impl FnMut(&str, Option<&mut Table<'_>>) -> Result<()>,
    ) -> Result<Vec<Option<String>>> {
        let mut sheets = self.book.sheets_metadata().to_vec();
        sheets.sort_by_cached_key(|sheet| {
            let is_cover = matches!(self.table(sheet, options), Ok(Some(table)) if table.is_note());
            (sheet.visible != SheetVisible::Visible, is_cover)
        });
        let names: Vec<_> = sheets.iter().map(|sheet| visible(&sheet.name)).collect();
        let exists = |name: &str| names.iter().any(|it| it.to_lowercase() == name.to_lowercase());
        if let Some(unknown) = options.sheets.iter().find(|name| !exists(name)) {
            return Err(Error::new(format!("there is no sheet `{}`", visible(unknown)))
                .help(format!("the sheets are {}", list(&names, "and"))));
        }
        let read = |(sheet, name): (&calamine::Sheet, _)| {
            self.met_empty.set(false);
            let read =
                self.table(sheet, options).and_then(|mut it| visit(&sheet.name, it.as_mut()));
            let warning = read.and_then(|()| self.uncomputed_formulas(&sheet.name));
            warning.map_err(|error| error.at(format_args!("sheet {name}")))
        };
        sheets.iter().zip(&names).map(read).collect()
    }

    /// A warning about formulas with no stored result. This reads the sheet again, because
    /// calamine's reader gives either formats or formulas.
    fn uncomputed_formulas(&mut self, sheet: &str) -> Result<Option<String>> {
        if !self.met_empty.get() {
            return Ok(None);
        }
        let mut cells = self.book.worksheet_cells_reader(sheet).map_err(damaged)?;
        let mut count = 0;
        let mut first = None;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            if cell.formula.is_some() && cell.value == DataRef::Empty {
                count += 1;
                first.get_or_insert(cell.pos);
            }
        }
        Ok(first.map(|(row, column)| {
            format!(
                "{} with no stored result became empty, from row {}, column {}; open the workbook \
                 in a spreadsheet, save it, and import it again with --replace",
                counted(count, "formula"),
                u64::from(row) + 1,
                u64::from(column) + 1,
            )
        }))
    }

    fn table(&mut self, sheet: &calamine::Sheet, options: &Options) -> Result<Option<Table<'_>>> {
        if sheet.typ != SheetType::WorkSheet || !options.wants(&sheet.name) {
            return Ok(None);
        }
        let epoch = if self.book.has_1904_epoch() { date(1904, 1, 1) } else { date(1899, 12, 30) };
        let cells = self.book.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        let records =
            Sheet::new(cells, epoch, sheet.visible != SheetVisible::Visible, &self.met_empty)?;
        Table::open(Box::new(records), options)
    }
}

fn damaged(error: XlsxError) -> Error {
    Error::new(format!("this is not a valid XLSX workbook: {}", visible(&error.to_string())))
        .help("save it from a spreadsheet as .xlsx or CSV; unpack a ZIP archive first")
}

struct Sheet<'a> {
    cells: XlsxCellReader<'a, BufReader<File>>,
    /// The day that dates count from.
    epoch: Date,
    is_hidden: bool,
    met_empty: &'a Cell<bool>,
    /// The next cell that is not empty: its row, its column and its text.
    next: Option<(u32, usize, String)>,
}

impl<'a> Sheet<'a> {
    fn new(
        cells: XlsxCellReader<'a, BufReader<File>>,
        epoch: Date,
        is_hidden: bool,
        met_empty: &'a Cell<bool>,
    ) -> Result<Self> {
        let mut sheet = Self { cells, epoch, is_hidden, met_empty, next: None };
        sheet.next = sheet.next_cell()?;
        Ok(sheet)
    }

    fn next_cell(&mut self) -> Result<Option<(u32, usize, String)>> {
        while let Some((cell, style)) = self.cells.next_cell_with_style_id().map_err(damaged)? {
            let format = self.cells.styles().get(style).and_then(|it| it.number_format.as_ref());
            let text = text(cell.get_value(), format.map_or("", |it| &it.format_code), self.epoch);
            if !text.is_empty() {
                let (row, column) = cell.get_position();
                return Ok(Some((row, column as usize, text)));
            }
            self.met_empty.update(|met| met || *cell.get_value() == DataRef::Empty);
        }
        Ok(None)
    }
}

impl RecordSource for Sheet<'_> {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        let Some((row, ..)) = self.next else { return Ok(false) };
        record.start(u64::from(row) + 1);
        while let Some((_, column, text)) = self.next.take_if(|next| next.0 == row) {
            if !(record.cells.len()..LAST_COLUMN).contains(&column) {
                return Err(damaged(XlsxError::Unexpected("a cell is out of place")));
            }
            (record.cells.len()..column).for_each(|_| record.cells.push_field(""));
            record.cells.push_field(&text);
            self.next = self.next_cell()?;
        }
        Ok(true)
    }

    fn is_sheet(&self) -> bool {
        true
    }

    fn describe(&self) -> String {
        if self.is_hidden { "a hidden XLSX sheet" } else { "XLSX" }.into()
    }
}

fn text(value: &DataRef<'_>, format: &str, epoch: Date) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::Int(number) => number.to_string(),
        // An id shown as 007 is the number 7 under the format 000.
        DataRef::Float(number) if number.fract() == 0.0 && format.bytes().all(|b| b == b'0') => {
            format!("{number:0width$}", width = format.len().min(255))
        }
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => if *truth { "TRUE" } else { "FALSE" }.into(),
        DataRef::DateTime(time) => iso(time, format, epoch),
        DataRef::Error(error) => error.to_string(),
    }
}

/// A date cell in ISO 8601. A date gets no `00:00:00`: as the end of a State, a bare date includes
/// its whole day and a midnight does not.
fn iso(time: &ExcelDateTime, format: &str, epoch: Date) -> String {
    const DAY: i64 = 86_400_000;
    let clock = |millis: i64| {
        let minutes = millis / 60_000;
        let seconds = millis / 1000 % 60;
        let fraction =
            if millis % 1000 == 0 { String::new() } else { format!(".{:03}", millis % 1000) };
        format!("{:02}:{:02}:{seconds:02}{fraction}", minutes / 60, minutes % 60)
    };
    let millis = (time.as_f64() * DAY as f64).round() as i64;
    if (0..DAY).contains(&millis) || (time.is_duration() && millis >= 0) {
        return clock(millis);
    }
    let days = Span::new().try_days(millis.div_euclid(DAY));
    match days.and_then(|days| epoch.checked_add(days)).ok().filter(|_| !time.is_duration()) {
        Some(date) if millis % DAY == 0 && !format.contains(':') => date.to_string(),
        Some(date) => format!("{date} {}", clock(millis.rem_euclid(DAY))),
        None => time.as_f64().to_string(),
    }
}
