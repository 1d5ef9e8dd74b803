//! What an absent row means, as the mapping declares it.

use residuum::Verdict::{Open, Pending, Violated};

const ONCE: &str = "forall p. ask(p) -> once[0, 5] ok(p)";
const NOW: &str = "forall p. ask(p) -> ok(p)";
const OK_GAP: &str = r#"sources: {"ok": Table(name: "ok", gaps: [("10", "12")])}"#;
const STOP_GAP: &str = r#"sources: {"stop": Table(name: "stop", gaps: [("10", "12")])}"#;

// `complete` and `gaps`.
examples! {
    by_default_an_absent_row_is_false_through_the_horizon {
        rule: NOW, rows: "ask a 9", mapping: r#"sources: {"ok": Table(name: "ok", complete: ToHorizon)}"#,
        verdict: Violated, cases: &["a @9 violated"],
    }
    until_includes_its_own_time {
        rule: ONCE, rows: "ask a 9, ask b 10",
        mapping: r#"sources: {"ok": Table(name: "ok", complete: Until("9"))}"#,
        verdict: Violated, cases: &["a @9 violated", "b @10 pending"],
    }
    a_source_that_is_never_complete_still_acquits_by_its_rows {
        rule: ONCE, rows: "ask a 9, ask b 9, ok a 7",
        mapping: r#"sources: {"ok": Table(name: "ok", complete: Never)}"#,
        verdict: Pending, satisfied: 1, cases: &["b @9 pending"],
    }
    a_source_that_is_never_complete_still_convicts_by_its_rows {
        rule: "forall p. ask(p) -> not once stop(p)", rows: "ask a 9, ask b 9, stop a 7",
        mapping: r#"sources: {"stop": Table(name: "stop", complete: Never)}"#,
        verdict: Violated, cases: &["a @9 violated", "b @9 pending"],
    }
    a_gap_includes_both_ends_and_changes_nothing_outside {
        rule: ONCE, rows: "ask a 9, ask b 10, ask c 17, ask d 18", mapping: OK_GAP, verdict: Violated,
        cases: &["a @9 violated", "b @10 pending", "c @17 pending", "d @18 violated"],
    }
    missing_rows_count_only_for_the_values_that_a_complete_source_allows {
        rule: "forall p. ask(p) -> count(q: ok(q) and vip(q)) <= 2", rows: "ask a 11, vip b, vip c",
        mapping: OK_GAP, satisfied: 1,
    }
    missing_rows_for_enough_of_those_values_leave_the_count_pending {
        rule: "forall p. ask(p) -> count(q: ok(q) and vip(q)) <= 1", rows: "ask a 11, vip b, vip c",
        mapping: OK_GAP, verdict: Pending, cases: &["a @11 pending"],
    }
    a_row_inside_a_gap_counts {
        rule: ONCE, rows: "ask a 14, ok a 11", mapping: OK_GAP, satisfied: 1,
    }
    a_gap_may_hide_a_revocation_only_after_the_consent {
        rule: "forall p. ask(p) -> not stop(p) since ok(p)", rows: "ok a 9, ok b 12, ask a 20, ask b 20",
        mapping: STOP_GAP, verdict: Pending, satisfied: 1, cases: &["a @20 pending"],
    }
    a_gap_in_a_state_leaves_it_unknown {
        rule: "forall p. ask(p) -> active(p)", rows: "ask a 11, ask b 11, ask a 13, active b 0 NULL",
        mapping: r#"sources: {"active": Table(name: "active", gaps: [("10", "12")])}"#, verdict: Violated,
        satisfied: 1, cases: &["a @11 open", "a @13 violated"], questions: &["active('a')@11"],
    }
    a_count_is_decided_once_the_known_instances_settle_it {
        rule: "forall p. ask(p) -> count(q: tag(p, q)) <= 1", rows: "ask a 1, ask b 1, tag a x, tag a y, tag b x",
        mapping: r#"sources: {"tag": Table(name: "tag", complete: Never)}"#,
        verdict: Violated, cases: &["a @1 violated", "b @1 pending"],
    }
    a_bare_date_covers_its_whole_day_in_until {
        clock: "Calendar", rule: ONCE_A_DAY, rows: "ask a 2024-05-31T23:59:59, ask b 2024-06-01T00:00:00",
        mapping: r#"sources: {"ok": Table(name: "ok", complete: Until("2024-05-31"))}"#, verdict: Violated,
        cases: &["a @2024-05-31T23:59:59Z violated", "b @2024-06-01T00:00:00Z pending"],
    }
    a_bare_date_covers_its_whole_day_at_the_end_of_a_gap {
        clock: "Calendar", rule: ONCE_A_DAY, rows: "ask a 2024-02-04T23:59:59, ask b 2024-02-05T00:00:00",
        mapping: r#"sources: {"ok": Table(name: "ok", gaps: [("2024-02-01", "2024-02-03")])}"#,
        verdict: Violated, cases: &["a @2024-02-04T23:59:59Z pending", "b @2024-02-05T00:00:00Z violated"],
    }
    a_bare_date_covers_its_whole_day_in_as_of {
        clock: "Calendar", rule: ONCE_A_DAY, rows: "ask a 2024-05-31T23:59:59, ask b 2024-06-01T00:00:00",
        as_of: Some("2024-05-31"), verdict: Violated, cases: &["a @2024-05-31T23:59:59Z violated"],
    }
    a_fact_is_not_complete_until_some_time {
        rule: NOW, mapping: r#"sources: {"vip": Table(name: "vip", complete: Until("3"))}"#, error: Some("vip"),
    }
    a_fact_has_no_gaps {
        rule: NOW, mapping: r#"sources: {"vip": Table(name: "vip", gaps: [("1", "3")])}"#, error: Some("vip"),
    }
    a_source_without_rows_is_as_complete_as_any {
        rule: ONCE, rows: "ask a 9", verdict: Violated, cases: &["a @9 violated"], mentions: Some("no rows"),
    }
    a_row_with_a_null_states_nothing {
        rule: ONCE, rows: "ask a 9, ask NULL 9, ok a NULL, ok b 1",
        verdict: Violated, cases: &["a @9 violated"], mentions: Some("left out"),
    }
}

const ONCE_A_DAY: &str = "forall p. ask(p) -> once[0, 1d] ok(p)";

// `Unrecorded`, `otherwise` and `databases`.
examples! {
    an_unrecorded_source_has_no_rows_and_is_never_complete {
        rule: ONCE, rows: "ask a 9, ok a 8", mapping: r#"sources: {"ok": Unrecorded}"#,
        verdict: Pending, cases: &["a @9 pending"],
    }
    a_predicate_without_a_table_is_an_error {
        rule: ONCE, rows: "ask a 9", sql: "DROP TABLE ok", error: Some("ok"),
    }
    otherwise_unrecorded_serves_only_predicates_without_a_table {
        rule: "forall p. ask(p) -> vip(p) or once ok(p)", rows: "ask a 9, ask b 9, vip b",
        sql: "DROP TABLE ok", mapping: "otherwise: Unrecorded",
        verdict: Pending, satisfied: 1, cases: &["a @9 pending"],
    }
    otherwise_empty_is_always_false {
        rule: ONCE, rows: "ask a 9", sql: "DROP TABLE ok", mapping: "otherwise: Empty",
        verdict: Violated, cases: &["a @9 violated"],
    }
    a_further_database_gives_rows_and_time_points {
        rule: ONCE, rows: "ask a 9, ask b 9",
        other_sql: "CREATE TABLE forms (p, time); INSERT INTO forms VALUES ('a', 8), ('b', 30)",
        mapping: r#"databases: {"hr": "other.db"}, sources: {"ok": Query(sql: "SELECT * FROM hr.forms")}"#,
        horizon: Some("30"), verdict: Violated, satisfied: 1, cases: &["b @9 violated"],
    }
    a_further_database_may_lag_behind {
        rule: ONCE, rows: "ask a 9, ask b 20",
        other_sql: "CREATE TABLE forms (p, time); INSERT INTO forms VALUES ('c', 8)",
        mapping: r#"databases: {"hr": "other.db"}, sources: {"ok": Table(name: "hr.forms", complete: Until("10"))}"#,
        verdict: Violated, cases: &["a @9 violated", "b @20 pending"],
    }
}

// Time points that the log does not show.
examples! {
    a_gap_in_another_source_does_not_touch_once {
        rule: ONCE, rows: "ask a 14", mapping: STOP_GAP, verdict: Violated, cases: &["a @14 violated"],
    }
    previous_waits_where_any_event_source_is_incomplete {
        rule: "forall p. ask(p) -> previous ok(p)", rows: "ok a 9, ask a 14, ok b 15, ask b 16",
        mapping: STOP_GAP, verdict: Pending, satisfied: 1, cases: &["a @14 pending"],
    }
    historically_over_a_state_waits_where_any_event_source_is_incomplete {
        rule: "forall p. ask(p) -> historically[0, 5] active(p)",
        rows: "active a 13 NULL, ask a 14, ask a 18", mapping: STOP_GAP,
        verdict: Pending, satisfied: 1, cases: &["a @14 pending"],
    }
    a_known_time_point_convicts_whatever_the_gap_holds {
        rule: "forall p. ask(p) -> historically[0, 5] active(p)",
        rows: "active a 13 NULL, ok b 9, ask a 14", mapping: STOP_GAP,
        verdict: Violated, cases: &["a @14 violated"],
    }
}

// Facts to look up.
examples! {
    once_over_a_gap_is_pending_and_asks_nothing {
        rule: ONCE, rows: "ask a 11", mapping: OK_GAP, verdict: Pending, cases: &["a @11 pending"],
    }
    a_ground_atom_in_a_gap_is_a_fact_to_look_up {
        rule: NOW, rows: "ask a 11", mapping: OK_GAP,
        verdict: Open, cases: &["a @11 open"], questions: &["ok('a')@11"], mentions: Some("Look up"),
    }
    a_look_up_settles_the_case_either_way {
        rule: NOW, rows: "ask a 11, ask b 11", mapping: OK_GAP, answers: &["ok('a')@11 yes", "ok('b')@11 no"],
        verdict: Violated, satisfied: 1, cases: &["b @11 violated"],
    }
    a_yes_over_a_span_without_time_points_is_a_row_too {
        rule: ONCE, rows: "ask a 14", mapping: OK_GAP, closed: true, answers: &["ok('a')@10..12 yes"], satisfied: 1,
    }
    a_yes_over_a_span_keeps_the_row_of_an_earlier_yes {
        rule: "forall p. ask(p) -> once[3, 3] ok(p)", rows: "ask a 14, stop a 12", mapping: OK_GAP, closed: true,
        answers: &["ok('a')@11 yes", "ok('a')@10..12 yes"], satisfied: 1,
    }
    a_yes_beyond_the_horizon_is_a_row_once_the_log_is_closed {
        rule: "forall p. ask(p) -> eventually[0, 30] ok(p)", rows: "ask a 1, ask b 1", closed: true,
        answers: &["ok('a')@5 yes"], verdict: Violated, satisfied: 1, cases: &["b @1 violated"],
    }
    a_yes_beyond_the_horizon_of_an_open_log_waits_and_says_so {
        rule: "forall p. ask(p) -> eventually[0, 30] ok(p)", rows: "ask a 1", mapping: r#"sources: {"ok": Unrecorded}"#,
        answers: &["ok('a')@5 yes"], verdict: Pending, cases: &["a @1 pending"], mentions: Some("horizon is too early"),
    }
    a_yes_acts_as_a_row_under_once {
        rule: ONCE, rows: "ask a 14", mapping: OK_GAP, answers: &["ok('a')@11 yes"], satisfied: 1,
    }
    a_yes_acts_as_a_row_that_makes_a_case {
        rule: "forall p. ok(p) -> vip(p)", rows: "ask a 14", mapping: OK_GAP, answers: &["ok('a')@11 yes"],
        verdict: Violated, cases: &["a @11 violated"],
    }
    a_no_for_one_time_leaves_the_rest_of_the_gap {
        rule: ONCE, rows: "ask a 14", mapping: OK_GAP, answers: &["ok('a')@11 no"],
        verdict: Pending, cases: &["a @14 pending"],
    }
    a_yes_never_overrides_a_complete_log {
        rule: NOW, rows: "ask a 14", mapping: OK_GAP, answers: &["ok('a')@14 yes"],
        verdict: Violated, cases: &["a @14 violated"], mentions: Some("conflict"),
    }
    a_no_never_overrides_a_row {
        rule: NOW, rows: "ask a 11, ok a 11", mapping: OK_GAP, answers: &["ok('a')@11 no"],
        satisfied: 1, mentions: Some("conflict"),
    }
}

// Sources for subjective predicates.
examples! {
    a_row_makes_a_subjective_atom_true_and_the_others_are_asked {
        rule: "forall p. ask(p) -> good(p)", sql: "CREATE TABLE found (p)", rows: "ask a 1, ask b 1, found a",
        mapping: r#"sources: {"good": Table(name: "found")}"#,
        verdict: Open, satisfied: 1, cases: &["b @1 open"], questions: &["good('b')"],
    }
    a_complete_source_makes_the_other_subjective_atoms_false {
        rule: "forall p. ask(p) -> good(p)", sql: "CREATE TABLE found (p)", rows: "ask a 1, ask b 1, found a",
        mapping: r#"sources: {"good": Table(name: "found", complete: ToHorizon)}"#,
        verdict: Violated, satisfied: 1, cases: &["b @1 violated"],
    }
    a_subjective_row_holds_at_its_own_time_and_makes_no_time_point {
        rule: "forall p. ask(p) -> fair(p)", sql: "CREATE TABLE found (p, time)",
        rows: "ask a 1, ask a 2, found a 1, found a 7", mapping: r#"sources: {"fair": Table(name: "found")}"#,
        horizon: Some("2"), verdict: Open, satisfied: 1, cases: &["a @2 open"], questions: &["fair('a')@2"],
    }
}
