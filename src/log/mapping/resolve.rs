//! Finds each predicate's source in the mapping or the log, and checks it.

use std::sync::Arc;

use rusqlite::Connection;

use super::columns::Binder;
use super::completeness::Incompleteness;
use super::source_plan::SourcePlan;
use super::{Absence, Declared, Mapping, Options};
use crate::log::Request;
use crate::log::sqlite::catalog::{Catalog, Table};
use crate::log::sqlite::connection::{Databases, is_fault_of_sql, message, shown};
use crate::log::sqlite::fragment::Fragment;
use crate::logic::{Calendar, Kind, Predicate};
use crate::ron_file::{Diagnostic, Text};
use crate::text::{did_you_mean, list, near_names, visible};
use crate::{Error, Result};

/// The optional table of further time points. It is read as an Event without arguments.
pub(crate) const TIME_POINTS: &str = "time_points";

#[derive(Debug)]
pub(crate) struct Plan {
    /// One for each predicate, and a last one for [`TIME_POINTS`].
    pub supplies: Vec<ResolvedSource>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Default)]
pub(crate) struct ResolvedSource {
    /// `None` where there is nothing to read.
    pub feed: Option<Arc<SourcePlan>>,
    pub incomplete: Incompleteness,
    /// A subjective predicate need not have one.
    pub has_source: bool,
}

pub(crate) struct Planner<'a> {
    pub request: &'a Request<'a>,
    pub mapping: &'a Mapping,
    pub calendar: &'a Calendar,
    pub databases: &'a Databases,
    pub connection: &'a Connection,
    pub catalog: Catalog,
}

impl Plan {
    /// Each with the number of its supply.
    pub fn feeds(&self) -> impl Iterator<Item = (usize, Arc<SourcePlan>)> {
        self.supplies.iter().enumerate().filter_map(|(at, it)| Some((at, it.feed.clone()?)))
    }
}

impl Planner<'_> {
    pub fn plan(&self) -> Result<Plan> {
        let mut warnings = self.check_source_names()?;
        let predicates = || self.request.vocabulary.iter().map(|(_, predicate)| predicate);
        let lost: Vec<&str> =
            predicates().filter(|it| self.is_lost(it)).map(|it| it.name.as_str()).collect();
        match self.mapping.otherwise {
            _ if lost.is_empty() => {}
            None => return Err(self.no_table(&lost)),
            Some(absence) => warnings.extend(self.warn_of_lost(&lost, absence)),
        }
        let mut supplies = predicates().map(|it| self.supply(it)).collect::<Result<Vec<_>>>()?;
        let points = Predicate {
            name: TIME_POINTS.into(),
            kind: Kind::Event,
            args: Vec::new(),
            says: None,
            ask: None,
            guidance: None,
        };
        let is_absent =
            self.is_lost(&points) || self.request.vocabulary.find(TIME_POINTS).is_some();
        supplies.push(if is_absent { ResolvedSource::default() } else { self.supply(&points)? });
        Ok(Plan { supplies, warnings })
    }

    /// Whether it needs a source, and has neither one in the mapping nor a table.
    fn is_lost(&self, predicate: &Predicate) -> bool {
        predicate.kind.is_objective()
            && self.mapping.source(&predicate.name).is_none()
            && !self.catalog.has(&predicate.name)
    }

    /// One mapping may serve several policies, so a source that this one lacks may be no mistake.
    fn check_source_names(&self) -> Result<Vec<String>> {
        let vocabulary = self.request.vocabulary;
        let predicates = || vocabulary.iter().map(|(_, predicate)| predicate);
        let lost = || predicates().filter(|it| self.is_lost(it)).map(|it| it.name.as_str());
        let mut unused = Vec::new();
        for (name, _) in self.mapping.sources.iter() {
            if vocabulary.find(name).is_some() || name.as_str() == TIME_POINTS {
                continue;
            }
            // Beside `otherwise`, a name that merely contains another is likelier another policy's.
            let may_be_meant = |other: &&str| {
                self.mapping.otherwise.is_none() || other.len().abs_diff(name.len()) <= 2
            };
            if let Some(near) = did_you_mean(name, lost().filter(may_be_meant)) {
                return Err(name
                    .error(format!("the policy has no predicate `{name}`"))
                    .help(near)
                    .into());
            }
            let unmapped = predicates().map(|it| it.name.as_str());
            let near = did_you_mean(name, unmapped.filter(|it| self.mapping.source(it).is_none()));
            let near = near.map(|near| format!(" ({near})")).unwrap_or_default();
            unused.push(format!("`{}`{near}", visible(name)));
        }
        let warning =
            |names| format!("the mapping names {names}, which the policy does not declare");
        Ok(if unused.is_empty() { Vec::new() } else { vec![warning(list(&unused, "and"))] })
    }

    fn no_table(&self, lost: &[&str]) -> Error {
        let names: Vec<String> = lost.iter().map(|name| format!("`{name}`")).collect();
        let hints: Vec<String> = lost.iter().filter_map(|name| self.near_table(name)).collect();
        let hint = if hints.is_empty() { self.catalog.suggest(lost[0]) } else { hints.join(" ") };
        let log = shown(self.request.path);
        Error::new(format!("the log {log} has no table or view {}", list(&names, "or"))).help(
            format!(
                "{hint} A mapping (--mapping) can name another table, or say `Unrecorded` for what \
             the log does not record; `residuum init` drafts one"
            ),
        )
    }

    /// A table that may be meant for `predicate`, and is not another predicate's own.
    fn near_table(&self, predicate: &str) -> Option<String> {
        let is_read = |table: &str| {
            let mapped = self.mapping.sources.iter().filter_map(|(_, source)| match source {
                Declared::Table(name, _) => Some(name.as_str()),
                _ => None,
            });
            let own = self.request.vocabulary.iter().map(|(_, it)| it.name.as_str());
            own.chain(mapped).any(|name| name.eq_ignore_ascii_case(table))
        };
        let near = near_names(predicate, self.catalog.names().filter(|table| !is_read(table)));
        Some(format!("for `{predicate}`, did you mean `{}`?", visible(near.first()?)))
    }

    fn warn_of_lost(&self, lost: &[&str], absence: Absence) -> Vec<String> {
        let hints = lost.iter().filter_map(|name| self.near_table(name));
        let mut warnings: Vec<String> =
            hints.map(|hint| format!("no table is read {hint}")).collect();
        if absence == Absence::Empty {
            let names: Vec<String> = lost.iter().map(|name| format!("`{name}`")).collect();
            warnings.push(format!(
                "the log has no table for {}; `otherwise: Empty` takes that as no rows, so never true",
                list(&names, "or")
            ));
        }
        warnings
    }

    fn supply(&self, predicate: &Predicate) -> Result<ResolvedSource> {
        let absent = |absence, has_source| {
            Ok(ResolvedSource {
                feed: None,
                incomplete: Incompleteness::of_absence(absence),
                has_source,
            })
        };
        let (name, table, options) = match self.mapping.source(&predicate.name) {
            Some((_, Declared::Absent(absence))) => return absent(*absence, true),
            Some((name, Declared::Table(table, options))) => (name, self.table(table)?, options),
            Some((name, Declared::Query(sql, options))) => (name, self.query(sql)?, options),
            None if !predicate.kind.is_objective() => return absent(Absence::Unrecorded, false),
            None => match self.catalog.table(self.connection, &predicate.name) {
                None => return absent(self.mapping.otherwise.unwrap_or(Absence::Unrecorded), true),
                Some(table) => {
                    let table = table.map_err(|error| self.unreadable(&predicate.name, &error))?;
                    let feed =
                        Binder::new(self, predicate, None, table, &Options::default()).feed()?;
                    return Ok(ResolvedSource {
                        feed: Some(feed),
                        has_source: true,
                        ..ResolvedSource::default()
                    });
                }
            },
        };
        let incomplete = Incompleteness::declared(name, options, predicate.kind, self.calendar)?;
        let feed = Binder::new(self, predicate, Some(name), table, options).feed()?;
        Ok(ResolvedSource { feed: Some(feed), incomplete, has_source: true })
    }

    fn table(&self, name: &Text) -> Result<Table> {
        let Some(table) = self.catalog.table(self.connection, name) else {
            let error = name.error(format!("the log has no table or view `{name}`"));
            return Err(error.help(self.catalog.suggest(name)).into());
        };
        table.map_err(|error| self.unreadable(name, &error))
    }

    fn query(&self, sql: &Text) -> Result<Table> {
        let query = fragment(sql, "query")?;
        if !["select", "with", "values"].iter().any(|keyword| query.begins_with(keyword)) {
            let error = sql.error("this query is not a SELECT");
            return Err(error.help("a mapping can only read the log").into());
        }
        Table::of_query(self.connection, &query).map_err(|error| {
            let mentioned =
                query.names.iter().filter_map(|name| self.catalog.table(self.connection, name));
            let columns = mentioned.flatten().flat_map(|table| table.columns).collect::<Vec<_>>();
            self.refused(sql, "query", &columns, &error)
        })
    }

    fn unreadable(&self, table: &str, error: &rusqlite::Error) -> Error {
        if !is_fault_of_sql(error) {
            return self.databases.explain(error);
        }
        Error::new(format!("`{}` in the log cannot be read: {}", visible(table), message(error)))
            .help("a view needs all the tables, functions and collations that it uses")
    }

    /// SQLite's refusal of a mapping's SQL, in which `columns` could have been named.
    pub fn refused(
        &self,
        sql: &Text,
        what: &str,
        columns: &[String],
        error: &rusqlite::Error,
    ) -> Error {
        if !is_fault_of_sql(error) {
            return self.databases.explain(error);
        }
        let why = message(error);
        let help = match why.split_once(": ") {
            Some(("no such table", name)) => Some(self.catalog.suggest(name)),
            Some(("no such column", name)) => {
                let name = name.rsplit('.').next().unwrap_or(name);
                did_you_mean(name, columns.iter().map(String::as_str))
                    .or_else(|| Some(format!("if it is text, write it in single quotes: '{name}'")))
            }
            _ => None,
        };
        sql.error(format!("this {what} cannot be run: {why}")).help_if(help).into()
    }
}

pub(crate) fn fragment(sql: &Text, what: &str) -> Result<Fragment, Diagnostic> {
    Fragment::parse(sql).map_err(|why| sql.error(format!("this {what} cannot be run: {why}")))
}
