//! Decides how much memory an audit may use, and reduces it in as many slices as that needs.

use super::{Audit, Inputs};
use crate::reduce::{Budget, Granularity, Reduction};
use crate::{Progress, Result};

impl Inputs {
    /// The bytes of heap that the audit may use.
    pub(crate) fn memory_limit(&self) -> u64 {
        self.memory.unwrap_or_else(crate::memory::default_limit)
    }
}

impl Audit {
    /// One reduction for each rule. Slicing changes only the memory that this takes.
    pub(super) fn reduce_in_slices(&mut self, progress: &Progress) -> Result<Vec<Reduction>> {
        let rules = &self.policy.rules;
        let granularity = match self.inputs.slices {
            Some(count) => Granularity::Slices(count.get()),
            None => Granularity::within(self.inputs.memory_limit()),
        };
        let plan = self.context().plan_slices(rules, granularity);
        let budget = self.budget();
        let log = (&self.policy.vocabulary, &self.log.structure);
        let mut reductions = self.engine.reduce_all(log, rules.len(), &plan, &budget, progress)?;
        let note = |(rule, why): &(usize, _)| {
            format!("rule `{}` cannot be sliced, so it ran whole: {why}", rules[*rule].id)
        };
        self.slicing_notes = plan.unsliceable.iter().map(note).collect();
        self.add_spark_totals(&mut reductions)?;
        Ok(reductions)
    }

    /// Remarks on how the audit was run. Unlike warnings they say nothing about the verdicts, so
    /// they are in no report: the output is the same with any amount of memory.
    pub fn notes(&self) -> &[String] {
        &self.slicing_notes
    }

    pub(super) fn budget(&self) -> Budget {
        Budget::new(self.inputs.limit, self.log.sources.iter().map(|source| source.rows).sum())
    }
}
