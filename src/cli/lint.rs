//! `residuum lint`.

use std::path::PathBuf;

use super::Exit;
use super::inputs::ParameterArgs;
use crate::Result;

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum lint policy.ron";

#[derive(clap::Args)]
pub(super) struct Args {
    /// A policy file, or the name of a built-in pack
    policy: PathBuf,

    #[command(flatten)]
    parameters: ParameterArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    todo!()
}
