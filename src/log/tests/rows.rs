use super::check;

#[test]
fn default_tables_match_in_any_letter_case() {
    check(
        "Event send a b:int; State role a r:term; Fact tag é; Fact flag; Subjective fine a",
        "CREATE TABLE SEND (B, A, Time); INSERT INTO send VALUES ('7', 42.0, 3), (8.0, 42, -1);
         CREATE VIEW Role AS SELECT 'D' a, 'doc( C )' r, 2 valid_from, NULL valid_to;
         CREATE TABLE tag (É PRIMARY KEY) WITHOUT ROWID; INSERT INTO tag VALUES (''), ('007');
         CREATE TABLE flag (x); INSERT INTO flag VALUES (NULL);
         CREATE TABLE fine (a, time); INSERT INTO fine VALUES ('not a source', 1);",
        "",
        &[
            "send('42', 8)@-1",
            "send('42', 7)@3",
            "role('D', doc('C'))@2..",
            "tag('')",
            "tag('007')",
            "flag()",
            "fine?..",
        ],
    );
}

#[test]
fn rows_that_state_nothing_are_left_out() {
    check(
        "Event e a n:real",
        "CREATE TABLE t (a, n, time); INSERT INTO t VALUES ('a long name that is dropped', 1, ' '),
         ('a long name that is kept', '2,5', 2), (NULL, 1, 3), (' N/A', 1, 4), ('x', '', 5), ('Total', 'many', NULL)",
        r#"sources: {"e": Table(name: "t", nulls: ["N/A"], decimal: ",")}"#,
        &[
            "e('a long name that is kept', 2.5)@2",
            "`e`: 5 rows left out for a NULL or blank value (the first at table `t`, row 1, column `time`)",
        ],
    );
}

#[test]
fn states_end_before_valid_to_or_with_its_day() {
    check(
        "Calendar; State s a",
        "CREATE TABLE s (a, valid_from, valid_to); INSERT INTO s VALUES
         ('day', '2024-03-31', '2024-03-31'), ('time', '', '2024-01-01 10:00'), ('ever', NULL, 'N/A'),
         ('empty', '2024-01-01 10:00', '2024-01-01 10:00'), ('reversed', '2024-02-02', '2024-01-01')",
        r#"zone: "Europe/Amsterdam", sources: {"s": Table(name: "s", nulls: ["N/A"])}"#,
        &[
            "s('day')@2024-03-30T23:00:00Z..2024-03-31T21:59:59.999999Z",
            "s('time')@..2024-01-01T08:59:59.999999Z",
            "s('ever')@..",
            "1 row left out for ending before beginning (at table `s`, row 5, column `valid_to`)",
        ],
    );
}

#[test]
fn declarations_say_where_a_source_is_incomplete() {
    check(
        "Event a; Event b; Fact c; Fact d; Event e; Subjective f; Subjective g; Timeless h",
        "CREATE TABLE t (time, until); INSERT INTO t VALUES (1, 4)",
        r#"otherwise: Unrecorded, sources: {
            "a": Table(name: "t", complete: Until("20"), gaps: [("3", "5"), ("6", "7")]),
            "b": Unrecorded, "c": Table(name: "t", complete: Never), "d": Empty,
            "f": Table(name: "t"), "g": Table(name: "t", from: "time", to: "until", complete: ToHorizon),
            "h": Table(name: "t", complete: ToHorizon),
        }"#,
        &[
            "a()@1", "a?3..7", "a?21..", "b?..", "c()", "c?..", "e?..", "f()@1", "f?..",
            "g()@1..3", "h()",
        ],
    );
    check(
        "Calendar; Event a",
        "CREATE TABLE a (time); INSERT INTO a VALUES ('2024-01-01')",
        r#"sources: {"a": Table(name: "a", complete: Until("2024-05-31"), gaps: [("2024-02-01", "2024-02-03")])}"#,
        &[
            "a()@",
            "a?2024-02-01T00:00:00Z..2024-02-03T23:59:59.999999Z",
            "a?2024-06-01T00:00:00Z..",
        ],
    );
}

#[test]
fn terms_and_nested_values_are_built_from_columns() {
    check(
        "Event e who role:term kind:term",
        r#"CREATE TABLE t (detail, "Patient ID", time);
           INSERT INTO t VALUES ('{"user": {"id": 7}}', 'O''Hara, (J)', 1), ('{}', 'x', 2)"#,
        r#"sources: {"e": Table(name: "t", computed: {"who": "detail ->> '$.user.id'"},
            terms: {"role": "doc({patient id}, ({who}, meds))", "kind": "any(thing)"})}"#,
        &["e('7', doc('O''Hara, (J)', ('7', 'meds')), any('thing'))@1", "1 row left out"],
    );
}

#[test]
fn odd_names_and_odd_sql_are_read() {
    check(
        "Event a rowid; Event b rowid; Event c rowid; Event d x",
        r#"CREATE TABLE "a.`b` ""c""" (rowid, oid, "select", k COLLATE NOCASE);
           INSERT INTO "a.`b` ""c""" VALUES ('r', 0, 1, 'PHI'), ('s', 0, 2, 'other');
           CREATE TABLE hidden (rowid, _rowid_, oid, time); INSERT INTO hidden VALUES ('h', 0, 0, 3);
           CREATE VIEW d AS SELECT "legacy" AS x, time FROM hidden;"#,
        r#"sources: {
            "a": Table(name: "a.`b` \"c\"", time: "select", filter: "\"k\" = 'phi'; -- as SQL compares"),
            "b": Query(sql: "WITH q AS (SELECT * FROM hidden) SELECT rowid, time FROM q; -- done"),
            "c": Table(name: "main.hidden"),
        }"#,
        &["a('r')@1", "b('h')@3", "c('h')@3", "d('legacy')@3"],
    );
}

#[test]
fn a_column_settles_its_spelling_with_rows_outside_the_filter() {
    let sql =
        "CREATE TABLE t (k, time); INSERT INTO t VALUES ('a', '03/04/2024'), ('b', '04/13/2024')";
    let mapping = r#"sources: {"a": Table(name: "t", filter: "k = 'a'")}"#;
    check("Calendar; Event a", sql, mapping, &["a()@2024-03-04T00:00:00Z"]);
    let ambiguous = sql.replace("13", "12");
    check(
        "Calendar; Event a",
        &ambiguous,
        mapping,
        &["table `t`, column `time`: the dates are ambiguous"],
    );
    check(
        "Calendar; State s",
        "CREATE TABLE s (valid_from, valid_to); INSERT INTO s VALUES ('13/01/2024', '02/03/2024')",
        "",
        &["s()@2024-01-13T00:00:00Z..2024-03-02T23"],
    );
}

#[test]
fn a_filter_that_matches_nothing_gets_the_near_value() {
    check(
        "Event a; Event b; Event c; Event d",
        "CREATE TABLE t (k, time); INSERT INTO t VALUES ('Lactic Acid ', 1), ('CRP', 2); CREATE TABLE d (time)",
        r#"sources: {
            "a": Table(name: "t", filter: "k = 'lactic acid'"),
            "b": Table(name: "t", filter: "k IN ('CRP', 'LacticAcid')"),
            "c": Table(name: "t", filter: "k IN ('CRP', 'Crp') AND time > '0' OR k LIKE 'crp'"),
        }"#,
        &[
            "b()@2",
            "c()@2",
            "matches nothing in table `t`; column `k` never holds `lactic acid`: did you mean `Lactic Acid `?",
            "the filter of `b` may be misspelt: in table `t`, column `k` never holds `LacticAcid`",
            "`d` has no rows: table `d` is empty",
        ],
    );
}

#[test]
fn changes_of_the_clock_and_stray_times_are_pointed_out() {
    check(
        "Calendar; Event a",
        "CREATE TABLE a (time); INSERT INTO a VALUES
         ('2024-03-31 02:30'), ('2204-01-01'), ('2024-10-27 02:30'), ('9999-12-31'), ('2024-11-01')",
        r#"zone: "Europe/Amsterdam""#,
        &[
            "@2024-03-31T01:30:00Z",
            "@2024-10-27T00:30:00Z",
            "@2024",
            "@2203",
            "@9999",
            "1 time (2024-10-27 02:30:00) is in an hour that daylight saving repeats",
            "1 time (2024-03-31 02:30:00) is in an hour that daylight saving skips",
            "2 stray rows far in the future (the latest is a row 4), which makes deadlines look passed; \
             the rest of the log ends at 2024-11-01 00:00:00",
        ],
    );
    let sparse = "CREATE TABLE a (time); INSERT INTO a VALUES ('2024-01-01'), ('2024-01-02'), ('2026-01-01')";
    check("Calendar; Event a", sparse, "", &["@2024", "@2024", "@2026"]);
}

#[test]
fn a_source_for_another_policy_is_a_warning() {
    check(
        "Event send; Fact tag",
        "CREATE TABLE send (time); INSERT INTO send VALUES (1); CREATE TABLE tags (x)",
        r#"otherwise: Empty, sources: {"revokes": Table(name: "gone"), "sends": Unrecorded}"#,
        &[
            "send()@1",
            "the mapping names `revokes` and `sends` (did you mean `send`?), which the policy does not",
            "no table is read for `tag`, did you mean `tags`?",
            "the log has no table for `tag`; `otherwise: Empty`",
        ],
    );
}
