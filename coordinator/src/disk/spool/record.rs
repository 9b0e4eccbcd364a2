//! One record of a journal, which describes one delivery that brought the coordinator no rows. Each part has a
//! *journal*, a file to which the records of its blocks are appended.
//!
//! Such a delivery is a block of level `counts`, whose bytes are in the record; or a part that a worker has written,
//! whose bytes are in that worker's files; or the mere digest of a block.

use std::collections::HashSet;

use matoms_search::Span;
use matoms_store::evidence::Kind;
use matoms_store::folder::{Part, file_path};
use matoms_store::{Grid, Level};
use serde::{Deserialize, Serialize};

use crate::queue::{FileId, LeaseId, Vote};

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub lease: LeaseId,
    /// The computations, each with its block. All of them are in one part.
    pub votes: Vec<(Span, Vote)>,
    /// The number of the [`FileId`] by which votes refer to the delivered bytes, or `None` if there are only digests.
    /// It need not name a file: one id stands for `census`, or for all the files of `part`.
    pub file: Option<u64>,
    /// The files that a worker has written, as the manifest would list them.
    pub part: Option<Part>,
    /// The bytes of a block at level `counts`.
    #[serde(default, with = "as_base64", skip_serializing_if = "Vec::is_empty")]
    pub census: Vec<u8>,
    /// The level and the family of the run. Releases up to 0.1.1 did not note it.
    #[serde(default, rename = "of", skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
}

impl Record {
    /// A record that has only digests. `Spool::record` fills in the kind when it writes it.
    pub fn of_votes(lease: LeaseId, votes: Vec<(Span, Vote)>) -> Self {
        Self {
            lease,
            votes,
            file: None,
            part: None,
            census: Vec::new(),
            kind: None,
        }
    }

    pub fn file_id(&self) -> Option<FileId> {
        self.file.map(FileId)
    }

    /// Whether the record is of the level and the family of `grid`, or `None` if that cannot be told. If it does not
    /// say so itself, the names of its files tell. A census in the record shows level `counts`, and its family is then
    /// not tested. A digest alone tells nothing.
    fn is_of(&self, grid: Grid) -> Option<bool> {
        if let Some(kind) = self.kind {
            return Some(kind == Kind::of(grid));
        }
        if let Some(part) = &self.part {
            let tables = grid.level.tables();
            let expected_paths = tables.map(|table| file_path(table, part.range));
            let paths = part.files.iter().map(|file| file.path.as_str());
            return Some(expected_paths.eq(paths));
        }
        if self.census.is_empty() {
            None
        } else {
            Some(grid.level == Level::Counts)
        }
    }
}

/// Keeps the records that are of the level and the family of `grid`. The blocks of two levels can have the same range,
/// and a folder may be emptied and used for another level while its journals stay.
///
/// A record of which that cannot be told is kept if all its digests also occur in records that are known to be of
/// `grid`.
pub(super) fn records_for(grid: Grid, mut records: Vec<Record>) -> Vec<Record> {
    let mut known_digests = HashSet::new();
    for record in &records {
        if record.is_of(grid) == Some(true) {
            known_digests.extend(record.votes.iter().map(|(_, vote)| vote.digest));
        }
    }
    records.retain(|record| match record.is_of(grid) {
        Some(is_of_grid) => is_of_grid,
        None => record
            .votes
            .iter()
            .all(|(_, vote)| known_digests.contains(&vote.digest)),
    });
    records
}

/// Stores bytes in JSON as a string in Base64.
mod as_base64 {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&STANDARD.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        let text = <&str>::deserialize(deserializer)?;
        STANDARD.decode(text).map_err(serde::de::Error::custom)
    }
}
