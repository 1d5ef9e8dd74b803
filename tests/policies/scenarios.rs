//! The `test` command.

use crate::common::{Run, Scratch};

const POLICY: &str = r#"Policy(title: "T", clock: Ticks,
    predicates: {
        "view": Event(args: ["user"], says: "{user} looked"),
        "staff": Fact(args: ["user"]),
        "urgent": Subjective(args: ["user"], ask: "Urgent?"),
    },
    definitions: [
        Definition(name: "employed", args: ["u"], formula: "staff(u)"),
        Definition(name: "excused", args: ["u"], formula: "urgent(u)"),
        Definition(name: "spare", args: [], formula: "true"),
    ],
    rules: [
        Rule(id: "access", formula: "forall u. view(u) -> employed(u) or excused(u)"),
        Rule(id: "judged", formula: "forall u. view(u) -> urgent(u)"),
        Rule(id: "someday", holds: Eventually, formula: "view('bob')"),
    ],
    tests: ["#;

fn run(command: &[&str], scenarios: &[&str]) -> Run {
    let scratch = Scratch::new();
    let scenarios = scenarios.iter().map(|fields| format!("\nScenario({fields}),"));
    scratch.write("policy.ron", format!("{POLICY}{}])", scenarios.collect::<String>()));
    scratch.run(&[command, &["policy.ron"]].concat())
}

const STAFF: &str = r#"name: "Staff", rows: ["view(ann)@1", "staff(ann)"],
    expect: {"access": Satisfied, "judged": Open, "someday": Pending}"#;
const WRONG: &str = r#"name: "outsider", rows: ["view(bob)@1"], answers: {"urgent(bob)@1": No},
    expect: {"access": Satisfied, "someday": Satisfied}"#;

#[test]
fn what_no_scenario_decided_is_listed() {
    let expected = "Rules that no scenario decided:\n  judged\n  someday\n\n\
                    Definitions that no scenario decided:\n  excused\n  spare\n\n\
                    1 scenario: 1 passed, 0 failed\n";
    assert_eq!(run(&["test"], &[STAFF]).exits(0).stdout, expected);
}

#[test]
fn a_failure_is_placed_and_explained_and_decides_nothing() {
    run(&["test"], &[WRONG]).exits(1).prints(&[
        "FAILED outsider\n  --> policy.ron:18:17\n  `access` should be satisfied, but is violated",
        "bob looked",
        "decided:\n  access\n  judged\n  someday\n",
        "0 passed, 1 failed",
    ]);
}

#[test]
fn questions_claims_and_cases_are_checked() {
    let wrong_question = format!(r#"{STAFF}, questions: ["urgent(bob)@1"]"#);
    run(&["test"], &[&wrong_question]).exits(1).prints(&[
        "should ask, but does not: urgent('bob')@1",
        "should not ask, but does: urgent('ann')@1",
    ]);
    let wrong_claims = format!(r#"{STAFF}, holds: ["employed", "spare"], fails: ["excused"]"#);
    run(&["test"], &[&wrong_claims]).exits(1).prints(&[
        "`fails` names `excused`, but making it true changes no expected verdict",
        "`holds` names `spare`, but no rule in `expect` uses it",
    ]);
    let no_case = r#"name: "empty", expect: {"access": Satisfied}"#;
    run(&["test"], &[no_case]).exits(1).prints(&["the rows give it no case"]);
}

#[test]
fn only_selects_by_name() {
    let only = |text| run(&["test", "--only", text], &[STAFF, WRONG]);
    assert_eq!(only("staff").exits(0).stdout, "1 scenario: 1 passed, 0 failed\n");
    only("nobody").fails(&["no scenario has `nobody` in its name"]);
}

#[test]
fn lint_finds_every_malformed_scenario() {
    let malformed = r#"name: "Staff", rows: ["veiw(a)@1", "view(a)", "staff(a)@1"], as_of: "soon",
        gaps: {"view": [("5", "2")]}, expect: {"acess": Open}, holds: ["employd"]"#;
    run(&["lint"], &[STAFF, malformed]).fails(&[
        "two scenarios have this name",
        "did you mean `view`?",
        "`view` needs a time",
        "`staff` is the same at all times",
        "this gap ends before it starts",
        "did you mean `access`?",
        "did you mean `employed`?",
        "8 errors found",
    ]);
}
