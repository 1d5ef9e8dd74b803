//! Writes a workload straight to Parquet, for sizes that are too slow to go through SQLite.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::tables::{Field, Sink};
use super::{Outcome, SEED, generators, scratch};

const GROUP_ROWS: usize = 1 << 17;

/// `care` as a folder of Parquet files. It is made unless an earlier run left it.
pub fn care(rows: u64) -> Outcome<PathBuf> {
    let folder = scratch()?.join(format!("care-{rows}-direct"));
    if !folder.exists() {
        eprintln!("making {}", folder.display());
        let draft = folder.with_extension("draft");
        fs::create_dir_all(&draft)?;
        let mut files = ParquetFiles { folder: &draft, tables: Vec::new() };
        generators::care(&mut files, &mut fastrand::Rng::with_seed(SEED), rows)?;
        for mut table in files.tables {
            table.flush()?;
            table.writer.into_inner()?.sync_all()?;
        }
        fs::rename(draft, &folder)?;
    }
    Ok(folder)
}

struct ParquetFiles<'a> {
    folder: &'a Path,
    tables: Vec<Table>,
}

struct Table {
    heading: &'static str,
    writer: SerializedFileWriter<File>,
    /// The current row group.
    columns: Vec<Vec<Field>>,
}

impl Sink for ParquetFiles<'_> {
    fn add(&mut self, heading: &'static str, fields: &[Field]) -> Outcome {
        let known = self.tables.iter().position(|table| table.heading == heading);
        if known.is_none() {
            self.tables.push(Table::create(self.folder, heading, fields)?);
        }
        let place = known.unwrap_or(self.tables.len() - 1);
        let table = &mut self.tables[place];
        table.columns.iter_mut().zip(fields).for_each(|(column, &field)| column.push(field));
        if table.columns[0].len() == GROUP_ROWS { table.flush() } else { Ok(()) }
    }
}

impl Table {
    fn create(folder: &Path, heading: &'static str, fields: &[Field]) -> Outcome<Self> {
        let (name, columns) = heading.split_once(' ').ok_or("a table needs columns")?;
        let declare = |(column, field): (&str, &Field)| match field {
            Field::Time(_) => format!("required int64 {column};"),
            _ => format!("required binary {column} (STRING);"),
        };
        let columns: String = columns.split(' ').zip(fields).map(declare).collect();
        let schema = parse_message_type(&format!("message {name} {{ {columns} }}"))?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false);
        let file = File::create(folder.join(format!("{name}.parquet")))?;
        let writer =
            SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties.build()))?;
        Ok(Self { heading, writer, columns: vec![Vec::new(); fields.len()] })
    }

    fn flush(&mut self) -> Outcome {
        if self.columns[0].is_empty() {
            return Ok(());
        }
        let mut group = self.writer.next_row_group()?;
        for fields in &mut self.columns {
            let mut times = Vec::new();
            let mut text = Vec::new();
            let mut ends = vec![0];
            for field in fields.drain(..) {
                match field {
                    Field::Time(second) => times.push(second),
                    Field::Id(prefix, number) => write!(text, "{prefix}{number}")?,
                    Field::Word(word) => text.extend(word.as_bytes()),
                }
                ends.push(text.len());
            }
            let mut column = group.next_column()?.ok_or("a column is missing")?;
            if times.is_empty() {
                let text = Bytes::from(text);
                let values: Vec<ByteArray> =
                    ends.windows(2).map(|end| text.slice(end[0]..end[1]).into()).collect();
                column.typed::<ByteArrayType>().write_batch(&values, None, None)?;
            } else {
                column.typed::<Int64Type>().write_batch(&times, None, None)?;
            }
            column.close()?;
        }
        group.close()?;
        Ok(())
    }
}
