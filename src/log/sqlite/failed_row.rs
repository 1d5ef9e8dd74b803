//! Finds the row on which a mapping's SQL failed, since SQLite's error does not name it.

use rusqlite::Connection;

use super::connection::message;
use super::fragment::{Fragment, quoted};
use super::scan::Rowids;
use crate::Error;
use crate::log::mapping::source_plan::SourcePlan;
use crate::structure::Origin;
use crate::text::visible;

/// Explains `error`, which came from reading `range` of the plan's table.
pub(super) fn explain(
    connection: &Connection,
    plan: &SourcePlan,
    range: &Rowids,
    error: &rusqlite::Error,
) -> Error {
    let why = message(error);
    let row = failed_row(connection, plan, range);
    let is_json = why.contains("malformed JSON");
    let column = row.filter(|_| is_json).and_then(|row| column_without_json(connection, plan, row));
    let mut place = row.map_or_else(|| plan.describe(), |row| plan.row_place(Origin(row)));
    place.extend(column.map(|column| format!(", column `{}`", visible(column))));
    let help = match (column, is_json) {
        (Some(column), _) => format!(
            "the export may have cut the cell short; to leave such rows out, begin the source's \
             `filter` with json_valid({})",
            visible(&quoted(column)),
        ),
        (None, true) => {
            "a cell may be cut short; json_valid(…) in the SQL can leave such rows out".into()
        }
        (None, false) => {
            "check the SQL of its source in the mapping against the rows of the log".into()
        }
    };
    Error::new(format!("cannot read `{}` from {place}: {why}", plan.name)).help(help)
}

/// Steps through the rows until one fails. `None` where rows have no ids.
fn failed_row(connection: &Connection, plan: &SourcePlan, range: &Rowids) -> Option<i64> {
    let rowid = plan.table.rowid?;
    let rows = format!(
        "FROM {} NOT INDEXED WHERE {rowid} BETWEEN ?1 AND ?2 ORDER BY {rowid}",
        plan.table.sql
    );
    let sql = format!(
        "SELECT {rowid}, CASE WHEN {} THEN concat({}) END {rows}",
        plan.condition(),
        plan.selection(),
    );
    let mut statement = connection.prepare(&sql).ok()?;
    let mut results = statement.query([range.start(), range.end()]).ok()?;
    let mut next = *range.start();
    while let Ok(row) = results.next() {
        next = row?.get::<_, i64>(0).ok()?.checked_add(1)?;
    }
    connection
        .query_row(&format!("SELECT {rowid} {rows}"), [next, *range.end()], |row| row.get(0))
        .ok()
}

/// Of the columns that the plan's expressions name, the one that is likeliest to be broken JSON.
fn column_without_json<'a>(
    connection: &Connection,
    plan: &'a SourcePlan,
    row: i64,
) -> Option<&'a str> {
    let rowid = plan.table.rowid?;
    let computed = plan.columns.iter().map(|it| it.sql.as_str()).filter(|sql| sql.starts_with('('));
    let fragments = computed.chain([plan.condition()]).filter_map(|sql| Fragment::parse(sql).ok());
    let named = fragments.flat_map(|it| it.names).filter_map(|name| plan.table.column(&name));
    let score = |column: &'a str| {
        let name = quoted(column);
        let sql = format!(
            "SELECT substr(ltrim({name}), 1, 1) IN ('{{', '[') FROM {} WHERE {rowid} = ?1 AND NOT json_valid({name})",
            plan.table.sql,
        );
        Some((!connection.query_row(&sql, [row], |row| row.get::<_, bool>(0)).ok()?, column))
    };
    named
        .filter_map(score)
        .min_by_key(|(is_other_text, _)| *is_other_text)
        .map(|(_, column)| column)
}
