//! Short ways to write a [`Grid`], which is a range with a level, and to pass one to a command.

use matoms_results::{Grid, Level};
use matoms_search::Family;

/// The grid of the bisymmetric family for x = `from..=to`.
pub fn bisymmetric(level: Level, from: u32, to: u32) -> Grid {
    let span = Family::Bisymmetric.range(from, to).unwrap();
    Grid { level, span }
}

/// The grid of the general family for z = `from..=to`.
pub fn general(level: Level, from: u32, to: u32) -> Grid {
    let span = Family::General.range(from, to).unwrap();
    Grid { level, span }
}

/// The flags with which `run` or `coordinator` computes `grid`.
pub fn job_flags(grid: Grid) -> String {
    let bounds = grid.span.bounds();
    format!(
        "--family {} --keep {} --from {} --to {}",
        grid.span.family(),
        grid.level,
        bounds.from,
        bounds.to
    )
}
