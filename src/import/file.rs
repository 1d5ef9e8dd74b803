//! Opening a file, and telling what kind it is.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read, Seek};
use std::path::Path;

use super::delimited::Delimited;
use super::json::JsonRows;
use super::separator::{Separator, dialect};
use super::table::{ShortRows, Table};
use super::workbook::Workbook;
use crate::decode::{Encoding, read_error};
use crate::{Error, Progress, Result};

/// How many bytes at the start of a text file are used to detect its separator.
const SAMPLE: u64 = 1 << 18;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// Text with any separator
    #[value(alias = "tsv")]
    Csv,
    /// JSON objects, one to a line or in an array
    #[value(alias = "jsonl")]
    Json,
}

/// The user's overrides for reading a file. Whatever is not given is detected.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub format: Option<Format>,
    pub encoding: Option<Encoding>,
    pub separator: Option<Separator>,
    /// The line or row of the header, from 1. Zero says that there is none.
    pub header_line: Option<u64>,
    /// The sheets to import. An empty list means all.
    pub sheets: Vec<String>,
    pub short_rows: ShortRows,
}

impl Options {
    pub(super) fn wants(&self, sheet: &str) -> bool {
        let is_it = |name: &String| name.to_lowercase() == sheet.to_lowercase();
        self.sheets.is_empty() || self.sheets.iter().any(is_it)
    }
}

pub(super) enum Input {
    Text(TextFile),
    Workbook(Box<Workbook>),
}

pub(super) struct TextFile {
    pub encoding: Encoding,
    pub is_json: bool,
    /// Whether the extension is `.json`, so that the records may be wrapped in an outer object.
    is_document: bool,
    head: Vec<u8>,
    rest: Box<dyn BufRead>,
}

/// Files that people mistake for tables, by their first bytes, each with what to do about it.
const OTHER_KINDS: [(&[u8], &str, &str); 4] = [
    (
        b"\xd0\xcf\x11\xe0",
        "an old .xls workbook, or one with a password",
        "save it as .xlsx without a password, or as CSV",
    ),
    (
        b"\x1f\x8b",
        "compressed with gzip",
        "unpack it first, or pipe it in: zcat FILE | residuum import - --table NAME …",
    ),
    (
        b"SQLite format 3\0",
        "a SQLite database already",
        "audit it as it is; `residuum init` drafts its mapping",
    ),
    (b"%PDF-", "a PDF document", "export the table as CSV or XLSX"),
];

impl Input {
    pub fn open(path: &Path, options: &Options, progress: &Progress) -> Result<Self> {
        let mut file = open_seekable(path).map_err(read_error)?;
        let mut magic = Vec::new();
        (&file).take(16).read_to_end(&mut magic).and_then(|_| file.rewind()).map_err(read_error)?;
        if let Some((_, kind, fix)) = OTHER_KINDS.iter().find(|it| magic.starts_with(it.0)) {
            return Err(Error::new(format!("this file is {kind}")).help(*fix));
        }
        let stage = format!("Importing {}", path.display());
        if magic.starts_with(b"PK\x03\x04") {
            progress.begin(stage, None);
            return Ok(Self::Workbook(Box::new(Workbook::open(file)?)));
        }
        let encoding = options.encoding.map_or_else(|| Encoding::detect(&file), Ok)?;
        file.rewind().map_err(read_error)?;
        progress.begin(stage, file.metadata().ok().map(|it| it.len()));
        let mut rest = encoding.reader(ProgressReader { file, progress: progress.clone() });
        let mut head = Vec::new();
        rest.by_ref().take(SAMPLE).read_to_end(&mut head).map_err(read_error)?;
        if head.trim_ascii().is_empty() {
            return Err(Error::new("the file is empty").help("export it again"));
        }
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_json = match (options.format, &*extension) {
            (Some(format), _) => format == Format::Json,
            (None, "json" | "jsonl" | "ndjson") => true,
            (None, _) => looks_like_json(&head),
        };
        if options.format.is_none() && looks_like_markup(&head) {
            return Err(Error::new("this file is HTML or XML, not a table of text")
                .help("open it in a spreadsheet and save it as .xlsx or CSV"));
        }
        let is_document = extension == "json";
        Ok(Self::Text(TextFile { encoding, is_json, is_document, head, rest: Box::new(rest) }))
    }
}

impl TextFile {
    pub fn table(self, options: &Options) -> Result<Table<'static>> {
        let dialect = dialect(&self.head, options);
        let records = Delimited::new(Cursor::new(self.head).chain(self.rest), dialect);
        Table::open(Box::new(records), options)?.ok_or_else(|| Error::new("the file has no rows"))
    }

    pub fn json(self) -> JsonRows<impl BufRead> {
        JsonRows::new(Cursor::new(self.head).chain(self.rest), self.is_document)
    }
}

/// Opens the file. A pipe is copied to a temporary file, because detecting the encoding reads the
/// input once before the import reads it again.
fn open_seekable(path: &Path) -> io::Result<File> {
    let mut stream: Box<dyn Read> = if path == "-" {
        Box::new(io::stdin())
    } else {
        let file = File::open(path)?;
        if file.metadata()?.is_file() {
            return Ok(file);
        }
        Box::new(file)
    };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut stream, &mut copy)?;
    copy.rewind()?;
    Ok(copy)
}

fn looks_like_json(head: &[u8]) -> bool {
    let marks: Vec<u8> =
        head.iter().copied().filter(|b| !b.is_ascii_whitespace()).take(3).collect();
    marks.starts_with(b"{\"") || marks == b"[{\""
}

fn looks_like_markup(head: &[u8]) -> bool {
    let start = head.trim_ascii_start();
    ["<?xml", "<!doctype", "<html", "<table"].iter().any(|tag| {
        start.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag.as_bytes()))
    })
}

struct ProgressReader {
    file: File,
    progress: Progress,
}

impl Read for ProgressReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = self.file.read(buffer)?;
        self.progress.advance(amount as u64).map_err(io::Error::other)?;
        Ok(amount)
    }
}
