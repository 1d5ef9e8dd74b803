//! `--memory` and `--slices`.

use crate::common::Scratch;

fn policy(rules: &[(&str, &str)]) -> String {
    let rule = |(id, formula): &(&str, &str)| format!("Rule(id: {id:?}, formula: {formula:?}),");
    format!(
        r#"Policy(title: "Slices", clock: Ticks, predicates: {{
            "ask": Event(args: ["user", "patient"]),
            "reply": Event(args: ["user", "patient"]),
            "needed": Subjective(args: ["user", "patient"], ask: "Did {{user}} need {{patient}}?"),
        }}, rules: [{}])"#,
        rules.iter().map(rule).collect::<String>()
    )
}

const TABLES: &str =
    "CREATE TABLE ask (user, patient, time); CREATE TABLE reply (user, patient, time);";

#[test]
fn the_horizon_and_the_time_points_are_those_of_the_whole_log() {
    let scratch = Scratch::new();
    // Only Bob's rows show that Ann's deadline has passed, and that a time point lies at 2.
    let rows = "INSERT INTO ask VALUES ('ann', 'p', 1), ('bob', 'q', 2), ('bob', 'q', 30);
                INSERT INTO reply VALUES ('ann', 'p', 9), ('bob', 'q', 3);";
    scratch.sql("log.db", &[TABLES, rows].concat());
    let rules = [
        ("deadline", "forall u, p. ask(u, p) -> eventually[0, 5] reply(u, p)"),
        ("next", "forall u, p. reply(u, p) -> previous ask(u, p)"),
    ];
    scratch.write("policy.ron", policy(&rules));
    for slices in ["1", "2", "16"] {
        let run = scratch.on_log("check", &["--format", "csv", "--slices", slices]).exits(1);
        run.prints(&["deadline,violated,1,ann,p", "deadline,pending,30,", "next,violated,9,ann,p"]);
    }
}

#[test]
fn a_rule_that_cannot_be_sliced_says_so_and_runs_whole() {
    let scratch = Scratch::new();
    let rows = "INSERT INTO ask VALUES ('ann', 'bob', 1), ('cy', 'di', 2), ('bob', 'ann', 3);";
    scratch.sql("log.db", &[TABLES, rows].concat());
    let rules = [
        ("first", "forall u, p. ask(u, p) -> not once[1, 9] ask(_, _)"),
        ("mutual", "forall u, p. ask(u, p) -> not once ask(p, u)"),
    ];
    scratch.write("policy.ron", policy(&rules));
    let whole = scratch.on_log("check", &["--format", "json"]).exits(1);
    let sliced = scratch.on_log("check", &["--format", "json", "--slices", "8"]).exits(1);
    assert_eq!(sliced.stdout, whole.stdout);
    assert!(!whole.stderr.contains("sliced") && !sliced.stderr.contains("`mutual`"));
    sliced.remarks(&["note: rule `first` cannot be sliced, so it ran whole"]);
}

#[test]
fn a_size_needs_a_known_unit_and_enough_bytes() {
    let scratch = Scratch::new();
    scratch.on_log("check", &["--memory", "lots"]).fails(&["such as 300M or 4G"]);
    scratch.on_log("check", &["--memory", "300"]).fails(&["the least is 32M"]);
}

/// A log whose audit needs about twice the smallest limit. One user has half of its rows.
fn large_log() -> Scratch {
    let scratch = Scratch::new();
    let rows = "WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 120000)
        INSERT INTO ask SELECT 'u' || (i % 2 * i % 997), 'a long patient id ' || i, i FROM n;
        INSERT INTO reply SELECT user, patient, time + 1 FROM ask WHERE time % 5 = 0;";
    scratch.sql("log.db", &[TABLES, rows].concat());
    let rule = "forall u, p. ask(u, p) -> eventually[0, 5] reply(u, p) or once[1, 9] ask(u, p) \
                or needed(u, p)";
    scratch.write("policy.ron", policy(&[("r", rule)]));
    scratch
}

/// `check` counts them a part at a time.
#[test]
fn the_number_of_questions_is_right_for_many_cases() {
    large_log().on_log("check", &[]).exits(3).prints(&["To answer the 96,000 questions"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_limit_spills_to_a_private_nameless_file_and_changes_no_output() {
    use std::io::Read;
    use std::os::unix::fs::MetadataExt;
    use std::process::Stdio;

    let scratch = large_log();
    let spill = Scratch::new();
    let check = ["check", "log.db", "--policy", "policy.ron", "--format", "json"];
    let mut command = scratch.command(&[&check[..], &["--memory", "32M"]].concat());
    let mut child = command.env("TMPDIR", spill.root()).stdout(Stdio::piped()).spawn().unwrap();
    // Questions come last, so by then the audit is at its largest. The full pipe holds it there.
    let mut stdout = child.stdout.take().unwrap();
    let mut output = Vec::new();
    let mut piece = [0; 1 << 16];
    loop {
        stdout.read_exact(&mut piece).unwrap();
        output.extend(piece);
        if String::from_utf8_lossy(&piece).contains("\"judgment\"") {
            break;
        }
    }
    let files = std::fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap();
    let mut files = files.map(|entry| entry.unwrap().path());
    let file = files.find(|it| it.read_link().unwrap().starts_with(spill.root())).unwrap();
    let file = file.metadata().unwrap();
    assert_eq!((file.nlink(), file.mode() & 0o777), (0, 0o600));
    assert!(file.blocks() > 0);
    stdout.read_to_end(&mut output).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));

    let mut without_folder = scratch.command(&[&check[..], &["--memory", "32M"]].concat());
    let run = crate::common::Run::from(without_folder.env("TMPDIR", "none").output().unwrap());
    assert!(run.stdout.as_bytes() == output, "spilling changed the output");
    run.exits(3).remarks(&["cannot write temporary data in none", "set TMPDIR"]);
    assert!(scratch.run(&check).stdout.as_bytes() == output, "slicing changed the output");
}
