//! Times, periods and distances in plain words.

use super::Phrases;
use crate::logic::{Clock, Period, Time};
use crate::text::counted;

impl Phrases<'_> {
    pub fn time(self, time: Time) -> String {
        self.structure.calendar.show(time)
    }

    /// "at time 7" or "on 2024-03-04 10:15:02".
    pub fn at(self, time: Time) -> String {
        format!("{} {}", if self.on_calendar() { "on" } else { "at" }, self.time(time))
    }

    pub fn on_calendar(self) -> bool {
        self.structure.calendar.clock() == Clock::Calendar
    }

    /// Whether a period that ends at `time` stops just short of a whole second.
    pub(super) fn is_just_before(self, time: Time) -> bool {
        self.on_calendar()
            && time.is_finite()
            && time.0.rem_euclid(Time::SECOND) == Time::SECOND - 1
    }

    pub(super) fn is_just_after(self, time: Time) -> bool {
        self.on_calendar() && time.is_finite() && time.0.rem_euclid(Time::SECOND) == 1
    }

    /// The last time of a period: "the end of 2024-03-04", "just before …", or the time itself.
    pub fn end(self, last: Time) -> String {
        let calendar = &self.structure.calendar;
        match self.is_just_before(last) {
            true if calendar.end_of_day(last) == last => {
                format!("the end of {}", calendar.civil(last).date())
            }
            true => format!("just before {}", self.time(last.plus(1))),
            false => self.time(last),
        }
    }

    fn start(self, first: Time) -> String {
        match self.is_just_after(first) {
            true => format!("just after {}", self.time(first.plus(-1))),
            false => self.time(first),
        }
    }

    /// "between A and B", "on or before B", "after A": empty for all times.
    pub fn period(self, period: Period) -> String {
        let (Period { first, last }, on) = (period, if self.on_calendar() { "on" } else { "at" });
        match (first == Time::MIN, last == Time::MAX) {
            (true, true) => String::new(),
            _ if period.is_empty() => "in the time allowed, which is none".to_owned(),
            _ if first == last => self.at(first),
            (true, false) if self.is_just_before(last) => {
                format!("before {}", self.time(last.plus(1)))
            }
            (true, false) => format!("{on} or before {}", self.time(last)),
            (false, true) if self.is_just_after(first) => {
                format!("after {}", self.time(first.plus(-1)))
            }
            (false, true) => format!("{on} or after {}", self.time(first)),
            _ if self.is_just_after(first) || self.is_just_before(last) => self.stretch(period),
            _ => format!("between {} and {}", self.time(first), self.time(last)),
        }
    }

    /// "from A to B".
    pub fn stretch(self, period: Period) -> String {
        match period.first.is_finite() && period.last.is_finite() {
            true => format!("from {} to {}", self.start(period.first), self.end(period.last)),
            false => self.period(period),
        }
    }

    /// `text`, and then when.
    pub fn during(self, text: String, period: Period) -> String {
        match self.period(period) {
            when if when.is_empty() => text,
            when => format!("{text} {when}"),
        }
    }

    /// "2 days 3 hours" or "3 ticks": the two largest units, cut and never rounded up.
    pub fn distance(self, from: Time, to: Time) -> String {
        // A window that ends with a day ends a microsecond before midnight.
        let [from, to] = [from, to].map(|time| time.plus(i64::from(self.is_just_before(time))));
        match from.0.abs_diff(to.0) {
            micros if self.on_calendar() && micros < Time::SECOND.unsigned_abs() => {
                "less than a second".to_owned()
            }
            distance => self.units(distance, 2),
        }
    }

    /// A duration in full, since it may be compared with one that is nearly as long.
    pub fn duration(self, micros: i64) -> String {
        let sign = if micros < 0 { "minus " } else { "" };
        format!("{sign}{}", self.units(micros.unsigned_abs(), usize::MAX))
    }

    fn units(self, distance: u64, most: usize) -> String {
        if !self.on_calendar() {
            return counted(distance, "tick");
        }
        let second = Time::SECOND.unsigned_abs();
        let seconds = distance / second;
        let units = [
            (seconds / 86_400, "day"),
            (seconds / 3600 % 24, "hour"),
            (seconds / 60 % 60, "minute"),
            (seconds % 60, "second"),
            (distance % second, "microsecond"),
        ];
        let units = units.into_iter().skip_while(|(count, _)| *count == 0).take(most);
        let parts: Vec<String> =
            units.filter(|(count, _)| *count > 0).map(|(n, unit)| counted(n, unit)).collect();
        if parts.is_empty() { "0 seconds".to_owned() } else { parts.join(" ") }
    }

    /// The number of the day on which `time` falls, where `start` falls on day 0.
    pub fn day(self, start: Time, time: Time) -> i64 {
        let [start, day] = [start, time].map(|time| self.structure.calendar.civil(time).date());
        day.duration_since(start).as_hours() / 24
    }
}
