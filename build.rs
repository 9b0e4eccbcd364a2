//! Sets `MATOMS_BUILD`, the name of this build: the version, and a hash of the sources.
//!
//! The ledger records this name beside every block. Two builds of one version that differ in the source of any
//! crate, or in a dependency, can therefore be told apart afterwards.

use std::hash::{DefaultHasher, Hasher};
use std::io;
use std::path::{Path, PathBuf};

/// The paths in `folder`, sorted so that the hash does not depend on the order in which the system lists them.
fn sorted_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries = Vec::new();
    for entry in folder.read_dir()? {
        entries.push(entry?.path());
    }
    entries.sort();
    Ok(entries)
}

/// The lock file and the `src` folder of every crate. The crates are discovered, so that a new one cannot be forgotten.
fn sources(workspace: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = vec![workspace.join("Cargo.lock"), workspace.join("src")];
    for folder in sorted_entries(workspace)? {
        if folder.join("Cargo.toml").exists() {
            paths.push(folder.join("src"));
        }
    }
    paths.retain(|path| path.exists());
    Ok(paths)
}

/// Adds the content of the file at `path` to the hash, or that of all files below it if it is a folder.
fn hash_contents(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        hasher.write(&std::fs::read(path)?);
        return Ok(());
    }
    for entry in sorted_entries(path)? {
        hash_contents(&entry, hasher)?;
    }
    Ok(())
}

/// A hash of the contents of all the [`sources`].
pub fn source_hash(workspace: &Path) -> io::Result<u32> {
    let mut hasher = DefaultHasher::new();
    for path in sources(workspace)? {
        hash_contents(&path, &mut hasher)?;
    }
    Ok(hasher.finish() as u32)
}

fn main() -> io::Result<()> {
    let workspace = Path::new(".");
    for path in sources(workspace)? {
        println!("cargo::rerun-if-changed={}", path.display());
    }
    let version = env!("CARGO_PKG_VERSION");
    let hash = source_hash(workspace)?;
    println!("cargo::rustc-env=MATOMS_BUILD={version}+{hash:08x}");
    Ok(())
}
