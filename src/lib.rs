//! Residuum audits a SQLite log against a privacy policy.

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
    Audit, Case, CaseRef, Counts, Effect, Inputs, OfferedReason, Question, QuestionRef, Remainder,
    Reply, RuleStatus, Undone, Verdict,
};
pub use cli::run;
pub use error::{Error, Result};
pub use ledger::{Answer, Ruling};
pub use logic::{Clock, Real, Time, Value};
pub use memory::Allocator;
pub use policy::Severity;
pub use progress::{Progress, Stage};
