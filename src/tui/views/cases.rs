//! The Cases view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::case_detail::CaseToShow;
use super::case_list::Group;
use super::{
    CaseDetailView, CaseList, NO_MATCH, Selection, VerdictFilter, draw_empty, rules, wording,
};
use crate::text::{counted, grouped};
use crate::tui::commands::Command;
use crate::tui::paint;
use crate::tui::paint::{Pane, Spans, blank, span, theme};
use crate::{Audit, CaseRef, Value};

impl CaseList {
    pub fn draw(
        &mut self,
        buffer: &mut Buffer,
        area: Rect,
        audit: &Audit,
        case_detail: &mut CaseDetailView,
    ) {
        let len = self.len();
        let title = self.title(audit);
        if len == 0 {
            let text = if self.selection == Selection::default() && self.state.filter.is_empty() {
                "No case is violated, open or pending. Press v to list the satisfied ones."
            } else {
                NO_MATCH
            };
            return draw_empty(buffer, area, title, text);
        }
        let (list, rest) = self.state.split(area, len.min(usize::from(area.height) / 3));
        if let Some(pane) = list {
            let groups = self.lists_groups().then_some(&self.groups);
            let cases = &self.cases;
            let row = |index: usize, width| match groups {
                Some(groups) => {
                    group_row(audit, self.selection.group_by.as_deref(), &groups[index], width)
                }
                None => case_row(audit, cases[index], width),
            };
            pane.outline(buffer, title, paint::hints(&[Command::Filter])).list(
                buffer,
                &mut self.state.cursor,
                len,
                row,
            );
        }
        let index = self.state.cursor.index;
        if let Some(case) = self.selected() {
            let verdict = audit.case_verdict(case);
            let mut title = vec![
                span(format!("Case {}", wording::position(index, len)), theme::STRONG),
                paint::dot(),
                span(verdict.name(), theme::STRONG.patch(theme::verdict_style(verdict).style)),
            ];
            if let Some(due) = due(audit, case) {
                title.extend([paint::dot(), span(due, theme::WAITING)]);
            }
            let subject = CaseToShow { case, title, question: None, guidance: None };
            case_detail.draw(buffer, rest, audit, &mut self.state, subject);
        } else if let Some(group) = self.groups.get(index) {
            let name = span(
                group_name(audit, self.selection.group_by.as_deref(), group.value.as_ref()),
                theme::STRONG,
            );
            let title =
                vec![name, paint::dot(), span(counted(group.counts.total(), "case"), theme::PLAIN)];
            let pane = Pane::new(rest).outline(
                buffer,
                title,
                paint::hint(Command::Open, "goes through them"),
            );
            for (row, &case) in group.cases.iter().take(pane.height()).enumerate() {
                paint::line(buffer, pane.inner, row, &case_row(audit, case, pane.width()));
            }
        }
    }

    fn title(&self, audit: &Audit) -> Spans {
        let count = self.cases.len() as u64;
        let mut text = match self.selection.verdict_filter {
            VerdictFilter::Unsatisfied => format!("{} not satisfied", counted(count, "case")),
            VerdictFilter::Only(verdict) => counted(count, &format!("{verdict} case")),
            VerdictFilter::All => counted(count, "case"),
        };
        if let Some(rule) = &self.selection.rule {
            text += &format!(" of {rule}");
        }
        match (&self.selection.group_by, &self.entered) {
            (Some(variable), Some(value)) => {
                text += &format!(
                    " where {variable} is {}",
                    group_name(audit, Some(variable), value.as_ref())
                )
            }
            (Some(variable), None) => {
                text += &format!(", in {} by {variable}", counted(self.len() as u64, "group"))
            }
            (None, _) => {}
        }
        let mut title = self.state.title(text);
        if self.is_cut() {
            let text = format!("filter to reach {} more satisfied", grouped(self.left_out));
            title.extend([paint::dot(), span(text, theme::WARNING)]);
        }
        title
    }
}

fn case_row(audit: &Audit, of: CaseRef, width: usize) -> Spans {
    let case = audit.case(of);
    let look = theme::verdict_style(case.verdict);
    let mut left = vec![span(format!("{} {:10}", look.mark, case.verdict), look.style)];
    if let Some(time) = case.time {
        left.extend([span(audit.calendar().show(time), theme::MUTED), blank(2)]);
    }
    left.push(span(audit.headline(of), theme::PLAIN));
    let mut right = Vec::new();
    if width >= 100 {
        right.extend(due(audit, of).map(|due| span(format!(" {due} "), theme::WAITING)));
        right.push(span(format!(" {}", audit.rules()[case.rule].id), theme::MUTED));
    }
    paint::spread(left, right, width)
}

/// "due 2024-04-05 14:45:00": the first deadline that the case waits for.
fn due(audit: &Audit, case: CaseRef) -> Option<String> {
    let due = audit.waits(case).iter().filter_map(|waiting| waiting.due).min()?;
    Some(format!("due {}", wording::end(audit, due)))
}

fn group_row(audit: &Audit, variable: Option<&str>, group: &Group, width: usize) -> Spans {
    let name = span(group_name(audit, variable, group.value.as_ref()), theme::PLAIN);
    paint::spread(vec![name], rules::brief_counts(group.counts), width)
}

fn group_name(audit: &Audit, variable: Option<&str>, value: Option<&Value>) -> String {
    value.map_or("(not in the rule)".to_owned(), |value| {
        audit.show_value(variable.unwrap_or_default(), value)
    })
}
