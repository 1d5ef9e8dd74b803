//! `residuum audit`.

use std::io::{self, IsTerminal, Write};

use super::inputs::{AuditorArgs, InputArgs};
use super::{Exit, output};
use crate::report::command_line;
use crate::{Error, Inputs, Result, tui};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum audit log.db --policy policy.ron
  residuum audit ehr.db --policy hipaa-access --mapping ehr.ron --as-of 2024-06-30

Each answer is saved at once in the ledger, so you can quit and resume. Press ? for the keys.";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    auditor: AuditorArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    on_screen(args.inputs.into(), &args.auditor)
}

/// Runs the terminal UI and prints its summary, or names the commands that need no terminal.
pub(super) fn on_screen(inputs: Inputs, auditor: &AuditorArgs) -> Result<Exit> {
    if !on_terminal() {
        return Err(no_terminal(&inputs));
    }
    let summary = tui::run(Inputs { evidence: true, ..inputs }, auditor.name()?)?;
    output::print(|out| writeln!(out, "{}", summary.trim_end()))?;
    Ok(Exit::Success)
}

pub(super) fn on_terminal() -> bool {
    io::stdin().is_terminal() && io::stdout().is_terminal()
}

/// The commands that do the same work as the screen, each on a new line.
pub(super) fn commands(inputs: &Inputs) -> String {
    let endings = [
        ("check", ""),
        ("questions", ""),
        ("answer", " QUESTION yes|no|unknown"),
        ("report", " --output report.html"),
    ];
    endings.map(|(name, rest)| format!("\n    {}{rest}", command_line(name, inputs))).concat()
}

fn no_terminal(inputs: &Inputs) -> Error {
    Error::new("the audit screen needs a terminal, and the input or output here is not one")
        .help(format!("these commands do the same work without one:{}", commands(inputs)))
}
