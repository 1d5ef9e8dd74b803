//! `residuum rulings`, and the part of `residuum answer` that makes a ruling.

use std::io::{self, Write};

use clap::ValueEnum;

use super::answer::{describe_effect, describe_preview};
use super::inputs::{AuditorArgs, InputArgs};
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, inputs, output, overview};
use crate::audit::RulingPreview;
use crate::report::rulings::RulingsSection;
use crate::report::sheet::id::dated;
use crate::report::{Selection, json};
use crate::text::{counted, grouped};
use crate::{Answer, Audit, Effect, Error, Result, Ruling};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum rulings log.db --policy policy.ron
  residuum rulings log.db --policy policy.ron --retract 12 --note \"Too broad\"
  residuum rulings log.db --policy policy.ron --format policy > rulings.ron

`residuum answer --when` makes a ruling, and `residuum reasons` suggests one.";

/// The random questions that a preview shows.
const EXAMPLES_SHOWN: usize = 3;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Text for people, JSON for programs, or the rulings in force as a policy file
    #[arg(long, short, value_enum, default_value_t)]
    format: RulingsFormat,

    /// End the ruling with this number. Its questions are asked again
    #[arg(long, value_name = "NUMBER", conflicts_with = "format")]
    retract: Option<u64>,

    /// The reason for --retract
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, requires = "retract")]
    note: Option<String>,

    #[command(flatten)]
    auditor: AuditorArgs,

    #[command(flatten)]
    inputs: InputArgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum RulingsFormat {
    #[default]
    Text,
    Json,
    Policy,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let audit = &mut *inputs::open(&args.inputs.into())?;
    if let Some(number) = args.retract {
        retract(audit, &[number], args.note, &args.auditor.name()?)?;
    } else {
        let selection = Selection::whole(audit);
        output::print(|out| match args.format {
            RulingsFormat::Text => list(&selection, &mut Prose::new(out)),
            RulingsFormat::Json => json::rulings(&selection, out),
            RulingsFormat::Policy => {
                let policy = audit.inputs().policy.to_string_lossy();
                out.write_all(audit.rulings_as_policy(&policy).as_bytes())
            }
        })?;
    }
    output::warn(audit.warnings());
    Ok(Exit::Success)
}

fn list(selection: &Selection<'_>, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let section = RulingsSection::of(selection);
    if section.rulings.is_empty() {
        return prose.line(PLAIN, "There are no rulings.");
    }
    prose.paragraph(0, PLAIN, &section.summary)?;
    for ruling in &section.rulings {
        prose.gap()?;
        prose.paragraph(0, BOLD, &format!("Ruling {}: {}", ruling.number, ruling.text))?;
        if !ruling.text.contains(&ruling.when) {
            prose.line(PLAIN, &format!("   {}", ruling.when))?;
        }
        prose.paragraph(3, PLAIN, &format!("{}: “{}”", ruling.signature, ruling.note))?;
        prose.paragraph(3, PLAIN, &ruling.status)?;
    }
    Ok(())
}

fn retract(audit: &mut Audit, numbers: &[u64], note: Option<String>, auditor: &str) -> Result<()> {
    for &number in numbers {
        let effect = audit.retract_ruling(number, note.clone(), auditor)?;
        print_outcome(audit, &format!("Retracted ruling {number}."), effect)?;
    }
    Ok(())
}

/// `residuum answer --when`. Without an auditor it is a dry run.
pub(super) fn make(audit: &mut Audit, ruling: &Ruling, auditor: Option<&str>) -> Result<()> {
    if ruling.answer == Answer::Unknown {
        let numbers = audit.find_rulings(&ruling.question, &ruling.when)?;
        if numbers.is_empty() {
            return Err(Error::new("no ruling in force has this question and this condition")
                .help("`residuum rulings` lists them, and its --retract ends one by its number"));
        }
        let note = Some(ruling.note.clone()).filter(|note| !note.is_empty());
        return match auditor {
            Some(auditor) => retract(audit, &numbers, note, auditor),
            None => output::print(|out| {
                numbers.iter().try_for_each(|it| writeln!(out, "It would retract ruling {it}."))
            }),
        };
    }
    let preview = audit.preview_ruling(ruling)?;
    if auditor.is_some() {
        ruling.check_note()?;
    }
    output::print(|out| write_preview(audit, ruling, &preview, &mut Prose::new(out)))?;
    let Some(auditor) = auditor else {
        return output::print(|out| writeln!(out, "Nothing was recorded, because of --dry-run."));
    };
    let effect = audit.add_ruling(ruling, auditor)?;
    let number = audit.rulings().last().map_or(0, |ruling| ruling.number);
    print_outcome(audit, &format!("Recorded as ruling {number}."), effect)
}

fn print_outcome(audit: &Audit, what: &str, effect: Effect) -> Result<()> {
    output::print(|out| {
        let prose = &mut Prose::new(out);
        prose.line(PLAIN, what)?;
        prose.paragraph(0, PLAIN, &describe_effect(effect))?;
        prose.gap()?;
        overview::verdict(&Selection::whole(audit), prose)
    })
}

fn write_preview(
    audit: &Audit,
    ruling: &Ruling,
    preview: &RulingPreview,
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    prose.paragraph(0, BOLD, &ruling.sentence())?;
    let answered = grouped(preview.questions.len() as u64);
    let open = counted(audit.questions().len() as u64, "open question");
    prose.paragraph(0, PLAIN, &format!("It would answer {answered} of the {open}."))?;
    let ids = preview.by_rule.iter().map(|(rule, _)| audit.rules()[*rule].id.chars().count());
    let width = ids.max().unwrap_or(0);
    for &(rule, effect) in &preview.by_rule {
        let id = &audit.rules()[rule].id;
        prose.line(PLAIN, &format!("  {id:width$}  {}", describe_preview(effect)))?;
    }
    if preview.by_rule.len() > 1 {
        prose.paragraph(0, PLAIN, "To leave out the cases of one rule, add --except-rule ID.")?;
    }
    for sentence in preview.sentences(ruling.answer) {
        prose.paragraph(0, PLAIN, &sentence)?;
    }
    let examples = preview.examples(EXAMPLES_SHOWN, 0);
    if !examples.is_empty() {
        prose.line(PLAIN, "Some of its questions, drawn at random:")?;
    }
    for question in examples.into_iter().map(|it| audit.question(it)) {
        prose.paragraph(2, PLAIN, &dated(&question.text, &question.id, audit.calendar(), None))?;
    }
    prose.gap()
}
