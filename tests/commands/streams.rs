//! Pipes that close, disks that fill, and output that is no terminal.

use crate::common::Run;
use crate::fixtures::{crowded_ward, ward};

#[test]
fn a_closed_pipe_ends_a_command_quietly_with_its_own_code() {
    let scratch = crowded_ward(30);
    let inputs = "log.db --policy policy.ron";
    for (line, code) in [
        (format!("check {inputs}"), 1),
        (format!("check {inputs} --format json"), 1),
        (format!("check {inputs} --format csv"), 1),
        (format!("questions {inputs}"), 0),
        (format!("questions {inputs} --format csv"), 0),
        (format!("residual {inputs}"), 0),
        (format!("report {inputs} --output report.md"), 0),
        ("lint policy.ron".into(), 0),
        ("completions bash".into(), 0),
        ("packs".into(), 0),
        ("--help".into(), 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = scratch.command(&line.split(' ').collect::<Vec<_>>());
        let run = Run::from(command.stdout(writer).output().unwrap());
        assert_eq!(run.exits(code).stderr, "", "{line}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_not_a_verdict() {
    let full = std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    let scratch = ward();
    let mut command = scratch.command(&["check", "log.db", "--policy", "policy.ron"]);
    Run::from(command.stdout(full).output().unwrap()).fails(&["cannot write the output"]);
}

#[test]
fn off_a_terminal_there_is_no_progress_colour_or_wrapping() {
    let run = ward().on_log("check", &[]).prints(&[
        "Violated (⊥)\n1 of 8 cases violates the policy. 2 of 8 cases still need answers. 1 case \
         waits for later events or missing records.\n",
    ]);
    assert!(!run.stdout.contains('\u{1b}'));
    assert_eq!(run.stderr, "");
}
