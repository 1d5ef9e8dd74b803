//! The whole frame: header, tabs, the view, the status line and the footer.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Rect};

use super::Workbench;
use crate::text::counted;
use crate::tui::commands::Command;
use crate::tui::dialogs::Dialog;
use crate::tui::paint::{self, Page, Spans, blank, span, theme};
use crate::tui::views::{View, wording};

/// Below this, a question cannot be shown with its case.
const SMALLEST: (u16, u16) = (30, 10);

impl Workbench {
    pub fn draw(&mut self, frame: &mut Frame<'_>) {
        let area = frame.area();
        let buffer = frame.buffer_mut();
        if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
            return self.draw_cramped(buffer, area);
        }
        let [header, body, status, footer] = Layout::vertical([
            Constraint::Length(3),
            Constraint::Fill(1),
            Constraint::Length(1),
            Constraint::Length(1),
        ])
        .areas(area);
        let [header, status, footer] =
            [header, status, footer].map(|strip| strip.inner(Margin::new(1, 0)));
        let width = header.width.into();
        for (row, line) in
            [self.title(width), self.counts_line(width), self.tabs(width)].iter().enumerate()
        {
            paint::line(buffer, header, row, line);
        }
        let has_example = self.draw_example(buffer, body);
        let body = if has_example { body } else { self.draw_offer(buffer, body) };
        match self.view {
            _ if has_example => {}
            View::Questions => {
                self.questions.draw(buffer, body, &self.audit, &mut self.case_detail)
            }
            View::Cases => self.cases.draw(buffer, body, &self.audit, &mut self.case_detail),
            View::Incidents => self.incidents.draw(buffer, body, &self.audit),
            View::Rules => self.rules.draw(buffer, body, &self.audit),
            View::Answers => self.answers.draw(buffer, body, &self.audit),
        }
        if !matches!(self.dialog, Some(Dialog::Filter(_))) {
            paint::line(buffer, status, 0, &paint::cut(self.status_line(), width));
        }
        paint::line(buffer, footer, 0, &self.footer(width));
        if let Some(cursor) = self
            .dialog
            .as_mut()
            .filter(|_| !has_example)
            .and_then(|dialog| dialog.draw(buffer, body, status, &self.audit))
        {
            frame.set_cursor_position(cursor);
        }
    }

    fn draw_cramped(&self, buffer: &mut Buffer, area: Rect) {
        let mut page = Page::new(area.width.into(), area.height.into());
        page.paragraph("The window is too small. q quits.", theme::WARNING);
        match &self.questions.current {
            Some(current) => {
                page.paragraph(&wording::question(&self.audit, &current.question), theme::STRONG)
            }
            None => page.paragraph(&wording::verdict(self.audit.verdict()), theme::STRONG),
        }
        paint::page(buffer, area, page);
    }

    /// The horizon's time of day gives way first, and then the policy's title.
    fn title(&self, width: usize) -> Spans {
        let verdict = self.audit.verdict();
        let badge = vec![span(
            format!(" {} ", wording::verdict(verdict)),
            theme::SELECTED.patch(theme::verdict_style(verdict).style),
        )];
        let log = paint::file_name(&self.audit.inputs().log);
        let mut period = wording::period(&self.audit);
        let room = |period: &str| {
            let taken = paint::cells(&log) + paint::cells(period) + paint::width_of(&badge);
            width.saturating_sub(taken + 7).max(width / 4)
        };
        if room(&period) < paint::cells(self.audit.title())
            && let Some((day, _)) = period.rsplit_once(' ').filter(|(_, time)| time.contains(':'))
        {
            period = day.to_owned();
        }
        let room = room(&period);
        let facts = vec![span(format!(" · {log} · {period}"), theme::MUTED)];
        let title = paint::cut(vec![span(self.audit.title(), theme::STRONG)], room);
        paint::spread([title, facts].concat(), badge, width)
    }

    fn counts_line(&self, width: usize) -> Spans {
        let counts = paint::counts(self.audit.counts());
        match width.saturating_sub(paint::width_of(&counts) + 2).min(60) {
            ..8 => paint::cut(counts, width),
            room => [paint::bar(self.audit.counts(), room), vec![blank(2)], counts].concat(),
        }
    }

    fn tabs(&self, width: usize) -> Spans {
        let tab = |view: View| {
            let key = Command::Show(view).key();
            if view == self.view {
                vec![span(format!("[{key} {}]", view.name()), theme::SELECTED)]
            } else {
                vec![
                    span(format!(" {key}"), theme::KEY),
                    span(format!(" {} ", view.name()), theme::PLAIN),
                ]
            }
        };
        let tabs = View::ALL.map(tab).join(&blank(1));
        let room = width.saturating_sub(paint::width_of(&tabs) + 1);
        let to_read = if room < 25 { "" } else { " to read" };
        let aside = match self.warnings.len() as u64 {
            0 => vec![span(format!("auditor: {}", self.auditor), theme::MUTED)],
            count => vec![
                span(
                    format!("! {} ", counted(count, "warning")),
                    theme::STRONG.patch(theme::WARNING),
                ),
                span(format!("({}{to_read})", Command::Warnings.key()), theme::PLAIN),
            ],
        };
        let aside = paint::cut(aside, room);
        paint::spread(tabs, aside, width)
    }

    fn status_line(&self) -> Spans {
        if !self.log_changed && self.status.is_empty() {
            return self.incidents.next_due(&self.audit);
        }
        if !self.log_changed {
            return self.status.clone();
        }
        let key = Command::Reload.key();
        let style = theme::STRONG.patch(theme::WARNING);
        if self.status.is_empty() {
            vec![span(
                format!(
                    "The log has changed since it was read. {key} reloads it, keeping your place."
                ),
                style,
            )]
        } else {
            [
                vec![span(format!("Log changed: {key} reloads"), style), paint::dot()],
                self.status.clone(),
            ]
            .concat()
        }
    }

    /// As many of the offered commands as fit, and always help and quit.
    fn footer(&self, width: usize) -> Spans {
        if let Some(dialog) = &self.dialog {
            return paint::cut(paint::hints(dialog.commands()), width);
        }
        let last = paint::hints(&[Command::Help, Command::Quit]);
        let room = width.saturating_sub(paint::width_of(&last) + 2);
        let mut offered = self.offered();
        while paint::width_of(&paint::hints(&offered)) > room {
            offered.pop();
        }
        paint::spread(paint::hints(&offered), last, width)
    }
}
