//! Formatting a long list on all cores.

use std::io::{self, Write};

use rayon::prelude::*;

const ITEMS_PER_PIECE: usize = 2_048;
/// Bounds the text held in memory, and the work lost when the reader has gone.
const PIECES_PER_ROUND: usize = 16;

/// Writes what `format` makes of each run of the items, in order.
pub(super) fn write_in_order<T: Sync>(
    items: &[T],
    out: &mut impl Write,
    format: impl Fn(&[T], &mut Vec<u8>) -> io::Result<()> + Sync,
) -> io::Result<()> {
    let mut pieces = vec![Vec::new(); PIECES_PER_ROUND];
    for round in items.chunks(ITEMS_PER_PIECE * PIECES_PER_ROUND) {
        pieces.iter_mut().for_each(Vec::clear);
        let work = round.par_chunks(ITEMS_PER_PIECE).zip(&mut pieces);
        work.try_for_each(|(items, piece)| format(items, piece))?;
        pieces.iter().try_for_each(|piece| out.write_all(piece))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_written_once_and_in_order() {
        let items: Vec<u32> = (0..70_000).collect();
        let mut out = Vec::new();
        let format = |items: &[u32], piece: &mut Vec<u8>| {
            items.iter().try_for_each(|item| piece.write_all(&item.to_le_bytes()))
        };
        write_in_order(&items, &mut out, format).unwrap();
        assert!(out.into_iter().eq(items.into_iter().flat_map(u32::to_le_bytes)));
    }
}
