//! One source as blocks of rowids, of which only some need have been read.

use std::num::Wrapping;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::digests::{SourceChange, SourceDigest, list_facts};
use crate::log::collector::Chunk;
use crate::log::digest::{Digester, Fingerprint, RowDigest};
use crate::log::mapping::source_plan::{ColumnFormat, SourcePlan};
use crate::log::reading::SourceRows;
use crate::log::scan_stats::{FormatNotes, ScanStats};
use crate::log::sqlite::scan::{ALL_ROWIDS, Rowids};
use crate::logic::{Argument, Cell, Period, PredicateId, Symbols, Time};
use crate::structure::Timing;

/// What a later run must know about a source's blocks to skip them.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct SourceBlockIndex {
    /// How the rows were selected.
    pub selection: String,
    pub spellings: Vec<ColumnFormat>,
    /// The table's rows before its last block, those outside the filter too.
    pub rows_before_tail: u64,
    pub summaries: Vec<BlockSummary>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct BlockSummary {
    /// From the earliest to the latest time, also beyond the horizon.
    pub extent: Period,
    pub stats: ScanStats,
    /// The checksum of all its rows. Zero unless the source is append-only.
    checksum: Wrapping<u64>,
    /// The notes from the first scan, before formats were inferred.
    pub first_notes: Vec<FormatNotes>,
    /// Whether a row has no time yet, or one after the horizon. Such a row may still be updated.
    pub unfinished: bool,
}

pub(super) struct Block {
    pub rowids: Rowids,
    pub summary: BlockSummary,
    /// The digest of its rows up to the earlier horizon. `None` until computed.
    past: Option<RowDigest>,
    /// Whether `past` and the checksum were computed from the rows in `chunk`.
    is_measured: bool,
    pub wanted: bool,
    pub chunk: Option<Chunk>,
}

pub(super) struct SourceBlocks<'a> {
    /// `None` for the table of time points.
    pub predicate: Option<PredicateId>,
    pub args: &'a [Argument],
    pub makes_time_points: bool,
    pub plan: Arc<SourcePlan>,
    pub blocks: Vec<Block>,
    pub format_warnings: Vec<String>,
    /// For a timeless source: each row, and the digest of them all.
    facts: Option<(Vec<Fingerprint>, RowDigest)>,
}

impl SourcePlan {
    /// Whether old blocks can be skipped: rows are Events with rowids, and depend on no other row.
    pub(super) fn is_append_only(&self) -> bool {
        self.layout.timing == Timing::Instant
            && self.table.rowid.is_some()
            && !self.looks_beyond_row()
    }

    pub(super) fn statement(&self) -> String {
        format!("{} FROM {} WHERE {}", self.selection(), self.table.sql, self.condition())
    }

    pub(super) fn spellings(&self) -> Vec<ColumnFormat> {
        self.columns.iter().map(|column| column.spelling.clone()).collect()
    }
}

impl Block {
    pub fn is_due(&self) -> bool {
        self.wanted && self.chunk.is_none()
    }

    /// Stores the rows that were read for this block.
    pub fn fill(&mut self, chunk: Chunk, plan: &SourcePlan) {
        let rows = chunk.blocks.iter().flat_map(|block| block.chunks_exact(plan.layout.stride()));
        self.summary.extent =
            rows.map(|row| plan.layout.period(row)).fold(Period::NEVER, Period::hull);
        self.summary.stats = chunk.stats.clone();
        self.summary.unfinished = false;
        self.chunk = Some(chunk);
        self.is_measured = false;
        self.wanted = true;
    }

    /// Digests the rows that were just read, unless their checksum shows them to be the known ones.
    fn measure(&mut self, digester: Digester<'_>, past: Period, is_append_only: bool) {
        let Some(chunk) = self.chunk.as_ref().filter(|_| !self.is_measured) else { return };
        let checksum = if is_append_only { digester.checksum(&chunk.blocks) } else { Wrapping(0) };
        if !is_append_only || self.past.is_none() || checksum != self.summary.checksum {
            self.past = Some(digester.blocks(&chunk.blocks, past));
        }
        self.summary.checksum = checksum;
        self.is_measured = true;
    }

    /// `past` is the window of [`Self::past`].
    fn digest(&self, digester: Digester<'_>, window: Period, past: Period) -> RowDigest {
        let is_within = |it: Period| self.summary.extent.intersect(it) == self.summary.extent;
        match (&self.chunk, self.past) {
            (Some(_), Some(digest)) if is_within(window) && is_within(past) => digest,
            (Some(chunk), _) => digester.blocks(&chunk.blocks, window),
            (None, digest) => digest.unwrap_or_default(),
        }
    }
}

impl BlockSummary {
    /// Adds the summary of the next block.
    pub fn merge(&mut self, later: &Self) {
        self.extent = Period::hull(self.extent, later.extent);
        self.stats.merge(&later.stats);
        self.checksum += later.checksum;
        FormatNotes::merge_columns(&mut self.first_notes, &later.first_notes);
        self.unfinished |= later.unfinished;
    }
}

impl<'a> SourceBlocks<'a> {
    /// At first every block is marked to be read.
    pub fn new(
        predicate: Option<PredicateId>,
        args: &'a [Argument],
        makes_time_points: bool,
        plan: Arc<SourcePlan>,
        ranges: &[Rowids],
    ) -> Self {
        let summary = BlockSummary {
            extent: Period::NEVER,
            stats: ScanStats::default(),
            checksum: Wrapping(0),
            first_notes: Vec::new(),
            unfinished: false,
        };
        let block = |rowids: &Rowids| Block {
            rowids: rowids.clone(),
            summary: summary.clone(),
            past: None,
            is_measured: false,
            wanted: true,
            chunk: None,
        };
        let blocks = ranges.iter().map(block).collect();
        Self {
            predicate,
            args,
            makes_time_points,
            plan,
            blocks,
            format_warnings: Vec::new(),
            facts: None,
        }
    }

    /// Unmarks the old blocks that cannot have grown. False if `index` describes other blocks.
    pub fn rely_on(
        &mut self,
        index: &SourceBlockIndex,
        saved: &SourceDigest,
        past: Period,
    ) -> bool {
        if index.selection != self.plan.statement() || !saved.is_divided_like(&self.pasts()) {
            return false;
        }
        let old = index.summaries.iter().zip(&saved.blocks).enumerate();
        for (block, (number, (summary, (_, digest)))) in self.blocks.iter_mut().zip(old) {
            let is_tail = number + 1 == saved.blocks.len();
            block.wanted = is_tail || summary.unfinished || summary.extent.last >= past.last;
            block.summary = summary.clone();
            block.past = Some(*digest);
        }
        true
    }

    pub fn digester<'s>(&'s self, symbols: &'s Symbols) -> Digester<'s> {
        Digester { layout: self.plan.layout, args: self.args, symbols }
    }

    /// The stats of all blocks, with the notes of their first reading.
    pub fn first_stats(&self) -> ScanStats {
        let mut stats = self.stats();
        stats.notes.clear();
        for block in &self.blocks {
            FormatNotes::merge_columns(&mut stats.notes, &block.summary.first_notes);
        }
        stats
    }

    fn stats(&self) -> ScanStats {
        let mut stats = ScanStats::default();
        self.blocks.iter().for_each(|block| stats.merge(&block.summary.stats));
        stats
    }

    fn cells(&self) -> Vec<&[Cell]> {
        let chunks = self.blocks.iter().filter_map(|block| block.chunk.as_ref());
        chunks.flat_map(|chunk| &chunk.blocks).map(Vec::as_slice).collect()
    }

    fn pasts(&self) -> Vec<(Rowids, RowDigest)> {
        self.blocks.iter().map(|it| (it.rowids.clone(), it.past.unwrap_or_default())).collect()
    }

    /// Digests what the blocks that were just read say about `past`.
    pub fn measure(&mut self, past: Period, symbols: &Symbols) {
        let digester = Digester { layout: self.plan.layout, args: self.args, symbols };
        if digester.layout.timing != Timing::Timeless {
            let is_append_only = self.plan.is_append_only();
            self.blocks
                .par_iter_mut()
                .for_each(|block| block.measure(digester, past, is_append_only));
        } else if self.facts.is_none() {
            self.facts = Some(list_facts(digester, &self.cells()));
        }
    }

    /// Whether the old blocks that were read still match `saved`.
    pub fn agrees_with(&self, saved: &SourceDigest) -> bool {
        self.pasts().starts_with(&saved.blocks)
    }

    /// How its past differs from `saved`, if at all, and the positions of its new Facts.
    pub fn compare(
        &self,
        saved: &SourceDigest,
        symbols: &Symbols,
    ) -> (Option<SourceChange>, Vec<usize>) {
        let change = |from, words| SourceChange { predicate: self.predicate, from, words };
        if let Some((facts, digest)) = &self.facts {
            let new = saved.new_among(facts);
            let added = self.digester(symbols).blocks(&[self.rows_at(&new)], Period::ALWAYS);
            // Where rows have both gone and come, they are taken for the same rows, edited.
            let mut now = *digest;
            now.rows = now.rows.min(saved.digest().rows);
            let words = || saved.difference(&[(ALL_ROWIDS, now)]);
            let is_intact = saved.digest() + added == *digest;
            return ((!is_intact).then(|| change(Time::MIN, words())), new);
        }
        let pasts = self.pasts();
        if pasts.iter().map(|(_, digest)| *digest).sum::<RowDigest>() == saved.digest() {
            return (None, Vec::new());
        }
        let appended = self.blocks.iter().skip(saved.blocks.len());
        let from = appended.map(|block| block.summary.extent.first).min();
        let from = from.filter(|_| saved.table.is_some() && self.agrees_with(saved));
        (Some(change(from.unwrap_or(Time::MIN), saved.difference(&pasts))), Vec::new())
    }

    /// The cells of the rows at these rising positions.
    pub fn rows_at(&self, positions: &[usize]) -> Vec<Cell> {
        let stride = self.plan.layout.stride();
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
        let stride = self.plan.layout.stride();
        let mut cell = 0;
        let chunks = self.blocks.iter_mut().filter_map(|block| block.chunk.as_mut());
        for block in chunks.flat_map(|chunk| &mut chunk.blocks) {
            block.retain(|_| {
                cell += 1;
                positions.binary_search(&((cell - 1) / stride)).is_err()
            });
        }
    }

    /// The digest of its rows in `window`. `past` is the window that `measure` was given.
    pub fn digest(&mut self, window: Period, past: Period, symbols: &Symbols) -> SourceDigest {
        let name = self.plan.name.clone();
        if let Some((facts, digest)) = self.facts.take() {
            return SourceDigest { name, table: None, blocks: vec![(ALL_ROWIDS, digest)], facts };
        }
        let digester = self.digester(symbols);
        let digest = |block: &Block| (block.rowids.clone(), block.digest(digester, window, past));
        let blocks = self.blocks.par_iter().map(digest).collect();
        let mut saved = SourceDigest { name, blocks, ..SourceDigest::default() };
        match self.plan.is_append_only() {
            true => saved.table = Some(self.plan.table.sql.clone()),
            false => saved.blocks = vec![(ALL_ROWIDS, saved.digest())],
        }
        saved
    }

    pub fn into_rows(self) -> SourceRows {
        let stats = self.stats();
        let chunks = self.blocks.into_iter().filter_map(|it| Some((it.rowids, it.chunk?)));
        SourceRows {
            plan: self.plan,
            chunks: chunks.collect(),
            stats,
            format_warnings: self.format_warnings,
        }
    }
}
