//! `residuum demo`.

use super::Exit;
use super::inputs::AuditorArgs;
use crate::Result;

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum demo";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    auditor: AuditorArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    todo!()
}
