//! Tells Cargo of the packs, and gives the crate a fingerprint of the code that decides verdicts.

use std::hash::{DefaultHasher, Hasher};
use std::path::Path;
use std::{fs, io};

/// A checkpoint's verdicts are reused only by a build in which these are the same.
const ENGINE: [&str; 5] = ["src/logic", "src/policy", "src/log", "src/reduce", "src/audit"];

fn main() -> io::Result<()> {
    // `include_dir!` does not tell Cargo about files that are added to or removed from a folder.
    println!("cargo::rerun-if-changed=assets/packs");
    let mut hasher = DefaultHasher::new();
    for folder in ENGINE {
        println!("cargo::rerun-if-changed={folder}");
        hash(Path::new(folder), &mut hasher)?;
    }
    println!("cargo::rustc-env=RESIDUUM_ENGINE={:016x}", hasher.finish());
    Ok(())
}

fn hash(path: &Path, hasher: &mut impl Hasher) -> io::Result<()> {
    if path.is_dir() {
        let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        paths.iter().try_for_each(|path| hash(path, hasher))?;
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        hasher.write(&fs::read(path)?);
    }
    Ok(())
}
