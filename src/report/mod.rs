//! Reports, the sheet of questions, and the JSON and CSV that commands print.
//!
//! Every output starts from a [`Selection`]: an audit, a filter, and the counts of the cases that
//! pass the filter. For `residuum report -o march.html --from 2024-03-01`:
//!
//! 1. [`ReportFile::new`] takes the format from the extension, and refuses a path that would
//!    replace an input. It runs before the log is read, so that a mistyped name costs no time.
//! 2. [`Selection::new`] counts each rule's cases from March on.
//! 3. The format's writer asks the audit to explain each case, and lays the result out.
//! 4. `output_file` fills a temporary file and renames it, so that no report is left half written.
//!
//! | format | writer |
//! |---|---|
//! | HTML, Markdown | `document` and `document_cases` gather values for the templates in `assets/report/`. |
//! | CSV, XLSX | `case_table` and `xlsx` fill a `Grid`, which is either kind of table. |
//! | JSON | `json` |
//! | a list that the policy defines | `list` |
//!
//! Text from a log or a person may hold anything, so each writer escapes all of it in one place.
//! The same place applies `redact`, which keeps a pseudonymized report to what is allowed in one.

pub(crate) mod case_table;
pub(crate) mod changes;
mod cited;
mod document;
mod document_cases;
mod document_satisfied;
mod escape;
mod format;
mod grid;
pub(crate) mod incidents;
mod invocation;
pub(crate) mod json;
pub(crate) mod list;
mod output_file;
mod parallel;
mod redact;
pub(crate) mod rulings;
mod samples;
mod selection;
pub(crate) mod sheet;
pub(crate) mod summary;
mod warnings;
mod xlsx;
mod xlsx_writer;

pub(crate) use format::{EXPORT_KINDS, ExportKind};
pub(crate) use invocation::{command_line, path_word, shell_word};
pub(crate) use selection::{Selection, UNSATISFIED};
pub(crate) use sheet::repair_ids::{IdResolver, contradiction};

use std::io::Write;
use std::path::{Path, PathBuf};

use self::format::FileFormat;
use self::grid::{Csv, Grid, GridCell};
use self::output_file::{OutputFile, cannot_write};
use self::redact::RedactedGrid;
use self::sheet::write::QuestionSheet;
use self::xlsx_writer::XlsxWriter;
use crate::audit::{CaseFilter, Key, Pseudonyms};
use crate::stack::with_large_stack;
use crate::text::counted;
use crate::{Audit, CaseRef, Inputs, Progress, Result};

const VERSION: &str = concat!("residuum ", env!("CARGO_PKG_VERSION"));

/// A file that a report may be written to, in the format of its extension.
pub(crate) struct ReportFile {
    file: OutputFile,
    format: FileFormat,
}

impl ReportFile {
    /// Refuses an input of the audit, any SQLite file, and an unknown extension.
    pub fn new(path: &Path, inputs: &Inputs) -> Result<Self> {
        Ok(Self { file: OutputFile::new(path, inputs)?, format: FileFormat::of_report(path)? })
    }

    /// Writes atomically. The audit must have been opened with `evidence`.
    pub fn write(&self, selection: &Selection<'_>, progress: &Progress) -> Result<()> {
        self.spare_unrecorded_answers(selection.audit)?;
        let begin = |total| progress.begin("Writing the report", total);
        let page = |layout| {
            begin(None);
            let page = document::render(selection, layout, progress)?;
            self.file.write(|out| out.write_all(page.as_bytes()))
        };
        begin(Some(selection.listed_count()));
        match self.format {
            FileFormat::Html => page(&document::HTML),
            FileFormat::Markdown => page(&document::MARKDOWN),
            FileFormat::Json => self.file.write(|out| json::report(selection, out, progress)),
            FileFormat::Xlsx => self.file.write(|out| xlsx::write(selection, out, progress)),
            FileFormat::Csv => self.file.write(|out| {
                let fill = |grid: &mut Csv<_>| {
                    let grid = &mut RedactedGrid::new(grid, "Cases", selection.audit.pseudonyms());
                    case_table::explained(selection, progress, grid)
                };
                Csv::write(out, selection.audit.clock(), fill)
            }),
        }
    }

    pub fn is_csv(&self) -> bool {
        self.format == FileFormat::Csv
    }

    /// An XLSX report has a sheet of questions, so a colleague may have filled in the old file.
    fn spare_unrecorded_answers(&self, audit: &Audit) -> Result<()> {
        match self.format {
            FileFormat::Csv | FileFormat::Xlsx => spare_unrecorded_answers(audit, self.file.path()),
            _ => Ok(()),
        }
    }
}

/// The table that leads from the codes of a pseudonymized report back to the values.
pub(crate) struct CodesFile(OutputFile);

impl CodesFile {
    pub fn new(path: &Path, inputs: &Inputs) -> Result<Self> {
        if !FileFormat::Csv.is_named_by(path) {
            return Err(
                cannot_write(path, "the table of codes is CSV").help("end the name with .csv")
            );
        }
        OutputFile::new(path, inputs).map(Self)
    }

    pub fn is_same_as(&self, report: &ReportFile) -> bool {
        self.0.is_same_as(&report.file)
    }

    pub fn write(&self, audit: &Audit, pseudonyms: &Pseudonyms) -> Result<()> {
        spare_unrecorded_answers(audit, self.0.path())?;
        self.0.write(|out| {
            Csv::write(out, audit.clock(), |grid| {
                grid.header(&["code", "value"])?;
                let issued = pseudonyms.issued();
                issued.iter().try_for_each(|(code, value)| {
                    grid.row(&[GridCell::Exact(code), GridCell::Text(value)])
                })
            })
        })
    }
}

/// Where the key for pseudonyms is kept unless the user names a file: beside the ledger.
pub(crate) fn default_key(inputs: &Inputs) -> PathBuf {
    inputs.ledger_path().with_added_extension("key")
}

/// Like [`export`], with codes in place of people.
pub(crate) fn export_pseudonymized(
    audit: &mut Audit,
    filter: &CaseFilter,
    path: &Path,
    progress: &Progress,
) -> Result<()> {
    let (key, _) = Key::open(&default_key(audit.inputs()))?;
    audit.use_pseudonyms(key, &[])?;
    let written = export(audit, filter, path, progress);
    audit.drop_pseudonyms();
    written
}

/// Refuses to replace a sheet whose answers are not yet in the ledger.
fn spare_unrecorded_answers(audit: &Audit, path: &Path) -> Result<()> {
    let unrecorded @ 1.. = sheet::read::unrecorded(audit, path) else { return Ok(()) };
    let answers = counted(unrecorded as u64, "answer");
    Err(cannot_write(path, format_args!("it holds {answers} not yet recorded"))
        .help("record the sheet with `residuum answer --from`, or give the output another name"))
}

impl Audit {
    /// Writes the report, in the format that the file's extension names: `.html`, `.md`, `.json`,
    /// `.csv` or `.xlsx`. It quotes the log's rows only if [`Inputs::evidence`] was set.
    pub fn write_report(&mut self, path: impl AsRef<Path>, progress: &Progress) -> Result<()> {
        with_large_stack(|| export(self, &CaseFilter::default(), path.as_ref(), progress))
    }
}

/// Writes a report on the cases that pass the filter. See [`ReportFile`].
pub(crate) fn export(
    audit: &mut Audit,
    filter: &CaseFilter,
    path: &Path,
    progress: &Progress,
) -> Result<()> {
    let file = ReportFile::new(path, audit.inputs())?;
    file.write(&Selection::new(audit, filter, progress)?, progress)
}

/// Writes the questions sheet (`.csv` or `.xlsx`) for a colleague to fill in.
pub(crate) fn export_questions(audit: &Audit, path: &Path) -> Result<()> {
    export_selected_questions(&Selection::whole(audit), path)
}

pub(crate) fn export_selected_questions(selection: &Selection<'_>, path: &Path) -> Result<()> {
    let audit = selection.audit;
    let file = OutputFile::new(path, audit.inputs())?;
    let format = FileFormat::of_sheet(path)?;
    spare_unrecorded_answers(audit, path)?;
    let questions = QuestionSheet::new(selection)?;
    if format == FileFormat::Xlsx {
        return file.write(|out| {
            XlsxWriter::write(out, audit.calendar(), None, |workbook| {
                let rows = selection.questions().len() as u64;
                workbook.table("Questions", rows, |grid| questions.fill(grid))
            })
        });
    }
    file.write(|out| {
        let mut sheet = Vec::new();
        questions.csv(&mut sheet)?;
        // Without a byte-order mark, Excel reads UTF-8 as a legacy code page.
        if !sheet.is_ascii() {
            out.write_all("\u{feff}".as_bytes())?;
        }
        out.write_all(&sheet)
    })
}

/// A case in one line: "2024-03-04 10:15:02: A sent message M2 to D (disclosure)"
pub(crate) fn describe(audit: &Audit, handle: CaseRef) -> String {
    let case = audit.case(handle);
    let time = case.time.map(|time| format!("{}: ", audit.calendar().show(time)));
    format!(
        "{}{} ({})",
        time.unwrap_or_default(),
        audit.headline(handle),
        audit.rules()[case.rule].id
    )
}
