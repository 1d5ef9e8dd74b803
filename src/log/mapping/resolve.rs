//! Finds each predicate's source in the mapping or the log, and checks it.

use std::sync::Arc;

use super::columns::Binder;
use super::completeness::Incompleteness;
use super::source_plan::SourcePlan;
use super::{Absence, Declared, Mapping, Options};
use crate::log::Request;
use crate::log::sqlite::fragment::Fragment;
use crate::log::sqlite::schema::Schema;
use crate::logic::{Calendar, Kind, Predicate, Time};
use crate::ron_file::{Diagnostic, Text};
use crate::text::{did_you_mean, list, near_names, shown, visible};
use crate::{Error, Result};

/// The optional table of further time points. It is read as an Event without arguments.
pub(crate) const TIME_POINTS: &str = "time_points";

#[derive(Debug)]
pub(crate) struct ResolvedLog {
    /// One for each predicate, and a last one for [`TIME_POINTS`].
    pub sources: Vec<ResolvedSource>,
    pub warnings: Vec<String>,
    /// See [`limit_to_declared_ends`](super::completeness::limit_to_declared_ends).
    pub declared_end: Option<Time>,
}

#[derive(Debug, Default)]
pub(crate) struct ResolvedSource {
    /// `None` where there is nothing to read.
    pub plan: Option<Arc<SourcePlan>>,
    pub incomplete: Incompleteness,
    /// False for a subjective predicate that the mapping does not mention.
    pub has_source: bool,
}

pub(crate) struct Resolver<'a> {
    pub request: &'a Request<'a>,
    pub mapping: &'a Mapping,
    pub calendar: &'a Calendar,
    pub schema: Schema<'a>,
}

impl ResolvedLog {
    /// The plan of each source that has rows to read, with its index in `sources`.
    pub fn plans(&self) -> impl Iterator<Item = (usize, Arc<SourcePlan>)> {
        self.sources.iter().enumerate().filter_map(|(at, it)| Some((at, it.plan.clone()?)))
    }
}

impl Resolver<'_> {
    pub fn resolve(&self) -> Result<ResolvedLog> {
        let mut warnings = self.check_source_names()?;
        let predicates = || self.request.vocabulary.iter().map(|(_, predicate)| predicate);
        let missing: Vec<&str> =
            predicates().filter(|it| self.is_missing(it)).map(|it| it.name.as_str()).collect();
        match self.mapping.otherwise {
            _ if missing.is_empty() => {}
            None => return Err(self.no_table(&missing)),
            Some(absence) => warnings.extend(self.warn_of_missing(&missing, absence)),
        }
        let source = |predicate: &Predicate| match self.source(predicate) {
            // The log may have had a table of this name before the policy had a use for one.
            Err(_) if predicate.optional && self.mapping.source(&predicate.name).is_none() => {
                warnings.push(format!(
                    "the table `{0}` is not read, because it lacks the columns of the policy's \
                     optional `{0}`; in the mapping, name its columns or declare it `Empty`",
                    predicate.name
                ));
                Ok(ResolvedSource::default())
            }
            source => source,
        };
        let mut sources = predicates().map(source).collect::<Result<Vec<_>>>()?;
        let points = Predicate::new(TIME_POINTS.into(), Kind::Event, Vec::new());
        let is_absent =
            self.is_missing(&points) || self.request.vocabulary.find(TIME_POINTS).is_some();
        sources.push(if is_absent { ResolvedSource::default() } else { self.source(&points)? });
        warnings.extend(same_rows(&sources));
        Ok(ResolvedLog { sources, warnings, declared_end: None })
    }

    /// Whether the predicate needs rows, but has no entry in the mapping and no table of its name.
    fn is_missing(&self, predicate: &Predicate) -> bool {
        predicate.kind.is_objective()
            && !predicate.optional
            && self.mapping.source(&predicate.name).is_none()
            && !self.schema.catalog.has(&predicate.name)
    }

    /// One mapping may serve several policies, so a source that this one lacks may be no mistake.
    fn check_source_names(&self) -> Result<Vec<String>> {
        let vocabulary = self.request.vocabulary;
        let predicates = || vocabulary.iter().map(|(_, predicate)| predicate);
        let missing = || predicates().filter(|it| self.is_missing(it)).map(|it| it.name.as_str());
        let mut unused = Vec::new();
        for (name, _) in self.mapping.sources.iter() {
            if vocabulary.find(name).is_some() || name.as_str() == TIME_POINTS {
                continue;
            }
            // With `otherwise`, a much longer or shorter name probably belongs to another policy.
            let may_be_meant = |other: &&str| {
                self.mapping.otherwise.is_none() || other.len().abs_diff(name.len()) <= 2
            };
            if let Some(near) = did_you_mean(name, missing().filter(may_be_meant)) {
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

    fn no_table(&self, missing: &[&str]) -> Error {
        let names: Vec<String> = missing.iter().map(|name| format!("`{name}`")).collect();
        let hints: Vec<String> = missing.iter().filter_map(|name| self.near_table(name)).collect();
        let hint = if hints.is_empty() {
            self.schema.catalog.suggest(missing[0])
        } else {
            hints.join(" ")
        };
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
        let near =
            near_names(predicate, self.schema.catalog.names().filter(|table| !is_read(table)));
        Some(format!("for `{predicate}`, did you mean `{}`?", visible(near.first()?)))
    }

    fn warn_of_missing(&self, missing: &[&str], absence: Absence) -> Vec<String> {
        let hints = missing.iter().filter_map(|name| self.near_table(name));
        let mut warnings: Vec<String> =
            hints.map(|hint| format!("no table is read {hint}")).collect();
        if absence == Absence::Empty {
            let names: Vec<String> = missing.iter().map(|name| format!("`{name}`")).collect();
            warnings.push(format!(
                "the log has no table for {}; `otherwise: Empty` takes that as no rows, so never true",
                list(&names, "or")
            ));
        }
        warnings
    }

    fn incompleteness(&self, predicate: &Predicate, options: &Options) -> Result<Incompleteness> {
        let default = self.mapping.complete.as_ref();
        Incompleteness::declared(&predicate.name, options, default, predicate.kind, self.calendar)
    }

    fn source(&self, predicate: &Predicate) -> Result<ResolvedSource> {
        let absent = |absence, has_source| {
            Ok(ResolvedSource {
                plan: None,
                incomplete: Incompleteness::of_absence(absence),
                has_source,
            })
        };
        let (name, table, options) = match self.mapping.source(&predicate.name) {
            // The ledger gives its rows, whatever tables the log has.
            _ if predicate.ledger.is_some() => return absent(Absence::Empty, false),
            Some((_, Declared::Absent(absence))) => return absent(*absence, true),
            Some((name, Declared::Table(table, options))) => {
                (name, self.schema.table(table)?, options)
            }
            Some((name, Declared::Query(sql, options))) => {
                (name, self.schema.query(sql, fragment(sql, "query")?)?, options)
            }
            None if !predicate.kind.is_objective() => return absent(Absence::Unrecorded, false),
            None => match self.schema.find(&predicate.name)? {
                None if predicate.optional => return absent(Absence::Empty, false),
                None => return absent(self.mapping.otherwise.unwrap_or(Absence::Unrecorded), true),
                Some(table) => {
                    let plan =
                        Binder::new(self, predicate, None, table, &Options::default()).bind()?;
                    return Ok(ResolvedSource {
                        plan: Some(plan),
                        has_source: true,
                        incomplete: self.incompleteness(predicate, &Options::default())?,
                    });
                }
            },
        };
        let incomplete = self.incompleteness(predicate, options)?;
        let plan = Binder::new(self, predicate, Some(name), table, options).bind()?;
        Ok(ResolvedSource { plan: Some(plan), incomplete, has_source: true })
    }
}

/// Warns of predicates that read the very same cells, so that a rule finds each row supporting itself.
fn same_rows(sources: &[ResolvedSource]) -> Vec<String> {
    let plans: Vec<&SourcePlan> = sources.iter().filter_map(|it| it.plan.as_deref()).collect();
    let cells = |plan: &SourcePlan| {
        let columns = plan.columns.iter().map(|it| format!("{} {:?}", it.sql, it.role));
        (plan.table.sql.clone(), plan.condition().to_owned(), columns.collect::<Vec<_>>())
    };
    let cells: Vec<_> = plans.iter().map(|plan| cells(plan)).collect();
    let warning = |(at, plan): (usize, &&SourcePlan)| {
        let first = plans[cells[..at].iter().position(|other| *other == cells[at])?];
        (plan.layout.arity > 0).then(|| format!(
            "`{}` and `{}` read the same rows and columns of {}, so wherever one is true the other \
             is too; give one of them another table, other columns or a `filter` in the mapping",
            first.name,
            plan.name,
            plan.describe(),
        ))
    };
    plans.iter().enumerate().filter_map(warning).collect()
}

pub(crate) fn fragment(sql: &Text, what: &str) -> Result<Fragment, Diagnostic> {
    Fragment::parse(sql).map_err(|why| sql.error(format!("this {what} cannot be run: {why}")))
}
