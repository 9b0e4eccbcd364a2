//! What a run will cost, before anyone commits to it.

use std::path::Path;

use matoms_search::estimate::Expected;
use matoms_search::{Family, Span, estimate};
use serde::{Serialize, Serializer};

use crate::{Grid, IoContext, Level, Result};

/// The bytes of one block's line in the ledger, with one computation.
const LEDGER_ENTRY: u64 = 321;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Plan {
    pub level: Level,
    #[serde(serialize_with = "bounds")]
    pub range: Span,
    pub factorizations: u64,
    pub non_atoms: u64,
    pub bytes: u64,
    /// Of `run`, without audits, on the machine of `docs/performance.md`.
    pub core_seconds: f64,
}

fn bounds<S: Serializer>(range: &Span, serializer: S) -> Result<S::Ok, S::Error> {
    range.bounds().serialize(serializer)
}

/// What the rows of one family and level take.
struct Rates {
    /// All their bytes.
    row_bytes: f64,
    bytes_per_position: f64,
    bytes_per_file: f64,
    /// For each factorization.
    nanoseconds: f64,
}

impl Rates {
    /// Rows grow with the logarithm of their x. The constants are fitted to folders up to 10⁷.
    fn bisymmetric(Grid { level, span }: Grid, rows: Expected) -> Self {
        let (from, to) = (f64::from(span.from()), f64::from(span.to()));
        let length = (2.0 / 3.0 * (to + from * from / (to + from))).ln();
        // Where x has small factors, more of its factorizations are distinct, and lie further apart.
        let sparseness = (rows.non_atoms / rows.factorizations.max(1.0) - 0.74).max(0.0);
        let (row_bytes, bytes_per_position, nanoseconds) = match level {
            Level::Factorizations => {
                (rows.factorizations * (0.55 * length + 0.8).max(4.2), 48.0, (3.5 * length - 14.5).max(31.0))
            }
            Level::NonAtoms => (
                rows.non_atoms * ((0.055 * length + 0.42).max(0.87) + 3.5 * sparseness),
                85.0,
                (1.6 * length - 10.7).max(11.5),
            ),
            Level::Counts => (0.0, 48.0, (0.2 * length - 0.45).max(1.85 * length - 27.0).max(1.9)),
        };
        Self { row_bytes, bytes_per_position, bytes_per_file: 850.0, nanoseconds }
    }

    /// Likewise with z; larger z than 420 are an extrapolation. Each z has a row group at least.
    fn general(Grid { level, span }: Grid, rows: Expected) -> Self {
        let (from, to) = (f64::from(span.bounds().from), f64::from(span.bounds().to));
        let (length, distinct) =
            ((0.82 * to).max(from.midpoint(to)).ln(), rows.non_atoms / rows.factorizations.max(1.0));
        let (row_bytes, nanoseconds) = match level {
            Level::Factorizations => (rows.factorizations * (1.15 * length + 0.5 + 3.5 * distinct), 130.0),
            Level::NonAtoms => (rows.non_atoms * (3.2 * distinct - 0.1), 35.0),
            Level::Counts => (0.0, 7.0_f64.max(to / 170.0)),
        };
        let columns = level.row_table().map_or(0, |table| table.columns_of(span.family()).len());
        let row_bytes = row_bytes + 95.0 * columns as f64 * (to + 1.0 - from.max(4.0)).max(0.0);
        Self { row_bytes, bytes_per_position: 56.0, bytes_per_file: 800.0, nanoseconds }
    }
}

impl Plan {
    pub fn new(grid: Grid) -> Self {
        let Grid { level, span } = grid;
        let rows = estimate::expected(span);
        let Rates { row_bytes, bytes_per_position, bytes_per_file, nanoseconds } = match span.family() {
            Family::Bisymmetric => Rates::bisymmetric(grid, rows),
            Family::General => Rates::general(grid, rows),
        };
        let files = grid.parts().take(1 << 20).count() * level.tables().count();
        let bytes = row_bytes + bytes_per_position * f64::from(span.width()) + bytes_per_file * files as f64 + 390.0;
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
        let (family, has_rows) = (self.range.family(), self.level.row_table().is_some());
        // Within an octave, blocks have one width, unless the end of a z cuts them short.
        let blocks = |octave: u32| {
            let span = family.range(1 << octave, ((2 << octave) - 1).min(family.about().limit)).ok()?;
            let width = family.block_at(span.from(), has_rows).count() as u32;
            Some(u64::from(span.overlap(self.range)?.width().div_ceil(width)))
        };
        LEDGER_ENTRY * (0..=family.about().limit.ilog2()).filter_map(blocks).sum::<u64>()
    }

    /// All that the folder takes on its disk.
    pub fn disk_bytes(&self) -> u64 {
        self.bytes + self.ledger_bytes()
    }
}

/// The bytes that this user can still write at `path`, which need not exist yet.
pub fn free_space(path: &Path) -> Result<u64> {
    let existing = path.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    let disk = rustix::fs::statvfs(existing).map_err(std::io::Error::from).doing("inspect", existing)?;
    Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
}
