//! `include_dir!` does not tell Cargo about files that are added to or removed from a folder.

fn main() {
    println!("cargo::rerun-if-changed=assets/packs");
}
