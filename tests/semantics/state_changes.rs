//! The starts and ends of States as time points, and the warning where they are not.

use crate::common::Scratch;

const LOG: &str = "
    CREATE TABLE view(p, time);
    INSERT INTO view VALUES ('recent', '2024-03-01'), ('long', '2024-03-01'), ('old', '2024-03-01');
    CREATE TABLE admitted(p, valid_from, valid_to);
    INSERT INTO admitted VALUES ('recent', '2024-02-20', '2024-02-25'),
        ('long', '2024-01-01', '2024-02-02 12:00'), ('old', '2024-01-01', '2024-01-20'),
        ('planned', '2031-01-01', '2031-01-05');
    CREATE TABLE leave(u, time);
    INSERT INTO leave VALUES ('w', '2023-06-01 09:00');
    CREATE TABLE role(u, r, valid_from, valid_to);
    INSERT INTO role VALUES ('u', 'payer', '2022-01-01', NULL), ('u', 'approver', '2023-07-01', '2023-12-01'),
        ('w', 'clerk', '2020-01-01', '2023-06-01 11:00');";

/// The verdict, the number of violations, and whether a warning proposes the field.
fn check(field: &str, formula: &str) -> (String, u64, bool) {
    let scratch = Scratch::new();
    scratch.sql("log.db", LOG);
    scratch.write(
        "policy.ron",
        format!(
            r#"Policy(title: "Synthetic", {field} predicates: {{
                "view": Event(args: ["p"]), "admitted": State(args: ["p"]),
                "leave": Event(args: ["u"]), "role": State(args: ["u", "r"]),
            }}, rules: [Rule(id: "r", formula: "{formula}")])"#
        ),
    );
    let json =
        scratch.run(&["check", "log.db", "--policy", "policy.ron", "--format", "json"]).json();
    assert_eq!(json["horizon"], "2024-03-01T00:00:00Z");
    (
        json["verdict"].as_str().unwrap().to_owned(),
        json["rules"][0]["counts"]["violated"].as_u64().unwrap(),
        json["warnings"].to_string().contains("time_points: EventsAndStates"),
    )
}

const WITH_STATES: &str = "time_points: EventsAndStates,";

#[test]
fn a_stay_between_events_is_seen_even_if_only_its_end_is_in_the_window() {
    let rule = "forall p. view(p) -> once[0, 30d] admitted(p)";
    assert_eq!(check("", rule), ("violated".into(), 3, true));
    assert_eq!(check(WITH_STATES, rule), ("violated".into(), 1, false));
}

#[test]
fn the_end_of_a_state_meets_a_deadline() {
    let rule = "forall u. leave(u) -> eventually[0, 1d] not role(u, 'clerk')";
    assert_eq!(check("", rule), ("violated".into(), 1, true));
    assert_eq!(check(WITH_STATES, rule), ("satisfied".into(), 0, false));
}

#[test]
fn an_overlap_between_events_is_a_violation() {
    let rule = "forall u. role(u, 'payer') -> not role(u, 'approver')";
    assert_eq!(check("", rule), ("satisfied".into(), 0, true));
    assert_eq!(check(WITH_STATES, rule), ("violated".into(), 2, false));
}

#[test]
fn there_is_no_warning_where_no_verdict_would_change() {
    assert_eq!(check("", "forall p. view(p) -> not admitted(p)"), ("satisfied".into(), 0, false));
    assert_eq!(check("", "forall u. leave(u) -> once role(u, _)"), ("satisfied".into(), 0, false));
}
