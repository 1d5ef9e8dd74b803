//! The choices that each field of a source offers.

use std::collections::HashSet;

use jiff::civil::Date;

use super::actions::{Action, Place};
use super::fields::{Field, Setting};
use super::menu::{Item, Menu};
use crate::init::editor::{Editor, Entry, EntryKind};
use crate::init::profile::{ColumnProfile, TableProfile};
use crate::init::recipe::{Part, Rows, slots};
use crate::init::sql::{Cleanup, Condition, Expr, LookUp, Step};
use crate::text::counted;

/// How many of a column's commonest values are listed. Any other can be typed.
const MOST_VALUES: usize = 500;
/// For how many columns of one table the ids are compared, since each takes a query.
const MOST_COMPARED: usize = 30;

const FORMATS: [(&str, &str); 11] = [
    ("day-first", "04/03/2024 is 4 March"),
    ("month-first", "04/03/2024 is April 3"),
    ("year-first", "24/03/04 is 4 March 2024"),
    ("yyyymmdd", "20240304"),
    ("unix", "seconds since 1970"),
    ("unix-ms", "milliseconds since 1970"),
    ("excel", "a spreadsheet's days, such as 45355.5"),
    ("filetime", "Windows FILETIME"),
    ("dotnet-ticks", ".NET ticks"),
    ("mumps", "seconds since 1840"),
    ("fileman", "VistA FileMan, such as 3240304.1505"),
];

/// The menus for one entry.
pub(super) struct Menus<'a> {
    pub editor: &'a Editor,
    pub entry: usize,
}

impl Menus<'_> {
    pub fn of(&self, field: Field) -> Menu {
        match field {
            Field::Table { part } => self.tables(part),
            Field::Value { part, slot } => self.columns(Place { part, slot }),
            Field::NewCondition { part } => {
                let table = self.editor.profile(&self.part(part).rows);
                let columns =
                    table.iter().flat_map(|table| &table.columns).filter(|it| it.cells.json == 0);
                let item = |it: &ColumnProfile| {
                    Item::new(
                        &it.name,
                        examples(it),
                        Action::ChooseTest { part, value: it.expr.clone() },
                    )
                };
                Menu::new("Filter on which column?", columns.map(item).collect())
            }
            Field::Condition { part, condition } => {
                let old = Some(condition);
                let mut items = vec![Item::new(
                    "Remove this filter",
                    "",
                    Action::SetCondition { part, old, new: None },
                )];
                if let Condition::Among { value, is_wanted, .. } =
                    self.part(part).filter[condition].clone()
                {
                    let change = Action::ChooseValues { part, condition: old, value, is_wanted };
                    items.insert(0, Item::new("Change its values…", "", change));
                }
                Menu::new("Filter", items)
            }
            Field::Setting(setting) => self.setting(setting),
        }
    }

    fn entry(&self) -> &Entry {
        &self.editor.entries()[self.entry]
    }

    fn part(&self, part: usize) -> &Part {
        &self.entry().source.recipe.parts[part]
    }

    fn value(&self, place: Place) -> Option<Expr> {
        self.part(place.part).values[place.slot].clone()
    }

    fn tables(&self, part: usize) -> Menu {
        let entry = self.entry();
        let parts = entry.source.recipe.parts.len();
        let tables = self.editor.table_choices().into_iter();
        let mut items: Vec<Item> = tables
            .map(|(table, name, aside)| Item::new(name, aside, Action::SetTable(part, table)))
            .collect();
        if parts > 1 && part < parts {
            items.push(Item::new(
                "Remove this table from the source",
                "",
                Action::RemovePart(part),
            ));
        }
        let absences = [
            (
                !entry.is_for_names,
                "The log does not record this",
                "cases that need it wait or ask",
                EntryKind::Unrecorded,
            ),
            (!entry.is_for_names, "This never happens", "no row means no", EntryKind::Empty),
            (
                entry.is_for_names || entry.source.predicate.optional,
                "Leave it out",
                "it is optional",
                EntryKind::LeftOut,
            ),
        ];
        let absences = absences.into_iter().filter(|it| it.0 && part == 0);
        items.extend(
            absences
                .map(|(_, label, aside, kind)| Item::new(label, aside, Action::SetAbsent(kind))),
        );
        Menu::new(format!("Which table holds {}?", super::draw::name(entry)), items)
    }

    /// Each column with some of its values, and with how well it matches as the value of `place`.
    fn column_items(
        &self,
        place: Place,
        part: &Part,
        columns: Vec<&ColumnProfile>,
        action: impl Fn(&ColumnProfile) -> Action,
    ) -> Vec<Item> {
        let is_argument = place.slot < self.entry().source.predicate.args.len();
        let rate = |(at, column): (usize, &ColumnProfile)| {
            let is_compared = is_argument && at < MOST_COMPARED && column.cells.dates == 0;
            is_compared
                .then(|| self.editor.match_rate(self.entry, place.slot, part, &column.expr))
                .flatten()
        };
        let rates = columns.iter().copied().enumerate().map(rate);
        ranked(
            columns.iter().zip(rates).map(|(column, rate)| (*column, rate, action(column))),
            "match",
        )
    }

    fn columns(&self, place: Place) -> Menu {
        let slots = slots(&self.entry().source.predicate);
        let slot = &slots[place.slot];
        let part = self.part(place.part);
        let table = self.editor.profile(&part.rows);
        let mut columns: Vec<&ColumnProfile> =
            table.iter().flat_map(|it| &it.columns).filter(|it| it.cells.json == 0).collect();
        columns.sort_by_key(|column| column.is_time(self.editor.clock) != slot.is_time);
        let mut items = Vec::new();
        if let Some(mut value) =
            self.value(place).filter(|value| !value.is_constant() && !slot.is_time)
        {
            items.push(Item::new(
                "Clean up…",
                "case, padding, domain prefix",
                Action::ChooseCleanups(place),
            ));
            items.push(Item::new(
                "Look up in another table…",
                "such as login → staff id",
                Action::ChooseLookUp(place, Vec::new()),
            ));
            if let Some(last) = value.steps.pop() {
                items.push(Item::new(
                    "Remove the last step",
                    last.describe(),
                    Action::SetValue(place, value),
                ));
            }
        }
        items.extend(
            self.column_items(place, part, columns, |it| Action::SetValue(place, it.expr.clone())),
        );
        match slot.name {
            _ if slot.is_argument => items.push(Item::new(
                "A fixed value…",
                "the same in every row",
                Action::ChooseConstant(place),
            )),
            "time" => {}
            _ => items.push(Item::new(
                "None",
                "it is open-ended",
                Action::SetValue(place, Expr::null()),
            )),
        }
        Menu::new(format!("Which column holds `{}`?", slot.name), items)
    }

    pub fn constants(&self, place: Place) -> Menu {
        let item = move |text: &str, aside: &str| {
            Item::new(text, aside, Action::SetValue(place, Expr::constant(text)))
        };
        let known = self.editor.constants(self.entry, place.slot);
        let items = known.iter().map(|text| item(text, "the rules look for this")).collect();
        Menu::new("Choose or type the value", items)
            .or_typed(move |text| Some(item(text, "as typed")))
    }

    /// Changes the clean-ups that follow the last other step.
    pub fn cleanups(&self, place: Place) -> Menu {
        let mut value = self.value(place).unwrap_or_else(Expr::null);
        let kept = value
            .steps
            .iter()
            .rposition(|step| !matches!(step, Step::Clean(_)))
            .map_or(0, |at| at + 1);
        let old = value.steps.split_off(kept);
        let item = |cleanup: Cleanup| {
            let (what, example) = cleanup.describe();
            Item::tick(what, example, old.contains(&Step::Clean(cleanup)))
        };
        Menu::new("Clean up each value", Cleanup::ALL.map(item).into()).together(move |ticked| {
            let chosen = Cleanup::ALL
                .into_iter()
                .filter(|it| ticked.iter().any(|what| what == it.describe().0));
            Action::SetValue(place, chosen.map(Step::Clean).fold(value.clone(), Expr::then))
        })
    }

    /// `chosen` has the table and then the column to search, as far as they are chosen.
    pub fn look_up(&self, place: Place, chosen: &[String]) -> Menu {
        let next = |name: &str| {
            Action::ChooseLookUp(place, chosen.iter().cloned().chain([name.into()]).collect())
        };
        let table = self.editor.tables().iter().find(|table| Some(&table.name) == chosen.first());
        let Some(table) = table else {
            let item = |it: &TableProfile| {
                let columns: Vec<&str> = it.columns.iter().map(|column| &*column.name).collect();
                Item::new(&it.name, columns.join(", "), next(&it.name))
            };
            return Menu::new(
                "Which table has both kinds of id?",
                self.editor.tables().iter().map(item).collect(),
            );
        };
        let link = Part::all_of(Rows::Table(table.name.clone()));
        let columns = table.columns.iter().filter(|it| it.is_plain() && it.cells.json == 0);
        if let Some(from) = chosen.get(1) {
            let add = |to: &ColumnProfile| {
                Action::AddLookUp(place, LookUp::new(&table.name, from, &to.name))
            };
            let items = self.column_items(
                place,
                &link,
                columns.filter(|it| it.name != *from).collect(),
                add,
            );
            return Menu::new(format!("Which column of {} has the id to use?", table.name), items);
        }
        let part = self.part(place.part);
        let value = self.value(place).unwrap_or_else(Expr::null);
        let own = self.editor.values(part, &value);
        let found = |key: &ColumnProfile| self.editor.found_rate(part, &value, &link, &key.expr);
        let rated = columns
            .enumerate()
            .map(|(at, it)| (it, (at < MOST_COMPARED).then(|| found(it)), next(&it.name)));
        let example = own.first().map(|id| format!(", such as {}", id.0)).unwrap_or_default();
        Menu::new(
            format!("Which column of {} has these values{example}?", table.name),
            ranked(rated, "found"),
        )
    }

    pub fn tests(&self, part: usize, value: &Expr) -> Menu {
        let values = |is_wanted| Action::ChooseValues {
            part,
            condition: None,
            value: value.clone(),
            is_wanted,
        };
        let filled = self.column(part, value).map(|column| column.is_filled());
        let items = vec![
            Item::new("is one of…", "", values(true)),
            Item::new("is none of…", "", values(false)),
            Item::new("has a value", "", Action::SetCondition { part, old: None, new: filled }),
        ];
        Menu::new(
            format!("Keep the rows whose {}", self.editor.label(self.part(part), value)),
            items,
        )
    }

    fn column(&self, part: usize, value: &Expr) -> Option<ColumnProfile> {
        self.editor
            .profile(&self.part(part).rows)?
            .columns
            .iter()
            .find(|it| it.expr == *value)
            .cloned()
    }

    pub fn values(&self, part: usize, old: Option<usize>, value: Expr, is_wanted: bool) -> Menu {
        let mut others = self.part(part).clone();
        let ticked = match old.map(|old| others.filter.remove(old)) {
            Some(Condition::Among { values, .. }) => values,
            _ => Vec::new(),
        };
        let counts = self.editor.values(&others, &value);
        let listed = &counts[..counts.len().min(MOST_VALUES)];
        let unlisted = ticked.iter().filter(|text| !listed.iter().any(|it| it.0 == **text));
        let items = listed.iter().map(|(text, rows)| {
            Item::tick(text, counted(*rows as u64, "row"), ticked.contains(text))
        });
        let items = items.chain(unlisted.map(|text| Item::tick(text, "", true))).collect();
        let is_text = self.column(part, &value).is_some_and(|column| column.cells.non_text == 0);
        let menu = Menu::new(
            if is_wanted { "Keep the rows with" } else { "Leave out the rows with" },
            items,
        );
        menu.or_typed(|text| Some(Item::tick(text, "as typed", false))).together(move |values| {
            let new = (!values.is_empty()).then(|| Condition::Among {
                value: value.clone(),
                values,
                is_wanted,
                is_text,
            });
            Action::SetCondition { part, old, new }
        })
    }

    pub fn zones(&self, action: impl Fn(String) -> Action) -> Menu {
        let mut names: Vec<String> =
            jiff::tz::db().available().map(|name| name.to_string()).collect();
        names.retain(|name| name.contains('/') && !name.starts_with("Etc/"));
        names.sort_unstable();
        let items = ["UTC".into()]
            .into_iter()
            .chain(names)
            .map(|name| Item::new(&name, "", action(name.clone())));
        Menu::new("Time zone: type a large city in it, such as Chicago", items.collect())
    }

    fn setting(&self, setting: Setting) -> Menu {
        let (title, default) = setting.words();
        let item = move |value: String, aside: &str| {
            Item::new(setting.describe(&value), aside, Action::Set(setting, Some(value)))
        };
        let unset = Item::new(default, "", Action::Set(setting, None));
        match setting {
            Setting::Nulls => self.nulls(),
            Setting::Zone => self
                .zones(|zone| Action::Set(Setting::Zone, Some(format!("{zone:?}"))))
                .with_first(unset),
            Setting::Format => {
                let formats = FORMATS.map(|(name, example)| item(format!("{name:?}"), example));
                let pattern = move |text: &str| {
                    text.contains('%').then(|| item(format!("{text:?}"), "a pattern"))
                };
                Menu::new(title, formats.into()).with_first(unset).or_typed(pattern)
            }
            Setting::Decimal => {
                let marks =
                    vec![unset, item("\".\"".into(), "1,234.5"), item("\",\"".into(), "1.234,5")];
                Menu::new(title, marks)
            }
            Setting::EndOfDay => {
                let ends = vec![
                    item("true".into(), "the last day counts"),
                    item("false".into(), "it does not"),
                ];
                Menu::new("A period whose end is a date at 00:00 ends", ends)
            }
            Setting::Complete => {
                let from =
                    move |first: &str| item(format!("From({first:?})"), "and on as the log grows");
                let between = move |first: &str, last: &str| {
                    item(format!("Between({first:?}, {last:?})"), "")
                };
                let days = self.editor.days(self.entry);
                let mut items: Vec<Item> = days
                    .iter()
                    .flat_map(|[first, last]| [from(first), between(first, last)])
                    .collect();
                items.extend([
                    item("ToHorizon".into(), "nothing earlier is missing"),
                    item("Never".into(), ""),
                ]);
                let typed = move |text: &str| match text
                    .split(' ')
                    .filter(|word| word.parse::<Date>().is_ok())
                    .collect::<Vec<_>>()[..]
                {
                    [first] => Some(from(first)),
                    [first, last] => Some(between(first, last)),
                    _ => None,
                };
                let menu = Menu::new(
                    "When does it have every row? Choose, or type one or two dates as 2024-03-01",
                    items,
                );
                if self.entry().source.predicate.kind.is_timeless() {
                    menu
                } else {
                    menu.or_typed(typed)
                }
            }
        }
    }

    fn nulls(&self) -> Menu {
        let recipe = &self.entry().source.recipe;
        let ticked: Vec<String> =
            recipe.option("nulls").and_then(|it| ron::from_str(it).ok()).unwrap_or_default();
        let mut items: Vec<Item> = ticked.iter().map(|text| Item::tick(text, "", true)).collect();
        let mut listed: HashSet<String> = ticked.into_iter().collect();
        for part in &recipe.parts {
            for value in part.values.iter().flatten() {
                for (text, rows) in self.editor.values(part, value).iter().take(5) {
                    items.extend(
                        listed
                            .insert(text.clone())
                            .then(|| Item::tick(text, counted(*rows as u64, "row"), false)),
                    );
                }
            }
        }
        Menu::new("Which cells mean that there is no value?", items)
            .or_typed(|text| Some(Item::tick(text, "as typed", false)))
            .together(|nulls| {
                Action::Set(Setting::Nulls, (!nulls.is_empty()).then(|| format!("{nulls:?}")))
            })
    }
}

/// Columns as items, the one with the highest rate first.
fn ranked<'a>(
    columns: impl Iterator<Item = (&'a ColumnProfile, Option<usize>, Action)>,
    verb: &str,
) -> Vec<Item> {
    let mut columns: Vec<_> = columns.collect();
    columns.sort_by_key(|it| std::cmp::Reverse(it.1.unwrap_or(0)));
    let item = |(column, rate, action): (&ColumnProfile, Option<usize>, Action)| {
        let rate = rate.filter(|&rate| rate > 0).map(|rate| format!("{rate}% {verb} · "));
        Item::new(&column.name, rate.unwrap_or_default() + &examples(column), action)
    };
    columns.into_iter().map(item).collect()
}

fn examples(column: &ColumnProfile) -> String {
    match &column.cells.values {
        Some(values) if column.cells.dates == 0 => {
            values.keys().take(4).cloned().collect::<Vec<_>>().join(", ")
        }
        _ => column.cells.example.clone(),
    }
}
