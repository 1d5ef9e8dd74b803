//! The values that an audit hands to a front end. Their texts are not escaped, and may hold
//! anything that a log or a person wrote.

use std::fmt;
use std::ops::AddAssign;

use crate::ledger::Answer;
use crate::logic::{Period, Time, Value};
use crate::policy::Severity;

/// In order of precedence: a rule or policy takes the first that any of its cases has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// The residual is ⊥.
    Violated,
    /// The residual still holds a question.
    Open,
    /// It waits only for the future or for missing data.
    Pending,
    /// The residual is ⊤.
    Satisfied,
}

/// Numbers of cases.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    /// The cases that keep the rule.
    pub satisfied: u64,
    /// The cases that break it.
    pub violated: u64,
    /// The cases that wait for an answer.
    pub open: u64,
    /// The cases that wait for the future or for missing records.
    pub pending: u64,
}

/// A rule and how it stands.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleStatus {
    /// The name that `--rule` takes.
    pub id: String,
    /// What reports call it.
    pub title: Option<String>,
    /// The law or document that it comes from.
    pub cite: Option<String>,
    /// How much a violation matters.
    pub severity: Severity,
    /// The formula as written.
    pub text: String,
    /// The names of the values that tell its cases apart.
    pub variables: Vec<String>,
    /// The worst verdict of its cases.
    pub verdict: Verdict,
    /// Its cases by verdict.
    pub counts: Counts,
    /// Sentences on why it may have cases that the log does not show. If there are any, the rule
    /// is at best pending.
    pub unseen: Vec<String>,
}

/// Names a case for as long as [`Audit::generation`](super::Audit::generation) stays the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CaseRef(pub(super) u32);

/// Names a question for as long as [`Audit::generation`](super::Audit::generation) stays the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QuestionRef(pub(super) u32);

/// One instance of a rule.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Case {
    /// The same in every run.
    pub id: String,
    /// Its place in [`Audit::rules`](super::Audit::rules).
    pub rule: usize,
    /// `None` for the one case of a rule that holds `Eventually`.
    pub time: Option<Time>,
    /// In the order of [`RuleStatus::variables`].
    pub values: Vec<Value>,
    /// Under the answers that are in force.
    pub verdict: Verdict,
}

/// An unknown ground atom that some case's verdict still depends on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Question {
    /// Such as `ftr('Alice', 'mr')@3..7`.
    pub id: String,
    /// The predicate's name.
    pub predicate: String,
    /// The predicate's arguments.
    pub args: Vec<Value>,
    /// The time that it is about, or the start of a span. `None` for a timeless predicate.
    pub time: Option<Time>,
    /// The end of a span.
    pub until: Option<Time>,
    /// For a span, it says that the answer holds throughout.
    pub text: String,
    /// The policy's advice on how to decide.
    pub guidance: Option<String>,
    /// A fact to look up, which an incomplete source left open, rather than a judgment.
    pub objective: bool,
    /// How many cases hold it.
    pub cases: usize,
}

/// An answer to record.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reply {
    /// A question id. It need not have been asked.
    pub question: String,
    /// Yes, no, or a retraction.
    pub answer: Answer,
    /// Why, in the words of the auditor.
    pub note: Option<String>,
}

/// What answers do to the cases.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effect {
    /// The cases whose verdict changes, by their new verdict.
    pub changed: Counts,
    /// The cases that held an answered question and stay open.
    pub still_open: u64,
}

/// What an undo took back.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undone {
    /// The ids of the questions that the step had answered.
    pub questions: Vec<String>,
    /// What else the step had recorded, such as "a ruling".
    pub other: Option<&'static str>,
    /// What taking it back did to the cases.
    pub effect: Effect,
}

/// An answer in the ledger that was not undone.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recorded {
    /// The question's id.
    pub question: String,
    /// The question in words; its id where the policy no longer has the predicate.
    pub text: String,
    /// What the auditor said.
    pub answer: Answer,
    /// Who said it.
    pub auditor: String,
    pub(crate) recorded_at: jiff::Timestamp,
    /// Why, in the words of the auditor.
    pub note: Option<String>,
    /// Whether it still counts.
    pub standing: Standing,
    /// The number of the ruling, if it is one and not a single answer.
    pub ruling: Option<u64>,
    /// Set if it was asked otherwise than it would be now. `text` then has the original wording.
    pub(crate) drift: Option<super::Drift>,
}

/// Whether a recorded answer still counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Standing {
    /// It counts.
    InForce,
    /// A later answer or retraction covers all of it, or it is itself a retraction.
    Superseded,
    /// The log decides the atom the other way, and the log wins.
    Contradicted,
    /// The policy has no such atom.
    Foreign,
}

/// Which cases to list. The default is every case that is not satisfied.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct CaseFilter {
    /// Empty: all but satisfied.
    pub verdicts: Vec<Verdict>,
    /// Places in [`Audit::rules`](super::Audit::rules). Empty: all.
    pub rules: Vec<usize>,
    /// Cases without a time always pass.
    pub period: Option<Period>,
    /// Pairs of a variable's name, or `None` for any variable, and its plain value. All must match.
    pub values: Vec<(Option<String>, String)>,
    /// Words that must each occur, in any letter case, in the rule's id, the time or a value.
    pub text: String,
}

/// A node of an explanation.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// How it bears on the case.
    pub truth: Truth,
    /// A statement of what is so ("no record that C consented on or before …"), or "any of".
    pub text: String,
    /// The clause of the law or policy that it is about.
    pub cite: Option<String>,
    /// The rows that it rests on.
    pub(crate) rows: Vec<RowRef>,
    /// The answers that it rests on.
    pub answers: Vec<Recorded>,
    /// The id of the question that it stands for.
    pub question: Option<String>,
    /// The reasons that it rests on.
    pub children: Vec<Reason>,
}

/// Whether a [`Reason`] speaks for its case or against it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Truth {
    /// It is so, and speaks for the case.
    Met,
    /// It is so, and speaks against the case.
    Failed,
    /// It is not known until a question is answered.
    Asked,
    /// It is not known until the log grows or is completed.
    Waiting,
}

/// Why a case has its verdict.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// What happened: "A sent message M2 to D".
    pub headline: String,
    /// The statements that make it a case, the headline's first.
    pub circumstances: Vec<Reason>,
    /// For a decided case, the smallest reason that decides it.
    pub reason: Reason,
    /// `reason` as plain sentences.
    pub why: String,
}

/// A row of a source, to be fetched with [`Audit::evidence`](super::Audit::evidence).
pub(crate) type RowRef = crate::log::RowRef;

/// Something that a case waits for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Waiting {
    /// "waits for respond until 2024-04-03 10:00:00"
    pub text: String,
    /// The end of a deadline.
    pub due: Option<Time>,
}

/// An event near a case that shares a value with it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Happening {
    pub time: Time,
    pub text: String,
    pub row: Option<RowRef>,
    /// Whether it is the case's own event.
    pub own: bool,
}

/// One bar of a chart over time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Bar {
    pub label: String,
    pub cases: u64,
}

/// What is needed to reproduce an audit. Digests are SHA-256 in hex.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Provenance {
    pub policy: String,
    pub mapping: Option<String>,
    /// Of the rows that were read, not of the file's bytes.
    pub log: String,
    /// The head of the hash chain; `None` for an empty ledger.
    pub ledger: Option<String>,
}

impl Verdict {
    /// As in JSON and CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Violated => "violated",
            Self::Open => "open",
            Self::Pending => "pending",
            Self::Satisfied => "satisfied",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Counts {
    /// The number of cases with this verdict.
    pub fn of(self, verdict: Verdict) -> u64 {
        let mut copy = self;
        *copy.slot(verdict)
    }

    /// The number of all cases.
    pub fn total(self) -> u64 {
        self.satisfied + self.violated + self.open + self.pending
    }

    /// The first verdict that any case has; with no cases, satisfied.
    pub(crate) fn verdict(self) -> Verdict {
        let unsatisfied = [Verdict::Violated, Verdict::Open, Verdict::Pending];
        unsatisfied.into_iter().find(|&verdict| self.of(verdict) > 0).unwrap_or(Verdict::Satisfied)
    }

    pub(crate) fn slot(&mut self, verdict: Verdict) -> &mut u64 {
        match verdict {
            Verdict::Violated => &mut self.violated,
            Verdict::Open => &mut self.open,
            Verdict::Pending => &mut self.pending,
            Verdict::Satisfied => &mut self.satisfied,
        }
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.satisfied += other.satisfied;
        self.violated += other.violated;
        self.open += other.open;
        self.pending += other.pending;
    }
}
