//! Known layouts of exports, which are data in `assets/layouts/`. Its README gives their format.
//!
//! A layout recognizes tables by their columns, and defines *views* of them: the rows that matter,
//! under plain column names. OpenEMR's `log` becomes `chart_access(user, patient, time)`, without
//! its logins. A view is then matched to a policy's predicates as a table is.

use include_dir::{Dir, include_dir};
use serde::Deserialize;

use super::names::{Words, split};
use super::profile::{ColumnProfile, TableProfile};
use super::recipe::Rows;
use super::sampler::Sampler;
use super::sql::{self, Condition, Expr, LookUp, Step, literal};
use crate::Result;
use crate::logic::Clock;
use crate::ron_file::{Entries, Source};

static LAYOUTS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/assets/layouts");

/// Words that may be in a table's name besides those that a layout asks for.
const HARMLESS_WORDS: &str = "list master directory all current active dim extract trail record report \
    clarity demographics jan feb mar apr may jun jul aug sep oct nov dec january february march \
    april june july august september october november december";
/// How many numbered columns of one array, such as `agent.0.who` and `agent.1.who`, are read.
const MOST_ITEMS: usize = 5;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Layout {
    title: String,
    /// Whether it describes what many systems have, so that a table's own name counts for more.
    #[serde(default)]
    general: bool,
    tables: Entries<TablePattern>,
    views: Vec<ViewPattern>,
}

#[derive(Deserialize)]
#[serde(rename = "Table", deny_unknown_fields)]
struct TablePattern {
    named: Option<String>,
    has: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename = "View", deny_unknown_fields)]
struct ViewPattern {
    names: Vec<String>,
    note: Option<String>,
    zone: Option<String>,
    parts: Vec<PartPattern>,
}

#[derive(Default, Deserialize)]
#[serde(rename = "Part", default, deny_unknown_fields)]
struct PartPattern {
    table: String,
    optional: bool,
    each: Vec<String>,
    columns: Entries<String>,
    lookups: Entries<(String, String, String)>,
    filter: Vec<Test>,
}

#[derive(Deserialize)]
enum Test {
    Is(String, Vec<String>),
    Not(String, Vec<String>),
    Filled(String),
    Sql(String),
}

pub(super) struct View {
    /// The layout's title.
    pub layout: String,
    pub is_general: bool,
    /// The names of the predicates that it may hold.
    pub names: Vec<String>,
    /// What the user must know about it.
    pub note: Option<String>,
    /// At least one. Their rows are put together, and their columns have the same names.
    pub parts: Vec<TableProfile>,
    /// The names of the tables that it reads.
    pub tables: Vec<String>,
}

pub(super) fn views(tables: &[TableProfile], sampler: &Sampler, clock: Clock) -> Result<Vec<View>> {
    let mut views = Vec::new();
    for file in LAYOUTS.files().filter(|file| file.path().extension() == Some("ron".as_ref())) {
        let text = file.contents_utf8().unwrap_or_default();
        let layout: Layout = Source::new(file.path().to_string_lossy(), text).parse()?;
        let finder = Finder { layout: &layout, tables, sampler, clock };
        views.extend(layout.views.iter().filter_map(|pattern| finder.view(pattern)));
    }
    Ok(views)
}

struct Finder<'a> {
    layout: &'a Layout,
    tables: &'a [TableProfile],
    sampler: &'a Sampler,
    clock: Clock,
}

impl<'a> Finder<'a> {
    fn tables(&self, role: &str) -> impl Iterator<Item = Columns<'a>> {
        let pattern = self.layout.tables.iter().find(|it| it.0.as_str() == role).map(|it| &it.1);
        let tables = self.tables.iter().map(|table| Columns {
            table,
            clock: self.clock,
            arrays: Vec::new(),
        });
        tables.filter(move |columns| pattern.is_some_and(|pattern| pattern.fits(columns)))
    }

    fn view(&self, pattern: &ViewPattern) -> Option<View> {
        let mut parts = Vec::new();
        let mut tables = Vec::new();
        for part in &pattern.parts {
            let before = parts.len();
            for table in self.tables(&part.table) {
                let name = table.table.name.clone();
                let found =
                    table.each_item(&part.each).into_iter().filter_map(|it| self.part(part, &it));
                let count = parts.len();
                parts.extend(found);
                tables.extend((parts.len() > count && !tables.contains(&name)).then_some(name));
            }
            if parts.len() == before && !part.optional {
                return None;
            }
        }
        for part in &mut parts {
            part.name = pattern.names.first()?.clone();
            for time in part.columns.iter_mut().filter(|it| it.cells.dates > 0) {
                time.option = pattern
                    .zone
                    .as_ref()
                    .map(|it| ("zone", format!("{it:?}")))
                    .or(time.option.take());
            }
        }
        (!parts.is_empty()).then(|| View {
            layout: self.layout.title.clone(),
            is_general: self.layout.general,
            names: pattern.names.clone(),
            note: pattern.note.clone(),
            parts,
            tables,
        })
    }

    /// `None` if the table lacks a column, or has no such rows.
    fn part(&self, pattern: &PartPattern, table: &Columns<'_>) -> Option<TableProfile> {
        let mut columns = Vec::new();
        for (name, template) in pattern.columns.iter() {
            let column = table.value(template);
            let column = if name.ends_with('?') { column } else { Some(column?) };
            columns.extend(column.map(|it| ColumnProfile { name: name.replace('?', ""), ..it }));
        }
        let filter =
            pattern.filter.iter().filter_map(|test| test.condition(table, &columns)).collect();
        for (name, (role, from, to)) in pattern.lookups.iter() {
            let look_up = self.tables(role).find_map(|link| {
                let column = |name| link.value(name)?.expr.base_column();
                Some(LookUp::new(&link.table.name, &column(from)?, &column(to)?))
            });
            if let (Some(column), Some(look_up)) =
                (columns.iter_mut().find(|it| it.name == **name), look_up)
            {
                column.expr = column.without_markers().then(Step::LookUp(look_up));
            }
        }
        let part =
            TableProfile { name: String::new(), source: table.rows(), filter, rows: 0, columns };
        self.sampler.view(part).ok().filter(|part| part.rows > 0)
    }
}

impl TablePattern {
    fn fits(&self, columns: &Columns<'_>) -> bool {
        let is_named = self.named.as_ref().is_none_or(|named| {
            let name = Words::of(&columns.table.name.replace(|c: char| c.is_ascii_digit(), " "));
            name.has_any(named) && Words::of(&format!("{named} {HARMLESS_WORDS}")).covers(&name)
        });
        is_named && self.has.iter().all(|template| columns.value(template).is_some())
    }
}

impl Test {
    /// `None` if the table lacks its column. `own` are the columns of the view.
    fn condition(&self, table: &Columns<'_>, own: &[ColumnProfile]) -> Option<Condition> {
        let (Self::Is(subject, _)
        | Self::Not(subject, _)
        | Self::Filled(subject)
        | Self::Sql(subject)) = self;
        let column =
            own.iter().find(|it| it.name == *subject).cloned().or_else(|| table.value(subject))?;
        let is_text = column.cells.filled > 0 && column.cells.non_text == 0;
        let (values, is_wanted, is_text) = match self {
            Self::Sql(_) => return Some(Condition::Sql(column.expr.sql())),
            Self::Filled(_) => return Some(column.is_filled()),
            Self::Is(_, values) | Self::Not(_, values) => {
                let spelled =
                    |it: &String| if it.is_empty() { column.blanks() } else { vec![it.clone()] };
                (values.iter().flat_map(spelled).collect(), matches!(self, Self::Is(..)), is_text)
            }
        };
        Some(Condition::Among { value: column.expr, values, is_wanted, is_text })
    }
}

/// Finds the columns that a layout's templates name in one table.
#[derive(Clone)]
struct Columns<'a> {
    table: &'a TableProfile,
    clock: Clock,
    /// The arrays of which each item makes a row.
    arrays: Vec<(&'a str, Array<'a>)>,
}

#[derive(Clone)]
enum Array<'a> {
    Json(&'a ColumnProfile),
    /// A table has flattened it into numbered columns. Only those with this number are read.
    Flat(Option<&'a str>),
}

/// What `agent[0].who.reference` and `Agent_1_Who_Reference` have in common.
fn key(name: &str) -> String {
    split(name).concat().replace(|c: char| c.is_ascii_digit(), "")
}

/// The number that follows the array's name in that of a flattened column.
fn item_number<'a>(column: &'a str, array: &str) -> Option<&'a str> {
    let rest = column.get(array.len()..)?.trim_start_matches(|c: char| !c.is_alphanumeric());
    rest.split(|c: char| !c.is_ascii_digit()).next().filter(|digits| !digits.is_empty())
}

impl<'a> Columns<'a> {
    /// One for each combination of the arrays' flattened items.
    fn each_item(self, arrays: &'a [String]) -> Vec<Self> {
        let table = self.table;
        arrays.iter().fold(vec![self], |so_far, name| {
            let items = match table.column(name).filter(|column| column.cells.json > 0) {
                Some(column) => vec![Array::Json(column)],
                None => {
                    let flat =
                        table.columns.iter().filter(|it| key(&it.name).starts_with(&key(name)));
                    let mut numbers: Vec<_> = flat.map(|it| item_number(&it.name, name)).collect();
                    numbers.sort_unstable();
                    numbers.dedup();
                    numbers.resize(numbers.len().clamp(1, MOST_ITEMS), None);
                    numbers.into_iter().map(Array::Flat).collect()
                }
            };
            let with = |columns: &Self, item: &Array<'a>| {
                let mut columns = columns.clone();
                columns.arrays.push((name, item.clone()));
                columns
            };
            so_far.iter().flat_map(|it| items.iter().map(move |item| with(it, item))).collect()
        })
    }

    fn rows(&self) -> Rows {
        let mut items = String::new();
        let mut joins = String::new();
        for (name, array) in &self.arrays {
            if let Array::Json(column) = array {
                items += &format!(", each_{name}.value AS {name}_item");
                joins += &format!(" LEFT JOIN json_each({}) AS each_{name}", column.json_sql());
            }
        }
        if items.is_empty() {
            return self.table.source.clone();
        }
        Rows::Query(format!("SELECT t.*{items} FROM {} AS t{joins}", sql::name(&self.table.name)))
    }

    /// The value of a template such as `lower({user}) ?? {login|name}`.
    fn value(&self, template: &str) -> Option<ColumnProfile> {
        first_filled(template.split(" ?? ").filter_map(|choice| self.fill(choice)).collect())
    }

    fn fill(&self, template: &str) -> Option<ColumnProfile> {
        let mut sql = String::new();
        let mut rest = template;
        while let Some((before, after)) = rest.split_once('{') {
            let (inside, after) = after.split_once('}')?;
            rest = after;
            sql.push_str(before);
            // `{6}` belongs to a regular expression.
            if inside.starts_with(|c: char| c.is_ascii_digit()) {
                sql.extend(["{", inside, "}"]);
                continue;
            }
            let column =
                first_filled(inside.split('|').filter_map(|name| self.find(name)).collect())?;
            if sql.is_empty() && rest.is_empty() {
                return Some(column);
            }
            sql.push_str(&column.expr.operand());
        }
        Some(ColumnProfile::new("", Expr::raw(sql + rest)))
    }

    fn find(&self, name: &str) -> Option<ColumnProfile> {
        let Self { table, clock, .. } = *self;
        let with_key =
            |test: &dyn Fn(&str) -> bool| table.columns.iter().find(|it| test(&key(&it.name)));
        let found = match name.split_at_checked(1)? {
            ("~", "time") => table.times(clock).first().copied(),
            ("~", "start") => table.start(clock),
            ("~", "end") => table.end(clock),
            ("~", like) => {
                table.columns_like(like).into_iter().map(|it| it.0).find(|it| !it.is_time(clock))
            }
            ("*", ending) => with_key(&|it| it.ends_with(&key(ending))),
            _ => return self.find_path(name),
        };
        found.cloned()
    }

    /// A column, or a value inside JSON, whether or not the table has flattened it.
    fn find_path(&self, name: &str) -> Option<ColumnProfile> {
        let (root, path) = name.split_at(name.find(['.', '[']).unwrap_or(name.len()));
        let array = self.arrays.iter().find(|it| it.0 == root).map(|it| &it.1);
        let json = self.table.column(root).filter(|it| it.cells.json > 0 && !path.is_empty());
        let expr = match (array, json) {
            (Some(Array::Json(_)), _) => {
                Expr::raw(format!("{root}_item ->> {}", literal(&format!("${path}"))))
            }
            (_, Some(column)) => column.json_value(path),
            _ if root.contains(|c: char| c.is_ascii_digit()) => {
                return self.table.column(name).cloned();
            }
            _ => {
                let is_item = |column: &str| match array {
                    Some(Array::Flat(number)) => item_number(column, root) == *number,
                    _ => true,
                };
                let mut columns = self.table.columns.iter();
                return columns.find(|it| key(&it.name) == key(name) && is_item(&it.name)).cloned();
            }
        };
        Some(ColumnProfile::new(name, expr))
    }
}

/// A value that is the first of `choices` that a row has.
fn first_filled(mut choices: Vec<ColumnProfile>) -> Option<ColumnProfile> {
    let mut seen = vec![Expr::null()];
    let first = choices.first()?.clone();
    choices.retain(|choice| {
        let is_new = !seen.contains(&choice.expr);
        seen.push(choice.expr.clone());
        is_new
    });
    if choices.len() < 2 {
        return Some(first);
    }
    let present = |choice: &ColumnProfile| {
        let blanks = choice.blanks().into_iter().filter(|_| choice.is_plain());
        blanks.map(Step::Except).fold(choice.expr.clone(), Expr::then).sql()
    };
    let choices: Vec<String> = choices.iter().map(present).collect();
    Some(ColumnProfile::new("", Expr::raw(format!("coalesce({})", choices.join(", ")))))
}
