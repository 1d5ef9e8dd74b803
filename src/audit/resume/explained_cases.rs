//! Where in the log the first cases of a rule are explained.
//!
//! The text of `check` explains a few cases, and a nearest miss may lie anywhere in the log. So a
//! checkpoint notes the times of the rows that share those cases' values.

use std::collections::BTreeSet;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::dependencies::Lookup;
use super::dependencies::lookups;
use super::lookback::Lookback;
use crate::audit::{Audit, CaseRef, Verdict};
use crate::logic::{Cell, Period, Term, Time};
use crate::structure::Timing;

/// With more, reading them all is hardly less than reading the log.
const MOST_TIMES: usize = 512;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Examples {
    ids: BTreeSet<String>,
    times: BTreeSet<Time>,
}

impl Examples {
    pub fn periods(&self) -> impl Iterator<Item = Period> {
        self.times.iter().copied().map(Period::at)
    }
}

impl Audit {
    /// A resumed audit can put this many of each rule's cases of each verdict into words.
    pub(crate) const EXAMPLES: usize = 10;

    /// The rule's first cases whose words need more than the rows from `cut` on.
    fn first_cases(&self, rule: usize, cut: Time) -> Vec<CaseRef> {
        let [start, end] =
            [rule, rule + 1].map(|r| self.cases.partition_point(|case| (case.rule as usize) < r));
        let with = |verdict| {
            let cases = (start as u32..end as u32).map(CaseRef);
            let first = cases.filter(move |&case| self.kept(case).verdict == verdict);
            first.take(Self::EXAMPLES.min(self.statuses[rule].counts.of(verdict) as usize))
        };
        let undecided = with(Verdict::Open).chain(with(Verdict::Pending));
        let earlier = undecided.filter(|&case| self.kept(case).instance.time < Some(cut));
        with(Verdict::Violated).chain(earlier).collect()
    }

    /// Whether the rows from `cut` on and those of `examples` explain the rule's first cases.
    pub(super) fn is_explained(&self, rule: usize, cut: Time, examples: Option<&Examples>) -> bool {
        let is_known = |case| examples.is_some_and(|it| it.ids.contains(&self.case(case).id));
        self.log.is_whole || self.first_cases(rule, cut).into_iter().all(is_known)
    }

    /// `earlier` stands for the rows that were left unread.
    pub(super) fn examples(
        &self,
        rule: usize,
        cut: Time,
        (incomplete, has_gaps): (&[bool], bool),
        earlier: Option<&Examples>,
    ) -> Option<Examples> {
        let cases = self.first_cases(rule, cut);
        let vocabulary = &self.policy.vocabulary;
        if cases.is_empty() {
            return Some(Examples::default());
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
                if times.len() > MOST_TIMES {
                    return None;
                }
            }
        }
        Some(Examples { ids: cases.iter().map(|&case| self.case(case).id).collect(), times })
    }
}
