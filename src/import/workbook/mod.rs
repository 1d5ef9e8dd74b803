//! The sheets of a workbook as records of text.
//!
//! Each kind of workbook is a [`Book`], which lists the cells of a sheet in reading order. [`sheet`]
//! makes records of them, the same way for all kinds.

mod cell_text;
mod excel;
mod ods;
mod sheet;

use std::fs::File;

use super::Options;
use super::archive::{Unpacker, Zip};
use super::table::Table;
use crate::text::{counted, list, visible};
use crate::{Error, Result};
use sheet::Sheet;

/// The size of a sheet in Excel.
const MOST_COLUMNS: u32 = 16_384;
const MOST_ROWS: u32 = 1 << 20;

pub(super) struct Workbook(Box<dyn Book>);

trait Book {
    /// Such as "XLSX".
    fn kind(&self) -> &'static str;
    fn sheets(&self) -> Vec<SheetInfo>;
    /// The cells that are not empty. `with_merges` can cost a pass of its own.
    fn cells(&mut self, sheet: &str, with_merges: bool) -> Result<Cells<'_>>;
    /// How many formulas of the sheet just read have no stored result, and the place of the first.
    fn uncomputed_formulas(&mut self, _sheet: &str) -> Result<Option<(u64, (u32, u32))>> {
        Ok(None)
    }
}

type Cells<'a> = Box<dyn FnMut() -> Result<Option<SheetCell>> + 'a>;

struct SheetInfo {
    name: String,
    is_hidden: bool,
    /// False for a chart.
    has_cells: bool,
}

#[derive(Clone)]
struct SheetCell {
    /// From 0.
    row: u32,
    column: u32,
    /// Later than `row` if the cell is merged with those below it.
    last_row: u32,
    text: String,
    kind: CellKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum CellKind {
    Text,
    Date,
    /// A whole number with more digits than a spreadsheet keeps.
    LongNumber,
}

impl Workbook {
    /// `None` for an archive that is not a workbook.
    pub fn in_zip(
        file: &File,
        zip: &mut Zip,
        members: &[String],
        unpacker: &Unpacker<'_>,
    ) -> Result<Option<Self>> {
        let has = |member: &str| members.iter().any(|name| name.eq_ignore_ascii_case(member));
        Ok(if has("[Content_Types].xml") || has("xl/workbook.xml") {
            Some(Self(Box::new(excel::XlsxBook::open(file, zip, members, unpacker)?)))
        } else if has("content.xml") && (has("mimetype") || has("META-INF/manifest.xml")) {
            Some(Self(Box::new(ods::OdsBook::open(unpacker.member(zip, "content.xml")?)?)))
        } else {
            None
        })
    }

    pub fn xls(file: File) -> Result<Self> {
        Ok(Self(Box::new(excel::XlsBook::open(file)?)))
    }

    /// Calls `visit` with each sheet's name, and with its table unless it is empty or not chosen.
    /// Cover sheets come after the others, and hidden ones last. Returns an optional warning for each.
    pub fn each_sheet(
        &mut self,
        options: &Options,
        mut visit: impl FnMut(&str, Option<&mut Table<'_>>) -> Result<()>,
    ) -> Result<Vec<Option<String>>> {
        let mut sheets = self.0.sheets();
        sheets.sort_by_cached_key(|sheet| {
            let table = self.table(sheet, options, false);
            (sheet.is_hidden, matches!(table, Ok(Some(table)) if table.is_note()))
        });
        let names: Vec<_> = sheets.iter().map(|sheet| visible(&sheet.name)).collect();
        let exists = |name: &str| names.iter().any(|it| it.to_lowercase() == name.to_lowercase());
        if let Some(unknown) = options.sheets.iter().find(|name| !exists(name)) {
            return Err(Error::new(format!("there is no sheet `{}`", visible(unknown)))
                .help(format!("the sheets are {}", list(&names, "and"))));
        }
        let read = |(sheet, name): (&SheetInfo, _)| {
            let table = self.table(sheet, options, true);
            let read = table.and_then(|mut table| visit(&sheet.name, table.as_mut()));
            let warning = read.and_then(|()| self.formula_warning(sheet, options));
            warning.map_err(|error| error.at(format_args!("sheet {name}")))
        };
        sheets.iter().zip(&names).map(read).collect()
    }

    fn formula_warning(&mut self, sheet: &SheetInfo, options: &Options) -> Result<Option<String>> {
        if !sheet.has_cells || !options.wants(&sheet.name) {
            return Ok(None);
        }
        Ok(self.0.uncomputed_formulas(&sheet.name)?.map(|(count, (row, column))| {
            format!(
                "{} with no stored result became empty, from row {}, column {}; open the workbook \
                 in a spreadsheet, save it, and import it again with --replace",
                counted(count, "formula"),
                u64::from(row) + 1,
                u64::from(column) + 1,
            )
        }))
    }

    fn table(
        &mut self,
        sheet: &SheetInfo,
        options: &Options,
        with_merges: bool,
    ) -> Result<Option<Table<'_>>> {
        if !sheet.has_cells || !options.wants(&sheet.name) {
            return Ok(None);
        }
        let kind = self.0.kind();
        let label = if sheet.is_hidden { format!("a hidden {kind} sheet") } else { kind.into() };
        let records = Sheet::new(self.0.cells(&sheet.name, with_merges)?, label)?;
        Table::open(Box::new(records), options)
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("this is not a valid workbook: {}", visible(&cause.to_string())))
        .help("save it from a spreadsheet as .xlsx without a password, or as CSV")
}
