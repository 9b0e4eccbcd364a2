//! Proves a block whose splits are stored, by reading them back from the result files.
//!
//! The worker that does this has no manifest, and so does not know which hashes the files should have. Instead it
//! reports the digest of what it has checked, and the coordinator compares that with the block that it has merged.

use std::io;
use std::path::Path;

use matoms_search::Span;
use matoms_search::family::Wanted;

use crate::block::{BlockWriter, Checker, Digest};
use crate::folder::PartReader;
use crate::hashed::Hashed;
use crate::{Error, Fault, IoContext, Level, Result};

/// Reads the splits of `block` from the files of `part` in the folder `root`, and checks each. Returns the digest of
/// the very pages that have passed. It fails with [`io::ErrorKind::Interrupted`] once `wanted` returns false.
pub fn read_back(root: &Path, part: Span, block: Span, wanted: Wanted) -> Result<Digest> {
    let files = PartReader::as_found(root, Level::Factorizations, part)?;
    let damaged = |fault: Fault| fault.at(&files.path);
    let mut checker = Checker::new(Level::Factorizations, block, rand::random());
    // The digest is that of the block's bytes as an upload would have them, so they are written again, into a hash.
    let mut hashed = Hashed::new(io::sink());
    let mut writer = BlockWriter(&mut hashed);
    for group in files.groups(block) {
        if !wanted() {
            return Err(Error::Output(io::ErrorKind::Interrupted.into()));
        }
        let group = group?;
        writer.group(&group).doing("read", &files.path)?;
        checker.group(&group).map_err(damaged)?;
    }
    let census = files.census(block);
    writer.finish(census).doing("read", &files.path)?;
    checker.finish(census).map_err(damaged)?;
    Ok(hashed.digest())
}
