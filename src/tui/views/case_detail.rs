//! All there is to read about one case: what happened, why it has its verdict, and the evidence.

use std::cell::OnceCell;
use std::sync::mpsc::Sender;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::evidence::RowFetcher;
use super::{ViewState, timeline, wording};
use crate::audit::{Explanation, Happening, Reason, RowRef};
use crate::text::counted;
use crate::tui::commands::Command;
use crate::tui::event::Event;
use crate::tui::paint::{self, Page, Pane, Spans, span, theme};
use crate::{Audit, Case, CaseRef, Verdict};

/// From this width on, the evidence has a column of its own.
const TWO_COLUMNS: u16 = 120;
const MAX_ROWS: usize = 200;
const MAX_TIMELINE_EVENTS: usize = 21;

/// Draws one case, and caches its explanation and evidence between frames.
pub struct CaseDetailView {
    current: Option<CaseDetail>,
    fetcher: RowFetcher,
    /// For the rows of the timeline, which an opened case quotes.
    timeline_fetcher: RowFetcher,
    pub formula_shown: bool,
}

struct CaseDetail {
    of: CaseRef,
    case: Case,
    explanation: Explanation,
    rows: Vec<RowRef>,
    timeline: OnceCell<Vec<Happening>>,
    residual: OnceCell<String>,
}

/// A case, and the setting in which it is shown.
pub struct CaseToShow<'a> {
    pub case: CaseRef,
    pub title: Spans,
    /// The id of the question to point at.
    pub question: Option<&'a str>,
    /// Guidance that has no room elsewhere.
    pub guidance: Option<&'a str>,
}

impl CaseDetailView {
    pub fn new(audit: &Audit, events: Sender<Event>) -> Self {
        Self {
            current: None,
            fetcher: RowFetcher::spawn(audit.evidence(), events.clone()),
            timeline_fetcher: RowFetcher::spawn(audit.evidence(), events),
            formula_shown: false,
        }
    }

    pub fn forget(&mut self) {
        self.current = None;
    }

    #[cfg(test)]
    pub fn is_fetching(&self) -> bool {
        self.fetcher.is_fetching() || self.timeline_fetcher.is_fetching()
    }

    pub fn draw(
        &mut self,
        buffer: &mut Buffer,
        area: Rect,
        audit: &Audit,
        state: &mut ViewState,
        subject: CaseToShow<'_>,
    ) {
        self.current.take_if(|detail| detail.of != subject.case);
        let detail = &*self.current.get_or_insert_with(|| CaseDetail::of(audit, subject.case));
        self.fetcher.want(&detail.rows[..detail.rows.len().min(MAX_ROWS)]);
        let quoted = if state.opened { detail.timeline(audit) } else { &[] };
        let quoted = quoted.iter().filter(|event| !event.own).filter_map(|event| event.row);
        self.timeline_fetcher.want(&quoted.collect::<Vec<_>>());
        let writer = CaseWriter {
            audit,
            detail,
            fetcher: &self.fetcher,
            timeline_fetcher: &self.timeline_fetcher,
            question: subject.question,
        };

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
        let rule = &audit.rules()[detail.case.rule];
        let cite = vec![span(rule.cite.as_deref().unwrap_or(&rule.id), theme::MUTED)];
        let left = Pane::new(Rect { width, ..area }).outline(buffer, subject.title, cite);

        let opened = state.opened;
        let cramped = !two_columns && !opened;
        let write_case = |page: &mut Page| {
            if let Some(guidance) = subject.guidance {
                page.verbatim(vec![span("How to decide  ", theme::ACCENT)], guidance, theme::PLAIN);
                page.gap();
            }
            writer.headline(page);
            if self.formula_shown {
                writer.formula(page);
            }
            if cramped {
                self.fetcher.write_quotes(page, 3);
            }
            writer.reasons(page, cramped);
        };
        // Of two columns, the timeline takes the one that a short explanation leaves empty.
        let timeline_below = !two_columns || {
            let mut measured = Page::new(left.width(), left.height() * 3 / 5);
            write_case(&mut measured);
            !measured.is_full()
        };
        state.details(buffer, left, 0, |page| {
            write_case(page);
            if !two_columns {
                page.heading("Evidence");
                writer.rows(page, cramped);
            }
            if timeline_below {
                writer.timeline(page, false);
            }
        });
        if two_columns {
            state.details(buffer, right, 1, |page| {
                writer.rows(page, false);
                if !timeline_below {
                    writer.timeline(page, !opened);
                }
            });
        }
        let formula = if self.formula_shown { "hide the formula" } else { "formula" };
        left.caption(buffer, paint::hint(Command::Formula, formula), Vec::new());
    }
}

impl CaseDetail {
    fn timeline(&self, audit: &Audit) -> &[Happening] {
        self.timeline.get_or_init(|| audit.timeline(self.of, MAX_TIMELINE_EVENTS))
    }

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
        let timeline = OnceCell::new();
        let residual = OnceCell::new();
        Self { of: case, case: audit.case(case), explanation, rows, timeline, residual }
    }
}

/// Such as "any of": it says nothing by itself, so it can share the line above it.
fn is_connective(reason: &Reason) -> bool {
    let Reason { text, cite, rows, answers, children, .. } = reason;
    let is_bare = cite.is_none() && rows.is_empty() && answers.is_empty();
    is_bare && children.len() > 1 && text.split_whitespace().count() <= 2
}

struct CaseWriter<'a> {
    audit: &'a Audit,
    detail: &'a CaseDetail,
    fetcher: &'a RowFetcher,
    timeline_fetcher: &'a RowFetcher,
    question: Option<&'a str>,
}

impl CaseWriter<'_> {
    fn headline(&self, page: &mut Page) {
        let time =
            self.detail.case.time.map(|time| format!("{}  ", self.audit.calendar().show(time)));
        let mut line: Spans = time.map(|time| span(time, theme::MUTED)).into_iter().collect();
        line.push(span(&self.detail.explanation.headline, theme::STRONG));
        page.item(Vec::new(), line);
    }

    fn reasons(&self, page: &mut Page, cramped: bool) {
        let CaseDetail { explanation, case, .. } = self.detail;
        let circumstances = |page: &mut Page| {
            for circumstance in explanation.circumstances.iter().skip(1) {
                let text = vec![span(&circumstance.text, theme::PLAIN)];
                page.item(vec![span("· ", theme::MUTED)], text);
            }
        };
        let asking = self.question.is_some();
        if !cramped {
            circumstances(page);
            page.gap();
        }
        if !(cramped && asking) {
            let rule = wording::rule_name(&self.audit.rules()[case.rule]);
            page.item(vec![span("Rule: ", theme::MUTED)], vec![span(rule, theme::PLAIN)]);
        }
        // A tree of one node would repeat the summary. A pending case still needs the summary,
        // because only that names the awaited records and the deadline.
        let plain = explanation.reason.children.is_empty();
        let summed_up = !asking && (!plain || case.verdict == Verdict::Pending);
        if summed_up {
            let look = theme::verdict_style(case.verdict);
            let mark = span(format!("{} ", look.mark), theme::STRONG.patch(look.style));
            page.item(vec![mark], vec![span(&explanation.why, theme::PLAIN)]);
        }
        if summed_up && !plain {
            page.heading("Step by step");
        }
        if !(summed_up && plain) {
            self.reason(page, &explanation.reason, "", "");
        }
        if cramped {
            circumstances(page);
        }
    }

    fn is_asked(&self, reason: &Reason) -> bool {
        reason.question.is_some() && reason.question.as_deref() == self.question
    }

    fn leads_to_question(&self, reason: &Reason) -> bool {
        self.is_asked(reason) || reason.children.iter().any(|child| self.leads_to_question(child))
    }

    /// Draws a node of the tree. `branch` is the prefix of its first line, and `trunk` that of
    /// the lines below it.
    fn reason(&self, page: &mut Page, reason: &Reason, branch: &str, trunk: &str) {
        if page.is_full() {
            return;
        }
        let look = theme::truth_style(reason.truth);
        let asked = self.is_asked(reason);
        let style = if asked { theme::STRONG.patch(look.style) } else { theme::PLAIN };
        let mut text = vec![span(&reason.text, style)];
        if asked {
            text.push(span(" ◀\u{a0}this\u{a0}question", look.style));
        }
        let mut children = &reason.children;
        if let [only] = &children[..]
            && is_connective(only)
        {
            text.push(span(format!(": {}", only.text), theme::PLAIN));
            children = &only.children;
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
            let text = match answer.ruling {
                Some(_) => format!("{} By {who}{note}", answer.text),
                None => format!("answered {} by {who}{note}", wording::answer(answer.answer)),
            };
            page.hanging(under.clone(), under.clone(), vec![span(text, theme::ACCENT)]);
        }
        // The way to the question comes first, so that a small screen shows it.
        let mut children: Vec<&Reason> = children.iter().collect();
        let count = children.len();
        children.sort_by_cached_key(|child| !self.leads_to_question(child));
        for (place, child) in children.into_iter().enumerate() {
            let (fork, line) = if place + 1 == count { ("└ ", "  ") } else { ("├ ", "│ ") };
            self.reason(page, child, &format!("{trunk}{fork}"), &format!("{trunk}{line}"));
        }
    }

    fn formula(&self, page: &mut Page) {
        let label = |text: &str| vec![span(format!("{text:10}"), theme::ACCENT)];
        let rule = &self.audit.rules()[self.detail.case.rule];
        if let Some(question) = self.question {
            page.verbatim(label("Question"), question, theme::PLAIN);
        }
        let residual = self.detail.residual.get_or_init(|| self.audit.residual(self.detail.of));
        page.verbatim(label("Residual"), residual, theme::PLAIN);
        let values = rule.variables.iter().zip(&self.detail.case.values);
        let values: Vec<String> =
            values.map(|(name, value)| format!("{name} = {}", value.literal())).collect();
        page.verbatim(label("Values"), &values.join(", "), theme::PLAIN);
        page.verbatim(label("Rule"), &rule.text, theme::PLAIN);
        page.verbatim(label("Case id"), &self.detail.case.id, theme::PLAIN);
        page.gap();
    }

    fn rows(&self, page: &mut Page, cramped: bool) {
        self.fetcher.write_rows(page, cramped);
        if let Some(more @ 1..) = self.detail.rows.len().checked_sub(MAX_ROWS) {
            page.paragraph(&format!("and {} more", counted(more as u64, "row")), theme::MUTED);
        }
    }

    fn timeline(&self, page: &mut Page, cramped: bool) {
        if !page.is_full() {
            let events = self.detail.timeline(self.audit);
            timeline::write(page, self.audit, events, self.timeline_fetcher, cramped);
        }
    }
}
