//! Opens a file, tells what kind it is, and unpacks it if it is an archive.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek};
use std::path::Path;

use super::archive::{self, Unpacker};
use super::atna::{AtnaRows, is_atna};
use super::delimited::Delimited;
use super::fixed_width::{FixedWidth, Ruler};
use super::json::JsonRows;
use super::json_envelope::Envelope;
use super::separator::{Separator, dialect};
use super::table::{ShortRows, Table};
use super::workbook::Workbook;
use super::{RowSource, kinds};
use crate::decode::{Encoding, read_error};
use crate::text::visible;
use crate::{Error, Progress, Result};

/// Enough for a zip archive of gzipped files.
const MOST_NESTED_ARCHIVES: usize = 3;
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
    /// The key under which a JSON file has its records. `none` says that they are at the top.
    pub records: Option<String>,
}

impl Options {
    pub(super) fn wants(&self, sheet: &str) -> bool {
        let is_it = |name: &String| name.to_lowercase() == sheet.to_lowercase();
        self.sheets.is_empty() || self.sheets.iter().any(is_it)
    }
}

pub(super) enum Input {
    Text(TextFile),
    Workbook(Workbook),
    /// It is read by its path.
    Parquet,
    /// Not a table. The error says what it is.
    Refused(Error),
}

/// Where an [`Input`] comes from.
#[derive(Clone)]
pub(super) struct Origin {
    /// Its own file name, without `.gz`.
    pub name: String,
    /// Its path inside a zip archive.
    pub member: Option<String>,
    /// How many archives it is inside.
    pub depth: usize,
}

pub(super) struct TextFile {
    pub encoding: Encoding,
    kind: TextKind,
    head: Vec<u8>,
    file: File,
    progress: Progress,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TextKind {
    Table,
    Json,
    /// Named as having a record on each line.
    JsonLines,
    Atna,
}

type Visit<'a> = dyn FnMut(&Origin, Input) -> Result<()> + 'a;

struct Opener<'a> {
    options: &'a Options,
    progress: &'a Progress,
    unpacker: Unpacker<'a>,
}

/// Calls `visit` with the file, or with each file that it holds if it is an archive. These are
/// unpacked one at a time into `scratch_folder`.
pub(super) fn each_input(
    path: &Path,
    options: &Options,
    scratch_folder: &Path,
    progress: &Progress,
    visit: &mut Visit<'_>,
) -> Result<()> {
    let file = open_seekable(path).map_err(read_error)?;
    let unpacker = Unpacker::new(&file, scratch_folder, progress);
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Opener { options, progress, unpacker }.open(
        file,
        &Origin { name, member: None, depth: 0 },
        visit,
    )
}

impl Opener<'_> {
    fn open(&self, mut file: File, origin: &Origin, visit: &mut Visit<'_>) -> Result<()> {
        if origin.depth > MOST_NESTED_ARCHIVES {
            return Err(Error::new("there are too many archives inside one another")
                .help("unpack them first"));
        }
        let mut magic = Vec::new();
        let read = (&file).take(kinds::MAGIC_BYTES).read_to_end(&mut magic);
        read.and_then(|_| file.rewind()).map_err(read_error)?;
        self.progress.begin(format!("Importing {}", origin.name), None);
        if let Err(refusal) = kinds::refuse_binary(&magic) {
            visit(origin, Input::Refused(refusal))
        } else if magic.starts_with(b"\x1f\x8b") {
            let name = match origin.name.rsplit_once('.') {
                Some((stem, "gz" | "GZ" | "gzip")) => stem,
                _ => &origin.name,
            };
            let inner = Origin { name: name.into(), depth: origin.depth + 1, ..origin.clone() };
            self.open(self.unpacker.gunzip(file)?, &inner, visit)
        } else if magic.starts_with(b"PK\x03\x04") || magic.starts_with(b"PK\x05\x06") {
            self.open_zip(&file, origin, visit)
        } else if magic.starts_with(b"\xd0\xcf\x11\xe0") {
            visit(origin, Input::Workbook(Workbook::xls(file)?))
        } else if magic.starts_with(b"PAR1") && magic.iter().any(|&byte| byte < b'\t') {
            visit(origin, Input::Parquet)
        } else {
            visit(origin, self.open_text(file, origin)?)
        }
    }

    fn open_zip(&self, file: &File, origin: &Origin, visit: &mut Visit<'_>) -> Result<()> {
        let mut zip = archive::open_zip(file)?;
        let members = archive::members(&mut zip)?;
        if let Err(refusal) = kinds::refuse_document(&members) {
            return visit(origin, Input::Refused(refusal));
        }
        if let Some(workbook) = Workbook::in_zip(file, &mut zip, &members, &self.unpacker)? {
            return visit(origin, Input::Workbook(workbook));
        }
        for member in members {
            let inner = Origin {
                name: member.rsplit(['/', '\\']).next().unwrap_or_default().into(),
                member: Some(member.clone()),
                depth: origin.depth + 1,
            };
            let file = self.unpacker.member(&mut zip, &member);
            let opened = file.and_then(|file| self.open(file, &inner, visit));
            opened.map_err(|error| error.at(visible(&member)))?;
        }
        Ok(())
    }

    fn open_text(&self, mut file: File, origin: &Origin) -> Result<Input> {
        let Options { encoding, format, .. } = *self.options;
        let encoding = encoding.map_or_else(|| Encoding::detect(&file), Ok)?;
        file.rewind().map_err(read_error)?;
        let mut head = Vec::new();
        encoding.reader(&file).take(SAMPLE).read_to_end(&mut head).map_err(read_error)?;
        if head.trim_ascii().is_empty() {
            return Ok(Input::Refused(Error::new("the file is empty").help("export it again")));
        }
        let extension = origin.name.rsplit_once('.').map(|it| it.1.to_lowercase());
        let kind = match (format, extension.as_deref()) {
            (Some(Format::Csv), _) => TextKind::Table,
            (_, Some("jsonl" | "ndjson")) => TextKind::JsonLines,
            (Some(Format::Json), _) | (None, Some("json")) => TextKind::Json,
            (None, _) if looks_like_json(&head) => TextKind::Json,
            (None, _) if is_atna(&head) => TextKind::Atna,
            (None, _) => TextKind::Table,
        };
        if format.is_none()
            && kind != TextKind::Atna
            && let Err(refusal) = kinds::refuse_text(&head)
        {
            return Ok(Input::Refused(refusal));
        }
        Ok(Input::Text(TextFile { encoding, kind, head, file, progress: self.progress.clone() }))
    }
}

impl TextFile {
    pub fn rows(&self, options: &Options) -> Result<Box<dyn RowSource>> {
        Ok(match self.kind {
            TextKind::Table => Box::new(self.table(options)?),
            TextKind::Atna => Box::new(AtnaRows::new(self.read()?)),
            TextKind::Json | TextKind::JsonLines => {
                let envelope = match options.records.as_deref() {
                    Some("none") => Envelope::default(),
                    Some(key) => Envelope::named(key, self.read()?),
                    None => Envelope::detect(self.read()?, self.kind == TextKind::JsonLines),
                };
                Box::new(JsonRows::new(self.read()?, envelope))
            }
        })
    }

    pub fn table(&self, options: &Options) -> Result<Table<'static>> {
        let table = match Ruler::find(&self.head).filter(|_| options.separator.is_none()) {
            Some(ruler) => {
                let records = FixedWidth::new(self.read()?, ruler);
                let header_line = options.header_line.or(Some(records.header_line()));
                Table::open(Box::new(records), &Options { header_line, ..options.clone() })
            }
            None => {
                let records = Delimited::new(self.read()?, dialect(&self.head, options));
                Table::open(Box::new(records), options)
            }
        };
        table?.ok_or_else(|| Error::new("the file has no rows"))
    }

    /// The text from its start. An earlier reader must not be used after this.
    fn read(&self) -> Result<impl BufRead + use<>> {
        let mut file = self.file.try_clone().map_err(read_error)?;
        file.rewind().map_err(read_error)?;
        self.progress.begin(self.progress.stage().name, file.metadata().ok().map(|it| it.len()));
        Ok(self.encoding.reader(ProgressReader { file, progress: self.progress.clone() }))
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
