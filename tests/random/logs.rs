//! Random logs: sparse ones, and dense ones with long States and one hot key.

use fastrand::Rng;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::clock::{Clock, Duration};
use super::log::{ALWAYS, Complete, Log, Period, Row, Source};
use super::vocabulary::{Kind, PREDICATES, Predicate, Sort, TEXTS, Value};
use super::{Shape, chance, pick};

/// The few predicates, times and durations that one sample uses, so that its parts often meet.
#[derive(Debug, Clone)]
pub struct Scenery {
    pub clock: Clock,
    pub predicates: Vec<&'static Predicate>,
    /// In order.
    pub times: Vec<i64>,
    /// Shortest first.
    pub durations: Vec<Duration>,
    pub dense: bool,
}

impl Scenery {
    pub(super) fn new(rng: &mut Rng, shape: Shape) -> Self {
        let dense = chance(rng, 20);
        let share = pick(rng, &[15, 30, 50]);
        let mut predicates: Vec<_> = PREDICATES.iter().filter(|_| chance(rng, share)).collect();
        // `ask` or `give`, which can bind a text variable anywhere.
        predicates.push(&PREDICATES[rng.usize(..2)]);
        for kind in [Kind::Event, Kind::State, Kind::Subjective] {
            let of_kind: Vec<_> = PREDICATES.iter().filter(|p| p.kind == kind).collect();
            predicates.extend(chance(rng, 70).then(|| pick(rng, &of_kind)));
        }
        predicates.retain(|predicate| predicate.is_objective() || !shape.no_subjective);
        predicates.sort();
        predicates.dedup();
        if chance(rng, 20) {
            let (zone, times) = calendar_times(rng, dense);
            let durations = [(30, "min"), (1, "h"), (23, "h"), (1, "d"), (25, "h"), (2, "d")];
            let durations = durations.into_iter().chain([(1, "w"), (1, "mo"), (2, "mo")]);
            let durations = durations.map(|(amount, unit)| Duration(amount, unit)).collect();
            return Self { clock: Clock::Calendar(zone), predicates, times, durations, dense };
        }
        let start = pick(rng, &[0, 0, 0, -6, 1000]);
        let length = if dense { rng.i64(40..110) } else { rng.i64(5..16) };
        let amounts: &[i64] = if dense { &[1, 2, 5, 12, 25, 40] } else { &[1, 2, 3, 5, 8] };
        let durations = amounts.iter().map(|&amount| Duration(amount, "")).collect();
        let times = (start..start + length).collect();
        Self { clock: Clock::Ticks, predicates, times, durations, dense }
    }

    pub(super) fn log(&self, rng: &mut Rng, shape: Shape) -> Log {
        let mut log = Log { predicates: self.predicates.clone(), ..Log::default() };
        let flaws = if shape.whole { 0 } else { pick(rng, &[0, 0, 15, 15, 40]) };
        for &predicate in &self.predicates {
            if chance(rng, flaws) {
                log.sources.insert(predicate.name, self.source(rng, predicate));
            }
            if log.has_table(predicate) {
                let most = match predicate.kind {
                    Kind::Event if self.dense => pick(rng, &[3, 10, self.times.len()]),
                    _ => 2 + 3 * predicate.args.len(),
                };
                log.rows.extend((0..rng.usize(..=most)).map(|_| self.row(rng, predicate)));
            }
        }
        if !log.rows.is_empty() && chance(rng, 30) {
            log.rows.push(pick(rng, &log.rows));
        }
        rng.shuffle(&mut log.rows);
        let share = if self.dense { pick(rng, &[70, 95]) } else { pick(rng, &[0, 0, 15]) };
        log.time_points = self.times.iter().copied().filter(|_| chance(rng, share)).collect();
        if !shape.whole && chance(rng, 35) {
            let time = self.time(rng).max(self.time(rng));
            let later = self.clock.shift(time, pick(rng, &self.durations));
            log.as_of = Some(pick(rng, &[time, later]));
        }
        log.states_make_points = chance(rng, 25);
        log.closed = shape.closed.unwrap_or_else(|| chance(rng, 25));
        log
    }

    fn source(&self, rng: &mut Rng, predicate: &Predicate) -> Source {
        let complete = match predicate.kind {
            Kind::Subjective | Kind::Timeless => pick(rng, &[Complete::Never, Complete::ToHorizon]),
            Kind::Fact => pick(rng, &[Complete::Never, Complete::Never, Complete::Unrecorded]),
            Kind::Event | Kind::State => match rng.u32(..8) {
                0 => Complete::Never,
                1 => Complete::Unrecorded,
                2 | 3 => Complete::Until(self.time(rng)),
                _ => {
                    let gaps = (0..rng.usize(1..3)).map(|_| self.gap(rng)).collect();
                    return Source { complete: Complete::ToHorizon, gaps };
                }
            },
        };
        Source { complete, gaps: Vec::new() }
    }

    pub fn time(&self, rng: &mut Rng) -> i64 {
        pick(rng, &self.times)
    }

    pub fn gap(&self, rng: &mut Rng) -> Period {
        let first = rng.usize(..self.times.len());
        let last = first + rng.usize(..=self.times.len() / 4);
        (self.times[first], self.times[last.min(self.times.len() - 1)])
    }

    pub fn row(&self, rng: &mut Rng, predicate: &'static Predicate) -> Row {
        let one = self.time(rng);
        let other = self.time(rng);
        let period = match predicate.kind {
            Kind::Event | Kind::Subjective => (one, one),
            Kind::Fact | Kind::Timeless => ALWAYS,
            Kind::State => (
                if chance(rng, 20) { i64::MIN } else { one.min(other) },
                if chance(rng, 25) { i64::MAX } else { (one.max(other) - 1).max(one.min(other)) },
            ),
        };
        let args = predicate.args.iter().map(|&sort| self.value(rng, sort)).collect();
        Row { predicate, args, period }
    }

    pub fn value(&self, rng: &mut Rng, sort: Sort) -> Value {
        let hot = if self.dense { 65 } else { 30 };
        let text = |rng: &mut Rng| {
            Value::Text(if chance(rng, hot) { TEXTS[0] } else { pick(rng, &TEXTS) })
        };
        match sort {
            Sort::Text => text(rng),
            Sort::Int => Value::Int(rng.i64(0..3)),
            Sort::Time => Value::Time(self.time(rng)),
            Sort::Term => match rng.u32(..6) {
                0 => text(rng),
                1 => Value::compound("", [text(rng), text(rng)]),
                2 => Value::compound("via", [Value::compound("doc", [text(rng)])]),
                _ => Value::compound("doc", [text(rng)]),
            },
        }
    }
}

/// Times whole days and months apart, around changes of daylight saving and ends of months.
fn calendar_times(rng: &mut Rng, dense: bool) -> (TimeZone, Vec<i64>) {
    let (zone, days) = pick(
        rng,
        &[
            ("Europe/Amsterdam", "01-31 02-29 03-24 03-29 03-30 03-31 04-01 04-02 04-30"),
            ("Europe/Amsterdam", "09-27 10-20 10-25 10-26 10-27 10-28 10-29 11-03 11-27"),
            ("America/New_York", "02-10 03-03 03-09 03-10 03-11 03-12 04-10"),
            ("UTC", "01-29 01-30 01-31 02-28 02-29 03-01 03-29 03-30 03-31"),
        ],
    );
    let zone = TimeZone::get(zone).unwrap();
    let mut hours = [(0, 0), (1, 30), (2, 0), (2, 15), (2, 30), (3, 0), (3, 30), (12, 0), (23, 30)];
    rng.shuffle(&mut hours);
    let mut times = Vec::new();
    for day in days.split(' ') {
        let date: Date = format!("2024-{day}").parse().unwrap();
        for &(hour, minute) in &hours[..if dense { 6 } else { 2 }] {
            let reading = zone.to_ambiguous_timestamp(date.at(hour, minute, 0, 0));
            times.extend([reading.earlier(), reading.later()].map(|t| t.unwrap().as_microsecond()));
        }
    }
    times.sort_unstable();
    times.dedup();
    (zone, times)
}
