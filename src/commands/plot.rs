//! `matoms plot`: draws a results folder as SVG or PNG.
//!
//! The drawing is in `matoms_results::plot`, and is always an SVG first. This module chooses the range and the charts,
//! and writes the file. The name of the file is checked before anything is drawn, since a map may take a long search.

use std::io::Write;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use matoms_results::IoContext;
use matoms_results::folder::{Folder, Manifest};
use matoms_results::plot::{self, Chart, Picture, Width};
use matoms_results::progress::Watch;
use matoms_search::Span;
use matoms_text::human;

use super::progress_display::ProgressDisplay;
use super::rows::unwrapped;
use crate::exit::{Exit, bad_input};
use crate::options::{Cores, Within};
use crate::output::{stdout, write_file};

/// The value of `--kind`.
#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Kind {
    /// Atoms and non-atoms in the (x, y) plane; in the general family, the share of non-atoms over (z, w)
    Map,
    /// The growth of the census with x or z
    Census,
    /// The two side by side
    Both,
    /// The non-atoms of each x over x·ln²x, where the prime factors of x show as bands
    Bands,
}

#[derive(clap::Args)]
pub struct Args {
    /// The results folder
    pub(crate) dir: PathBuf,
    /// The picture: a name that ends in .svg or .png
    #[arg(long, value_name = "FILE")]
    pub(crate) out: PathBuf,
    /// What to draw [default: both; at level counts, where a bisymmetric map takes a search, census]
    #[arg(long, value_enum)]
    pub(crate) kind: Option<Kind>,
    /// The width of the whole picture, such as 12cm, 5in, 360pt or 2000px [default: 14.8cm for each panel]
    #[arg(long, value_name = "LENGTH")]
    pub(crate) width: Option<Width>,
    #[command(flatten)]
    pub(crate) within: Within,
    #[command(flatten)]
    pub(crate) cores: Cores,
}

/// A picture that has been written to its file.
pub(crate) struct Drawing {
    pub picture: Picture,
    /// The range that it shows.
    pub span: Span,
}

/// A function that turns an SVG document into the bytes of a PNG.
type PngRenderer = fn(&str) -> Vec<u8>;

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The renderer that the file `out` needs, or `None` if it is an SVG. Any other kind of file is refused.
fn renderer_for(out: &Path) -> anyhow::Result<Option<PngRenderer>> {
    if has_extension(out, "svg") {
        return Ok(None);
    }
    if !has_extension(out, "png") {
        return Err(bad_input(format!(
            "{out:?} ends in neither .svg nor .png; `rsvg-convert --format pdf` makes a PDF of an SVG"
        )));
    }
    match plot::png_renderer() {
        Ok(renderer) => Ok(Some(renderer)),
        Err(cause) => Err(bad_input(format!(
            "{cause}; give --out a name that ends in .svg"
        ))),
    }
}

/// The range that is drawn without `--from` and `--to`: all that is complete. If nothing is, it is the range that the
/// run was asked for, which the drawing then refuses as not complete.
fn default_range(manifest: &Manifest) -> Span {
    // In the general family, `rounded_in` leaves out a z of which only some pairs (z,w) are complete.
    let complete = manifest.complete().and_then(Span::rounded_in);
    complete.unwrap_or(manifest.range)
}

/// The charts that `--kind` asks for, from left to right.
fn charts(kind: Option<Kind>, manifest: &Manifest, span: Span) -> anyhow::Result<&'static [Chart]> {
    let is_bisymmetric = span.minima().is_some();
    match kind {
        // These are the map and the census, or the census alone if the map would take a search.
        None => Ok(Chart::at_hand(manifest)),
        Some(Kind::Map) => Ok(&[Chart::Map]),
        Some(Kind::Census) => Ok(&[Chart::Census]),
        Some(Kind::Both) => Ok(&[Chart::Map, Chart::Census]),
        Some(Kind::Bands) if is_bisymmetric => Ok(&[Chart::Bands]),
        Some(Kind::Bands) => Err(bad_input("--kind bands is for the bisymmetric family")),
    }
}

/// Draws the picture and writes its file. It prints nothing.
pub(crate) fn draw(args: &Args, watch: Watch) -> anyhow::Result<Drawing> {
    let renderer = renderer_for(&args.out)?;
    let folder = Folder::open(&args.dir)?;
    let span = args.within.of(default_range(&folder.manifest))?;
    let charts = charts(args.kind, &folder.manifest, span)?;
    let pool = args.cores.pool()?;
    let picture =
        plot::figure(Some(&pool), &folder, span, charts, args.width, watch).map_err(unwrapped)?;

    let written = match renderer {
        Some(render_png) => write_file(&args.out, &render_png(&picture.svg)),
        None => write_file(&args.out, picture.svg.as_bytes()),
    };
    written.doing("write", &args.out)?;
    Ok(Drawing { picture, span })
}

pub fn main(args: Args, bar: Option<ProgressBar>) -> anyhow::Result<Exit> {
    let display = ProgressDisplay::new(bar);
    let Drawing { picture, span } = draw(&args, &mut display.watch())?;
    drop(display);

    writeln!(stdout(), "Drew {} in {:?}.", span.named(), args.out)?;
    if let Some(sample_size) = picture.sampled {
        let shown = human::count(sample_size as u32);
        let all = human::count(span.width());
        writeln!(
            stdout(),
            "The map shows a sample of {shown} of the {all} x, since the folder stores no rows."
        )?;
    }
    Ok(Exit::Done)
}
