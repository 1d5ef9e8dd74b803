//! `residuum finding`.

use std::io::{self, Write};

use super::inputs::{AuditorArgs, InputArgs};
use super::progress_bar::with_progress;
use super::prose::{PLAIN, Prose};
use super::report::FilterArgs;
use super::{Exit, answer, inputs, output};
use crate::audit::CaseFilter;
use crate::report::{command_line, describe};
use crate::text::{counted, grouped};
use crate::{Audit, Error, Result, Verdict};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum finding log.db --policy hipaa-access --where patient=P1042 --rule chart-care
  residuum finding log.db --policy hipaa-access --case 5e1f0c9a7b3d2e48 --note \"Admitted at interview\"
  residuum finding log.db --policy hipaa-access --case 5e1f0c9a7b3d2e48 --withdraw

With a filter it lists the cases that are not violated, with their ids. With nothing it lists the
findings.";

/// The most cases that a search lists.
const LISTED: usize = 200;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The id of a case that was a violation after all. May be repeated
    #[arg(long = "case", value_name = "ID", conflicts_with = "FilterArgs")]
    cases: Vec<String>,

    /// What showed that it was a violation, such as a complaint or an interview
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, requires = "cases")]
    note: Option<String>,

    /// Take the finding back
    #[arg(long, requires = "cases")]
    withdraw: bool,

    #[command(flatten)]
    auditor: AuditorArgs,

    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten, next_help_heading = "Looking for a case")]
    filter: FilterArgs,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    if !args.cases.is_empty() && !args.withdraw && args.note.is_none() {
        return Err(Error::new("a finding needs a note")
            .help("say with --note what showed that it was a violation"));
    }
    let audit = &mut *inputs::open(&args.inputs.into())?;
    let filter = args.filter.resolve(audit)?;
    let mut ids: Vec<String> = args.cases.iter().map(|id| id.trim().to_lowercase()).collect();
    ids.sort();
    ids.dedup();
    let amount = counted(ids.len() as u64, "finding");
    if args.withdraw {
        let effect = audit.withdraw_findings(&ids, args.note.as_deref(), &args.auditor.name()?)?;
        output::print(|out| {
            writeln!(out, "Withdrew {amount}. {}", answer::describe_effect(effect))
        })?;
    } else if let Some(note) = &args.note {
        let cases = with_progress(|progress| audit.cases_with_ids(&ids, progress))?;
        let lines: Vec<String> = cases.iter().map(|&case| describe(audit, case)).collect();
        let effect = audit.record_finding(&cases, note, &args.auditor.name()?)?;
        output::print(|out| {
            let prose = &mut Prose::new(out);
            prose
                .line(PLAIN, &format!("Recorded {amount}. {}", answer::describe_effect(effect)))?;
            lines.iter().try_for_each(|line| prose.paragraph(2, PLAIN, line))
        })?;
    } else if filter == CaseFilter::default() {
        output::print(|out| list_findings(audit, &mut Prose::new(out)))?;
    } else {
        search(audit, filter)?;
    }
    output::warn(audit.warnings());
    Ok(Exit::Success)
}

fn search(audit: &mut Audit, mut filter: CaseFilter) -> Result<()> {
    if filter.verdicts.is_empty() {
        filter.verdicts = vec![Verdict::Satisfied, Verdict::Open, Verdict::Pending];
    }
    let kept = audit.find_cases(&filter).len() as u64;
    let recalled = with_progress(|progress| audit.recall_satisfied(&filter, LISTED, progress))?;
    let total = kept + if filter.verdicts.contains(&Verdict::Satisfied) { recalled } else { 0 };
    let mut cases = audit.find_cases(&filter);
    cases.truncate(LISTED);
    cases.sort_by_cached_key(|&case| audit.case(case).time);
    output::print(|out| {
        let prose = &mut Prose::new(out);
        for &handle in &cases {
            let case = audit.case(handle);
            prose.line(
                PLAIN,
                &format!("{}  {:9}  {}", case.id, case.verdict, describe(audit, handle)),
            )?;
        }
        if cases.is_empty() {
            return prose.line(PLAIN, "No case that is not already violated matches the filter.");
        }
        if total > cases.len() as u64 {
            let more = grouped(total - cases.len() as u64);
            prose.line(PLAIN, &format!("{more} more match. Narrow the filter, or add --rule."))?;
        }
        prose.gap()?;
        prose.line(PLAIN, "To record that one was a violation:")?;
        let command = command_line("finding", audit.inputs());
        prose.line(PLAIN, &format!("  {command} --case ID --note TEXT"))
    })
}

fn list_findings(audit: &Audit, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let used = audit.findings().into_iter().map(|(case, it)| (describe(audit, case), it));
    let unused = audit.unused_findings().into_iter();
    let unused =
        unused.map(|it| (format!("not a case of this audit ({})", it.case.rule), it.clone()));
    let all: Vec<_> = used.chain(unused).collect();
    if all.is_empty() {
        return prose
            .line(PLAIN, "There are no findings. To look for a case, add --where VAR=VALUE.");
    }
    all.iter().try_for_each(|(what, finding)| {
        prose.line(PLAIN, &format!("{}  {what}", finding.case.id))?;
        let date = audit.day_of_step(finding.recorded_at);
        prose.paragraph(2, PLAIN, &format!("{}, {date}: {}", finding.auditor, finding.note))
    })
}
