//! Drafts the period that each Event's table covers, so that no one is convicted for a row that would
//! lie outside the export.
//!
//! The *main* source, the largest one whose rows are cases, shows when the export starts and ends.
//! Another source has its own edge where its rows reach further, or stop much sooner than its pauses
//! explain. A table of weekly rows that begins on 4 March is thus taken to cover 1 March too.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use jiff::Timestamp;
use jiff::civil::Date;

use super::mapping::SourceDraft;
use super::names::Words;
use super::usage::Usage;
use crate::log::Log;
use crate::logic::{Calendar, Cell, Clock, Kind, PredicateId, Time};
use crate::structure::Relation;

const DAY: i64 = 86_400_000_000;
/// Fewer rows than this do not show how long a source may be silent.
const FEWEST_ROWS: usize = 5;
/// An early end of a source of cases leaves its rules pending, so it takes more rows to show one.
const FEWEST_CASES: usize = 20;
const FEWEST_FOR_RATES: usize = 100;
/// The main source is taken to end with the others if its silence explains the gap, within these days.
const SAME_END_DAYS: RangeInclusive<i32> = 3..=31;
/// Tables whose rows are dated ahead of the time at which they were written.
const BOOKING_WORDS: &str =
    "appointment appt schedule scheduled booking booked planned reservation";

/// When one source has rows.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub first: Date,
    pub last: Date,
    /// The last day, stray times and times still to come included.
    very_last: Date,
    rows: usize,
    /// For how many days it may have no row although the export covers them.
    silence: i32,
}

impl Span {
    pub fn of(relation: &Relation, calendar: &Calendar) -> Option<Self> {
        let arity = relation.layout().arity;
        let times = || relation.rows().map(|row| row[arity].time());
        let rows = relation.len();
        // A few stray times, such as 1900 for "unknown", do not make the export longer.
        let outer = rows / 100;
        let first = without_strays(times().take(outer + 1))?;
        let very_last = times().next_back()?;
        let past = times().rev().skip_while(|&time| time > tomorrow() && first <= tomorrow());
        let last = without_strays(past.take(outer + 1))?;
        let inner = || times().filter(|time| (first..=last).contains(time));
        let pause = inner().zip(inner().skip(1)).map(|(a, b)| b.0 - a.0).max().unwrap_or(0);
        let usual = (last.0 - first.0) / rows as i64;
        let days = pause.max(5 * usual) / DAY + 1;
        Some(Self {
            first: calendar.civil(first).date(),
            last: calendar.civil(last).date(),
            very_last: calendar.civil(very_last).date(),
            rows,
            silence: if rows < FEWEST_ROWS { i32::MAX } else { days as i32 },
        })
    }

    /// Whether its rows after `day` are much sparser than before. Such a tail, like the last visits of
    /// stays that began within the export, does not show that the export covers those days.
    fn tails_off(&self, day: Date, relation: &Relation, calendar: &Calendar) -> bool {
        let arity = relation.layout().arity;
        let is_later = |row: &&[Cell]| calendar.civil(row[arity].time()).date() > day;
        let later = relation.rows().rev().take_while(is_later).count();
        let rate = |rows: usize, days: i32| rows as f64 / f64::from(days.max(1));
        let usual = rate(self.rows - later, days_between(self.first, day) + 1);
        self.rows >= FEWEST_FOR_RATES && rate(later, days_between(day, self.last)) * 2.0 < usual
    }
}

/// Of times that run from an edge inward, the first after the last gap of a month.
fn without_strays(times: impl Iterator<Item = Time>) -> Option<Time> {
    let step = |(edge, previous): (Time, Time), time: Time| {
        (if time.0.abs_diff(previous.0) > 31 * DAY as u64 { time } else { edge }, time)
    };
    times.map(|time| (time, time)).reduce(|so_far, next| step(so_far, next.0)).map(|it| it.0)
}

fn tomorrow() -> Time {
    static TOMORROW: LazyLock<Time> =
        LazyLock::new(|| Time(Timestamp::now().as_microsecond() + DAY));
    *TOMORROW
}

fn days_between(earlier: Date, later: Date) -> i32 {
    (later - earlier).get_days()
}

/// `log` holds the rows of those `sources` that are read, in their order.
pub(super) fn draft(sources: &mut [SourceDraft], log: &Log, usage: &Usage) {
    let calendar = &log.structure.calendar;
    if calendar.clock() == Clock::Ticks {
        return;
    }
    let read = sources.iter_mut().filter(|source| source.is_read()).zip(0..);
    let events: Vec<_> = read.filter(|(source, _)| source.predicate.kind == Kind::Event).collect();
    let relations: HashMap<String, &Relation> = events
        .iter()
        .map(|(it, id)| (it.predicate.name.clone(), log.structure.relation(PredicateId(*id))))
        .collect();
    let mut spans: Vec<(&mut SourceDraft, Option<Span>)> = events
        .into_iter()
        .map(|(source, id)| (source, Span::of(log.structure.relation(PredicateId(id)), calendar)))
        .collect();
    let is_booking = |source: &SourceDraft| {
        let mut names = source.tables.iter().chain([&source.predicate.name]);
        names.any(|name| Words::of(name).has_any(BOOKING_WORDS))
    };
    let ranked = spans.iter().filter_map(|(source, span)| {
        Some((usage.is_trigger(&source.predicate.name), !is_booking(source), (*span)?))
    });
    let Some((is_trigger, _, mut main)) = ranked.clone().max_by_key(|it| (it.0, it.1, it.2.rows))
    else {
        return;
    };
    // A sparse main source may just have no row on the days at which others of its kind do.
    for (.., other) in ranked.filter(|it| it.0 == is_trigger && it.1) {
        if days_between(other.first, main.first) <= main.silence {
            main.first = main.first.min(other.first);
        }
        if days_between(main.last, other.last) <= main.silence {
            main.last = main.last.max(other.last);
        }
    }
    // A table with rows that are still to come holds bookings, whatever its name.
    let today = calendar.civil(tomorrow()).date();
    let main_end = main.last;
    let reach = |source: &SourceDraft, span: Option<Span>| {
        let span =
            span.filter(|it| !it.tails_off(main_end, relations[&source.predicate.name], calendar));
        span.filter(|span| !is_booking(source) && span.very_last <= today).map(|span| span.last)
    };
    let reaches = spans.iter().filter_map(|(source, span)| reach(source, *span));
    let latest = reaches.fold(main.last, Date::max);
    if days_between(main.last, latest)
        <= main.silence.clamp(*SAME_END_DAYS.start(), *SAME_END_DAYS.end())
    {
        main.last = latest;
    }
    let end_of = |source: &SourceDraft, span: Option<Span>| {
        let has_enough =
            |it: &Span| it.rows >= FEWEST_CASES || !usage.is_trigger(&source.predicate.name);
        let stops_early =
            |it: &Span| days_between(it.last, main.last) > it.silence.max(*SAME_END_DAYS.start());
        let late = reach(source, span).filter(|&last| last > main.last);
        late.or(span.filter(has_enough).filter(stops_early).map(|it| it.last)).unwrap_or(main.last)
    };
    for (source, span) in &mut spans {
        let own_start = span
            .filter(|it| it.first < main.first || days_between(main.first, it.first) > it.silence);
        let first = own_start.map_or(main.first, |span| span.first);
        let end = end_of(source, *span);
        let has_own_end = end < latest || span.is_some_and(|span| span.very_last > latest);
        declare(source, first.min(end), has_own_end.then_some(end));
    }
}

/// Without an end, the source stays complete as the log grows.
pub(super) fn declare(source: &mut SourceDraft, first: Date, end: Option<Date>) {
    let (value, why) = match end {
        None => (format!("From(\"{first}\")"), "the export seems to start on this day"),
        Some(end) => (
            format!("Between(\"{first}\", \"{end}\")"),
            "the export seems to cover these days. Move the end when you import more",
        ),
    };
    source.recipe.guess_option("complete", value, why);
}
