//! `residuum review`.

use std::io::{self, Write};

use super::inputs::{AuditorArgs, InputArgs};
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, answer, inputs, output};
use crate::audit::{Drifted, Review};
use crate::report::command_line;
use crate::report::sheet::id::{id_line, read_id};
use crate::text::{counted, visible};
use crate::{Audit, Error, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum review log.db --policy policy.ron
  residuum review log.db --policy policy.ron --confirm
  residuum review log.db --policy policy.ron --reopen --only \"purp_in('surgery', 'treatment')\"

An answer stays in force, with a warning, until it is confirmed, reopened or moved.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The answers also hold for the questions as they are now
    #[arg(long, group = "action")]
    confirm: bool,

    /// Take the answers back, so that their questions are asked again
    #[arg(long, group = "action")]
    reopen: bool,

    /// After a change of zone, move each answer to the row that it was about
    #[arg(long = "move", group = "action")]
    move_answers: bool,

    /// Only this question, or all questions of this predicate, or "ruling N". May be repeated
    #[arg(long, value_name = "QUESTION")]
    only: Vec<String>,

    #[command(flatten)]
    auditor: AuditorArgs,

    #[command(flatten)]
    inputs: InputArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let audit = &mut *inputs::open(&args.inputs.into())?;
    let mut drifted = audit.drifted();
    let only: Vec<String> = args.only.iter().map(|id| read_id(id)).collect();
    let is_named =
        |it: &Drifted, name: &str| it.id == name || it.id.split('(').next() == Some(name);
    if let Some(name) = only.iter().find(|name| !drifted.iter().any(|it| is_named(it, name))) {
        return Err(Error::new(format!("no answer to `{}` needs a review", visible(name)))
            .help("without --only, `residuum review` lists those that do"));
    }
    drifted.retain(|it| only.is_empty() || only.iter().any(|name| is_named(it, name)));
    let actions = [
        (args.confirm, Review::Confirm, "Confirmed"),
        (args.reopen, Review::Reopen, "Reopened"),
        (args.move_answers, Review::Move, "Moved"),
    ];
    match actions.into_iter().find(|(is_chosen, ..)| *is_chosen && !drifted.is_empty()) {
        None => output::print(|out| list(audit, &drifted, &mut Prose::new(out)))?,
        Some((_, review, done)) => {
            let total = counted(drifted.len() as u64, "answer");
            let chosen = audit.reviewable(drifted, review);
            let effect =
                answer::describe_effect(audit.review(&chosen, review, &args.auditor.name()?)?);
            output::print(|out| writeln!(out, "{done} {} of {total}. {effect}", chosen.len()))?;
        }
    }
    output::warn(audit.warnings());
    Ok(Exit::Success)
}

fn list(audit: &Audit, drifted: &[Drifted], prose: &mut Prose<impl Write>) -> io::Result<()> {
    if drifted.is_empty() {
        return prose.line(PLAIN, "No answer needs a review.");
    }
    prose.line(PLAIN, &format!("{} to review.", counted(drifted.len() as u64, "answer")))?;
    for it in drifted {
        prose.gap()?;
        prose.line(BOLD, &id_line(&it.id))?;
        prose.paragraph(3, PLAIN, &format!("It was {}.", it.drift.summary()))?;
        if let Some((then, now)) = audit.then_and_now(it) {
            let answer = then.answer.name();
            prose.paragraph(
                3,
                PLAIN,
                &format!("{} answered {answer} to: {}", then.auditor, then.text),
            )?;
            if now != then.text {
                prose.paragraph(3, PLAIN, &format!("It now answers: {now}"))?;
            }
        }
    }
    let choices = match drifted.iter().any(|it| it.drift.rows_moved) {
        true => "--move (the answers follow their rows), --confirm or --reopen",
        false => "--confirm or --reopen",
    };
    prose.gap()?;
    prose.line(PLAIN, &format!("To settle them, end this with {choices}:"))?;
    prose.line(PLAIN, &format!("  {}", command_line("review", audit.inputs())))
}
