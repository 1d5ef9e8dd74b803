//! An answer stays what was asked: changes of wording, zone and log.

use crate::common::{Run, Scratch, assert_has};

const POLICY: &str = r#"Policy(title: "Chart access",
    predicates: {
        "access": Event(args: ["staff", "patient"]),
        "reason": Subjective(args: ["staff", "patient"], ask: "Was {staff} treating {patient}?"),
    },
    rules: [Rule(id: "care", formula: "forall s, p. access(s, p) -> reason(s, p)")])"#;
const TEN: &str = "reason('ann', 'P1')@2024-03-01T10:00:00Z";

/// Ann opens a chart at 10:00 and 11:00, and Okafor has cleared the first.
fn answered() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("policy.ron", POLICY);
    scratch.sql(
        "log.db",
        "CREATE TABLE access (staff, patient, time);
         INSERT INTO access VALUES ('ann', 'P1', '2024-03-01 10:00'), ('ann', 'P1', '2024-03-01 11:00')",
    );
    scratch
        .on_log("answer", &[TEN, "yes", "--auditor", "Okafor", "--note", "cardiac arrest"])
        .exits(0);
    scratch
}

fn report(scratch: &Scratch, more: &[&str]) -> String {
    scratch.on_log("report", &[&["--output", "r.md"], more].concat()).exits(0);
    scratch.read("r.md")
}

#[track_caller]
fn assert_quiet(run: Run) {
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

fn reword(scratch: &Scratch) {
    scratch.write(
        "policy.ron",
        POLICY.replace("Was {staff} treating {patient}?", "Did {patient} consent?"),
    );
}

#[test]
fn a_reworded_question_warns_everywhere_and_is_quoted_as_it_was_asked() {
    let scratch = answered();
    reword(&scratch);
    for command in ["check", "questions", "residual", "verify", "incidents"] {
        scratch
            .on_log(command, &[])
            .remarks(&["Was {staff} treating {patient}?", "Did {patient} consent?"]);
    }
    let report = report(&scratch, &[]);
    let line = report.lines().find(|line| line.contains("cardiac arrest")).unwrap();
    assert_has(line, &["Was ann treating P1?", "in force, but asked in other words"]);
    scratch
        .on_log("review", &[])
        .prints(&["Was ann treating P1?", "It now answers: Did P1 consent?"]);
}

#[test]
fn confirming_ends_the_warning_under_both_wordings_and_can_be_undone() {
    let scratch = answered();
    reword(&scratch);
    assert_quiet(scratch.on_log("review", &["--confirm"]).prints(&["Confirmed 1 of 1"]));
    assert_has(&report(&scratch, &[]), &["Okafor"]);
    scratch.write("policy.ron", POLICY);
    assert_quiet(scratch.on_log("check", &[]));
    reword(&scratch);
    scratch.on_log("undo", &[]).prints(&["Undid a confirmation"]).remarks(&["wording"]);
}

#[test]
fn reopening_asks_again_and_leaves_later_answers_alone() {
    let scratch = answered();
    let both = "reason('ann', 'P1')@2024-03-01T10:00:00Z..2024-03-01T11:00:00Z";
    scratch.on_log("answer", &[both, "yes"]).exits(0);
    reword(&scratch);
    scratch.on_log("answer", &["reason('ann', 'P1')@2024-03-01T11:00:00Z", "no"]).exits(0);
    assert_quiet(scratch.on_log("review", &["--reopen"]));
    let json = scratch.on_log("check", &["--format", "json"]).json();
    assert_eq!(json["questions"][0]["id"], TEN);
    assert_eq!(json["rules"][0]["counts"]["violated"], 1);
}

#[test]
fn a_sheet_that_went_out_under_another_wording_is_pointed_out() {
    let scratch = answered();
    let sheet = scratch.on_log("questions", &["--format", "csv"]).stdout;
    scratch.write("sheet.csv", sheet.replacen(",,,", ",no,,", 1));
    assert_quiet(scratch.on_log("answer", &["--from", "sheet.csv"]).prints(&["Recorded no"]));
    reword(&scratch);
    scratch
        .on_log("answer", &["--from", "sheet.csv"])
        .remarks(&["the sheet words 1 question differently"]);
}

#[test]
fn renaming_an_argument_is_no_rewording() {
    let scratch = answered();
    scratch.write(
        "policy.ron",
        POLICY.replace("{patient}", " {who}").replace(r#""patient"], ask"#, r#""who"], ask"#),
    );
    assert_quiet(scratch.on_log("check", &[]));
}

#[test]
fn after_a_change_of_zone_an_answer_can_follow_its_row() {
    for zone in ["Europe/Amsterdam", "America/Chicago"] {
        let scratch = answered();
        scratch.write("m.ron", format!("Mapping(zone: {zone:?})"));
        let run = scratch.on_log("check", &["-m", "m.ron"]).remarks(&[
            "read in UTC",
            zone,
            "rows have moved",
        ]);
        assert!(!run.stderr.contains("another log"), "{}", run.stderr);
        assert_has(
            &report(&scratch, &["-m", "m.ron"]),
            &["2024-03-01 10:00:00 UTC", "in another time zone"],
        );
        assert_quiet(
            scratch.on_log("review", &["-m", "m.ron", "--move"]).prints(&["Moved 1 of 1"]),
        );
        let open = scratch
            .on_log("questions", &["-m", "m.ron"])
            .prints(&["1 question", "2024-03-01 11:00:00"]);
        assert!(!open.stdout.contains("2024-03-01 10:00:00"), "{}", open.stdout);
    }
}

#[test]
fn a_zone_with_the_same_times_is_no_change() {
    let scratch = answered();
    scratch.write("m.ron", r#"Mapping(zone: "Europe/London")"#);
    assert_quiet(scratch.on_log("check", &["-m", "m.ron"]));
}

#[test]
fn another_log_warns_and_its_people_stay_out_of_the_report() {
    let scratch = answered();
    scratch.sql(
        "log.db",
        "DELETE FROM access; INSERT INTO access VALUES ('zed', 'Q1', '2023-03-01 10:00')",
    );
    for more in [&["--save"][..], &["--resume"]] {
        scratch.on_log("check", more).remarks(&["used with another log: 1 answer"]);
    }
    let report = report(&scratch, &[]);
    assert!(report.contains("another log") && !report.contains("P1"), "{report}");
    scratch.on_log("review", &["--reopen"]).prints(&["Reopened 0 of 1"]);
}

#[test]
fn a_log_that_has_grown_or_lost_its_oldest_rows_is_the_same_log() {
    let scratch = answered();
    scratch.sql(
        "log.db",
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 70000)
         INSERT INTO access SELECT 'bo', 'P2', datetime('2024-03-05', i || ' minutes') FROM n",
    );
    scratch.write("policy.ron", POLICY.replace("-> reason", "-> s = 'bo' or reason"));
    assert_quiet(scratch.on_log("check", &["--save"]));
    assert_quiet(
        scratch
            .on_log("check", &["--resume", "--format", "csv"])
            .remarks(&["old rows left unread"]),
    );
    let earlier = scratch.on_log("check", &["--as-of", "2024-03-01 09:30"]);
    assert!(!earlier.stderr.contains("another log"), "{}", earlier.stderr);
    scratch.sql("log.db", "DELETE FROM access WHERE rowid = 1");
    assert_quiet(scratch.on_log("check", &[]));
}

#[cfg(unix)]
#[test]
fn a_new_ledger_is_no_more_readable_than_its_log() {
    use std::os::unix::fs::PermissionsExt;
    let scratch = answered();
    std::fs::set_permissions(scratch.path("log.db"), std::fs::Permissions::from_mode(0o600))
        .unwrap();
    scratch.on_log("answer", &[TEN, "no", "--ledger", "a"]).exits(0);
    scratch.on_log("check", &["--save", "--ledger", "b"]).exits(3);
    for name in ["a", "b"] {
        assert_eq!(scratch.path(name).metadata().unwrap().permissions().mode() & 0o077, 0);
    }
}
