//! Verdicts that would differ if the starts and ends of States were time points.

use crate::audit::Audit;
use crate::reduce::Reduction;
use crate::text::list;
use crate::{Progress, Result};

impl Audit {
    /// `reductions` are those of the policy's rules over the whole log.
    pub(in crate::audit) fn state_change_warnings(
        &self,
        reductions: &[Reduction],
        progress: &Progress,
    ) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        // A result of the Spark job lacks the rows of the satisfied cases.
        if self.spark.is_result() {
            return Ok(warnings);
        }
        for (place, (rule, reduction)) in self.policy.rules.iter().zip(reductions).enumerate() {
            let states = self.context().overlooked_states(
                place,
                rule,
                reduction,
                &self.budget(),
                progress,
            )?;
            let name = |&state| format!("`{}`", self.policy.vocabulary[state].name);
            let names: Vec<String> = states.iter().map(name).collect();
            if !names.is_empty() {
                warnings.push(format!(
                    "rule `{}` looks at {} only when some event is logged, and what happened between events would change a verdict; to count that too, add `time_points: EventsAndStates` to the policy",
                    rule.id,
                    list(&names, "and")
                ));
            }
        }
        Ok(warnings)
    }
}
