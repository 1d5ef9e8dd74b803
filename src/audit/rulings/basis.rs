//! What decided each case: the log, single answers, or rulings.

use std::collections::BTreeMap;

use rayon::prelude::*;
use smallvec::SmallVec;

use crate::audit::{Audit, CaseRecord, CaseRef, Verdict};
use crate::reduce::{Answered, Answers, EvalContext};

/// What a satisfied or violated case needs for its verdict.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Basis {
    Log,
    /// Single answers are enough, whatever the rulings say.
    Answers,
    /// Without rulings it would be undecided. These are the numbers of those that it draws on.
    Rulings(SmallVec<[u64; 2]>),
}

/// Numbers of satisfied or violated cases, by their [`Basis`].
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct DecidedBy {
    pub log: u64,
    pub answers: u64,
    pub rulings: u64,
    /// By the ruling's number. A case that draws on two rulings counts for both.
    pub by_ruling: BTreeMap<u64, u64>,
}

impl Basis {
    /// `None` for a case that is open or pending.
    pub(in crate::audit) fn of(
        case: &CaseRecord,
        answers: &Answers,
        context: EvalContext<'_>,
    ) -> Option<Self> {
        if matches!(case.verdict, Verdict::Open | Verdict::Pending) {
            return None;
        }
        if Verdict::of(&case.residual) == case.verdict {
            return Some(Self::Log);
        }
        let mut rulings: SmallVec<[u64; 2]> = SmallVec::new();
        let mut singles = Answers::default();
        case.residual.each_atom(&mut |atom, period| {
            for segment in answers.within(atom, period) {
                match segment.ruling() {
                    Some(number) if rulings.contains(&number) => {}
                    Some(number) => rulings.push(number),
                    None => singles.set(atom, segment.period, Some(segment.truth), 0),
                }
            }
        });
        let suffice =
            || !singles.is_empty() && case.residual.fold(&singles, context).truth().is_some();
        if rulings.is_empty() || suffice() {
            return Some(Self::Answers);
        }
        rulings.sort_unstable();
        Some(Self::Rulings(rulings))
    }
}

impl Audit {
    /// Whether any single answer, ruling or finding is in force.
    pub(crate) fn has_answers(&self) -> bool {
        !self.store.answers().is_empty() || !self.findings.is_empty()
    }

    /// Counts the decided ones of `cases`, apart from those that the log alone decides. The caller
    /// gives the number of all that are `decided`, since most satisfied cases are not kept.
    pub(crate) fn decided_by(&self, cases: &[CaseRef], decided: u64) -> DecidedBy {
        let all = &self.cases;
        let answers = self.store.answers();
        let context = self.context();
        let basis = |case: &CaseRef| Basis::of(&all.get(*case), answers, context);
        let bases: Vec<Basis> = cases.par_iter().filter_map(basis).collect();
        let mut counts = DecidedBy::default();
        for basis in bases {
            match basis {
                Basis::Log => {}
                Basis::Answers => counts.answers += 1,
                Basis::Rulings(numbers) => {
                    counts.rulings += 1;
                    numbers
                        .into_iter()
                        .for_each(|it| *counts.by_ruling.entry(it).or_default() += 1);
                }
            }
        }
        // A finding replaces its case's residual, but it is one person's word like an answer.
        let findings = self.findings().into_iter().filter(|(case, _)| cases.contains(case));
        counts.answers += findings.count() as u64;
        counts.log = decided.saturating_sub(counts.answers + counts.rulings);
        counts
    }
}
