//! Packs a UUID's 36 characters into 16 bytes. Many systems have millions of them as ids, and the
//! time that interning takes goes with the bytes that it moves.

pub(super) type Packed = [u8; 16];

const ONES: u64 = u64::MAX / 0xff;
const DASHES: [usize; 4] = [8, 13, 18, 23];
/// Where each run of four digits starts.
const RUNS: [[usize; 2]; 4] = [[0, 4], [9, 14], [19, 24], [28, 32]];

/// Also gives whether its letters are capitals. `None` unless [`unpack`] gives back the same text.
#[inline(always)]
pub(super) fn pack(text: &[u8]) -> Option<(Packed, bool)> {
    let text: &[u8; 36] = text.try_into().ok()?;
    let run = |at: usize| u32::from_le_bytes([text[at], text[at + 1], text[at + 2], text[at + 3]]);
    let word = |[low, high]: [usize; 2]| u64::from(run(low)) | u64::from(run(high)) << 32;
    let words = [word(RUNS[0]), word(RUNS[1]), word(RUNS[2]), word(RUNS[3])];
    // A letter has bit 6, and a capital lacks bit 5.
    let is_upper = words.iter().fold(0, |any, it| any | (it >> 1 & !it)) & (ONES << 5) != 0;
    let mut odd = DASHES.iter().fold(0, |odd, &at| odd | u64::from(text[at] ^ b'-'));
    let mut packed = 0_u128;
    for (place, word) in words.into_iter().enumerate() {
        let values = ((word & (ONES * 0xf)) + (word >> 6 & ONES) * 9) & (ONES * 0xf);
        odd |= digits(values, is_upper) ^ word;
        packed |= u128::from(values) << shift(place);
    }
    (odd == 0).then_some((packed.to_le_bytes(), is_upper))
}

pub(super) fn unpack(packed: Packed, is_upper: bool) -> [u8; 36] {
    let mut text = [b'-'; 36];
    for (place, [low, high]) in RUNS.into_iter().enumerate() {
        let values = (u128::from_le_bytes(packed) >> shift(place)) as u64 & (ONES * 0xf);
        let digits = digits(values, is_upper).to_le_bytes();
        text[low..low + 4].copy_from_slice(&digits[..4]);
        text[high..high + 4].copy_from_slice(&digits[4..]);
    }
    text
}

/// Two words of eight digits share eight bytes, one in their low halves and one in the high.
#[inline(always)]
fn shift(word: usize) -> usize {
    word / 2 * 64 + word % 2 * 4
}

/// The hexadecimal digit for the value in each byte.
#[inline(always)]
fn digits(values: u64, is_upper: bool) -> u64 {
    let letters = (values + ONES * 6) >> 4 & ONES;
    let first_letter = if is_upper { b'A' } else { b'a' };
    values + ONES * u64::from(b'0') + letters * u64::from(first_letter - b'0' - 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_uuids_of_one_case_are_packed_and_come_back() {
        for usual in
            [b"0123abcd-4567-89ef-0a1b-2c3d4e5f6789", b"00000000-0000-4000-8000-000000000000"]
        {
            for text in [*usual, usual.map(|it| it.to_ascii_uppercase())] {
                for (at, byte) in (0..36).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
                    let mut text = text;
                    text[at] = byte;
                    let fits = |(at, it): (usize, &u8)| match DASHES.contains(&at) {
                        true => *it == b'-',
                        false => it.is_ascii_hexdigit(),
                    };
                    let is_mixed = text.iter().any(u8::is_ascii_lowercase)
                        && text.iter().any(u8::is_ascii_uppercase);
                    let is_uuid = text.iter().enumerate().all(fits) && !is_mixed;
                    let back = pack(&text).map(|(packed, is_upper)| unpack(packed, is_upper));
                    assert_eq!(back, is_uuid.then_some(text));
                }
            }
        }
    }
}
