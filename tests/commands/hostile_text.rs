//! Text from the log, or from an auditor, stays text in every output.

use serde_json::{Value, json};

use crate::common::{Scratch, assert_has};
use crate::fixtures::{FORMATS, column, csv_rows, csv_text, each, ward_with};

const NAMES: [&str; 6] = [
    "<script>alert(\"&\")</script>",
    "=HYPERLINK(\"x\", 1)",
    "a|b [link](to) *bold* {{ 7 * 7 }}",
    "first\n# second\r\nthird",
    "\u{1b}[2J\u{7}\u{9b}\u{202e}",
    "O'Hara)@3, _x000D_ \\n",
];

/// Each name is a stranger who opens a chart, and also the reason that was typed.
fn hostile_ward() -> Scratch {
    let rows = (1..).zip(NAMES).map(|(hour, name)| {
        let name = name.replace('\'', "''");
        format!("INSERT INTO opens VALUES ('{name}', 'P1', '2024-03-04 0{hour}:00', '{name}');")
    });
    ward_with(&rows.collect::<String>())
}

/// Also answers no to each, with the name as the note and the auditor.
fn answered_ward() -> Scratch {
    let scratch = hostile_ward();
    for question in scratch.check_json(&[])["questions"].as_array().unwrap() {
        let [id, name] = [&question["id"], &question["args"][0]].map(|it| it.as_str().unwrap());
        let run = scratch.on_log("answer", &[id, "no", "--note", name, "--auditor", name]);
        assert_inert(&run.exits(0).stdout);
    }
    scratch
}

#[track_caller]
fn assert_inert(text: &str) {
    let drives = |c: char| c.is_control() && !matches!(c, '\n' | '\t') || c == '\u{202e}';
    assert!(!text.contains(drives), "{text:?}");
}

#[test]
fn no_command_passes_an_escape_sequence_to_the_terminal() {
    let scratch = hostile_ward();
    let mut runs = vec![
        scratch.on_log("residual", &[]),
        scratch.on_log("check", &["--as-of", NAMES[4]]),
        scratch.run(&["check", NAMES[4], "--policy", "policy.ron"]),
        scratch.answer(NAMES[4], "no"),
    ];
    for format in ["text", "json", "csv"] {
        runs.extend(["check", "questions"].map(|it| scratch.on_log(it, &["--format", format])));
    }
    runs.into_iter().for_each(|run| assert_inert(&(run.stdout + &run.stderr)));
}

#[test]
fn json_keeps_values_exactly_and_csv_keeps_a_case_to_a_line() {
    let scratch = hostile_ward();
    let values = each(&scratch.check_json(&["--rule", "former"])["cases"], "values");
    assert_eq!(each(&values, "staff"), json!(NAMES));
    let csv = scratch.on_log("check", &["--rule", "former", "--format", "csv"]).stdout;
    assert_eq!(csv.lines().count(), 1 + NAMES.len());
    let shown = [NAMES[0], "'=HYPERLINK(\"x\", 1)", NAMES[2], r"first\n# second\r\nthird"];
    assert_eq!(column(&csv_rows(&csv), "staff")[..4], shown);
}

#[test]
fn no_report_takes_it_for_markup_or_a_formula() {
    let scratch = answered_ward();
    let reports = FORMATS.map(|format| scratch.report(format, &[]));
    reports.iter().for_each(|report| assert_inert(report));
    let [html, markdown, _, csv, workbook] = reports;

    assert_has(&html, &["&lt;script&gt;alert(&quot;&amp;&quot;)", "{{ 7 * 7 }}"]);
    assert!(!html.contains("<script"));
    assert_has(&markdown, &[r"a\|b \[link\](to) \*bold\*"]);
    for markup in ["<script", "\n# second", "a|b"] {
        assert!(!markdown.contains(markup), "{markup}");
    }
    assert!(!csv_rows(&csv).concat().iter().any(|cell| cell.starts_with('=')));
    assert_has(&workbook, &[&format!("\t{}\t", NAMES[1]), &format!("\t{}\t", NAMES[5])]);
}

#[test]
fn every_id_survives_the_sheet() {
    for name in ["sheet.csv", "sheet.xlsx"] {
        let scratch = hostile_ward();
        scratch.on_log("questions", &["--output", name, "--records"]).exits(0);
        let mut rows = match name {
            "sheet.csv" => csv_rows(&scratch.read(name)),
            _ => scratch.workbook(name).remove(0).1,
        };
        rows[1..].iter_mut().for_each(|row| row[2] = "yes".into());
        scratch.write("back.csv", csv_text(&rows, b';'));
        scratch.on_log("answer", &["--from", "back.csv"]).exits(0);
        assert_eq!(scratch.check_json(&[])["questions"], Value::Array(Vec::new()));
    }
}

#[test]
fn addresses_are_no_links_and_direction_marks_are_spelled_out() {
    let scratch = ward_with(
        "INSERT INTO opens VALUES ('ann@example.org', char(8207, 8206, 1564) || 'x', '2024-03-04', '');",
    );
    for format in ["html", "md", "csv", "xlsx"] {
        let text = scratch.report(format, &[]);
        assert!(!text.contains(['\u{200f}', '\u{200e}', '\u{61c}']), "{format}");
        assert_has(&text, &["u{200f}", "u{61c}"]);
    }
    let markdown = scratch.read("report.md");
    assert_has(&markdown, &["`ann@example.org` opened"]);
    assert!(!markdown.replace("`ann@example.org`", "").contains('@'), "{markdown}");
}
