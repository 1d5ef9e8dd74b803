//! How one source reads its rows, as a value that can be changed, written as RON and parsed back.

use super::document::{self, CHECK, Member, members, string_of};
use super::sql::{self, Condition, Expr, filter_sql, parse_filter};
use crate::logic::{Kind, Predicate, Type};

/// One part is written as a `Table`. Several, such as a staff list and a patient list, are written as
/// a `Query` that puts their rows together.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub parts: Vec<Part>,
    /// Such as `nulls`, `format` and `complete`, which apply to all parts.
    pub options: Vec<SourceOption>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Part {
    pub rows: Rows,
    /// One for each of the predicate's [`slots`]. `None` is still to be chosen.
    pub values: Vec<Option<Expr>>,
    pub filter: Vec<Condition>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Rows {
    Table(String),
    Query(String),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct SourceOption {
    pub key: String,
    /// In RON.
    pub value: String,
    pub comments: Vec<String>,
}

/// Something that a source must give for each row: an argument, or a time.
pub(crate) struct Slot<'a> {
    /// The argument's name, or the option `time`, `from` or `to`.
    pub name: &'a str,
    pub is_argument: bool,
    pub is_time: bool,
    /// The column that is read if the mapping names none.
    pub default: &'a str,
}

/// What stands for a table or a column that is still to be chosen.
pub(super) const UNKNOWN: &str = "?";
const UNION: &str = "\nUNION ALL ";

pub(crate) fn slots(predicate: &Predicate) -> Vec<Slot<'_>> {
    let arguments = predicate.args.iter().map(|argument| Slot {
        name: &argument.name,
        is_argument: true,
        is_time: argument.ty == Type::Time,
        default: &argument.name,
    });
    let times: &[(&str, &str)] = match predicate.kind {
        Kind::State => &[("from", "valid_from"), ("to", "valid_to")],
        kind if kind.is_timeless() => &[],
        _ => &[("time", "time")],
    };
    let time = |&(name, default)| Slot { name, is_argument: false, is_time: true, default };
    arguments.chain(times.iter().map(time)).collect()
}

/// For each slot, the name of a column that is computed for it.
fn computed_names(slots: &[Slot<'_>]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for slot in slots {
        let is_taken = names.iter().any(|name| name.eq_ignore_ascii_case(slot.default));
        names.push(format!("{}{}", slot.default, if is_taken { "_" } else { "" }));
    }
    names
}

impl Rows {
    /// A table that is still to be chosen.
    pub fn unknown() -> Self {
        Self::Table(UNKNOWN.into())
    }

    /// What follows `FROM`.
    pub(super) fn sql(&self) -> String {
        match self {
            Self::Table(name) => sql::name(name),
            Self::Query(query) => format!("({query})"),
        }
    }
}

impl Part {
    /// Every row, with no values yet.
    pub fn all_of(rows: Rows) -> Self {
        Self { rows, values: Vec::new(), filter: Vec::new() }
    }

    pub fn is_whole(&self) -> bool {
        self.values.iter().all(Option::is_some)
    }

    fn select(&self, names: &[String]) -> String {
        let column = |(value, name): (&Option<Expr>, &String)| {
            format!(
                "{} AS {}",
                value.as_ref().map_or(sql::name(UNKNOWN), Expr::sql),
                sql::name(name)
            )
        };
        let columns: Vec<String> = self.values.iter().zip(names).map(column).collect();
        let filter = filter_sql(&self.filter).map(|sql| format!(" WHERE {sql}"));
        format!(
            "SELECT {} FROM {}{}",
            columns.join(", "),
            self.rows.sql(),
            filter.unwrap_or_default()
        )
    }

    fn parse_select(select: &str, names: &[String]) -> Option<Self> {
        let [columns, rest] = sql::split(select.strip_prefix("SELECT ")?, " FROM ")?[..] else {
            return None;
        };
        let rest = sql::split(rest, " WHERE ")?;
        let query = || Some(Rows::Query(sql::enclosed(rest[0])?.into()));
        let value = |column| Some(known(Expr::parse(sql::split(column, " AS ")?[0])));
        let part = Self {
            rows: sql::column_of(rest[0]).map(Rows::Table).or_else(query)?,
            values: sql::split(columns, ", ")?.into_iter().map(value).collect::<Option<_>>()?,
            filter: rest.get(1).map(|sql| parse_filter(sql)).unwrap_or_default(),
        };
        (part.values.len() == names.len() && part.select(names) == select).then_some(part)
    }
}

/// The lines that are written apart and indented. A line break inside quotes is data, so it stays.
fn query_lines(query: &str) -> Vec<&str> {
    sql::split(query, "\n").unwrap_or(vec![query])
}

fn known(value: Expr) -> Option<Expr> {
    (value != Expr::column(UNKNOWN)).then_some(value)
}

impl Recipe {
    pub fn of(part: Part) -> Self {
        Self { parts: vec![part], options: Vec::new() }
    }

    /// The recipe of a predicate that reads `table` by the default names of its columns.
    pub fn by_default(predicate: &Predicate, table: &str) -> Self {
        let values = slots(predicate).iter().map(|slot| Some(Expr::column(slot.default))).collect();
        Self::of(Part { rows: Rows::Table(table.into()), values, filter: Vec::new() })
    }

    pub fn option(&self, key: &str) -> Option<&str> {
        self.options.iter().find(|option| option.key == key).map(|option| &*option.value)
    }

    /// `None` removes the option.
    pub fn set_option(&mut self, key: &str, value: Option<String>) {
        self.options.retain(|option| option.key != key);
        let option = |value| SourceOption { key: key.into(), value, comments: Vec::new() };
        self.options.extend(value.map(option));
    }

    /// Sets an option, below a comment that asks the user to check it.
    pub(super) fn guess_option(&mut self, key: &str, value: String, why: &str) {
        self.set_option(key, None);
        let comments = document::comment(12, &format!("{CHECK}{why}."));
        self.options.push(SourceOption { key: key.into(), value, comments });
    }

    /// `Table(…)` or `Query(…)`, on several lines.
    pub(super) fn text(&self, predicate: &Predicate) -> String {
        let slots = slots(predicate);
        let names = computed_names(&slots);
        let union;
        let part = match &self.parts[..] {
            [only] => only,
            parts => {
                let selects: Vec<String> = parts.iter().map(|part| part.select(&names)).collect();
                let values = names.iter().map(|name| Some(Expr::column(name))).collect();
                union = Part { rows: Rows::Query(selects.join(UNION)), values, filter: Vec::new() };
                &union
            }
        };
        let plain = |value: &Expr| value.base_column().filter(|_| value.steps.is_empty());
        let has_computed = part.values.iter().flatten().any(|value| plain(value).is_none());
        let mut columns = Vec::new();
        let mut times = Vec::new();
        let mut computed = Vec::new();
        for ((slot, value), own) in slots.iter().zip(&part.values).zip(&names) {
            // A computed column hides the table's column of that name.
            let may_be_hidden = |column: &String| {
                has_computed && names.iter().any(|it| it != own && it.eq_ignore_ascii_case(column))
            };
            let column = value.as_ref().map_or(UNKNOWN.into(), |value| {
                plain(value).filter(|column| !may_be_hidden(column)).unwrap_or_else(|| {
                    computed.push(format!("    {own:?}: {:?},\n", value.sql()));
                    own.clone()
                })
            });
            match slot.is_argument {
                true => columns.push(format!("{:?}: {column:?}", slot.name)),
                false => times.push(format!("{}: {column:?},", slot.name)),
            }
        }
        let (kind, first) = match &part.rows {
            Rows::Table(name) => ("Table", format!("name: {name:?},")),
            Rows::Query(query) => {
                let lines: Vec<String> =
                    query_lines(query).iter().map(|line| format!("{line:?}")).collect();
                let lines: Vec<&str> = lines.iter().map(|line| &line[1..line.len() - 1]).collect();
                ("Query", format!("sql: \"{}\",", lines.join("\n    ")))
            }
        };
        let mut fields = vec![first];
        fields
            .extend((!columns.is_empty()).then(|| format!("columns: {{{}}},", columns.join(", "))));
        fields.extend(times);
        fields.extend(
            (!computed.is_empty()).then(|| format!("computed: {{\n{}}},", computed.concat())),
        );
        fields.extend(filter_sql(&part.filter).map(|sql| format!("filter: {sql:?},")));
        for SourceOption { key, value, comments } in &self.options {
            fields.push(document::lines(0, comments, &format!("{key}: {value},")));
        }
        format!("{kind}(\n{}\n)", document::lines(4, &[], &fields.join("\n")))
    }

    /// The reverse of [`Self::text`], which also reads a source that was written by hand. `None` if
    /// it is neither a table nor a query, or uses what a recipe cannot express.
    pub(super) fn parse(text: &str, predicate: &Predicate) -> Option<Self> {
        let mut fields = members(text);
        let mut take =
            |key: &str| Some(fields.remove(fields.iter().position(|it| it.key == key)?).value);
        let rows = match take("name") {
            Some(name) => Rows::Table(string_of(name)?),
            None => {
                let query = string_of(take("sql")?)?;
                let lines = query_lines(&query);
                Rows::Query(lines.iter().map(|it| it.trim()).collect::<Vec<_>>().join("\n"))
            }
        };
        let mut map = |key| -> Option<Vec<(String, String)>> {
            let entries = take(key).map(members).unwrap_or_default();
            entries.into_iter().map(|entry| Some((entry.key, string_of(entry.value)?))).collect()
        };
        let columns = map("columns")?;
        let computed = map("computed")?;
        let slots = slots(predicate);
        let value = |slot: &Slot<'_>| {
            let named = match slot.is_argument {
                true => columns.iter().find(|it| it.0 == slot.name).map(|it| it.1.clone()),
                false => take(slot.name).and_then(string_of),
            };
            let column = named.unwrap_or_else(|| slot.default.into());
            let sql = computed.iter().find(|it| it.0.to_lowercase() == column.to_lowercase());
            known(sql.map_or_else(|| Expr::column(&column), |it| Expr::parse(&it.1)))
        };
        let values = slots.iter().map(value).collect();
        let filter = take("filter").and_then(string_of).map(|sql| parse_filter(&sql));
        if ["terms", "time", "from", "to"].into_iter().any(|key| take(key).is_some()) {
            return None;
        }
        let option = |Member { key, value, comments, .. }: Member<'_>| SourceOption {
            key,
            value: value.lines().map(str::trim).collect::<Vec<_>>().join("\n"),
            comments: comments.into_iter().map(String::from).collect(),
        };
        let part = Part { rows, values, filter: filter.unwrap_or_default() };
        Some(Self {
            parts: parts_of_union(&part, &computed_names(&slots)).unwrap_or(vec![part]),
            options: fields.into_iter().map(option).collect(),
        })
    }
}

fn parts_of_union(whole: &Part, names: &[String]) -> Option<Vec<Part>> {
    let Rows::Query(query) = &whole.rows else { return None };
    let is_plain = whole.values.iter().zip(names).all(|(it, name)| *it == Some(Expr::column(name)));
    let selects = sql::split(query, UNION).filter(|it| it.len() > 1)?;
    let parts = selects.into_iter().map(|select| Part::parse_select(select, names));
    parts.collect::<Option<_>>().filter(|_| is_plain && whole.filter.is_empty())
}
