//! From RON and formula text to checked, translated rules.

mod model;
mod translate;
mod typed;

pub use model::Severity;
pub(crate) use model::{Holds, Policy, Rule, Translation};

use std::path::Path;

use crate::Result;

/// A range of bytes in one of the policy's files.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Span {}

impl Policy {
    /// Reads a file or a built-in pack with all that it includes, and checks it.
    pub fn load(source: &Path, parameters: &[(String, String)]) -> Result<Self> {
        todo!()
    }
}
