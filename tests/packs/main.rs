//! The built-in packs, the sample logs and the demos, through the binary.
#![allow(clippy::unwrap_used, clippy::panic)]

mod claims;
#[path = "../common/mod.rs"]
mod common;
mod compatibility;
mod coverage;
mod demos;
mod hipaa;
mod labels;
#[cfg(unix)]
#[path = "../terminal/pty.rs"]
mod pty;
mod reasons;
mod samples;
mod slices;
mod story;

/// The packs besides `hipaa`, which has a module of its own.
const PACKS: [&str; 3] = ["hipaa-access", "gdpr", "glba"];
