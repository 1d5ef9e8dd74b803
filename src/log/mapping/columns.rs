//! Binds a predicate's arguments and times to the columns of its source.

use std::sync::Arc;

use super::resolve::{Resolver, fragment};
use super::source_plan::{Column, ColumnFormat, Role, SourcePlan};
use super::template::Template;
use super::{Options, zone_named};
use crate::formats::{Decimal, TimeFormat};
use crate::log::sqlite::catalog::{Table, position};
use crate::log::sqlite::fragment::{Fragment, quoted};
use crate::logic::{Argument, Clock, Kind, Predicate, Type};
use crate::ron_file::{Entries, Text};
use crate::structure::{Layout, Timing};
use crate::text::{did_you_mean, list, visible};
use crate::{Error, Result};

pub(crate) struct Binder<'a> {
    resolver: &'a Resolver<'a>,
    predicate: &'a Predicate,
    /// The source's name in the mapping, if it is there.
    declaration: Option<&'a Text>,
    table: Table,
    options: &'a Options,
}

/// A column as the mapping names it, or else by its default name with the option that changes it.
enum Named<'a> {
    Mapped(&'a Text, &'a str),
    Default(&'a str, String),
}

/// Which times the rows of `kind` have, unless a mapping says otherwise.
pub(crate) fn default_timing(kind: Kind) -> Timing {
    match kind {
        Kind::State => Timing::Lasting,
        _ if kind.is_timeless() => Timing::Timeless,
        _ => Timing::Instant,
    }
}

impl<'a> Binder<'a> {
    pub fn new(
        resolver: &'a Resolver<'a>,
        predicate: &'a Predicate,
        declaration: Option<&'a Text>,
        table: Table,
        options: &'a Options,
    ) -> Self {
        Self { resolver, predicate, declaration, table, options }
    }

    pub fn bind(self) -> Result<Arc<SourcePlan>> {
        let Self { resolver, predicate, options, .. } = self;
        self.check_argument_names()?;
        let timing = self.timing()?;
        let mut wanted = Vec::new();
        for argument in &predicate.args {
            self.want_argument(argument, &mut wanted)?;
        }
        let time = |mapped: &'a Option<Text>, option: &str, default| match mapped {
            Some(text) => Named::Mapped(text, text),
            None => Named::Default(default, format!("{option}: \"…\"")),
        };
        match timing {
            Timing::Instant => wanted.push((Some(time(&options.time, "time", "time")), Role::Time)),
            Timing::Lasting => wanted.extend([
                (Some(time(&options.from, "from", "valid_from")), Role::From),
                (Some(time(&options.to, "to", "valid_to")), Role::To),
            ]),
            Timing::Timeless => {}
        }
        let spelling = self.spelling()?;
        let computed = options.computed.iter().map(|(_, sql)| self.expression(sql, "expression"));
        let computed = computed.collect::<Result<Vec<_>>>()?;
        let column = |(named, role): (Option<Named<'_>>, Role)| {
            let (name, sql) = match named {
                Some(named) => self.find(&named, &computed)?,
                None => (String::new(), Fragment { text: "''".into(), ..Fragment::default() }),
            };
            let looks_beyond_row = sql.looks_beyond_row;
            let spelling = spelling.clone();
            Ok(Column { name, sql: sql.text, role, spelling, looks_beyond_row })
        };
        Ok(Arc::new(SourcePlan {
            name: predicate.name.clone(),
            layout: Layout {
                arity: predicate.args.len(),
                timing,
                origins: resolver.request.origins,
            },
            columns: wanted.into_iter().map(column).collect::<Result<_>>()?,
            filter: options
                .filter
                .as_ref()
                .map(|sql| self.expression(sql, "filter"))
                .transpose()?,
            nulls: options.nulls.iter().map(|null| null.to_string()).collect(),
            end_of_day: options.end_of_day,
            clock: resolver.calendar.clock(),
            zone: options.zone.as_ref().map_or(Ok(resolver.calendar.zone().clone()), zone_named)?,
            parquet: resolver.schema.databases.parquet(&self.table).cloned(),
            table: Arc::new(self.table),
        }))
    }

    fn check_argument_names(&self) -> Result<()> {
        let Predicate { name, args, .. } = self.predicate;
        let names = || args.iter().map(|argument| argument.name.as_str());
        for (key, _) in self.options.columns.iter().chain(self.options.terms.iter()) {
            if names().any(|name| name == key.as_str()) {
                continue;
            }
            let all: Vec<String> = names().map(|name| format!("`{name}`")).collect();
            let help = match key.strip_prefix("valid_").unwrap_or(key) {
                option @ ("time" | "from" | "to") => {
                    format!("write `{option}: \"…\"` beside `columns`")
                }
                _ if all.is_empty() => "it has no arguments at all".into(),
                _ => did_you_mean(key, names())
                    .unwrap_or_else(|| format!("the argument comes first: {}", list(&all, "or"))),
            };
            return Err(key.error(format!("`{name}` has no argument `{key}`")).help(help).into());
        }
        Ok(())
    }

    fn timing(&self) -> Result<Timing> {
        let (Options { time, from, to, .. }, kind) = (self.options, self.predicate.kind);
        let bound = from.as_ref().or(to.as_ref());
        let timing = match kind {
            Kind::Subjective { timeless: false } if bound.is_some() => Timing::Lasting,
            _ => default_timing(kind),
        };
        let (stray, what, help) = match timing {
            Timing::Instant => (bound, "holds at single times", "name its column with `time`"),
            Timing::Lasting => (time.as_ref(), "lasts", "name its columns with `from` and `to`"),
            Timing::Timeless => (time.as_ref().or(bound), "is timeless", "remove this option"),
        };
        let name = &self.predicate.name;
        let refuse =
            |text: &Text| text.error(format!("`{name}` {what}, so this column has no use"));
        stray.map_or(Ok(timing), |text| Err(refuse(text).help(help).into()))
    }

    /// A term without holes takes one column that has no name.
    fn want_argument(
        &self,
        argument: &'a Argument,
        wanted: &mut Vec<(Option<Named<'a>>, Role)>,
    ) -> Result<()> {
        let name = argument.name.as_str();
        let entry =
            |entries: &'a Entries<Text>| entries.iter().find(|(key, _)| key.as_str() == name);
        let column = entry(&self.options.columns);
        let Some((key, text)) = entry(&self.options.terms) else {
            let named = match column {
                Some((_, text)) => Named::Mapped(text, text),
                None => Named::Default(name, format!("columns: {{\"{name}\": \"…\"}}")),
            };
            let role = match argument.ty {
                Type::Text => Role::Text,
                Type::Term => Role::Term,
                Type::Int | Type::Duration => Role::Int,
                Type::Real => Role::Real,
                Type::Time => Role::Time,
            };
            wanted.push((Some(named), role));
            return Ok(());
        };
        if let Some((first, _)) = column {
            let error = key.error(format!("`{name}` is given in both `columns` and `terms`"));
            return Err(error.related(first.place(), "also given here").into());
        }
        if argument.ty != Type::Term {
            let help = format!("declare it as \"{name}: term\" in the policy, or use `computed`");
            return Err(key.error(format!("`{name}` is not a term")).help(help).into());
        }
        let (template, mut holes) = Template::parse(text).map_err(|why| text.error(why))?;
        let last = holes.pop().map(|hole| Named::Mapped(text, hole));
        wanted.extend(holes.into_iter().map(|hole| (Some(Named::Mapped(text, hole)), Role::Leaf)));
        wanted.push((last, Role::Built(template)));
        Ok(())
    }

    fn spelling(&self) -> Result<ColumnFormat> {
        let Options { format, decimal, .. } = self.options;
        if let (Some(format), Clock::Ticks) = (format, self.resolver.calendar.clock()) {
            let error = format.error("on the Ticks clock a time is an integer, and has no format");
            return Err(error.help("for dates, the policy needs `clock: Calendar`").into());
        }
        let format = format.as_ref().map(|it| TimeFormat::parse(it).map_err(|e| e.at(it.place())));
        let decimal = decimal.as_ref().map(|it| Decimal::parse(it).map_err(|e| e.at(it.place())));
        Ok(ColumnFormat {
            format: format.transpose()?.unwrap_or_default(),
            decimal: decimal.transpose()?,
        })
    }

    /// SQL over one row of the table, in parentheses.
    fn expression(&self, sql: &Text, what: &str) -> Result<Fragment> {
        let mut expression = fragment(sql, what)?;
        expression.text = format!("({})", expression.text);
        self.resolver.schema.check_expression(&self.table, &expression, sql, what)?;
        Ok(expression)
    }

    /// The column's own name and its SQL. `computed` has the expressions of that option.
    fn find(&self, named: &Named<'_>, computed: &[Fragment]) -> Result<(String, Fragment)> {
        let (Named::Mapped(_, name) | Named::Default(name, _)) = *named;
        if let Some(at) =
            position(name, self.options.computed.iter().map(|(name, _)| name.as_str()))
        {
            return Ok((name.into(), computed[at].clone()));
        }
        let column = self.table.column(name).ok_or_else(|| self.no_column(named, name))?;
        Ok((column.into(), Fragment { text: quoted(column), ..Fragment::default() }))
    }

    fn no_column(&self, named: &Named<'_>, name: &str) -> Error {
        let source = self.table.name.as_ref().map(|table| format!("table `{table}`"));
        let message =
            format!("{} has no column `{name}`", source.as_deref().unwrap_or("the query"));
        let near = self.table.suggest(name);
        let (option, predicate) = match named {
            Named::Mapped(text, _) if name.contains("||") || name.ends_with([')', '\'']) => {
                let help = format!("{near} An SQL expression goes in `computed`");
                return text.error(message).help(help).into();
            }
            Named::Mapped(text, _) => return text.error(message).help(near).into(),
            Named::Default(_, option) => (option, &self.predicate.name),
        };
        let mut help = format!(
            "{near} Name the column with `{option}` in the mapping's source for `{predicate}`"
        );
        if matches!(name, "valid_from" | "valid_to") {
            help += &format!(
                ", or write `computed: {{\"{name}\": \"NULL\"}}` if there is no such bound"
            );
        }
        match self.declaration {
            Some(declaration) => declaration.error(message).help(help).into(),
            None => Error::new(visible(&message)).help(help),
        }
    }
}
