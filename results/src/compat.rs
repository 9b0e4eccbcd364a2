//! The deprecated API, which exists only for programs that were written against an earlier release.
//!
//! Each submodule translates the old calls of one public module into the current ones, and that module re-exports them
//! under their old paths. Nothing else in this crate uses them.

#![allow(missing_docs)]

#[deprecated(note = "use `compare::Claimed`, which takes general tables too")]
pub mod compare;
#[deprecated(note = "use `export::write`, `table::Request` and `Folder::visit_census`")]
pub mod export;
pub mod merge;
#[deprecated(note = "use `plot::figure` and `plot::Chart`")]
pub mod plot;
mod table;
pub mod verify;

use crate::folder::Folder;
use crate::list::Source;
use crate::{Error, Result, Table};

/// Fails unless `folder` stores `table`. The old calls refuse to search for rows that a folder lacks.
fn check_stored(folder: &Folder, table: Table) -> Result<()> {
    if !Source::folder(folder).stores(table.into()) {
        return Err(Error::NoTable {
            folder: folder.root.clone(),
            level: folder.manifest.level,
            table,
        });
    }
    Ok(())
}
