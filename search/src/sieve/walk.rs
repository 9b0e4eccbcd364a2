//! Lists the progressions that meet a window: the heart of `docs/algorithm.md`.
//!
//! With `u = b − a` and `v = c − d`, a factorization solves `x = 2ad + av + ud` with `a ≤ d`,
//! and its gap `y − x` is `uv`. Solutions with `d ≤ ⌊√x⌋` lie on arches (fixed a and d), and the
//! others on lines (fixed a and u).

use super::inverses::inverses;
use super::minimum::Minimum;
use super::progression::Progression;
use super::window::Window;

/// A number coprime to some modulus, with its inverse.
#[derive(Clone, Copy, Default)]
struct Invertible {
    n: u32,
    inverse: u32,
}

/// Buffers that one thread reuses from walk to walk.
#[derive(Default)]
pub struct Walker {
    coprime: Vec<bool>,
    partners: Vec<Invertible>,
}

impl Walker {
    /// Visits progressions that hold each solution in `window` with `gcd(uv, x) = 1` exactly
    /// once. They also hold solutions that are not coprime, and some are empty.
    pub fn walk(&mut self, minimum: &Minimum, window: Window, mut visit: impl FnMut(Progression)) {
        let x = minimum.x;
        // g ≤ a, with 2a² < x and a gap of at most x²/4a².
        let largest_g = (x / 2).isqrt().min(x / 2 / window.start.isqrt() as u32);
        for g in (1..=largest_g).filter(|&g| x.is_multiple_of(g)) {
            self.arches(minimum, g, window, &mut visit);
        }
        self.lines(minimum, window, &mut visit);
    }

    /// The arches with `gcd(a,d) = g`. With `a = g·du` and `d = g·dv`, they solve
    /// `u·dv + v·du = n`, where `n = x/g − 2g·du·dv`.
    fn arches(&mut self, minimum: &Minimum, g: u32, window: Window, visit: &mut impl FnMut(Progression)) {
        let reduced = minimum.x / g;
        let largest_dv = minimum.x.isqrt() / g;
        // n must be positive, and the top of the arch, n²/(4·du·dv), must reach the window.
        let reach = u64::from(reduced).pow(2) / 4;
        let largest_step = (reach / window.start).min(u64::from((reduced - 1) / (2 * g))) as u32;
        let low_step = reach / window.end;
        minimum.mark_coprime(reduced, largest_dv.min(largest_step), &mut self.coprime);
        for du in 1..=largest_step.isqrt().min(largest_dv) {
            // A prime that divides x/g and du divides u; one that divides x/g and dv divides v.
            if !self.coprime[du as usize] {
                continue;
            }
            let target = reduced % du;
            for &Invertible { n: dv, inverse } in self.partners(du, du, largest_dv.min(largest_step / du)) {
                let n = reduced - 2 * g * du * dv;
                let u = (target * inverse + du - 1) % du + 1;
                let v = n.saturating_sub(u * dv) / du;
                // Where a = d, canonical form asks for u ≤ v.
                let len = if dv == 1 { n / 2 } else { (v + dv - 1) / dv };
                let arch = Progression { a: g * du, u, v, du, dv, len };
                if window.start == 1 && u64::from(du * dv) > low_step {
                    visit(arch);
                } else if len > 0 {
                    let (outer, inner) = (arch.arch_at_least(window.start), arch.arch_at_least(window.end));
                    if inner.is_empty() {
                        visit(arch.slice(outer));
                    } else {
                        visit(arch.slice(outer.start..inner.start));
                        visit(arch.slice(inner.end..outer.end));
                    }
                }
            }
        }
    }

    /// The lines: `(2a + u)·d + a·v = x` with `d > ⌊√x⌋`, so that `a < d`.
    fn lines(&mut self, minimum: &Minimum, window: Window, visit: &mut impl FnMut(Progression)) {
        let x = minimum.x;
        let least_d = x.isqrt() + 1;
        let largest_sum = x / least_d;
        if window.start > u64::from(largest_sum) * u64::from(x) {
            return;
        }
        minimum.mark_coprime(x, largest_sum, &mut self.coprime);
        for a in 1..=largest_sum.saturating_sub(1) / 2 {
            // The gap is below u·x/a.
            let least_u = (window.start * u64::from(a) / u64::from(x)).max(1);
            let largest_u = largest_sum - 2 * a;
            if least_u > u64::from(largest_u) {
                break;
            }
            let (target, back) = (x % a, a - least_d % a);
            for &Invertible { n: u, inverse } in self.partners(a, least_u as u32, largest_u) {
                let d = least_d + (target * inverse + back) % a;
                let dv = 2 * a + u;
                let v = x.saturating_sub(dv * d) / a;
                let line = Progression { a, u, v, du: 0, dv, len: (v + dv - 1) / dv };
                let end = if window.start == 1 { line.len } else { line.line_at_least(window.start) };
                visit(line.slice(line.line_at_least(window.end)..end));
            }
        }
    }

    /// The n in `from..=to` that are marked in `self.coprime` and invertible modulo `modulus`.
    fn partners(&mut self, modulus: u32, from: u32, to: u32) -> &[Invertible] {
        let inverses = inverses(modulus);
        if self.partners.len() < self.coprime.len() {
            self.partners.resize(self.coprime.len(), Invertible::default());
        }
        let (mut count, mut residue) = (0, (from % modulus) as usize);
        for n in from..to + 1 {
            let inverse = u32::from(inverses[residue]);
            self.partners[count] = Invertible { n, inverse };
            count += usize::from(self.coprime[n as usize] & (inverse != 0));
            residue = if residue + 1 == inverses.len() { 0 } else { residue + 1 };
        }
        &self.partners[..count]
    }
}
