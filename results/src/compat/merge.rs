//! The deprecated way to merge folders, whose progress callback cannot stop the work.

use std::path::Path;

use rayon::ThreadPool;

use crate::folder::Folder;
use crate::progress::Stage;

/// Does what [`join`](crate::merge::join) does. `progress` gets the stage, and the share of it that is done.
#[deprecated(note = "use `merge::join`")]
pub fn merge(
    pool: &ThreadPool,
    folders: &[Folder],
    out: &Path,
    keep: Option<crate::Level>,
    mut progress: impl FnMut(Stage, f64),
) -> crate::merge::Result<crate::merge::Report> {
    crate::merge::join(pool, folders, out, keep, &mut |now| {
        progress(now.stage, now.share);
        Ok(())
    })
}
