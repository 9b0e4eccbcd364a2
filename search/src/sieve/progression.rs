//! Arithmetic progressions of solutions, and their parts within a window of gaps.

use std::ops::Range;

/// The solutions `(u + k·du, v − k·dv)` for k in `0..len`, all with the same `a`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progression {
    pub a: u32,
    pub u: u32,
    pub v: u32,
    pub du: u32,
    pub dv: u32,
    pub len: u32,
}

impl Progression {
    /// The terms with k in `steps`.
    #[inline]
    pub fn slice(self, steps: Range<u32>) -> Self {
        if steps.is_empty() {
            return Self { len: 0, ..self };
        }
        let (u, v) = (self.u + steps.start * self.du, self.v - steps.start * self.dv);
        Self { u, v, len: steps.end - steps.start, ..self }
    }

    /// For `du = 0`: how many terms have `uv ≥ gap`. The gap falls, so they come first.
    #[inline]
    pub fn line_at_least(self, gap: u64) -> u32 {
        let top = u64::from(self.u) * u64::from(self.v);
        match top.checked_sub(gap) {
            Some(room) => ((room / (u64::from(self.u) * u64::from(self.dv))) as u32 + 1).min(self.len),
            None => 0,
        }
    }

    /// For `du > 0`: the k with `uv ≥ gap`. The gap rises and falls, so they are one range.
    ///
    /// With `p = u·dv` and `q = v·du`, the sum `n = p + q` is the same for every term, and
    /// `uv ≥ gap` exactly when `(2p − n)² ≤ n² − 4·gap·du·dv`.
    #[inline]
    pub fn arch_at_least(self, gap: u64) -> Range<u32> {
        let (p, step) = (self.u * self.dv, self.du * self.dv);
        let n = p + self.v * self.du;
        let Some(square) = u64::from(n).pow(2).checked_sub(gap.saturating_mul(4 * u64::from(step))) else {
            return 0..0;
        };
        let root = floor_sqrt(square);
        // n − root ≤ 2(p + k·step) ≤ n + root
        let start = ((n - root).saturating_sub(2 * p) + 2 * step - 1) / (2 * step);
        let end = (n + root + 2 * step).saturating_sub(2 * p) / (2 * step);
        start.min(self.len)..end.min(self.len)
    }
}

/// Exact below 2⁶², where the rounded root is off by at most one.
#[inline]
fn floor_sqrt(n: u64) -> u32 {
    let root = (n as i64 as f64).sqrt() as u32;
    let square = |root: u32| u64::from(root).pow(2);
    root + u32::from(square(root + 1) <= n) - u32::from(square(root) > n)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_are_exact_beside_squares_too_large_for_a_double() {
        for root in (1..100).chain(94_906_200..94_906_300).chain(99_999_900..=100_000_000_u32) {
            let square = u64::from(root).pow(2);
            assert_eq!([square - 1, square, square + 1].map(floor_sqrt), [root - 1, root, root]);
        }
    }
}
