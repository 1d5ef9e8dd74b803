//! A list to choose from, which typing narrows.

use super::actions::Action;
use crate::tui::commands::Motion;
use crate::tui::paint::Cursor;

type ItemMaker = Box<dyn Fn(&str) -> Option<Item>>;

pub(super) struct Menu {
    pub title: String,
    items: Vec<Item>,
    pub typed: String,
    pub cursor: Cursor,
    pub is_about_quitting: bool,
    has_toggled: bool,
    /// Makes an item of the typed text, for a menu that takes values that it does not list.
    custom: Option<ItemMaker>,
    /// Makes the action from the values of the ticked items, for a menu in which several are chosen.
    together: Option<Box<dyn Fn(Vec<String>) -> Action>>,
}

#[derive(Clone)]
pub(super) struct Item {
    pub label: String,
    pub aside: String,
    pub choice: Choice,
}

#[derive(Clone)]
pub(super) enum Choice {
    Do(Action),
    /// A value, and whether it is ticked.
    Tick(String, bool),
}

impl Item {
    pub fn new(label: impl Into<String>, aside: impl Into<String>, action: Action) -> Self {
        Self { label: label.into(), aside: aside.into(), choice: Choice::Do(action) }
    }

    pub fn tick(value: &str, aside: impl Into<String>, is_ticked: bool) -> Self {
        let label = if value.is_empty() { "(blank)" } else { value };
        Self {
            label: label.into(),
            aside: aside.into(),
            choice: Choice::Tick(value.into(), is_ticked),
        }
    }
}

impl Menu {
    pub fn new(title: impl Into<String>, items: Vec<Item>) -> Self {
        Self {
            title: title.into(),
            items,
            typed: String::new(),
            cursor: Cursor::default(),
            is_about_quitting: false,
            has_toggled: false,
            custom: None,
            together: None,
        }
    }

    pub fn or_typed(self, custom: impl Fn(&str) -> Option<Item> + 'static) -> Self {
        Self { custom: Some(Box::new(custom)), ..self }
    }

    pub fn together(self, action: impl Fn(Vec<String>) -> Action + 'static) -> Self {
        Self { together: Some(Box::new(action)), ..self }
    }

    pub fn with_first(mut self, item: Item) -> Self {
        self.items.insert(0, item);
        self
    }

    pub fn has_ticks(&self) -> bool {
        self.together.is_some()
    }

    /// The items that have the typed text, those that are exactly it first.
    pub fn shown(&self) -> Vec<Item> {
        let fold = |text: &str| text.to_lowercase().replace('_', " ");
        let typed = fold(self.typed.trim());
        let mut items: Vec<Item> =
            self.items.iter().filter(|it| fold(&it.label).contains(&typed)).cloned().collect();
        items.sort_by_key(|item| fold(&item.label) != typed);
        let is_new = !typed.is_empty() && !items.iter().any(|item| item.label == self.typed.trim());
        items.extend(
            self.custom.as_ref().filter(|_| is_new).and_then(|custom| custom(self.typed.trim())),
        );
        items
    }

    pub fn go(&mut self, motion: Motion) {
        self.cursor.go(motion, self.shown().len());
    }

    pub fn type_text(&mut self, text: &str) {
        self.typed.extend(text.chars().filter(|letter| !letter.is_control()));
        self.cursor = Cursor::default();
    }

    pub fn erase(&mut self) {
        self.typed.pop();
        self.cursor = Cursor::default();
    }

    pub fn toggle(&mut self) {
        let Some(item) = self.shown().into_iter().nth(self.cursor.index) else { return };
        let place =
            self.items.iter().position(|it| it.label == item.label).unwrap_or(self.items.len());
        self.items.extend((place == self.items.len()).then_some(item));
        if let Choice::Tick(_, is_ticked) = &mut self.items[place].choice {
            *is_ticked = !*is_ticked;
        }
        self.typed.clear();
        self.cursor = Cursor::at(place);
        self.has_toggled = true;
    }

    /// What Enter does. If nothing was ticked or unticked, it ticks the selected item first.
    pub fn chosen(&mut self) -> Option<Action> {
        match self.shown().into_iter().nth(self.cursor.index)?.choice {
            Choice::Do(action) => return Some(action),
            Choice::Tick(_, false) if !self.has_toggled || !self.typed.is_empty() => self.toggle(),
            Choice::Tick(..) => {}
        }
        let ticked = self.items.iter().filter_map(|item| match &item.choice {
            Choice::Tick(value, true) => Some(value.clone()),
            _ => None,
        });
        Some(self.together.as_ref()?(ticked.collect()))
    }
}
