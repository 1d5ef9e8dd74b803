//! Reads times and numbers in the many ways that exports write them. It knows no database.
//!
//! Some cells mean nothing by themselves, so the whole column decides. Take this time column:
//!
//! ```text
//! 03/04/2024 09:00
//! 13/04/2024 10:30
//! ```
//!
//! 1. A [`TimeReader`] reads the cells. The first may be 3 April or March 4, so it gets a
//!    provisional value. The reader's [`TimeNotes`] record that, and that the second cell cannot be
//!    month-first. Each thread has its own reader, and their notes are merged afterwards.
//! 2. `is_ambiguous` says that a value was provisional, so the caller calls `infer`. Only day-first
//!    fits every cell. Without the second cell, `infer` would fail and say which `format` to add.
//! 3. The caller reads the column again with the inferred [`TimeFormat`].
//!
//! A column of ISO dates or Unix seconds is done after step 1. [`NumberReader`] takes the same steps
//! for the decimal mark in `1,234`. [`typed_time`] reads a single time, such as that of `--as-of`.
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
mod raw_value;
#[cfg(test)]
mod tests;
mod time;
mod typed_time;
mod zone_cache;

pub(crate) use infer_date::TimeNotes;
pub(crate) use infer_epoch::SmallUnix;
pub(crate) use normalize::{difference, loosely};
pub(crate) use number::{Decimal, NumberNotes, NumberReader};
pub(crate) use pattern::TimeFormat;
pub(crate) use raw_value::RawValue;
pub(crate) use time::TimeReader;
pub(crate) use typed_time::typed_time;

use self::date_grammar::{DateText, Order};
use crate::text::{is_padding, visible};

/// Whether `text` is a date in some order of its fields, with or without a time of day.
pub(super) fn is_date(text: &str) -> bool {
    let exists = |it: DateText<'_>| Order::ALL.into_iter().any(|order| it.stamp(order).is_some());
    DateText::parse(text).is_some_and(exists) || date_grammar::dotnet_millis(text).is_some()
}

/// A cell as an error shows it.
fn quoted(cell: RawValue<'_>) -> String {
    const SHOWN: usize = 60;
    match cell {
        RawValue::Null => "NULL".into(),
        RawValue::Integer(number) => format!("`{number}`"),
        RawValue::Real(number) => format!("`{number:?}`"),
        RawValue::Text(bytes) | RawValue::Blob(bytes) => {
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
