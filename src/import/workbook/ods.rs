//! OpenDocument `.ods` workbooks.
//!
//! calamine reads these too, but it holds every cell in memory, and gives neither merged cells nor
//! the `007` that a cell shows. This reader streams one row at a time.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufReader, Seek, SeekFrom};

use super::{
    Book, CellKind, Cells, MOST_COLUMNS, MOST_ROWS, SheetCell, SheetInfo, cell_text, damaged,
};
use crate::Result;
use crate::import::MAX_RECORD_BYTES;
use crate::import::xml::{Element, Node, XmlReader};

/// The most that one sheet's cells may hold once their repeats are counted.
const MOST_SHEET_BYTES: u64 = 4 << 30;

pub(super) struct OdsBook {
    /// The workbook's `content.xml`.
    content: File,
    /// Each sheet's name, whether it is hidden, and where its rows start in `content`.
    sheets: Vec<(String, bool, u64)>,
}

impl OdsBook {
    pub fn open(content: File) -> Result<Self> {
        let mut xml = XmlReader::new(BufReader::new(&content));
        let mut sheets = Vec::new();
        let mut style = String::new();
        let mut hidden_styles = Vec::new();
        let mut is_spreadsheet = false;
        while let Some(node) = xml.next_node()? {
            let Node::Open(element) = node else { continue };
            let text = |name| element.get(name).unwrap_or_default().to_owned();
            match &*element.name {
                "spreadsheet" => is_spreadsheet = true,
                "style" => style = text("name"),
                "table-properties" if text("display") == "false" => {
                    hidden_styles.push(style.clone())
                }
                "table" => {
                    let is_hidden = hidden_styles.contains(&text("style-name"));
                    sheets.push((text("name"), is_hidden, xml.position()));
                }
                _ => {}
            }
        }
        if !is_spreadsheet {
            return Err(damaged("it is an OpenDocument text or drawing, or it has a password"));
        }
        Ok(Self { content, sheets })
    }
}

impl Book for OdsBook {
    fn kind(&self) -> &'static str {
        "ODS"
    }

    fn sheets(&self) -> Vec<SheetInfo> {
        let info = |(name, is_hidden, _): &(String, bool, u64)| SheetInfo {
            name: name.clone(),
            is_hidden: *is_hidden,
            has_cells: true,
        };
        self.sheets.iter().map(info).collect()
    }

    fn cells(&mut self, sheet: &str, _: bool) -> Result<Cells<'_>> {
        let start = self.sheets.iter().find(|it| it.0 == sheet).map_or(0, |it| it.2);
        self.content.seek(SeekFrom::Start(start)).map_err(damaged)?;
        let mut rows = OdsRows {
            xml: XmlReader::new(BufReader::new(&self.content)),
            row: 0,
            cells: Vec::new(),
            repeats: 0,
            bytes: 0,
        };
        let mut ready = VecDeque::new();
        Ok(Box::new(move || {
            if ready.is_empty() {
                ready = rows.next_row()?;
            }
            Ok(ready.pop_front())
        }))
    }
}

struct OdsRows<'a> {
    xml: XmlReader<BufReader<&'a File>>,
    /// The number of the next row.
    row: u32,
    /// The cells of the latest row element, as if it were row 0.
    cells: Vec<SheetCell>,
    /// How many more rows that element stands for.
    repeats: u32,
    bytes: u64,
}

impl OdsRows<'_> {
    /// The cells of the next row that has any. None at the end of the sheet.
    fn next_row(&mut self) -> Result<VecDeque<SheetCell>> {
        while self.repeats == 0 || self.cells.is_empty() {
            self.row = self.row.saturating_add(std::mem::take(&mut self.repeats));
            match self.xml.next_node()? {
                Some(Node::Open(row)) if row.name == "table-row" => self.read_row(&row)?,
                Some(Node::Close(name)) if name == "table" => return Ok(VecDeque::new()),
                Some(_) => {}
                None => return Ok(VecDeque::new()),
            }
        }
        let row = self.row;
        self.repeats -= 1;
        self.row = row.saturating_add(1);
        let placed = |cell: &SheetCell| SheetCell {
            row,
            last_row: row.saturating_add(cell.last_row),
            ..cell.clone()
        };
        Ok(self.cells.iter().map(placed).collect())
    }

    fn read_row(&mut self, row: &Element) -> Result<()> {
        self.repeats = count(row, "number-rows-repeated").min(MOST_ROWS);
        self.cells.clear();
        let mut column = 0_u32;
        let mut row_bytes = 0;
        loop {
            let element = match self.xml.next_node()? {
                Some(Node::Open(element)) if element.name.ends_with("table-cell") => element,
                Some(Node::Close(name)) if name == "table-row" => break,
                Some(_) => continue,
                None => return Err(damaged("it ends within a row")),
            };
            let shown = self.shown_text(&element)?;
            let (text, kind) = value(&element, shown);
            let end = column.saturating_add(count(&element, "number-columns-repeated"));
            if !text.is_empty() && element.name == "table-cell" {
                row_bytes += text.len() as u64 * u64::from(end - column);
                if end > MOST_COLUMNS || row_bytes > MAX_RECORD_BYTES as u64 {
                    return Err(damaged("a row is too long"));
                }
                let last_row = count(&element, "number-rows-spanned") - 1;
                let cell =
                    |column| SheetCell { row: 0, column, last_row, text: text.clone(), kind };
                self.cells.extend((column..end).map(cell));
            }
            column = end;
        }
        self.bytes += row_bytes * u64::from(self.repeats);
        if self.bytes > MOST_SHEET_BYTES {
            let limit = MOST_SHEET_BYTES >> 30;
            return Err(damaged(format_args!("a sheet expands past the limit of {limit} GiB")));
        }
        Ok(())
    }

    /// Reads to the end of a cell. Its paragraphs become lines, and a comment on it is left out.
    fn shown_text(&mut self, cell: &Element) -> Result<String> {
        let mut text = String::new();
        let mut paragraphs = 0;
        let mut in_paragraph = false;
        let mut in_comment = false;
        while text.len() <= MAX_RECORD_BYTES {
            match self.xml.next_node()? {
                Some(Node::Close(name)) if name == cell.name => return Ok(text),
                Some(Node::Close(name)) if name == "annotation" => in_comment = false,
                Some(_) if in_comment => {}
                Some(Node::Close(name)) => in_paragraph &= name != "p",
                Some(Node::Text(more)) => text.extend(in_paragraph.then_some(more)),
                Some(Node::Open(element)) => match &*element.name {
                    "annotation" => in_comment = true,
                    "p" => {
                        text.extend((paragraphs > 0).then_some('\n'));
                        paragraphs += 1;
                        in_paragraph = true;
                    }
                    "s" => text.push_str(&" ".repeat(count(&element, "c").min(1 << 15) as usize)),
                    "tab" => text.push('\t'),
                    "line-break" => text.push('\n'),
                    _ => {}
                },
                None => break,
            }
        }
        Err(damaged("a cell is too long, or is never closed"))
    }
}

fn count(element: &Element, attribute: &str) -> u32 {
    element.get(attribute).and_then(|text| text.parse().ok()).unwrap_or(1).max(1)
}

/// A cell's text: its stored value, unless what it shows is the same number padded as an id.
fn value(cell: &Element, shown: String) -> (String, CellKind) {
    if let Some(date) = cell.get("date-value") {
        let text = match date.split_once('T') {
            Some((day, "00:00:00")) if !shown.is_empty() && !shown.contains(':') => day.into(),
            _ => date.replace('T', " "),
        };
        return (text, CellKind::Date);
    }
    if let Some(stored) = cell.get("value")
        && let Ok(number) = stored.parse::<f64>()
    {
        let digits = shown.replace('-', "");
        let is_id = number >= 0.0
            && digits.bytes().all(|byte| byte.is_ascii_digit())
            && digits.parse() == Ok(number);
        let (text, kind) = cell_text::of_number(number, "");
        return (if is_id { shown } else { text }, kind);
    }
    let text = match (cell.get("time-value").and_then(clock), cell.get("boolean-value")) {
        (Some(clock), _) => clock,
        (None, Some(truth)) => truth.to_uppercase(),
        (None, None) if shown.is_empty() => cell.get("string-value").unwrap_or_default().into(),
        (None, None) => shown,
    };
    (text, CellKind::Text)
}

/// `PT09H05M00S` as `09:05:00`.
fn clock(duration: &str) -> Option<String> {
    let (hours, rest) = duration.strip_prefix("PT")?.split_once('H')?;
    let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
    Some(format!("{hours:0>2}:{minutes:0>2}:{seconds:0>2}"))
}
