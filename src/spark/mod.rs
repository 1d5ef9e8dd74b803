//! The engine's side of the Spark job in `assets/spark`.
//!
//! The job moves rows and nothing else. It calls this program for every decision, as
//! `residuum spark-step STEP DIR`, in a folder that holds the job's files and some rows:
//!
//! | step | runs on | gives |
//! |---|---|---|
//! | `plan` | the driver, with a sample | the [`Job`](job::Job): each rule's slicing variable |
//! | `survey` | each chunk of each table | its time points, and how many rows each slice is due |
//! | `merge` | the driver | the sum of the surveys |
//! | `route` | each chunk | the rows that each slice needs, which Spark then shuffles |
//! | `check` | each slice | its counts, and the *keys* that have an unsatisfied case |
//! | `keep` | each chunk | the rows that the result needs |
//! | `verify` | the driver | an error, unless every slice and row is there exactly once |
//!
//! A key is a value of a rule's slicing variable. Say a rule is sliced by patient, and 40 of a
//! million patients have a case that is violated, open or pending. The result then holds all
//! accesses to those 40 charts, and the number of satisfied cases of the others. Opening it
//! evaluates the rule again for the 40, so explanations, ids and answers work as on any log.
//!
//! Only the largest tables are *thinned* in that way. The rest are kept whole, for rulings to read.
//!
//! A slice must see the horizon and the time points of the whole log. The survey carries the time
//! points. The first and the last row of every Event go to every slice and into the result, so that
//! whatever depends on the ends of a source comes out the same there.

mod files;
mod job;
mod result;
mod router;
mod steps;

pub(crate) use self::result::{RuleResult, SparkResult};
pub(crate) use self::steps::{Step, run_step};

/// The PySpark job.
pub(crate) const JOB_SOURCE: &str = include_str!("../../assets/spark/residuum_spark.py");
