//! `check --follow`, while this process appends to the log.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

use crate::common::assert_has;
use crate::ward::{Ward, carried_and_unread};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

struct Monitor {
    child: Child,
    out: Receiver<String>,
    remarks: Receiver<String>,
}

fn start(ward: &Ward, flags: &[&str]) -> Child {
    let args = [&["check", "log.db", "--policy", "policy.ron", "--follow"], flags].concat();
    ward.command(&args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn lines(from: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(from).lines().try_for_each(|it| sender.send(it.unwrap()))
    });
    receiver
}

#[track_caller]
fn wait_for(lines: &Receiver<String>, part: &str) -> String {
    let mut lines = std::iter::from_fn(|| lines.recv_timeout(PATIENCE).ok());
    lines.find(|line| line.contains(part)).unwrap_or_else(|| panic!("no line has {part:?}"))
}

impl Monitor {
    fn start(ward: &Ward, flags: &[&str]) -> Self {
        let mut child = start(ward, flags);
        let out = lines(child.stdout.take().unwrap());
        let remarks = lines(child.stderr.take().unwrap());
        wait_for(&remarks, "following the log");
        Self { child, out, remarks }
    }

    fn line(&self) -> String {
        self.out.recv_timeout(PATIENCE).unwrap()
    }

    /// The rule, time, verdict and previous verdict of the next lines of JSON.
    fn turns(&self, count: usize) -> Value {
        let turn = |_| {
            let line: Value = serde_json::from_str(&self.line()).unwrap();
            json!([line["rule"], line["time"], line["verdict"], line["previous"]])
        };
        (0..count).map(turn).collect()
    }

    /// Presses Ctrl-C, asserts that nothing more was printed, and returns the exit code.
    fn interrupt(mut self) -> Option<i32> {
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", self.child.id())])
            .status()
            .unwrap();
        let code = self.child.wait().unwrap().code();
        assert_eq!(self.out.iter().chain(&self.remarks).collect::<Vec<_>>(), [""; 0]);
        code
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn verdicts_are_printed_as_they_fall_due_and_corrected_after_late_rows() {
    let ward = Ward::new();
    ward.sql("log.db", "PRAGMA journal_mode = WAL");
    let monitor = Monitor::start(&ward, &["-fjson"]);
    let standing = monitor.turns(7);
    assert_eq!(standing[0], json!(["care", 13, "violated", null]));
    assert_eq!(standing[6], json!(["deadline", 99, "pending", null]));
    for (change, turns) in [
        (
            "INSERT INTO respond VALUES ('t98', 100)",
            json!([["deadline", 98, "satisfied", "pending"]]),
        ),
        (
            "INSERT INTO access VALUES ('ann', 'x', 107)",
            json!([["deadline", 97, "violated", "pending"], ["care", 107, "violated", null]]),
        ),
        (
            "INSERT INTO visit VALUES ('ann', 'x', 107)",
            json!([["care", 107, "satisfied", "violated"]]),
        ),
        (
            "INSERT INTO respond VALUES ('t97', 107)",
            json!([["deadline", 97, "satisfied", "violated"]]),
        ),
        (
            "INSERT INTO visit VALUES ('ann', 'p13', 9)",
            json!([["care", 13, "satisfied", "violated"]]),
        ),
        ("INSERT INTO vip VALUES ('p2')", json!([["vip", 2, "open", null]])),
    ] {
        ward.change(change);
        assert_eq!(monitor.turns(turns.as_array().unwrap().len()), turns, "{change}");
    }
    ward.on_log("answer", &["justified('ann', 'p20')@20", "no"]).exits(0);
    assert_eq!(monitor.turns(1), json!([["vip", 20, "violated", "open"]]));
    assert_eq!(monitor.interrupt(), Some(1));
    assert!(ward.on_log("verify", &[]).stdout.contains("holds no checkpoint"));
}

#[test]
fn text_begins_as_check_does_and_marks_corrections() {
    let ward = Ward::new();
    let monitor = Monitor::start(&ward, &[]);
    for line in ward.on_log("check", &[]).stdout.lines().chain([""]) {
        assert_eq!(monitor.line(), line);
    }
    ward.change("INSERT INTO access VALUES ('ann', 'x' || char(27), 99)");
    assert_eq!(monitor.line(), r"violated   care: time 99, s = ann, p = x\x1b");
    ward.change("INSERT INTO visit VALUES ('ann', 'x' || char(27), 99)");
    assert_has(&monitor.line(), &["satisfied  care: time 99", "correction"]);
}

#[test]
fn csv_has_the_lines_of_check_and_save_keeps_the_last_round() {
    let ward = Ward::grown();
    let monitor = Monitor::start(&ward, &["-fcsv", "--resume", "--save"]);
    let fresh = ward.on_log("check", &["-fcsv"]).stdout;
    let mut fresh: Vec<String> = fresh.lines().map(|line| format!("{line},")).collect();
    assert_eq!(monitor.line(), fresh.remove(0) + "previous");
    let mut lines: Vec<String> = fresh.iter().map(|_| monitor.line()).collect();
    lines.sort();
    fresh.sort();
    assert_eq!(lines, fresh);
    ward.change("INSERT INTO respond VALUES ('t109', 110)");
    assert_has(&monitor.line(), &["deadline,satisfied,109,,,t109,", ",pending"]);
    monitor.interrupt();
    assert!(carried_and_unread(&ward.resume(&[]).remarks(&["checkpoint at time 110"])).1 > 0);
}

#[test]
fn a_bad_row_is_reported_and_waited_out() {
    let ward = Ward::new();
    let monitor = Monitor::start(&ward, &["-fjson"]);
    monitor.turns(7);
    ward.change("INSERT INTO respond VALUES ('t99', 'soon')");
    assert_has(&wait_for(&monitor.remarks, "error"), &["respond", "soon"]);
    ward.change("UPDATE respond SET time = 100 WHERE time = 'soon'");
    assert_eq!(monitor.turns(1), json!([["deadline", 99, "satisfied", "pending"]]));
}

#[test]
fn a_closed_pipe_ends_it_though_the_log_is_quiet() {
    let ward = Ward::new();
    let mut child = start(&ward, &["-fjson"]);
    let remarks = lines(child.stderr.take().unwrap());
    wait_for(&remarks, "following the log");
    drop(child.stdout.take());
    assert_eq!(remarks.recv_timeout(PATIENCE), Err(mpsc::RecvTimeoutError::Disconnected));
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn a_log_that_is_copied_over_the_old_one_is_noticed() {
    let ward = Ward::new();
    // Both files have had as many commits, so SQLite's own counter cannot tell them apart.
    std::fs::copy(ward.path("log.db"), ward.path("new.db")).unwrap();
    ward.sql("log.db", "INSERT INTO visit VALUES ('zed', 'x', 99)");
    ward.sql("new.db", "INSERT INTO access VALUES ('zed', 'x', 99)");
    let monitor = Monitor::start(&ward, &["-fjson"]);
    std::fs::copy(ward.path("new.db"), ward.path("log.db")).unwrap();
    assert_has(&wait_for(&monitor.out, "zed"), &["violated"]);
}
