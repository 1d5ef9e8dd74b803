//! The SQL that `init` and the mapping screen write, as values that can be shown in plain words.
//!
//! Each value prints as SQL and can be parsed back from what it printed, which is how a mapping is
//! reopened. Any other SQL is kept as it is, and shown as written.

pub(crate) use super::cleanup::Cleanup;
use crate::text::list;

/// A value that is worked out from a row: a column or other SQL, and then some steps.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Expr {
    pub base: String,
    pub steps: Vec<Step>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Clean(Cleanup),
    /// Turns this null marker into NULL.
    Except(String),
    LookUp(LookUp),
}

/// Replaces a value by that of the column `to`, in the row of `table` that has it in `from`. A value
/// that is not there is kept with `from:` before it, so that its row stays and matches no other id.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct LookUp {
    pub table: String,
    pub from: String,
    pub to: String,
    /// Applied to the column `from` before it is searched.
    pub cleanups: Vec<Cleanup>,
}

/// One test that a row must pass.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    /// Whether the value, as text, is among `values` or is not. NULL counts as the empty text.
    Among {
        value: Expr,
        values: Vec<String>,
        is_wanted: bool,
        is_text: bool,
    },
    Sql(String),
}

impl LookUp {
    pub fn new(table: &str, from: &str, to: &str) -> Self {
        Self { table: table.into(), from: from.into(), to: to.into(), cleanups: Vec::new() }
    }
}

impl Step {
    pub fn describe(&self) -> String {
        match self {
            Self::Clean(cleanup) => cleanup.describe().0.into(),
            Self::Except(marker) => format!("take {} as no value", literal(marker)),
            Self::LookUp(LookUp { table, from, to, .. }) => {
                format!("look up {from} → {to} in {table}")
            }
        }
    }

    fn around(&self, inner: &str) -> String {
        match self {
            Self::Clean(cleanup) => {
                let (before, after) = cleanup.affixes();
                format!("{before}{inner}{after}")
            }
            Self::Except(marker) => format!("nullif({inner}, {})", literal(marker)),
            // SQLite indexes a materialized table by itself. A plain subquery would scan the table
            // for each row.
            Self::LookUp(LookUp { table, from, to, cleanups }) => format!(
                "coalesce((WITH link(link_from, link_to) AS MATERIALIZED (SELECT CAST({} AS TEXT), \
                 {to} FROM {} WHERE {to} NOT IN ('', 'NULL')) SELECT link_to FROM link \
                 WHERE link_from = CAST(nullif({inner}, '') AS TEXT)), {} || nullif({inner}, ''))",
                Expr::column(from).cleaned(cleanups).sql(),
                name(table),
                literal(&format!("{from}:")),
                to = name(to),
            ),
        }
    }

    /// The outermost step of `sql`, and the SQL inside it.
    fn of(sql: &str) -> Option<(Self, &str)> {
        let cleanup = Cleanup::ALL.into_iter().find_map(|cleanup| {
            let (before, after) = cleanup.affixes();
            Some((Self::Clean(cleanup), sql.strip_prefix(&before)?.strip_suffix(&after)?))
        });
        let except = || match arguments(sql, "nullif")?[..] {
            [inner, marker] => Some((Self::Except(text_of(marker)?), inner)),
            _ => None,
        };
        let look_up = || {
            let [query, missing] = arguments(sql, "coalesce")?[..] else { return None };
            let (from, rest) = query.split_once("(SELECT CAST(")?.1.split_once(" AS TEXT), ")?;
            let (to, rest) = rest.split_once(" FROM ")?;
            let table = column_of(rest.split_once(" WHERE ")?.0)?;
            let inner = *arguments(split(missing, " || ")?.last()?, "nullif")?.first()?;
            let key = Expr::parse(from);
            let cleanups =
                Cleanup::ALL.into_iter().filter(|&it| key.steps.contains(&Step::Clean(it)));
            let cleanups = cleanups.collect();
            Some((
                Self::LookUp(LookUp {
                    table,
                    from: key.base_column()?,
                    to: column_of(to)?,
                    cleanups,
                }),
                inner,
            ))
        };
        let found = cleanup.or_else(except).or_else(look_up);
        found.filter(|(step, inner)| {
            split(inner, ", ").is_some_and(|parts| parts.len() == 1) && step.around(inner) == sql
        })
    }
}

impl Expr {
    pub fn raw(sql: impl Into<String>) -> Self {
        Self { base: sql.into(), steps: Vec::new() }
    }

    pub fn column(column: &str) -> Self {
        Self::raw(name(column))
    }

    pub fn constant(text: &str) -> Self {
        Self::raw(literal(text))
    }

    pub fn null() -> Self {
        Self::raw("NULL")
    }

    pub fn parse(mut sql: &str) -> Self {
        let mut steps = Vec::new();
        while let Some((step, inner)) = Step::of(sql) {
            steps.insert(0, step);
            sql = inner;
        }
        Self { base: column_of(sql).map_or_else(|| sql.into(), |column| name(&column)), steps }
    }

    pub fn sql(&self) -> String {
        self.steps.iter().fold(self.base.clone(), |inner, step| step.around(&inner))
    }

    /// Its SQL, fit to stand beside an operator.
    pub fn operand(&self) -> String {
        let sql = self.sql();
        if split(&sql, " ").is_some_and(|parts| parts.len() == 1) {
            sql
        } else {
            format!("({sql})")
        }
    }

    /// The name of the column that it starts from.
    pub fn base_column(&self) -> Option<String> {
        column_of(&self.base)
    }

    /// Whether it starts from the same value in every row.
    pub fn is_constant(&self) -> bool {
        self.base == "NULL" || text_of(&self.base).is_some()
    }

    pub fn cleaned(mut self, cleanups: &[Cleanup]) -> Self {
        self.steps.extend(cleanups.iter().copied().map(Step::Clean));
        self
    }

    pub fn then(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }
}

impl Condition {
    fn sql(&self) -> String {
        let (value, values, is_wanted, is_text) = match self {
            Self::Sql(sql) => return sql.clone(),
            Self::Among { value, values, is_wanted, is_text } => {
                (value, values, is_wanted, is_text)
            }
        };
        // A number from JSON never equals the text of its digits.
        let text =
            if *is_text { value.operand() } else { format!("CAST({} AS TEXT)", value.sql()) };
        let meets_null = !is_wanted || values.iter().any(String::is_empty);
        let text = if meets_null { format!("coalesce({text}, '')") } else { text };
        let literals: Vec<String> = values.iter().map(|value| literal(value)).collect();
        match (&literals[..], is_wanted) {
            ([only], true) => format!("{text} = {only}"),
            (_, true) => format!("{text} IN ({})", literals.join(", ")),
            (_, false) => format!("{text} NOT IN ({})", literals.join(", ")),
        }
    }

    fn parse(sql: &str) -> Option<Self> {
        let (text, values, is_wanted) = [(" NOT IN ", false), (" IN ", true), (" = ", true)]
            .into_iter()
            .find_map(|(word, is)| {
                let [text, values] = split(sql, word)?[..] else { return None };
                Some((text, values, is))
            })?;
        let values = arguments(values, "").unwrap_or(vec![values]);
        let values = values.into_iter().map(text_of).collect::<Option<_>>()?;
        let text = match arguments(text, "coalesce").as_deref() {
            Some(&[inner, "''"]) => inner,
            _ => text,
        };
        let cast = text.strip_prefix("CAST(").and_then(|rest| rest.strip_suffix(" AS TEXT)"));
        let inner = cast.or_else(|| enclosed(text)).unwrap_or(text);
        let condition =
            Self::Among { value: Expr::parse(inner), values, is_wanted, is_text: cast.is_none() };
        (condition.sql() == sql || column_of(text).is_some() && is_wanted && !sql.contains("''"))
            .then_some(condition)
    }

    /// In words. `label` names a value.
    pub fn describe(&self, label: impl Fn(&Expr) -> String) -> String {
        match self {
            Self::Sql(sql) => sql.clone(),
            Self::Among { value, values, is_wanted, .. } => {
                let word =
                    |text: &String| if text.is_empty() { "blank".into() } else { literal(text) };
                let values = list(&values.iter().map(word).collect::<Vec<_>>(), "or");
                format!("{} {} {values}", label(value), if *is_wanted { "is" } else { "is not" })
            }
        }
    }
}

/// The SQL of a filter that wants all of the conditions.
pub(super) fn filter_sql(conditions: &[Condition]) -> Option<String> {
    let part = |condition: &Condition| match condition {
        Condition::Sql(sql) if conditions.len() > 1 => format!("({sql})"),
        _ => condition.sql(),
    };
    (!conditions.is_empty()).then(|| conditions.iter().map(part).collect::<Vec<_>>().join(" AND "))
}

pub(super) fn parse_filter(sql: &str) -> Vec<Condition> {
    let part =
        |part| Condition::parse(part).or_else(|| Some(Condition::Sql(enclosed(part)?.into())));
    let parts = split(sql, " AND ").and_then(|parts| parts.into_iter().map(part).collect());
    parts.unwrap_or_else(|| vec![Condition::Sql(sql.into())])
}

/// A table's or a column's name.
pub(super) fn name(name: &str) -> String {
    if name.contains(']') {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        format!("[{name}]")
    }
}

pub(super) fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// The reverse of [`name`]. It also takes a bare name.
pub(super) fn column_of(sql: &str) -> Option<String> {
    const VALUES: [&str; 6] =
        ["null", "true", "false", "current_time", "current_date", "current_timestamp"];
    let is_bare = sql.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && sql.chars().all(|c| c.is_alphanumeric() || c == '_')
        && !VALUES.contains(&&*sql.to_lowercase());
    let bracketed = sql.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let bracketed = bracketed.filter(|name| !name.contains(']'));
    bracketed.or(is_bare.then_some(sql)).map(String::from).or_else(|| unquoted(sql, "\""))
}

/// The reverse of [`literal`].
pub(crate) fn text_of(sql: &str) -> Option<String> {
    unquoted(sql, "'")
}

fn unquoted(sql: &str, quote: &str) -> Option<String> {
    let inner = sql.strip_prefix(quote)?.strip_suffix(quote)?;
    let doubled = quote.repeat(2);
    (!inner.replace(&doubled, "").contains(quote)).then(|| inner.replace(&doubled, quote))
}

/// What is inside the parentheses that surround all of `sql`.
pub(super) fn enclosed(sql: &str) -> Option<&str> {
    sql.strip_prefix('(')?.strip_suffix(')').filter(|inner| split(inner, " ").is_some())
}

fn arguments<'a>(sql: &'a str, function: &str) -> Option<Vec<&'a str>> {
    split(enclosed(sql.strip_prefix(function)?)?, ", ")
}

/// Splits at each `separator` outside quotes and parentheses. `None` if these are not balanced, or
/// if there is a comment.
pub(super) fn split<'a>(sql: &'a str, separator: &str) -> Option<Vec<&'a str>> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    let mut closer = None;
    for (at, mark) in sql.char_indices() {
        match (closer, mark) {
            (Some(_), _) => closer = closer.filter(|&it| it != mark),
            (None, '\'' | '"' | '`') => closer = Some(mark),
            (None, '[') => closer = Some(']'),
            (None, '(') => depth += 1,
            (None, ')') => depth = depth.checked_sub(1)?,
            _ if sql[at..].starts_with("--") || sql[at..].starts_with("/*") => return None,
            _ if depth == 0 && at >= start && sql[at..].starts_with(separator) => {
                parts.push(&sql[start..at]);
                start = at + separator.len();
            }
            _ => {}
        }
    }
    parts.push(&sql[start..]);
    (depth == 0 && closer.is_none()).then_some(parts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_written_is_parsed_back() {
        let link = LookUp {
            table: "a b".into(),
            from: "it's".into(),
            to: "x]y".into(),
            cleanups: vec![Cleanup::Zeros],
        };
        let steps = Cleanup::ALL.map(Step::Clean).into_iter();
        let steps = steps.chain([Step::Except("N/A".into()), Step::LookUp(link)]).collect();
        let value = Expr { base: "[day] || ' ' || [a, b]".into(), steps };
        assert_eq!(Expr::parse(&value.sql()), value);
        let values = vec![String::new(), "x' AND 'y".into()];
        let mut filter = vec![Condition::Sql("a OR b".into())];
        for (is_wanted, is_text) in [(true, true), (false, false)] {
            let values = values.clone();
            filter.push(Condition::Among { value: value.clone(), values, is_wanted, is_text });
        }
        assert_eq!(parse_filter(&filter_sql(&filter).unwrap()), filter);
    }

    #[test]
    fn other_sql_is_kept_whole() {
        for sql in ["lower(a) || lower(b)", "trim(a, '0')"] {
            assert_eq!(Expr::parse(sql), Expr::raw(sql));
        }
        for sql in ["a = 'x' OR b = 'y' AND c = 'z'", "n BETWEEN 1 AND 2", "NOT a = 'x'"] {
            assert_eq!(parse_filter(sql), [Condition::Sql(sql.into())]);
        }
    }
}
