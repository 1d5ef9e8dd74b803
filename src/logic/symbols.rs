//! Every value as one machine word, so that rows are flat and equality is one comparison.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::quality::RandomState;
use prefetch_index::prefetch_index;
use smallvec::SmallVec;

use super::{Real, Time, Type, Value};

/// A value whose [`Type`] is known from its place. Equal values of one type have equal cells.
///
/// Numbers and times are their own bits. Text of up to eight bytes is held inline, most
/// significant byte first, so that it sorts as text. Longer text and compounds are interned.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cell(pub u64);

const INTERNED: u64 = 1 << 63;
const COMPOUND: u64 = 1 << 62;
const SHARD_BITS: u32 = 6;
const SHARDS: usize = 1 << SHARD_BITS;
/// Entries start on multiples of this, which lets a 32-bit offset span 16 GiB per shard.
const ALIGNMENT: usize = 4;
/// The low bits of an offset are the place in a page. A larger entry has a page to itself.
const PAGE_BITS: u32 = 14;
const PAGE_BYTES: usize = ALIGNMENT << PAGE_BITS;
/// How many texts ahead of the current one a batch prefetches.
const LEAD: usize = 12;

impl Cell {
    /// A symbol that no row holds.
    pub const ABSENT: Self = Self(u64::MAX);

    #[inline]
    pub fn of_int(number: i64) -> Self {
        Self(number as u64)
    }

    #[inline]
    pub fn of_time(time: Time) -> Self {
        Self::of_int(time.0)
    }

    pub fn of_real(number: Real) -> Self {
        Self(number.get().to_bits())
    }

    #[inline]
    pub fn int(self) -> i64 {
        self.0 as i64
    }

    #[inline]
    pub fn time(self) -> Time {
        Time(self.int())
    }

    pub fn real(self) -> Real {
        Real::from_bits(self.0)
    }

    /// The cell of a text that is short enough to need no table.
    #[inline(always)]
    pub fn inline(text: &[u8]) -> Option<Self> {
        let length = text.len();
        let word = match *text {
            [] => return Some(Self(0)),
            // Two loads that may overlap beat a copy of unknown length.
            [a, b, c, d, ..] if length <= 8 => {
                let tail = u32::from_be_bytes(*text.last_chunk()?);
                u64::from(u32::from_be_bytes([a, b, c, d])) << 32
                    | u64::from(tail) << (64 - 8 * length)
            }
            [a] => u64::from(a) << 56,
            [a, b] => u64::from(u16::from_be_bytes([a, b])) << 48,
            [a, b, c] => u64::from(u32::from_be_bytes([a, b, c, 0])) << 32,
            _ => return None,
        };
        // A final NUL would be lost among the padding.
        (word & INTERNED == 0 && text[length - 1] != 0).then_some(Self(word))
    }

    /// For a symbolic cell: whether it is a compound rather than text.
    pub fn is_compound(self) -> bool {
        self.0 & (INTERNED | COMPOUND) == INTERNED | COMPOUND
    }
}

/// The table of long texts and compounds. Threads may share it.
#[derive(Debug)]
pub(crate) struct Symbols {
    shards: Vec<Mutex<Shard>>,
    hasher: RandomState,
    /// The buffers of flushed batches, which later batches reuse.
    spare_lanes: Mutex<Vec<Vec<Lane>>>,
}

/// An open-addressed table over pages of entries. It is not a library map because a batch must be able to
/// touch its slots ahead of time, so that the cache misses overlap.
#[derive(Debug, Default)]
struct Shard {
    /// The low 32 bits of the hash above the entry's offset plus one; zero is empty.
    slots: Vec<u64>,
    used: usize,
    /// Entries, each a 32-bit length and then its bytes. Growing by pages moves nothing.
    pages: Vec<Vec<u8>>,
}

/// Texts waiting to be interned together, each with the place where its cell belongs.
#[derive(Debug, Default)]
pub(crate) struct SymbolBatch {
    /// One for each shard, once there is any text.
    lanes: Vec<Lane>,
}

/// The texts of a batch that belong to one shard.
#[derive(Debug, Clone, Default)]
struct Lane {
    waiting: Vec<Waiting>,
    /// Their bytes, end to end.
    bytes: Vec<u8>,
}

#[derive(Debug, Clone, Copy)]
struct Waiting {
    hash: u32,
    length: u32,
    place: usize,
}

impl Default for Symbols {
    fn default() -> Self {
        Self {
            shards: (0..SHARDS).map(|_| Mutex::default()).collect(),
            hasher: RandomState::default(),
            spare_lanes: Mutex::default(),
        }
    }
}

impl Symbols {
    /// The cell of a text, which must be UTF-8.
    pub fn text(&self, text: &[u8]) -> Cell {
        Cell::inline(text).unwrap_or_else(|| self.intern(text, INTERNED))
    }

    /// Appends the cell of `text` to `cells`. It is a placeholder until [`flush`](Self::flush).
    #[inline]
    pub fn push_text(&self, text: &[u8], cells: &mut Vec<Cell>, batch: &mut SymbolBatch) {
        let cell = Cell::inline(text).unwrap_or_else(|| self.enqueue(text, cells.len(), batch));
        cells.push(cell);
    }

    /// The placeholder for a text that cannot be held inline, and whose cell belongs at `place`.
    #[inline(never)]
    pub fn enqueue(&self, text: &[u8], place: usize, batch: &mut SymbolBatch) -> Cell {
        let (shard, hash) = self.locate(text);
        if batch.lanes.is_empty() {
            batch.lanes = self.spare_lanes().pop().unwrap_or_else(|| vec![Lane::default(); SHARDS]);
        }
        let Lane { waiting, bytes } = &mut batch.lanes[shard];
        waiting.push(Waiting { hash, length: text.len() as u32, place });
        bytes.extend_from_slice(text);
        Cell::ABSENT
    }

    /// Interns the batch and fills in its places in `cells`. The larger a batch, the more of its
    /// texts share a page of the table.
    pub fn flush(&self, cells: &mut [Cell], batch: &mut SymbolBatch) {
        if batch.lanes.is_empty() {
            return;
        }
        let lanes = batch.lanes.iter_mut().enumerate();
        for (number, Lane { waiting, bytes }) in lanes.filter(|(_, lane)| !lane.waiting.is_empty())
        {
            let mut shard = self.shard(number);
            let mut rest = &bytes[..];
            shard.reserve(waiting.len());
            for (place, item) in waiting.iter().enumerate() {
                shard.prefetch(waiting.get(place + 2 * LEAD), waiting.get(place + LEAD));
                let text;
                (text, rest) = rest.split_at(item.length as usize);
                cells[item.place] = cell_at(INTERNED, number, shard.insert(item.hash, text));
            }
            waiting.clear();
            bytes.clear();
        }
        self.spare_lanes().push(std::mem::take(&mut batch.lanes));
    }

    fn spare_lanes(&self) -> MutexGuard<'_, Vec<Vec<Lane>>> {
        self.spare_lanes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The cell of `parts[0](parts[1..])`. A tuple's functor is the empty text.
    pub fn compound(&self, parts: &[Cell]) -> Cell {
        self.intern(&pack(parts), INTERNED | COMPOUND)
    }

    /// Like [`compound`](Self::compound), but [`Cell::ABSENT`] if it was never interned.
    pub fn find_compound(&self, parts: &[Cell]) -> Cell {
        let bytes = pack(parts);
        let (shard, hash) = self.locate(&bytes);
        let found = self.shard(shard).find(hash, &bytes).ok();
        found.map_or(Cell::ABSENT, |offset| cell_at(INTERNED | COMPOUND, shard, offset))
    }

    /// The functor and then the arguments of a compound.
    pub fn parts(&self, compound: Cell) -> SmallVec<[Cell; 6]> {
        self.with_bytes(compound, |bytes| {
            bytes.as_chunks().0.iter().map(|word| Cell(u64::from_le_bytes(*word))).collect()
        })
    }

    /// Calls `read` with the bytes of a text. `read` must not use this table.
    pub fn with_bytes<T>(&self, cell: Cell, read: impl FnOnce(&[u8]) -> T) -> T {
        if cell.0 & INTERNED == 0 {
            let length = 8 - cell.0.trailing_zeros() as usize / 8;
            return read(&cell.0.to_be_bytes()[..length]);
        }
        read(self.shard((cell.0 >> 32) as usize % SHARDS).entry(cell.0 as u32))
    }

    pub fn encode(&self, value: &Value) -> Cell {
        match value {
            Value::Text(text) => self.text(text.as_bytes()),
            Value::Int(number) | Value::Duration(number) => Cell::of_int(*number),
            Value::Real(number) => Cell::of_real(*number),
            Value::Time(time) => Cell::of_time(*time),
            Value::Compound { functor, args } => {
                let mut parts = vec![self.text(functor.as_bytes())];
                parts.extend(args.iter().map(|arg| self.encode(arg)));
                self.compound(&parts)
            }
        }
    }

    pub fn decode(&self, cell: Cell, ty: Type) -> Value {
        match ty {
            Type::Int => Value::Int(cell.int()),
            Type::Duration => Value::Duration(cell.int()),
            Type::Real => Value::Real(cell.real()),
            Type::Time => Value::Time(cell.time()),
            Type::Text | Type::Term if cell.is_compound() => {
                let parts = self.parts(cell);
                let args = parts[1..].iter().map(|&part| self.decode(part, Type::Term)).collect();
                Value::Compound { functor: self.string(parts[0]), args }
            }
            Type::Text | Type::Term => Value::Text(self.string(cell)),
        }
    }

    /// The order of the values, which unlike the order of interned cells is the same in every run.
    #[inline]
    pub fn compare(&self, left: Cell, right: Cell, ty: Type) -> Ordering {
        match ty {
            Type::Int | Type::Time | Type::Duration => left.int().cmp(&right.int()),
            Type::Real => left.real().cmp(&right.real()),
            _ if left == right || (left.0 | right.0) & INTERNED == 0 => left.cmp(&right),
            _ => self.decode(left, ty).cmp(&self.decode(right, ty)),
        }
    }

    /// [`compare`](Self::compare) for rows.
    pub fn compare_all(&self, left: &[Cell], right: &[Cell], types: &[Type]) -> Ordering {
        let mut columns = left.iter().zip(right).zip(types);
        columns
            .find_map(|((&l, &r), &ty)| (l != r).then(|| self.compare(l, r, ty)))
            .unwrap_or(Ordering::Equal)
    }

    fn string(&self, text: Cell) -> String {
        self.with_bytes(text, |bytes| String::from_utf8_lossy(bytes).into_owned())
    }

    fn intern(&self, bytes: &[u8], tag: u64) -> Cell {
        let (number, hash) = self.locate(bytes);
        let mut shard = self.shard(number);
        shard.reserve(1);
        cell_at(tag, number, shard.insert(hash, bytes))
    }

    #[inline]
    fn locate(&self, bytes: &[u8]) -> (usize, u32) {
        let hash = self.hasher.hash_one(bytes);
        ((hash >> (64 - SHARD_BITS)) as usize, hash as u32)
    }

    fn shard(&self, number: usize) -> MutexGuard<'_, Shard> {
        self.shards[number].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn cell_at(tag: u64, shard: usize, offset: u32) -> Cell {
    Cell(tag | (shard as u64) << 32 | u64::from(offset))
}

fn pack(parts: &[Cell]) -> SmallVec<[u8; 64]> {
    let mut bytes = SmallVec::new();
    for part in parts {
        bytes.extend_from_slice(&part.0.to_le_bytes());
    }
    bytes
}

impl Shard {
    #[inline]
    fn place(&self, offset: u32) -> (&[u8], usize) {
        (&self.pages[(offset >> PAGE_BITS) as usize], offset as usize * ALIGNMENT % PAGE_BYTES)
    }

    fn entry(&self, offset: u32) -> &[u8] {
        let (page, start) = self.place(offset);
        let entry = &page[start..];
        let length = u32::from_le_bytes([entry[0], entry[1], entry[2], entry[3]]) as usize;
        &entry[4..4 + length]
    }

    /// Starts to load the slot of a text that is `far` ahead, and the entry of one that is `near`.
    #[inline]
    fn prefetch(&self, far: Option<&Waiting>, near: Option<&Waiting>) {
        let position = |item: &Waiting| item.hash as usize & (self.slots.len() - 1);
        far.into_iter().for_each(|item| prefetch_index(&self.slots, position(item)));
        let Some(item) = near else { return };
        let mut slots = self.slots[position(item)..].iter().take_while(|&&slot| slot != 0);
        if let Some(&slot) = slots.find(|&&slot| (slot >> 32) as u32 == item.hash) {
            let (page, start) = self.place(slot as u32 - 1);
            prefetch_index(page, start);
            prefetch_index(page, start + item.length as usize + 3);
        }
    }

    /// The entry's offset, or else the empty slot where it belongs.
    #[inline]
    fn find(&self, hash: u32, bytes: &[u8]) -> Result<u32, usize> {
        let mask = self.slots.len().wrapping_sub(1);
        let mut position = hash as usize & mask;
        // `reserve` leaves empty slots, so the probe ends.
        while let Some(&slot) = self.slots.get(position).filter(|&&slot| slot != 0) {
            let offset = slot as u32 - 1;
            if (slot >> 32) as u32 == hash && self.entry(offset) == bytes {
                return Ok(offset);
            }
            position = (position + 1) & mask;
        }
        Err(position)
    }

    #[inline]
    fn insert(&mut self, hash: u32, bytes: &[u8]) -> u32 {
        self.find(hash, bytes).unwrap_or_else(|position| {
            let offset = self.append(bytes);
            self.slots[position] = u64::from(hash) << 32 | u64::from(offset + 1);
            self.used += 1;
            offset
        })
    }

    #[inline]
    fn append(&mut self, bytes: &[u8]) -> u32 {
        let mut page = match self.pages.pop_if(|page| page.len() + 4 + bytes.len() <= PAGE_BYTES) {
            Some(page) => page,
            None => Vec::with_capacity(if self.pages.is_empty() { 0 } else { PAGE_BYTES }),
        };
        let offset = (self.pages.len() << PAGE_BITS) + page.len() / ALIGNMENT;
        page.extend_from_slice(&(bytes.len() as u32).to_le_bytes());
        page.extend_from_slice(bytes);
        page.resize(page.len().next_multiple_of(ALIGNMENT), 0);
        self.pages.push(page);
        offset as u32
    }

    fn reserve(&mut self, more: usize) {
        let needed = (self.used + more) * 3 / 2 + 1;
        if needed <= self.slots.len() {
            return;
        }
        let mut slots = vec![0; needed.next_power_of_two().max(16)];
        let mask = slots.len() - 1;
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut position = (slot >> 32) as usize & mask;
            while slots[position] != 0 {
                position = (position + 1) & mask;
            }
            slots[position] = slot;
        }
        self.slots = slots;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXTS: [&str; 12] =
        ["", "\0", "a", "a\0", "a\0b", "ab", "abc", "abcd", "abcde", "abcdefgh", "abcdefghi", "é"];

    #[test]
    fn texts_come_back_whole_and_in_order() {
        let symbols = Symbols::default();
        let cells = TEXTS.map(|text| symbols.text(text.as_bytes()));
        for (text, cell) in TEXTS.iter().zip(cells) {
            assert_eq!(symbols.decode(cell, Type::Text), Value::Text((*text).into()));
        }
        assert!(cells.is_sorted_by(|&a, &b| symbols.compare(a, b, Type::Text).is_lt()));
    }

    #[test]
    fn a_batch_gives_the_same_cells() {
        let symbols = Symbols::default();
        let mut batch = SymbolBatch::default();
        let mut cells = vec![];
        let texts: Vec<String> = (0..5000).map(|i| format!("patient-{}", i % 3000)).collect();
        for text in &texts {
            symbols.push_text(text.as_bytes(), &mut cells, &mut batch);
        }
        symbols.flush(&mut cells, &mut batch);
        assert!(texts.iter().zip(cells).all(|(text, cell)| symbols.text(text.as_bytes()) == cell));
    }

    #[test]
    fn texts_of_any_size_fill_many_pages() {
        let symbols = Symbols::default();
        let text = |i: usize| format!("{i}{}", "x".repeat(i * 7919 % (PAGE_BYTES + 100)));
        let cells: Vec<Cell> = (0..600).map(|i| symbols.text(text(i).as_bytes())).collect();
        assert!(cells.into_iter().enumerate().all(|(i, cell)| symbols.string(cell) == text(i)));
    }

    #[test]
    fn compounds_are_found_only_once_interned() {
        let symbols = Symbols::default();
        let parts = [symbols.text(b"doc"), symbols.text(b"C")];
        assert_eq!(symbols.find_compound(&parts), Cell::ABSENT);
        let term = Value::Compound { functor: "doc".into(), args: vec![Value::Text("C".into())] };
        let cell = symbols.encode(&term);
        assert_eq!(symbols.find_compound(&parts), cell);
        assert_eq!(symbols.decode(cell, Type::Term), term);
    }
}
