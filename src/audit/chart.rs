//! Counts cases over the audited period, in bars of a natural length.

use jiff::Span;
use jiff::civil::Date;

use super::{Audit, Bar, CaseRef};
use crate::logic::{Calendar, Clock, Time};

impl Audit {
    /// The cases by day, week, month or year (or range of ticks), in at most `most` bars.
    pub(crate) fn chart(&self, cases: &[CaseRef], most: usize) -> Vec<Bar> {
        let (Some(start), Some(end), 1..) = (self.start(), self.horizon(), most) else {
            return Vec::new();
        };
        let starts = match self.clock() {
            Clock::Calendar => calendar_bars(self.calendar(), start, end, most),
            Clock::Ticks => tick_bars(start, end, most),
        };
        let mut counts = vec![0; starts.len()];
        for time in cases.iter().filter_map(|&case| self.kept(case).instance.time) {
            let bar = starts.partition_point(|(start, _)| *start <= time).saturating_sub(1);
            counts.get_mut(bar).into_iter().for_each(|count| *count += 1);
        }
        starts.into_iter().zip(counts).map(|((_, label), cases)| Bar { label, cases }).collect()
    }
}

/// The start and the label of each bar.
fn tick_bars(start: Time, end: Time, most: usize) -> Vec<(Time, String)> {
    let width = (end.0.abs_diff(start.0) / most as u64).saturating_add(1);
    let starts = std::iter::successors(Some(start.0), |first| first.checked_add_unsigned(width));
    let bar = |first: i64| {
        let last = first.saturating_add_unsigned(width - 1).min(end.0);
        (Time(first), if last == first { first.to_string() } else { format!("{first}..{last}") })
    };
    starts.take_while(|&first| first <= end.0).map(bar).collect()
}

fn calendar_bars(calendar: &Calendar, start: Time, end: Time, most: usize) -> Vec<(Time, String)> {
    let [first, last] = [start, end].map(|time| calendar.civil(time).date());
    let monday = first.saturating_sub(Span::new().days(first.weekday().to_monday_zero_offset()));
    let quarter = Date::new(first.year(), (first.month() - 1) / 3 * 3 + 1, 1).unwrap_or(first);
    let years = ((i64::from(last.year()) - i64::from(first.year())) / most as i64 + 1).min(19_998);
    let scales = [
        (first, Span::new().days(1), "%Y-%m-%d"),
        (monday, Span::new().weeks(1), "%Y-%m-%d"),
        (first.first_of_month(), Span::new().months(1), "%Y-%m"),
        (quarter, Span::new().months(3), "%Y Q%q"),
        (first.first_of_year(), Span::new().years(years), "%Y"),
    ];
    let bars = scales.into_iter().map(|(from, step, format)| {
        let days = from.series(step).take_while(|&day| day <= last).take(most.saturating_add(1));
        let bar = |day: Date| {
            let midnight = calendar.zone().to_timestamp(day.at(0, 0, 0, 0));
            (
                midnight.map_or(Time::MIN, |t| Time(t.as_microsecond())),
                day.strftime(format).to_string(),
            )
        };
        days.map(bar).collect::<Vec<_>>()
    });
    { bars }.find(|bars| bars.len() <= most).unwrap_or_default()
}
