use std::fs;

use crate::PACKS;
use crate::claims::Claims;
use crate::common::{Scratch, project_file};

#[test]
fn each_pack_lints_and_its_scenarios_pass_and_decide_everything() {
    let scratch = Scratch::new();
    for pack in PACKS {
        assert_eq!(scratch.run(&["lint", pack]).exits(0).stderr, "");
        let report = scratch.run(&["test", pack]).exits(0).prints(&[" 0 failed"]).stdout;
        assert!(!report.contains("no scenario decided"), "{report}");
    }
}

#[test]
fn every_definition_has_a_scenario_that_it_decides_and_a_near_miss() {
    for pack in PACKS {
        let claims = Claims::of(pack);
        assert!(!claims.definitions.is_empty());
        claims.definitions.iter().for_each(|it| claims.assert_decides_and_misses(it));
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
