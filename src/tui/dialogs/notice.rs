//! Something to read: an error, news from another auditor, the warnings, or the help.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::tui::commands::{Command, Motion, SECTIONS};
use crate::tui::paint::{self, Page, Scroll, span, theme};
use crate::{Error, Verdict};

pub struct Notice {
    title: String,
    style: Style,
    body: Body,
    pub scroll: Scroll,
}

enum Body {
    Paragraphs(Vec<String>),
    Help,
}

impl Notice {
    pub fn new(title: impl Into<String>, paragraphs: Vec<String>) -> Self {
        let body = Body::Paragraphs(paragraphs);
        Self { title: title.into(), style: theme::WARNING, body, scroll: Scroll::default() }
    }

    pub fn error(title: &str, error: &Error) -> Self {
        Self { style: theme::BAD, ..Self::new(title, vec![error.to_string()]) }
    }

    pub fn help() -> Self {
        Self { style: theme::PLAIN, body: Body::Help, ..Self::new("Help", Vec::new()) }
    }

    pub fn is_help(&self) -> bool {
        matches!(self.body, Body::Help)
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect) {
        let width = paint::dialog_width(area, 84);
        let mut measured = Page::new(width, area.height.into());
        self.body.write(&mut measured);
        let title = span(&self.title, theme::STRONG.patch(self.style));
        let pane = paint::dialog_pane(
            buffer,
            area,
            title,
            (width, measured.height()),
            &[Command::Continue],
        );
        if pane.scrolled(buffer, &mut self.scroll, |page| self.body.write(page)) {
            pane.caption(buffer, Vec::new(), paint::hint(Command::Move(Motion::Down), "for more"));
        }
    }
}

impl Body {
    fn write(&self, page: &mut Page) {
        match self {
            Self::Help => write_help(page),
            Self::Paragraphs(paragraphs) => {
                for paragraph in paragraphs {
                    page.gap();
                    page.verbatim(Vec::new(), paragraph, theme::PLAIN);
                }
            }
        }
    }
}

fn write_help(page: &mut Page) {
    page.paragraph(
        "The log has decided all that it can. You are asked only what still matters.",
        theme::PLAIN,
    );
    for section in SECTIONS {
        page.heading(section.title);
        for binding in section.bindings {
            let keys = binding.key_names().collect::<Vec<_>>().join(" ");
            page.item(
                paint::column(vec![span(keys, theme::KEY)], 11),
                vec![span(binding.help, theme::PLAIN)],
            );
        }
    }
    page.heading("Verdicts, and the marks in an explanation");
    for (verdict, meaning) in [
        (Verdict::Satisfied, "The case keeps the rule. A policy that is kept is ⊤"),
        (Verdict::Violated, "The case breaks the rule. One such case makes the policy ⊥"),
        (Verdict::Open, "It depends on a question that you can answer"),
        (Verdict::Pending, "It waits for the future, or for data that the log lacks"),
    ] {
        let look = theme::verdict_style(verdict);
        let label = span(format!("{} {verdict:11}", look.mark), look.style);
        page.item(vec![label], vec![span(meaning, theme::PLAIN)]);
    }
}
