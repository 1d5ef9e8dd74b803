//! The policies that are built into the binary. Pack NAME is `assets/packs/NAME/NAME.ron`.

use std::path::{Component, Path, PathBuf};

use include_dir::{Dir, include_dir};

static PACKS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/assets/packs");

/// In alphabetical order.
pub(crate) fn names() -> Vec<&'static str> {
    let folders = PACKS.dirs().filter_map(|folder| folder.path().to_str());
    let mut names: Vec<&str> = folders.filter(|name| main_file(name).is_some()).collect();
    names.sort_unstable();
    names
}

/// The path, among the packs, of the file that is the pack `name`.
pub(crate) fn main_file(name: &str) -> Option<PathBuf> {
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

/// Every file in the folder of a pack, with its bytes.
pub(crate) fn files_of(name: &str) -> Vec<(&'static Path, &'static [u8])> {
    let (mut folders, mut files) = (Vec::from_iter(PACKS.get_dir(name)), Vec::new());
    while let Some(folder) = folders.pop() {
        folders.extend(folder.dirs());
        files.extend(folder.files().map(|file| (file.path(), file.contents())));
    }
    files
}
