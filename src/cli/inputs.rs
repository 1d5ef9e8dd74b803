//! The arguments that several commands share.

use std::mem::ManuallyDrop;
use std::num::NonZeroU32;
use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};

use super::output;
use super::progress_bar::with_progress;
use crate::text::visible;
use crate::{Audit, Error, Inputs, Result, memory};

#[derive(clap::Args)]
pub(super) struct InputArgs {
    /// The SQLite database, or folder of Parquet files, to audit. It is only ever read
    #[arg(value_hint = ValueHint::FilePath)]
    log: PathBuf,

    /// A policy file, or the name of a built-in pack
    #[arg(long, short, value_name = "FILE|PACK", help_heading = "Inputs")]
    policy: PathBuf,

    /// Says which tables and columns hold each predicate [default: tables of the same names]
    #[arg(long, short, value_name = "FILE", help_heading = "Inputs")]
    mapping: Option<PathBuf>,

    /// The file that holds the answers [default: LOG.ledger]
    #[arg(long, value_name = "FILE", help_heading = "Inputs")]
    ledger: Option<PathBuf>,

    /// The log is complete through this time; later events are ignored [default: its last event]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, help_heading = "Inputs")]
    as_of: Option<String>,

    /// Treat the log as final: nothing more will happen and nothing is missing, so no case is pending
    #[arg(long, help_heading = "Inputs")]
    closed: bool,

    /// Audit only this rule. May be repeated
    #[arg(long = "rule", value_name = "ID", help_heading = "Inputs")]
    rules: Vec<String>,

    #[command(flatten)]
    parameters: ParameterArgs,

    /// Stop with an error if the unsatisfied cases and their parts number more than this
    #[arg(long, value_name = "N", default_value_t = Inputs::DEFAULT_LIMIT)]
    #[arg(help_heading = "Inputs")]
    limit: u64,

    /// Use about this much memory at most, such as 300M or 4G. The rest goes to a temporary file
    /// [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = memory::parse_size, help_heading = "Inputs")]
    memory: Option<u64>,

    /// Check each rule in this many slices [default: as few as the memory allows]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    #[arg(help_heading = "Inputs")]
    slices: Option<u32>,
}

#[derive(clap::Args)]
pub(super) struct ParameterArgs {
    /// Replace one of the policy's parameters, as in care_window=14d. May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, help_heading = "Inputs")]
    pub set: Vec<(String, String)>,
}

#[derive(clap::Args)]
pub(super) struct AuditorArgs {
    /// The name to record with each answer [default: your account's]
    #[arg(long, value_name = "NAME")]
    auditor: Option<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    #[default]
    Text,
    Json,
    Csv,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum TextOrJson {
    #[default]
    Text,
    Json,
}

impl From<InputArgs> for Inputs {
    fn from(args: InputArgs) -> Self {
        Self {
            mapping: args.mapping,
            ledger: args.ledger,
            as_of: args.as_of,
            closed: args.closed,
            rules: args.rules,
            parameters: args.parameters.set,
            limit: args.limit,
            memory: args.memory,
            slices: args.slices.and_then(NonZeroU32::new),
            ..Self::new(args.log, args.policy)
        }
    }
}

impl AuditorArgs {
    pub fn name(&self) -> Result<String> {
        let name = self.auditor.clone().or_else(|| whoami::username().ok()).unwrap_or_default();
        match name.trim() {
            "" => Err(Error::new("the auditor has no name").help("give one with --auditor NAME")),
            name => Ok(name.to_owned()),
        }
    }
}

/// Opens an audit that is never dropped: exiting frees a large audit's memory much faster.
pub(super) fn open(inputs: &Inputs) -> Result<ManuallyDrop<Audit>> {
    let audit = with_progress(|progress| Audit::open(inputs, progress))?;
    audit.notes().iter().for_each(|note| output::remark(format_args!("note: {}", visible(note))));
    Ok(ManuallyDrop::new(audit))
}

fn assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => {
            Ok((name.trim().to_owned(), value.to_owned()))
        }
        _ => Err("write a name, `=` and a value".to_owned()),
    }
}
