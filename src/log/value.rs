//! A log's raw values as text, and as hashes.

use std::fmt::Write;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::formats::RawValue;
use crate::logic::Cell;
use crate::text::visible;

/// The size of the largest cell that an argument or a time is read from.
pub(crate) const MAX_BYTES: usize = 16 << 20;

/// Marks a byte that is not UTF-8: it is followed by the byte in hex.
const ESCAPE: char = char::REPLACEMENT_CHARACTER;

/// The cell of ASCII text that [`text`] would return unchanged. `intern` makes that of a long one.
#[inline(always)]
pub(crate) fn plain_cell(bytes: &[u8], intern: impl FnOnce() -> Cell) -> Option<Cell> {
    match Cell::inline(bytes) {
        Some(Cell(word)) => {
            let is_plain = word & 0x8080_8080_8080_8080 == 0
                && (word >> 48) as u16 != u16::from_be_bytes(*b"x'");
            is_plain.then_some(Cell(word))
        }
        None => {
            (bytes.len() <= MAX_BYTES && bytes.is_ascii() && !bytes.starts_with(b"x'")).then(intern)
        }
    }
}

/// The text of a cell, which is put in `buffer` if it is not the cell's own bytes. NULL is empty.
///
/// Equal numbers have one text. Bytes that are UTF-8 are that text, be they TEXT or BLOB. Other
/// bytes are escaped, and so is text that looks like an escape, so that no two values become equal.
pub(crate) fn text<'a>(value: RawValue<'a>, buffer: &'a mut String) -> &'a str {
    buffer.clear();
    // Writing to a `String` cannot fail.
    let _ = match value {
        RawValue::Null => Ok(()),
        RawValue::Integer(whole) => write!(buffer, "{whole}"),
        RawValue::Real(real) if real.fract() == 0.0 && real.abs() < 1e30 => {
            write!(buffer, "{}", real as i128)
        }
        RawValue::Real(real) => write!(buffer, "{real:?}"),
        RawValue::Text(bytes) | RawValue::Blob(bytes) => match str::from_utf8(bytes) {
            Ok(text) if is_blob_literal(text) => write_blob(bytes, buffer),
            Ok(text) if escapes(text).next().is_none() => return text,
            Err(_) if matches!(value, RawValue::Blob(_)) => write_blob(bytes, buffer),
            _ => write_escaped(bytes, buffer),
        },
    };
    buffer
}

/// Whether it is TEXT in some other encoding than UTF-8.
pub(crate) fn is_garbled(value: RawValue<'_>) -> bool {
    matches!(value, RawValue::Text(bytes) if str::from_utf8(bytes).is_err())
}

/// The start of `text`, as a message shows it.
pub(crate) fn excerpt(text: &str) -> String {
    let start = &text[..text.floor_char_boundary(60)];
    format!("`{}{}`", visible(start), if start.len() < text.len() { "…" } else { "" })
}

/// Extends the hash of a row by one cell. It is the same in every run.
#[inline]
pub(crate) fn hash(row: u64, value: RawValue<'_>) -> u64 {
    match value {
        RawValue::Null => xxh3_64_with_seed(&[], row),
        RawValue::Integer(whole) => xxh3_64_with_seed(&whole.to_le_bytes(), row ^ 1),
        RawValue::Real(real) => xxh3_64_with_seed(&real.to_le_bytes(), row ^ 2),
        RawValue::Text(bytes) => xxh3_64_with_seed(bytes, row ^ 3),
        RawValue::Blob(bytes) => xxh3_64_with_seed(bytes, row ^ 4),
    }
}

fn is_hex(byte: &u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'A'..=b'F')
}

fn is_blob_literal(text: &str) -> bool {
    let digits = text.strip_prefix("x'").and_then(|rest| rest.strip_suffix('\''));
    digits.is_some_and(|digits| digits.as_bytes().iter().all(is_hex))
}

/// The places in `text` that look like an escaped byte.
fn escapes(text: &str) -> impl Iterator<Item = usize> {
    text.match_indices(ESCAPE).map(|(at, _)| at).filter(|at| {
        let digits = text.as_bytes()[at + ESCAPE.len_utf8()..].first_chunk::<2>();
        digits.is_some_and(|digits| digits[0] >= b'8' && digits.iter().all(is_hex))
    })
}

fn write_blob(bytes: &[u8], out: &mut String) -> std::fmt::Result {
    out.push_str("x'");
    bytes.iter().try_for_each(|byte| write!(out, "{byte:02X}"))?;
    write!(out, "'")
}

fn write_escaped(bytes: &[u8], out: &mut String) -> std::fmt::Result {
    for chunk in bytes.utf8_chunks() {
        out.push_str(&chunk.valid().replace(ESCAPE, &format!("{ESCAPE}EF{ESCAPE}BF{ESCAPE}BD")));
        chunk.invalid().iter().try_for_each(|byte| write!(out, "{ESCAPE}{byte:02X}"))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    fn text_of(value: RawValue<'_>) -> String {
        text(value, &mut String::new()).to_owned()
    }

    #[test]
    fn equal_numbers_have_one_text() {
        let cells = [RawValue::Integer(42), RawValue::Real(42.0), RawValue::Text(b"42")];
        assert_eq!(cells.map(text_of), ["42"; 3]);
        assert_eq!(
            [-0.0, 0.1, 1e18].map(RawValue::Real).map(text_of),
            ["0", "0.1", "1000000000000000000"]
        );
    }

    #[test]
    fn other_bytes_are_spelled_out() {
        assert_eq!(text_of(RawValue::Text(b"Jos\xe9")), "Jos\u{fffd}E9");
        assert_eq!(text_of(RawValue::Blob(b"\x00\xff")), "x'00FF'");
        assert_eq!(text_of(RawValue::Blob("José".as_bytes())), "José");
        assert_eq!(text_of(RawValue::Text("Jos\u{fffd}".as_bytes())), "Jos\u{fffd}");
    }

    #[test]
    fn distinct_bytes_never_merge() {
        let pieces: [&[u8]; 8] =
            [b"", b"x'", b"'", b"E9", b"\xe9", b"\xef", b"EF", "\u{fffd}".as_bytes()];
        let mut seen = HashMap::new();
        for choice in 0..pieces.len().pow(5) {
            let bytes: Vec<u8> =
                (0..5).flat_map(|at| pieces[choice >> (3 * at) & 7].to_vec()).collect();
            for value in [RawValue::Text(&bytes), RawValue::Blob(&bytes)] {
                assert_eq!(*seen.entry(text_of(value)).or_insert(bytes.clone()), bytes);
            }
        }
    }
}
