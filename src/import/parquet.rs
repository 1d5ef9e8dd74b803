//! The rows of a Parquet file, with the values that an audit would read from it in place.

use std::path::Path;

use rusqlite::types::{Value, ValueRef};

use super::header::{column_name, tidy};
use super::{MAX_COLUMNS, ReadNotes, RowSource};
use crate::formats::RawValue;
use crate::log::parquet::FileRows;
use crate::{Error, Result};

pub(super) struct ParquetRows {
    file: FileRows,
    columns: Vec<String>,
    cells: Vec<Value>,
}

impl ParquetRows {
    pub fn open(path: &Path) -> Result<Self> {
        let file = FileRows::open(path)?;
        if file.columns().len() > MAX_COLUMNS {
            return Err(Error::new(format!("it has more columns than the limit of {MAX_COLUMNS}")));
        }
        let mut columns = Vec::new();
        for name in file.columns() {
            columns.push(column_name(&tidy(name), &columns, file.columns()));
        }
        Ok(Self { cells: vec![Value::Null; columns.len()], file, columns })
    }
}

impl RowSource for ParquetRows {
    fn advance(&mut self) -> Result<bool> {
        self.file.next_row(|column, value| {
            self.cells[column] = match (value, value.as_str()) {
                (_, Some(text)) => Value::Text(text.into()),
                (RawValue::Null, _) => Value::Null,
                (RawValue::Integer(whole), _) => Value::Integer(whole),
                (RawValue::Real(real), _) => Value::Real(real),
                (RawValue::Text(bytes) | RawValue::Blob(bytes), _) => Value::Blob(bytes.into()),
            };
        })
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn cell(&self, column: usize) -> ValueRef<'_> {
        (&self.cells[column]).into()
    }

    fn is_tabular(&self) -> bool {
        true
    }

    fn is_all_text(&self) -> bool {
        false
    }

    fn findings(&self) -> ReadNotes {
        ReadNotes { notes: vec!["Parquet".into()], warnings: Vec::new() }
    }
}
