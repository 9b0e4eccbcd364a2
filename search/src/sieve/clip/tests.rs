//! Holds the arithmetic in doubles against the same in integers, up to the limit on x.
//!
//! Rounding would go wrong first with the largest numbers, and at the very edge of a window. So the tests draw many
//! x near the limit, and put an end of each window on a term.

use num_integer::Integer;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::Kernel;
use crate::MAX_X;
use crate::sieve::inverses::inverses;

/// A random number from 1 to `most`, drawn evenly in its logarithm.
fn up_to(random: &mut SmallRng, most: i64) -> i64 {
    (((most + 1) as f64).powf(random.random()) as i64).clamp(1, most)
}

#[test]
fn the_ends_of_an_arch_are_exact_up_to_the_limit() {
    for t in (1..3000)
        .chain(47_453_120..47_453_140)
        .chain(49_999_000..=50_000_000_i64)
    {
        for odd in [0, 1] {
            let end = |room: i64| reach(room as f64, odd as f64) as i64;
            let room = t * (t - odd);
            assert_eq!([end(room - 1), end(room), end(room + 1)], [t - 1, t, t]);
        }
    }
}

#[test]
fn an_arch_reaches_no_further_than_its_top_without_room() {
    assert_eq!(
        [reach(-1e20, 0.0), reach(0.0, 0.0), reach(-1e20, 1.0)],
        [-1.0, 0.0, 0.0]
    );
}

#[test]
fn quotients_are_exact_on_either_side_of_a_multiple() {
    let mut random = SmallRng::seed_from_u64(1);
    for _ in 0..100_000 {
        let divisor = up_to(&mut random, 1 << 32);
        let multiple = random.random_range(-1 << 48..1 << 48) / divisor * divisor;
        for m in multiple - 1..=multiple + 1 {
            assert_eq!(
                Divisor::new(divisor as f64).quotient(m as f64, 0.0) as i64,
                m.div_euclid(divisor)
            );
        }
    }
}

/// A window that starts or ends on this gap, or just beside it.
fn window_at(random: &mut SmallRng, gap: i64) -> Window {
    let edge = (gap + random.random_range(0..=1)).max(2);
    let width = up_to(random, 1 << 30);
    let (start, end) = if random.random() {
        (edge, edge + width)
    } else {
        ((edge - width).max(1), edge)
    };
    Window {
        start: start as u64,
        end: end as u64,
        rows: 1,
    }
}

/// A group in which every partner is `number`, with its inverse modulo `modulus`. Returns `None` unless the two are
/// coprime.
fn partners(modulus: i64, number: i64) -> Option<[Partner; GROUP]> {
    let inverse = u32::from(inverses(modulus as u32, number as u32)[0]);
    if inverse == 0 {
        return None;
    }
    Some([inverse << 16 | number as u32; GROUP])
}

/// Checks that the first progressions of `pieces` together hold just those `terms` whose gap is in the window and
/// coprime to `wheel`.
fn check(pieces: &[Progressions], terms: &[(i64, i64)], window: Window, wheel: i64) {
    let term = |piece: &Progressions, k| {
        (
            i64::from(piece.u[0] + k * piece.rise),
            i64::from(piece.v[0] - k * piece.fall[0]),
        )
    };
    let found = pieces
        .iter()
        .flat_map(|piece| (0..piece.len[0]).map(move |k| term(piece, k)));
    let wanted = |(u, v): &(i64, i64)| {
        (window.start..window.end).contains(&((u * v) as u64)) && (u * v).gcd(&wheel) == 1
    };
    assert!(found.eq(terms.iter().copied().filter(wanted)), "{window:?}");
}

/// A random x, which is near the limit half of the time.
fn any_x(random: &mut SmallRng) -> i64 {
    let most = i64::from(MAX_X);
    if random.random() {
        most + 1 - up_to(random, 10_000)
    } else {
        20 + up_to(random, most - 20)
    }
}

/// Progressions with more terms than this are not tested, since stepping through them would be slow.
const MOST_TERMS: i64 = 20_000;
/// How many random progressions each test checks.
const CASES: usize = 3000;

#[test]
fn arches_have_the_terms_that_stepping_finds() {
    let mut random = SmallRng::seed_from_u64(2);
    let mut pieces = Default::default();
    let mut checked = 0;
    while checked < CASES {
        let near_x = any_x(&mut random);
        let g = up_to(&mut random, 12);
        let x = near_x / g * g;
        let root = x.isqrt();
        let delta = up_to(&mut random, (root / g).max(1));
        let alpha = up_to(&mut random, delta);
        let n = x / g - 2 * g * alpha * delta;
        let is_walked =
            (alpha * delta).gcd(&(x / g)) == 1 && (x % 2 == 1 || (x / g + alpha + delta) % 2 == 0);
        let is_short = n > 0 && n / (alpha * delta) < MOST_TERMS;
        if !is_walked || !is_short {
            continue;
        }
        let Some(partners) = partners(alpha, delta) else {
            continue;
        };
        let first = (1..=alpha).find(|u| (n - u * delta) % alpha == 0).unwrap();
        let terms = (first..)
            .step_by(alpha as usize)
            .map(|u| (u, (n - u * delta) / alpha));
        let terms: Vec<_> = terms
            .take_while(|&(u, v)| v > 0 && (delta > 1 || u <= v))
            .collect();
        let Some(&(u, v)) = terms.get(random.random_range(0..=terms.len())) else {
            continue;
        };
        let window = window_at(&mut random, u * v);
        // The wheel leaves out the multiples of 3 only if 3 does not divide g.
        let wheel = if g % 3 == 0 { x.gcd(&2) } else { x.gcd(&6) };
        for kernel in Kernel::all() {
            let arches = Arches {
                x: x as u32,
                g: g as u32,
                alpha: alpha as u32,
            };
            kernel.run(
                #[inline(always)]
                || arches.clip(window, &partners, 1, &mut pieces),
            );
            check(&pieces, &terms, window, wheel);
        }
        checked += 1;
    }
}

#[test]
fn lines_have_the_terms_that_stepping_finds() {
    let mut random = SmallRng::seed_from_u64(3);
    let mut pieces = [Progressions::default()];
    let mut checked = 0;
    while checked < CASES {
        let x = any_x(&mut random);
        let least_d = x.isqrt() + 1;
        let a = up_to(&mut random, least_d / 2);
        let u = up_to(&mut random, least_d);
        let sum = 2 * a + u;
        let is_short = x / (sum * a) < MOST_TERMS;
        if u.gcd(&x) != 1 || !is_short {
            continue;
        }
        let Some(partners) = partners(a, u) else {
            continue;
        };
        let first = (least_d..).find(|d| (x - sum * d) % a == 0).unwrap();
        let terms = (first..)
            .step_by(a as usize)
            .map(|d| (u, (x - sum * d) / a));
        let terms: Vec<_> = terms.take_while(|&(_, v)| v > 0).collect();
        let gap = terms
            .get(random.random_range(0..=terms.len()))
            .map_or(1, |(u, v)| u * v);
        let window = window_at(&mut random, gap);
        for kernel in Kernel::all() {
            let lines = Lines {
                x: x as u32,
                a: a as u32,
                least_d: least_d as u32,
            };
            kernel.run(
                #[inline(always)]
                || lines.clip(window, &partners, 1, &mut pieces[0]),
            );
            check(&pieces, &terms, window, x.gcd(&2));
        }
        checked += 1;
    }
}
