//! `residuum check --save` and `--resume`.

use std::mem::ManuallyDrop;

use super::inputs::Format;
use super::progress_bar::with_progress;
use super::{Exit, check, follow, output};
use crate::audit::{IncrementalAudit, RunOptions, RunResult};
use crate::text::{counted, list, visible};
use crate::{Inputs, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "A log that grows")]
pub(super) struct GrowthArgs {
    /// Store a checkpoint in the ledger, for --resume and `residuum verify`
    #[arg(long)]
    pub save: bool,

    /// Go on from the checkpoint, reading only the new rows and the history that they need
    #[arg(long)]
    pub resume: bool,

    /// Keep going as the log grows, and print each verdict that changes, until Ctrl-C
    #[arg(long, conflicts_with = "closed")]
    follow: bool,
}

impl GrowthArgs {
    pub fn any(&self) -> bool {
        self.save || self.resume || self.follow
    }

    /// Says on standard error what the first round made of the ledger's checkpoint.
    pub fn account_for(&self, outcome: &RunResult) {
        let RunResult { audit, earlier_horizon, carried, unread, reasons, changes } = outcome;
        let because = list(reasons, "and");
        let note = match earlier_horizon {
            _ if !self.resume => None,
            Some(horizon) if *carried > 0 || reasons.is_empty() => Some(format!(
                "resumed from the checkpoint at {}: {} carried over, {} left unread{}{because}",
                audit.calendar().show(*horizon),
                counted(*carried, "case"),
                counted(*unread, "old row"),
                if reasons.is_empty() { "" } else { "; others were checked again, since " },
            )),
            _ => Some(format!("every case was checked afresh, since {because}")),
        };
        note.iter().for_each(|note| output::remark(format_args!("note: {}", visible(note))));
        if self.save && !changes.is_empty() {
            output::warn([format!(
                "the log's past is not as the last checkpoint had it: {}. The new checkpoint takes \
                 it as it is now, so `residuum verify` will no longer say so",
                list(changes, "and")
            )]);
        }
    }
}

/// `check` with at least one of the flags.
pub(super) fn run(inputs: Inputs, growth: &GrowthArgs, format: Format) -> Result<Exit> {
    // The exit of the process frees large things faster than a drop.
    let mut series = ManuallyDrop::new(IncrementalAudit::open(inputs)?);
    let records = growth.save || growth.follow;
    let round = RunOptions { resumes: growth.resume, records, explains: format == Format::Text };
    if growth.follow {
        return follow::run(&mut series, round, growth, format);
    }
    let outcome = ManuallyDrop::new(with_progress(|progress| series.advance(round, progress))?);
    if growth.save {
        series.save()?;
    }
    growth.account_for(&outcome);
    check::present(&outcome.audit, format)
}
