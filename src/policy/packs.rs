//! The policies that are built into the binary. Pack NAME is `assets/packs/NAME/NAME.ron`.

use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use include_dir::{Dir, File, include_dir};

use super::Checked;
use crate::text::visible;
use crate::{Error, Result};

static PACKS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/assets/packs");

/// In alphabetical order.
pub(crate) fn names() -> Vec<&'static str> {
    let folders = PACKS.dirs().filter_map(|folder| folder.path().to_str());
    let mut names: Vec<&str> = folders.filter(|name| main_file(name).is_some()).collect();
    names.sort_unstable();
    names
}

/// The path, among the packs, of the file that is the pack `name`.
pub(super) fn main_file(name: &str) -> Option<PathBuf> {
    let path = Path::new(name).join(format!("{name}.ron"));
    PACKS.get_file(&path).map(|_| path)
}

pub(super) fn text(path: &Path) -> Option<&'static str> {
    PACKS.get_file(path)?.contents_utf8()
}

/// The file that `relative` names from within the file `from`.
pub(super) fn beside(from: &Path, relative: &str) -> Option<PathBuf> {
    let mut path = from.parent()?.to_owned();
    for component in Path::new(relative).components() {
        match component {
            Component::Normal(name) => path.push(name),
            Component::CurDir => {}
            Component::ParentDir if path.pop() => {}
            _ => return None,
        }
    }
    PACKS.get_file(&path).map(|_| path)
}

/// Copies a pack's folder into `into`, with the files of other packs that it includes by path.
/// Returns the copy's main file and the number of files written.
///
/// Nothing is overwritten, and nothing is written if a file is in the way. A file that two packs
/// share may be there already, unchanged.
pub(crate) fn copy(name: &str, into: &Path) -> Result<(PathBuf, usize)> {
    let needed = Checked::pack(name)?.pack_files;
    let mut files: Vec<&File<'_>> = needed.iter().filter_map(|path| PACKS.get_file(path)).collect();
    let mut folders = Vec::from_iter(PACKS.get_dir(name));
    while let Some(folder) = folders.pop() {
        folders.extend(folder.dirs());
        files.extend(folder.files());
    }
    files.sort_by_key(|file| file.path());
    files.dedup_by_key(|file| file.path());

    let main = into.join(name).join(format!("{name}.ron"));
    let mut missing = Vec::new();
    for file in files {
        let target = into.join(file.path());
        if target.symlink_metadata().is_err() {
            missing.push((target, file.contents()));
        } else if target == main || !fs::read(&target).is_ok_and(|bytes| bytes == file.contents()) {
            let error =
                Error::new(format!("{} already exists", visible(&target.to_string_lossy())));
            return Err(error.help("nothing was copied; choose another folder"));
        }
    }
    for (target, contents) in &missing {
        write_new(target, contents).map_err(|error| {
            Error::new(format!("cannot write {}: {error}", visible(&target.to_string_lossy())))
        })?;
    }
    Ok((main, missing.len()))
}

fn write_new(path: &Path, contents: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::File::create_new(path)?.write_all(contents)
}
