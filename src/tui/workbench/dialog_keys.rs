//! Keys and pasted text while a dialog is up.

use std::ops::ControlFlow;

use crossterm::event::{KeyCode, KeyEvent};

use super::Workbench;
use crate::Answer;
use crate::tui::commands::{Command, Motion};
use crate::tui::dialogs::{Confirm, ConfirmAction, Dialog, Field};
use crate::tui::job::KeyPolicy;
use crate::tui::paint::{Cursor, theme};
use crate::tui::views::{QUICK_SEARCH, View};

impl Workbench {
    pub fn is_typing(&mut self) -> bool {
        self.dialog.as_mut().and_then(Dialog::field).is_some()
    }

    /// Pasted text goes into a field or nowhere.
    pub fn paste(&mut self, text: &str) {
        match self.dialog.as_mut().and_then(Dialog::field) {
            Some(field) => {
                field.paste(text);
                self.on_field_edited();
            }
            None => {
                self.say("Pasted text was ignored. To paste a note, press m first.", theme::WARNING)
            }
        }
    }

    pub(super) fn press_in_dialog(&mut self, mut dialog: Dialog, key: KeyEvent) -> ControlFlow<()> {
        let listed = dialog.commands();
        let typing = dialog.field().is_some();
        let is_help = matches!(&dialog, Dialog::Notice(notice) if notice.is_help());
        let offered = |command| match command {
            Command::Move(Motion::Up | Motion::Down) if typing => {
                !matches!(key.code, KeyCode::Char(_))
            }
            Command::Move(_) | Command::Quit => !typing,
            Command::Cancel => true,
            Command::Help => is_help,
            _ => listed.contains(&command),
        };
        match Command::on(&key, offered) {
            Some(Command::Quit) => return ControlFlow::Break(()),
            Some(command) => self.run_in_dialog(dialog, command),
            None => {
                if let Some(field) = dialog.field() {
                    field.press(key);
                }
                self.dialog = Some(dialog);
                self.on_field_edited();
            }
        }
        ControlFlow::Continue(())
    }

    /// The caller took the dialog out of `self.dialog`. It closes unless it is put back here.
    fn run_in_dialog(&mut self, dialog: Dialog, command: Command) {
        match (dialog, command) {
            (Dialog::Reasons(dialog), command) => self.run_in_reasons(dialog, command),
            (Dialog::Filter(_), Command::Accept | Command::Cancel) => {
                if command == Command::Cancel {
                    self.edit_filter("");
                }
                self.apply_filter();
            }
            (Dialog::Note(field, None), Command::Accept) => {
                self.questions.set_note(field.text().to_owned())
            }
            (Dialog::Note(field, Some(mut confirm)), Command::Accept) => {
                confirm.note = field.text().to_owned();
                self.dialog = Some(Dialog::Confirm(confirm));
            }
            (Dialog::Note(_, confirm), Command::Cancel) => {
                self.dialog = confirm.map(Dialog::Confirm)
            }
            (Dialog::Confirm(confirm), Command::Note) => {
                self.dialog = Some(Dialog::Note(Field::new(&confirm.note), Some(confirm)));
            }
            (Dialog::Confirm(confirm), Command::Confirm) => self.run_confirmed(*confirm),
            (Dialog::Confirm(_), Command::Decline | Command::Cancel) => {
                self.say("Cancelled. Nothing was changed.", theme::PLAIN)
            }
            (Dialog::Prompt(mut prompt), Command::Accept) => {
                if let Some(Err(error)) =
                    prompt.accepted().map(|(action, text)| action(self, &text))
                {
                    prompt.error = Some(error);
                    self.dialog = Some(Dialog::Prompt(prompt));
                }
            }
            (Dialog::Picker(picker), Command::Accept) => self.cases.select(picker.into_selection()),
            (Dialog::Split(split), Command::Yes | Command::No) => {
                if let Some(part) = split.part(&self.audit) {
                    self.answer_one(
                        part,
                        if command == Command::Yes { Answer::Yes } else { Answer::No },
                    );
                }
            }
            (Dialog::Export(form), Command::Write) => match form.export() {
                Some(export) => self.offer_export(export),
                None => self.dialog = Some(Dialog::Export(form)),
            },
            (_, Command::Cancel | Command::Continue | Command::Help) => {}
            (mut dialog, command) => {
                match (&mut dialog, command) {
                    (Dialog::Prompt(prompt), Command::Move(motion)) => prompt.go(motion),
                    (Dialog::Picker(picker), Command::Move(motion)) => picker.go(motion),
                    (Dialog::Split(split), Command::Move(motion)) => split.go(motion),
                    (Dialog::Split(split), Command::Range) => split.toggle_range(),
                    (Dialog::Export(form), Command::Move(motion)) => form.go(motion),
                    (Dialog::Export(form), Command::Scope) => form.toggle_scope(),
                    (Dialog::Notice(notice), Command::Move(motion)) => notice.scroll.go(motion),
                    _ => {}
                }
                self.dialog = Some(dialog);
            }
        }
    }

    fn run_confirmed(&mut self, confirm: Confirm) {
        match confirm.action {
            ConfirmAction::Answer { ids, answer, marked } => {
                self.answer_confirmed(ids, answer, confirm.note, marked)
            }
            ConfirmAction::RetractRuling(number) => self.retract_ruling(number, confirm.note),
            ConfirmAction::Overwrite(export) => self.export(export),
            ConfirmAction::CloseLog => self.reload(true),
        }
    }

    fn on_field_edited(&mut self) {
        match &mut self.dialog {
            Some(Dialog::Export(form)) => form.follow_name(),
            Some(Dialog::Filter(field)) => {
                let text = field.text().to_owned();
                self.edit_filter(&text);
                // A long list follows at the next pause in typing.
                let quick = match self.view {
                    View::Questions => self.audit.questions().len() <= QUICK_SEARCH,
                    View::Cases => self.cases.is_quick(&self.audit),
                    View::Rules => true,
                    View::Incidents => self.incidents.all.len() <= QUICK_SEARCH,
                    View::Answers => self.answers.is_quick(),
                };
                if quick {
                    self.apply_filter();
                }
            }
            _ => {}
        }
    }

    pub(super) fn edit_filter(&mut self, text: &str) {
        self.filter_edited |= self.state().filter != text;
        self.state_mut().filter = text.to_owned();
    }

    /// Returns whether there was an edit to apply.
    pub(super) fn apply_filter(&mut self) -> bool {
        if !std::mem::take(&mut self.filter_edited) {
            return false;
        }
        match self.view {
            View::Questions => self.run_as_job("Searching", KeyPolicy::QueueAll, |bench, _| {
                bench.questions.apply_filter(&bench.audit);
            }),
            View::Cases => self.cases.restart(),
            View::Rules => self.rules.state.cursor = Cursor::default(),
            View::Answers => self.answers.invalidate(),
            View::Incidents => self.incidents.invalidate(&self.audit),
        }
        true
    }
}
