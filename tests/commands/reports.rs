//! `report`: what each format holds, and where it may be written.

use serde_json::json;

use crate::common::{Scratch, assert_has};
use crate::fixtures::{BO, FORMATS, column, crowded_ward, csv_rows, each, ward, ward_with};

#[test]
fn a_page_gives_each_violation_its_grounds_in_the_stated_order() {
    let scratch = ward();
    scratch.on_log("answer", &[BO, "no", "--auditor", "Dana", "--note", "Off duty"]).exits(0);
    let digests = &scratch.report_json(&["--closed"])["provenance"];
    let [policy, log, ledger] = ["policy", "log", "ledger"].map(|it| digests[it].as_str().unwrap());
    let parts = [
        "Ward rules",
        "3 of 8 cases violate the policy",
        "Results by rule",
        "Violations over time",
        "Only staff open charts",
        "Bo opened the chart of P1",
        "just curious",
        "Charts are opened for care",
        "Did Bo treat P1 urgently?",
        "Off duty",
        "Open cases",
        "Ann opened the chart of Zoë",
        "Answers given",
        "Dana",
        "The data",
        "residuum report log.db --policy policy.ron --closed",
        env!("CARGO_PKG_VERSION"),
        policy,
        log,
        ledger,
    ];
    for format in ["html", "md"] {
        let page = scratch.report(format, &["--closed"]);
        assert_has(&page, &["Handbook 1", "Handbook 2", "2024-03-01 09:00:00 through 2024-03-09"]);
        parts.iter().fold(&*page, |rest, part| rest.split_once(part).expect(part).1);
    }
}

#[test]
fn the_html_needs_no_other_file_and_its_links_lead_somewhere() {
    let scratch = ward();
    for flags in [&[][..], &["--list", "violated"]] {
        let page = scratch.report("html", flags);
        for absent in ["<script", "<link", "src=", "url(", "@import", "http://", "https://"] {
            assert!(!page.contains(absent), "{absent}");
        }
        for link in page.split("href=\"").skip(1) {
            let anchor = link.split('"').next().unwrap().strip_prefix('#').unwrap();
            assert_has(&page, &[&format!("id=\"{anchor}\"")]);
        }
    }
}

#[test]
fn json_and_csv_are_those_of_check_with_explanations() {
    let scratch = ward();
    scratch.answer(BO, "no").exits(0);
    let check = scratch.check_json(&[]);
    let report = scratch.report_json(&[]);
    for (key, value) in check.as_object().unwrap().iter().filter(|(key, _)| *key != "cases") {
        assert_eq!(&report[key], value);
    }
    for field in ["id", "rule", "time", "values", "verdict"] {
        assert_eq!(each(&report["cases"], field), each(&check["cases"], field));
    }
    let judged = &report["cases"][1];
    assert_has(judged["why"].as_str().unwrap(), &["Bo saw P1"]);
    assert_eq!([&judged["rows"], &judged["answers"]], [&json!(["opens row 2"]), &json!([BO])]);

    let mut rows = csv_rows(&scratch.report("csv", &[]));
    assert_has(column(&rows, "why")[1], &[judged["why"].as_str().unwrap()]);
    rows.iter_mut().for_each(|row| drop(row.pop()));
    assert_eq!(rows, csv_rows(&scratch.on_log("check", &["--format", "csv"]).stdout));
}

#[test]
fn a_workbook_has_a_sheet_for_each_part() {
    let scratch = ward();
    scratch.answer(BO, "no").exits(0);
    scratch.report("xlsx", &[]);
    let (names, sheets): (Vec<_>, Vec<_>) = scratch.workbook("report.xlsx").into_iter().unzip();
    assert_eq!(
        names,
        ["Summary", "Rules", "Cases", "Questions", "Answers", "Incidents", "Sources"]
    );
    assert_eq!(column(&sheets[1], "cases"), ["3", "3", "2"]);
    assert_eq!(column(&sheets[2], "verdict"), ["open", "violated", "violated", "pending"]);
    assert_eq!(column(&sheets[4], "question"), [BO]);
    scratch.on_log("answer", &["--from", "report.xlsx"]).exits(0).prints(&["no answers"]);
}

#[test]
fn a_huge_audit_gives_a_page_that_says_what_it_cut() {
    let scratch = crowded_ward(1_100);
    let page = scratch.report("html", &[]);
    assert_eq!(page.matches("<article").count(), 1_000 + 250 + 1);
    let cuts = ["1,000 of the 1,100 violated", "250 of the 1,100 open", "1,000 more are not shown"];
    assert_has(&page, &[&cuts[..], &["--output cases.csv"]].concat());
    assert_eq!(csv_rows(&scratch.report("csv", &[])).len(), 1 + 2_201);
}

#[test]
fn an_event_that_breaks_two_rules_is_listed_once() {
    let scratch = crowded_ward(5);
    scratch.answer("urgent('S2', 'P1')@2024-03-03T00:02:00Z", "no").exits(0);
    let page = scratch.report("md", &[]);
    let rows: Vec<_> = page.lines().filter(|line| line.starts_with("| I-")).collect();
    assert_eq!(rows.len(), 5);
    assert_has(
        rows[1],
        &[
            "00:02:00 | S2 opened the chart of P1. ",
            "no record that S2 is employed",
            "| care, former | 2 |",
        ],
    );
    let html = scratch.report("html", &[]);
    let links = html.split("href=\"#case-").skip(1).map(|rest| &rest[..16]);
    links.for_each(|id| assert_has(&html, &[&format!("<article id=\"case-{id}\"")]));
}

#[test]
fn a_few_empty_cells_are_named_and_many_are_counted() {
    let scratch = crowded_ward(1);
    assert_has(
        &scratch.report("md", &[]),
        &["patient = P1; time = 2024-03-03 00:01:00; reason = (empty)"],
    );
    scratch
        .sql("log.db", &["a", "b", "c"].map(|it| format!("ALTER TABLE opens ADD {it};")).concat());
    assert_has(&scratch.report("md", &[]), &["00:01:00; and 4 empty columns"]);
}

#[test]
fn warnings_reach_every_output() {
    let scratch = ward_with("INSERT INTO opens VALUES (NULL, 'P1', '2024-03-04', '')");
    let json = scratch.check_json(&[]);
    let warning = json["warnings"][0].as_str().unwrap();
    assert_has(warning, &["opens", "left out"]);
    let runs: [(&str, &[&str]); 6] = [
        ("check", &[]),
        ("check", &["--format", "csv"]),
        ("questions", &["--format", "csv"]),
        ("residual", &[]),
        ("answer", &[BO, "no"]),
        ("report", &["--output", "cases.csv"]),
    ];
    for (command, flags) in runs {
        let run = scratch.on_log(command, flags).remarks(&[&format!("warning: {warning}")]);
        assert!(!run.stdout.contains(warning));
    }
    for format in FORMATS.into_iter().filter(|&format| format != "csv") {
        assert_has(&scratch.report(format, &[]).replace('\\', ""), &[warning]);
    }
}

#[test]
fn an_incomplete_source_is_stated_and_keeps_its_rule_pending() {
    let scratch = ward_with("");
    scratch.write(
        "mapping.ron",
        r#"Mapping(sources: {"opens": Table(name: "opens", gaps: [("2024-03-04", "2024-03-05")])})"#,
    );
    let flags = ["--mapping", "mapping.ron", "--rule", "care"];
    let csv = scratch.on_log("check", &[&flags[..], &["--format", "csv"]].concat());
    csv.exits(3).remarks(&["rule care: ", "unseen cases"]);
    for format in ["html", "md", "json", "xlsx"] {
        assert_has(&scratch.report(format, &flags), &["pending", "unseen cases", "2024-03-04"]);
    }
}

#[cfg(unix)]
#[test]
fn nothing_is_written_over_what_an_audit_reads() {
    let scratch = ward();
    scratch.write("mapping.ron", "Mapping()");
    scratch.write("included.ron", "// kept");
    scratch.sql("other.json", "CREATE TABLE t (x)");
    scratch.answer(BO, "no").exits(0);
    let refuses = |output: &str, what: &str| {
        for command in ["report", "questions"] {
            let flags = ["--mapping", "mapping.ron", "--output", output];
            scratch.on_log(command, &flags).fails(&[what]);
        }
    };
    for (name, what) in [
        ("log.db", "it is the log"),
        ("log.db.ledger", "it is the ledger"),
        ("policy.ron", "it is the policy"),
        ("mapping.ron", "it is the mapping"),
        ("included.ron", "a policy or a mapping"),
        ("log.db-wal", "side file"),
        ("log.db.ledger-journal", "side file"),
        ("other.json", "a SQLite database"),
    ] {
        let before = std::fs::read(scratch.path(name)).ok();
        let link = format!("to-{name}.csv");
        std::os::unix::fs::symlink(name, scratch.path(&link)).unwrap();
        refuses(name, what);
        refuses(&link, what);
        assert_eq!(std::fs::read(scratch.path(name)).ok(), before);
    }
    std::fs::hard_link(scratch.path("policy.ron"), scratch.path("hard.csv")).unwrap();
    refuses("hard.csv", "it is the policy");
    let future_ledger = ["--ledger", "new.csv", "--output", "./new.csv"];
    scratch.on_log("report", &future_ledger).fails(&["it is the ledger"]);
}

#[test]
fn a_bad_output_name_is_refused() {
    let scratch = ward();
    scratch.write("folder.html/kept", "");
    for (name, part) in [
        ("report.pdf", ".html, .md, .json, .csv or .xlsx"),
        ("absent/report.html", "its folder does not exist"),
        ("folder.html", "not an ordinary file"),
    ] {
        scratch.on_log("report", &["--output", name]).fails(&[name, part]);
    }
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_midway_leaves_the_old_report() {
    let scratch = crowded_ward(40);
    for format in FORMATS {
        let path = scratch.write(&format!("old.{format}"), "old");
        let files = scratch.files();
        let script = r#"ulimit -f 2; exec "$0" report log.db --policy policy.ron --output "$1""#;
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", script, crate::common::BINARY]).arg(&path).current_dir(scratch.root());
        crate::common::Run::from(shell.output().unwrap()).fails(&["cannot write"]);
        assert_eq!(std::fs::read(path).unwrap(), b"old");
        assert_eq!(scratch.files(), files);
    }
}

#[test]
fn an_answer_states_its_time_once() {
    let scratch = crowded_ward(5);
    scratch.answer("urgent('S2', 'P1')@2024-03-03T00:02:00Z", "no").exits(0);
    let report = scratch.report("md", &[]);
    assert_has(&report, &["? (on 2024-03-03 00:02:00)"]);
    assert!(!report.contains("00:02:00) (on"));
}

#[cfg(unix)]
#[test]
fn a_workbook_that_finds_no_room_is_an_error() {
    let scratch = Scratch::new();
    scratch.write(
        "policy.ron",
        r#"Policy(title: "t", clock: Ticks, predicates: {"e": Event(args: ["a"])},
            rules: [Rule(id: "r", formula: "forall x. e(x) -> false")])"#,
    );
    scratch.sql(
        "log.db",
        "CREATE TABLE e (a, time);
         WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100001)
         INSERT INTO e SELECT 'u' || i, i FROM n",
    );
    let limited = |blocks: &str, more: &str| -> crate::common::Run {
        let script =
            format!("ulimit -f {blocks}; exec \"$0\" report log.db -p policy.ron -o r.xlsx {more}");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, crate::common::BINARY]).current_dir(scratch.root());
        shell.env("TMPDIR", scratch.root()).output().unwrap().into()
    };
    let spooled = limited("200", "").fails(&["temporary files in", "TMPDIR"]);
    let in_memory = limited("2", "--to 2000").fails(&["cannot write r.xlsx"]);
    assert!(!(spooled.stderr + &in_memory.stderr).contains("panicked"));
    assert_eq!(scratch.files(), ["log.db", "policy.ron"]);
}

#[test]
fn a_source_row_shows_its_times_as_times() {
    let scratch = ward_with(
        "DROP TABLE opens;
         CREATE TABLE opens (staff, patient, time, synced_at, badge, elapsed_time);
         INSERT INTO opens VALUES ('Cy', 1709546400, 1709546400500, 1709550000, 1709546401, 12);",
    );
    scratch.write("mapping.ron", r#"Mapping(zone: "America/Chicago")"#);
    let row = "patient = 1709546400; time = 2024-03-04 04:00:00.5 CST; \
               synced_at = 2024-03-04 05:00:00 CST; badge = 1709546401; elapsed_time = 12";
    assert_has(&scratch.report("md", &["--mapping", "mapping.ron"]), &[row]);
}
