//! What worked with the packs' first release still works, and so does a log with few tables.

use std::collections::HashSet;
use std::fs;

use regex::Regex;

use crate::common::{Scratch, project_file};

const ALL_PACKS: [&str; 4] = ["hipaa", "hipaa-access", "gdpr", "glba"];

/// Every item of the packs, spelled as in first-release.txt.
fn items() -> HashSet<String> {
    let folders = ALL_PACKS.map(|pack| project_file(&format!("assets/packs/{pack}")));
    let paths = folders.iter().flat_map(|it| it.read_dir().unwrap()).map(|it| it.unwrap().path());
    let text: String =
        paths.filter(|it| it.is_file()).map(|it| fs::read_to_string(it).unwrap()).collect();
    let patterns = [
        ("predicate", r#""(\w+)": (?:Event|State|Fact|Subjective)\(\s*args: \[(.*?)\]"#),
        ("definition", r#"name: "(\w+)",\s*args: \[(.*?)\]"#),
        ("rule", r#"Rule\(\s*id: "([\w-]+)""#),
        ("parameter", r#"(?m)^ {8}"(\w+)": ""#),
    ];
    let mut items = HashSet::new();
    for (kind, pattern) in patterns {
        for found in Regex::new(pattern).unwrap().captures_iter(&text) {
            let args = found.get(2).map(|args| format!("({})", args.as_str().replace('"', "")));
            items.insert(format!("{kind} {}{}", &found[1], args.unwrap_or_default()));
        }
    }
    items
}

fn first_release() -> HashSet<String> {
    let list = fs::read_to_string(project_file("assets/packs/first-release.txt")).unwrap();
    list.lines().map(str::to_owned).collect()
}

#[test]
fn every_name_of_the_first_release_remains_with_its_arguments() {
    let items = items();
    let lost: Vec<_> = first_release().into_iter().filter(|it| !items.contains(it)).collect();
    assert_eq!(lost, [""; 0]);
}

#[test]
fn a_policy_may_declare_every_name_that_the_packs_have_gained() {
    let mut predicates = String::new();
    let mut rules = String::new();
    let mut parameters = String::new();
    for item in items().difference(&first_release()) {
        let (kind, item) = item.split_once(' ').unwrap();
        let name = item.split('(').next().unwrap();
        let rule = |id: &str, formula: &str| format!("Rule(id: {id:?}, formula: {formula:?}),");
        match kind {
            "rule" => rules += &rule(name, "true"),
            "parameter" => {
                parameters += &format!("{name:?}: \"'ours'\",");
                rules += &rule(name, &format!("${name} = 'ours'"));
            }
            _ => predicates += &format!("{name:?}: Subjective(args: [], ask: \"?\"),"),
        }
    }
    assert!(predicates.contains("\"staff_job\"") && rules.contains("hipaa-access-denial"));
    let scratch = Scratch::new();
    let include = format!("title: \"T\", include: {ALL_PACKS:?}");
    scratch.write("plain.ron", format!("Policy({include})"));
    scratch.write(
        "ours.ron",
        format!("Policy({include}, parameters: {{{parameters}}}, predicates: {{{predicates}}}, rules: [{rules}])"),
    );
    scratch.write("mapping.ron", "Mapping(otherwise: Empty)");
    fs::copy(project_file("sample-logs/hipaa/log.db"), scratch.path("log.db")).unwrap();
    let cases = |policy| {
        let check = ["check", "log.db", "-p", policy, "-m", "mapping.ron", "--format", "csv"];
        let cases = scratch.run(&check).exits(1).stdout;
        cases.lines().map(|line| line.split(',').take(4).collect::<String>()).collect::<Vec<_>>()
    };
    assert_eq!(cases("ours.ron"), cases("plain.ron"));
}

#[test]
fn a_name_of_the_first_release_cannot_be_declared_again() {
    let scratch = Scratch::new();
    let predicates = r#"{"has_role": Fact(args: ["role"])}"#;
    scratch.write(
        "policy.ron",
        format!(r#"Policy(title: "T", include: ["hipaa-access"], predicates: {predicates})"#),
    );
    scratch.run(&["lint", "policy.ron"]).fails(&["`has_role` is declared twice"]);
}

#[test]
fn with_four_tables_unrecorded_the_demo_asks_little_and_clears_nothing_planted() {
    let scratch = Scratch::new();
    scratch.run(&["demo", "--into", "."]).exits(0);
    let tables = ["disclosure_content", "protocol", "document_term", "disclosure_circumstance"];
    let sources: String = tables.iter().map(|table| format!("{table:?}: Unrecorded,")).collect();
    scratch.write("few.ron", format!("Mapping(zone: \"America/Chicago\", sources: {{{sources}}})"));
    let run = |command, format| {
        let inputs = ["hospital.db", "-p", "hipaa", "-m", "few.ron", "--as-of", "2024-03-31"];
        scratch.run(&[&[command], &inputs[..], &["--format", format]].concat())
    };
    let questions = run("questions", "json").json()["questions"].as_array().unwrap().len();
    assert!(questions <= 100, "{questions} questions");

    let cases = run("check", "csv").stdout;
    let planted =
        fs::read_to_string(project_file("sample-logs/demo/hospital/planted.csv")).unwrap();
    for line in planted.lines().filter(|line| line.starts_with("hipaa-")) {
        let fields: Vec<&str> = line.split(',').collect();
        let is_it =
            |case: &str| case.contains(&format!("{},", fields[0])) && case.contains(fields[2]);
        assert!(cases.lines().any(is_it), "cleared without a question: {line}");
    }
}
