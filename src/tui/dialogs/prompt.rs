//! Asks for one line of text, or for one of some choices, on behalf of whoever opened it.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::Field;
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Cursor, Page, span, theme};
use crate::tui::workbench::Workbench;
use crate::{Error, Result};

/// Is given what was typed, which is empty for a choice. After an error the prompt stays open.
pub type Action = Arc<dyn Fn(&mut Workbench, &str) -> Result<()> + Send + Sync>;

pub struct Prompt {
    title: String,
    explanation: Vec<String>,
    input: Input,
    /// Why the last attempt was refused.
    pub error: Option<Error>,
}

enum Input {
    Text(Field, Action),
    Choice(Vec<Choice>, Cursor),
}

pub struct Choice {
    name: String,
    aside: String,
    action: Action,
}

impl Choice {
    pub fn new(
        name: impl Into<String>,
        aside: impl Into<String>,
        action: impl Fn(&mut Workbench) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let action: Action = Arc::new(move |bench, _| action(bench));
        Self { name: name.into(), aside: aside.into(), action }
    }
}

impl Prompt {
    pub fn text(
        title: impl Into<String>,
        field: Field,
        action: impl Fn(&mut Workbench, &str) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self::new(title.into(), Input::Text(field, Arc::new(action)))
    }

    pub fn choice(title: impl Into<String>, choices: Vec<Choice>) -> Self {
        Self::new(title.into(), Input::Choice(choices, Cursor::default()))
    }

    fn new(title: String, input: Input) -> Self {
        Self { title, explanation: Vec::new(), input, error: None }
    }

    /// Adds a paragraph above the input.
    pub fn explained(mut self, paragraph: impl Into<String>) -> Self {
        self.explanation.push(paragraph.into());
        self
    }

    pub fn field(&mut self) -> Option<&mut Field> {
        match &mut self.input {
            Input::Text(field, _) => Some(field),
            Input::Choice(..) => None,
        }
    }

    pub fn go(&mut self, motion: Motion) {
        if let Input::Choice(choices, cursor) = &mut self.input {
            cursor.go(motion, choices.len());
        }
    }

    /// What Enter does, and the text for it.
    pub fn accepted(&self) -> Option<(Action, String)> {
        match &self.input {
            Input::Text(field, action) => Some((action.clone(), field.text().to_owned())),
            Input::Choice(choices, cursor) => {
                choices.get(cursor.index).map(|choice| (choice.action.clone(), String::new()))
            }
        }
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, keys: &[Command]) -> Option<Position> {
        // The input always has its room, however much there is to explain.
        let rows = if let Input::Choice(choices, _) = &self.input { choices.len() } else { 1 };
        let room = usize::from(area.height).saturating_sub(2 + rows.min(3));
        let mut page = Page::new(paint::dialog_width(area, 84), room);
        if let Some(error) = &self.error {
            let fix = error.fix().map(|fix| format!("; {fix}")).unwrap_or_default();
            page.paragraph(&format!("Not saved: {}{fix}", error.message()), theme::BAD);
        }
        for paragraph in &self.explanation {
            page.gap();
            page.paragraph(paragraph, theme::PLAIN);
        }
        page.gap();
        let taken = page.height();
        let title = span(&self.title, theme::STRONG);
        let pane = paint::dialog_pane(buffer, area, title, (page.width(), taken + rows), keys);
        paint::page(buffer, pane.inner, page);
        match &mut self.input {
            Input::Text(field, _) => field.draw(buffer, pane.inner, taken, "> "),
            Input::Choice(choices, cursor) => {
                pane.below(taken).list(buffer, cursor, choices.len(), |index, width| {
                    let Choice { name, aside, .. } = &choices[index];
                    let aside = paint::cut(vec![span(aside, theme::MUTED)], width / 2);
                    paint::spread(vec![span(name, theme::PLAIN)], aside, width)
                });
                None
            }
        }
    }
}
