//! What a run will cost, before anyone commits to it.

use std::path::Path;

use matoms_search::{Span, estimate};
use serde::Serialize;

use crate::{Grid, IoContext, Level, Result};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Plan {
    pub level: Level,
    pub range: Span,
    pub factorizations: u64,
    pub non_atoms: u64,
    pub bytes: u64,
    /// Of workers and coordinator together, without audits, on the machine of `docs/performance.md`.
    pub core_seconds: f64,
}

impl Plan {
    pub fn new(grid: Grid) -> Self {
        let Grid { level, span } = grid;
        let rows = estimate::expected(span);
        // Most rows lie near the top of a range; their sizes grow with the logarithm of x.
        let length = (f64::from(span.from()).max(0.65 * f64::from(span.to())).midpoint(0.8 * f64::from(span.to())))
            .ln()
            .max(1.0);
        let (row_bytes, nanoseconds) = match level {
            Level::Factorizations => (rows.factorizations * (0.62 * length + 0.5), 40.0),
            Level::NonAtoms => (rows.non_atoms * (0.04 * length + 0.5), 20.0),
            Level::Counts => (0.0, 3.5),
        };
        let parts = grid.parts().take(1 << 20).count() * level.tables().count();
        let bytes = row_bytes + 48.0 * f64::from(span.width()) + 850.0 * parts as f64;
        Self {
            level,
            range: span,
            factorizations: rows.factorizations as u64,
            non_atoms: rows.non_atoms as u64,
            bytes: bytes as u64,
            core_seconds: rows.factorizations * nanoseconds / 1e9,
        }
    }
}

/// The bytes that this user can still write at `path`, which need not exist yet.
pub fn free_space(path: &Path) -> Result<u64> {
    let existing = path.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    let disk = rustix::fs::statvfs(existing).map_err(std::io::Error::from).doing("inspect", existing)?;
    Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
}
