//! The XLSX report.

use std::io::{self, Write};

use super::grid::{Cell, Grid};
use super::sheet::write::QuestionSheet;
use super::xlsx_writer::XlsxWriter;
use super::{Selection, case_table, summary};
use crate::audit::Recorded;
use crate::{Audit, Progress};

pub(super) fn write(
    selection: &Selection<'_>,
    out: impl Write + Send,
    progress: &Progress,
) -> io::Result<()> {
    let counts = selection.counts();
    let answers = selection.answers();
    let mut book = XlsxWriter::new(selection.audit.calendar());
    book.table("Summary", 0, |grid| summary(selection, grid))?;
    book.table("Rules", 0, |grid| rules(selection, grid))?;
    book.table("Cases", counts.total() - counts.satisfied, |grid| {
        case_table::explained(selection, progress, grid)
    })?;
    let questions = selection.audit.questions().len() as u64;
    book.table("Questions", questions, |grid| {
        QuestionSheet::without_records(selection).fill(grid)
    })?;
    book.table("Answers", answers.len() as u64, |grid| self::answers(&answers, grid))?;
    book.table("Sources", 0, |grid| sources(selection.audit, grid))?;
    book.save(out)
}

fn summary(selection: &Selection<'_>, grid: &mut impl Grid) -> io::Result<()> {
    let audit = selection.audit;
    let mut items = vec![
        ("Policy", audit.title().to_owned()),
        ("Verdict", selection.heading()),
        ("Summary", selection.summary()),
    ];
    items.extend(selection.scope().into_iter().map(|sentence| ("Scope", sentence)));
    items.extend(selection.particulars());
    items.extend(selection.warnings().into_iter().map(|warning| ("Warning", warning)));
    items.extend(selection.provenance());
    items.push(("Command", selection.command()));
    grid.header(&["item", "value"])?;
    items.iter().try_for_each(|(item, value)| grid.row(&[Cell::Text(item), Cell::Text(value)]))
}

fn rules(selection: &Selection<'_>, grid: &mut impl Grid) -> io::Result<()> {
    grid.header(&[
        "rule",
        "verdict",
        "cases",
        "satisfied",
        "violated",
        "open",
        "pending",
        "severity",
        "title",
        "cite",
        "unseen",
    ])?;
    selection.rules.iter().try_for_each(|tally| {
        let rule = tally.rule;
        let counts = tally.counts;
        grid.row(&[
            Cell::Text(&rule.id),
            Cell::Text(tally.verdict().name()),
            Cell::Count(counts.total()),
            Cell::Count(counts.satisfied),
            Cell::Count(counts.violated),
            Cell::Count(counts.open),
            Cell::Count(counts.pending),
            Cell::Text(summary::severity(rule.severity)),
            Cell::optional(&rule.title),
            Cell::optional(&rule.cite),
            Cell::Text(&rule.unseen.join("\n")),
        ])
    })
}

fn answers(answers: &[Recorded], grid: &mut impl Grid) -> io::Result<()> {
    // "answered" keeps this table from being read back as a sheet to record.
    grid.header(&["question", "text", "answered", "note", "auditor", "recorded", "standing"])?;
    answers.iter().try_for_each(|recorded| {
        grid.row(&[
            Cell::Text(&recorded.question),
            Cell::Text(&recorded.text),
            Cell::Text(recorded.answer.name()),
            Cell::optional(&recorded.note),
            Cell::Text(&recorded.auditor),
            Cell::Text(&summary::recorded_at(recorded)),
            Cell::Text(summary::standing(recorded.standing)),
        ])
    })
}

fn sources(audit: &Audit, grid: &mut impl Grid) -> io::Result<()> {
    grid.header(&["predicate", "table", "rows", "left out", "incomplete"])?;
    audit.sources().iter().try_for_each(|source| {
        grid.row(&[
            Cell::Text(&source.name),
            Cell::optional(&source.table),
            Cell::Count(source.rows),
            Cell::Count(source.left_out),
            Cell::optional(&source.incomplete),
        ])
    })
}
