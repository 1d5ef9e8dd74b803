//! `residuum report`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::inputs::{self, InputArgs};
use super::progress_bar::with_progress;
use super::prose::{PLAIN, Prose};
use super::{Exit, output, overview};
use crate::audit::{CaseFilter, Key, ListAudit};
use crate::logic::{Period, Time};
use crate::report::sheet::id::id_line;
use crate::report::{self, CodesFile, ReportFile, Selection, UNSATISFIED};
use crate::text::{did_you_mean, list, visible};
use crate::{Audit, Error, Inputs, Result, Verdict};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum report log.db --policy policy.ron --output report.html
  residuum report log.db --policy policy.ron --output march.xlsx --from 2024-03-01 --to 2024-03-31
  residuum report log.db --policy policy.ron --output patient.md --where patient=P1042 --list satisfied
  residuum report log.db --policy hipaa --output accounting.html --where patient=P1042 --list accounting
  residuum report log.db --policy policy.ron --output board.html --pseudonymize";

/// How many cases are searched for a spelling suggestion when a filter matches nothing.
const CASES_SEARCHED: usize = 100_000;
const UNDECIDED_SHOWN: usize = 20;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    request: Request,
}

#[derive(clap::Args)]
struct Request {
    /// The file to write: .html, .md, .json, .csv or .xlsx
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,

    #[command(flatten)]
    filter: FilterArgs,

    #[command(flatten)]
    pseudonyms: PseudonymArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Pseudonyms")]
struct PseudonymArgs {
    /// Replace people and other values with codes, and leave out notes and source rows
    #[arg(long)]
    pseudonymize: bool,

    /// The secret that the codes are made with. It is created if missing [default: LEDGER.key]
    #[arg(long, value_name = "FILE", requires = "pseudonymize")]
    key: Option<PathBuf>,

    /// Show the values of this argument, such as purpose, as they are. May be repeated
    #[arg(long, value_name = "ARGUMENT", requires = "pseudonymize")]
    keep: Vec<String>,

    /// Also write a CSV table from each code to its value. Keep it to yourself
    #[arg(long, value_name = "FILE", requires = "pseudonymize")]
    codes: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "An extract")]
pub(super) struct FilterArgs {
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

    /// List only the cases that are violated, open, pending or satisfied; all are still counted. May
    /// be repeated. Or write a list that the policy defines, such as accounting
    #[arg(long, value_name = "VERDICT|LIST")]
    list: Vec<String>,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let inputs = Inputs { evidence: true, ..args.inputs.into() };
    let args = args.request;
    let file = ReportFile::new(&args.output, &inputs)?;
    let codes = args.pseudonyms.codes_file(&file, &inputs)?;
    if let Some(id) = args.filter.list.iter().find(|name| verdict_named(name).is_none()) {
        return write_list(&args, id, &inputs, &file, codes.as_ref());
    }
    let audit = &mut *inputs::open(&inputs)?;
    let filter = args.filter.resolve(audit)?;
    args.pseudonyms.apply(audit)?;
    let selection = with_progress(|progress| {
        let selection = Selection::new(audit, &filter, progress)?;
        // Ctrl-C then ends the command with an error, which removes the half-written file.
        progress.cancel_on_interrupt();
        file.write(&selection, progress).map(|()| selection)
    })?;
    write_codes(codes.as_ref(), selection.audit)?;
    output::print(|out| {
        let prose = &mut Prose::new(out);
        overview::verdict(&selection, prose)?;
        // CSV has no place for these.
        for sentence in selection.audit.not_checked().iter().filter(|_| file.is_csv()) {
            prose.paragraph(0, PLAIN, &format!("Not checked: {sentence}"))?;
        }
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

/// Writes a list that the policy defines.
fn write_list(
    args: &Request,
    id: &str,
    inputs: &Inputs,
    file: &ReportFile,
    codes: Option<&CodesFile>,
) -> Result<Exit> {
    let mut lists =
        with_progress(|progress| ListAudit::open(inputs, id, &args.filter.values, progress))?;
    if args.filter.list.len() > 1 || args.filter.search.is_some() || !inputs.rules.is_empty() {
        let error =
            Error::new(format!("the list `{}` is written whole, and by itself", visible(id)));
        return Err(error.help("remove --search, --rule and any other --list"));
    }
    args.pseudonyms.apply(&mut lists.audit)?;
    let audit = &lists.audit;
    let list = lists.fill(args.filter.period(audit)?);
    file.write_list(audit, &list)?;
    write_codes(codes, audit)?;
    output::print(|out| {
        let prose = &mut Prose::new(out);
        let entries = match list.entries.len() {
            1 => "1 entry".to_owned(),
            many => format!("{many} entries"),
        };
        prose.paragraph(0, PLAIN, &format!("{}: {entries}.", list.title))?;
        for notice in report::list::notices(audit, &list) {
            prose.paragraph(0, PLAIN, &notice)?;
        }
        for &case in list.undecided.iter().take(UNDECIDED_SHOWN) {
            prose.paragraph(
                2,
                PLAIN,
                &format!("Not decided: {}", report::describe(audit, case)),
            )?;
            for question in audit.questions_of(case).into_iter().map(|it| audit.question(it)) {
                prose.paragraph(4, PLAIN, &question.text)?;
                prose.line(PLAIN, &format!("      {}", id_line(&question.id)))?;
            }
            for waiting in audit.waits(case) {
                prose.paragraph(4, PLAIN, &format!("It {}.", waiting.text))?;
            }
        }
        if list.undecided.iter().any(|&case| !audit.questions_of(case).is_empty()) {
            prose.paragraph(
                0,
                PLAIN,
                "Answer with `residuum answer`, and write the list again.",
            )?;
        }
        prose.line(PLAIN, &format!("Wrote {}.", args.output.display()))
    })?;
    let unknown = lists.unknown_subject();
    output::warn(unknown.map(|it| {
        format!("no record that the list draws on mentions `{it}`; check how it is spelled")
    }));
    output::warn(lists.warnings());
    Ok(Exit::Success)
}

fn write_codes(file: Option<&CodesFile>, audit: &Audit) -> Result<()> {
    file.zip(audit.pseudonyms()).map_or(Ok(()), |(file, pseudonyms)| file.write(audit, pseudonyms))
}

impl PseudonymArgs {
    fn codes_file(&self, report: &ReportFile, inputs: &Inputs) -> Result<Option<CodesFile>> {
        let file = self.codes.as_ref().map(|path| CodesFile::new(path, inputs)).transpose()?;
        if file.as_ref().is_some_and(|file| file.is_same_as(report)) {
            return Err(Error::new("--codes names the report itself").help("give it another name"));
        }
        Ok(file)
    }

    fn apply(&self, audit: &mut Audit) -> Result<()> {
        if !self.pseudonymize {
            return Ok(());
        }
        let path = self.key.clone().unwrap_or_else(|| report::default_key(audit.inputs()));
        let (key, is_new) = Key::open(&path)?;
        if is_new {
            let path = crate::text::shown(&path);
            output::remark(format_args!(
                "Made the key {path}. Keep it secret, and keep it, so that later reports use the same codes."
            ));
        }
        audit.use_pseudonyms(key, &self.keep)
    }
}

impl FilterArgs {
    fn period(&self, audit: &Audit) -> Result<Period> {
        let parse = |flag: &str, text: &Option<String>| {
            let period = text.as_ref().map(|text| audit.calendar().parse(text)).transpose();
            period.map_err(|why| Error::new(visible(&why)).at(flag))
        };
        let from = parse("--from", &self.from)?;
        let to = parse("--to", &self.to)?;
        let period = Period::new(
            from.map_or(Time::MIN, |from| from.first),
            to.map_or(Time::MAX, |to| to.last),
        );
        if period.is_empty() {
            return Err(Error::new("--from is later than --to").help("swap the two times"));
        }
        Ok(period)
    }

    pub fn resolve(&self, audit: &Audit) -> Result<CaseFilter> {
        let period = self.period(audit)?;
        Ok(CaseFilter {
            verdicts: self.list.iter().filter_map(|name| verdict_named(name)).collect(),
            rules: Vec::new(),
            period: Some(period).filter(|&period| period != Period::ALWAYS),
            values: self.values.iter().map(|text| condition(text, audit)).collect::<Result<_>>()?,
            text: self.search.clone().unwrap_or_default(),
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

fn verdict_named(name: &str) -> Option<Verdict> {
    UNSATISFIED.into_iter().chain([Verdict::Satisfied]).find(|verdict| verdict.name() == name)
}
