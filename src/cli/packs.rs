//! `residuum packs`.

use super::Exit;
use crate::Result;

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum packs";

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(args: Args) -> Result<Exit> {
    todo!()
}
