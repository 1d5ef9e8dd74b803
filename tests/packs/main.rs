//! The built-in packs, the sample logs and the demos, through the binary.
#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../common/mod.rs"]
mod common;
mod demos;
mod hipaa;
#[cfg(unix)]
#[path = "../terminal/pty.rs"]
mod pty;
mod story;
