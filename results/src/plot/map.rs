//! The map of the bisymmetric family, which shows atoms and non-atoms in the (x, y) plane.
//!
//! All non-atoms lie between the line y = x and the bound y = 1 + x²/4. For a small range, every coprime matrix there
//! gets a mark of its own. For a larger one, the plane is divided into cells, and each is shaded by the share of its
//! coprime matrices that are non-atoms. If the folder does not store the non-atoms and finding all would take too long,
//! the map shows only a sample of the x.

use std::collections::HashSet;

use matoms_search::{Bounds, Census, Position, Span};
use matoms_text::human;
use num_integer::gcd;
use tiny_skia::Pixmap;

use super::axes::{
    Anchor, Axes, BOTTOM, LEFT, RIGHT, Scale, TOP, X, Y, legend_line, power_of_ten, text,
};
use super::sample;
use super::shading::{self, ScaleLabel};
use crate::folder::Folder;
use crate::list::{Batch, Listing, Query, Result, Source, Watch};

/// Up to this x every matrix gets a mark of its own. The marks get thinner with the square of x, and would soon be
/// invisible.
const MARKS_UP_TO: u32 = 42;
/// The share of the frame's height that is kept clear for a legend.
const LEGEND_ROOM: f64 = 0.22;
/// The most columns of cells. This and [`ROWS`] give about one and a half cells for each SVG unit of the frame.
const COLUMNS: u32 = 700;
const ROWS: u32 = 530;
/// The number of straight segments in a curve, which is enough for it to look smooth.
const CURVE_SEGMENTS: u32 = 400;
const ATOM_COLOUR: &str = "#f0c060";
const NON_ATOM_COLOUR: &str = "#08306b";

/// The y above which every coprime `[x,y]` is an atom.
fn bound(x: f64) -> f64 {
    1.0 + x * x / 4.0
}

/// The map of one range of a folder.
pub struct Map<'a> {
    /// Where the non-atoms come from.
    source: Source<'a>,
    folder: &'a Folder,
    span: Span,
    /// The x that the map shows, in rising order, or `None` if it shows them all.
    sample: Option<Vec<u32>>,
}

impl<'a> Map<'a> {
    /// Decides which x of `span` the map shows.
    pub fn new(source: Source<'a>, folder: &'a Folder, span: Span) -> Self {
        let sample = if source.stores(Listing::NonAtoms) {
            None
        } else {
            sample::choose(span, COLUMNS)
        };
        Self {
            source,
            folder,
            span,
            sample,
        }
    }

    /// How many x the map shows, if it does not show them all.
    pub fn sampled(&self) -> Option<usize> {
        self.sample.as_ref().map(Vec::len)
    }

    /// Draws the panel.
    pub fn draw(&self, watch: Watch) -> Result<String> {
        let range = self.span.bounds();
        let has_marks = range.to <= MARKS_UP_TO;
        let axes = if has_marks {
            axes_for_marks(range)
        } else {
            axes_for_cells(range)
        };
        let mut svg = if has_marks {
            self.draw_marks(axes, watch)?
        } else {
            self.draw_cells(axes, watch)?
        };
        svg += &curve(axes, bound, "none");
        svg += &curve(axes, |x| x, "4 3");
        if let Some(count) = self.sampled() {
            svg += &note_on_sample(count as u32, self.span.width());
        }
        let title = format!("Coprime [{X}, {Y}] from {Y} = {X} (dashed) to {Y} = 1 + {X}²/4");
        svg += &axes.frame(self.span.family(), &title, &format!("maximum entry {Y}"));
        Ok(svg)
    }

    /// Draws a small rectangle for each coprime matrix up to the bound, and a legend. All atoms are drawn first.
    fn draw_marks(&self, axes: Axes, watch: Watch) -> Result<String> {
        let mut non_atoms = HashSet::new();
        self.for_each_non_atom(watch, |x, y| {
            non_atoms.insert((x, y));
        })?;
        // The marks fill most of the room that a matrix has, but do not grow without limit in a tiny range.
        let width = 0.7 * (RIGHT - LEFT) / f64::from(self.span.width().max(20));
        let height = (0.85 * (BOTTOM - TOP) / axes.y.high).min(6.0);

        let Bounds { from, to } = self.span.bounds();
        let classes = [
            ("atom", ATOM_COLOUR, false),
            ("non-atom", NON_ATOM_COLOUR, true),
        ];
        let mut svg = String::new();
        for (index, (name, colour, is_non_atom)) in classes.into_iter().enumerate() {
            for x in from..=to {
                for y in u64::from(x) + 1..=bound(x.into()) as u64 {
                    if gcd(x.into(), y) == 1 && non_atoms.contains(&(x, y)) == is_non_atom {
                        svg += &mark(axes.point(x.into(), y as f64), width, height, colour);
                    }
                }
            }
            let line = legend_line(index);
            svg += &mark([LEFT + 24.0, line], width, 4.0, colour);
            svg += &text(LEFT + 40.0, line + 4.5, Anchor::Start, name);
        }
        Ok(svg)
    }

    /// Draws the shaded cells as an embedded image, and a legend of the shades.
    fn draw_cells(&self, axes: Axes, watch: Watch) -> Result<String> {
        let shown_xs = self
            .sampled()
            .map_or(self.span.width(), |count| count as u32);
        let mut cells = Cells::new(self.span, shown_xs.min(COLUMNS), axes.y);
        self.for_each_non_atom(watch, |x, y| cells.add_non_atom(x, y))?;
        self.folder.visit_census(self.span, |census| {
            // In this family a position is just an x.
            if self.shows(census.position().0) {
                cells.add_coprime_matrices(census);
            }
            Ok(())
        })?;

        // The shades go from a share of about 1/x up to 1, in whole powers of ten.
        let decades = f64::from(self.span.bounds().to).log10().ceil() as i32;
        let shares = Scale::logarithmic(10_f64.powi(-decades), 1.0);
        let decades_per_label = if decades > 4 { 2 } else { 1 };
        let labels = (0..=decades)
            .step_by(decades_per_label)
            .map(|decade| ScaleLabel {
                place: 1.0 - f64::from(decade) / f64::from(decades),
                anchor: Anchor::Middle,
                text: power_of_ten(-decade),
            });
        let legend = shading::legend(labels, [RIGHT - 250.0, BOTTOM - 62.0]);
        Ok(shading::image(&cells.pixels(shares)) + &legend)
    }

    /// Returns whether the map shows the matrices with this `x`.
    fn shows(&self, x: u32) -> bool {
        self.sample
            .as_ref()
            .is_none_or(|xs| xs.binary_search(&x).is_ok())
    }

    /// Hands `visit` the x and y of each non-atom that the map shows, in order.
    fn for_each_non_atom(&self, watch: Watch, mut visit: impl FnMut(u32, u64)) -> Result<()> {
        let query = Query::new(Listing::NonAtoms, self.span);
        let sink = |batch: Batch| {
            let columns = batch.columns();
            for (&x, &y) in columns[0].iter().zip(&columns[1]) {
                visit(x as u32, y);
            }
            Ok(())
        };
        match &self.sample {
            Some(xs) => {
                let positions = xs.iter().copied().map(Position).collect();
                self.source.sample(query, positions, watch, sink)
            }
            None => self.source.stream(query, watch, sink),
        }
    }
}

/// Linear axes for a small `range`. The legend lies above the bound, in the left 30% of the frame.
fn axes_for_marks(range: Bounds) -> Axes {
    let x = Scale::of_whole_numbers(range);
    let high_for_curves = 1.03 * bound(x.high).max(x.high);
    let high_for_legend = bound(x.value(0.3)) / (1.0 - LEGEND_ROOM);
    let y = Scale::linear(0.0, high_for_curves.max(high_for_legend));
    Axes { x, y }
}

/// Axes with a logarithmic y for a large `range`. The legend lies below the line y = x, in the right 60% of the frame.
fn axes_for_cells(range: Bounds) -> Axes {
    let x = Scale::of_whole_numbers(range);
    let high = 2.0 * bound(range.to.into());
    // The legend starts at 0.4 of the width. With this low end, the line y = x has there risen to `LEGEND_ROOM` of the
    // height, and so passes just above the legend's top left corner.
    let corner = x.value(0.4);
    let low_for_legend = high * (corner / high).powf(1.0 / (1.0 - LEGEND_ROOM));
    let y = Scale::logarithmic(f64::from(range.from).min(low_for_legend), high);
    Axes { x, y }
}

/// Draws the graph of the function `y` across the frame. `dashes` is the value of SVG's `stroke-dasharray`.
fn curve(axes: Axes, y: fn(f64) -> f64, dashes: &str) -> String {
    let xs =
        (0..=CURVE_SEGMENTS).map(|step| axes.x.value(f64::from(step) / f64::from(CURVE_SEGMENTS)));
    let points = axes.points(xs.map(|x| [x, y(x)]));
    format!(
        "<polyline points=\"{points}\" fill=\"none\" stroke=\"black\" stroke-width=\".8\" stroke-dasharray=\"{dashes}\"/>\n"
    )
}

/// Draws a rectangle whose centre is at the given point of the panel.
fn mark([x, y]: [f64; 2], width: f64, height: f64, colour: &str) -> String {
    format!(
        "<rect x=\"{:.2}\" y=\"{:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" fill=\"{colour}\"/>\n",
        x - width / 2.0,
        y - height / 2.0
    )
}

/// Draws a box in the top left corner, which says that only `shown` of `all` x are in the map.
fn note_on_sample(shown: u32, all: u32) -> String {
    let shown = human::count(shown);
    let all = human::count(all);
    let left = LEFT + 8.0;
    let top = TOP + 8.0;
    // The fixed words take 152 units, and each character of the numbers 8.
    let width = 152 + 8 * (shown.len() + all.len());
    let background = format!(
        r#"<rect x="{left}" y="{top}" width="{width}" height="20" fill="white" fill-opacity=".9"/>"#
    );
    let words = format!("a sample of {shown} of the {all} {X}");
    background + &text(left + 6.0, top + 14.5, Anchor::Start, &words)
}

/// The matrices in one cell of a shaded map.
#[derive(Clone, Copy, Default)]
struct Cell {
    non_atoms: f64,
    /// An estimate of the coprime matrices up to the bound, whether they are atoms or not.
    coprime: f64,
}

/// The cells of a shaded map. The columns divide the x evenly, and the rows divide the y as their scale does.
struct Cells {
    span: Span,
    /// The cells of each column, from the bottom up.
    columns: Vec<[Cell; ROWS as usize]>,
    /// Row r holds the y from `edges[r]` up to, but not including, `edges[r + 1]`.
    edges: Vec<u64>,
    /// The x of the latest non-atom, and its column and row. The next one is usually in the same cell, so remembering
    /// these saves a division and a binary search for nearly every non-atom.
    latest_x: u32,
    latest_column: usize,
    latest_row: usize,
}

impl Cells {
    fn new(span: Span, column_count: u32, y_scale: Scale) -> Self {
        let edge = |row: u32| y_scale.value(f64::from(row) / f64::from(ROWS)).round() as u64;
        Self {
            span,
            columns: vec![[Cell::default(); ROWS as usize]; column_count as usize],
            edges: (0..=ROWS).map(edge).collect(),
            latest_x: span.bounds().from,
            latest_column: 0,
            latest_row: 0,
        }
    }

    fn column_of(&self, x: u32) -> usize {
        let offset = u64::from(x - self.span.bounds().from);
        (offset * self.columns.len() as u64 / u64::from(self.span.width())) as usize
    }

    /// The row that holds `y`. A y beyond the scale goes to the nearest row.
    fn row_of(&self, y: u64) -> usize {
        let edges_up_to_y = self.edges.partition_point(|&edge| edge <= y);
        edges_up_to_y.clamp(1, ROWS as usize) - 1
    }

    #[inline]
    fn add_non_atom(&mut self, x: u32, y: u64) {
        if x != self.latest_x {
            self.latest_x = x;
            self.latest_column = self.column_of(x);
        }
        let ys_of_latest_row = self.edges[self.latest_row]..self.edges[self.latest_row + 1];
        if !ys_of_latest_row.contains(&y) {
            self.latest_row = self.row_of(y);
        }
        self.columns[self.latest_column][self.latest_row].non_atoms += 1.0;
    }

    /// Adds the coprime matrices of one x. The census has only their number, so they are taken to be spread evenly over
    /// the y from x + 1 to the bound.
    fn add_coprime_matrices(&mut self, census: &Census) {
        let Position(x) = census.position();
        // The end of this range is the first whole number above the bound.
        let ys = u64::from(x) + 1..u64::from(x).pow(2) / 4 + 2;
        let y_count = ys.end.saturating_sub(ys.start).max(1);
        let density = (census.atoms + census.non_atoms) as f64 / y_count as f64;
        let column = self.column_of(x);
        for (cell, edges) in self.columns[column].iter_mut().zip(self.edges.windows(2)) {
            let ys_in_cell = edges[1].min(ys.end).saturating_sub(edges[0].max(ys.start));
            cell.coprime += density * ys_in_cell as f64;
        }
    }

    /// Makes an image with one pixel for each cell, coloured by its share of non-atoms on the scale `shares`. A cell
    /// without coprime matrices stays transparent.
    fn pixels(&self, shares: Scale) -> Pixmap {
        let column_count = self.columns.len();
        let mut pixels = Pixmap::new(column_count as u32, ROWS).expect("a span is not empty");
        // The lines of an image go from the top down.
        let rows = (0..ROWS as usize).rev();
        for (row, line) in rows.zip(pixels.pixels_mut().chunks_mut(column_count)) {
            // A row too thin to hold a whole number looks like the next one above it that does.
            let shown_row = (row..ROWS as usize)
                .find(|&row| self.edges[row] < self.edges[row + 1])
                .unwrap_or(row);
            for (pixel, column) in line.iter_mut().zip(&self.columns) {
                let Cell { non_atoms, coprime } = column[shown_row];
                if coprime > 0.0 {
                    *pixel = shading::colour(shares, non_atoms / coprime);
                }
            }
        }
        pixels
    }
}
