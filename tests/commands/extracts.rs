//! Reports on some of the cases.

use serde_json::json;

use crate::common::{Scratch, assert_has};
use crate::fixtures::{ANN, BO, FORMATS, each, ward};

/// For each rule: satisfied, violated, open, pending.
fn counts(scratch: &Scratch, flags: &[&str]) -> Vec<[u64; 4]> {
    let rules = each(&scratch.report_json(flags)["rules"], "counts");
    let names = ["satisfied", "violated", "open", "pending"];
    rules.as_array().unwrap().iter().map(|it| names.map(|n| it[n].as_u64().unwrap())).collect()
}

#[test]
fn a_filter_narrows_the_denominators_too() {
    let (scratch, none) = (ward(), [0; 4]);
    assert_eq!(counts(&scratch, &["--rule", "former"]), [[2, 1, 0, 0]]);
    assert_eq!(counts(&scratch, &["--where", "staff=Ann"]), [[1, 0, 1, 0], [2, 0, 0, 0], none]);
    assert_eq!(counts(&scratch, &["--where", "P1"]), [[1, 0, 1, 0], [1, 1, 0, 0], [0, 0, 0, 1]]);
    let both = ["--where", "staff=Ann", "--where", "patient=P1"];
    assert_eq!(counts(&scratch, &both), [[1, 0, 0, 0], [1, 0, 0, 0], none]);
    assert_eq!(counts(&scratch, &["--where", "pages=3"]), [none, none, [1, 0, 0, 0]]);
    assert_eq!(counts(&scratch, &["--search", "ZOË"]), [[0, 0, 1, 0], [1, 0, 0, 0], none]);
    let days = ["--from", "2024-03-04", "--to", "2024-03-05"];
    assert_eq!(counts(&scratch, &days), [[0, 0, 2, 0], [1, 1, 0, 0], none]);
}

#[test]
fn events_after_the_period_still_count() {
    let scratch = ward();
    assert_eq!(counts(&scratch, &["--to", "2024-03-01"])[2], [1, 0, 0, 0]);
    assert_eq!(counts(&scratch, &["--as-of", "2024-03-01"])[2], [0, 0, 0, 1]);
}

#[test]
fn an_extract_on_one_person_says_nothing_of_others() {
    let scratch = ward();
    scratch.answer(BO, "no").exits(0);
    scratch.answer(ANN, "yes").exits(0);
    for format in FORMATS {
        let text = scratch.report(format, &["--where", "staff=Bo"]);
        assert!(text.contains("Bo") && !text.contains("Zoë"), "{text}");
    }
    let answers = &scratch.report_json(&["--where", "staff=Ann"])["answers"];
    assert_eq!(each(answers, "question"), json!([ANN]));
}

#[test]
fn warnings_name_no_one_else_in_an_extract() {
    let scratch = ward();
    scratch.sql(
        "log.db",
        "INSERT INTO sees VALUES ('Ann', 'ZOË', '2024-03-03'), (NULL, 'P1', '2024-03-03')",
    );
    assert_has(&scratch.report("md", &[]), &["ZOË"]);
    for format in ["html", "md", "json", "xlsx"] {
        let text = scratch.report(format, &["--where", "staff=Bo"]);
        assert_has(&text, &["left out", "differ only in", "this extract shortens or leaves out"]);
        assert!(!text.to_lowercase().contains("zoë"), "{text}");
    }
}

#[test]
fn an_extract_never_passes_for_the_whole_audit() {
    let scratch = ward();
    let flags = ["--where", "patient=Zoë"];
    for format in ["html", "md", "json", "xlsx"] {
        let parts =
            ["This is an extract", "The whole audit is violated", "leaves out the rule copies"];
        assert_has(&scratch.report(format, &flags), &parts);
    }
}

#[test]
fn listing_one_verdict_keeps_the_counts() {
    let scratch = ward();
    let flags = ["--list", "violated"];
    assert_eq!(counts(&scratch, &flags), counts(&scratch, &[]));
    assert_eq!(each(&scratch.report_json(&flags)["cases"], "rule"), json!(["former"]));
}

#[test]
fn a_mistaken_filter_is_named() {
    let scratch = ward();
    let run = |flags: &[&str]| scratch.on_log("report", &[&["-o", "r.md"], flags].concat());
    run(&["--where", "patiet=P1"]).fails(&["did you mean `patient`?"]);
    run(&["--from", "March"]).fails(&["--from", "is not a time"]);
    run(&["--from", "2024-03-05", "--to", "2024-03-04"]).fails(&["--from is later than --to"]);
    let empty = run(&["--where", "staff=ann"]).exits(0).prints(&["No case matches the filter"]);
    empty.remarks(&["did you mean `Ann`?"]);
}
