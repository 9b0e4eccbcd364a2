//! The map of the general family, which shades each pair (z,w) by the share of its candidates that are non-atoms.
//!
//! z goes to the right and w goes up, so the pairs fill the triangle below the line w = z. The shares come from the
//! census alone, so this map never needs a search.
//!
//! The *candidates* of a pair are the matrices that its row of the census counts, as atoms or as non-atoms. A *cell* is
//! one pixel of the map.

use matoms_search::{Bounds, Span};
use tiny_skia::Pixmap;

use super::axes::{Anchor, Axes, LEFT, Scale, TOP, italic, scientific};
use super::shading::{self, ScaleLabel};
use crate::Result;
use crate::folder::Folder;

/// The most cells across and up, which is finer than the SVG units of the frame. Beyond it, several pairs share a cell.
const MOST_CELLS_PER_SIDE: u32 = 700;
/// The share of the frame's height that is kept clear for the legend.
const LEGEND_ROOM: f64 = 0.22;
/// This share of the cells lies beyond each end of the scale of colours. A few small pairs have shares far from all
/// others, and a scale that included them would leave the rest of the map in one colour.
const OUTLIERS: f64 = 0.02;

/// The sums over the pairs in one cell.
#[derive(Clone, Copy, Default)]
struct Cell {
    has_pair: bool,
    non_atoms: f64,
    candidates: f64,
}

impl Cell {
    /// The share of the candidates that are non-atoms, or 0 if there are no candidates.
    fn share(&self) -> f64 {
        self.non_atoms / self.candidates.max(1.0)
    }
}

/// The cells of the map.
struct Cells {
    columns: u32,
    rows: u32,
    /// They come row by row from the top, as the pixels of an image do.
    cells: Vec<Cell>,
}

/// Draws the panel.
pub fn draw(folder: &Folder, span: Span) -> Result<String> {
    let z_scale = Scale::of_whole_numbers(span.bounds());
    // The legend lies above the line w = z, in the left 60% of the frame.
    let w_for_legend = (z_scale.value(0.6) / (1.0 - LEGEND_ROOM)).ceil() as u32;
    let highest_w = span.bounds().to.max(w_for_legend);
    let axes = Axes {
        x: z_scale,
        y: Scale::of_whole_numbers(Bounds {
            from: 1,
            to: highest_w,
        }),
    };

    let cells = Cells::read(folder, span, highest_w)?;
    let shares = cells.scale_of_shares();
    let label = |place, anchor, sign| ScaleLabel {
        place,
        anchor,
        text: format!("{sign} {}", scientific(shares.value(place))),
    };
    let labels = [label(0.0, Anchor::Start, "≤"), label(1.0, Anchor::End, "≥")];

    let mut svg = shading::image(&cells.pixels(shares));
    svg += &shading::legend(labels, [LEFT + 18.0, TOP + 16.0]);
    let [w, y, z] = ["w", "y", "z"].map(italic);
    let title = format!("Candidates with {y} ≤ 2({w} − 1)({z} − 1)");
    svg += &axes.frame(span.family(), &title, &format!("smallest entry {w}"));
    Ok(svg)
}

impl Cells {
    /// Adds the census of `span` up in cells that cover its z, and the w from 1 to `highest_w`.
    fn read(folder: &Folder, span: Span, highest_w: u32) -> Result<Self> {
        let Bounds { from, to } = span.bounds();
        let z_count = to - from + 1;
        let columns = z_count.min(MOST_CELLS_PER_SIDE);
        let rows = highest_w.min(MOST_CELLS_PER_SIDE);
        let mut cells = vec![Cell::default(); (columns * rows) as usize];
        folder.visit_census(span, |census| {
            let pair = census
                .position()
                .pair()
                .expect("the folder is of the general family");
            let column = (pair.z() - from) * columns / z_count;
            let row_from_bottom = (pair.w() - 1) * rows / highest_w;
            let row = rows - 1 - row_from_bottom;
            let cell = &mut cells[(row * columns + column) as usize];
            cell.has_pair = true;
            cell.non_atoms += census.non_atoms as f64;
            cell.candidates += census.non_atoms as f64 + census.atoms as f64;
            Ok(())
        })?;
        Ok(Self {
            columns,
            rows,
            cells,
        })
    }

    /// The scale of colours. It covers the positive shares except for the [`OUTLIERS`], and a factor of 2 at least.
    fn scale_of_shares(&self) -> Scale {
        let mut shares: Vec<_> = self
            .cells
            .iter()
            .map(Cell::share)
            .filter(|&share| share > 0.0)
            .collect();
        if shares.is_empty() {
            // No cell has a non-atom, so any scale will do.
            return Scale::logarithmic(0.5, 1.0);
        }
        shares.sort_unstable_by(f64::total_cmp);
        let quantile = |rank: f64| shares[(rank * shares.len() as f64) as usize];
        let low = quantile(OUTLIERS);
        let high = quantile(1.0 - OUTLIERS).max(2.0 * low);
        Scale::logarithmic(low, high)
    }

    /// Makes an image with one pixel for each cell. A cell without any pair stays transparent.
    fn pixels(&self, shares: Scale) -> Pixmap {
        let mut pixels = Pixmap::new(self.columns, self.rows).expect("a span is not empty");
        for (pixel, cell) in pixels.pixels_mut().iter_mut().zip(&self.cells) {
            if cell.has_pair {
                *pixel = shading::colour(shares, cell.share());
            }
        }
        pixels
    }
}
