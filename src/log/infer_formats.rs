//! Infers the format of columns in which some cell, such as `03/04/2024`, has two readings.

use std::sync::Arc;

use super::collector::Purpose;
use super::mapping::source_plan::{Column, ColumnFormat, Role, SourcePlan};
use super::scan_stats::{FormatNotes, ScanStats};
use super::sqlite::scan::Scanner;
use crate::Result;
use crate::formats::SmallUnix;
use crate::structure::{Layout, Timing};
use crate::text::visible;

/// A plan with the format of each column filled in, and a warning for each that is a guess.
pub(super) struct InferredFormat {
    pub plan: Arc<SourcePlan>,
    pub warnings: Vec<String>,
}

pub(super) struct FormatInference {
    small_unix: SmallUnix,
    /// Notes on columns read without a filter, cached because sources may share a table.
    whole_columns: Vec<(String, FormatNotes)>,
}

impl FormatInference {
    /// `stats` are from the first scan of every source.
    pub fn new<'a>(stats: impl IntoIterator<Item = &'a ScanStats>) -> Self {
        let columns = stats.into_iter().flat_map(|stats| &stats.notes);
        let small_unix = columns.map(|notes| notes.times.small_unix()).max().unwrap_or_default();
        Self { small_unix, whole_columns: Vec::new() }
    }

    /// `stats` is from the first scan of `plan`.
    pub fn infer(
        &mut self,
        scanner: &mut Scanner<'_>,
        plan: &SourcePlan,
        stats: &ScanStats,
    ) -> Result<InferredFormat> {
        let mut inferred = plan.clone();
        let mut warnings = Vec::new();
        let log = self.small_unix;
        for (column, own) in inferred.columns.iter_mut().zip(&stats.notes) {
            if !own.is_ambiguous() {
                continue;
            }
            let mut outcome = infer(column, own, log);
            let is_sure = is_time(column) && matches!(outcome, Ok((_, None)));
            // Rows outside the filter may resolve the ambiguity. They may also hold unrelated
            // values, so an error among them is ignored.
            if !is_sure && plan.filter.is_some() {
                match self.whole_column(scanner, plan, column) {
                    Err(error) if error.is_cancelled() => return Err(error),
                    whole => {
                        outcome = whole.and_then(|whole| infer(column, &whole, log)).or(outcome)
                    }
                }
            }
            if outcome.is_err() && is_time(column) {
                let mut together = own.clone();
                stats.notes.iter().for_each(|notes| together.times.merge_dates(&notes.times));
                outcome = infer(column, &together, log).or(outcome);
            }
            let place = format!("{}, column `{}`", plan.describe(), visible(&column.name));
            let (spelling, warning) = outcome.map_err(|error| error.at(&place))?;
            column.spelling = spelling;
            warnings.extend(warning.map(|warning| format!("{place}: {warning}")));
        }
        Ok(InferredFormat { plan: Arc::new(inferred), warnings })
    }

    fn whole_column(
        &mut self,
        scanner: &mut Scanner<'_>,
        plan: &SourcePlan,
        column: &Column,
    ) -> Result<FormatNotes> {
        let key = format!("{:?}", (&plan.table.sql, &column.sql, &column.role, &plan.nulls));
        if let Some((_, notes)) = self.whole_columns.iter().find(|(known, _)| *known == key) {
            return Ok(notes.clone());
        }
        let probe = SourcePlan {
            layout: Layout { arity: 1, timing: Timing::Timeless, origins: false },
            filter: None,
            columns: vec![column.clone()],
            ..plan.clone()
        };
        let passes = scanner.whole_passes([(0, Arc::new(probe))])?;
        let mut notes = FormatNotes::default();
        for chunk in scanner.run(&passes, Purpose::Notes)?.iter().flat_map(|(_, chunks)| chunks) {
            chunk.stats.notes.iter().for_each(|more| notes.merge(more));
        }
        self.whole_columns.push((key, notes.clone()));
        Ok(notes)
    }
}

fn is_time(column: &Column) -> bool {
    matches!(column.role, Role::Time | Role::From | Role::To)
}

fn infer(
    column: &Column,
    notes: &FormatNotes,
    log: SmallUnix,
) -> Result<(ColumnFormat, Option<String>)> {
    let known = column.spelling.clone();
    if is_time(column) {
        notes.times.infer(log).map(|(format, doubt)| (ColumnFormat { format, ..known }, doubt))
    } else {
        notes
            .numbers
            .infer()
            .map(|(mark, doubt)| (ColumnFormat { decimal: Some(mark), ..known }, doubt))
    }
}
