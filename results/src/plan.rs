//! Estimates the time and the disk space that a run will take, before anyone commits to it.
//!
//! Nothing is searched. The expected numbers of rows come from `matoms_search::estimate`, and each family supplies the
//! bytes and the nanoseconds that a row takes. The sizes below are in bytes and are rough. No result depends on any
//! figure here.
//!
//! The *plain method* is the slow, independent search by which results are recomputed. A *position* is an x, or a pair
//! (z,w).

use std::path::Path;

use matoms_search::estimate::Rates;
use matoms_search::{Span, estimate};
use matoms_store::count;
use matoms_store::evidence::Method;
use serde::{Serialize, Serializer};

use crate::{Grid, IoContext, Level, Result};

/// The typical size of the ledger's line for a block that was computed once.
const LEDGER_ENTRY_BYTES: u64 = 380;
/// About how much each further computation of a block adds to the ledger, which calls it a vote.
const VOTE_BYTES: u64 = 170;
/// The typical size of the note that a block was proved or recomputed.
const ATTESTATION_BYTES: u64 = 290;
/// About how much a folder takes whatever its range is, apart from what grows with its rows, positions and files.
const FIXED_BYTES: f64 = 390.0;
/// Parts are counted one by one, so the count stops here to keep the plan of a huge range quick. The files of any
/// further parts are left out of the bytes.
const MOST_PARTS_COUNTED: usize = 1 << 20;

/// What a run is asked to do beyond the search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Checks {
    /// Whether the whole range is proved.
    pub prove: bool,
    /// Whether a second machine computes the whole range again.
    pub double_check: bool,
    /// The share of the range that the plain method computes again, from 0 to 1.
    pub recompute: f64,
}

/// The core seconds of a run, by what they are spent on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Costs {
    /// The search. It is 0 if the proof has to find the splits itself, since that replaces the search.
    pub search: f64,
    /// The proof, including the count of the splits.
    pub proof: f64,
    /// The second search, by another machine.
    pub double_check: f64,
    /// The recomputation by the plain method.
    pub recomputation: f64,
}

impl Costs {
    /// The sum of all four costs.
    pub fn total(self) -> f64 {
        self.search + self.proof + self.double_check + self.recomputation
    }
}

/// Estimates for one run.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Plan {
    /// How much the run stores.
    pub level: Level,
    /// The range that the run searches.
    #[serde(serialize_with = "bounds")]
    pub range: Span,
    /// The expected number of splits.
    pub factorizations: u64,
    /// The expected number of non-atoms.
    pub non_atoms: u64,
    /// The expected size of the results, without the folder `.work`.
    pub bytes: u64,
    /// The time that `run` takes without audits, added up over all cores, on an AMD EPYC of the generation Zen 2.
    pub core_seconds: f64,
}

/// Serializes a range as its first and last x or z.
fn bounds<S: Serializer>(range: &Span, serializer: S) -> Result<S::Ok, S::Error> {
    range.bounds().serialize(serializer)
}

impl Plan {
    /// Estimates a run over the range and at the level of `grid`, without searching anything.
    pub fn new(grid: Grid) -> Self {
        let Grid { level, span } = grid;
        let rows = estimate::expected(span);
        let Rates {
            row_bytes,
            bytes_per_position,
            bytes_per_file,
            nanoseconds,
            ..
        } = span.rules().rates(level.listing(), span, rows);
        // Each part has one file for each table that the level stores.
        let files = grid.parts().take(MOST_PARTS_COUNTED).count() * level.tables().count();
        let bytes = row_bytes
            + bytes_per_position * f64::from(span.width())
            + bytes_per_file * files as f64
            + FIXED_BYTES;
        Self {
            level,
            range: span,
            factorizations: rows.factorizations as u64,
            non_atoms: rows.non_atoms as u64,
            bytes: bytes as u64,
            core_seconds: rows.factorizations * nanoseconds / 1e9,
        }
    }

    /// The size of the ledger in `.work`, which comes on top of `bytes`.
    pub fn ledger_bytes(&self) -> u64 {
        LEDGER_ENTRY_BYTES * self.block_count()
    }

    /// The size of the ledger, together with the evidence that `checks` put on record.
    pub fn ledger_bytes_with(&self, checks: Checks) -> u64 {
        // A block that is recomputed gets both a further vote and an attestation.
        let recomputation_bytes = checks.recompute * (VOTE_BYTES + ATTESTATION_BYTES) as f64;
        let mut bytes_per_block = LEDGER_ENTRY_BYTES + recomputation_bytes as u64;
        if checks.prove {
            bytes_per_block += ATTESTATION_BYTES;
        }
        if checks.double_check {
            bytes_per_block += VOTE_BYTES;
        }
        bytes_per_block * self.block_count()
    }

    /// The core seconds of a run with these `checks` that starts from an empty folder.
    pub fn costs(&self, checks: Checks) -> Costs {
        let grid = Grid {
            level: self.level,
            span: self.range,
        };
        let seconds_by =
            |method: Method| self.factorizations as f64 * method.nanoseconds(grid) / 1e9;
        let mut costs = Costs {
            search: self.core_seconds,
            recomputation: checks.recompute * seconds_by(Method::Plain),
            ..Costs::default()
        };
        if checks.double_check {
            costs.double_check = self.core_seconds;
        }
        // Only a range of minimum entries, and so only the bisymmetric family, can be proved.
        if checks.prove
            && let Some(minima) = self.range.minima()
        {
            costs.proof = seconds_by(Method::Proof) + count::cost(minima);
            // Splits that are not stored are found by the proof, which then gives the results too.
            if self.level != Level::Factorizations {
                costs.search = 0.0;
            }
        }
        costs
    }

    /// About how many blocks the range has.
    fn block_count(&self) -> u64 {
        let family = self.range.family();
        let limit = family.about().limit;
        let has_rows = self.level.row_table().is_some();
        let mut blocks = 0;
        // From one power of two to the next, all blocks have one width, unless the last w of a z cuts one short. So the
        // blocks are counted for each such *octave* of x or z.
        for exponent in 0..=limit.ilog2() {
            let last = ((2 << exponent) - 1).min(limit);
            let Ok(octave) = family.range(1 << exponent, last) else {
                continue;
            };
            if let Some(searched) = octave.overlap(self.range) {
                let block_width = family.rules().block_at(octave.first(), has_rows).width();
                blocks += u64::from(searched.width().div_ceil(block_width));
            }
        }
        blocks
    }

    /// The size of the whole folder: the results and the ledger.
    pub fn disk_bytes(&self) -> u64 {
        self.bytes + self.ledger_bytes()
    }
}

/// The bytes that this user can still write at `path`, which need not exist yet.
pub fn free_space(path: &Path) -> Result<u64> {
    // The nearest folder that exists is on the disk where the path will be.
    let existing = path
        .ancestors()
        .find(|path| path.exists())
        .unwrap_or(Path::new("."));
    let disk = rustix::fs::statvfs(existing)
        .map_err(std::io::Error::from)
        .doing("inspect", existing)?;
    Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
}
