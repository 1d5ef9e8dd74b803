//! The paper's two examples, as they are in `sample-logs`.

use residuum::Inputs;
use residuum::Verdict::{Open, Pending, Violated};

use crate::common::{Scratch, project_file};
use crate::example::Example;

const CONTAINS: &str = "contains('M', 'Alice', 'mr')@11";
const NOT_IN_M: &str = "contains('M', 'Alice', 'mr')@11 no";
const FEASIBLE: &str = "ftr('Alice', 'mr')@7 yes";
const PENDING: Example =
    Example { verdict: Pending, cases: &["Alice mr @3 pending"], ..Example::PLAIN };
const VIOLATED: Example =
    Example { verdict: Violated, cases: &["Alice mr @3 violated"], ..Example::PLAIN };

const ACCESS: [Example; 7] = [
    Example { as_of: Some("7"), ..PENDING },
    Example {
        verdict: Open,
        cases: &["Alice mr @3 open"],
        questions: &[CONTAINS, "ftr('Alice', 'mr')@3", "ftr('Alice', 'mr')@7"],
        ..Example::PLAIN
    },
    Example {
        answers: &[
            "contains('M', 'Alice', 'mr')@11 yes",
            "ftr('Alice', 'mr')@3 no",
            "ftr('Alice', 'mr')@7 no",
        ],
        satisfied: 1,
        ..Example::PLAIN
    },
    Example { as_of: Some("32"), answers: &[NOT_IN_M], ..PENDING },
    Example { as_of: Some("33"), answers: &[NOT_IN_M], ..VIOLATED },
    Example { answers: &[FEASIBLE], ..PENDING },
    Example { closed: true, answers: &[FEASIBLE], ..VIOLATED },
];

const DISCLOSURE: [Example; 2] = [
    Example {
        verdict: Violated,
        satisfied: 1,
        cases: &[
            "A B M test C meds @7 violated",
            "A D M2 surgery C meds @8 open",
            "A D M3 surgery C meds @9 open",
        ],
        questions: &["purp_in('surgery', 'treatment')"],
        ..Example::PLAIN
    },
    Example {
        answers: &["purp_in('surgery', 'treatment') yes"],
        verdict: Violated,
        satisfied: 3,
        cases: &["A B M test C meds @7 violated"],
        ..Example::PLAIN
    },
];

/// Checks each example, and gives the explanations in its report.
fn check(sample: &str, rule: &str, examples: &[Example]) -> String {
    let mut told = String::new();
    for example in examples {
        let scratch = Scratch::new();
        let [log, policy] = ["log.db", "policy.ron"].map(|name| {
            let original = project_file(&format!("sample-logs/{sample}/{name}"));
            scratch.write(name, std::fs::read(original).unwrap())
        });
        let mut inputs = Inputs::new(log, policy);
        inputs.as_of = example.as_of.map(str::to_owned);
        inputs.closed = example.closed;
        inputs.rules = vec![rule.to_owned()];
        example.check_inputs(&inputs);

        let mut flags = Vec::from_iter(example.closed.then_some("--closed"));
        flags.extend(example.as_of.iter().flat_map(|time| ["--as-of", time]));
        told += &format!("{flags:?} {:?}\n", example.answers);
        flags.extend(["--rule", rule, "--output", "report.json"]);
        scratch.on_log("report", &flags).exits(0);
        let report: serde_json::Value = serde_json::from_str(&scratch.read("report.json")).unwrap();
        for case in report["cases"].as_array().unwrap() {
            let [verdict, why] = ["verdict", "why"].map(|key| case[key].as_str().unwrap());
            told += &format!("  {verdict}: {why}\n");
        }
    }
    told
}

#[test]
fn access_with_an_interval_and_with_freeze() {
    let told = check("access", "access", &ACCESS);
    assert_eq!(check("access", "access-freeze", &ACCESS), told);
    insta::assert_snapshot!(told);
}

#[test]
fn disclosure() {
    insta::assert_snapshot!(check("disclosure", "disclosure", &DISCLOSURE));
}

#[test]
fn residuals_name_what_is_asked_and_what_is_awaited() {
    let residual = |sample: &str| {
        let [log, policy] = ["log.db", "policy.ron"]
            .map(|name| project_file(&format!("sample-logs/{sample}/{name}")));
        let args = ["residual", log.to_str().unwrap(), "--policy", policy.to_str().unwrap()];
        Scratch::new().run(&[&args[..], &["--ledger", "none"]].concat()).exits(0).stdout
    };
    insta::assert_snapshot!(residual("access") + "\n" + &residual("disclosure"));
}
