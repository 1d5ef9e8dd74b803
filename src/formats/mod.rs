//! Times and numbers as people spell them in cells.
//!
//! A cell such as `03/04/2024` or `1,234` means nothing by itself, so a source is read in up to
//! three steps:
//!
//! 1. Read it with one reader per thread and column, and `merge` their `notes`. A reader gives a
//!    doubtful cell a provisional value.
//! 2. Only if the notes say `needs_analysis`: `settle` them, or those of the whole column, rows
//!    outside the source's filter included.
//! 3. Read the source again with what was settled.
//!
//! Errors name the value and the fix. The caller adds the table, row and column.

mod compact_date;
mod date_grammar;
mod epoch;
mod infer_date;
mod infer_epoch;
mod normalize;
mod number;
mod pattern;
#[cfg(test)]
mod tests;
mod time;
mod zone_cache;

pub(crate) use infer_date::TimeNotes;
pub(crate) use infer_epoch::SmallUnix;
pub(crate) use normalize::{difference, loosely};
pub(crate) use number::{Decimal, NumberNotes, NumberReader};
pub(crate) use pattern::TimeFormat;
pub(crate) use time::TimeReader;

use rusqlite::types::ValueRef;

use self::date_grammar::{Order, Written};
use crate::text::{is_padding, visible};

/// Whether `text` is a date in some order of its fields, with or without a time of day.
pub(super) fn is_date(text: &str) -> bool {
    let exists = |it: Written<'_>| Order::ALL.into_iter().any(|order| it.stamp(order).is_some());
    Written::parse(text).is_some_and(exists)
}

/// A cell as an error shows it.
fn quoted(cell: ValueRef<'_>) -> String {
    const SHOWN: usize = 60;
    match cell {
        ValueRef::Null => "NULL".into(),
        ValueRef::Integer(number) => format!("`{number}`"),
        ValueRef::Real(number) => format!("`{number:?}`"),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
            let text = String::from_utf8_lossy(bytes);
            let start: String = text.chars().take(SHOWN).collect();
            format!("`{}{}`", visible(&start), if start.len() < text.len() { "…" } else { "" })
        }
    }
}

fn trimmed(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes).ok().map(|text| text.trim_matches(is_padding))
}

/// The help for a cell that may be a placeholder, such as `N/A`.
fn nulls_help(text: &str) -> String {
    format!("if it stands for no value, add `nulls: [{text:?}]` to the source in the mapping")
}

/// Keeps the lesser of two examples, so that a message does not depend on the order of threads.
fn keep_least<T: PartialOrd>(kept: &mut Option<T>, other: Option<T>) {
    if other.is_some() && (kept.is_none() || other < *kept) {
        *kept = other;
    }
}

fn keep_example(kept: &mut Option<String>, text: &str) {
    if kept.as_deref().is_none_or(|kept| text < kept) {
        *kept = Some(text.to_owned());
    }
}
