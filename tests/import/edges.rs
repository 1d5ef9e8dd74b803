//! The start and the end of an export.

use crate::audit;
use crate::common::Scratch;

const PREDICATES: &str = r#""view": Event(args: ["user"]), "visit": Event(args: ["user"]),
    "booking": Event(args: ["user"]), "staff": State(args: ["user"])"#;
const MARCH: &str = r#"Between("2024-03-01", "2024-03-31")"#;

/// An export of March, with a booking in May.
fn march(formula: &str) -> Scratch {
    audit(
        PREDICATES,
        &format!("forall u. {formula}"),
        "CREATE TABLE view (user, time); CREATE TABLE visit (user, time); CREATE TABLE booking (user, time);
         CREATE TABLE staff (user, valid_from, valid_to);
         INSERT INTO view VALUES ('ann', '2024-03-01 09:00'), ('bob', '2024-03-15 09:00'), ('cy', '2024-03-31 09:00');
         INSERT INTO visit VALUES ('di', '2024-03-01 08:00'), ('ann', '2024-03-03 09:00'), ('cy', '2024-03-30 09:00');
         INSERT INTO booking VALUES ('ann', '2024-05-20');
         INSERT INTO staff VALUES ('ann', NULL, NULL), ('bob', NULL, NULL), ('cy', NULL, NULL)",
    )
}

fn on_source(name: &str, complete: &str) -> String {
    format!(r#"sources: {{"{name}": Table(name: "{name}", complete: {complete})}}"#)
}

#[test]
fn a_look_back_past_the_start_is_counted_or_pending() {
    let scratch = march("view(u) -> once[0, 7d] visit(u)");
    let warning = "1 violation rests on a search of `visit` outside the time of its rows, 2024-03-01 to 2024-03-30";
    assert_eq!(scratch.check("").warns(&[warning]).cases(), ["violated ann", "violated bob"]);
    assert_eq!(
        scratch.check("complete: ToHorizon").warns(&[]).cases(),
        ["violated ann", "violated bob"]
    );
    for mapping in [format!("complete: {MARCH}"), on_source("visit", r#"From("1 Mar 2024")"#)] {
        assert_eq!(scratch.check(&mapping).warns(&[]).cases(), ["pending ann", "violated bob"]);
    }
}

#[test]
fn a_booking_does_not_make_a_deadline_pass() {
    let scratch = march("view(u) -> eventually[0, 7d] visit(u)");
    let undeclared = scratch.check("").warns(&["1 violation rests on a search of `visit`"]);
    assert_eq!(undeclared.cases(), ["violated bob", "violated cy"]);
    let until = r#"complete: Until("2024-03-31")"#.to_owned();
    for mapping in [format!("complete: {MARCH}"), until, on_source("booking", MARCH)] {
        assert_eq!(scratch.check(&mapping).warns(&[]).cases(), ["violated bob", "pending cy"]);
    }
}

#[test]
fn the_declared_period_bounds_the_audit() {
    for formula in [
        "view(u) -> staff(u)",
        "view(u) and staff(u) -> u != 'di' or visit(u)",
        "view(u) or booking(u) -> staff(u)",
    ] {
        let run = march(formula).check(&format!("complete: {MARCH}")).exits(0);
        assert_eq!(run.json()["horizon"], "2024-03-31T23:59:59.999999Z");
    }
}

#[test]
fn a_condition_that_starts_later_than_the_cases_leaves_the_rule_pending() {
    let scratch = march("view(u) and staff(u) -> not visit(u)");
    let mapping = on_source("staff", r#"From("2024-03-10")"#);
    scratch.check(&mapping).exits(0);
    scratch.sql("log.db", "DELETE FROM staff WHERE user = 'ann'");
    assert_eq!(scratch.check(&mapping).json()["verdict"], "pending");
}

#[test]
fn a_period_must_run_forwards() {
    let mapping = r#"complete: Between("2024-04-01", "2024-03-01")"#;
    march("view(u) -> staff(u)").check(mapping).fails(&["ends before it begins"]);
}

#[test]
fn a_look_back_without_a_limit_is_counted_if_it_often_fails() {
    let scratch = march("view(u) -> once visit(u)");
    scratch.check("").warns(&[]);
    scratch.sql(
        "log.db",
        "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 10)
         INSERT INTO view SELECT 'bob', date('2024-03-02', i || ' days') FROM n",
    );
    scratch.check("").warns(&["12 violations rest on a search of `visit`"]);
}
