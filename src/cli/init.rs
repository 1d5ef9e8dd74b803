//! `residuum init`.

use std::path::PathBuf;

use super::Exit;
use crate::Result;

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum init log.db";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The SQLite database to inspect
    log: PathBuf,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    todo!()
}
