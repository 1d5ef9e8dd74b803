//! What the cells of a time column reveal about its format.

use serde::{Deserialize, Serialize};

use super::date_grammar::{Fields, Order};
use super::epoch::CountAndMin;
use super::infer_epoch::{EpochNotes, SmallUnix};
use super::pattern::{TimeFormat, line_for};
use super::zone_cache::{ClockChange, WallClock};
use super::{keep_example, keep_least};
use crate::error::{Error, Result};
use crate::text::{counted, list, visible};

/// What a [`TimeReader`](super::TimeReader) has seen so far.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct TimeNotes {
    pub(super) numbers: EpochNotes,
    /// An example of a date, such as `13/04/2024`, whose shape does not show the order of its fields.
    unordered: Option<String>,
    /// For each [`Order`], such a date that does not exist in it.
    against: [Option<String>; 3],
    /// The least and the greatest first field of such dates, and the same for the last field.
    spans: Option<[(i16, i16); 2]>,
    short_year: Option<String>,
    /// For each [`ClockChange`], the wall clock readings in it.
    changes: [CountAndMin; 2],
    /// The ends of States that have a time of day: those at midnight, and whether any is not.
    midnight_ends: CountAndMin,
    has_other_ends: bool,
}

impl TimeNotes {
    /// Notes a date of three numbers, and gives an order in which it exists.
    pub(super) fn note_date(&mut self, text: &str, date: Fields) -> Option<Order> {
        let exists = Order::ALL.map(|order| date.date(order).is_some());
        let order = Order::ALL.into_iter().find(|&order| exists[order as usize])?;
        keep_example(&mut self.unordered, text);
        for (against, _) in self.against.iter_mut().zip(exists).filter(|(_, exists)| !exists) {
            keep_example(against, text);
        }
        if date.short_year {
            keep_example(&mut self.short_year, text);
        }
        let [first, _, last] = date.values;
        self.widen([(first, first), (last, last)]);
        Some(order)
    }

    pub(super) fn note_change(&mut self, change: ClockChange, wall: WallClock) {
        self.changes[change as usize].add(wall.0);
    }

    pub(super) fn note_end(&mut self, is_midnight: bool, wall: WallClock) {
        match is_midnight {
            true => self.midnight_ends.add(wall.0),
            false => self.has_other_ends = true,
        }
    }

    fn widen(&mut self, spans: [(i16, i16); 2]) {
        for (kept, span) in self.spans.get_or_insert(spans).iter_mut().zip(spans) {
            *kept = (kept.0.min(span.0), kept.1.max(span.1));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.numbers.merge(&other.numbers);
        self.midnight_ends.merge(other.midnight_ends);
        self.has_other_ends |= other.has_other_ends;
        keep_least(&mut self.unordered, other.unordered.clone());
        keep_least(&mut self.short_year, other.short_year.clone());
        for (kept, other) in self.against.iter_mut().zip(&other.against) {
            keep_least(kept, other.clone());
        }
        other.spans.into_iter().for_each(|spans| self.widen(spans));
        for (kept, other) in self.changes.iter_mut().zip(other.changes) {
            kept.merge(other);
        }
    }

    /// Whether some cell got a provisional value. Never true once the format is known.
    pub fn is_ambiguous(&self) -> bool {
        self.unordered.is_some() || !self.numbers.are_plain()
    }

    /// See [`SmallUnix`].
    pub fn small_unix(&self) -> SmallUnix {
        self.numbers.small_unix()
    }

    /// Takes in the dates of another column, which may show the order of this column's.
    pub fn merge_dates(&mut self, other: &Self) {
        self.merge(&Self { numbers: EpochNotes::default(), ..other.clone() });
    }

    /// The column's format, and a warning if that is only the likeliest one.
    pub fn infer(&self, log: SmallUnix) -> Result<(TimeFormat, Option<String>)> {
        let (unit, doubt) = self.numbers.infer(log)?;
        let order = self.unordered.as_deref().map(|example| self.order(example)).transpose()?;
        let short_years = self.short_year.as_deref().zip(order).map(|(example, order)| {
            format!(
                "dates such as `{}` were read as {}, with years from 1969 to 2068; add {} to the \
                 source in the mapping to confirm that",
                visible(example),
                order.name(),
                line_for(example, order),
            )
        });
        let format = TimeFormat { unit: Some(unit), order, pattern: None };
        Ok((format, short_years.or(doubt)))
    }

    pub fn warnings(&self) -> Vec<String> {
        self.about_daylight_saving().into_iter().chain(self.about_midnight_ends()).collect()
    }

    /// Many systems export the last day of a job or a stay as that day's midnight.
    fn about_midnight_ends(&self) -> Option<String> {
        let least = self.midnight_ends.least.filter(|_| !self.has_other_ends)?;
        let day = WallClock(least).civil().date();
        Some(format!(
            "every end is at midnight, so `{day} 00:00` was taken to exclude {day}; if these are last \
             days, add `end_of_day: true` to the source in the mapping, and otherwise `end_of_day: false`"
        ))
    }

    fn about_daylight_saving(&self) -> Vec<String> {
        let outcomes = [
            "in an hour that daylight saving repeats; the earlier instant was taken",
            "in an hour that daylight saving skips; the offset before the change was taken, but \
             check the mapping's `zone`",
        ];
        let changes = self.changes.iter().zip(outcomes).filter(|(seen, _)| seen.count > 0);
        changes
            .map(|(seen, outcome)| {
                let example = WallClock(seen.example()).civil().strftime("%Y-%m-%d %H:%M:%S");
                let (such_as, verb) =
                    if seen.count == 1 { ("", "is") } else { ("such as ", "are") };
                format!("{} ({such_as}{example}) {verb} {outcome}", counted(seen.count, "time"))
            })
            .collect()
    }

    fn order(&self, example: &str) -> Result<Order> {
        // In a log, the field that runs through many values while the other stands still is the day.
        let year_is_last = self.spans.is_some_and(|[first, last]| {
            last.0 >= 10 && last.1 - last.0 <= 1 && first.1 - first.0 > last.1 - last.0
        });
        let mut open: Vec<Order> =
            Order::ALL.into_iter().filter(|&it| self.against[it as usize].is_none()).collect();
        if open.len() > 1 && year_is_last {
            open.retain(|&order| order != Order::Year);
        }
        match open[..] {
            [order] => Ok(order),
            [] => {
                let [day, month, _] = self.against.each_ref().map(|it| it.as_deref().unwrap_or(""));
                Err(Error::new(format!(
                    "the dates are in two orders: `{}` cannot be month-first, and `{}` cannot be \
                     day-first",
                    visible(month),
                    visible(day),
                ))
                .help(format!(
                    "correct the stray dates; with {} or {} on the source in the mapping, the \
                     error names their row",
                    line_for(month, Order::Day),
                    line_for(day, Order::Month),
                )))
            }
            _ => {
                let names: Vec<&str> = open.iter().map(|order| order.name()).collect();
                let fix =
                    |&order: &Order| format!("{} for {}", line_for(example, order), order.name());
                let fixes: Vec<String> = open.iter().map(fix).collect();
                Err(Error::new(format!(
                    "the dates are ambiguous: `{}` may be {}, and no other date settles which",
                    visible(example),
                    list(&names, "or"),
                ))
                .help(format!("add to the source in the mapping {}", list(&fixes, "or"))))
            }
        }
    }
}
