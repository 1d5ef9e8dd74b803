//! `known`, `presumed` and `incomplete`.

use super::{Evaluator, Residual};
use crate::random::formula::{OnRecord, Term};
use crate::random::vocabulary::Predicate;

impl Evaluator<'_> {
    pub(super) fn on_record(
        &mut self,
        form: OnRecord,
        predicate: &Predicate,
        args: &[Term],
        now: i64,
    ) -> Residual {
        let structure = self.structure;
        let choices = self.choices(predicate, args);
        // Nothing is on record yet beyond the horizon, apart from a State with a fixed term.
        if !predicate.is_timeless() && !structure.is_closed() && Some(now) > structure.horizon {
            let lasts = choices.iter().any(|it| structure.recorded(predicate, it, now).is_some());
            return lasts.then_some(true).into();
        }
        let mut values = choices.iter().map(|args| structure.value(predicate, args, now));
        Residual::Decided(match form {
            OnRecord::Known => values.any(|value| value == Some(true)),
            OnRecord::Presumed => values.any(|value| value != Some(false)),
            OnRecord::Incomplete => {
                !(structure.is_complete(predicate, now)
                    || structure.is_closed() && predicate.is_objective())
            }
        })
    }
}
