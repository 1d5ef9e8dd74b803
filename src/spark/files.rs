//! The files in a step's folder and in a result. The Python job knows the same names.
//!
//! A name that starts with `_` is hidden from the Parquet reader. So a result that has lost its job
//! file is not mistaken for a whole log.

use std::fs;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::logic::{Period, Time, Value};
use crate::reduce::Wait;
use crate::text::shown;
use crate::{Error, Result};

pub(super) const REQUEST: &str = "request.json";
pub(super) const JOB: &str = "residuum-job.json";
/// The log: a folder of Parquet files.
pub(super) const ROWS: &str = "_rows";
/// The merged [`Survey`], and the folder of those to merge.
pub(super) const SURVEY: &str = "_survey";
pub(super) const SURVEYS: &str = "_surveys";
/// A folder with a [`SliceOutcome`] for each slice.
pub(super) const SLICES: &str = "_slices";
/// A list with the [`KeptCounts`] of each chunk.
pub(super) const KEPT: &str = "_kept.json";
/// Where a step unpacks the policy and the mapping.
pub(super) const UNPACKED: &str = "_files";

/// What some chunks hold. Lists are by predicate, unless noted.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Survey {
    /// The rows through the horizon.
    pub rows: Vec<u64>,
    /// As in [`Source`](crate::log::Source).
    pub source_rows: Vec<u64>,
    pub left_out: Vec<u64>,
    /// By slice: the rows that it needs.
    pub due: Vec<u64>,
    /// From the first time point to the horizon.
    pub extent: Option<Period>,
    /// The possible time points in order, each as its distance from the one before, which is shorter.
    pub point_steps: Vec<u64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct SliceOutcome {
    pub job: String,
    pub number: u32,
    pub rules: Vec<RuleOutcome>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct RuleOutcome {
    pub satisfied: u64,
    pub unsatisfied: u64,
    pub unseen: Vec<Wait>,
    /// The keys of the unsatisfied cases.
    pub keys: Vec<Value>,
}

/// By predicate: the rows of a chunk, and those of them that are in the result.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct KeptCounts {
    pub seen: Vec<u64>,
    pub kept: Vec<u64>,
}

impl Survey {
    pub fn set_points(&mut self, points: &[Time]) {
        let mut previous = Time::MIN;
        let step = |&time: &Time| time.0.abs_diff(std::mem::replace(&mut previous, time).0);
        self.point_steps = points.iter().map(step).collect();
    }

    pub fn points(&self) -> impl Iterator<Item = Time> {
        self.point_steps.iter().scan(Time::MIN, |time, &step| {
            *time = Time(time.0.wrapping_add_unsigned(step));
            Some(*time)
        })
    }
}

/// Adds `more` to `sums`, place by place.
pub(super) fn add_counts(sums: &mut Vec<u64>, more: &[u64]) {
    sums.resize(sums.len().max(more.len()), 0);
    sums.iter_mut().zip(more).for_each(|(sum, count)| *sum += count);
}

/// The files in `folder`, by name.
pub(super) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(|error| unreadable(folder, error))?;
    paths.sort();
    Ok(paths)
}

pub(super) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = fs::read(path).map_err(|error| unreadable(path, error))?;
    serde_json::from_slice(&bytes).map_err(|error| unreadable(path, error))
}

pub(super) fn to_json(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|error| Error::new(error.to_string()))
}

/// Reads what [`to_binary`] made.
pub(super) fn read_binary<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = fs::read(path).map_err(|error| unreadable(path, error))?;
    match bytes.split_last_chunk() {
        Some((body, hash)) if *hash == checksum(body) => {
            postcard::from_bytes(body).map_err(|error| unreadable(path, error))
        }
        _ => Err(unreadable(path, "it is damaged")),
    }
}

pub(super) fn to_binary(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = postcard::to_stdvec(value).map_err(|error| Error::new(error.to_string()))?;
    bytes.extend(checksum(&bytes));
    Ok(bytes)
}

fn checksum(bytes: &[u8]) -> [u8; 8] {
    xxhash_rust::xxh3::xxh3_64(bytes).to_le_bytes()
}

fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read {}: {why}", shown(path)))
        .help("copy the whole folder that the Spark job wrote, or run the job again")
}
