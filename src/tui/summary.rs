//! What is printed after the screen has closed.

use std::path::PathBuf;

use super::views::wording;
use crate::Audit;
use crate::report::command_line;
use crate::text::{counted, visible};

pub(super) fn of_cancelled() -> String {
    "Stopped before the work in progress was done. No answer was lost.".to_owned()
}

pub(super) fn of_audit(audit: &Audit, exported: &[PathBuf]) -> String {
    let inputs = audit.inputs();
    let verdict = wording::verdict(audit.verdict());
    let mut lines = vec![
        format!("{}: {verdict} ({})", audit.title(), wording::period(audit)),
        format!("  {}", wording::counts(audit.counts())),
    ];
    let answers = audit.answers().iter().filter(|answer| wording::is_current(answer)).count();
    if answers > 0 {
        let ledger = inputs.ledger_path();
        lines.push(format!(
            "  {} saved in {}",
            counted(answers as u64, "answer"),
            ledger.display()
        ));
    }
    let rulings = audit.rulings().iter().filter(|ruling| ruling.retracted.is_none()).count();
    if rulings > 0 {
        lines.push(format!("  {} in force", counted(rulings as u64, "ruling")));
    }
    match audit.questions().len() {
        0 => lines.push("  No questions left".to_owned()),
        left => lines.push(format!("  {} left", counted(left as u64, "question"))),
    }
    lines.extend(audit.warnings().iter().map(|warning| format!("  Warning: {warning}")));
    lines.extend(exported.iter().map(|path| format!("  Exported {}", path.display())));
    lines.push(format!("To resume: {}", command_line("audit", inputs)));
    lines.iter().map(|line| visible(line)).collect::<Vec<_>>().join("\n")
}
