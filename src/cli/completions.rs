//! `residuum completions`.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Exit, output};
use crate::Result;

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum completions bash > ~/.local/share/bash-completion/completions/residuum
  residuum completions zsh > ~/.zfunc/_residuum
  residuum completions fish > ~/.config/fish/completions/residuum.fish";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The shell to complete in
    shell: Shell,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    // The generator panics on a failed write, so it does not get the pipe itself.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "residuum", &mut script);
    output::print(|out| out.write_all(&script))?;
    Ok(Exit::Success)
}
