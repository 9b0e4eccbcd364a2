//! Copies the result files into a publication.
//!
//! The bytes are hashed as they pass and compared with the manifest, so what arrives is what was verified, even if
//! something has changed the folder since.

use std::io::{Read, Write};
use std::path::Path;

use rayon::ThreadPool;
use rayon::prelude::*;
use ring::digest::{Context, SHA256};

use super::files::RESULTS;
use super::output::Output;
use crate::folder::{FileEntry, Folder, open_listed};
use crate::progress::{Stage, Watch};
use crate::relay::{Tracker, relay, stopped};
use crate::{Fault, IoContext, Result};

/// How many bytes are copied at a time. After each chunk the copy reports its progress, and learns whether to go on.
const CHUNK_BYTES: u64 = 1 << 20;

/// Copies all files that the manifest of `folder` lists into `output`.
pub fn tables(pool: &ThreadPool, folder: &Folder, output: &mut Output, watch: Watch) -> Result<()> {
    relay(pool, watch, |tracker| {
        tracker.start(Stage::Writing, folder.manifest.bytes() as f64);
        copy_all(folder, output, tracker)
    })?
}

/// Copies the files side by side into a folder, or one after another into a ZIP file.
fn copy_all(folder: &Folder, output: &mut Output, tracker: &dyn Tracker) -> Result<()> {
    let parts = folder.manifest.parts.iter();
    let entries: Vec<&FileEntry> = parts.flat_map(|part| &part.files).collect();
    let name = |entry: &FileEntry| format!("{RESULTS}/{}", entry.path);
    match output {
        Output::Folder(output) => entries.par_iter().try_for_each(|entry| {
            output.add(&name(entry), |file, path| {
                copy_one(&folder.root, entry, file, path, tracker)
            })
        }),
        Output::Zip(output) => {
            for entry in entries {
                output.add(&name(entry), entry.bytes, |file, path| {
                    copy_one(&folder.root, entry, file, path, tracker)
                })?;
            }
            Ok(())
        }
    }
}

/// Copies the file `entry` of the folder `root` to `target`, and fails unless it has its hash. `target_path` is for
/// errors.
fn copy_one(
    root: &Path,
    entry: &FileEntry,
    target: &mut dyn Write,
    target_path: &Path,
    tracker: &dyn Tracker,
) -> Result<()> {
    let source_path = root.join(&entry.path);
    let source = open_listed(&source_path)?;
    let mut hash = Context::new(&SHA256);
    let mut chunk = Vec::with_capacity(CHUNK_BYTES as usize);
    loop {
        chunk.clear();
        (&source)
            .take(CHUNK_BYTES)
            .read_to_end(&mut chunk)
            .doing("read", &source_path)?;
        if chunk.is_empty() {
            break;
        }
        hash.update(&chunk);
        target.write_all(&chunk).doing("write", target_path)?;
        if !tracker.advance(chunk.len() as f64) {
            return Err(stopped());
        }
    }
    if hash.finish().as_ref() != entry.sha256.0 {
        return Err(Fault::Hash.at(&source_path));
    }
    Ok(())
}
