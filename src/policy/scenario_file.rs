//! A scenario as it is written in a policy's `tests`.

use serde::Deserialize;

use crate::ron_file::{Entries, Text};
use crate::{Answer, Verdict};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Scenario {
    pub(crate) name: Text,
    #[serde(default)]
    pub(crate) rows: Vec<Text>,
    #[serde(default)]
    pub(crate) answers: Entries<Given>,
    pub(crate) as_of: Option<Text>,
    #[serde(default)]
    pub(crate) closed: bool,
    pub(crate) zone: Option<Text>,
    #[serde(default)]
    pub(crate) gaps: Entries<Vec<(Text, Text)>>,
    #[serde(default)]
    pub(crate) unrecorded: Vec<Text>,
    pub(crate) expect: Entries<Expected>,
    pub(crate) questions: Option<Vec<Text>>,
    /// Definitions that, made false, would change an expected verdict.
    #[serde(default)]
    pub(crate) holds: Vec<Text>,
    /// Definitions that, made true, would change an expected verdict.
    #[serde(default)]
    pub(crate) fails: Vec<Text>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub(crate) enum Given {
    Yes,
    No,
}

#[derive(Debug, Clone, Copy, Deserialize)]
pub(crate) enum Expected {
    Satisfied,
    Violated,
    Open,
    Pending,
}

impl From<Given> for Answer {
    fn from(given: Given) -> Self {
        match given {
            Given::Yes => Self::Yes,
            Given::No => Self::No,
        }
    }
}

impl From<Expected> for Verdict {
    fn from(expected: Expected) -> Self {
        match expected {
            Expected::Satisfied => Self::Satisfied,
            Expected::Violated => Self::Violated,
            Expected::Open => Self::Open,
            Expected::Pending => Self::Pending,
        }
    }
}
