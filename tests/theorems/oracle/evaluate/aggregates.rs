//! Aggregates, by trying every choice of the instances that may count.

use std::collections::BTreeSet;

use super::values::is_unseen;
use super::{Evaluator, Reading, Residual};
use crate::random::formula::{Relation, Spelling, Statistic};
use crate::random::vocabulary::Value;

impl Evaluator<'_> {
    pub(super) fn aggregate(
        &mut self,
        statistic: Statistic,
        spelling: Spelling,
        witnesses: Vec<(Vec<Value>, Residual)>,
        relation: Relation,
        limit: i64,
    ) -> Residual {
        let mut choices = BTreeSet::from([Vec::new()]);
        let mut unknown = Residual::WAITS;
        let mut has_unseen = false;
        for (values, witness) in witnesses.into_iter().filter(|it| it.1 != Residual::FALSE) {
            let Value::Int(value) = values[0] else { panic!("a value is an integer") };
            let with = choices.iter().map(|chosen: &Vec<i64>| {
                let place = chosen.partition_point(|&other| other < value);
                [&chosen[..place], &[value], &chosen[place..]].concat()
            });
            let with: BTreeSet<Vec<i64>> = with.collect();
            choices = if witness == Residual::TRUE { with } else { &with | &choices };
            has_unseen |= values.iter().any(is_unseen);
            unknown = unknown.merged(witness);
            self.steps += choices.len() as u32;
            if !self.finished() {
                return Residual::FALSE;
            }
        }
        let results: Vec<f64> = choices.iter().map(|values| result(statistic, values)).collect();
        let holds = |result: &f64| relation.holds(result.total_cmp(&(limit as f64)) as i8, 0);
        // No variable equals an infinity.
        let is_value = |result: &f64| spelling != Spelling::Bound || result.is_finite();
        if self.reading == Reading::Semantics {
            let truths = results.iter().map(|result| holds(result) && is_value(result));
            return agreed(truths).map_or(unknown, Residual::Decided);
        }
        // The engine need only keep the least and the greatest result.
        let limit = limit as f64;
        let spans_limit =
            results.iter().any(|&it| it < limit) && results.iter().any(|&it| it > limit);
        let compared = agreed(results.iter().chain(spans_limit.then_some(&limit)).map(holds));
        let is_loose = has_unseen || (statistic == Statistic::Stddev && choices.len() > 1);
        let truth = Residual::from(compared.filter(|_| !is_loose))
            & Residual::from(agreed(results.iter().map(is_value)));
        truth.truth().map_or(unknown, Residual::Decided)
    }
}

fn agreed(truths: impl Iterator<Item = bool>) -> Option<bool> {
    let truths: BTreeSet<bool> = truths.collect();
    truths.first().copied().filter(|_| truths.len() == 1)
}

/// `values` are sorted.
fn result(statistic: Statistic, values: &[i64]) -> f64 {
    let count = values.len();
    let sum: i64 = values.iter().sum();
    match statistic {
        Statistic::Count => count as f64,
        Statistic::Sum => sum as f64,
        Statistic::Min => values.first().map_or(f64::INFINITY, |&least| least as f64),
        Statistic::Max => values.last().map_or(f64::NEG_INFINITY, |&most| most as f64),
        _ if count == 0 => 0.0,
        Statistic::Avg => sum as f64 / count as f64,
        Statistic::Median => (values[(count - 1) / 2] + values[count / 2]) as f64 / 2.0,
        Statistic::Stddev => {
            let deviations = values.iter().map(|value| (value * count as i64 - sum).pow(2));
            (deviations.sum::<i64>() as f64 / count.pow(3) as f64).sqrt()
        }
    }
}
