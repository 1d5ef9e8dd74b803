//! Lists, filters and describes cases.

use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::{Audit, Case, CaseFilter, CaseRecord, CaseRef, RuleStatus, Verdict, Waiting};
use crate::log::Names;
use crate::logic::{Cell, Kind, Period, Time, Value};
use crate::policy::Rule;
use crate::reduce::{EvalContext, Reduced};
use crate::{Progress, Result};

/// Words that must all occur in a text.
pub(super) struct Search(Vec<String>);

impl Search {
    pub fn new(words: &str) -> Self {
        Self(words.split_whitespace().map(str::to_lowercase).collect())
    }

    /// The words that do not occur in `text`, which is in lower case.
    fn missing_from(&self, text: &str) -> Self {
        Self(self.0.iter().filter(|word| !text.contains(*word)).cloned().collect())
    }

    /// `text` is in lower case.
    pub fn matches(&self, text: &str) -> bool {
        self.0.iter().all(|word| text.contains(word))
    }
}

/// Decodes and filters the values of one rule's cases. Threads may share it.
#[derive(Clone, Copy)]
pub(super) struct CaseReader<'a> {
    pub context: EvalContext<'a>,
    pub rule: usize,
    pub status: &'a RuleStatus,
}

impl CaseReader<'_> {
    fn value(self, cells: &[Cell], place: usize) -> Value {
        self.context
            .structure
            .symbols
            .decode(cells[place], self.context.case_types(self.rule)[place])
    }

    pub fn values(self, cells: &[Cell]) -> impl Iterator<Item = Value> {
        (0..cells.len()).map(move |place| self.value(cells, place))
    }

    fn searchable(self, names: &Names, time: Option<Time>, cells: &[Cell]) -> String {
        let calendar = &self.context.structure.calendar;
        let variables = self.status.variables.iter().zip(self.values(cells));
        let values = variables.flat_map(|(variable, value)| {
            [value.show(calendar)].into_iter().chain(names.of(variable, &value))
        });
        let time = time.map(|time| calendar.show(time));
        time.into_iter().chain(values).collect::<Vec<_>>().join("\n").to_lowercase()
    }

    /// Applies the filter's period and values.
    fn passes(self, filter: &CaseFilter, time: Option<Time>, cells: &[Cell]) -> bool {
        let has = |(variable, wanted): &(Option<String>, String)| {
            let names = self.status.variables.iter().enumerate();
            let mut named = names.filter(|(_, name)| variable.as_ref().is_none_or(|v| v == *name));
            named.any(|(place, _)| self.value(cells, place).plain() == *wanted)
        };
        filter.period.zip(time).is_none_or(|(period, time)| period.contains(time))
            && filter.values.iter().all(has)
    }
}

impl CaseFilter {
    fn takes_rule(&self, rule: usize) -> bool {
        self.rules.is_empty() || self.rules.contains(&rule)
    }

    fn takes_verdict(&self, verdict: Verdict) -> bool {
        if self.verdicts.is_empty() {
            verdict != Verdict::Satisfied
        } else {
            self.verdicts.contains(&verdict)
        }
    }
}

impl Audit {
    fn reader(&self, rule: usize) -> CaseReader<'_> {
        CaseReader { context: self.context(), rule, status: &self.statuses[rule] }
    }

    /// The search words that a case's own time and values must hold. A word in the rule's id, title,
    /// citation or event wording matches all of the rule's cases, so it is dropped.
    fn search_in(&self, rule: usize, filter: &CaseFilter) -> Search {
        let Rule { id, title, cite, translation, .. } = &self.policy.rules[rule];
        let at_case = translation.restriction.atoms().into_iter().filter(|atom| {
            atom.time == translation.time
                && self.policy.vocabulary[atom.predicate].kind == Kind::Event
        });
        let events = at_case.map(|atom| {
            let predicate = &self.policy.vocabulary[atom.predicate];
            predicate.says.as_ref().unwrap_or(&predicate.name)
        });
        // Skip the placeholders, such as `{patient}`.
        let events = events.flat_map(|says| says.split(['{', '}']).step_by(2));
        let names = [id].into_iter().chain(title).chain(cite).map(String::as_str);
        let text = names.chain(events).collect::<Vec<_>>().join("\n");
        Search::new(&filter.text).missing_from(&text.to_lowercase())
    }

    /// The cases that are not satisfied, by rule, time and values.
    pub fn cases(&self) -> Vec<CaseRef> {
        self.find_cases(&CaseFilter::default())
    }

    /// The cases that pass `filter`, by rule, time and values. The only satisfied cases that it can
    /// list are those that an answer decided, and those that `recall_satisfied` last found.
    pub(crate) fn find_cases(&self, filter: &CaseFilter) -> Vec<CaseRef> {
        let readers: Vec<CaseReader<'_>> =
            (0..self.statuses.len()).map(|rule| self.reader(rule)).collect();
        let names = &self.naming.names;
        let cases = &self.cases;
        let text_of = |case: CaseRef| {
            let case = cases.get(case);
            readers[case.rule as usize].searchable(names, case.instance.time, &case.instance.values)
        };
        let searches: Vec<Search> =
            (0..self.statuses.len()).map(|rule| self.search_in(rule, filter)).collect();
        let texts = (searches.iter().any(|search| !search.0.is_empty()))
            .then(|| self.case_texts.get_or_init(|| cases.par_refs().map(text_of).collect()));
        let is_by_verdict_alone = texts.is_none()
            && filter.rules.is_empty()
            && filter.period.is_none()
            && filter.values.is_empty();
        let passes = |&handle: &CaseRef| {
            filter.takes_verdict(cases.verdict(handle))
                && (is_by_verdict_alone || {
                    let CaseRecord { rule, instance, .. } = cases.get(handle);
                    let rule = rule as usize;
                    filter.takes_rule(rule)
                        && readers[rule].passes(filter, instance.time, &instance.values)
                        && texts
                            .is_none_or(|texts| searches[rule].matches(&texts[handle.0 as usize]))
                })
        };
        let mut found: Vec<CaseRef> = cases.par_refs().filter(passes).collect();
        if found.last().is_some_and(|&last| cases.is_recalled(last)) {
            found.sort_by(|&a, &b| {
                let a = self.kept(a);
                let b = self.kept(b);
                let types = self.context().case_types(a.rule as usize);
                let symbols = &self.log.structure.symbols;
                a.rule.cmp(&b.rule).then_with(|| a.instance.compare(&b.instance, types, symbols))
            });
        }
        found
    }

    /// Lists cases that the log alone satisfies. An audit only counts those, so this evaluates the
    /// rules again, and is as slow as the first time.
    ///
    /// It keeps the first `most` that pass the filter, whose verdicts it ignores, and returns how
    /// many pass. The `CaseRef`s from an earlier call become invalid.
    pub(crate) fn recall_satisfied(
        &mut self,
        filter: &CaseFilter,
        most: usize,
        progress: &Progress,
    ) -> Result<u64> {
        let passed = AtomicU64::new(0);
        let mut recalled = Vec::new();
        for rule in (0..self.statuses.len()).filter(|&rule| filter.takes_rule(rule)) {
            let reader = self.reader(rule);
            let names = &self.naming.names;
            self.require_satisfied_cases(rule, filter)?;
            let overridden: Vec<_> = self.finding_instances(rule).collect();
            let room = most - recalled.len();
            let search = self.search_in(rule, filter);
            // Threads find cases out of order. Keep one only if it is among the earliest so far.
            let earliest = Mutex::new(BinaryHeap::new());
            let wanted = |time: Option<Time>, cells: &[Cell]| {
                if !reader.passes(filter, time, cells)
                    || overridden.iter().any(|it| it.time == time && *it.values == *cells)
                    || !(search.0.is_empty()
                        || search.matches(&reader.searchable(names, time, cells)))
                {
                    return false;
                }
                passed.fetch_add(1, Relaxed);
                room > 0 && {
                    let mut earliest = earliest.lock().unwrap_or_else(PoisonError::into_inner);
                    let early =
                        earliest.len() < room || earliest.peek().is_some_and(|&last| time <= last);
                    if early {
                        earliest.push(time);
                    }
                    if earliest.len() > room {
                        earliest.pop();
                    }
                    early
                }
            };
            let period = filter.period.unwrap_or(Period::ALWAYS);
            let budget = self.budget();
            let found =
                self.context_of(rule).satisfied(rule, period, &wanted, &budget, progress)?;
            let kept = |Reduced { instance, residual }| CaseRecord {
                rule: rule as u32,
                verdict: Verdict::Satisfied,
                instance,
                residual,
            };
            recalled.extend(found.into_iter().take(room).map(kept));
        }
        self.cases.recalled = recalled;
        self.case_texts.take();
        Ok(passed.into_inner())
    }

    /// The time, the values and the verdict of a case.
    pub fn case(&self, case: CaseRef) -> Case {
        self.listing().case(case)
    }

    pub(crate) fn case_verdict(&self, case: CaseRef) -> Verdict {
        self.cases.verdict(case)
    }

    pub(crate) fn case_value(&self, case: CaseRef, variable: &str) -> Option<Value> {
        let CaseRecord { rule, instance, .. } = &self.kept(case);
        let reader = self.reader(*rule as usize);
        let place = reader.status.variables.iter().position(|name| name == variable)?;
        Some(reader.value(&instance.values, place))
    }

    /// What happened: "A sent message M2 to D".
    pub(crate) fn headline(&self, case: CaseRef) -> String {
        let CaseRecord { rule, instance, .. } = &self.kept(case);
        if let Some(occasion) = self.context_of(*rule as usize).occasion(*rule as usize, instance) {
            return self.phrases().statement(occasion.predicate, &occasion.args);
        }
        let reader = self.reader(*rule as usize);
        let named = reader.status.variables.iter().zip(reader.values(&instance.values));
        let named: Vec<String> =
            named.map(|(name, v)| format!("{name} = {}", self.show_value(name, &v))).collect();
        match (named.is_empty(), instance.time) {
            (false, _) => named.join(", "),
            (true, Some(_)) => "the log at this time".to_owned(),
            (true, None) => "the log as a whole".to_owned(),
        }
    }

    /// What the case waits for, deadlines first. Empty for a decided case.
    pub(crate) fn waits(&self, case: CaseRef) -> Vec<Waiting> {
        self.listing().waits(case)
    }
}
