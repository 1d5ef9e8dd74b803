//! The command line: one file for each command, with its `Args`, `EXAMPLES` and `run`.

mod answer;
mod audit;
mod check;
mod completions;
mod demo;
mod finding;
mod follow;
mod import;
mod incidents;
mod init;
mod inputs;
mod lint;
mod man;
mod output;
mod overview;
mod packs;
mod progress_bar;
mod project;
mod prose;
mod questions;
mod reasons;
mod report;
mod residual;
mod resume;
mod review;
mod rulings;
mod spark;
mod test;
mod undo;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{Result, Verdict};

const EXAMPLES: &str = "\
Examples:
  residuum demo                                   Try it on a synthetic hospital
  residuum import access.csv --into log.db        Make a log from an export
  residuum init log.db                            Draft a policy and a mapping
  residuum audit log.db --policy policy.ron       Answer the questions on screen
  residuum report log.db --policy policy.ron --output report.html

`init` also writes residuum.ron. In its folder, commands need no LOG, --policy or --mapping.
`residuum help COMMAND` shows a command's options and examples.";

/// Audits a log against a privacy policy.
///
/// Residuum decides every case that the log can decide, asks you the questions that need a
/// person's judgment, and writes the report. It never writes to the log.
#[derive(Parser)]
#[command(name = "residuum", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Answer the questions and browse the cases, on screen
    #[command(after_help = audit::EXAMPLES)]
    Audit(audit::Args),
    /// Audit a built-in synthetic sample, in a scratch folder
    #[command(after_help = demo::EXAMPLES)]
    Demo(demo::Args),
    /// Print the verdicts
    #[command(after_help = check::EXAMPLES)]
    Check(check::Args),
    /// List the questions that are left, best first
    #[command(after_help = questions::EXAMPLES)]
    Questions(questions::Args),
    /// Record an answer, a filled-in sheet of answers, or a ruling
    #[command(after_help = answer::EXAMPLES)]
    Answer(answer::Args),
    /// Suggest facts on record that could be the reason for an answer, and so become a ruling
    #[command(after_help = reasons::EXAMPLES)]
    Reasons(reasons::Args),
    /// List the rulings, retract one, or export them as policy text
    #[command(after_help = rulings::EXAMPLES)]
    Rulings(rulings::Args),
    /// Take back your latest answer, ruling or other step
    #[command(after_help = undo::EXAMPLES)]
    Undo(undo::Args),
    /// Confirm or reopen answers whose wording, time zone or log has changed
    #[command(after_help = review::EXAMPLES)]
    Review(review::Args),
    /// Record that a case which the policy cleared was a violation after all
    #[command(after_help = finding::EXAMPLES)]
    Finding(finding::Args),
    /// List the incidents and their deadlines, or show or change one
    #[command(after_help = incidents::EXAMPLES)]
    Incidents(incidents::Args),
    /// Write a report that explains each verdict
    #[command(after_help = report::EXAMPLES)]
    Report(report::Args),
    /// Print the part of the policy that the log and the answers have not decided
    #[command(after_help = residual::EXAMPLES)]
    Residual(residual::Args),
    /// Check a policy's syntax, types and modes
    #[command(after_help = lint::EXAMPLES)]
    Lint(lint::Args),
    /// Run a policy's own scenarios
    #[command(after_help = test::EXAMPLES)]
    Test(test::Args),
    /// Read CSV, Excel, JSON and other exports into a log's tables
    #[command(after_help = import::EXAMPLES)]
    Import(import::Args),
    /// Draft a policy and a mapping for a database
    #[command(after_help = init::EXAMPLES)]
    Init(init::Args),
    /// List the built-in policy packs, or show or copy one
    #[command(after_help = packs::EXAMPLES)]
    Packs(packs::Args),
    /// Check that nobody has altered the ledger or the log's old rows
    #[command(after_help = verify::EXAMPLES)]
    Verify(verify::Args),
    /// Write the PySpark job, for a log that is too large for one machine
    #[command(after_help = spark::EXAMPLES)]
    Spark(spark::Args),
    /// Run one step of the Spark job
    #[command(hide = true)]
    SparkStep(spark::StepArgs),
    /// Print a shell's completion script
    #[command(after_help = completions::EXAMPLES)]
    Completions(completions::Args),
    /// Write the man pages into a folder
    #[command(after_help = man::EXAMPLES)]
    Man(man::Args),
}

/// The exit code of a command that ran without an error.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Success = 0,
    /// A violation, a failed scenario or an altered record.
    Failure = 1,
    /// Open or pending.
    Undecided = 3,
}

/// The exit code of every error, which is also clap's for bad usage.
const ERROR: u8 = 2;

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Satisfied => Self::Success,
            Verdict::Violated => Self::Failure,
            Verdict::Open | Verdict::Pending => Self::Undecided,
        }
    }
}

/// Runs the `residuum` command with this process's arguments.
pub fn run() -> ExitCode {
    crate::signals::watch();
    crate::stack::enlarge_worker_stacks();
    let result = crate::stack::with_large_stack(|| project::parse::<Cli>()?.command.run());
    drop(crate::private_files::remove_temp_folders());
    output::warn(crate::memory::spill_failure());
    match result {
        Ok(exit) => ExitCode::from(exit as u8),
        Err(error) => {
            output::complain(&error);
            ExitCode::from(ERROR)
        }
    }
}

impl Command {
    fn run(self) -> Result<Exit> {
        match self {
            Self::Audit(args) => audit::run(args),
            Self::Demo(args) => demo::run(args),
            Self::Check(args) => check::run(args),
            Self::Questions(args) => questions::run(args),
            Self::Answer(args) => answer::run(args),
            Self::Reasons(args) => reasons::run(args),
            Self::Rulings(args) => rulings::run(args),
            Self::Undo(args) => undo::run(args),
            Self::Review(args) => review::run(args),
            Self::Finding(args) => finding::run(args),
            Self::Incidents(args) => incidents::run(args),
            Self::Report(args) => report::run(args),
            Self::Residual(args) => residual::run(args),
            Self::Lint(args) => lint::run(args),
            Self::Test(args) => test::run(args),
            Self::Import(args) => import::run(args),
            Self::Init(args) => init::run(args),
            Self::Packs(args) => packs::run(args),
            Self::Verify(args) => verify::run(args),
            Self::Spark(args) => spark::run(args),
            Self::SparkStep(args) => spark::run_step(args),
            Self::Completions(args) => completions::run(args),
            Self::Man(args) => man::run(args),
        }
    }
}
