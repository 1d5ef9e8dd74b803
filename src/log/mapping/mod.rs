//! The mapping file, as it is written.

pub(super) mod columns;
pub(super) mod completeness;
pub(super) mod resolve;
pub(super) mod source_plan;
pub(super) mod template;

use std::path::Path;

use jiff::tz::TimeZone;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::digest::hex;
use super::sqlite::connection::{Location, MAIN};
use crate::Result;
use crate::ron_file::{Entries, Source, Text};
use crate::text::did_you_mean;

/// SQLite attaches no more.
const MOST_DATABASES: usize = 10;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Mapping {
    zone: Option<Text>,
    databases: Entries<Text>,
    pub otherwise: Option<Absence>,
    /// For each objective source that has no `complete` of its own.
    pub complete: Option<Complete>,
    pub sources: Entries<Declared>,
    /// From the names of arguments, with commas between, to a source of ids and names.
    pub names: Entries<Declared>,
    /// SHA-256 of the file's text, in hex.
    #[serde(skip)]
    pub digest: Option<String>,
}

/// What it means that a predicate has no rows to read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub(super) enum Absence {
    Unrecorded,
    Empty,
}

#[derive(Debug, Deserialize)]
pub(super) enum Complete {
    ToHorizon,
    From(Text),
    Until(Text),
    Between(Text, Text),
    Never,
}

#[derive(Debug, Deserialize)]
#[serde(from = "SourceSyntax")]
pub(super) enum Declared {
    Table(Text, Options),
    Query(Text, Options),
    Absent(Absence),
}

/// `Table` and `Query` take the same options, and RON cannot flatten a struct into a variant.
macro_rules! options {
    ($($(#[$doc:meta])* $field:ident: $ty:ty,)*) => {
        #[derive(Debug, Default)]
        pub(super) struct Options {
            $($(#[$doc])* pub $field: $ty,)*
        }

        #[derive(Deserialize)]
        #[serde(rename = "Source", deny_unknown_fields)]
        enum SourceSyntax {
            Table { name: Text, $(#[serde(default)] $field: $ty,)* },
            Query { sql: Text, $(#[serde(default)] $field: $ty,)* },
            Unrecorded,
            Empty,
        }

        impl From<SourceSyntax> for Declared {
            fn from(written: SourceSyntax) -> Self {
                match written {
                    SourceSyntax::Table { name, $($field,)* } => Self::Table(name, Options { $($field,)* }),
                    SourceSyntax::Query { sql, $($field,)* } => Self::Query(sql, Options { $($field,)* }),
                    SourceSyntax::Unrecorded => Self::Absent(Absence::Unrecorded),
                    SourceSyntax::Empty => Self::Absent(Absence::Empty),
                }
            }
        }
    };
}

options! {
    /// From an argument to its column.
    columns: Entries<Text>,
    /// From a `term` argument to a term with `{column}` holes.
    terms: Entries<Text>,
    /// From the name of a further column to its SQL expression.
    computed: Entries<Text>,
    time: Option<Text>,
    from: Option<Text>,
    to: Option<Text>,
    filter: Option<Text>,
    format: Option<Text>,
    decimal: Option<Text>,
    zone: Option<Text>,
    nulls: Vec<Text>,
    /// Whether a State that ends at midnight lasts through the day that then begins.
    end_of_day: Option<bool>,
    complete: Option<Complete>,
    gaps: Vec<(Text, Text)>,
}

impl Mapping {
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else { return Ok(Self::default()) };
        let source = Source::read(path, "mapping")?;
        Ok(Self { digest: Some(hex(&Sha256::digest(source.text()))), ..source.parse()? })
    }

    pub fn zone(&self) -> Result<TimeZone> {
        self.zone.as_ref().map_or(Ok(TimeZone::UTC), zone_named)
    }

    pub fn source(&self, predicate: &str) -> Option<&(Text, Declared)> {
        self.sources.iter().find(|(name, _)| name.as_str() == predicate)
    }

    /// The log, and then `databases`: each beside the mapping file, or else beside the log.
    pub fn locations(&self, log: &Path, mapping: Option<&Path>) -> Result<Vec<Location>> {
        let mut locations = vec![Location { schema: MAIN.into(), path: log.into() }];
        for (name, file) in self.databases.iter() {
            let taken =
                locations.iter().map(|location| location.schema.as_str()).chain(["temp", ""]);
            if { taken }.any(|taken| taken.eq_ignore_ascii_case(name)) || name.contains('\0') {
                let error = name.error(format!("`{name}` cannot name a further database"));
                return Err(error
                    .help("choose a name that no other has, in any letter case")
                    .into());
            }
            if locations.len() > MOST_DATABASES {
                let message = format!("a mapping can have at most {MOST_DATABASES} databases");
                return Err(name.error(message).into());
            }
            let beside = |other: &Path| other.parent().unwrap_or(other).join(file.as_str());
            let first = beside(mapping.unwrap_or(log));
            let second = beside(log);
            let path = if !first.exists() && second.exists() { second } else { first };
            locations.push(Location { schema: name.to_string(), path });
        }
        Ok(locations)
    }
}

/// A name from the IANA database, or a fixed offset such as `+03:00`.
pub(super) fn zone_named(name: &Text) -> Result<TimeZone> {
    let by_offset = || {
        let parser = jiff::fmt::temporal::DateTimeParser::new();
        name.starts_with(['+', '-']).then(|| parser.parse_time_zone(name.as_str()).ok())?
    };
    let zone = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown()).or_else(by_offset);
    zone.ok_or_else(|| {
        let known: Vec<String> = jiff::tz::db().available().map(|zone| zone.to_string()).collect();
        name.error(format!("`{name}` is not a time zone"))
            .help("write a name such as \"Europe/Amsterdam\" or \"UTC\", or an offset such as \"+03:00\"")
            .help_if(did_you_mean(name, known.iter().map(String::as_str)))
            .into()
    })
}
