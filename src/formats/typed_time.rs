//! One time that a person typed, with no column to resolve its ambiguities.

use jiff::Timestamp;
use jiff::fmt::temporal::Pieces;
use jiff::tz::TimeZone;

use super::date_grammar::{DateText, LocalTime, Order, Zone};
use super::epoch::digits;
use super::number::Number;
use super::zone_cache::WallClock;
use super::{RawValue, TimeFormat, TimeReader};
use crate::logic::{Clock, Period, Time};

/// Reads any unambiguous time that a cell may hold. A date without a time is its whole day, and a
/// number is a Unix time unless it looks like `20240301`. The error says what to write instead.
pub(crate) fn typed_time(text: &str, zone: &TimeZone) -> Result<Period, &'static str> {
    let as_date = text.parse().ok().and_then(|whole| digits(Number::Whole(whole)));
    let as_date = as_date.filter(|date| (1900..2200).contains(&date.wall.civil().year()));
    if let (None, Some(time)) = (as_date, unix(text)) {
        return Ok(Period::at(time));
    }
    let written = DateText::parse(text);
    let mut readings = Order::ALL.into_iter().filter_map(|order| written?.stamp(order));
    let first = readings.next();
    if readings.any(|other| first.is_some_and(|first| first.wall != other.wall)) {
        return Err("the order of its day and month is unclear, so write it as in 2024-03-01");
    }
    let period = first.and_then(|stamp| period(stamp, text, zone));
    period.or_else(|| rare_iso(text, zone)).ok_or(
        "write a date or time that exists, as in 2024-03-01, 2024-03-01T10:00:00 or \
         2024-03-01T10:00:00+01:00",
    )
}

fn period(stamp: LocalTime<'_>, text: &str, zone: &TimeZone) -> Option<Period> {
    let mut reader = TimeReader::new(Clock::Calendar, zone.clone(), TimeFormat::default());
    let mut instant =
        |wall| reader.in_zone(LocalTime { wall, ..stamp }, RawValue::Text(text.as_bytes())).ok();
    let first = instant(stamp.wall)?;
    let last =
        if stamp.is_date { instant(WallClock(stamp.wall.0 + Time::DAY))?.plus(-1) } else { first };
    // The calendar ends a day short of 9999-12-31, which people write for "never".
    let [least, most] = [Timestamp::MIN, Timestamp::MAX].map(|it| Time(it.as_microsecond()));
    Some(Period::new(first.clamp(least, most), last.max(first).clamp(least, most)))
}

/// Seconds since 1970. A number that would be past the year 5000 is in the first smaller unit that
/// fits the calendar.
fn unix(text: &str) -> Option<Time> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let is_seconds = whole.parse::<i64>().ok()? < 100_000_000_000;
    let in_unit = |&places: &usize| {
        let nanos: i128 = format!("{whole}{fraction:0<places$.places$}").parse().ok()?;
        let micros = i64::try_from(sign * (nanos / 1000)).ok()?;
        Timestamp::from_microsecond(micros).is_ok().then_some(Time(micros))
    };
    if is_seconds { &[9][..] } else { &[6, 3, 0] }.iter().find_map(in_unit)
}

/// The forms of ISO 8601 that no export uses, such as a signed year or `[u-ca=iso8601]`.
fn rare_iso(text: &str, zone: &TimeZone) -> Option<Period> {
    let pieces = Pieces::parse(text).ok()?;
    let zone = match pieces.to_numeric_offset() {
        Some(offset) => TimeZone::fixed(offset),
        None => pieces.to_time_zone().ok()?.unwrap_or_else(|| zone.clone()),
    };
    let clock = pieces.time().unwrap_or_default().duration_since(jiff::civil::Time::midnight());
    let wall = WallClock::new(pieces.date(), clock.as_micros() as i64);
    period(LocalTime { wall, is_date: pieces.time().is_none(), zone: Zone::Unstated }, text, &zone)
}
