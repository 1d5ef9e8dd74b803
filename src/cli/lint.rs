//! `residuum lint`.

use std::io::Write;
use std::path::PathBuf;

use super::inputs::ParameterArgs;
use super::{Exit, output};
use crate::logic::EndlessWait;
use crate::policy::{Checked, Rule};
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
    output::warn(
        checked.policy.rules.iter().filter(|rule| !rule.is_built_in).flat_map(endless_waits),
    );
    if checked.policy.rules.is_empty() {
        output::warn(["the policy has no rules, so it is of use only through `include`"]);
    }
    let name = args.policy.to_string_lossy();
    output::print(|out| writeln!(out, "{}: no errors; {}", visible(&name), checked.contents()))?;
    Ok(Exit::Success)
}

/// An audit does not repeat these warnings, since such a rule can be just what its author means.
fn endless_waits(rule: &Rule) -> impl Iterator<Item = String> {
    rule.translation.body.endless_waits().into_iter().map(|wait| {
        let (unless, fix) = match wait {
            EndlessWait::ForEvent => ("if what it waits for never happens", "eventually[0, 30d]"),
            EndlessWait::ForAbsence => ("for as long as nothing goes wrong", "always[0, 1y]"),
        };
        format!(
            "rule `{}` waits with no deadline, so a case can stay pending for ever {unless}; \
             give the operator an interval, as in `{fix}`",
            visible(&rule.id)
        )
    })
}
