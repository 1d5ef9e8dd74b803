//! `residuum report`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::inputs::{self, InputArgs};
use super::progress_bar::with_progress;
use super::prose::{PLAIN, Prose};
use super::{Exit, output, overview};
use crate::audit::CaseFilter;
use crate::logic::{Period, Time};
use crate::report::{ReportFile, Selection, UNSATISFIED};
use crate::text::{did_you_mean, list, visible};
use crate::{Audit, Error, Inputs, Result, Verdict};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum report log.db --policy policy.ron --output report.html
  residuum report log.db --policy policy.ron --output march.xlsx --from 2024-03-01 --to 2024-03-31
  residuum report log.db --policy policy.ron --output patient.md --where patient=P1042";

/// How many cases are searched for a spelling suggestion when a filter matches nothing.
const CASES_SEARCHED: usize = 100_000;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The file to write: .html, .md, .json, .csv or .xlsx
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,

    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    filter: FilterArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "An extract")]
struct FilterArgs {
    /// Only cases at or after this time
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    from: Option<String>,

    /// Only cases through this time or day. Unlike with --as-of, later events still count
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    to: Option<String>,

    /// Only cases in which this variable has this value. A value alone matches any variable. May be
    /// repeated
    #[arg(long = "where", value_name = "VAR=VALUE")]
    values: Vec<String>,

    /// Only cases whose rule, time and values hold all of these words, in any letter case
    #[arg(long, value_name = "WORDS")]
    search: Option<String>,

    /// List only the cases with this verdict; all are still counted. May be repeated
    #[arg(long, value_name = "VERDICT", value_parser = verdict_parser())]
    list: Vec<Verdict>,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let inputs = Inputs { evidence: true, ..args.inputs.into() };
    let file = ReportFile::new(&args.output, &inputs)?;
    let audit = &mut *inputs::open(&inputs)?;
    let filter = args.filter.resolve(audit)?;
    let selection = with_progress(|progress| {
        let selection = Selection::new(audit, &filter, progress)?;
        // Ctrl-C then ends the command with an error, which removes the half-written file.
        progress.cancel_on_interrupt();
        file.write(&selection, progress).map(|()| selection)
    })?;
    output::print(|out| {
        let prose = &mut Prose::new(out);
        overview::verdict(&selection, prose)?;
        prose.line(PLAIN, &format!("Wrote {}.", args.output.display()))
    })?;
    output::warn(selection.is_empty_extract().then(|| no_match(selection.audit, &filter)));
    output::warn([selection.audit.warnings(), selection.unseen()].concat());
    Ok(Exit::Success)
}

/// The warning for a filter that matches no case. It suggests a value, in case of a typing error.
fn no_match(audit: &Audit, filter: &CaseFilter) -> String {
    let cases = audit.cases().into_iter().take(CASES_SEARCHED);
    let values: BTreeSet<String> =
        cases.flat_map(|case| audit.case(case).values).map(|value| value.plain()).collect();
    let unknown = filter.values.iter().filter(|(_, value)| !values.contains(value));
    let hints = unknown.filter_map(|(_, value)| did_you_mean(value, values.iter().map(|v| &**v)));
    hints.fold("no case matches the filter".to_owned(), |text, hint| format!("{text}; {hint}"))
}

impl FilterArgs {
    fn resolve(self, audit: &Audit) -> Result<CaseFilter> {
        let parse = |flag: &str, text: Option<String>| {
            let period = text.map(|text| audit.calendar().parse(&text)).transpose();
            period.map_err(|why| Error::new(visible(&why)).at(flag))
        };
        let from = parse("--from", self.from)?;
        let to = parse("--to", self.to)?;
        let period = Period::new(
            from.map_or(Time::MIN, |from| from.first),
            to.map_or(Time::MAX, |to| to.last),
        );
        if period.is_empty() {
            return Err(Error::new("--from is later than --to").help("swap the two times"));
        }
        Ok(CaseFilter {
            verdicts: self.list,
            rules: Vec::new(),
            period: Some(period).filter(|&period| period != Period::ALWAYS),
            values: self.values.iter().map(|text| condition(text, audit)).collect::<Result<_>>()?,
            text: self.search.unwrap_or_default(),
        })
    }
}

fn condition(text: &str, audit: &Audit) -> Result<(Option<String>, String)> {
    let (name, value) = text.split_once('=').unwrap_or(("", text));
    let name = name.trim();
    if name.is_empty() {
        return Ok((None, value.to_owned()));
    }
    let mut known: Vec<&str> =
        audit.rules().iter().flat_map(|rule| &rule.variables).map(String::as_str).collect();
    if known.contains(&name) {
        return Ok((Some(name.to_owned()), value.to_owned()));
    }
    known.sort_unstable();
    known.dedup();
    let help = did_you_mean(name, known.iter().copied()).unwrap_or_else(|| match known.len() {
        0 => "these rules have no variables".to_owned(),
        _ => format!("name {}, or give the value alone to match any of them", list(&known, "or")),
    });
    Err(Error::new(format!("--where: no rule has a variable `{}`", visible(name))).help(help))
}

fn verdict_parser() -> impl TypedValueParser<Value = Verdict> {
    PossibleValuesParser::new(UNSATISFIED.map(Verdict::name)).try_map(|name| {
        UNSATISFIED.into_iter().find(|verdict| verdict.name() == name).ok_or("no such verdict")
    })
}
