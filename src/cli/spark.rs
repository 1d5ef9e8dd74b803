//! `residuum spark`, and the hidden command that the job calls.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use clap::ValueHint;

use super::{Exit, output};
use crate::spark::{self, Step};
use crate::text::shown;
use crate::{Error, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum spark
  spark-submit residuum_spark.py --policy hipaa-access --output result chart_access=logs.access
  residuum audit result --policy hipaa-access

The job needs pyspark, pyarrow and pandas, and this program on every machine of the cluster.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The file to write. It is never overwritten
    #[arg(long, short, value_name = "FILE", default_value = "residuum_spark.py")]
    #[arg(value_hint = ValueHint::FilePath)]
    output: PathBuf,
}

#[derive(clap::Args)]
pub(super) struct StepArgs {
    step: Step,

    folder: PathBuf,

    /// The slice to check
    #[arg(default_value_t)]
    slice: u32,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let path = shown(&args.output);
    File::create_new(&args.output)
        .and_then(|mut file| file.write_all(spark::JOB_SOURCE.as_bytes()))
        .map_err(|error| {
            Error::new(format!("cannot write {path}: {error}"))
                .help("name a new file with --output")
        })?;
    output::print(|out| writeln!(out, "Wrote {path}. Its first lines show how to run it."))?;
    Ok(Exit::Success)
}

pub(super) fn run_step(args: StepArgs) -> Result<Exit> {
    let bytes = spark::run_step(args.step, &args.folder, args.slice)?;
    output::print(|out| out.write_all(&bytes))?;
    Ok(Exit::Success)
}
