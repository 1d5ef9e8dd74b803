//! What the user can do on the mapping screen, and how each changes the mapping.

use super::MappingScreen;
use super::fields::{Field, Setting};
use super::menu::{Item, Menu};
use super::menus::Menus;
use crate::init::editor::{EntryKind, TableChoice};
use crate::init::sql::{Condition, Expr, LookUp};
use crate::text::shown;

/// A slot of one part of the selected source.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub part: usize,
    pub slot: usize,
}

#[derive(Clone)]
pub(super) enum Action {
    Open(Field),
    ChooseZone,
    ChooseCleanups(Place),
    ChooseConstant(Place),
    /// With the table and then the column to search, as far as they are chosen.
    ChooseLookUp(Place, Vec<String>),
    ChooseTest {
        part: usize,
        value: Expr,
    },
    /// For the condition that replaces `condition`, or for a new one.
    ChooseValues {
        part: usize,
        condition: Option<usize>,
        value: Expr,
        is_wanted: bool,
    },

    SetTable(usize, TableChoice),
    RemovePart(usize),
    SetAbsent(EntryKind),
    SetValue(Place, Expr),
    AddLookUp(Place, LookUp),
    /// Replaces, adds or removes a condition.
    SetCondition {
        part: usize,
        old: Option<usize>,
        new: Option<Condition>,
    },
    /// The value is in RON.
    Set(Setting, Option<String>),
    SetZone(String),
    Confirm,
    Undo,
    Save,
    Quit,
    SaveAndQuit,
    Discard,
}

impl MappingScreen<'_> {
    pub(super) fn perform(&mut self, action: Action) {
        let entry = self.entries.index;
        let menus = Menus { editor: self.editor, entry };
        self.menu = match action {
            Action::Open(field) => Some(menus.of(field)),
            Action::ChooseZone => Some(menus.zones(Action::SetZone)),
            Action::ChooseCleanups(place) => Some(menus.cleanups(place)),
            Action::ChooseConstant(place) => Some(menus.constants(place)),
            Action::ChooseLookUp(place, chosen) => Some(menus.look_up(place, &chosen)),
            Action::ChooseTest { part, value } => Some(menus.tests(part, &value)),
            Action::ChooseValues { part, condition, value, is_wanted } => {
                Some(menus.values(part, condition, value, is_wanted))
            }
            Action::Quit if !self.editor.is_saved() => {
                let save = Item::new("Save and quit", "", Action::SaveAndQuit);
                let discard = Item::new("Quit without saving", "", Action::Discard);
                let mut menu = Menu::new("The mapping has changed", vec![save, discard]);
                menu.is_about_quitting = true;
                Some(menu)
            }
            Action::Quit | Action::Discard => {
                self.is_done = true;
                None
            }
            Action::Save | Action::SaveAndQuit => {
                let saved = self.editor.save();
                self.is_done = saved.is_ok() && matches!(action, Action::SaveAndQuit);
                self.notice = Some(match saved {
                    Ok(()) => format!("Saved {}.", shown(self.editor.path())),
                    Err(error) => error.to_string().replace("\n  help:", ";"),
                });
                None
            }
            change => {
                self.change(entry, change);
                self.previews.clear();
                None
            }
        };
    }

    fn change(&mut self, entry: usize, action: Action) {
        let editor = &mut *self.editor;
        let mut recipe = editor.entries()[entry].source.recipe.clone();
        match action {
            Action::SetTable(part, table) => editor.choose_table(entry, part, table),
            Action::SetAbsent(kind) => editor.set_absent(entry, kind),
            Action::SetZone(zone) => editor.set_zone(&zone),
            Action::Confirm => editor.confirm(entry),
            Action::Undo => {
                self.notice = (!editor.undo()).then(|| "There is nothing to undo.".into())
            }
            Action::RemovePart(part) => {
                recipe.parts.remove(part);
                editor.set_recipe(entry, recipe);
            }
            Action::SetValue(Place { part, slot }, value) => {
                recipe.parts[part].values[slot] = Some(value);
                editor.set_rows(entry, recipe);
            }
            Action::AddLookUp(Place { part, slot }, look_up) => {
                let LookUp { table, from, to, .. } = &look_up;
                self.notice = (!editor.is_function(table, from, to)).then(|| {
                    format!(
                        "In {table}, some {from} has more than one {to}. Only one of them is used."
                    )
                });
                recipe.parts[part].values[slot] =
                    editor.looked_up(&recipe.parts[part], slot, look_up);
                editor.set_rows(entry, recipe);
            }
            Action::SetCondition { part, old, new } => {
                let filter = &mut recipe.parts[part].filter;
                filter.splice(old.map_or(filter.len()..filter.len(), |old| old..old + 1), new);
                editor.set_rows(entry, recipe);
            }
            Action::Set(setting, value) => {
                recipe.set_option(setting.key(), value);
                editor.set_recipe(entry, recipe);
            }
            _ => {}
        }
    }
}
