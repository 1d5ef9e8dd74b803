//! `residuum undo`.

use std::io::Write;

use super::inputs::{AuditorArgs, InputArgs};
use super::{Exit, answer, inputs, output};
use crate::text::{counted, visible};
use crate::{Error, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum undo log.db --policy policy.ron --auditor \"R. Okafor\"

Each auditor undoes only their own steps, newest first. The ledger keeps the step and its undo.";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    auditor: AuditorArgs,

    #[command(flatten)]
    inputs: InputArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let auditor = args.auditor.name()?;
    let audit = &mut *inputs::open(&args.inputs.into())?;
    let undone = audit.undo(&auditor)?.ok_or_else(|| {
        Error::new(format!("{} has no step to undo", visible(&auditor)))
            .help("each auditor undoes their own steps; --auditor gives the name")
    })?;
    let what = undone
        .other
        .map_or_else(|| counted(undone.questions.len() as u64, "answer"), str::to_owned);
    output::print(|out| writeln!(out, "Undid {what}. {}", answer::describe_effect(undone.effect)))?;
    output::warn(audit.warnings());
    Ok(Exit::Success)
}
