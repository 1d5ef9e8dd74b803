//! `answer` with one question.

use serde_json::json;

use crate::fixtures::{ANN, BO, each, sample, ward};

#[test]
fn an_answer_settles_its_case_and_unknown_reopens_it() {
    let scratch = ward();
    let care = || scratch.check_json(&["--rule", "care"]);
    scratch.answer(ANN, "yes").exits(0).prints(&["1 case is now satisfied"]);
    scratch.answer(BO, "no").exits(0).prints(&["1 case is now violated"]);
    assert_eq!(care()["verdict"], "violated");
    scratch.answer(BO, "yes").exits(0).remarks(&["this replaces Dana's no"]);
    assert_eq!(care()["verdict"], "satisfied");
    scratch.answer(BO, "unknown").exits(0).prints(&["Retracted", "1 case is now open"]);
    assert_eq!(each(&care()["questions"], "id"), json!([BO]));
}

#[test]
fn the_auditor_and_the_note_are_kept_in_the_named_ledger() {
    let scratch = ward();
    let ledger = ["--ledger", "mine"];
    let answer = [BO, "no", "--note", "- he said so", "--auditor", "R. Okafor"];
    scratch.on_log("answer", &[&answer[..], &ledger].concat()).exits(0);
    assert_eq!(scratch.report_json(&[])["answers"], json!([]));
    let recorded = &scratch.report_json(&ledger)["answers"][0];
    let fields = ["question", "answer", "note", "auditor"].map(|key| &recorded[key]);
    assert_eq!(fields, [BO, "no", "- he said so", "R. Okafor"]);
}

#[test]
fn an_atom_may_be_answered_before_it_is_asked() {
    let scratch = ward();
    let early = scratch.answer("urgent(Ann, P7)@2024-03-20T08:00:00Z", "no");
    early.exits(0).remarks(&["no case asks urgent('Ann', 'P7')@2024-03-20T08:00:00Z now"]);
    scratch.sql("log.db", "INSERT INTO opens VALUES ('Ann', 'P7', '2024-03-20 08:00', '')");
    assert_eq!(scratch.check_json(&[])["rules"][0]["counts"]["violated"], 1);
}

#[test]
fn a_later_answer_overrides_a_span_where_they_overlap() {
    let scratch = sample("access");
    scratch.answer("contains('M', 'Alice', 'mr')@11", "yes").exits(0);
    scratch.answer("ftr('Alice', 'mr')@3..7", "no").exits(0);
    scratch.on_log("check", &["--closed"]).exits(0);
    scratch.answer("ftr('Alice', 'mr')@7", "unknown").exits(0);
    let questions = each(&scratch.check_json(&[])["questions"], "id");
    assert_eq!(questions, json!(["ftr('Alice', 'mr')@7"]));
}

#[test]
fn a_near_miss_names_the_question_that_is_asked() {
    let scratch = ward();
    let hint = format!("did you mean {BO}?");
    scratch.answer(&BO.replace("Bo", "bo"), "yes").exits(0).remarks(&[&hint]);
    scratch.answer("urgent('Bo', 'P1')@2024-03-05", "yes").exits(0).remarks(&[&hint]);
    scratch.answer(ANN, "unknown").exits(0).remarks(&["had no answer to retract"]);
}

#[test]
fn a_bad_answer_is_refused_and_makes_no_ledger() {
    let scratch = ward();
    for (id, answer, part) in [
        ("urgnet('Bo', 'P1')@2024-03-05", "yes", "did you mean `urgent`?"),
        ("urgent('Bo')@2024-03-05", "yes", "takes 2 arguments"),
        ("urgent('Bo', 'P1')", "yes", "needs a time"),
        ("urgent('Bo', 'P1')@2024-02-30", "yes", "is not a time"),
        ("", "yes", "cannot read the question"),
        (BO, "maybe", "write yes or no"),
    ] {
        scratch.answer(id, answer).fails(&[part]);
    }
    scratch.on_log("answer", &[BO]).fails(&["required"]);
    scratch.on_log("answer", &[BO, "yes", "--auditor", " "]).fails(&["--auditor"]);
    assert_eq!(scratch.files(), ["log.db", "policy.ron"]);
}

#[test]
fn a_fact_may_be_answered_only_where_the_log_leaves_it_open() {
    let scratch = ward();
    let seen = "sees('Bo', 'P1')@2024-03-04T09:00:00Z";
    scratch.answer(seen, "yes").fails(&["the log is complete there", "`gaps`"]);
    let recorded = "sees('Ann', 'P1')@2024-03-01T09:00:00Z";
    scratch.answer(recorded, "no").fails(&["the log has a row"]);
    scratch.write(
        "mapping.ron",
        r#"Mapping(sources: {"sees": Table(name: "sees", gaps: [("2024-03-04", "2024-03-04")])})"#,
    );
    for (ledger, closed) in [("open", &[][..]), ("closed", &["--closed"])] {
        let args = [seen, "yes", "--mapping", "mapping.ron", "--ledger", ledger];
        let looked_up = scratch.on_log("answer", &[&args, closed].concat());
        looked_up.exits(0).prints(&["1 case is now satisfied"]);
    }
}
