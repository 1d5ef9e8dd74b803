//! `residuum reasons`.

use std::io::{self, Write};

use super::inputs::{InputArgs, TextOrJson};
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, inputs, output};
use crate::audit::Chance;
use crate::report::sheet::id::read_id;
use crate::report::sheet::read::parse_answer;
use crate::report::{command_line, json, shell_word};
use crate::text::counted;
use crate::{Answer, Audit, OfferedReason, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum reasons log.db --policy policy.ron \"work_reason('U7', 'P12')@2024-03-04T10:00:00Z\"

It records nothing. To make a reason a ruling, run the `residuum answer` command printed with it.";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    inputs: InputArgs,

    /// A question's id. It may be open or already answered
    question: String,

    /// The answer to find reasons for: yes or no
    #[arg(long, default_value = "yes", value_parser = parse_answer)]
    answer: Answer,

    /// Text for people, or JSON for programs
    #[arg(long, short, value_enum, default_value_t)]
    format: TextOrJson,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let audit = &*inputs::open(&args.inputs.into())?;
    let reasons = audit.reasons(&read_id(&args.question), args.answer)?;
    output::print(|out| match args.format {
        TextOrJson::Text => write(audit, &reasons, args.answer, &mut Prose::new(out)),
        TextOrJson::Json => json::reasons(audit, &reasons, out),
    })?;
    output::warn(audit.warnings());
    Ok(Exit::Success)
}

fn write(
    audit: &Audit,
    reasons: &[OfferedReason],
    answer: Answer,
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    if reasons.is_empty() {
        let text = "The log has no fact about this question that could be a reason. A policy can \
                    declare further tables for this, even if no rule uses them.";
        return prose.paragraph(0, PLAIN, text);
    }
    let count = counted(reasons.len() as u64, "possible reason");
    prose.line(PLAIN, &format!("{count} for a {}, best first.", answer.name()))?;
    for (number, reason) in (1..).zip(reasons) {
        prose.gap()?;
        prose.paragraph(0, BOLD, &format!("{number}. {}", reason.text))?;
        let broad = if reason.is_broad { " It is broad: misuse could meet it too." } else { "" };
        let figures = format!(
            "It would answer {}. Its chance is {}.{broad}",
            counted(reason.questions as u64, "open question"),
            Chance::percent(reason.chance),
        );
        prose.paragraph(3, PLAIN, &figures)?;
        let command = format!(
            "   {} {} {} --when {} --dry-run",
            command_line("answer", audit.inputs()),
            shell_word(&reason.question),
            answer.name(),
            shell_word(&reason.when),
        );
        prose.line(PLAIN, &command)?;
    }
    Ok(())
}
