//! Residuum audits a log against a privacy policy.
//!
//! A policy's rules are formulas of first-order temporal logic. An [`Audit`] splits each rule into
//! *cases*, such as one opening of a chart, and decides every case that the log can decide. What is
//! left of a case is its *residual*, which holds [`Question`]s for a person, or waits for more data.
//! Each answer is folded back in, until every case is satisfied or violated.
//!
//! | to | use |
//! |---|---|
//! | read a log and a policy | [`Inputs`], [`Audit::open`] |
//! | see how it stands | [`Audit::verdict`], [`Audit::rules`], [`Audit::cases`], [`Audit::warnings`] |
//! | ask and answer | [`Audit::questions`], [`Audit::answer`], [`Audit::undo`] |
//! | say why | [`Audit::explain`], [`Audit::residual`], [`Audit::write_report`] |
//! | follow or cancel long work | [`Progress`] |
//! | run the command line | [`run`] |
//!
//! The log is only ever read. Answers are stored in a second file, the *ledger*, and apply again
//! the next time that the audit is opened.
//!
//! # Example
//!
//! ```
//! use residuum::{Answer, Audit, Inputs, Progress, Reply, Verdict};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let log = folder.path().join("log.db");
//! rusqlite::Connection::open(&log)?.execute_batch(
//!     "CREATE TABLE access (staff, patient, time);
//!      INSERT INTO access VALUES ('Bo', 'Quinn', '2024-03-16 21:00');",
//! )?;
//! let policy = folder.path().join("policy.ron");
//! std::fs::write(&policy, r#"Policy(
//!     title: "Charts are opened for work",
//!     predicates: {
//!         "access": Event(args: ["staff", "patient"], says: "{staff} opened the chart of {patient}"),
//!         "needed": Subjective(args: ["staff", "patient"], ask: "Did {staff} need {patient}'s chart?"),
//!     },
//!     rules: [Rule(id: "need", formula: "forall s, p. access(s, p) -> needed(s, p)")],
//! )"#)?;
//!
//! let mut inputs = Inputs::new(log, policy);
//! inputs.evidence = true; // Lets a report quote the rows of the log.
//! let progress = Progress::default();
//! let mut audit = Audit::open(&inputs, &progress)?;
//! assert_eq!(audit.verdict(), Verdict::Open);
//!
//! let question = audit.question(audit.questions()[0]);
//! assert!(question.text.starts_with("Did Bo need Quinn's chart?"));
//! audit.answer(&[Reply { question: question.id, answer: Answer::No, note: None }], "R. Okafor")?;
//! assert_eq!(audit.verdict(), Verdict::Violated);
//!
//! let explanation = audit.explain(audit.cases()[0]);
//! assert_eq!(explanation.headline, "Bo opened the chart of Quinn");
//!
//! let report = folder.path().join("report.html");
//! audit.write_report(&report, &progress)?;
//! assert!(std::fs::read_to_string(report)?.contains("R. Okafor"));
//! # Ok(())
//! # }
//! ```
//!
//! `docs/architecture.md` in the repository maps the modules behind this interface.

#![deny(missing_docs)]

// Unit tests share the generator in tests/random, which names the crate from outside.
#[cfg(test)]
extern crate self as residuum;

mod audit;
mod cli;
mod decode;
mod error;
mod formats;
mod import;
mod init;
mod ledger;
mod log;
mod logic;
mod memory;
mod policy;
mod private_files;
mod progress;
mod reduce;
mod report;
mod ron_file;
mod scenario;
mod signals;
mod spark;
mod stack;
mod structure;
mod text;
mod tui;

pub use audit::{
    Audit, Case, CaseRef, Counts, Effect, Explanation, Inputs, OfferedReason, Question,
    QuestionRef, Reason, Recorded, Remainder, Reply, RuleStatus, Standing, Truth, Undone, Verdict,
};
pub use cli::run;
pub use error::{Error, Result};
pub use ledger::{Answer, Ruling};
pub use logic::{Clock, Real, Time, Value};
pub use memory::Allocator;
pub use policy::Severity;
pub use progress::{Progress, Stage};
