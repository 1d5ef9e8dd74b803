//! The binary in a real pseudo-terminal.
#![cfg(unix)]
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../common/mod.rs"]
mod common;
mod mapping;
mod pty;

use std::io::Read;
use std::process::Command;
use std::time::Duration;

use common::{BINARY, Scratch, assert_has, project_file};
use portable_pty::CommandBuilder;
use pty::Pty;

const AUDIT: [&str; 6] = ["audit", "log.db", "--policy", "policy.ron", "--auditor", "ann"];

/// The paper's second example, which leaves three questions.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    for name in ["log.db", "policy.ron"] {
        std::fs::copy(project_file("sample-logs/access").join(name), scratch.path(name)).unwrap();
    }
    scratch
}

fn audit(scratch: &Scratch) -> CommandBuilder {
    pty::command(BINARY, &AUDIT, scratch.root())
}

fn open(command: CommandBuilder) -> Pty {
    let mut pty = Pty::spawn(command, 80, 24);
    // The box that shows a slow load has "q quit" too, and drops all other keys.
    pty.wait_for("? help  q quit");
    pty
}

fn questions_left(scratch: &Scratch) -> usize {
    scratch.on_log("questions", &["--format", "csv"]).stdout.lines().count() - 1
}

#[track_caller]
fn assert_restored(pty: &Pty) {
    let screen = pty.screen();
    assert!(!screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste());
    assert_has(&pty.settings(), &["ICANON", "ECHO"]);
}

#[test]
fn a_whole_audit_is_answered_resumed_and_exported() {
    let scratch = scratch();
    let mut pty = open(audit(&scratch));
    pty.wait_for("3 questions").send("/contains\r").wait_for("1 question with");
    pty.send("m").wait_for("Note:").send("I read it\r").wait_for("Note: I read it");
    pty.send("y").wait_for("Saved yes").send("q");
    assert!(pty.wait_for_exit().success());
    assert_restored(&pty);
    assert_has(
        &pty.text(),
        &["1 answer saved", "To resume: residuum audit log.db --policy policy.ron"],
    );

    let mut pty = open(audit(&scratch));
    pty.wait_for("2 questions").send("y").wait_for("No questions left").wait_for("PENDING");
    pty.send("c").wait_for("Treat the log as closed?").send("y").wait_for("⊥ VIOLATED");
    pty.send("c").wait_for("no longer treated as closed").send("u").wait_for("2 questions");
    pty.send("nn").wait_for("⊤ SATISFIED");
    pty.send("e").wait_for("log-report.html").send("\r").wait_for("Exported").send("\x03");
    assert!(pty.wait_for_exit().success());
    assert_has(&scratch.read("log-report.html"), &["I read it", "ann"]);
    scratch.on_log("check", &[]).exits(0);
}

#[test]
fn the_demo_is_audited_to_its_verdict_and_exported() {
    let scratch = Scratch::new();
    let mut pty = Pty::spawn(pty::command(BINARY, &["demo"], scratch.root()), 160, 50);
    let tally = |text: &str| {
        let list = text.lines().nth(3).unwrap_or_default();
        list.split('─').next().unwrap_or_default().to_owned()
    };
    pty.wait_for("? help  q quit");
    while !tally(&pty.text()).contains("No questions left") {
        let before = tally(&pty.text());
        pty.send("n").wait_until("fewer questions", |text| {
            tally(text) != before && tally(text).contains("question")
        });
    }
    pty.send("c").wait_for("Treat the log as closed?").send("y").wait_for("0 open · 0 pending");
    pty.wait_for("⊥ VIOLATED").send("e").wait_for("File:").send("\r").wait_for("Exported");
    assert!(pty.send("q").wait_for_exit().success());
    assert_has(&scratch.read("hospital-report.html"), &["Alder Bend Hospital"]);
}

#[test]
fn a_paste_answers_nothing_with_or_without_brackets() {
    let scratch = scratch();
    let long = format!("yes, and not only that\n{}", "y".repeat(3000));
    for paste in ["\x1b[200~yyy\x1b[201~", "no thanks\n", &long] {
        let mut pty = open(audit(&scratch));
        assert!(pty.screen().bracketed_paste());
        pty.send(paste).wait_for("Pasted text was ignored").settle(Duration::from_millis(300));
        assert!(pty.send("q").wait_for_exit().success());
        assert_eq!(questions_left(&scratch), 3);
    }
}

#[test]
fn no_color_keeps_bold_reverse_and_the_marker() {
    let scratch = scratch();
    let colours = |command| {
        let pty = open(command);
        let cells = (0..24).flat_map(|row| (0..80).map(move |column| (row, column)));
        let cells: Vec<_> =
            cells.filter_map(|(row, column)| pty.screen().cell(row, column)).collect();
        let marker = cells.iter().find(|cell| cell.contents() == ">").unwrap();
        assert!(marker.bold() && marker.inverse());
        let all = cells.iter().flat_map(|cell| [cell.fgcolor(), cell.bgcolor()]);
        all.filter(|&colour| colour != vt100::Color::Default).collect::<Vec<_>>()
    };
    let own = colours(audit(&scratch));
    assert!(!own.is_empty() && own.iter().all(|colour| matches!(colour, vt100::Color::Idx(0..16))));
    let mut command = audit(&scratch);
    command.env("NO_COLOR", "1");
    assert_eq!(colours(command), []);
}

#[test]
fn it_starts_with_no_size_follows_resizes_and_asks_the_terminal_nothing() {
    let scratch = scratch();
    let mut pty = Pty::spawn(audit(&scratch), 0, 0);
    pty.settle(Duration::from_millis(500));
    pty.resize(25, 8).wait_for("too small").resize(160, 50).wait_for("q quit").wait_for("Evidence");
    assert!(pty.send("q").wait_for_exit().success());
    let transcript = String::from_utf8_lossy(&pty.transcript);
    assert!(!["\x1b[6n", "\x1b[c", "\x1b[?u"].iter().any(|query| transcript.contains(query)));
}

#[test]
fn a_signal_to_stop_restores_the_terminal() {
    let scratch = scratch();
    let mut pty = open(audit(&scratch));
    let kill = format!("kill -TERM {}", pty.process_id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    pty.wait_for_exit();
    assert_restored(&pty);
    assert_has(&pty.text(), &["To resume"]);
}

#[test]
fn it_exits_when_the_terminal_goes_away_even_unsignalled() {
    let scratch = scratch();
    for signalled in [true, false] {
        let mut command = audit(&scratch);
        command.set_controlling_tty(signalled);
        let (master, mut child) = pty::start(command, 80, 24);
        let mut reader = master.try_clone_reader().unwrap();
        let mut seen = Vec::new();
        while !String::from_utf8_lossy(&seen).contains("quit") {
            let mut bytes = [0; 4096];
            let count = reader.read(&mut bytes).unwrap();
            assert!(count > 0);
            seen.extend(&bytes[..count]);
        }
        drop((reader, master));
        const PANICKED: u32 = 101;
        assert_ne!(pty::exit_of(&mut *child).exit_code(), PANICKED);
    }
}

#[test]
fn a_load_that_fails_is_reported_on_the_restored_terminal() {
    let scratch = scratch();
    std::fs::remove_file(scratch.path("log.db")).unwrap();
    let mut pty = Pty::spawn(audit(&scratch), 80, 24);
    assert_eq!(pty.wait_for_exit().exit_code(), 2);
    assert_restored(&pty);
    assert_has(&pty.text(), &["error", "log.db"]);
}

#[test]
fn a_slow_load_shows_progress_and_can_be_cancelled() {
    let scratch = scratch();
    scratch.write(
        "policy.ron",
        r#"Policy(title: "Slow", clock: Ticks, predicates: {"tick": Event(args: [])},
                  rules: [Rule(id: "any", formula: "tick() -> true")])"#,
    );
    let endless = "WITH RECURSIVE n(time) AS (SELECT 1 UNION ALL SELECT time + 1 FROM n) SELECT time FROM n WHERE time < 0";
    scratch
        .write("mapping.ron", format!(r#"Mapping(sources: {{"tick": Query(sql: "{endless}")}})"#));
    let mut command = audit(&scratch);
    command.args(["--mapping", "mapping.ron"]);
    let mut pty = Pty::spawn(command, 80, 24);
    pty.wait_for("Loading log.db").wait_for("Esc cancel").send("\x1b");
    assert!(pty.wait_for_exit().success());
    assert_restored(&pty);
}
