//! Finds the header among a file's first records, and turns its cells into column names.
//!
//! Reports often put titles above the header, such as `Printed: 1 March`. From the top, each record
//! is compared with each later one. It is skipped as a title if a later record is clearly a better
//! header: wider, with usual column names, or above a column of numbers. The first record that is
//! not skipped is the header. A close call is reported, so that the user can overrule it.

use super::table::Record;
use crate::formats::is_date;

/// Words that end the names of columns, and seldom a title or a value.
const COLUMN_WORDS: &str = "id name user username userid login role patient mrn person employee \
    staff subject sender recipient time timestamp date day when from to start end action event \
    activity type kind status purpose reason department unit note code number address email";

/// Where the header is among the first records that are not blank.
#[derive(Default)]
pub(super) struct HeaderChoice {
    pub place: usize,
    /// Another record that may be the header instead.
    pub rival: Option<usize>,
}

/// Whether a record is a title above a header. One that is at least `Likely` is passed over.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum IsTitle {
    No,
    Perhaps,
    Likely,
    Surely,
}

/// Whether what was taken for the header is really the first row of a file that has none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum IsRow {
    No,
    Perhaps,
    Surely,
}

/// `records` starts with the supposed header.
pub(super) fn is_row(records: &[Record]) -> IsRow {
    let Some((first, below)) = records.split_first() else { return IsRow::No };
    let below: Vec<&Record> = below.iter().filter(|row| row.cells != first.cells).collect();
    let column = |place: usize| below.iter().map(move |row| row.cells.get(place).unwrap_or(""));
    let cells = || first.cells.iter().enumerate();
    // Dates can name columns, but then there are no dates under them.
    if !below.is_empty() && cells().any(|(at, cell)| has_time(cell) && column(at).all(has_time)) {
        return IsRow::Surely;
    }
    let is_value = |cell: &str| has_time(cell) || is_data(cell) && cell.len() >= 8;
    let recurs = |&(at, cell): &(usize, &str)| !cell.is_empty() && column(at).any(|it| it == cell);
    let is_like_rows = cells().any(|(_, cell)| is_value(cell))
        || first.cells.iter().all(is_data)
        || !is_named(first) && cells().filter(recurs).count() > 1;
    if is_like_rows { IsRow::Perhaps } else { IsRow::No }
}

/// Whether a cell is a date, or holds a time of day such as `15:05:00`.
fn has_time(cell: &str) -> bool {
    let is_clock = |part: &[u8]| {
        let shape = b"00:00:00".iter().zip(part);
        shape.into_iter().all(|(mark, byte)| mark == byte || *mark == b'0' && byte.is_ascii_digit())
    };
    cell.as_bytes().windows(8).any(is_clock) || cell.len() >= 8 && is_date(cell.trim())
}

pub(super) fn find(records: &[Record]) -> HeaderChoice {
    let mut rival = None;
    for place in 0..records.len() {
        let headers = (place + 1..records.len()).rev();
        let judged = headers.map(|header| (is_title_above(records, place, header), header));
        match judged.max_by_key(|it| it.0) {
            Some((IsTitle::Surely, _)) => {}
            Some((IsTitle::Likely, _)) => rival = rival.or(Some(place)),
            Some((IsTitle::Perhaps, header)) => return HeaderChoice { place, rival: Some(header) },
            _ => return HeaderChoice { place, rival },
        }
    }
    HeaderChoice::default()
}

/// Whether `title` is a title and `header` the header. The records between them count too, because
/// they would be skipped with the title: the more they look like rows, the less sure the answer.
fn is_title_above(records: &[Record], title: usize, header: usize) -> IsTitle {
    let between = &records[title + 1..header];
    let candidate = &records[header];
    let is_fuller = between.iter().all(|it| it.filled() < candidate.filled());
    let follows_blank = candidate.line > records[header - 1].line + 1;
    let is_full = candidate.filled() >= records[title].filled().max(2) || is_named(candidate);
    let rows = between.iter().filter(|it| it.filled() > 1 && !is_label(it)).count();
    let at_most = match rows {
        _ if !(is_fuller || follows_blank && is_full) => return IsTitle::No,
        _ if candidate.cells == records[title].cells => return IsTitle::No,
        0 | 1 => IsTitle::Surely,
        _ if is_fuller || rows < 5 && is_named(candidate) => IsTitle::Likely,
        _ => IsTitle::Perhaps,
    };
    at_most.min(compare(records, title, header))
}

/// Compares only the two records. Skipping a real header would lose rows, so `header` must be
/// clearly the better one.
fn compare(records: &[Record], title: usize, header: usize) -> IsTitle {
    let has_blank = (title..header).any(|i| records[i + 1].line > records[i].line + 1);
    let is_next = header == title + 1;
    let title = &records[title];
    let below = &records[header + 1..];
    let header = &records[header];
    // Years may name columns, but then not the first one.
    let has_names = !has_data(header)
        || (title.extent() == 1 && header.filled() > 2 && !is_data(&header.cells[0]));
    let covers =
        below.iter().filter(|row| row.extent() <= header.extent()).count() * 2 >= below.len();
    if !(has_names && covers) {
        return IsTitle::No;
    }
    // Text above a column of numbers or dates is a name: a data row would have a number there.
    let heads_data = |column| below.iter().all(|row| row.cells.get(column).is_some_and(is_data));
    let stands_out = !below.is_empty() && (0..header.cells.len()).any(heads_data);
    let stands_apart = has_blank && below.first().is_none_or(|row| row.line == header.line + 1);
    let is_marked = is_label(title) || has_data(title);
    let has_better_names = is_named(header) && usual_names(header) > usual_names(title);
    if is_named(title) && title.filled() > 1 && !is_marked && !has_better_names {
        return if stands_out && stands_apart { IsTitle::Perhaps } else { IsTitle::No };
    }
    let is_less = match header.filled().checked_sub(title.filled()) {
        None => false,
        Some(0) => has_data(title) && (is_label(title) || has_blank),
        // One blank name at the start is a column of row numbers.
        Some(1) if title.cells[0].is_empty() && title.extent() == header.extent() => false,
        Some(more) => more >= title.filled() || is_marked || has_blank,
    };
    let is_above_names = stands_out && (title.cells.len() < header.extent() || stands_apart);
    let is_one_cell = title.filled() == 1;
    if has_better_names && (is_less || stands_out || stands_apart) {
        IsTitle::Surely
    } else if !(is_less || is_above_names) {
        let has_gap = title.filled() < header.filled() && !title.cells[0].is_empty();
        if stands_apart && is_next || stands_out && has_gap {
            IsTitle::Perhaps
        } else {
            IsTitle::No
        }
    } else if is_marked || is_one_cell && (has_blank || stands_out || is_named(header)) {
        IsTitle::Surely
    } else if stands_out || !below.is_empty() && (has_blank || is_one_cell) {
        IsTitle::Likely
    } else {
        IsTitle::Perhaps
    }
}

/// Whether it starts like `Printed:` or `# Export`.
fn is_label(record: &Record) -> bool {
    let first = record.cells.iter().map(str::trim).find(|cell| !cell.is_empty()).unwrap_or("");
    first.ends_with(':') || first.starts_with('#') && first.len() > 1
}

pub(super) fn has_data(record: &Record) -> bool {
    record.cells.iter().any(is_data)
}

/// Whether at least half of its cells are usual names of columns.
pub(super) fn is_named(record: &Record) -> bool {
    usual_names(record) * 2 >= record.filled()
}

fn usual_names(record: &Record) -> usize {
    let is_usual = |cell: &&str| {
        let last = cell.trim().rsplit([' ', '_', '-', '.']).next().unwrap_or("");
        COLUMN_WORDS.split(' ').any(|word| word.eq_ignore_ascii_case(last))
    };
    record.cells.iter().filter(is_usual).count()
}

/// Whether a cell is a number, a date or a time rather than a name.
pub(super) fn is_data(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
        && cell.trim().starts_with(|c: char| c.is_ascii_digit() || c == '-')
        && cell.chars().all(|c| c.is_ascii_digit() || " -+/.,:TZAPM".contains(c))
}

/// A header's cell without its padding, and on one line.
pub(super) fn tidy(cell: &str) -> String {
    let is_padding = |c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}';
    let lines = cell.split(char::is_control).map(|line| line.trim_matches(is_padding));
    lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
}

/// A unique name for the column that follows `earlier`, ignoring case as SQLite does: `wanted` if it
/// is free, else `wanted_2`, or `column_7` for a blank. A made-up name avoids `reserved` too.
pub(super) fn column_name(wanted: &str, earlier: &[String], reserved: &[String]) -> String {
    let is_in = |names: &[String], name: &str| names.iter().any(|it| it.eq_ignore_ascii_case(name));
    if !wanted.is_empty() && !is_in(earlier, wanted) {
        return wanted.to_owned();
    }
    let stem = if wanted.is_empty() { "column" } else { wanted };
    let mut number = if wanted.is_empty() { earlier.len() + 1 } else { 2 };
    // Jumping past the last column's number keeps a header of equal names from taking cubic time.
    let last = earlier.last().and_then(|it| it.strip_prefix(stem)?.strip_prefix('_')?.parse().ok());
    number = number.max(last.filter(|&last: &usize| last <= earlier.len()).unwrap_or(0));
    loop {
        let name = format!("{stem}_{number}");
        if !is_in(earlier, &name) && !is_in(reserved, &name) {
            return name;
        }
        number += 1;
    }
}
