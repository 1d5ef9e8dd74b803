//! The ledger's answers, matched to this policy's atoms and checked against the log.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::context::{Contexts, Drift};
use crate::audit::phrases::Phrases;
use crate::audit::{Question, Recorded, Standing};
use crate::ledger::{Answer, Statement, Step, in_effect};
use crate::logic::{Calendar, Cell, Kind, Period, PredicateId, QuestionId, TimeSet, Vocabulary};
use crate::reduce::{Answered, Answers, AtomKey, Segment};
use crate::structure::{Structure, Timing};
use crate::text::counted;

/// Conflicts beyond this many are counted, not listed.
const LISTED_CONFLICTS: usize = 20;

/// Set in the entry of an answer that a ruling gave. The other bits are the ruling's number.
const RULED: u32 = 1 << 31;

pub(crate) fn ruled_entry(ruling: u64) -> u32 {
    RULED | ruling as u32
}

impl Segment {
    /// The number of the ruling that gave this answer. `None` for a single answer.
    pub fn ruling(&self) -> Option<u64> {
        self.is_ruled().then_some(u64::from(self.entry & !RULED))
    }

    pub fn is_ruled(&self) -> bool {
        self.entry & RULED != 0
    }
}

/// The single answers among `existing`, with `ruled` wherever they say nothing.
pub(crate) fn under_single_answers(
    atom: AtomKey,
    existing: &[Segment],
    ruled: Vec<Segment>,
) -> Vec<Segment> {
    if existing.iter().all(Segment::is_ruled) {
        return ruled;
    }
    let mut answers = Answers::default();
    answers.replace(atom, ruled);
    for single in existing.iter().filter(|segment| !segment.is_ruled()) {
        answers.set(atom, single.period, Some(single.truth), single.entry);
    }
    answers.segments(atom).to_vec()
}

#[derive(Default)]
pub(crate) struct AnswerStore {
    pub contexts: Contexts,
    entries: Vec<AnswerEntry>,
    /// The entries of each step read so far.
    steps: Vec<Range<usize>>,
    by_atom: HashMap<AtomKey, SmallVec<[u32; 2]>>,
    answers: Answers,
    /// For each predicate, how often it was answered no and how often yes.
    answer_counts: HashMap<PredicateId, [u32; 2]>,
    /// The entries that the log contradicts.
    conflicts: BTreeMap<u32, PredicateId>,
    /// The entries that say yes to an Event after the horizon. They have no effect yet.
    premature: Vec<u32>,
    /// The number of answers whose arguments or time no longer fit their predicate's declaration.
    mismatched: u64,
    /// By number: how each ruling that has given an answer is cited.
    rulings: HashMap<u64, Recorded>,
}

/// One answer from the ledger.
struct AnswerEntry {
    step: u64,
    statement: Statement,
    auditor: String,
    recorded_at: jiff::Timestamp,
    /// `None` if this policy has no such atom.
    subject: Option<Subject>,
    undone: bool,
}

/// What an answer is about.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Subject {
    pub predicate: PredicateId,
    pub atom: AtomKey,
    pub period: Period,
}

impl Subject {
    pub fn of(id: &QuestionId, vocabulary: &Vocabulary, structure: &Structure) -> Option<Self> {
        Some(Self {
            predicate: vocabulary.find(&id.atom.predicate)?,
            atom: AtomKey::encode(&id.atom, &structure.symbols, vocabulary)?,
            period: id.when.period(),
        })
    }
}

impl AnswerStore {
    /// The single answers in force, and under them those that rulings give.
    pub fn answers(&self) -> &Answers {
        &self.answers
    }

    /// Replaces what rulings say about `atom`.
    pub fn set_ruled(&mut self, atom: AtomKey, ruled: Vec<Segment>) {
        let existing = self.answers.segments(atom);
        if !ruled.is_empty() || existing.iter().any(Segment::is_ruled) {
            self.answers.replace(atom, under_single_answers(atom, existing, ruled));
        }
    }

    pub fn cite_ruling(&mut self, number: u64, citation: Recorded) {
        self.rulings.insert(number, citation);
    }

    pub fn steps_read(&self) -> usize {
        self.steps.len()
    }

    /// Reads those of `steps` that are new, by their numbers, and returns what they changed.
    pub fn absorb(
        &mut self,
        steps: &[Step],
        vocabulary: &Vocabulary,
        structure: &Structure,
    ) -> Vec<Subject> {
        let mut touched = Vec::new();
        let read = self.steps.len() as u64;
        let standing: BTreeMap<u64, &[Statement]> =
            in_effect(steps).map(|(step, statements)| (step.number, statements)).collect();
        for step in steps {
            let statements = standing.get(&step.number).copied();
            if step.number <= read {
                if statements.is_none() {
                    touched.extend(self.take_back(step.number));
                }
                continue;
            }
            let start = self.entries.len();
            let add = |statement| self.add(step, statement, vocabulary, structure);
            touched.extend(statements.unwrap_or_default().iter().filter_map(add));
            self.steps.push(start..self.entries.len());
        }
        self.contexts.update(steps, vocabulary, structure);
        let predicates: BTreeSet<PredicateId> = touched.iter().map(|s| s.predicate).collect();
        predicates.into_iter().for_each(|predicate| self.find_conflicts(predicate, structure));
        touched
    }

    fn add(
        &mut self,
        step: &Step,
        statement: &Statement,
        vocabulary: &Vocabulary,
        structure: &Structure,
    ) -> Option<Subject> {
        let id = QuestionId::parse(&statement.question, vocabulary, &structure.calendar).ok();
        let subject = id.and_then(|id| Subject::of(&id, vocabulary, structure));
        let number = self.entries.len() as u32;
        let truth = statement.answer.truth();
        if let Some(Subject { predicate, atom, period }) = subject {
            self.by_atom.entry(atom).or_default().push(number);
            self.answers.set(atom, period, truth, number);
            let is_later =
                Some(period.first) > structure.horizon() && !structure.takes_later_answers();
            if is_later && truth == Some(true) && vocabulary[predicate].kind == Kind::Event {
                self.premature.push(number);
            }
            if let Some(truth) = truth {
                self.answer_counts.entry(predicate).or_default()[usize::from(truth)] += 1;
            }
        } else {
            let name = super::predicate_of(&statement.question);
            self.mismatched += u64::from(vocabulary.find(name).is_some());
        }
        let auditor = step.auditor.clone();
        let recorded_at = step.recorded_at;
        self.entries.push(AnswerEntry {
            step: step.number,
            statement: statement.clone(),
            auditor,
            recorded_at,
            subject,
            undone: false,
        });
        subject
    }

    fn entries_of(&self, step: u64) -> Range<usize> {
        (step as usize).checked_sub(1).and_then(|i| self.steps.get(i)).cloned().unwrap_or_default()
    }

    /// Removes a step's answers, and restores those that they had overridden.
    fn take_back(&mut self, step: u64) -> Vec<Subject> {
        let range = self.entries_of(step);
        let mut touched = Vec::new();
        for entry in self.entries[range].iter_mut().filter(|entry| !entry.undone) {
            entry.undone = true;
            if let Some((subject, truth)) = entry.subject.zip(entry.statement.answer.truth()) {
                self.answer_counts.entry(subject.predicate).or_default()[usize::from(truth)] -= 1;
            }
            touched.extend(entry.subject);
        }
        for atom in touched.iter().map(|subject| subject.atom).collect::<BTreeSet<_>>() {
            self.answers.replace(atom, Vec::new());
            for &number in self.by_atom.get(&atom).into_iter().flatten() {
                let entry = &self.entries[number as usize];
                if let Some(subject) = entry.subject.filter(|_| !entry.undone) {
                    self.answers.set(atom, subject.period, entry.statement.answer.truth(), number);
                }
            }
        }
        touched
    }

    /// The chance of a yes, by Laplace's rule.
    pub fn chance_of_yes(&self, predicate: PredicateId) -> f64 {
        let [no, yes] =
            self.answer_counts.get(&predicate).copied().unwrap_or_default().map(f64::from);
        (yes + 1.0) / (no + yes + 2.0)
    }

    /// Notes which answers about `predicate` the log contradicts.
    fn find_conflicts(&mut self, predicate: PredicateId, structure: &Structure) {
        let relation = structure.relation(predicate);
        if relation.is_empty() && *relation.incomplete() == TimeSet::always() {
            return;
        }
        let layout = relation.layout();
        // For each answered atom, its answers and the times of its rows.
        let mut logged: HashMap<SmallVec<[Cell; 6]>, _> = HashMap::default();
        for (atom, segments) in self.answers.iter() {
            let (of, args) = atom.split(&structure.symbols);
            if of == predicate {
                logged.insert(args, (segments, Vec::<Period>::new()));
            }
        }
        for row in relation.rows() {
            if let Some((_, periods)) = logged.get_mut(&row[..layout.arity]) {
                periods.push(layout.period(row));
            }
        }
        self.conflicts.retain(|_, of| *of != predicate);
        for (segments, periods) in logged.into_values() {
            let recorded: TimeSet = periods.into_iter().collect();
            let absent = |time| {
                let seen = layout.timing == Timing::Timeless || Some(time) <= structure.horizon();
                seen && !relation.incomplete().contains(time) && !recorded.contains(time)
            };
            let contradicted = |&&Segment { period, truth, .. }: &&Segment| match truth {
                false => recorded.within(period).next().is_some(),
                true if period.first == period.last || period == Period::ALWAYS => {
                    absent(period.first)
                }
                true => structure
                    .time_points()
                    .iter()
                    .any(|&time| period.contains(time) && absent(time)),
            };
            self.conflicts.extend(
                segments
                    .iter()
                    .filter(|it| !it.is_ruled())
                    .filter(contradicted)
                    .map(|s| (s.entry, predicate)),
            );
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let conflict = |&number: &u32| {
            let AnswerEntry { statement, auditor, .. } = &self.entries[number as usize];
            let log =
                if statement.answer == Answer::Yes { "has no such row" } else { "records it" };
            format!(
                "conflict: {auditor} answered {} to {}, but the log {log}. The log wins over the answer",
                statement.answer.name(),
                statement.question
            )
        };
        let mut warnings: Vec<String> =
            self.conflicts.keys().take(LISTED_CONFLICTS).map(conflict).collect();
        if let Some(more @ 1..) = self.conflicts.len().checked_sub(LISTED_CONFLICTS) {
            warnings
                .push(format!("the log also contradicts {}", counted(more as u64, "more answer")));
        }
        let premature = self.premature.iter().filter(|&&number| self.is_in_force(number)).count();
        if premature > 0 {
            warnings.push(format!(
                "the horizon is too early for {} about later events; once the log is complete \
                 through them, say so with --as-of",
                counted(premature as u64, "answer")
            ));
        }
        if self.mismatched > 0 {
            warnings.push(format!(
                "{} in the ledger cannot be used, since the policy now declares the predicate's \
                 arguments or time differently",
                counted(self.mismatched, "answer")
            ));
        }
        warnings
    }

    /// Oldest first, without those that were undone.
    pub fn standing_entries(&self) -> impl Iterator<Item = u32> {
        (0..self.entries.len() as u32).filter(|&number| !self.entries[number as usize].undone)
    }

    /// What each single answer in force is about.
    pub fn subjects_in_force(&self) -> impl Iterator<Item = Subject> {
        let in_force = self.standing_entries().filter(|&number| self.is_in_force(number));
        in_force.filter_map(|number| self.entries[number as usize].subject)
    }

    /// The answers in force that have drifted: their numbers, steps, ids, subjects and drifts.
    pub fn drifted(
        &self,
        calendar: &Calendar,
    ) -> impl Iterator<Item = (u32, u64, &str, Subject, Drift)> {
        self.standing_entries().filter_map(move |number| {
            let drift = self.drift(number, calendar)?;
            let AnswerEntry { step, statement, subject, .. } = &self.entries[number as usize];
            let subject = subject.filter(|_| self.is_in_force(number))?;
            Some((number, *step, statement.question.as_str(), subject, drift))
        })
    }

    fn drift(&self, number: u32, calendar: &Calendar) -> Option<Drift> {
        let AnswerEntry { step, statement, subject, .. } = &self.entries[number as usize];
        let Subject { predicate, period, .. } = (*subject)?;
        self.contexts.drift((*step, &statement.question), predicate, period, calendar)
    }

    fn is_in_force(&self, number: u32) -> bool {
        self.entries[number as usize].subject.is_some_and(|Subject { atom, period, .. }| {
            self.answers.within(atom, period).iter().any(|segment| segment.entry == number)
        })
    }

    pub fn recorded(&self, number: u32, phrases: Phrases<'_>) -> Recorded {
        if number & RULED != 0 {
            let ruling = u64::from(number & !RULED);
            let mut citation = self.rulings[&ruling].clone();
            // Its condition may name people.
            if phrases.naming.pseudonyms.is_some() {
                citation.text = format!("Ruling {ruling}.");
            }
            return citation;
        }
        let AnswerEntry { statement, auditor, recorded_at, subject, .. } =
            &self.entries[number as usize];
        let standing = match subject {
            None => Standing::Foreign,
            Some(_) if self.conflicts.contains_key(&number) => Standing::Contradicted,
            Some(_) if self.is_in_force(number) => Standing::InForce,
            Some(_) => Standing::Superseded,
        };
        let in_words = |Subject { atom, period, .. }| match phrases.question(atom, period) {
            Question { text, time: Some(time), until: None, .. } => {
                format!("{text} ({})", phrases.at(time))
            }
            question => question.text,
        };
        let drift = self.drift(number, &phrases.structure.calendar);
        let text = match (*subject, &drift) {
            (Some(subject), Some(drift)) => drift.original_text(subject, phrases),
            (Some(subject), None) => in_words(subject),
            (None, _) => statement.question.clone(),
        };
        Recorded {
            question: statement.question.clone(),
            text,
            drift,
            answer: statement.answer,
            auditor: auditor.clone(),
            recorded_at: *recorded_at,
            note: statement.note.clone(),
            standing,
            ruling: None,
        }
    }
}
