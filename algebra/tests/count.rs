//! The two counts against each other, against plain multiplication, and against the paper.

use std::ops::RangeInclusive;

use matoms_algebra::count::{ByMinimum, between, total};
use num_integer::gcd;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// A watch that never stops a count.
const GO_ON: &(dyn Fn(f64) -> bool + Sync) = &|_| true;

/// Returns the number of factorizations of each x up to `limit`, at the index x, by multiplying all `[a,b]·[c,d]`.
fn by_multiplying(limit: u64) -> Vec<u64> {
    let mut counts = vec![0; limit as usize + 1];
    for a in 1..limit {
        for d in a..=limit / a {
            for b in (a + 1..).take_while(|b| a * (d + 1) + b * d <= limit) {
                for c in (d + 1..).take_while(|c| a * c + b * d <= limit) {
                    let x = a * c + b * d;
                    let y = a * d + b * c;
                    // Of a product and its mirror image [d,c]·[b,a], only one counts.
                    if (a, b) <= (d, c) && gcd(x, y) == 1 {
                        counts[x as usize] += 1;
                    }
                }
            }
        }
    }
    counts
}

/// Adds up the counts of the single `xs`.
fn sum_over_each(xs: RangeInclusive<u32>) -> u64 {
    let counts = ByMinimum::up_to(*xs.end()).each(xs, GO_ON).unwrap();
    counts.iter().sum()
}

#[test]
fn both_agree_with_multiplying_at_every_small_limit() {
    let counts = by_multiplying(700);
    let mut sum = 0;
    for x in 1..=700 {
        sum += counts[x as usize];
        assert_eq!(ByMinimum::up_to(x).count(x), counts[x as usize], "{x}");
        assert_eq!(total(x, GO_ON), Some(sum), "{x}");
    }
}

#[test]
fn the_total_up_to_zero_is_zero() {
    assert_eq!(total(0, GO_ON), Some(0));
}

#[test]
fn both_give_the_total_of_the_papers_range() {
    assert_eq!(total(4000, GO_ON), Some(32_026_831));
    assert_eq!(sum_over_each(1..=4000), 32_026_831);
}

/// The expected number is that of the sieve, every one of whose splits was multiplied out.
#[test]
fn the_count_at_the_limit_is_that_of_the_search() {
    assert_eq!(sum_over_each(100_000_000..=100_000_000), 903_025_345);
}

#[test]
fn a_difference_of_totals_is_the_sum_over_its_x() {
    let mut random = SmallRng::seed_from_u64(20);
    let drawn = [(); 3].map(|()| random.random_range(4000..30_000));
    // These have many primes, and cubes and squares of them.
    let special = [30_030, 27_000, 11_025];
    for x in special.into_iter().chain(drawn) {
        let difference = total(x + 2, GO_ON).unwrap() - total(x - 1, GO_ON).unwrap();
        assert_eq!(difference, sum_over_each(x..=x + 2), "{x}");
    }
}

/// The first range is counted by totals, and the second x by x.
#[test]
fn a_count_stops_when_it_is_told_to() {
    for xs in [1..=10_000_000, 999_990..=1_000_000] {
        assert_eq!(between(xs, &|_| false), None);
    }
}
