//! `residuum check --follow`: the paper's runtime monitor.
//!
//! It polls the log and the ledger, resumes the audit whenever either has changed, and prints each
//! verdict that differs from the run before.

use std::io::{self, Write};
use std::thread;
use std::time::{Duration, Instant};

use super::inputs::Format;
use super::progress_bar::with_progress;
use super::prose::{PLAIN, Prose, verdict_style};
use super::resume::ResumeArgs;
use super::{Exit, output, overview};
use crate::audit::{IncrementalAudit, RunOptions, RunResult, VerdictChange, VerdictDiff};
use crate::report::{Selection, changes};
use crate::{Audit, Error, Progress, Result, Verdict};

const POLL: Duration = Duration::from_millis(100);
/// The wait after a run that failed.
const RETRY: Duration = Duration::from_secs(1);
const BETWEEN_SAVES: Duration = Duration::from_secs(60);
/// The shortest time between two full readings of the log. For a large log it is longer, so that
/// they take at most a twentieth of the time.
const BETWEEN_REREADS: Duration = Duration::from_secs(10);

struct Monitor<'a> {
    incremental: &'a mut IncrementalAudit,
    format: Format,
    /// Ctrl-C cancels it.
    progress: Progress,
    verdicts: VerdictDiff,
    warnings: Vec<String>,
}

pub(super) fn run(
    incremental: &mut IncrementalAudit,
    first: RunOptions,
    flags: &ResumeArgs,
    format: Format,
) -> Result<Exit> {
    let mut rereads = RereadSchedule::new();
    let result = with_progress(|progress| incremental.advance(first, progress))?;
    rereads.note(&result, rereads.last);
    let mut monitor = Monitor {
        incremental,
        format,
        progress: Progress::default(),
        verdicts: VerdictDiff::default(),
        warnings: Vec::new(),
    };
    monitor.progress.cancel_on_interrupt();
    let mut saves = SaveSchedule { wanted: flags.save, last: None, behind: true };
    saves.catch_up(monitor.incremental)?;
    flags.report_checkpoint_use(&result);
    let mut audit = result.audit;
    let mut failure = None;
    let mut has_reader = monitor.report(&audit, true)?;
    if has_reader {
        output::remark("note: following the log; Ctrl-C ends it");
    }
    while has_reader && monitor.wait(&mut audit, failure.is_some(), &rereads)? {
        let start = Instant::now();
        let resumes = !rereads.is_due();
        let options = RunOptions { resumes, records: true, explains: false };
        match monitor.incremental.advance(options, &monitor.progress) {
            Ok(result) => {
                rereads.note(&result, start);
                audit = result.audit;
                failure = None;
                saves.behind = true;
                has_reader = monitor.report(&audit, false)?;
            }
            Err(error) if error.is_cancelled() => break,
            // The cause may be temporary: a lock, a log that is being replaced, or a bad row.
            Err(error) => {
                if failure.as_ref() != Some(&error) {
                    output::remark(format_args!("{error}\nnote: trying again until that is fixed"));
                }
                failure = Some(error);
            }
        }
        if saves.last.is_some_and(|last| last.elapsed() > BETWEEN_SAVES) {
            saves.catch_up(monitor.incremental)?;
        }
    }
    saves.catch_up(monitor.incremental)?;
    match failure {
        Some(_) => Err(Error::new("the latest state of the log could not be checked")),
        None => Ok(audit.verdict().into()),
    }
}

impl Monitor<'_> {
    /// Waits until another run is needed. Returns false after Ctrl-C or a closed pipe.
    fn wait(&self, audit: &mut Audit, has_failed: bool, rereads: &RereadSchedule) -> Result<bool> {
        let mut watch = audit.watch()?;
        let start = Instant::now();
        loop {
            thread::sleep(POLL);
            if self.progress.advance(0).is_err() || is_output_closed() {
                return Ok(false);
            }
            let is_due = match has_failed {
                true => start.elapsed() > RETRY,
                false => watch.has_changed() || audit.has_newer_answers() || rereads.is_due(),
            };
            if is_due {
                return Ok(true);
            }
        }
    }

    /// Prints the verdicts and the warnings that are new. Returns whether anyone is still reading.
    fn report(&mut self, audit: &Audit, is_first: bool) -> Result<bool> {
        let changed = self.verdicts.update(audit);
        let selection = Selection::whole(audit);
        let has_reader = output::print_while_read(|out| match self.format {
            Format::Text if is_first => overview::write(&selection, &mut *out).and(writeln!(out)),
            Format::Text => write_changes(audit, &changed, 0, &mut Prose::new(out)),
            Format::Json => changes::json(audit, &changed, out),
            Format::Csv => changes::csv(audit, &changed, is_first, out),
        })?;
        let warnings = [audit.warnings(), selection.unseen()].concat();
        output::warn(warnings.iter().filter(|warning| !self.warnings.contains(warning)));
        self.warnings = warnings;
        Ok(has_reader)
    }
}

/// One line for each case: its verdict, what it is, and what it was.
pub(super) fn write_changes(
    audit: &Audit,
    changes: &[VerdictChange],
    indent: usize,
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    for change @ VerdictChange { case, previous, .. } in changes {
        let rule = &audit.rules()[case.rule];
        let calendar = audit.calendar();
        let named = rule.variables.iter().zip(&case.values);
        let named = named.map(|(name, value)| format!("{name} = {}", value.show(calendar)));
        let parts: Vec<_> =
            case.time.map(|time| calendar.show(time)).into_iter().chain(named).collect();
        let mut line =
            format!("{:indent$}{:9}  {}: {}", "", case.verdict, rule.id, parts.join(", "));
        match previous {
            Some(Verdict::Violated) => line.push_str(" (correction: no longer violated)"),
            Some(previous) => line.push_str(&format!(" (was {previous})")),
            None => {}
        }
        change.waits(audit).iter().for_each(|waiting| line.extend(["; ", &waiting.text]));
        let is_news = case.verdict == Verdict::Violated || *previous == Some(Verdict::Violated);
        prose.line(if is_news { verdict_style(case.verdict) } else { PLAIN }, &line)?;
    }
    Ok(())
}

/// When to store the checkpoint, which is too slow to do after every run.
struct SaveSchedule {
    wanted: bool,
    last: Option<Instant>,
    /// Whether the ledger's checkpoint is older than the latest run.
    behind: bool,
}

impl SaveSchedule {
    fn catch_up(&mut self, incremental: &IncrementalAudit) -> Result<()> {
        if self.wanted && std::mem::take(&mut self.behind) {
            incremental.save()?;
            self.last = Some(Instant::now());
        }
        Ok(())
    }
}

/// When to read the whole log again. A resumed run skips old rows, so it would miss an edit to one.
struct RereadSchedule {
    /// The end of the last run that read it all, and how long that took.
    last: Instant,
    cost: Duration,
    has_skipped_rows: bool,
}

impl RereadSchedule {
    fn new() -> Self {
        Self { last: Instant::now(), cost: Duration::ZERO, has_skipped_rows: false }
    }

    fn note(&mut self, result: &RunResult, start: Instant) {
        self.has_skipped_rows = result.unread > 0;
        if !self.has_skipped_rows {
            self.last = Instant::now();
            self.cost = start.elapsed();
        }
    }

    fn is_due(&self) -> bool {
        self.has_skipped_rows && self.last.elapsed() > BETWEEN_REREADS.max(self.cost * 20)
    }
}

/// Whether the output pipe has been closed. While the log is quiet, no failed write would show it.
#[cfg(unix)]
fn is_output_closed() -> bool {
    use filedescriptor::{POLLERR, POLLHUP, poll, pollfd};
    let mut output = [pollfd { fd: 1, events: 0, revents: 0 }];
    poll(&mut output, Some(Duration::ZERO)).is_ok() && output[0].revents & (POLLERR | POLLHUP) != 0
}

#[cfg(not(unix))]
fn is_output_closed() -> bool {
    false
}
