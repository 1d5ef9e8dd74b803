//! `check --resume` after growth, and after each kind of change that is not growth.

use crate::common::{Run, project_file};
use crate::ward::{POLICY, Ward, carried_and_unread};

const MAPPED: [&str; 2] = ["--mapping", "mapping.ron"];

fn count(run: &Run, rule: &str, verdict: &str) -> u64 {
    let json = run.json();
    let rule = json["rules"].as_array().unwrap().iter().find(|it| it["id"] == rule).unwrap();
    rule["counts"][verdict].as_u64().unwrap()
}

#[track_caller]
fn assert_only_grew(run: &Run) {
    let (carried, unread) = carried_and_unread(run);
    assert!(carried > 0 && unread > 0 && !run.stderr.contains("since"), "{}", run.stderr);
}

#[test]
fn growth_leaves_most_old_rows_unread_in_every_format() {
    let ward = Ward::grown();
    let run = ward.resume(&[]).exits(1).remarks(&["resumed from the checkpoint at time 99"]);
    assert_eq!((count(&run, "care", "violated"), count(&run, "deadline", "pending")), (2, 3));
    // Three rules have settled through day 98, the deadline through 96, and one patient is a VIP.
    assert_eq!(carried_and_unread(&run).0, 99 + 99 + 1 + 97);
    assert!(carried_and_unread(&run).1 > 300);
    assert_only_grew(&ward.on_log("check", &["--resume"]));
}

#[test]
fn rounds_build_on_each_other() {
    let ward = Ward::grown();
    for day in 110..116 {
        assert_only_grew(&ward.save(&["--resume", "-fcsv"]));
        ward.grow(day..day + 1);
    }
    assert_eq!(count(&ward.resume(&[]), "care", "violated"), 3);
    ward.on_log("verify", &[]).exits(0);
}

#[test]
fn the_text_tells_of_a_nearest_miss_in_rows_that_it_would_not_otherwise_read() {
    let ward = Ward::grown();
    ward.change(
        "INSERT INTO respond VALUES ('t30', 109); INSERT INTO access VALUES ('ann', 'p40', 109)",
    );
    assert_eq!(count(&ward.resume(&[]), "care", "violated"), 3);
}

#[test]
fn of_two_misses_at_one_time_every_run_tells_of_the_same() {
    let ward = Ward::new();
    ward.write("policy.ron", POLICY.replace("$window] visit(s, p)", "$window] visit(s, _)"));
    ward.change("INSERT INTO access VALUES ('bo', 'p1', 50)");
    for name in ["Wilhelmina", "Bartholomew", "Christopher", "Maximilian"] {
        ward.change(&format!("INSERT INTO visit VALUES ('bo', '{name}', 40)"));
    }
    ward.save(&[]).prints(&["Bartholomew"]);
    ward.resume(&[]);
}

#[test]
fn only_save_writes() {
    let ward = Ward::new();
    ward.resume(&[]).remarks(&["checked afresh, since the ledger holds no checkpoint"]);
    assert!(!ward.path("log.db.ledger").exists());
    ward.save(&[]);
    let files = || ["log.db", "log.db.ledger"].map(|name| std::fs::read(ward.path(name)).unwrap());
    let before = files();
    assert_only_grew(&ward.resume(&[]));
    assert_eq!(files(), before);
}

#[test]
fn a_late_row_reopens_the_cases_that_it_can_reach() {
    for (row, rule, violated) in [
        ("visit VALUES ('ann', 'p63', 60)", "care", 1),
        ("access VALUES ('bo', 'p1', 99)", "staff", 1),
        ("respond VALUES ('t30', 40)", "deadline", 0),
        ("visit (rowid, staff, patient, time) VALUES (7, 'ann', 'p13', 12)", "care", 1),
        ("visit (rowid, staff, patient, time) VALUES (-7, 'ann', 'p13', 12)", "care", 1),
    ] {
        let ward = Ward::grown();
        ward.change(&format!("INSERT INTO {row}"));
        let run = ward.resume(&[]).remarks(&["has 1 backdated row"]);
        assert_eq!(count(&run, rule, "violated"), violated, "{row}");
    }
}

#[test]
fn a_row_at_the_horizon_meets_a_deadline_that_ended_there() {
    let ward = Ward::new();
    assert_eq!(count(&ward.save(&["--as-of=40", "-fjson"]), "deadline", "violated"), 1);
    ward.change("INSERT INTO respond VALUES ('t30', 40)");
    assert_eq!(count(&ward.resume(&["--as-of=70"]), "deadline", "violated"), 0);
}

#[test]
fn deleted_rows_are_noticed_in_blocks_that_are_not_read() {
    let ward = Ward::grown();
    ward.change("DELETE FROM visit WHERE time < 3");
    let run = ward.resume(&[]).remarks(&["`visit` had 3 rows deleted"]);
    assert_eq!(count(&run, "care", "violated"), 5);
    ward.save(&[]).remarks(&["warning: the log's past is not as the last checkpoint had it"]);
}

#[test]
fn an_edit_in_an_unread_block_is_taken_on_trust_but_not_by_check_or_verify() {
    let ward = Ward::grown();
    ward.change("UPDATE visit SET staff = 'bo' WHERE time = 45");
    assert_eq!(count(&ward.on_log("check", &["--resume", "-fjson"]), "care", "violated"), 2);
    assert_eq!(count(&ward.on_log("check", &["-fjson"]), "care", "violated"), 3);
    ward.on_log("verify", &[]).exits(1).prints(&["`visit` was edited"]);
    ward.change("UPDATE visit SET staff = 'bo' WHERE time = 97");
    assert_eq!(count(&ward.resume(&[]), "care", "violated"), 4);
}

#[test]
fn a_log_that_is_written_anew_in_another_order_has_only_grown() {
    let ward = Ward::grown();
    ward.change(
        "ALTER TABLE access RENAME TO old; CREATE TABLE access AS SELECT * FROM old ORDER BY patient",
    );
    let run = ward.resume(&[]);
    assert!(carried_and_unread(&run).0 > 0 && !run.stderr.contains("since"), "{}", run.stderr);
}

#[test]
fn a_state_may_end_after_the_horizon_but_not_before() {
    let ward = Ward::grown();
    ward.change(
        "UPDATE employed SET valid_to = 100; INSERT INTO employed VALUES ('ann', 105, NULL)",
    );
    let run = ward.resume(&[]);
    assert_only_grew(&run);
    assert_eq!(count(&run, "staff", "violated"), 5);
    ward.change("UPDATE employed SET valid_to = 50 WHERE valid_from = 0");
    let run = ward.resume(&[]).remarks(&["`employed` was edited"]);
    assert_eq!(count(&run, "staff", "violated"), 55);
}

#[test]
fn a_new_fact_is_growth_unless_an_earlier_case_could_look_it_up() {
    let ward = Ward::grown();
    ward.change("INSERT INTO vip (rowid, patient) VALUES (0, 'p105')");
    assert_only_grew(&ward.save(&["--resume"]));
    ward.change("INSERT INTO vip VALUES ('p5')");
    let run = ward.resume(&[]).remarks(&["a new row of `vip` may bear on earlier cases"]);
    assert_eq!(count(&run, "vip", "open"), 3);
    ward.change("DELETE FROM vip WHERE patient <> 'p105'");
    assert_eq!(count(&ward.resume(&[]).remarks(&["had 1 row deleted"]), "vip", "open"), 1);
}

#[test]
fn judgments_are_folded_in_afresh() {
    let ward = Ward::new();
    let question = "justified('ann', 'p20')@20";
    ward.on_log("answer", &[question, "no"]).exits(0);
    ward.save(&[]);
    for (answer, verdict) in [("unknown", "open"), ("yes", "satisfied")] {
        ward.on_log("answer", &[question, answer]).exits(0);
        let run = ward.resume(&[]);
        assert_only_grew(&run);
        assert_eq!(count(&run, "vip", verdict), 1);
    }
}

#[test]
fn a_fact_that_was_looked_up_and_then_retracted_is_forgotten() {
    let ward = Ward::new();
    ward.write(
        "mapping.ron",
        r#"Mapping(sources: {"visit": Table(name: "visit", gaps: [("12", "13")])})"#,
    );
    let answer =
        |answer| ward.on_log("answer", &[MAPPED[0], MAPPED[1], "visit('ann', 'p13')@12", answer]);
    answer("yes").exits(0);
    assert_eq!(count(&ward.save(&[MAPPED[0], MAPPED[1], "-fjson"]), "care", "pending"), 0);
    answer("unknown").exits(0);
    let run = ward.resume(&MAPPED).remarks(&["the answers about `visit` have changed"]);
    assert_eq!(count(&run, "care", "pending"), 1);
}

#[test]
fn a_conflict_with_an_old_row_is_still_shown() {
    let ward = Ward::new();
    ward.write(
        "mapping.ron",
        r#"Mapping(sources: {"visit": Table(name: "visit", gaps: [("45", "45")])})"#,
    );
    ward.on_log("answer", &[MAPPED[0], MAPPED[1], "visit('bo', 'p45')@45", "no"]).exits(0);
    ward.change("UPDATE visit SET staff = 'bo' WHERE time = 45");
    ward.save(&MAPPED);
    ward.grow(100..110);
    assert_only_grew(&ward.resume(&MAPPED).remarks(&["conflict"]));
}

#[test]
fn other_inputs_start_afresh_and_say_why() {
    let ward = Ward::grown();
    ward.write(
        "mapping.ron",
        r#"Mapping(sources: {"visit": Table(name: "visit", filter: "time <> 5")})"#,
    );
    for (flags, why) in [
        (&["--set", "window=0"][..], "the policy or a parameter has changed"),
        (&MAPPED, "the mapping has changed"),
        (&["--rule", "deadline"], "--rule selects other rules"),
        (&["--closed"], "saved without --closed"),
        (&["--as-of=50"], "the horizon is earlier"),
    ] {
        ward.resume(flags).remarks(&["every case was checked afresh", why]);
    }
    ward.write("policy.ron", POLICY.replace("[0, 10]", "[0, 2]"));
    ward.resume(&[]).remarks(&["the policy or a parameter has changed"]);
}

#[test]
fn a_closed_log_that_grows_after_all_reopens_its_deadlines() {
    let ward = Ward::new();
    assert_eq!(count(&ward.save(&["--closed", "-fjson"]), "deadline", "violated"), 4);
    ward.grow(100..110);
    assert_only_grew(&ward.resume(&["--closed"]));
    ward.resume(&[]).remarks(&["saved with --closed"]);
}

#[test]
fn views_queries_and_tables_without_rowids_are_read_whole() {
    let ward = Ward::new();
    ward.change(
        "CREATE VIEW seen AS SELECT * FROM visit ORDER BY time DESC;
         CREATE TABLE replies (ticket PRIMARY KEY, time) WITHOUT ROWID;
         INSERT INTO replies SELECT * FROM respond; CREATE TABLE spam (ticket)",
    );
    ward.write(
        "mapping.ron",
        r#"Mapping(sources: {
            "visit": Table(name: "seen"), "respond": Table(name: "replies"),
            "access": Query(sql: "SELECT * FROM access"),
            "request": Table(name: "request", filter: "ticket NOT IN (SELECT ticket FROM spam)"),
        })"#,
    );
    for (change, source) in [
        ("UPDATE visit SET staff = 'bo' WHERE time = 5", "`visit`"),
        ("UPDATE replies SET time = 60 WHERE ticket = 't5'", "`respond`"),
        ("UPDATE access SET staff = 'bo' WHERE time = 6", "`access`"),
        ("INSERT INTO spam VALUES ('t30')", "`request`"),
    ] {
        ward.save(&MAPPED);
        ward.change(change);
        ward.resume(&MAPPED).remarks(&["since", source]);
    }
    ward.save(&MAPPED);
    ward.grow(100..110);
    assert!(!ward.resume(&MAPPED).stderr.contains("since"));
}

#[test]
fn an_old_row_that_is_completed_after_the_horizon_is_growth() {
    let done = r#", filter: "done""#;
    for (filter, planned) in [("", "NULL"), (done, "NULL"), (done, "103")] {
        let ward = Ward::new();
        ward.change("ALTER TABLE visit ADD done DEFAULT 1");
        ward.change(&format!("UPDATE visit SET time = {planned}, done = 0 WHERE time = 5"));
        ward.write(
            "mapping.ron",
            format!(r#"Mapping(sources: {{"visit": Table(name: "visit"{filter})}})"#),
        );
        ward.save(&MAPPED);
        ward.grow(100..110);
        ward.change("UPDATE visit SET time = 103, done = 1 WHERE patient = 'p5'; INSERT INTO access VALUES ('ann', 'p5', 104)");
        let run = ward.resume(&MAPPED);
        assert_only_grew(&run);
        assert_eq!(count(&run, "care", "violated"), 3);
    }
}

#[test]
fn new_dates_are_read_as_the_old_ones_settled_them() {
    let ward = Ward::grown();
    ward.write(
        "policy.ron",
        POLICY.replace("clock: Ticks,", "").replace("\"5\"", "\"5d\"").replace("10]", "10d]"),
    );
    let respell = ["access", "visit", "request", "respond"].map(|table| {
        format!("UPDATE {table} SET time = strftime('%d/%m/%Y', '2023-12-14', time || ' days') WHERE typeof(time) = 'integer';")
    });
    ward.change(&format!("UPDATE employed SET valid_from = NULL; {}", respell.concat()));
    ward.save(&[]);
    // From 2 to 11 April, none of which tells days from months.
    ward.grow(110..120);
    ward.change(&respell.concat());
    assert_only_grew(&ward.save(&["--resume", "-fcsv"]));
    ward.grow(120..121);
    ward.change(&respell.concat());
    assert_eq!(ward.resume(&[]).json()["horizon"], "2024-04-12T00:00:00Z");
}

#[test]
fn a_stray_time_among_the_new_rows_is_warned_of() {
    let ward = Ward::grown();
    ward.change("INSERT INTO request VALUES ('t0', 99999999)");
    ward.resume(&[]).remarks(&["far in the future"]);
}

#[test]
fn ids_in_another_letter_case_are_warned_of_among_old_rows_and_new() {
    let ward = Ward::grown();
    ward.change("UPDATE respond SET ticket = 'T105' WHERE ticket = 't105'");
    assert_only_grew(&ward.resume(&[]).remarks(&["`T105`"]));
    ward.save(&[]);
    ward.grow(110..160);
    ward.save(&["--resume", "-fcsv"]);
    ward.grow(160..161);
    assert_only_grew(&ward.resume(&[]).remarks(&["`T105`"]));
}

#[test]
fn a_damaged_checkpoint_is_not_used() {
    let ward = Ward::grown();
    ward.sql(
        "log.db.ledger",
        "UPDATE checkpoint_parts SET bytes = x'00' WHERE name LIKE 'residual%'",
    );
    ward.resume(&[]).remarks(&["checked afresh, since the ledger's checkpoint is damaged"]);
    ward.on_log("verify", &[]).exits(1).prints(&["does not match its digest"]);
}

#[test]
fn the_checkpoint_of_an_earlier_release_still_verifies() {
    let ward = Ward::new();
    std::fs::copy(project_file("tests/fixtures/ledger-v1.db"), ward.path("log.db.ledger")).unwrap();
    ward.grow(100..110);
    ward.on_log("verify", &[]).exits(0).prints(&["through time 99 (396 rows) is unchanged"]);
    ward.resume(&[]).remarks(&["another release"]);
    ward.change("UPDATE visit SET staff = 'bo' WHERE time = 45; DELETE FROM vip");
    ward.on_log("verify", &[]).exits(1).prints(&["`visit` was edited", "`vip` had 1 row deleted"]);
}
