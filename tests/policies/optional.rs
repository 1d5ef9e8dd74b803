//! The predicate fields `optional` and `ask_first`.

use crate::common::Scratch;

fn ward(tables: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "policy.ron",
        r#"Policy(title: "T", clock: Ticks, predicates: {
            "view": Event(args: ["user"]),
            "excused": Fact(args: ["user"], optional: true),
        }, rules: [Rule(id: "r", formula: "forall u. view(u) -> excused(u)")])"#,
    );
    let views = "CREATE TABLE view (user, time); INSERT INTO view VALUES ('bo', 1);";
    scratch.sql("log.db", &format!("{views} {tables}"));
    scratch
}

#[test]
fn an_optional_predicate_without_a_table_is_empty_whatever_otherwise_says() {
    let scratch = ward("");
    assert_eq!(scratch.on_log("check", &[]).exits(1).stderr, "");
    scratch.write("mapping.ron", "Mapping(otherwise: Unrecorded)");
    assert_eq!(scratch.on_log("check", &["--mapping", "mapping.ron"]).exits(1).stderr, "");
    scratch.write("mapping.ron", r#"Mapping(sources: {"excused": Unrecorded})"#);
    scratch.on_log("check", &["--mapping", "mapping.ron"]).exits(3);
}

#[test]
fn an_optional_table_is_read_if_it_has_the_columns() {
    let scratch = ward("CREATE TABLE excused (user); INSERT INTO excused VALUES ('bo');");
    scratch.on_log("check", &[]).exits(0);
    let scratch = ward("CREATE TABLE excused (pupil); INSERT INTO excused VALUES ('bo');");
    scratch.on_log("check", &[]).exits(1).remarks(&["`excused` is not read"]);
}

#[test]
fn a_question_that_is_asked_first_holds_back_the_others_of_its_case() {
    let scratch = Scratch::new();
    scratch.write(
        "policy.ron",
        r#"Policy(title: "T", clock: Ticks, predicates: {
            "view": Event(args: ["user"]),
            "all_fine": Subjective(args: [], timeless: true, ask: "All?", ask_first: true),
            "fine": Subjective(args: ["user"], timeless: true, ask: "{user}?"),
        }, rules: [Rule(id: "r", formula: "forall u. view(u) -> fine(u) or all_fine()")],
        tests: [
            Scenario(name: "first", rows: ["view(a)@1", "view(b)@2"], expect: {"r": Open},
                questions: ["all_fine()"]),
            Scenario(name: "then", rows: ["view(a)@1", "view(b)@2"], expect: {"r": Open},
                answers: {"all_fine()": No}, questions: ["fine(a)", "fine(b)"]),
            Scenario(name: "an answer counts before its turn", rows: ["view(a)@1"],
                answers: {"fine(a)": Yes}, expect: {"r": Satisfied}),
        ])"#,
    );
    scratch.run(&["test", "policy.ron"]).exits(0).prints(&["3 passed"]);
}
