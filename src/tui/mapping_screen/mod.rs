//! The mapping screen of `residuum init --screen`.
//!
//! It has two pages: the list of predicates, and the [`fields`] of one source. Enter on a field opens
//! one of the [`menus`], whose choice becomes a change in the [`Editor`]. Below both pages, [`draw`]
//! shows the selected source's first rows and how well its ids match.

mod actions;
mod draw;
mod fields;
mod menu;
mod menus;

use std::collections::HashMap;
use std::time::Duration;

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::commands::{Command, is_interrupt};
use super::paint::Cursor;
use super::terminal::Screen;
use crate::Result;
use crate::init::editor::{Editor, EntryKind};
use crate::init::preview::Preview;
use actions::Action;
use menu::Menu;

/// How often the screen looks whether a signal has asked it to stop.
const PATIENCE: Duration = Duration::from_millis(100);

struct MappingScreen<'a> {
    editor: &'a mut Editor,
    entries: Cursor,
    /// On the page of the selected entry. `None` on the list.
    fields: Option<Cursor>,
    menu: Option<Menu>,
    /// By entry. Any change empties it, since it can alter how other sources match.
    previews: HashMap<usize, Preview>,
    /// What the last action has to say.
    notice: Option<String>,
    is_done: bool,
}

/// Runs the screen until the user quits.
pub(crate) fn run(editor: &mut Editor) -> Result<()> {
    let mut terminal = Screen::enter()?;
    let mut screen = MappingScreen {
        editor,
        entries: Cursor::default(),
        fields: None,
        menu: None,
        previews: HashMap::new(),
        notice: None,
        is_done: false,
    };
    let mut is_stale = true;
    while !screen.is_done && terminal.should_continue() {
        let Ok(has_input) = event::poll(if is_stale { Duration::ZERO } else { PATIENCE }) else {
            break;
        };
        if has_input {
            let Ok(event) = event::read() else { break };
            if let Some(action) = screen.handle(event) {
                // An action can read the whole log.
                let _ = terminal.draw(|frame| screen.draw(frame, true));
                screen.perform(action);
            }
            is_stale = true;
        } else if is_stale {
            // A preview is made only once the keys have stopped, so that moving stays quick.
            let entry = screen.entries.index;
            is_stale =
                !screen.previews.contains_key(&entry) && entry < screen.editor.entries().len();
            if terminal.draw(|frame| screen.draw(frame, is_stale)).is_err() {
                break;
            }
            if is_stale {
                screen.previews.insert(entry, screen.editor.preview(entry));
            }
        }
    }
    Ok(())
}

impl MappingScreen<'_> {
    fn handle(&mut self, event: Event) -> Option<Action> {
        match (event, &mut self.menu) {
            (Event::Key(key), _) if key.kind == KeyEventKind::Release => None,
            (Event::Key(key), Some(menu)) if is_interrupt(&key) && menu.is_about_quitting => {
                Some(Action::Discard)
            }
            (Event::Key(key), _) if is_interrupt(&key) => Some(Action::Quit),
            (Event::Key(key), Some(_)) => self.press_in_menu(key),
            (Event::Key(key), None) => self.press(key),
            (Event::Paste(text), Some(menu)) => {
                menu.type_text(&text);
                None
            }
            _ => None,
        }
    }

    fn press_in_menu(&mut self, key: KeyEvent) -> Option<Action> {
        let menu = self.menu.as_mut()?;
        match (key.code, Command::first_on(&key)) {
            (KeyCode::Esc, _) => self.menu = None,
            (KeyCode::Enter, _) => return menu.chosen(),
            (KeyCode::Char(' '), _) if menu.has_ticks() => menu.toggle(),
            (KeyCode::Char(letter), _) if !key.modifiers.contains(KeyModifiers::CONTROL) => {
                menu.type_text(&letter.to_string());
            }
            (KeyCode::Backspace, _) => menu.erase(),
            (_, Some(Command::Move(motion))) => menu.go(motion),
            _ => {}
        }
        None
    }

    fn press(&mut self, key: KeyEvent) -> Option<Action> {
        self.notice = None;
        let entry = self.editor.entries().get(self.entries.index)?;
        let fields = fields::of(self.editor, entry);
        match (key.code, Command::first_on(&key), &mut self.fields) {
            (KeyCode::Char('q'), ..) => return Some(Action::Quit),
            (KeyCode::Char('s'), ..) => return Some(Action::Save),
            (KeyCode::Char('u'), ..) => return Some(Action::Undo),
            (KeyCode::Char('z'), ..) if self.editor.clock == crate::Clock::Calendar => {
                return Some(Action::ChooseZone);
            }
            (KeyCode::Char('c'), ..) if entry.kind == EntryKind::Rows => {
                return Some(Action::Confirm);
            }
            (KeyCode::Enter, _, Some(cursor)) => {
                return fields.get(cursor.index).map(|it| Action::Open(it.field));
            }
            (KeyCode::Enter | KeyCode::Right, _, None) => self.fields = Some(Cursor::default()),
            (KeyCode::Esc | KeyCode::Left, ..) => self.fields = None,
            (_, Some(Command::Move(motion)), Some(cursor)) => cursor.go(motion, fields.len()),
            (_, Some(Command::Move(motion)), None) => {
                self.entries.go(motion, self.editor.entries().len())
            }
            _ => {}
        }
        None
    }
}
