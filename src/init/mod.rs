//! `residuum init`: drafts a mapping, and a first policy if there is none, from a log's tables.
//!
//! Say that the policy has `view(user, patient)` and `visit(user, patient)`, and that the log has the
//! tables `events(Day, Time, Login, MRN, Action)`, `visits(Staff ID, MRN, When)` and `staff`.
//!
//! 1. [`sampler`] makes a [`profile`] of each table's first rows. [`time_columns`] puts `Day` and
//!    `Time` together, [`roles`] finds that `Action` tells kinds of rows apart, and [`layouts`] adds
//!    views of the tables that come from a known system.
//! 2. [`matching`] compares names with [`names`]. No table is named like `view`, but the value
//!    `View` of `Action` is, so it drafts `events` with that filter and marks it as a guess.
//! 3. [`ids`] compares values. `Login` and `Staff ID` share none, but `staff` has both, so it adds a
//!    look-up.
//! 4. [`trial`] reads the whole log through the draft. A source that fails is written as
//!    `Unrecorded`, so the result always runs and no verdict rests on a broken source.
//! 5. [`edges`] drafts the period that each table covers, and [`mapping`] writes the text.
//!
//! Without a policy, [`mod@starter`] declares a predicate for each table in place of steps 2 and 3.
//!
//! A source is held as a [`recipe`], whose values and filters are [`sql`]. Both can be parsed back
//! from the text, so the [`editor`] behind the mapping screen needs nothing but the mapping's file.

mod candidate;
mod cleanup;
mod display_names;
mod document;
mod edges;
pub(crate) mod editor;
mod entry;
mod id_sets;
mod ids;
mod layouts;
mod mapping;
mod matching;
mod names;
pub(crate) mod preview;
pub(crate) mod profile;
pub(crate) mod recipe;
mod roles;
mod sampler;
pub(crate) mod sql;
mod starter;
mod time_columns;
mod trial;
mod usage;

pub(crate) use mapping::{Mapping, Standing};

use std::path::Path;

use crate::import::HISTORY_TABLE;
use crate::log::sqlite::probe::Probe;
use crate::logic::Clock;
use crate::policy::Checked;
use crate::text::{list, shown, visible};
use crate::{Error, Progress, Result};
use layouts::View;
use profile::TableProfile;
use recipe::Rows;
use sampler::Sampler;
use usage::Usage;

/// What a log has.
struct Tables {
    own: Vec<TableProfile>,
    views: Vec<View>,
    /// The tables that cannot be read, each with the reason.
    broken: Vec<(String, String)>,
}

/// The text of a policy with a predicate for each table, and its mapping.
pub(crate) fn starter(log: &Path, progress: &Progress) -> Result<(String, Mapping)> {
    let sampler = Sampler::new(Probe::open(log, None)?);
    let tables = Tables::of(log, &sampler, Clock::Calendar, progress)?;
    let starter = starter::Starter::of(&tables);
    let mapping = finish(starter.mapping(), log, &tables, &sampler, &Usage::default(), progress)?;
    Ok((starter.policy(log, &mapping), mapping))
}

/// A mapping from the predicates of `policy` to the tables that seem to hold them.
pub(crate) fn mapping_for(policy: &Checked, log: &Path, progress: &Progress) -> Result<Mapping> {
    let clock = policy.policy.clock;
    let sampler = Sampler::new(Probe::open(log, None)?);
    let tables = Tables::of(log, &sampler, clock, progress)?;
    let usage = Usage::of(policy);
    let mut mapping = matching::draft(&policy.policy, &tables, &usage);
    let sources = &mut mapping.sources;
    ids::Aligner { sampler: &sampler, tables: &tables.own, usage: &usage, clock, sources }
        .align(progress)?;
    finish(mapping, log, &tables, &sampler, &usage, progress)
}

/// Adds what only the rows of the chosen sources can tell.
fn finish(
    mut mapping: Mapping,
    log: &Path,
    tables: &Tables,
    sampler: &Sampler,
    usage: &Usage,
    progress: &Progress,
) -> Result<Mapping> {
    progress.begin("Looking for null markers", Some(mapping.sources.len() as u64));
    for source in &mut mapping.sources {
        source.find_nulls(sampler, usage);
        progress.advance(1)?;
    }
    let is_used = |table: &&TableProfile| {
        mapping.sources.iter().any(|it| it.is_read() && it.tables.contains(&table.name))
    };
    let mut zones: Vec<String> =
        tables.own.iter().filter(is_used).filter_map(time_columns::only_zone).collect();
    zones.dedup();
    mapping.zone = zones.pop().filter(|_| zones.is_empty() && mapping.clock == Clock::Calendar);
    let trial =
        trial::Trial { log, clock: mapping.clock, zone: mapping.zone.as_deref(), databases: &[] };
    if let Some(rows) = trial.drop_unreadable(&mut mapping.sources, progress)? {
        edges::draft(&mut mapping.sources, &rows, usage);
    }
    let views = tables.views.iter().filter(|view| !view.is_general).flat_map(|view| &view.parts);
    let all: Vec<&TableProfile> = tables.own.iter().chain(views).collect();
    mapping.names = display_names::draft(&mapping.sources, &all, sampler, usage);
    trial.drop_unreadable(&mut mapping.names, progress)?;
    mapping.names.retain(|source| source.is_read());
    if mapping.sources.iter().all(|source| source.standing == Standing::Matched) {
        mapping.tables.clear();
    }
    Ok(mapping)
}

impl Tables {
    fn of(log: &Path, sampler: &Sampler, clock: Clock, progress: &Progress) -> Result<Self> {
        let mut names = sampler.probe.table_names();
        names.retain(|name| ![HISTORY_TABLE, "time_points"].contains(&&*name.to_lowercase()));
        progress.begin("Looking at the tables", Some(names.len() as u64));
        let mut own = Vec::new();
        let mut broken = Vec::new();
        for name in names {
            match sampler.table(&name, Rows::Table(name.clone())) {
                Ok(table) => own.push(table),
                // Only an error about the log's file, and not one about a view's SQL, has a fix.
                Err(error) if error.fix().is_some() => return Err(error),
                Err(error) => broken.push((name, error.message())),
            }
            progress.advance(1)?;
        }
        if own.is_empty() {
            let broken: Vec<String> =
                broken.iter().map(|(name, why)| format!("`{}` ({why})", visible(name))).collect();
            let but = if broken.is_empty() { "" } else { ", except for the unreadable " };
            let log = shown(log);
            return Err(Error::new(format!(
                "the log {log} has no tables{but}{}",
                list(&broken, "and")
            ))
            .help("`residuum import` fills a log from exported files"));
        }
        Ok(Self { views: layouts::views(&own, sampler, clock)?, own, broken })
    }
}
