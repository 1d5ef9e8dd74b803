//! What a sample of a table's rows shows about each of its columns.

use std::collections::{BTreeMap, HashSet};
use std::hash::BuildHasher;

use serde_json::Value;

use super::recipe::Rows;
use super::sql::{Condition, Expr, Step, literal};
use crate::formats::{RawValue, is_date};
use crate::import::is_rounded_number;
use crate::log::value;

/// A column with more distinct values than this is not a list of categories.
const MOST_VALUES: usize = 60;
/// A longer text is prose rather than a name.
const LONGEST_NAME: usize = 100;
/// Limits on the values inside one column's JSON that become columns of their own.
const MOST_LEAVES: usize = 80;
const MOST_DEPTH: usize = 6;
const LONGEST_JSON: usize = 1 << 20;
/// What exports write for no value, in lower case.
pub(super) const NULL_MARKERS: [&str; 13] = [
    "null",
    "(null)",
    "<null>",
    "[null]",
    "\\n",
    "n/a",
    "#n/a",
    "nan",
    "none",
    "-",
    "--",
    "0000-00-00",
    "0000-00-00 00:00:00",
];

/// A table, or the rows that a [layout](super::layouts) picks from one.
#[derive(Debug, Clone)]
pub(crate) struct TableProfile {
    pub name: String,
    pub source: Rows,
    pub filter: Vec<Condition>,
    /// How many rows were looked at.
    pub rows: usize,
    pub columns: Vec<ColumnProfile>,
}

/// A column, a value inside a column's JSON, or a time that is made of several columns.
#[derive(Debug, Clone)]
pub(crate) struct ColumnProfile {
    /// Such as `user`, `agent[0].who.reference` or `Date and Time`.
    pub name: String,
    pub expr: Expr,
    /// Why a source that uses it must be checked.
    pub doubt: Option<String>,
    /// An option that a source needs to read it, such as its `format`, with the value in RON.
    pub option: Option<(&'static str, String)>,
    pub cells: CellCounts,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct CellCounts {
    /// Cells that are not NULL, blank or a null marker.
    pub filled: usize,
    pub distinct: usize,
    /// The null markers that occur, and `""` if there are blanks.
    pub markers: Vec<String>,
    /// Texts such as `2024-03-01`, which can only be times.
    pub dates: usize,
    /// The dates that have a time of day, those at midnight among them, and those with a zone.
    pub dates_with_clock: usize,
    pub midnights: usize,
    pub zoned: usize,
    /// Times of day without a date, such as `10:15`.
    pub clocks: usize,
    pub numbers: usize,
    /// The least and the greatest of the numbers.
    pub range: Option<(f64, f64)>,
    pub fractions: usize,
    /// Numbers that cannot be hours, minutes and seconds, such as 1075.
    pub non_clock_numbers: usize,
    /// Cells that are stored as numbers or bytes.
    pub non_text: usize,
    /// Texts such as `Oaks, Lee`, of several words and no digit.
    pub phrases: usize,
    /// Numbers such as `1.00235E+11`.
    pub rounded: usize,
    /// Prose, JSON and bytes that are not text.
    pub bulky: usize,
    pub json: usize,
    /// Texts without a digit.
    pub words: usize,
    pub example: String,
    /// How often each value occurs. `None` if there are many.
    pub values: Option<BTreeMap<String, usize>>,
}

/// Counts one column's cells.
pub(super) struct ColumnCounter {
    cells: CellCounts,
    hashes: HashSet<u64>,
    /// By JSON path, in the order first seen. The flag says that an array on the path has more items.
    leaves: Vec<(String, ColumnCounter, bool)>,
}

impl TableProfile {
    pub fn column(&self, name: &str) -> Option<&ColumnProfile> {
        self.columns.iter().find(|column| column.name.eq_ignore_ascii_case(name))
    }
}

impl ColumnProfile {
    /// Its value, or NULL where it has a blank or a null marker.
    pub(super) fn present(&self) -> Expr {
        self.cells.markers.iter().cloned().map(Step::Except).fold(self.expr.clone(), Expr::then)
    }

    /// Its value, or NULL where it has a null marker. A blank stays.
    pub(super) fn without_markers(&self) -> Expr {
        let mut value = self.present();
        value.steps.retain(|step| *step != Step::Except(String::new()));
        value
    }

    /// The filter for the rows in which it has a value.
    pub(crate) fn is_filled(&self) -> Condition {
        Condition::Among {
            value: self.expr.clone(),
            values: self.blanks(),
            is_wanted: false,
            is_text: true,
        }
    }

    /// The texts that mean no value in it: those in the sample, and the two that later rows most
    /// often have.
    pub(super) fn blanks(&self) -> Vec<String> {
        let mut blanks = vec![String::new(), "NULL".into()];
        let others = self.cells.markers.iter().filter(|it| !blanks.contains(it)).cloned();
        blanks.extend(others.collect::<Vec<_>>());
        blanks
    }

    pub(super) fn new(name: &str, expr: Expr) -> Self {
        Self { name: name.into(), expr, doubt: None, option: None, cells: CellCounts::default() }
    }

    /// Whether it is a column of the table, with no SQL around it.
    pub fn is_plain(&self) -> bool {
        self.expr == Expr::column(&self.name)
    }

    /// The SQL of the value at `path`, such as `.who.reference`, in this column's JSON.
    pub(super) fn json_value(&self, path: &str) -> Expr {
        Expr::raw(format!("{} ->> {}", self.json_sql(), literal(&format!("${path}"))))
    }

    /// The column, or NULL where it is not JSON, since one such cell would stop the audit.
    pub(super) fn json_sql(&self) -> String {
        let sql = self.expr.operand();
        let is_all_json = self.cells.json == self.cells.filled && self.cells.markers.is_empty();
        if is_all_json { sql } else { format!("iif(json_valid({sql}), {sql}, NULL)") }
    }
}

impl ColumnCounter {
    pub fn new() -> Self {
        let cells = CellCounts { values: Some(BTreeMap::new()), ..CellCounts::default() };
        Self { cells, hashes: HashSet::new(), leaves: Vec::new() }
    }

    /// The column with its counts, followed by a column for each value inside its JSON.
    pub fn finish(self, column: ColumnProfile) -> Vec<ColumnProfile> {
        let cells = CellCounts { distinct: self.hashes.len(), ..self.cells };
        let mut columns = vec![ColumnProfile { cells, ..column }];
        for (path, counter, has_more) in self.leaves {
            let outer = &columns[0];
            let mut leaf =
                ColumnProfile::new(&format!("{}{path}", outer.name), outer.json_value(&path));
            leaf.doubt = has_more.then(|| format!("`{}` is only the first of several", leaf.name));
            columns.extend(counter.finish(leaf).into_iter().take(1));
        }
        columns
    }

    pub fn count(&mut self, value: RawValue<'_>) {
        if value == RawValue::Null {
            return;
        }
        let mut buffer = String::new();
        let written = value::text(value, &mut buffer);
        let text = written.trim();
        let cells = &mut self.cells;
        cells.non_text += usize::from(!matches!(value, RawValue::Text(_)));
        if text.is_empty() || NULL_MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(text)) {
            if !cells.markers.iter().any(|marker| marker == text) {
                cells.markers.push(text.into());
            }
            return;
        }
        cells.filled += 1;
        self.hashes.insert(foldhash::fast::FixedState::default().hash_one(written));
        let may_be_json = text.starts_with(['{', '[']) && text.len() <= LONGEST_JSON;
        let json: Option<Value> = may_be_json.then(|| serde_json::from_str(text).ok()).flatten();
        if text.len() > LONGEST_NAME || json.is_some() {
            cells.bulky += 1;
            cells.json += usize::from(json.is_some());
            cells.values = None;
            json.inspect(|json| self.count_leaves(json, &mut String::new(), 0, false));
            return;
        }
        cells.count_text(text);
        if let Some(values) = &mut cells.values {
            *values.entry(written.into()).or_default() += 1;
        }
        cells.values.take_if(|values| values.len() > MOST_VALUES);
    }

    fn count_leaves(&mut self, json: &Value, path: &mut String, depth: usize, has_more: bool) {
        let length = path.len();
        let value = match json {
            _ if depth > MOST_DEPTH => return,
            Value::Null => return,
            Value::Array(items) => {
                path.push_str("[0]");
                let has_more = has_more || items.len() > 1;
                items.first().inspect(|first| self.count_leaves(first, path, depth + 1, has_more));
                return path.truncate(length);
            }
            Value::Object(members) => {
                for (key, inner) in members.iter().filter(|it| !it.0.contains(['"', '\\'])) {
                    let is_bare =
                        !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || c == '_');
                    path.extend(if is_bare { [".", key, ""] } else { [".\"", key, "\""] });
                    self.count_leaves(inner, path, depth + 1, has_more);
                    path.truncate(length);
                }
                return;
            }
            Value::String(text) => RawValue::Text(text.as_bytes()),
            Value::Bool(truth) => RawValue::Integer(i64::from(*truth)),
            Value::Number(number) => number
                .as_i64()
                .map_or(RawValue::Real(number.as_f64().unwrap_or_default()), RawValue::Integer),
        };
        let place =
            self.leaves.iter().position(|leaf| leaf.0 == *path).unwrap_or(self.leaves.len());
        if place == self.leaves.len() && place < MOST_LEAVES {
            self.leaves.push((path.clone(), Self::new(), false));
        }
        if let Some((_, counter, leaf_has_more)) = self.leaves.get_mut(place) {
            counter.count(value);
            *leaf_has_more |= has_more;
        }
    }
}

impl CellCounts {
    fn count_text(&mut self, text: &str) {
        if self.example.is_empty() {
            self.example = text.into();
        }
        if !text.contains(|c: char| c.is_ascii_digit()) {
            self.words += 1;
            self.phrases += usize::from(text.contains([' ', ',']));
        } else if let Ok(number) = text.replacen(',', ".", 1).parse::<f64>() {
            self.numbers += 1;
            let (least, most) = self.range.unwrap_or((number, number));
            self.range = Some((least.min(number), most.max(number)));
            self.fractions += usize::from(number.fract() != 0.0);
            self.non_clock_numbers += usize::from(number % 100.0 >= 60.0 || number % 1e4 >= 6000.0);
            self.rounded += usize::from(is_rounded_number(text.as_bytes()));
        } else if is_date(text) {
            self.dates += 1;
            self.count_clock(text);
        } else {
            self.clocks +=
                usize::from(text.contains(':') && is_date(&format!("2000-01-01 {text}")));
        }
    }

    fn count_clock(&mut self, date: &str) {
        let Some((before, after)) = date.split_once(':') else { return };
        let hour = before.rsplit(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
        let suffix = after.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
        let is_on_the_hour =
            after[..after.len() - suffix.len()].chars().all(|c| "0:.,".contains(c));
        let suffix = suffix.trim().to_uppercase();
        self.dates_with_clock += 1;
        self.midnights += usize::from(
            is_on_the_hour && matches!((hour, &*suffix), ("0" | "00", "" | "Z") | ("12", "AM")),
        );
        self.zoned += usize::from(!matches!(&*suffix, "" | "AM" | "PM"));
    }
}
