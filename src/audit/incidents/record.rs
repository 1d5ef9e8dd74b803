//! An incident as the ledger has it: the result of replaying its entries.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::ledger::{CaseSnapshot, Entry, IncidentChange, IncidentStatus, Step, entries_in_effect};
use crate::logic::{Time, Value};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct IncidentRecord {
    /// By their ids.
    pub cases: BTreeMap<String, CaseSnapshot>,
    pub status: IncidentStatus,
    pub owner: Option<String>,
    pub discovered: Option<Time>,
    pub stated_people: Option<u64>,
    pub mitigation: Option<String>,
    pub sanction: Option<String>,
    /// By recipient.
    pub notices: BTreeMap<String, Notice>,
    /// The ids of the incidents that were merged into it.
    pub merged: Vec<String>,
    /// Oldest first, with those of the merged incidents.
    pub history: Vec<Change>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Notice {
    pub time: Time,
    /// How many people were known to be affected when it was recorded.
    pub people: u64,
}

/// One line of an incident's history.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Change {
    pub step: u64,
    pub auditor: String,
    pub recorded_at: jiff::Timestamp,
    /// The incident that it was made to, which may since have been merged into this one.
    pub incident: String,
    pub change: IncidentChange,
}

/// The recorded incidents by id, without those that were merged into others.
pub(super) fn replay(steps: &[Step]) -> BTreeMap<String, IncidentRecord> {
    let mut records: BTreeMap<String, IncidentRecord> = BTreeMap::new();
    // From a case's id to its incident, and from a merged incident to the one that took it over.
    let mut holders: HashMap<&str, &str> = HashMap::new();
    let mut successors: HashMap<&str, &str> = HashMap::new();
    for (step, entry) in entries_in_effect(steps) {
        let Entry::Incident { id: written, change } = entry else { continue };
        // A second auditor may write to an incident that was merged a moment before.
        let id = successors.get(written.as_str()).copied().unwrap_or(written);
        let mut record = records.remove(id).unwrap_or_else(IncidentRecord::new);
        record.history.push(Change {
            step: step.number,
            auditor: step.auditor.clone(),
            recorded_at: step.recorded_at,
            incident: written.clone(),
            change: change.clone(),
        });
        if let IncidentChange::Cases(cases) = change {
            for case in cases {
                if let Some(earlier) =
                    holders.insert(&case.id, id).and_then(|it| records.get_mut(it))
                {
                    earlier.cases.remove(&case.id);
                }
            }
        }
        record.apply(change);
        let IncidentChange::MergedInto(target) = change else {
            records.insert(id.to_owned(), record);
            continue;
        };
        let target = successors.get(target.as_str()).copied().unwrap_or(target);
        successors.insert(id, target);
        let pointers = holders.values_mut().chain(successors.values_mut());
        pointers.filter(|it| **it == id).for_each(|it| *it = target);
        records.entry(target.to_owned()).or_insert_with(IncidentRecord::new).absorb(id, record);
    }
    records
}

impl IncidentRecord {
    fn new() -> Self {
        Self {
            cases: BTreeMap::new(),
            status: IncidentStatus::Open,
            owner: None,
            discovered: None,
            stated_people: None,
            mitigation: None,
            sanction: None,
            notices: BTreeMap::new(),
            merged: Vec::new(),
            history: Vec::new(),
        }
    }

    fn apply(&mut self, change: &IncidentChange) {
        let text = |text: &String| Some(text.clone()).filter(|text| !text.is_empty());
        match change {
            IncidentChange::Cases(cases) => {
                self.cases.extend(cases.iter().map(|case| (case.id.clone(), case.clone())));
            }
            IncidentChange::Owner(owner) => self.owner = text(owner),
            IncidentChange::Status { status, .. } => self.status = *status,
            IncidentChange::Discovered(time) => self.discovered = Some(*time),
            IncidentChange::People(people) => self.stated_people = *people,
            IncidentChange::Mitigation(mitigation) => self.mitigation = text(mitigation),
            IncidentChange::Sanction(sanction) => self.sanction = text(sanction),
            IncidentChange::Notice { to, time: Some(time) } => {
                self.notices.insert(to.clone(), Notice { time: *time, people: self.people() });
            }
            IncidentChange::Notice { to, time: None } => drop(self.notices.remove(to)),
            IncidentChange::Note(_)
            | IncidentChange::SplitFrom(_)
            | IncidentChange::SplitOff(_)
            | IncidentChange::MergedInto(_) => {}
        }
    }

    /// Takes over another incident. Its own fields win, except that the earlier discovery counts.
    fn absorb(&mut self, id: &str, other: Self) {
        if self.stated_people.or(other.stated_people).is_some() {
            self.stated_people = Some(self.people().saturating_add(other.people()));
        }
        self.discovered = self.discovered.into_iter().chain(other.discovered).min();
        self.owner = self.owner.take().or(other.owner);
        self.mitigation = self.mitigation.take().or(other.mitigation);
        self.sanction = self.sanction.take().or(other.sanction);
        self.cases.extend(other.cases);
        for (to, notice) in other.notices {
            let both = |own: &mut Notice| {
                own.time = own.time.max(notice.time);
                own.people = own.people.saturating_add(notice.people);
            };
            self.notices.entry(to).and_modify(both).or_insert(notice);
        }
        self.merged.extend([id.to_owned()].into_iter().chain(other.merged));
        self.history.extend(other.history);
        self.history.sort_by_key(|change| change.step);
    }

    pub fn actors(&self) -> BTreeSet<&Value> {
        self.cases.values().filter_map(|case| case.actor.as_ref()).collect()
    }

    pub fn affected(&self) -> BTreeSet<&Value> {
        self.cases.values().filter_map(|case| case.affected.as_ref()).collect()
    }

    /// The number of people affected: as an auditor stated it, or else as the cases show.
    pub fn people(&self) -> u64 {
        self.stated_people.unwrap_or_else(|| self.affected().len() as u64)
    }

    pub fn is_active(&self) -> bool {
        matches!(self.status, IncidentStatus::Open | IncidentStatus::Investigating)
    }
}

impl IncidentStatus {
    pub const ALL: [Self; 4] = [Self::Open, Self::Investigating, Self::Closed, Self::Dismissed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Investigating => "investigating",
            Self::Closed => "closed",
            Self::Dismissed => "dismissed",
        }
    }
}
