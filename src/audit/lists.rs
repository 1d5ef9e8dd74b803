//! The entries of a list that the policy defines. `policy::lists` says how a list becomes rules.

use std::collections::{BTreeMap, BTreeSet};

use super::phrases::fill;
use super::{Audit, Case, CaseFilter, CaseRef, Inputs, Verdict};
use crate::logic::{Clock, Duration, Period, Time, Value};
use crate::policy::{List, ListColumn, Policy};
use crate::text::{did_you_mean, list, visible};
use crate::{Error, Progress, Result};

/// An audit whose rules are those of one list.
pub(crate) struct ListAudit {
    pub audit: Audit,
    list: List,
    /// The value of the list's `about` argument.
    subject: Option<String>,
}

/// A list in words. It holds only what the policy's author chose to show.
pub(crate) struct FilledList {
    pub id: String,
    pub title: String,
    pub cite: Option<String>,
    pub description: Option<String>,
    pub period: Period,
    pub columns: Vec<String>,
    /// In time order.
    pub entries: Vec<ListEntry>,
    /// The cases that may or may not be entries. They are not among `entries`.
    pub undecided: Vec<CaseRef>,
    /// Whether a source that the entries come from lacks rows.
    pub is_incomplete: bool,
}

pub(crate) struct ListEntry {
    pub time: Option<Time>,
    /// One for each column.
    pub cells: Vec<String>,
}

/// What tells an entry from the others: its time, and its values in the order of the list's `args`.
type EntryKey = (Option<Time>, Vec<Value>);

impl ListAudit {
    /// `conditions` are those of `--where`. They must give the list's `about` argument, and no more.
    pub fn open(
        inputs: &Inputs,
        id: &str,
        conditions: &[String],
        progress: &Progress,
    ) -> Result<Self> {
        let mut policy = Policy::load(&inputs.policy, &inputs.parameters)?;
        let Some(list) = policy.lists.iter().find(|list| list.id == id).cloned() else {
            return Err(no_such_list(id, &policy));
        };
        let subject = subject(&list, conditions)?;
        policy.rules = list.rules_about(subject.as_deref());
        Ok(Self { audit: Audit::of_policy(inputs, policy, progress)?, list, subject })
    }

    /// Whether the log has nothing on the subject, listed or not. Its id may then be mistyped.
    pub fn unknown_subject(&self) -> Option<&str> {
        self.subject.as_deref().filter(|_| self.audit.rules()[0].counts.total() == 0)
    }

    /// Those of the audit. That a column has no cases is no fault, as it would be for a rule.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.audit.warnings();
        warnings.retain(|warning| !warning.ends_with("checked nothing"));
        warnings
    }

    /// An open end of `period` is taken from the horizon and from the list's own `period`.
    pub fn fill(&self, mut period: Period) -> FilledList {
        let Self { audit, list, .. } = self;
        period.last = period.last.min(audit.horizon().unwrap_or(Time::MAX));
        if let Some(length) =
            list.period.filter(|_| period.first == Time::MIN && period.last.is_finite())
        {
            period.first = audit.calendar().shift(period.last.plus(1), length.times(-1));
            // The list names its first day, so it must cover all of that day.
            if audit.clock() == Clock::Calendar {
                let day_before =
                    audit.calendar().shift(period.first, Duration { days: -1, ..Duration::ZERO });
                period.first = audit.calendar().end_of_day(day_before).plus(1);
            }
        }
        let entries: BTreeMap<EntryKey, Case> = self
            .cases(0, &[Verdict::Violated], period)
            .map(|(_, case)| (self.key(&case), case))
            .collect();
        let mut cells: Vec<BTreeMap<EntryKey, BTreeSet<String>>> = Vec::new();
        for column in &list.columns {
            let mut texts: BTreeMap<EntryKey, BTreeSet<String>> = BTreeMap::new();
            for (_, case) in self.cases(column.rule, &[Verdict::Violated], period) {
                texts.entry(self.key(&case)).or_default().insert(self.text(column, &case));
            }
            cells.push(texts);
        }
        let entry = |key: &EntryKey| {
            let cell =
                |(column, texts): (&ListColumn, &BTreeMap<EntryKey, BTreeSet<String>>)| match texts
                    .get(key)
                {
                    Some(texts) => texts.iter().map(String::as_str).collect::<Vec<_>>().join("; "),
                    None => column.otherwise.clone(),
                };
            ListEntry { time: key.0, cells: list.columns.iter().zip(&cells).map(cell).collect() }
        };
        let undecided = self.cases(0, &[Verdict::Open, Verdict::Pending], period);
        let undecided = undecided.filter(|(_, case)| !entries.contains_key(&self.key(case)));
        let about = |name: &str| {
            let subject = self.subject.clone().filter(|_| list.about.as_deref() == Some(name))?;
            Some(audit.show_value(name, &Value::Text(subject)))
        };
        FilledList {
            id: list.id.clone(),
            title: fill(&list.title, about),
            cite: list.cite.clone(),
            description: list.description.as_ref().map(|text| fill(text, about)),
            period,
            columns: list.columns.iter().map(|column| column.title.clone()).collect(),
            entries: entries.keys().map(entry).collect(),
            undecided: undecided.map(|(handle, _)| handle).collect(),
            is_incomplete: !audit.rules()[0].unseen.is_empty(),
        }
    }

    /// The cases of one of the list's rules that concern its subject.
    fn cases(
        &self,
        rule: usize,
        verdicts: &[Verdict],
        period: Period,
    ) -> impl Iterator<Item = (CaseRef, Case)> {
        let about = self.list.about.clone().zip(self.subject.clone());
        let filter = CaseFilter {
            verdicts: verdicts.to_vec(),
            rules: vec![rule],
            period: Some(period),
            values: about.map(|(name, value)| (Some(name), value)).into_iter().collect(),
            ..CaseFilter::default()
        };
        self.audit.find_cases(&filter).into_iter().map(|handle| (handle, self.audit.case(handle)))
    }

    fn value<'c>(&self, case: &'c Case, name: &str) -> Option<&'c Value> {
        let variables = &self.audit.rules()[case.rule].variables;
        case.values.get(variables.iter().position(|variable| variable == name)?)
    }

    fn key(&self, case: &Case) -> EntryKey {
        (
            case.time,
            self.list.args.iter().filter_map(|name| self.value(case, name).cloned()).collect(),
        )
    }

    fn text(&self, column: &ListColumn, case: &Case) -> String {
        fill(&column.text, |name| {
            let value = self.value(case, name)?;
            let label = column.labels.get(&value.plain()).cloned();
            Some(label.unwrap_or_else(|| self.audit.show_value(name, value)))
        })
    }
}

fn no_such_list(id: &str, policy: &Policy) -> Error {
    let verdicts = [Verdict::Violated, Verdict::Open, Verdict::Pending, Verdict::Satisfied];
    let lists = policy.lists.iter().map(|list| list.id.as_str());
    let choices: Vec<&str> = verdicts.map(Verdict::name).into_iter().chain(lists).collect();
    let help = did_you_mean(id, choices.iter().copied());
    Error::new(format!("--list: `{}` is not a verdict, and not a list of this policy", visible(id)))
        .help(visible(&help.unwrap_or_else(|| format!("choose from {}", list(&choices, "and")))))
}

fn subject(list: &List, conditions: &[String]) -> Result<Option<String>> {
    let id = visible(&list.id);
    match (&list.about, conditions) {
        (None, []) => Ok(None),
        (None, _) => Err(Error::new(format!("the list `{id}` is not about one person or thing"))
            .help("remove --where")),
        (Some(about), _) => {
            let value = match conditions {
                [only] => match only.split_once('=') {
                    Some((name, value)) => {
                        [about.as_str(), ""].contains(&name.trim()).then_some(value)
                    }
                    None => Some(only.as_str()),
                },
                _ => None,
            };
            value.map(|value| Some(value.to_owned())).ok_or_else(|| {
                Error::new(format!("the list `{id}` is about one {about}")).help(format!(
                    "say which with --where {about}=VALUE, and give no other --where"
                ))
            })
        }
    }
}
