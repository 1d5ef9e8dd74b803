//! One table made of Parquet files: its columns, and its row groups in order.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::column_type::{Affinity, ColumnType};
use super::dataset::PartFile;
use super::page::{Values, damaged};
use crate::text::{shown, visible};
use crate::{Error, Result};

/// Hive's folder name for a NULL.
const NULL_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Debug)]
pub(crate) struct ParquetTable {
    pub name: String,
    /// Those of all its files, then of their folders. Where a file lacks one, its rows have NULL.
    pub columns: Vec<(String, Affinity)>,
    parts: Vec<Part>,
    /// None of them is empty.
    pub(super) groups: Vec<RowGroup>,
}

#[derive(Debug)]
pub(super) struct Part {
    pub file: PartFile,
    pub metadata: ParquetMetaData,
    /// Where it has each of the table's columns.
    columns: Vec<Option<Storage>>,
    first_row: u64,
}

#[derive(Debug, Clone)]
enum Storage {
    /// The column's number in the file.
    Leaf(usize),
    /// The value in a folder's name, such as `year=2024`. No value is NULL.
    Partition(ColumnType, Arc<Values>),
}

/// Where one row group has the values of one column.
pub(super) enum ColumnChunk<'a> {
    Stored(&'a ColumnChunkMetaData),
    Constant(ColumnType, Arc<Values>),
}

#[derive(Debug)]
pub(super) struct RowGroup {
    part: usize,
    number_in_part: usize,
    /// Counted from 0 through the whole table. A row's rowid is one more.
    pub rows: Range<u64>,
}

impl ParquetTable {
    pub(super) fn open(name: &str, files: &[PartFile]) -> Result<Self> {
        let footers: Vec<_> = files.par_iter().map(read_footer).collect();
        let mut table =
            Self { name: name.into(), columns: Vec::new(), parts: Vec::new(), groups: Vec::new() };
        for (file, footer) in files.iter().zip(footers) {
            table.add_part(file, footer?)?;
        }
        table.add_partitions()?;
        Ok(table)
    }

    pub fn rows(&self) -> u64 {
        self.groups.last().map_or(0, |group| group.rows.end)
    }

    /// The rows of each row group that overlaps `rows`, cut to them, with the group's number.
    pub fn groups_within(&self, rows: Range<u64>) -> impl Iterator<Item = (usize, Range<u64>)> {
        let groups = self.groups.iter().enumerate().skip(self.group_of(rows.start));
        let cut =
            move |group: &RowGroup| group.rows.start.max(rows.start)..group.rows.end.min(rows.end);
        groups
            .map(move |(number, group)| (number, cut(group)))
            .take_while(|(_, rows)| !rows.is_empty())
    }

    pub fn group_of(&self, row: u64) -> usize {
        self.groups.partition_point(|group| group.rows.end <= row)
    }

    /// The rows that have these rowids.
    pub fn rows_of(&self, first: i64, last: i64) -> Range<u64> {
        first.max(1) as u64 - 1..self.rows().min(last.max(0) as u64)
    }

    /// The file that holds a rowid, and the row's number in that file.
    pub fn locate(&self, rowid: i64) -> Option<(&str, u64)> {
        let row = u64::try_from(rowid).ok()?.checked_sub(1)?;
        let part = &self.parts[self.groups.get(self.group_of(row))?.part];
        Some((&part.file.label, row - part.first_row + 1))
    }

    /// A number that changes if any file with a row before `rowid` is added, removed or written to.
    pub fn fingerprint_before(&self, rowid: i64) -> u64 {
        let earlier =
            self.parts.iter().take_while(|part| part.first_row < self.rows_of(rowid, 0).start);
        earlier.fold(0, |hash, Part { file, .. }| {
            xxh3_64_with_seed(
                format!("{:?}", (&file.label, file.length, file.modified)).as_bytes(),
                hash,
            )
        })
    }

    pub(super) fn part_of(&self, group: usize) -> &Part {
        &self.parts[self.groups[group].part]
    }

    pub(super) fn chunk(&self, group: usize, column: usize) -> ColumnChunk<'_> {
        let part = self.part_of(group);
        match part.columns.get(column).and_then(Option::as_ref) {
            Some(&Storage::Leaf(leaf)) => ColumnChunk::Stored(
                part.metadata.row_group(self.groups[group].number_in_part).column(leaf),
            ),
            Some(Storage::Partition(ty, value)) => ColumnChunk::Constant(*ty, Arc::clone(value)),
            None => {
                ColumnChunk::Constant(ColumnType::Integer, Arc::new(Values::Integers(Vec::new())))
            }
        }
    }

    fn add_part(&mut self, file: &PartFile, metadata: ParquetMetaData) -> Result<()> {
        let first_row = self.rows();
        let leaves = metadata.file_metadata().schema_descr().columns();
        for (number_in_part, group) in metadata.row_groups().iter().enumerate() {
            let end = u32::try_from(group.num_rows())
                .ok()
                .filter(|_| group.columns().len() == leaves.len());
            let rows =
                self.rows()..self.rows() + u64::from(end.ok_or_else(|| file.explain(&damaged()))?);
            let group = RowGroup { part: self.parts.len(), number_in_part, rows };
            self.groups.extend(Some(group).filter(|group| !group.rows.is_empty()));
        }
        let mut columns = Vec::new();
        for (leaf, column) in leaves.iter().enumerate() {
            let affinity = if column.max_rep_level() > 0 {
                Affinity::Text
            } else {
                ColumnType::of(column).affinity()
            };
            let name = column_name(column);
            let at = self.add_column(&name, affinity);
            columns.resize(columns.len().max(at + 1), None);
            if columns[at].replace(Storage::Leaf(leaf)).is_some() {
                let message =
                    format!("{} has two columns named `{}`", shown(&file.path), visible(&name));
                return Err(Error::new(message)
                    .help("export it again with names that differ in more than letter case"));
            }
        }
        self.parts.push(Part { file: file.clone(), metadata, columns, first_row });
        Ok(())
    }

    /// A partition column holds integers if all of its values are written as integers are.
    fn add_partitions(&mut self) -> Result<()> {
        let all: Vec<_> = self.parts.iter().map(|part| partitions(&part.file.label)).collect();
        let integer = |text: &String| text.parse::<i64>().ok().filter(|it| it.to_string() == *text);
        let texts = all
            .iter()
            .flatten()
            .filter(|(_, value)| value.as_ref().is_some_and(|it| integer(it).is_none()));
        let text_keys: std::collections::BTreeSet<&String> = texts.map(|(key, _)| key).collect();
        for (part, partitions) in all.iter().enumerate() {
            for (key, value) in partitions {
                let (ty, values) = match text_keys.contains(key) {
                    true => (ColumnType::Text, Values::of_bytes(value)),
                    false => (
                        ColumnType::Integer,
                        Ok(Values::Integers(value.iter().filter_map(integer).collect())),
                    ),
                };
                let values = values.map_err(|error| self.parts[part].file.explain(&error))?;
                let at = self.add_column(key, ty.affinity());
                let columns = &mut self.parts[part].columns;
                columns.resize(columns.len().max(at + 1), None);
                columns[at].get_or_insert(Storage::Partition(ty, Arc::new(values)));
            }
        }
        Ok(())
    }

    /// The column's position. It loses its affinity if files disagree on its type.
    fn add_column(&mut self, name: &str, affinity: Affinity) -> usize {
        let Some(at) = self.columns.iter().position(|(known, _)| known.eq_ignore_ascii_case(name))
        else {
            self.columns.push((name.into(), affinity));
            return self.columns.len() - 1;
        };
        if self.columns[at].1 != affinity {
            self.columns[at].1 = Affinity::None;
        }
        at
    }
}

impl PartFile {
    /// Runs a step of the `parquet` crate, which may panic on a damaged file.
    pub fn guard<T>(&self, step: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
        let result = catch_unwind(AssertUnwindSafe(step)).unwrap_or_else(|_| Err(damaged()));
        result.map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &ParquetError) -> Error {
        let why = error.to_string();
        let why = why.split_once(": ").map_or(&*why, |(_, why)| why);
        Error::new(format!("cannot read {} as Parquet: {}", shown(&self.path), visible(why)))
            .help("if it is still being written or copied, wait; otherwise export it again, without encryption")
    }
}

fn read_footer(file: &PartFile) -> Result<ParquetMetaData> {
    file.guard(|| ParquetMetaDataReader::new().parse_and_finish(&file.open()?))
}

/// A field of a struct is `user.id`. The levels that only spell out a list are left out.
fn column_name(column: &ColumnDescriptor) -> String {
    let mut path: Vec<&str> = column.path().parts().iter().map(String::as_str).collect();
    if column.max_rep_level() > 0 {
        let spelled = ["list", "element", "item", "array", "bag", "array_element", "key_value"];
        let inner = path.split_off(1);
        path.extend(inner.into_iter().filter(|level| !spelled.contains(level)));
    }
    path.join(".").replace('\0', " ")
}

/// The keys and values of the folders named `key=value` on a file's path.
fn partitions(label: &str) -> Vec<(String, Option<String>)> {
    let pairs = label.rsplit('/').skip(1).filter_map(|folder| folder.split_once('='));
    let mut pairs: Vec<_> = pairs
        .map(|(key, value)| (unescape(key), (value != NULL_PARTITION).then(|| unescape(value))))
        .collect();
    pairs.reverse();
    pairs
}

/// Decodes the `%3A` that writers put for characters that a folder's name cannot have.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or("").as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
