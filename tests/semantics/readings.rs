//! `known`, `presumed` and `incomplete`.

use residuum::Verdict::{Open, Violated};

const PRESUMED: &str = "forall p. ask(p) -> vip(p) and presumed(fair(p)) or fair(p)";
const UNRECORDED_TAGS: &str = r#"sources: {"tag": Table(name: "tag", complete: Never)}"#;

examples! {
    a_presumption_asks_nothing {
        rule: PRESUMED, rows: "ask a 1, ask b 2, vip a",
        verdict: Open, satisfied: 1, cases: &["b @2 open"], questions: &["fair('b')@2"],
    }
    a_no_overturns_a_presumption_at_its_own_time_only {
        rule: PRESUMED, rows: "ask a 1, ask a 2, vip a", answers: &["fair('a')@2 no"],
        verdict: Violated, satisfied: 1, cases: &["a @2 violated"],
    }
    a_retracted_no_restores_the_presumption {
        rule: PRESUMED, rows: "ask a 1, vip a",
        answers: &["fair('a')@1 no", "fair('a')@1 unknown"], satisfied: 1,
    }
    a_no_reaches_later_cases_that_look_back {
        rule: "forall p. ask(p) -> historically presumed(fair(p))",
        rows: "ask a 1, ask a 40", points: 2..30, answers: &["fair('a')@17 no"],
        verdict: Violated, satisfied: 1, cases: &["a @40 violated"],
    }
    a_no_reaches_cases_at_both_ends_of_their_windows {
        rule: "forall p. ask(p) -> historically[0, 5] always[0, 3] presumed(fair(p))",
        rows: "ask a 13, ask a 14, ask a 22, ask a 23", points: 2..30,
        answers: &["fair('a')@17 no"],
        verdict: Violated, satisfied: 2, cases: &["a @14 violated", "a @22 violated"],
    }
    a_no_reaches_a_case_that_only_looks_back_to_it {
        rule: "forall p. ask(p) -> historically[0, 5] presumed(fair(p))",
        rows: "ask a 22", points: 2..30, answers: &["fair('a')@17 no"],
        verdict: Violated, cases: &["a @22 violated"],
    }
    a_no_reaches_a_case_that_only_looks_ahead_to_it {
        rule: "forall p. ask(p) -> always[0, 3] presumed(fair(p))",
        rows: "ask a 14", points: 2..30, answers: &["fair('a')@17 no"],
        verdict: Violated, cases: &["a @14 violated"],
    }
    a_judgment_is_not_known_until_a_yes {
        rule: "forall p. ask(p) -> known(good(p))", rows: "ask a 1, ask b 2",
        answers: &["good('a') yes"],
        verdict: Violated, satisfied: 1, cases: &["b @2 violated"],
    }
    known_rows_bind_variables_and_wait_for_nothing {
        rule: "forall p, q. ask(p) and known(tag(p, q)) -> vip(q)", mapping: UNRECORDED_TAGS,
        rows: "ask a 1, ask b 2, tag a x, vip x", satisfied: 1,
    }
    a_looked_up_row_is_known {
        rule: "forall p. ask(p) -> not known(tag(p, 'x'))", mapping: UNRECORDED_TAGS,
        rows: "ask a 1, ask b 2", answers: &["tag('b', 'x') yes"],
        verdict: Violated, satisfied: 1, cases: &["b @2 violated"],
    }
    a_row_is_presumed_only_where_it_may_be_missing {
        rule: "forall p. ask(p) -> presumed(tag(p, 'x')) and not presumed(vip(p))",
        mapping: UNRECORDED_TAGS, rows: "ask a 1, ask b 2", answers: &["tag('b', 'x') no"],
        verdict: Violated, satisfied: 1, cases: &["b @2 violated"],
    }
    incomplete_follows_the_gaps {
        rule: "forall p. ask(p) and incomplete(active) -> false",
        mapping: r#"sources: {"active": Table(name: "active", gaps: [("2", "3")])}"#,
        rows: "ask a 1, ask b 2, ask c 4", verdict: Violated, cases: &["b @2 violated"],
    }
    an_event_has_no_other_reading {
        rule: "forall p. ask(p) -> presumed(ok(p))",
        error: Some("`presumed` takes one State, Fact or Subjective predicate"),
    }
    a_policy_keeps_its_own_known {
        rule: "forall p. ask(p) -> known(p)", definition: Some(("known", &["p"], "vip(p)")),
        rows: "ask a 1, vip a", satisfied: 1,
    }
}
