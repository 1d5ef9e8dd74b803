//! Whether a definition decides a scenario: whether forcing it would change an expected verdict.

use std::collections::HashMap;

use super::prepare::{ScenarioRun, verdict_of};
use crate::Result;
use crate::policy::{Checked, Rule, UsersOf};
use crate::ron_file::Text;

/// Experiments on one definition.
pub(super) struct Forcing<'a> {
    checked: &'a Checked,
    name: &'a str,
    users: Option<&'a UsersOf<'a>>,
    /// By rule and forced truth. `None` where the rule is then ill-moded.
    rules: HashMap<(usize, bool), Option<Rule>>,
}

#[derive(Debug, Default)]
pub(super) struct Finding {
    pub decides: bool,
    /// The scenarios whose `holds` or `fails` is wrong about it, by place, with what is wrong.
    pub refuted: Vec<(usize, String)>,
}

impl ScenarioRun<'_> {
    /// Each definition that the scenario names, with the truth that must change a verdict.
    fn claims(&self) -> impl Iterator<Item = (&Text, bool)> {
        let holds = self.form.holds.iter().map(|name| (name, false));
        holds.chain(self.form.fails.iter().map(|name| (name, true)))
    }
}

impl<'a> Forcing<'a> {
    pub fn new(checked: &'a Checked, name: &'a str, users: Option<&'a UsersOf<'a>>) -> Self {
        Self { checked, name, users, rules: HashMap::new() }
    }

    /// Tests what the scenarios claim of the definition. With `search`, it then tries the other
    /// scenarios until one is decided. `trials` gave their expected verdicts, and keep their places.
    pub fn examine(
        mut self,
        trials: &[(usize, &ScenarioRun<'_>)],
        search: bool,
    ) -> Result<Finding> {
        let mut finding = Finding::default();
        let own = self.name;
        for &(place, trial) in trials {
            for (_, truth) in trial.claims().filter(|(name, _)| name.as_str() == own) {
                if self.changes(trial, truth)? {
                    finding.decides = true;
                } else {
                    finding.refuted.push((place, self.refutation(trial, truth)));
                }
            }
        }
        if search && !finding.decides {
            finding.decides = self.search(trials)?;
        }
        Ok(finding)
    }

    fn search(&mut self, trials: &[(usize, &ScenarioRun<'_>)]) -> Result<bool> {
        let Some(users) = self.users else { return Ok(false) };
        let attempts = trials.iter().flat_map(|&(_, trial)| [(trial, false), (trial, true)]);
        let mut attempts: Vec<_> = attempts.collect();
        // A scenario that turns on a close user of the definition most likely turns on it too.
        attempts.sort_by_cached_key(|&(trial, truth)| {
            let distance = |(name, forced): (&Text, bool)| {
                Some((forced != truth || truth, *users.definitions.get(name.as_str())?))
            };
            trial.claims().filter_map(distance).min().unwrap_or((true, usize::MAX))
        });
        for (trial, truth) in attempts {
            if self.changes(trial, truth)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_used_by(&self, rule: usize) -> bool {
        self.users.is_some_and(|users| users.rules.contains(&rule))
    }

    fn changes(&mut self, trial: &ScenarioRun<'_>, truth: bool) -> Result<bool> {
        let affected = trial.expected.iter().filter(|(rule, _)| self.is_used_by(*rule));
        let (places, verdicts): (Vec<usize>, Vec<_>) =
            affected.map(|&(rule, it)| (rule, Some(it))).unzip();
        if places.is_empty() {
            return Ok(false);
        }
        let forced = places.into_iter().map(|rule| {
            let force = || self.checked.forced(rule, self.name, truth);
            self.rules.entry((rule, truth)).or_insert_with(force).clone()
        });
        // A rule that cannot list its values without the definition certainly depends on it.
        let Some(rules) = forced.collect() else { return Ok(true) };
        Ok(!trial.audit(rules)?.rules().iter().map(verdict_of).eq(verdicts))
    }

    fn refutation(&self, trial: &ScenarioRun<'_>, truth: bool) -> String {
        let field = if truth { "fails" } else { "holds" };
        let reason = match trial.expected.iter().any(|(rule, _)| self.is_used_by(*rule)) {
            true => format!("making it {truth} changes no expected verdict"),
            false => "no rule in `expect` uses it".to_owned(),
        };
        format!("`{field}` names `{}`, but {reason}", self.name)
    }
}
