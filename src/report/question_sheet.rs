//! The sheet of questions that goes out to a colleague.

use std::borrow::Cow;
use std::io::{self, Write};

use super::grid::{Cell, Csv, Grid};
use super::{Selection, json, wording};
use crate::text::visible;

pub(super) const QUESTION: &str = "question";
pub(super) const ANSWER: &str = "answer";
pub(super) const NOTE: &str = "note";
pub(super) const CHECKSUM: &str = "checksum";

pub(crate) fn csv(selection: &Selection<'_>, out: impl Write) -> io::Result<()> {
    Csv::write(out, selection.audit.clock(), |grid| fill(selection, grid))
}

pub(super) fn fill(selection: &Selection<'_>, grid: &mut impl Grid) -> io::Result<()> {
    grid.header(&[
        QUESTION, "text", ANSWER, NOTE, "guidance", "example", "cases", "kind", CHECKSUM,
    ])?;
    for (example, question) in selection.questions() {
        let example = example.describe(selection.audit);
        let guidance = question.guidance.as_deref().map(one_paragraph);
        grid.row(&[
            Cell::Exact(&id_cell(&question.id)),
            Cell::Text(&question.text),
            Cell::Blank,
            Cell::Blank,
            Cell::optional(&guidance),
            Cell::optional(&example),
            Cell::Count(question.cases as u64),
            Cell::Exact(wording::question_kind(&question)),
            Cell::Exact(&checksum(&question.id)),
        ])?;
    }
    Ok(())
}

/// An id begins with a name, so it is never a formula. One that holds control characters, other
/// than the line breaks that a cell can carry, is written as a JSON string.
fn id_cell(id: &str) -> Cow<'_, str> {
    if id.split('\n').all(|line| visible(line) == line) {
        id.into()
    } else {
        json::quoted(id).into()
    }
}

/// An id on one line that `answer` takes back.
pub(crate) fn id_line(id: &str) -> Cow<'_, str> {
    if visible(id) == id { id.into() } else { json::quoted(id).into() }
}

/// The inverse of [`id_line`], and of a sheet's cell.
pub(crate) fn read_id(text: &str) -> String {
    serde_json::from_str(text).unwrap_or_else(|_| text.trim().to_owned())
}

/// Shows that a re-save changed an id. It leaves out the time, so that a span can be narrowed by
/// hand, and begins with a letter, so that no spreadsheet takes it for a number.
pub(super) fn checksum(id: &str) -> String {
    let atom = id.rsplit_once(')').map_or(id, |(atom, _)| atom);
    format!("q{:08x}", xxhash_rust::xxh3::xxh3_64(atom.as_bytes()) as u32)
}

/// A policy's text without the line breaks and indentation of its file.
pub(crate) fn one_paragraph(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_id_comes_back_as_it_went_out() {
        for id in ["p('a')@3", "p('a\nb')", "p('\x1b[2J\r\\n\"')", "p('\u{202e}')"] {
            assert_eq!(read_id(&id_cell(id)), id);
            assert_eq!(read_id(&id_line(id)), id);
            assert_eq!(visible(&id_line(id)), id_line(id));
        }
    }

    #[test]
    fn the_checksum_covers_the_atom_but_not_its_time() {
        assert_eq!(checksum("p('Łucja')@3..7"), checksum("p('Łucja')@5"));
        assert_ne!(checksum("p('Łucja')"), checksum("p('Lucja')"));
    }
}
