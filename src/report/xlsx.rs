//! The XLSX report.

use std::io::{self, Write};

use super::grid::{Grid, GridCell};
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
    let audit = selection.audit;
    XlsxWriter::write(out, audit.calendar(), audit.pseudonyms(), |workbook| {
        tables(selection, workbook, progress)
    })
}

fn tables(
    selection: &Selection<'_>,
    workbook: &mut XlsxWriter<'_>,
    progress: &Progress,
) -> io::Result<()> {
    let answers = selection.answers();
    workbook.table("Summary", 0, |grid| summary(selection, grid))?;
    workbook.table("Rules", 0, |grid| rules(selection, grid))?;
    workbook.table("Cases", selection.listed_count(), |grid| {
        case_table::explained(selection, progress, grid)
    })?;
    let questions = selection.audit.questions().len() as u64;
    workbook.table("Questions", questions, |grid| {
        QuestionSheet::without_records(selection).fill(grid)
    })?;
    workbook.table("Answers", answers.len() as u64, |grid| self::answers(&answers, grid))?;
    let incidents = selection.incidents();
    if !incidents.is_empty() {
        workbook.table("Incidents", incidents.len() as u64, |grid| {
            super::incidents::table(selection.audit, &incidents, grid)
        })?;
    }
    let rulings = super::rulings::RulingsSection::of(selection);
    if !rulings.rulings.is_empty() {
        workbook.table("Rulings", 0, |grid| rulings.fill(grid))?;
    }
    let samples = selection.samples();
    if !samples.is_empty() {
        workbook.table("Samples", 0, |grid| super::samples::table(&samples, grid))?;
    }
    workbook.table("Sources", 0, |grid| sources(selection.audit, grid))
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
    items.extend(audit.not_checked().iter().map(|sentence| ("Not checked", sentence.clone())));
    items.extend(selection.warnings().into_iter().map(|warning| ("Warning", warning)));
    items.extend(selection.provenance());
    items.push(("Command", selection.command()));
    grid.header(&["item", "value"])?;
    items
        .iter()
        .try_for_each(|(item, value)| grid.row(&[GridCell::Text(item), GridCell::Text(value)]))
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
    selection.rules.iter().try_for_each(|selected| {
        let rule = selected.rule;
        let counts = selected.counts;
        grid.row(&[
            GridCell::Text(&rule.id),
            GridCell::Text(selected.verdict().name()),
            GridCell::Count(counts.total()),
            GridCell::Count(counts.satisfied),
            GridCell::Count(counts.violated),
            GridCell::Count(counts.open),
            GridCell::Count(counts.pending),
            GridCell::Text(summary::severity(rule.severity)),
            GridCell::optional(&rule.title),
            GridCell::optional(&rule.cite),
            GridCell::Text(&rule.unseen.join("\n")),
        ])
    })
}

fn answers(answers: &[Recorded], grid: &mut impl Grid) -> io::Result<()> {
    // "answered" keeps this table from being read back as a sheet to record.
    grid.header(&["question", "text", "answered", "note", "auditor", "recorded", "standing"])?;
    answers.iter().try_for_each(|recorded| {
        grid.row(&[
            GridCell::Text(&recorded.question),
            GridCell::Text(&recorded.text),
            GridCell::Text(recorded.answer.name()),
            GridCell::optional(&recorded.note),
            GridCell::Text(&recorded.auditor),
            GridCell::Text(&summary::recorded_at(recorded)),
            GridCell::Text(&summary::standing_in_full(recorded)),
        ])
    })
}

fn sources(audit: &Audit, grid: &mut impl Grid) -> io::Result<()> {
    grid.header(&["predicate", "table", "rows", "left out", "incomplete"])?;
    audit.sources().iter().try_for_each(|source| {
        grid.row(&[
            GridCell::Text(&source.name),
            GridCell::optional(&source.table),
            GridCell::Count(source.rows),
            GridCell::Count(source.left_out),
            GridCell::optional(&source.incomplete),
        ])
    })
}
