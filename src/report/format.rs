//! The file formats of reports and of question sheets.

use std::path::Path;

use super::output_file::cannot_write;
use crate::Result;
use crate::text::list;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileFormat {
    Html,
    Markdown,
    Json,
    Csv,
    Xlsx,
}

/// Something that can be written to a file, as the export dialog offers it.
pub(crate) struct ExportKind {
    pub label: &'static str,
    pub format: FileFormat,
    /// A sheet of questions to fill in, and not a report.
    pub is_sheet: bool,
    pub is_pseudonymized: bool,
}

/// The one list of formats, for the command line and the screen alike.
pub(crate) const EXPORT_KINDS: [ExportKind; 8] = [
    ExportKind::report(FileFormat::Html, "Report, to read in a browser or print"),
    ExportKind::report(FileFormat::Xlsx, "Report, as an Excel workbook"),
    ExportKind::report(FileFormat::Markdown, "Report, as Markdown"),
    ExportKind::report(FileFormat::Csv, "Report, one line for each case"),
    ExportKind::report(FileFormat::Json, "Report, for another program"),
    ExportKind {
        is_pseudonymized: true,
        ..ExportKind::report(FileFormat::Html, "Report, with codes in place of people")
    },
    ExportKind::sheet(FileFormat::Xlsx, "Questions, for a colleague to fill in"),
    ExportKind::sheet(FileFormat::Csv, "Questions, as plain text with commas"),
];

impl ExportKind {
    const fn report(format: FileFormat, label: &'static str) -> Self {
        Self { label, format, is_sheet: false, is_pseudonymized: false }
    }

    const fn sheet(format: FileFormat, label: &'static str) -> Self {
        Self { label, format, is_sheet: true, is_pseudonymized: false }
    }
}

impl FileFormat {
    /// Without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Html => "html",
            Self::Markdown => "md",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
        }
    }

    /// Whether the file's extension, in any letter case, asks for this format.
    pub fn is_named_by(self, path: &Path) -> bool {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        match extension.as_str() {
            "htm" => self == Self::Html,
            "markdown" => self == Self::Markdown,
            other => other == self.extension(),
        }
    }

    pub(super) fn of_report(path: &Path) -> Result<Self> {
        Self::of(path, false)
    }

    pub(super) fn of_sheet(path: &Path) -> Result<Self> {
        Self::of(path, true)
    }

    fn of(path: &Path, is_sheet: bool) -> Result<Self> {
        let kinds =
            EXPORT_KINDS.iter().filter(|kind| kind.is_sheet == is_sheet && !kind.is_pseudonymized);
        let formats: Vec<Self> = kinds.map(|kind| kind.format).collect();
        formats.iter().copied().find(|format| format.is_named_by(path)).ok_or_else(|| {
            // The documents first, and then the tables.
            let mut formats = formats.clone();
            formats.sort_by_key(|&format| format as u8);
            let names: Vec<_> = formats.iter().map(|it| format!(".{}", it.extension())).collect();
            cannot_write(path, "its extension is not that of a known format")
                .help(format!("end the name with {}", list(&names, "or")))
        })
    }
}
