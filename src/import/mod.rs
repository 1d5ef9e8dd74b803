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
//!    An [`archive`] is unpacked first, and what is no table is refused by [`kinds`].
//! 2. [`separator`] tries each separator on a sample, and picks `;` because it splits most evenly.
//! 3. [`delimited`] splits the text into *records*: lists of cells, including the title and the
//!    blank line. For a sheet, [`workbook`] does the same. Both are a [`table::RecordSource`].
//! 4. [`header`] finds that line 3 names the columns, and [`table`] yields the *rows* below it.
//!    [`json`] and [`atna`] yield rows directly. Each is a [`RowSource`].
//! 5. [`database`] inserts the rows into the table `events`, in one transaction for all files.

mod archive;
mod atna;
mod database;
mod delimited;
mod file;
mod fixed_width;
mod header;
mod json;
mod json_envelope;
mod kinds;
mod parquet;
mod separator;
mod table;
mod workbook;
mod xml;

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
use file::{Input, Origin, TextFile, each_input};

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
    /// `None` for a sheet, or a file in an archive, that was passed over.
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
    /// Whether the file names its columns before its first row.
    fn is_tabular(&self) -> bool;
    fn is_all_text(&self) -> bool {
        self.is_tabular()
    }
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
    let mut visit_input = |_: &Origin, input| match input {
        Input::Workbook(mut workbook) => {
            workbook.each_sheet(options, |_, table| table.map_or(Ok(()), &mut visit)).map(drop)
        }
        Input::Text(text) => visit(&mut text.table(options)?),
        Input::Parquet => Err(Error::new("this file is Parquet, not CSV or a workbook")),
        Input::Refused(error) => Err(error),
    };
    let read =
        each_input(path, options, &std::env::temp_dir(), &Progress::default(), &mut visit_input);
    read.map_err(|error| error.at(shown(path)))
}

fn import_file(
    path: &Path,
    request: &Request,
    database: &mut Database<'_>,
    progress: &Progress,
) -> Result<Vec<Imported>> {
    let mut imported = Vec::new();
    // The log's disk must have room for the rows anyway, while /tmp may be in memory.
    let folder = Path::new(".").join(request.into.parent().unwrap_or(Path::new("")));
    each_input(path, &request.options, &folder, progress, &mut |origin, input| {
        let member = origin.member.as_deref().map(|member| format!(", {}", visible(member)));
        let source = shown(path) + &member.unwrap_or_default();
        let name = || table_name(origin, request);
        match input {
            Input::Text(text) => {
                imported.push(import_text(&text, source, &name()?, request, database)?)
            }
            Input::Workbook(workbook) => {
                imported.extend(import_sheets(workbook, &source, &name()?, request, database)?);
            }
            Input::Parquet if origin.depth > 0 || !path.is_file() => {
                return Err(Error::new("Parquet cannot be read from an archive or a pipe")
                    .help("unpack it into a file first"));
            }
            Input::Parquet => {
                let mut rows = parquet::ParquetRows::open(path)?;
                let outcome = Some(database.append(&name()?, &source, &mut rows)?);
                imported.push(Imported { source, outcome, findings: rows.findings() });
            }
            Input::Refused(error) if origin.member.is_none() => return Err(error),
            Input::Refused(error) => {
                let findings = ReadNotes {
                    notes: vec!["not a table".into()],
                    warnings: vec![format!("left out, because {}", error.message())],
                };
                imported.push(Imported { source, outcome: None, findings });
            }
        }
        Ok(())
    })?;
    if imported.iter().all(|it| it.outcome.is_none()) {
        let why = imported.first().and_then(|it| Some((&it.source, it.findings.warnings.first()?)));
        let why = why.map(|(source, warning)| format!(" ({source} was {warning})"));
        return Err(Error::new(format!("the archive holds no table{}", why.unwrap_or_default())));
    }
    for Imported { outcome, findings, .. } in &mut imported {
        let rounded = outcome.as_ref().and_then(|outcome| outcome.rounded.as_ref());
        findings.warnings.extend(rounded.map(|(column, text)| {
            format!(
                "digits are lost in the column `{column}`: a spreadsheet has rounded numbers to the \
                 likes of `{text}`, so different ids look equal; export the file again without \
                 saving it from a spreadsheet, and import it with --replace"
            )
        }));
    }
    Ok(imported)
}

fn import_text(
    text: &TextFile,
    source: String,
    name: &str,
    request: &Request,
    database: &mut Database<'_>,
) -> Result<Imported> {
    let encoding = text.encoding;
    let mut rows = text.rows(&request.options)?;
    let outcome = database.append(name, &source, &mut *rows)?;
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
    Ok(Imported { source, outcome: Some(outcome), findings })
}

/// Whether the text is like `1.00235E+11`, which is how a spreadsheet saves a long number.
pub(crate) fn is_rounded_number(text: &[u8]) -> bool {
    let [first, fraction @ .., b'E', b'+', tens @ b'1'..=b'3', ones] = text else { return false };
    let is_fraction = match fraction {
        [b'.' | b',', digits @ ..] => digits.iter().all(u8::is_ascii_digit),
        _ => fraction.is_empty(),
    };
    let exponent = usize::from(tens - b'0') * 10 + usize::from(ones.wrapping_sub(b'0'));
    first.is_ascii_digit() && ones.is_ascii_digit() && is_fraction && fraction.len() <= exponent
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

fn table_name(origin: &Origin, request: &Request) -> Result<String> {
    let stem = Path::new(&origin.name).file_stem().filter(|&stem| stem != "-");
    let stem = stem.map(|stem| stem.to_string_lossy());
    let name = request.table.clone().or(stem.map(String::from));
    name.filter(|name| !name.trim().is_empty())
        .ok_or_else(|| Error::new("its table has no name").help("give one with --table NAME"))
}
