//! What a step can record besides answers.
//!
//! Each entry is one row: a kind, and a JSON object. Ledgers hold these for years, so a field is
//! never renamed or removed, and a new field needs a default.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Answer;
use crate::logic::{Time, Value};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", content = "body", rename_all = "snake_case")]
pub(crate) enum Entry {
    /// How the step's answers, rulings and confirmations were put to the auditor.
    Context(Context),
    /// The auditor stands by an earlier step's answers or ruling under this step's context.
    Confirmation(Confirmation),
    Ruling(Ruling),
    /// Ends the ruling that step `ruling` recorded.
    Retraction {
        ruling: u64,
        note: Option<String>,
    },
    Sample(Sample),
    /// The auditor finds a case violated, whatever the policy makes of it.
    Finding {
        case: CaseSnapshot,
        note: String,
    },
    /// Ends the finding against the case with this id.
    FindingWithdrawn {
        case: String,
        note: Option<String>,
    },
    Incident {
        id: String,
        change: IncidentChange,
    },
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Context {
    /// By predicate: the question, with `{1}`, `{2}` and so on in place of its arguments.
    pub wording: BTreeMap<String, String>,
    /// The zone in which the log was read. `None` on the Ticks clock.
    pub zone: Option<String>,
    /// A few of the log's rows. The same log still has them after it has grown.
    pub log: Vec<RowMark>,
}

/// Recognizes one row of an Event without holding its values.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct RowMark {
    pub predicate: String,
    pub time: Time,
    /// A hash of the arguments, in hex.
    pub hash: String,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Confirmation {
    pub step: u64,
    /// The ids of the confirmed answers. Empty for a ruling.
    pub questions: Vec<String>,
}

/// An answer to every atom that matches a pattern and meets a condition. A step of the ledger holds
/// at most one, so the step's number names it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ruling {
    /// Such as `work_reason(user, patient)`.
    pub question: String,
    /// The condition, as a formula.
    pub when: String,
    /// Yes or no.
    pub answer: Answer,
    /// Why it is right. It must not be empty.
    pub note: String,
    /// The condition in the words that the auditor confirmed, if it was offered in words.
    pub text: Option<String>,
    /// The ids of the rules whose cases it leaves out.
    #[serde(default)]
    pub except_rules: Vec<String>,
}

/// Questions that were drawn at random from all that were open.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Sample {
    pub seed: u64,
    /// The number of questions that were open.
    pub population: u64,
    /// The ids of the rules under audit.
    pub rules: Vec<String>,
    /// The log's horizon at the time.
    pub horizon: Option<Time>,
    pub questions: Vec<String>,
}

/// A case as it was when it was recorded. It stays readable under another policy or log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct CaseSnapshot {
    pub id: String,
    pub rule: String,
    pub time: Option<Time>,
    pub values: Vec<Value>,
    /// Who did it.
    pub actor: Option<Value>,
    /// Whose data it was.
    pub affected: Option<Value>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum IncidentChange {
    /// These cases now belong to this incident, and to no other.
    Cases(Vec<CaseSnapshot>),
    /// It was made from some cases of that incident.
    SplitFrom(String),
    /// That incident was made from some cases of this one.
    SplitOff(String),
    /// It ends here: that incident takes over its cases and its history.
    MergedInto(String),
    Owner(String),
    /// `time` is on the log's clock, which the step's own time is not.
    Status {
        status: IncidentStatus,
        time: Time,
    },
    Discovered(Time),
    /// The number of people affected, where the cases do not show them all. `None` counts again.
    People(Option<u64>),
    Note(String),
    Mitigation(String),
    Sanction(String),
    /// A notice was given. Without a time, an earlier record of it is withdrawn.
    Notice {
        to: String,
        time: Option<Time>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum IncidentStatus {
    Open,
    Investigating,
    Closed,
    /// It was no incident after all.
    Dismissed,
}

impl Entry {
    /// The `kind` and `body` columns.
    pub(super) fn encode(&self) -> [Option<String>; 2] {
        let encoded = json!(self);
        [encoded["kind"].as_str().map(str::to_owned), Some(encoded["body"].to_string())]
    }

    /// `None` if the row was altered, or is of a kind that this release does not know.
    pub(super) fn decode([kind, body]: &[Option<String>; 2]) -> Option<Self> {
        let body: serde_json::Value = serde_json::from_str(body.as_ref()?).ok()?;
        serde_json::from_value(json!({ "kind": kind, "body": body })).ok()
    }

    /// What it is, for a message such as "Undone: a ruling". `None` for a context.
    pub fn noun(&self) -> Option<&'static str> {
        Some(match self {
            Self::Context(_) => return None,
            Self::Confirmation(_) => "a confirmation",
            Self::Ruling(_) => "a ruling",
            Self::Retraction { .. } => "the retraction of a ruling",
            Self::Sample(_) => "a sample",
            Self::Finding { .. } => "a finding",
            Self::FindingWithdrawn { .. } => "the withdrawal of a finding",
            Self::Incident { .. } => "a change to an incident",
        })
    }
}
