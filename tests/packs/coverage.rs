use std::fs;

use serde::Deserialize;

use crate::PACKS;
use crate::common::{Scratch, project_file};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Policy {
    definitions: Vec<Definition>,
    tests: Vec<Scenario>,
}

#[derive(Deserialize)]
struct Definition {
    name: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Scenario {
    holds: Vec<String>,
    fails: Vec<String>,
}

fn policies(folder: &str) -> impl Iterator<Item = Policy> + use<> {
    let paths = fs::read_dir(project_file(folder)).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.filter(|path| path.is_file());
    files.map(|file| ron::from_str(&fs::read_to_string(file).unwrap()).unwrap())
}

#[test]
fn each_pack_lints_and_its_scenarios_pass_and_decide_everything() {
    let scratch = Scratch::new();
    for pack in PACKS {
        assert_eq!(scratch.run(&["lint", pack]).exits(0).stderr, "");
        let report = scratch.run(&["test", pack]).exits(0).prints(&[" 0 failed"]).stdout;
        assert!(!report.contains("no scenario decided"), "{report}");
    }
}

/// `residuum test` checks that each of these claims is true.
#[test]
fn every_definition_has_a_scenario_that_it_decides_and_a_near_miss() {
    for pack in PACKS {
        let folder = format!("assets/packs/{pack}");
        let scenarios: Vec<_> =
            policies(&format!("{folder}/scenarios")).flat_map(|it| it.tests).collect();
        for Definition { name } in policies(&folder).flat_map(|it| it.definitions) {
            assert!(scenarios.iter().any(|it| it.holds.contains(&name)), "{name} decides nothing");
            assert!(scenarios.iter().any(|it| it.fails.contains(&name)), "{name} has no near miss");
        }
    }
}

#[test]
fn one_policy_can_include_all_four_packs() {
    let scratch = Scratch::new();
    let policy = r#"Policy(title: "All", include: ["hipaa", "hipaa-access", "gdpr", "glba"])"#;
    scratch.write("policy.ron", policy);
    assert_eq!(scratch.run(&["lint", "policy.ron"]).exits(0).stderr, "");
}

#[test]
fn thresholds_change_without_editing_the_rules() {
    let scratch = Scratch::new();
    fs::copy(project_file("sample-logs/hipaa-access/log.db"), scratch.path("log.db")).unwrap();
    let parameters = r#"{"volume_limit": "65", "own_record_role": "'workforce'"}"#;
    let policy =
        format!(r#"Policy(title: "Ours", include: ["hipaa-access"], parameters: {parameters})"#);
    scratch.write("policy.ron", policy);

    let rules = ["--rule", "chart-volume", "--rule", "chart-own-record"];
    scratch.on_log("check", &rules).exits(0);
    scratch.on_log("check", &[&rules[..], &["--set", "volume_limit=64"]].concat()).exits(3);
}
