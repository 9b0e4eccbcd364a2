//! Compares the folders with each other wherever two have the same positions.
//!
//! The folders may have different levels and be cut into different parts, so their files cannot simply be compared. So
//! each position of each folder is reduced to a [`Summary`] of what the joined folder will store of it, and the
//! summaries must be equal. Where the folders list the very same files, checking the hashes of those is enough.
//!
//! A *position* is an x, or in the general family a pair (z,w). A *piece* is the stretch that one part of one folder
//! supplies.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io::{self, Write};
use std::ops::Range;

use bytemuck::cast_slice;
use matoms_search::{Census, Columns, Position, Span};

use super::error::{Error, Result};
use super::inputs::{Excerpt, Inputs};
use crate::Table;
use crate::block::{Digest, Hashed};
use crate::list::stored;

/// What one folder says of one position.
#[derive(PartialEq)]
struct Summary {
    census: Census,
    /// A hash of each column of the position's rows. It is empty if there are none, or if they are not compared.
    column_hashes: Vec<Digest>,
}

/// Compares the folders within `range`, which is a part of the joined folder, and returns how many of its positions
/// are in more than one. It fails with the lowest position on which two differ. Rows are compared only if the joined
/// folder keeps them.
pub fn compare(inputs: &Inputs, range: Span) -> Result<u32> {
    let excerpts = inputs.excerpts(range);
    let mut folders_per_position = vec![0_usize; range.width() as usize];
    for excerpt in &excerpts {
        for position in excerpt.span.iter() {
            folders_per_position[range.index(position)] += 1;
        }
    }
    let is_shared = |position: &Position| folders_per_position[range.index(*position)] > 1;

    let table = inputs.grid.level.row_table();
    let have_same_files = excerpts
        .iter()
        .all(|excerpt| excerpt.part.files == excerpts[0].part.files);
    // For each position, the first folder that has it, and what that folder says.
    let mut first_summaries = BTreeMap::new();
    // For each position on which folders differ, the first two that do.
    let mut differences = BTreeMap::new();
    for excerpt in &excerpts {
        let mut shared = excerpt.span.iter().filter(is_shared);
        let Some(first_shared) = shared.next() else {
            continue;
        };
        let last_shared = shared.next_back().unwrap_or(first_shared);
        let span = Span::of(first_shared, last_shared).expect("they are of the excerpt");
        if have_same_files && table.is_some() {
            // Opening the files checks that they have their hashes, and equal files have equal rows. If no rows are
            // kept, comparing the census is cheap, and spares the hashing of any file of rows.
            excerpt.folder.read(excerpt.part)?;
            continue;
        }
        for summary in summarize(Excerpt { span, ..*excerpt }, table)? {
            let position = summary.census.position();
            match first_summaries.entry(position) {
                Entry::Vacant(entry) => {
                    entry.insert((excerpt.folder, summary));
                }
                Entry::Occupied(entry) => {
                    let (first_folder, first_summary) = entry.get();
                    if *first_summary != summary {
                        differences
                            .entry(position)
                            .or_insert([*first_folder, excerpt.folder]);
                    }
                }
            }
        }
    }

    if let Some((Position(x), [first, second])) = differences.pop_first() {
        return Err(Error::Differ {
            first: first.root.clone(),
            second: second.root.clone(),
            x,
        });
    }
    Ok(range.iter().filter(is_shared).count() as u32)
}

/// Returns whether the files of `earlier`, which is a part that an earlier attempt has made, are undamaged and hold
/// just what the folders have.
pub fn agrees(inputs: &Inputs, earlier: Excerpt) -> Result<bool> {
    // Opening the files checks their hashes.
    match earlier.folder.read(earlier.part) {
        Ok(_) => {}
        Err(crate::Error::Damaged { .. }) => return Ok(false),
        Err(error) => return Err(error.into()),
    }
    let cover = inputs.cover(earlier.span);
    if cover
        .iter()
        .all(|excerpt| excerpt.part.files == earlier.part.files)
    {
        return Ok(true);
    }
    let table = inputs.grid.level.row_table();
    let found = summarize(earlier, table)?;
    let mut expected = Vec::new();
    for excerpt in cover {
        expected.extend(summarize(excerpt, table)?);
    }
    Ok(found == expected)
}

/// Reads `excerpt`, and summarizes each of its positions in order. Its rows are included as rows of `table`, if given.
fn summarize(excerpt: Excerpt, table: Option<Table>) -> Result<Vec<Summary>> {
    let mut hashers = BTreeMap::new();
    if let Some(table) = table {
        let files = excerpt.folder.read(excerpt.part)?;
        stored::visit(&files, table, excerpt.span, |rows| {
            for (position, range) in rows.by_position(0..rows.len()) {
                hashers
                    .entry(position)
                    .or_insert_with(RowHasher::new)
                    .add(rows, range);
            }
            Ok::<_, Error>(())
        })?;
    }
    let summary = |census: Census| {
        let column_hashes = match hashers.get(&census.position()) {
            Some(hasher) => hasher.digests(),
            None => Vec::new(),
        };
        Summary {
            census,
            column_hashes,
        }
    };
    Ok(excerpt.census()?.into_iter().map(summary).collect())
}

/// Hashes the rows of one position. The keys and each of the four words of the factors get a hash of their own, so that
/// the result does not depend on how many rows are added at a time.
struct RowHasher {
    keys: Hashed<io::Sink>,
    factors: [Hashed<io::Sink>; 4],
}

impl RowHasher {
    fn new() -> Self {
        Self {
            keys: Hashed::new(io::sink()),
            factors: std::array::from_fn(|_| Hashed::new(io::sink())),
        }
    }

    /// Adds the `rows` in `range`. Rows of non-atoms have no factors, and add nothing to those hashes.
    fn add(&mut self, rows: &Columns, range: Range<usize>) {
        let add_bytes = |hasher: &mut Hashed<io::Sink>, bytes: &[u8]| {
            hasher.write_all(bytes).expect("a sink takes everything");
        };
        // The column `y` holds the keys, which name the matrices of a position: y, or in the general family x and y in
        // one number.
        add_bytes(&mut self.keys, cast_slice(&rows.y[range.clone()]));
        for (hasher, column) in self.factors.iter_mut().zip(&rows.factors) {
            if let Some(words) = column.get(range.clone()) {
                add_bytes(hasher, cast_slice(words));
            }
        }
    }

    fn digests(&self) -> Vec<Digest> {
        let hashers = std::iter::once(&self.keys).chain(&self.factors);
        hashers.map(Hashed::digest).collect()
    }
}
