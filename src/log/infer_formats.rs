//! Settles the spelling of columns in which some cell, such as `03/04/2024`, has two readings.

use std::sync::Arc;

use super::mapping::source_plan::{Column, Role, SourcePlan, Spelling};
use super::scan_stats::{Notes, ScanStats};
use super::sqlite::collector::Purpose;
use super::sqlite::scan::Scanner;
use crate::Result;
use crate::formats::SmallUnix;
use crate::structure::{Layout, Timing};
use crate::text::visible;

/// A feed with its spellings settled, and warnings where one is only the likeliest.
pub(super) struct InferredFormat {
    pub feed: Arc<SourcePlan>,
    pub warnings: Vec<String>,
}

pub(super) struct FormatInference {
    small_unix: SmallUnix,
    /// The notes on whole columns, which feeds over one table share.
    whole_columns: Vec<(String, Notes)>,
}

impl FormatInference {
    /// `tallies` are from a first reading of all the log's feeds.
    pub fn new<'a>(tallies: impl IntoIterator<Item = &'a ScanStats>) -> Self {
        let columns = tallies.into_iter().flat_map(|tally| &tally.notes);
        let small_unix = columns.map(|notes| notes.times.small_unix()).max().unwrap_or_default();
        Self { small_unix, whole_columns: Vec::new() }
    }

    /// `tally` is from a first reading of `feed`.
    pub fn settle(
        &mut self,
        scanner: &mut Scanner<'_>,
        feed: &SourcePlan,
        tally: &ScanStats,
    ) -> Result<InferredFormat> {
        let mut settled = feed.clone();
        let mut warnings = Vec::new();
        let log = self.small_unix;
        for (column, own) in settled.columns.iter_mut().zip(&tally.notes) {
            if !own.need_analysis() {
                continue;
            }
            let mut outcome = settle(column, own, log);
            let is_sure = is_time(column) && matches!(outcome, Ok((_, None)));
            // The rows outside the filter may settle it, or may be about something else altogether.
            if !is_sure && feed.filter.is_some() {
                match self.whole_column(scanner, feed, column) {
                    Err(error) if error.is_cancelled() => return Err(error),
                    whole => {
                        outcome = whole.and_then(|whole| settle(column, &whole, log)).or(outcome)
                    }
                }
            }
            if outcome.is_err() && is_time(column) {
                let mut together = own.clone();
                tally.notes.iter().for_each(|notes| together.times.merge_dates(&notes.times));
                outcome = settle(column, &together, log).or(outcome);
            }
            let place = format!("{}, column `{}`", feed.source(), visible(&column.name));
            let (spelling, warning) = outcome.map_err(|error| error.at(&place))?;
            column.spelling = spelling;
            warnings.extend(warning.map(|warning| format!("{place}: {warning}")));
        }
        Ok(InferredFormat { feed: Arc::new(settled), warnings })
    }

    fn whole_column(
        &mut self,
        scanner: &mut Scanner<'_>,
        feed: &SourcePlan,
        column: &Column,
    ) -> Result<Notes> {
        let key = format!("{:?}", (&feed.table.sql, &column.sql, &column.role, &feed.nulls));
        if let Some((_, notes)) = self.whole_columns.iter().find(|(known, _)| *known == key) {
            return Ok(notes.clone());
        }
        let probe = SourcePlan {
            layout: Layout { arity: 1, timing: Timing::Timeless, origins: false },
            filter: None,
            columns: vec![column.clone()],
            ..feed.clone()
        };
        let passes = scanner.whole_passes([(0, Arc::new(probe))])?;
        let mut notes = Notes::default();
        for piece in scanner.run(&passes, Purpose::Notes)?.iter().flat_map(|(_, pieces)| pieces) {
            piece.tally.notes.iter().for_each(|more| notes.merge(more));
        }
        self.whole_columns.push((key, notes.clone()));
        Ok(notes)
    }
}

fn is_time(column: &Column) -> bool {
    matches!(column.role, Role::Time | Role::From | Role::To)
}

fn settle(column: &Column, notes: &Notes, log: SmallUnix) -> Result<(Spelling, Option<String>)> {
    let known = column.spelling.clone();
    if is_time(column) {
        notes.times.settle(log).map(|(format, doubt)| (Spelling { format, ..known }, doubt))
    } else {
        notes
            .numbers
            .settle()
            .map(|(mark, doubt)| (Spelling { decimal: Some(mark), ..known }, doubt))
    }
}
