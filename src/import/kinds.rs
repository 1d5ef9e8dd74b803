//! Recognizes files that people mistake for tables, so that they are refused by name.

use crate::{Error, Result};

const UNPACK: &str = "unpack it first; import reads only gzip and zip archives";
const EXPORT: &str = "export the table as CSV or XLSX";
const RESTORE: &str = "load it into its database, and export each table from there as CSV";

/// Each has a place in the file, the bytes there, what such a file is, and what to do about it.
const BINARY_KINDS: [(usize, &[u8], &str, &str); 17] = [
    (
        0,
        b"SQLite format 3\0",
        "a SQLite database already",
        "audit it as it is; `residuum init` drafts its mapping",
    ),
    (0, b"%PDF-", "a PDF document", EXPORT),
    (0, b"{\\rtf", "an RTF document", EXPORT),
    (0, b"\x89PNG", "a picture", EXPORT),
    (0, b"\xff\xd8\xff", "a picture", EXPORT),
    (0, b"ARROW1\0", "an Arrow file", "save it as Parquet or CSV"),
    (0, b"Obj\x01", "an Avro file", "save it as Parquet or CSV"),
    (0, b"ElfFile\0", "a Windows event log", "in Event Viewer, save the events as CSV"),
    (0, b"PGDMP", "a PostgreSQL dump", RESTORE),
    (0, b"TAPE\0", "a SQL Server backup", RESTORE),
    (0, b"\0\x01\0\0Standard ", "a Microsoft Access database", EXPORT),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (0, b"\xfd7zXZ\0", "compressed with xz", UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
    (4, b"1AY&SY", "compressed with bzip2", UNPACK),
    (257, b"ustar", "a tar archive", UNPACK),
];

/// How many bytes [`refuse_binary`] needs.
pub(super) const MAGIC_BYTES: u64 = 512;

pub(super) fn refuse_binary(start: &[u8]) -> Result<()> {
    for (place, bytes, kind, fix) in BINARY_KINDS {
        // "ustar" also occurs in words, but a tar header is padded with NULs.
        let is_binary = place < 257 || start.contains(&0);
        if is_binary && start.get(place..).is_some_and(|rest| rest.starts_with(bytes)) {
            return Err(refusal(kind, fix));
        }
    }
    Ok(())
}

/// `head` is the start of the decoded text.
pub(super) fn refuse_text(head: &[u8]) -> Result<()> {
    let start = head.trim_ascii_start();
    if is_markup(start) {
        let fix = "open it in a spreadsheet and save it as .xlsx or CSV; the only XML that import \
                   reads is ATNA audit messages";
        Err(refusal("HTML or XML, not a table of text", fix))
    } else if is_sql_dump(start) {
        Err(refusal("a SQL dump, not a table", RESTORE))
    } else if [b"MSH|^", b"FHS|^", b"BHS|^"].iter().any(|mark| start.starts_with(*mark)) {
        Err(refusal("HL7 version 2 messages, not a table", EXPORT))
    } else {
        Ok(())
    }
}

/// Refuses a zip archive that is really an office document of a kind that is not read.
pub(super) fn refuse_document(members: &[String]) -> Result<()> {
    let kinds = [
        ("word/document.xml", "a Word document", EXPORT),
        ("ppt/presentation.xml", "a PowerPoint presentation", EXPORT),
        ("xl/workbook.bin", "an .xlsb workbook", "save it as .xlsx or CSV"),
        ("Index/Document.iwa", "a Numbers or Pages document", EXPORT),
    ];
    let found = kinds.into_iter().find(|(member, ..)| members.iter().any(|name| name == member));
    found.map_or(Ok(()), |(_, kind, fix)| Err(refusal(kind, fix)))
}

fn refusal(kind: &str, fix: &str) -> Error {
    Error::new(format!("this file is {kind}")).help(fix)
}

fn starts_with_any(text: &[u8], starts: &[&str]) -> bool {
    let begins = |start: &&str| {
        text.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start.as_bytes()))
    };
    starts.iter().any(begins)
}

fn is_markup(start: &[u8]) -> bool {
    let has_closing_tag = start.windows(2).any(|pair| pair == b"</" || pair == b"/>");
    starts_with_any(start, &["<?xml", "<!doctype", "<html", "<table"])
        || start.starts_with(b"<")
            && start.get(1).is_some_and(u8::is_ascii_alphabetic)
            && has_closing_tag
}

/// A table can hold SQL in a cell, but it does not begin with SQL.
fn is_sql_dump(start: &[u8]) -> bool {
    const DATA: &[&str] = &["create table ", "insert into ", "insert [", "replace into ", "copy "];
    const OPENINGS: &[&str] =
        &["--", "/*", "set ", "use ", "begin", "start transaction", "pragma ", "drop ", "create "];
    let is_statement = |line: &[u8]| starts_with_any(line, DATA) && line.contains(&b'(');
    let mut lines = start.split(|&byte| byte == b'\n');
    (starts_with_any(start, OPENINGS) || starts_with_any(start, DATA)) && lines.any(is_statement)
}
