//! The lines on the page of one source, each of which opens a menu.

use crate::init::editor::{Editor, Entry, EntryKind};
use crate::init::recipe::slots;
use crate::logic::{Clock, Kind, Type};

/// Parts, slots and conditions are counted from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    /// One past the last part adds a part.
    Table {
        part: usize,
    },
    Value {
        part: usize,
        slot: usize,
    },
    Condition {
        part: usize,
        condition: usize,
    },
    NewCondition {
        part: usize,
    },
    Setting(Setting),
}

/// An option of the source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Setting {
    Nulls,
    Format,
    Zone,
    Decimal,
    EndOfDay,
    Complete,
}

pub(super) struct Line {
    pub field: Field,
    pub label: String,
    /// `None` if it is still to be chosen.
    pub value: Option<String>,
}

impl Setting {
    pub fn key(self) -> &'static str {
        match self {
            Self::Nulls => "nulls",
            Self::Format => "format",
            Self::Zone => "zone",
            Self::Decimal => "decimal",
            Self::EndOfDay => "end_of_day",
            Self::Complete => "complete",
        }
    }

    /// Its label, and what holds if it is not set.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Nulls => ("Means no value", "nothing"),
            Self::Format => ("Dates are", "as the column shows"),
            Self::Zone => ("Times are in", "the zone of the mapping"),
            Self::Decimal => ("Decimal mark", "as the column shows"),
            Self::EndOfDay => ("Midnight ends", "at the start of that day"),
            Self::Complete => ("Complete", "as far as the log goes"),
        }
    }

    /// A value in RON, in words.
    pub fn describe(self, value: &str) -> String {
        let plain = value.replace("\"\"", "blank").replace(['"', '[', ']'], "");
        match (self, &*plain) {
            (Self::EndOfDay, "true") => "at the end of that day".into(),
            (Self::EndOfDay, _) | (Self::Complete, "ToHorizon") => self.words().1.into(),
            (Self::Complete, "Never") => "never: rows may be missing at any time".into(),
            (Self::Complete, _) => {
                plain.to_lowercase().replace('(', " ").replace(',', " and").replace(')', "")
            }
            _ => plain,
        }
    }
}

pub(super) fn of(editor: &Editor, entry: &Entry) -> Vec<Line> {
    let line =
        |field, label: &str, value: Option<String>| Line { field, label: label.into(), value };
    let recipe = &entry.source.recipe;
    let predicate = &entry.source.predicate;
    if entry.kind != EntryKind::Rows || editor.profile(&recipe.parts[0].rows).is_none() {
        let value = (entry.kind != EntryKind::Rows).then(|| absence(entry).into());
        return vec![line(Field::Table { part: 0 }, "Table", value)];
    }
    let slots = slots(predicate);
    let mut lines = Vec::new();
    for (part, rows) in recipe.parts.iter().enumerate() {
        let label = if part == 0 { "Table" } else { "And the table" };
        lines.push(line(Field::Table { part }, label, Some(editor.table_label(&rows.rows))));
        for (slot, value) in rows.values.iter().enumerate() {
            let value = value.as_ref().map(|value| editor.label(rows, value));
            lines.push(line(
                Field::Value { part, slot },
                &format!("  {}", slots[slot].name),
                value,
            ));
        }
        for (condition, test) in rows.filter.iter().enumerate() {
            let words = test.describe(|value| editor.label(rows, value));
            lines.push(line(Field::Condition { part, condition }, "  only where", Some(words)));
        }
        lines.push(line(Field::NewCondition { part }, "  + filter", Some(String::new())));
    }
    lines.push(line(
        Field::Table { part: recipe.parts.len() },
        "+ another table",
        Some(String::new()),
    ));
    let has_dates = editor.clock == Clock::Calendar && slots.iter().any(|slot| slot.is_time);
    let settings = [
        (Setting::Nulls, true),
        (Setting::Format, has_dates),
        (Setting::Zone, has_dates),
        (Setting::Decimal, predicate.args.iter().any(|it| matches!(it.ty, Type::Int | Type::Real))),
        (Setting::EndOfDay, has_dates && predicate.kind == Kind::State),
        (Setting::Complete, !entry.is_for_names),
    ];
    for (setting, _) in settings.into_iter().filter(|it| it.1) {
        let (label, default) = setting.words();
        let value = recipe.option(setting.key()).map_or(default.into(), |it| setting.describe(it));
        lines.push(line(Field::Setting(setting), label, Some(value)));
    }
    lines
}

/// What an entry without a recipe says.
pub(super) fn absence(entry: &Entry) -> &'static str {
    match entry.kind {
        EntryKind::Unrecorded => "not recorded",
        EntryKind::Empty => "never happens",
        EntryKind::Handwritten => "written by hand",
        _ if entry.is_for_names => "none: only ids are shown",
        _ if entry.source.predicate.optional => "none: it is optional",
        _ => "not in the mapping",
    }
}
