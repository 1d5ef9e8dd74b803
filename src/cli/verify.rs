//! `residuum verify`.

use std::io::{self, Write};

use super::follow::write_changes;
use super::inputs::InputArgs;
use super::progress_bar::with_progress;
use super::prose::{BOLD, PLAIN, Prose, verdict_style};
use super::{Exit, output};
use crate::audit::{Past, Verification};
use crate::text::counted;
use crate::{Inputs, Result, Verdict};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum check log.db --policy policy.ron --save     Store digests of the log as it is today
  residuum verify log.db --policy policy.ron           Later: has that past been altered?

Exits 0 if nothing was altered, 1 if something was, 2 on an error. A log that has only grown passes.";

const LIMITS: &str = "\
This check finds damage and careless edits. It does not show that the log was true when it was \
saved. Anyone who can write to the ledger can forge its hashes, so compare the head with a copy \
that is kept elsewhere.";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    inputs: InputArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let inputs = Inputs::from(args.inputs);
    let found = with_progress(|progress| Verification::run(&inputs, progress))?;
    output::print(|out| write(&found, &mut Prose::new(out)))?;
    output::warn(&found.warnings);
    Ok(if found.passes() { Exit::Success } else { Exit::Failure })
}

fn write(found: &Verification, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let (verdict, heading) = match (found.passes(), found.has_checkpoint) {
        (true, true) => (Verdict::Satisfied, "Verified"),
        (true, false) => (Verdict::Pending, "Verified the ledger only"),
        (false, _) => (Verdict::Violated, "Verification failed"),
    };
    prose.line(verdict_style(verdict), heading)?;
    prose.gap()?;
    ledger(found, prose)?;
    prose.line(BOLD, "Log")?;
    match &found.past {
        Ok(past) => log(past, prose)?,
        Err(why) => {
            let advice = "`residuum check --save` stores one for next time";
            prose.paragraph(2, PLAIN, &format!("Not compared, since {why}. {advice}."))?;
        }
    }
    prose.gap()?;
    prose.paragraph(0, PLAIN, LIMITS)
}

fn ledger(found: &Verification, prose: &mut Prose<impl Write>) -> io::Result<()> {
    prose.line(BOLD, "Ledger")?;
    for fault in &found.breaks {
        prose.paragraph(2, PLAIN, &format!("Altered: {fault}."))?;
    }
    match &found.head {
        _ if !found.breaks.is_empty() => Ok(()),
        None => prose.paragraph(2, PLAIN, "It holds no answers."),
        Some(head) => {
            let steps = counted(found.steps, "step");
            prose.paragraph(2, PLAIN, &format!("The hash chain of its {steps} is intact."))?;
            prose.line(PLAIN, &format!("  Its head is {head}"))
        }
    }
}

fn log(past: &Past, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let through = past.horizon.as_ref().map(|time| format!(" through {time}")).unwrap_or_default();
    let state = if past.changes.is_empty() { "is unchanged." } else { "is not as it was:" };
    let rows = counted(past.rows, "row");
    prose.paragraph(2, PLAIN, &format!("What the checkpoint saw{through} ({rows}) {state}"))?;
    past.changes.iter().try_for_each(|change| prose.paragraph(4, PLAIN, change))?;
    past.caveats.iter().try_for_each(|caveat| prose.paragraph(2, PLAIN, caveat))?;
    let new = format!("It has {} since then", counted(past.new_facts, "new Fact"));
    match &past.overturned {
        Some((audit, changes)) => {
            let verdicts = counted(changes.len() as u64, "earlier verdict");
            prose.paragraph(2, PLAIN, &format!("{new}, changing {verdicts}:"))?;
            write_changes(audit, changes, 4, prose)
        }
        None if past.new_facts == 0 => Ok(()),
        None => prose.paragraph(2, PLAIN, &format!("{new}, changing no earlier verdict.")),
    }
}
