//! The steps that the Spark job runs. Each reads a folder and returns the bytes of its output.

use std::collections::BTreeMap;
use std::path::Path;

use foldhash::HashSet;
use rayon::prelude::*;
use serde::Serialize;

use super::files::{self, KeptCounts, RuleOutcome, SliceOutcome, Survey, add_counts};
use super::job::Job;
use super::result::{self, SparkResult};
use super::router::Router;
use crate::log::Log;
use crate::logic::{Cell, Period, PredicateId, Time};
use crate::policy::Policy;
use crate::reduce::{
    Answers, Budget, Engine, Granularity, Reduction, Route, Routing, Selection, SliceId,
};
use crate::structure::{Relation, Timing};
use crate::text::grouped;
use crate::{Error, Inputs, Progress, Result};

/// One row in this many of a thinned table is kept anyway, for the warnings about values.
const SAMPLE_STEP: usize = 1024;

/// See the [module's overview](super).
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Step {
    Plan,
    Survey,
    Merge,
    Route,
    Check,
    Keep,
    Verify,
}

/// The numbers, from 1 and in order, of some rows of a table. `None` stands for all of them.
type RowNumbers = Option<Vec<i64>>;

/// `slice` is the number of the slice to check.
pub(crate) fn run_step(step: Step, folder: &Path, slice: u32) -> Result<Vec<u8>> {
    match step {
        Step::Plan => files::to_json(&Job::plan(folder)?),
        Step::Survey => files::to_binary(&Chunk::read(folder, false)?.survey()),
        Step::Merge => files::to_binary(&merge(folder)?),
        Step::Route => files::to_json(&Chunk::read(folder, true)?.route()),
        Step::Check => files::to_binary(&Chunk::read(folder, false)?.check(folder, slice)?),
        Step::Keep => files::to_json(&Chunk::read(folder, true)?.keep(folder)?),
        Step::Verify => SparkResult::load(folder).map(|_| Vec::new()),
    }
}

fn merge(folder: &Path) -> Result<Survey> {
    let mut total = Survey::default();
    let mut points: Vec<Time> = Vec::new();
    let mut distinct = 0;
    let compact = |points: &mut Vec<Time>| {
        points.par_sort();
        points.dedup();
        points.len()
    };
    for path in files::list(&folder.join(files::SURVEYS))? {
        let survey: Survey = files::read_binary(&path)?;
        add_counts(&mut total.rows, &survey.rows);
        add_counts(&mut total.source_rows, &survey.source_rows);
        add_counts(&mut total.left_out, &survey.left_out);
        add_counts(&mut total.due, &survey.due);
        total.extent = total.extent.into_iter().chain(survey.extent).reduce(Period::hull);
        points.extend(survey.points());
        if points.len() > 2 * distinct {
            distinct = compact(&mut points);
        }
    }
    compact(&mut points);
    total.set_points(&points);
    Ok(total)
}

/// Some of the log's rows: a chunk of one table, or all that a slice needs.
struct Chunk {
    job: Job,
    policy: Policy,
    log: Log,
}

/// The output of `keep`.
#[derive(Serialize)]
struct Kept<'a> {
    /// By table. One that is not listed is kept whole.
    rows: BTreeMap<&'a str, Vec<i64>>,
    counts: KeptCounts,
}

impl Chunk {
    fn read(folder: &Path, origins: bool) -> Result<Self> {
        let job = Job::load(folder)?;
        let (policy, log) = job.read(folder, origins)?;
        Ok(Self { job, policy, log })
    }

    fn relations(&self) -> impl Iterator<Item = (PredicateId, &Relation)> {
        self.policy.vocabulary.iter().map(|(id, _)| (id, self.log.structure.relation(id)))
    }

    /// The relations that are read from `table`.
    fn relations_of<'a>(
        &'a self,
        table: &'a str,
    ) -> impl Iterator<Item = (PredicateId, &'a Relation)> {
        let sources = self.log.sources.iter().filter(move |it| it.table.as_deref() == Some(table));
        sources.map(|source| (source.predicate, self.log.structure.relation(source.predicate)))
    }

    /// By slice: how many of the rows it needs.
    fn due(&self) -> Vec<u64> {
        let router = Router::new(&self.job, &self.policy);
        let mut due = vec![0; self.job.request.slices as usize];
        for (predicate, relation) in self.relations() {
            if router.goes_everywhere(predicate) {
                due.iter_mut().for_each(|count| *count += relation.len() as u64);
                continue;
            }
            for row in relation.rows() {
                for slice in router.slices_of(predicate, row, &self.log.structure.symbols) {
                    due[slice as usize] += 1;
                }
            }
        }
        due
    }

    fn survey(self) -> Survey {
        let rows: Vec<u64> = self.relations().map(|(_, it)| it.len() as u64).collect();
        let zeros = vec![0; rows.len()];
        let mut survey = Survey {
            rows,
            source_rows: zeros.clone(),
            left_out: zeros,
            due: self.due(),
            extent: self.log.structure.extent(),
            point_steps: Vec::new(),
        };
        for source in &self.log.sources {
            survey.source_rows[source.predicate.index()] = source.rows;
            survey.left_out[source.predicate.index()] = source.left_out;
        }
        survey.set_points(&self.log.structure.into_possible_time_points());
        survey
    }

    /// For each table and slice, the rows to send there.
    fn route(&self) -> BTreeMap<&str, Vec<RowNumbers>> {
        let router = Router::new(&self.job, &self.policy);
        let count = self.job.request.slices as usize;
        let route_table = |table: &str| {
            let mut relations = self.relations_of(table);
            if self.log.has_listed_points() && self.relations_of(table).next().is_none()
                || relations.any(|(predicate, _)| router.goes_everywhere(predicate))
            {
                return vec![None; count];
            }
            let mut slices = vec![Vec::new(); count];
            for (predicate, relation) in self.relations_of(table) {
                for row in relation.rows() {
                    for slice in router.slices_of(predicate, row, &self.log.structure.symbols) {
                        slices[slice as usize].push(row_number(relation, row));
                    }
                }
                slices.iter_mut().for_each(|rows| rows.extend(end_rows(relation)));
            }
            slices.into_iter().map(|rows| Some(sorted(rows))).collect()
        };
        self.job.request.sizes.keys().map(|table| (table.as_str(), route_table(table))).collect()
    }

    fn check(mut self, folder: &Path, number: u32) -> Result<SliceOutcome> {
        let survey: Survey = files::read_binary(&folder.join(files::SURVEY))?;
        let [received, due] = [&self.due(), &survey.due].map(|it| it.get(number as usize).copied());
        if received.is_none() || received.unwrap_or(0) != due.unwrap_or(0) {
            let [received, due] = [received, due].map(|count| grouped(count.unwrap_or(0)));
            return Err(Error::new(format!(
                "slice {number} has {received} rows, but {due} are due"
            ))
            .help("a table must not change while the job runs; audit a fixed version of it"));
        }
        self.log.structure.set_whole_time(survey.extent, survey.points());
        let Self { job, policy, log } = &self;
        let progress = &Progress::default();
        let id = SliceId { number, count: job.request.slices };
        let answers = Answers::default();
        let mut engine =
            Engine::new(&policy.rules, &policy.vocabulary, &log.structure, &answers, progress)?;
        for (rule, planned) in job.rules.iter().enumerate() {
            match planned.variable {
                Some(variable) => engine.select(rule, Selection::Slice { variable, id }),
                None if number > 0 => engine.select(rule, Selection::Nothing),
                None => {}
            }
        }
        let granularity = Granularity::within(job.request.memory_limit()?);
        let plan =
            engine.over(&policy.vocabulary, &log.structure).plan_slices(&policy.rules, granularity);
        let budget = Budget::new(Inputs::DEFAULT_LIMIT, survey.rows.iter().sum());
        let rows = (&policy.vocabulary, &log.structure);
        let reductions = engine.reduce_all(rows, policy.rules.len(), &plan, &budget, progress)?;
        let context = engine.over(&policy.vocabulary, &log.structure);
        let outcome = |(rule, reduction): (usize, Reduction)| {
            let keys = job.rules[rule].variable.map(|variable| {
                let cases = reduction.cases.iter();
                let keys: HashSet<Cell> = cases.map(|it| it.instance.values[variable]).collect();
                let ty = context.case_types(rule)[variable];
                keys.into_iter().map(|key| log.structure.symbols.decode(key, ty)).collect()
            });
            RuleOutcome {
                satisfied: reduction.satisfied,
                unsatisfied: reduction.cases.len() as u64,
                keys: keys.unwrap_or_default(),
                unseen: reduction.unseen,
            }
        };
        let rules = reductions.into_iter().enumerate().map(outcome).collect();
        Ok(SliceOutcome { job: job.request.id.clone(), number, rules })
    }

    fn keep(&self, folder: &Path) -> Result<Kept<'_>> {
        let outcomes = result::merged_outcomes(folder, &self.job)?;
        // For each predicate and column, the keys whose rows some rule needs.
        let mut wanted: BTreeMap<PredicateId, BTreeMap<usize, HashSet<Cell>>> = BTreeMap::new();
        for ((rule, planned), outcome) in
            self.policy.rules.iter().zip(&self.job.rules).zip(&outcomes)
        {
            let Some(variable) = planned.variable else { continue };
            let keys =
                result::keys(&self.job, rule, variable, outcome, &self.log.structure.symbols);
            for (predicate, route) in Routing::by(rule, variable).routes {
                let Route::Columns(columns) = route else { continue };
                for column in columns
                    .into_iter()
                    .filter(|_| !self.log.structure.relation(predicate).is_empty())
                {
                    wanted.entry(predicate).or_default().entry(column).or_default().extend(&keys);
                }
            }
        }
        let seen: Vec<u64> = self.relations().map(|(_, it)| it.len() as u64).collect();
        let mut kept =
            Kept { rows: BTreeMap::new(), counts: KeptCounts { kept: seen.clone(), seen } };
        for table in &self.job.thinned_tables {
            let mut numbers = Vec::new();
            for (predicate, relation) in self.relations_of(table) {
                let columns = wanted.remove(&predicate).unwrap_or_default();
                let is_wanted = |(place, row): &(usize, &[Cell])| {
                    place % SAMPLE_STEP == 0
                        || columns.iter().any(|(&at, keys)| keys.contains(&row[at]))
                };
                let rows = relation.rows().enumerate().filter(is_wanted);
                numbers.extend(
                    rows.map(|(_, row)| row_number(relation, row)).chain(end_rows(relation)),
                );
            }
            let numbers = sorted(numbers);
            for (predicate, relation) in self.relations_of(table) {
                let is_kept =
                    |row: &&[Cell]| numbers.binary_search(&row_number(relation, row)).is_ok();
                kept.counts.kept[predicate.index()] =
                    relation.rows().filter(is_kept).count() as u64;
            }
            kept.rows.insert(table, numbers);
        }
        Ok(kept)
    }
}

fn row_number(relation: &Relation, row: &[Cell]) -> i64 {
    relation.layout().origin(row).map_or(0, |origin| origin.0)
}

/// The numbers of an Event's first and last row.
fn end_rows(relation: &Relation) -> impl Iterator<Item = i64> {
    let ends = [relation.rows().next(), relation.rows().next_back()].into_iter().flatten();
    ends.filter(|_| relation.layout().timing == Timing::Instant)
        .map(|row| row_number(relation, row))
}

fn sorted(mut numbers: Vec<i64>) -> Vec<i64> {
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}
