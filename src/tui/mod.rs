//! The terminal UI.

use crate::{Inputs, Result};

/// Runs the audit on the terminal until the auditor quits, and returns the summary to print.
pub(crate) fn run(inputs: Inputs, auditor: String) -> Result<String> {
    todo!()
}
