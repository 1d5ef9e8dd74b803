//! Parquet's mix of repeated and bit-packed runs, which holds dictionary indexes and NULL flags.
//!
//! The `parquet` crate keeps its decoder private, and gives only the values that indexes stand for.

/// Decodes `count` numbers of `width` bits. `None` if `bytes` ends too soon.
pub(super) fn unpack(mut bytes: &[u8], width: u32, count: usize) -> Option<Vec<u32>> {
    let width = usize::try_from(width).ok().filter(|&width| width <= 32)?;
    let mut numbers = Vec::with_capacity(count);
    // Each turn takes at least a byte from `bytes`.
    while numbers.len() < count {
        let header = varint(&mut bytes)?;
        let wanted = count - numbers.len();
        if header & 1 == 0 {
            let value = little_endian(bytes.split_off(..width.div_ceil(8))?) as u32;
            numbers.resize(numbers.len() + wanted.min(header >> 1), value);
            continue;
        }
        let length = wanted.min((header >> 1).saturating_mul(8));
        if bytes.len() * 8 < length * width {
            return None;
        }
        let mask = (1_u64 << width) - 1;
        numbers.extend((0..length).map(|number| {
            let bit = number * width;
            let rest = &bytes[bit / 8..];
            let word = rest
                .first_chunk()
                .map_or_else(|| little_endian(rest), |word| u64::from_le_bytes(*word));
            (word >> (bit % 8) & mask) as u32
        }));
        bytes = bytes.get((header >> 1).saturating_mul(width)..).unwrap_or_default();
    }
    Some(numbers)
}

/// Whether `bytes` begin with `count` repeats of the small number `value`.
pub(super) fn is_one_run(mut bytes: &[u8], value: u8, count: usize) -> bool {
    varint(&mut bytes).is_some_and(|header| header & 1 == 0 && header >> 1 >= count)
        && bytes.first() == Some(&value)
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

fn varint(bytes: &mut &[u8]) -> Option<usize> {
    let mut number = 0;
    for shift in [0, 7, 14, 21, 28] {
        let byte = *bytes.split_off_first()?;
        number |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}
