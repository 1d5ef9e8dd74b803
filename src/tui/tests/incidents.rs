//! The order of risk, samples, findings, reviews and incidents.

use super::*;

/// The usual policy, and a notice that is due 60 days after an incident is discovered.
fn with_notices() -> Session {
    let predicates = r#"predicates: {
        "found": Event(args: ["incident"], ledger: Discovered),
        "told": Event(args: ["incident", "recipient"], ledger: Notice),
        "harmless": Subjective(args: ["incident"], timeless: true, ask: "Was {incident} harmless?"),"#;
    let rule = r#"rules: [Rule(id: "notice", title: "Patients are told",
        formula: "forall i. found(i) -> harmless(i) or eventually[0, 60d] told(i, 'patients')"),"#;
    Session::on(Files::new(
        &POLICY.replace("predicates: {", predicates).replace("rules: [", rule),
        LOG,
    ))
}

#[test]
fn an_incident_goes_from_new_to_closed_and_its_deadline_shows_in_every_view() {
    let mut session = with_notices();
    session.press("5").shows(&["1 incident", "1 new", "Abe sent M7", "not recorded yet"]);
    session.press("aj\rDana\r").shows(&["Owner      Dana", "Patients are told: due", "7 open"]);
    session
        .press("a\r")
        .shows(&["1 question with"])
        .press("n")
        .shows(&["[5 Incidents]", "2 pending"]);
    session.press("1").shows(&["Next due", "Patients are told"]);
    session.press("5ajj\r2999-01-01\r").shows(&["Not saved", "in the future"]);
    session.press("\x1bajjjjjj\rtoday\r").shows(&["Notice     to patients"]).hides("To do");
    session.press("a\rjj\r").shows(&["· closed"]);
    session.press("u").shows(&["Undid a change to an incident", "· open"]);
    assert_eq!(session.files.audit().incidents()[0].status(), "open");
}

#[test]
fn incidents_are_merged_and_split() {
    let mut session = Session::new();
    session.press("n5").shows(&["3 incidents"]);
    session.press("aGk\r").shows(&["Merge into"]);
    session.press("\r").shows(&["2 incidents", "Merged"]);
    session.press("aG\r").shows(&["Which cases make a new incident?"]);
    session.press("\r").shows(&["3 incidents", "Split off"]);
}

#[test]
fn a_finding_convicts_a_satisfied_case_and_leads_to_its_incident() {
    let mut session = Session::new();
    session.press("2vjjjj\r!").shows(&["violation after all", "Bo sent M8"]);
    session.press("\r").shows(&["needs a note"]);
    session.press("Forged consent\r").shows(&["Finding saved", "2 violated"]);
    session.press("vg\r/Lawyer\r").shows(&["ann found", "Forged consent"]);
    session.press("i").shows(&["[5 Incidents]", "│ Bo sent M8"]);
    session.press("2!\r").shows(&["Finding withdrawn", "1 violated"]);
}

#[test]
fn the_order_of_risk_says_why_and_follows_the_answers() {
    let mut session = Session::new();
    session.press("/research\r").asks("Is research").press("n");
    session.press("o").shows(&["likely violations first", "Why here:", "found a violation"]);
    session.press("o").hides("Why here:");
}

#[test]
fn a_sample_is_recorded_answered_and_summed_up() {
    let mut session = Session::new();
    session.press("Sx\r").shows(&["write a whole number"]);
    session.press("\x1bS2\r").shows(&["2 questions left in the sample"]);
    session.press("y\x1bS").shows(&["Go on with the last sample", "1 left"]);
    session.press("\ry").shows(&["The sample is answered", "Of 2 drawn at random from 3"]);
    assert_eq!(session.files.audit().samples()[0].bound, 1);
}

#[test]
fn a_reworded_answer_is_shown_as_it_was_asked_until_it_is_reviewed() {
    let mut session = Session::new();
    session.press("y");
    let reworded = POLICY.replace("Is {purpose} a kind of treatment?", "Is {purpose} free?");
    std::fs::write(session.files.path("policy.ron"), reworded).unwrap();
    session.press("r4").shows(&["1 warning", "(review)", SURGERY]);
    session.press("y").shows(&["as it is now", "Is surgery free?"]);
    session.press("nV\r").shows(&["1 warning"]);
    session.press("Vj\r").shows(&["Reopened"]).hides("warning").has_saved(&[]);
}
