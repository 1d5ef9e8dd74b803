//! `init`: drafts that run as they are, and that say what they are unsure of.

use std::fs;

use crate::common::{Run, Scratch, assert_has, project_file};
use crate::{audit, viewers};

fn check_drafts(scratch: &Scratch) -> Run {
    scratch.on_log("check", &["--mapping", "mapping.ron", "--format", "json"])
}

fn starter(sql: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.sql("log.db", sql);
    scratch.run(&["init", "log.db"]).exits(0);
    scratch
}

#[test]
fn the_starter_of_each_sample_runs_and_convicts_no_one() {
    for sample in ["access", "clinic", "disclosure"] {
        let scratch = starter(
            &fs::read_to_string(project_file(&format!("sample-logs/{sample}/log.sql"))).unwrap(),
        );
        scratch.run(&["lint", "policy.ron"]).exits(0);
        check_drafts(&scratch).exits(3).warns(&[]);
    }
}

#[test]
fn tables_become_events_states_and_facts() {
    let scratch = starter(
        "CREATE TABLE \"Access Log\" (\"User ID\", Action, Stamp, Note);
         INSERT INTO \"Access Log\" VALUES ('ann', 'view', '14/03/2024 10:00', NULL), ('bob', 'view', '15/03/2024', 'x');
         CREATE TABLE staff (userId, hired, \"left\"); INSERT INTO staff VALUES ('ann', '2020-01-01', 'N/A');
         CREATE TABLE patients (mrn, birth_date); INSERT INTO patients VALUES (1710425100, '1950-01-01')",
    );
    assert_has(
        &scratch.read("policy.ron"),
        &[
            r#""access_log": Event(args: ["user_id", "action"])"#,
            r#""staff": State(args: ["user_id"])"#,
            r#""patients": Fact(args: ["mrn"])"#,
        ],
    );
    assert_eq!(check_drafts(&scratch).cases(), ["open ann", "open bob", "open bob"]);
}

#[test]
fn a_date_and_the_time_beside_it_are_one_time() {
    let scratch = viewers(
        "CREATE TABLE views (user, Date, Time); INSERT INTO views VALUES ('ann', '14/03/2024', '3:05 PM');
         CREATE TABLE staff (user)",
    );
    scratch.on_log("init", &[]).exits(0);
    assert_eq!(check_drafts(&scratch).json()["cases"][0]["time"], "2024-03-14T15:05:00Z");
}

#[test]
fn a_starter_runs_whatever_the_database_holds() {
    let databases = [
        "CREATE TABLE t (x)",
        "CREATE TABLE t (time); INSERT INTO t VALUES (-3), (5)",
        "CREATE TABLE t (user, time); INSERT INTO t VALUES ('a', '01/02/2024')",
        "CREATE TABLE t (user, time); INSERT INTO t VALUES (x'ff', '2024-01-01'), ('b', '2024-13-45 x')",
        "CREATE TABLE \"count\" (\"in\", \"{a}\", \"a\n\"\"\", \"1\", \"\", 名前, expected, kind, time);
         INSERT INTO \"count\" VALUES (1, 2, 3, 4, 5, 6, 7, 'a\n*/', '2024-01-01');
         CREATE TABLE \"Count!\" (x); CREATE TABLE expected (x); CREATE VIEW broken AS SELECT * FROM gone",
    ];
    for sql in databases {
        let run = check_drafts(&starter(sql));
        assert!(matches!(run.code, Some(0 | 3)), "{sql}\n{}", run.stderr);
    }
}

#[test]
fn a_mapping_for_a_policy_marks_its_guesses_and_its_gaps() {
    let scratch = audit(
        r#""export": Event(args: ["user", "patient"]), "consent": Event(args: ["patient"]),
           "staff": State(args: ["user"]), "consent_revoked": Event(args: ["patient"])"#,
        "forall u, p. export(u, p) -> staff(u) and (not consent_revoked(p) since consent(p))",
        "CREATE TABLE audit (Login, MRN, EventType, LoggedAt); INSERT INTO audit VALUES
           ('ann', 'P1', 'EXPORT', '2024-03-02'), ('bob', 'P1', 'EXPORT', '2024-03-03'), ('cy', 'P1', 'VIEW', '2024-03-04');
         CREATE TABLE tblConsents (patient_id, signed); INSERT INTO tblConsents VALUES ('P1', '2024-03-01');
         CREATE TABLE staff (UserID, start_date, end_date); INSERT INTO staff VALUES ('ann', '2020-01-01', NULL)",
    );
    let said = ["from audit; CHECK", "from tblConsents\n", "not matched; TODO"];
    scratch.on_log("init", &[]).exits(0).prints(&said);
    let marks = [
        "// CHECK",
        "filter: \"[EventType] = 'EXPORT'\"",
        "// TODO",
        "\"consent_revoked\": Unrecorded",
    ];
    assert_has(&scratch.read("mapping.ron"), &marks);
    assert_eq!(check_drafts(&scratch).cases(), ["pending ann P1", "violated bob P1"]);
}

#[test]
fn what_could_be_misread_is_left_unrecorded() {
    let scratch = audit(
        r#""views": Event(args: ["user"]), "consents": Event(args: ["patient"]), "withdraws": Event(args: ["patient"])"#,
        "forall u. views(u) -> once consents(u)",
        "CREATE TABLE views (user, time); INSERT INTO views VALUES ('ann', '01/02/2024');
         CREATE TABLE consent_forms (patient, choice, time);
         INSERT INTO consent_forms VALUES ('ann', 'withdraw', '2024-01-01'), ('bob', 'agree', '2024-01-01')",
    );
    scratch.on_log("init", &[]).exits(0).prints(&["ambiguous", "may need a `filter`"]);
    assert_has(
        &scratch.read("mapping.ron"),
        &["\"views\": Unrecorded", "\"consents\": Unrecorded"],
    );
    check_drafts(&scratch).exits(3);
}

#[test]
fn no_file_is_overwritten() {
    let scratch = viewers("CREATE TABLE views (user, time); CREATE TABLE staff (user)");
    let policy = scratch.read("policy.ron");
    scratch.run(&["init", "log.db"]).fails(&["policy.ron exists", "--output"]);
    scratch.on_log("init", &["--mapping", "log.db"]).fails(&["log.db exists"]);
    scratch.run(&["init", "log.db", "--output", "new", "--mapping", "policy.ron"]).exits(2);
    assert!(!scratch.path("new/policy.ron").exists() && !scratch.path("mapping.ron").exists());
    assert_eq!(scratch.read("policy.ron"), policy);
    scratch.run(&["init", "log.db", "--output", "new"]).exits(0).prints(&["new/mapping.ron"]);
}

#[test]
fn a_table_with_a_shorter_name_is_a_guess() {
    for table in ["access", "access_log"] {
        let scratch = Scratch::new();
        let row = "'ann' user, 'P1' patient, '2024-03-01' time";
        scratch.sql("log.db", &format!("CREATE TABLE {table} AS SELECT {row}"));
        let run = scratch.run(&["init", "log.db", "--policy", "hipaa-access"]);
        run.exits(0).prints(&[&format!("from {table}; CHECK")]);
        assert_has(
            &scratch.read("mapping.ron"),
            &["\"chart_access\": Table(", "\"encounter\": Unrecorded"],
        );
    }
}
