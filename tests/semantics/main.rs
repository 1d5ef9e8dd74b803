//! What policies and logs mean, by example. Each expected value is worked out from the definitions.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[macro_use]
mod example;

mod answers;
mod calendar;
#[path = "../common/mod.rs"]
mod common;
mod incomplete;
mod many_cases;
mod paper;
mod readings;
mod state_changes;
mod words;
