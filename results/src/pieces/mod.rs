//! Cuts the range of a table into pieces of equal work, for whoever shares them out over machines.
//!
//! The range is first divided into many narrow *cells* of equal width, and a model estimates the work of each.
//! Consecutive cells are then gathered into pieces. Nothing is searched or timed, so the same arguments always give the
//! same pieces.
//!
//! ```
//! use matoms_results::pieces::cut;
//! use matoms_results::table::{Request, Subject};
//! use matoms_search::Bounds;
//!
//! let heights = Request::new(Subject::Heights, None, Bounds { from: 1, to: 1000 })?;
//! let pieces = cut(&heights, 2.try_into()?);
//! assert_eq!((pieces[0].from, pieces[0].to + 1, pieces[1].to), (1, pieces[1].from, 1000));
//! // Large heights cost more.
//! assert!(pieces[0].to > 600);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod work;

use std::num::NonZeroU32;

use matoms_search::Bounds;

use self::work::Model;
use crate::table::Request;

/// The usual number of cells for each piece. A piece ends where a cell does, so more cells make the pieces more equal.
const CELLS_PER_PIECE: u64 = 256;
/// Estimating more cells than this would take seconds, so very many pieces get fewer cells each.
const MANY_CELLS: u64 = 1 << 20;
/// However many pieces there are, the range has this many cells for each, if it is wide enough.
const FEWEST_CELLS_PER_PIECE: u64 = 32;

/// Cuts the range of `request` into `count` consecutive ranges of about equal work. There are fewer if the range has
/// fewer numbers than that, not counting those beyond its bound on y. The same arguments give the same pieces.
pub fn cut(request: &Request, count: NonZeroU32) -> Vec<Bounds> {
    let Some(range) = range_with_matrices(request) else {
        return vec![request.range];
    };
    let cells = cells(range, count.get().into());
    let model = Model::of(request);
    // Entry i is the work of all cells before cell i, and the last entry is the total.
    let mut work_before = vec![0.0];
    let mut total = 0.0;
    for &cell in &cells {
        total += model.work(cell);
        work_before.push(total);
    }

    let count = cells.len().min(count.get() as usize);
    let mut pieces = Vec::with_capacity(count);
    let mut start = 0;
    for pieces_left in (1..=count).rev() {
        // Each piece takes an equal share of the work that is left, so the later pieces make up for any rounding.
        let goal = work_before[start] + (total - work_before[start]) / pieces_left as f64;
        // This piece and each later one need one cell at least.
        let latest_end = cells.len() - (pieces_left - 1);
        let end = nearest(&work_before, goal).clamp(start + 1, latest_end);
        pieces.push(Bounds {
            from: cells[start].from,
            to: cells[end - 1].to,
        });
        start = end;
    }
    // The numbers beyond the bound on y cost nothing, and go to the last piece.
    pieces[count - 1].to = request.range.to;
    pieces
}

/// The part of the requested range that lies below the bound on y, if any does. The rest has no matrices.
fn range_with_matrices(request: &Request) -> Option<Bounds> {
    let Bounds { from, to } = request.range;
    let last = match work::max_y(request) {
        Some(max_y) => max_y.saturating_sub(1).min(to.into()) as u32,
        None => to,
    };
    (from <= last).then_some(Bounds { from, to: last })
}

/// Divides `range` into cells of about equal width, as many as are needed to cut it into so many `pieces`.
fn cells(range: Bounds, pieces: u64) -> Vec<Bounds> {
    let width = u64::from(range.to - range.from) + 1;
    let affordable = MANY_CELLS.max(FEWEST_CELLS_PER_PIECE * pieces);
    let count = (CELLS_PER_PIECE * pieces).min(affordable).min(width);
    let start = |cell: u64| range.from + (cell * width / count) as u32;
    let bounds = |cell| Bounds {
        from: start(cell),
        to: start(cell + 1) - 1,
    };
    (0..count).map(bounds).collect()
}

/// The index of the value in `rising` that is closest to `goal`. The values are sorted, and there are two at least.
fn nearest(rising: &[f64], goal: f64) -> usize {
    let above = rising
        .partition_point(|&value| value < goal)
        .clamp(1, rising.len() - 1);
    if rising[above] - goal <= goal - rising[above - 1] {
        above
    } else {
        above - 1
    }
}
