//! How wide a picture is on the page, as the user writes it: a number and a unit.
//!
//! The width only scales the picture, and does not change its layout.

use std::str::FromStr;

/// How many pixels of a PNG each unit of the SVG becomes. An inch has 96 units, so this gives 288 pixels to the inch.
pub const PNG_SCALE: f32 = 3.0;
/// Each unit of length, and how many of it make an inch. `pt` is TeX's point, and `px` is a pixel of the PNG.
const UNITS: [(&str, f64); 5] = [
    ("cm", 2.54),
    ("mm", 25.4),
    ("in", 1.0),
    ("pt", 72.27),
    ("px", 96.0 * PNG_SCALE as f64),
];

/// A length such as `12cm`, `120mm`, `5in`, `360pt` or `2000px`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Width {
    inches: f64,
}

/// Why some text is no [`Width`].
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error(
    "a width is written like 12cm, 120mm, 5in, 360pt or 2000px, and lies between 1cm and 100cm"
)]
pub struct BadWidth;

impl FromStr for Width {
    type Err = BadWidth;

    fn from_str(text: &str) -> Result<Self, BadWidth> {
        let inches = parse_inches(text).ok_or(BadWidth)?;
        // The limits are 1 cm and 100 cm, with some slack for the rounding of other units.
        let centimetres = 2.54 * inches;
        if !(0.999..100.001).contains(&centimetres) {
            return Err(BadWidth);
        }
        Ok(Self { inches })
    }
}

/// Reads a number followed by one of the [`UNITS`], and converts it to inches.
fn parse_inches(text: &str) -> Option<f64> {
    for (unit, per_inch) in UNITS {
        if let Some(number) = text.trim().strip_suffix(unit) {
            let length: f64 = number.trim().parse().ok()?;
            return Some(length / per_inch);
        }
    }
    None
}

impl Width {
    /// The attributes `width` and `height` for an SVG of this width, whose height is `ratio` times its width.
    pub(super) fn attributes(self, ratio: f64) -> String {
        format!(
            r#"width="{:.5}in" height="{:.5}in""#,
            self.inches,
            self.inches * ratio
        )
    }
}
