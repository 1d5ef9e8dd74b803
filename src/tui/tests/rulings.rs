use super::{Files, Session};
use crate::tui::event::Event;

const POLICY: &str = r#"Policy(title: "Wards", clock: Ticks, predicates: {
    "opens": Event(args: ["user", "patient"], says: "{user} opened the chart of {patient}"),
    "famous": Fact(args: ["patient"]),
    "works_in": Fact(args: ["user", "ward"], says: "{user} works in {ward}"),
    "admitted": Event(args: ["patient", "ward"], says: "{patient} was admitted to {ward}"),
    "needed": Subjective(args: ["user", "patient"], episode: "1", ask: "Did {user} need {patient}?"),
}, rules: [
    Rule(id: "need", formula: "forall u, p. opens(u, p) -> needed(u, p)"),
    Rule(id: "vip", severity: Low, formula: "forall u, p. opens(u, p) and famous(p) -> needed(u, p)"),
])"#;
const LOG: &str = "CREATE TABLE famous (patient); INSERT INTO famous VALUES ('P3');
    CREATE TABLE works_in (user, ward); INSERT INTO works_in VALUES ('Al', 'East'), ('Bo', 'West');
    CREATE TABLE admitted (patient, ward, time);
    INSERT INTO admitted VALUES ('P1', 'East', 10), ('P2', 'West', 20), ('P3', 'West', 30), ('P4', 'East', 40);
    CREATE TABLE opens (user, patient, time);
    INSERT INTO opens VALUES ('Al', 'P1', 11), ('Al', 'P1', 12), ('Bo', 'P2', 21), ('Bo', 'P3', 31),
        ('Al', 'P4', 43), ('Bo', 'P4', 44);";

/// The first question has been answered yes, and the keys have paused.
fn after_a_yes() -> Session {
    let mut session = Session::on(Files::new(POLICY, LOG));
    session.asks("Did Al need P1?").press("y").send(Event::Tick);
    session
}

#[test]
fn a_yes_is_followed_by_reasons_that_do_not_take_the_keys() {
    let mut session = after_a_yes();
    session.shows(&[
        "Was this the reason for your yes?",
        "2 more  Al works in East, and P1 was admitted to East",
    ]);
    session.press("n").send(Event::Tick).hides("Was this the reason");
    assert_eq!(session.files.ledger().len(), 2);
    assert!(session.files.audit().rulings().is_empty());
}

#[test]
fn a_reason_is_widened_reviewed_confirmed_and_undone() {
    let mut session = after_a_yes();
    session.press("b").shows(&["within the 2 ticks before", "would answer 2 questions"]);
    session.press("+").shows(&["within the 3 ticks before", "would answer 3 questions"]);
    session.press("\r").shows(&[
        "the user works in some ward",
        "It answers 3 questions",
        "Its chance is",
    ]);
    session
        .press("\r")
        .shows(&["Example 1 of 3"])
        .press("yyy")
        .shows(&["✓  Bo opened the chart of P2"]);
    session.press("G ").shows(&["1 case left out", "It answers 2 questions"]);
    session.press("y\r").shows(&["A ruling needs a note"]);
    session.press("own ward\r").shows(&["Saved the ruling: 2 cases satisfied", "2 questions"]);
    let ruling = session.files.audit().rulings().remove(0).ruling;
    assert_eq!((&*ruling.note, &ruling.except_rules[..]), ("own ward", &["vip".to_owned()][..]));
    session.press("4xy").shows(&["Retracted the ruling: 2 cases reopened", "(retracted)"]);
    session.press("uu").shows(&["Undid a ruling: 2 cases reopened"]);
}

#[test]
fn an_example_that_does_not_fit_withdraws_the_reason() {
    let mut session = after_a_yes();
    session.press("b").shows(&["would answer 2 questions"]);
    // The reasons that name East are left. They answer nothing about Bo, who works in West.
    session.press("\r\rn").shows(&["would answer 0 questions"]).hides("would answer 2 questions");
    assert!(session.files.ledger()[1].ends_with(" no"));
    assert!(session.files.audit().rulings().is_empty());
}

#[test]
fn the_dialogs_fit_any_size() {
    let mut session = after_a_yes();
    for keys in ["", "b", "\r", "\r", "\x1by"] {
        session.press(keys);
        for size in [(30, 10), (31, 12), (40, 22), (200, 60), (80, 24)] {
            session.size = size;
            assert!(session.screen().contains("Wards") || size.0 < 80);
        }
    }
}
