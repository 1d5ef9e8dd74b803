//! Warnings of the mistakes that would make an audit silently wrong.

use crate::common::{Run, Scratch, assert_has, project_file};
use crate::{audit, viewers};

fn roles(formula: &str, rows: &str) -> Scratch {
    audit(
        r#""views": Event(args: ["user"]), "role": Fact(args: ["user", "role: term"])"#,
        &format!("forall u. views(u) -> {formula}"),
        &format!(
            "CREATE TABLE views (user, time); INSERT INTO views VALUES ('ann', '2024-03-01');
             CREATE TABLE role (user, role); INSERT INTO role SELECT 'ann', column1 FROM (VALUES {rows})"
        ),
    )
}

fn joined(views: &str, staff: &str) -> Scratch {
    viewers(&format!(
        "CREATE TABLE views AS SELECT column1 AS user, '2024-03-01' AS time FROM (VALUES {views});
         CREATE TABLE staff AS SELECT column1 AS user FROM (VALUES {staff})"
    ))
}

#[test]
fn a_constant_that_matches_nothing_gets_the_near_value() {
    let rows = "('nurse'), ('clerk'), ('doctor(P1)')";
    let expected: [(&str, &[&str]); 7] = [
        ("role(u, 'nurse') or role(u, doctor('P1'))", &[]),
        (
            "role(u, 'Nurse')",
            &[
                "`Nurse` of rule `r` matches nothing in argument `role` of `role`: did you mean `nurse`?",
            ],
        ),
        ("exists r. role(u, r) and r != 'clrek'", &["did you mean `clerk`?"]),
        ("role(u, doc(_))", &["did you mean `doctor(_)`?"]),
        ("role(u, doctor('p1'))", &["did you mean `P1`?"]),
        ("role(u, 'nurse') or role(u, 'nurses')", &["`nurses` of rule `r` matches nothing"]),
        ("role(u, 'porter')", &["which holds `clerk`, `doctor(_)` and `nurse`"]),
    ];
    for (formula, warnings) in expected {
        roles(formula, rows).check("").warns(warnings);
    }
    roles("role(u, 'nurse')", "('nurse'), ('NURSE ')")
        .check("")
        .warns(&["does not match `NURSE `"]);
}

#[test]
fn a_catalogue_of_constants_is_held_only_to_slips() {
    let others = ('a'..='m').map(|letter| format!(" or role(u, 'grade_{letter}{letter}')"));
    let formula = format!("role(u, 'physician'){}", others.collect::<String>());
    roles(&formula, "('physician'), ('grade')").check("").warns(&[]);
    roles(&formula, "('grade_aa'), ('physican')").check("").warns(&["did you mean `physican`?"]);
    roles(&formula, "('porter'), ('cook')").check("").warns(&[]);
    roles(&formula, "('R1'), ('R2')").check("").warns(&["none of the policy's constants"]);
}

#[test]
fn a_routine_log_gets_no_word_about_the_constants_of_a_pack() {
    let scratch = Scratch::new();
    std::fs::copy(project_file("sample-logs/hipaa/log.db"), scratch.path("log.db")).unwrap();
    let check = |sql| {
        scratch.sql("log.db", sql);
        scratch.run(&["check", "log.db", "--policy", "hipaa", "--format", "json"])
    };
    check("DELETE FROM disclosure_purpose WHERE purpose <> 'treatment'").warns(&["have no cases"]);
    check("UPDATE disclosure_purpose SET purpose = 'Treatment'")
        .warns(&["did you mean `Treatment`?", "have no cases"]);
}

#[test]
fn ids_that_differ_in_case_or_padding() {
    for (viewer, listed) in [("Ann", "ann"), ("ann", "ann "), ("7", "007"), ("42.0", "42")] {
        let warning = format!(
            "`{viewer}` in argument `user` of `views` and `{listed}` in argument `user` of `staff` \
             differ only in letter case or padding"
        );
        joined(&format!("('{viewer}')"), &format!("('{listed}')")).check("").warns(&[&warning]);
    }
    joined("('Zoë')", "('Zoe\u{308}')").check("").warns(&["how an accent"]);
    joined("('aB'), ('Ab'), ('cy')", "('aB'), ('Ab')").check("").warns(&[]);
    joined("('')", "('')").check("").warns(&["`nulls: [\"\"]`"]);
    let tidied =
        r#"sources: {"staff": Table(name: "staff", computed: {"user": "lower(trim(user))"})}"#;
    joined("('ann')", "(' ANN')").check(tidied).warns(&[]).exits(0);
}

#[test]
fn a_sample_finds_a_habit_and_never_reports_a_value_that_is_there() {
    let scratch = roles("role(u, 'rare')", "('rate')");
    scratch.sql(
        "log.db",
        "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 50000)
         INSERT INTO role SELECT 'ID' || i, iif(i = 31416, 'rare', 'rate') FROM n;
         INSERT INTO views SELECT lower(user), '2024-03-01' FROM role WHERE rowid % 500 = 77",
    );
    scratch.check("").warns(&["and there are more like them"]);
}

fn filtered(filter: &str) -> Run {
    let scratch = viewers(
        "CREATE TABLE staff (user); INSERT INTO staff VALUES ('ann');
         CREATE TABLE log (user, time, kind, nocase COLLATE NOCASE, pages TEXT);
         INSERT INTO log VALUES ('ann', '2024-03-01', 'view', 'view', 20), ('ann', '2024-03-02', 'VIEW', 'VIEW', 300)",
    );
    scratch.check(&format!("sources: {{\"views\": Table(name: \"log\", filter: {filter:?})}}"))
}

#[test]
fn filters_that_miss_their_rows() {
    filtered("kind = 'veiw'").warns(&["never holds `veiw`: did you mean", "rule `r` has no cases"]);
    filtered("kind = 'view'").warns(&["names `view` but not `VIEW`"]);
    filtered("pages >= 100").warns(&["CAST(`pages` AS REAL)"]);
    filtered("nocase = 'view' AND lower(kind) = 'view' AND CAST(pages AS REAL) > 100").warns(&[]);
}

#[test]
fn every_output_carries_every_warning() {
    let scratch = roles("role(u, 'Nurse')", "('nurse'), (NULL)");
    scratch.sql("log.db", "INSERT INTO views VALUES ('ANN', '2024-03-02'), ('ann', '2204-03-03')");
    let parts = ["1 row left out", "1 stray row far in the future", "did you mean", "letter case"];
    scratch.check("").warns(&parts);
    for command in ["check", "questions", "residual"] {
        scratch.on_log(command, &[]).remarks(&parts);
    }
    for file in ["report.html", "report.md", "report.json"] {
        scratch.on_log("report", &["--output", file]).remarks(&parts);
        assert_has(&scratch.read(file), &parts);
    }
}

#[test]
fn one_number_stored_as_text_is_enough_to_spoil_a_comparison() {
    let scratch = viewers(
        "CREATE TABLE staff (user); INSERT INTO staff VALUES ('ann'); CREATE TABLE views (user, time, fee);
         INSERT INTO views VALUES ('ann', 1, 200.5), ('ann', 2, '1.10')",
    );
    let mapping = r#"sources: {"views": Table(name: "views", filter: "fee > 100")}"#;
    scratch.check(mapping).warns(&["CAST(`fee` AS REAL)"]);
}

#[test]
fn joined_ids_that_never_meet() {
    let never = "no value of argument `user` of `views`";
    for (views, staff) in
        [(r"('CLINIC\tom')", "('tom')"), (r#"('="0451"')"#, "('0451')"), ("('E1')", "('Z1')")]
    {
        joined(views, staff).check("").warns(&[never]);
    }
    joined("(1), (2), (3), (4), (5)", "(6), (7), (8), (9), (10)").check("").warns(&[never]);
    joined("('ann')", "('bob')").check("").warns(&[]);
    let own_record = |rows: &str| {
        let sql =
            format!("CREATE TABLE opens (user, patient, time); INSERT INTO opens VALUES {rows}");
        let predicates = r#""opens": Event(args: ["user", "patient"])"#;
        audit(predicates, "forall u, p. opens(u, p) -> u != p", &sql).check("")
    };
    own_record("('E100', '000451', '2024-03-01')").warns(&["never find them equal"]);
    own_record("('P1', 'P2', '2024-03-01')").warns(&[]);
}

#[test]
fn null_markers_and_rounded_numbers_are_not_ids() {
    joined("('NULL'), ('ann')", "('ann')").check("").warns(&["`nulls: [\"NULL\"]`"]);
    joined("('1.00235E+11')", "('1.00235E+11')").check("").warns(&["has rounded"; 2]);
    joined("('NA'), ('Nan'), ('12E+3')", "('NA')").check("").warns(&[]);
}

#[test]
fn two_predicates_that_read_the_same_rows() {
    let predicates = r#""views": Event(args: ["user"]), "treats": Event(args: ["user"])"#;
    let sql = "CREATE TABLE views (user, time); INSERT INTO views VALUES ('ann', '2024-03-01')";
    audit(predicates, "forall u. views(u) -> once treats(u)", sql)
        .check(r#"sources: {"treats": Table(name: "views")}"#)
        .warns(&["`views` and `treats` read the same rows"]);
}

#[test]
fn last_days_that_were_exported_as_midnights() {
    let scratch = audit(
        r#""views": Event(args: ["user"]), "staff": State(args: ["user"])"#,
        "forall u. views(u) -> staff(u)",
        "CREATE TABLE views (user, time); INSERT INTO views VALUES ('mia', '2024-02-29 10:00');
         CREATE TABLE staff (user, valid_from, valid_to);
         INSERT INTO staff VALUES ('mia', '2018-02-01', '2024-02-29 00:00:00.000'), ('tom', NULL, NULL)",
    );
    let mapping =
        |choice| format!(r#"sources: {{"staff": Table(name: "staff", end_of_day: {choice})}}"#);
    scratch.check("").warns(&["every end is at midnight"]).exits(1);
    scratch.check(&mapping(true)).warns(&[]).exits(0);
    scratch.check(&mapping(false)).warns(&[]).exits(1);
    scratch.sql("log.db", "INSERT INTO staff VALUES ('bo', NULL, '2024-01-05 17:00')");
    scratch.check("").warns(&[]);
}

#[test]
fn a_later_season_is_no_stray_but_a_mistyped_century_is() {
    for (start, warnings) in [("2025-05-01", &[][..]), ("2204-05-01", &["20 stray rows"])] {
        let scratch = viewers(&format!(
            "CREATE TABLE staff AS SELECT 'ann' AS user;
             CREATE TABLE views AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 1000)
             SELECT 'ann' AS user, datetime(iif(i > 20, '2024-01-01', '{start}'), i || ' hours') AS time FROM n"
        ));
        scratch.check("").warns(warnings);
    }
}
