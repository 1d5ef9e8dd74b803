//! The Incidents view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{NO_MATCH, ViewState, draw_empty, wording};
use crate::audit::{Duty, Incident};
use crate::text::{counted, grouped};
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Page, Pane, Spans, span, theme};
use crate::{Audit, Verdict};

/// The most cases of one incident that its details list.
const LISTED_CASES: usize = 200;

#[derive(Default)]
pub struct IncidentList {
    pub state: ViewState,
    pub all: Vec<Incident>,
    /// Indexes into `all` of those that pass the filter.
    listed: Vec<usize>,
    /// Unlike the incidents these are cheap to find, and so are always up to date.
    pub duties: Vec<Duty>,
    /// The id to select at the next refresh.
    pub wanted: Option<String>,
    fresh: bool,
}

impl IncidentList {
    pub fn invalidate(&mut self, audit: &Audit) {
        self.duties = audit.duties();
        self.fresh = false;
    }

    pub fn is_fresh(&self) -> bool {
        self.fresh
    }

    /// Groups the violations again, staying on the same incident.
    pub fn refresh(&mut self, audit: &Audit) {
        let wanted = self.wanted.take().or_else(|| self.selected().map(|it| it.id.clone()));
        self.all = audit.incidents();
        let wanted = wanted.and_then(|id| audit.find_incident(&self.all, &id).ok());
        let passes = |&index: &usize| {
            let incident = &self.all[index];
            self.state.filter.is_empty() || self.state.matches_filter(&searchable(audit, incident))
        };
        self.listed = (0..self.all.len()).filter(passes).collect();
        self.state.cursor.index =
            self.listed.iter().position(|&it| Some(it) == wanted).unwrap_or(0);
        self.fresh = true;
    }

    pub fn selected(&self) -> Option<&Incident> {
        self.listed.get(self.state.cursor.index).map(|&index| &self.all[index])
    }

    pub fn step(&mut self, motion: Motion) {
        self.state.step(motion, self.listed.len());
    }

    /// The deadline that comes next, for the status line of any view.
    pub fn next_due(&self, audit: &Audit) -> Spans {
        let is_missed = |duty: &&Duty| duty.verdict == Verdict::Violated;
        let mut line = Vec::new();
        if let missed @ 1.. = self.duties.iter().filter(is_missed).count() as u64 {
            line.push(span(format!("{} missed. ", counted(missed, "deadline")), theme::BAD));
        }
        if let Some((duty, due)) = self.duties.iter().find_map(|duty| Some((duty, duty.due?))) {
            let of = duty.incident().map(|id| format!(" for {id}")).unwrap_or_default();
            line.push(span(
                format!("Next due {}{of}: {}", audit.day(due), duty.what),
                theme::WAITING,
            ));
        }
        line
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, audit: &Audit) {
        let len = self.listed.len();
        let mut title = self.state.title(counted(len as u64, "incident"));
        // A stale list holds references to cases that may no longer exist.
        let Some(&index) = self.listed.get(self.state.cursor.index).filter(|_| self.fresh) else {
            let none = "No incidents. Violations will be grouped here, by act and by person.";
            let text = if self.state.filter.is_empty() { none } else { NO_MATCH };
            return draw_empty(buffer, area, title, if self.fresh { text } else { "" });
        };
        if let new @ 1.. = self.listed.iter().filter(|&&it| self.all[it].record.is_none()).count() {
            title.extend([
                paint::dot(),
                span(format!("{} new", grouped(new as u64)), theme::WARNING),
            ]);
        }
        let (list, rest) = self.state.split(area, len.min(usize::from(area.height) / 4));
        if let Some(pane) = list {
            let widest =
                self.listed.iter().map(|&it| self.all[it].status().len()).max().unwrap_or(0);
            let row =
                |row: usize, width| self::row(audit, &self.all[self.listed[row]], [widest, width]);
            let pane = pane.outline(buffer, title, paint::hints(&[Command::Filter]));
            pane.list(buffer, &mut self.state.cursor, len, row);
        }
        let incident = &self.all[index];
        let title = vec![
            span(
                format!("Incident {}", wording::position(self.state.cursor.index, len)),
                theme::STRONG,
            ),
            paint::dot(),
            span(&incident.id, theme::PLAIN),
            paint::dot(),
            span(incident.status(), theme::KEY),
        ];
        let pane = Pane::new(rest).outline(buffer, title, paint::hints(&[Command::Act]));
        self.state.details(buffer, pane, 0, |page| write(page, audit, incident, &self.duties));
    }
}

fn searchable(audit: &Audit, incident: &Incident) -> String {
    let facts = [audit.incident_facts(incident), audit.incident_handling(incident)].concat();
    let mut words: Vec<String> = facts.into_iter().map(|(_, text)| text).collect();
    words.extend(incident.affected.iter().map(|person| audit.affected_names(incident, [person])));
    words.extend(incident.rules.iter().cloned());
    format!("{} {} {}", incident.id, incident.status(), words.join(" "))
}

fn row(audit: &Audit, incident: &Incident, [status_width, width]: [usize; 2]) -> Spans {
    let style = match &incident.record {
        None => theme::WARNING,
        Some(record) if record.is_active() => theme::KEY,
        Some(_) => theme::MUTED,
    };
    let flag = if audit.incident_flags(incident).is_empty() { "" } else { "! " };
    let day = incident.period.map(|period| audit.day(period.first) + "  ").unwrap_or_default();
    let left = vec![
        span(format!("{:status_width$} ", incident.status()), style),
        span(day, theme::MUTED),
        span(flag, theme::BAD),
        span(audit.incident_title(incident), theme::PLAIN),
    ];
    let mut right = Vec::new();
    if incident.repeats > 1 {
        right.push(span(format!(" repeat ×{}", incident.repeats), theme::BAD));
    }
    if width >= 100 {
        let violations = counted(incident.cases.len() as u64, "violation");
        right.push(span(format!(" {violations:>14}"), theme::MUTED));
    }
    paint::spread(left, right, width)
}

fn write(page: &mut Page, audit: &Audit, incident: &Incident, duties: &[Duty]) {
    page.paragraph(&audit.incident_title(incident), theme::STRONG);
    for flag in audit.incident_flags(incident) {
        page.paragraph(&format!("! {flag}"), theme::BAD);
    }
    let label = |text: &str| vec![span(format!("{text:11}"), theme::MUTED)];
    for duty in duties.iter().filter(|duty| duty.concerns(incident)) {
        let state = span(audit.duty_state(duty), theme::verdict_style(duty.verdict).style);
        page.item(label("To do"), vec![span(format!("{}: ", duty.what), theme::PLAIN), state]);
    }
    if let Some(&case) = incident.cases.first() {
        page.verbatim(label("Why"), &audit.explain(case).why, theme::PLAIN);
    }
    let mut previous = "";
    for (name, value) in
        [audit.incident_facts(incident), audit.incident_handling(incident)].concat()
    {
        let is_repeat = std::mem::replace(&mut previous, name) == name;
        page.verbatim(label(if is_repeat { "" } else { name }), &value, theme::PLAIN);
    }
    match &incident.record {
        None => page.paragraph(
            "It is not recorded yet. The first change opens it, and starts its deadlines.",
            theme::WARNING,
        ),
        Some(record) => {
            page.heading("History");
            for change in record.history.iter().rev() {
                let when = audit.day_of_step(change.recorded_at);
                let signature = span(format!("{when} {}  ", change.auditor), theme::MUTED);
                page.item(
                    vec![signature],
                    vec![span(audit.describe_change(incident, change), theme::PLAIN)],
                );
            }
        }
    }
    page.heading("Cases");
    if page.is_full() {
        return;
    }
    let members = audit.members(incident);
    for case in members.iter().take(LISTED_CASES) {
        let state = span(format!("{:10}", incident.state_of(case)), theme::MUTED);
        page.item(vec![state], vec![span(audit.describe_member(case), theme::PLAIN)]);
    }
    if let more @ 1.. = members.len().saturating_sub(LISTED_CASES) {
        page.paragraph(&format!("and {} more", grouped(more as u64)), theme::MUTED);
    }
}
