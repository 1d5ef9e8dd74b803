//! Reports, and the JSON and CSV that commands print.

pub(crate) mod answer_sheet;
pub(crate) mod case_table;
mod grid;
mod invocation;
pub(crate) mod json;
pub(crate) mod question_sheet;
mod selection;
pub(crate) mod wording;

pub(crate) use invocation::{command_line, path_word, shell_word};
pub(crate) use selection::{Selection, UNSATISFIED};

use std::path::Path;

use crate::audit::CaseFilter;
use crate::{Audit, CaseRef, Progress, Result};

const VERSION: &str = concat!("residuum ", env!("CARGO_PKG_VERSION"));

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

/// "2024-03-04 10:15:02: A sent message M2 to D (disclosure)"
pub(crate) fn describe(audit: &Audit, handle: CaseRef) -> String {
    let case = audit.case(handle);
    let time = case.time.map(|time| format!("{}: ", audit.calendar().show(time)));
    format!(
        "{}{} ({})",
        time.unwrap_or_default(),
        audit.headline(handle),
        audit.rules()[case.rule].id
    )
}
