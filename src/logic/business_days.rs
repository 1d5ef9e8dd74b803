//! Counting in business days: Monday to Friday, without holidays.

use super::{Calendar, Duration, Time};

/// More business days than this lead off the calendar, whichever day they start from.
const MOST_DAYS: i64 = 8_000_000;

#[derive(Debug, Clone, Default)]
pub(crate) struct BusinessDays {
    /// The [`day_number`] of each holiday that falls on Monday to Friday, in order.
    holidays: Vec<i64>,
}

impl BusinessDays {
    /// Each time makes its whole day in the calendar's zone a holiday.
    pub fn new(calendar: &Calendar, holidays: impl Iterator<Item = Time>) -> Self {
        let days = holidays.map(|time| day_number(calendar, time));
        let mut holidays: Vec<i64> = days.filter(|day| day.rem_euclid(7) < 5).collect();
        holidays.sort_unstable();
        holidays.dedup();
        Self { holidays }
    }

    /// The same time of day on the `days`th business day after `time`'s own day, or before it if
    /// `days` is negative.
    pub fn add(&self, calendar: &Calendar, time: Time, days: i64) -> Time {
        if days == 0 || !time.is_finite() {
            return time;
        }
        let days = days.clamp(-MOST_DAYS, MOST_DAYS);
        let today = day_number(calendar, time);
        let wanted =
            if days > 0 { self.rank(today) + days } else { self.rank(today - 1) + days + 1 };
        // The first day with that rank is a business day. Search for it by halves.
        let reach = 7 * (days.abs() + self.holidays.len() as i64 + 1);
        let mut too_early = today - reach;
        let mut late_enough = today + reach;
        while late_enough - too_early > 1 {
            let middle = too_early.midpoint(late_enough);
            if self.rank(middle) < wanted {
                too_early = middle;
            } else {
                late_enough = middle;
            }
        }
        calendar.shift(time, Duration { days: late_enough - today, ..Duration::ZERO })
    }

    /// Goes up by one on each business day.
    fn rank(&self, day: i64) -> i64 {
        let weekdays = day.div_euclid(7) * 5 + (day.rem_euclid(7) + 1).min(5);
        weekdays - self.holidays.partition_point(|&holiday| holiday <= day) as i64
    }
}

/// Days since a Monday.
fn day_number(calendar: &Calendar, time: Time) -> i64 {
    let monday = jiff::civil::date(2024, 1, 1);
    calendar.civil(time).date().duration_since(monday).as_hours() / 24
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Clock;

    #[test]
    fn adding_agrees_with_stepping_a_day_at_a_time() {
        let calendar = Calendar::new(Clock::Calendar, jiff::tz::TimeZone::UTC);
        let noon = |day: i64| Time(day * Time::DAY + Time::DAY / 2);
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let holidays: Vec<i64> = (0..rng.usize(..40)).map(|_| rng.i64(-30..30)).collect();
            let start = rng.i64(-20..20);
            let days = rng.i64(-15..15);
            // 1 January 1970 was a Thursday.
            let works = |day: &i64| (day + 3).rem_euclid(7) < 5 && !holidays.contains(day);
            let stepped = (1..).map(|step| start + step * days.signum()).filter(works);
            let expected = stepped.take(days.unsigned_abs() as usize).last().unwrap_or(start);
            let business = BusinessDays::new(&calendar, holidays.iter().map(|&day| noon(day)));
            assert_eq!(business.add(&calendar, noon(start), days), noon(expected));
        }
    }
}
