//! Constants: text, numbers, durations and times.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::logic::{Calendar, Clock, Duration, Time};

#[derive(Debug, Clone, PartialEq)]
pub(in crate::policy) struct Literal {
    pub written: String,
    pub meaning: Meaning,
}

#[derive(Debug, Clone, PartialEq)]
pub(in crate::policy) enum Meaning {
    Text(String),
    /// An integer, a real or a text, as its place demands.
    Number,
    Duration(Duration),
    Instant(Time),
    /// A time without an offset.
    Local(DateTime),
}

/// What is wrong with a token, and the fix.
pub(super) type TokenError = (String, String);

const UNITS: [(&str, Duration); 7] = [
    ("s", Duration { exact: Time::SECOND, ..Duration::ZERO }),
    ("min", Duration { exact: 60 * Time::SECOND, ..Duration::ZERO }),
    ("h", Duration { exact: 3600 * Time::SECOND, ..Duration::ZERO }),
    ("d", Duration { days: 1, ..Duration::ZERO }),
    ("w", Duration { days: 7, ..Duration::ZERO }),
    ("mo", Duration { months: 1, ..Duration::ZERO }),
    ("y", Duration { months: 12, ..Duration::ZERO }),
];

/// The unit that a word such as `days` or `H` stands for.
pub(super) fn unit_meant(word: &str) -> Option<&'static str> {
    let word = word.to_lowercase();
    Some(match word.strip_suffix('s').filter(|stem| stem.len() > 1).unwrap_or(&word) {
        "s" | "sec" | "second" => "s",
        "min" | "minute" => "min",
        "h" | "hr" | "hour" => "h",
        "d" | "day" => "d",
        "w" | "wk" | "week" => "w",
        "mo" | "mon" | "month" => "mo",
        "y" | "yr" | "year" => "y",
        _ => return None,
    })
}

pub(super) fn duration(amount: &str, unit: &str) -> Result<Meaning, TokenError> {
    let Some((_, one)) = UNITS.iter().find(|(name, _)| *name == unit) else {
        let fix = match unit_meant(unit) {
            Some(unit) => format!("write `{amount}{unit}`"),
            None if unit == "m" => format!("write `{amount}min` or `{amount}mo`"),
            None if unit.starts_with('_') => "write the digits without separators".to_owned(),
            None if unit.contains(|c: char| c.is_ascii_digit()) => {
                "add the parts up, as in `1h + 30min`; text goes in 'single quotes'".to_owned()
            }
            None => "the units are s, min, h, d, w, mo and y; text goes in 'single quotes'".into(),
        };
        return Err((format!("`{unit}` is not a unit of time"), fix));
    };
    let too_long = || {
        let fix = "for no bound at all, end the interval with `*`";
        (format!("`{amount}{unit}` is too long a duration"), fix.to_owned())
    };
    if amount.bytes().all(|byte| byte.is_ascii_digit()) {
        let scaled = amount.parse().ok().and_then(|amount| one.checked_times(amount));
        return scaled.map(Meaning::Duration).ok_or_else(too_long);
    }
    if !one.is_exact() {
        return Err((
            format!("`{unit}` is a calendar unit, so it needs a whole number"),
            "use a smaller unit, as in `36h` or `18mo`".to_owned(),
        ));
    }
    let micros = amount.parse::<f64>().map_or(f64::MAX, |amount| amount * one.exact as f64).round();
    let exact = Meaning::Duration(Duration::exact(micros as i64));
    if micros < i64::MAX as f64 { Ok(exact) } else { Err(too_long()) }
}

/// `text` is what follows the `@`.
pub(super) fn time(text: &str, has_offset: bool) -> Result<Meaning, TokenError> {
    let meaning = if has_offset {
        let utc = Calendar::new(Clock::Calendar, TimeZone::UTC);
        utc.parse(text).ok().map(|instant| Meaning::Instant(instant.first))
    } else {
        text.parse().ok().map(Meaning::Local)
    };
    meaning.ok_or_else(|| not_a_time(text))
}

pub(super) fn not_a_time(text: &str) -> TokenError {
    let fix = match text.parse::<i64>() {
        Ok(_) => "write a date in full, as in `@2024-03-01`; on Ticks a time is a plain integer",
        Err(_) => "write `@2024-03-01`, `@2024-03-01T10:00:00` or `@2024-03-01T10:00:00Z`",
    };
    (format!("`@{text}` is not a valid time"), fix.to_owned())
}

impl Duration {
    pub(in crate::policy) fn checked_times(self, factor: i64) -> Option<Self> {
        Some(Self {
            months: self.months.checked_mul(factor)?,
            days: self.days.checked_mul(factor)?,
            exact: self.exact.checked_mul(factor)?,
        })
    }

    pub(in crate::policy) fn checked_add(self, other: Self) -> Option<Self> {
        Some(Self {
            months: self.months.checked_add(other.months)?,
            days: self.days.checked_add(other.days)?,
            exact: self.exact.checked_add(other.exact)?,
        })
    }
}
