//! Reports, the sheet of questions, and the JSON and CSV that commands print.

pub(crate) mod case_table;
pub(crate) mod changes;
mod cited;
mod document;
mod document_cases;
mod escape;
mod grid;
mod invocation;
pub(crate) mod json;
mod output_file;
mod parallel;
mod selection;
pub(crate) mod sheet;
pub(crate) mod summary;
mod warnings;
mod xlsx;
mod xlsx_writer;

pub(crate) use invocation::{command_line, path_word, shell_word};
pub(crate) use selection::{Selection, UNSATISFIED};
pub(crate) use sheet::repair_ids::{IdResolver, contradiction};

use std::io::Write;
use std::path::Path;

use self::grid::Csv;
use self::output_file::{Target, cannot_write};
use self::sheet::write::QuestionSheet;
use self::xlsx_writer::XlsxWriter;
use crate::audit::CaseFilter;
use crate::text::{counted, list};
use crate::{Audit, CaseRef, Inputs, Progress, Result};

const VERSION: &str = concat!("residuum ", env!("CARGO_PKG_VERSION"));

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Format {
    Html,
    Markdown,
    Json,
    Csv,
    Xlsx,
}

const REPORT_FORMATS: [(&str, Format); 5] = [
    (".html", Format::Html),
    (".md", Format::Markdown),
    (".json", Format::Json),
    (".csv", Format::Csv),
    (".xlsx", Format::Xlsx),
];
const SHEET_FORMATS: [(&str, Format); 2] = [(".csv", Format::Csv), (".xlsx", Format::Xlsx)];

/// A file that a report may be written to, in the format of its extension.
pub(crate) struct ReportFile {
    target: Target,
    format: Format,
}

impl ReportFile {
    /// Refuses an input of the audit, any SQLite file, and an unknown extension.
    pub fn new(path: &Path, inputs: &Inputs) -> Result<Self> {
        Ok(Self { target: Target::new(path, inputs)?, format: format(path, &REPORT_FORMATS)? })
    }

    /// Writes atomically. The audit must have been opened with `evidence`.
    pub fn write(&self, selection: &Selection<'_>, progress: &Progress) -> Result<()> {
        let counts = selection.counts();
        let begin = |total| progress.begin("Writing the report", total);
        let page = |layout| {
            begin(None);
            let page = document::render(selection, layout, progress)?;
            self.target.write(|out| out.write_all(page.as_bytes()))
        };
        begin(Some(counts.total() - counts.satisfied));
        match self.format {
            Format::Html => page(&document::HTML),
            Format::Markdown => page(&document::MARKDOWN),
            Format::Json => self.target.write(|out| json::report(selection, out, progress)),
            Format::Xlsx => self.target.write(|out| xlsx::write(selection, out, progress)),
            Format::Csv => self.target.write(|out| {
                let fill = |grid: &mut Csv<_>| case_table::explained(selection, progress, grid);
                Csv::write(out, selection.audit.clock(), fill)
            }),
        }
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
    let target = Target::new(path, audit.inputs())?;
    let format = format(path, &SHEET_FORMATS)?;
    if let unrecorded @ 1.. = sheet::read::unrecorded(audit, path) {
        let answers = counted(unrecorded as u64, "answer");
        return Err(cannot_write(path, format_args!("it holds {answers} not yet recorded")).help(
            "record the sheet with `residuum answer --from`, or give the output another name",
        ));
    }
    let selection = Selection::whole(audit);
    let questions = QuestionSheet::new(&selection)?;
    if format == Format::Xlsx {
        return target.write(|out| {
            let mut book = XlsxWriter::new(audit.calendar());
            let rows = audit.questions().len() as u64;
            book.table("Questions", rows, |grid| questions.fill(grid))?;
            book.save(out)
        });
    }
    target.write(|out| {
        let mut sheet = Vec::new();
        questions.csv(&mut sheet)?;
        // Without the mark, Excel reads UTF-8 as a legacy code page.
        if !sheet.is_ascii() {
            out.write_all("\u{feff}".as_bytes())?;
        }
        out.write_all(&sheet)
    })
}

/// "2024-03-04 10:15:02: A sent message M2 to D (disclosure)"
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

fn format(path: &Path, formats: &[(&str, Format)]) -> Result<Format> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let extension = match extension.as_str() {
        "htm" => "html",
        "markdown" => "md",
        other => other,
    };
    let known = formats.iter().find(|(name, _)| name[1..] == *extension);
    known.map(|&(_, format)| format).ok_or_else(|| {
        let names: Vec<_> = formats.iter().map(|&(name, _)| name).collect();
        cannot_write(path, "its extension names no format")
            .help(format!("end the name with {}", list(&names, "or")))
    })
}
