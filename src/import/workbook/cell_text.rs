//! The text of an Excel cell, given its value and its number format.

use calamine::{DataRef, ExcelDateTime};
use jiff::Span;
use jiff::civil::date;

use super::CellKind;

const DAY: i64 = 86_400_000;

pub(super) fn of_value(value: &DataRef<'_>, format: &str, is_1904: bool) -> (String, CellKind) {
    let text = match value {
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::Int(number) => return of_number(*number as f64, format),
        DataRef::Float(number) => return of_number(*number, format),
        DataRef::Bool(truth) => if *truth { "TRUE" } else { "FALSE" }.into(),
        DataRef::DateTime(time) => return of_time(time, format, is_1904),
        DataRef::Error(error) => error.to_string(),
    };
    (text, CellKind::Text)
}

pub(super) fn of_number(number: f64, format: &str) -> (String, CellKind) {
    let masked = (number.fract() == 0.0 && number >= 0.0).then(|| masked(number, format));
    let kind = if number.abs() >= 1e15 { CellKind::LongNumber } else { CellKind::Text };
    (masked.flatten().unwrap_or_else(|| number.to_string()), kind)
}

/// An id shown as `007` or `012-34` is a number under the format `000` or `000-00`.
fn masked(number: f64, format: &str) -> Option<String> {
    let mask: Vec<char> = format.chars().filter(|mark| !"\\\"".contains(*mark)).collect();
    let is_mask = mask.len() < 255 && mask.iter().all(|mark| "0- ".contains(*mark));
    if !(is_mask && mask.first() == Some(&'0') && mask.last() == Some(&'0')) {
        return None;
    }
    let mut digits = number.to_string();
    let shown = |&mark: &char| if mark == '0' { digits.pop().unwrap_or('0') } else { mark };
    let reversed: Vec<char> = mask.iter().rev().map(shown).collect();
    digits.extend(reversed.iter().rev());
    Some(digits)
}

/// Whether a date format has hours, outside quotes, escapes and a locale such as `[$-th-TH]`.
fn shows_hours(format: &str) -> bool {
    let mut marks = format.chars();
    while let Some(mark) = marks.next() {
        match mark {
            'h' | 'H' | ':' => return true,
            '\\' => drop(marks.next()),
            '"' => drop(marks.find(|&it| it == '"')),
            '[' => drop(marks.find(|&it| it == ']')),
            _ => {}
        }
    }
    false
}

/// A date cell in ISO 8601. A date gets no `00:00:00`: as the end of a State, a bare date includes
/// its whole day and a midnight does not.
fn of_time(time: &ExcelDateTime, format: &str, is_1904: bool) -> (String, CellKind) {
    let millis = (time.as_f64() * DAY as f64).round() as i64;
    if (0..DAY).contains(&millis) || (time.is_duration() && millis >= 0) {
        return (clock(millis), CellKind::Text);
    }
    let days = millis.div_euclid(DAY);
    // Excel counts a 29 February 1900, which never was, as day 60.
    let epoch = match days {
        _ if is_1904 => date(1904, 1, 1),
        1..60 => date(1899, 12, 31),
        _ => date(1899, 12, 30),
    };
    let day = Span::new().try_days(days).and_then(|days| epoch.checked_add(days));
    let text = match day.ok().filter(|_| !time.is_duration()) {
        Some(day) if millis % DAY == 0 && !shows_hours(format) => day.to_string(),
        Some(day) => format!("{day} {}", clock(millis.rem_euclid(DAY))),
        None => return (time.as_f64().to_string(), CellKind::Text),
    };
    (text, CellKind::Date)
}

fn clock(millis: i64) -> String {
    let minutes = millis / 60_000;
    let seconds = millis / 1000 % 60;
    let fraction =
        if millis % 1000 == 0 { String::new() } else { format!(".{:03}", millis % 1000) };
    format!("{:02}:{:02}:{seconds:02}{fraction}", minutes / 60, minutes % 60)
}
