//! Clips many progressions side by side: finds the first and the last term of each that lie within a window.
//!
//! With u = b − a and v = c − d, a split `[x,y] = [a,b]·[c,d]` solves x = 2ad + av + ud. The solutions form arithmetic
//! progressions: *arches* for a fixed a and d, and *lines* for a fixed a and u. A term (u,v) has the gap y − x = u·v,
//! and a window is a range of gaps. On a line the gap falls steadily, so a window holds one piece of it. On an arch the
//! gap rises and then falls, so a window holds up to two pieces. Clipping also applies the *wheel*: it starts and steps
//! each piece so that most terms that share 2 or 3 with x are left out. `docs/algorithm.md` derives all of this.
//!
//! For speed the arithmetic is in doubles, which processors divide in vectors, and no loop has a branch. Every
//! number is whole and below 2⁵², where sums and products of doubles are exact. The exceptions are marked.

use super::kernel::{LANES, Partner};
use super::progression::{GROUP, Progressions};
use super::window::Window;

/// Unpacks a *partner*, which tells one progression from the others with its a. That is the δ of an arch with its
/// inverse modulo α, or the u of a line with its inverse modulo a.
#[inline(always)]
fn number_and_inverse(partner: Partner) -> (f64, f64) {
    (
        f64::from(partner as i32 & 0xFFFF),
        f64::from(partner as i32 >> 16),
    )
}

/// How many lanes to clip for `count` progressions. The compiler has to see that they are whole vectors within a
/// group, or it clips the last eight one by one. The extra lanes give junk that nothing reads.
#[inline(always)]
fn whole_vectors(count: usize) -> usize {
    count.min(GROUP).div_ceil(LANES) * LANES
}

/// Adding this rounds a double below 2⁵¹ to a whole number, which then is in its low bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The nearest whole number. Unlike `f64::round`, it needs no instruction that some processors lack.
#[inline(always)]
fn round(value: f64) -> f64 {
    value + ROUNDER - ROUNDER
}

/// The nearest whole number, modulo 2³². Unlike a cast with `as`, it becomes vector code.
#[inline(always)]
pub fn whole(value: f64) -> u32 {
    (value + ROUNDER).to_bits() as u32
}

/// Returns 1 for an even number, and 0 for an odd one.
#[inline(always)]
fn evenness(value: f64) -> f64 {
    if round(value * 0.5) == value * 0.5 {
        1.0
    } else {
        0.0
    }
}

/// The larger of two numbers. Unlike `f64::max` it takes no care of NaN, and so is a single instruction.
#[inline(always)]
fn at_least(value: f64, least: f64) -> f64 {
    if value > least { value } else { least }
}

/// A divisor with its reciprocal, so that many divisions cost one division and some multiplications.
#[derive(Clone, Copy)]
struct Divisor {
    reciprocal: f64,
    /// This is `(1 − divisor)/2`. Adding it to a dividend turns rounding to the nearest into rounding down.
    bias: f64,
}

impl Divisor {
    #[inline(always)]
    fn new(divisor: f64) -> Self {
        Self {
            reciprocal: 1.0 / divisor,
            bias: 0.5 - 0.5 * divisor,
        }
    }

    /// `⌊(m + offset)/divisor⌋`, for numbers below 2⁴⁸.
    ///
    /// With the bias, the true quotient is within `½ − 1/(2·divisor)` of that floor. The reciprocal and the product
    /// each err by at most 2⁻⁵³ of it, which together is less than `1/(2·divisor)`.
    #[inline(always)]
    fn quotient(self, m: f64, offset: f64) -> f64 {
        round((m + (offset + self.bias)) * self.reciprocal)
    }
}

/// The largest t with `t·(t − odd) ≤ room`, where `odd` is 0 or 1; or `odd − 1` if `room` is negative.
#[inline(always)]
fn reach(room: f64, odd: f64) -> f64 {
    // The root is within 1 of its rounding, which leaves two candidates.
    let root = round(at_least(room, 0.0).sqrt());
    root + odd - if root * (root + odd) > room { 1.0 } else { 0.0 }
}

/// The arches `u·δ + v·α = x/g − 2a·δ` of one `a = g·α`. There is one for each δ, with `d = g·δ`.
#[derive(Clone, Copy)]
pub struct Arches {
    pub x: u32,
    /// The greatest common divisor of a and d, which divides x.
    pub g: u32,
    pub alpha: u32,
}

impl Arches {
    /// Clips the arches of the first `count` of `partners` to `window`.
    ///
    /// The terms at which the gap rises go to `pieces[0]`, and those at which it falls go to `pieces[1]`. If the
    /// top of an arch lies within the window, all its terms count as rising.
    #[inline(always)]
    pub fn clip(
        self,
        window: Window,
        partners: &[Partner; GROUP],
        count: usize,
        pieces: &mut [Progressions; 2],
    ) {
        let Self { x, g, alpha } = self;
        let reduced = x / g;
        let a = g * alpha;
        // The wheel multiplies each step by 2 and by 3, where it can leave out the terms between.
        let twos = if x.is_multiple_of(2) { 2 } else { 1 };
        let threes = if reduced.is_multiple_of(3) && !g.is_multiple_of(3) {
            3
        } else {
            1
        };
        for progressions in &mut *pieces {
            progressions.count = count;
            progressions.a = a;
            progressions.rise = twos * threes * alpha;
        }
        let [rising, falling] = pieces;
        // Only a term with u ≡ 2a modulo 3 is coprime to 3, where that divides x and not g.
        // `target·inverse + 2a` solves the equation modulo α, and is 2a modulo `threes`.
        let target = f64::from(reduced % (threes * alpha));
        let [reduced, twice_a, alpha, twos, threes] =
            [reduced, 2 * a, alpha, twos, threes].map(f64::from);
        let low = window.start as f64;
        let high = window.end as f64;
        let stride = twos * threes;
        let by_alpha = 1.0 / alpha;
        // For an even x, this many plain steps change the parity of a term and keep its class modulo 3. It is 0 for
        // an odd x.
        let parity_steps = (twos - 1.0) * threes;
        let rise = stride * alpha;
        #[expect(clippy::needless_range_loop, reason = "see `whole_vectors`")]
        for i in 0..whole_vectors(count) {
            let (delta, inverse) = number_and_inverse(partners[i]);
            let n = reduced - twice_a * delta;
            let product = alpha * delta;
            let fall = stride * delta;

            // Find one solution (u,v) of `u·δ + v·α = n` that the wheel keeps. It need not be positive.
            let u = target * inverse + twice_a;
            // The division leaves no remainder, and `u·δ` is below 2⁴¹, so rounding repairs the reciprocal's error.
            let v = round((n - u * delta) * by_alpha);
            // For an even x, either this term or one an odd number of steps on has u and v both odd.
            let skip = parity_steps * at_least(evenness(u), evenness(v));
            let u = u + skip * alpha;
            let v = v - skip * delta;

            // The term k, which may be negative, has `p = δ·(u + k·rise)` and the gap `p·(n − p)/(α·δ)`.
            // With `n = 2·half + odd` and `p = half + t`, `p·(n − p)` is `top − t·(t − odd)`.
            let half = round(n * 0.5 - 0.25);
            let odd = n - 2.0 * half;
            let top = half * (half + odd);
            // The gap is at least `low` for t from `odd − outer` to `outer`, and at least `high` for t from
            // `odd − inner` to `inner`. A product beyond 2⁵² may be rounded, but leaves no room either way.
            let outer = reach(top - low * product, odd);
            let inner = reach(top - high * product, odd);

            // `after` gives the index k of the first term with t above `bound`.
            let offset = half - delta * (u - rise);
            let by_step = Divisor::new(rise * delta);
            let after = |bound: f64| by_step.quotient(bound, offset);
            // Where a = d, canonical form asks for u ≤ v, which is t ≤ 0.
            let last = |t: f64| if delta == 1.0 { 0.0 } else { at_least(t, 0.0) };
            // The terms `start..end` are not below the window. Among them, `over..back` are above it.
            let start = after(odd - outer - 1.0);
            let end = after(last(outer));
            let over = after(odd - inner - 1.0);
            let back = after(last(inner));
            // If not even the top is above the window, there is just one piece.
            let (over, back) = if inner >= odd {
                (over, back)
            } else {
                (end, end)
            };
            rising.set(i, u + start * rise, v - start * fall, fall, over - start);
            falling.set(i, u + back * rise, v - back * fall, fall, end - back);
        }
    }
}

/// The lines `(2a + u)·d + a·v = x` of one a, with `d ≥ least_d`. There is one for each u.
#[derive(Clone, Copy)]
pub struct Lines {
    pub x: u32,
    pub a: u32,
    pub least_d: u32,
}

impl Lines {
    /// Clips the lines of the first `count` of `partners` to `window`, and writes their terms to `pieces`.
    #[inline(always)]
    pub fn clip(
        self,
        window: Window,
        partners: &[Partner; GROUP],
        count: usize,
        pieces: &mut Progressions,
    ) {
        let Self { x, a, least_d } = self;
        pieces.count = count;
        pieces.a = a;
        pieces.rise = 0;
        // For an even x, the wheel takes double steps over the terms with an even v.
        let twos = if x.is_multiple_of(2) { 2 } else { 1 };
        let target = f64::from(x % a);
        let [x, a, least_d, twos] = [x, a, least_d, twos].map(f64::from);
        // A line's gaps are below 2⁴¹, and the walk brings no line to a window that starts above them.
        let low = window.start as f64;
        let high = window.end as f64;
        let by_a = Divisor::new(a);
        #[expect(clippy::needless_range_loop, reason = "see `whole_vectors`")]
        for i in 0..whole_vectors(count) {
            let (u, inverse) = number_and_inverse(partners[i]);
            let sum = 2.0 * a + u;
            // The first term has the least d from `least_d` on with `u·d ≡ x` modulo a.
            let residue = target * inverse;
            let d = residue - a * by_a.quotient(residue, -least_d);
            let v = round((x - sum * d) * by_a.reciprocal);
            // If x and this v are both even, start one term later.
            let v = v - (twos - 1.0) * evenness(v) * sum;
            let fall = twos * sum;

            // This is the gap of the term before the first. Each step lowers it by `u·fall`.
            let gap_before = u * (v + fall);
            let by_step = Divisor::new(u * fall);
            // This counts the terms with a gap of `gap` or more. A positive gap has a positive v.
            let terms_from = |gap: f64| at_least(by_step.quotient(-gap, gap_before), 0.0);
            let start = terms_from(high);
            let end = terms_from(low);
            pieces.set(i, u, v - start * fall, fall, end - start);
        }
    }
}

impl Progressions {
    /// Makes progression `i` start at (u,v), and have `len` terms.
    #[inline(always)]
    fn set(&mut self, i: usize, u: f64, v: f64, fall: f64, len: f64) {
        self.u[i] = whole(u);
        self.v[i] = whole(v);
        self.fall[i] = whole(fall);
        self.len[i] = whole(len);
    }
}

#[cfg(test)]
mod tests;
