//! A results folder on disk.
//!
//! A folder has a [`Manifest`] that lists its parts, and Parquet files for each part. A file counts only once the
//! manifest lists it with its hash. Everything that belongs to a run rather than to the results, such as the lock and
//! the drafts of files, lies in `.work/`. Any number of processes may read a folder through [`Folder`], while one at a
//! time writes to it through [`Writable`].

mod access;
mod claim;
mod disks;
mod durable;
pub(crate) mod finding;
mod hashing;
mod listing;
mod lock;
mod manifest;
mod manifest_file;
mod names;
mod parquet_file;
mod parquet_layout;
mod part_reader;
mod part_writer;
mod process;
mod readable;
mod reclaim;
mod snapshot;
mod supplement;
mod survey;
mod writable;

pub use access::check_access;
pub use claim::Fence;
pub use disks::{Disks, Moved};
pub use durable::{DRAFT_PREFIX, Draft, share_like, sync_content, sync_file, sync_folder};
pub use finding::Finding;
pub use hashing::open_listed;
pub use listing::{Entry, entries, is_gone, remove_file, remove_litter};
pub use lock::Lock;
pub use manifest::{FileEntry, Manifest, PART_LIMIT, Part, Sha256, Totals};
pub use names::{
    DraftName, MANIFEST, TableFile, WORK, file_path, published_evidence, results_in, table_files,
};
pub use part_reader::PartReader;
pub use part_writer::{PartWriter, Sealed};
pub use readable::Folder;
pub use snapshot::Snapshot;
#[doc(hidden)]
pub use survey::QUICK_READ;
pub use writable::Writable;

#[doc(hidden)]
pub use crate::{compat::Counted, nfs};
