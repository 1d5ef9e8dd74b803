//! Which old rows a resumed run must read to explain the first cases of each rule.
//!
//! The text of `check` explains a few cases, and an explanation may cite a row from anywhere in
//! the log, such as a consent that came too late. So a checkpoint notes the times of the rows
//! that share those cases' values.

use std::collections::BTreeSet;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::dependencies::Lookup;
use super::dependencies::lookups;
use crate::audit::{Audit, CaseRef, Verdict};
use crate::logic::{Cell, Period, Term, Time};
use crate::reduce::Lookback;
use crate::structure::Timing;

/// Reading the rows at more times than this costs about as much as reading the whole log.
const MAX_TIMES: usize = 512;

/// The ids of some cases, and the times of the rows that their explanations need.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct ExplainedCases {
    ids: BTreeSet<String>,
    times: BTreeSet<Time>,
}

impl ExplainedCases {
    pub fn periods(&self) -> impl Iterator<Item = Period> {
        self.times.iter().copied().map(Period::at)
    }
}

impl Audit {
    /// A resumed audit can put this many of each rule's cases of each verdict into words.
    pub(crate) const EXAMPLES: usize = 10;

    /// The rule's first cases whose explanations may need rows before `cut`.
    fn first_cases(&self, rule: usize, cut: Time) -> Vec<CaseRef> {
        let with = |verdict| {
            let cases = self.cases.numbers_of(rule).map(CaseRef);
            let first = cases.filter(move |&case| self.case_verdict(case) == verdict);
            first.take(Self::EXAMPLES.min(self.statuses[rule].counts.of(verdict) as usize))
        };
        let undecided = with(Verdict::Open).chain(with(Verdict::Pending));
        let earlier = undecided.filter(|&case| self.kept(case).instance.time < Some(cut));
        with(Verdict::Violated).chain(earlier).collect()
    }

    /// Whether the rows from `cut` on and those of `examples` explain the rule's first cases.
    pub(super) fn is_explained(
        &self,
        rule: usize,
        cut: Time,
        examples: Option<&ExplainedCases>,
    ) -> bool {
        let is_known = |case| examples.is_some_and(|it| it.ids.contains(&self.case(case).id));
        self.log.is_whole || self.first_cases(rule, cut).into_iter().all(is_known)
    }

    /// What the next run needs to explain the rule's first cases, or `None` if it needs the whole
    /// log. `earlier` is the last checkpoint's value, which covers the rows that this run skipped.
    pub(super) fn examples(
        &self,
        rule: usize,
        cut: Time,
        (incomplete, has_gaps): (&[bool], bool),
        earlier: Option<&ExplainedCases>,
    ) -> Option<ExplainedCases> {
        let cases = self.first_cases(rule, cut);
        let vocabulary = &self.policy.vocabulary;
        if cases.is_empty() {
            return Some(ExplainedCases::default());
        }
        let declared = &self.policy.rules[rule];
        let is_whole = self.log.is_whole;
        let walks_time = Lookback::of(declared, vocabulary, has_gaps).time_points.is_some();
        if walks_time || !self.is_explained(rule, cut, earlier) {
            return None;
        }
        let mut times =
            earlier.filter(|_| !is_whole).map(|it| it.times.clone()).unwrap_or_default();
        times.extend(cases.iter().filter_map(|&case| self.kept(case).instance.time));
        let vars = &declared.translation.vars;
        let mut searched = HashSet::default();
        for Lookup { atom, makes_case, .. } in lookups(declared, vocabulary, incomplete) {
            let of_case = |arg: &Term| vars.iter().position(|&var| *arg == Term::Var(var));
            let places = atom.args.iter().enumerate();
            let places: Vec<_> = places.filter_map(|(at, arg)| Some((at, of_case(arg)?))).collect();
            let relation = self.log.structure.relation(atom.predicate);
            let is_sought = relation.layout().timing == Timing::Instant && !makes_case;
            if !is_sought || !searched.insert((atom.predicate, places.clone())) {
                continue;
            }
            let key_of = |&case: &CaseRef| {
                places.iter().map(|&(_, var)| self.kept(case).instance.values[var]).collect()
            };
            let keys: HashSet<SmallVec<[Cell; 4]>> = cases.iter().map(key_of).collect();
            let shares = |row: &&[Cell]| {
                keys.contains(&places.iter().map(|&(at, _)| row[at]).collect::<SmallVec<_>>())
            };
            for row in relation.rows().filter(shares) {
                times.insert(relation.layout().period(row).first);
                if times.len() > MAX_TIMES {
                    return None;
                }
            }
        }
        Some(ExplainedCases { ids: cases.iter().map(|&case| self.case(case).id).collect(), times })
    }
}
