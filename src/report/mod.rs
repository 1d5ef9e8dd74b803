//! Reports.

mod invocation;

pub(crate) use invocation::{command_line, path_word, shell_word};

use std::path::Path;

use crate::audit::{Audit, CaseFilter};
use crate::{Progress, Result};

/// Writes a report in the format of the path's extension, atomically, and never over an input.
/// The audit must have been opened with `evidence`.
pub(crate) fn export(
    audit: &mut Audit,
    filter: &CaseFilter,
    path: &Path,
    progress: &Progress,
) -> Result<()> {
    todo!()
}

/// Writes the questions sheet (`.csv` or `.xlsx`) for a colleague to fill in.
pub(crate) fn export_questions(audit: &Audit, path: &Path) -> Result<()> {
    todo!()
}
