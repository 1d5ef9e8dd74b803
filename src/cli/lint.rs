//! `residuum lint`.

use std::io::Write;
use std::path::PathBuf;

use super::inputs::ParameterArgs;
use super::{Exit, output};
use crate::policy::Checked;
use crate::text::visible;
use crate::{Result, scenario};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum lint policy.ron
  residuum lint hipaa";

#[derive(clap::Args)]
pub(super) struct Args {
    /// A policy file, or the name of a built-in pack
    policy: PathBuf,

    #[command(flatten)]
    parameters: ParameterArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let checked = Checked::load(&args.policy, &args.parameters.set)?;
    scenario::prepare(&checked)?;
    output::warn(&checked.warnings);
    if checked.policy.rules.is_empty() {
        output::warn(["the policy has no rules, so it is of use only through `include`"]);
    }
    let name = args.policy.to_string_lossy();
    output::print(|out| writeln!(out, "{}: no errors; {}", visible(&name), checked.contents()))?;
    Ok(Exit::Success)
}
