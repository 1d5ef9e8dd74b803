//! Writing a file whole or not at all, and never over something that an audit reads.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read};
use std::path::{Path, PathBuf};

use crate::private_files::{Readers, TempFolder};
use crate::text::visible;
use crate::{Error, Inputs, Result};

const SQLITE_HEADER: &[u8; 16] = b"SQLite format 3\0";
const SIDE_FILES: [&str; 3] = ["-wal", "-shm", "-journal"];
const MOST_LINKS: usize = 40;

/// A path that was checked to be safe to write over.
pub(super) struct OutputFile {
    /// As the user wrote it, for messages.
    named: PathBuf,
    /// Absolute, and free of symbolic links.
    real: PathBuf,
    readers: Readers,
}

impl OutputFile {
    pub fn new(path: &Path, inputs: &Inputs) -> Result<Self> {
        let real = resolve(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => cannot_write(path, "its folder does not exist"),
            _ => cannot_write(path, error),
        })?;
        match protected_role(&real, inputs) {
            Some(what) => Err(cannot_write(path, format_args!("it is {what}"))
                .help("give the output another name")),
            None => {
                let readers = Readers::of([&inputs.log, &inputs.ledger_path()]);
                Ok(Self { named: path.to_owned(), real, readers })
            }
        }
    }

    /// As the user wrote it.
    pub fn path(&self) -> &Path {
        &self.named
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.real == other.real
    }

    /// Fills a temporary file in the same folder, and renames it once it is on disk.
    pub fn write(&self, fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
        let replace = || {
            let folder = TempFolder::beside(&self.real)?;
            let draft = folder.path().join("draft");
            let file = self.readers.create_new(&draft)?;
            if let Ok(old) = fs::metadata(&self.real) {
                file.set_permissions(old.permissions())?;
                self.readers.restrict(&file)?;
            }
            let mut out = BufWriter::with_capacity(1 << 16, &file);
            fill(&mut out)?;
            out.into_inner()?.sync_all()?;
            fs::rename(draft, &self.real)
        };
        replace().map_err(|error: io::Error| match error.downcast::<Error>() {
            Ok(ours) => ours,
            // The kind alone, since the message would name the temporary file.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                cannot_write(&self.named, error.kind())
            }
            Err(error) => cannot_write(&self.named, error),
        })
    }
}

pub(super) fn cannot_write(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::new(visible(&format!("cannot write {}: {why}", path.display())))
}

/// What the file is, such as "the log", if it must not be replaced.
fn protected_role(real: &Path, inputs: &Inputs) -> Option<&'static str> {
    let ledger = inputs.ledger_path();
    let files = [
        (Some(&inputs.log), "the log"),
        (Some(&ledger), "the ledger"),
        (Some(&inputs.policy), "the policy"),
        (inputs.mapping.as_ref(), "the mapping"),
    ];
    // Compare paths before opening the file: on POSIX, closing any handle to a database drops
    // the locks that SQLite holds on it in this process.
    if let Some((_, what)) =
        files.iter().find(|(path, _)| path.is_some_and(|path| same_file(path, real)))
    {
        return Some(what);
    }
    let name = real.to_string_lossy();
    let is_side_file = |suffix: &&str| {
        name.ends_with(suffix)
            || [&inputs.log, &ledger].into_iter().flat_map(|path| resolve(path)).any(|database| {
                let mut side = database.into_os_string();
                side.push(suffix);
                same_file(Path::new(&side), real)
            })
    };
    if SIDE_FILES.iter().any(is_side_file) {
        return Some("a database's side file");
    }
    if !fs::metadata(real).ok()?.is_file() {
        return Some("not an ordinary file");
    }
    // Through a link, this could be a file that the policy includes.
    if real.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ron")) {
        return Some("a policy or a mapping");
    }
    let mut header = [0; SQLITE_HEADER.len()];
    File::open(real).and_then(|mut file| file.read_exact(&mut header)).ok()?;
    (&header == SQLITE_HEADER).then_some("a SQLite database")
}

/// Like [`fs::canonicalize`], but the file itself need not exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return fs::canonicalize(path);
        };
        let folder = fs::canonicalize(folder)?;
        match fs::read_link(folder.join(name)) {
            Ok(next) => path = folder.join(next),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn same_file(path: &Path, real: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (fs::metadata(path), fs::metadata(real)) {
        use std::os::unix::fs::MetadataExt;
        return (a.dev(), a.ino()) == (b.dev(), b.ino());
    }
    resolve(path).is_ok_and(|path| path == real)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("report.md");
        fs::write(&path, "old").unwrap();
        let target = OutputFile::new(&path, &Inputs::new("log.db", "policy.ron")).unwrap();
        let error = target.write(|out| {
            out.write_all(&[0; 1 << 17])?;
            Err(io::Error::other(Error::cancelled()))
        });
        assert!(error.unwrap_err().is_cancelled());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
