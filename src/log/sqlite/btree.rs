//! Walks a table's pages in SQLite's file format, several times faster than SQL steps through them.
//!
//! A table is a tree of pages, ordered by rowid. A leaf holds one *record* for each row: a list of
//! type codes, and then the values end to end. <https://www.sqlite.org/fileformat2.html> defines it.
//!
//! Only the common case is handled. Every function gives `None` for anything else, be it a value
//! that spills onto further pages or a damaged file, and the caller then leaves the work to SQLite.

use super::raw_file::RawFile;
use super::scan::Rowids;
use crate::formats::RawValue;

const INTERIOR: u8 = 0x05;
const LEAF: u8 = 0x0d;
const UTF_8: u32 = 1;
/// SQLite's own limit. Without it, pages that point to each other would never end.
const DEEPEST: usize = 20;
/// Pages that follow each other in the file are read together, up to this many bytes.
const LONGEST_READ: usize = 1 << 16;

pub(super) struct Pages<'a> {
    file: RawFile<'a>,
    page_size: usize,
    /// The bytes of a page that are not reserved for extensions.
    usable: usize,
}

/// A record's first values: for each, its type code and its bytes.
pub(super) type Fields<'a> = [(u32, &'a [u8])];

impl<'a> Pages<'a> {
    /// The file must hold all of the database, and must not change meanwhile.
    pub fn open(file: RawFile<'a>) -> Option<Self> {
        let mut header = [0; 100];
        file.read(0, &mut header)?;
        let page_size = match u16::from_be_bytes([header[16], header[17]]) {
            1 => 1 << 16,
            size => usize::from(size),
        };
        let usable = page_size.checked_sub(header[20].into()).filter(|&usable| usable >= 480)?;
        (word(&header, 56)? == UTF_8).then_some(Self { file, page_size, usable })
    }

    /// Calls `visit` with the rowid and the first `width` values of each row in `rowids`, in order.
    #[inline]
    pub fn scan(
        &self,
        root: u32,
        rowids: &Rowids,
        width: usize,
        mut visit: impl FnMut(i64, &Fields<'_>) -> Option<()>,
    ) -> Option<()> {
        let leaves = self.leaves(root, rowids)?;
        let mut buffer = vec![0; LONGEST_READ];
        let mut previous = None;
        let runs = leaves.chunk_by(|a, b| a.checked_add(1) == Some(*b));
        for run in runs.flat_map(|run| run.chunks(LONGEST_READ / self.page_size)) {
            let bytes = &mut buffer[..run.len() * self.page_size];
            self.read(run[0], bytes)?;
            let mut fields = smallvec::SmallVec::<[(u32, &[u8]); 16]>::from_elem((0, &[]), width);
            let fields = &mut fields[..];
            for page in bytes.chunks_exact(self.page_size) {
                (page[0] == LEAF).then_some(())?;
                for start in cell_starts(page, 8)? {
                    let mut cell = page.get(start..self.usable)?;
                    let length = varint(&mut cell)? as usize;
                    let rowid = varint(&mut cell)? as i64;
                    (previous.replace(rowid) < Some(rowid)).then_some(())?;
                    if rowids.contains(&rowid) {
                        split_record(cell.get(..self.local_length(length))?, fields)?;
                        visit(rowid, fields)?;
                    }
                }
            }
        }
        Some(())
    }

    /// The leaves that may hold `rowids`, in order. All leaves of a tree are at one depth.
    fn leaves(&self, root: u32, rowids: &Rowids) -> Option<Vec<u32>> {
        let mut level = vec![root];
        let mut page = vec![0; self.page_size];
        for _ in 0..DEEPEST {
            let mut children = Vec::new();
            for &number in &level {
                self.read(number, &mut page)?;
                match page[0] {
                    LEAF if children.is_empty() => return Some(level),
                    INTERIOR => children_within(&page, rowids, &mut children)?,
                    _ => return None,
                }
            }
            // A range has a few thousand pages at most, unless the file is damaged.
            level = Some(children).filter(|it| it.len() < 1 << 20)?;
        }
        None
    }

    /// Page 1 is refused, since it begins with the file's header and belongs to no user's table.
    fn read(&self, number: u32, bytes: &mut [u8]) -> Option<()> {
        let index = u64::from(number.checked_sub(1).filter(|&index| index > 0)?);
        self.file.read(index * self.page_size as u64, bytes)
    }

    /// How much of a record of `length` bytes is on its leaf.
    #[inline(always)]
    fn local_length(&self, length: usize) -> usize {
        let most = self.usable - 35;
        if length <= most {
            return length;
        }
        let least = (self.usable - 12) * 32 / 255 - 23;
        Some(least + (length - least) % (self.usable - 4)).filter(|&it| it <= most).unwrap_or(least)
    }
}

/// Each cell of an interior page has a child and the greatest rowid under it. The rest is rightmost.
fn children_within(page: &[u8], rowids: &Rowids, children: &mut Vec<u32>) -> Option<()> {
    for start in cell_starts(page, 12)? {
        let greatest = varint(&mut page.get(start + 4..)?)? as i64;
        if greatest >= *rowids.start() {
            children.push(word(page, start)?);
        }
        if greatest >= *rowids.end() {
            return Some(());
        }
    }
    children.push(word(page, 8)?);
    Some(())
}

#[inline(always)]
fn cell_starts(page: &[u8], header_length: usize) -> Option<impl Iterator<Item = usize>> {
    let count = usize::from(u16::from_be_bytes([page[3], page[4]]));
    let pointers = page[header_length..].as_chunks().0.get(..count)?;
    Some(pointers.iter().map(|&pointer| usize::from(u16::from_be_bytes(pointer))))
}

/// `None` for a row from before a column was added, since only the schema has its default value.
#[inline(always)]
fn split_record<'a>(record: &'a [u8], fields: &mut Fields<'a>) -> Option<()> {
    let mut codes = record;
    let header_length = varint(&mut codes)? as usize;
    let (header, mut values) = record.split_at_checked(header_length)?;
    let mut codes = header.get(record.len() - codes.len()..)?;
    for field in fields {
        let code = u32::try_from(varint(&mut codes)?).ok()?;
        let length = match code {
            12.. => (code as usize - 12) / 2,
            _ => *[0, 1, 2, 3, 4, 6, 8, 8, 0, 0].get(code as usize)?,
        };
        *field = (code, values.split_off(..length)?);
    }
    Some(())
}

#[inline(always)]
pub(super) fn value((code, bytes): (u32, &[u8])) -> RawValue<'_> {
    let number = || match *bytes {
        [a, b, c, d] => i32::from_be_bytes([a, b, c, d]).into(),
        _ => {
            let sign = bytes.first().map_or(0, |&byte| i64::from(byte as i8) >> 7);
            bytes.iter().fold(sign, |number, &byte| number << 8 | i64::from(byte))
        }
    };
    match code {
        12.. if code & 1 == 1 => RawValue::Text(bytes),
        1..=6 => RawValue::Integer(number()),
        12.. => RawValue::Blob(bytes),
        7 => Some(f64::from_bits(number() as u64))
            .filter(|it| !it.is_nan())
            .map_or(RawValue::Null, RawValue::Real),
        8 | 9 => RawValue::Integer(i64::from(code - 8)),
        _ => RawValue::Null,
    }
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// Seven bits in each of up to eight bytes, most significant first, and all bits of a ninth.
#[inline(always)]
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        number = number << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(number);
        }
    }
    Some(number << 8 | u64::from(*bytes.split_off_first()?))
}
