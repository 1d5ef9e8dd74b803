//! Asks what to export, and where to.

use std::path::{Path, PathBuf};

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::Field;
use crate::audit::CaseFilter;
use crate::report::{EXPORT_KINDS, ExportKind};
use crate::text::counted;
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Cursor, Page, span, theme};
use crate::{Audit, Progress, Result, report};

/// A file to write.
pub struct Export {
    pub path: PathBuf,
    /// The cases to report on. `None` asks for the sheet of questions instead.
    report: Option<CaseFilter>,
    is_pseudonymized: bool,
}

impl Export {
    pub fn write(&self, audit: &mut Audit, progress: &Progress) -> Result<()> {
        match &self.report {
            Some(filter) if self.is_pseudonymized => {
                report::export_pseudonymized(audit, filter, &self.path, progress)
            }
            Some(filter) => report::export(audit, filter, &self.path, progress),
            None => report::export_questions(audit, &self.path),
        }
    }
}

pub struct ExportForm {
    pub path: Field,
    kinds: Vec<&'static ExportKind>,
    cursor: Cursor,
    /// The filter of the Cases view, if the export was asked for there.
    filter: Option<CaseFilter>,
    /// Whether the user chose to apply `filter`.
    filtered: bool,
    questions_left: usize,
}

impl ExportForm {
    pub fn new(audit: &Audit, filter: Option<CaseFilter>) -> Self {
        let log = audit.inputs().log.file_stem().unwrap_or_default().display();
        let questions_left = audit.questions().len();
        Self {
            path: Field::suggesting(&format!("{log}-report.html")),
            kinds: EXPORT_KINDS
                .iter()
                .filter(|kind| questions_left > 0 || !kind.is_sheet)
                .collect(),
            cursor: Cursor::default(),
            filter: filter.filter(|filter| *filter != CaseFilter::default()),
            filtered: false,
            questions_left,
        }
    }

    fn kind(&self) -> &'static ExportKind {
        self.kinds[self.cursor.index]
    }

    pub fn has_scope(&self) -> bool {
        self.filter.is_some() && !self.kind().is_sheet
    }

    pub fn toggle_scope(&mut self) {
        self.filtered = !self.filtered;
    }

    /// Picks another format, and renames the file to suit it.
    pub fn go(&mut self, motion: Motion) {
        self.cursor.go(motion, self.kinds.len());
        let kind = self.kind();
        let stem = Path::new(self.path.text()).with_extension("").display().to_string();
        let ending = match kind {
            ExportKind { is_sheet: true, .. } => "-questions",
            ExportKind { is_pseudonymized: true, .. } => "-pseudonymized",
            _ => "-report",
        };
        let endings = ["-questions", "-pseudonymized", "-report"];
        let start = endings.into_iter().find_map(|old| stem.strip_suffix(old));
        let stem = start.map_or(stem.clone(), |start| format!("{start}{ending}"));
        self.path.rewrite(format!("{stem}.{}", kind.format.extension()));
    }

    /// Moves the selection to the format that the typed name asks for.
    pub fn follow_name(&mut self) {
        let path = Path::new(self.path.text());
        // Typing a name never turns a report with codes into one with names.
        if self.kind().is_pseudonymized {
            return;
        }
        let is_sheet = self.kind().is_sheet;
        let named = |kind: &&ExportKind| kind.is_sheet == is_sheet && kind.format.is_named_by(path);
        self.cursor.index = self.kinds.iter().position(named).unwrap_or(self.cursor.index);
    }

    /// What the form asks for. `None` while the name is empty.
    pub fn export(&self) -> Option<Export> {
        let typed = Some(self.path.text()).filter(|text| !text.is_empty())?;
        let in_home =
            typed.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        let mut path = in_home.unwrap_or_else(|| typed.into());
        if path.extension().is_none() && !path.is_dir() {
            path.set_extension(self.kind().format.extension());
        }
        let filter = self.filter.clone().filter(|_| self.filtered).unwrap_or_default();
        Some(Export {
            path,
            report: (!self.kind().is_sheet).then_some(filter),
            is_pseudonymized: self.kind().is_pseudonymized,
        })
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, keys: &[Command]) -> Option<Position> {
        let mut page = Page::new(paint::dialog_width(area, 66), usize::MAX);
        page.row(Vec::new());
        page.row(Vec::new());
        for (index, kind) in self.kinds.iter().enumerate() {
            let name = span(kind.label, theme::PLAIN);
            let extension = span(format!(".{}", kind.format.extension()), theme::MUTED);
            let row = paint::spread(vec![name], vec![extension], page.width().saturating_sub(2));
            page.row(paint::list_row(row, index == self.cursor.index, page.width()));
        }
        page.gap();
        if self.has_scope() {
            let scope = if self.filtered {
                "only the cases that pass the filter"
            } else {
                "the whole audit"
            };
            page.row(vec![span("Scope: ", theme::KEY), span(scope, theme::PLAIN)]);
        }
        if self.kind().is_sheet {
            page.paragraph(
                "`residuum answer --from FILE` reads the filled-in sheet back.",
                theme::MUTED,
            );
        } else if self.questions_left > 0 {
            let left = counted(self.questions_left as u64, "question");
            page.paragraph(
                &format!("With {left} left, some cases are reported as open."),
                theme::WARNING,
            );
        }
        page.paragraph("Type another name, or choose a format with ↑ ↓.", theme::MUTED);
        let pane = paint::dialog(buffer, area, span("Export", theme::STRONG), page, keys);
        self.path.draw(buffer, pane.inner, 0, "File: ")
    }
}
