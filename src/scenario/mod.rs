//! A policy's own tests: small logs with the verdicts that they must give.

mod deciding;
mod prepare;
mod run;

pub(crate) use prepare::prepare;
pub(crate) use run::{Coverage, Outcome, run};
