//! Finds the cases whose verdict differs between one audit and the next.

use foldhash::HashMap;

use crate::audit::{Audit, Case, CaseRef, Verdict, Waiting};

/// The cases that were not satisfied when last seen, by their ids.
#[derive(Default)]
pub(crate) struct VerdictDiff(HashMap<String, Case>);

/// A case that has a new verdict.
pub(crate) struct VerdictChange {
    pub case: Case,
    /// `None` where it was satisfied, or no case yet.
    pub previous: Option<Verdict>,
    /// `None` where it is satisfied, or no case any more.
    handle: Option<CaseRef>,
}

impl VerdictChange {
    /// What it waits for in `audit`, which must be the one that it came from.
    pub fn waits(&self, audit: &Audit) -> Vec<Waiting> {
        self.handle.map(|handle| audit.listing().waits(handle)).unwrap_or_default()
    }
}

impl VerdictDiff {
    /// Takes in an audit of the same rules, and returns what changed, by time, rule and values.
    pub fn update(&mut self, audit: &Audit) -> Vec<VerdictChange> {
        let mut before = std::mem::take(&mut self.0);
        let mut changes = Vec::new();
        for handle in audit.cases() {
            let case = audit.case(handle);
            let previous = before.remove(&case.id).map(|earlier| earlier.verdict);
            if previous != Some(case.verdict) {
                changes.push(VerdictChange { case: case.clone(), previous, handle: Some(handle) });
            }
            self.0.insert(case.id.clone(), case);
        }
        changes.extend(before.into_values().map(|case| VerdictChange {
            previous: Some(case.verdict),
            case: Case { verdict: Verdict::Satisfied, ..case },
            handle: None,
        }));
        changes.sort_unstable_by(|VerdictChange { case: a, .. }, VerdictChange { case: b, .. }| {
            (a.time, a.rule, &a.values).cmp(&(b.time, b.rule, &b.values))
        });
        changes
    }
}
