//! Times as people type them in flags, mappings and question ids.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::TimeZone;

use super::excerpt;
use crate::logic::{Calendar, Clock, Period, Time};

impl Calendar {
    /// A time as a person types it in a flag or a mapping: one instant, or a bare date's whole day.
    pub fn parse(&self, text: &str) -> Result<Period, String> {
        let typed = text.trim();
        let typed = typed.strip_prefix('@').unwrap_or(typed);
        let (period, expected) = match self.clock() {
            Clock::Ticks => (
                typed.parse().ok().map(Time).filter(|time| time.is_finite()).map(Period::at),
                "the policy's clock is Ticks, so write an integer",
            ),
            Clock::Calendar => (
                match unix(typed) {
                    Some(time) if !is_compact_date(typed) => Some(Period::at(time)),
                    _ => iso(&respell(typed), self.zone()),
                },
                "write a date or time that exists, as in 2024-03-01, 2024-03-01T10:00:00 or \
                 2024-03-01T10:00:00+01:00",
            ),
        };
        period.ok_or_else(|| format!("{} is not a time: {expected}", excerpt(text)))
    }
}

/// `20240301`, which as Unix seconds would be a moment in 1970.
fn is_compact_date(text: &str) -> bool {
    text.len() == 8 && text.parse::<Date>().is_ok_and(|date| (1900..2200).contains(&date.year()))
}

/// Seconds since 1970, or milliseconds where seconds would be past the year 5000.
fn unix(text: &str) -> Option<Time> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let places = if whole.parse::<i64>().ok()? < 100_000_000_000 { 6 } else { 3 };
    let micros = sign * format!("{whole}{fraction:0<places$.places$}").parse::<i64>().ok()?;
    Timestamp::from_microsecond(micros).is_ok().then_some(Time(micros))
}

/// Rewrites `2024/03/01`, a space before the offset, and `UTC` as ISO 8601 has them.
fn respell(text: &str) -> String {
    let mut text = match text.as_bytes() {
        [_, _, _, _, mark @ (b'/' | b'.'), ..] => text.replacen(char::from(*mark), "-", 2),
        _ => text.to_owned(),
    };
    if let Some(civil) = text.strip_suffix("UTC") {
        text = format!("{civil}Z");
    }
    match text.rsplit_once(' ') {
        Some((civil, offset)) if offset.starts_with(['+', '-', 'Z']) => format!("{civil}{offset}"),
        _ => text,
    }
}

fn iso(text: &str, zone: &TimeZone) -> Option<Period> {
    let pieces = Pieces::parse(text).ok()?;
    let zone = match pieces.to_numeric_offset() {
        Some(offset) => TimeZone::fixed(offset),
        None => pieces.to_time_zone().ok()?.unwrap_or_else(|| zone.clone()),
    };
    let date = pieces.date();
    Some(match pieces.time() {
        Some(time) => Period::at(instant(date.to_datetime(time), &zone)),
        None => {
            let next = date.tomorrow().map(|next| instant(next.into(), &zone).plus(-1));
            let first = instant(date.into(), &zone);
            Period::new(first, next.unwrap_or(first).max(first))
        }
    })
}

/// The calendar ends a day short of 9999-12-31, which people write for "never".
fn instant(civil: DateTime, zone: &TimeZone) -> Time {
    let limit = if civil.year() < 0 { Timestamp::MIN } else { Timestamp::MAX };
    let timestamp = zone.to_timestamp(civil).unwrap_or(limit);
    Time(timestamp.as_nanosecond().div_euclid(1000) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn amsterdam(clock: Clock) -> Calendar {
        Calendar::new(clock, TimeZone::get("Europe/Amsterdam").unwrap())
    }

    #[track_caller]
    fn check(text: &str, first: &str, last: &str) {
        let period = amsterdam(Clock::Calendar).parse(text).unwrap();
        assert_eq!([period.first.rfc3339(), period.last.rfc3339()], [first, last], "{text}");
    }

    #[test]
    fn one_instant_has_many_spellings() {
        for text in [
            "2024-03-01T09:00:00Z",
            "2024-03-01t09:00:00z",
            " @2024-03-01T10:00:00 ",
            "2024-03-01 10:00",
            "2024-03-01 10:00:00.000",
            "2024-03-01 12:00:00+03",
            "2024-03-01 04:00:00 -0500",
            "2024-03-01 09:00:00 UTC",
            "2024-03-01T04:00[America/New_York]",
            "2024/03/01 10:00:00",
            "2024.03.01 10:00:00.0",
            "20240301T100000",
            "1709283600",
            "1709283600000",
        ] {
            check(text, "2024-03-01T09:00:00Z", "2024-03-01T09:00:00Z");
        }
    }

    #[test]
    fn a_bare_date_is_its_whole_day_in_the_zone() {
        check("2024-03-31", "2024-03-30T23:00:00Z", "2024-03-31T21:59:59.999999Z");
        check("20240301", "2024-02-29T23:00:00Z", "2024-03-01T22:59:59.999999Z");
        check("9999-12-31", "9999-12-30T22:00:00.999999Z", "9999-12-30T22:00:00.999999Z");
    }

    #[test]
    fn odd_instants_resolve_as_in_the_log() {
        for (text, instant) in [
            ("2024-03-31 02:30", "2024-03-31T01:30:00Z"),
            ("2024-10-27 02:30", "2024-10-27T00:30:00Z"),
            ("1969-12-31T23:59:59.9999999Z", "1969-12-31T23:59:59.999999Z"),
            ("-1.5", "1969-12-31T23:59:58.5Z"),
        ] {
            check(text, instant, instant);
        }
    }

    #[test]
    fn what_is_no_time_is_refused() {
        for text in ["", "-", ".", "2024-02-30", "2024-03", "01/03/2024", "1e9", "tomorrow"] {
            assert!(amsterdam(Clock::Calendar).parse(text).is_err(), "{text}");
        }
        let ticks = amsterdam(Clock::Ticks);
        assert_eq!(ticks.parse(" -7"), Ok(Period::at(Time(-7))));
        assert!(ticks.parse(&i64::MAX.to_string()).is_err());
        assert_eq!(
            ticks.parse("2024-03-01").unwrap_err(),
            "`2024-03-01` is not a time: the policy's clock is Ticks, so write an integer"
        );
    }
}
