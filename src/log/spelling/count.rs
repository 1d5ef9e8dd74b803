//! Times that are numbers: Unix times, spreadsheet dates, Julian days and `20240301`.

use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

use jiff::civil::Date;

use super::keep_least;
use super::number::Number;
use super::offsets::Wall;
use super::written::{Stamp, Zone, micros_of};
use crate::error::{Error, Result};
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
}

const UNIX: [Unit; 4] = [Unit::Seconds, Unit::Milliseconds, Unit::Microseconds, Unit::Nanoseconds];
/// The years 0 to 9999, with a day to spare for offsets.
const CALENDAR: RangeInclusive<i64> = -62_167_305_600_000_000..=253_402_387_200_000_000;
/// In Unix seconds. Databases write this year for "no end".
const YEAR_9999: RangeInclusive<u64> = 253_370_678_000..=253_402_387_200;
/// 1980 to 2100 in Unix seconds.
pub(super) const PRESENT_AGE: RangeInclusive<u64> = 315_532_800..=4_133_980_800;
/// Spreadsheet dates from 1995 to 2044, from 1920 to 2100, and 9999-12-31.
const LIKELY_SERIALS: RangeInclusive<i64> = 34_700..=52_962;
const POSSIBLE_SERIALS: RangeInclusive<i64> = 7_306..=73_415;
const LAST_SERIAL: i64 = 2_958_465;
/// Julian days from 1900 to 2100, and 9999-12-31.
const JULIAN_DAYS: RangeInclusive<i64> = 2_415_020..=2_488_434;
const LAST_JULIAN_DAYS: RangeInclusive<i64> = 5_373_483..=5_373_484;

impl Unit {
    /// Each with its name in a mapping's `format`, and in a sentence.
    pub const NAMES: [(Self, &str, &str); 8] = [
        (Self::Seconds, "unix", "Unix seconds"),
        (Self::Milliseconds, "unix-ms", "Unix milliseconds"),
        (Self::Microseconds, "unix-us", "Unix microseconds"),
        (Self::Nanoseconds, "unix-ns", "Unix nanoseconds"),
        (Self::Spreadsheet, "excel", "spreadsheet dates"),
        (Self::Spreadsheet1904, "excel-1904", "spreadsheet dates from 1904"),
        (Self::Julian, "julian", "Julian days"),
        (Self::Digits, "yyyymmdd", "YYYYMMDD dates"),
    ];

    pub fn words(self) -> &'static str {
        Self::NAMES[self as usize].2
    }

    pub fn line(self) -> String {
        format!("`format: \"{}\"`", Self::NAMES[self as usize].1)
    }

    /// `None` outside the calendar.
    #[inline(always)]
    pub fn stamp(self, number: Number) -> Option<Stamp<'static>> {
        let scaled = |factor: i64| match number {
            Number::Whole(whole) => whole.checked_mul(factor),
            Number::Fractional(real) => Some((real * factor as f64).round() as i64),
        };
        // A count of days is not exact in binary, and its writers keep milliseconds.
        let days_since = |epoch: f64| {
            (((number.real() - epoch) * 86_400_000.0).round() as i64).checked_mul(1000)
        };
        let (utc, is_whole) = (Zone::Offset(0), matches!(number, Number::Whole(_)));
        let (micros, is_date, zone) = match self {
            Self::Seconds => (scaled(Time::SECOND)?, false, utc),
            Self::Milliseconds => (scaled(1000)?, false, utc),
            Self::Microseconds => (scaled(1)?, false, utc),
            Self::Nanoseconds => (scaled(1)?.div_euclid(1000), false, utc),
            Self::Spreadsheet => (days_since(25_569.0)?, is_whole, Zone::Unstated),
            Self::Spreadsheet1904 => (days_since(24_107.0)?, is_whole, Zone::Unstated),
            Self::Julian => (days_since(2_440_587.5)?, false, utc),
            Self::Digits => return digits(number),
        };
        CALENDAR.contains(&micros).then_some(Stamp { wall: Wall(micros), is_date, zone })
    }
}

fn digits(number: Number) -> Option<Stamp<'static>> {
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
    let wall = Wall::new(date, micros_of(hour, minute, second));
    Some(Stamp { wall, is_date: clock.is_none(), zone: Zone::Unstated })
}

/// How many cells are of one kind, and the least of them.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub count: u64,
    pub least: Option<i64>,
}

impl Tally {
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

/// What the numbers of a column say about their unit.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Magnitudes {
    total: u64,
    has_fractions: bool,
    /// By the Unix unit that their size suggests. Zero and the year 9999 suggest none.
    sized: [Tally; 4],
    /// Whether any of `sized` is a present-day time in its unit.
    present: [bool; 4],
    /// Whether any is in the year 9999 in that unit.
    endless: [bool; 4],
    likely_serials: Tally,
    possible_serials: u64,
    last_serials: u64,
    julian_days: u64,
    digit_dates: Tally,
}

impl Magnitudes {
    /// Notes a number, and gives the unit that its size alone suggests.
    #[inline]
    pub fn note(&mut self, number: Number) -> Unit {
        let whole = number.floor();
        self.total += 1;
        self.has_fractions |= matches!(number, Number::Fractional(_));
        let (size, seconds) = match whole.unsigned_abs() {
            size @ ..100_000_000_000 => (0, size),
            size @ ..100_000_000_000_000 => (1, size / 1000),
            size @ ..100_000_000_000_000_000 => (2, size / 1_000_000),
            size => (3, size / 1_000_000_000),
        };
        if PRESENT_AGE.contains(&seconds) {
            self.present[size] = true;
        } else if size > 0 && whole > 0 && YEAR_9999.contains(&(seconds * 1000)) {
            self.endless[size - 1] = true;
            return UNIX[size - 1];
        } else {
            self.note_other_units(number);
        }
        if number != Number::Whole(0) {
            self.sized[size].add(whole);
        }
        UNIX[size]
    }

    fn note_other_units(&mut self, number: Number) {
        let whole = number.floor();
        if LIKELY_SERIALS.contains(&whole) {
            self.likely_serials.add(whole);
        }
        self.possible_serials += u64::from(POSSIBLE_SERIALS.contains(&whole));
        self.last_serials += u64::from(whole == LAST_SERIAL);
        self.julian_days +=
            u64::from(JULIAN_DAYS.contains(&whole) || LAST_JULIAN_DAYS.contains(&whole));
        let is_likely = |stamp: Stamp<'_>| matches!(stamp.wall.civil().year(), 1900..=2100 | 9999);
        if digits(number).is_some_and(is_likely) {
            self.digit_dates.add(whole);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.total += other.total;
        self.has_fractions |= other.has_fractions;
        for size in 0..UNIX.len() {
            self.sized[size].merge(other.sized[size]);
            self.present[size] |= other.present[size];
            self.endless[size] |= other.endless[size];
        }
        self.likely_serials.merge(other.likely_serials);
        self.possible_serials += other.possible_serials;
        self.last_serials += other.last_serials;
        self.julian_days += other.julian_days;
        self.digit_dates.merge(other.digit_dates);
    }

    /// Whether each number was rightly read in the unit that its size suggests.
    pub fn are_plain(&self) -> bool {
        let used = |&size: &usize| self.sized[size].count > 0 || self.endless[size];
        (0..UNIX.len()).filter(used).count() <= 1
            && self.other_unit().is_none()
            && self.doubt(Unit::Seconds).is_none()
    }

    pub fn settle(&self) -> Result<Unit> {
        self.other_unit().map_or_else(|| self.unix_unit(), Ok)
    }

    /// What to tell the user where `unit` is the likelier of two readings.
    pub fn doubt(&self, unit: Unit) -> Option<String> {
        let serials = self.likely_serials;
        let is_close = self.possible_serials + self.last_serials == self.total
            || serials.count * 10 >= self.total * 9;
        let other = match unit {
            Unit::Spreadsheet if !self.has_fractions => Unit::Seconds,
            Unit::Seconds if serials.count > 0 && is_close => Unit::Spreadsheet,
            _ => return None,
        };
        Some(format!(
            "numbers such as {} were read as {}; add {} to the source in the mapping to confirm \
             that, or {} if they are {}",
            serials.example(),
            unit.words(),
            unit.line(),
            other.line(),
            other.words(),
        ))
    }

    fn other_unit(&self) -> Option<Unit> {
        let serials =
            if self.has_fractions { self.possible_serials } else { self.likely_serials.count };
        if self.total == 0 {
            None
        } else if serials + self.last_serials == self.total {
            Some(Unit::Spreadsheet)
        } else if self.julian_days == self.total && self.has_fractions {
            Some(Unit::Julian)
        } else {
            // Few Unix times look like dates, so among many that do, the rest are mistakes to report.
            (self.digit_dates.count * 2 > self.total).then_some(Unit::Digits)
        }
    }

    fn unix_unit(&self) -> Result<Unit> {
        let mut sizes = (0..UNIX.len()).filter(|&size| self.sized[size].count > 0);
        let Some(large) = sizes.next_back() else {
            return Ok(UNIX[self.endless.iter().rposition(|&seen| seen).unwrap_or(0)]);
        };
        // Times near 1970 are small in any unit. They are told from strays by being few, and by
        // making no sense in the unit of their own size.
        let is_most = self.sized[large].count * 2 > self.sized.iter().map(|it| it.count).sum();
        let Some(small) = sizes.find(|&size| self.present[size] || !is_most) else {
            return Ok(UNIX[large]);
        };
        let [(a, a_unit), (b, b_unit)] = [small, large].map(|it| (self.sized[it], UNIX[it]));
        Err(Error::new(format!(
            "the times are in two units: `{}` looks like {}, but `{}` like {}",
            a.example(),
            a_unit.words(),
            b.example(),
            b_unit.words(),
        ))
        .help(format!(
            "correct the stray values, or add {} or {} to the source in the mapping to read all \
             in one unit",
            a_unit.line(),
            b_unit.line(),
        )))
    }
}
