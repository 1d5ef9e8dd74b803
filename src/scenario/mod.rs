//! A policy's own tests. A scenario is a small log, with the verdicts that it must give.
//!
//! `residuum test` takes three steps:
//!
//! 1. [`prepare`] parses each scenario's rows and answers against the policy.
//! 2. [`run`] audits each scenario in memory, with the same engine as a real audit, and compares the
//!    verdicts and questions with the expected ones.
//! 3. [`coverage`] checks that the scenarios really test each definition. It replaces the definition
//!    by `true` or `false`, audits again, and sees whether an expected verdict changes.
//!
//! For example, take the rule `view(u, p) -> on_team(u, p) or urgent(p)`, and a scenario in which a
//! nurse on the team views a chart. It expects Satisfied and says `holds: ["on_team"]`. With
//! `on_team` replaced by `false` the case is Open, so the scenario does depend on the definition.

mod coverage;
mod prepare;
mod prune;
mod run;

pub(crate) use prepare::prepare;
pub(crate) use run::{Coverage, Outcome, run};
