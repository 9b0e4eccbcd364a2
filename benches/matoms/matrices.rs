//! The time of a verdict on one matrix.

use matoms_algebra::{Limits, Matrix, decide};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::measure::{Bench, median, seconds};

pub fn check(bench: &mut Bench) {
    let mut random = SmallRng::seed_from_u64(1);
    for (kind, bits, bisymmetric) in [("bisymmetric", 63, true), ("general", 32, false)] {
        let drawn = std::iter::repeat_with(|| {
            let [w, x, y, z] = [(); 4].map(|()| random.random_range(1 << (bits - 1)..1 << bits));
            if bisymmetric { Matrix::bisymmetric(w, x) } else { Matrix::new(w, x, y, z) }
        });
        let time = |matrix| 1e6 * seconds(|| drop(decide(matrix, Limits::default()).unwrap()));
        let times: Vec<_> = drawn.filter(|matrix| matrix.is_candidate()).take(2000).map(time).collect();
        bench.target(&format!("{kind}, {bits}-bit entries: median"), median(times.clone()), "µs", ..1000.0);
        bench.report("  slowest of 2000", times.into_iter().fold(0.0, f64::max), "µs");
    }
}
