//! Every value as one machine word, so that rows are flat and equality is one comparison.

use std::num::NonZeroU32;

use super::{Real, Time};

/// A value whose [`Type`](super::Type) is known from its place. Equal values of one type have equal cells.
///
/// Numbers and times are their own bits. Text of up to eight bytes is held inline, most
/// significant byte first, so that it sorts as text. Longer text and compounds are interned.
/// From its top, an interned cell has four flags, the text's [sketch], its shard and its offset there.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cell(pub u64);

pub(super) const INTERNED: u64 = 1 << 63;
pub(super) const COMPOUND: u64 = 1 << 62;
/// The entry is a packed UUID.
pub(super) const UUID: u64 = 1 << 61;
pub(super) const UPPER_CASE: u64 = 1 << 60;
const SKETCH_BITS: u32 = 22;
pub(super) const SKETCH_SHIFT: u32 = 32 + SHARD_BITS;
pub(super) const SHARD_BITS: u32 = 6;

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

    /// For a symbolic cell: its text's [`sketch`], without a look into the table.
    #[inline]
    pub fn sketch(self) -> Option<NonZeroU32> {
        match self.0 & (INTERNED | COMPOUND) {
            INTERNED => NonZeroU32::new((self.0 >> SKETCH_SHIFT) as u32 % (1 << SKETCH_BITS)),
            0 | COMPOUND => sketch(&self.0.to_be_bytes()[..self.inline_length()]),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn inline_length(self) -> usize {
        8 - self.0.trailing_zeros() as usize / 8
    }
}

/// A hash of a text's first and last four characters, whatever their case and the spaces around it.
/// So texts whose sketches differ still differ after `lower`, `upper` and `trim`. `None` unless those
/// characters are printable ASCII.
#[inline]
pub(super) fn sketch(text: &[u8]) -> Option<NonZeroU32> {
    const ONES: u64 = u64::MAX / 0xff;
    let text = text.trim_ascii();
    let [first, last] = [text.first_chunk()?, text.last_chunk()?].map(|it| u32::from_le_bytes(*it));
    let ends = u64::from(first) << 32 | u64::from(last);
    let is_printable = (ends | ends.wrapping_sub(ONES * u64::from(b' '))) & (ONES << 7) == 0;
    let hash = (ends | ONES << 5).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SKETCH_BITS);
    NonZeroU32::new(hash as u32).filter(|_| is_printable)
}
