//! Tells Cargo of the packs, and gives the crate a fingerprint of the code that decides verdicts.

use std::hash::{DefaultHasher, Hasher};
use std::path::Path;
use std::{fs, io};

/// A checkpoint's verdicts are reused only by a build in which these are the same.
/// `Cargo.lock` is among them because it pins the time-zone database.
const ENGINE: [&str; 8] = [
    "src/logic",
    "src/policy",
    "src/formats",
    "src/log",
    "src/structure",
    "src/reduce",
    "src/audit",
    "Cargo.lock",
];

fn main() -> io::Result<()> {
    // `include_dir!` does not tell Cargo about files that are added to or removed from a folder.
    println!("cargo::rerun-if-changed=assets/packs");
    println!("cargo::rerun-if-changed=assets/layouts");
    let mut hasher = DefaultHasher::new();
    for path in ENGINE {
        println!("cargo::rerun-if-changed={path}");
        hash(Path::new(path), &mut hasher)?;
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
    } else if path.extension().is_some_and(|extension| extension == "rs" || extension == "lock") {
        hasher.write(&fs::read(path)?);
    }
    Ok(())
}
