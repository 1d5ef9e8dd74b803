//! `residuum import`.

use std::path::PathBuf;

use super::Exit;
use crate::Result;

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum import access.csv staff.xlsx --into log.db
  residuum import march.csv --into log.db --table access";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The files to read
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// The SQLite database to make or add to
    #[arg(long, value_name = "LOG")]
    into: PathBuf,

    /// The table to fill [default: the name of each file, without its extension]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    todo!()
}
