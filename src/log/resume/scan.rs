//! The steps of one reading by blocks: the news, then the history, then the new inventory.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use rusqlite::Connection;

use super::blocks::{Block, SourceBlockIndex, SourceBlocks};
use super::digests::{Change, LogDigest, SourceDigest, through};
use super::{BlockIndex, RangesToRead, RescanOptions};
use crate::Result;
use crate::log::infer_formats::FormatInference;
use crate::log::mapping::resolve::{Plan, TIME_POINTS};
use crate::log::mapping::source_plan::SourcePlan;
use crate::log::reading::{Reading, SourceRows};
use crate::log::scan_stats::Notes;
use crate::log::sqlite::catalog::Table;
use crate::log::sqlite::collector::{Chunk, Purpose};
use crate::log::sqlite::scan::{Pass, Scanner};
use crate::logic::{Cell, Kind, Period, PredicateId, Time, TimeSet};
use crate::structure::{Layout, Relation, Timing};

pub(super) struct BlockScan<'a> {
    reading: &'a Reading<'a>,
    scanner: Scanner<'a>,
    visit: RescanOptions<'a>,
    /// Each with the number of its ranges that the earlier inventory knows.
    passes: Vec<(Pass, usize)>,
    /// By the number of the supply.
    stacks: BTreeMap<usize, SourceBlocks<'a>>,
}

impl<'a> BlockScan<'a> {
    /// Divides each table of Events as the earlier inventory did, and its later rows anew.
    pub fn lay_out(
        reading: &'a Reading<'a>,
        scanner: Scanner<'a>,
        plan: &Plan,
        visit: RescanOptions<'a>,
    ) -> Result<Self> {
        let (shelved, others): (Vec<_>, Vec<_>) =
            plan.feeds().partition(|it| it.1.is_append_only());
        let mut passes: Vec<_> =
            scanner.whole_passes(others)?.into_iter().map(|p| (p, 0)).collect();
        for mut pass in Pass::group(shelved) {
            let mut stocks = visit.earlier.iter().flat_map(|inventory| &inventory.stocks);
            let old = stocks.find(|stock| stock.table.as_ref() == Some(&pass.table().sql));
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
        let mut stacks = BTreeMap::new();
        for (pass, _) in &passes {
            for (number, feed) in &pass.feeds {
                let declared = reading.request.vocabulary.iter().nth(*number);
                let stack = SourceBlocks::new(
                    declared.map(|(id, _)| id),
                    declared.map_or(&[], |(_, predicate)| &predicate.args),
                    declared.is_none_or(|(_, predicate)| predicate.kind == Kind::Event),
                    Arc::clone(feed),
                    &pass.ranges,
                );
                stacks.insert(*number, stack);
            }
        }
        Ok(Self { reading, scanner, visit, passes, stacks })
    }

    /// The times that the earlier inventory speaks of.
    fn past(&self) -> Period {
        self.visit.earlier.map_or(Period::NEVER, LogDigest::past)
    }

    /// What the guide says of a source.
    fn guidance(&self, number: usize) -> Option<(&'a SourceBlockIndex, &'a SourceDigest)> {
        let stock = self.visit.earlier?.stock(&self.stacks.get(&number)?.feed.name)?;
        Some((self.visit.guide?.shelves.get(&number)?, stock))
    }

    /// Takes the old blocks on trust, unless rows have come or gone among them.
    pub fn follow_guide(&mut self) -> Result<bool> {
        let past = self.past();
        let mut expected = Vec::new();
        for (pass, known) in self.passes.iter().filter(|(_, known)| *known > 1) {
            let mut rows_before_tail = None;
            for &(number, _) in &pass.feeds {
                let Some((shelf, stock)) = self.guidance(number) else { continue };
                if self.stacks.get_mut(&number).is_some_and(|it| !it.rely_on(shelf, stock, past)) {
                    return Ok(false);
                }
                rows_before_tail = Some(shelf.rows_before_tail);
            }
            let tail = *pass.ranges[known - 1].start();
            expected.extend(rows_before_tail.map(|rows| ((pass.table(), tail), rows)));
        }
        let (tails, rows): (Vec<_>, Vec<_>) = expected.into_iter().unzip();
        Ok(rows_before(&mut self.scanner, &tails)? == rows)
    }

    /// Reads the blocks that may have grown. False if they belie the guide.
    pub fn read_news(&mut self) -> Result<bool> {
        self.read_wanted()?;
        for stack in self.stacks.values_mut() {
            for Block { summary, .. } in stack.blocks.iter_mut().filter(|it| it.piece.is_some()) {
                summary.first_notes = summary.tally.notes.clone();
            }
        }
        let tallies: Vec<_> = self.stacks.values().map(SourceBlocks::first_tally).collect();
        let mut settler = FormatInference::new(&tallies);
        for (stack, tally) in self.stacks.values_mut().zip(tallies) {
            if tally.notes.iter().any(Notes::need_analysis) {
                stack.blocks.iter_mut().for_each(|block| block.piece = None);
                let settled = settler.settle(&mut self.scanner, &stack.feed, &tally)?;
                stack.feed = settled.feed;
                stack.doubts = settled.warnings;
            }
        }
        let is_spelled_alike = |(&number, stack): (&usize, &SourceBlocks<'_>)| {
            self.guidance(number).is_none_or(|(shelf, _)| shelf.spellings == stack.feed.spellings())
        };
        Ok(self.stacks.iter().all(is_spelled_alike) && self.read_and_check()?)
    }

    /// Reads the old blocks that `history` reaches into. False if they belie the guide.
    pub fn read_history(&mut self, history: &RangesToRead) -> Result<bool> {
        let wants_all = self.may_end_in_strays();
        for stack in self.stacks.values_mut() {
            let own = stack.predicate.and_then(|predicate| history.rows.get(&predicate));
            let times: TimeSet =
                own.into_iter().flatten().chain(&history.everything).copied().collect();
            for block in &mut stack.blocks {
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
            self.stacks.values().filter(|it| it.makes_time_points && it.predicate.is_some());
        let mut all = 0;
        let mut later = 0;
        for Block { summary, .. } in events.flat_map(|stack| &stack.blocks) {
            all += summary.tally.rows();
            later += if summary.extent.first > middle { summary.tally.rows() } else { 0 };
        }
        self.reading.scope.as_of.is_none() && later <= (all / 10).max(2)
    }

    fn read_and_check(&mut self) -> Result<bool> {
        self.read_wanted()?;
        let past = self.past();
        let symbols = &**self.scanner.symbols;
        self.stacks.par_iter_mut().for_each(|(_, stack)| stack.measure(past, symbols));
        let agrees = |(&number, stack): (&usize, &SourceBlocks<'_>)| {
            self.guidance(number).is_none_or(|(_, stock)| stack.agrees_with(stock))
        };
        Ok(self.stacks.iter().all(agrees))
    }

    fn read_wanted(&mut self) -> Result<()> {
        let has_due = |stack: &SourceBlocks<'_>| stack.blocks.iter().any(Block::is_due);
        let feed = |stack: &SourceBlocks<'_>| has_due(stack).then(|| Arc::clone(&stack.feed));
        self.scan(Purpose::Rows, feed, Block::is_due, Block::fill)
    }

    /// Runs the feeds that `feed_of` gives over the chosen blocks, and hands each its piece.
    fn scan(
        &mut self,
        purpose: Purpose,
        feed_of: impl Fn(&SourceBlocks<'_>) -> Option<Arc<SourcePlan>>,
        is_chosen: impl Fn(&Block) -> bool,
        take: impl Fn(&mut Block, Chunk, &SourcePlan),
    ) -> Result<()> {
        let mut passes = Vec::new();
        let mut places = BTreeMap::new();
        for (pass, _) in &self.passes {
            let feeds = pass.feeds.iter().map(|&(number, _)| number);
            let feeds: Vec<(usize, Arc<SourcePlan>)> = feeds
                .filter_map(|number| Some((number, feed_of(&self.stacks[&number])?)))
                .collect();
            let chosen =
                |&at: &usize| feeds.iter().any(|it| is_chosen(&self.stacks[&it.0].blocks[at]));
            let chosen: Vec<usize> = (0..pass.ranges.len()).filter(chosen).collect();
            if !chosen.is_empty() {
                let ranges = chosen.iter().map(|&at| pass.ranges[at].clone()).collect();
                places.extend(feeds.iter().map(|&(number, _)| (number, chosen.clone())));
                passes.push(Pass { feeds, ranges });
            }
        }
        for (number, pieces) in self.scanner.run(&passes, purpose)? {
            let Some(SourceBlocks { blocks, feed, .. }) = self.stacks.get_mut(&number) else {
                continue;
            };
            let filled = places[&number].iter().zip(pieces);
            filled.for_each(|(&at, piece)| take(&mut blocks[at], piece, feed));
        }
        Ok(())
    }

    /// From the first to the last time point, also beyond `--as-of`.
    pub fn extent(&self) -> Period {
        let stacks = self.stacks.values().filter(|stack| stack.makes_time_points);
        let blocks = stacks.flat_map(|stack| &stack.blocks);
        blocks.map(|block| block.summary.extent).fold(Period::NEVER, Period::hull)
    }

    pub fn horizon(&self) -> Option<Time> {
        let extent = Some(self.extent()).filter(|extent| !extent.is_empty());
        self.reading.scope.as_of.or(extent.map(|extent| extent.last))
    }

    /// The number and the name of each source that a log could have.
    fn names(&self, plan: &Plan) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        let vocabulary = self.reading.request.vocabulary;
        let listed = vocabulary.find(TIME_POINTS).is_none().then_some(TIME_POINTS);
        let names = vocabulary.iter().map(|(_, predicate)| predicate.name.as_str());
        (0..plan.supplies.len()).zip(names.chain(listed))
    }

    /// The sources whose past has changed, and the new Facts.
    pub fn compare(&mut self, plan: &Plan) -> (Vec<Change>, BTreeMap<PredicateId, Vec<Vec<Cell>>>) {
        let mut changes = Vec::new();
        let mut facts = BTreeMap::new();
        for (number, name) in self.names(plan) {
            let Some(stock) = self.visit.earlier.and_then(|it| it.stock(name)) else { continue };
            let Some(stack) = self.stacks.get_mut(&number) else {
                let predicate = self.reading.request.vocabulary.find(name);
                let gone = || Change { predicate, from: Time::MIN, words: stock.difference(&[]) };
                changes.extend((stock.digest().rows > 0).then(gone));
                continue;
            };
            let (change, new) = stack.compare(stock, self.scanner.symbols);
            changes.extend(change);
            if let Some(predicate) = stack.predicate.filter(|_| !new.is_empty()) {
                let rows = stack.rows_at(&new);
                let rows = rows.chunks_exact(stack.feed.layout.stride());
                facts.insert(predicate, rows.map(<[Cell]>::to_vec).collect());
                if self.visit.omits_new_facts {
                    stack.drop_rows(&new);
                }
            }
        }
        (changes, facts)
    }

    pub fn record(&mut self, plan: &Plan) -> Result<(LogDigest, BlockIndex)> {
        self.find_unfinished()?;
        let horizon = self.horizon();
        let past = self.past();
        let mut stocks = BTreeMap::new();
        for (number, name) in self.names(plan) {
            let stock = match self.stacks.get_mut(&number) {
                Some(stack) => stack.stock(through(horizon), past, self.scanner.symbols),
                None => SourceDigest { name: name.to_owned(), ..SourceDigest::default() },
            };
            stocks.insert(number, stock);
        }
        let shelved = self.passes.iter().filter(|(pass, _)| pass.feeds[0].1.is_append_only());
        let mut tails = Vec::new();
        let mut shelves = Vec::new();
        for (pass, known) in shelved.filter(|(pass, _)| !pass.ranges.is_empty()) {
            let joins = self.joins_tail(pass, *known)?;
            let tail = &pass.ranges[pass.ranges.len() - 1 - usize::from(joins)];
            for (number, _) in &pass.feeds {
                let SourceBlocks { feed, blocks, .. } = &self.stacks[number];
                let mut summaries: Vec<_> = blocks.iter().map(|it| it.summary.clone()).collect();
                if let Some(stock) = stocks.get_mut(number).filter(|_| joins) {
                    join_last_two(&mut summaries, |summary, next| summary.merge(&next));
                    join_last_two(&mut stock.blocks, |block, next| {
                        *block = (*block.0.start()..=*next.0.end(), block.1 + next.1);
                    });
                }
                shelves.push((*number, tails.len(), feed, summaries));
            }
            tails.push((pass.table(), *tail.start()));
        }
        let rows = rows_before(&mut self.scanner, &tails)?;
        let shelves = shelves.into_iter().map(|(number, tail, feed, summaries)| {
            let selection = feed.statement();
            let spellings = feed.spellings();
            (
                number,
                SourceBlockIndex { selection, spellings, rows_before_tail: rows[tail], summaries },
            )
        });
        let guide =
            BlockIndex { mapping: self.reading.mapping.digest.clone(), shelves: shelves.collect() };
        Ok((LogDigest { horizon, stocks: stocks.into_values().collect() }, guide))
    }

    /// Whether the new rows fit into the last old block, so that small rounds leave no trail of
    /// small blocks.
    fn joins_tail(&self, pass: &Pass, known: usize) -> Result<bool> {
        if known == 0 || pass.ranges.len() != known + 1 {
            return Ok(false);
        }
        let snapshot = &self.scanner.snapshot;
        let start = *pass.ranges[known - 1].start();
        let rows = count(&snapshot.connections[0], pass.table(), Some(start));
        Ok(rows.map_err(|error| snapshot.databases().explain(&error))?
            <= Relation::BLOCK_ROWS as u64)
    }

    /// Looks for rows with no time or a future one in the blocks that were read, among those that
    /// say nothing yet too.
    fn find_unfinished(&mut self) -> Result<()> {
        let horizon = self.horizon();
        let probe = |stack: &SourceBlocks<'_>| {
            let feed = &*stack.feed;
            let leaves_out = stack.blocks.iter().any(|it| it.summary.tally.left_out.count > 0);
            (feed.is_append_only() && (leaves_out || feed.filter.is_some())).then(|| {
                Arc::new(SourcePlan {
                    layout: Layout { arity: 0, timing: Timing::Instant, origins: false },
                    filter: None,
                    columns: feed.columns.last().into_iter().cloned().collect(),
                    ..feed.clone()
                })
            })
        };
        self.scan(
            Purpose::Notes,
            probe,
            |block| block.piece.is_some(),
            |block, piece, _| {
                let latest = piece.tally.latest.map(|(time, _)| time);
                block.summary.unfinished = piece.tally.left_out.count > 0 || latest > horizon;
            },
        )
    }

    /// The number of rows that were left unread.
    pub fn unread(&self) -> u64 {
        let blocks = self.stacks.values().flat_map(|stack| &stack.blocks);
        blocks.filter(|block| block.piece.is_none()).map(|block| block.summary.tally.rows()).sum()
    }

    pub fn into_harvests(mut self, supplies: usize) -> Vec<Option<SourceRows>> {
        (0..supplies)
            .map(|number| self.stacks.remove(&number).map(SourceBlocks::into_harvest))
            .collect()
    }
}

fn join_last_two<T>(items: &mut Vec<T>, join: impl FnOnce(&mut T, T)) {
    if let (Some(last), Some(previous)) = (items.pop(), items.last_mut()) {
        join(previous, last);
    }
}

/// For each table, the number of its rows before a rowid.
fn rows_before(scanner: &mut Scanner<'_>, tails: &[(&Table, i64)]) -> Result<Vec<u64>> {
    let (connections, databases) = scanner.snapshot.parts();
    let share = tails.len().div_ceil(connections.len()).max(1);
    let shares = connections.par_iter_mut().zip(tails.par_chunks(share));
    let counts = shares.flat_map_iter(|(connection, tails)| {
        // SQLite counts a whole table by its pages, but a range row by row.
        tails.iter().map(|&(table, start)| match start {
            i64::MIN => Ok(0),
            _ => Ok(count(connection, table, None)? - count(connection, table, Some(start))?),
        })
    });
    counts.collect::<rusqlite::Result<_>>().map_err(|error| databases.explain(&error))
}

/// The rows of a table, or those from a rowid on.
fn count(connection: &Connection, table: &Table, start: Option<i64>) -> rusqlite::Result<u64> {
    let range = table.rowid.zip(start).map(|(rowid, start)| format!("WHERE {rowid} >= {start}"));
    let sql = format!("SELECT count(*) FROM {} {}", table.sql, range.unwrap_or_default());
    connection.query_row(&sql, [], |row| row.get::<_, i64>(0)).map(i64::unsigned_abs)
}
