//! Logs that grow, and the ledger under stress, through the real binary.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../common/mod.rs"]
mod common;
#[path = "../random/mod.rs"]
mod random;

#[cfg(unix)]
mod follow;
#[cfg(unix)]
mod ledger;
mod resume;
mod rounds;
mod verify;
mod ward;
mod windows;
