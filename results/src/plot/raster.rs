//! Renders the SVG of a picture as a PNG. This module is built only with the feature `png`.

use resvg::usvg;

use super::width::PNG_SCALE;

/// Renders an SVG that [`figure`](super::figure) has made, and returns the bytes of a PNG file. The fonts are built in,
/// so the picture looks the same on every machine.
pub fn png(svg: &str) -> Vec<u8> {
    let fonts = usvg::FontdbResolver::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(dejavu::serif::regular().to_vec());
        fonts.load_font_data(dejavu::serif::italic().to_vec());
        fonts
    });
    let resolvers = usvg::Resolvers {
        font: &fonts,
        ..usvg::Resolvers::default()
    };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers)
        .expect("the SVG is our own");
    let width = (tree.size().width() * PNG_SCALE).round() as u32;
    let height = (tree.size().height() * PNG_SCALE).round() as u32;
    let mut pixels = tiny_skia::Pixmap::new(width, height).expect("a picture is not empty");
    resvg::render(
        &tree,
        tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE),
        &mut pixels.as_mut(),
    );
    pixels
        .encode_png()
        .expect("encoding to memory does not fail")
}
