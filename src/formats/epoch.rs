//! Times that are numbers: Unix times, spreadsheet dates, Julian days and `20240301`.

use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

use jiff::civil::Date;

use super::date_grammar::{LocalTime, Zone, micros_of};
use super::keep_least;
use super::number::Number;
use super::zone_cache::WallClock;
use crate::logic::Time;

/// What a number counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Unit {
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
    Spreadsheet,
    Spreadsheet1904,
    Julian,
    /// `YYYYMMDD`, optionally followed by `HHMM` and `SS`.
    Digits,
    /// Tenths of a microsecond since 1601, as Windows and Active Directory count.
    FileTime,
    /// Tenths of a microsecond since the year 1.
    DotNetTicks,
    /// Seconds since 1840-12-31, as MUMPS systems count.
    Mumps,
    /// VistA's `YYYMMDD.HHMMSS`, with years since 1700.
    FileMan,
}

/// The years 0 to 9999, with a day to spare for offsets.
const CALENDAR: RangeInclusive<i64> = -62_167_305_600_000_000..=253_402_387_200_000_000;
/// 1980 to 2100 in Unix seconds.
pub(super) const PRESENT_AGE: RangeInclusive<u64> = 315_532_800..=4_133_980_800;

impl Unit {
    /// Each with its name in a mapping's `format`, and in a sentence.
    pub const NAMES: [(Self, &str, &str); 12] = [
        (Self::Seconds, "unix", "Unix seconds"),
        (Self::Milliseconds, "unix-ms", "Unix milliseconds"),
        (Self::Microseconds, "unix-us", "Unix microseconds"),
        (Self::Nanoseconds, "unix-ns", "Unix nanoseconds"),
        (Self::Spreadsheet, "excel", "spreadsheet dates"),
        (Self::Spreadsheet1904, "excel-1904", "spreadsheet dates from 1904"),
        (Self::Julian, "julian", "Julian days"),
        (Self::Digits, "yyyymmdd", "YYYYMMDD dates"),
        (Self::FileTime, "filetime", "Windows file times"),
        (Self::DotNetTicks, "dotnet-ticks", ".NET ticks"),
        (Self::Mumps, "mumps", "seconds since 1840"),
        (Self::FileMan, "fileman", "FileMan dates"),
    ];

    pub fn words(self) -> &'static str {
        Self::NAMES[self as usize].2
    }

    pub fn line(self) -> String {
        format!("`format: \"{}\"`", Self::NAMES[self as usize].1)
    }

    /// `None` outside the calendar.
    #[inline(always)]
    pub fn stamp(self, number: Number) -> Option<LocalTime<'static>> {
        let scaled = |factor: i64| match number {
            Number::Whole(whole) => whole.checked_mul(factor),
            Number::Fractional(real) => Some((real * factor as f64).round() as i64),
        };
        // A count of days is not exact in binary, and its writers keep milliseconds.
        let days_since = |epoch: f64| {
            (((number.real() - epoch) * 86_400_000.0).round() as i64).checked_mul(1000)
        };
        let utc = Zone::Offset(0);
        let is_whole = matches!(number, Number::Whole(_));
        let (micros, is_date, zone) = match self {
            Self::Seconds => (scaled(Time::SECOND)?, false, utc),
            Self::Milliseconds => (scaled(1000)?, false, utc),
            Self::Microseconds => (scaled(1)?, false, utc),
            Self::Nanoseconds => (scaled(1)?.div_euclid(1000), false, utc),
            // Its first day is 1. Zero is what a formula makes of an empty cell.
            Self::Spreadsheet if number.floor() < 1 => return None,
            Self::Spreadsheet => (days_since(25_569.0)?, is_whole, Zone::Unstated),
            Self::Spreadsheet1904 => (days_since(24_107.0)?, is_whole, Zone::Unstated),
            Self::Julian => (days_since(2_440_587.5)?, false, utc),
            Self::Digits => return digits(number),
            // In these units zero stands for "never set".
            Self::FileTime | Self::DotNetTicks | Self::Mumps if number.floor() < 1 => return None,
            Self::FileTime => (scaled(1)? / 10 - 11_644_473_600 * Time::SECOND, false, utc),
            Self::DotNetTicks => {
                (scaled(1)? / 10 - 62_135_596_800 * Time::SECOND, false, Zone::Unstated)
            }
            Self::Mumps => (scaled(Time::SECOND)? - 47_117 * Time::DAY, false, Zone::Unstated),
            Self::FileMan => return fileman(number),
        };
        CALENDAR.contains(&micros).then_some(LocalTime { wall: WallClock(micros), is_date, zone })
    }
}

pub(super) fn digits(number: Number) -> Option<LocalTime<'static>> {
    let Number::Whole(whole) = number else { return None };
    let (date, clock) = match whole.checked_ilog10()? + 1 {
        8 => (whole, None),
        12 => (whole / 10_000, Some(whole % 10_000 * 100)),
        14 => (whole / 1_000_000, Some(whole % 1_000_000)),
        _ => return None,
    };
    let split = |six: i64| (six / 10_000, six / 100 % 100, six % 100);
    let (year, month, day) = split(date);
    let (hour @ ..24, minute @ ..60, second @ ..60) = split(clock.unwrap_or(0)) else {
        return None;
    };
    let date = Date::new(year as i16, month as i8, day as i8).ok()?;
    let wall = WallClock::new(date, micros_of(hour, minute, second));
    Some(LocalTime { wall, is_date: clock.is_none(), zone: Zone::Unstated })
}

fn fileman(number: Number) -> Option<LocalTime<'static>> {
    let day = Some(number.floor()).filter(|day| (1_000_000..10_000_000).contains(day))?;
    let date = digits(Number::Whole(day + 17_000_000))?;
    let clock = (number.real().fract() * 1e6).round() as i64;
    let (hour @ ..=24, minute @ ..60, second @ ..60) =
        (clock / 10_000, clock / 100 % 100, clock % 100)
    else {
        return None;
    };
    Some(LocalTime {
        wall: WallClock(date.wall.0 + micros_of(hour, minute, second)),
        is_date: clock == 0,
        ..date
    })
}

/// How many cells are of one kind, and the least of them.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct CountAndMin {
    pub count: u64,
    pub least: Option<i64>,
}

impl CountAndMin {
    #[inline]
    pub fn add(&mut self, value: i64) {
        self.count += 1;
        self.least = Some(self.least.map_or(value, |least| least.min(value)));
    }

    pub fn merge(&mut self, other: Self) {
        self.count += other.count;
        keep_least(&mut self.least, other.least);
    }

    pub fn example(self) -> i64 {
        self.least.unwrap_or_default()
    }
}
