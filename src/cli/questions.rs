//! `residuum questions`.

use std::io::{self, Write};
use std::path::PathBuf;

use super::inputs::{Format, InputArgs};
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, inputs, output, overview};
use crate::report::sheet::id::{dated, id_line};
use crate::report::sheet::write::{QuestionSheet, one_paragraph};
use crate::report::{Selection, command_line, json, path_word, shell_word};
use crate::text::{counted, grouped};
use crate::{Audit, Error, Inputs, Result, report};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum questions log.db --policy policy.ron
  residuum questions log.db --policy policy.ron --format csv > sheet.csv
  residuum questions log.db --policy policy.ron --output sheet.xlsx --records

Fill in a sheet's answer and note columns, then record it with `residuum answer --from`.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Text for people, JSON for programs, or a CSV sheet to fill in
    #[arg(long, short, value_enum, default_value_t)]
    format: Format,

    /// Write the sheet to a .csv or .xlsx file instead
    #[arg(long, short, value_name = "FILE", conflicts_with = "format")]
    output: Option<PathBuf>,

    /// Add the source rows of each question's example to the sheet, with all of their columns
    #[arg(long)]
    records: bool,

    #[command(flatten)]
    inputs: InputArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    if args.records && args.output.is_none() && args.format != Format::Csv {
        return Err(Error::new("--records adds a column to a sheet")
            .help("add --output sheet.xlsx or --format csv"));
    }
    let inputs = Inputs { evidence: args.records, ..args.inputs.into() };
    let audit = &*inputs::open(&inputs)?;
    if let Some(path) = &args.output {
        report::export_questions(audit, path)?;
        let questions = counted(audit.questions().len() as u64, "question");
        let sheet = path_word(path);
        let answer = command_line("answer", &inputs);
        output::print(|out| {
            writeln!(
                out,
                "Wrote {questions} to {sheet}. To record its answers:\n  {answer} --from {sheet}"
            )
        })?;
    } else {
        let selection = Selection::whole(audit);
        let sheet = QuestionSheet::new(&selection)?;
        output::print(|out| match args.format {
            Format::Text => write(audit, &mut Prose::new(out)),
            Format::Json => json::questions(&selection, out),
            Format::Csv => sheet.csv(out),
        })?;
    }
    output::warn(audit.warnings());
    Ok(Exit::Success)
}

fn write(audit: &Audit, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let Some(&best) = audit.questions().first() else {
        prose.line(PLAIN, "No questions are left.")?;
        return overview::verdict(&Selection::whole(audit), prose);
    };
    let total = audit.questions().len() as u64;
    let open = counted(audit.counts().open, "open case");
    prose.line(PLAIN, &format!("{} on {open}, best first.", counted(total, "question")))?;
    for (number, (example, question)) in (1..).zip(Selection::whole(audit).questions()) {
        prose.gap()?;
        let text = dated(&question.text, &question.id, audit.calendar(), None);
        prose.paragraph(0, BOLD, &format!("{}. {text}", grouped(number)))?;
        prose.line(PLAIN, &format!("   {}", id_line(&question.id)))?;
        if question.objective {
            prose.paragraph(3, PLAIN, "A fact to look up: the log is incomplete here.")?;
        }
        if let Some(guidance) = &question.guidance {
            prose.paragraph(3, PLAIN, &one_paragraph(guidance))?;
        }
        if let Some(example) = example.describe(audit) {
            let lead = match question.cases as u64 {
                1 => "Its case:".to_owned(),
                cases => format!("One of its {}:", counted(cases, "case")),
            };
            prose.paragraph(3, PLAIN, &format!("{lead} {example}"))?;
        }
    }
    let id = shell_word(&audit.question(best).id);
    prose.gap()?;
    prose.line(PLAIN, "To answer the first, end this with yes or no:")?;
    prose.line(PLAIN, &format!("  {} {id}", command_line("answer", audit.inputs())))
}
