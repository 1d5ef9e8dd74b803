//! Finds the cell of any row and column of a table. Only the columns that are asked for are read.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use bytes::{Buf, Bytes};
use parquet::column::page::PageReader;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescPtr;

use super::column_type::ColumnType;
use super::dataset::PartFile;
use super::page::{self, Page, Values, damaged};
use super::table::{ColumnChunk, ParquetTable};
use crate::Result;
use crate::formats::RawValue;
use crate::structure::Relation;

/// Fastest when rows are asked for in order, unless it was made with [`Self::for_lookups`].
pub(crate) struct TableReader {
    table: Arc<ParquetTable>,
    /// Whether decoded pages are kept.
    keeps_pages: bool,
    columns: Vec<ColumnCursor>,
    buffer: String,
}

#[derive(Default)]
struct ColumnCursor {
    /// Decoded pages in order, each with its first row. Just one unless pages are kept.
    pages: Vec<(u64, Arc<Page>)>,
    stream: Option<PageStream>,
}

/// The pages that remain of one column in one row group.
struct PageStream {
    group: usize,
    next_row: u64,
    source: PageSource,
}

enum PageSource {
    Stored { pages: Box<dyn PageReader>, column: ColumnDescPtr, dictionary: Option<Arc<Values>> },
    Constant(ColumnType, Arc<Values>),
    Decoded(Option<Page>),
}

impl TableReader {
    pub fn new(table: &Arc<ParquetTable>) -> Self {
        let columns = table.columns.iter().map(|_| ColumnCursor::default()).collect();
        Self { table: Arc::clone(table), keeps_pages: false, columns, buffer: String::new() }
    }

    /// A reader for rows in any order. It holds all that it has read in memory.
    pub fn for_lookups(table: &Arc<ParquetTable>) -> Self {
        Self { keeps_pages: true, ..Self::new(table) }
    }

    /// `row` counts from 0, and must be in the table.
    #[inline]
    pub fn value(&mut self, row: u64, column: usize) -> Result<RawValue<'_>> {
        let at = self.load(row, column)?;
        let (first, page) = &self.columns[column].pages[at];
        Ok(page.value(page.slot((row - first) as usize), &mut self.buffer))
    }

    /// The page that holds a row, and the row's position in it.
    pub(super) fn page(&mut self, row: u64, column: usize) -> Result<(Arc<Page>, usize)> {
        let at = self.load(row, column)?;
        let (first, page) = &self.columns[column].pages[at];
        Ok((Arc::clone(page), (row - first) as usize))
    }

    /// The position among the column's pages of the one that holds `row`.
    #[inline]
    fn load(&mut self, row: u64, column: usize) -> Result<usize> {
        // Each turn decodes a page at or before `row`, and later than the last.
        loop {
            let pages = &self.columns[column].pages;
            let at = pages.partition_point(|(first, _)| *first <= row).checked_sub(1);
            match at.filter(|&at| row - pages[at].0 < pages[at].1.rows as u64) {
                Some(at) => return Ok(at),
                None => self.decode_next(row, column)?,
            }
        }
    }

    #[inline(never)]
    fn decode_next(&mut self, row: u64, column: usize) -> Result<()> {
        let table = &*self.table;
        let group = table.group_of(row);
        let rows = &table.groups[group].rows;
        let file = &table.part_of(group).file;
        let ColumnCursor { pages, stream } = &mut self.columns[column];
        file.guard(|| {
            let mut open = match stream.take().filter(|it| it.group == group && it.next_row <= row)
            {
                Some(open) => open,
                None => {
                    let source =
                        PageSource::open(file, table.chunk(group, column), rows.end - rows.start)?;
                    PageStream { group, next_row: rows.start, source }
                }
            };
            if !self.keeps_pages {
                *pages = vec![open.next(row, rows.end)?];
                *stream = Some(open);
                return Ok(());
            }
            let mut all = Vec::new();
            while open.next_row < rows.end {
                all.push(open.next(open.next_row, rows.end)?);
            }
            let at = pages.partition_point(|(first, _)| *first < rows.start);
            pages.splice(at..at, all);
            Ok(())
        })
    }
}

impl PageSource {
    fn open(file: &PartFile, chunk: ColumnChunk<'_>, rows: u64) -> Result<Self, ParquetError> {
        let metadata = match chunk {
            ColumnChunk::Constant(ty, value) => return Ok(Self::Constant(ty, value)),
            ColumnChunk::Stored(metadata) => metadata,
        };
        let bytes = Arc::new(ChunkBytes::read(file, metadata)?);
        let pages = Box::new(SerializedPageReader::new(bytes, metadata, rows as usize, None)?);
        let column = metadata.column_descr_ptr();
        if column.max_rep_level() > 0 {
            return Ok(Self::Decoded(Some(page::decode_lists(pages, &column)?)));
        }
        Ok(Self::Stored { pages, column, dictionary: None })
    }
}

impl PageStream {
    /// The next page that does not end before `row`, with its first row. The group ends at `end`.
    fn next(&mut self, row: u64, end: u64) -> Result<(u64, Arc<Page>), ParquetError> {
        let page = match &mut self.source {
            PageSource::Decoded(page) => page.take().ok_or_else(damaged)?,
            PageSource::Constant(ty, value) => {
                self.next_row = row;
                Page::constant(Relation::BLOCK_ROWS.min((end - row) as usize), *ty, value)
            }
            PageSource::Stored { pages, column, dictionary } => loop {
                let next = pages.peek_next_page()?.ok_or_else(damaged)?;
                let rows = next.num_rows.or(next.num_levels).filter(|_| !next.is_dict);
                if let Some(rows) = rows.filter(|&rows| self.next_row + rows as u64 <= row) {
                    pages.skip_next_page()?;
                    self.next_row += rows as u64;
                    continue;
                }
                let stored = pages.get_next_page()?.ok_or_else(damaged)?;
                if !stored.is_dictionary_page() {
                    break page::decode(stored, column, dictionary.as_ref())?;
                }
                *dictionary = Some(Arc::new(page::decode_dictionary(&stored, column)?));
            },
        };
        let first = self.next_row;
        self.next_row += page.rows as u64;
        if self.next_row > end {
            return Err(damaged());
        }
        Ok((first, Arc::new(page)))
    }
}

/// One column of one row group, read in one call and addressed by its place in the file.
struct ChunkBytes {
    start: u64,
    bytes: Bytes,
}

impl ChunkBytes {
    fn read(part: &PartFile, metadata: &ColumnChunkMetaData) -> Result<Self, ParquetError> {
        let first_page = metadata.dictionary_page_offset().unwrap_or(metadata.data_page_offset());
        let start = u64::try_from(first_page)?;
        let length = u64::try_from(metadata.compressed_size())?;
        if start.saturating_add(length) > part.length {
            return Err(damaged());
        }
        let mut file = part.open()?;
        let mut bytes = Vec::with_capacity(length as usize);
        file.seek(SeekFrom::Start(start))?;
        file.take(length).read_to_end(&mut bytes)?;
        Ok(Self { start, bytes: bytes.into() })
    }

    fn rest(&self, start: u64) -> Result<Bytes, ParquetError> {
        let offset = start.checked_sub(self.start).filter(|&it| it <= self.bytes.len() as u64);
        Ok(self.bytes.slice(offset.ok_or_else(damaged)? as usize..))
    }
}

impl Length for ChunkBytes {
    fn len(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

impl ChunkReader for ChunkBytes {
    type T = bytes::buf::Reader<Bytes>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(self.rest(start)?.reader())
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let rest = self.rest(start)?;
        (length <= rest.len()).then(|| rest.slice(..length)).ok_or_else(damaged)
    }
}

/// The rows of one Parquet file, in order. It holds one row group in memory at most.
pub(crate) struct FileRows {
    reader: TableReader,
    columns: Vec<String>,
    next_row: u64,
}

impl FileRows {
    pub fn open(path: &Path) -> Result<Self> {
        let table = Arc::new(ParquetTable::open("", &[PartFile::find(path, String::new())?])?);
        let columns = table.columns.iter().map(|(name, _)| name.clone()).collect();
        Ok(Self { reader: TableReader::new(&table), columns, next_row: 0 })
    }

    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Calls `take` with the position and the value of each cell. False after the last row.
    pub fn next_row(&mut self, mut take: impl FnMut(usize, RawValue<'_>)) -> Result<bool> {
        if self.next_row == self.reader.table.rows() {
            return Ok(false);
        }
        for column in 0..self.columns.len() {
            take(column, self.reader.value(self.next_row, column)?);
        }
        self.next_row += 1;
        Ok(true)
    }
}
