//! Warns of the answers and rulings that have drifted, and lets an auditor settle them.

use std::collections::{BTreeMap, BTreeSet};

use super::context::{Drift, rezone, zone_name, zone_named};
use super::store::Subject;
use crate::Result;
use crate::audit::phrases::{Phrases, fill};
use crate::audit::{Audit, Effect, Recorded, RecordedRuling};
use crate::ledger::{Answer, Confirmation, Entry, Statement};
use crate::logic::{Calendar, Period, PredicateId};
use crate::reduce::Answered;
use crate::text::{counted, list};

/// An answer or a ruling in force whose context has changed.
#[derive(Debug, Clone)]
pub(crate) struct Drifted {
    step: u64,
    predicate: PredicateId,
    /// The answer's number in the store and what it is about. `None` for a ruling.
    answer: Option<(u32, Subject)>,
    /// A question's id, or "ruling 4".
    pub id: String,
    pub drift: Drift,
}

/// What to do with answers that have drifted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Review {
    /// They also answer the questions as they are now.
    Confirm,
    /// Their questions are asked again.
    Reopen,
    /// They follow their rows to the same time of day in the new zone.
    Move,
}

impl Drift {
    /// The question as it was put, with its times as they were shown.
    pub(super) fn original_text(&self, subject: Subject, phrases: Phrases<'_>) -> String {
        let args = phrases.id(subject.atom, subject.period).atom.args;
        let declared = &phrases.vocabulary[subject.predicate].args;
        let value = |hole: &str| {
            let position = hole.parse::<usize>().ok()?.checked_sub(1)?;
            Some(phrases.argument(&declared.get(position)?.name, args.get(position)?))
        };
        let text =
            self.wording.as_ref().map_or_else(|| phrases.ask(subject.atom), |it| fill(it, value));
        let now = &phrases.structure.calendar;
        let zone = self.zone.as_deref().and_then(zone_named);
        let calendar = zone.map_or_else(|| now.clone(), |zone| Calendar::new(now.clock(), zone));
        let zone = self.zone.as_ref().map(|name| format!(" {name}")).unwrap_or_default();
        match subject.period {
            Period::ALWAYS => text,
            Period { first, last } if first == last => {
                format!("{text} (at {}{zone})", calendar.show(first))
            }
            Period { first, last } => {
                format!("{text} (from {} to {}{zone})", calendar.show(first), calendar.show(last))
            }
        }
    }

    /// Such as "asked in other words".
    pub fn summary(&self) -> String {
        let parts = [
            (self.wording.is_some(), "in other words"),
            (self.zone.is_some(), "in another time zone"),
            (self.other_log, "about another log"),
        ];
        let parts: Vec<&str> = parts.iter().filter(|part| part.0).map(|part| part.1).collect();
        format!("asked {}", list(&parts, "and"))
    }
}

impl Audit {
    /// Answers first, oldest first.
    pub(crate) fn drifted(&self) -> Vec<Drifted> {
        let calendar = self.calendar();
        let answers = self.store.drifted(calendar).map(|(entry, step, id, subject, drift)| {
            let answer = Some((entry, subject));
            Drifted { step, predicate: subject.predicate, answer, id: id.to_owned(), drift }
        });
        let rulings = self.rulings().into_iter().filter(|it| it.retracted.is_none());
        let rulings = rulings.filter_map(|RecordedRuling { number: step, ruling, .. }| {
            let predicate = self.policy.vocabulary.find(super::predicate_of(&ruling.question))?;
            let drift =
                self.store.contexts.drift((step, ""), predicate, Period::ALWAYS, calendar)?;
            Some(Drifted { step, predicate, answer: None, id: format!("ruling {step}"), drift })
        });
        answers.chain(rulings).collect()
    }

    /// The answer with its original wording, and its question as it is worded now. `None` for a
    /// ruling.
    pub(crate) fn then_and_now(&self, drifted: &Drifted) -> Option<(Recorded, String)> {
        let (entry, _) = drifted.answer?;
        Some((self.store.recorded(entry, self.phrases()), self.present_wording(&drifted.id)?))
    }

    /// The question with this id as it would be put now, with its time.
    pub(crate) fn present_wording(&self, question: &str) -> Option<String> {
        let (_, subject) = self.read_id(question).ok()?;
        Some(Drift::default().original_text(subject, self.phrases()))
    }

    /// Whether `text` has the words of the policy's question, whatever values it names.
    pub(crate) fn is_worded_as(&self, question: &str, text: &str) -> bool {
        let vocabulary = &self.policy.vocabulary;
        let predicate = vocabulary.find(super::predicate_of(question));
        let ask = predicate.and_then(|predicate| vocabulary[predicate].ask.as_deref());
        // Saving a sheet may damage anything but plain letters.
        let letters = |text: &str| -> String {
            text.chars()
                .filter(char::is_ascii_alphabetic)
                .map(|it| it.to_ascii_lowercase())
                .collect()
        };
        let words = fill(ask.unwrap_or_default(), |_| Some("\0".to_owned()));
        let text = letters(text);
        words.split('\0').all(|part| text.contains(&letters(part)))
    }

    /// Whether any case of this audit depends on the question.
    pub(crate) fn uses_answer(&self, question: &str) -> bool {
        self.read_id(question).is_ok_and(|(_, subject)| {
            self.policy.vocabulary[subject.predicate].kind.is_objective()
                && subject.period.overlaps(self.extent())
                || self.holding(subject.atom, subject.period).next().is_some()
        })
    }

    /// From the first time point to the horizon.
    pub(in crate::audit) fn extent(&self) -> Period {
        self.start().zip(self.horizon()).map_or(Period::NEVER, |(a, b)| Period::new(a, b))
    }

    /// They quote no values, so that an extract about one person names nobody else.
    pub(in crate::audit) fn drift_warnings(&self) -> Vec<String> {
        let drifted = self.drifted();
        let amount = |has: &dyn Fn(&Drifted) -> bool| {
            let (answers, rulings): (Vec<_>, Vec<_>) =
                drifted.iter().filter(|it| has(it)).partition(|it| it.answer.is_some());
            let parts = [(answers.len(), "answer"), (rulings.len(), "ruling")];
            let parts = parts.iter().filter(|part| part.0 > 0);
            let parts: Vec<String> = parts.map(|&(n, noun)| counted(n as u64, noun)).collect();
            let verb = if answers.len() + rulings.len() == 1 { "was" } else { "were" };
            format!("{} {verb}", list(&parts, "and"))
        };
        let remedy = "`residuum review` confirms or reopens what is affected";
        let mut warnings = Vec::new();
        let wordings: BTreeSet<(PredicateId, &String)> = drifted
            .iter()
            .filter_map(|it| Some((it.predicate, it.drift.wording.as_ref()?)))
            .collect();
        for (predicate, then) in wordings {
            let amount =
                amount(&|it| it.predicate == predicate && it.drift.wording.as_ref() == Some(then));
            let declared = &self.policy.vocabulary[predicate];
            let named = |text: &str| {
                fill(text, |hole| {
                    let arg = declared.args.get(hole.parse::<usize>().ok()?.checked_sub(1)?)?;
                    Some(format!("{{{}}}", arg.name))
                })
            };
            warnings.push(format!(
                "the wording of a question has changed: {amount} given to \"{}\", but the policy \
                 now asks \"{}\"; {remedy}",
                named(then),
                named(&super::context::wording(declared))
            ));
        }
        let zones: BTreeSet<&String> =
            drifted.iter().filter_map(|it| it.drift.zone.as_ref()).collect();
        for zone in zones {
            let is_in_zone = |it: &Drifted| it.drift.zone.as_ref() == Some(zone);
            let consequence = match drifted.iter().any(|it| is_in_zone(it) && it.drift.rows_moved) {
                true => "The log's rows have moved, so an answer may now apply to the wrong row or to none; \
                         `residuum review` moves or reopens what is affected".to_owned(),
                false => format!("The times in the questions now read differently; {remedy}"),
            };
            warnings.push(format!(
                "the time zone has changed: {} given when the log was read in {zone}, and it is now \
                 read in {}. {consequence}",
                amount(&is_in_zone),
                zone_name(self.calendar()).unwrap_or_default()
            ));
        }
        if drifted.iter().any(|it| it.drift.other_log) {
            warnings.push(format!(
                "the ledger was used with another log: {} given on rows that this log does not have. \
                 If this is the wrong ledger, name another with --ledger; otherwise {remedy}",
                amount(&|it| it.drift.other_log)
            ));
        }
        warnings
    }

    /// Those of `drifted` that `review` can be applied to.
    pub(crate) fn reviewable(&self, mut drifted: Vec<Drifted>, review: Review) -> Vec<Drifted> {
        drifted.retain(|it| match review {
            Review::Confirm => true,
            // Reopening it would only take the answer away from the log that it belongs to.
            Review::Reopen => {
                !it.drift.other_log || it.answer.is_none() || self.uses_answer(&it.id)
            }
            // Moving an answer records it anew, which would also confirm any other change.
            Review::Move => {
                it.drift.rows_moved && it.drift.wording.is_none() && !it.drift.other_log
            }
        });
        drifted
    }

    /// Records the review as one step. `drifted` comes from [`reviewable`](Self::reviewable).
    pub(crate) fn review(
        &mut self,
        drifted: &[Drifted],
        review: Review,
        auditor: &str,
    ) -> Result<Effect> {
        let mut confirmed: BTreeMap<(u64, bool), Vec<String>> = BTreeMap::new();
        let mut entries = Vec::new();
        // All retractions go first, since one answer may move to the old time of another.
        let mut retractions = Vec::new();
        let mut moved = Vec::new();
        for it in drifted {
            let note = Some(format!("It was {}.", it.drift.summary()));
            let (entry, subject) = match (review, it.answer) {
                (Review::Confirm, answer) => {
                    let questions = confirmed.entry((it.step, answer.is_some())).or_default();
                    questions.extend(answer.map(|_| it.id.clone()));
                    continue;
                }
                (_, None) => {
                    entries.push(Entry::Retraction { ruling: it.step, note });
                    continue;
                }
                (_, Some(answer)) => answer,
            };
            let id = |period| self.phrases().id(subject.atom, period).print(self.clock());
            let old = self.store.recorded(entry, self.phrases());
            let zone =
                it.drift.zone.as_deref().and_then(zone_named).filter(|_| review == Review::Move);
            // Later answers may have replaced a part of it, and they are left alone.
            let segments = self.store.answers().within(subject.atom, subject.period).iter();
            for period in segments.filter(|it| it.entry == entry).map(|it| it.period) {
                let question = id(period);
                retractions.push(Statement {
                    question,
                    answer: Answer::Unknown,
                    note: note.clone(),
                });
                let Some(zone) = &zone else { continue };
                let [first, last] =
                    [period.first, period.last].map(|time| rezone(time, zone, self.calendar()));
                let origin =
                    format!("(answered by {}, and moved to the new time zone)", old.auditor);
                let note = old.note.iter().cloned().chain([origin]).collect::<Vec<_>>().join(" ");
                let question = id(Period::new(first.min(last), first.max(last)));
                moved.push(Statement { question, answer: old.answer, note: Some(note) });
            }
        }
        let confirmations = confirmed
            .into_iter()
            .map(|((step, _), questions)| Entry::Confirmation(Confirmation { step, questions }));
        entries.extend(confirmations);
        retractions.extend(moved);
        self.record(retractions, entries, auditor)
    }

    /// The context entry that a step with these contents needs, if any.
    pub(super) fn context_for(&self, statements: &[Statement], entries: &[Entry]) -> Option<Entry> {
        fn ruling(entry: &Entry) -> Option<&String> {
            if let Entry::Ruling(ruling) = entry { Some(&ruling.question) } else { None }
        }
        let mut questions: Vec<&String> = statements.iter().map(|it| &it.question).collect();
        questions.extend(entries.iter().filter_map(ruling));
        for entry in entries {
            if let Entry::Sample(sample) = entry {
                questions.extend(&sample.questions);
            }
            if let Entry::Confirmation(Confirmation { step, questions: confirmed }) = entry {
                let step = self.steps().iter().find(|it| it.number == *step);
                questions.extend(confirmed);
                questions.extend(step.iter().flat_map(|it| &it.entries).filter_map(ruling));
            }
        }
        let predicates = questions.iter().map(|question| super::predicate_of(question));
        let context =
            || super::context::present(predicates, &self.policy.vocabulary, &self.log.structure);
        (!questions.is_empty()).then(|| Entry::Context(context()))
    }
}
