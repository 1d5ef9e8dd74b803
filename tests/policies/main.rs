//! The policy language and its tools, driven through the binary as an author would.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod cliffs;
#[path = "../common/mod.rs"]
mod common;
mod endless_waits;
mod formulas;
mod limits;
mod manual;
mod optional;
mod packs;
mod scenarios;
