//! Shows shares of non-atoms as colours, for the maps of both families.
//!
//! A cell without any non-atom has a colour of its own. Any other share is placed on a scale that goes from light green
//! to dark blue. The cells are embedded in the SVG as a PNG image, since an element for each would make it huge.

use base64::prelude::{BASE64_STANDARD, Engine};
use tiny_skia::{ColorU8, Pixmap, PremultipliedColorU8};

use super::axes::{Anchor, BOTTOM, LEFT, RIGHT, Scale, TOP, text};

/// Red, green and blue, each from 0 to 255.
type Rgb = [f64; 3];

/// The colour of a cell that has only atoms.
const ONLY_ATOMS: Rgb = [253.0, 240.0, 205.0];
/// The colours at equal steps along the scale, from the smallest share of non-atoms to the largest.
const SHADES: [Rgb; 4] = [
    [199.0, 233.0, 180.0],
    [65.0, 182.0, 196.0],
    [34.0, 94.0, 168.0],
    [8.0, 29.0, 88.0],
];

/// The colour of a cell with this `share` of non-atoms, on the scale `shares`.
pub fn colour(shares: Scale, share: f64) -> PremultipliedColorU8 {
    let rgb = if share > 0.0 {
        shade(shares.share(share))
    } else {
        ONLY_ATOMS
    };
    let [red, green, blue] = rgb.map(|channel| channel as u8);
    ColorU8::from_rgba(red, green, blue, u8::MAX).premultiply()
}

/// The colour at a `place` from 0 to 1 along the scale, as a blend of the two nearest [`SHADES`]. A place beyond either
/// end gets the colour of that end.
fn shade(place: f64) -> Rgb {
    let steps = place.clamp(0.0, 1.0) * (SHADES.len() - 1) as f64;
    let index = (steps as usize).min(SHADES.len() - 2);
    let lighter = SHADES[index];
    let darker = SHADES[index + 1];
    let blend = steps - index as f64;
    [0, 1, 2].map(|channel| lighter[channel] + blend * (darker[channel] - lighter[channel]))
}

/// An SVG element that stretches `pixels` over the frame, without smoothing them.
pub fn image(pixels: &Pixmap) -> String {
    let png = pixels
        .encode_png()
        .expect("encoding to memory does not fail");
    let data = BASE64_STANDARD.encode(png);
    let width = RIGHT - LEFT;
    let height = BOTTOM - TOP;
    let place = format!(
        r#"x="{LEFT}" y="{TOP}" width="{width}" height="{height}" preserveAspectRatio="none""#
    );
    format!(
        "<image {place} image-rendering=\"optimizeSpeed\" xlink:href=\"data:image/png;base64,{data}\"/>\n"
    )
}

/// A label under the legend's bar of colours.
pub struct ScaleLabel {
    /// Where it stands along the bar, from 0 to 1.
    pub place: f64,
    pub anchor: Anchor,
    pub text: String,
}

/// Draws the legend, whose contents start at the given point. On a white background it has a patch in the colour for no
/// non-atoms, and beside that a bar with all shades and their `labels`.
pub fn legend(labels: impl IntoIterator<Item = ScaleLabel>, [left, top]: [f64; 2]) -> String {
    const BAR_WIDTH: f64 = 180.0;
    let bar_left = left + 48.0;
    let bar_top = top + 16.0;
    let label_baseline = top + 45.0;

    let mut svg = gradient();
    svg += &format!(
        "<rect x=\"{}\" y=\"{}\" width=\"254\" height=\"64\" fill=\"white\" fill-opacity=\".9\"/>\n",
        left - 12.0,
        top - 10.0
    );
    svg += &format!(
        "<rect x=\"{left}\" y=\"{bar_top}\" width=\"22\" height=\"10\" fill=\"{}\"/>\n",
        css_colour(ONLY_ATOMS)
    );
    svg += &format!(
        "<rect x=\"{bar_left}\" y=\"{bar_top}\" width=\"{BAR_WIDTH}\" height=\"10\" fill=\"url(#shades)\"/>\n"
    );
    svg += &text(
        left + 115.0,
        top + 8.0,
        Anchor::Middle,
        "share that are non-atoms",
    );
    svg += &text(left + 11.0, label_baseline, Anchor::Middle, "0");
    for label in labels {
        svg += &text(
            bar_left + BAR_WIDTH * label.place,
            label_baseline,
            label.anchor,
            &label.text,
        );
    }
    svg
}

/// Defines the SVG gradient `shades`, which goes through all [`SHADES`].
fn gradient() -> String {
    let mut stops = String::new();
    for (index, shade) in SHADES.into_iter().enumerate() {
        let offset = index as f64 / (SHADES.len() - 1) as f64;
        stops += &format!(
            r#"<stop offset="{offset:.3}" stop-color="{}"/>"#,
            css_colour(shade)
        );
    }
    format!("<linearGradient id=\"shades\">{stops}</linearGradient>\n")
}

fn css_colour([red, green, blue]: Rgb) -> String {
    format!("rgb({red},{green},{blue})")
}
