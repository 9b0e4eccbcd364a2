//! The *walk*, which lists the progressions that meet a window. `docs/algorithm.md` proves that it misses no split.
//!
//! With `u = b − a` and `v = c − d`, a split `[x,y] = [a,b]·[c,d]` solves `x = 2ad + av + ud` with `a ≤ d`, and its gap
//! `y − x` is `uv`. Solutions with `d ≤ ⌊√x⌋` lie on *arches*, which have a fixed a and d. There a = g·α and d = g·δ,
//! where g = gcd(a,d) divides x. The other solutions lie on *lines*, which have a fixed a and u.
//!
//! For each a in turn, the walk goes through the δ of its arches and the u of its lines, a group at a time. The kernel
//! chooses those that can have coprime terms, and these are then *clipped* to the window, which is a range of gaps:
//! their first and last terms within it are found.

use std::ops::Range;

use super::clip::{Arches, Lines};
use super::inverses::inverses;
use super::kernel::{Candidates, Partner, Primes};
use super::progression::{GROUP, Progressions, group};
use super::window::Window;
use crate::Kernel;
use crate::minimum::Minimum;

/// A divisor g of x with `2g² ≤ x`, which can be the greatest common divisor of a and d on an arch.
struct Divisor {
    g: u32,
    /// The primes of x that divide x/g.
    primes: Primes,
    /// The α of the next a = g·α that the walk will come to. Counting it up saves a division for each a.
    alpha: u32,
}

/// What depends only on x, and so serves the walks of all its windows.
#[derive(Default)]
struct Tables {
    x: u32,
    /// The divisors, in rising order.
    divisors: Vec<Divisor>,
    /// For each number up to √x, and one group beyond, the primes that it shares with x.
    shared: Vec<Primes>,
}

impl Tables {
    fn new(minimum: &Minimum) -> Self {
        let x = minimum.x;
        let mut shared = vec![0; x.isqrt() as usize + 1 + GROUP];
        for (bit, &p) in minimum.primes().iter().enumerate() {
            for primes in shared.iter_mut().step_by(p as usize) {
                *primes |= 1 << bit;
            }
        }
        let divisors = (1..=(x / 2).isqrt())
            .filter(|&g| x.is_multiple_of(g))
            .map(|g| Divisor {
                g,
                primes: primes_dividing(x / g, minimum),
                alpha: 1,
            })
            .collect();
        Self {
            x,
            divisors,
            shared,
        }
    }
}

/// The set of the primes of x that divide `n`.
fn primes_dividing(n: u32, minimum: &Minimum) -> Primes {
    let mut primes = 0;
    for (bit, &p) in minimum.primes().iter().enumerate() {
        if n.is_multiple_of(p) {
            primes |= 1 << bit;
        }
    }
    primes
}

/// Buffers that one thread reuses from walk to walk.
pub struct Walker {
    /// The tables of the latest x.
    tables: Tables,
    /// The δ or u that the kernel has chosen from one group.
    partners: [Partner; GROUP],
    /// Their clipped progressions. Arches have a rising and a falling piece, and lines use only the first.
    pieces: [Progressions; 2],
}

impl Default for Walker {
    fn default() -> Self {
        Self {
            tables: Tables::default(),
            partners: [0; GROUP],
            pieces: Default::default(),
        }
    }
}

impl Walker {
    /// Calls `visit` with groups of progressions, in order of a. Together they hold each solution in `window` with
    /// `gcd(uv, x) = 1` exactly once. They also hold solutions that are not coprime, and some of them are empty.
    pub fn walk(
        &mut self,
        kernel: Kernel,
        minimum: &Minimum,
        window: Window,
        visit: &mut dyn FnMut(&Progressions),
    ) {
        let x = minimum.x;
        if self.tables.x != x {
            self.tables = Tables::new(minimum);
        }
        // On an arch `2ad < x`, and the gap is at most `x²/(4ad)`.
        let largest_ad =
            (u64::from(x).pow(2) / 4 / window.start).min(u64::from((x - 1) / 2)) as u32;
        // Every solution has a ≤ d. Those on lines have a < d, and obey the same two bounds.
        let largest_a = largest_ad.isqrt();
        let root = x.isqrt();
        let divisors = self
            .tables
            .divisors
            .partition_point(|divisor| divisor.g <= largest_a);
        for divisor in &mut self.tables.divisors[..divisors] {
            divisor.alpha = 1;
        }
        for a in 1..=largest_a {
            // Each divisor g of x that divides a has arches with this a.
            for index in 0..divisors {
                let Divisor { g, primes, alpha } = self.tables.divisors[index];
                if g * alpha == a {
                    self.tables.divisors[index].alpha += 1;
                    let arches = Arches { x, g, alpha };
                    let largest_delta = root.min(largest_ad / a) / g;
                    self.arches(kernel, arches, primes, largest_delta, window, visit);
                }
            }
            let least_d = root + 1;
            if a * least_d <= largest_ad {
                self.lines(kernel, Lines { x, a, least_d }, window, visit);
            }
        }
    }

    /// Visits the arches of one g and α, for every δ from α to `largest_delta`.
    ///
    /// `primes` are those of x/g. One of them that divides α divides every u, and one that divides δ divides every
    /// v. Such arches have no coprime term, and are left out.
    fn arches(
        &mut self,
        kernel: Kernel,
        arches: Arches,
        primes: Primes,
        largest_delta: u32,
        window: Window,
        visit: &mut dyn FnMut(&Progressions),
    ) {
        let Self {
            tables: Tables { shared, .. },
            partners,
            pieces,
        } = self;
        let Arches { x, alpha, .. } = arches;
        if shared[alpha as usize] & primes != 0 {
            return;
        }
        // If x is even and x/g is odd, then `u·δ + v·α` is odd. As u and v must both be odd, an odd α needs an even
        // δ.
        let needs_even_delta = x.is_multiple_of(2) && primes & 1 == 0 && alpha % 2 == 1;
        // For an even x, bit 0 of a set is the prime 2. So this set has that prime if δ must be even, and else none.
        let needed = Primes::from(needs_even_delta);
        for first in (alpha..largest_delta + 1).step_by(GROUP) {
            let candidates = Candidates {
                first,
                len: GROUP.min((largest_delta + 1 - first) as usize),
                // A δ with no inverse modulo α is left out, since g would not be the greatest common divisor of a and
                // d.
                inverses: inverses(alpha, first),
                shared: [group(shared, first); 2],
                mask: primes | needed,
                needed,
            };
            let count = kernel.choose(&candidates, partners);
            kernel.run(
                #[inline(always)]
                || arches.clip(window, partners, count, pieces),
            );
            for piece in pieces.iter() {
                visit(piece);
            }
        }
    }

    /// Visits the lines of one a, for every u whose line may reach the window.
    ///
    /// A prime of x that divides u divides every gap, and one that divides 2a + u divides every v. Such lines have
    /// no coprime term, and are left out.
    fn lines(
        &mut self,
        kernel: Kernel,
        lines: Lines,
        window: Window,
        visit: &mut dyn FnMut(&Progressions),
    ) {
        let Self {
            tables: Tables { shared, .. },
            partners,
            pieces: [pieces, _],
        } = self;
        let us = reaching(lines, window.start);
        for first in us.clone().step_by(GROUP) {
            let candidates = Candidates {
                first,
                len: GROUP.min((us.end - first) as usize),
                // A u with no inverse modulo a is left out. A prime of both would have to divide x, and it divides
                // every gap.
                inverses: inverses(lines.a, first),
                shared: [group(shared, first), group(shared, 2 * lines.a + first)],
                mask: Primes::MAX,
                needed: 0,
            };
            let count = kernel.choose(&candidates, partners);
            kernel.run(
                #[inline(always)]
                || lines.clip(window, partners, count, pieces),
            );
            visit(pieces);
        }
    }
}

/// The u whose line may have a gap of `gap` or more.
///
/// With `p = u·least_d` and `n = x − 2a·least_d`, a line's gaps are at most `p·(n − p)/(a·least_d)`.
fn reaching(Lines { x, a, least_d }: Lines, gap: u64) -> Range<u32> {
    let n = x - 2 * a * least_d;
    // That bound is at least `gap` where `(2p − n)² ≤ n² − 4a·least_d·gap`.
    let needed = gap.saturating_mul(u64::from(4 * a * least_d));
    let Some(room) = u64::from(n).pow(2).checked_sub(needed) else {
        return 0..0;
    };
    // This is the most that `|2p − n|` can be. It is below n, so u is positive.
    let reach = room.isqrt() as u32;
    let first = (n - reach).div_ceil(2 * least_d);
    let last = (n + reach) / (2 * least_d);
    first..last + 1
}
