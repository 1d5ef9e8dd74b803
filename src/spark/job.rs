//! What the user asked for, and the plan that every later step follows.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::files;
use super::router::Router;
use crate::log::{Log, Request as LogRequest};
use crate::logic::{PredicateId, Reading, Restriction};
use crate::policy::{self, Policy, Rule};
use crate::reduce::{Route, Routing};
use crate::text::{shown, visible};
use crate::{Error, Progress, Result, memory};

const FORMAT: u32 = 1;
/// A table is thinned only if it has at least this fraction of all rows.
const THINNED_DIVISOR: u64 = 4;

/// The arguments of the Python function.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Request {
    /// Tells this run's files from those of any other.
    pub id: String,
    pub policy: PathBuf,
    pub mapping: Option<PathBuf>,
    pub parameters: BTreeMap<String, String>,
    pub as_of: Option<String>,
    pub closed: bool,
    pub slices: u32,
    /// For each step, as `--memory` takes it.
    pub memory: String,
    /// Keys whose rows are kept even if all of their cases are satisfied.
    pub keep: Vec<String>,
    /// Tables that are never thinned.
    pub whole: BTreeSet<String>,
    /// The number of rows of each table.
    pub sizes: BTreeMap<String, u64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Job {
    format: u32,
    /// The build that planned it.
    engine: String,
    /// With absolute paths.
    pub request: Request,
    /// The text of the policy's files and of the mapping, which executors do not have.
    files: BTreeMap<PathBuf, String>,
    pub policy_digest: String,
    pub mapping_digest: Option<String>,
    pub rules: Vec<PlannedRule>,
    pub thinned_tables: BTreeSet<String>,
    /// For the user.
    notes: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct PlannedRule {
    id: String,
    formula: String,
    /// The slicing variable's position. `None` if the rule runs whole, in slice 0.
    pub variable: Option<usize>,
    /// Whether an empty table leaves the rule without cases, so that it needs no rows.
    pub is_idle: bool,
}

impl PlannedRule {
    fn new(rule: &Rule, variable: Option<usize>) -> Self {
        Self { id: rule.id.clone(), formula: rule.text.clone(), variable, is_idle: false }
    }

    pub fn is(&self, rule: &Rule) -> bool {
        self.id == rule.id && self.formula == rule.text
    }
}

impl Job {
    /// Plans from the request and the sample of rows in `folder`.
    pub fn plan(folder: &Path) -> Result<Self> {
        let mut request: Request = files::read_json(&folder.join(files::REQUEST))?;
        if let Some(unknown) = request.whole.iter().find(|it| !request.sizes.contains_key(*it)) {
            return Err(Error::new(format!("`whole` names no table: `{}`", visible(unknown))));
        }
        let (policy, log) = request.read(folder, false)?;
        let policy_files = policy::disk_files(&request.policy)?;
        let mut texts = BTreeMap::new();
        for path in policy_files.iter().chain(&request.mapping) {
            let text = fs::read_to_string(path)
                .map_err(|error| Error::new(format!("cannot read {}: {error}", shown(path))))?;
            texts.insert(absolute(path), text);
        }
        if !policy_files.is_empty() {
            request.policy = absolute(&request.policy);
        }
        request.mapping = request.mapping.as_deref().map(absolute);
        request.slices = request.slices.max(1);

        let rows = |predicate: PredicateId| {
            let source = log.sources.iter().find(|source| source.predicate == predicate);
            source.and_then(|it| request.sizes.get(it.table.as_ref()?)).copied().unwrap_or(0)
        };
        let mut notes = Vec::new();
        let mut rules = Vec::new();
        for rule in &policy.rules {
            // The job has no ledger, so a rule about incidents is evaluated when the result is opened.
            let is_ledgers = |read: &PredicateId| policy.vocabulary[*read].ledger.is_some();
            if Routing::by(rule, 0).routes.keys().any(is_ledgers) {
                rules.push(PlannedRule::new(rule, None));
                continue;
            }
            let is_empty = |part: &&Restriction| {
                matches!(part, Restriction::Atom(atom) if atom.reading == Reading::Plain
                    && rows(atom.predicate) == 0
                    && log.structure.relation(atom.predicate).incomplete().is_empty())
            };
            let translation = &rule.translation;
            if !translation.vars.is_empty()
                && translation.restriction.deep_conjuncts().iter().any(is_empty)
            {
                rules.push(PlannedRule { is_idle: true, ..PlannedRule::new(rule, Some(0)) });
                continue;
            }
            let routing = Routing::choose(rule, &log.structure, rows);
            for (&predicate, route) in routing.iter().flat_map(|routing| &routing.routes) {
                if *route == Route::Everywhere && rows(predicate) >= request.large_table_rows() {
                    let name = &policy.vocabulary[predicate].name;
                    notes.push(format!(
                        "rule `{}` needs all of `{name}` in every slice, which is slow",
                        rule.id
                    ));
                }
            }
            if let Err(why) = routing {
                notes.push(format!("rule `{}` cannot be sliced, so it runs whole: {why}", rule.id));
            }
            rules.push(PlannedRule::new(rule, routing.ok().map(|routing| routing.variable)));
        }
        let mut job = Self {
            format: FORMAT,
            engine: env!("RESIDUUM_ENGINE").to_owned(),
            request,
            files: texts,
            policy_digest: policy.digest.clone(),
            mapping_digest: log.mapping_digest.clone(),
            rules,
            thinned_tables: BTreeSet::new(),
            notes,
        };
        job.thinned_tables = job.tables_to_thin(&policy, &log);
        Ok(job)
    }

    /// The large tables that every rule reads by key.
    fn tables_to_thin(&self, policy: &Policy, log: &Log) -> BTreeSet<String> {
        let router = Router::new(self, policy);
        let may_thin = |(table, rows): &(&String, &u64)| {
            let sources = log.sources.iter().filter(|it| it.table.as_ref() == Some(*table));
            let mut sources = sources.peekable();
            **rows >= self.request.large_table_rows()
                && !self.request.whole.contains(*table)
                && sources.peek().is_some()
                && sources.all(|source| router.is_read_by_key(source.predicate))
        };
        self.request.sizes.iter().filter(may_thin).map(|(table, _)| table.clone()).collect()
    }

    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(files::JOB);
        let json: serde_json::Value = files::read_json(&path)?;
        if json["format"] != FORMAT {
            return Err(Error::new(format!(
                "{} is from a later version of Residuum",
                shown(&path)
            ))
            .help("open it with the version that ran the job"));
        }
        files::read_json(&path)
    }

    /// Unpacks the policy and the mapping in `folder`, and reads the rows there.
    pub fn read(&self, folder: &Path, origins: bool) -> Result<(Policy, Log)> {
        if self.engine != env!("RESIDUUM_ENGINE") {
            return Err(Error::new("this machine has another build of Residuum than the driver")
                .help("install the same build on every machine of the cluster"));
        }
        // One level more than any path can climb, so that `..` never leads out of the folder.
        let climbs = |path: &PathBuf| path.iter().filter(|part| *part == "..").count();
        let depth = self.files.keys().map(climbs).max().unwrap_or(0);
        let root = (0..depth).fold(folder.join(files::UNPACKED), |root, _| root.join("up"));
        let unpacked = |path: &Path| {
            let is_relative =
                |it: &Component<'_>| !matches!(it, Component::Prefix(_) | Component::RootDir);
            root.join(path.components().filter(is_relative).collect::<PathBuf>())
        };
        for (path, text) in &self.files {
            let path = unpacked(path);
            let written = path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::write(&path, text));
            written
                .map_err(|error| Error::new(format!("cannot write {}: {error}", shown(&path))))?;
        }
        let mut request = self.request.clone();
        if request.policy.is_absolute() {
            request.policy = unpacked(&request.policy);
        }
        request.mapping = request.mapping.as_deref().map(unpacked);
        let (policy, log) = request.read(folder, origins)?;
        if policy.digest != self.policy_digest {
            return Err(Error::new("the policy reads differently here than on the driver"));
        }
        Ok((policy, log))
    }
}

impl Request {
    fn large_table_rows(&self) -> u64 {
        self.sizes.values().sum::<u64>().div_ceil(THINNED_DIVISOR).max(1)
    }

    pub fn memory_limit(&self) -> Result<u64> {
        memory::parse_size(&self.memory).map_err(|why| Error::new(why).at("memory"))
    }

    fn read(&self, folder: &Path, origins: bool) -> Result<(Policy, Log)> {
        memory::set_limit(self.memory_limit()?);
        let parameters: Vec<_> = self.parameters.clone().into_iter().collect();
        let policy = Policy::load(&self.policy, &parameters)?;
        let request = LogRequest {
            path: &folder.join(files::ROWS),
            mapping: self.mapping.as_deref(),
            vocabulary: &policy.vocabulary,
            clock: policy.clock,
            as_of: self.as_of.as_deref(),
            closed: self.closed,
            origins,
        };
        let log = memory::leaving_room(|| Log::read_part(&request, &Progress::default()))?;
        Ok((policy, log))
    }
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}
