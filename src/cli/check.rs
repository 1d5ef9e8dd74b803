//! `residuum check`.

use super::inputs::{Format, InputArgs};
use super::resume::ResumeArgs;
use super::{Exit, inputs, output, overview, resume};
use crate::report::{Selection, case_table, json};
use crate::{Audit, Inputs, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum check log.db --policy policy.ron
  residuum check log.db --policy policy.ron --as-of 2024-06-30 --format json
  residuum check log.db --policy policy.ron --resume --save --format csv > cases.csv

Exits 0 if the policy is satisfied, 1 if it is violated, 3 if it is open or pending, 2 on an error.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Text for people; JSON, or CSV with one line per case that is not satisfied, for programs
    #[arg(long, short, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    resume: ResumeArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let inputs = Inputs::from(args.inputs);
    if args.resume.any() {
        return resume::run(inputs, &args.resume, args.format);
    }
    present(&*inputs::open(&inputs)?, args.format)
}

/// Prints the verdicts and the warnings.
pub(super) fn present(audit: &Audit, format: Format) -> Result<Exit> {
    let selection = Selection::whole(audit);
    output::print(|out| match format {
        Format::Text => overview::write(&selection, out),
        Format::Json => json::check(&selection, out),
        Format::Csv => case_table::csv(&selection, out),
    })?;
    output::warn(audit.warnings());
    if format == Format::Csv {
        output::warn(selection.unseen());
    }
    Ok(audit.verdict().into())
}
