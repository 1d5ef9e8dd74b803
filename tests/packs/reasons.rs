//! The reasons in the demos and samples are as short as a person's would be.

use std::collections::HashSet;
use std::path::Path;

use crate::common::{Scratch, project_file};

/// The `why` of every listed case.
fn reasons(scratch: &Scratch, inputs: &[&str], more: &[&str]) -> Vec<String> {
    scratch.run(&[&["report"], inputs, more, &["--output", "r.json"]].concat()).exits(0);
    let report: serde_json::Value = serde_json::from_str(&scratch.read("r.json")).unwrap();
    let cases = report["cases"].as_array().unwrap().iter();
    cases.map(|case| case["why"].as_str().unwrap().to_owned()).collect()
}

#[track_caller]
fn assert_brief(mut reasons: Vec<String>) {
    let words = |reason: &String| reason.split_whitespace().count();
    reasons.sort_by_key(words);
    let Some(longest) = reasons.last() else { return };
    assert!(words(longest) <= 60, "{longest}");
    let median = &reasons[reasons.len() / 2];
    assert!(words(median) <= 35, "the median is {median}");
    for reason in &reasons {
        let clauses = reason.split(". ").flat_map(|sentence| sentence.split(", and "));
        let mut said = HashSet::new();
        for clause in clauses.filter(|clause| clause.split(' ').count() > 3) {
            assert!(said.insert(clause.trim_end_matches('.')), "said twice: {reason}");
        }
    }
}

/// Checks the reasons before and after the sample's answers, and those of some satisfied cases.
fn check(scratch: &Scratch, inputs: &[&str], answers: &Path, some: &[&str]) {
    assert_brief(reasons(scratch, inputs, &[]));
    if answers.exists() {
        let from = ["--from", answers.to_str().unwrap(), "--auditor", "R. Okafor"];
        scratch.run(&[&["answer"], inputs, &from].concat()).exits(0);
        assert_brief(reasons(scratch, inputs, &[]));
    }
    let satisfied = reasons(scratch, inputs, &[&["--list", "satisfied"], some].concat());
    assert_brief(satisfied);
}

#[test]
fn the_demos_have_brief_reasons() {
    for demo in ["hospital", "compliant"] {
        let scratch = Scratch::new();
        scratch.run(&["demo", demo, "--into", "."]).exits(0);
        let inputs =
            ["hospital.db", "-p", "policy.ron", "-m", "mapping.ron", "--as-of", "2024-03-31"];
        let answers = project_file(&format!("sample-logs/demo/{demo}/answers.csv"));
        check(&scratch, &inputs, &answers, &["--from", "2024-02-13", "--to", "2024-02-13"]);
    }
}

#[test]
fn the_samples_have_brief_reasons() {
    for name in crate::PACKS.into_iter().chain(["access", "disclosure", "clinic"]) {
        let scratch = Scratch::new();
        let sample = project_file("sample-logs").join(name);
        let file = |name| {
            Some(sample.join(name)).filter(|it| it.exists()).map(|it| it.display().to_string())
        };
        let log = file("log.db").unwrap();
        let policy = file("policy.ron").unwrap_or(name.to_owned());
        let mapping = file("mapping.ron");
        let mut inputs = vec![&*log, "--policy", &policy, "--ledger", "ledger"];
        inputs.extend(mapping.iter().flat_map(|path| ["--mapping", path]));
        check(&scratch, &inputs, &sample.join("answers.csv"), &[]);
    }
}
