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
pub(super) struct ResumeArgs {
    /// Store a checkpoint in the ledger, for --resume and `residuum verify`
    #[arg(long)]
    pub save: bool,

    /// Continue from the checkpoint. Only the new rows, and the old rows that they need, are read
    #[arg(long)]
    pub resume: bool,

    /// Keep going as the log grows, and print each verdict that changes, until Ctrl-C
    #[arg(long, conflicts_with = "closed")]
    follow: bool,
}

impl ResumeArgs {
    pub fn any(&self) -> bool {
        self.save || self.resume || self.follow
    }

    /// Says on standard error how much of the ledger's checkpoint the first run could use.
    pub fn report_checkpoint_use(&self, result: &RunResult) {
        let RunResult { audit, earlier_horizon, carried, unread, reasons, changes } = result;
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
            _ if *unread > 0 => Some(format!(
                "every case was checked afresh, since {because}; {} left unread",
                counted(*unread, "old row")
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

/// Runs `check` with `--save`, `--resume` or `--follow`.
pub(super) fn run(inputs: Inputs, flags: &ResumeArgs, format: Format) -> Result<Exit> {
    // Never dropped: exiting frees the memory much faster.
    let mut incremental = ManuallyDrop::new(IncrementalAudit::open(inputs)?);
    let records = flags.save || flags.follow;
    let options = RunOptions { resumes: flags.resume, records, explains: format == Format::Text };
    if flags.follow {
        return follow::run(&mut incremental, options, flags, format);
    }
    let result =
        ManuallyDrop::new(with_progress(|progress| incremental.advance(options, progress))?);
    if flags.save {
        incremental.save()?;
    }
    flags.report_checkpoint_use(&result);
    check::present(&result.audit, format)
}
