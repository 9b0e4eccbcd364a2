//! Draws pictures of a results folder, as SVG and optionally as PNG.
//!
//! A picture is a row of panels, each of which shows one [`Chart`]. Every chart has a module whose `draw` returns the
//! SVG elements of its panel. The rows of the folder stream into a fixed number of cells or points, so neither the
//! memory nor the size of the picture grows with the range.

mod axes;
mod bands;
mod growth;
mod map;
mod pairs;
#[cfg(feature = "png")]
mod raster;
mod sample;
mod shading;
mod width;

use matoms_search::{Family, Span};
use rayon::ThreadPool;

use self::axes::{PANEL_HEIGHT, PANEL_WIDTH};
use self::map::Map;
#[cfg(feature = "png")]
pub use self::raster::png;
pub use self::width::{BadWidth, Width};
use crate::Level;
#[allow(deprecated)]
pub use crate::compat::plot::*;
use crate::folder::{Folder, Manifest};
use crate::list::{self, Source, Watch};

/// What one panel of a picture shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Chart {
    /// Atoms and non-atoms in the plane; in the general family, the share of non-atoms over (z,w).
    Map,
    /// The growth of the running totals of the census.
    Census,
    /// The number of non-atoms of each x, divided by x·ln²x. In the general family the panel is empty.
    Bands,
}

impl Chart {
    /// The default charts of a folder: the map and the totals, but without the map if that would need a search.
    pub fn at_hand(manifest: &Manifest) -> &'static [Self] {
        // The general map is drawn from the census, and the bisymmetric one needs the non-atoms themselves.
        let takes_search =
            manifest.level == Level::Counts && manifest.family() == Family::Bisymmetric;
        if takes_search {
            &[Self::Census]
        } else {
            &[Self::Map, Self::Census]
        }
    }
}

/// A finished picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// The picture as a whole SVG document.
    pub svg: String,
    /// How many x the map shows, if it does not show them all.
    pub sampled: Option<usize>,
}

/// Draws `charts` of the range `span` side by side. `wide` is the width of the whole picture on the page. Non-atoms
/// that `folder` does not store are searched for on `pool`, and are checked against its census.
pub fn figure(
    pool: Option<&ThreadPool>,
    folder: &Folder,
    span: Span,
    charts: &[Chart],
    wide: Option<Width>,
    watch: Watch,
) -> list::Result<Picture> {
    let source = match pool {
        Some(pool) => Source::folder(folder).on(pool),
        None => Source::folder(folder),
    };
    let mut svg = start_of_document(charts.len(), wide);
    let mut sampled = None;
    for (index, chart) in charts.iter().enumerate() {
        let panel = match (chart, span.family()) {
            (Chart::Map, Family::Bisymmetric) => {
                let map = Map::new(source, folder, span);
                sampled = map.sampled();
                map.draw(watch)?
            }
            (Chart::Map, Family::General) => pairs::draw(folder, span)?,
            (Chart::Bands, _) => bands::draw(folder, span)?,
            (Chart::Census, _) => growth::draw(folder, span)?,
        };
        let left = PANEL_WIDTH * index as f64;
        svg += &format!("\n<g transform=\"translate({left} 0)\">\n{panel}</g>");
    }
    svg += "\n</svg>\n";
    Ok(Picture { svg, sampled })
}

/// The opening tag and the white background of a picture with so many `panels`.
fn start_of_document(panels: usize, width_on_page: Option<Width>) -> String {
    let width = PANEL_WIDTH * panels as f64;
    let size = match width_on_page {
        Some(width_on_page) => width_on_page.attributes(PANEL_HEIGHT / width),
        None => format!(r#"width="{width}" height="{PANEL_HEIGHT}""#),
    };
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" {size} viewBox="0 0 {width} {PANEL_HEIGHT}" "#
    );
    svg += r#"font-family="DejaVu Serif, serif" font-size="13"><rect width="100%" height="100%" fill="white"/>"#;
    svg
}

/// The error that this build cannot make a PNG, because it lacks the feature `png`.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("this matoms was built without the feature `png`")]
pub struct NoPng;

/// Returns the function `png`, if this build has it. Asking for it first lets a caller refuse before it does any work.
pub fn png_renderer() -> std::result::Result<fn(&str) -> Vec<u8>, NoPng> {
    #[cfg(feature = "png")]
    return Ok(png);
    #[cfg(not(feature = "png"))]
    Err(NoPng)
}
