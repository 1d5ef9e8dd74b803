//! Modal dialogs: boxes that receive every key until they are closed.

mod confirm;
mod export;
mod field;
mod notice;
mod picker;
mod prompt;
pub mod reasons;
mod split;

pub use confirm::{Confirm, ConfirmAction};
pub use export::{Export, ExportForm};
pub use field::Field;
pub use notice::Notice;
pub use picker::Picker;
pub use prompt::{Choice, Prompt};
pub use split::Split;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::commands::Command;
use super::paint::{self, Page, span, theme};
use crate::Audit;

pub enum Dialog {
    /// Drawn on the status line, so that the list can be watched as it shrinks.
    Filter(Field),
    /// A note for the next answer, or for those that wait to be confirmed.
    Note(Field, Option<Box<Confirm>>),
    Confirm(Box<Confirm>),
    Picker(Picker),
    Prompt(Prompt),
    Split(Split),
    Reasons(Box<reasons::ReasonsDialog>),
    Export(ExportForm),
    Notice(Notice),
}

impl Dialog {
    /// The commands that the dialog offers, apart from movement.
    pub fn commands(&self) -> &'static [Command] {
        use Command::{
            Accept, Cancel, Continue, Decline, No, Note, Quit, Range, Scope, Write, Yes,
        };
        match self {
            Self::Export(form) if form.has_scope() => &[Write, Scope, Cancel],
            Self::Export(_) => &[Write, Cancel],
            Self::Filter(_) | Self::Note(..) | Self::Picker(_) | Self::Prompt(_) => {
                &[Accept, Cancel]
            }
            Self::Confirm(confirm) if confirm.takes_note() => &[Command::Confirm, Decline, Note],
            Self::Confirm(_) => &[Command::Confirm, Decline],
            Self::Reasons(dialog) => dialog.commands(),
            Self::Split(_) => &[Yes, No, Range, Cancel],
            Self::Notice(_) => &[Continue, Quit],
        }
    }

    pub fn field(&mut self) -> Option<&mut Field> {
        match self {
            Self::Filter(field) | Self::Note(field, _) => Some(field),
            Self::Prompt(prompt) => prompt.field(),
            Self::Export(form) => Some(&mut form.path),
            Self::Reasons(dialog) => dialog.field(),
            Self::Confirm(_) | Self::Picker(_) | Self::Split(_) | Self::Notice(_) => None,
        }
    }

    /// Returns where the text cursor belongs.
    pub fn draw(
        &mut self,
        buffer: &mut Buffer,
        body: Rect,
        status: Rect,
        audit: &Audit,
    ) -> Option<Position> {
        let keys = self.commands();
        match self {
            Self::Filter(field) => return field.draw(buffer, status, 0, "Filter: "),
            // Low on the screen, so that the evidence stays in view while the note is written.
            Self::Note(field, _) => {
                let mut page = Page::new(paint::dialog_width(body, body.width.into()), 1);
                page.row(Vec::new());
                let height = body.height.min(3);
                let strip = Rect { y: body.bottom() - height, height, ..body };
                let title = span(
                    "Note: why you answer as you do. It is saved with the answer",
                    theme::STRONG,
                );
                let pane = paint::dialog(buffer, strip, title, page, keys);
                return field.draw(buffer, pane.inner, 0, "");
            }
            _ => theme::fade(buffer, body),
        }
        match self {
            Self::Export(form) => return form.draw(buffer, body, keys),
            Self::Prompt(prompt) => return prompt.draw(buffer, body, keys),
            Self::Reasons(dialog) => return dialog.draw(buffer, body, audit),
            Self::Confirm(confirm) => confirm.draw(buffer, body, keys),
            Self::Picker(picker) => picker.draw(buffer, body, keys),
            Self::Split(split) => split.draw(buffer, body, keys, audit),
            Self::Notice(notice) => notice.draw(buffer, body),
            Self::Filter(_) | Self::Note(..) => {}
        }
        None
    }
}
