//! Times as seen from a case: "in the 30 days before" where the tree has two full timestamps.

use super::Phrases;
use crate::logic::{Period, Time};
use crate::text::counted;

impl Phrases<'_> {
    /// When `period` is, for a reader who knows `now`. Empty for `now` itself and for all times.
    pub fn relative(self, period: Period, now: Time) -> String {
        let Period { first, last } = period;
        if period == Period::at(now) {
            return String::new();
        }
        if first == last {
            return self.at_briefly(first, now);
        }
        let before = self.round_distance(first, now);
        let after = self.round_distance(now, last);
        match (before, after) {
            _ if period.is_empty() => self.period(period),
            _ if first == Time::MIN && last == now => "by then".to_owned(),
            _ if first == now && last == Time::MAX => "from then on".to_owned(),
            (Some(before), _) if last == now => {
                format!("in the {} before", before.strip_prefix("1 ").unwrap_or(&before))
            }
            (_, Some(after)) if first == now => format!("within {after}"),
            (Some(before), Some(after)) if before == after => format!("within {after} of it"),
            (Some(before), Some(after)) => format!("from {before} before to {after} after"),
            _ if first.is_finite() && last == now => {
                format!(
                    "since {}",
                    self.briefly(first.plus(-i64::from(self.is_just_after(first))), now)
                )
            }
            _ if first <= now
                && now < last
                && last.is_finite()
                && (first == now || first == Time::MIN) =>
            {
                format!("by {}", self.end(last))
            }
            _ => self.period(period),
        }
    }

    /// The date alone, or the time of day alone on the day of `now`.
    pub fn briefly(self, time: Time, now: Time) -> String {
        if !self.on_calendar() || !time.is_finite() {
            return self.time(time);
        }
        let civil = self.structure.calendar.civil(time);
        match self.day(now, time) {
            0 => civil.strftime("%H:%M:%S").to_string(),
            _ => civil.date().to_string(),
        }
    }

    fn at_briefly(self, time: Time, now: Time) -> String {
        let is_date = self.on_calendar() && time.is_finite() && self.day(now, time) != 0;
        format!("{} {}", if is_date { "on" } else { "at" }, self.briefly(time, now))
    }

    /// "30 days" or "4 hours", if `to` is later than `from` by a whole number of one unit.
    fn round_distance(self, from: Time, to: Time) -> Option<String> {
        if !from.is_finite() || !to.is_finite() || from >= to {
            return None;
        }
        let distance = to.0.abs_diff(from.0);
        if !self.on_calendar() {
            return Some(counted(distance, "tick"));
        }
        // A window of days keeps the time of day, also across a change of the clocks.
        let [start, end] = [from, to].map(|time| self.structure.calendar.civil(time));
        if start.time() == end.time() && start.date() < end.date() {
            return Some(counted(self.day(from, to).unsigned_abs(), "day"));
        }
        let second = Time::SECOND.unsigned_abs();
        let units = [(3600 * second, "hour"), (60 * second, "minute"), (second, "second")];
        let whole = units.into_iter().find(|(size, _)| distance.is_multiple_of(*size));
        whole
            .filter(|(size, _)| distance / size <= 120)
            .map(|(size, unit)| counted(distance / size, unit))
    }
}
