//! `residuum import`: copies exported files into tables of a SQLite log, changing no value.
//!
//! A file is streamed through these layers. Take `events.csv`:
//!
//! ```text
//! Activity export, March 2024
//!
//! When;User
//! 04/03/2024 09:00;ada
//! ```
//!
//! 1. [`mod@file`] tells from the first bytes that it is UTF-8 text, and neither JSON nor a workbook.
//! 2. [`separator`] tries each separator on a sample, and picks `;` because it splits most evenly.
//! 3. [`delimited`] splits the text into *records*: lists of cells, including the title and the
//!    blank line. For a sheet, [`workbook`] does the same. Both are a [`table::RecordSource`].
//! 4. [`header`] finds that line 3 names the columns, and [`table`] yields the *rows* below it. For
//!    JSON, [`json`] yields rows directly. Both are a [`RowSource`].
//! 5. [`database`] inserts the rows into the table `events`, in one transaction for all files.

mod database;
mod delimited;
mod file;
mod header;
mod json;
mod separator;
mod table;
mod workbook;

pub(crate) use database::{HISTORY_TABLE, Outcome};
pub(crate) use file::{Format, Options};
pub(crate) use separator::Separator;
pub(crate) use table::{ShortRows, Table};

use std::path::{Path, PathBuf};

use rusqlite::types::ValueRef;

use crate::private_files::Readers;
use crate::text::{shown, visible};
use crate::{Error, Progress, Result};
use database::Database;
use file::Input;

/// The most that one row or JSON record may hold. It stops a runaway quote from filling memory.
const MAX_RECORD_BYTES: usize = 64 << 20;
/// SQLite's own limit.
const MAX_COLUMNS: usize = 2000;

pub(crate) struct Request {
    pub files: Vec<PathBuf>,
    pub into: PathBuf,
    pub table: Option<String>,
    pub options: Options,
    /// Whether the tables are emptied first.
    pub replace: bool,
    /// Whether a file may lack columns that its table has.
    pub merge_columns: bool,
}

/// The result of importing one file, or one sheet.
pub(crate) struct Imported {
    /// The file, and the sheet if it has several.
    pub source: String,
    /// `None` for a sheet that was passed over.
    pub outcome: Option<Outcome>,
    pub findings: ReadNotes,
}

/// What to tell the user about how a file was read.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReadNotes {
    /// Phrases such as "separated by semicolons".
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// The rows of a file or sheet, one at a time.
trait RowSource {
    /// Moves to the next row, if there is one.
    fn advance(&mut self) -> Result<bool>;
    /// The columns seen so far. Later rows may add to them.
    fn columns(&self) -> &[String];
    /// A cell of the current row.
    fn cell(&self, column: usize) -> ValueRef<'_>;
    /// Whether a header names the columns, and cells are always text.
    fn is_tabular(&self) -> bool;
    fn findings(&self) -> ReadNotes;
}

/// Imports every file, or changes nothing.
pub(crate) fn import(request: &Request, progress: &Progress) -> Result<Vec<Imported>> {
    let mut database = Database::open(request, progress)?;
    let mut imported = Vec::new();
    for path in &request.files {
        let done = import_file(path, request, &mut database, progress);
        imported.extend(done.map_err(|error| error.at(shown(path)))?);
    }
    database.commit()?;
    warn_of_wider_readers(request, &mut imported);
    Ok(imported)
}

/// The permissions of a log that already exists are its owner's choice, so they are not changed.
fn warn_of_wider_readers(request: &Request, imported: &mut [Imported]) {
    let log = Readers::of([&request.into]);
    let files = Readers::of(request.files.iter().filter(|file| file.is_file()));
    if let Some(first) = imported.first_mut().filter(|_| log.and(files) != log) {
        let log = shown(&request.into);
        first.findings.warnings.push(format!(
            "more users can read {log} than what was imported into it; `chmod 600` keeps it private"
        ));
    }
}

/// Calls `visit` with the table of a CSV or TSV file, or with that of each sheet of a workbook
/// that is not empty. Errors, those of `visit` too, are given the file's name.
pub(crate) fn read_tables(
    path: &Path,
    options: &Options,
    mut visit: impl FnMut(&mut Table<'_>) -> Result<()>,
) -> Result<()> {
    let read = Input::open(path, options, &Progress::default()).and_then(|input| match input {
        Input::Workbook(mut workbook) => {
            workbook.each_sheet(options, |_, table| table.map_or(Ok(()), &mut visit)).map(drop)
        }
        Input::Text(text) => visit(&mut text.table(options)?),
    });
    read.map_err(|error| error.at(shown(path)))
}

fn import_file(
    path: &Path,
    request: &Request,
    database: &mut Database<'_>,
    progress: &Progress,
) -> Result<Vec<Imported>> {
    let options = &request.options;
    let source = shown(path);
    let name = table_name(path, request)?;
    let text = match Input::open(path, options, progress)? {
        Input::Workbook(workbook) => {
            return import_sheets(*workbook, &source, &name, request, database);
        }
        Input::Text(text) => text,
    };
    let encoding = text.encoding;
    let mut rows: Box<dyn RowSource> =
        if text.is_json { Box::new(text.json()) } else { Box::new(text.table(options)?) };
    let outcome = database.append(&name, &source, &mut *rows)?;
    let mut findings = rows.findings();
    findings.notes.insert(0, encoding.to_string());
    if encoding.is_guess() {
        let example = outcome.accented.as_deref().map(|text| format!(", which gives `{text}`"));
        findings.warnings.push(format!(
            "the file is not in Unicode, and was read as {encoding}{}; if that is wrong, import \
             it again with --encoding NAME --replace",
            example.unwrap_or_default(),
        ));
    }
    Ok(vec![Imported { source, outcome: Some(outcome), findings }])
}

/// The first sheet with rows fills the table `name`. Sheets that look alike may still mean
/// different things, so each further one gets a table of its own unless the user chose it.
fn import_sheets(
    mut workbook: workbook::Workbook,
    file: &str,
    name: &str,
    request: &Request,
    database: &mut Database<'_>,
) -> Result<Vec<Imported>> {
    let mut imported: Vec<Imported> = Vec::new();
    let warnings = workbook.each_sheet(&request.options, |sheet, table| {
        let source = format!("{file}, sheet {}", visible(sheet));
        let Some(table) = table else {
            let why = if request.options.wants(sheet) { "it has no cells" } else { "not chosen" };
            let findings = ReadNotes { notes: vec![why.into()], warnings: Vec::new() };
            imported.push(Imported { source, outcome: None, findings });
            return Ok(());
        };
        let is_further =
            request.options.sheets.is_empty() && imported.iter().any(|it| it.outcome.is_some());
        let own_name = if is_further { format!("{name}_{sheet}") } else { name.to_owned() };
        let outcome = Some(database.append(&own_name, &source, table)?);
        let mut findings = table.findings();
        findings.warnings.extend(is_further.then(|| {
            format!(
                "this sheet is in the table {own_name}; to put sheets together in {name}, name \
                 each with --sheet"
            )
        }));
        imported.push(Imported { source, outcome, findings });
        Ok(())
    })?;
    imported
        .iter_mut()
        .zip(warnings)
        .for_each(|(it, warning)| it.findings.warnings.extend(warning));
    if imported.iter().all(|it| it.outcome.is_none()) {
        return Err(Error::new("there are no cells to import"));
    }
    Ok(imported)
}

fn table_name(path: &Path, request: &Request) -> Result<String> {
    let stem = path.file_stem().filter(|&stem| stem != "-").map(|stem| stem.to_string_lossy());
    let name = request.table.clone().or(stem.map(String::from));
    name.filter(|name| !name.trim().is_empty())
        .ok_or_else(|| Error::new("its table has no name").help("give one with --table NAME"))
}
