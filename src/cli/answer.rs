//! `residuum answer`.

use std::io::{self, Write};
use std::path::PathBuf;

use super::inputs::{AuditorArgs, InputArgs};
use super::prose::{PLAIN, Prose};
use super::{Exit, inputs, output, overview};
use crate::report::sheet;
use crate::report::sheet::id::{id_line, read_id};
use crate::report::sheet::read::parse_answer;
use crate::report::{IdResolver, Selection, UNSATISFIED, contradiction};
use crate::text::{counted, list};
use crate::{Answer, Audit, Effect, Error, Reply, Result, Verdict};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum answer log.db --policy policy.ron \"purp_in('surgery', 'treatment')\" yes
  residuum answer log.db --policy policy.ron \"ftr('Alice', 'mr')@3..7\" no --note \"Archive was down\"
  residuum answer log.db --policy policy.ron --from sheet.xlsx --auditor \"R. Okafor\"

`residuum questions` lists the ids and writes the sheet. A later answer overrides an earlier one.";

#[derive(clap::Args)]
#[command(override_usage = "\
residuum answer [OPTIONS] <LOG> --policy <FILE|PACK> <QUESTION> <yes|no|unknown>
       residuum answer [OPTIONS] <LOG> --policy <FILE|PACK> --from <SHEET>")]
pub(super) struct Args {
    #[command(flatten)]
    inputs: InputArgs,

    /// A question's id. You can answer a question that has not been asked yet
    #[arg(required_unless_present = "from")]
    question: Option<String>,

    /// yes or no; unknown takes back an earlier answer
    #[arg(required_unless_present = "from", value_parser = parse_answer)]
    answer: Option<Answer>,

    /// Record the answers in a CSV or XLSX sheet with the columns question, answer and optionally
    /// note. If any row is wrong, nothing is recorded
    #[arg(long, value_name = "SHEET", conflicts_with_all = ["question", "answer"])]
    from: Option<PathBuf>,

    /// The reason for the answer; with --from, for each answer that has no note of its own
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    note: Option<String>,

    #[command(flatten)]
    auditor: AuditorArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let auditor = args.auditor.name()?;
    let audit = &mut *inputs::open(&args.inputs.into())?;
    let note = args.note.filter(|note| !note.trim().is_empty());
    let (mut replies, mut warnings) = match (args.from, args.question, args.answer) {
        (Some(path), ..) => {
            let sheet = sheet::read::read(audit, &path)?;
            (sheet.replies, sheet.warnings)
        }
        (None, Some(id), Some(answer)) => {
            let mut reply = Reply { question: read_id(&id), answer, note: None };
            reply.question = audit.validate(&reply)?;
            if !audit.contradicted(std::slice::from_ref(&reply)).is_empty() {
                let why = contradiction(&reply);
                return Err(Error::new(format!("cannot record {}: {why}", answer.name())).help(
                    "an answer never overrides the log; if records are missing, say so with \
                     `gaps` or `complete` in the mapping",
                ));
            }
            let doubt = IdResolver::new(audit).doubt(&reply);
            (vec![reply], doubt.into_iter().collect())
        }
        _ => return Err(Error::new("give a question and its answer, or --from SHEET")),
    };
    for reply in &mut replies {
        reply.note = reply.note.take().or_else(|| note.clone());
    }
    let effect =
        if replies.is_empty() { Effect::default() } else { audit.answer(&replies, &auditor)? };
    output::print(|out| write(audit, &replies, effect, &mut Prose::new(out)))?;
    warnings.extend(audit.warnings());
    output::warn(warnings);
    Ok(Exit::Success)
}

fn write(
    audit: &Audit,
    replies: &[Reply],
    effect: Effect,
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    let recorded = match replies {
        [] => "The sheet has no answers, so nothing was recorded.".to_owned(),
        [Reply { question, answer: Answer::Unknown, .. }] => {
            format!("Retracted {}.", id_line(question))
        }
        [Reply { question, answer, .. }] => {
            format!("Recorded {} for {}.", answer.name(), id_line(question))
        }
        _ => format!("Recorded {}.", counted(replies.len() as u64, "answer")),
    };
    prose.line(PLAIN, &recorded)?;
    if !replies.is_empty() {
        prose.paragraph(0, PLAIN, &describe_effect(effect))?;
    }
    prose.gap()?;
    overview::verdict(&Selection::whole(audit), prose)
}

pub(super) fn describe_effect(effect: Effect) -> String {
    let are =
        |count| format!("{} {}", counted(count, "case"), if count == 1 { "is" } else { "are" });
    let verdicts = [Verdict::Satisfied].into_iter().chain(UNSATISFIED);
    let changed = verdicts
        .map(|verdict| (effect.changed.of(verdict), verdict))
        .filter(|&(count, _)| count > 0);
    let mut parts: Vec<_> =
        changed.map(|(count, verdict)| format!("{} now {verdict}", are(count))).collect();
    if effect.still_open > 0 {
        parts.push(format!("{} still open", are(effect.still_open)));
    }
    if parts.is_empty() {
        "No verdict changes.".to_owned()
    } else {
        format!("{}.", list(&parts, "and"))
    }
}
