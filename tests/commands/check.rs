//! `check`, `questions` and `residual`: exit codes, order, and the shape of JSON and CSV.

use serde_json::json;

use crate::common::Scratch;
use crate::fixtures::{ANN, BO, column, csv_rows, each, sample, ward, ward_with};

#[test]
fn check_exits_with_the_verdict_in_every_format() {
    let scratch = ward();
    let runs: [(&[&str], i32); 5] = [
        (&[], 1),
        (&["--rule", "care"], 3),
        (&["--rule", "copies"], 3),
        (&["--rule", "copies", "--closed"], 1),
        (&["--as-of", "2024-03-02"], 0),
    ];
    for (flags, code) in runs {
        for format in ["text", "json", "csv"] {
            scratch.on_log("check", &[flags, &["--format", format]].concat()).exits(code);
        }
    }
}

#[test]
fn reading_commands_exit_0_on_a_violation_and_write_nothing() {
    let scratch = ward();
    let before = std::fs::read(scratch.path("log.db")).unwrap();
    scratch.on_log("check", &[]).exits(1);
    scratch.on_log("questions", &[]).exits(0);
    scratch.on_log("residual", &[]).exits(0).prints(&[ANN, BO, "⊥"]);
    assert_eq!(scratch.files(), ["log.db", "policy.ron"]);
    assert_eq!(std::fs::read(scratch.path("log.db")).unwrap(), before);
}

#[test]
fn an_error_exits_2_and_leaves_standard_output_empty() {
    let scratch = ward();
    for (flags, part) in [
        (["--rule", "formr"], "did you mean `former`?"),
        (["--as-of", "soon"], "`soon` is not a time"),
        (["--mapping", "absent.ron"], "absent.ron"),
        (["--ledger", "log.db"], "log.db"),
        (["--format", "yaml"], "text, json, csv"),
    ] {
        assert_eq!(scratch.on_log("check", &flags).fails(&[part]).stdout, "");
    }
    scratch.run(&["check", "lgo.db", "--policy", "policy.ron"]).fails(&["lgo.db"]);
    assert_eq!(scratch.files(), ["log.db", "policy.ron"]);
}

#[test]
fn json_on_ticks_has_integer_times() {
    let json = sample("access").check_json(&["--rule", "access"]);
    let head = ["format", "verdict", "horizon", "closed", "warnings"].map(|key| &json[key]);
    assert_eq!(json!(head), json!([1, "open", 11, false, []]));
    let counts = json!({"satisfied": 0, "violated": 0, "open": 1, "pending": 0});
    assert_eq!(each(&json["rules"], "counts"), json!([counts]));
    assert_eq!(each(&json["cases"], "time"), json!([3]));
    assert_eq!(each(&json["cases"], "values"), json!([{"p": "Alice", "t": "mr"}]));
    let questions = json["questions"].as_array().unwrap();
    let contains = questions.iter().find(|it| it["predicate"] == "contains").unwrap();
    assert_eq!(
        json!(["id", "args", "time", "text", "cases"].map(|key| &contains[key])),
        json!([
            "contains('M', 'Alice', 'mr')@11",
            ["M", "Alice", "mr"],
            11,
            "Does message M contain Alice's mr?",
            1
        ])
    );
}

#[test]
fn json_on_the_calendar_has_utc_times_and_real_numbers() {
    let scratch = ward();
    scratch.write("mapping.ron", r#"Mapping(zone: "Asia/Tokyo")"#);
    let json = scratch.check_json(&["--mapping", "mapping.ron"]);
    assert_eq!(json["horizon"], "2024-03-09T03:00:00Z");
    assert_eq!(each(&json["cases"], "verdict"), json!(["open", "open", "violated", "pending"]));
    let pending = &json["cases"][3];
    assert_eq!(pending["values"], json!({"person": "P1", "pages": 12}));
    assert_eq!(pending["due"], "2024-03-19T03:00:00Z");
}

#[test]
fn json_has_null_where_there_is_no_time_and_a_term_as_a_string() {
    let scratch = Scratch::new();
    scratch.write(
        "policy.ron",
        r#"Policy(title: "T", clock: Ticks, predicates: {"acts": Event(args: ["how: term"])}, rules: [
            Rule(id: "never", formula: "forall how. acts(how) -> false"),
            Rule(id: "once", holds: Eventually, formula: "acts(rest('A'))"),
        ])"#,
    );
    scratch.sql("log.db", "CREATE TABLE acts (how, time)");
    assert_eq!(scratch.check_json(&[])["horizon"], json!(null));
    scratch.sql("log.db", "INSERT INTO acts VALUES ('go(A, (B, C))', -4)");
    let cases = &scratch.check_json(&[])["cases"];
    assert_eq!(each(cases, "time"), json!([-4, null]));
    assert_eq!(each(cases, "values"), json!([{"how": "go(A, (B, C))"}, {}]));
}

#[test]
fn a_long_run_of_one_atom_is_one_question_with_until() {
    let scratch = sample("access");
    scratch.sql("log.db", "UPDATE send SET time = 30; UPDATE inrole SET valid_from = 30");
    let points: Vec<_> = (8..=20).map(|time| format!("({time})")).collect();
    scratch.sql("log.db", &format!("INSERT INTO time_points VALUES {}", points.join(",")));
    let json = scratch.on_log("questions", &["--format", "json"]).exits(0).json();
    let span = json["questions"].as_array().unwrap().iter().find(|it| it["predicate"] == "ftr");
    let fields = ["id", "time", "until"].map(|key| &span.unwrap()[key]);
    assert_eq!(json!(fields), json!(["ftr('Alice', 'mr')@3..20", 3, 20]));
}

#[test]
fn csv_has_a_line_for_each_case_that_is_not_satisfied() {
    let scratch = ward();
    let rows = csv_rows(&scratch.on_log("check", &["--format", "csv"]).stdout);
    let starts: Vec<_> = rows.iter().map(|row| row[..7].join(",")).collect();
    let expected = [
        "rule,verdict,time,staff,patient,person,pages",
        "care,open,2024-03-04T10:00:00Z,Ann,Zoë,,",
        "care,open,2024-03-05T10:00:00Z,Bo,P1,,",
        "former,violated,2024-03-05T10:00:00Z,Bo,P1,,",
        "copies,pending,2024-03-09T12:00:00Z,,,P1,12",
    ];
    assert_eq!(starts, expected);
    assert_eq!(json!(column(&rows, "case")), each(&scratch.check_json(&[])["cases"], "id"));
    let clean = scratch.on_log("check", &["--format", "csv", "--as-of", "2024-03-02"]);
    assert_eq!(csv_rows(&clean.stdout), rows[..1]);
}

#[test]
fn the_order_of_rows_changes_no_output() {
    let rows = ["('Cy', 'P3')", "('Ann', 'P3')", "('Cy', 'P2')", "('Bo', 'P3')"];
    let outputs = |rows: &[&str]| {
        let values = rows.join(",");
        let sql = format!("INSERT INTO opens SELECT *, '2024-03-05', '' FROM (VALUES {values})");
        let scratch = ward_with(&sql);
        let runs = [("check", "json"), ("check", "csv"), ("check", "text"), ("questions", "csv")];
        runs.map(|(command, format)| scratch.on_log(command, &["--format", format]).stdout)
    };
    let backwards_twice: Vec<_> = rows.iter().rev().chain(&rows).copied().collect();
    assert_eq!(outputs(&rows), outputs(&backwards_twice));
}

#[test]
fn a_case_keeps_its_id_as_the_log_grows() {
    let scratch = ward();
    let id = |flags: &[&str]| scratch.check_json(flags)["cases"][0]["id"].clone();
    let before = id(&["--rule", "former"]);
    scratch.sql("log.db", "INSERT INTO opens VALUES ('Cy', 'P9', '2024-04-01', '')");
    assert_eq!(id(&["--rule", "former", "--closed"]), before);
}

#[test]
fn questions_on_one_atom_are_told_apart_by_their_times() {
    let scratch = sample("access");
    let asked = "Was it feasible to send Alice their mr?";
    let [first, second] = [3, 7].map(|time| format!("{asked} (at time {time})"));
    scratch.on_log("questions", &[]).prints(&[&first, &second]);
    scratch.on_log("questions", &["--format", "csv"]).prints(&[&first, &second]);
    scratch.on_log("check", &[]).prints(&[&second]);
    scratch.answer("ftr('Alice', 'mr')@3", "no").exits(0);
    crate::common::assert_has(&scratch.report("md", &[]), &[&first, &second]);
}

#[test]
fn a_rule_that_outgrows_the_limit_is_named_and_gives_no_verdict() {
    let scratch = ward();
    let run =
        scratch.on_log("check", &["--limit", "1"]).fails(&["rule `care`", "limit of 1", "--limit"]);
    assert_eq!(run.stdout, "");
    scratch.on_log("check", &["--limit", "100"]).exits(1);
}
