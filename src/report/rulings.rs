//! The rulings, and how many cases the log, rulings and single answers each decided.

use std::io;

use serde::Serialize;

use super::Selection;
use super::grid::{Grid, GridCell};
use crate::Verdict;
use crate::audit::RecordedRuling;
use crate::text::{counted, grouped};

#[derive(Serialize)]
pub(crate) struct RulingsSection {
    pub decided_by: DecidedByCounts,
    /// Those counts as a sentence.
    pub summary: String,
    pub rulings: Vec<ListedRuling>,
}

/// Numbers of satisfied or violated cases.
#[derive(Serialize)]
pub(crate) struct DecidedByCounts {
    pub log: u64,
    pub rulings: u64,
    pub answers: u64,
}

#[derive(Serialize)]
pub(crate) struct ListedRuling {
    pub number: u64,
    pub question: String,
    pub answer: &'static str,
    pub when: String,
    pub except_rules: Vec<String>,
    /// All of that as a sentence.
    pub text: String,
    pub auditor: String,
    pub recorded_at: String,
    pub note: String,
    pub standing: &'static str,
    /// The cases whose verdict rests on it.
    pub cases: u64,
    /// Who made it and when, and what it does now, for people.
    pub signature: String,
    pub status: String,
}

impl RulingsSection {
    pub fn of(selection: &Selection<'_>) -> Self {
        let audit = selection.audit;
        let counts = selection.counts();
        let decided = counts.satisfied + counts.violated;
        let cases = match audit.has_answers() {
            true => selection.cases_with(&[Verdict::Satisfied, Verdict::Violated]),
            false => Vec::new(),
        };
        let by = audit.decided_by(&cases, decided);
        let signature = |auditor: &str, time: jiff::Timestamp| {
            let time = time.to_zoned_datetime(audit.calendar().zone().clone());
            format!("{auditor}, {}", time.strftime("%Y-%m-%d %H:%M %Z"))
        };
        let listed = |recorded: RecordedRuling| {
            let cases = by.by_ruling.get(&recorded.number).copied().unwrap_or(0);
            let status = match (&recorded.retracted, &recorded.problem) {
                (Some((auditor, time)), _) => {
                    format!("Retracted by {}.", signature(auditor, *time))
                }
                (None, Some(problem)) => format!("It answers nothing here: {problem}."),
                (None, None) => format!("It decides {}.", counted(cases, "case")),
            };
            ListedRuling {
                number: recorded.number,
                text: recorded.ruling.sentence(),
                standing: recorded.standing(),
                signature: signature(&recorded.auditor, recorded.recorded_at),
                question: recorded.ruling.question,
                answer: recorded.ruling.answer.name(),
                when: recorded.ruling.when,
                except_rules: recorded.ruling.except_rules,
                auditor: recorded.auditor,
                recorded_at: recorded.recorded_at.to_string(),
                note: recorded.ruling.note,
                cases,
                status,
            }
        };
        let mut rulings: Vec<ListedRuling> = audit.rulings().into_iter().map(listed).collect();
        // A condition, a note or a problem may name people.
        if let Some(pseudonyms) = audit.pseudonyms() {
            for ruling in &mut rulings {
                ruling.text =
                    format!("Answers {} under a condition that is left out here", ruling.answer);
                ruling.signature = pseudonyms.code(&ruling.auditor);
                ruling.status = format!("It is {}.", ruling.standing);
                ruling.when.clear();
                ruling.note.clear();
            }
        }
        // An extract about one person must not carry what was ruled about others.
        rulings.retain(|ruling| ruling.cases > 0 || !selection.is_filtered());
        let summary = format!(
            "Of {}, the log decided {}, rulings {} and single answers {}.",
            counted(decided, "decided case"),
            grouped(by.log),
            grouped(by.rulings),
            grouped(by.answers),
        );
        let decided_by = DecidedByCounts { log: by.log, rulings: by.rulings, answers: by.answers };
        Self { decided_by, summary, rulings }
    }
}

impl RulingsSection {
    /// A row for each ruling, and then the counts.
    pub(super) fn fill(&self, grid: &mut impl Grid) -> io::Result<()> {
        use GridCell::{Count, Text};
        grid.header(&["ruling", "cases", "says", "condition", "note", "by", "standing"])?;
        for ruling in &self.rulings {
            grid.row(&[
                Text(&ruling.number.to_string()),
                Count(ruling.cases),
                Text(&ruling.text),
                Text(&ruling.when),
                Text(&ruling.note),
                Text(&ruling.signature),
                Text(ruling.standing),
            ])?;
        }
        let DecidedByCounts { log, rulings, answers } = self.decided_by;
        let totals = [("all rulings", rulings), ("single answers", answers), ("the log", log)];
        totals.into_iter().try_for_each(|(name, count)| grid.row(&[Text(name), Count(count)]))
    }
}
