//! What the Questions view shows when the questions have run out.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{View, ViewState, rules, wording};
use crate::text::counted;
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Page, Pane, blank, span, theme};
use crate::{Audit, Verdict};

pub fn draw(buffer: &mut Buffer, area: Rect, audit: &Audit, state: &mut ViewState) {
    let pane =
        Pane::new(area).outline(buffer, vec![span("No questions left", theme::STRONG)], Vec::new());
    let more = pane.scrolled(buffer, &mut state.scrolls[0], |page| {
        page.row(Vec::new());
        write_verdict(page, audit);
        page.gap();
        write_offers(page, audit);
        page.heading("Rules");
        let mut by_verdict: Vec<_> = audit.rules().iter().collect();
        by_verdict.sort_by_key(|rule| rule.verdict);
        for rule in by_verdict {
            page.row(rules::row(rule, page.width()));
        }
    });
    if more {
        pane.caption(buffer, Vec::new(), paint::hint(Command::Move(Motion::Down), "for more"));
    }
}

fn write_verdict(page: &mut Page, audit: &Audit) {
    let verdict = audit.verdict();
    let counts = audit.counts();
    let cases = counted(counts.total(), "case");
    let (sign, finding) = match verdict {
        Verdict::Violated => (
            ["    ██    ", "    ██    ", "▄▄▄▄██▄▄▄▄"],
            format!(
                "The policy is violated: {} in {cases}.",
                counted(counts.violated, "violation")
            ),
        ),
        Verdict::Satisfied => (
            ["▀▀▀▀██▀▀▀▀", "    ██    ", "    ██    "],
            format!(
                "The policy is satisfied: no violation in {cases} ({}).",
                wording::period(audit)
            ),
        ),
        Verdict::Open | Verdict::Pending => (
            ["          ", "██  ██  ██", "          "],
            format!("No verdict yet: no violation so far in {cases}."),
        ),
    };
    let style = theme::verdict_style(verdict).style;
    let mut text = Page::new(page.width().saturating_sub(16), usize::MAX);
    text.paragraph(&wording::verdict(verdict), theme::STRONG.patch(style));
    text.paragraph(&finding, theme::PLAIN);
    if counts.pending > 0 {
        let verb = if counts.pending == 1 { "is" } else { "are" };
        let pending = counted(counts.pending, "case");
        text.paragraph(
            &format!("{pending} {verb} pending, waiting for the future or for missing data."),
            theme::WAITING,
        );
    }
    if audit.rules().iter().any(|rule| !rule.unseen.is_empty()) {
        text.paragraph(
            "There may be cases that the log does not show: view 3 says why.",
            theme::WAITING,
        );
    }
    if audit.inputs().closed {
        text.paragraph(
            "The log is treated as closed: what it does not record never happened.",
            theme::WAITING,
        );
    }
    let mut lines = text.into_lines();
    lines.resize(lines.len().max(sign.len()), Vec::new());
    for (row, line) in lines.into_iter().enumerate() {
        let part = sign.get(row).map_or(blank(10), |part| span(part, style));
        page.row([vec![blank(2), part, blank(4)], line].concat());
    }
}

fn write_offers(page: &mut Page, audit: &Audit) {
    let counts = audit.counts();
    let closed = audit.inputs().closed;
    let warnings = format!(
        "Read {} before you rely on the verdict",
        counted(audit.warnings().len() as u64, "warning")
    );
    let offers = [
        (true, Command::Export, "Export the report"),
        (
            counts.violated > 0,
            Command::Show(View::Cases),
            "Read each violation, with its reason and evidence",
        ),
        (
            counts.violated == 0 && counts.pending > 0,
            Command::Show(View::Cases),
            "See what each pending case waits for",
        ),
        (
            wording::is_waiting(audit) && !closed,
            Command::CloseLog,
            "Treat the log as closed, which decides all that is pending",
        ),
        (closed, Command::ReopenLog, "Stop treating the log as closed"),
        (!audit.warnings().is_empty(), Command::Warnings, &warnings),
    ];
    for (_, command, text) in offers.into_iter().filter(|(applies, ..)| *applies) {
        page.item(
            vec![span(format!("  {}  ", command.key()), theme::KEY)],
            vec![span(text, theme::PLAIN)],
        );
    }
}
