//! The names of the files in a results folder.
//!
//! A result file is named after its table and its range, as in `census/000000001-000001023.parquet`. So its range can
//! be read from its name even if the manifest does not list it. A *published* folder wraps a results folder: it has
//! that folder as `results/`, with `evidence.json` and `check.py` beside it.

use std::path::{Path, PathBuf};

use matoms_search::{Family, Position, Span};

use super::listing::{Entry, entries};
use crate::{Result, Table};

/// The file that makes a folder a results folder.
pub const MANIFEST: &str = "manifest.json";
/// The folder for all that belongs to one run rather than to the results.
pub const WORK: &str = ".work";
/// The file in [`WORK`] on which the writer holds its `flock`.
pub const LOCK: &str = "lock";
/// The name of the results folder within a published one.
const PUBLISHED_RESULTS: &str = "results";
/// The name of the evidence within a published folder.
const PUBLISHED_EVIDENCE: &str = "evidence.json";

/// The results folder within `root` if that is a published folder, and else `root` itself.
pub fn results_in(root: &Path) -> PathBuf {
    let results = root.join(PUBLISHED_RESULTS);
    if !root.join(MANIFEST).exists() && published_evidence(&results).is_some() {
        results
    } else {
        root.to_owned()
    }
}

/// Where the evidence of `root` is, if `root` is the results folder within a published one.
pub fn published_evidence(root: &Path) -> Option<PathBuf> {
    let root = root.canonicalize().ok()?;
    let evidence = root.with_file_name(PUBLISHED_EVIDENCE);
    // Users also keep the output of `verify --json` under that name, but have no checker beside it then.
    let is_published = root.ends_with(PUBLISHED_RESULTS)
        && evidence.exists()
        && root.with_file_name("check.py").exists();
    if is_published { Some(evidence) } else { None }
}

/// The path of a part's file, relative to the results folder.
pub fn file_path(table: Table, part: Span) -> String {
    let from = position_in_name(part.first());
    let to = position_in_name(part.last());
    format!("{table}/{from}-{to}.parquet")
}

/// Writes an x as `000001023`, and a pair as `z0130w0001`. The padding makes names sort as positions do.
fn position_in_name(position: Position) -> String {
    let place = position.place();
    // A position with no second coordinate is an x.
    if place.minor.is_none() {
        return format!("{:09}", place.major);
    }
    let axes = place.family.about().axes.iter();
    axes.zip(place.coordinates())
        .map(|(axis, value)| format!("{axis}{value:04}"))
        .collect()
}

/// The ranges that the numbers in a file's name could stand for, at most one for each family. The first half of the
/// numbers are the coordinates of the first position, and the second half those of the last.
fn ranges_in(stem: &str) -> impl Iterator<Item = Span> {
    let numbers: Vec<u64> = stem
        .split(|c: char| !c.is_ascii_digit())
        .filter_map(|word| word.parse().ok())
        .collect();
    Family::ALL.iter().filter_map(move |family| {
        let (from, to) = numbers.split_at(numbers.len() / 2);
        Span::of(family.locate(from)?, family.locate(to)?)
    })
}

/// A file in a table's folder that a user's pattern `*.parquet` would pick up.
#[doc(hidden)]
pub struct TableFile {
    pub table: Table,
    pub path: PathBuf,
    /// The range in its name, or `None` if [`file_path`] gives no such name.
    pub part: Option<Span>,
}

/// Lists the Parquet files in the folders of all tables, sorted by path. Hidden files are left out.
#[doc(hidden)]
pub fn table_files(root: &Path) -> Result<Vec<TableFile>> {
    let mut files = Vec::new();
    for table in Table::ALL {
        for Entry { name, path } in entries(&root.join(table.name()))? {
            let Some(stem) = name.strip_suffix(".parquet") else {
                continue;
            };
            if name.starts_with('.') {
                continue;
            }
            let part = ranges_in(stem).find(|&part| root.join(file_path(table, part)) == path);
            files.push(TableFile { table, part, path });
        }
    }
    files.sort_by(|left, right| left.path.cmp(&right.path));
    Ok(files)
}

/// Whether a file system, a file server, a desktop or a notebook puts files of this name into folders on its own.
/// A folder that has nothing else counts as empty.
pub fn is_clutter(name: &str) -> bool {
    const NAMES: [&str; 6] = [
        "lost+found",
        "Thumbs.db",
        "desktop.ini",
        "System Volume Information",
        "__MACOSX",
        "Icon\r",
    ];
    name.starts_with(['.', '@', '#', '$', '~'])
        || NAMES
            .iter()
            .any(|clutter| name.eq_ignore_ascii_case(clutter))
}

/// Names the drafts of one attempt of a worker at writing a part. No name is used twice.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct DraftName {
    /// The id of the worker's lease. It is 0 for the probe with which a worker shows that it sees the folder.
    pub lease: u64,
    /// Tells apart the attempts under one lease.
    pub attempt: u64,
}

impl DraftName {
    /// The name of the draft of `table`.
    pub fn of(self, table: Table) -> String {
        format!("draft-{:016x}-{:016x}.{table}", self.lease, self.attempt)
    }

    /// The id of the lease in a name that [`of`](Self::of) has made, or `None` for a name that does not start like one.
    pub fn lease_in(name: &str) -> Option<u64> {
        let digits = name.strip_prefix("draft-")?.get(..16)?;
        u64::from_str_radix(digits, 16).ok()
    }
}
