//! Excel's `.xlsx` and `.xls` workbooks, read with `calamine`.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{BufReader, Seek};

use calamine::{Data, DataRef, Dimensions, Reader, SheetType, SheetVisible, Xls, XlsOptions, Xlsx};

use super::{Book, Cells, SheetCell, SheetInfo, cell_text, damaged};
use crate::import::archive::{Unpacker, Zip};
use crate::{Error, Result};

/// The sheets of an `.xlsx` file are streamed, but its other parts, such as its list of distinct
/// texts, are held in memory. So is all of an `.xls` file.
const MOST_HELD_BYTES: u64 = 256 << 20;
const MOST_XLS_CELLS: usize = 1 << 24;

pub(super) struct XlsxBook {
    book: Xlsx<BufReader<File>>,
    /// Whether the sheet being read has listed a cell without a value.
    met_empty: bool,
}

pub(super) struct XlsBook(Xls<BufReader<File>>);

impl XlsxBook {
    pub fn open(
        file: &File,
        zip: &mut Zip,
        members: &[String],
        unpacker: &Unpacker<'_>,
    ) -> Result<Self> {
        for name in members {
            let is_streamed = name.to_lowercase().contains("worksheets/");
            if unpacker.measure(zip, name)? > MOST_HELD_BYTES && !is_streamed {
                return Err(too_large());
            }
        }
        let mut file = file.try_clone().map_err(damaged)?;
        file.rewind().map_err(damaged)?;
        Ok(Self { book: Xlsx::new(BufReader::new(file)).map_err(damaged)?, met_empty: false })
    }
}

impl Book for XlsxBook {
    fn kind(&self) -> &'static str {
        "XLSX"
    }

    fn sheets(&self) -> Vec<SheetInfo> {
        self.book.sheets_metadata().iter().map(sheet_info).collect()
    }

    fn cells(&mut self, sheet: &str, with_merges: bool) -> Result<Cells<'_>> {
        let Self { book, met_empty } = self;
        let merges = with_merges.then(|| book.merge_cells_by_sheet_name(sheet));
        let last_rows = last_rows(&merges.transpose().map_err(damaged)?.unwrap_or_default());
        let is_1904 = book.has_1904_epoch();
        let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
        *met_empty = false;
        Ok(Box::new(move || {
            while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
                let format = reader.styles().get(style).and_then(|it| it.number_format.as_ref());
                let format = format.map_or("", |it| &it.format_code);
                let (text, kind) = cell_text::of_value(cell.get_value(), format, is_1904);
                if !text.is_empty() {
                    let (row, column) = cell.get_position();
                    let last_row = last_rows.get(&(row, column)).copied().unwrap_or(row);
                    return Ok(Some(SheetCell { row, column, last_row, text, kind }));
                }
                *met_empty |= *cell.get_value() == DataRef::Empty;
            }
            Ok(None)
        }))
    }

    /// This reads the sheet again, because calamine's reader gives either formats or formulas.
    fn uncomputed_formulas(&mut self, sheet: &str) -> Result<Option<(u64, (u32, u32))>> {
        if !self.met_empty {
            return Ok(None);
        }
        let mut cells = self.book.worksheet_cells_reader(sheet).map_err(damaged)?;
        let mut found = None;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            if cell.formula.is_some() && cell.value == DataRef::Empty {
                found.get_or_insert((0, cell.pos)).0 += 1;
            }
        }
        Ok(found)
    }
}

impl XlsBook {
    pub fn open(file: File) -> Result<Self> {
        if file.metadata().is_ok_and(|metadata| metadata.len() > MOST_HELD_BYTES) {
            return Err(too_large());
        }
        let mut options = XlsOptions::default();
        options.max_cells = MOST_XLS_CELLS;
        // An .xlsx file with a password, and an old Word document, begin as an .xls file does.
        let book = Xls::new_with_options(BufReader::new(file), options).map_err(|error| {
            damaged(format_args!("it has a password, or is not an .xls workbook ({error})"))
        });
        book.map(Self)
    }
}

impl Book for XlsBook {
    fn kind(&self) -> &'static str {
        "XLS"
    }

    fn sheets(&self) -> Vec<SheetInfo> {
        self.0.sheets_metadata().iter().map(sheet_info).collect()
    }

    fn cells(&mut self, sheet: &str, _: bool) -> Result<Cells<'_>> {
        let last_rows = last_rows(&self.0.merge_cells_by_sheet_name(sheet).map_err(damaged)?);
        let is_1904 = self.0.has_1904_epoch();
        let range = self.0.worksheet_range(sheet).map_err(damaged)?;
        // calamine gives no formats here. A midnight is a time if others in its column have one.
        let has_clock =
            |data: &Data| matches!(data, Data::DateTime(it) if it.as_f64().fract() != 0.0);
        let timed: HashSet<usize> =
            range.used_cells().filter(|cell| has_clock(cell.2)).map(|cell| cell.1).collect();
        let (top, left) = range.start().unwrap_or_default();
        let (height, width) = range.get_size();
        let mut places = (0..height).flat_map(move |row| (0..width).map(move |it| (row, it)));
        Ok(Box::new(move || {
            Ok(places.find_map(|place| {
                let format = if timed.contains(&place.1) { "h" } else { "" };
                let value = borrowed(range.get(place)?);
                let (text, kind) = cell_text::of_value(&value, format, is_1904);
                let row = top + place.0 as u32;
                let column = left + place.1 as u32;
                let last_row = last_rows.get(&(row, column)).copied().unwrap_or(row);
                (!text.is_empty()).then_some(SheetCell { row, column, last_row, text, kind })
            }))
        }))
    }
}

fn borrowed(data: &Data) -> DataRef<'_> {
    match data {
        Data::Empty => DataRef::Empty,
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(time) => DataRef::DateTime(*time),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            DataRef::SharedString(text)
        }
    }
}

fn sheet_info(sheet: &calamine::Sheet) -> SheetInfo {
    SheetInfo {
        name: sheet.name.clone(),
        is_hidden: sheet.visible != SheetVisible::Visible,
        has_cells: sheet.typ == SheetType::WorkSheet,
    }
}

/// From the first cell of each merged range to its last row.
fn last_rows(merges: &[Dimensions]) -> HashMap<(u32, u32), u32> {
    merges.iter().map(|merge| (merge.start, merge.end.0)).collect()
}

fn too_large() -> Error {
    let limit = MOST_HELD_BYTES >> 20;
    Error::new(format!("the workbook holds more than the limit of {limit} MiB of text"))
        .help("save it as CSV, which may have any size")
}
