//! One source as blocks of rowids, of which only some need have been read.

use std::num::Wrapping;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::digests::{Change, SourceDigest, list_facts};
use crate::log::digest::{Digester, Fingerprint, RowDigest};
use crate::log::mapping::source_plan::{SourcePlan, Spelling};
use crate::log::reading::SourceRows;
use crate::log::scan_stats::{Notes, ScanStats};
use crate::log::sqlite::collector::Chunk;
use crate::log::sqlite::scan::{ALL_ROWIDS, Rowids};
use crate::logic::{Argument, Cell, Period, PredicateId, Symbols, Time};
use crate::structure::Timing;

/// What lets a later reading leave a source's blocks unread.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct SourceBlockIndex {
    /// How the rows were selected.
    pub selection: String,
    pub spellings: Vec<Spelling>,
    /// The table's rows before its last block, those outside the filter too.
    pub rows_before_tail: u64,
    pub summaries: Vec<Summary>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Summary {
    /// From the earliest to the latest time, also beyond the horizon.
    pub extent: Period,
    pub tally: ScanStats,
    /// Of all its rows, for a source that is shelved.
    checksum: Wrapping<u64>,
    /// The notes from before the spellings were settled.
    pub first_notes: Vec<Notes>,
    /// Whether a row has no time yet, or one after the horizon. Completing it would be growth.
    pub unfinished: bool,
}

pub(super) struct Block {
    pub rowids: Rowids,
    pub summary: Summary,
    /// Of what it says through the earlier horizon. `None` until that is known.
    past: Option<RowDigest>,
    /// Whether `past` and the checksum are of the rows in `piece`.
    is_measured: bool,
    pub wanted: bool,
    pub piece: Option<Chunk>,
}

pub(super) struct SourceBlocks<'a> {
    /// `None` for the table of time points.
    pub predicate: Option<PredicateId>,
    pub args: &'a [Argument],
    pub makes_time_points: bool,
    pub feed: Arc<SourcePlan>,
    pub blocks: Vec<Block>,
    pub doubts: Vec<String>,
    /// For a timeless source: each row, and the digest of them all.
    facts: Option<(Vec<Fingerprint>, RowDigest)>,
}

impl SourcePlan {
    /// Whether each row keeps its rowid and says the same about one instant for good.
    pub(super) fn is_append_only(&self) -> bool {
        self.layout.timing == Timing::Instant
            && self.table.rowid.is_some()
            && !self.looks_beyond_row()
    }

    pub(super) fn statement(&self) -> String {
        format!("{} FROM {} WHERE {}", self.selection(), self.table.sql, self.condition())
    }

    pub(super) fn spellings(&self) -> Vec<Spelling> {
        self.columns.iter().map(|column| column.spelling.clone()).collect()
    }
}

impl Block {
    pub fn is_due(&self) -> bool {
        self.wanted && self.piece.is_none()
    }

    /// Takes in what was read of it.
    pub fn fill(&mut self, piece: Chunk, feed: &SourcePlan) {
        let rows = piece.blocks.iter().flat_map(|block| block.chunks_exact(feed.layout.stride()));
        self.summary.extent =
            rows.map(|row| feed.layout.period(row)).fold(Period::NEVER, Period::hull);
        self.summary.tally = piece.tally.clone();
        self.summary.unfinished = false;
        self.piece = Some(piece);
        self.is_measured = false;
        self.wanted = true;
    }

    /// Digests the rows that were just read, unless their checksum shows them to be the known ones.
    fn measure(&mut self, digester: Digester<'_>, past: Period, is_append_only: bool) {
        let Some(piece) = self.piece.as_ref().filter(|_| !self.is_measured) else { return };
        let checksum = if is_append_only { digester.checksum(&piece.blocks) } else { Wrapping(0) };
        if !is_append_only || self.past.is_none() || checksum != self.summary.checksum {
            self.past = Some(digester.blocks(&piece.blocks, past));
        }
        self.summary.checksum = checksum;
        self.is_measured = true;
    }

    /// `past` is the window of [`Self::past`].
    fn digest(&self, digester: Digester<'_>, window: Period, past: Period) -> RowDigest {
        let is_within = |it: Period| self.summary.extent.intersect(it) == self.summary.extent;
        match (&self.piece, self.past) {
            (Some(_), Some(digest)) if is_within(window) && is_within(past) => digest,
            (Some(piece), _) => digester.blocks(&piece.blocks, window),
            (None, digest) => digest.unwrap_or_default(),
        }
    }
}

impl Summary {
    /// Adds the summary of the next block.
    pub fn merge(&mut self, later: &Self) {
        self.extent = Period::hull(self.extent, later.extent);
        self.tally.merge(&later.tally);
        self.checksum += later.checksum;
        Notes::merge_columns(&mut self.first_notes, &later.first_notes);
        self.unfinished |= later.unfinished;
    }
}

impl<'a> SourceBlocks<'a> {
    /// A stack of which every block is to be read.
    pub fn new(
        predicate: Option<PredicateId>,
        args: &'a [Argument],
        makes_time_points: bool,
        feed: Arc<SourcePlan>,
        ranges: &[Rowids],
    ) -> Self {
        let (tally, checksum, first_notes) = Default::default();
        let summary =
            Summary { extent: Period::NEVER, tally, checksum, first_notes, unfinished: false };
        let block = |rowids: &Rowids| Block {
            rowids: rowids.clone(),
            summary: summary.clone(),
            past: None,
            is_measured: false,
            wanted: true,
            piece: None,
        };
        let blocks = ranges.iter().map(block).collect();
        Self { predicate, args, makes_time_points, feed, blocks, doubts: Vec::new(), facts: None }
    }

    /// Stops wanting the old blocks that cannot have grown. False if `shelf` is of other blocks.
    pub fn rely_on(
        &mut self,
        shelf: &SourceBlockIndex,
        stock: &SourceDigest,
        past: Period,
    ) -> bool {
        if shelf.selection != self.feed.statement() || !stock.is_divided_like(&self.pasts()) {
            return false;
        }
        let saved = shelf.summaries.iter().zip(&stock.blocks).enumerate();
        for (block, (number, (summary, (_, digest)))) in self.blocks.iter_mut().zip(saved) {
            let is_tail = number + 1 == stock.blocks.len();
            block.wanted = is_tail || summary.unfinished || summary.extent.last >= past.last;
            block.summary = summary.clone();
            block.past = Some(*digest);
        }
        true
    }

    pub fn digester<'s>(&'s self, symbols: &'s Symbols) -> Digester<'s> {
        Digester { layout: self.feed.layout, args: self.args, symbols }
    }

    /// The tally of all blocks, with the notes of their first reading.
    pub fn first_tally(&self) -> ScanStats {
        let mut tally = self.tally();
        tally.notes.clear();
        for block in &self.blocks {
            Notes::merge_columns(&mut tally.notes, &block.summary.first_notes);
        }
        tally
    }

    fn tally(&self) -> ScanStats {
        let mut tally = ScanStats::default();
        self.blocks.iter().for_each(|block| tally.merge(&block.summary.tally));
        tally
    }

    fn cells(&self) -> Vec<&[Cell]> {
        let pieces = self.blocks.iter().filter_map(|block| block.piece.as_ref());
        pieces.flat_map(|piece| &piece.blocks).map(Vec::as_slice).collect()
    }

    fn pasts(&self) -> Vec<(Rowids, RowDigest)> {
        self.blocks.iter().map(|it| (it.rowids.clone(), it.past.unwrap_or_default())).collect()
    }

    /// Digests what the blocks that were just read say about `past`.
    pub fn measure(&mut self, past: Period, symbols: &Symbols) {
        let digester = Digester { layout: self.feed.layout, args: self.args, symbols };
        if digester.layout.timing != Timing::Timeless {
            let is_append_only = self.feed.is_append_only();
            self.blocks
                .par_iter_mut()
                .for_each(|block| block.measure(digester, past, is_append_only));
        } else if self.facts.is_none() {
            self.facts = Some(list_facts(digester, &self.cells()));
        }
    }

    /// Whether each block that `stock` knows is as it was, as far as it has been read.
    pub fn agrees_with(&self, stock: &SourceDigest) -> bool {
        self.pasts().starts_with(&stock.blocks)
    }

    /// How its past differs from `stock`, if at all, and the positions of its new Facts.
    pub fn compare(&self, stock: &SourceDigest, symbols: &Symbols) -> (Option<Change>, Vec<usize>) {
        let change = |from, words| Change { predicate: self.predicate, from, words };
        if let Some((facts, digest)) = &self.facts {
            let new = stock.new_among(facts);
            let added = self.digester(symbols).blocks(&[self.rows_at(&new)], Period::ALWAYS);
            // Where rows have both gone and come, they are taken for the same rows, edited.
            let mut now = *digest;
            now.rows = now.rows.min(stock.digest().rows);
            let words = || stock.difference(&[(ALL_ROWIDS, now)]);
            let is_intact = stock.digest() + added == *digest;
            return ((!is_intact).then(|| change(Time::MIN, words())), new);
        }
        let pasts = self.pasts();
        if pasts.iter().map(|(_, digest)| *digest).sum::<RowDigest>() == stock.digest() {
            return (None, Vec::new());
        }
        let appended = self.blocks.iter().skip(stock.blocks.len());
        let from = appended.map(|block| block.summary.extent.first).min();
        let from = from.filter(|_| stock.table.is_some() && self.agrees_with(stock));
        (Some(change(from.unwrap_or(Time::MIN), stock.difference(&pasts))), Vec::new())
    }

    /// The cells of the rows at these rising positions.
    pub fn rows_at(&self, positions: &[usize]) -> Vec<Cell> {
        let stride = self.feed.layout.stride();
        let mut wanted = positions.iter().peekable();
        let mut rows = Vec::new();
        let mut start = 0;
        for block in self.cells() {
            let end = start + block.len() / stride;
            while let Some(position) = wanted.next_if(|&&position| position < end) {
                rows.extend_from_slice(&block[(position - start) * stride..][..stride]);
            }
            start = end;
        }
        rows
    }

    /// Drops the rows at these rising positions.
    pub fn drop_rows(&mut self, positions: &[usize]) {
        let stride = self.feed.layout.stride();
        let mut cell = 0;
        let pieces = self.blocks.iter_mut().filter_map(|block| block.piece.as_mut());
        for block in pieces.flat_map(|piece| &mut piece.blocks) {
            block.retain(|_| {
                cell += 1;
                positions.binary_search(&((cell - 1) / stride)).is_err()
            });
        }
    }

    /// What it says about `window`. `past` is the window that it was measured over.
    pub fn stock(&mut self, window: Period, past: Period, symbols: &Symbols) -> SourceDigest {
        let name = self.feed.name.clone();
        if let Some((facts, digest)) = self.facts.take() {
            return SourceDigest { name, table: None, blocks: vec![(ALL_ROWIDS, digest)], facts };
        }
        let digester = self.digester(symbols);
        let digest = |block: &Block| (block.rowids.clone(), block.digest(digester, window, past));
        let blocks = self.blocks.par_iter().map(digest).collect();
        let mut stock = SourceDigest { name, blocks, ..SourceDigest::default() };
        match self.feed.is_append_only() {
            true => stock.table = Some(self.feed.table.sql.clone()),
            false => stock.blocks = vec![(ALL_ROWIDS, stock.digest())],
        }
        stock
    }

    pub fn into_harvest(self) -> SourceRows {
        let tally = self.tally();
        let pieces = self.blocks.into_iter().filter_map(|it| Some((it.rowids, it.piece?)));
        SourceRows { feed: self.feed, pieces: pieces.collect(), tally, doubts: self.doubts }
    }
}
