//! One reading of the log, from the plan to the structure.

use std::sync::Arc;

use super::infer_formats::FormatInference;
use super::mapping::Mapping;
use super::mapping::columns::default_timing;
use super::mapping::resolve::{Plan, Planner};
use super::mapping::source_plan::SourcePlan;
use super::scan_stats::{Notes, ScanStats};
use super::sqlite::catalog::Catalog;
use super::sqlite::collector::{Chunk, Purpose};
use super::sqlite::connection::Location;
use super::sqlite::evidence::{Evidence, Trail};
use super::sqlite::scan::{Pass, Rowids, Scanner};
use super::sqlite::snapshot::Snapshot;
use super::sqlite::warnings::{Inspector, stray_horizon};
use super::{Log, Request, Source};
use crate::logic::{Calendar, Cell, Kind, Symbols, Time, TimeSet};
use crate::structure::{Layout, Origin, Relation, Scope, Structure};
use crate::text::visible;
use crate::{Error, Progress, Result};

/// More connections than this only wait for memory.
const MOST_READERS: usize = 16;

/// All that is settled before the log is opened.
pub(super) struct Reading<'a> {
    pub request: &'a Request<'a>,
    pub progress: &'a Progress,
    pub mapping: Mapping,
    pub calendar: Calendar,
    pub scope: Scope,
    locations: Vec<Location>,
}

/// What one feed gave.
pub(super) struct SourceRows {
    pub feed: Arc<SourcePlan>,
    pub pieces: Vec<(Rowids, Chunk)>,
    pub tally: ScanStats,
    /// About spellings that are only the likeliest.
    pub doubts: Vec<String>,
}

impl<'a> Reading<'a> {
    pub fn prepare(request: &'a Request<'a>, progress: &'a Progress) -> Result<Self> {
        let mapping = Mapping::load(request.mapping)?;
        let calendar = Calendar::new(request.clock, mapping.zone()?);
        let as_of = request.as_of.map(|text| calendar.parse(text)).transpose();
        let as_of = as_of.map_err(|why| Error::new(why).at("--as-of"))?.map(|period| period.last);
        let locations = mapping.locations(request.path, request.mapping)?;
        let scope = Scope { as_of, closed: request.closed };
        Ok(Self { request, progress, mapping, calendar, scope, locations })
    }

    pub fn read(&self) -> Result<Log> {
        self.in_snapshot(|snapshot| {
            let plan = self.plan(snapshot)?;
            let symbols = Arc::default();
            let mut scanner = Scanner { snapshot, symbols: &symbols, progress: self.progress };
            let passes = scanner.whole_passes(plan.feeds())?;
            let mut harvests: Vec<Option<SourceRows>> =
                plan.supplies.iter().map(|_| None).collect();
            harvest(&mut scanner, &passes, &mut harvests)?;
            settle_spellings(&mut scanner, &mut harvests)?;
            self.assemble(snapshot, plan, symbols, harvests, None)
        })
    }

    pub fn in_snapshot<T>(&self, read: impl FnMut(&mut Snapshot) -> Result<T>) -> Result<T> {
        Snapshot::with(&self.locations, rayon::current_num_threads().min(MOST_READERS), read)
    }

    pub fn plan(&self, snapshot: &Snapshot) -> Result<Plan> {
        let connection = &snapshot.connections[0];
        let databases = snapshot.databases();
        let schemas = self.locations.iter().map(|location| location.schema.as_str());
        let catalog =
            Catalog::read(connection, schemas).map_err(|error| databases.explain(&error))?;
        let Self { request, mapping, calendar, .. } = self;
        Planner { request, mapping, calendar, databases, connection, catalog }.plan()
    }

    /// `partial_from` is the first time point of a log of which some rows were left unread.
    pub fn assemble(
        &self,
        snapshot: &Snapshot,
        plan: Plan,
        symbols: Arc<Symbols>,
        mut harvests: Vec<Option<SourceRows>>,
        partial_from: Option<Time>,
    ) -> Result<Log> {
        // Every collector is gone, so this is the only handle.
        let symbols = Arc::into_inner(symbols)
            .ok_or_else(|| Error::new("a reader of the log is still running"))?;
        let Plan { supplies, mut warnings } = plan;
        let vocabulary = self.request.vocabulary;
        let listed =
            harvests.pop().flatten().map(|mut harvest| harvest.relation(TimeSet::default()));
        let mut listed_points: Vec<Time> =
            listed.iter().flat_map(Relation::rows).map(|row| row[0].time()).collect();
        listed_points.dedup();
        let mut inspector = Inspector::new(&snapshot.connections[0]);
        let mut relations = Vec::new();
        let mut sources = Vec::new();
        let mut trails = Vec::new();
        let mut event_rows = 0;
        let mut latest = None;
        for (((id, predicate), supply), harvest) in vocabulary.iter().zip(supplies).zip(harvests) {
            let name = predicate.name.clone();
            let incomplete = supply.incomplete.words;
            let mut source =
                Source { predicate: id, name, table: None, rows: 0, left_out: 0, incomplete };
            let Some(mut harvest) = harvest else {
                let timing = default_timing(predicate.kind);
                let layout =
                    Layout { arity: predicate.args.len(), timing, origins: self.request.origins };
                relations.push(Relation::new(layout, Vec::new(), supply.incomplete.times));
                sources.extend(supply.has_source.then_some(source));
                trails.push(None);
                continue;
            };
            relations.push(harvest.relation(supply.incomplete.times));
            let SourceRows { feed, pieces, tally, doubts } = harvest;
            source.rows = tally.rows();
            source.left_out = tally.met - tally.rows();
            sources.push(Source { table: feed.table.name.clone(), ..source });
            for warning in inspector.warnings(&feed, &tally).into_iter().chain(doubts) {
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
            if let (Kind::Event, Some((time, origin))) = (predicate.kind, tally.latest) {
                event_rows += tally.rows();
                latest = latest.max(Some((time, feed.place(Origin(origin)))));
            }
            let marks = pieces.into_iter().map(|(range, piece)| (*range.start(), piece.marks));
            trails.push(Some(Trail { feed, marks: marks.collect() }));
        }
        let calendar = self.calendar.clone();
        let structure = Structure::new(
            vocabulary,
            calendar,
            symbols,
            relations,
            listed_points.iter().copied().chain(partial_from).collect(),
            self.scope,
        );
        let may_stray = self.scope.as_of.is_none() && partial_from.is_none();
        if let Some((_, place)) = latest.filter(|it| may_stray && Some(it.0) == structure.horizon())
        {
            warnings.extend(stray_horizon(&structure, event_rows, &visible(&place)));
        }
        listed_points.retain(|&point| Some(point) <= structure.horizon());
        Ok(Log {
            structure,
            sources,
            warnings,
            mapping_digest: self.mapping.digest.clone(),
            listed_points,
            evidence: Evidence::new(&self.locations, trails),
            watch: Some(snapshot.watch.clone()),
            is_whole: partial_from.is_none(),
        })
    }
}

/// Runs the passes, and puts what each feed gave under its number.
fn harvest(
    scanner: &mut Scanner<'_>,
    passes: &[Pass],
    harvests: &mut [Option<SourceRows>],
) -> Result<()> {
    let feeds = passes.iter().flat_map(|pass| pass.feeds.iter().map(move |(_, feed)| (pass, feed)));
    for ((pass, feed), (number, pieces)) in feeds.zip(scanner.run(passes, Purpose::Rows)?) {
        let mut tally = ScanStats::default();
        pieces.iter().for_each(|piece| tally.merge(&piece.tally));
        let pieces = pass.ranges.iter().cloned().zip(pieces).collect();
        let doubts = harvests[number].take().map(|earlier| earlier.doubts).unwrap_or_default();
        harvests[number] = Some(SourceRows { feed: Arc::clone(feed), pieces, tally, doubts });
    }
    Ok(())
}

/// Reads again each feed in which some cell was given a provisional value.
fn settle_spellings(scanner: &mut Scanner<'_>, harvests: &mut [Option<SourceRows>]) -> Result<()> {
    let mut settler = FormatInference::new(harvests.iter().flatten().map(|it| &it.tally));
    let mut again = Vec::new();
    for (number, harvest) in harvests.iter_mut().enumerate() {
        let Some(harvest) =
            harvest.as_mut().filter(|it| it.tally.notes.iter().any(Notes::need_analysis))
        else {
            continue;
        };
        harvest.pieces.clear();
        let settled = settler.settle(scanner, &harvest.feed, &harvest.tally)?;
        harvest.doubts = settled.warnings;
        again.push((number, settled.feed));
    }
    if again.is_empty() {
        return Ok(());
    }
    let passes = scanner.whole_passes(again)?;
    harvest(scanner, &passes, harvests)
}

impl SourceRows {
    /// Takes the rows out of the pieces. Small blocks, as a filter leaves them, are joined.
    fn relation(&mut self, incomplete: TimeSet) -> Relation {
        let full = Relation::BLOCK_ROWS * self.feed.layout.stride();
        let mut blocks = Vec::new();
        let mut run = Vec::<Vec<Cell>>::new();
        let mut length = 0;
        let mut pieces = self
            .pieces
            .iter_mut()
            .flat_map(|(_, piece)| std::mem::take(&mut piece.blocks))
            .peekable();
        while let Some(block) = pieces.next() {
            length += block.len();
            run.push(block);
            if length > full / 2 || pieces.peek().is_none_or(|next| length + next.len() > full) {
                blocks.push(if run.len() == 1 { run.remove(0) } else { run.concat() });
                run = Vec::new();
                length = 0;
            }
        }
        Relation::new(self.feed.layout, blocks, incomplete)
    }
}
