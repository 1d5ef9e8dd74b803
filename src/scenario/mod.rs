//! A policy's own tests: small logs with the verdicts that they must give.

mod form;

pub(crate) use form::Scenario;
