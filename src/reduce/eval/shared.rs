//! Shares the undecided results of a search among the cases whose windows overlap.
//!
//! In `once[0, 1y] exists i. note(u, i) and ok(i)`, each case depends on a year of judgments, and
//! nearly all of them are the previous case's too. So the rows of one key are split into blocks of
//! 1, 2, 4, … rows, and the disjunction over each block is computed once. A window is then a few
//! blocks, however many rows it holds. The same keeps nested searches from multiplying.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Evaluator;
use super::terms::Cells;
use super::walk::{Candidates, Walk};
use crate::logic::{Cell, Direction, Period};
use crate::reduce::Residual;
use crate::reduce::index::Rows;
use crate::reduce::plan::Seek;

/// With up to this many candidates left, a search just goes through them.
const FEW_CANDIDATES: usize = 16;
/// A block with up to this many nodes is copied, so that it can still be simplified.
const LARGEST_COPIED: usize = 4;
/// With more blocks than this, all are dropped and computed again when needed.
const MOST_BLOCKS: usize = 1 << 22;
/// Neighbouring blocks are stored together, since a window needs them together.
const PAGE_BLOCKS: usize = 16;

#[derive(Default)]
pub(crate) struct SharedBlocks {
    /// By search id, list of rows, and the values that the search reads.
    lists: HashMap<(usize, usize, Cells), u32>,
    /// By list and page. A block's number is its first row plus its end, which is unique among
    /// aligned blocks.
    pages: HashMap<(u32, usize), Box<[Option<Residual>; PAGE_BLOCKS]>>,
    /// How many searches are in the middle of using it.
    users: usize,
}

/// One key's rows, as the candidates of one search.
struct RowList<'a, 'w> {
    number: u32,
    rows: Rows<'a>,
    seek: &'a Seek,
    walk: &'w Walk<'a>,
}

impl<'a> Evaluator<'a> {
    /// The goal at any of the candidates that `walk` has yet to visit, if that is worth sharing.
    pub fn shared_rest(&mut self, seek: &'a Seek, walk: &Walk<'a>) -> Option<Residual> {
        let is_reusable = seek.breaks.is_empty()
            && !walk.skips()
            && walk.window.slide.is_none()
            && self.speculation == 0
            && !self.recursion.is_provisional()
            && seek
                .reads
                .iter()
                .all(|&s| self.valid_during[s].is_none() && Some(s) != seek.route.now);
        let few = if seek.is_nested { 1 } else { FEW_CANDIDATES };
        if !is_reusable || walk.candidates.most_within(walk.ahead) <= few {
            return None;
        }
        if self.shared.users == 0 && self.shared.pages.len() * PAGE_BLOCKS > MOST_BLOCKS {
            self.shared = SharedBlocks::default();
        }
        self.shared.users += 1;
        let key: Cells = seek.reads.iter().map(|&slot| self.slots[slot]).collect();
        let mut parts = Vec::new();
        for (place, rows) in row_lists(&walk.candidates).into_iter().enumerate() {
            let next = self.shared.lists.len() as u32;
            let number = *self.shared.lists.entry((seek.id, place, key.clone())).or_insert(next);
            let list = RowList { number, rows, seek, walk };
            let mut blocks = aligned_blocks(rows.starting_within(walk.ahead));
            if seek.route.direction == Direction::Past {
                blocks.reverse();
            }
            for (first, end) in blocks {
                if parts.last() == Some(&Residual::TRUE) {
                    break;
                }
                let part = self.block(&list, first, end);
                parts.extend((parts.last() != Some(&part)).then_some(part));
            }
        }
        self.shared.users -= 1;
        Some(Residual::any(parts))
    }

    fn block(&mut self, list: &RowList<'a, '_>, first: usize, end: usize) -> Residual {
        let page = (list.number, (first + end) / PAGE_BLOCKS);
        let place = (first + end) % PAGE_BLOCKS;
        if let Some(known) = self.shared.pages.get(&page).and_then(|page| page[place].as_ref()) {
            return known.clone();
        }
        if !self.should_continue() {
            return Residual::FALSE;
        }
        let route = &list.seek.route;
        let spent = self.spent;
        let mut residual = if end - first == 1 {
            let time = list.rows.time(first);
            self.slots[route.time] = Cell::of_time(time);
            let is_candidate = list.walk.candidates.nearest(Period::at(time), route.direction);
            is_candidate.map_or(Residual::FALSE, |_| self.reduce(&list.seek.body))
        } else {
            let middle = first.midpoint(end);
            let mut halves = [(first, middle), (middle, end)];
            if route.direction == Direction::Past {
                halves.reverse();
            }
            Residual::any(halves.into_iter().map(|(first, end)| self.block(list, first, end)))
        };
        self.spent = spent;
        if residual.size() > LARGEST_COPIED {
            residual = residual.shared();
        }
        if self.abort.is_none() {
            self.shared.pages.entry(page).or_default()[place] = Some(residual.clone());
        }
        residual
    }
}

/// Lists of rows whose times include every candidate.
fn row_lists<'a>(candidates: &Candidates<'a>) -> Vec<Rows<'a>> {
    match candidates {
        Candidates::Points(_) => Vec::new(),
        Candidates::Rows(rows, ..) => vec![*rows],
        Candidates::All(parts) => parts.first().map(row_lists).unwrap_or_default(),
        Candidates::Any(parts) => parts.iter().flat_map(row_lists).collect(),
    }
}

/// Covers `rows` with blocks whose lengths are powers of two and divide their first positions.
fn aligned_blocks(mut rows: std::ops::Range<usize>) -> SmallVec<[(usize, usize); 32]> {
    let mut blocks = SmallVec::new();
    while !rows.is_empty() {
        let length = 1 << rows.start.trailing_zeros().min(rows.len().ilog2());
        blocks.push((rows.start, rows.start + length));
        rows.start += length;
    }
    blocks
}
