//! One line of the processor's cache in an index's hash table.

use std::ops::Range;

use wide::u8x16;

/// The most keys in a bucket. Further ones go to the next.
pub(super) const SLOTS: usize = 11;
/// With so many keys for each bucket on average, one bucket in fifty overflows.
pub(super) const USUAL_KEYS: usize = 6;

/// A byte of each key's hash tells the keys apart without a branch, and without loading their rows.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Bucket {
    /// Zero where a slot is empty.
    tags: [u8; SLOTS],
    pub has_overflowed: bool,
    /// How many keys the earlier buckets hold.
    pub earlier_keys: u32,
    /// The number of each key's first row, and then the end of the last key's rows.
    pub starts: [u32; SLOTS + 1],
}

#[inline]
fn tag(hash: u64) -> u8 {
    ((hash >> 32) as u8).max(1)
}

impl Bucket {
    pub fn set_key(&mut self, slot: usize, hash: u64) {
        self.tags[slot] = tag(hash);
    }

    /// A bit for each slot whose key may have this hash.
    #[inline]
    pub fn candidates(&self, hash: u64) -> u32 {
        // Taking in the next two fields makes this a single load.
        let mut bytes = [0; 16];
        bytes[..SLOTS].copy_from_slice(&self.tags);
        bytes[SLOTS] = self.has_overflowed.into();
        bytes[SLOTS + 1..].copy_from_slice(&self.earlier_keys.to_ne_bytes());
        u8x16::from_array(bytes).simd_eq(u8x16::splat(tag(hash))).to_bitmask() % (1 << SLOTS)
    }

    /// The numbers of the rows of the key in `slot`.
    #[inline]
    pub fn rows(&self, slot: usize) -> Range<usize> {
        self.starts[slot] as usize..self.starts[slot + 1] as usize
    }
}
