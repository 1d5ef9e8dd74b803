//! Time points, the horizon, closed logs, cases, questions and verdicts.

use residuum::Verdict::{Open, Pending, Satisfied, Violated};

const DEADLINE: &str = "forall p. ask(p) -> eventually[0, 10] ok(p)";

// Time points.
examples! {
    each_time_of_any_event_is_a_time_point {
        rule: "false", rows: "ask a 1, ok b 4, stop c 6",
        verdict: Violated, cases: &["@1 violated", "@4 violated", "@6 violated"],
    }
    the_table_time_points_adds_time_points {
        rule: "false", rows: "ask a 1, time_points -2, time_points 1",
        verdict: Violated, cases: &["@-2 violated", "@1 violated"],
    }
    states_and_facts_make_no_time_points {
        rule: "true", rows: "ask a 5, active a 1 9, vip a", satisfied: 1, horizon: Some("5"),
    }
    a_state_between_time_points_is_never_seen {
        rule: "forall p. ask(p) -> once active(p)", rows: "ok b 1, active a 2 5, ask a 5",
        verdict: Violated, cases: &["a @5 violated"],
    }
    rows_with_equal_times_are_simultaneous {
        rule: "forall p. ask(p) -> ok(p) and not previous ok(p)", rows: "ok a 3, ask a 3", satisfied: 1,
    }
    row_order_means_nothing {
        rule: "forall p. ask(p) -> not stop(p) since ok(p)", rows: "ask a 9, ok a 5, stop a 2, ok a 1",
        satisfied: 1,
    }
    duplicates_mean_nothing {
        rule: "forall p. ask(p) -> count(q: tag(p, q)) = 1", rows: "ask a 1, ask a 1, tag a x, tag a x",
        satisfied: 1,
    }
}

// The horizon.
examples! {
    the_horizon_is_the_last_time_point {
        rule: DEADLINE, rows: "ask a 1, stop b 10", horizon: Some("10"),
        verdict: Pending, cases: &["a @1 pending"],
    }
    the_log_is_complete_at_the_horizon_itself {
        rule: DEADLINE, rows: "ask a 1, stop b 11", verdict: Violated, cases: &["a @1 violated"],
    }
    as_of_moves_the_horizon_on_without_making_a_time_point {
        rule: "eventually[0, 10] ok('a')", rows: "ask a 1", as_of: Some("11"), horizon: Some("11"),
        verdict: Violated, cases: &["@1 violated"],
    }
    rows_after_the_horizon_are_ignored {
        rule: DEADLINE, rows: "ask a 1, ok a 6, ask b 6", as_of: Some("5"),
        verdict: Pending, cases: &["a @1 pending"],
    }
    rows_at_the_horizon_count {
        rule: DEADLINE, rows: "ask a 1, ok a 6", as_of: Some("6"), satisfied: 1,
    }
    a_log_without_time_points_has_no_horizon {
        rule: DEADLINE, rows: "vip a, active a 1 2", horizon: Some("none"),
    }
    choosing_a_rule_changes_neither_time_points_nor_horizon {
        rule: "forall p. ask(p) -> next true and eventually[0, 10] ok(p)",
        other_rule: Some("forall p. stop(p) -> false"), rows: "ask a 1, ok a 1, ask b 2, stop c 20",
        horizon: Some("20"), verdict: Violated, satisfied: 1, cases: &["b @2 violated"],
    }
}

// Closed logs.
examples! {
    nothing_more_happens_in_a_closed_log {
        rule: DEADLINE, rows: "ask a 1", closed: true, verdict: Violated, cases: &["a @1 violated"],
    }
    a_closed_log_keeps_a_promise_about_the_future {
        rule: "forall p. ask(p) -> always not stop(p)", rows: "ask a 1", closed: true, satisfied: 1,
    }
    nothing_is_missing_from_a_closed_log {
        rule: "forall p. ask(p) -> vip(p) or once ok(p)", rows: "ask a 1", closed: true,
        mapping: r#"sources: {"vip": Unrecorded, "ok": Unrecorded}"#,
        verdict: Violated, cases: &["a @1 violated"],
    }
    an_answered_atom_counts_in_a_closed_log {
        rule: "forall p. ask(p) -> vip(p)", rows: "ask a 1, ask b 1", closed: true,
        mapping: r#"sources: {"vip": Unrecorded}"#, answers: &["vip('a') yes"],
        verdict: Violated, satisfied: 1, cases: &["b @1 violated"],
    }
    closing_leaves_judgments_open {
        rule: "forall p. ask(p) -> fair(p)", rows: "ask a 1", closed: true,
        verdict: Open, cases: &["a @1 open"], questions: &["fair('a')@1"],
    }
}

// Cases.
examples! {
    a_case_is_a_time_and_the_values_that_satisfy_the_restriction {
        rule: "forall p, q. ask(p) and tag(p, q) -> false",
        rows: "ask a 1, ask a 2, ask b 2, tag a x, tag a y, tag c z", verdict: Violated,
        cases: &["a x @1 violated", "a y @1 violated", "a x @2 violated", "a y @2 violated"],
    }
    an_unnamed_variable_tells_no_cases_apart {
        rule: "forall p. ask(p) and tag(p, _) -> false", rows: "ask a 1, tag a x, tag a y",
        verdict: Violated, cases: &["a @1 violated"],
    }
    cases_look_through_freeze {
        rule: "freeze t. forall p. ask(p) -> t < 2", rows: "ask a 1, ask b 2, ask c 2",
        verdict: Violated, satisfied: 1, cases: &["b @2 violated", "c @2 violated"],
    }
    definitions_are_expanded_before_cases_are_found {
        rule: "all_vips()", definition: Some(("all_vips", &[], "forall p. ask(p) -> vip(p)")),
        rows: "ask a 1, ask b 1, vip a", verdict: Violated, satisfied: 1, cases: &["b @1 violated"],
    }
    directly_nested_foralls_merge {
        rule: "forall p. forall q. ask(p) and tag(p, q) -> vip(q)", rows: "ask a 1, tag a x, tag a y, vip x",
        verdict: Violated, satisfied: 1, cases: &["a y @1 violated"],
    }
    a_forall_after_the_arrow_is_part_of_one_case {
        rule: "forall p. ask(p) -> forall q. tag(p, q) -> vip(q)", rows: "ask a 1, tag a x, tag a y",
        verdict: Violated, cases: &["a @1 violated"],
    }
    a_chain_of_arrows_is_one_restriction {
        rule: "forall p. ask(p) -> vip(p) -> ok(p)", rows: "ask a 1, ask b 1, vip b",
        verdict: Violated, cases: &["b @1 violated"],
    }
    a_negated_condition_is_no_part_of_the_restriction {
        rule: "forall p. ask(p) and not vip(p) -> ok(p)", rows: "ask a 1, ask b 1, vip b",
        verdict: Violated, satisfied: 1, cases: &["a @1 violated"],
    }
    without_a_leading_forall_each_time_point_is_a_case {
        rule: "not ask('a')", rows: "ask a 1, ask b 1, ok a 2, ask b 3",
        verdict: Violated, satisfied: 2, cases: &["@1 violated"],
    }
    a_rule_that_holds_eventually_is_one_case_with_no_time {
        rule: "ok('a')", holds: "Eventually", rows: "ask a 1, ask a 2", verdict: Pending, cases: &["pending"],
    }
    a_rule_that_holds_eventually_is_satisfied_once {
        rule: "ok('a')", holds: "Eventually", rows: "ok a 1, ok a 2, ask a 3", satisfied: 1,
    }
    a_rule_that_holds_eventually_fails_only_in_a_closed_log {
        rule: "ok('a')", holds: "Eventually", rows: "ask a 1", closed: true,
        verdict: Violated, cases: &["violated"],
    }
}

// Questions.
examples! {
    a_subjective_atom_is_asked_for_each_time {
        rule: "forall p. ask(p) -> fair(p)", rows: "ask a 1, ask a 2", verdict: Open,
        cases: &["a @1 open", "a @2 open"], questions: &["fair('a')@1", "fair('a')@2"],
    }
    a_timeless_atom_is_asked_once {
        rule: "forall p. ask(p) -> good(p)", rows: "ask a 1, ask a 2", verdict: Open,
        cases: &["a @1 open", "a @2 open"], questions: &["good('a')"],
    }
    what_simplification_removes_is_not_asked {
        rule: "forall p. ask(p) -> vip(p) and good(p) or ok(p) and fair(p)", rows: "ask a 1, vip a, ask b 1",
        verdict: Violated, cases: &["a @1 open", "b @1 violated"], questions: &["good('a')"],
    }
    what_absorption_removes_is_not_asked {
        rule: "forall p. ask(p) -> good(p) or fair(p) and good(p)", rows: "ask a 1",
        verdict: Open, cases: &["a @1 open"], questions: &["good('a')"],
    }
    a_quantifier_that_waits_for_the_future_asks_nothing {
        rule: "forall p. ask(p) -> eventually[0, 10] (ok(p) and good(p))", rows: "ask a 1",
        verdict: Pending, cases: &["a @1 pending"],
    }
}

// Verdicts.
examples! {
    a_case_with_a_question_is_open_though_it_also_waits {
        rule: "forall p. ask(p) -> good(p) or eventually ok(p)", rows: "ask a 1",
        verdict: Open, cases: &["a @1 open"], questions: &["good('a')"],
    }
    a_violation_comes_first_and_the_other_cases_are_still_audited {
        rule: "forall p. ask(p) -> vip(p) and good(p) or eventually[0, 10] ok(p)",
        rows: "ask a 1, ask b 1, vip b, ask c 20, ask d 20, ok d 20", verdict: Violated, satisfied: 1,
        cases: &["a @1 violated", "b @1 open", "c @20 pending"], questions: &["good('b')"],
    }
    open_comes_before_pending {
        rule: "forall p. ask(p) -> vip(p) and good(p) or eventually[0, 10] ok(p)",
        rows: "ask b 1, vip b, ask c 20", verdict: Open,
        cases: &["b @1 open", "c @20 pending"], questions: &["good('b')"],
    }
    pending_comes_before_satisfied {
        rule: DEADLINE, rows: "ask a 1, ask b 1, ok b 2",
        verdict: Pending, satisfied: 1, cases: &["a @1 pending"],
    }
    a_rule_without_cases_is_satisfied {
        rule: "forall p. ask(p) -> false", rows: "ok a 1", verdict: Satisfied, mentions: Some("no cases"),
    }
    a_rule_whose_restriction_is_incomplete_is_at_best_pending {
        rule: "forall p. ask(p) -> vip(p)", rows: "ask a 9, vip a",
        mapping: r#"sources: {"ask": Table(name: "ask", gaps: [("2", "4")])}"#,
        verdict: Pending, satisfied: 1, mentions: Some("`ask` is incomplete between time 2 and time 4"),
    }
    a_rule_whose_restriction_is_incomplete_can_be_violated {
        rule: "forall p. ask(p) -> vip(p)", rows: "ask a 9",
        mapping: r#"sources: {"ask": Table(name: "ask", complete: Never)}"#,
        verdict: Violated, cases: &["a @9 violated"],
    }
    a_case_that_no_later_row_can_save_is_violated_before_its_window_ends {
        rule: "forall p. ask(p) -> not stop(p) until[0, 10] ok(p)", rows: "ask a 1, stop a 2",
        verdict: Violated, cases: &["a @1 violated"],
    }
    a_doomed_case_is_violated_when_its_window_ends {
        rule: "forall p. ask(p) -> not stop(p) until[0, 10] ok(p)", rows: "ask a 1, stop a 2, ok a 11",
        verdict: Violated, cases: &["a @1 violated"],
    }
}
