//! The audit's cases, numbered by [`CaseRef`]: those of each rule in turn, and then the recalled ones.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::{CaseRef, Verdict};
use crate::reduce::{CaseList, Instance, Reduced, Residual};

/// See [`CaseStore::is_crowded`].
const MOST_VAST_NODES: usize = 4_000_000;

/// A case, unpacked.
#[derive(Clone)]
pub(super) struct CaseRecord {
    pub rule: u32,
    /// Under the answers in force.
    pub verdict: Verdict,
    pub instance: Instance,
    /// Before any answer is folded in.
    pub residual: Residual,
}

#[derive(Default)]
pub(super) struct CaseStore {
    /// By rule: the cases that the log does not satisfy, by time and values.
    lists: Vec<CaseList>,
    /// By rule: the number of its first case.
    starts: Vec<u32>,
    /// One for each case in `lists`.
    verdicts: Vec<Verdict>,
    vast_size: usize,
    /// Satisfied cases that were found again for a while. See `Audit::recall_satisfied`.
    pub recalled: Vec<CaseRecord>,
}

impl CaseStore {
    /// Adds the next rule's cases, each with its verdict.
    pub fn add_rule(&mut self, list: CaseList, verdicts: Vec<Verdict>) {
        self.starts.push(self.verdicts.len() as u32);
        self.vast_size = self.vast_size.saturating_add(list.vast_size());
        self.lists.push(list);
        self.verdicts.extend(verdicts);
    }

    pub fn len(&self) -> usize {
        self.verdicts.len() + self.recalled.len()
    }

    /// Whether so many cases share so many judgments that nothing may list each for each.
    pub fn is_crowded(&self) -> bool {
        self.vast_size > MOST_VAST_NODES
    }

    pub fn is_recalled(&self, case: CaseRef) -> bool {
        case.0 as usize >= self.verdicts.len()
    }

    #[inline]
    pub fn get(&self, case: CaseRef) -> CaseRecord {
        let Some(&verdict) = self.verdicts.get(case.0 as usize) else {
            return self.recalled[case.0 as usize - self.verdicts.len()].clone();
        };
        let rule = self.starts.partition_point(|&start| start <= case.0) - 1;
        let Reduced { instance, residual } =
            self.lists[rule].get((case.0 - self.starts[rule]) as usize);
        CaseRecord { rule: rule as u32, verdict, instance, residual }
    }

    /// The case's rule and residual. Cheaper than unpacking the case.
    #[inline]
    pub fn residual(&self, case: CaseRef) -> (usize, Cow<'_, Residual>) {
        if let Some(place) = (case.0 as usize).checked_sub(self.verdicts.len()) {
            let recalled = &self.recalled[place];
            return (recalled.rule as usize, Cow::Borrowed(&recalled.residual));
        }
        let rule = self.starts.partition_point(|&start| start <= case.0) - 1;
        (rule, self.lists[rule].residual((case.0 - self.starts[rule]) as usize))
    }

    #[inline]
    pub fn verdict(&self, case: CaseRef) -> Verdict {
        let recalled = || self.recalled[case.0 as usize - self.verdicts.len()].verdict;
        self.verdicts.get(case.0 as usize).copied().unwrap_or_else(recalled)
    }

    pub fn set_verdict(&mut self, case: CaseRef, verdict: Verdict) {
        match (case.0 as usize).checked_sub(self.verdicts.len()) {
            None => self.verdicts[case.0 as usize] = verdict,
            Some(place) => self.recalled[place].verdict = verdict,
        }
    }

    pub fn list(&self, rule: usize) -> &CaseList {
        &self.lists[rule]
    }

    /// The numbers of the cases in the rule's list.
    pub fn numbers_of(&self, rule: usize) -> Range<u32> {
        self.starts[rule]..self.starts[rule] + self.lists[rule].len() as u32
    }

    /// The numbers of all but the recalled cases.
    pub fn numbers(&self) -> Range<u32> {
        0..self.verdicts.len() as u32
    }

    /// All but the recalled cases.
    pub fn iter(&self) -> impl Iterator<Item = CaseRecord> {
        self.numbers().map(|number| self.get(CaseRef(number)))
    }

    /// Every case, the recalled ones too.
    pub fn par_refs(&self) -> impl IndexedParallelIterator<Item = CaseRef> + use<> {
        (0..self.len() as u32).into_par_iter().map(CaseRef)
    }
}
