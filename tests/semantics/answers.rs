//! What an answer is about: atoms, spans, and which of two answers stands.

use residuum::Verdict::{Open, Violated};

const ALL_ALONG: &str = "forall p. ask(p) -> historically fair(p)";
const SOMETIME: &str = "forall p. ask(p) -> once fair(p)";

examples! {
    the_question_is_the_atom_and_never_its_dual {
        rule: "forall p. ask(p) -> not fair(p)", rows: "ask a 1, ask b 1, ask c 1",
        answers: &["fair('a')@1 yes", "fair('b')@1 no"], verdict: Violated, satisfied: 1,
        cases: &["a @1 violated", "c @1 open"], questions: &["fair('c')@1"],
    }
    an_answer_serves_its_own_time_alone {
        rule: "forall p. ask(p) -> fair(p)", rows: "ask a 1, ask a 2", answers: &["fair('a')@1 yes"],
        verdict: Open, satisfied: 1, cases: &["a @2 open"], questions: &["fair('a')@2"],
    }
    a_timeless_answer_serves_all_times {
        rule: "forall p. ask(p) -> good(p)", rows: "ask a 1, ask a 2", answers: &["good('a') yes"], satisfied: 2,
    }
    a_span_answers_for_every_time_in_it {
        rule: "forall p. ask(p) -> fair(p)", rows: "ask a 2, ask a 3, ask a 5, ask a 7, ask a 8",
        answers: &["fair('a')@3..7 yes"], verdict: Open, satisfied: 3,
        cases: &["a @2 open", "a @8 open"], questions: &["fair('a')@2", "fair('a')@8"],
    }
    ten_time_points_are_asked_one_by_one {
        rule: ALL_ALONG, rows: "ask a 10", points: 1..10, verdict: Open, cases: &["a @10 open"],
        questions: &[
            "fair('a')@1", "fair('a')@2", "fair('a')@3", "fair('a')@4", "fair('a')@5",
            "fair('a')@6", "fair('a')@7", "fair('a')@8", "fair('a')@9", "fair('a')@10",
        ],
    }
    eleven_time_points_are_one_span_question {
        rule: ALL_ALONG, rows: "ask a 11", points: 1..11, verdict: Open, cases: &["a @11 open"],
        questions: &["fair('a')@1..11"], mentions: Some("true throughout, from time 1 to time 11; no means false throughout"),
    }
    time_points_are_consecutive_however_far_apart {
        rule: ALL_ALONG, rows: "ask a 500", points: 1..11, verdict: Open, cases: &["a @500 open"],
        questions: &["fair('a')@1..500"],
    }
    yes_means_true_throughout {
        rule: ALL_ALONG, rows: "ask a 20", points: 1..20, answers: &["fair('a')@1..20 yes"], satisfied: 1,
    }
    no_means_false_throughout {
        rule: SOMETIME, rows: "ask a 20", points: 1..20, answers: &["fair('a')@1..20 no"],
        verdict: Violated, cases: &["a @20 violated"],
    }
    at_some_time_is_said_by_naming_the_time {
        rule: SOMETIME, rows: "ask a 20", points: 1..20, answers: &["fair('a')@7 yes"], satisfied: 1,
    }
    a_split_span_leaves_its_other_part {
        rule: SOMETIME, rows: "ask a 20", points: 1..20, answers: &["fair('a')@1..5 no"],
        verdict: Open, cases: &["a @20 open"], questions: &["fair('a')@6..20"],
    }
    a_short_rest_of_a_span_is_asked_one_by_one {
        rule: SOMETIME, rows: "ask a 20", points: 1..20, answers: &["fair('a')@2..19 no"],
        verdict: Open, cases: &["a @20 open"], questions: &["fair('a')@1", "fair('a')@20"],
    }
    a_later_answer_overrides_where_they_overlap {
        rule: "forall p. ask(p) -> fair(p)", rows: "ask a 2, ask a 4, ask a 6",
        answers: &["fair('a')@1..9 yes", "fair('a')@3..5 no"],
        verdict: Violated, satisfied: 2, cases: &["a @4 violated"],
    }
    a_later_span_overrides_an_earlier_time {
        rule: ALL_ALONG, rows: "ask a 20", points: 1..20,
        answers: &["fair('a')@7 no", "fair('a')@1..20 yes"], satisfied: 1,
    }
    unknown_retracts_where_it_overlaps {
        rule: ALL_ALONG, rows: "ask a 20", points: 1..20,
        answers: &["fair('a')@1..20 yes", "fair('a')@7 unknown"],
        verdict: Open, cases: &["a @20 open"], questions: &["fair('a')@7"],
    }
    until_does_not_need_its_left_side_where_the_right_holds {
        rule: "forall p. ask(p) -> not fair(p) until[0, 30] ok(p)", rows: "ask a 1, ok a 15", points: 1..15,
        as_of: Some("31"), verdict: Open, cases: &["a @1 open"], questions: &["fair('a')@1..14"],
    }
}
