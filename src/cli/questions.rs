//! `residuum questions`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::inputs::{AuditorArgs, Format, InputArgs};
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, inputs, output, overview};
use crate::report::sheet::id::{dated, id_line};
use crate::report::sheet::write::{QuestionSheet, one_paragraph};
use crate::report::{Selection, command_line, json, path_word, shell_word};
use crate::text::{counted, grouped};
use crate::{Error, Inputs, Result, report};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum questions log.db --policy policy.ron
  residuum questions log.db --policy policy.ron --format csv > sheet.csv
  residuum questions log.db --policy policy.ron --output sheet.xlsx --records
  residuum questions log.db --policy policy.ron --order risk --first 50
  residuum questions log.db --policy policy.ron --sample 300 --seed 7 --save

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

    /// Which questions come first
    #[arg(long, value_enum, default_value_t)]
    order: Order,

    /// List only the first N
    #[arg(long, value_name = "N")]
    first: Option<usize>,

    /// List N questions drawn uniformly at random
    #[arg(long, value_name = "N", conflicts_with_all = ["order", "first"])]
    sample: Option<NonZeroUsize>,

    /// The same seed draws the same sample from the same questions [default: a random one]
    #[arg(long, value_name = "S", requires = "sample")]
    seed: Option<u64>,

    /// Record the sample in the ledger, so that reports give a bound on the violations among the rest
    #[arg(long, requires = "sample")]
    save: bool,

    #[command(flatten)]
    auditor: AuditorArgs,

    #[command(flatten)]
    inputs: InputArgs,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Order {
    /// Those whose answers settle the most
    #[default]
    Best,
    /// Those most likely to reveal a violation
    Risk,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    if args.records && args.output.is_none() && args.format != Format::Csv {
        return Err(Error::new("--records adds a column to a sheet")
            .help("add --output sheet.xlsx or --format csv"));
    }
    let inputs = Inputs { evidence: args.records, ..args.inputs.into() };
    let audit = &mut *inputs::open(&inputs)?;
    let by_risk = args.order == Order::Risk;
    let (mut listed, mut manner) = if let Some(size) = args.sample {
        let seed = args.seed.unwrap_or_else(|| fastrand::u64(..1_000_000));
        if args.save {
            audit.record_sample(size.get(), seed, &args.auditor.name()?)?;
            output::remark(format_args!("note: recorded the sample with seed {seed}"));
        } else if args.seed.is_none() {
            output::remark(format_args!("note: --seed {seed} draws this sample again"));
        }
        let drawn = audit.sample(size.get(), seed);
        let manner = format!("{} drawn at random with seed {seed}", grouped(drawn.len() as u64));
        (drawn, manner)
    } else if by_risk {
        (audit.questions_by_risk(), "likely violations first".to_owned())
    } else {
        (audit.questions().to_vec(), "best first".to_owned())
    };
    if let Some(first) = args.first.filter(|&first| first < listed.len()) {
        listed.truncate(first);
        manner += &format!("; {} listed", grouped(first as u64));
    }
    let selection = Selection::of_questions(audit, listed, by_risk);
    if let Some(path) = &args.output {
        report::export_selected_questions(&selection, path)?;
        let questions = counted(selection.questions().len() as u64, "question");
        let sheet = path_word(path);
        let answer = command_line("answer", &inputs);
        output::print(|out| {
            writeln!(
                out,
                "Wrote {questions} to {sheet}. To record its answers:\n  {answer} --from {sheet}"
            )
        })?;
    } else {
        let sheet = QuestionSheet::new(&selection)?;
        output::print(|out| match args.format {
            Format::Text => write(&selection, &manner, &mut Prose::new(out)),
            Format::Json => json::questions(&selection, out),
            Format::Csv => sheet.csv(out),
        })?;
    }
    output::warn(audit.warnings());
    Ok(Exit::Success)
}

fn write(selection: &Selection<'_>, manner: &str, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let audit = selection.audit;
    if audit.questions().is_empty() {
        prose.line(PLAIN, "No questions are left.")?;
        return overview::verdict(selection, prose);
    }
    let total = audit.questions().len() as u64;
    let open = counted(audit.counts().open, "open case");
    prose.line(PLAIN, &format!("{} on {open}, {manner}.", counted(total, "question")))?;
    for (number, (example, question)) in (1..).zip(selection.questions()) {
        prose.gap()?;
        let text = dated(&question.text, &question.id, audit.calendar(), None);
        prose.paragraph(0, BOLD, &format!("{}. {text}", grouped(number)))?;
        prose.line(PLAIN, &format!("   {}", id_line(&question.id)))?;
        if selection.by_risk {
            prose.paragraph(
                3,
                PLAIN,
                &format!("Why here: {}", example.risk_reasons(audit).join(" ")),
            )?;
        }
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
    let Some((_, first)) = selection.questions().next() else { return Ok(()) };
    let id = shell_word(&first.id);
    prose.gap()?;
    prose.line(PLAIN, "To answer the first, end this with yes or no:")?;
    prose.line(PLAIN, &format!("  {} {id}", command_line("answer", audit.inputs())))
}
