//! Runs each `sh` block of the tutorial, and looks in its output for the `text` block after it.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::common::{BINARY, Run, Scratch, assert_has, project_file};

#[test]
fn the_tutorial_takes_a_csv_file_to_a_report() {
    let scratch = Scratch::new();
    let page = fs::read_to_string(project_file("docs/tutorial.md")).unwrap();
    let folder = Path::new(BINARY).parent().unwrap().display();
    let path = format!("{folder}:{}", env::var("PATH").unwrap());
    let mut output = String::new();
    for block in page.split("```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        if language == "text" {
            assert_has(&output, &text.lines().collect::<Vec<_>>());
            continue;
        }
        let mut shell = Command::new("sh");
        shell.args(["-ec", text]).env("PATH", &path).current_dir(scratch.root());
        let run = Run::from(shell.output().unwrap());
        assert_eq!(run.stderr, "", "{text}");
        output = run.exits(if text.starts_with("residuum check") { 3 } else { 0 }).stdout;
    }
    let report = ["tom opened the chart of P040", "saw him on the news", "Curiosity"];
    assert_has(&scratch.read("report.html"), &report);
}
