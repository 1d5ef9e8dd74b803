//! Notices when an answer no longer means what the auditor was asked.
//!
//! An answer is stored under an id such as `reason('ann', 'P1')@2024-03-01T10:00:00Z`. The id stays
//! valid when the policy rewords the question, when the mapping reads 10:00 in another zone, and
//! when the ledger is used with another log. So each step also records its [`Context`], and
//! [`Contexts`] compares that with the present one. A difference is called *drift*. An answer
//! that has drifted stays in force, with a warning, until an auditor confirms or reopens it.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use xxhash_rust::xxh3::xxh3_64;

use crate::audit::phrases::fill;
use crate::ledger::{Context, Entry, RowMark, Step, entries_in_effect};
use crate::logic::{Calendar, Cell, Clock, Kind, Period, Predicate, PredicateId, Time, Vocabulary};
use crate::structure::Structure;

/// A log is recognized by rows from this many of its largest Events…
const MARKED_EVENTS: usize = 2;
/// …at both ends and between, so that dropping its oldest rows does not make it another log.
const MARKS_PER_EVENT: usize = 4;

/// How an answer's context differs from the present one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Drift {
    /// The question as it was worded, with `{1}` for its first argument.
    pub wording: Option<String>,
    /// The zone in which the log was read.
    pub zone: Option<String>,
    /// Whether the log's rows have kept their time of day, and so have moved to other instants.
    pub rows_moved: bool,
    pub other_log: bool,
}

/// The contexts of a ledger's steps, compared with this audit's.
#[derive(Default)]
pub(crate) struct Contexts {
    /// By step.
    compared: HashMap<u64, Compared>,
    /// From a step and a question id, which is empty for a ruling, to the steps that confirm it.
    confirmed: BTreeMap<u64, HashMap<String, Vec<u64>>>,
    /// Whether this log has each row that was looked for.
    found: BTreeMap<RowMark, bool>,
}

/// The parts of a context that differ from the present one.
#[derive(Default)]
struct Compared {
    wording: BTreeMap<PredicateId, String>,
    zone: Option<(String, TimeZone)>,
    rows_moved: bool,
    other_log: bool,
}

impl Contexts {
    /// `steps` is the whole ledger.
    pub fn update(&mut self, steps: &[Step], vocabulary: &Vocabulary, structure: &Structure) {
        self.confirmed.clear();
        for (step, entry) in entries_in_effect(steps) {
            match entry {
                Entry::Context(context) if !self.compared.contains_key(&step.number) => {
                    let compared = self.compare(context, vocabulary, structure);
                    self.compared.insert(step.number, compared);
                }
                Entry::Confirmation(confirmation) => {
                    let confirmed = self.confirmed.entry(confirmation.step).or_default();
                    let ruling = confirmation.questions.is_empty().then(String::new);
                    for question in confirmation.questions.iter().cloned().chain(ruling) {
                        confirmed.entry(question).or_default().push(step.number);
                    }
                }
                _ => {}
            }
        }
    }

    /// The marked rows that this log has. A checkpoint keeps them, to avoid reading them again.
    pub fn found_rows(&self) -> BTreeSet<RowMark> {
        self.found.iter().filter(|(_, found)| **found).map(|(mark, _)| mark.clone()).collect()
    }

    /// Starts again, knowing that the log has `rows`. [`update`](Self::update) must follow.
    pub fn assume_found(&mut self, rows: &BTreeSet<RowMark>) {
        self.compared.clear();
        self.found.extend(rows.iter().map(|mark| (mark.clone(), true)));
    }

    /// Whether the step was taken on another log, or on rows that have since moved in time.
    pub fn is_about_other_rows(&self, step: u64) -> bool {
        self.compared.get(&step).is_some_and(|it| it.other_log || it.rows_moved)
    }

    /// `None` if the answer was given or confirmed in the present context, or if its step recorded
    /// none. For a ruling, `question` is empty and `period` is all time.
    pub fn drift(
        &self,
        (step, question): (u64, &str),
        predicate: PredicateId,
        period: Period,
        calendar: &Calendar,
    ) -> Option<Drift> {
        let drift_of = |step: &u64| {
            let compared = self.compared.get(step)?;
            let differs = |zone: &TimeZone| {
                let mut ends = [period.first, period.last].into_iter();
                period != Period::ALWAYS && ends.any(|time| rezone(time, zone, calendar) != time)
            };
            let zone = compared.zone.as_ref().filter(|(_, zone)| differs(zone));
            let drift = Drift {
                wording: compared.wording.get(&predicate).cloned(),
                zone: zone.map(|(name, _)| name.clone()),
                rows_moved: zone.is_some() && compared.rows_moved,
                other_log: compared.other_log,
            };
            (drift != Drift::default()).then_some(drift)
        };
        let mut drift = drift_of(&step)?;
        for later in self.confirmed.get(&step).and_then(|it| it.get(question)).into_iter().flatten()
        {
            drift = drift_of(later)?;
        }
        Some(drift)
    }

    fn compare(
        &mut self,
        context: &Context,
        vocabulary: &Vocabulary,
        structure: &Structure,
    ) -> Compared {
        let words =
            |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        let reworded = context.wording.iter().filter_map(|(name, then)| {
            let predicate = vocabulary.find(name)?;
            (words(then) != words(&wording(&vocabulary[predicate])))
                .then(|| (predicate, then.clone()))
        });
        let calendar = &structure.calendar;
        let zone = context.zone.clone().filter(|_| context.zone != zone_name(calendar));
        let zone = zone.and_then(|name| zone_named(&name).map(|zone| (name, zone)));

        // Of the marked rows: those that this log could have, should have, has, and has elsewhen.
        let [mut possible, mut expected, mut present, mut moved] = [0; 4];
        for mark in &context.log {
            let predicate = vocabulary.find(&mark.predicate);
            let Some(predicate) = predicate.filter(|&it| vocabulary[it].kind == Kind::Event) else {
                continue;
            };
            let rezoned = zone.as_ref().map(|(_, zone)| rezone(mark.time, zone, calendar));
            if structure.as_of().is_some_and(|end| Some(mark.time).max(rezoned) > Some(end)) {
                continue;
            }
            let mut has = |time: Time| {
                let sought = RowMark { time, ..mark.clone() };
                *self.found.entry(sought).or_insert_with(|| {
                    let relation = structure.relation(predicate);
                    let blocks = relation.blocks_within(Period::at(time));
                    let mut rows =
                        blocks.flat_map(|it| it.chunks_exact(relation.layout().stride()));
                    rows.any(|row| row_hash(row, &vocabulary[predicate], structure) == mark.hash)
                })
            };
            let extent = structure.relation(predicate).extent();
            possible += 1;
            expected += u32::from(extent.is_some_and(|extent| extent.contains(mark.time)));
            if has(mark.time) {
                present += 1;
            } else if rezoned.is_some_and(has) {
                moved += 1;
            }
        }
        let recognized = present + moved;
        Compared {
            wording: reworded.collect(),
            zone,
            rows_moved: moved > 0,
            other_log: possible > 0 && (recognized == 0 || 2 * recognized < expected),
        }
    }
}

/// The context in which questions about the named predicates are put now.
pub(super) fn present<'a>(
    predicates: impl Iterator<Item = &'a str>,
    vocabulary: &Vocabulary,
    structure: &Structure,
) -> Context {
    let names: BTreeSet<&str> = predicates.collect();
    let worded = |name: &str| Some((name.to_owned(), wording(&vocabulary[vocabulary.find(name)?])));
    let mut events = structure.events().to_vec();
    events.retain(|&event| vocabulary[event].ledger.is_none());
    events.sort_by_key(|&event| std::cmp::Reverse(structure.relation(event).len()));
    let mut log = Vec::new();
    for event in events.into_iter().take(MARKED_EVENTS) {
        let relation = structure.relation(event);
        let last = relation.len().saturating_sub(1);
        let rows = (0..MARKS_PER_EVENT)
            .filter_map(|i| relation.rows().nth(last * i / (MARKS_PER_EVENT - 1)));
        log.extend(rows.map(|row| RowMark {
            predicate: vocabulary[event].name.clone(),
            time: relation.layout().period(row).first,
            hash: row_hash(row, &vocabulary[event], structure),
        }));
    }
    log.dedup();
    let wording = names.into_iter().filter_map(worded).collect();
    Context { wording, zone: zone_name(&structure.calendar), log }
}

/// The predicate's question with numbered holes, so that renaming an argument is no rewording.
pub(super) fn wording(predicate: &Predicate) -> String {
    let number = |name: &str| {
        let position = predicate.args.iter().position(|arg| arg.name == name)?;
        Some(format!("{{{}}}", position + 1))
    };
    match (&predicate.ask, &predicate.says) {
        (Some(ask), _) => fill(ask, number),
        (None, Some(says)) => {
            format!("Look up: is it true that {}?", fill(says.trim_end_matches('.'), number))
        }
        (None, None) => {
            let args: Vec<String> =
                predicate.args.iter().filter_map(|it| number(&it.name)).collect();
            format!("Look up: is {}({}) true?", predicate.name, args.join(", "))
        }
    }
}

fn row_hash(row: &[Cell], predicate: &Predicate, structure: &Structure) -> String {
    let args = row.iter().zip(&predicate.args);
    let values: Vec<String> =
        args.map(|(&cell, arg)| structure.symbols.decode(cell, arg.ty).literal()).collect();
    format!("{:016x}", xxh3_64(values.join(",").as_bytes()))
}

/// An IANA name, or a fixed offset such as `+02:00`. `None` on the Ticks clock.
pub(super) fn zone_name(calendar: &Calendar) -> Option<String> {
    let zone = calendar.zone();
    let offset = || {
        let minutes = zone.to_offset(Timestamp::UNIX_EPOCH).seconds() / 60;
        let sign = if minutes < 0 { '-' } else { '+' };
        format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
    };
    (calendar.clock() == Clock::Calendar)
        .then(|| zone.iana_name().map_or_else(offset, str::to_owned))
}

pub(super) fn zone_named(name: &str) -> Option<TimeZone> {
    let fixed = || {
        let (hours, minutes) = name.get(1..)?.split_once(':')?;
        let minutes =
            i32::from(hours.parse::<u8>().ok()?) * 60 + i32::from(minutes.parse::<u8>().ok()?);
        let sign = if name.starts_with('-') { -60 } else { 60 };
        Offset::from_seconds(sign * minutes).ok().map(TimeZone::fixed)
    };
    TimeZone::get(name).ok().or_else(fixed)
}

/// The instant at which the calendar's zone has the date and time of day that `from` had at `time`.
pub(super) fn rezone(time: Time, from: &TimeZone, calendar: &Calendar) -> Time {
    let moved = || {
        let instant = Timestamp::from_microsecond(time.0).ok()?;
        // In a repeated hour, the time of day alone would not lead back to the same instant.
        if from.to_offset(instant) == calendar.zone().to_offset(instant) {
            return None;
        }
        calendar.zone().to_timestamp(from.to_datetime(instant)).ok()
    };
    moved().map_or(time, |instant| Time(instant.as_microsecond()))
}
