//! Decides whether a source's SQL can be run on Parquet a column at a time, and prepares it so.

use std::sync::LazyLock;

use regex::Regex;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Statement};

use super::fragment::{Fragment, quoted};
use crate::formats::RawValue;
use crate::log::collector::Collector;
use crate::log::mapping::source_plan::{Role, SourcePlan};
use crate::log::parquet::scan::{ColumnPlan, Expression, Input};
use crate::log::parquet::{Affinity, ParquetTable};

/// `None` if an expression, or a part of the filter, reads several columns or other rows.
pub(super) fn prepare<'a>(
    connection: &'a Connection,
    table: &ParquetTable,
    plan: &SourcePlan,
    collector: Collector,
) -> Option<ColumnPlan<'a>> {
    if plan.looks_beyond_row() {
        return None;
    }
    let conditions = plan.filter.iter().flat_map(Fragment::conjuncts);
    let conditions = conditions.map(|sql| {
        let condition = input(connection, table, plan, &format!("CASE WHEN ({sql}) THEN 1 END"))?;
        Some(Input { is_range: is_range(sql), ..condition })
    });
    let inputs = plan.columns.iter().map(|column| {
        // Only texts are worked out once for a whole dictionary. For the rest one statement is faster.
        let input = input(connection, table, plan, &column.sql)?;
        (column.role == Role::Text || input.expression.is_none()).then_some(input)
    });
    Some(ColumnPlan {
        conditions: conditions.collect::<Option<_>>()?,
        inputs: inputs.collect::<Option<_>>()?,
        collector,
    })
}

/// Whether a condition is like `time >= '2024-03-01'` or `pages BETWEEN 2 AND 8`.
fn is_range(sql: &str) -> bool {
    static RANGE: LazyLock<Option<Regex>> = LazyLock::new(|| {
        let literal = "('[^']*'|-?[0-9]+)";
        Regex::new(&format!("(?i)^ *(`[^`]*`|[a-z0-9_]+) *([<>]=? *{literal}| between +{literal} +and +{literal}) *$")).ok()
    });
    RANGE.as_ref().is_some_and(|range| range.is_match(sql))
}

fn input<'a>(
    connection: &'a Connection,
    table: &ParquetTable,
    plan: &SourcePlan,
    sql: &str,
) -> Option<Input<'a>> {
    let names = Fragment::parse(sql).ok()?.names;
    let mut named = names.iter().filter_map(|name| plan.table.column(name));
    let name = named.next().or(plan.table.columns.first().map(String::as_str))?;
    let column =
        table.columns.iter().position(|it| it.0 == name).filter(|_| named.all(|it| it == name))?;
    if sql == quoted(name) {
        return Some(Input::new(column, None));
    }
    // The cast changes no value. It gives the parameter the column's way of comparing.
    let parameter = match table.columns[column].1 {
        Affinity::None => "?1".to_owned(),
        affinity => format!("CAST(?1 AS {})", affinity.sql()),
    };
    let statement = connection
        .prepare(&format!("SELECT {sql} FROM (SELECT {parameter} AS {})", quoted(name)))
        .ok()?;
    Some(Input::new(column, Some(Box::new(Prepared { statement, bytes: Vec::new() }))))
}

struct Prepared<'a> {
    statement: Statement<'a>,
    /// Of the last result.
    bytes: Vec<u8>,
}

impl Expression for Prepared<'_> {
    fn evaluate(&mut self, value: RawValue<'_>) -> Option<RawValue<'_>> {
        let mut rows = self.statement.query([ValueRef::from(value)]).ok()?;
        let result = rows.next().ok()??.get_ref(0).ok()?;
        result.as_bytes().unwrap_or_default().clone_into(&mut self.bytes);
        Some(match result {
            ValueRef::Null => RawValue::Null,
            ValueRef::Integer(whole) => RawValue::Integer(whole),
            ValueRef::Real(real) => RawValue::Real(real),
            ValueRef::Text(_) => RawValue::Text(&self.bytes),
            ValueRef::Blob(_) => RawValue::Blob(&self.bytes),
        })
    }
}
