//! A policy's own tests: small logs with the verdicts that they must give.

mod deciding;
mod form;
mod run;
mod trial;

pub(crate) use form::Scenario;
pub(crate) use run::{Coverage, Outcome, run};
pub(crate) use trial::prepare;
