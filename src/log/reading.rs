//! The steps of one full read: resolve the mapping, scan, infer formats, build the structure.

use std::sync::Arc;

use super::collector::{Chunk, Purpose};
use super::infer_formats::FormatInference;
use super::mapping::Mapping;
use super::mapping::columns::default_timing;
use super::mapping::completeness::limit_to_declared_ends;
use super::mapping::resolve::{ResolvedLog, Resolver};
use super::mapping::source_plan::SourcePlan;
use super::scan_stats::{FormatNotes, ScanStats};
use super::sqlite::connection::Location;
use super::sqlite::evidence::{Evidence, RowLocator};
use super::sqlite::scan::{Pass, Rowids, Scanner};
use super::sqlite::schema::Schema;
use super::sqlite::snapshot::Snapshot;
use super::sqlite::warnings::{SourceInspector, stray_horizon};
use super::{Log, Request, Source};
use crate::logic::{Calendar, Cell, Kind, Symbols, Time, TimeSet};
use crate::structure::{Layout, Origin, Relation, Scope, Structure};
use crate::text::visible;
use crate::{Error, Progress, Result};

/// More connections than this only wait for memory.
const MOST_READERS: usize = 16;

/// What is known before the log is opened.
pub(super) struct Reading<'a> {
    pub request: &'a Request<'a>,
    pub progress: &'a Progress,
    pub mapping: Mapping,
    pub calendar: Calendar,
    pub scope: Scope,
    locations: Vec<Location>,
}

/// The rows that were read for one source.
pub(super) struct SourceRows {
    pub plan: Arc<SourcePlan>,
    pub chunks: Vec<(Rowids, Chunk)>,
    pub stats: ScanStats,
    /// Warnings about formats that were guessed.
    pub format_warnings: Vec<String>,
}

impl Log {
    /// Reads a part of a log. It refuses a source whose rows could mean something else in the whole.
    pub fn read_part(request: &Request<'_>, progress: &Progress) -> Result<Self> {
        Reading::prepare(request, progress)?.read_after(|SourceRows { plan, stats, .. }| {
            let fix = if plan.table.name.is_none() || plan.looks_beyond_row() {
                "its source is a query, or looks at other rows; do that join in Spark, and pass the DataFrame"
            } else if stats.notes.iter().any(FormatNotes::is_ambiguous) {
                "its times or numbers have several readings; give their `format` or `decimal` in the mapping"
            } else {
                return Ok(());
            };
            Err(Error::new(format!("the rows of `{}` cannot be read one at a time", plan.name)).help(fix))
        })
    }

    /// Whether a `time_points` table has rows.
    pub fn has_listed_points(&self) -> bool {
        !self.listed_points.is_empty()
    }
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
        self.read_after(|_| Ok(()))
    }

    /// `check` sees each source's rows before their formats are inferred.
    fn read_after(&self, check: impl Fn(&SourceRows) -> Result<()>) -> Result<Log> {
        self.in_snapshot(|snapshot| {
            let mut resolved = self.resolve(snapshot)?;
            let symbols = Arc::default();
            let mut scanner = Scanner { snapshot, symbols: &symbols, progress: self.progress };
            let passes = scanner.whole_passes(resolved.plans())?;
            let mut all_rows: Vec<Option<SourceRows>> =
                resolved.sources.iter().map(|_| None).collect();
            scan_rows(&mut scanner, &passes, &mut all_rows)?;
            all_rows.iter().flatten().try_for_each(&check)?;
            infer_formats(&mut scanner, &mut all_rows)?;
            let latest = all_rows.iter().enumerate();
            let latest =
                latest.filter_map(|(number, rows)| Some((number, rows.as_ref()?.stats.latest?.0)));
            self.apply_declared_ends(&mut resolved, latest);
            self.assemble(snapshot, resolved, symbols, all_rows, None)
        })
    }

    pub fn in_snapshot<T>(&self, read: impl FnMut(&mut Snapshot) -> Result<T>) -> Result<T> {
        Snapshot::with(&self.locations, rayon::current_num_threads().min(MOST_READERS), read)
    }

    pub fn resolve(&self, snapshot: &Snapshot) -> Result<ResolvedLog> {
        let schema = Schema::read(snapshot, &self.locations)?;
        let Self { request, mapping, calendar, .. } = self;
        Resolver { request, mapping, calendar, schema }.resolve()
    }

    /// `latest` has the last time of each source of instants, by its index.
    pub fn apply_declared_ends(
        &self,
        resolved: &mut ResolvedLog,
        latest: impl Iterator<Item = (usize, Time)>,
    ) {
        // With either option, the user has said how far the log is complete.
        if self.scope.as_of.is_none() && !self.scope.closed {
            let kind = |number| self.request.vocabulary.iter().nth(number).map(|(_, it)| it.kind);
            let events =
                latest.filter(|&(number, _)| kind(number).is_none_or(|it| it == Kind::Event));
            resolved.declared_end = limit_to_declared_ends(&mut resolved.sources, events);
        }
    }

    /// Builds the log. If some rows were left unread, `partial_from` is its first time point.
    pub fn assemble(
        &self,
        snapshot: &Snapshot,
        resolved: ResolvedLog,
        symbols: Arc<Symbols>,
        mut all_rows: Vec<Option<SourceRows>>,
        partial_from: Option<Time>,
    ) -> Result<Log> {
        // Every collector is gone, so this is the only handle.
        let symbols = Arc::into_inner(symbols)
            .ok_or_else(|| Error::new("a reader of the log is still running"))?;
        let ResolvedLog { sources: resolved_sources, mut warnings, declared_end } = resolved;
        let vocabulary = self.request.vocabulary;
        let listed = all_rows.pop().flatten().map(|mut rows| rows.relation(TimeSet::default()));
        let mut listed_points: Vec<Time> =
            listed.iter().flat_map(Relation::rows).map(|row| row[0].time()).collect();
        listed_points.dedup();
        let mut inspector = SourceInspector::new(&snapshot.connections[0]);
        let mut relations = Vec::new();
        let mut sources = Vec::new();
        let mut locators = Vec::new();
        let mut event_rows = 0;
        let mut latest = None;
        for (((id, predicate), resolved), rows) in
            vocabulary.iter().zip(resolved_sources).zip(all_rows)
        {
            let name = predicate.name.clone();
            let incomplete = resolved.incomplete.words;
            let mut source = Source {
                predicate: id,
                name,
                table: None,
                rows: 0,
                left_out: 0,
                incomplete,
                is_declared: resolved.incomplete.is_declared,
            };
            let Some(mut rows) = rows else {
                let timing = default_timing(predicate.kind);
                let layout =
                    Layout { arity: predicate.args.len(), timing, origins: self.request.origins };
                relations.push(Relation::new(layout, Vec::new(), resolved.incomplete.times));
                sources.extend(resolved.has_source.then_some(source));
                locators.push(None);
                continue;
            };
            relations.push(rows.relation(resolved.incomplete.times));
            let SourceRows { plan, chunks, stats, format_warnings } = rows;
            source.rows = stats.rows();
            source.left_out = stats.matched - stats.rows();
            sources.push(Source { table: plan.table.name.clone(), ..source });
            for warning in inspector.warnings(&plan, &stats).into_iter().chain(format_warnings) {
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
            if let (Kind::Event, Some((time, origin))) = (predicate.kind, stats.latest) {
                event_rows += stats.rows();
                latest = latest.max(Some((time, plan.place(Origin(origin)))));
            }
            let row_hashes =
                chunks.into_iter().map(|(range, chunk)| (*range.start(), chunk.row_hashes));
            locators.push(Some(RowLocator { plan, row_hashes: row_hashes.collect() }));
        }
        let calendar = self.calendar.clone();
        let structure = Structure::new(
            vocabulary,
            calendar,
            symbols,
            relations,
            listed_points.iter().copied().chain(partial_from).collect(),
            self.scope,
        )
        .with_declared_end(declared_end);
        let may_stray =
            self.scope.as_of.is_none() && partial_from.is_none() && declared_end.is_none();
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
            evidence: Evidence::new(&self.locations, locators),
            watch: Some(snapshot.watch.clone()),
            is_whole: partial_from.is_none(),
        })
    }
}

/// Runs the passes, and stores each source's rows at its index in `all_rows`.
fn scan_rows(
    scanner: &mut Scanner<'_>,
    passes: &[Pass],
    all_rows: &mut [Option<SourceRows>],
) -> Result<()> {
    let plans = passes.iter().flat_map(|pass| pass.plans.iter().map(move |(_, plan)| (pass, plan)));
    for ((pass, plan), (number, chunks)) in plans.zip(scanner.run(passes, Purpose::Rows)?) {
        let mut stats = ScanStats::default();
        chunks.iter().for_each(|chunk| stats.merge(&chunk.stats));
        let chunks = pass.ranges.iter().cloned().zip(chunks).collect();
        let format_warnings =
            all_rows[number].take().map(|earlier| earlier.format_warnings).unwrap_or_default();
        all_rows[number] =
            Some(SourceRows { plan: Arc::clone(plan), chunks, stats, format_warnings });
    }
    Ok(())
}

/// Scans again each source in which some cell was given a provisional value.
fn infer_formats(scanner: &mut Scanner<'_>, all_rows: &mut [Option<SourceRows>]) -> Result<()> {
    let mut inference = FormatInference::new(all_rows.iter().flatten().map(|it| &it.stats));
    let mut again = Vec::new();
    for (number, rows) in all_rows.iter_mut().enumerate() {
        let Some(rows) =
            rows.as_mut().filter(|it| it.stats.notes.iter().any(FormatNotes::is_ambiguous))
        else {
            continue;
        };
        rows.chunks.clear();
        let inferred = inference.infer(scanner, &rows.plan, &rows.stats)?;
        rows.format_warnings = inferred.warnings;
        again.push((number, inferred.plan));
    }
    if again.is_empty() {
        return Ok(());
    }
    let passes = scanner.whole_passes(again)?;
    scan_rows(scanner, &passes, all_rows)
}

impl SourceRows {
    /// Moves the rows into a relation. The small blocks that a filter leaves are joined.
    fn relation(&mut self, incomplete: TimeSet) -> Relation {
        let full = Relation::BLOCK_ROWS * self.plan.layout.stride();
        let mut blocks = Vec::new();
        let mut run = Vec::<Vec<Cell>>::new();
        let mut length = 0;
        let mut chunks = self
            .chunks
            .iter_mut()
            .flat_map(|(_, chunk)| std::mem::take(&mut chunk.blocks))
            .peekable();
        while let Some(block) = chunks.next() {
            length += block.len();
            run.push(block);
            if length > full / 2 || chunks.peek().is_none_or(|next| length + next.len() > full) {
                blocks.push(if run.len() == 1 { run.remove(0) } else { run.concat() });
                run = Vec::new();
                length = 0;
            }
        }
        Relation::new(self.plan.layout, blocks, incomplete)
    }
}
