//! `residuum answer`.

use std::io::{self, Write};
use std::path::PathBuf;

use super::inputs::{AuditorArgs, InputArgs};
use super::prose::{PLAIN, Prose};
use super::{Exit, inputs, output, overview, rulings};
use crate::report::sheet;
use crate::report::sheet::id::{id_line, read_id};
use crate::report::sheet::read::parse_answer;
use crate::report::{IdResolver, Selection, UNSATISFIED, contradiction};
use crate::text::{counted, list};
use crate::{Answer, Audit, Effect, Error, Reply, Result, Ruling, Verdict};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum answer log.db --policy policy.ron \"purp_in('surgery', 'treatment')\" yes
  residuum answer log.db --policy policy.ron \"ftr('Alice', 'mr')@3..7\" no --note \"Archive was down\"
  residuum answer log.db --policy policy.ron --from sheet.xlsx --auditor \"R. Okafor\"
  residuum answer log.db --policy policy.ron \"work_reason(user, patient)\" yes --dry-run \\
      --when \"job(user, 'pharmacist') and once[0, 6h] medical_order(patient, 'medication')\"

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

    /// Make a ruling: answer every question of which this formula is true, now and as the log grows.
    /// Bare names in QUESTION are then variables. A ruling needs a --note
    #[arg(long, value_name = "CONDITION", conflicts_with = "from")]
    when: Option<String>,

    /// With --when: leave out the questions that the cases of this rule ask. May be repeated
    #[arg(long = "except-rule", value_name = "ID", requires = "when")]
    except_rules: Vec<String>,

    /// Show what it would settle, and record nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    auditor: AuditorArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let auditor = args.auditor.name()?;
    let audit = &mut *inputs::open(&args.inputs.into())?;
    let note = args.note.filter(|note| !note.trim().is_empty());
    if let (Some(when), Some(question), Some(answer)) = (&args.when, &args.question, args.answer) {
        let ruling = Ruling::new(question, answer, when, &note.unwrap_or_default());
        let ruling = Ruling { except_rules: args.except_rules, ..ruling };
        rulings::make(audit, &ruling, (!args.dry_run).then_some(&auditor))?;
        output::warn(audit.warnings());
        return Ok(Exit::Success);
    }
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
    if args.dry_run {
        let effect = describe_preview(audit.preview(&replies)?);
        output::print(|out| {
            writeln!(out, "{effect}\nNothing was recorded, because of --dry-run.")
        })?;
        output::warn(warnings);
        return Ok(Exit::Success);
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
    describe(effect, |count, is_new| match (count, is_new) {
        (1, true) => "is now",
        (_, true) => "are now",
        (1, false) => "is still",
        (_, false) => "are still",
    })
}

pub(super) fn describe_preview(effect: Effect) -> String {
    describe(effect, |_, is_new| if is_new { "would be" } else { "would stay" })
}

/// `verb` takes a number of cases, and whether their verdict is new.
fn describe(effect: Effect, verb: fn(u64, bool) -> &'static str) -> String {
    let verdicts = [Verdict::Satisfied].into_iter().chain(UNSATISFIED);
    let changed = verdicts.map(|verdict| (effect.changed.of(verdict), verdict, true));
    let parts: Vec<String> = changed
        .chain([(effect.still_open, Verdict::Open, false)])
        .filter(|&(count, ..)| count > 0)
        .map(|(count, verdict, is_new)| {
            format!("{} {} {verdict}", counted(count, "case"), verb(count, is_new))
        })
        .collect();
    if parts.is_empty() {
        "No verdict changes.".to_owned()
    } else {
        format!("{}.", list(&parts, "and"))
    }
}
