//! One part of the table of symbols, under one lock.

use std::hint::select_unpredictable;
use std::num::NonZeroU32;

use prefetch_index::prefetch_index;
use wide::u32x8;

/// Entries start on multiples of this, which lets a 32-bit offset span 16 GiB per shard.
const ALIGNMENT: usize = 4;
/// The low bits of an offset are the place in a page. A larger entry has a page to itself.
const PAGE_BITS: u32 = 14;
const PAGE_BYTES: usize = ALIGNMENT << PAGE_BITS;

const SLOTS: usize = 8;
/// The table grows when its buckets have more entries than this on average. With more, many
/// overflow into the next, which is not prefetched.
const MOST_LOAD: usize = 4;

/// A hash table over pages of entries. It is not a library map because a batch must be able to touch
/// its buckets ahead of time, so that the cache misses overlap.
#[derive(Debug, Default)]
pub(super) struct Shard {
    /// Their number is a power of two, or zero. What does not fit in one goes to the next.
    buckets: Vec<Bucket>,
    used: usize,
    /// Entries, each a 32-bit length and then its bytes. Growing by pages moves nothing.
    pages: Vec<Vec<u8>>,
}

/// One line of the processor's cache, which is searched without a branch. It fills from its start.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket {
    /// Zero where a slot is empty.
    hashes: [u32; SLOTS],
    offsets: [u32; SLOTS],
}

impl Bucket {
    /// A bit for each slot that has this hash.
    #[inline(always)]
    fn slots_with(&self, hash: u32) -> u8 {
        u32x8::from_array(self.hashes).simd_eq(u32x8::splat(hash)).to_bitmask() as u8
    }
}

/// A text of a batch.
#[derive(Debug, Clone, Copy)]
pub(super) struct Waiting {
    pub hash: NonZeroU32,
    pub length: u32,
    /// The high half of its cell.
    pub head: u32,
    /// Where its cell belongs.
    pub place: u32,
}

impl Shard {
    #[inline]
    fn place(&self, offset: u32) -> (&[u8], usize) {
        (&self.pages[(offset >> PAGE_BITS) as usize], offset as usize * ALIGNMENT % PAGE_BYTES)
    }

    #[inline]
    pub fn entry(&self, offset: u32) -> &[u8] {
        let (page, start) = self.place(offset);
        let entry = &page[start..];
        let length = u32::from_le_bytes([entry[0], entry[1], entry[2], entry[3]]) as usize;
        &entry[4..4 + length]
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        hash as usize & self.buckets.len().wrapping_sub(1)
    }

    #[inline]
    pub fn prefetch_bucket(&self, item: &Waiting) {
        prefetch_index(&self.buckets, self.home(item.hash.get()));
    }

    /// Starts to load the entry that the text is likely to find.
    #[inline]
    pub fn prefetch_entry(&self, item: &Waiting) {
        let bucket = &self.buckets[self.home(item.hash.get())];
        let slots = bucket.slots_with(item.hash.get());
        let offset = bucket.offsets[slots.trailing_zeros() as usize % SLOTS];
        let offset = select_unpredictable(slots == 0, 0, offset);
        if let Some(page) = self.pages.get((offset >> PAGE_BITS) as usize) {
            let start = offset as usize * ALIGNMENT % PAGE_BYTES;
            prefetch_index(page, start);
            prefetch_index(page, start + item.length as usize + 3);
        }
    }

    /// The entry's offset.
    #[inline(always)]
    pub fn find(&self, hash: NonZeroU32, bytes: &[u8]) -> Option<u32> {
        let mut number = self.home(hash.get());
        // `reserve` leaves empty slots, so the search ends.
        loop {
            let bucket = self.buckets.get(number)?;
            let mut slots = bucket.slots_with(hash.get());
            while slots != 0 {
                let offset = bucket.offsets[slots.trailing_zeros() as usize];
                if self.entry(offset) == bytes {
                    return Some(offset);
                }
                slots &= slots - 1;
            }
            if bucket.hashes[SLOTS - 1] == 0 {
                return None;
            }
            number = self.home(number as u32 + 1);
        }
    }

    /// The entry's offset. There must be [room](Self::reserve) for it.
    #[inline(always)]
    pub fn insert(&mut self, hash: NonZeroU32, bytes: &[u8]) -> u32 {
        if let Some(offset) = self.find(hash, bytes) {
            return offset;
        }
        let offset = self.append(bytes);
        self.occupy(hash.get(), offset);
        self.used += 1;
        offset
    }

    #[inline(always)]
    fn occupy(&mut self, hash: u32, offset: u32) {
        let mut number = self.home(hash);
        while self.buckets[number].hashes[SLOTS - 1] != 0 {
            number = self.home(number as u32 + 1);
        }
        let bucket = &mut self.buckets[number];
        let slot = bucket.slots_with(0).trailing_zeros() as usize;
        bucket.hashes[slot] = hash;
        bucket.offsets[slot] = offset;
    }

    #[inline(always)]
    fn append(&mut self, bytes: &[u8]) -> u32 {
        if self.pages.last().is_none_or(|page| page.len() + 4 + bytes.len() > PAGE_BYTES) {
            self.pages.push(Vec::with_capacity(if self.pages.is_empty() { 0 } else { PAGE_BYTES }));
        }
        let number = self.pages.len() - 1;
        let page = &mut self.pages[number];
        let offset = (number << PAGE_BITS) + page.len() / ALIGNMENT;
        page.extend_from_slice(&(bytes.len() as u32).to_le_bytes());
        page.extend_from_slice(bytes);
        (bytes.len()..bytes.len().next_multiple_of(ALIGNMENT)).for_each(|_| page.push(0));
        offset as u32
    }

    pub fn reserve(&mut self, more: usize) {
        let needed = (self.used + more).div_ceil(MOST_LOAD);
        if needed <= self.buckets.len() {
            return;
        }
        let larger = vec![Bucket::default(); needed.next_power_of_two()];
        for bucket in std::mem::replace(&mut self.buckets, larger) {
            let slots = bucket.hashes.into_iter().zip(bucket.offsets);
            slots.take_while(|&(hash, _)| hash != 0).for_each(|it| self.occupy(it.0, it.1));
        }
    }
}
