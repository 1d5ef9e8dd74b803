//! Turns values into cells and back, through a table of those that do not fit in one.

mod shard;
mod uuid;

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::quality::RandomState;
use prefetch_index::prefetch_index;
use smallvec::SmallVec;

use self::shard::{Shard, Waiting};
use super::cell::{COMPOUND, INTERNED, SHARD_BITS, SKETCH_SHIFT, UPPER_CASE, UUID, sketch};
use super::{Cell, Type, Value};

const SHARDS: usize = 1 << SHARD_BITS;
/// How many texts ahead of the current one a batch prefetches.
const LEAD: usize = 48;

/// The table of long texts and compounds. Threads may share it.
#[derive(Debug)]
pub(crate) struct Symbols {
    shards: Vec<Mutex<Shard>>,
    hasher: RandomState,
    /// The buffers of flushed batches, which later batches reuse.
    spare_lanes: Mutex<Vec<Vec<Lane>>>,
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
        Cell::inline(text).unwrap_or_else(|| as_entry(text, |entry, tag| self.intern(entry, tag)))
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
        if batch.lanes.is_empty() {
            batch.lanes = self.spare_lanes().pop().unwrap_or_else(|| vec![Lane::default(); SHARDS]);
        }
        as_entry(
            text,
            #[inline(always)]
            |entry, tag| {
                let (shard, hash) = self.locate(entry);
                let head = (cell_at(tag, shard, 0).0 >> 32) as u32;
                let Lane { waiting, bytes } = &mut batch.lanes[shard];
                waiting.push(Waiting {
                    hash,
                    length: entry.len() as u32,
                    head,
                    place: place as u32,
                });
                bytes.extend_from_slice(entry);
                // The processor does not follow writes to so many places.
                prefetch_index(&waiting, waiting.len() + 8);
                prefetch_index(&bytes, bytes.len() + 128);
            },
        );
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
            waiting.iter().take(2 * LEAD).for_each(|item| shard.prefetch_bucket(item));
            waiting.iter().take(LEAD).for_each(|item| shard.prefetch_entry(item));
            for (place, item) in waiting.iter().enumerate() {
                waiting.get(place + 2 * LEAD).inspect(|far| shard.prefetch_bucket(far));
                waiting.get(place + LEAD).inspect(|near| shard.prefetch_entry(near));
                let entry;
                (entry, rest) = rest.split_at(item.length as usize);
                // A known length spares the calls that compare and copy.
                let offset = match <&uuid::Packed>::try_from(entry) {
                    Ok(packed) => shard.insert(item.hash, packed),
                    Err(_) => shard.insert(item.hash, entry),
                };
                cells[item.place as usize] = Cell(u64::from(item.head) << 32 | u64::from(offset));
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
        let found = self.shard(shard).find(hash, &bytes);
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
            return read(&cell.0.to_be_bytes()[..cell.inline_length()]);
        }
        let shard = self.shard((cell.0 >> 32) as usize % SHARDS);
        let entry = shard.entry(cell.0 as u32);
        match entry.try_into() {
            Ok(packed) if cell.0 & UUID != 0 => {
                read(&uuid::unpack(packed, cell.0 & UPPER_CASE != 0))
            }
            _ => read(entry),
        }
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

    #[inline(always)]
    fn locate(&self, bytes: &[u8]) -> (usize, NonZeroU32) {
        let hash = self.hasher.hash_one(bytes);
        (
            (hash >> (64 - SHARD_BITS)) as usize,
            NonZeroU32::new(hash as u32).unwrap_or(NonZeroU32::MIN),
        )
    }

    fn shard(&self, number: usize) -> MutexGuard<'_, Shard> {
        self.shards[number].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Calls `take` with the bytes that the table holds for a long text, and the top bits of its cell.
#[inline(always)]
fn as_entry<T>(text: &[u8], mut take: impl FnMut(&[u8], u64) -> T) -> T {
    match uuid::pack(text) {
        Some((packed, false)) => take(&packed, INTERNED | UUID),
        Some((packed, true)) => take(&packed, INTERNED | UUID | UPPER_CASE),
        None => {
            let sketch = sketch(text).map_or(0, NonZeroU32::get);
            take(text, INTERNED | u64::from(sketch) << SKETCH_SHIFT)
        }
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
    fn a_uuid_is_told_from_its_other_case_and_from_its_packed_bytes() {
        let symbols = Symbols::default();
        let lower = "1a1b1c1d-2222-2222-3333-333344444444";
        let (packed, _) = uuid::pack(lower.as_bytes()).unwrap();
        let mixed = lower.replace('a', "A");
        let texts = [lower, &lower.to_uppercase(), &mixed, str::from_utf8(&packed).unwrap()];
        let mut batch = SymbolBatch::default();
        let mut cells = vec![];
        texts.iter().for_each(|text| symbols.push_text(text.as_bytes(), &mut cells, &mut batch));
        symbols.flush(&mut cells, &mut batch);
        assert_eq!(cells, texts.map(|text| symbols.text(text.as_bytes())));
        assert!(cells.into_iter().map(|cell| symbols.string(cell)).eq(texts));
    }

    #[test]
    fn texts_with_different_sketches_differ_in_any_case_and_padding() {
        let symbols = Symbols::default();
        let mut random = fastrand::Rng::with_seed(1);
        let letters = ["k", "K", "\u{212a}", "s", "ß", "SS", " ", "\t", "\u{b}", "\u{a0}", "\0"];
        let mut text = || {
            let mut end = || (0..random.u32(..3)).map(|_| letters[random.usize(..11)]).collect();
            let [start, end]: [String; 2] = [end(), end()];
            format!("{start}{}{end}", ["", "ask", "Asks", "ASKS a mask"][random.usize(..4)])
        };
        let mut seen = std::collections::HashMap::new();
        for text in (0..20_000).map(|_| text()) {
            let Some(sketch) = symbols.text(text.as_bytes()).sketch() else { continue };
            for respelled in [text.trim().to_lowercase(), text.trim().to_uppercase()] {
                assert_eq!(*seen.entry(respelled).or_insert(sketch), sketch, "{text:?}");
            }
        }
        assert!(seen.values().collect::<std::collections::HashSet<_>>().len() > 100);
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
        let text = |i: usize| format!("{i}{}", "x".repeat(i * 7919 % 70_000));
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
