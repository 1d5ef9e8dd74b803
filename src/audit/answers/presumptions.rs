//! Notices when an answer overturns a presumption, and so changes cases that do not hold its atom.

use super::store::Subject;
use crate::audit::Audit;
use crate::logic::Period;
use crate::reduce::Answered;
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
        suspects.retain(|&(rule, _)| !self.has_follow_up_engine(rule));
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
        let budget = self.budget();
        let now = self.context().reduce(rule, period, &budget, &Progress::default())?;
        let cases = self.cases.list(rule);
        let start = cases.partition_point(|time, _| time.is_some_and(|time| time < period.first));
        let end = cases.partition_point(|time, _| time.is_none_or(|time| time <= period.last));
        Ok((start..end).map(|place| cases.get(place)).ne(now.cases.iter()))
    }
}
