//! Seeded, synthetic hospital logs without indexes.
//!
//! Rows are in time order and span a year. The number of people grows with the number of rows.
// Each benchmark uses a different part.
#![allow(dead_code)]

mod generators;
mod hipaa;
pub mod parquet;
pub mod tables;

use std::fs;
use std::path::{Path, PathBuf};

use rusqlite::Connection;
pub use tables::Spelling;

use self::tables::Tables;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const SEED: u64 = 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Workload {
    Care,
    Consent,
    Deadline,
    Disclosure,
    Hipaa,
}

/// A log to make.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    pub workload: Workload,
    pub rows: u64,
    pub spelling: Spelling,
    /// A name, and SQL that reshapes the log once it is written.
    pub reshape: Option<(&'static str, &'static str)>,
}

impl Workload {
    /// Those that have a baseline in SQL.
    pub const COMPARED: [Self; 4] = [Self::Care, Self::Consent, Self::Deadline, Self::Disclosure];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn of(self, rows: u64) -> Recipe {
        Recipe { workload: self, rows, spelling: Spelling::Plain, reshape: None }
    }
}

impl Recipe {
    /// The log's path. It is made unless an earlier run left it.
    pub fn log(self) -> Outcome<PathBuf> {
        let reshape = self.reshape.map_or("", |(name, _)| name);
        let name =
            format!("{}-{}-{:?}{reshape}.db", self.workload.name(), self.rows, self.spelling);
        let path = scratch()?.join(name.to_lowercase());
        if path.exists() {
            return Ok(path);
        }
        eprintln!("making {}", path.display());
        let draft = path.with_extension("draft");
        remove(&draft)?;
        let db = Connection::open(&draft)?;
        db.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")?;
        let generate = match self.workload {
            Workload::Care => generators::care,
            Workload::Consent => generators::consent,
            Workload::Deadline => generators::deadline,
            Workload::Disclosure => generators::disclosure,
            Workload::Hipaa => {
                hipaa::write(&db, self.rows, SEED)?;
                return finish(db, &draft, path);
            }
        };
        db.execute_batch("BEGIN")?;
        generate(
            &mut Tables::new(&db, self.spelling)?,
            &mut fastrand::Rng::with_seed(SEED),
            self.rows,
        )?;
        db.execute_batch("COMMIT")?;
        db.execute_batch(self.reshape.map_or("", |(_, sql)| sql))?;
        finish(db, &draft, path)
    }
}

fn finish(db: Connection, draft: &Path, path: PathBuf) -> Outcome<PathBuf> {
    db.close().map_err(|(_, error)| error)?;
    fs::File::open(draft)?.sync_all()?;
    fs::rename(draft, &path)?;
    Ok(path)
}

/// Where logs and results are kept between runs.
pub fn scratch() -> Outcome<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench");
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// A file under `benches/`.
pub fn source(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(relative)
}

pub fn policy(name: &str) -> PathBuf {
    source(&format!("policies/{name}.ron"))
}

pub fn remove(path: &Path) -> Outcome {
    if path.exists() {
        fs::remove_file(path)?;
    }
    Ok(())
}
