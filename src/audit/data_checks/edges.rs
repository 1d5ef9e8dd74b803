//! Violations that rest on a time for which the export has no rows.
//!
//! An export of March has no visit in February, so a look back over 30 days from 1 March finds none
//! and convicts. Only the mapping can say that the source starts there. Until it does, this counts
//! the violations whose failed search reached outside the days on which the source has rows.

use std::collections::BTreeMap;

use crate::audit::{Audit, CaseRecord, CaseRef, Verdict};
use crate::logic::{Clock, Kind, Period, PredicateId, Time};
use crate::reduce::{Answers, Finding, Trace};
use crate::text::{counted, grouped};

/// With more violations than this, an even spread of them is traced and the count is an estimate.
const MOST_TRACED: usize = 400;
/// With fewer rows than this, a source records rare events.
const FEWEST_TELLING_ROWS: usize = 50;
const MOST_WARNINGS: usize = 3;

impl Audit {
    /// The log must be whole. Answers are left aside, so the warnings hold for a whole session.
    pub(in crate::audit) fn edge_warnings(&self) -> Vec<String> {
        if self.log.structure.closed || self.clock() == Clock::Ticks {
            return Vec::new();
        }
        let violated: Vec<CaseRecord> = (self.cases.numbers().map(CaseRef))
            .filter(|&case| self.case_verdict(case) == Verdict::Violated)
            .map(|case| self.kept(case))
            .filter(|case| case.residual.truth() == Some(false) && self.rests_on_log(case))
            .collect();
        let busy = self.period_of_cases();
        let step = violated.len().div_ceil(MOST_TRACED).max(1);
        let mut counts: BTreeMap<PredicateId, usize> = BTreeMap::new();
        for case in violated.iter().step_by(step) {
            let trace =
                self.context().account(case.rule as usize, &case.instance, &Answers::default());
            let mut sources = Vec::new();
            let trusted = if self.policy.rules[case.rule as usize].is_built_in {
                busy
            } else {
                Period::NEVER
            };
            self.searched_outside(&trace.reason, trusted, &mut sources);
            sources.sort_unstable();
            sources.dedup();
            sources.into_iter().for_each(|source| *counts.entry(source).or_default() += step);
        }
        let warning = |(source, count): (PredicateId, usize)| {
            self.edge_warning(source, count.min(violated.len()) as u64, step > 1)
        };
        counts.into_iter().filter_map(warning).take(MOST_WARNINGS).collect()
    }

    /// Collects the sources in which a failed part of `trace` searched outside their rows.
    fn searched_outside(&self, trace: &Trace, trusted: Period, sources: &mut Vec<PredicateId>) {
        if trace.met != Some(false) {
            return;
        }
        if let Finding::Absent(absence) = &trace.finding {
            let sought = absence.sought.iter().map(|row| row.predicate);
            sources.extend(
                sought.filter(|&source| self.reaches_outside(source, absence.window, trusted)),
            );
        }
        trace.children.iter().for_each(|child| self.searched_outside(child, trusted, sources));
    }

    /// From the first to the last row of the Events that make cases.
    fn period_of_cases(&self) -> Period {
        let conditions =
            self.policy.rules.iter().flat_map(|rule| rule.translation.restriction.atoms());
        let events =
            conditions.filter(|atom| self.policy.vocabulary[atom.predicate].kind == Kind::Event);
        events
            .filter_map(|atom| self.log.structure.relation(atom.predicate).extent())
            .fold(Period::NEVER, Period::hull)
    }

    /// A pack has many tables of rare events, whose first and last rows say little about the export.
    /// Such a source is taken to cover `trusted` too.
    fn reaches_outside(&self, source: PredicateId, window: Period, trusted: Period) -> bool {
        let structure = &self.log.structure;
        let relation = structure.relation(source);
        let is_declared =
            self.log.sources.iter().any(|it| it.predicate == source && it.is_declared);
        if is_declared || self.policy.vocabulary[source].kind != Kind::Event {
            return false;
        }
        let Some(days) = relation.extent().and_then(|extent| {
            self.whole_days(if relation.len() < FEWEST_TELLING_ROWS {
                extent.hull(trusted)
            } else {
                extent
            })
        }) else {
            return false;
        };
        // A search of all history starts before any log, which the policy's author has accepted.
        let starts_early = window.first != Time::MIN && window.first < days.first;
        let ends_late = window.last > days.last && self.inputs.as_of.is_none();
        starts_early || ends_late
    }

    fn whole_days(&self, period: Period) -> Option<Period> {
        let day =
            |time| self.calendar().parse(&self.calendar().civil(time).date().to_string()).ok();
        Some(Period::new(day(period.first)?.first, day(period.last)?.last))
    }

    fn edge_warning(&self, source: PredicateId, count: u64, is_estimate: bool) -> Option<String> {
        let extent = self.log.structure.relation(source).extent()?;
        let [first, last] =
            [extent.first, extent.last].map(|time| self.calendar().civil(time).date());
        let subject = match count {
            _ if is_estimate => format!("about {} violations rest", grouped(count)),
            1 => "1 violation rests".to_owned(),
            _ => format!("{} rest", counted(count, "violation")),
        };
        Some(format!(
            "{subject} on a search of `{}` outside the time of its rows, {first} to {last}; if the export \
             covers only that period, add `complete: Between(\"{first}\", \"{last}\")` to the source in the \
             mapping, and such cases become pending; if nothing is missing, add `complete: ToHorizon`",
            self.policy.vocabulary[source].name,
        ))
    }
}
