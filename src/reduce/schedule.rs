//! Chooses the order in which rules are reduced, so that few large indexes exist at once.
//!
//! A large index is dropped after the last rule that reads it. The next rule is the one that does most
//! towards that: each index counts with its size, shared among its remaining readers. In a small log
//! no index is large, and the order is the policy's.

use std::cmp::Reverse;

use super::index::Index;
use super::slice::SlicePlan;
use super::{Budget, Engine, Reduction};
use crate::logic::{Period, Vocabulary};
use crate::structure::Structure;
use crate::{Progress, Result};

/// The unit tests reach it sooner.
const LARGE_INDEX_BYTES: u64 = if cfg!(test) { 1 << 8 } else { 16 << 20 };

impl Engine {
    /// One reduction for each of the first `rules` rules. The result does not depend on `plan`.
    pub fn reduce_all(
        &mut self,
        (vocabulary, structure): (&Vocabulary, &Structure),
        rules: usize,
        plan: &SlicePlan,
        budget: &Budget,
        progress: &Progress,
    ) -> Result<Vec<Reduction>> {
        let context = self.over(vocabulary, structure);
        let mut done = context.reduce_sliced(rules, plan, budget, progress)?;
        let size = |(predicate, _): &(_, _)| {
            let relation = context.relation(*predicate);
            // Rows have origins for explanations, which will need the indexes again.
            let bytes =
                if relation.layout().origins { 0 } else { Index::estimated_bytes(relation) };
            if bytes >= LARGE_INDEX_BYTES { bytes } else { 0 }
        };
        let sizes: Vec<u64> = self.needs.indexes.iter().map(size).collect();
        let mut left: Vec<usize> = (0..rules).filter(|&rule| done[rule].is_none()).collect();
        loop {
            let indexes = |rule: usize| &self.rules[rule].1.indexes;
            let mut readers = vec![0; sizes.len()];
            left.iter().flat_map(|&rule| indexes(rule)).for_each(|&index| readers[index] += 1);
            let share = |&index: &usize| sizes[index] / readers[index];
            let priority =
                |&rule: &usize| (indexes(rule).iter().map(share).sum::<u64>(), Reverse(rule));
            // The last rule's indexes stay, since dropping them would not lower the peak.
            let Some(rule) = left.iter().copied().max_by_key(priority) else { break };
            for unread in (0..sizes.len()).filter(|&it| sizes[it] > 0 && readers[it] == 0) {
                if self.indexes[unread].clear() {
                    crate::memory::release_freed();
                }
            }
            let context = self.over(vocabulary, structure);
            done[rule] = Some(context.reduce(rule, Period::ALWAYS, budget, progress)?);
            left.retain(|&other| other != rule);
        }
        Ok(done.into_iter().flatten().collect())
    }
}

#[cfg(test)]
mod tests {
    use crate::{Audit, Inputs, Progress};

    #[test]
    fn rules_keep_their_places_and_explanations_where_indexes_are_dropped() {
        let policy = r#"Policy(title: "T", clock: Ticks,
            predicates: {"e": Event(args: ["x: int"]), "a": Event(args: ["x: int"]), "b": Event(args: ["x: int"])},
            rules: [
                Rule(id: "none", formula: "forall x. e(x) -> x < 99"),
                Rule(id: "small", formula: "forall x. e(x) -> once a(x)"),
                Rule(id: "large", formula: "forall x. e(x) -> once b(x)"),
                Rule(id: "both", formula: "forall x. e(x) -> once a(x) and not once b(x)"),
            ])"#;
        let sql = "CREATE TABLE e AS
            WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100)
            SELECT i AS x, i AS time FROM n;
            CREATE TABLE a AS SELECT * FROM e WHERE x % 4 = 0;
            CREATE TABLE b AS SELECT * FROM e WHERE x <= 60";
        let (mut inputs, _folder) = Inputs::in_temp_folder(policy, sql);
        let [dropped, kept] = [false, true].map(|evidence| {
            inputs.evidence = evidence;
            let audit = Audit::open(&inputs, &Progress::default()).unwrap();
            assert!(audit.rules().iter().map(|it| it.counts.violated).eq([2, 75, 40, 90]));
            audit.cases().into_iter().map(|case| audit.explain(case).why).collect::<Vec<_>>()
        });
        assert_eq!(dropped, kept);
    }
}
