//! `residuum check --save`, `--resume` and `--follow`.

use super::inputs::Format;
use super::{Exit, check};
use crate::{Inputs, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "A log that grows")]
pub(super) struct GrowthArgs {
    /// Store a checkpoint in the ledger
    #[arg(long)]
    save: bool,

    /// Continue from the ledger's checkpoint
    #[arg(long)]
    resume: bool,

    /// Keep going as the log grows, and print verdicts as they fall due
    #[arg(long)]
    follow: bool,
}

impl GrowthArgs {
    pub fn any(&self) -> bool {
        self.save || self.resume || self.follow
    }
}

/// `check` with at least one of the flags. [`check::present`] prints an audit as `check` does.
pub(super) fn run(inputs: Inputs, growth: &GrowthArgs, format: Format) -> Result<Exit> {
    todo!()
}
