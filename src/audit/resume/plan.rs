//! Chooses the time from which each rule is evaluated again, and the old rows that this needs.

use std::collections::BTreeSet;

use super::checkpoint::{Checkpoint, ResumeState, looked_up};
use super::join_keys::affected_by_new_facts;
use crate::audit::findings::findings_in;
use crate::audit::incidents::source::IncidentSource;
use crate::audit::rulings::{has_contrary_ruling, rules_behind_rulings};
use crate::ledger::{Entry, Step, entries_in_effect, in_effect};
use crate::log::{LogDelta, RangesToRead};
use crate::logic::{Clock, Period, PredicateId, QuestionId, Time, When};
use crate::policy::Policy;
use crate::reduce::Lookback;
use crate::text::visible;

const DAY: i64 = 24 * 3600 * 1_000_000;

/// How an audit goes on from a checkpoint.
pub(super) struct ResumePlan {
    /// For each rule, the time from which its cases are reduced. `Time::MIN` is all of them.
    pub cuts: Vec<Time>,
    /// Why more is reduced than the new rows alone would need.
    pub reasons: Vec<String>,
}

/// The inputs of the run that is being planned.
#[derive(Clone, Copy)]
pub(super) struct ResumePlanner<'a> {
    pub policy: &'a Policy,
    pub closed: bool,
    pub steps: &'a [Step],
    /// Whether the first cases of each rule will be explained.
    pub explains: bool,
}

/// A change to the past, which makes stored cases unreliable: an edited, deleted or late row, or a
/// changed answer that acts as a row.
struct Invalidation {
    /// `None` for the table of time points.
    predicate: Option<PredicateId>,
    /// The earliest time that changed.
    from: Time,
    /// The change as a sentence for the user.
    words: String,
}

impl ResumePlan {
    /// The plan that reuses nothing.
    pub fn afresh(policy: &Policy, reason: Option<&str>) -> (RangesToRead, Self) {
        let reasons = reason.map(str::to_owned).into_iter().collect();
        (RangesToRead::whole(), Self { cuts: vec![Time::MIN; policy.rules.len()], reasons })
    }
}

impl LogDelta<'_> {
    /// Whether any objective source may lack rows.
    pub(super) fn has_gaps(&self, policy: &Policy) -> bool {
        let mut predicates = policy.vocabulary.iter();
        predicates.any(|(id, it)| it.kind.is_objective() && self.incomplete[id.index()])
    }
}

impl ResumePlanner<'_> {
    pub fn plan(self, checkpoint: &Checkpoint, delta: &LogDelta<'_>) -> (RangesToRead, ResumePlan) {
        let (state, horizon) = match self.usable_checkpoint(checkpoint, delta) {
            Ok(usable) => usable,
            Err(reason) => return ResumePlan::afresh(self.policy, Some(reason)),
        };
        let vocabulary = &self.policy.vocabulary;
        let invalidations = self.invalidations(state, delta);
        let mut ranges = self.rows_to_check_answers(delta);
        ranges.everything.extend(self.marked_times(state));
        let findings = findings_in(self.steps);
        let source = IncidentSource::new(self.policy);
        let has_incidents = self
            .steps
            .iter()
            .flat_map(|it| &it.entries)
            .any(|it| matches!(it, Entry::Incident { .. }));
        if has_incidents && source.is_read_with_log() {
            return ResumePlan::afresh(
                self.policy,
                Some("a rule reads both the log and the incidents"),
            );
        }
        let mut cuts = Vec::new();
        let mut reasons = Vec::new();
        for (place, (rule, saved)) in self.policy.rules.iter().zip(&state.rules).enumerate() {
            // It reads no Event or State of the log, and is reduced anew in every run.
            if source.is_follow_up(place) {
                cuts.push(Time::MIN);
                continue;
            }
            let lookback = Lookback::of(rule, vocabulary, delta.has_gaps(self.policy));
            let reaches = |invalidation: &&Invalidation| {
                let makes_time_points =
                    invalidation.predicate.is_none_or(|p| vocabulary[p].makes_time_points());
                invalidation.from <= horizon
                    && (makes_time_points && lookback.time_points.is_some()
                        || invalidation.predicate.is_some_and(|it| lookback.rows.contains_key(&it)))
            };
            // `--closed` assumed that nothing follows the horizon, so any new row is a change.
            let mut changed_from = self.closed.then(|| horizon.plus(1));
            for invalidation in invalidations.iter().filter(reaches) {
                changed_from = changed_from.into_iter().chain([invalidation.from]).min();
                reasons.push(invalidation.words.clone());
            }
            for predicate in affected_by_new_facts(rule, vocabulary, &state.keys, delta) {
                let name = visible(&vocabulary[predicate].name);
                reasons.push(format!("a new row of `{name}` may bear on earlier cases"));
                changed_from = Some(Time::MIN);
            }
            let cut =
                saved.finalized.cut(changed_from.map_or(Time::MAX, |t| back(t, lookback.ahead)));
            if rule.translation.time.is_some() || cut == Time::MIN {
                let since = |distance| Period::new(back(cut, distance), Time::MAX);
                ranges.everything.extend(lookback.time_points.map(since));
                for (&predicate, &distance) in &lookback.rows {
                    ranges.rows.entry(predicate).or_default().push(since(distance));
                }
            }
            // A finding needs the rows of its case, which the checkpoint has only counted.
            for finding in findings.values().filter(|it| it.case.rule == rule.id) {
                let distances = lookback.rows.values().copied().chain(lookback.time_points);
                let around = |time: Time| {
                    Period::new(back(time, distances.max().unwrap_or(0)), time.plus(lookback.ahead))
                };
                ranges.everything.push(finding.case.time.map_or(Period::ALWAYS, around));
            }
            match &saved.examples {
                Some(examples) if self.explains => ranges.everything.extend(examples.periods()),
                None if self.explains => ranges.everything.push(Period::ALWAYS),
                _ => {}
            }
            cuts.push(cut);
        }
        // Rulings are applied to the carried cases too, so their conditions need the old rows.
        for rule in rules_behind_rulings(self.policy, self.steps) {
            let lookback = Lookback::of(&rule, vocabulary, delta.has_gaps(self.policy));
            let needs_time_points =
                lookback.time_points.is_some() || rule.translation.time.is_none();
            ranges.everything.extend(needs_time_points.then_some(Period::ALWAYS));
            for predicate in lookback.rows.into_keys() {
                ranges.rows.entry(predicate).or_default().push(Period::ALWAYS);
            }
        }
        // Where nothing is carried over, the warnings should be those of a fresh run too.
        if cuts.iter().all(|&cut| cut == Time::MIN) {
            ranges = RangesToRead::whole();
        }
        let mut seen = BTreeSet::new();
        reasons.retain(|reason| seen.insert(reason.clone()));
        (ranges, ResumePlan { cuts, reasons })
    }

    /// The checkpoint's saved work and its horizon, or the reason why it cannot be reused.
    fn usable_checkpoint<'c>(
        self,
        Checkpoint { digests, state }: &'c Checkpoint,
        delta: &LogDelta<'_>,
    ) -> Result<(&'c ResumeState, Time), &'static str> {
        let state = state.as_ref().ok_or("another release of Residuum saved the checkpoint")?;
        let horizon = digests.log.horizon.ok_or("the log was empty at the checkpoint")?;
        let ids = self.policy.rules.iter().map(|rule| &rule.id);
        let obstacles = [
            (
                has_contrary_ruling(self.policy, self.steps),
                "a ruling goes against what a rule presumes",
            ),
            (
                state.rules.is_empty() && !self.policy.rules.is_empty(),
                "a ruling went against what a rule presumes",
            ),
            (digests.policy != self.policy.digest, "the policy or a parameter has changed"),
            (digests.mapping.as_deref() != delta.mapping_digest, "the mapping has changed"),
            (ids.ne(state.rules.iter().map(|rule| &rule.id)), "--rule selects other rules"),
            (digests.closed && !self.closed, "the checkpoint was saved with --closed"),
            (!digests.closed && self.closed, "the checkpoint was saved without --closed"),
            (delta.has_rows_after_end, "some rows are later than the declared end of the export"),
            (state.incomplete != delta.incomplete, "a source was added or removed"),
            (delta.horizon < Some(horizon), "the horizon is earlier than the checkpoint's"),
        ];
        obstacles.into_iter().find(|it| it.0).map_or(Ok((state, horizon)), |it| Err(it.1))
    }

    fn invalidations(self, state: &ResumeState, delta: &LogDelta<'_>) -> Vec<Invalidation> {
        let changes = delta.changes.iter().cloned();
        // Such a State also makes a time point of the instant before each change.
        let is_marked_state = |id: Option<PredicateId>| {
            id.is_some_and(|id| self.policy.vocabulary[id].changes_are_time_points)
        };
        let mut invalidations: Vec<Invalidation> = changes
            .map(|it| Invalidation {
                predicate: it.predicate,
                from: it.from.plus(-i64::from(is_marked_state(it.predicate))),
                words: it.words,
            })
            .collect();
        let before = &state.looked_up;
        let now = looked_up(self.steps, self.policy);
        let same = before.iter().zip(&now).take_while(|(a, b)| a == b).count();
        for (question, _) in before[same..].iter().chain(&now[same..]) {
            invalidations.extend(self.subject(question, delta).map(|(predicate, when)| {
                let name = visible(&self.policy.vocabulary[predicate].name);
                let words = format!("the answers about `{name}` have changed");
                Invalidation { predicate: Some(predicate), from: when.period().first, words }
            }));
        }
        invalidations
    }

    /// The times of the rows by which the ledger recognizes its log, unless they were found before.
    fn marked_times(self, state: &ResumeState) -> BTreeSet<Period> {
        let marks = entries_in_effect(self.steps).flat_map(|(_, entry)| match entry {
            Entry::Context(context) => context.log.as_slice(),
            _ => &[],
        });
        // A change of zone moves a row by up to a day.
        let around = |time: Time| match self.policy.clock {
            Clock::Calendar => Period::new(time.plus(-DAY), time.plus(DAY)),
            Clock::Ticks => Period::at(time),
        };
        marks
            .filter(|mark| !state.marked_rows.contains(mark))
            .map(|mark| around(mark.time))
            .collect()
    }

    /// The rows that are needed to find conflicts between the answers and the log.
    fn rows_to_check_answers(self, delta: &LogDelta<'_>) -> RangesToRead {
        let mut ranges = RangesToRead::default();
        for (_, statements) in in_effect(self.steps) {
            for subject in statements.iter().filter_map(|it| self.subject(&it.question, delta)) {
                match subject {
                    (_, When::Timeless) => {}
                    (_, When::Span(period)) => ranges.everything.push(period),
                    (of, when) => ranges.rows.entry(of).or_default().push(when.period()),
                }
            }
        }
        ranges
    }

    fn subject(self, question: &str, delta: &LogDelta<'_>) -> Option<(PredicateId, When)> {
        let id = QuestionId::parse(question, &self.policy.vocabulary, delta.calendar).ok()?;
        Some((self.policy.vocabulary.find(&id.atom.predicate)?, id.when))
    }
}

/// The time that is `distance` before `time`. A distance of `i64::MAX` means no bound.
fn back(time: Time, distance: i64) -> Time {
    if distance == i64::MAX { Time::MIN } else { time.plus(-distance) }
}
