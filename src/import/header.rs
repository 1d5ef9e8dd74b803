//! Telling a header from the titles above it, and making column names of it.

use super::table::Record;

/// The place of the header among the first records that are not blank.
pub(super) fn find(records: &[Record]) -> usize {
    let is_title = |&title: &usize| {
        // A title's header is fuller than all records between them.
        let mut fullest = 0;
        (title + 1..records.len()).any(|header| {
            let is_fuller = records[header].filled() > fullest;
            fullest = fullest.max(records[header].filled());
            is_fuller && is_title_of(records, title, header)
        })
    };
    (0..records.len()).find(|place| !is_title(place)).unwrap_or(0)
}

/// Wrongly skipping a header would lose a row too, so a title must be plainly less than a header.
fn is_title_of(records: &[Record], title: usize, header: usize) -> bool {
    let stands_apart = (title..header).any(|i| records[i + 1].line > records[i].line + 1);
    let (title, below, header) = (&records[title], &records[header + 1..], &records[header]);
    let first = title.cells.iter().map(str::trim).find(|cell| !cell.is_empty()).unwrap_or("");
    let has_data = |record: &Record| record.cells.iter().any(is_data);
    // Years may name columns, but then not the first one.
    let has_names = !has_data(header)
        || (title.extent() == 1 && header.filled() > 2 && !is_data(&header.cells[0]));
    let covers =
        below.iter().filter(|row| row.extent() <= header.extent()).count() * 2 >= below.len();
    // Names stand out above a column of numbers or dates, as a first row would not.
    let heads_data = |column| below.iter().all(|row| row.cells.get(column).is_some_and(is_data));
    let stands_out = !below.is_empty() && (0..header.cells.len()).any(heads_data);
    let is_spaced_out = below.first().is_some_and(|row| row.line > header.line + 1);
    let is_above_names =
        stands_out && (title.cells.len() < header.extent() || stands_apart && !is_spaced_out);
    let is_label = first.ends_with(':');
    let is_less = match header.filled().checked_sub(title.filled()) {
        None => false,
        Some(0) => has_data(title) && (is_label || stands_apart),
        // One blank name at the start is a column of row numbers.
        Some(1) if title.cells[0].is_empty() && title.extent() == header.extent() => false,
        Some(more) => {
            more >= title.filled()
                || is_label
                || first.starts_with('#')
                || stands_apart
                || has_data(title)
        }
    };
    has_names && covers && (is_less || is_above_names)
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

/// A name for the column after `earlier` that is in none of `earlier` and `reserved`, in SQLite's
/// eyes: `wanted` if it is free, else `wanted_2`; for a blank one, `column_7`.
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
