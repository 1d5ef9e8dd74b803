use std::fs;

use residuum::{Answer, Audit, Inputs, Progress, Verdict};

use crate::common::{Scratch, project_file};
use crate::story;

fn inputs(scratch: &Scratch, demo: &str) -> Inputs {
    scratch.run(&["demo", demo, "--into", "kept"]).exits(0);
    let mut inputs = Inputs::new(scratch.path("kept/hospital.db"), scratch.path("kept/policy.ron"));
    inputs.mapping = Some(scratch.path("kept/mapping.ron"));
    inputs.as_of = Some("2024-03-31".into());
    inputs
}

fn play(scratch: &Scratch, demo: &str) -> (Audit, usize) {
    story::play(&inputs(scratch, demo), &project_file("sample-logs/demo").join(demo))
}

#[test]
fn the_hospital_yields_its_planted_cases_in_one_ruling_and_about_twenty_answers() {
    let scratch = Scratch::new();
    let mut audit = Audit::open(&inputs(&scratch, "hospital"), &Progress::default()).unwrap();
    let first = audit.question(audit.questions()[0]).id;
    let reason = audit.reasons(&first, Answer::Yes).unwrap().remove(0);
    let when =
        "job(user, 'clinical pharmacist') and once[0, 3h] drug_order(patient, 'antibiotics')";
    assert_eq!((&*reason.when, reason.questions), (when, 16));
    let effect = audit.add_ruling(&reason.ruling("They review antibiotics"), "test").unwrap();
    assert!(effect.changed.satisfied >= 256, "{effect:?}");

    let (audit, answers) = play(&scratch, "hospital");
    assert_eq!(audit.verdict(), Verdict::Violated);
    story::assert_planted(&audit, &project_file("sample-logs/demo/hospital"));
    assert!((18..=23).contains(&answers), "{answers} answers");
}

#[test]
fn the_compliant_quarter_is_satisfied_after_ten_answers() {
    let scratch = Scratch::new();
    let (audit, answers) = play(&scratch, "compliant");
    assert_eq!((audit.verdict(), answers), (Verdict::Satisfied, 10));
}

#[test]
fn without_a_terminal_the_demo_names_commands_that_work() {
    let scratch = Scratch::new();
    let refusal = scratch.run(&["demo"]).fails(&["needs a terminal"]).stderr;
    assert_eq!(fs::read_dir(scratch.root()).unwrap().count(), 0);
    let named = |command: &str| {
        let lines = refusal.lines().map(|line| line.split_whitespace().skip(1).collect::<Vec<_>>());
        scratch.run(&{ lines }.find(|words| words.first() == Some(&command)).unwrap())
    };
    named("demo").exits(0).prints(&["residuum check demo"]);
    named("report").exits(0);
    assert!(scratch.read("report.html").contains("fantasy league"));
}

#[test]
fn a_kept_demo_is_resumed_and_no_other_file_is_replaced() {
    let scratch = Scratch::new();
    scratch.run(&["demo", "--into", "kept"]).exits(0);
    scratch.run(&["demo", "--into", "kept"]).exits(0);

    scratch.write("mine/policy.ron", "my work");
    scratch.run(&["demo", "--into", "mine"]).fails(&["policy.ron", "a different file", "--into"]);
    assert_eq!(scratch.read("mine/policy.ron"), "my work");
    assert!(!scratch.path("mine/hospital.db").exists());
}

#[cfg(unix)]
#[test]
fn an_exported_report_outlives_the_scratch_folder() {
    use crate::{common, pty};

    let here = Scratch::new();
    let temporary = Scratch::new();
    let mut command = pty::command(common::BINARY, &["demo", "--auditor", "ann"], here.root());
    command.env("TMPDIR", temporary.root());
    let mut screen = pty::Pty::spawn(command, 100, 30);
    screen.wait_for("e export").send("e").wait_for("hospital-report.html").send("\r");
    screen.wait_for("Exported").send("q");
    assert!(screen.wait_for_exit().success());

    assert!(here.read("hospital-report.html").contains("Alder Bend Hospital"));
    assert_eq!(fs::read_dir(temporary.root()).unwrap().count(), 0);
    let summary = screen.text();
    assert!(summary.contains("demo --into") && !summary.contains("residuum-demo-"), "{summary}");
}
