//! The paper's theorems, checked on random policies and logs against a brute-force evaluator.
//!
//! `RESIDUUM_SEEDS=5000` runs more samples, and `RESIDUUM_SEEDS=17..18` one. A failure is shrunk
//! and printed as a shell script. Every test also checks totality: each policy is well moded, so
//! the engine must neither refuse it nor panic.
//!
//! One wrong result fails a test. A sample in which the engine only leaves a case undecided that
//! could be decided is counted apart, and fails the test if the rate passes a ceiling.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../random/mod.rs"]
mod random;

mod agreement;
mod answering;
mod engine;
mod extension;
mod harness;
mod oracle;
mod reach;
mod rulings;
mod slicing;
mod symmetry;
