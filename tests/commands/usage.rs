//! Help, completions and the shared arguments.

use crate::common::Scratch;

const COMMANDS: &str = "audit demo check questions answer report residual lint test import init \
                        packs verify completions";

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
fn without_a_terminal_audit_names_the_other_commands() {
    let inputs = "log.db --policy policy.ron --as-of -3";
    Scratch::new().on_log("audit", &["--as-of", "-3"]).fails(&[
        &format!("residuum check {inputs}\n"),
        &format!("residuum questions {inputs}\n"),
        &format!("residuum answer {inputs} QUESTION yes|no|unknown\n"),
        &format!("residuum report {inputs} --output report.html\n"),
    ]);
}
