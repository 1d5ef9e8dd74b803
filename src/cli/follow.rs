//! `residuum check --follow`: the paper's runtime monitor.

use std::io::{self, Write};
use std::thread;
use std::time::{Duration, Instant};

use super::inputs::Format;
use super::progress_bar::with_progress;
use super::prose::{PLAIN, Prose, verdict_style};
use super::resume::GrowthArgs;
use super::{Exit, output, overview};
use crate::audit::{IncrementalAudit, RunOptions, RunResult, VerdictChange, VerdictDiff};
use crate::report::{Selection, changes};
use crate::{Audit, Error, Progress, Result, Verdict};

const POLL: Duration = Duration::from_millis(100);
/// The wait after a round that failed.
const RETRY: Duration = Duration::from_secs(1);
const BETWEEN_SAVES: Duration = Duration::from_secs(60);
/// Rows that rounds took on trust are read again this often, or in a twentieth of the time.
const BETWEEN_REREADS: Duration = Duration::from_secs(10);

struct Monitor<'a> {
    series: &'a mut IncrementalAudit,
    format: Format,
    /// Ctrl-C cancels it.
    progress: Progress,
    standings: VerdictDiff,
    warnings: Vec<String>,
}

pub(super) fn run(
    series: &mut IncrementalAudit,
    first: RunOptions,
    growth: &GrowthArgs,
    format: Format,
) -> Result<Exit> {
    let mut rereads = Rereads::new();
    let outcome = with_progress(|progress| series.advance(first, progress))?;
    rereads.note(&outcome, rereads.last);
    let (progress, standings, warnings) = Default::default();
    let mut monitor = Monitor { series, format, progress, standings, warnings };
    monitor.progress.cancel_on_interrupt();
    let mut saves = Saves { wanted: growth.save, last: None, behind: true };
    saves.catch_up(monitor.series)?;
    growth.account_for(&outcome);
    let mut audit = outcome.audit;
    let mut failure = None;
    let mut is_read = monitor.report(&audit, true)?;
    if is_read {
        output::remark("note: following the log; Ctrl-C ends it");
    }
    while is_read && monitor.wait(&mut audit, failure.is_some(), &rereads)? {
        let start = Instant::now();
        let resumes = !rereads.is_due();
        let round = RunOptions { resumes, records: true, explains: false };
        match monitor.series.advance(round, &monitor.progress) {
            Ok(outcome) => {
                rereads.note(&outcome, start);
                audit = outcome.audit;
                failure = None;
                saves.behind = true;
                is_read = monitor.report(&audit, false)?;
            }
            Err(error) if error.is_cancelled() => break,
            // A lock, a log that is being replaced or a bad row may all pass.
            Err(error) => {
                if failure.as_ref() != Some(&error) {
                    output::remark(format_args!(
                        "{error}\nnote: trying again until that is mended"
                    ));
                }
                failure = Some(error);
            }
        }
        if saves.last.is_some_and(|last| last.elapsed() > BETWEEN_SAVES) {
            saves.catch_up(monitor.series)?;
        }
    }
    saves.catch_up(monitor.series)?;
    match failure {
        Some(_) => Err(Error::new("the latest state of the log could not be checked")),
        None => Ok(audit.verdict().into()),
    }
}

impl Monitor<'_> {
    /// Waits until a round is called for. False if it is time to stop instead.
    fn wait(&self, audit: &mut Audit, has_failed: bool, rereads: &Rereads) -> Result<bool> {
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
        let changed = self.standings.update(audit);
        let selection = Selection::whole(audit);
        let is_read = output::print_while_read(|out| match self.format {
            Format::Text if is_first => overview::write(&selection, &mut *out).and(writeln!(out)),
            Format::Text => write_turns(audit, &changed, 0, &mut Prose::new(out)),
            Format::Json => changes::json(audit, &changed, out),
            Format::Csv => changes::csv(audit, &changed, is_first, out),
        })?;
        let warnings = [audit.warnings(), selection.unseen()].concat();
        output::warn(warnings.iter().filter(|warning| !self.warnings.contains(warning)));
        self.warnings = warnings;
        Ok(is_read)
    }
}

/// One line for each case: its verdict, what it is, and what it was.
pub(super) fn write_turns(
    audit: &Audit,
    turns: &[VerdictChange],
    indent: usize,
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    for turn @ VerdictChange { case, previous, .. } in turns {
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
        turn.waits(audit).iter().for_each(|waiting| line.extend(["; ", &waiting.text]));
        let is_news = case.verdict == Verdict::Violated || *previous == Some(Verdict::Violated);
        prose.line(if is_news { verdict_style(case.verdict) } else { PLAIN }, &line)?;
    }
    Ok(())
}

/// When to store the checkpoint, which is too slow to do after every round.
struct Saves {
    wanted: bool,
    last: Option<Instant>,
    /// Whether the ledger's checkpoint is older than the latest round.
    behind: bool,
}

impl Saves {
    fn catch_up(&mut self, series: &IncrementalAudit) -> Result<()> {
        if self.wanted && std::mem::take(&mut self.behind) {
            series.save()?;
            self.last = Some(Instant::now());
        }
        Ok(())
    }
}

/// When to read the whole log again, so that not even an edit leaves a wrong verdict standing.
struct Rereads {
    /// The end of the last round that read it all, and how long that took.
    last: Instant,
    cost: Duration,
    is_trusting: bool,
}

impl Rereads {
    fn new() -> Self {
        Self { last: Instant::now(), cost: Duration::ZERO, is_trusting: false }
    }

    fn note(&mut self, outcome: &RunResult, start: Instant) {
        self.is_trusting = outcome.unread > 0;
        if !self.is_trusting {
            self.last = Instant::now();
            self.cost = start.elapsed();
        }
    }

    fn is_due(&self) -> bool {
        self.is_trusting && self.last.elapsed() > BETWEEN_REREADS.max(self.cost * 20)
    }
}

/// Whether the reader of standard output has gone, which a quiet log would never bring to light.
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
