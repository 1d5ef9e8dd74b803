//! `residuum man`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{CommandFactory, ValueHint};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::{Cli, Exit, output};
use crate::text::{counted, shown};
use crate::{Error, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum man ~/.local/share/man/man1
  man residuum-check";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder to write in. Earlier versions of the pages are replaced
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let mut program = Cli::command().disable_help_subcommand(true);
    program.build();
    let subcommands = program.get_subcommands().filter(|command| !command.is_hide_set());
    let commands: Vec<_> = [&program].into_iter().chain(subcommands).collect();
    let folder = shown(&args.folder);
    std::fs::create_dir_all(&args.folder)
        .and_then(|()| commands.iter().try_for_each(|command| write_page(command, &args.folder)))
        .map_err(|error| Error::new(format!("cannot write the man pages in {folder}: {error}")))?;
    let pages = counted(commands.len() as u64, "man page");
    output::print(|out| writeln!(out, "Wrote {pages} in {folder}."))?;
    Ok(Exit::Success)
}

fn write_page(command: &clap::Command, folder: &Path) -> io::Result<()> {
    // The generator would reflow the examples into one paragraph, so they are added afterwards.
    let man = Man::new(command.clone().after_help(None))
        .source(concat!("residuum ", env!("CARGO_PKG_VERSION")));
    let mut page = Vec::new();
    man.render(&mut page)?;
    if let Some(examples) = command.get_after_help() {
        let mut roff = Roff::new();
        roff.control("SH", ["EXAMPLES"]).control("nf", []);
        for line in examples.to_string().lines().filter(|line| *line != "Examples:") {
            roff.text([roman(line)]);
        }
        roff.control("fi", []).to_writer(&mut page)?;
    }
    std::fs::write(folder.join(man.get_filename()), page)
}
