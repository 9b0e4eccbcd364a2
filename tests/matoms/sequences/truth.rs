//! What a folder really holds, position by position.
//!
//! This reads the result files themselves, and holds them against the slow reference method. It never asks matoms
//! for its verdict on the folder, since that is what the sequences test.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs;
use std::path::Path;
use std::sync::{LazyLock, Mutex};

use matoms_results::Error;
use matoms_results::Level;
use matoms_results::folder::{Manifest, Part, PartReader, Snapshot};
use matoms_search::estimate::share;
use matoms_search::{Census, Position, Span};
use matoms_store::evidence::Positions;
use serde_json::Value;

use crate::harness::sha256;

/// The name of the simulated worker, if it has a flaw.
pub const FAULTY: &str = "faulty";

/// The census of `position` by the reference method. That is slow, so all sequences share its results.
pub fn right_census(position: Position) -> Census {
    static KNOWN: LazyLock<Mutex<HashMap<Position, Census>>> = LazyLock::new(Mutex::default);
    if let Some(&census) = KNOWN.lock().unwrap().get(&position) {
        return census;
    }
    // The lock is free meanwhile, so that other sequences need not wait.
    let census = position.family().rules().reference_census(position);
    KNOWN.lock().unwrap().insert(position, census);
    census
}

/// What the files have for one position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Right,
    /// The files have their hashes and the right number of splits, but the rest of the census is wrong.
    OtherNonAtoms,
    /// The files have their hashes, and a wrong number of splits.
    OtherSplits,
    /// The files have their hashes, but the block has not as many rows as its census says.
    LacksRows,
    /// The file of rows has its size but not its hash. `status` reads no rows, so it cannot see that.
    CorruptRows,
    /// A file is missing, or is damaged in any other way.
    Damaged,
}

/// A folder at one moment.
#[derive(Clone, Debug)]
pub struct State {
    /// The manifest, with the parts that only its supplement lists so far.
    pub manifest: Manifest,
    pub hash_of_manifest_file: String,
    /// The hash that the manifest's file would have with those parts in it.
    hash_with_supplement: String,
    /// What the files have for each position of a listed part.
    pub contents: BTreeMap<Position, Content>,
    /// The digests of the blocks that can be read and are wrong.
    pub wrong_blocks: BTreeSet<String>,
}

impl State {
    /// Reads the folder `root`. Returns `None` if it has no manifest that can be read.
    pub fn of(root: &Path) -> Option<Self> {
        let manifest = Snapshot::read(root).ok()?.folder.manifest;
        let manifest_file = fs::read(root.join("manifest.json")).ok()?;
        let mut state = Self {
            manifest: manifest.clone(),
            hash_of_manifest_file: sha256(&manifest_file),
            hash_with_supplement: sha256(&manifest.to_bytes()),
            contents: BTreeMap::new(),
            wrong_blocks: BTreeSet::new(),
        };
        for part in &manifest.parts {
            state.read_part(root, part);
        }
        Some(state)
    }

    fn read_part(&mut self, root: &Path, part: &Part) {
        let level = self.manifest.level;
        let files = match PartReader::at(level, part, &part.paths(root)) {
            Ok(files) => files,
            Err(error) => {
                let content = kind_of_damage(root, part, &error);
                for position in part.range.iter() {
                    self.contents.insert(position, content);
                }
                return;
            }
        };
        for block in files.blocks() {
            let contents = block_contents(&files, level, block);
            if contents.iter().any(|&content| content != Content::Right) {
                self.wrong_blocks
                    .insert(files.digest(block).unwrap().to_string());
            }
            self.contents.extend(block.iter().zip(contents));
        }
    }

    /// This state, as if its damaged files had been restored in time. A damaged position takes its content from
    /// the `later` state, if that lists the same part with the same hashes.
    pub fn with_files_mended_in(&self, later: Option<&Self>) -> Self {
        let mut mended = self.clone();
        let Some(later) = later else { return mended };
        for part in &self.manifest.parts {
            let is_listed_later = later
                .manifest
                .parts
                .iter()
                .any(|other| other.files == part.files);
            if !is_listed_later {
                continue;
            }
            for position in part.range.iter() {
                if matches!(
                    self.contents[&position],
                    Content::Damaged | Content::CorruptRows
                ) {
                    mended.contents.insert(position, later.contents[&position]);
                }
            }
        }
        mended
    }

    /// Whether `hash` names this manifest, with or without its supplement.
    pub fn has_manifest(&self, hash: &str) -> bool {
        hash == self.hash_of_manifest_file || hash == self.hash_with_supplement
    }

    /// Whether any position has this content.
    pub fn has(&self, content: Content) -> bool {
        self.contents.values().any(|&other| other == content)
    }

    /// Whether all listed positions are right.
    pub fn is_right(&self) -> bool {
        self.contents
            .values()
            .all(|&content| content == Content::Right)
    }

    /// The share of the range's work that lies in the listed positions which `is_included` picks.
    pub fn share_by_work(&self, is_included: impl Fn(Position, Content) -> bool) -> f64 {
        let included = self.positions_where(is_included);
        let positions: Positions = included.into_iter().filter_map(Span::only).collect();
        share(positions.stretches(), self.manifest.range)
    }

    /// The same share, with all positions weighing alike.
    pub fn share_by_number(&self, is_included: impl Fn(Position, Content) -> bool) -> f64 {
        let included = self.positions_where(is_included);
        included.len() as f64 / f64::from(self.manifest.range.width())
    }

    fn positions_where(&self, is_included: impl Fn(Position, Content) -> bool) -> Vec<Position> {
        let mut included = Vec::new();
        for (&position, &content) in &self.contents {
            if is_included(position, content) {
                included.push(position);
            }
        }
        included
    }
}

/// Tells the two kinds of damage apart, for a part that could not be opened because of `error`.
fn kind_of_damage(root: &Path, part: &Part, error: &Error) -> Content {
    // The first file of a part is its census. At level `counts` there is no second.
    let Some(rows) = part.files.get(1) else {
        return Content::Damaged;
    };
    let rows_path = root.join(&rows.path);
    let is_in_the_rows = matches!(error, Error::Damaged { path, .. } if *path == rows_path);
    let has_its_size = rows_path
        .metadata()
        .is_ok_and(|found| found.len() == rows.bytes);
    if is_in_the_rows && has_its_size {
        Content::CorruptRows
    } else {
        Content::Damaged
    }
}

/// The content of each position of `block`, in order. Of the rows, only their number is looked at.
fn block_contents(files: &PartReader, level: Level, block: Span) -> Vec<Content> {
    let census = files.census(block);
    let stored_rows: u64 = files
        .groups(block)
        .map(|group| group.unwrap().rows as u64)
        .sum();
    let stated_rows: u64 = census
        .iter()
        .map(|line| level.listing().rows_in(line))
        .sum();
    if level != Level::Counts && stored_rows != stated_rows {
        return vec![Content::LacksRows; census.len()];
    }
    census.iter().map(content_by_census).collect()
}

fn content_by_census(census: &Census) -> Content {
    let right = right_census(census.position());
    if census.factorizations != right.factorizations {
        Content::OtherSplits
    } else if *census != right {
        Content::OtherNonAtoms
    } else {
        Content::Right
    }
}

/// The digests of all blocks that the ledger of the folder `root` has from the faulty machine.
pub fn digests_of_the_faulty(root: &Path) -> BTreeSet<String> {
    let ledger = fs::read_to_string(root.join(".work/ledger.jsonl")).unwrap_or_default();
    let mut digests = BTreeSet::new();
    for line in ledger.lines() {
        // A kill may have torn a line, and some entries are not about a block.
        let Ok(entry) = serde_json::from_str::<Value>(line) else {
            continue;
        };
        let Some(computations) = entry["computations"].as_array() else {
            continue;
        };
        for computation in computations {
            if computation["by"]["worker"] == FAULTY {
                digests.insert(computation["digest"].as_str().unwrap().to_owned());
            }
        }
    }
    digests
}
