//! Finds the tables in a folder of Parquet files.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::table::ParquetTable;
use crate::text::{shown, visible};
use crate::{Error, Result};

/// More levels of folders than this can only be a link that leads back to itself.
const DEEPEST: usize = 20;

#[derive(Debug)]
pub(crate) struct Dataset {
    path: PathBuf,
    listing: Listing,
    pub tables: Vec<Arc<ParquetTable>>,
}

/// Each table's files, in the order of its rows.
type Listing = BTreeMap<String, Vec<PartFile>>;

/// A file as it was when it was listed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct PartFile {
    pub path: PathBuf,
    /// Its path within the log, with `/` between folders.
    pub label: String,
    pub length: u64,
    pub modified: Option<SystemTime>,
}

impl Dataset {
    /// Whether `path` is a folder, or a file that is named as Parquet. A database must not be opened
    /// to look at its first bytes, since closing it would drop SQLite's locks.
    pub fn is_at(path: &Path) -> bool {
        path.is_dir() || has_parquet_name(path)
    }

    /// Lists the files and reads their footers.
    pub fn open(path: &Path) -> Result<Self> {
        let listing = list(path)?;
        if listing.is_empty() {
            return Err(Error::new(format!("the log {} is a folder with no Parquet files", shown(path))).help(
                "name a SQLite database, or a folder of NAME.parquet files; `residuum import` makes a log from other files",
            ));
        }
        let open = |(name, files): (&String, &Vec<PartFile>)| {
            ParquetTable::open(name, files).map(Arc::new)
        };
        let tables = listing.iter().map(open).collect::<Result<_>>()?;
        Ok(Self { path: path.into(), listing, tables })
    }

    /// Whether a file has been added, removed or written to.
    pub fn has_changed(&self) -> bool {
        list(&self.path).as_ref() != Ok(&self.listing)
    }
}

impl PartFile {
    pub fn find(path: &Path, label: String) -> Result<Self> {
        let metadata = fs::metadata(path).map_err(|error| unreadable(path, &error))?;
        Ok(Self {
            path: path.into(),
            label,
            length: metadata.len(),
            modified: metadata.modified().ok(),
        })
    }

    /// Fails if the file is no longer the one that was listed.
    pub fn open(&self) -> io::Result<File> {
        let file = File::open(&self.path)?;
        let metadata = file.metadata()?;
        if (metadata.len(), metadata.modified().ok()) != (self.length, self.modified) {
            return Err(io::Error::other("it was changed while it was being read"));
        }
        Ok(file)
    }
}

fn list(root: &Path) -> Result<Listing> {
    let mut listing = Listing::new();
    if !root.is_dir() {
        let name = file_name(root);
        listing.insert(table_name(&name), vec![PartFile::find(root, name)?]);
        return Ok(listing);
    }
    refuse_table_formats(root)?;
    let entries = entries(root)?;
    // The folder of one table, as Spark writes it, may be given by itself.
    let is_part = |(name, path): &(String, PathBuf)| {
        if path.is_dir() { name.contains('=') } else { name.starts_with("part-") }
    };
    let own_name = fs::canonicalize(root).map(|path| table_name(&file_name(&path))).ok();
    for entry in &entries {
        let mut files = Vec::new();
        collect(&entry.1, entry.0.clone(), 0, &mut files)?;
        if files.is_empty() {
            continue;
        }
        let name = own_name.clone().filter(|_| is_part(entry));
        let is_own = name.is_some();
        let name = name.unwrap_or_else(|| table_name(&entry.0));
        if !is_own && listing.keys().any(|other| other.eq_ignore_ascii_case(&name)) {
            let message =
                format!("the log {} has two tables named `{}`", shown(root), visible(&name));
            return Err(
                Error::new(message).help("rename one, or move both into one folder of that name")
            );
        }
        listing.entry(name).or_default().extend(files);
    }
    Ok(listing)
}

fn collect(path: &Path, label: String, depth: usize, files: &mut Vec<PartFile>) -> Result<()> {
    if path.is_dir() {
        if depth == DEEPEST {
            return Err(Error::new(format!("the folder {} is nested too deeply", shown(path)))
                .help("remove the link that leads in a circle"));
        }
        refuse_table_formats(path)?;
        for (name, inner) in entries(path)? {
            collect(&inner, format!("{label}/{name}"), depth + 1, files)?;
        }
    } else if has_parquet_name(path) || is_unnamed_part(path, depth)? {
        files.push(PartFile::find(path, label)?);
    }
    Ok(())
}

/// Hive and Athena give parts no extension.
fn is_unnamed_part(path: &Path, depth: usize) -> Result<bool> {
    if depth == 0 || path.extension().is_some() || !path.is_file() {
        return Ok(false);
    }
    let mut magic = Vec::new();
    let read = File::open(path).and_then(|file| file.take(4).read_to_end(&mut magic));
    read.map(|_| magic == b"PAR1").map_err(|error| unreadable(path, &error))
}

/// Such a folder also holds the files of rows that were deleted or replaced.
fn refuse_table_formats(folder: &Path) -> Result<()> {
    let is_iceberg = || {
        let mut metadata = fs::read_dir(folder.join("metadata")).into_iter().flatten().flatten();
        metadata.any(|entry| entry.file_name().to_string_lossy().ends_with(".metadata.json"))
    };
    let format = match () {
        () if folder.join("_delta_log").is_dir() => "a Delta Lake",
        () if folder.join(".hoodie").is_dir() => "a Hudi",
        () if is_iceberg() => "an Iceberg",
        () => return Ok(()),
    };
    Err(Error::new(format!(
        "{} is {format} table, whose files include deleted rows",
        shown(folder)
    ))
    .help("export its current rows as plain Parquet"))
}

/// Without the hidden files and markers of writers, such as `_SUCCESS`. `part-9` precedes `part-10`.
fn entries(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let paths =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let paths: Vec<PathBuf> = paths.map_err(|error| unreadable(folder, &error))?;
    let mut entries: Vec<(String, PathBuf)> =
        paths.into_iter().map(|path| (file_name(&path), path)).collect();
    entries.retain(|(name, _)| {
        !name.starts_with('.') && (!name.starts_with('_') || name.contains('='))
    });
    entries.sort_by_cached_key(|(name, _)| {
        let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let runs = runs.map(|run| {
            (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run.to_vec())
        });
        runs.collect::<Vec<_>>()
    });
    Ok(entries)
}

fn has_parquet_name(path: &Path) -> bool {
    path.extension().is_some_and(|it| {
        ["parquet", "parq", "pq"].iter().any(|known| it.eq_ignore_ascii_case(known))
    })
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// `access` for `access.parquet` and `access.snappy.parquet`.
fn table_name(file_name: &str) -> String {
    let stem = file_name.rsplit_once('.').filter(|_| has_parquet_name(Path::new(file_name)));
    let stem = stem.map_or(file_name, |(stem, _)| stem);
    let codecs = [".snappy", ".zstd", ".gz", ".gzip", ".lz4", ".br"];
    codecs.iter().find_map(|codec| stem.strip_suffix(codec)).unwrap_or(stem).to_owned()
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot read {}: {error}", shown(path)))
}
