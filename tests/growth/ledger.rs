//! The ledger under stress, with real processes.

use std::collections::BTreeSet;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::common::{BINARY, Run, Scratch};
use crate::ward::Ward;

const INPUTS: [&str; 3] = ["log.db", "--policy", "policy.ron"];

fn question(number: u32) -> String {
    format!("justified('ann', 'p20')@{number}")
}

fn answering(ward: &Ward, number: u32, auditor: &str) -> Command {
    let mut command = ward.command(&["answer"]);
    command.args(INPUTS).args([&question(number), "yes", "--auditor", auditor]);
    command
}

/// The questions that a new process finds answered.
fn answered(ward: &Ward) -> BTreeSet<String> {
    let _ = fs::remove_file(ward.path("report.json"));
    ward.on_log("report", &["--output", "report.json"]).exits(0);
    let report: serde_json::Value = serde_json::from_str(&ward.read("report.json")).unwrap();
    let answers = report["answers"].as_array().unwrap().iter();
    answers.map(|answer| answer["question"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_kill_at_any_moment_loses_no_acknowledged_answer() {
    let ward = Ward::new();
    let mut acknowledged = BTreeSet::new();
    let journal = ward.path("log.db.ledger-journal");
    let mut rng = fastrand::Rng::with_seed(1);
    for number in 0..30 {
        // Every third is a checkpoint, and the first kill meets the making of the ledger.
        let mut command = answering(&ward, number, "ann");
        if number % 3 == 2 {
            command = ward.command(&[&["check", "--save"], &INPUTS[..]].concat());
        }
        let was_interrupted = journal.exists();
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        // The moments that matter are those from the start of the write on.
        while (was_interrupted || !journal.exists()) && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        let start = Instant::now();
        let delay = 1 << rng.u32(..14);
        while start.elapsed().as_micros() < delay {}
        child.kill().unwrap();
        if child.wait_with_output().unwrap().stdout.starts_with(b"Recorded") {
            acknowledged.insert(question(number));
        }
        ward.on_log("verify", &[]).exits(0);
    }
    assert!(!acknowledged.is_empty() && answered(&ward).is_superset(&acknowledged));
    ward.resume(&[]);
}

#[test]
fn auditors_at_once_lose_nothing_and_see_each_other() {
    let ward = &Ward::new();
    std::thread::scope(|scope| {
        for (auditor, numbers) in [("ann", 0..12), ("bo", 12..24)] {
            let answer =
                move |number| Run::from(answering(ward, number, auditor).output().unwrap());
            scope.spawn(move || numbers.for_each(|number| drop(answer(number).exits(0))));
        }
        scope.spawn(|| (0..4).for_each(|_| drop(ward.save(&["--resume"]))));
    });
    assert_eq!(answered(ward), (0..24).map(question).collect());
    ward.on_log("verify", &[]).exits(0).prints(&["its 24 steps is intact"]);
}

#[test]
fn a_full_disk_is_an_error_that_loses_nothing() {
    let ward = Ward::new();
    let limited = |args: &[&str]| {
        let mut command = Command::new("sh");
        command.args(["-c", r#"ulimit -f 2 && exec "$0" "$@""#, BINARY]).args(args).args(INPUTS);
        command.current_dir(ward.root());
        command
    };
    for earlier in [BTreeSet::new(), [question(1)].into()] {
        let refused = limited(&["answer"]).args([&question(2), "no"]).output().unwrap();
        for run in [refused, limited(&["check", "--save"]).output().unwrap()].map(Run::from) {
            assert_eq!(run.fails(&["log.db.ledger", "full", "nothing was recorded"]).stdout, "");
        }
        assert_eq!(answered(&ward), earlier);
        Run::from(answering(&ward, 1, "ann").output().unwrap()).exits(0);
    }
    ward.on_log("verify", &[]).exits(0);
}

#[test]
fn a_read_only_folder_is_an_error_for_writing_alone() {
    const NOBODY: u32 = 65534;
    let ward = Ward::new();
    let programs = Scratch::new();
    let set_mode = |path: &std::path::Path, mode| {
        fs::set_permissions(path, Permissions::from_mode(mode)).unwrap()
    };
    // Root may write anywhere, so it runs the binary as nobody, from where nobody can reach it.
    let is_root = fs::metadata(ward.root()).unwrap().uid() == 0;
    let binary = programs.path("residuum");
    fs::hard_link(BINARY, &binary).unwrap_or_else(|_| {
        assert!(Command::new("cp").arg(BINARY).arg(&binary).status().unwrap().success());
    });
    set_mode(programs.root(), 0o755);
    let run = |command: &str, more: &[&str]| {
        let mut process = Command::new(&binary);
        process.arg(command).args(INPUTS).args(more).current_dir(ward.root());
        if is_root {
            process.uid(NOBODY).gid(NOBODY);
        }
        set_mode(ward.root(), 0o555);
        let output = process.output();
        set_mode(ward.root(), 0o755);
        Run::from(output.unwrap())
    };
    for _ in ["without a ledger", "with one"] {
        run("answer", &[&question(20), "no", "--auditor", "bo"]).fails(&["read-only", "--ledger"]);
        run("check", &["--save"]).fails(&["read-only", "nothing was recorded"]);
        run("check", &["--resume"]).exits(1);
        run("verify", &[]).exits(0);
        ward.save(&[]);
    }
    assert_eq!(answered(&ward), BTreeSet::new());
}

#[test]
fn a_newer_format_is_refused_untouched() {
    let ward = Ward::grown();
    ward.sql("log.db.ledger", "PRAGMA user_version = 3");
    let before = fs::read(ward.path("log.db.ledger")).unwrap();
    for (command, more) in [
        ("answer", &[&*question(20), "yes"][..]),
        ("check", &[]),
        ("check", &["--save"]),
        ("check", &["--resume"]),
        ("verify", &[]),
    ] {
        ward.on_log(command, more).fails(&["format version 3 is newer", "upgrade"]);
    }
    assert_eq!(fs::read(ward.path("log.db.ledger")).unwrap(), before);
}
