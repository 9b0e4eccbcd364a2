//! The chart of how the running totals of the census grow with x or z.
//!
//! It has a curve each for the atoms, the splits and the non-atoms, on a logarithmic scale. The totals start at the
//! beginning of the range that is drawn. Only a few hundred of them become points of the curves.

use matoms_search::{Family, Span};

use super::axes::{Anchor, Axes, LEFT, Scale, X, Y, italic, legend_line, text};
use crate::Result;
use crate::folder::Folder;

/// A curve has at most about this many points, which is nearly one for each SVG unit of the frame's width.
const MOST_POINTS: f64 = 400.0;

/// The running totals up to one x or z.
#[derive(Clone, Copy)]
struct Point {
    x: f64,
    /// The totals of the atoms, the splits and the non-atoms, in the order of the [`curves`].
    totals: [f64; 3],
}

/// How one curve is named and drawn.
struct Curve {
    name: String,
    colour: &'static str,
    /// The value of SVG's `stroke-dasharray`. Dashes keep the curves apart in a print without colour.
    dashes: &'static str,
}

/// The curves of the atoms, the splits and the non-atoms.
fn curves(family: Family) -> [Curve; 3] {
    // There are infinitely many atoms, and the census counts those up to this y.
    let bound = match family {
        Family::Bisymmetric => format!("1 + {X}²/4"),
        Family::General => format!("2({} − 1)({} − 1)", italic("w"), italic(family.axis())),
    };
    let curve = |name, colour, dashes| Curve {
        name,
        colour,
        dashes,
    };
    [
        curve(format!("atoms with {Y} ≤ {bound}"), "#e69f00", "none"),
        curve("factorizations".into(), "#000000", "5 3"),
        curve("non-atoms".into(), "#0b6fb0", "none"),
    ]
}

/// Draws the panel.
pub fn draw(folder: &Folder, span: Span) -> Result<String> {
    let family = span.family();
    let x = horizontal_scale(span);
    let points = collect_points(folder, span, x)?;
    let y = vertical_scale(&points, x);
    let axes = Axes { x, y };

    let mut svg = String::new();
    for (index, curve) in curves(family).iter().enumerate() {
        // A total of 0 has no place on a logarithmic scale.
        let values: Vec<_> = points
            .iter()
            .map(|point| [point.x, point.totals[index]])
            .filter(|&[_, total]| total > 0.0)
            .collect();
        svg += &draw_curve(axes, curve, &values, legend_line(index));
    }
    let y_label = format!(
        "number with {} {} to {}",
        family.about().words.axis,
        span.bounds().from,
        italic(family.axis())
    );
    Ok(svg + &axes.frame(family, "Growth of the census", &y_label))
}

/// The scale of x or z. It is logarithmic if the range spans a factor of 100 or more.
fn horizontal_scale(span: Span) -> Scale {
    let low = f64::from(span.bounds().from);
    let high = f64::from(span.bounds().to);
    if low == high {
        Scale::of_whole_numbers(span.bounds())
    } else if high >= 100.0 * low {
        Scale::logarithmic(low, high)
    } else {
        Scale::linear(low, high)
    }
}

/// Adds the census up, and keeps the totals at x or z that lie far enough apart on `x_scale`, and those at the end.
fn collect_points(folder: &Folder, span: Span, x_scale: Scale) -> Result<Vec<Point>> {
    let mut points = Vec::<Point>::new();
    let mut totals = [0.0; 3];
    folder.visit_census(span, |census| {
        let counts = [census.atoms, census.factorizations, census.non_atoms];
        for (total, count) in totals.iter_mut().zip(counts) {
            *total += count as f64;
        }
        // A general z has a row for each w, and only the last of them can give a point. The extent of z is all those
        // rows.
        let position = census.position();
        let x_or_z = position.place().major;
        let last_position_of_z = span.last().min(span.rules().extent(x_or_z).last());
        if position < last_position_of_z {
            return Ok(());
        }
        let x = f64::from(x_or_z);
        let is_far_enough =
            |previous: &Point| x_scale.share(x) - x_scale.share(previous.x) >= 1.0 / MOST_POINTS;
        if position == span.last() || points.last().is_none_or(is_far_enough) {
            points.push(Point { x, totals });
        }
        Ok(())
    })?;
    Ok(points)
}

/// A logarithmic scale from one power of ten to another, which holds all positive totals and leaves room for the legend.
fn vertical_scale(points: &[Point], x_scale: Scale) -> Scale {
    let positive_totals = points
        .iter()
        .flat_map(|point| point.totals)
        .filter(|&total| total > 0.0);
    let least = positive_totals.clone().reduce(f64::min).unwrap_or(1.0);
    let greatest = positive_totals.fold(1.0, f64::max);
    let mut scale = Scale::logarithmic(
        10_f64.powf(least.log10().floor()),
        10_f64.powf(greatest.log10().floor() + 1.0),
    );
    // The legend takes the top fifth of the left half, so the curves must stay below that.
    let greatest_in_left_half = points
        .iter()
        .filter(|point| x_scale.share(point.x) <= 0.5)
        .flat_map(|point| point.totals)
        .fold(scale.low, f64::max);
    while scale.share(greatest_in_left_half) > 0.8 {
        scale.high *= 10.0;
    }
    scale
}

/// Draws one curve through `values` with a dot at its end, and its line of the legend at the height `legend_y`.
fn draw_curve(axes: Axes, curve: &Curve, values: &[[f64; 2]], legend_y: f64) -> String {
    let Curve {
        name,
        colour,
        dashes,
    } = curve;
    let style =
        format!(r#"fill="none" stroke="{colour}" stroke-width="1.4" stroke-dasharray="{dashes}""#);
    let mut svg = String::new();
    if values.len() > 1 {
        let points = axes.points(values.iter().copied());
        svg += &format!("<polyline points=\"{points}\" {style}/>\n");
    }
    if let Some(&[last_x, last_total]) = values.last() {
        let [x, y] = axes.point(last_x, last_total);
        svg += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2\" fill=\"{colour}\"/>\n");
    }
    svg += &format!("<path d=\"M{} {legend_y}h26\" {style}/>\n", LEFT + 14.0);
    svg += &text(LEFT + 48.0, legend_y + 4.5, Anchor::Start, name);
    svg
}
