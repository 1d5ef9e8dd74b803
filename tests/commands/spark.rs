//! `residuum spark`, and what opens or refuses a result. `tests/spark` has the test with Spark itself.

use std::fs;

use residuum::Inputs;

use crate::common::{Run, Scratch};
use crate::without_spark::Job;

const POLICY: &str = r#"Policy(title: "Care", clock: Ticks, predicates: {
    "access": Event(args: ["user", "patient"]),
    "visit": Event(args: ["user", "patient"]),
    "job": Fact(args: ["user"]),
    "needed": Subjective(args: ["user", "patient"], ask: "Did {user} need {patient}?"),
}, rules: [Rule(id: "care", formula: "forall user, patient. access(user, patient) ->
    once visit(user, patient) and presumed(needed(user, patient)) or needed(user, patient)"),
    // It reads every access, but has no cases without jobs. So it must not keep the table whole.
    Rule(id: "peers", formula: "forall user. access(user, _) and job(user) -> once[1, 9] access(_, _)")])"#;

/// Forty patients are each opened five times by one user. Only `p7` had no visit.
fn hospital() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("policy.ron", POLICY);
    scratch.sql(
        "log.db",
        "CREATE TABLE access AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 200)
         SELECT 'ann' AS user, 'p' || (i % 40) AS patient, i AS time, 'screen' || i AS screen FROM n;
         CREATE TABLE job (user);
         CREATE TABLE visit AS SELECT DISTINCT user, patient, 0 AS time FROM access WHERE patient != 'p7'",
    );
    scratch
}

fn run_job(scratch: &Scratch, name: &str, change: impl FnOnce(&mut Job<'_>)) -> Result<(), String> {
    let inputs = Inputs::new(scratch.path("log.db"), scratch.path("policy.ron"));
    let folder = scratch.path(name);
    let mut job = Job::new(&inputs, 3, &folder);
    change(&mut job);
    job.run().map(drop)
}

fn on_result(scratch: &Scratch, command: &str, more: &[&str]) -> Run {
    scratch.run(&[&[command, "result", "--policy", "policy.ron"], more].concat())
}

#[test]
fn the_job_is_written_once() {
    let scratch = Scratch::new();
    scratch.run(&["spark"]).exits(0).prints(&["Wrote residuum_spark.py"]);
    assert!(scratch.read("residuum_spark.py").contains("mapInArrow"));
    scratch.run(&["spark"]).fails(&["cannot write residuum_spark.py", "--output"]);
}

#[test]
fn a_result_has_few_rows_but_the_whole_audit() {
    let scratch = hospital();
    run_job(&scratch, "result", |_| {}).unwrap();
    let rows = rusqlite::Connection::open(scratch.path("result/_rows")).unwrap();
    let accesses: i64 = rows.query_row("SELECT count(*) FROM access", [], |it| it.get(0)).unwrap();
    assert!(accesses < 12, "{accesses} rows");
    let whole = scratch.on_log("check", &["--format", "json"]).exits(3);
    assert_eq!(on_result(&scratch, "check", &["--format", "json"]).exits(3).stdout, whole.stdout);

    on_result(&scratch, "answer", &["needed('ann', 'p7')@47", "no"]).exits(0);
    on_result(&scratch, "report", &["-o", "p7.md", "--where", "patient=p7"]).exits(0);
    assert!(scratch.read("p7.md").contains("screen47"));
}

#[test]
fn what_needs_the_rows_that_were_left_out_is_refused_or_flagged() {
    let scratch = hospital();
    run_job(&scratch, "result", |job| job.request["keep"] = serde_json::json!(["p9"])).unwrap();
    let extract =
        |patient: &str| on_result(&scratch, "report", &["-o", "r.json", "--where", patient]);
    extract("patient=p8").fails(&["only counts", "keep_values"]);
    extract("patient=p9").exits(0).prints(&["5 cases"]);
    let kept = on_result(&scratch, "answer", &["needed('ann', 'p9')@9", "no"]).exits(0);
    assert!(!kept.prints(&["Violated"]).stderr.contains("may overturn"));
    on_result(&scratch, "answer", &["needed('ann', 'p8')@8", "no"])
        .remarks(&["1 answer may overturn"]);

    on_result(&scratch, "check", &["--save"]).fails(&["cannot grow"]);
    on_result(&scratch, "check", &["--closed"]).fails(&["not closed"]);
    on_result(&scratch, "check", &["--as-of", "5"]).fails(&["another --as-of"]);
    scratch.write("policy.ron", POLICY.replace("once ", "once[0, 9] "));
    on_result(&scratch, "check", &[]).fails(&["another policy"]);
}

#[test]
fn a_missing_repeated_or_foreign_part_gives_no_verdict() {
    let scratch = hospital();
    run_job(&scratch, "result", |_| {}).unwrap();
    run_job(&scratch, "other", |_| {}).unwrap();
    let refused =
        |why: &str| assert_eq!(on_result(&scratch, "check", &[]).fails(&[why]).stdout, "");
    let slice = fs::read(scratch.path("result/_slices/1")).unwrap();

    let copy = scratch.write("result/_slices/copy", &slice);
    refused("slice 1 is there twice");
    fs::remove_file(copy).unwrap();
    fs::remove_file(scratch.path("result/_slices/1")).unwrap();
    refused("slice 1 is missing");
    fs::copy(scratch.path("other/_slices/1"), scratch.path("result/_slices/1")).unwrap();
    refused("from another run");
    scratch.write("result/_slices/1", &slice[1..]);
    refused("damaged");
    scratch.write("result/_slices/1", &slice);
    on_result(&scratch, "check", &[]).exits(3);
    scratch.sql("result/_rows", "DELETE FROM access WHERE time = 47");
    refused("but the job wrote");

    let error = run_job(&scratch, "lossy", |job| job.loses_rows = true).unwrap_err();
    assert!(error.contains("slice 0 has") && error.contains("are due"), "{error}");
}

#[test]
fn a_source_that_needs_other_rows_is_refused() {
    let scratch = hospital();
    let sources = [
        r#"Query(sql: "SELECT * FROM access")"#,
        r#"Table(name: "access", filter: "patient IN (SELECT patient FROM visit)")"#,
    ];
    for source in sources {
        let mapping =
            scratch.write("mapping.ron", format!("Mapping(sources: {{\"access\": {source}}})"));
        let error =
            run_job(&scratch, "result", |job| job.request["mapping"] = serde_json::json!(mapping));
        assert!(error.unwrap_err().contains("do that join in Spark"));
    }
}
