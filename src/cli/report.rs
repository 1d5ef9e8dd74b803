//! `residuum report`.

use super::Exit;
use super::inputs::InputArgs;
use crate::Result;

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum report log.db --policy policy.ron";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    inputs: InputArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    todo!()
}
