//! All there is to read about one case: what happened, why it has its verdict, and the evidence.

use std::cell::OnceCell;
use std::sync::mpsc::Sender;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::evidence::Fetcher;
use super::{Place, wording};
use crate::audit::{Explanation, Happening, Reason, RowRef, Truth, Waiting};
use crate::text::counted;
use crate::tui::event::Event;
use crate::tui::paint::{self, Page, Pane, Spans, blank, span, theme};
use crate::{Audit, Case, CaseRef};

/// From this width on, the evidence has a column of its own.
const TWO_COLUMNS: u16 = 120;
const MOST_ROWS: usize = 200;
const MOST_HAPPENINGS: usize = 21;

/// Keeps the dossier on the screen, so that a frame asks nothing of the audit twice.
pub struct Dossiers {
    current: Option<Dossier>,
    fetcher: Fetcher,
    pub formula_shown: bool,
}

struct Dossier {
    of: CaseRef,
    case: Case,
    explanation: Explanation,
    waits: Vec<Waiting>,
    rows: Vec<RowRef>,
    timeline: OnceCell<Vec<Happening>>,
    residual: OnceCell<String>,
}

/// A case, and the setting in which it is shown.
pub struct Subject<'a> {
    pub case: CaseRef,
    pub title: Spans,
    /// The id of the question to point at.
    pub question: Option<&'a str>,
    /// Guidance that has no room elsewhere.
    pub guidance: Option<&'a str>,
}

impl Dossiers {
    pub fn new(audit: &Audit, events: Sender<Event>) -> Self {
        Self {
            current: None,
            fetcher: Fetcher::spawn(audit.evidence(), events),
            formula_shown: false,
        }
    }

    pub fn forget(&mut self) {
        self.current = None;
    }

    #[cfg(test)]
    pub fn is_fetching(&self) -> bool {
        self.fetcher.is_fetching()
    }

    pub fn draw(
        &mut self,
        buffer: &mut Buffer,
        area: Rect,
        audit: &Audit,
        place: &mut Place,
        subject: Subject<'_>,
    ) {
        self.current.take_if(|dossier| dossier.of != subject.case);
        let dossier = &*self.current.get_or_insert_with(|| Dossier::of(audit, subject.case));
        self.fetcher.want(&dossier.rows[..dossier.rows.len().min(MOST_ROWS)]);
        let writer = Writer { audit, dossier, fetcher: &self.fetcher, question: subject.question };

        let two_columns = area.width >= TWO_COLUMNS;
        let width = if two_columns { area.width * 11 / 20 } else { area.width };
        let right = Pane::new(Rect {
            x: area.x + width.saturating_sub(1),
            width: area.width - width + 1,
            ..area
        });
        if two_columns {
            right.outline(buffer, vec![span("Evidence", theme::STRONG)], Vec::new());
        }
        let rule = &audit.rules()[dossier.case.rule];
        let cite = vec![span(rule.cite.as_deref().unwrap_or(&rule.id), theme::MUTED)];
        let left = Pane::new(Rect { width, ..area }).outline(buffer, subject.title, cite);

        let quoted = !two_columns && !place.opened;
        place.details(buffer, left, 0, |page| {
            if let Some(guidance) = subject.guidance {
                page.verbatim(vec![span("How to decide  ", theme::ACCENT)], guidance, theme::PLAIN);
                page.gap();
            }
            writer.headline(page);
            if self.formula_shown {
                writer.formula(page);
            }
            if quoted {
                self.fetcher.write_quotes(page, 3);
            }
            writer.reasons(page, !quoted);
            if !two_columns {
                page.heading("Evidence");
                writer.evidence(page);
            }
        });
        if two_columns {
            place.details(buffer, right, 1, |page| writer.evidence(page));
        }
    }
}

impl Dossier {
    fn of(audit: &Audit, case: CaseRef) -> Self {
        let explanation = audit.explain(case);
        let mut rows = Vec::new();
        let mut seen = foldhash::HashSet::default();
        let mut unvisited = vec![&explanation.reason];
        unvisited.extend(explanation.circumstances.iter().rev());
        while let Some(reason) = unvisited.pop() {
            rows.extend(reason.rows.iter().filter(|&&row| seen.insert(row)));
            unvisited.extend(reason.children.iter().rev());
        }
        let (timeline, residual) = (OnceCell::new(), OnceCell::new());
        Self {
            of: case,
            case: audit.case(case),
            waits: audit.waits(case),
            explanation,
            rows,
            timeline,
            residual,
        }
    }
}

struct Writer<'a> {
    audit: &'a Audit,
    dossier: &'a Dossier,
    fetcher: &'a Fetcher,
    question: Option<&'a str>,
}

impl Writer<'_> {
    fn headline(&self, page: &mut Page) {
        let time =
            self.dossier.case.time.map(|time| format!("{}  ", self.audit.calendar().show(time)));
        let mut line: Spans = time.map(|time| span(time, theme::MUTED)).into_iter().collect();
        line.push(span(&self.dossier.explanation.headline, theme::STRONG));
        page.item(Vec::new(), line);
    }

    fn reasons(&self, page: &mut Page, roomy: bool) {
        let Dossier { explanation, waits, case, .. } = self.dossier;
        let circumstances = |page: &mut Page| {
            for circumstance in explanation.circumstances.iter().skip(1) {
                page.item(
                    vec![span("· ", theme::MUTED)],
                    vec![span(&circumstance.text, theme::PLAIN)],
                );
            }
        };
        circumstances(page);
        if roomy {
            page.gap();
            let rule = wording::rule_name(&self.audit.rules()[case.rule]);
            page.item(vec![span("Rule: ", theme::MUTED)], vec![span(rule, theme::PLAIN)]);
        }
        // Where there is a question to answer, it matters more than the wait.
        let write_waits = |page: &mut Page| {
            for waiting in waits {
                let text = vec![span(format!("This case {}", waiting.text), theme::WAITING)];
                page.item(Vec::new(), text);
            }
        };
        if self.question.is_none() {
            write_waits(page);
        }
        self.reason(page, &explanation.reason, "", "");
        if self.question.is_some() {
            write_waits(page);
        }
    }

    /// `branch` leads to the node, and `trunk` runs down beside all that is under it.
    fn reason(&self, page: &mut Page, reason: &Reason, branch: &str, trunk: &str) {
        if page.is_full() {
            return;
        }
        let look = theme::look_of_truth(reason.truth);
        let asked = reason.question.is_some() && reason.question.as_deref() == self.question;
        let style = match reason.truth {
            _ if asked => theme::STRONG.patch(look.style),
            Truth::Met | Truth::Failed | Truth::Asked | Truth::Waiting => theme::PLAIN,
        };
        let mut text = vec![span(&reason.text, style)];
        if asked {
            text.push(span(" ◀\u{a0}this\u{a0}question", look.style));
        }
        let places = match reason.rows.as_slice() {
            [] => None,
            [row] => Some(self.fetcher.place(*row)),
            [row, rest @ ..] => {
                Some(format!("{} and {} more", self.fetcher.place(*row), rest.len()))
            }
        };
        for aside in reason.cite.iter().chain(&places) {
            text.push(span(format!("  {}", aside.replace(' ', "\u{a0}")), theme::MUTED));
        }
        let stem = if reason.children.is_empty() { "  " } else { "│ " };
        let under = vec![span(format!("{trunk}{stem}"), theme::MUTED)];
        let mark = span(format!("{} ", look.mark), theme::STRONG.patch(look.style));
        page.hanging(vec![span(branch, theme::MUTED), mark], under.clone(), text);
        for answer in &reason.answers {
            let who = wording::signature(self.audit, answer);
            let note = answer.note.as_ref().map(|note| format!(": “{note}”")).unwrap_or_default();
            let text = format!("answered {} by {who}{note}", wording::answer(answer.answer));
            page.hanging(under.clone(), under.clone(), vec![span(text, theme::ACCENT)]);
        }
        for (place, child) in reason.children.iter().enumerate() {
            let (fork, line) =
                if place + 1 == reason.children.len() { ("└ ", "  ") } else { ("├ ", "│ ") };
            self.reason(page, child, &format!("{trunk}{fork}"), &format!("{trunk}{line}"));
        }
    }

    fn formula(&self, page: &mut Page) {
        let label = |text: &str| vec![span(format!("{text:10}"), theme::ACCENT)];
        let rule = &self.audit.rules()[self.dossier.case.rule];
        if let Some(question) = self.question {
            page.verbatim(label("Question"), question, theme::PLAIN);
        }
        let residual = self.dossier.residual.get_or_init(|| self.audit.residual(self.dossier.of));
        page.verbatim(label("Residual"), residual, theme::PLAIN);
        let values = rule.variables.iter().zip(&self.dossier.case.values);
        let values: Vec<String> =
            values.map(|(name, value)| format!("{name} = {}", value.literal())).collect();
        page.verbatim(label("Values"), &values.join(", "), theme::PLAIN);
        page.verbatim(label("Rule"), &rule.text, theme::PLAIN);
        page.verbatim(label("Case id"), &self.dossier.case.id, theme::PLAIN);
        page.gap();
    }

    fn evidence(&self, page: &mut Page) {
        self.fetcher.write_rows(page);
        if let Some(more @ 1..) = self.dossier.rows.len().checked_sub(MOST_ROWS) {
            page.paragraph(&format!("and {} more", counted(more as u64, "row")), theme::MUTED);
        }
        if page.is_full() {
            return;
        }
        let timeline = self
            .dossier
            .timeline
            .get_or_init(|| self.audit.timeline(self.dossier.of, MOST_HAPPENINGS));
        if !timeline.is_empty() {
            page.heading("Timeline");
        }
        let times: Vec<String> =
            timeline.iter().map(|event| self.audit.calendar().show(event.time)).collect();
        let width = times.iter().map(String::len).max().unwrap_or(0);
        for (event, time) in timeline.iter().zip(times) {
            let (mark, style) = if event.own { ("▶ ", theme::KEY) } else { ("  ", theme::PLAIN) };
            let time = paint::column(vec![span(time, theme::MUTED)], width);
            let label = [vec![span(mark, style)], time, vec![blank(2)]].concat();
            page.item(label, vec![span(&event.text, style)]);
        }
    }
}
