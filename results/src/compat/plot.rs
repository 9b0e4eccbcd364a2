//! The deprecated ways to draw a folder, which know only two kinds of chart. Both are passed on to [`figure`].

use matoms_search::{Family, Span};
use rayon::ThreadPool;

use crate::folder::Folder;
use crate::list::{self, Watch};
use crate::plot::{Chart, Picture, figure};
use crate::{Result, Table};

/// One chart of a picture: the map of the non-atoms, or the curves of the census.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Panel {
    Map,
    Census,
}

/// The chart that each of `panels` stands for.
fn charts(panels: &[Panel]) -> Vec<Chart> {
    let chart = |panel: &Panel| match panel {
        Panel::Map => Chart::Map,
        Panel::Census => Chart::Census,
    };
    panels.iter().map(chart).collect()
}

/// Draws `panels` side by side, and searches on `pool` for any non-atoms that `folder` does not store.
pub fn draw(
    pool: &ThreadPool,
    folder: &Folder,
    span: Span,
    panels: &[Panel],
    watch: Watch,
) -> list::Result<Picture> {
    // `None` leaves the picture at its default width.
    figure(Some(pool), folder, span, &charts(panels), None, watch)
}

/// Draws `panels` side by side without any search. So it fails for a bisymmetric map, unless `folder` stores the
/// non-atoms.
pub fn svg(folder: &Folder, span: Span, panels: &[Panel]) -> Result<String> {
    if panels.contains(&Panel::Map) && span.family() == Family::Bisymmetric {
        super::check_stored(folder, Table::NonAtoms)?;
    }
    // There is no pool to search on, the width is the default, and nobody watches the progress.
    Ok(figure(None, folder, span, &charts(panels), None, &mut |_| Ok(()))?.svg)
}
