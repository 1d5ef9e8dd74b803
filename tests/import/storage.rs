//! The files that commands leave behind, and who can read them.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};

use crate::common::{BINARY, Run, Scratch};
use crate::viewers;

/// Runs a shell script in which `$0` is the binary.
fn shell(scratch: &Scratch, script: &str) -> Run {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, BINARY]).current_dir(scratch.root());
    shell.output().unwrap().into()
}

fn mode(scratch: &Scratch, name: &str) -> u32 {
    fs::metadata(scratch.path(name)).unwrap().permissions().mode() & 0o777
}

/// An import into a new log that waits for the rest of its input.
fn unfinished_import(scratch: &Scratch, prelude: &str) -> Child {
    let script = format!("{prelude} exec \"$0\" import - --into log.db --table t");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, BINARY]).current_dir(scratch.root());
    let piped = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    // More than a pipe holds, so the import has begun once this is written.
    let rows = format!("a,b\n{}", "x,1\n".repeat(50_000));
    child.stdin.as_mut().unwrap().write_all(rows.as_bytes()).unwrap();
    child
}

fn send(scratch: &Scratch, signal: &str, child: &Child) {
    shell(scratch, &format!("kill -{signal} {}", child.id())).exits(0);
}

#[test]
fn a_new_log_does_not_adopt_the_journal_of_a_deleted_one() {
    for side in ["log.db-wal", "log.db-journal"] {
        let scratch = Scratch::new();
        scratch.write("t.csv", "a\nnew\n");
        scratch.write(side, "pages of the old log");
        scratch.import(&["t.csv"]).fails(&[&format!("{side} is left from an earlier log.db")]);
        assert_eq!(scratch.files(), [side, "t.csv"]);
    }
}

#[test]
fn a_full_disk_leaves_the_log_as_it_was() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "a,b\nold,1\n");
    scratch.import(&["t.csv"]).exits(0);
    let before = fs::read(scratch.path("log.db")).unwrap();
    scratch.write("t.csv", format!("a,b\n{}", format!("{},2\n", "x".repeat(1000)).repeat(5000)));
    shell(&scratch, "ulimit -f 1000; \"$0\" import t.csv --into log.db").fails(&["may be full"]);
    assert_eq!(scratch.files(), ["log.db", "t.csv"]);
    assert!(fs::read(scratch.path("log.db")).unwrap() == before);
}

#[test]
fn a_log_and_its_report_are_no_more_readable_than_the_export() {
    for source in [0o600, 0o640, 0o644] {
        let scratch = viewers("");
        scratch.write("staff.csv", "user\nann\n");
        let views = scratch.write("views.csv", "user,time\nann,2024-03-01\n");
        fs::set_permissions(views, Permissions::from_mode(source)).unwrap();
        let script = "umask 022; chmod 644 staff.csv; \"$0\" import *.csv --into log.db &&
                      \"$0\" report log.db --policy policy.ron --output r.html";
        shell(&scratch, script).exits(0);
        assert_eq!([mode(&scratch, "log.db"), mode(&scratch, "r.html")], [source; 2]);
    }
}

#[test]
fn a_private_file_in_a_readable_log_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "a\nx\n");
    let log = scratch.sql("log.db", "CREATE TABLE other (x)");
    fs::set_permissions(log, Permissions::from_mode(0o644)).unwrap();
    fs::set_permissions(scratch.path("t.csv"), Permissions::from_mode(0o600)).unwrap();
    scratch.import(&["t.csv"]).exits(0).remarks(&["more users can read log.db"]);
}

#[test]
fn replaced_rows_are_erased_from_the_file() {
    let scratch = Scratch::new();
    scratch.write("t.csv", format!("a,b\n{}", "SECRET,1\n".repeat(2000)));
    scratch.import(&["t.csv"]).exits(0);
    scratch.write("t.csv", "a,b\nx,1\n");
    scratch.import(&["t.csv", "--replace"]).exits(0);
    let bytes = fs::read(scratch.path("log.db")).unwrap();
    assert!(!bytes.windows(6).any(|part| part == b"SECRET"));
}

#[test]
fn no_signal_leaves_a_draft_behind() {
    for signal in ["HUP", "TERM", "QUIT", "USR1", "ALRM"] {
        let scratch = Scratch::new();
        let child = unfinished_import(&scratch, "");
        send(&scratch, signal, &child);
        assert!(!child.wait_with_output().unwrap().status.success(), "{signal}");
        assert!(scratch.files().is_empty(), "{signal}: {:?}", scratch.files());
    }
}

#[test]
fn the_draft_of_a_killed_import_is_private_and_the_next_one_removes_it() {
    let scratch = Scratch::new();
    let mut child = unfinished_import(&scratch, "");
    scratch.write("t.csv", "a\nx\n");
    scratch.run(&["import", "t.csv", "--into", "other.db"]).exits(0);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(mode(&scratch, &scratch.files()[0]), 0o700);
    scratch.import(&["t.csv"]).exits(0);
    assert_eq!(scratch.files(), ["log.db", "other.db", "t.csv"]);
}

#[test]
fn an_import_under_nohup_outlives_its_terminal() {
    let scratch = Scratch::new();
    let child = unfinished_import(&scratch, "trap '' HUP;");
    send(&scratch, "HUP", &child);
    Run::from(child.wait_with_output().unwrap()).exits(0).prints(&["50,000 rows"]);
}
