//! Verdicts that would differ if the starts and ends of States were time points.

use crate::audit::Audit;
use crate::text::list;
use crate::{Progress, Result};

impl Audit {
    pub(in crate::audit) fn state_change_warnings(
        &self,
        progress: &Progress,
    ) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        // A result of the Spark job lacks the rows of the satisfied cases.
        if self.spark.is_result() {
            return Ok(warnings);
        }
        let rules = self.policy.rules.iter().enumerate();
        for (place, rule) in rules.filter(|&(place, _)| !self.reads_incidents(place)) {
            let cases = self.cases.list(place);
            let states =
                self.context().overlooked_states(place, rule, cases, &self.budget(), progress)?;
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
