//! Help, completions and the shared arguments.

use crate::common::Scratch;

const COMMANDS: &str = "audit demo check questions answer report residual lint test import init \
                        packs verify spark completions man";

#[test]
fn every_command_has_help_with_examples() {
    let scratch = Scratch::new();
    for command in COMMANDS.split(' ') {
        let example = format!("  residuum {command}");
        scratch.run(&[command, "--help"]).exits(0).prints(&["Examples:", &example]);
    }
}

#[test]
fn completions_know_the_commands_and_flags() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        scratch.run(&["completions", shell]).exits(0).prints(&["questions", "as-of"]);
    }
}

#[test]
fn every_command_has_a_man_page_with_its_flags_and_examples() {
    let scratch = Scratch::new();
    scratch.run(&["man", "pages"]).exits(0).prints(&["man pages in pages"]);
    assert!(scratch.read("pages/residuum.1").contains("residuum\\-check(1)"));
    for command in COMMANDS.split(' ') {
        let page = scratch.read(&format!("pages/residuum-{command}.1"));
        assert!(page.contains(".SH EXAMPLES\n.nf\n"), "{page}");
        assert!(page.contains(&format!("  residuum {command}")), "{page}");
    }
    assert!(scratch.read("pages/residuum-check.1").contains("\\-\\-as\\-of"));
    scratch.run(&["man", "pages/residuum.1"]).fails(&["cannot write the man pages"]);
}

#[test]
fn without_a_terminal_audit_names_the_other_commands() {
    let inputs = "log.db --policy policy.ron --as-of -3";
    Scratch::new().on_log("audit", &["--as-of", "-3"]).fails(&[
        &format!("residuum check {inputs}\n"),
        &format!("residuum questions {inputs}\n"),
        &format!("residuum answer {inputs} QUESTION yes|no|unknown\n"),
        &format!("residuum report {inputs} --output report.html\n"),
    ]);
}
