//! The mapping screen.

use crate::assert_restored;
use crate::common::{BINARY, Scratch, assert_has};
use crate::pty::{self, Pty};

const DOWN: &str = "\x1b[B";

/// Nothing is named as the policy names it, and logins must be looked up.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "policy.ron",
        r#"Policy(title: "Care", predicates: {"opens": Event(args: ["user", "patient"]), "treats": Event(args: ["user", "patient"])},
           rules: [Rule(id: "care", formula: "forall u, p. opens(u, p) -> once[0, 30d] treats(u, p)")])"#,
    );
    scratch.sql(
        "log.db",
        r"CREATE TABLE t1 (wer, wen, was, wann); INSERT INTO t1 VALUES
            ('AD\Tom', '007', 'lesen', '04/03/2024 10:00'), ('AD\ada', '007', 'lesen', '04/03/2024 11:00'),
            ('AD\mia', '008', 'anmelden', '05/03/2024 12:00');
          CREATE TABLE treats (user, patient, time); INSERT INTO treats VALUES ('E1', 7, '2024-03-01');
          CREATE TABLE t3 (nr, konto); INSERT INTO t3 VALUES ('E1', 'tom'), ('E2', 'ada')",
    );
    scratch
}

fn open(scratch: &Scratch, args: &[&str]) -> Pty {
    let mut pty = Pty::spawn(pty::command(BINARY, args, scratch.root()), 100, 30);
    pty.wait_for("q quit");
    pty
}

const INIT: [&str; 5] = ["init", "log.db", "--policy", "policy.ron", "--screen"];

#[test]
fn a_source_is_made_from_menus_and_can_be_reopened() {
    let scratch = scratch();
    let mut pty = open(&scratch, &INIT);
    pty.send("\r\rt1\r").wait_for("choose a column for `user` and `patient`");
    pty.send(&format!("{DOWN}\rwer\r{DOWN}\rwen\r")).wait_for("ambiguous");
    pty.send(&format!("G{0}{0}\rday-first\r", "\x1b[A")).wait_for("2024-03-04 10:00:00");
    pty.wait_for("`user`: 0 of 3 ids").wait_for("a clean-up would make it 1");
    pty.send(&format!("g{DOWN}\rlook\rt3\r")).wait_for("67% found");
    pty.send("\r\r").wait_for("`user`: 1 of 3 ids");
    pty.send(&format!("{DOWN}\rclean\rzeros\r")).wait_for("`patient`: 1 of 2 ids");
    pty.send(&format!("{DOWN}{DOWN}\rwas\r\rlesen\r")).wait_for("was is 'lesen'");
    pty.send("zamsterdam\r").wait_for("zone Europe/Amsterdam");
    pty.send("q").wait_for("Save and quit").send("\r");
    assert!(pty.wait_for_exit().success());
    assert_restored(&pty);
    let json = scratch.run(&["check", "--closed", "--format", "json"]).exits(1).json();
    assert_eq!(json["cases"].as_array().unwrap().len(), 1);
    assert_eq!(json["cases"][0]["values"], serde_json::json!({"u": "E2", "p": "7"}));
    assert_eq!(json["cases"][0]["time"], "2024-03-04T10:00:00Z");

    let saved = scratch.read("mapping.ron");
    let mut pty = open(&scratch, &["init", "--screen"]);
    pty.send("\r").wait_for("look up konto → nr in t3").wait_for("wen, remove leading zeros");
    pty.send("\rnever\r").wait_for("(not saved)").send("u").wait_for("was is 'lesen'").send("q");
    assert!(pty.wait_for_exit().success());
    assert_eq!(scratch.read("mapping.ron"), saved);
}

#[test]
fn what_was_written_by_hand_is_kept() {
    let scratch = scratch();
    let mapping = r##"// Ours.
        Mapping(otherwise: Unrecorded, sources: {
            /* odd ) */ "other": Empty, // not in this policy
            // From the vendor.
            "opens": Table(name: "t1", columns: {"patient": "wen"}, time: "wann", format: "%d/%m/%Y %H:%M",
                computed: {"user": r#"substr("wer", 4)"#}, filter: "was = 'lesen' OR 0", gaps: [("2024-01-01", "2024-01-02")])
        })"##;
    scratch.write("mapping.ron", mapping);
    let mut pty = open(&scratch, &INIT);
    pty.wait_for("2024-03-04 10:00:00")
        .send(&format!("\r{DOWN}\rclean\rlower\r"))
        .wait_for("make lower case");
    pty.send("\x1b[D")
        .wait_for("treats")
        .send(&format!("{DOWN}\r\rdoes not\r"))
        .wait_for("not recorded");
    for (columns, rows) in [(1, 1), (20, 4), (100, 30)] {
        pty.resize(columns, rows).settle(std::time::Duration::from_millis(50));
    }
    pty.send("s").wait_for("Saved").send("q");
    assert!(pty.wait_for_exit().success());
    let kept = [
        "// Ours.",
        "/* odd ) */ \"other\": Empty, // not in this policy",
        "// From the vendor.",
        r#"lower(substr(\"wer\", 4))"#,
        "was = 'lesen' OR 0",
        r#"gaps: [("2024-01-01", "2024-01-02")]"#,
        "\"treats\": Unrecorded",
    ];
    assert_has(&scratch.read("mapping.ron"), &kept);
    scratch.run(&["check"]).exits(3).prints(&["tom"]);
}

#[test]
fn without_a_terminal_nothing_is_written() {
    let scratch = scratch();
    scratch.run(&INIT).fails(&["needs a terminal"]);
    assert!(!scratch.path("mapping.ron").exists());
}
