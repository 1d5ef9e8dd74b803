//! Turns the cells of a sheet into records, and notices the harm that spreadsheets do to data.

use std::collections::BTreeMap;

use super::{CellKind, Cells, MOST_COLUMNS, SheetCell, damaged};
use crate::import::table::{Record, RecordSource};
use crate::import::{MAX_RECORD_BYTES, ReadNotes};
use crate::text::counted;
use crate::{Error, Result};

pub(super) struct Sheet<'a> {
    cells: Cells<'a>,
    label: String,
    next: Option<SheetCell>,
    /// By column, the cells of earlier rows that are merged with later ones.
    merged: BTreeMap<u32, SheetCell>,
    filled_down: u64,
    dates: BTreeMap<u32, DateMix>,
    /// The first number that has lost digits.
    long_number: Option<SheetCell>,
}

/// How one column holds its dates. When a spreadsheet that expects month-first dates opens a
/// day-first file, it reads `04/03/2024` as 3 April, and leaves `13/03/2024` as text.
#[derive(Default)]
struct DateMix {
    /// Date cells whose day could be a month.
    swappable: u64,
    has_late_day: bool,
    /// The first text that is a date with a number above 12 in it.
    text: Option<String>,
}

impl<'a> Sheet<'a> {
    pub fn new(mut cells: Cells<'a>, label: String) -> Result<Self> {
        Ok(Self {
            next: cells()?,
            cells,
            label,
            merged: BTreeMap::new(),
            filled_down: 0,
            dates: BTreeMap::new(),
            long_number: None,
        })
    }

    /// Adds the cells before `column` that the row lacks: empty ones, or those merged from above.
    fn fill(&mut self, record: &mut Record, column: u32) {
        for place in record.cells.len() as u32..column {
            let above = self.merged.get(&place);
            self.filled_down += u64::from(above.is_some());
            record.cells.push_field(above.map_or("", |cell| &cell.text));
        }
    }

    fn inspect(&mut self, cell: &SheetCell) {
        match cell.kind {
            CellKind::LongNumber => drop(self.long_number.get_or_insert_with(|| cell.clone())),
            CellKind::Date => {
                let mix = self.dates.entry(cell.column).or_default();
                let is_late = cell.text.get(8..10).is_some_and(|day| day > "12");
                mix.has_late_day |= is_late;
                mix.swappable += u64::from(!is_late);
            }
            CellKind::Text if is_date_with_late_day(&cell.text) => {
                let mix = self.dates.entry(cell.column).or_default();
                mix.text.get_or_insert_with(|| cell.text.chars().take(30).collect());
            }
            CellKind::Text => {}
        }
    }
}

/// Whether it starts like `13/03/2024` or `3-13-24`.
fn is_date_with_late_day(text: &str) -> bool {
    let mut fields = text.trim_start().splitn(4, ['/', '-', '.', ' ']);
    let mut number = || fields.next()?.parse::<u16>().ok();
    let (Some(first), Some(second), Some(_)) = (number(), number(), number()) else { return false };
    (13..=31).contains(&first.max(second)) && (1..=12).contains(&first.min(second))
}

impl RecordSource for Sheet<'_> {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        let Some(row) = self.next.as_ref().map(|cell| cell.row) else { return Ok(false) };
        record.start(u64::from(row) + 1);
        self.merged.retain(|_, cell| cell.last_row >= row);
        while let Some(cell) = self.next.take_if(|next| next.row == row) {
            if !(record.cells.len() as u32..MOST_COLUMNS).contains(&cell.column) {
                return Err(damaged("a cell is out of place"));
            }
            self.fill(record, cell.column);
            record.cells.push_field(&cell.text);
            if record.cells.as_slice().len() > MAX_RECORD_BYTES {
                let limit = MAX_RECORD_BYTES >> 20;
                return Err(Error::new(format!("row {} is over {limit} MiB", record.line)));
            }
            self.inspect(&cell);
            if cell.last_row > row {
                self.merged.insert(cell.column, cell);
            }
            self.next = (self.cells)()?;
        }
        if let Some(&last) = self.merged.keys().next_back() {
            self.fill(record, last + 1);
        }
        Ok(true)
    }

    fn is_sheet(&self) -> bool {
        true
    }

    fn describe(&self) -> String {
        self.label.clone()
    }

    fn findings(&self) -> ReadNotes {
        let mut findings = ReadNotes::default();
        if self.filled_down > 0 {
            let cells = counted(self.filled_down, "merged cell");
            findings.notes.push(format!("{cells} filled from above"));
        }
        for (column, DateMix { swappable, has_late_day, text }) in &self.dates {
            let Some(text) = text.as_ref().filter(|_| *swappable > 0 && !has_late_day) else {
                continue;
            };
            findings.warnings.push(format!(
                "day and month may be swapped in {} of column {}: every date cell has a day up to \
                 12, and later days such as `{text}` are text, which happens when a spreadsheet \
                 opens dates in another order; import the original CSV file with --replace",
                counted(*swappable, "date"),
                column + 1,
            ));
        }
        findings.warnings.extend(self.long_number.as_ref().map(|cell| {
            format!(
                "numbers of more than 15 digits, such as {} in row {}, column {}, may have lost \
                 their last digits, so different ids can look equal; export them as text or as \
                 CSV, and import again with --replace",
                cell.text,
                u64::from(cell.row) + 1,
                cell.column + 1,
            )
        }));
        findings
    }
}
