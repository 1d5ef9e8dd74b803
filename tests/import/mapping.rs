//! What the options of a mapping do to verdicts.

use crate::common::Scratch;
use crate::{audit, viewers};

/// No consent is on record for `bob`, whose window is in February, or for `cy`, in April.
fn consents(formula: &str) -> Scratch {
    audit(
        r#""send": Event(args: ["p"]), "consent": Event(args: ["p"])"#,
        formula,
        "CREATE TABLE send (p, time); CREATE TABLE consent (p, time);
         INSERT INTO send VALUES ('ann', '2024-02-03 12:00'), ('bob', '2024-02-03 13:00'), ('cy', '2024-04-03');
         INSERT INTO consent VALUES ('ann', '2024-02-03 12:00')",
    )
}

fn consent(options: &str) -> String {
    format!("sources: {{\"consent\": Table(name: \"consent\", {options})}}")
}

#[test]
fn an_absent_row_convicts_only_where_its_source_is_complete() {
    let scratch = consents("forall p. send(p) -> once[0, 5d] consent(p)");
    let expected = [
        ("complete: ToHorizon", ["violated bob", "violated cy"]),
        (r#"gaps: [("2024-02-01", "2024-02-02")]"#, ["pending bob", "violated cy"]),
        (r#"complete: Until("2024-02-03")"#, ["violated bob", "pending cy"]),
        ("complete: Never", ["pending bob", "pending cy"]),
    ];
    for (options, cases) in expected {
        assert_eq!(scratch.check(&consent(options)).cases(), cases, "{options}");
    }
    scratch.sql("log.db", "DROP TABLE consent");
    scratch.check("").fails(&["no table or view `consent`"]);
    scratch.check("otherwise: Unrecorded").exits(3);
    scratch.check("otherwise: Empty").exits(1).warns(&["`otherwise: Empty`"]);
}

#[test]
fn a_ground_atom_in_a_gap_is_a_question() {
    let scratch = consents("forall p. send(p) -> consent(p)");
    let run = scratch.check(&consent(r#"gaps: [("2024-02-01", "2024-02-03")]"#));
    assert_eq!(run.cases(), ["open bob", "violated cy"]);
    assert_eq!(run.json()["questions"][0]["id"], "consent('bob')@2024-02-03T13:00:00Z");
}

#[test]
fn a_source_settles_a_subjective_atom_only_by_its_rows() {
    let scratch = audit(
        r#""send": Event(args: ["m"]), "fine": Subjective(args: ["m"], timeless: true, ask: "Is {m} fine?")"#,
        "forall m. send(m) -> fine(m)",
        "CREATE TABLE send (m, time); INSERT INTO send VALUES ('a', '2024-03-01'), ('b', '2024-03-01');
         CREATE TABLE reviews (m); INSERT INTO reviews VALUES ('a')",
    );
    let reviews = |more| format!("sources: {{\"fine\": Table(name: \"reviews\", {more})}}");
    assert_eq!(scratch.check(&reviews("")).cases(), ["open b"]);
    assert_eq!(scratch.check(&reviews("complete: ToHorizon")).cases(), ["violated b"]);
}

#[test]
fn a_further_database_gives_terms_in_its_own_zone() {
    let scratch = audit(
        r#""views": Event(args: ["user", "patient"]), "role": State(args: ["user", "role: term"])"#,
        "forall u, p. views(u, p) -> role(u, doc(p))",
        "CREATE TABLE views (user, patient, time); INSERT INTO views VALUES
         ('ann', 'Doe, J', '2024-03-01 10:30'), ('ann', 'Roe', '2024-03-01 10:30')",
    );
    scratch.sql(
        "hr.db",
        "CREATE TABLE team (user, mrn, since, till); INSERT INTO team VALUES
         ('ann', 'Doe, J', '2024-03-01 09:15', 'N/A'), ('ann', 'Roe', '2024-03-01 09:45', 'N/A')",
    );
    let run = scratch.check(
        r#"zone: "Europe/Amsterdam", databases: {"hr": "hr.db"}, sources: {"role": Table(
           name: "hr.team", terms: {"role": "doc({mrn})"}, from: "since", to: "till", zone: "UTC", nulls: ["N/A"])}"#,
    );
    assert_eq!(run.warns(&[]).cases(), ["violated ann Roe"]);
}

#[test]
fn a_missing_name_or_an_unreadable_value_is_an_error() {
    let scratch = viewers(
        "CREATE TABLE staff (user); CREATE TABLE access (\"User ID\", time);
         INSERT INTO access VALUES ('ann', '2024-03-01'), ('bob', '2024-02-30')",
    );
    let views = |options| scratch.check(&format!("sources: {{\"views\": Table({options})}}"));
    views(r#"name: "acess""#).fails(&["mapping.ron:1", "did you mean `access`?"]);
    views(r#"name: "access""#).fails(&["no column `user`", "did you mean `User ID`?"]);
    views(r#"name: "access", columns: {"user": "user id"}"#)
        .fails(&["table `access`, row 2, column `time`: `2024-02-30`"]);
}

#[test]
fn small_numbers_are_read_alike_in_all_tables() {
    let check = |a: &str, b: &str| {
        audit(
            r#""a": Event(args: ["p"]), "b": Event(args: ["p"])"#,
            "forall p. b(p) -> once[0, 1d] a(p)",
            &format!(
                "CREATE TABLE a AS SELECT 'x' p, {a} time; CREATE TABLE b AS SELECT 'x' p, {b} time"
            ),
        )
        .check("")
    };
    for (a, b) in [("3600", "45000"), ("100", "45365"), ("0", "45000")] {
        check(a, b).warns(&[]).exits(0);
    }
    for (a, b) in [("3600", "45365.5"), ("30001", "45365")] {
        check(a, b).fails(&["table `b`", "`format: \"unix\"` or `format: \"excel\"`"]);
    }
}

#[test]
fn a_placeholder_among_dates_is_named_by_its_row() {
    let scratch = viewers(
        "CREATE TABLE staff (user); INSERT INTO staff VALUES ('bob');
         CREATE TABLE views (user, time); INSERT INTO views VALUES ('ann', 45292.5), ('ann', 0)",
    );
    scratch.check("").fails(&["row 2, column `time`: `0`", "`nulls`"]);
    let run = scratch.check(r#"sources: {"views": Table(name: "views", nulls: ["0"])}"#);
    assert_eq!(run.json()["cases"][0]["time"], "2024-01-01T12:00:00Z");
}

#[test]
fn views_and_mappings_have_math_functions() {
    let scratch = viewers(
        "CREATE TABLE staff (user); CREATE TABLE raw (n); INSERT INTO raw VALUES (3), (4);
         CREATE VIEW views AS SELECT n AS user, floor(pow(n, 2) + 0.5) AS time FROM raw",
    );
    let run =
        scratch.check(r#"sources: {"views": Table(name: "views", filter: "mod(user, 2) = 1")}"#);
    assert_eq!(run.cases(), ["violated 3"]);
    assert_eq!(run.json()["cases"][0]["time"], "1970-01-01T00:00:09Z");
}

/// A log of one view, with `value` in the column `cell`.
fn one_cell(value: &str) -> crate::common::Scratch {
    let sql = format!(
        "CREATE TABLE views AS SELECT 'ann' AS user, '2024-03-01' AS time, {value} AS cell"
    );
    crate::audit(r#""views": Event(args: ["user"])"#, "forall u. views(u) -> false", &sql)
}

fn computing_user(sql: &str) -> String {
    format!(r#"sources: {{"views": Table(name: "views", computed: {{"user": {sql:?}}})}}"#)
}

#[test]
fn text_functions_in_mapping_sql() {
    let scratch = one_cell(r"'CLINIC\MÜLLER'");
    for (sql, expected) in [
        ("lower(cell) || upper('é')", r"clinic\müllerÉ"),
        ("casefold('STRAßE') = casefold('strasse') AND casefold('Zoe\u{308}') = 'zoë'", "1"),
        ("(cell REGEXP '(?i)^clinic') || (cell REGEXP '^x') || (42 REGEXP '^4')", "101"),
        (r"regexp_extract(cell, '\\(.+)')", "MÜLLER"),
        (r"regexp_replace(cell, '(\w+)\\(\w+)', '$2@$1')", "MÜLLER@CLINIC"),
        ("base64_decode('Wm/Dqw==') || base64_decode('Wm_Dqw')", "ZoëZoë"),
        (
            "coalesce(base64_decode('!'), regexp_replace(NULL, 'a', 'b'), lower(NULL), 'none')",
            "none",
        ),
        ("quote(log(0.5, 8))", "-3.0"),
    ] {
        assert_eq!(scratch.check(&computing_user(sql)).cases(), [format!("violated {expected}")]);
    }
    scratch.check(&computing_user("cell REGEXP '('")).fails(&["`(` is not a regular expression"]);
}

#[test]
fn a_cut_off_json_cell_is_named() {
    let scratch = one_cell(r#"'{"User": "ada"}'"#);
    scratch.sql("log.db", r#"INSERT INTO views VALUES ('bo', '2024-03-02', '{"User": "to')"#);
    scratch
        .check(&computing_user("user || (cell ->> '$.User')"))
        .fails(&["row 2, column `cell`", "json_valid"]);
}

#[test]
fn numbers_of_other_epochs_need_their_format() {
    let mapping =
        |more: &str| format!(r#"sources: {{"views": Table(name: "views", time: "cell", {more})}}"#);
    let time = |run: crate::common::Run| run.json()["cases"][0]["time"].clone();
    for (number, name) in [
        ("133549023000000000", "filetime"),
        ("638460255000000000", "dotnet-ticks"),
        ("5781337500", "mumps"),
        ("3240314.1505", "fileman"),
    ] {
        let scratch = one_cell(&format!("'{number}'"));
        let format = format!("format: \"{name}\"");
        scratch.check(&mapping("")).fails(&[&format]);
        assert_eq!(
            time(scratch.check(&mapping(&format)).warns(&[])),
            "2024-03-14T15:05:00Z",
            "{name}"
        );
    }
    one_cell("13354902300000001").check(&mapping("")).warns(&["puts them in 2393"]);
    for text in ["/Date(1710428700000)/", r"\/Date(1710428700000-0500)\/"] {
        assert_eq!(
            time(one_cell(&format!("'{text}'")).check(&mapping(""))),
            "2024-03-14T15:05:00Z"
        );
    }
}
