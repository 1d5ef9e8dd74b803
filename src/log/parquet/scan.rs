//! Reads a source from Parquet a column at a time.
//!
//! For a batch of rows, each column is turned into cells in one tight loop. A dictionary's texts are
//! interned once, and rows then only look up their index. A cell that needs more care, such as a
//! NULL or a term, is marked [`Cell::ABSENT`], and its row goes through the collector as any other
//! reader's row does. So the two ways of reading cannot disagree on the unusual cases.

use std::ops::Range;
use std::sync::Arc;

use super::column_type::ColumnType;
use super::page::{Page, Values};
use super::reader::TableReader;
use super::table::ParquetTable;
use crate::Result;
use crate::formats::RawValue;
use crate::log::collector::{Collector, Row};
use crate::log::mapping::source_plan::Role;
use crate::logic::{Cell, Time};
use crate::structure::Relation;

/// SQL over one column, as a function of that column's value.
pub(crate) trait Expression {
    /// `None` if it fails.
    fn evaluate(&mut self, value: RawValue<'_>) -> Option<RawValue<'_>>;
}

/// One of the table's columns, as it is or through an expression.
pub(crate) struct Input<'a> {
    pub column: usize,
    pub expression: Option<Box<dyn Expression + 'a>>,
    /// The last dictionary, and what was worked out for each of its entries.
    pub dictionary: Option<(Arc<Values>, Vec<Cell>)>,
    /// Whether it is a condition that holds for all values between two for which it holds.
    pub is_range: bool,
}

/// How one source is read.
pub(crate) struct ColumnPlan<'a> {
    /// The parts of its filter. A row must pass all of them.
    pub conditions: Vec<Input<'a>>,
    /// One for each column of the source's plan.
    pub inputs: Vec<Input<'a>>,
    pub collector: Collector,
}

/// Rows that lie within one page of each column in use.
struct Batch {
    first_row: u64,
    rows: usize,
    /// By the table's column: its page, and the position in it of the batch's first row.
    pages: Vec<Option<(Arc<Page>, usize)>>,
}

/// Adds `rows` to each plan's collector. False if an expression failed, which SQL explains better.
pub(crate) fn scan(
    table: &Arc<ParquetTable>,
    rows: Range<u64>,
    plans: &mut [&mut ColumnPlan<'_>],
) -> Result<bool> {
    let mut reader = TableReader::new(table);
    let mut first_row = rows.start;
    while first_row < rows.end && !plans.is_empty() {
        let length = Relation::BLOCK_ROWS.min((rows.end - first_row) as usize);
        let mut batch = Batch { first_row, rows: length, pages: vec![None; table.columns.len()] };
        for input in plans.iter().flat_map(|plan| plan.conditions.iter().chain(&plan.inputs)) {
            let (page, offset) = reader.page(first_row, input.column)?;
            batch.rows = batch.rows.min(page.rows - offset);
            batch.pages[input.column] = Some((page, offset));
        }
        for plan in &mut *plans {
            if plan.read(&batch).is_none() {
                return Ok(false);
            }
        }
        first_row += batch.rows as u64;
    }
    Ok(true)
}

impl Batch {
    fn page(&self, column: usize) -> Option<(&Page, usize)> {
        self.pages[column].as_ref().map(|(page, offset)| (&**page, *offset))
    }
}

impl ColumnPlan<'_> {
    fn read(&mut self, batch: &Batch) -> Option<()> {
        let mut selected: Vec<u32> = (0..batch.rows as u32).collect();
        for condition in &mut self.conditions {
            condition.filter(batch, &mut selected)?;
        }
        let mut columns = Vec::new();
        for (number, input) in self.inputs.iter_mut().enumerate() {
            columns.push(input.cells(batch, &selected, number, &mut self.collector)?);
        }
        let rowid = |at: usize| (batch.first_row + u64::from(selected[at]) + 1) as i64;
        let is_usual = |at: usize| columns.iter().all(|cells| cells[at] != Cell::ABSENT);
        let are_all_usual = columns.iter().all(|cells| !cells.contains(&Cell::ABSENT));
        let mut buffers = vec![String::new(); self.inputs.len()];
        let mut start = 0;
        while start < selected.len() {
            let unusual =
                (start..selected.len()).take_while(|_| !are_all_usual).find(|&at| !is_usual(at));
            let end = unusual.unwrap_or(selected.len());
            self.collector.take_cells(&columns, start..end, rowid);
            let Some(&row) = selected.get(end) else { break };
            let mut values = smallvec::SmallVec::new();
            for (input, buffer) in self.inputs.iter_mut().zip(&mut buffers) {
                let (page, offset) = batch.page(input.column)?;
                let value = page.value(page.slot(offset + row as usize), buffer);
                values
                    .push(input.expression.as_mut().map_or(Some(value), |it| it.evaluate(value))?);
            }
            self.collector.take(&SingleRow { rowid: rowid(end), values }).then_some(())?;
            start = end + 1;
        }
        Some(())
    }
}

struct SingleRow<'a> {
    rowid: i64,
    values: smallvec::SmallVec<[RawValue<'a>; 8]>,
}

impl Row for SingleRow<'_> {
    fn rowid(&self) -> Option<i64> {
        Some(self.rowid)
    }

    fn get(&self, column: usize) -> RawValue<'_> {
        self.values[column]
    }
}

impl<'a> Input<'a> {
    pub fn new(column: usize, expression: Option<Box<dyn Expression + 'a>>) -> Self {
        Self { column, expression, dictionary: None, is_range: false }
    }

    fn knows(&self, page: &Page) -> bool {
        self.dictionary.as_ref().is_some_and(|(values, _)| Arc::ptr_eq(values, &page.values))
    }

    /// Whether the page's least and greatest value show that all of its values pass the condition.
    fn holds_throughout(&mut self, page: &Page) -> bool {
        let (true, Some(expression), Values::Integers(values)) =
            (self.is_range, &mut self.expression, &*page.values)
        else {
            return false;
        };
        let ends = values.iter().min().zip(values.iter().max());
        ends.and_then(|(&least, &most)| page.ty.enclosing(least, most)).is_some_and(|(ty, ends)| {
            ends.into_iter().all(|end| {
                expression.evaluate(ty.present(end, &mut String::new()))
                    == Some(RawValue::Integer(1))
            })
        })
    }

    /// Keeps the rows for which the expression is 1.
    fn filter(&mut self, batch: &Batch, selected: &mut Vec<u32>) -> Option<()> {
        let (page, offset) = batch.page(self.column)?;
        if !self.knows(page) {
            let known = if self.holds_throughout(page) { Cell(1) } else { Cell::ABSENT };
            // The last entry is for NULL.
            let results = std::iter::repeat_n(known, page.values.len()).chain([Cell::ABSENT]);
            self.dictionary = Some((Arc::clone(&page.values), results.collect()));
        }
        let (_, results) = self.dictionary.as_mut()?;
        let expression = self.expression.as_mut()?;
        let mut buffer = String::new();
        let mut kept = 0;
        for at in 0..selected.len() {
            let slot = page.slot(offset + selected[at] as usize);
            let result = &mut results[(slot as usize).min(page.values.len())];
            if *result == Cell::ABSENT {
                let value = expression.evaluate(page.value(slot, &mut buffer))?;
                *result = Cell(u64::from(value == RawValue::Integer(1)));
            }
            selected[kept] = selected[at];
            kept += result.0 as usize;
        }
        selected.truncate(kept);
        Some(())
    }

    /// The cell of each selected row for the plan's column `number`.
    fn cells(
        &mut self,
        batch: &Batch,
        selected: &[u32],
        number: usize,
        collector: &mut Collector,
    ) -> Option<Vec<Cell>> {
        let (page, offset) = batch.page(self.column)?;
        let gathered: Vec<u32>;
        let slots = match &page.slots {
            Some(slots) if selected.len() == batch.rows => &slots[offset..][..batch.rows],
            _ => {
                gathered = selected.iter().map(|&row| page.slot(offset + row as usize)).collect();
                &gathered[..]
            }
        };
        let is_stored = self.expression.is_none() && !collector.has_null_markers();
        Some(match (collector.role(number), &*page.values) {
            (Role::Text, _) if page.is_dictionary && !slots.is_empty() => {
                if !self.knows(page) {
                    let entries: Vec<u32> = (0..page.values.len() as u32).collect();
                    let cells = self.texts(page, &entries, collector);
                    self.dictionary = Some((Arc::clone(&page.values), cells));
                }
                let (_, cells) = self.dictionary.as_ref()?;
                slots
                    .iter()
                    .map(|&slot| cells.get(slot as usize).copied().unwrap_or(Cell::ABSENT))
                    .collect()
            }
            (Role::Text, _) => self.texts(page, slots, collector),
            (Role::Int, Values::Integers(values))
                if is_stored && page.ty == ColumnType::Integer =>
            {
                gather(values, slots)
            }
            (Role::Time, Values::Integers(values)) if is_stored => {
                let mut cells = gather(values, slots);
                integer_times(&mut cells, page.ty, number, collector);
                cells
            }
            (Role::Time, Values::Bytes { .. }) if is_stored && page.ty == ColumnType::Text => {
                let times = collector.times(number);
                let time = |&slot: &u32| match page.values.get(slot) {
                    RawValue::Text(bytes) => {
                        times.usual_text(bytes).map_or(Cell::ABSENT, Cell::of_time)
                    }
                    _ => Cell::ABSENT,
                };
                slots.iter().map(time).collect()
            }
            _ => vec![Cell::ABSENT; slots.len()],
        })
    }

    fn texts(&mut self, page: &Page, slots: &[u32], collector: &mut Collector) -> Vec<Cell> {
        let mut texts = collector.text_column(slots.len());
        let mut buffer = String::new();
        match (&mut self.expression, page.ty, &*page.values) {
            (None, ColumnType::Text, Values::Bytes { data, spans }) => {
                let data = &data[..];
                for &slot in slots {
                    match spans.get(slot as usize) {
                        Some(&(start, end)) => {
                            texts.push(RawValue::Text(&data[start as usize..end as usize]))
                        }
                        None => texts.push(RawValue::Null),
                    }
                }
            }
            (expression, ..) => {
                for &slot in slots {
                    let value = page.value(slot, &mut buffer);
                    let value = expression.as_mut().map_or(Some(value), |it| it.evaluate(value));
                    texts.push(value.unwrap_or(RawValue::Null));
                }
            }
        }
        texts.finish()
    }
}

fn gather(values: &[i64], slots: &[u32]) -> Vec<Cell> {
    slots
        .iter()
        .map(|&slot| values.get(slot as usize).map_or(Cell::ABSENT, |&it| Cell::of_int(it)))
        .collect()
}

/// Turns stored integers into times.
fn integer_times(cells: &mut [Cell], ty: ColumnType, number: usize, collector: &mut Collector) {
    fn convert(cells: &mut [Cell], mut time: impl FnMut(i64) -> Option<Time>) {
        for cell in cells.iter_mut().filter(|cell| **cell != Cell::ABSENT) {
            *cell = time(cell.int()).map_or(Cell::ABSENT, Cell::of_time);
        }
    }
    let times = collector.times(number);
    match ty {
        ColumnType::Timestamp { unit, is_utc } => {
            convert(cells, |it| times.usual_timestamp(unit.micros(it), is_utc))
        }
        ColumnType::Date => {
            convert(cells, |days| times.usual_timestamp(days.saturating_mul(Time::DAY), false))
        }
        ColumnType::Integer => {
            let numbers = cells.iter().filter(|&&cell| cell != Cell::ABSENT).map(|cell| cell.int());
            let (least, most, count) = numbers
                .fold((i64::MAX, i64::MIN, 0), |(least, most, count), it| {
                    (least.min(it), most.max(it), count + 1)
                });
            match times.usual_unit(least..=most, count) {
                Some(1000) => convert(cells, |it| Some(Time(it))),
                Some(1) => convert(cells, |it| Some(Time(it / 1000))),
                Some(nanos) => convert(cells, |it| Some(Time(it * (nanos / 1000)))),
                None => cells.fill(Cell::ABSENT),
            }
        }
        _ => cells.fill(Cell::ABSENT),
    }
}
