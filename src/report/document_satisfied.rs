//! The satisfied cases of a document, as one row for each thing that happened.
//!
//! One look at a chart is a case of many rules. A reader who asks "who opened it, and why?" wants
//! the look once, with its reasons beside it.

use std::collections::{BTreeMap, HashSet};

use serde::Serialize;

use super::{Selection, UNSATISFIED};
use crate::logic::Time;
use crate::{Progress, Result, Verdict};

const MOST_CASES: usize = 5_000;

#[derive(Serialize, Default)]
pub(super) struct SatisfiedSection {
    total: u64,
    shown: usize,
    events: Vec<Event>,
}

#[derive(Serialize)]
struct Event {
    time: Option<String>,
    headline: String,
    reasons: Vec<SharedReason>,
    /// The event's cases that are not satisfied. Without them it would look cleared.
    others: Vec<OtherCase>,
}

#[derive(Serialize)]
struct SharedReason {
    why: String,
    /// The rules that it satisfies, as indices in the document.
    rules: Vec<usize>,
}

#[derive(Serialize, PartialEq)]
struct OtherCase {
    rule: usize,
    verdict: &'static str,
}

/// Empty unless the selection lists satisfied cases.
pub(super) fn section(selection: &Selection<'_>, progress: &Progress) -> Result<SatisfiedSection> {
    if !selection.lists(Verdict::Satisfied) {
        return Ok(SatisfiedSection::default());
    }
    let audit = selection.audit;
    let index_of =
        |rule| selection.rules.iter().position(|it| it.place == rule).unwrap_or_default();
    let mut cases = selection.cases_with(&[Verdict::Satisfied]);
    cases.sort_by_cached_key(|&case| audit.case(case).time);
    cases.truncate(MOST_CASES);
    let mut events: BTreeMap<(Option<Time>, String), Event> = BTreeMap::new();
    for &handle in &cases {
        progress.advance(1)?;
        let case = audit.case(handle);
        let explanation = audit.explain(handle);
        let event =
            events.entry((case.time, explanation.headline.clone())).or_insert_with(|| Event {
                time: case.time.map(|time| audit.calendar().show(time)),
                headline: explanation.headline,
                reasons: Vec::new(),
                others: Vec::new(),
            });
        let rule = index_of(case.rule);
        match event.reasons.iter_mut().find(|reason| reason.why == explanation.why) {
            Some(reason) if reason.rules.contains(&rule) => {}
            Some(reason) => reason.rules.push(rule),
            None => event.reasons.push(SharedReason { why: explanation.why, rules: vec![rule] }),
        }
    }
    let times: HashSet<Option<Time>> = events.keys().map(|(time, _)| *time).collect();
    for handle in selection.cases_with(&UNSATISFIED) {
        let case = audit.case(handle);
        if times.contains(&case.time)
            && let Some(event) = events.get_mut(&(case.time, audit.headline(handle)))
        {
            event
                .others
                .push(OtherCase { rule: index_of(case.rule), verdict: case.verdict.name() });
            event.others.dedup();
        }
    }
    let total = selection.counts().satisfied;
    Ok(SatisfiedSection { total, shown: cases.len(), events: events.into_values().collect() })
}
