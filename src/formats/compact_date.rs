//! Dates without separators, such as `14032024`, which need a `format` in the mapping.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::epoch::{CountAndMin, Unit};
use crate::error::{Error, Result};
use crate::text::list;

/// Each pattern with its number of digits.
const SHAPES: [(&str, u32); 13] = [
    ("%y%m%d", 6),
    ("%d%m%y", 6),
    ("%m%d%y", 6),
    ("%d%m%Y", 8),
    ("%m%d%Y", 8),
    ("%Y%m%d%H", 10),
    ("%y%m%d%H%M", 10),
    ("%y%m%d%H%M%S", 12),
    ("%d%m%y%H%M%S", 12),
    ("%d%m%Y%H%M", 12),
    ("%m%d%Y%H%M", 12),
    ("%d%m%Y%H%M%S", 14),
    ("%m%d%Y%H%M%S", 14),
];

/// The numbers of a column that are dates in each of the [`SHAPES`].
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct CompactDates([Fit; SHAPES.len()]);

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Fit {
    all: CountAndMin,
    /// The greatest of them that does not look like a round number of seconds. Zero if none.
    greatest: i64,
}

impl CompactDates {
    pub fn note(&mut self, whole: i64) {
        let Some(length) = whole.checked_ilog10().map(|power| power + 1) else { return };
        for (fit, (pattern, width)) in self.0.iter_mut().zip(SHAPES) {
            // A column of numbers has lost its leading zeros.
            if length.next_multiple_of(2) == width && is_date(whole, pattern) {
                fit.all.add(whole);
                let is_round = match width {
                    6 => length < width || whole % 100 == 0,
                    8 => whole % 900 == 0,
                    _ => false,
                };
                fit.greatest = fit.greatest.max(if is_round { 0 } else { whole });
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (fit, other) in self.0.iter_mut().zip(other.0) {
            fit.all.merge(other.all);
            fit.greatest = fit.greatest.max(other.greatest);
        }
    }

    /// An error if a column of `total` numbers is surely of such dates, and a warning if it may be.
    /// `rivals` of the numbers are dates that need no format.
    pub fn judge(&self, total: u64, rivals: u64, unit: Unit) -> Result<Option<String>> {
        let most = self.0.iter().map(|fit| fit.all.count).max().unwrap_or(0);
        let best = self.0.iter().zip(SHAPES).filter(|(fit, _)| fit.all.count == most);
        let best: Vec<_> = best.filter(|(fit, _)| fit.greatest > 0 && most > rivals).collect();
        let Some(&(fit, (_, width))) = best.first() else { return Ok(None) };
        // Of Unix times with six digits or ten, some in a hundred are dates by chance.
        let is_common = matches!(width, 6 | 10);
        if most < total && is_common || most * 2 < total {
            return Ok(None);
        }
        let lines: Vec<String> =
            best.iter().map(|(_, (pattern, _))| format!("`format: \"{pattern}\"`")).collect();
        let example = fit.greatest;
        let words = unit.words();
        let fix = format!(
            "add to the source in the mapping {} if they are dates, or {} if they are {words}",
            list(&lines, "or"),
            unit.line(),
        );
        if is_common && (most < 3 || fit.all.example() == example) {
            let doubt =
                format!("numbers such as {example} were read as {words}, but look like dates");
            return Ok(Some(format!("{doubt}; {fix}")));
        }
        Err(Error::new(format!("numbers such as `{example}` look like dates without separators"))
            .help(fix))
    }
}

fn is_date(mut digits: i64, pattern: &str) -> bool {
    let mut year = 0;
    let mut month = 0;
    let mut day = 0;
    for letter in pattern.bytes().rev().step_by(2) {
        let base = if letter == b'Y' { 10_000 } else { 100 };
        let field = (digits % base) as i16;
        digits /= base;
        match (letter, field) {
            (b'Y', 1900..=2100 | 9999) => year = field,
            (b'y', _) => year = 2000 + field,
            (b'm', 1..=12) => month = field as i8,
            (b'd', 1..=31) => day = field as i8,
            (b'H', ..24) | (b'M' | b'S', ..60) => {}
            _ => return false,
        }
    }
    Date::new(year, month, day).is_ok()
}
