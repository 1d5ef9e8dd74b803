//! Warnings about sources that would make an audit silently wrong.

use std::collections::{BTreeSet, HashMap};

use rusqlite::Connection;

use super::fragment::quoted;
use crate::formats::{difference, loosely};
use crate::log::mapping::source_plan::SourcePlan;
use crate::log::scan_stats::{Occurrences, ScanStats};
use crate::log::value;
use crate::logic::{Clock, Period, Time};
use crate::structure::{Origin, Structure};
use crate::text::{counted, near_names, visible};

/// Near values are looked for in this many of a table's first rows.
const SAMPLED_ROWS: usize = 100_000;
const SAMPLED_VALUES: usize = 5_000;
/// Mistyped years are rare, and a placeholder is always the same time.
const MOST_STRAY_TIMES: usize = 5;

pub(crate) struct SourceInspector<'a> {
    connection: &'a Connection,
    /// Distinct values, by the SQL that selects them.
    samples: HashMap<String, Vec<String>>,
}

impl<'a> SourceInspector<'a> {
    pub fn new(connection: &'a Connection) -> Self {
        Self { connection, samples: HashMap::new() }
    }

    pub fn warnings(&mut self, plan: &SourcePlan, stats: &ScanStats) -> Vec<String> {
        let mut warnings = self.about_matches(plan, stats);
        let name = &plan.name;
        let source = plan.describe();
        let pitfalls = [self.missed_spellings(plan), self.comparisons_as_text(plan)].concat();
        warnings.extend(pitfalls.iter().map(|it| format!("the filter of `{name}` {it}")));
        let mut report = |occurrences: Occurrences, noun: &str, what: &str| {
            let Some((origin, column)) = occurrences.first else { return };
            let count = counted(occurrences.count, noun);
            let place = plan.cell_place(Origin(origin), column);
            let first = if occurrences.count == 1 { "at" } else { "the first at" };
            warnings.push(format!("`{name}`: {count} {what} ({first} {place})"));
        };
        report(stats.left_out, "row", "left out for a NULL or blank value");
        report(stats.reversed, "row", "left out for ending before beginning");
        report(stats.garbled, "value", "not in UTF-8, matching only the very same bytes");
        for (column, notes) in plan.columns.iter().zip(&stats.notes) {
            let place = format!("`{name}`: {source}, column `{}`", visible(&column.name));
            warnings.extend(notes.times.warnings().iter().map(|it| format!("{place}: {it}")));
        }
        warnings
    }

    fn about_matches(&mut self, plan: &SourcePlan, stats: &ScanStats) -> Vec<String> {
        let name = &plan.name;
        let source = plan.describe();
        let is_filtered_out =
            stats.matched == 0 && plan.filter.is_some() && self.has_row(plan, "1", None);
        if stats.matched == 0 && !is_filtered_out {
            return vec![format!("`{name}` has no rows: {source} is empty")];
        }
        let near = self.near_values(plan, is_filtered_out);
        if is_filtered_out {
            let filter = visible(plan.condition());
            let hints: String = near.iter().map(|hint| format!("; {hint}")).collect();
            return vec![format!(
                "`{name}` has no rows: its filter {filter} matches nothing in {source}{hints}"
            )];
        }
        near.iter()
            .map(|hint| format!("the filter of `{name}` may be misspelt: in {source}, {hint}"))
            .collect()
    }

    /// The filter's strings that their column never holds, though it holds something like them.
    /// With `anywhere`, a string may belong to any column that the filter names.
    fn near_values(&mut self, plan: &SourcePlan, anywhere: bool) -> Vec<String> {
        let Some(filter) = &plan.filter else { return Vec::new() };
        let mut hints = Vec::new();
        for (compared, wanted) in &filter.strings {
            let names = match compared {
                Some(name) => std::slice::from_ref(name),
                None if anywhere => &filter.names,
                None => &[],
            };
            let mut columns = names.iter().filter_map(|name| plan.table.column(name));
            hints.extend(columns.find_map(|column| {
                let values = self.sample(plan, column);
                if values.contains(wanted) {
                    return None;
                }
                let is_named = |value: &&String| filter.strings.iter().any(|(_, it)| it == *value);
                let others = values.iter().filter(|value| !is_named(value)).map(String::as_str);
                let near = value::excerpt(near_names(wanted, others).first()?);
                let is_held = self.has_row(plan, &format!("{} = ?1", quoted(column)), Some(wanted));
                let column = visible(column);
                let wanted = value::excerpt(wanted);
                (!is_held).then(|| {
                    format!("column `{column}` never holds {wanted}: did you mean {near}?")
                })
            }));
        }
        hints
    }

    /// Values that differ from one that the filter finds only in letter case or padding.
    fn missed_spellings(&mut self, plan: &SourcePlan) -> Vec<String> {
        let strings = plan.filter.as_ref().map_or(&[][..], |filter| &filter.strings);
        let mut missed = Vec::new();
        for (compared, wanted) in strings {
            let Some(column) = compared.as_ref().and_then(|it| plan.table.column(it)) else {
                continue;
            };
            // The column's collation may treat the two as equal.
            let told_apart = format!(
                "SELECT 1 FROM {} WHERE value = ?1 COLLATE BINARY AND value <> ?2",
                first_rows(plan, column)
            );
            let connection = self.connection;
            let loose = loosely(wanted);
            let values = self.sample(plan, column);
            let is_missed = |value: &&String| {
                !strings.iter().any(|(_, named)| named == *value)
                    && loosely(value) == loose
                    && connection
                        .prepare(&told_apart)
                        .and_then(|mut it| it.exists([*value, wanted]))
                        == Ok(true)
            };
            let other = values.contains(wanted).then(|| values.iter().find(is_missed)).flatten();
            missed.extend(other.map(|other| {
                format!(
                    "names {} but not {} in column `{}`, which differs only in {}",
                    value::excerpt(wanted),
                    value::excerpt(other),
                    visible(column),
                    difference(wanted, other),
                )
            }));
        }
        missed
    }

    /// An imported column is text, or from JSON partly so, in which SQLite puts `20` after `100`.
    fn comparisons_as_text(&self, plan: &SourcePlan) -> Vec<String> {
        let Some(filter) = &plan.filter else { return Vec::new() };
        let named = filter.names.iter().filter(|name| is_ranked_with_number(&filter.text, name));
        let columns: BTreeSet<&str> = named.filter_map(|name| plan.table.column(name)).collect();
        let holds_text = |column: &&str| {
            let sql = format!(
                "SELECT 1 FROM {} WHERE typeof(value) = 'text' AND value GLOB '*[0-9]*'",
                first_rows(plan, column)
            );
            self.connection.query_row(&sql, [], |row| row.get(0)).unwrap_or(false)
        };
        let warning = |column: &str| {
            format!(
                "compares a number with the text in column `{}`, where `20` comes after `100`; \
                 write CAST({} AS REAL)",
                visible(column),
                visible(&quoted(column)),
            )
        };
        columns.into_iter().filter(holds_text).map(warning).collect()
    }

    /// An error counts as a match, so that a failed look-up gives no warning.
    fn has_row(&self, plan: &SourcePlan, condition: &str, parameter: Option<&str>) -> bool {
        let sql = format!("SELECT 1 FROM {} WHERE {condition}", plan.table.sql);
        let found = self.connection.prepare(&sql);
        found.and_then(|mut it| it.exists(rusqlite::params_from_iter(parameter))).unwrap_or(true)
    }

    fn sample(&mut self, plan: &SourcePlan, column: &str) -> &[String] {
        let sql = format!(
            "SELECT DISTINCT value COLLATE BINARY FROM {} WHERE length(value) < 200 LIMIT {SAMPLED_VALUES}",
            first_rows(plan, column),
        );
        let text = |row: &rusqlite::Row<'_>| {
            Ok(value::text(row.get_ref(0)?.into(), &mut String::new()).into())
        };
        let read = |sql: &String| {
            self.connection.prepare(sql)?.query_map([], text)?.collect::<rusqlite::Result<_>>()
        };
        self.samples.entry(sql).or_insert_with_key(|sql| read(sql).unwrap_or_default())
    }
}

/// A subquery that gives the start of `column` as `value`.
fn first_rows(plan: &SourcePlan, column: &str) -> String {
    format!("(SELECT {} AS value FROM {} LIMIT {SAMPLED_ROWS})", quoted(column), plan.table.sql)
}

/// Whether `sql` has the likes of `name > 5`, `5 <= name` or `name BETWEEN 5`.
fn is_ranked_with_number(sql: &str, name: &str) -> bool {
    let is_gap = |c: char| c.is_whitespace() || "`=".contains(c);
    sql.match_indices(name).any(|(at, _)| {
        let after = sql[at + name.len()..].trim_start_matches(is_gap).to_ascii_lowercase();
        let right = after.strip_prefix(['<', '>']).or(after.strip_prefix("between"));
        let right = right.map(|it| it.trim_start_matches(|c| is_gap(c) || c == '-'));
        let left = sql[..at].trim_end_matches(is_gap).strip_suffix(['<', '>']);
        let left = left.and_then(|it| it.trim_end().rsplit([' ', '(']).next());
        right.into_iter().chain(left).any(|it| it.starts_with(|c: char| c.is_ascii_digit()))
    })
}

/// Warns where a few Event rows lie so far beyond the rest that they must be mistakes.
///
/// `rows` counts the Event rows, and `place` is that of the latest.
pub(crate) fn stray_horizon(structure: &Structure, rows: u64, place: &str) -> Option<String> {
    let start = structure.start()?;
    let horizon = structure.horizon()?;
    let mut end = horizon;
    let mut found = None;
    while let Some(gap) = stray_gap(structure, Period::new(start, end), rows) {
        end = gap.0;
        found = Some(gap);
    }
    let ((before, strays), calendar) = (found?, &structure.calendar);
    Some(format!(
        "the horizon {} comes from {} far in the future (the latest is {place}), which makes \
         deadlines look passed; the rest of the log ends at {}: correct that, or pass `--as-of {}`",
        calendar.show(horizon),
        counted(strays, "stray row"),
        calendar.show(before),
        calendar.clock().print(before),
    ))
}

/// The last time before a gap that dwarfs all of `extent` before it, and the rows after the gap.
fn stray_gap(structure: &Structure, extent: Period, rows: u64) -> Option<(Time, u64)> {
    // A gap longer than all that precedes it must contain the midpoint.
    let middle = Time(extent.first.0.midpoint(extent.last.0));
    let mut before = None;
    let mut after = extent.last;
    let mut strays = 0;
    let mut times = BTreeSet::new();
    for relation in structure.events().iter().map(|&event| structure.relation(event)) {
        let stride = relation.layout().stride();
        let at = relation.layout().arity;
        let earlier = relation.blocks_within(Period::new(Time::MIN, middle)).last();
        before = before.max(earlier.map(|cells| cells[cells.len() - stride + at].time()));
        for cells in relation.blocks_within(Period::new(middle.plus(1), Time::MAX)) {
            after = after.min(cells[at].time());
            for row in cells.chunks_exact(stride) {
                if times.len() > MOST_STRAY_TIMES {
                    break;
                }
                times.insert(row[at].time());
            }
            strays += (cells.len() / stride) as u64;
        }
    }
    let before = before?;
    let gap = after.0.abs_diff(before.0);
    let span = before.0.abs_diff(extent.first.0);
    let others = rows.saturating_sub(strays);
    let day = Time::DAY as u64;
    // The fewer the rows, the likelier it is that a long silence is real.
    let least_gap = match structure.calendar.clock() {
        Clock::Calendar if others >= 20 => span.max(180 * day),
        Clock::Calendar => span.saturating_mul(10).max(3650 * day),
        Clock::Ticks => span.max(10).saturating_mul(1000),
    };
    let is_few = (1..=(others / 20).max(2).min(others)).contains(&strays);
    // Rows at many different times are a later season of real activity, unless it is years away.
    let is_season = times.len() > MOST_STRAY_TIMES && gap < span.saturating_mul(10).max(3650 * day);
    (gap > least_gap && is_few && !is_season).then_some((before, strays))
}
