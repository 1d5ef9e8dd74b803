//! The commands that audit, answer and report, driven through the binary.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod answer;
mod check;
#[path = "../common/mod.rs"]
mod common;
mod episodes;
mod extracts;
mod fixtures;
mod hostile_text;
mod incidents;
mod lists;
mod memory;
#[path = "../../benches/workloads/months/mod.rs"]
mod months;
mod pseudonyms;
mod reports;
mod review;
mod risk;
mod routines;
mod rulings;
mod sheets;
mod spark;
mod streams;
mod usage;
#[path = "../spark/without_spark.rs"]
mod without_spark;
