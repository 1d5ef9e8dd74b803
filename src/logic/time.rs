//! Times, periods and durations on both clocks, and calendar arithmetic in the log's zone.

use jiff::civil::DateTime;
use jiff::fmt::temporal::DateTimePrinter;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use serde::{Deserialize, Serialize};

/// What a policy's times count.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Clock {
    /// Dates and times of day, in the log's zone.
    #[default]
    Calendar,
    /// Plain integers.
    Ticks,
}

/// A tick, or microseconds since 1970 in UTC. The two extremes stand for ±∞.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(pub i64);

/// The times from `first` to `last`, both included. Empty if `last` is the earlier.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Period {
    pub first: Time,
    pub last: Time,
}

/// The way in which a temporal operator looks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    Past,
    Future,
}

/// Calendar months and days, applied first, then an exact part in the clock's own unit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Duration {
    pub months: i64,
    pub days: i64,
    pub exact: i64,
}

/// A clock, with the zone in which its days and months are counted and shown.
#[derive(Debug, Clone)]
pub(crate) struct Calendar {
    clock: Clock,
    zone: TimeZone,
    /// Without daylight saving, every day is 24 hours.
    even_days: bool,
}

/// A shifted time. Every time in `uniform` is shifted by the same distance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shift {
    pub time: Time,
    pub uniform: Period,
}

impl Clock {
    /// The form for programs: an integer, or RFC 3339 in UTC.
    pub fn print(self, time: Time) -> String {
        match self {
            Self::Calendar => time.rfc3339(),
            Self::Ticks => time.0.to_string(),
        }
    }
}

impl Time {
    pub(crate) const MIN: Self = Self(i64::MIN);
    pub(crate) const MAX: Self = Self(i64::MAX);
    pub(crate) const SECOND: i64 = 1_000_000;
    pub(crate) const DAY: i64 = 86_400 * Self::SECOND;

    pub(crate) fn is_finite(self) -> bool {
        self != Self::MIN && self != Self::MAX
    }

    /// Adds an exact distance. The infinities stay as they are.
    #[inline]
    pub(crate) fn plus(self, distance: i64) -> Self {
        if self.is_finite() { Self(self.0.saturating_add(distance)) } else { self }
    }

    /// The nearest instant that the calendar can name.
    pub(crate) fn timestamp(self) -> Timestamp {
        let limit = if self.0 < 0 { Timestamp::MIN } else { Timestamp::MAX };
        Timestamp::from_microsecond(self.0).unwrap_or(limit)
    }

    pub(crate) fn rfc3339(self) -> String {
        DateTimePrinter::new().timestamp_to_string(&self.timestamp())
    }
}

impl Period {
    pub const ALWAYS: Self = Self { first: Time::MIN, last: Time::MAX };
    pub const NEVER: Self = Self { first: Time::MAX, last: Time::MIN };

    pub fn new(first: Time, last: Time) -> Self {
        Self { first, last }
    }

    pub fn at(time: Time) -> Self {
        Self { first: time, last: time }
    }

    pub fn is_empty(self) -> bool {
        self.last < self.first
    }

    pub fn contains(self, time: Time) -> bool {
        self.first <= time && time <= self.last
    }

    pub fn intersect(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }

    /// The shortest period that covers both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.first.min(other.first), self.last.max(other.last))
    }

    pub fn overlaps(self, other: Self) -> bool {
        !self.intersect(other).is_empty()
    }
}

impl Direction {
    pub fn reverse(self) -> Self {
        match self {
            Self::Past => Self::Future,
            Self::Future => Self::Past,
        }
    }

    /// The end of `period` that a walk in this direction reaches first.
    #[inline]
    pub fn near(self, period: Period) -> Time {
        match self {
            Self::Past => period.last,
            Self::Future => period.first,
        }
    }

    #[inline]
    pub fn far(self, period: Period) -> Time {
        self.reverse().near(period)
    }

    /// The part of `period` that a walk in this direction reaches after `time`.
    #[inline]
    pub fn beyond(self, period: Period, time: Time) -> Period {
        match self {
            Self::Past if time == Time::MIN => Period::NEVER,
            Self::Future if time == Time::MAX => Period::NEVER,
            Self::Past => Period::new(period.first, period.last.min(time.plus(-1))),
            Self::Future => Period::new(period.first.max(time.plus(1)), period.last),
        }
    }

    /// The part of `period` that a walk in this direction reaches before `time`.
    #[inline]
    pub fn short_of(self, period: Period, time: Time) -> Period {
        self.reverse().beyond(period, time)
    }

    /// The period that a walk from `near` to `far` covers.
    #[inline]
    pub fn between(self, near: Time, far: Time) -> Period {
        match self {
            Self::Past => Period::new(far, near),
            Self::Future => Period::new(near, far),
        }
    }
}

impl Duration {
    pub const ZERO: Self = Self { months: 0, days: 0, exact: 0 };

    pub fn exact(exact: i64) -> Self {
        Self { exact, ..Self::ZERO }
    }

    pub fn is_exact(self) -> bool {
        self.months == 0 && self.days == 0
    }

    pub fn times(self, factor: i64) -> Self {
        Self {
            months: self.months.saturating_mul(factor),
            days: self.days.saturating_mul(factor),
            exact: self.exact.saturating_mul(factor),
        }
    }

    /// The shortest and the longest distance by which it can move a time.
    pub fn extent(self) -> (i64, i64) {
        let days = |per_month: i64| self.months.saturating_mul(per_month).saturating_add(self.days);
        // Clamping to a month's end and a zone's changes of offset each move a result a little.
        let margin = if self.is_exact() { 0 } else { 2 };
        let distance = |days: i64| days.saturating_mul(Time::DAY).saturating_add(self.exact);
        (
            distance(days(28).min(days(31)).saturating_sub(margin)),
            distance(days(28).max(days(31)).saturating_add(margin)),
        )
    }
}

impl Calendar {
    pub fn new(clock: Clock, zone: TimeZone) -> Self {
        let even_days = zone.following(Timestamp::MIN).next().is_none();
        Self { clock, zone, even_days }
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    pub fn zone(&self) -> &TimeZone {
        &self.zone
    }

    /// The wall clock's reading in the zone.
    pub fn civil(&self, time: Time) -> DateTime {
        self.zone.to_datetime(time.timestamp())
    }

    /// Times around `time` at which the wall clock shows the same date and hour.
    pub fn same_hour(&self, time: Time) -> Period {
        let civil = self.civil(time);
        let offset = |time: Time| self.zone.to_offset(time.timestamp());
        let seconds = i64::from(civil.minute()) * 60 + i64::from(civil.second());
        let first =
            time.plus(-seconds * Time::SECOND - i64::from(civil.subsec_nanosecond() / 1000));
        let hour = Period::new(first, first.plus(3600 * Time::SECOND - 1));
        let is_even = [hour.first, hour.last].into_iter().all(|end| offset(end) == offset(time));
        if is_even { hour } else { Period::at(time) }
    }

    /// The first instant of the time's day.
    pub fn start_of_day(&self, time: Time) -> Time {
        let midnight = self.zone.to_timestamp(self.civil(time).start_of_day());
        midnight.map_or(Time::MIN, |midnight| Time(midnight.as_microsecond()).min(time))
    }

    /// The instant before the next day begins.
    pub fn end_of_day(&self, time: Time) -> Time {
        let next_day = self.civil(time).date().tomorrow();
        let midnight = next_day.and_then(|day| self.zone.to_timestamp(day.at(0, 0, 0, 0)));
        midnight.map_or(Time::MAX, |midnight| Time(midnight.as_microsecond() - 1).max(time))
    }

    /// The form for people: `2024-03-04 10:15:02` in the zone, or `time 11`.
    pub fn show(&self, time: Time) -> String {
        match self.clock {
            Clock::Ticks => format!("time {}", time.0),
            Clock::Calendar => {
                DateTimePrinter::new().separator(b' ').datetime_to_string(&self.civil(time))
            }
        }
    }

    /// The distance of `duration`, where that is the same from every time.
    pub fn fixed_distance(&self, duration: Duration) -> Option<i64> {
        (duration.is_exact() || (self.even_days && duration.months == 0))
            .then(|| duration.days.saturating_mul(Time::DAY).saturating_add(duration.exact))
    }

    /// `time + duration`. A result beyond the calendar is ±∞.
    pub fn shift(&self, time: Time, duration: Duration) -> Time {
        if let Some(distance) = self.fixed_distance(duration) {
            return time.plus(distance);
        }
        let shifted = || -> Result<Time, jiff::Error> {
            let span = Span::new().try_months(duration.months)?;
            let days = Span::new().try_days(duration.days)?;
            let civil = self.zone.to_datetime(Timestamp::from_microsecond(time.0)?);
            let civil = civil.checked_add(span)?.checked_add(days)?;
            Ok(Time(self.zone.to_timestamp(civil)?.as_microsecond()).plus(duration.exact))
        };
        let beyond = if time.plus(duration.extent().0).0 < 0 { Time::MIN } else { Time::MAX };
        shifted().unwrap_or(beyond)
    }

    /// Shifts `time`, and finds an aligned block around it that shifts alike.
    fn shift_block(&self, time: Time, duration: Duration) -> Shift {
        let signature = |time: Time| {
            let distance = self.shift(time, duration).0.checked_sub(time.0);
            (self.zone.to_offset(time.timestamp()), distance)
        };
        // A block is shorter than a day, so it holds at most one midnight and one change of
        // offset. If its two ends agree, so does all between them.
        let here = signature(time);
        let uniform = (1..=ShiftCache::BLOCK_BITS)
            .rev()
            .map(|bits| (1_i64 << bits) - 1)
            .map(|mask| Period::new(Time(time.0 & !mask), Time(time.0 | mask)))
            .find(|block| signature(block.first) == here && signature(block.last) == here);
        Shift { time: self.shift(time, duration), uniform: uniform.unwrap_or(Period::at(time)) }
    }
}

/// Remembers calendar shifts by block of time, since each costs two look-ups in the zone.
#[derive(Debug, Default)]
pub(crate) struct ShiftCache(Vec<Option<(Duration, Period, i64)>>);

impl ShiftCache {
    /// About 19 hours.
    const BLOCK_BITS: u32 = 36;
    const SLOTS: usize = 4096;

    #[inline]
    pub fn shift(&mut self, calendar: &Calendar, time: Time, duration: Duration) -> Shift {
        match calendar.fixed_distance(duration) {
            Some(distance) => Shift { time: time.plus(distance), uniform: Period::ALWAYS },
            None => self.shift_in_zone(calendar, time, duration),
        }
    }

    fn shift_in_zone(&mut self, calendar: &Calendar, time: Time, duration: Duration) -> Shift {
        self.0.resize(Self::SLOTS, None);
        let salt = duration.days.wrapping_mul(521).wrapping_add(duration.months.wrapping_mul(1031));
        let slot = (time.0 >> Self::BLOCK_BITS).wrapping_add(salt) as usize % Self::SLOTS;
        if let Some((cached, uniform, distance)) = self.0[slot]
            && cached == duration
            && uniform.contains(time)
        {
            return Shift { time: time.plus(distance), uniform };
        }
        let shift = calendar.shift_block(time, duration);
        if shift.time.is_finite() {
            self.0[slot] = Some((duration, shift.uniform, shift.time.0.saturating_sub(time.0)));
        }
        shift
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn amsterdam() -> Calendar {
        Calendar::new(Clock::Calendar, TimeZone::get("Europe/Amsterdam").unwrap())
    }

    fn time(text: &str) -> Time {
        Time(text.parse::<Timestamp>().unwrap().as_microsecond())
    }

    fn check(from: &str, months: i64, days: i64, expected: &str) {
        let shifted = amsterdam().shift(time(from), Duration { months, days, exact: 0 });
        assert_eq!(shifted, time(expected));
    }

    #[test]
    fn days_and_months_follow_the_wall_clock() {
        check("2024-03-10T12:00:00+01", 0, 30, "2024-04-09T12:00:00+02");
        check("2024-01-31T12:00:00+01", 1, 0, "2024-02-29T12:00:00+01");
        check("2024-03-30T02:30:00+01", 0, 1, "2024-03-31T03:30:00+02");
        check("2024-10-28T02:30:00+01", 0, -1, "2024-10-27T02:30:00+02");
    }

    #[test]
    fn an_hour_is_whole_unless_the_offset_changes_in_it() {
        let hour = amsterdam().same_hour(time("2024-10-27T02:30:00.5+02"));
        let ends = ["2024-10-27T02:00:00+02", "2024-10-27T02:59:59.999999+02"].map(time);
        assert_eq!([hour.first, hour.last], ends);
        // The clocks go from 02:00 to 02:30.
        let island = Calendar::new(Clock::Calendar, TimeZone::get("Australia/Lord_Howe").unwrap());
        let after = time("2024-10-06T02:45:00+11");
        assert_eq!(island.same_hour(after), Period::at(after));
    }

    #[test]
    fn a_day_ends_at_midnight_in_the_zone() {
        let end = amsterdam().end_of_day(time("2024-03-31T00:30:00+01"));
        assert_eq!(end, time("2024-03-31T23:59:59.999999+02"));
    }

    #[test]
    fn a_shift_beyond_the_calendar_is_infinite() {
        let far = Duration { months: 1_000_000, ..Duration::ZERO };
        assert_eq!(amsterdam().shift(Time(0), far), Time::MAX);
        assert_eq!(amsterdam().shift(Time(0), far.times(-1)), Time::MIN);
    }

    #[test]
    fn the_cache_agrees_with_the_calendar() {
        let calendar = amsterdam();
        let mut cache = ShiftCache::default();
        let start = time("2024-01-01T00:00:00Z");
        for (months, days) in [(0, -30), (1, 0), (0, 364), (-7, 0)] {
            let duration = Duration { months, days, exact: 0 };
            for step in 0..13_000 {
                let time = start.plus(step * 41 * 60 * Time::SECOND);
                let shifted = cache.shift(&calendar, time, duration).time;
                assert_eq!(shifted, calendar.shift(time, duration));
                let (shortest, longest) = duration.extent();
                assert!((shortest..=longest).contains(&(shifted.0 - time.0)));
            }
        }
    }
}
