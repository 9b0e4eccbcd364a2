//! The chart that has a dot for each x, at its number of non-atoms divided by x·ln²x.
//!
//! That quotient depends mostly on which small primes divide x, so the dots fall into horizontal bands. They are
//! coloured by gcd(x, 6) to show that. The chart needs only the census, and has no dots in the general family.

use std::collections::BTreeSet;

use matoms_search::{Position, Span};

use super::axes::{Anchor, Axes, BOTTOM, LEFT, RIGHT, Scale, TOP, X, text};
use crate::Result;
use crate::folder::Folder;

/// The top of the vertical scale. It is above every quotient up to x = 10⁸, with room for the legend.
const HIGHEST_QUOTIENT: f64 = 0.16;
/// Dots are rounded to a grid with this many points for each SVG unit, and each point has at most one dot of each
/// colour. That bounds the size of the picture.
const GRID_POINTS_PER_UNIT: f64 = 2.0;
/// Each value of gcd(x, 6), and the colour of its dots. The colours differ in lightness too, for a print in grey.
const CLASSES: [(u32, &str); 4] = [
    (1, "#000000"),
    (2, "#56b4e9"),
    (3, "#d55e00"),
    (6, "#0b6fb0"),
];

/// The points of the grid that have a dot of one colour.
type Dots = BTreeSet<[u16; 2]>;

/// The index in [`CLASSES`] of the class of `x`.
fn class_of(x: u32) -> usize {
    match x % 6 {
        0 => 3,
        3 => 2,
        2 | 4 => 1,
        _ => 0,
    }
}

/// Draws the panel.
pub fn draw(folder: &Folder, span: Span) -> Result<String> {
    let axes = Axes {
        x: Scale::of_whole_numbers(span.bounds()),
        y: Scale::linear(0.0, HIGHEST_QUOTIENT),
    };
    let dots_by_class = collect_dots(folder, span, axes)?;
    // The more x there are, the smaller their dots get, within limits.
    let area_per_x = (RIGHT - LEFT) * (BOTTOM - TOP) / f64::from(span.width());
    let diameter = (0.6 * area_per_x.sqrt() / 3.0).clamp(0.7, 4.0);

    let mut svg = text(
        LEFT + 14.0,
        TOP + 22.0,
        Anchor::Start,
        &format!("gcd({X}, 6) ="),
    );
    for (index, (gcd, colour)) in CLASSES.into_iter().enumerate() {
        svg += &draw_dots(&dots_by_class[index], colour, diameter);
        // The legend has a dot of this colour, and then its gcd.
        let left = LEFT + 116.0 + 42.0 * index as f64;
        svg += &format!(
            "<circle cx=\"{left}\" cy=\"{}\" r=\"3.5\" fill=\"{colour}\"/>\n",
            TOP + 17.5
        );
        svg += &text(left + 8.0, TOP + 22.0, Anchor::Start, &gcd.to_string());
    }
    let title = format!("Non-atoms of each {X}");
    svg += &axes.frame(span.family(), &title, &format!("non-atoms / ({X} ln²{X})"));
    Ok(svg)
}

/// Reads the census, and returns the dots of each of the [`CLASSES`].
fn collect_dots(folder: &Folder, span: Span, axes: Axes) -> Result<[Dots; 4]> {
    let is_bisymmetric = span.minima().is_some();
    let mut dots_by_class: [Dots; 4] = Default::default();
    folder.visit_census(span, |census| {
        // This number is an x only in the bisymmetric family.
        let Position(x) = census.position();
        // x = 1 has no quotient, since its logarithm is 0.
        if is_bisymmetric && x > 1 {
            let logarithm = f64::from(x).ln();
            let quotient = census.non_atoms as f64 / (f64::from(x) * logarithm * logarithm);
            let point = axes.point(x.into(), quotient);
            let grid_point =
                point.map(|coordinate| (coordinate * GRID_POINTS_PER_UNIT).round() as u16);
            dots_by_class[class_of(x)].insert(grid_point);
        }
        Ok(())
    })?;
    Ok(dots_by_class)
}

/// Draws all `dots` as one path. Each is a very short line with round ends, which takes fewer bytes than a circle.
fn draw_dots(dots: &Dots, colour: &str, diameter: f64) -> String {
    let mut path = String::new();
    for dot in dots {
        let [x, y] = dot.map(|coordinate| f64::from(coordinate) / GRID_POINTS_PER_UNIT);
        path += &format!("M{x} {y}h.01");
    }
    format!(
        "<path d=\"{path}\" stroke=\"{colour}\" stroke-width=\"{diameter:.2}\" stroke-linecap=\"round\"/>\n"
    )
}
