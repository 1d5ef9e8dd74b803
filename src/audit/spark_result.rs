//! Opens the result of the Spark job as a log.
//!
//! Such a log has all rows only for the keys that matter (see [`crate::spark`]). So a rule is
//! evaluated for those keys alone, and the job's count stands in for its other cases, which are all
//! satisfied. Whatever would need one of those is refused or warned about.

use super::{Audit, CaseFilter, Inputs, request};
use crate::log::{Log, Request};
use crate::logic::{Cell, PredicateId, Value};
use crate::policy::Policy;
use crate::reduce::{Reduction, Route};
use crate::spark::{RuleResult, SparkResult};
use crate::structure::Thinning;
use crate::text::{counted, shown};
use crate::{Error, Progress, Result, memory};

/// What the job found. Empty for any other log.
#[derive(Default)]
pub(super) struct SparkTotals {
    rules: Vec<RuleResult>,
    /// By rule: the satisfied cases whose rows are not there. Set by the first reduction.
    dropped: Vec<u64>,
}

impl SparkTotals {
    /// Whether the log is a result of the Spark job at all.
    pub fn is_result(&self) -> bool {
        !self.rules.is_empty()
    }
}

/// Reads the log of `inputs`. A Spark result also gives them its `--as-of` and `--closed`.
pub(super) fn read_log(
    inputs: &mut Inputs,
    policy: &Policy,
    progress: &Progress,
) -> Result<(Log, SparkTotals)> {
    memory::set_limit(inputs.memory_limit());
    let read = |request: &Request<'_>| memory::leaving_room(|| Log::read(request, progress));
    if !SparkResult::is_at(&inputs.log) {
        return Ok((read(&request(inputs, policy))?, SparkTotals::default()));
    }
    let result = SparkResult::load(&inputs.log)?;
    result.complete_inputs(inputs)?;
    let mut log =
        read(&Request { path: &SparkResult::rows_of(&inputs.log), ..request(inputs, policy) })?;
    let thinned = result.complete_log(policy, &mut log)?;
    let symbols = &log.structure.symbols;
    let rules: Vec<_> =
        policy.rules.iter().map(|rule| result.rule(rule, &thinned, symbols)).collect();
    let keys = policy.rules.iter().zip(&rules).filter_map(|(rule, result)| {
        let (routing, keys) = result.kept.as_ref()?;
        Some(((rule.id.clone(), rule.text.clone()), (routing.variable, keys.clone())))
    });
    log.structure.thinning = Thinning { predicates: thinned, keys: keys.collect() };
    Ok((log, SparkTotals { rules, dropped: Vec::new() }))
}

/// For the commands that follow a log from one run to the next.
pub(super) fn refuse_as_growing(inputs: &Inputs) -> Result<()> {
    if !SparkResult::is_at(&inputs.log) {
        return Ok(());
    }
    Err(Error::new(format!("{} is a Spark result, which cannot grow", shown(&inputs.log)))
        .help("leave out --save, --resume and --follow, and run the job again for new rows"))
}

impl Audit {
    /// Adds the cases that only the job saw to each rule's reduction.
    pub(super) fn add_spark_totals(&mut self, reductions: &mut [Reduction]) -> Result<()> {
        let SparkTotals { rules, dropped } = &mut self.spark;
        for (place, (result, reduction)) in rules.iter().zip(reductions).enumerate() {
            let unsatisfied = reduction.cases.len() as u64;
            if result.kept.is_none() {
                dropped.resize(dropped.len().max(place + 1), 0);
                continue;
            }
            // Some answers change which cases a reduction keeps, and the job had no answers.
            if self.store.answers().is_empty() && unsatisfied != result.unsatisfied {
                return Err(Error::new(format!(
                    "the Spark result gives no verdict: rule `{}` has {} here, but had {} in the job",
                    self.policy.rules[place].id,
                    counted(unsatisfied, "unsatisfied case"),
                    result.unsatisfied,
                ))
                .help("open it with the version of Residuum that ran the job, or run the job again"));
            }
            if dropped.len() == place {
                dropped.push(result.cases.saturating_sub(reduction.satisfied + unsatisfied));
            }
            reduction.satisfied += dropped[place];
            reduction.include_unseen(&result.unseen);
        }
        Ok(())
    }

    /// Fails if `filter` could pass a satisfied case of the rule whose rows are not there.
    pub(super) fn require_satisfied_cases(&self, rule: usize, filter: &CaseFilter) -> Result<()> {
        let Some((routing, keys)) = self.spark.rules.get(rule).and_then(|it| it.kept.as_ref())
        else {
            return Ok(());
        };
        let variables = &self.statuses[rule].variables;
        let is_kept = |text: &str| {
            let ty = self.context().case_types(rule)[routing.variable];
            let value = match ty.is_symbolic() {
                true => Some(Value::Text(text.to_owned())),
                false => text.parse().ok().map(Value::Int),
            };
            value.is_some_and(|it| keys.contains(&self.log.structure.symbols.encode(&it)))
        };
        let excludes_dropped = |(name, value): &(Option<String>, String)| {
            name.as_ref().is_some_and(|name| {
                !variables.contains(name)
                    || (*name == variables[routing.variable] && is_kept(value))
            })
        };
        if self.spark.dropped[rule] == 0 || filter.values.iter().any(excludes_dropped) {
            return Ok(());
        }
        Err(Error::new(format!(
            "this needs satisfied cases of rule `{}` that the Spark result only counts",
            self.statuses[rule].id
        ))
        .help(format!(
            "filter by a `{}` that has an unsatisfied case or is in the job's `keep_values`, or run \
             the job again with its tables in `whole`",
            variables[routing.variable]
        )))
    }

    /// The warning about answers that could overturn a satisfied case whose rows are not there.
    pub(super) fn spark_warning(&self) -> Option<String> {
        if self.spark.dropped.iter().all(|&dropped| dropped == 0) {
            return None;
        }
        if self.has_contrary_rulings() {
            let warning = "a ruling may overturn cases that this Spark result only counts as satisfied; \
                           run the job again with its tables in `whole`";
            return Some(warning.to_owned());
        }
        let structure = &self.log.structure;
        let may_reach_dropped = |predicate: PredicateId, args: &[Cell]| {
            let mut rules = self.spark.rules.iter().zip(&self.spark.dropped);
            rules.any(|(result, &dropped)| match &result.kept {
                Some((routing, keys)) if dropped > 0 => match routing.routes.get(&predicate) {
                    Some(Route::Columns(columns)) => {
                        columns.iter().any(|&at| !keys.contains(&args[at]))
                    }
                    route => route.is_some(),
                },
                _ => false,
            })
        };
        let answers = self.store.answers().iter();
        let unapplied = answers.filter(|(atom, segments)| {
            let (predicate, args) = atom.split(&structure.symbols);
            let is_fact = structure.closed && self.policy.vocabulary[predicate].kind.is_objective();
            segments.iter().any(|it| is_fact || self.engine.presumes_otherwise(predicate, it.truth))
                && may_reach_dropped(predicate, &args)
        });
        let count = Some(unapplied.count() as u64).filter(|&count| count > 0)?;
        Some(format!(
            "{} may overturn cases that this Spark result only counts as satisfied; run the job \
             again with the people concerned in `keep_values`",
            counted(count, "answer")
        ))
    }
}
