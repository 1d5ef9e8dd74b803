//! Detects the separator of a text file: the one that splits a sample into the most even rows.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use super::Options;
use super::delimited::Delimited;
use super::header::{has_data, is_data, is_named};
use super::table::{Record, RecordSource};

/// On a tie the later one wins, because commas occur in ordinary text and tabs seldom do.
const CANDIDATES: [(char, &str); 4] =
    [('|', "bar"), (',', "comma"), (';', "semicolon"), ('\t', "tab")];
const SAMPLE_RECORDS: usize = 200;

/// A separator that the user names. `None` is a file of one column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Separator(Option<char>);

#[derive(Debug, Clone, Copy)]
pub(super) struct Dialect {
    pub separator: Option<char>,
    /// Whether a space follows each separator, as part of it.
    pub is_spaced: bool,
    /// Whether the first line is `sep=;`.
    pub is_declared: bool,
}

impl FromStr for Separator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let named = CANDIDATES.iter().find(|(_, name)| *name == text).map(|it| it.0);
        match (text, named.or(text.parse().ok())) {
            ("none", _) => Ok(Self(None)),
            ("\\t", _) => Ok(Self(Some('\t'))),
            (_, Some(separator)) if !"\"\r\n".contains(separator) => Ok(Self(Some(separator))),
            _ => Err("give one character, or comma, semicolon, tab, bar or none"),
        }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(separator) = self.separator else { return f.write_str("no separator") };
        match CANDIDATES.iter().find(|it| it.0 == separator) {
            Some((_, name)) => write!(f, "separated by {name}s")?,
            None => write!(f, "separated by {separator:?}")?,
        }
        f.write_str(if self.is_spaced { " with a space after each" } else { "" })
    }
}

/// The dialect of the text that begins with `head`.
pub(super) fn dialect(head: &[u8], options: &Options) -> Dialect {
    let declared = declared(head);
    let with = |separator| Dialect { separator, is_spaced: false, is_declared: declared.is_some() };
    let sample = |dialect| sample(head, dialect, options.header_line.unwrap_or(0));
    let separator = options.separator.or(declared.map(|it| Separator(Some(it)))).map_or_else(
        || {
            let fit = |separator| Some((fit(&sample(with(Some(separator))))?, separator));
            let fits = CANDIDATES.iter().filter_map(|it| fit(it.0));
            fits.max_by_key(|it| it.0).map(|it| it.1)
        },
        |given| given.0,
    );
    let spaced = Dialect { is_spaced: true, ..with(separator) };
    if is_spaced(&sample(with(separator)), &sample(spaced)) { spaced } else { with(separator) }
}

/// The separator in a first line such as `sep=;`, which a spreadsheet may have quoted or padded.
fn declared(head: &[u8]) -> Option<char> {
    let line = str::from_utf8(head.split(|byte| b"\r\n".contains(byte)).next()?).ok()?;
    let (key, rest) = line.trim_start_matches('"').split_once('=')?;
    let separator = rest.chars().next().filter(|_| key.eq_ignore_ascii_case("sep"))?;
    rest.chars().all(|c| c == separator || "\" ,;".contains(c)).then_some(separator)
}

/// The first records that are not blank, up to the end of `head` or to the first quoting error.
fn sample(head: &[u8], dialect: Dialect, from_line: u64) -> Vec<Record> {
    let mut reader = Delimited::new(head, dialect);
    let records = std::iter::from_fn(|| {
        let mut record = Record::default();
        reader.read(&mut record).ok()?.then_some(record)
    });
    records.filter(|it| it.line >= from_line && !it.is_blank()).take(SAMPLE_RECORDS).collect()
}

/// How many records have the commonest number of cells, and that number. `None` if the separator
/// is only now and then in a column of text, or is the decimal comma of a column of numbers.
fn fit(records: &[Record]) -> Option<(usize, usize)> {
    let first = records.iter().position(|record| record.cells.len() > 1)?;
    let mut widths = BTreeMap::<usize, usize>::new();
    for record in &records[first..] {
        *widths.entry(record.cells.len()).or_default() += 1;
    }
    let unsplit = widths.remove(&1).unwrap_or(0);
    let is_stray = unsplit * 2 >= records.len() - first || records[first].cells.iter().all(is_data);
    let best = widths.into_iter().map(|(width, count)| (count, width)).max();
    best.filter(|_| first == 0 || !(is_stray || is_column_of_text(records, first)))
}

/// Whether the file is one column of values such as `Smith, John`, right below its name. `first` is
/// the first record that has the separator.
fn is_column_of_text(records: &[Record], first: usize) -> bool {
    let is_prose =
        |row: &Record| !has_data(row) && row.cells.iter().skip(1).all(|it| it.starts_with(' '));
    is_named(&records[0])
        && !is_named(&records[first])
        && records[first].line == records[0].line + first as u64
        && records.iter().all(is_prose)
}

/// Whether every separator in the table has a space after it, and nothing else is padded.
fn is_spaced(plain: &[Record], spaced: &[Record]) -> bool {
    let Some((_, width)) = fit(spaced) else { return false };
    let rows = plain.iter().zip(spaced).filter(|(_, spaced)| spaced.cells.len() == width);
    let fits = |(plain, spaced): (&Record, &Record)| {
        // A cell with such a mark in it was quoted, and some writers put no space before a quote.
        let is_mark = |c| c == '"' || c == '\n' || CANDIDATES.iter().any(|it| it.0 == c);
        let has_space =
            |cell: &str| cell.is_empty() || cell.starts_with(' ') || cell.contains(is_mark);
        // A quote after a space is not seen in the plain dialect, so a wider record is no evidence.
        (plain.cells.len() != width || plain.cells.iter().skip(1).all(has_space))
            && spaced.cells.iter().all(|cell| cell.trim() == cell)
    };
    let has_any = |record: &Record| record.cells.iter().any(|cell| cell.starts_with(' '));
    rows.clone().all(fits) && rows.clone().any(|(plain, _)| has_any(plain))
}
