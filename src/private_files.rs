//! Creating files that hold people's data.
//!
//! A lasting file is created through [`Readers`], so that nobody can read it who cannot read what
//! it was made from. Anything temporary goes into a [`TempFolder`], which only its owner can enter.
//! To write a file whole or not at all, create it in a `TempFolder` beside its place and rename it.

use std::fs::{self, File};
use std::io;
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

const TEMP_PREFIX: &str = ".residuum-temp-";

/// The temporary folders of this process.
static TEMP_FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Who, besides its owner, may read a new file. Outside Unix, a file gets its folder's permissions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Readers {
    #[default]
    Owner,
    /// The members of the group with this id.
    Group(u32),
    /// Anyone whom the umask allows.
    Anyone,
}

impl Readers {
    /// Those who can read every one of `sources`. A source that does not exist hides nothing.
    pub fn of(sources: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let each = sources.into_iter().map(|source| Self::of_one(source.as_ref()));
        each.fold(Self::Anyone, Self::and)
    }

    /// Those who are among both.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Anyone, narrower) | (narrower, Self::Anyone) => narrower,
            _ if self == other => self,
            _ => Self::Owner,
        }
    }

    #[cfg(unix)]
    fn of_one(source: &Path) -> Self {
        let Ok(metadata) = fs::metadata(source) else { return Self::Anyone };
        let readers = match metadata.mode() & 0o044 {
            0o044 => Self::Anyone,
            0o040 => Self::Group(metadata.gid()),
            _ => Self::Owner,
        };
        // A log can be a folder of files. Links to folders are not followed, so this ends.
        let entries = fs::read_dir(source).into_iter().flatten().flatten();
        let parts = entries.filter(|entry| {
            !(entry.file_type().is_ok_and(|it| it.is_symlink()) && entry.path().is_dir())
        });
        parts.map(|entry| Self::of_one(&entry.path())).fold(readers, Self::and)
    }

    #[cfg(not(unix))]
    fn of_one(_: &Path) -> Self {
        Self::Anyone
    }

    /// Creates an empty file, open for writing. Fails if `path` exists.
    pub fn create_new(self, path: &Path) -> io::Result<File> {
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        #[cfg(unix)]
        options.mode(match self {
            Self::Owner => 0o600,
            Self::Group(_) => 0o660,
            Self::Anyone => 0o666,
        });
        let file = options.open(path)?;
        self.restrict(&file)?;
        Ok(file)
    }

    /// Takes away the permissions of all other users.
    #[cfg(unix)]
    pub fn restrict(self, file: &File) -> io::Result<()> {
        let metadata = file.metadata()?;
        let is_given_to = |group| {
            metadata.gid() == group || std::os::unix::fs::fchown(file, None, Some(group)).is_ok()
        };
        let allowed = match self {
            Self::Anyone => 0o777,
            Self::Group(group) if is_given_to(group) => 0o770,
            Self::Group(_) | Self::Owner => 0o700,
        };
        if metadata.mode() & 0o777 & !allowed != 0 {
            // A file system without permissions, such as FAT, refuses. Nothing better can be done.
            let _ = file.set_permissions(fs::Permissions::from_mode(metadata.mode() & allowed));
        }
        Ok(())
    }

    #[cfg(not(unix))]
    pub fn restrict(self, _: &File) -> io::Result<()> {
        Ok(())
    }
}

/// A private folder that is removed when it is dropped, when the command ends, and when a signal
/// ends the command. After `kill -9` or a power cut, the next one in the same place removes it.
#[derive(Debug)]
pub(crate) struct TempFolder {
    path: PathBuf,
    /// Shows other processes that the folder is in use.
    _lock: Option<File>,
}

impl TempFolder {
    /// In the system's folder for temporary files.
    pub fn new() -> io::Result<Self> {
        Self::inside(&std::env::temp_dir())
    }

    /// In the same folder as `file`, so that what it holds can be renamed to `file`.
    pub fn beside(file: &Path) -> io::Result<Self> {
        let file = std::path::absolute(file)?;
        Self::inside(file.parent().unwrap_or(&file))
    }

    pub fn inside(parent: &Path) -> io::Result<Self> {
        remove_abandoned(parent);
        let mut builder = tempfile::Builder::new();
        builder.prefix(TEMP_PREFIX);
        #[cfg(unix)]
        builder.permissions(fs::Permissions::from_mode(0o700));
        let mut folders = temp_folders();
        // Only the kind is kept, since the message would name the hidden folder.
        let path = builder.tempdir_in(parent).map_err(|error| error.kind())?.keep();
        folders.push(path.clone());
        Ok(Self { _lock: lock(&path), path })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for TempFolder {
    fn drop(&mut self) {
        remove(&self.path);
        temp_folders().retain(|path| *path != self.path);
    }
}

/// Removes this process's temporary folders. No new one is made until the result is dropped.
pub(crate) fn remove_temp_folders() -> impl Sized {
    let folders = temp_folders();
    folders.iter().for_each(|path| remove(path));
    folders
}

fn temp_folders() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMP_FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(folder: &Path) {
    // After a signal, other threads may still be adding files.
    for _ in 0..100 {
        match fs::remove_dir_all(folder) {
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => {}
            _ => return,
        }
    }
}

fn lock(folder: &Path) -> Option<File> {
    File::open(folder).ok().filter(|file| file.try_lock().is_ok())
}

/// Removes the temporary folders in `parent` whose process has died.
fn remove_abandoned(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let is_ours = entry.file_name().to_string_lossy().starts_with(TEMP_PREFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_dir());
        // An empty one may be new and about to be locked.
        let has_files = || fs::read_dir(entry.path()).is_ok_and(|mut it| it.next().is_some());
        if is_ours && has_files() && lock(&entry.path()).is_some() {
            remove(&entry.path());
        }
    }
}
