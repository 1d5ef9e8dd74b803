//! `residuum test`.

use std::io::{self, Write};
use std::path::PathBuf;

use super::inputs::ParameterArgs;
use super::{Exit, output};
use crate::policy::Checked;
use crate::scenario::{self, Coverage, Outcome};
use crate::text::{counted, visible};
use crate::{Error, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum test policy.ron
  residuum test hipaa --only subpoena";

#[derive(clap::Args)]
pub(super) struct Args {
    /// A policy file, or the name of a built-in pack
    policy: PathBuf,

    /// Run only the scenarios whose name has this text, and do not list what is untested
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,

    #[command(flatten)]
    parameters: ParameterArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let checked = Checked::load(&args.policy, &args.parameters.set)?;
    output::warn(&checked.warnings);
    let (outcomes, coverage) = scenario::run(&checked, args.only.as_deref())?;
    if let (Some(only), []) = (&args.only, &outcomes[..]) {
        return Err(Error::new(format!("no scenario has `{}` in its name", visible(only))));
    }
    let failed: Vec<&Outcome<'_>> = outcomes.iter().filter(|it| !it.wrong.is_empty()).collect();
    output::print(|out| {
        for Outcome { name, wrong } in &failed {
            writeln!(
                out,
                "FAILED {}\n  --> {}",
                visible(name),
                visible(&name.place().to_string())
            )?;
            wrong.iter().try_for_each(|line| writeln!(out, "  {}", visible(line)))?;
            writeln!(out)?;
        }
        if let Some(Coverage { rules, definitions }) = &coverage {
            untested(out, "Rules that no scenario decided", rules)?;
            untested(out, "Definitions that no scenario decided", definitions)?;
        }
        if outcomes.is_empty() {
            return writeln!(
                out,
                "The policy has no scenarios. Add them as `tests: [Scenario(…)]`."
            );
        }
        let total = counted(outcomes.len() as u64, "scenario");
        let passed = outcomes.len() - failed.len();
        writeln!(out, "{total}: {passed} passed, {} failed", failed.len())
    })?;
    Ok(if failed.is_empty() { Exit::Success } else { Exit::Failure })
}

fn untested(out: &mut impl Write, heading: &str, names: &[&str]) -> io::Result<()> {
    if names.is_empty() {
        return Ok(());
    }
    writeln!(out, "{heading}:")?;
    names.iter().try_for_each(|name| writeln!(out, "  {}", visible(name)))?;
    writeln!(out)
}
