//! Runs the scenarios, and finds what they leave untested.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::coverage::{DefinitionProbe, ProbeResult};
use super::prepare::{ScenarioRun, prepare, verdict_of};
use crate::policy::Checked;
use crate::ron_file::Text;
use crate::{Audit, Result, Verdict};

/// How many cases are explained under a wrong verdict.
const EXPLAINED: usize = 3;

/// A scenario that was run. It passed if nothing is wrong with it.
#[derive(Debug)]
pub(crate) struct Outcome<'a> {
    pub name: &'a Text,
    pub wrong: Vec<String>,
}

/// What the scenarios leave untested.
#[derive(Debug)]
pub(crate) struct Coverage<'a> {
    /// No passing scenario has these satisfied or violated.
    pub rules: Vec<&'a str>,
    /// Forcing these to true or false changes no expected verdict.
    pub definitions: Vec<&'a str>,
}

/// Runs the scenarios whose name has `only` in it, in any letter case. Coverage is measured only
/// when all of them are run.
pub(crate) fn run<'a>(
    checked: &'a Checked,
    only: Option<&str>,
) -> Result<(Vec<Outcome<'a>>, Option<Coverage<'a>>)> {
    let mut scenarios = prepare(checked)?;
    if let Some(part) = only.map(str::to_lowercase) {
        scenarios.retain(|scenario| scenario.form.name.to_lowercase().contains(&part));
    }
    let outcome = |scenario: &ScenarioRun<'a>| {
        let name = &scenario.form.name;
        let wrong = compare(checked, scenario).map_err(|error| error.at(name.place()))?;
        Ok(Outcome { name, wrong })
    };
    let mut outcomes: Vec<Outcome<'_>> =
        scenarios.par_iter().map(outcome).collect::<Result<_>>()?;

    let passed =
        scenarios.iter().enumerate().filter(|(place, _)| outcomes[*place].wrong.is_empty());
    let passed = passed.collect::<Vec<_>>();
    let users = checked.users();
    let names: Vec<&str> = checked.definitions.iter().map(|label| label.name.as_str()).collect();
    let is_listed = |name: &str| only.is_none() && checked.own.definitions.contains(name);
    let examine = |name: &&str| {
        DefinitionProbe::new(checked, name, users.get(name)).examine(&passed, is_listed(name))
    };
    let results: Vec<ProbeResult> =
        names.par_iter().with_max_len(1).map(examine).collect::<Result<_>>()?;

    let mut untested = Vec::new();
    for (name, result) in names.into_iter().zip(results) {
        result.wrong_claims.into_iter().for_each(|(place, why)| outcomes[place].wrong.push(why));
        untested.extend((is_listed(name) && !result.decides).then_some(name));
    }
    let decided: BTreeSet<usize> = (passed.iter().flat_map(|(_, scenario)| &scenario.expected))
        .filter(|(_, verdict)| matches!(verdict, Verdict::Satisfied | Verdict::Violated))
        .map(|(rule, _)| *rule)
        .collect();
    let rules = (checked.policy.rules.iter().enumerate())
        .filter(|(place, rule)| !decided.contains(place) && checked.own.rules.contains(&rule.id))
        .map(|(_, rule)| rule.id.as_str());
    let coverage = Coverage { rules: rules.collect(), definitions: untested };
    Ok((outcomes, only.is_none().then_some(coverage)))
}

/// How the scenario's verdicts and questions differ from those that it expects.
fn compare(checked: &Checked, scenario: &ScenarioRun<'_>) -> Result<Vec<String>> {
    let rules = scenario.expected.iter().map(|(rule, _)| &checked.policy.rules[*rule]);
    if differences(scenario, &scenario.quick_audit(rules.clone())?).is_empty() {
        return Ok(Vec::new());
    }
    Ok(differences(scenario, &scenario.audit(rules.cloned().collect())?))
}

fn differences(scenario: &ScenarioRun<'_>, audit: &Audit) -> Vec<String> {
    let mut wrong = Vec::new();
    for (place, (rule, (_, expected))) in audit.rules().iter().zip(&scenario.expected).enumerate() {
        let id = &rule.id;
        match verdict_of(rule) {
            None => {
                wrong.push(format!("`{id}` should be {expected}, but the rows give it no case"))
            }
            Some(found) if found != *expected => {
                wrong.push(format!("`{id}` should be {expected}, but is {found}"));
                wrong.extend(details(audit, place).into_iter().map(|line| format!("  {line}")));
            }
            Some(_) => {}
        }
    }
    if let Some(expected) = &scenario.questions {
        let asked = audit.questions().iter().map(|&question| audit.question(question).id).collect();
        wrong.extend(
            expected.difference(&asked).map(|id| format!("should ask, but does not: {id}")),
        );
        wrong
            .extend(asked.difference(expected).map(|id| format!("should not ask, but does: {id}")));
    }
    wrong
}

/// Why the rule has its verdict.
fn details(audit: &Audit, rule: usize) -> Vec<String> {
    let status = &audit.rules()[rule];
    let examples = audit.cases().into_iter().filter(|&case| {
        let case = audit.case(case);
        (case.rule, case.verdict) == (rule, status.verdict)
    });
    let mut lines = status.unseen.clone();
    for case in examples.take(EXPLAINED) {
        let explanation = audit.explain(case);
        lines.push(format!("{}: {}", explanation.headline, explanation.why));
        let asked =
            audit.questions_of(case).into_iter().map(|question| audit.question(question).id);
        lines.extend(asked.map(|id| format!("asks {id}")));
    }
    lines
}
