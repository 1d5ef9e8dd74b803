//! Changes to incidents. Each call is one step of the ledger, which one undo takes back.

use foldhash::HashSet;

use super::{Incident, unused_id};
use crate::audit::{Audit, Effect};
use crate::ledger::{CaseSnapshot, Entry, IncidentChange, IncidentStatus};
use crate::logic::{Clock, Time};
use crate::text::visible;
use crate::{Error, Result};

impl Audit {
    /// Applies `changes`, after opening the incident if it is new and recording any cases that have
    /// joined it.
    pub(crate) fn update_incident(
        &mut self,
        incident: &Incident,
        changes: Vec<IncidentChange>,
        auditor: &str,
    ) -> Result<Effect> {
        self.check_changes(incident, &changes)?;
        let mut all = self.opening(incident);
        if changes.iter().any(|change| matches!(change, IncidentChange::Discovered(_))) {
            all.retain(|change| !matches!(change, IncidentChange::Discovered(_)));
        }
        all.extend(changes);
        self.record(Vec::new(), entries(&incident.id, all).collect(), auditor)
    }

    /// Makes `others` part of `incident`.
    pub(crate) fn merge_incidents(
        &mut self,
        incident: &Incident,
        others: &[&Incident],
        auditor: &str,
    ) -> Result<Effect> {
        let mut seen: HashSet<&String> = [&incident.id].into_iter().collect();
        if let Some(twice) = others.iter().find(|other| !seen.insert(&other.id)) {
            return Err(Error::new(format!("cannot merge {} with itself", twice.id)));
        }
        let mut all: Vec<Entry> = entries(&incident.id, self.opening(incident)).collect();
        for other in others {
            let mut changes = self.opening(other);
            changes.push(IncidentChange::MergedInto(incident.id.clone()));
            all.extend(entries(&other.id, changes));
        }
        self.record(Vec::new(), all, auditor)
    }

    /// Moves the cases with these ids into an incident of their own, and returns its id. It keeps
    /// the owner, the date of discovery and the notices.
    pub(crate) fn split_incident(
        &mut self,
        incident: &Incident,
        case_ids: &[String],
        auditor: &str,
    ) -> Result<String> {
        let members = self.members(incident);
        if let Some(id) = case_ids.iter().find(|&id| members.iter().all(|case| case.id != *id)) {
            let error = format!("incident {} has no case `{}`", incident.id, visible(id));
            return Err(Error::new(error).help("show the incident to see the ids of its cases"));
        }
        let (moved, kept): (Vec<_>, Vec<_>) =
            members.into_iter().partition(|case| case_ids.contains(&case.id));
        let Some(first) = moved.first().filter(|_| !kept.is_empty()) else {
            return Err(Error::new(
                "a split must move some of the incident's cases, and leave some",
            ));
        };
        let taken = self.incidents().iter().flat_map(Incident::ids).cloned().collect();
        let id = unused_id(&first.id, &taken);
        let record = incident.record.as_deref();
        let discovered = record.and_then(|it| it.discovered).unwrap_or_else(|| self.now());
        let mut changes = vec![
            IncidentChange::SplitFrom(incident.id.clone()),
            IncidentChange::Cases(moved),
            IncidentChange::Discovered(discovered),
        ];
        changes.extend(record.and_then(|it| it.owner.clone()).map(IncidentChange::Owner));
        let notices = record.iter().flat_map(|record| &record.notices);
        changes.extend(
            notices.map(|(to, it)| IncidentChange::Notice { to: to.clone(), time: Some(it.time) }),
        );
        let mut old = self.opening(incident);
        old.push(IncidentChange::SplitOff(id.clone()));
        let all = entries(&incident.id, old).chain(entries(&id, changes)).collect();
        self.record(Vec::new(), all, auditor)?;
        Ok(id)
    }

    /// All of the incident's cases, recorded or not, by time.
    pub(crate) fn members(&self, incident: &Incident) -> Vec<CaseSnapshot> {
        let mut members = self.snapshots(&incident.unrecorded);
        members.extend(incident.record.iter().flat_map(|record| record.cases.values().cloned()));
        members.sort_by(|a, b| (a.time, &a.rule, &a.values).cmp(&(b.time, &b.rule, &b.values)));
        members
    }

    /// Reads the date of a discovery or a notice. A day stands for its start.
    pub(crate) fn parse_incident_time(&self, text: &str) -> Result<Time> {
        if ["today", "now"].contains(&text.trim().to_lowercase().as_str()) {
            return Ok(self.now());
        }
        let period = self.calendar().parse(text).map_err(|why| Error::new(visible(&why)))?;
        Ok(period.first)
    }

    /// A notice that was given on `date`. `none` withdraws it.
    pub(crate) fn notice(&self, to: String, date: &str) -> Result<IncidentChange> {
        let is_none = ["", "none"].contains(&date.trim());
        let time = (!is_none).then(|| self.parse_incident_time(date)).transpose()?;
        Ok(IncidentChange::Notice { to, time })
    }

    /// The wall clock, to the second. Ticks have none, so there it is the horizon.
    pub(crate) fn now(&self) -> Time {
        super::source::now(&self.log.structure)
    }

    /// What must be recorded before any other change.
    fn opening(&self, incident: &Incident) -> Vec<IncidentChange> {
        let mut changes = Vec::new();
        if !incident.unrecorded.is_empty() {
            changes.push(IncidentChange::Cases(self.snapshots(&incident.unrecorded)));
        }
        if incident.record.as_ref().is_none_or(|record| record.discovered.is_none()) {
            changes.push(IncidentChange::Discovered(self.now()));
        }
        changes
    }

    /// Refuses impossible dates, and a dismissal without a note.
    pub(crate) fn check_changes(
        &self,
        incident: &Incident,
        changes: &[IncidentChange],
    ) -> Result<()> {
        let calendar = self.calendar();
        let day =
            |time| if self.clock() == Clock::Ticks { time } else { calendar.end_of_day(time) };
        let has_note = changes.iter().any(|change| matches!(change, IncidentChange::Note(_)));
        let mut discovered = incident.record.as_ref().and_then(|record| record.discovered);
        for change in changes {
            let (what, time, earliest) = match *change {
                IncidentChange::Status { status: IncidentStatus::Dismissed, .. } if !has_note => {
                    return Err(Error::new("dismissing an incident needs a note").help(
                        "say why it was no incident, since dismissing it ends its deadlines",
                    ));
                }
                IncidentChange::Note(ref note) if note.trim().is_empty() => {
                    return Err(Error::new("the note is empty"));
                }
                IncidentChange::Discovered(time) => {
                    discovered = Some(time);
                    ("discovery", time, incident.period.map(|it| (it.first, "incident began")))
                }
                IncidentChange::Notice { time: Some(time), .. } => {
                    let discovered = discovered.unwrap_or_else(|| self.now());
                    ("notice", time, Some((discovered, "incident was discovered")))
                }
                _ => continue,
            };
            let shown = calendar.show(time);
            if self.clock() == Clock::Calendar && day(time) > day(self.now()) {
                return Err(Error::new(format!(
                    "the date of the {what}, {shown}, is in the future"
                ))
                .help("record only what has already happened"));
            }
            if let Some((earliest, event)) = earliest.filter(|it| day(time) < day(it.0)) {
                let earliest = calendar.show(earliest);
                return Err(Error::new(format!(
                    "the date of the {what}, {shown}, is before the {event} ({earliest})"
                ))
                .help("correct whichever date is wrong"));
            }
        }
        Ok(())
    }
}

impl IncidentChange {
    /// Reads the number of people affected. `count`, or nothing, goes back to counting the cases.
    pub fn people(text: &str) -> Result<Self> {
        if ["", "count"].contains(&text.trim()) {
            return Ok(Self::People(None));
        }
        let people = text.trim().replace(',', "").parse::<u32>().map_err(|_| {
            Error::new(format!("`{}` is not a number of people", visible(text)))
                .help("write a whole number, or `count` to count the people in the cases")
        })?;
        Ok(Self::People(Some(people.into())))
    }
}

fn entries(id: &str, changes: Vec<IncidentChange>) -> impl Iterator<Item = Entry> {
    changes.into_iter().map(move |change| Entry::Incident { id: id.to_owned(), change })
}
