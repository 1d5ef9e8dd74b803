//! Queries on the first rows of a table, from which `init` and the mapping screen judge it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::profile::{ColumnCounter, ColumnProfile, NULL_MARKERS, TableProfile};
use super::recipe::{Part, Rows, Slot};
use super::sql::{Condition, Expr, filter_sql, literal};
use super::time_columns;
use crate::Result;
use crate::formats::RawValue;
use crate::log::sqlite::probe::Probe;
use crate::log::value;

/// How many rows a profile rests on, and how many a comparison of values.
pub(super) const PROFILE_ROWS: usize = 20_000;
pub(super) const VALUE_ROWS: usize = 100_000;
/// A longer text is no id.
const LONGEST_VALUE: usize = 200;
/// A column of times with more words than this in it holds something else.
const MOST_MARKERS: usize = 8;

/// Distinct values, each with the number of rows that have it, the commonest first.
pub(crate) type Values = Rc<Vec<(String, usize)>>;

pub(super) struct Sampler {
    pub probe: Probe,
    /// By the query that gave them.
    values: RefCell<HashMap<String, Values>>,
}

impl Sampler {
    pub fn new(probe: Probe) -> Self {
        Self { probe, values: RefCell::default() }
    }

    /// What follows `FROM`, and the names of the columns.
    pub fn resolve(&self, rows: &Rows) -> Result<(String, Vec<String>)> {
        match rows {
            Rows::Table(name) => self.probe.table(name),
            Rows::Query(sql) => self.probe.query(sql),
        }
    }

    /// `SELECT columns FROM rows WHERE filter`.
    pub fn select(&self, columns: &str, rows: &Rows, filter: &[Condition]) -> Result<String> {
        let filter = filter_sql(filter).map(|sql| format!(" WHERE ({sql}\n)")).unwrap_or_default();
        Ok(format!("SELECT {columns} FROM {}{filter}", self.resolve(rows)?.0))
    }

    /// All the columns of a table, with dates, times of day and zones put together.
    pub fn table(&self, name: &str, rows: Rows) -> Result<TableProfile> {
        let names = self.resolve(&rows)?.1;
        let columns = names.iter().map(|name| ColumnProfile::new(name, Expr::column(name)));
        let table = TableProfile {
            name: name.into(),
            source: rows,
            filter: Vec::new(),
            rows: 0,
            columns: columns.collect(),
        };
        let mut table = self.count("*", table)?;
        time_columns::combine(&mut table);
        Ok(table)
    }

    /// Fills in the counts of a profile that so far only says where its values come from.
    pub fn view(&self, view: TableProfile) -> Result<TableProfile> {
        let columns: Vec<String> = view.columns.iter().map(|column| column.expr.sql()).collect();
        self.count(&columns.join(", "), view)
    }

    fn count(&self, columns: &str, mut table: TableProfile) -> Result<TableProfile> {
        let mut counters: Vec<_> = table.columns.iter().map(|_| ColumnCounter::new()).collect();
        let sql = self.select(columns, &table.source, &table.filter)?;
        self.probe.select(&format!("{sql} LIMIT {PROFILE_ROWS}"), |cells| {
            table.rows += 1;
            counters.iter_mut().zip(cells).for_each(|(counter, &cell)| counter.count(cell));
        })?;
        let counted = counters.into_iter().zip(table.columns);
        table.columns = counted.flat_map(|(counter, column)| counter.finish(column)).collect();
        Ok(table)
    }

    /// The values of `value` in the first rows. NULL is the empty text. None if the SQL fails.
    pub fn values(&self, rows: &Rows, filter: &[Condition], value: &Expr) -> Values {
        let Ok(sql) = self.select(&value.sql(), rows, filter) else { return Values::default() };
        let sql = format!("{sql} LIMIT {VALUE_ROWS}");
        let mut cache = self.values.borrow_mut();
        let values = cache.entry(sql).or_insert_with_key(|sql| {
            let mut counts: HashMap<String, usize> = HashMap::new();
            let read = self.probe.select(sql, |cells| {
                let text = text(cells[0]);
                if text.len() <= LONGEST_VALUE {
                    *counts.entry(text).or_default() += 1;
                }
            });
            let mut counts: Vec<_> = counts.into_iter().filter(|_| read.is_ok()).collect();
            counts.sort_unstable_by(|a, b| (b.1, &a.0).cmp(&(a.1, &b.0)));
            Rc::new(counts)
        });
        Rc::clone(values)
    }

    /// Whether no value of the column `from` has two different values of `to`.
    pub fn is_function(&self, table: &str, from: &Expr, to: &Expr) -> bool {
        let present = |value: &Expr| Condition::Among {
            value: value.clone(),
            values: vec![String::new(), "NULL".into()],
            is_wanted: false,
            is_text: true,
        };
        let select = self.select("1", &Rows::Table(table.into()), &[present(from), present(to)]);
        let mut is_function = true;
        let sql = |select| {
            format!(
                "{select} GROUP BY {} HAVING count(DISTINCT {}) > 1 LIMIT 1",
                from.sql(),
                to.sql()
            )
        };
        select.and_then(|it| self.probe.select(&sql(it), |_| is_function = false)).is_ok()
            && is_function
    }

    /// The texts that stand for no value in any row of `part`: in a time, any text without a digit.
    pub fn null_markers(&self, part: &Part, slots: &[Slot<'_>]) -> Result<Vec<String>> {
        let markers: Vec<String> = NULL_MARKERS.iter().map(|marker| literal(marker)).collect();
        let markers = markers.join(", ");
        let values =
            part.values.iter().zip(slots).filter_map(|(it, slot)| Some((it.as_ref()?, slot)));
        let tests = values.filter(|it| !it.0.is_constant()).map(|(value, slot)| {
            let value = value.operand();
            let test = if slot.is_time {
                format!("{value} GLOB '0000-00-00*' OR {value} NOT GLOB '*[0-9]*' AND trim({value}) <> ''")
            } else {
                format!("trim({value}) COLLATE NOCASE IN ('', {markers})")
            };
            format!("iif({test}, {value}, NULL)")
        });
        let tests: Vec<String> = tests.collect();
        let mut found = Vec::new();
        if !tests.is_empty() {
            let sql =
                self.select(&format!("DISTINCT {}", tests.join(", ")), &part.rows, &part.filter)?;
            self.probe.select(&format!("{sql} LIMIT 1000"), |cells| {
                let markers = cells.iter().filter(|&&cell| cell != RawValue::Null);
                found.extend(markers.map(|&cell| text(cell).trim().to_owned()));
            })?;
        }
        found.sort_unstable();
        found.dedup();
        if found.len() > MOST_MARKERS {
            found.retain(|text| is_null_marker(text));
        }
        Ok(found)
    }
}

pub(super) fn is_null_marker(text: &str) -> bool {
    let text = text.trim();
    text.is_empty() || NULL_MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(text))
}

fn text(cell: RawValue<'_>) -> String {
    value::text(cell, &mut String::new()).to_owned()
}
