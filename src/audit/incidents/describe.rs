//! Incidents in words, for the screen, the command line and the reports alike.

use std::collections::{BTreeMap, BTreeSet};

use super::Incident;
use super::record::Change;
use crate::audit::roles::Roles;
use crate::audit::{Audit, CaseRef, Verdict};
use crate::ledger::{CaseSnapshot, IncidentChange, IncidentStatus};
use crate::logic::{Clock, Period, Time, Value};
use crate::text::{counted, grouped, list, shortened};

/// How many people a line names.
const NAMED: usize = 5;

/// A case of a rule about incidents that is not satisfied: a notice to give or a question to answer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Duty {
    pub case: CaseRef,
    /// The values that may be ids of incidents.
    subjects: Vec<String>,
    /// The rule's title.
    pub what: String,
    pub verdict: Verdict,
    pub due: Option<Time>,
}

impl Duty {
    pub fn concerns(&self, incident: &Incident) -> bool {
        self.subjects.contains(&incident.id)
    }

    pub fn incident(&self) -> Option<&str> {
        self.subjects.first().map(String::as_str)
    }
}

impl Audit {
    /// What is overdue, then what falls due next, and last what has no date.
    pub(crate) fn duties(&self) -> Vec<Duty> {
        let mut duties = Vec::new();
        for rule in (0..self.statuses.len()).filter(|&rule| self.is_follow_up(rule)) {
            let status = &self.statuses[rule];
            for handle in self.cases.numbers_of(rule).map(CaseRef) {
                let case = self.case(handle);
                let ids = case.values.iter().map(Value::plain).filter(|it| it.starts_with("I-"));
                duties.extend((case.verdict != Verdict::Satisfied).then(|| Duty {
                    case: handle,
                    subjects: ids.collect(),
                    what: status.title.clone().unwrap_or_else(|| status.id.clone()),
                    verdict: case.verdict,
                    due: self.waits(handle).iter().filter_map(|waiting| waiting.due).min(),
                }));
            }
        }
        duties.sort_by_key(|it| (it.verdict != Verdict::Violated, it.due.unwrap_or(Time::MAX)));
        duties
    }

    /// Such as "due 2024-05-04" or "missed".
    pub(crate) fn duty_state(&self, duty: &Duty) -> String {
        match (duty.verdict, duty.due.map(|due| self.day(due))) {
            (Verdict::Violated, _) => "missed".to_owned(),
            (Verdict::Open, Some(day)) => format!("due {day}, depending on an open question"),
            (Verdict::Open, None) => "depends on an open question".to_owned(),
            (_, Some(day)) => format!("due {day}"),
            (_, None) => "waiting".to_owned(),
        }
    }

    /// The date of a step, in the zone in which all other dates are shown.
    pub(crate) fn day_of_step(&self, recorded_at: jiff::Timestamp) -> String {
        self.calendar().zone().to_datetime(recorded_at).date().to_string()
    }

    /// The date without the time of day.
    pub(crate) fn day(&self, time: Time) -> String {
        match self.clock() {
            Clock::Calendar => self.calendar().civil(time).date().to_string(),
            Clock::Ticks => self.calendar().show(time),
        }
    }

    /// "Ann opened the chart of P1, and 2 more people were affected"
    pub(crate) fn incident_title(&self, incident: &Incident) -> String {
        let Some(&first) = incident.cases.first() else {
            let rules: Vec<&String> = incident.rules.iter().collect();
            let parts = [
                (!rules.is_empty()).then(|| list(&rules, "and")),
                (!incident.actors.is_empty()).then(|| format!("by {}", self.actor_names(incident))),
                (!incident.affected.is_empty()).then(|| {
                    format!("affecting {}", self.affected_names(incident, &incident.affected))
                }),
            ];
            return format!(
                "Recorded: {}",
                parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
            );
        };
        match incident.affected.len() as u64 {
            ..2 => self.headline(first),
            2 => format!("{}, and 1 more person was affected", self.headline(first)),
            all => format!(
                "{}, and {} more people were affected",
                self.headline(first),
                grouped(all - 1)
            ),
        }
    }

    /// Who did it, with their names.
    pub(crate) fn actor_names(&self, incident: &Incident) -> String {
        self.names(incident, |roles| roles.actor, &incident.actors)
    }

    /// One of the incident's actors.
    pub(crate) fn actor_name(&self, incident: &Incident, actor: &Value) -> String {
        self.names(incident, |roles| roles.actor, [actor])
    }

    pub(crate) fn affected_names<'a>(
        &self,
        incident: &Incident,
        people: impl IntoIterator<Item = &'a Value>,
    ) -> String {
        self.names(incident, |roles| roles.affected, people)
    }

    /// The mapping gives names by variable, so this finds one that has the role.
    fn names<'a>(
        &self,
        incident: &Incident,
        role: fn(Roles) -> Option<usize>,
        people: impl IntoIterator<Item = &'a Value>,
    ) -> String {
        let rules = self.policy.rules.iter().zip(&self.statuses);
        let mut broken = rules.filter(|(rule, _)| incident.rules.contains(&rule.id));
        let variable = broken.find_map(|(rule, status)| {
            status.variables.get(role(Roles::of(rule, &self.policy.vocabulary))?)
        });
        let name = |person| self.show_value(variable.map_or("", String::as_str), person);
        list(&shortened(people.into_iter().map(name).collect(), NAMED), "and")
    }

    pub(crate) fn incident_period(&self, incident: &Incident) -> String {
        let calendar = self.calendar();
        match incident.period {
            None => String::new(),
            Some(Period { first, last }) if first == last => calendar.show(first),
            Some(Period { first, last }) => {
                format!("{} to {}", calendar.show(first), calendar.show(last))
            }
        }
    }

    /// One of an incident's cases in a line, whether or not this audit has it.
    pub(crate) fn describe_member(&self, case: &CaseSnapshot) -> String {
        let time = case.time.map(|time| format!("{}: ", self.calendar().show(time)));
        let values =
            || case.values.iter().map(|it| self.phrases().value(it)).collect::<Vec<_>>().join(", ");
        let what = self.locate(case).map_or_else(values, |it| self.headline(it));
        format!("{}{what} ({})", time.unwrap_or_default(), case.rule)
    }

    /// The labelled facts that the cases and the dates give. Empty ones are left out.
    pub(crate) fn incident_facts(&self, incident: &Incident) -> Vec<(&'static str, String)> {
        let record = incident.record.as_deref();
        let repeat = match incident.repeats {
            ..2 => String::new(),
            count => format!(" (repeat offender: {count} incidents)"),
        };
        let stated = record.and_then(|it| it.stated_people);
        let stated = stated.map(|people| format!(" ({} in all, as stated)", grouped(people)));
        let title = |id: &String| {
            let rule = self.statuses.iter().find(|rule| rule.id == *id);
            rule.and_then(|rule| rule.title.clone()).unwrap_or_else(|| id.clone())
        };
        let mut facts = vec![
            ("When", self.incident_period(incident)),
            ("Who", self.actor_names(incident) + &repeat),
            (
                "Affected",
                self.affected_names(incident, &incident.affected) + &stated.unwrap_or_default(),
            ),
        ];
        facts.extend(incident.rules.iter().map(|id| ("Broke", title(id))));
        facts
            .extend(record.and_then(|it| it.discovered).map(|time| ("Discovered", self.day(time))));
        facts.retain(|(_, value)| !value.is_empty());
        facts
    }

    /// The labelled facts that an auditor typed, which may name anybody.
    pub(crate) fn incident_handling(&self, incident: &Incident) -> Vec<(&'static str, String)> {
        let Some(record) = &incident.record else { return Vec::new() };
        let fields = [
            ("Owner", &record.owner),
            ("Mitigation", &record.mitigation),
            ("Sanction", &record.sanction),
        ];
        let fields = fields.into_iter().filter_map(|(label, text)| Some((label, text.clone()?)));
        let notices = record.notices.iter();
        let notices = notices.map(|(to, it)| ("Notice", format!("to {to}, {}", self.day(it.time))));
        fields.chain(notices).collect()
    }

    /// What needs an auditor's attention, as sentences that name nobody.
    pub(crate) fn incident_flags(&self, incident: &Incident) -> Vec<String> {
        let Some(record) = incident.record.as_ref().filter(|_| !incident.is_dismissed()) else {
            return Vec::new();
        };
        let mut flags = Vec::new();
        let lapsed = incident.lapsed.len();
        if lapsed == record.cases.len() && incident.cases.is_empty() {
            flags.push("None of its cases is a violation any more.".to_owned());
        } else if lapsed > 0 {
            let cases = counted(record.cases.len() as u64, "recorded case");
            let verb =
                if lapsed == 1 { "is no longer a violation" } else { "are no longer violations" };
            flags.push(format!("{} of its {cases} {verb}.", grouped(lapsed as u64)));
        }
        if let count @ 1.. = incident.unrecorded.len() as u64 {
            let violations = counted(count, "violation");
            flags.push(format!("{violations} joined it since its last change, and the next change will record that."));
        }
        if record.notices.values().any(|notice| notice.people < incident.people()) {
            flags.push("More people are affected than when a notice was recorded.".to_owned());
        }
        flags
    }

    /// One warning for the incidents whose cases have stopped being violations.
    pub(in crate::audit) fn lapsed_warning(&self) -> Option<String> {
        let incidents = self.recorded_incidents().into_iter();
        let lapsed = incidents.filter(|it| !it.lapsed.is_empty() && !it.is_dismissed());
        let ids: Vec<String> = lapsed.map(|incident| incident.id).collect();
        let subject = if ids.len() == 1 { "incident" } else { "incidents" };
        let ids = (!ids.is_empty()).then(|| list(&shortened(ids, NAMED), "and"))?;
        Some(format!(
            "some cases of {subject} {ids} are no longer violations; check any action that was \
             taken, then dismiss the incident or split those cases off"
        ))
    }

    /// One line of an incident's history, without its author and time.
    pub(crate) fn describe_change(&self, of: &Incident, change: &Change) -> String {
        let field = |name: &str, text: &str| match text {
            "" => format!("{name} removed"),
            text => format!("{name}: {text}"),
        };
        let text = match &change.change {
            IncidentChange::Cases(cases) => {
                format!("Recorded {}", counted(cases.len() as u64, "case"))
            }
            IncidentChange::SplitFrom(id) => format!("Split from {id}"),
            IncidentChange::SplitOff(id) => format!("Some cases were split off as {id}"),
            IncidentChange::MergedInto(id) => format!("Merged into {id}"),
            IncidentChange::Owner(owner) => field("Owner", owner),
            IncidentChange::Status { status, .. } => field("Status", status.name()),
            IncidentChange::Discovered(time) => field("Discovered", &self.day(*time)),
            IncidentChange::People(Some(people)) => field("People affected", &grouped(*people)),
            IncidentChange::People(None) => field("People affected", "as the cases show"),
            IncidentChange::Note(note) => field("Note", note),
            IncidentChange::Mitigation(text) => field("Mitigation", text),
            IncidentChange::Sanction(text) => field("Sanction", text),
            IncidentChange::Notice { to, time } => {
                field(&format!("Notice to {to}"), &time.map(|it| self.day(it)).unwrap_or_default())
            }
        };
        if change.incident == of.id { text } else { format!("({}) {text}", change.incident) }
    }
}

impl Incident {
    /// Such as "3 incidents: 2 new and 1 closed."
    pub fn summary(incidents: &[Self]) -> String {
        if incidents.is_empty() {
            return "There are no incidents.".to_owned();
        }
        let statuses = ["new"].into_iter().chain(IncidentStatus::ALL.map(IncidentStatus::name));
        let parts = statuses.filter_map(|status| {
            let count = incidents.iter().filter(|it| it.status() == status).count() as u64;
            let status = if status == "investigating" { "under investigation" } else { status };
            (count > 0).then(|| format!("{} {status}", grouped(count)))
        });
        let parts: Vec<String> = parts.collect();
        format!("{}: {}.", counted(incidents.len() as u64, "incident"), list(&parts, "and"))
    }

    /// The verdict of one of its cases now, or "unchecked".
    pub fn state_of(&self, case: &CaseSnapshot) -> &'static str {
        // Both lists are in the order of the ids.
        match self.lapsed.binary_search_by(|(it, _)| it.id.cmp(&case.id)) {
            Ok(index) => self.lapsed[index].1.name(),
            Err(_) if self.unchecked.binary_search_by(|it| it.id.cmp(&case.id)).is_ok() => {
                "unchecked"
            }
            Err(_) => Verdict::Violated.name(),
        }
    }

    /// The actors with more than one of these incidents, each with them, the most first.
    pub fn repeat_offenders(incidents: &[Self]) -> Vec<(&Value, Vec<&Self>)> {
        let mut by_actor: BTreeMap<&Value, Vec<&Self>> = BTreeMap::new();
        for incident in incidents.iter().filter(|it| it.counts_against_actor()) {
            incident.actors.iter().for_each(|it| by_actor.entry(it).or_default().push(incident));
        }
        let mut repeated: Vec<_> = by_actor.into_iter().filter(|(_, all)| all.len() > 1).collect();
        repeated.sort_by_key(|(_, all)| std::cmp::Reverse(all.len()));
        repeated
    }

    /// The number of different people whom these incidents affected.
    pub fn affected_by(incidents: &[&Self]) -> usize {
        incidents.iter().flat_map(|it| &it.affected).collect::<BTreeSet<_>>().len()
    }
}
