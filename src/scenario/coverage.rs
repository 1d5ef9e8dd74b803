//! Checks that the scenarios test a definition. A definition *decides* a scenario if replacing it by
//! `true` or by `false` (*forcing* it) changes a verdict that the scenario expects.

use std::collections::HashMap;

use super::prepare::{ScenarioRun, verdict_of};
use crate::Result;
use crate::policy::{Checked, Rule, UsersOf};
use crate::ron_file::Text;

/// Audits scenarios again with one definition forced to true or false.
pub(super) struct DefinitionProbe<'a> {
    checked: &'a Checked,
    name: &'a str,
    users: Option<&'a UsersOf<'a>>,
    /// The rules already translated with the definition forced, by rule index and forced value.
    /// `None` where forcing leaves a variable that nothing binds.
    rules: HashMap<(usize, bool), Option<Rule>>,
}

#[derive(Debug, Default)]
pub(super) struct ProbeResult {
    /// Whether the definition decides at least one scenario.
    pub decides: bool,
    /// The index of each scenario whose `holds` or `fails` is wrong about it, with a message.
    pub wrong_claims: Vec<(usize, String)>,
}

impl ScenarioRun<'_> {
    /// Each definition in `holds` or `fails`, with the forced value that must change a verdict.
    fn claims(&self) -> impl Iterator<Item = (&Text, bool)> {
        let holds = self.form.holds.iter().map(|name| (name, false));
        holds.chain(self.form.fails.iter().map(|name| (name, true)))
    }
}

impl<'a> DefinitionProbe<'a> {
    pub fn new(checked: &'a Checked, name: &'a str, users: Option<&'a UsersOf<'a>>) -> Self {
        Self { checked, name, users, rules: HashMap::new() }
    }

    /// Tests what the scenarios' `holds` and `fails` claim of the definition. With `search`, it then
    /// tries the other scenarios until it decides one. `scenarios` are those that passed, each with
    /// its index among all.
    pub fn examine(
        mut self,
        scenarios: &[(usize, &ScenarioRun<'_>)],
        search: bool,
    ) -> Result<ProbeResult> {
        let mut result = ProbeResult::default();
        let own = self.name;
        for &(place, scenario) in scenarios {
            for (_, truth) in scenario.claims().filter(|(name, _)| name.as_str() == own) {
                if self.changes_a_verdict(scenario, truth)? {
                    result.decides = true;
                } else {
                    result.wrong_claims.push((place, self.wrong_claim_message(scenario, truth)));
                }
            }
        }
        if search && !result.decides {
            result.decides = self.search(scenarios)?;
        }
        Ok(result)
    }

    fn search(&mut self, scenarios: &[(usize, &ScenarioRun<'_>)]) -> Result<bool> {
        let Some(users) = self.users else { return Ok(false) };
        let attempts =
            scenarios.iter().flat_map(|&(_, scenario)| [(scenario, false), (scenario, true)]);
        let mut attempts: Vec<_> = attempts.collect();
        // First try the scenarios that name a definition which uses this one: they are the most
        // likely to depend on it.
        attempts.sort_by_cached_key(|&(scenario, truth)| {
            let distance = |(name, forced): (&Text, bool)| {
                Some((forced != truth || truth, *users.definitions.get(name.as_str())?))
            };
            scenario.claims().filter_map(distance).min().unwrap_or((true, usize::MAX))
        });
        for (scenario, truth) in attempts {
            if self.changes_a_verdict(scenario, truth)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_used_by(&self, rule: usize) -> bool {
        self.users.is_some_and(|users| users.rules.contains(&rule))
    }

    fn changes_a_verdict(&mut self, scenario: &ScenarioRun<'_>, truth: bool) -> Result<bool> {
        let affected = scenario.expected.iter().filter(|(rule, _)| self.is_used_by(*rule));
        let (places, verdicts): (Vec<usize>, Vec<_>) =
            affected.map(|&(rule, it)| (rule, Some(it))).unzip();
        if places.is_empty() {
            return Ok(false);
        }
        for &rule in &places {
            let force = || self.checked.forced(rule, self.name, truth);
            self.rules.entry((rule, truth)).or_insert_with(force);
        }
        let forced = places.into_iter().map(|rule| self.rules[&(rule, truth)].as_ref());
        // If the rule needs the definition to bind a variable, it certainly depends on it.
        let Some(rules) = forced.collect::<Option<Vec<_>>>() else { return Ok(true) };
        Ok(!scenario.quick_audit(rules.into_iter())?.rules().iter().map(verdict_of).eq(verdicts))
    }

    fn wrong_claim_message(&self, scenario: &ScenarioRun<'_>, truth: bool) -> String {
        let field = if truth { "fails" } else { "holds" };
        let reason = match scenario.expected.iter().any(|(rule, _)| self.is_used_by(*rule)) {
            true => format!("making it {truth} changes no expected verdict"),
            false => "no rule in `expect` uses it".to_owned(),
        };
        format!("`{field}` names `{}`, but {reason}", self.name)
    }
}
