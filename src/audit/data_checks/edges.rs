//! Violations that rest on a time for which the export has no rows.
//!
//! An export of March has no visit in February, so a look back over 30 days from 1 March finds none
//! and convicts. Only the mapping can say that the source starts there. Until it does, this counts
//! the violations whose failed search reached outside the days on which the source has rows.

use std::collections::BTreeMap;

use crate::audit::{Audit, CaseRecord, CaseRef, Counts, Verdict};
use crate::logic::{Clock, Kind, Period, PredicateId, Time};
use crate::reduce::{Answers, Finding, Trace};
use crate::text::{counted, grouped};

/// With more violations than this, an even spread of them is traced and the count is an estimate.
const MOST_TRACED: usize = 400;
/// With fewer rows than this, a source records rare events.
const FEWEST_TELLING_ROWS: usize = 50;
const MANY_VIOLATIONS: u64 = 10;
const MOST_WARNINGS: usize = 3;

/// What keeps one rule's warnings quiet on a sound log.
#[derive(Clone, Copy)]
struct Leniency {
    /// A pack has many tables of rare events, whose first and last rows say little about the export.
    /// Such a source is taken to cover this period too.
    trusted: Period,
    /// A search of all history starts before any log. That is suspect only if it often fails.
    ignores_unlimited: bool,
}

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
            let rule = case.rule as usize;
            let Counts { violated, satisfied, .. } = self.statuses[rule].counts;
            let leniency = Leniency {
                trusted: if self.policy.rules[rule].is_built_in { busy } else { Period::NEVER },
                ignores_unlimited: violated < MANY_VIOLATIONS.max(satisfied / 10),
            };
            self.searched_outside(&trace.reason, leniency, &mut sources);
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
    fn searched_outside(&self, trace: &Trace, leniency: Leniency, sources: &mut Vec<PredicateId>) {
        if trace.met != Some(false) {
            return;
        }
        if let Finding::Absent(absence) = &trace.finding {
            let sought = absence.sought.iter().map(|row| row.predicate);
            sources.extend(
                sought.filter(|&source| self.reaches_outside(source, absence.window, leniency)),
            );
        }
        trace.children.iter().for_each(|child| self.searched_outside(child, leniency, sources));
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

    fn reaches_outside(&self, source: PredicateId, window: Period, leniency: Leniency) -> bool {
        let structure = &self.log.structure;
        let relation = structure.relation(source);
        let is_declared =
            self.log.sources.iter().any(|it| it.predicate == source && it.is_declared);
        if is_declared || self.policy.vocabulary[source].kind != Kind::Event {
            return false;
        }
        let Some(days) = relation.extent().and_then(|extent| {
            self.whole_days(if relation.len() < FEWEST_TELLING_ROWS {
                extent.hull(leniency.trusted)
            } else {
                extent
            })
        }) else {
            return false;
        };
        let is_ignored = leniency.ignores_unlimited && window.first == Time::MIN;
        let starts_early = window.first < days.first && !is_ignored;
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
            "{subject} on a search of `{}` outside the time of its rows, {first} to {last}; declare the \
             period that the export covers in the mapping, as in `complete: Between(\"{first}\", \"{last}\")`, \
             and such cases become pending; if nothing is missing, add `complete: ToHorizon`",
            self.policy.vocabulary[source].name,
        ))
    }
}
