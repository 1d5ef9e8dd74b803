//! The examples in the manual are real.

use std::fs;

use crate::common::{Scratch, project_file};

/// The text of each fenced block in this language.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// A policy's first line is a comment with its file's name. A console block is a command and all
/// that it prints. A policy must lint cleanly, unless such a block shows its errors.
fn check_page(name: &str) {
    let page = fs::read_to_string(project_file(name)).unwrap();
    let scratch = Scratch::new();
    let policies = blocks(&page, "ron");
    let sessions = blocks(&page, "console");
    assert!(!policies.is_empty() && !sessions.is_empty());
    for policy in policies {
        let file = policy.lines().next().unwrap().strip_prefix("// ").unwrap();
        scratch.write(file, policy);
        if !page.contains(&format!("$ residuum lint {file}")) {
            assert_eq!(scratch.run(&["lint", file]).exits(0).stderr, "");
        }
    }
    for session in sessions {
        let (command, shown) = session.split_once('\n').unwrap();
        let args: Vec<&str> = command.strip_prefix("$ residuum ").unwrap().split(' ').collect();
        let run = scratch.run(&args);
        assert_eq!(run.stderr + &run.stdout, shown);
    }
}

#[test]
fn the_language() {
    check_page("docs/language.md");
}

#[test]
fn lists() {
    check_page("docs/lists.md");
}

#[test]
fn policy_tests() {
    check_page("docs/policy-tests.md");
}

#[test]
fn aggregates_and_recursion() {
    check_page("docs/aggregates.md");
    check_page("docs/recursion.md");
}
