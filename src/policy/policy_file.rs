//! A policy file as it is written.

use std::fmt;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, EnumAccess, MapAccess, VariantAccess, Visitor};

use super::{Holds, Scenario, Severity};
use crate::logic::Clock;
use crate::ron_file::{Entries, Text};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Policy {
    pub title: Text,
    pub description: Option<Text>,
    pub clock: Option<Clock>,
    #[serde(default)]
    pub time_points: TimePoints,
    #[serde(default)]
    pub include: Vec<Text>,
    #[serde(default)]
    pub parameters: Entries<Text>,
    #[serde(default)]
    pub predicates: Entries<Predicate>,
    #[serde(default)]
    pub definitions: Vec<Definition>,
    #[serde(default)]
    pub rules: Vec<Rule>,
    #[serde(default)]
    pub lists: Vec<List>,
    #[serde(default)]
    pub not_checked: Vec<Text>,
    #[serde(default)]
    pub tests: Vec<Scenario>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Definition {
    pub name: Text,
    pub args: Vec<Text>,
    pub title: Option<Text>,
    pub title_not: Option<Text>,
    pub cite: Option<Text>,
    pub formula: Text,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Rule {
    pub id: Text,
    pub title: Option<Text>,
    pub cite: Option<Text>,
    #[serde(default)]
    pub severity: Severity,
    #[serde(default)]
    pub holds: Holds,
    pub formula: Text,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct List {
    pub id: Text,
    pub title: Text,
    pub cite: Option<Text>,
    pub description: Option<Text>,
    pub args: Vec<Text>,
    pub about: Option<Text>,
    pub period: Option<Text>,
    pub formula: Text,
    pub columns: Vec<Column>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Column {
    pub title: Text,
    pub text: Text,
    pub each: Option<Text>,
    pub otherwise: Option<Text>,
    #[serde(default)]
    pub labels: Entries<Text>,
}

/// What makes time points, among the predicates of a file and of the files that it includes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
pub(super) enum TimePoints {
    #[default]
    Events,
    EventsAndStates,
}

/// `Kind(fields…)`.
#[derive(Debug)]
pub(super) struct Predicate(pub Kind, pub Fields);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(variant_identifier)]
pub(super) enum Kind {
    Event,
    State,
    Fact,
    Subjective,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Fields {
    pub args: Vec<Text>,
    #[serde(default)]
    pub inputs: Vec<Text>,
    pub timeless: Option<bool>,
    pub episode: Option<Text>,
    pub says: Option<Text>,
    pub says_not: Option<Text>,
    pub ask: Option<Text>,
    pub guidance: Option<Text>,
    #[serde(default)]
    pub optional: bool,
    pub ledger: Option<crate::logic::LedgerSource>,
    #[serde(default)]
    pub ask_first: bool,
}

/// serde derives no enum whose variants share one set of fields.
impl<'de> Deserialize<'de> for Predicate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_enum("Predicate", &[], PredicateVisitor(Kind::Event))
    }
}

struct PredicateVisitor(Kind);

impl<'de> Visitor<'de> for PredicateVisitor {
    type Value = Predicate;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Event(…), State(…), Fact(…) or Subjective(…)")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<Predicate, A::Error> {
        let (kind, variant) = access.variant()?;
        variant.struct_variant(&[], Self(kind))
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Predicate, A::Error> {
        Ok(Predicate(self.0, Fields::deserialize(MapAccessDeserializer::new(fields))?))
    }
}
