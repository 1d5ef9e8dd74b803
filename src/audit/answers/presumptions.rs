//! Notices when an answer overturns a presumption, and so changes cases that do not hold its atom.

use super::store::Subject;
use crate::audit::Audit;
use crate::logic::Period;
use crate::reduce::{Answered, Budget};
use crate::{Progress, Result};

/// Beyond this many checks, reducing the whole log again is quicker.
const MOST_CHECKS: usize = 256;

impl Audit {
    /// Tells the engine of the answers about `touched`. Returns whether some case now reduces
    /// differently. Most answers that go against a presumption concern a case that never used it.
    pub(super) fn overturns_presumption(&mut self, touched: &[Subject]) -> Result<bool> {
        let mut suspects = Vec::new();
        for &Subject { predicate, atom, .. } in touched {
            let answers = self.store.answers().segments(atom);
            suspects.extend(self.engine.overturn(predicate, atom, answers));
        }
        suspects.retain(|&(rule, _)| !self.is_follow_up(rule));
        suspects.sort_unstable();
        suspects.dedup();
        if suspects.len() > MOST_CHECKS {
            return Ok(true);
        }
        for (rule, period) in suspects {
            if self.reduces_differently(rule, period)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn reduces_differently(&self, rule: usize, period: Period) -> Result<bool> {
        let budget = Budget::new(self.inputs.limit);
        let now = self.context().reduce(rule, period, &budget, &Progress::default())?;
        let cases = &self.cases[..self.recalled_from];
        let position = |is_before: &dyn Fn(_) -> bool| {
            cases.partition_point(|case| match (case.rule as usize).cmp(&rule) {
                std::cmp::Ordering::Equal => is_before(case.instance.time.unwrap_or(period.first)),
                order => order.is_lt(),
            })
        };
        let kept =
            &cases[position(&|time| time < period.first)..position(&|time| time <= period.last)];
        let kept = kept.iter().map(|case| (&case.instance, &case.residual));
        Ok(kept.ne(now.cases.iter().map(|case| (&case.instance, &case.residual))))
    }
}
