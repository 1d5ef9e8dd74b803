//! Incidents in reports, and in the JSON and CSV of `residuum incidents`.

use std::collections::HashSet;
use std::io::{self, Write};

use serde_json::json;

use super::grid::{Csv, Grid, GridCell};
use super::json::{Scalar, moment};
use super::{Selection, summary};
use crate::audit::{Duty, Incident};
use crate::{Audit, CaseRef, Value, Verdict};

/// The most rows of a page's table of incidents, and of its repeat offenders.
const MOST_LISTED: usize = 200;
/// The most opened incidents that a page shows in full.
const MOST_SHOWN: usize = 50;

impl Selection<'_> {
    /// An extract has only the incidents that lie wholly within it, so that it names nobody else.
    pub(super) fn incidents(&self) -> Vec<Incident> {
        if !self.lists(Verdict::Violated) {
            return Vec::new();
        }
        let mut incidents = self.audit.incidents();
        if self.is_filtered() {
            let selected: HashSet<CaseRef> =
                self.cases_with(&[Verdict::Violated]).into_iter().collect();
            incidents.retain(|it| {
                let is_whole = it.lapsed.is_empty() && it.unchecked.is_empty();
                is_whole
                    && !it.cases.is_empty()
                    && it.cases.iter().all(|case| selected.contains(case))
            });
        }
        incidents
    }
}

/// For the templates. What an auditor typed is under `handling` and `history` alone.
pub(super) fn document(selection: &Selection<'_>) -> serde_json::Value {
    let audit = selection.audit;
    let all = selection.incidents();
    let duties = audit.duties();
    let row = |incident: &Incident| {
        // The first case of each rule that it broke.
        let mut links: Vec<_> = incident.cases.iter().map(|&case| audit.case(case)).collect();
        links.sort_by_key(|case| case.rule);
        links.dedup_by_key(|case| case.rule);
        let links = links.iter().map(|case| {
            let rule = &audit.rules()[case.rule];
            json!({"case": case.id, "rule": rule.title.as_ref().unwrap_or(&rule.id)})
        });
        json!({
            "id": incident.id, "status": incident.status(), "title": audit.incident_title(incident),
            "when": incident.period.map(|period| audit.calendar().show(period.first)),
            "violations": incident.cases.len(), "rules": incident.rules,
            "severity": summary::severity(incident.severity), "repeats": incident.repeats,
            "flags": audit.incident_flags(incident), "links": links.collect::<Vec<_>>(),
            "why": incident.cases.first().map(|&case| audit.explain(case).why),
        })
    };
    let in_full = |incident: &Incident| {
        let history = incident.record.iter().flat_map(|record| &record.history).map(|change| {
            let when = change.recorded_at.strftime("%Y-%m-%d %H:%M UTC").to_string();
            json!({"when": when, "auditor": change.auditor, "text": audit.describe_change(incident, change)})
        });
        let duties = duties.iter().filter(|duty| duty.concerns(incident));
        let mut shown = row(incident);
        shown["facts"] = json!(audit.incident_facts(incident));
        shown["duties"] = duties.map(|duty| json!([duty.what, audit.duty_state(duty)])).collect();
        shown["handling"] = json!(audit.incident_handling(incident));
        shown["history"] = history.collect();
        shown
    };
    let offender = |(actor, theirs): (&Value, Vec<&Incident>)| {
        let last = theirs.iter().filter_map(|it| it.period).map(|period| period.last).max();
        json!({
            "name": audit.actor_name(theirs[0], actor), "incidents": theirs.len(),
            "people": Incident::affected_by(&theirs), "last": last.map(|time| audit.day(time)),
        })
    };
    let (mut opened, new): (Vec<&Incident>, Vec<_>) =
        all.iter().partition(|it| it.record.is_some());
    let others = [opened.split_off(MOST_SHOWN.min(opened.len())), new].concat();
    let offenders = Incident::repeat_offenders(&all);
    json!({
        "total": all.len(), "summary": Incident::summary(&all),
        "cut": others.len().saturating_sub(MOST_LISTED),
        "rows": others.into_iter().take(MOST_LISTED).map(row).collect::<Vec<_>>(),
        "opened": opened.into_iter().map(in_full).collect::<Vec<_>>(),
        "offenders_cut": offenders.len().saturating_sub(MOST_LISTED),
        "offenders": offenders.into_iter().take(MOST_LISTED).map(offender).collect::<Vec<_>>(),
    })
}

/// One incident for programs.
pub(super) fn json(audit: &Audit, incident: &Incident, duties: &[Duty]) -> serde_json::Value {
    let time = |time| moment(audit.clock(), time);
    let scalars = |values: &std::collections::BTreeSet<Value>| -> Vec<Scalar> {
        values.iter().cloned().map(Scalar).collect()
    };
    let record = incident.record.as_deref();
    let members = audit.members(incident);
    let cases = members.iter().map(|case| {
        json!({"id": case.id, "rule": case.rule, "time": time(case.time), "verdict": incident.state_of(case)})
    });
    let notices = record.iter().flat_map(|record| &record.notices);
    let notices = notices.map(|(to, notice)| json!({"to": to, "time": time(Some(notice.time))}));
    let duties = duties.iter().filter(|duty| duty.concerns(incident)).map(|duty| {
        let case = audit.case(duty.case);
        let rule = &audit.rules()[case.rule].id;
        json!({"case": case.id, "rule": rule, "verdict": duty.verdict.name(), "due": time(duty.due)})
    });
    let history = record.iter().flat_map(|record| &record.history).map(|change| {
        json!({
            "step": change.step, "auditor": change.auditor,
            "recorded_at": change.recorded_at.to_string(), "text": audit.describe_change(incident, change),
        })
    });
    json!({
        "id": incident.id, "status": incident.status(), "what": audit.incident_title(incident),
        "severity": summary::severity(incident.severity), "rules": incident.rules,
        "first": time(incident.period.map(|it| it.first)), "last": time(incident.period.map(|it| it.last)),
        "actors": scalars(&incident.actors), "affected": scalars(&incident.affected),
        "people": incident.people(), "actor_incidents": incident.repeats,
        "discovered": time(record.and_then(|it| it.discovered)),
        "owner": record.and_then(|it| it.owner.as_ref()),
        "mitigation": record.and_then(|it| it.mitigation.as_ref()),
        "sanction": record.and_then(|it| it.sanction.as_ref()),
        "notices": notices.collect::<Vec<_>>(), "duties": duties.collect::<Vec<_>>(),
        "flags": audit.incident_flags(incident), "cases": cases.collect::<Vec<_>>(),
        "history": history.collect::<Vec<_>>(),
    })
}

pub(crate) fn write_json(audit: &Audit, incidents: &[Incident], out: impl Write) -> io::Result<()> {
    let duties = audit.duties();
    let items = incidents.iter().map(|incident| json(audit, incident, &duties));
    super::json::listing(&Selection::whole(audit), "incidents", items, out)
}

pub(crate) fn write_csv(audit: &Audit, incidents: &[Incident], out: impl Write) -> io::Result<()> {
    Csv::write(out, audit.clock(), |grid| table(audit, incidents, grid))
}

pub(super) fn table(audit: &Audit, incidents: &[Incident], grid: &mut impl Grid) -> io::Result<()> {
    grid.header(&[
        "incident",
        "status",
        "what",
        "first",
        "last",
        "who",
        "actor_incidents",
        "affected",
        "people",
        "violations",
        "rules",
        "severity",
        "discovered",
        "to_do",
        "flags",
        "owner",
        "mitigation",
        "sanction",
        "history",
    ])?;
    let duties = audit.duties();
    let plain = |values: &std::collections::BTreeSet<Value>| {
        values.iter().map(Value::plain).collect::<Vec<_>>().join("; ")
    };
    let time = |time: Option<crate::Time>| time.map_or(GridCell::Blank, GridCell::Time);
    incidents.iter().try_for_each(|incident| {
        let record = incident.record.as_deref();
        let duties = duties.iter().filter(|duty| duty.concerns(incident));
        let duties: Vec<String> =
            duties.map(|it| format!("{}: {}", it.what, audit.duty_state(it))).collect();
        let history = record.iter().flat_map(|record| &record.history).map(|change| {
            let day = change.recorded_at.strftime("%Y-%m-%d");
            format!("{day}, {}. {}", change.auditor, audit.describe_change(incident, change))
        });
        grid.row(&[
            GridCell::Text(&incident.id),
            GridCell::Exact(incident.status()),
            GridCell::Text(&audit.incident_title(incident)),
            time(incident.period.map(|period| period.first)),
            time(incident.period.map(|period| period.last)),
            GridCell::Text(&plain(&incident.actors)),
            GridCell::Count(incident.repeats as u64),
            GridCell::Text(&plain(&incident.affected)),
            GridCell::Count(incident.people()),
            GridCell::Count(incident.cases.len() as u64),
            GridCell::Text(&incident.rules.iter().cloned().collect::<Vec<_>>().join("; ")),
            GridCell::Exact(summary::severity(incident.severity)),
            time(record.and_then(|it| it.discovered)),
            GridCell::Text(&duties.join("\n")),
            GridCell::Text(&audit.incident_flags(incident).join(" ")),
            record.map_or(GridCell::Blank, |it| GridCell::optional(&it.owner)),
            record.map_or(GridCell::Blank, |it| GridCell::optional(&it.mitigation)),
            record.map_or(GridCell::Blank, |it| GridCell::optional(&it.sanction)),
            GridCell::Text(&history.collect::<Vec<_>>().join("\n")),
        ])
    })
}
