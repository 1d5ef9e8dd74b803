//! The Rules view.

use foldhash::HashMap;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{NO_MATCH, ViewState, draw_empty, wording};
use crate::audit::{Bar, CaseFilter};
use crate::text::{counted, grouped};
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Page, Pane, Spans, blank, span, theme};
use crate::{Audit, Counts, RuleStatus, Verdict};

const MAX_BARS: usize = 24;
const MAX_RESIDUAL_LINES: usize = 200;

#[derive(Default)]
pub struct Rules {
    pub state: ViewState,
    /// By place in the audit's rules; each is made when its rule is first shown.
    details: HashMap<usize, Details>,
}

struct Details {
    chart: Vec<Bar>,
    residual: Vec<String>,
}

impl Rules {
    pub fn invalidate(&mut self) {
        self.details.clear();
    }

    fn listed(&self, audit: &Audit) -> Vec<usize> {
        let admitted = |rule: &RuleStatus| {
            let cite = rule.cite.as_deref().unwrap_or_default();
            self.state.matches_filter(&format!(
                "{} {} {cite} {}",
                rule.id,
                wording::rule_name(rule),
                rule.verdict
            ))
        };
        (0..audit.rules().len()).filter(|&rule| admitted(&audit.rules()[rule])).collect()
    }

    pub fn selected<'a>(&self, audit: &'a Audit) -> Option<&'a RuleStatus> {
        self.listed(audit).get(self.state.cursor.index).map(|&rule| &audit.rules()[rule])
    }

    pub fn step(&mut self, audit: &Audit, motion: Motion) {
        self.state.step(motion, self.listed(audit).len());
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, audit: &Audit) {
        let listed = self.listed(audit);
        let title = self.state.title(counted(listed.len() as u64, "rule"));
        let Some(&index) = listed.get(self.state.cursor.index).or(listed.last()) else {
            let text = if audit.rules().is_empty() { "The policy has no rules." } else { NO_MATCH };
            return draw_empty(buffer, area, title, text);
        };
        let (list, rest) = self.state.split(area, listed.len().min(usize::from(area.height) / 3));
        if let Some(pane) = list {
            let row = |place: usize, width| row(&audit.rules()[listed[place]], width);
            pane.outline(buffer, title, paint::hints(&[Command::Filter])).list(
                buffer,
                &mut self.state.cursor,
                listed.len(),
                row,
            );
        }
        let rule = &audit.rules()[index];
        let details = self.details.entry(index).or_insert_with(|| Details::of(audit, index));
        let verdict = span(
            wording::verdict(rule.verdict),
            theme::STRONG.patch(theme::verdict_style(rule.verdict).style),
        );
        let pane =
            Pane::new(rest).outline(buffer, vec![span(&rule.id, theme::STRONG)], vec![verdict]);
        self.state.details(buffer, pane, 0, |page| details.write(page, rule));
    }
}

impl Details {
    fn of(audit: &Audit, rule: usize) -> Self {
        let filter = CaseFilter {
            verdicts: vec![Verdict::Violated],
            rules: vec![rule],
            ..CaseFilter::default()
        };
        Self {
            chart: audit.chart(&audit.find_cases(&filter), MAX_BARS),
            residual: audit.rule_residual(rule).take(MAX_RESIDUAL_LINES + 1).collect(),
        }
    }

    fn write(&self, page: &mut Page, rule: &RuleStatus) {
        if let Some(title) = &rule.title {
            page.paragraph(title, theme::STRONG);
        }
        let severity = format!("{:?} severity", rule.severity).to_lowercase();
        let facts: Vec<String> = rule
            .cite
            .iter()
            .cloned()
            .chain([severity, counted(rule.counts.total(), "case")])
            .collect();
        page.paragraph(&facts.join(" · "), theme::MUTED);
        let counts = paint::counts(rule.counts);
        let width = page.width().saturating_sub(paint::width_of(&counts) + 2).min(40);
        page.row([paint::bar(rule.counts, width), vec![blank(2)], counts].concat());
        for sentence in &rule.unseen {
            page.paragraph(sentence, theme::WAITING);
        }
        if self.chart.iter().any(|bar| bar.cases > 0) {
            page.heading("Violations over time");
            write_chart(page, &self.chart);
        }
        page.heading("The rule as written");
        page.verbatim(Vec::new(), &rule.text, theme::PLAIN);
        page.heading("Its residual: what is left to decide");
        for line in self.residual.iter().take(MAX_RESIDUAL_LINES) {
            page.hanging(
                vec![span("· ", theme::MUTED)],
                vec![blank(2)],
                vec![span(line, theme::PLAIN)],
            );
        }
        if self.residual.is_empty() {
            page.paragraph("Nothing.", theme::PLAIN);
        } else if self.residual.len() > MAX_RESIDUAL_LINES {
            page.paragraph("There is more: `residuum residual` prints all of it.", theme::MUTED);
        }
    }
}

/// Columns three rows high, with the scale at the left and the first and last period below.
fn write_chart(page: &mut Page, bars: &[Bar]) {
    const ROWS: usize = 3;
    const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
    let (Some(first), Some(last)) = (bars.first(), bars.last()) else { return };
    let peak = bars.iter().rev().max_by_key(|bar| bar.cases).unwrap_or(first);
    let scale = grouped(peak.cases);
    let step = (page.width().saturating_sub(scale.len() + 2) / bars.len()).clamp(1, 6);
    let thickness = (step - 1).max(1);
    for row in (0..ROWS).rev() {
        let axis = if row + 1 == ROWS {
            format!("{scale} ┤")
        } else {
            format!("{} │", " ".repeat(scale.len()))
        };
        let column = |bar: &Bar| {
            let height =
                paint::share(bar.cases, peak.cases, ROWS * 8).max(usize::from(bar.cases > 0));
            EIGHTHS[height.saturating_sub(row * 8).min(8)].repeat(thickness)
                + &" ".repeat(step - thickness)
        };
        page.row(vec![
            span(axis, theme::MUTED),
            span(bars.iter().map(column).collect::<String>(), theme::BAD),
        ]);
    }
    let labels = if bars.len() == 1 {
        first.label.clone()
    } else {
        let between = (step * bars.len())
            .saturating_sub(paint::cells(&first.label) + paint::cells(&last.label) + 3);
        format!("{} {} {}", first.label, "─".repeat(between.max(1)), last.label)
    };
    let labels = vec![span(labels, theme::MUTED)];
    let highest = vec![span(format!("highest: {}", peak.label), theme::MUTED)];
    page.flow(scale.len() + 2, vec![labels, highest]);
}

pub(super) fn row(rule: &RuleStatus, width: usize) -> Spans {
    let look = theme::verdict_style(rule.verdict);
    let left = vec![
        span(format!("{} ", look.mark), look.style),
        span(wording::rule_name(rule), theme::PLAIN),
    ];
    let mut right = brief_counts(Counts { satisfied: 0, ..rule.counts });
    right.push(match rule.counts.total() {
        0 => span("no cases", theme::MUTED),
        total if total == rule.counts.satisfied => {
            span(format!("{} satisfied", grouped(total)), theme::GOOD)
        }
        total => span(format!(" of {}", grouped(total)), theme::MUTED),
    });
    paint::spread(left, right, width)
}

/// "7 violated, 4 pending": only the counts that are not zero.
pub(super) fn brief_counts(counts: Counts) -> Spans {
    let occurring = paint::VERDICTS.into_iter().filter(|&verdict| counts.of(verdict) > 0);
    let part = |verdict| {
        vec![span(
            format!("{} {verdict}", grouped(counts.of(verdict))),
            theme::verdict_style(verdict).style,
        )]
    };
    occurring.map(part).collect::<Vec<_>>().join(&span(", ", theme::MUTED))
}
