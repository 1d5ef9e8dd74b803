//! Formatting a long list on all cores.

use std::io::{self, Write};

use rayon::prelude::*;

const ITEMS_PER_PIECE: usize = 2_048;
/// Bounds the text held in memory, and the work lost when the reader has gone.
const PIECES_PER_ROUND: usize = 16;

/// Splits the items into chunks, formats the chunks in parallel, and writes them in order.
pub(super) fn write_in_order<T: Sync>(
    items: &[T],
    out: &mut impl Write,
    format: impl Fn(&[T], &mut Vec<u8>) -> io::Result<()> + Sync,
) -> io::Result<()> {
    let [mut ready, mut next] = [(); 2].map(|()| vec![Vec::new(); PIECES_PER_ROUND]);
    // Each pass writes the previous round while it formats the next. A final empty round writes
    // the last real one.
    for round in items.chunks(ITEMS_PER_PIECE * PIECES_PER_ROUND).chain([&items[..0]]) {
        next.iter_mut().for_each(Vec::clear);
        let mut formatted = Ok(());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                let work = round.par_chunks(ITEMS_PER_PIECE).zip(&mut next);
                formatted = work.try_for_each(|(items, piece)| format(items, piece));
            });
            ready.iter().try_for_each(|piece| out.write_all(piece))
        })?;
        formatted?;
        std::mem::swap(&mut ready, &mut next);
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
