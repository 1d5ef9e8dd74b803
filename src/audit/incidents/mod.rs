//! Incidents: the violations of one act, or of one person's run, and what was done about them.
//!
//! Violations are grouped without being asked. Cases belong together if they have the same actor
//! and each is within a day of the last. So five clicks in a VIP's chart, which break two rules
//! each, are ten violations and one incident. Such an incident is *new*: it is in no file, and its
//! id comes from its first case.
//!
//! The first change to an incident *opens* it: the ledger then records its cases and the date of
//! discovery (`edit`). From then on it keeps its id and its cases (`record`), whatever becomes of
//! the log. Later violations of the same run join it, and it is flagged if a recorded case stops
//! being a violation. Only opened incidents are rows that a policy can read (`source`).

mod describe;
mod edit;
mod record;
pub(super) mod source;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

pub(crate) use self::describe::Duty;
pub(crate) use self::record::IncidentRecord;
use super::{Audit, CaseRef, Verdict};
use crate::ledger::{CaseSnapshot, IncidentStatus};
use crate::logic::{Cell, Period, Time, Value};
use crate::policy::Severity;
use crate::text::{did_you_mean, visible};
use crate::{Error, Result};

#[derive(Debug, Clone, Default)]
pub(crate) struct Incident {
    /// Such as `I-3fa9c2d1`.
    pub id: String,
    /// `None` while it is new.
    pub record: Option<Box<IncidentRecord>>,
    /// Its cases that are violated now, by time and then the most severe first.
    pub cases: Vec<CaseRef>,
    /// Those of them that the ledger does not have yet.
    pub unrecorded: Vec<CaseRef>,
    /// Recorded cases that are not violated any more, with their verdicts now.
    pub lapsed: Vec<(CaseSnapshot, Verdict)>,
    /// Recorded cases of rules or times that this audit does not cover.
    pub unchecked: Vec<CaseSnapshot>,
    pub period: Option<Period>,
    pub actors: BTreeSet<Value>,
    pub affected: BTreeSet<Value>,
    /// The ids of the rules that were broken.
    pub rules: BTreeSet<String>,
    pub severity: Severity,
    /// The most incidents that any of its actors has, this one included and dismissed ones not.
    pub repeats: usize,
}

/// A violation, or a recorded case, on the timeline of one actor.
struct Act {
    /// The actor, or else the case's first value, such as the id of a request.
    key: Option<Cell>,
    time: Time,
    /// A case that no incident holds, or the index of the incident that holds it.
    member: Result<usize, CaseRef>,
}

impl Audit {
    /// Those under way first, then new ones, then finished ones. Within each, the gravest first.
    pub(crate) fn incidents(&self) -> Vec<Incident> {
        let mut incidents = self.recorded_incidents();
        let mut acts = self.acts(&incidents);
        acts.sort_by_key(|act| (act.key, act.time));
        let pause = self.one_day().cast_unsigned();
        let is_run = |a: &Act, b: &Act| a.key == b.key && a.time.0.abs_diff(b.time.0) <= pause;
        let mut ids: HashSet<String> = incidents.iter().flat_map(Incident::ids).cloned().collect();
        for run in acts.chunk_by(is_run) {
            let new = join_recorded(run, &mut incidents);
            let Some(&first) = new.first() else { continue };
            let id = unused_id(&self.case(first).id, &ids);
            ids.insert(id.clone());
            incidents.push(Incident {
                id,
                cases: new.clone(),
                unrecorded: new,
                ..Incident::default()
            });
        }
        self.summarize(&mut incidents);
        incidents.sort_by_cached_key(|it| {
            let stage =
                it.record.as_ref().map_or(1, |record| if record.is_active() { 0 } else { 2 });
            let gravity = Reverse((it.severity, it.repeats, it.affected.len()));
            (stage, gravity, it.period, it.id.clone())
        });
        incidents
    }

    /// The incident with this id, or with a case of this id.
    pub(crate) fn find_incident(&self, incidents: &[Incident], id: &str) -> Result<usize> {
        let bare = |id: &str| id.trim().to_lowercase().trim_start_matches("i-").to_owned();
        let wanted = bare(id);
        let is_named = |it: &Incident| it.ids().any(|own| bare(own) == wanted);
        // A new incident's id changes if an earlier violation joins it. The old id still finds it.
        let has_case = |it: &Incident| {
            let recorded = it.record.iter().flat_map(|record| record.cases.keys().cloned());
            let mut ids = recorded.chain(it.unrecorded.iter().map(|&case| self.case(case).id));
            wanted.len() >= ID_DIGITS && ids.any(|case| case.starts_with(&wanted))
        };
        let found =
            incidents.iter().position(is_named).or_else(|| incidents.iter().position(has_case));
        found.ok_or_else(|| {
            let help = did_you_mean(id, incidents.iter().map(|it| it.id.as_str()));
            Error::new(format!("there is no incident `{}`", visible(id)))
                .help(help.unwrap_or_else(|| "`residuum incidents` lists them".to_owned()))
        })
    }

    /// The opened incidents, each with its recorded cases sorted by what has become of them.
    fn recorded_incidents(&self) -> Vec<Incident> {
        let incident = |(id, record): (String, IncidentRecord)| {
            let mut incident = Incident { id, ..Incident::default() };
            for snapshot in record.cases.values() {
                match self.locate(snapshot).map(|case| (case, self.case_verdict(case))) {
                    Some((case, Verdict::Violated)) => incident.cases.push(case),
                    Some((_, verdict)) => incident.lapsed.push((snapshot.clone(), verdict)),
                    None if self.should_have(snapshot) => {
                        incident.lapsed.push((snapshot.clone(), Verdict::Satisfied));
                    }
                    None => incident.unchecked.push(snapshot.clone()),
                }
            }
            Incident { record: Some(Box::new(record)), ..incident }
        };
        record::replay(self.steps()).into_iter().map(incident).collect()
    }

    fn acts(&self, recorded: &[Incident]) -> Vec<Act> {
        let mut acts = Vec::new();
        for (index, incident) in recorded.iter().enumerate() {
            for case in incident.record.iter().flat_map(|record| record.cases.values()) {
                let key = case.actor.as_ref().or(case.values.first());
                let key = key.map(|value| self.log.structure.symbols.encode(value));
                acts.push(Act { key, time: case.time.unwrap_or(Time::MIN), member: Ok(index) });
            }
        }
        let held: HashSet<CaseRef> = recorded.iter().flat_map(|it| &it.cases).copied().collect();
        let roles = self.roles();
        // A missed notice belongs to the incident that it is about, and is not another one.
        let is_duty: Vec<bool> = (0..roles.len()).map(|rule| self.is_follow_up(rule)).collect();
        let cases = self.cases.numbers().map(CaseRef);
        for case in cases.filter(|&case| self.case_verdict(case) == Verdict::Violated) {
            let kept = &self.kept(case);
            let rule = kept.rule as usize;
            if !is_duty[rule] && !held.contains(&case) {
                let key = roles[rule].actor_of(kept).or(kept.instance.values.first().copied());
                acts.push(Act {
                    key,
                    time: kept.instance.time.unwrap_or(Time::MIN),
                    member: Err(case),
                });
            }
        }
        acts
    }

    /// Fills in the fields that follow from each incident's cases.
    fn summarize(&self, incidents: &mut [Incident]) {
        let roles = self.roles();
        let severities: HashMap<&String, Severity> =
            self.statuses.iter().map(|rule| (&rule.id, rule.severity)).collect();
        let mut by_actor: BTreeMap<Value, usize> = BTreeMap::new();
        for incident in incidents.iter_mut() {
            incident.cases.sort_by_key(|&case| {
                let kept = self.kept(case);
                (kept.instance.time, Reverse(self.statuses[kept.rule as usize].severity), case)
            });
            let mut times = Vec::new();
            if let Some(record) = &incident.record {
                incident.actors.extend(record.actors().into_iter().cloned());
                incident.affected.extend(record.affected().into_iter().cloned());
                incident.rules.extend(record.cases.values().map(|case| case.rule.clone()));
                times.extend(record.cases.values().filter_map(|case| case.time));
            }
            for &case in &incident.unrecorded {
                let case = self.case(case);
                let value = |index: Option<usize>| index.map(|index| case.values[index].clone());
                incident.actors.extend(value(roles[case.rule].actor));
                incident.affected.extend(value(roles[case.rule].affected));
                incident.rules.insert(self.statuses[case.rule].id.clone());
                times.extend(case.time);
            }
            incident.period = times.into_iter().map(Period::at).reduce(Period::hull);
            let known = incident.rules.iter().filter_map(|rule| severities.get(rule).copied());
            incident.severity = known.max().unwrap_or_default();
            for actor in incident.actors.iter().filter(|_| incident.counts_against_actor()) {
                *by_actor.entry(actor.clone()).or_default() += 1;
            }
        }
        for incident in incidents.iter_mut().filter(|it| it.counts_against_actor()) {
            let counts = incident.actors.iter().filter_map(|actor| by_actor.get(actor).copied());
            incident.repeats = counts.max().unwrap_or(0);
        }
    }
}

/// Gives each of a run's free cases to the nearest recorded incident in the run, and returns those
/// that find none. A finished incident takes only further cases of an act that it already has.
fn join_recorded(run: &[Act], incidents: &mut [Incident]) -> Vec<CaseRef> {
    let recorded: Vec<(Time, usize)> =
        run.iter().filter_map(|act| Some((act.time, act.member.ok()?))).collect();
    let mut active = recorded.clone();
    active.retain(|&(_, index)| incidents[index].record.as_ref().is_some_and(|it| it.is_active()));
    let nearest = |among: &[(Time, usize)], time: Time| {
        let after = among.partition_point(|&(other, _)| other < time);
        let neighbours = among.iter().skip(after.saturating_sub(1)).take(2);
        neighbours.min_by_key(|(other, _)| other.0.abs_diff(time.0)).copied()
    };
    let mut free = Vec::new();
    for act in run {
        let Err(case) = act.member else { continue };
        let same_act = nearest(&recorded, act.time).filter(|&(time, _)| time == act.time);
        match same_act.or_else(|| nearest(&active, act.time)) {
            Some((_, index)) => {
                incidents[index].cases.push(case);
                incidents[index].unrecorded.push(case);
            }
            None => free.push(case),
        }
    }
    free
}

const ID_DIGITS: usize = 8;

/// An id for the incident whose first case has the id `case`.
fn unused_id(case: &str, taken: &HashSet<String>) -> String {
    let short = format!("I-{}", case.get(..ID_DIGITS).unwrap_or(case));
    let mut id = short.clone();
    for number in 2.. {
        if !taken.contains(&id) {
            break;
        }
        id = format!("{short}-{number}");
    }
    id
}

impl Incident {
    /// Its id, and those of the incidents that were merged into it.
    fn ids(&self) -> impl Iterator<Item = &String> {
        [&self.id].into_iter().chain(self.record.iter().flat_map(|record| &record.merged))
    }

    /// "new", or the status that an auditor gave it.
    pub fn status(&self) -> &'static str {
        self.record.as_ref().map_or("new", |record| record.status.name())
    }

    /// The number of people affected: as an auditor stated it, or else as the cases show.
    pub fn people(&self) -> u64 {
        let stated = self.record.as_ref().and_then(|record| record.stated_people);
        stated.unwrap_or(self.affected.len() as u64)
    }

    /// Whether it stands: it was not dismissed, and some of it is, or may be, a violation.
    pub fn counts_against_actor(&self) -> bool {
        let has_lapsed = self.cases.is_empty() && self.unchecked.is_empty();
        !(has_lapsed || self.is_dismissed())
    }

    fn is_dismissed(&self) -> bool {
        self.record.as_ref().is_some_and(|record| record.status == IncidentStatus::Dismissed)
    }
}
