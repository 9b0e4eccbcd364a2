//! What it costs to list one more part in a long manifest.
//!
//! New parts are appended to a supplement, and the manifest is rewritten only now and then. So the mean cost of a
//! part should not grow with their number. The parts here are made up, and have no files.

use matoms_results::folder::{Lock, Manifest, Part, Writable};
use matoms_results::{Grid, Level};
use matoms_search::Span;

use crate::measure::{Bench, Usage, seconds};

/// The number of parts that are added. A manifest is rewritten when its supplement has 1/32 of all parts, so this
/// is enough for the longer one to be rewritten once.
const ADDED: usize = 16_500;

/// The time of adding parts to a manifest of 500,000, against the same for one of 50,000.
pub fn listing(bench: &mut Bench) {
    let few = time_to_add(bench, 50_000);
    let many = time_to_add(bench, 500_000);
    bench.target("after 500,000 / after 50,000", many / few, "times", ..=1.25);
}

/// Makes a folder whose manifest has `count` parts, and lists [`ADDED`] more one by one. Reports the time and the
/// bytes for each, and returns the seconds for all.
fn time_to_add(bench: &Bench, count: usize) -> f64 {
    bench.clear();
    let grid = Grid {
        level: Level::Factorizations,
        span: Span::new(5_000_000, 6_000_000).unwrap(),
    };
    let mut parts = grid.parts().map(|range| Part {
        suspect: false,
        ..Part::unknown(grid.level, range)
    });
    let manifest = Manifest {
        level: grid.level,
        range: grid.span,
        parts: parts.by_ref().take(count).collect(),
    };
    let lock = Lock::acquire(&bench.path("results")).unwrap();
    let mut folder = Writable::adopt(lock, manifest, true).unwrap();

    let written_before = Usage::of("self").written;
    let time = seconds(|| {
        for part in parts.take(ADDED) {
            folder.list(vec![part]).unwrap();
        }
    });
    let written = Usage::of("self").written - written_before;
    assert_eq!(bench.manifest().parts.len(), count + ADDED);
    bench.report(
        &format!("listing a part after {count} others"),
        1e3 * time / ADDED as f64,
        "ms",
    );
    bench.report("  written", written / 1e3 / ADDED as f64, "kB");
    time
}
