//! `residuum residual`.

use std::io::{self, Write};

use super::inputs::InputArgs;
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, inputs, output};
use crate::report::Selection;
use crate::report::summary::tally;
use crate::{Audit, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum residual log.db --policy policy.ron
  residuum residual log.db --policy policy.ron --rule disclosure --as-of 2024-03-31

The policy holds if and only if every line under every rule does.";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    inputs: InputArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let audit = &*inputs::open(&args.inputs.into())?;
    output::print(|out| write(audit, &mut Prose::new(out)))?;
    output::warn(audit.warnings());
    Ok(Exit::Success)
}

fn write(audit: &Audit, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let heading = Selection::whole(audit).heading();
    prose.line(PLAIN, &format!("// {}. {heading}.", audit.title()))?;
    for (place, rule) in audit.rules().iter().enumerate() {
        prose.gap()?;
        prose.line(BOLD, &format!("{}: {}, with {}", rule.id, rule.verdict, tally(rule.counts)))?;
        for line in audit.rule_residual(place) {
            prose.line(PLAIN, &format!("  {line}"))?;
        }
    }
    Ok(())
}
