//! Decodes the pages of one column, and keeps a dictionary's indexes as they are.

use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Encoding, Type};
use parquet::column::page::{Page as StoredPage, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescPtr;

use super::bit_packing::{is_one_run, unpack};
use super::column_type::ColumnType;
use crate::formats::RawValue;
use crate::log::value;
use crate::logic::Time;

/// The slot of a row that has no value.
pub(super) const NULL: u32 = u32::MAX;
/// Far above what any writer puts in a page. A damaged header must not exhaust memory.
const MOST_VALUES: usize = 1 << 28;

/// Values as they are stored. Booleans and INT96 times are `Integers` too.
#[derive(Debug)]
pub(crate) enum Values {
    Integers(Vec<i64>),
    Reals(Vec<f64>),
    /// Each span is a start and an end in `data`.
    Bytes {
        data: Bytes,
        spans: Vec<(u32, u32)>,
    },
}

/// Some consecutive rows of one column.
#[derive(Debug)]
pub(super) struct Page {
    pub rows: usize,
    pub ty: ColumnType,
    pub values: Arc<Values>,
    /// For each row, the position of its value, or [`NULL`]. `None` if each row has the next value.
    pub slots: Option<Vec<u32>>,
    /// Whether other pages have the same `values`, so that work on them is worth keeping.
    pub is_dictionary: bool,
}

impl Values {
    pub fn len(&self) -> usize {
        match self {
            Self::Integers(values) => values.len(),
            Self::Reals(values) => values.len(),
            Self::Bytes { spans, .. } => spans.len(),
        }
    }

    /// A value as it is stored, or NULL for a position that has none.
    #[inline(always)]
    pub fn get(&self, position: u32) -> RawValue<'_> {
        let position = position as usize;
        let value = match self {
            Self::Integers(values) => values.get(position).copied().map(RawValue::Integer),
            Self::Reals(values) => values.get(position).copied().map(RawValue::Real),
            Self::Bytes { data, spans } => spans
                .get(position)
                .map(|&(start, end)| RawValue::Text(&data[start as usize..end as usize])),
        };
        value.unwrap_or(RawValue::Null)
    }

    pub fn of_bytes<T: AsRef<[u8]>>(values: impl IntoIterator<Item = T>) -> Result<Self> {
        let mut data = Vec::new();
        let mut spans = Vec::new();
        for value in values {
            let start = data.len() as u32;
            data.extend_from_slice(value.as_ref());
            spans.push((start, u32::try_from(data.len())?));
        }
        Ok(Self::Bytes { data: data.into(), spans })
    }
}

impl Page {
    /// A page whose rows all have the first of `values`, or are NULL if there is none.
    pub fn constant(rows: usize, ty: ColumnType, values: &Arc<Values>) -> Self {
        let slots = Some(vec![if values.len() == 0 { NULL } else { 0 }; rows]);
        Self { rows, ty, values: Arc::clone(values), slots, is_dictionary: true }
    }

    #[inline(always)]
    pub fn slot(&self, row: usize) -> u32 {
        self.slots.as_ref().map_or(row as u32, |slots| slots[row])
    }

    /// The value in a slot, as SQL sees it. `buffer` holds it if it had to be written out.
    #[inline(always)]
    pub fn value<'a>(&'a self, slot: u32, buffer: &'a mut String) -> RawValue<'a> {
        self.ty.present(self.values.get(slot), buffer)
    }
}

pub(super) fn damaged() -> ParquetError {
    ParquetError::General("a page is damaged".into())
}

pub(super) fn decode_dictionary(page: &StoredPage, column: &ColumnDescPtr) -> Result<Values> {
    plain(page.buffer().clone(), page.num_values() as usize, column).ok_or_else(damaged)
}

/// Decodes a data page of a column that is not in a list.
pub(super) fn decode(
    page: StoredPage,
    column: &ColumnDescPtr,
    dictionary: Option<&Arc<Values>>,
) -> Result<Page> {
    let rows =
        Some(page.num_values() as usize).filter(|&rows| rows <= MOST_VALUES).ok_or_else(damaged)?;
    let ty = ColumnType::of(column);
    let is_dictionary =
        matches!(page.encoding(), Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY);
    let present = column.max_def_level() as u32;
    if !is_dictionary && page.encoding() != Encoding::PLAIN {
        let Decoded { values, levels, .. } =
            decode_with_crate(column, Box::new(OnePage(Some(page))))?;
        let levels: Vec<u32> = levels.into_iter().map(|level| level as u32).collect();
        if if present == 0 { values.len() } else { levels.len() } != rows {
            return Err(damaged());
        }
        let slots = (present > 0).then(|| spread(levels, present, 0..));
        return Ok(Page { rows, ty, values: Arc::new(values), slots, is_dictionary });
    }
    let (flags, data) = split_levels(&page, present).ok_or_else(damaged)?;
    let levels = match present {
        0 => None,
        _ if is_one_run(flags, present as u8, rows) => None,
        _ => Some(unpack(flags, present.ilog2() + 1, rows).ok_or_else(damaged)?),
    };
    let count = levels
        .as_ref()
        .map_or(rows, |levels| levels.iter().filter(|&&level| level == present).count());
    if !is_dictionary {
        let values = Arc::new(plain(data, count, column).ok_or_else(damaged)?);
        let slots = levels.filter(|_| count < rows).map(|levels| spread(levels, present, 0..));
        return Ok(Page { rows, ty, values, slots, is_dictionary });
    }
    let values = Arc::clone(dictionary.ok_or_else(damaged)?);
    let (&width, packed) = data.split_first().unwrap_or((&0, &[]));
    let is_in_range = |indexes: &Vec<u32>| {
        indexes.iter().copied().max().is_none_or(|it| (it as usize) < values.len())
    };
    let indexes = unpack(packed, width.into(), count).filter(is_in_range).ok_or_else(damaged)?;
    let slots = match levels.filter(|_| count < rows) {
        Some(levels) => spread(levels, present, indexes.into_iter()),
        None => indexes,
    };
    Ok(Page { rows, ty, values, slots: Some(slots), is_dictionary })
}

/// Decodes all pages of a column inside a list or a map. Each row becomes a JSON array.
pub(super) fn decode_lists(pages: Box<dyn PageReader>, column: &ColumnDescPtr) -> Result<Page> {
    let Decoded { values, levels, repeats } = decode_with_crate(column, pages)?;
    let ty = ColumnType::of(column);
    let mut lists: Vec<Vec<serde_json::Value>> = Vec::new();
    let mut position = 0;
    for (level, repeat) in levels.into_iter().zip(repeats) {
        lists.extend((repeat == 0).then(Vec::new));
        let list = lists.last_mut().ok_or_else(damaged)?;
        if level == column.max_def_level() {
            list.push(match ty.present(values.get(position), &mut String::new()) {
                RawValue::Integer(whole) => whole.into(),
                RawValue::Real(real) => real.into(),
                other => value::text(other, &mut String::new()).into(),
            });
            position += 1;
        } else if level >= column.repeated_ancestor_def_level() {
            list.push(serde_json::Value::Null);
        }
    }
    let rows = lists.len();
    let values =
        Values::of_bytes(lists.into_iter().map(|list| serde_json::Value::from(list).to_string()))?;
    Ok(Page {
        rows,
        ty: ColumnType::Text,
        values: Arc::new(values),
        slots: None,
        is_dictionary: false,
    })
}

/// The bytes of a page's definition levels, which mark its NULLs, and the bytes of its values.
fn split_levels(page: &StoredPage, present: u32) -> Option<(&[u8], Bytes)> {
    let bytes = page.buffer();
    let levels = match *page {
        StoredPage::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
            rep_levels_byte_len as usize
                ..rep_levels_byte_len as usize + def_levels_byte_len as usize
        }
        _ if present == 0 => 0..0,
        StoredPage::DataPage { def_level_encoding: Encoding::RLE, .. } => {
            4..4 + u32::from_le_bytes(*bytes.first_chunk()?) as usize
        }
        _ => return None,
    };
    Some((bytes.get(levels.clone())?, bytes.slice(levels.end..)))
}

/// Turns each level into the row's slot: the next of `positions` if it is `present`.
fn spread(
    mut levels: Vec<u32>,
    present: u32,
    mut positions: impl Iterator<Item = u32>,
) -> Vec<u32> {
    for level in &mut levels {
        *level = if *level == present { positions.next().unwrap_or(NULL) } else { NULL };
    }
    levels
}

/// `count` values in the PLAIN encoding. `None` if `data` is too short.
fn plain(data: Bytes, count: usize, column: &ColumnDescPtr) -> Option<Values> {
    fn fixed<const N: usize, T>(
        data: &[u8],
        count: usize,
        read: impl Fn([u8; N]) -> T,
    ) -> Option<Vec<T>> {
        Some(data.as_chunks().0.get(..count)?.iter().map(|bytes| read(*bytes)).collect())
    }
    Some(match column.physical_type() {
        Type::BOOLEAN => {
            let bit = |at: usize| Some(i64::from(data.get(at / 8)? >> (at % 8) & 1));
            Values::Integers((0..count).map(bit).collect::<Option<_>>()?)
        }
        Type::INT32 => Values::Integers(fixed(&data, count, |it| i32::from_le_bytes(it).into())?),
        Type::INT64 => Values::Integers(fixed(&data, count, i64::from_le_bytes)?),
        Type::INT96 => Values::Integers(fixed(&data, count, |bytes: [u8; 12]| {
            let words = bytes.as_chunks().0;
            int96_micros(&[0, 1, 2].map(|at| u32::from_le_bytes(words[at])))
        })?),
        Type::FLOAT => Values::Reals(fixed(&data, count, |it| widen(f32::from_le_bytes(it)))?),
        Type::DOUBLE => Values::Reals(fixed(&data, count, f64::from_le_bytes)?),
        Type::FIXED_LEN_BYTE_ARRAY => {
            let width = u32::try_from(column.type_length()).ok().filter(|&width| width > 0)?;
            let count = (count <= data.len() / width as usize).then_some(count as u32)?;
            Values::Bytes {
                data,
                spans: (0..count).map(|at| (at * width, (at + 1) * width)).collect(),
            }
        }
        Type::BYTE_ARRAY => {
            let bytes = &data[..];
            let mut spans = Vec::with_capacity(count.min(bytes.len() / 4));
            let mut end = 0;
            for _ in 0..count {
                let length = u32::from_le_bytes(*bytes.get(end..)?.first_chunk()?) as usize;
                let start = end + 4;
                end = start + length;
                spans.push((start as u32, end as u32));
            }
            (end <= bytes.len()).then_some(())?;
            Values::Bytes { data, spans }
        }
    })
}

/// Nanoseconds since midnight in two words, and then a Julian day.
fn int96_micros(words: &[u32]) -> i64 {
    let nanos = (u64::from(words[1]) << 32 | u64::from(words[0])) as i64;
    (i64::from(words[2] as i32) - 2_440_588)
        .saturating_mul(Time::DAY)
        .saturating_add(nanos.div_euclid(1000))
}

/// The number that a float was written as: 0.1 rather than 0.10000000149.
fn widen(real: f32) -> f64 {
    real.to_string().parse().unwrap_or(real.into())
}

struct Decoded {
    values: Values,
    levels: Vec<i16>,
    repeats: Vec<i16>,
}

fn decode_with_crate(column: &ColumnDescPtr, pages: Box<dyn PageReader>) -> Result<Decoded> {
    fn all<T: DataType>(
        mut reader: ColumnReaderImpl<T>,
        [levels, repeats]: [&mut Vec<i16>; 2],
    ) -> Result<std::vec::IntoIter<T::T>> {
        let mut values = Vec::new();
        while reader.read_records(1 << 16, Some(levels), Some(repeats), &mut values)?.2 > 0 {}
        Ok(values.into_iter())
    }
    let mut levels = Vec::new();
    let mut repeats = Vec::new();
    let out = [&mut levels, &mut repeats];
    let values = match get_column_reader(Arc::clone(column), pages) {
        ColumnReader::BoolColumnReader(it) => {
            Values::Integers(all(it, out)?.map(i64::from).collect())
        }
        ColumnReader::Int32ColumnReader(it) => {
            Values::Integers(all(it, out)?.map(i64::from).collect())
        }
        ColumnReader::Int64ColumnReader(it) => Values::Integers(all(it, out)?.collect()),
        ColumnReader::Int96ColumnReader(it) => {
            Values::Integers(all(it, out)?.map(|it| int96_micros(it.data())).collect())
        }
        ColumnReader::FloatColumnReader(it) => Values::Reals(all(it, out)?.map(widen).collect()),
        ColumnReader::DoubleColumnReader(it) => Values::Reals(all(it, out)?.collect()),
        ColumnReader::ByteArrayColumnReader(it) => Values::of_bytes(all(it, out)?)?,
        ColumnReader::FixedLenByteArrayColumnReader(it) => Values::of_bytes(all(it, out)?)?,
    };
    Ok(Decoded { values, levels, repeats })
}

/// Hands a single page to the crate's decoders.
struct OnePage(Option<StoredPage>);

impl Iterator for OnePage {
    type Item = Result<StoredPage>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageReader for OnePage {
    fn get_next_page(&mut self) -> Result<Option<StoredPage>> {
        Ok(self.0.take())
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        let levels = self.0.as_ref().map(|page| page.num_values() as usize);
        Ok(levels.map(|levels| PageMetadata {
            num_rows: None,
            num_levels: Some(levels),
            is_dict: false,
        }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.0 = None;
        Ok(())
    }
}
