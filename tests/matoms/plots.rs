//! The pictures that `plot` draws of a folder. The tests read the SVG as text, and count its marks.

use std::fs;

use matoms_results::Level;
use matoms_search::known;

use crate::harness::{Lab, assert_contains, assert_lacks};

/// A lab with a folder `results` of x = 1..300 at this level.
fn lab_with_results(level: Level) -> Lab {
    let lab = Lab::new();
    lab.run(&format!("run --to 300 --keep {level}")).ok();
    lab
}

#[test]
fn a_map_marks_every_non_atom() {
    let lab = lab_with_results(Level::Factorizations);
    lab.run("plot results --to 12 --kind map --out small.svg")
        .ok();
    let marks = lab.read("small.svg").matches("fill=\"#08306b\"").count();
    // One more mark stands in the legend.
    assert_eq!(marks, known::TABLE_1.len() + 1);
}

#[test]
fn a_png_is_drawn_even_of_one_x_or_of_no_non_atom() {
    let lab = lab_with_results(Level::Factorizations);
    for (flags, name) in [
        ("", "whole.png"),
        ("--from 7 --to 7", "one.png"),
        ("--to 1", "empty.png"),
    ] {
        let output = lab.run(&format!("plot results {flags} --out {name}"));
        assert_eq!(output.stderr, "");
        output.ok();
        let picture = fs::read(lab.path(name)).unwrap();
        assert!(picture.starts_with(b"\x89PNG"));
    }
}

#[test]
fn the_plot_of_a_census_has_three_curves() {
    let lab = lab_with_results(Level::Counts);
    lab.run("plot results --out growth.svg").ok();
    assert_eq!(lab.read("growth.svg").matches("<polyline").count(), 3);
}

#[test]
fn a_map_is_the_same_whether_its_rows_are_stored_or_searched_for() {
    let with_rows = lab_with_results(Level::Factorizations);
    let without_rows = lab_with_results(Level::Counts);
    for flags in ["--to 12", "--from 100"] {
        let draw = |lab: &Lab| {
            let printed = lab
                .run(&format!("plot results --kind both {flags} --out map.svg"))
                .ok();
            assert_lacks(&printed, "sample");
            lab.read("map.svg")
        };
        assert!(draw(&with_rows) == draw(&without_rows), "{flags}");
    }
}

#[test]
fn the_map_of_a_large_range_says_that_it_is_a_sample() {
    let lab = Lab::new();
    lab.run("run --to 11500 --keep counts --audit 0").ok();
    let said = lab.run("plot results --kind map --out map.svg").ok();
    assert_contains(&said, "a sample of ");
    assert_contains(&said, " of the 11,500 x");
    assert!(lab.read("map.svg").contains(" of the 11,500 "));
}

#[test]
fn bands_have_a_mark_for_each_x_above_1_and_the_width_that_is_asked_for() {
    let lab = lab_with_results(Level::Counts);
    lab.run("plot results --kind bands --width 12.7cm --out bands.svg")
        .ok();
    let svg = lab.read("bands.svg");
    assert_contains(&svg, r#"width="5.00000in" height="3.92857in""#);
    // A mark is a very short horizontal stroke.
    assert_eq!(svg.matches("h.01").count(), 299);
}

#[test]
fn a_png_has_the_width_that_is_asked_for() {
    let lab = lab_with_results(Level::Counts);
    lab.run("plot results --width 1000px --out census.png").ok();
    let picture = fs::read(lab.path("census.png")).unwrap();
    // These bytes of a PNG are its width.
    assert_eq!(picture[16..20], 1000_u32.to_be_bytes());
}

#[test]
fn a_width_without_a_unit_is_refused() {
    let lab = lab_with_results(Level::Counts);
    lab.run("plot results --width 12 --out census.png")
        .fails(2, "12cm");
}

#[test]
fn a_pdf_is_refused_with_the_name_of_a_converter() {
    let lab = lab_with_results(Level::Counts);
    lab.run("plot results --out census.pdf")
        .fails(2, "rsvg-convert");
}

#[test]
fn bands_are_refused_for_the_general_family() {
    let lab = Lab::new();
    lab.run("run --family general --to 5").ok();
    lab.run("plot results --kind bands --out bands.svg")
        .fails(2, "bisymmetric");
}
