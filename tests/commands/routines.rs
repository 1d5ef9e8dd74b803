//! The routines of two organizations are found among the reasons for one example each.

use residuum::{Answer, Audit, Inputs, Progress, Reply};

use crate::common::{Scratch, assert_has};
use crate::months::Organization;

/// For each routine in turn: finds an open question of it, and makes its best reason a ruling.
#[track_caller]
fn assert_found(organization: Organization, routines: &[(&str, &[&str])]) {
    let scratch = Scratch::new();
    organization.write_month(8_000, 0, scratch.root()).unwrap();
    let [policy, mapping] = organization.files();
    let mut inputs = Inputs::new(scratch.path("log.db"), policy);
    inputs.mapping = Some(mapping);
    let mut audit = Audit::open(&inputs, &Progress::default()).unwrap();
    let truth = scratch.read("truth.csv");
    let sittings: Vec<Vec<&str>> = truth.lines().map(|line| line.split(',').collect()).collect();
    for (why, parts) in routines {
        let of_routine = |question: &residuum::Question| {
            let start = question.time.map(|time| (time.0 / 1_000_000).to_string());
            let is_by = |person: &str| question.args.iter().any(|arg| arg.plain() == person);
            sittings
                .iter()
                .any(|it| it[5] == *why && Some(it[2]) == start.as_deref() && is_by(it[0]))
        };
        let question =
            audit.questions().iter().map(|&it| audit.question(it)).find(of_routine).unwrap().id;
        let reason = audit.reasons(&question, Answer::Yes).unwrap().remove(0);
        assert_has(&reason.when, parts);
        assert!(!reason.is_broad && reason.chance < 0.05, "{reason:?}");
        let before = audit.questions().len();
        audit.add_ruling(&reason.ruling("Routine"), "test").unwrap();
        assert!(reason.questions > 20 && audit.questions().len() + reason.questions <= before);
        audit.answer(&[Reply { question, answer: Answer::Yes, note: None }], "test").unwrap();
    }
}

#[test]
fn a_hospitals_routines_are_found() {
    assert_found(
        Organization::Hospital,
        &[
            ("ward", &["works_in(user, department)", "stay(patient, department)"]),
            (
                "medication",
                &["job(user, 'pharmacist')", "6h] medical_order(patient, 'medication')"],
            ),
        ],
    );
}

/// A nurse outside her own ward looks like all other nurses in every way but the one that counts.
#[test]
fn an_outsider_is_offered_no_reason_that_borrows_its_figures_from_a_routine() {
    let scratch = Scratch::new();
    Organization::Hospital.write_month(8_000, 0, scratch.root()).unwrap();
    let [policy, mapping] = Organization::Hospital.files();
    let mut inputs = Inputs::new(scratch.path("log.db"), policy);
    inputs.mapping = Some(mapping);
    scratch.sql(
        "log.db",
        "INSERT INTO job VALUES ('Outsider', 'nurse');
         INSERT INTO has_role VALUES ('Outsider', 'workforce', NULL, NULL);
         INSERT INTO works_in VALUES ('Outsider', 'ward_0', NULL, NULL);
         INSERT INTO stay VALUES ('Stranger', 'ward_1', 1710000000, 1710300000);
         INSERT INTO medical_order VALUES ('Stranger', 'medication', 1710100000);
         INSERT INTO chart_access VALUES ('Outsider', 'Stranger', 1710150000, 'notes')",
    );
    let audit = Audit::open(&inputs, &Progress::default()).unwrap();
    let id = "work_reason('Outsider', 'Stranger')@2024-03-11T09:40:00Z";
    assert!(audit.questions().iter().any(|&it| audit.question(it).id == id));
    for reason in audit.reasons(id, Answer::Yes).unwrap() {
        let looks_safe = !reason.is_broad || reason.chance <= 0.05;
        assert!(reason.questions < 10 || !looks_safe, "{reason:?}");
    }
}

#[test]
fn a_banks_routines_of_other_shapes_are_found() {
    assert_found(
        Organization::Bank,
        &[
            (
                "portfolio",
                &["member(team, login)", "serves(region, team)", "held_in(account, region)"],
            ),
            ("ticket", &["handles(login, queue)", "2d] ticket(_, queue, account)"]),
            ("call", &["eventually[0, 2h] call_logged(login, account)"]),
            ("fraud", &["post('fraud_analyst', _, login)", "2h] alert('fraud', account)"]),
        ],
    );
}
