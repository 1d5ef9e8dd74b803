//! The sheet of questions that goes out to a colleague.

use std::io::{self, Write};

use super::id::{checksum, dated, id_cell};
use crate::Result;
use crate::audit::RowRef;
use crate::log::SourceRow;
use crate::report::escape::clipped;
use crate::report::grid::{Csv, Grid, GridCell};
use crate::report::{Selection, cited, summary};

pub(crate) const QUESTION: &str = "question";
pub(crate) const ANSWER: &str = "answer";
pub(crate) const NOTE: &str = "note";
pub(crate) const CHECKSUM: &str = "checksum";

/// The most source rows shown for one question.
const MOST_ROWS: usize = 6;
const LONGEST_VALUE: usize = 2_000;

pub(crate) struct QuestionSheet<'a> {
    selection: &'a Selection<'a>,
    /// For each question, the source rows of its example.
    records: Option<Vec<String>>,
}

impl<'a> QuestionSheet<'a> {
    /// With source rows if the audit was opened with `evidence`.
    pub fn new(selection: &'a Selection<'a>) -> Result<Self> {
        let records = selection.audit.inputs().evidence.then(|| records(selection)).transpose()?;
        Ok(Self { selection, records })
    }

    pub(crate) fn without_records(selection: &'a Selection<'a>) -> Self {
        Self { selection, records: None }
    }

    pub fn csv(&self, out: impl Write) -> io::Result<()> {
        Csv::write(out, self.selection.audit.clock(), |grid| self.fill(grid))
    }

    pub(crate) fn fill(&self, grid: &mut impl Grid) -> io::Result<()> {
        let audit = self.selection.audit;
        let mut header =
            vec![QUESTION, "text", ANSWER, NOTE, "guidance", "example", "cases", "kind", CHECKSUM];
        header.extend(self.records.is_some().then_some("records"));
        grid.header(&header)?;
        for (place, (example, question)) in self.selection.questions().enumerate() {
            let id = id_cell(&question.id);
            let checksum = checksum(&question.id);
            let text = dated(&question.text, &question.id, audit.calendar(), None);
            let example = example.describe(audit);
            let guidance = question.guidance.as_deref().map(one_paragraph);
            let mut row = vec![
                GridCell::Exact(&id),
                GridCell::Text(&text),
                GridCell::Blank,
                GridCell::Blank,
                GridCell::optional(&guidance),
                GridCell::optional(&example),
                GridCell::Count(question.cases as u64),
                GridCell::Exact(summary::question_kind(&question)),
                GridCell::Exact(&checksum),
            ];
            row.extend(self.records.as_ref().map(|records| GridCell::Text(&records[place])));
            grid.row(&row)?;
        }
        Ok(())
    }
}

/// Fetches all rows in one call, since each call runs the SQL of a `Query` source again.
fn records(selection: &Selection<'_>) -> Result<Vec<String>> {
    let audit = selection.audit;
    let evidence = selection.audit.evidence();
    let cited = selection.questions().map(|(example, _)| {
        let rows = example.case(audit).map(|case| cited::rows(&audit.explain(case)));
        rows.into_iter().flatten().take(MOST_ROWS).collect()
    });
    let cited: Vec<Vec<RowRef>> = cited.collect();
    let mut fetched = evidence.fetch(&cited.concat())?.into_iter();
    let cell = |rows: &Vec<RowRef>| {
        let mut lines: Vec<String> =
            fetched.by_ref().take(rows.len()).flatten().map(line).collect();
        lines.dedup();
        lines.join(" | ")
    };
    Ok(cited.iter().map(cell).collect())
}

/// "letters row 4: id = L-104; body = …"
fn line(row: SourceRow) -> String {
    let filled = row.columns.iter().filter_map(|(name, value)| Some((name, value.as_ref()?)));
    let pairs = filled.map(|(name, value)| format!("{name} = {}", clipped(value, LONGEST_VALUE)));
    format!("{}: {}", row.place, pairs.collect::<Vec<_>>().join("; "))
}

/// A policy's text without the line breaks and indentation of its file.
pub(crate) fn one_paragraph(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
