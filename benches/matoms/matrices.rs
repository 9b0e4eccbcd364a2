//! The time of a verdict on one matrix, which says whether it is an atom.
//!
//! These sections call the algebra crate directly. Their matrices are random, but from a fixed seed. For large
//! entries, the time goes into factoring the determinant, so that is held against PARI/GP.

use std::process::Stdio;
use std::time::Duration;

use matoms_algebra::big::{self, BigUint, Effort};
use matoms_algebra::primes::is_prime;
use matoms_algebra::{Limits, Matrix};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::measure::{Bench, median, seconds};

/// The median and the longest time of a verdict on 2000 random candidates of each family.
pub fn check(bench: &mut Bench) {
    let mut random = SmallRng::seed_from_u64(1);
    for (kind, bits, bisymmetric) in [("bisymmetric", 63, true), ("general", 32, false)] {
        let drawn = std::iter::repeat_with(|| {
            let [w, x, y, z] = [(); 4].map(|()| random.random_range(1 << (bits - 1)..1 << bits));
            if bisymmetric {
                Matrix::bisymmetric(w, x)
            } else {
                Matrix::new(w, x, y, z)
            }
        });
        let microseconds = |matrix: Matrix| {
            let matrix = big::Matrix::from(matrix);
            1e6 * seconds(|| drop(big::decide(&matrix, Effort::new(Limits::default())).unwrap()))
        };
        let times: Vec<_> = drawn
            .filter(|matrix| matrix.is_candidate())
            .take(2000)
            .map(microseconds)
            .collect();
        bench.target(
            &format!("{kind}, {bits}-bit entries: median"),
            median(times.clone()),
            "µs",
            ..1000.0,
        );
        bench.report(
            "  slowest of 2000",
            times.into_iter().fold(0.0, f64::max),
            "µs",
        );
    }
}

/// A random prime of `bits` bits. Its two highest bits are set, so that the product of two such primes has twice
/// the bits.
fn draw_prime(random: &mut SmallRng, bits: u32) -> u128 {
    let start = random.random::<u128>() >> (128 - bits) | 3 << (bits - 2);
    (start..).find(|&n| is_prime(n)).unwrap()
}

/// The seconds that PARI/GP takes on one thread to factor all `numbers`, each of which must have two primes.
/// Returns `None` if it is not installed.
fn pari(bench: &Bench, numbers: &[BigUint]) -> Option<f64> {
    let calls: String = numbers
        .iter()
        .map(|n| format!("if(#factor({n})~ != 2, quit(1));\n"))
        .collect();
    let script = format!(
        "default(nbthreads, 1); start = getwalltime();\n{calls}print(getwalltime() - start); quit\n"
    );
    std::fs::write(bench.path("factor.gp"), script).unwrap();
    let output = bench
        .command("gp")
        .args(["-qf", "-s", "256M", "factor.gp"])
        .stdout(Stdio::piped())
        .output()
        .ok()?;
    let milliseconds: f64 = String::from_utf8_lossy(&output.stdout)
        .trim()
        .parse()
        .unwrap();
    Some(milliseconds / 1e3)
}

/// The time of a verdict whose determinant is the product of two large primes. The matrix `[x,x+1]` has the
/// absolute determinant 2x + 1, and no verdict is possible without its factors.
pub fn factoring(bench: &mut Bench) {
    let mut random = SmallRng::seed_from_u64(1);
    for (bits, count) in [(128, 40), (192, 5)] {
        let mut prime = || BigUint::from(draw_prime(&mut random, bits / 2));
        let determinants: Vec<_> = (0..count).map(|_| prime() * prime()).collect();
        let check = |n: &BigUint| {
            let limits = Limits {
                time: Duration::from_secs(100),
                ..Limits::default()
            };
            let verdict = big::decide(
                &big::Matrix::bisymmetric(n / 2_u8, n / 2_u8 + 1_u8),
                Effort::new(limits),
            );
            assert_eq!(verdict.unwrap().name(), "non-atom");
        };
        let own = seconds(|| {
            for determinant in &determinants {
                check(determinant);
            }
        });
        bench.report(
            &format!("two primes, {bits} bits in all: mean of {count}"),
            1e3 * own / f64::from(count),
            "ms",
        );
        let Some(rival) = pari(bench, &determinants) else {
            println!("  PARI/GP is not installed");
            continue;
        };
        bench.report("  PARI/GP's factor", 1e3 * rival / f64::from(count), "ms");
        bench.target("  ours over PARI/GP's", own / rival, "×", ..5.0);
    }
}
