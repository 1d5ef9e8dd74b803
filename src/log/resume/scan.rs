//! The steps of one resumed read: new blocks, then the old ones that are needed, then new digests.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::blocks::{Block, SourceBlockIndex, SourceBlocks};
use super::digests::{LogDigest, SourceChange, SourceDigest, through};
use super::{BlockIndex, RangesToRead, RescanOptions};
use crate::Result;
use crate::log::collector::{Chunk, Purpose};
use crate::log::infer_formats::FormatInference;
use crate::log::mapping::resolve::{ResolvedLog, TIME_POINTS};
use crate::log::mapping::source_plan::SourcePlan;
use crate::log::reading::{Reading, SourceRows};
use crate::log::scan_stats::FormatNotes;
use crate::log::sqlite::scan::{Pass, Scanner};
use crate::logic::{Cell, Kind, Period, PredicateId, Time, TimeSet};
use crate::structure::{Layout, Relation, Timing};

pub(super) struct BlockScan<'a> {
    reading: &'a Reading<'a>,
    scanner: Scanner<'a>,
    options: RescanOptions<'a>,
    /// Each with the number of its ranges that the earlier digest covers.
    passes: Vec<(Pass, usize)>,
    /// By the index of the source.
    sources: BTreeMap<usize, SourceBlocks<'a>>,
}

impl<'a> BlockScan<'a> {
    /// Divides each table of Events into the blocks of the earlier digest, and then new blocks.
    pub fn lay_out(
        reading: &'a Reading<'a>,
        scanner: Scanner<'a>,
        resolved: &ResolvedLog,
        options: RescanOptions<'a>,
    ) -> Result<Self> {
        let (append_only, others): (Vec<_>, Vec<_>) =
            resolved.plans().partition(|it| it.1.is_append_only());
        let mut passes: Vec<_> =
            scanner.whole_passes(others)?.into_iter().map(|p| (p, 0)).collect();
        for mut pass in Pass::group(append_only) {
            let mut sources = options.earlier.iter().flat_map(|digest| &digest.sources);
            let old = sources.find(|saved| saved.table.as_ref() == Some(&pass.table().sql));
            pass.ranges.extend(old.iter().flat_map(|it| &it.blocks).map(|it| it.0.clone()));
            let known = pass.ranges.len();
            if let Some(start) =
                pass.ranges.last().map_or(Some(i64::MIN), |it| it.end().checked_add(1))
            {
                pass.ranges.extend(scanner.split(&pass, start)?);
                // No rowid may fall between two blocks.
                pass.ranges[known..].iter_mut().take(1).for_each(|it| *it = start..=*it.end());
            }
            passes.push((pass, known));
        }
        let mut sources = BTreeMap::new();
        for (pass, _) in &passes {
            for (number, plan) in &pass.plans {
                let declared = reading.request.vocabulary.iter().nth(*number);
                let source = SourceBlocks::new(
                    declared.map(|(id, _)| id),
                    declared.map_or(&[], |(_, predicate)| &predicate.args),
                    declared.is_none_or(|(_, predicate)| predicate.kind == Kind::Event),
                    Arc::clone(plan),
                    &pass.ranges,
                );
                sources.insert(*number, source);
            }
        }
        Ok(Self { reading, scanner, options, passes, sources })
    }

    /// The period that the earlier digest covers.
    fn past(&self) -> Period {
        self.options.earlier.map_or(Period::NEVER, LogDigest::past)
    }

    /// A source's saved block index and digest.
    fn saved_blocks(&self, number: usize) -> Option<(&'a SourceBlockIndex, &'a SourceDigest)> {
        let saved = self.options.earlier?.source(&self.sources.get(&number)?.plan.name)?;
        Some((self.options.guide?.indexes.get(&number)?, saved))
    }

    /// Marks old blocks as not needed. False if their number of rows has changed.
    pub fn skip_old_blocks(&mut self) -> Result<bool> {
        let past = self.past();
        let mut expected = Vec::new();
        for (pass, known) in self.passes.iter().filter(|(_, known)| *known > 1) {
            let mut rows_before_tail = None;
            for &(number, _) in &pass.plans {
                let Some((index, saved)) = self.saved_blocks(number) else { continue };
                if self.sources.get_mut(&number).is_some_and(|it| !it.rely_on(index, saved, past)) {
                    return Ok(false);
                }
                rows_before_tail = Some(index.rows_before_tail);
            }
            let tail = *pass.ranges[known - 1].start();
            expected.extend(rows_before_tail.map(|rows| ((pass.table(), tail), rows)));
        }
        let (tails, rows): (Vec<_>, Vec<_>) = expected.into_iter().unzip();
        Ok(self.scanner.rows_before(&tails)? == rows)
    }

    /// Reads the blocks that may have grown. False if they differ from their saved digests.
    pub fn read_new_blocks(&mut self) -> Result<bool> {
        self.read_wanted()?;
        for source in self.sources.values_mut() {
            for Block { summary, .. } in source.blocks.iter_mut().filter(|it| it.chunk.is_some()) {
                summary.first_notes = summary.stats.notes.clone();
            }
        }
        let all_stats: Vec<_> = self.sources.values().map(SourceBlocks::first_stats).collect();
        let mut inference = FormatInference::new(&all_stats);
        for (source, stats) in self.sources.values_mut().zip(all_stats) {
            if stats.notes.iter().any(FormatNotes::is_ambiguous) {
                source.blocks.iter_mut().for_each(|block| block.chunk = None);
                let inferred = inference.infer(&mut self.scanner, &source.plan, &stats)?;
                source.plan = inferred.plan;
                source.format_warnings = inferred.warnings;
            }
        }
        let has_same_formats = |(&number, source): (&usize, &SourceBlocks<'_>)| {
            self.saved_blocks(number)
                .is_none_or(|(index, _)| index.spellings == source.plan.spellings())
        };
        Ok(self.sources.iter().all(has_same_formats) && self.read_and_check()?)
    }

    /// Reads the old blocks that `history` reaches into. False if one has changed.
    pub fn read_history(&mut self, history: &RangesToRead) -> Result<bool> {
        let wants_all = self.may_end_in_strays();
        for source in self.sources.values_mut() {
            let own = source.predicate.and_then(|predicate| history.rows.get(&predicate));
            let times: TimeSet =
                own.into_iter().flatten().chain(&history.everything).copied().collect();
            for block in &mut source.blocks {
                block.wanted |= wants_all || times.within(block.summary.extent).next().is_some();
            }
        }
        self.read_and_check()
    }

    /// Whether so few rows are in the later half of the log that they could be mistakes. The
    /// warning about that needs every row.
    fn may_end_in_strays(&self) -> bool {
        let middle = Time(self.extent().first.0.midpoint(self.extent().last.0));
        let events =
            self.sources.values().filter(|it| it.makes_time_points && it.predicate.is_some());
        let mut all = 0;
        let mut later = 0;
        for Block { summary, .. } in events.flat_map(|source| &source.blocks) {
            all += summary.stats.rows();
            later += if summary.extent.first > middle { summary.stats.rows() } else { 0 };
        }
        self.reading.scope.as_of.is_none() && later <= (all / 10).max(2)
    }

    fn read_and_check(&mut self) -> Result<bool> {
        self.read_wanted()?;
        let past = self.past();
        let symbols = &**self.scanner.symbols;
        self.sources.par_iter_mut().for_each(|(_, source)| source.measure(past, symbols));
        let agrees = |(&number, source): (&usize, &SourceBlocks<'_>)| {
            self.saved_blocks(number).is_none_or(|(_, saved)| source.agrees_with(saved))
        };
        Ok(self.sources.iter().all(agrees))
    }

    fn read_wanted(&mut self) -> Result<()> {
        let has_due = |source: &SourceBlocks<'_>| source.blocks.iter().any(Block::is_due);
        let plan = |source: &SourceBlocks<'_>| has_due(source).then(|| Arc::clone(&source.plan));
        self.scan(Purpose::Rows, plan, Block::is_due, Block::fill)
    }

    /// Scans the chosen blocks with each source's `plan_of`, and passes each chunk to `take`.
    fn scan(
        &mut self,
        purpose: Purpose,
        plan_of: impl Fn(&SourceBlocks<'_>) -> Option<Arc<SourcePlan>>,
        is_chosen: impl Fn(&Block) -> bool,
        take: impl Fn(&mut Block, Chunk, &SourcePlan),
    ) -> Result<()> {
        let mut passes = Vec::new();
        let mut places = BTreeMap::new();
        for (pass, _) in &self.passes {
            let plans = pass.plans.iter().map(|&(number, _)| number);
            let plans: Vec<(usize, Arc<SourcePlan>)> = plans
                .filter_map(|number| Some((number, plan_of(&self.sources[&number])?)))
                .collect();
            let chosen =
                |&at: &usize| plans.iter().any(|it| is_chosen(&self.sources[&it.0].blocks[at]));
            let chosen: Vec<usize> = (0..pass.ranges.len()).filter(chosen).collect();
            if !chosen.is_empty() {
                let ranges = chosen.iter().map(|&at| pass.ranges[at].clone()).collect();
                places.extend(plans.iter().map(|&(number, _)| (number, chosen.clone())));
                passes.push(Pass { plans, ranges });
            }
        }
        for (number, chunks) in self.scanner.run(&passes, purpose)? {
            let Some(SourceBlocks { blocks, plan, .. }) = self.sources.get_mut(&number) else {
                continue;
            };
            let filled = places[&number].iter().zip(chunks);
            filled.for_each(|(&at, chunk)| take(&mut blocks[at], chunk, plan));
        }
        Ok(())
    }

    /// From the first to the last time point, also beyond `--as-of`.
    pub fn extent(&self) -> Period {
        let sources = self.sources.values().filter(|source| source.makes_time_points);
        let blocks = sources.flat_map(|source| &source.blocks);
        blocks.map(|block| block.summary.extent).fold(Period::NEVER, Period::hull)
    }

    /// The last time of each source that has any, by its index.
    pub fn latest_times(&self) -> impl Iterator<Item = (usize, Time)> {
        self.sources
            .iter()
            .filter_map(|(&number, source)| Some((number, source.first_stats().latest?.0)))
    }

    pub fn horizon(&self) -> Option<Time> {
        let extent = Some(self.extent()).filter(|extent| !extent.is_empty());
        self.reading.scope.as_of.or(extent.map(|extent| extent.last))
    }

    /// The number and the name of each source that a log could have.
    fn names(&self, resolved: &ResolvedLog) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        let vocabulary = self.reading.request.vocabulary;
        let listed = vocabulary.find(TIME_POINTS).is_none().then_some(TIME_POINTS);
        let names = vocabulary.iter().map(|(_, predicate)| predicate.name.as_str());
        (0..resolved.sources.len()).zip(names.chain(listed))
    }

    /// The sources whose past has changed, and the new Facts.
    pub fn compare(
        &mut self,
        resolved: &ResolvedLog,
    ) -> (Vec<SourceChange>, BTreeMap<PredicateId, Vec<Vec<Cell>>>) {
        let mut changes = Vec::new();
        let mut facts = BTreeMap::new();
        for (number, name) in self.names(resolved) {
            let Some(saved) = self.options.earlier.and_then(|it| it.source(name)) else { continue };
            let Some(source) = self.sources.get_mut(&number) else {
                let predicate = self.reading.request.vocabulary.find(name);
                let gone =
                    || SourceChange { predicate, from: Time::MIN, words: saved.difference(&[]) };
                changes.extend((saved.digest().rows > 0).then(gone));
                continue;
            };
            let (change, new) = source.compare(saved, self.scanner.symbols);
            changes.extend(change);
            if let Some(predicate) = source.predicate.filter(|_| !new.is_empty()) {
                let rows = source.rows_at(&new);
                let rows = rows.chunks_exact(source.plan.layout.stride());
                facts.insert(predicate, rows.map(<[Cell]>::to_vec).collect());
                if self.options.omits_new_facts {
                    source.drop_rows(&new);
                }
            }
        }
        (changes, facts)
    }

    pub fn record(&mut self, resolved: &ResolvedLog) -> Result<(LogDigest, BlockIndex)> {
        self.find_unfinished()?;
        let horizon = self.horizon();
        let past = self.past();
        let mut sources = BTreeMap::new();
        for (number, name) in self.names(resolved) {
            let saved = match self.sources.get_mut(&number) {
                Some(source) => source.digest(through(horizon), past, self.scanner.symbols),
                None => SourceDigest { name: name.to_owned(), ..SourceDigest::default() },
            };
            sources.insert(number, saved);
        }
        let append_only = self.passes.iter().filter(|(pass, _)| pass.plans[0].1.is_append_only());
        let mut tails = Vec::new();
        let mut indexes = Vec::new();
        for (pass, known) in append_only.filter(|(pass, _)| !pass.ranges.is_empty()) {
            let joins = self.joins_tail(pass, *known)?;
            let tail = &pass.ranges[pass.ranges.len() - 1 - usize::from(joins)];
            for (number, _) in &pass.plans {
                let SourceBlocks { plan, blocks, .. } = &self.sources[number];
                let mut summaries: Vec<_> = blocks.iter().map(|it| it.summary.clone()).collect();
                if let Some(saved) = sources.get_mut(number).filter(|_| joins) {
                    join_last_two(&mut summaries, |summary, next| summary.merge(&next));
                    join_last_two(&mut saved.blocks, |block, next| {
                        *block = (*block.0.start()..=*next.0.end(), block.1 + next.1);
                    });
                }
                indexes.push((*number, tails.len(), plan, summaries));
            }
            tails.push((pass.table(), *tail.start()));
        }
        let rows = self.scanner.rows_before(&tails)?;
        let indexes = indexes.into_iter().map(|(number, tail, plan, summaries)| {
            let selection = plan.statement();
            let spellings = plan.spellings();
            (
                number,
                SourceBlockIndex { selection, spellings, rows_before_tail: rows[tail], summaries },
            )
        });
        let guide =
            BlockIndex { mapping: self.reading.mapping.digest.clone(), indexes: indexes.collect() };
        Ok((LogDigest { horizon, sources: sources.into_values().collect() }, guide))
    }

    /// Whether the new rows fit into the last old block, so that frequent runs do not
    /// create many small blocks.
    fn joins_tail(&self, pass: &Pass, known: usize) -> Result<bool> {
        if known == 0 || pass.ranges.len() != known + 1 {
            return Ok(false);
        }
        let start = *pass.ranges[known - 1].start();
        Ok(self.scanner.rows_from(pass.table(), start)? <= Relation::BLOCK_ROWS as u64)
    }

    /// Marks the blocks just read that have a row with no time, or one after the horizon. Rows
    /// outside the filter count too, because a later update may make them pass it.
    fn find_unfinished(&mut self) -> Result<()> {
        let horizon = self.horizon();
        let probe = |source: &SourceBlocks<'_>| {
            let plan = &*source.plan;
            let leaves_out = source.blocks.iter().any(|it| it.summary.stats.left_out.count > 0);
            (plan.is_append_only() && (leaves_out || plan.filter.is_some())).then(|| {
                Arc::new(SourcePlan {
                    layout: Layout { arity: 0, timing: Timing::Instant, origins: false },
                    filter: None,
                    columns: plan.columns.last().into_iter().cloned().collect(),
                    ..plan.clone()
                })
            })
        };
        self.scan(
            Purpose::Notes,
            probe,
            |block| block.chunk.is_some(),
            |block, chunk, _| {
                let latest = chunk.stats.latest.map(|(time, _)| time);
                block.summary.unfinished = chunk.stats.left_out.count > 0 || latest > horizon;
            },
        )
    }

    /// The number of rows that were left unread.
    pub fn unread(&self) -> u64 {
        let blocks = self.sources.values().flat_map(|source| &source.blocks);
        blocks.filter(|block| block.chunk.is_none()).map(|block| block.summary.stats.rows()).sum()
    }

    pub fn into_rows(mut self, sources: usize) -> Vec<Option<SourceRows>> {
        (0..sources)
            .map(|number| self.sources.remove(&number).map(SourceBlocks::into_rows))
            .collect()
    }
}

fn join_last_two<T>(items: &mut Vec<T>, join: impl FnOnce(&mut T, T)) {
    if let (Some(last), Some(previous)) = (items.pop(), items.last_mut()) {
        join(previous, last);
    }
}
