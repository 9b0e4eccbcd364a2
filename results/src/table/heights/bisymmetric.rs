//! Counts the bisymmetric non-atoms `[x,y]` of one height y, without looking at any other height.
//!
//! Every non-atom `[x,y]` has a factor `[a,b]` with a < b < √y. The x for which one such matrix is a factor form an
//! arithmetic progression. So all progressions are marked in a table, as in the sieve of Eratosthenes, and the marks
//! that are coprime to y are counted. `docs/algorithm.md` has the proof, under "One height by itself".

/// A matrix `[a,b]` with coprime 0 < a < b. Its b is not stored, since [`LeftFactors`] keeps the factors by b.
#[derive(Clone, Copy)]
struct Factor {
    a: u16,
    /// The inverse of a modulo b.
    inverse: u16,
}

/// All matrices that can be the smaller factor of a non-atom up to some height h. They take about 1.2·h bytes.
pub struct LeftFactors {
    /// Entry b has the factors with that b, by rising a.
    by_b: Vec<Vec<Factor>>,
}

impl LeftFactors {
    /// Lists the factors with b ≤ √`height`.
    pub fn up_to(height: u32) -> Self {
        let max_b = height.isqrt() as usize;
        let mut by_b = vec![Vec::new(); max_b + 1];
        // The fractions a/b come in the order of the Farey sequence. If p/q is the one before, then aq − bp = 1, so q
        // is the inverse of a modulo b. Each fraction follows from the two before it.
        let (mut p, mut q) = (0, 1);
        let (mut a, mut b) = (1, max_b);
        while a < b {
            by_b[b].push(Factor {
                a: a as u16,
                inverse: q as u16,
            });
            let times = (max_b + q) / b;
            (p, q, a, b) = (a, b, times * a - p, times * b - q);
        }
        Self { by_b }
    }

    /// Counts the x < y that are coprime to y and make `[x,y]` a non-atom. `primes` are the primes that divide y.
    pub fn non_atoms(&self, y: u32, primes: &[u64]) -> u64 {
        let max_b = y.isqrt();
        // This tells which small numbers are coprime to y. It is long enough for every a + b.
        let mut is_coprime = vec![true; 2 * max_b as usize];
        clear_multiples(&mut is_coprime, primes);

        let mut has_split = vec![false; y as usize];
        for b in 2..=max_b {
            let quotient = y / b;
            let remainder = y % b;
            for factor in &self.by_b[b as usize] {
                let a = u32::from(factor.a);
                // A prime that divides y and a + b, or y and b − a, divides every x of the progression.
                if !(is_coprime[(a + b) as usize] && is_coprime[(b - a) as usize]) {
                    continue;
                }
                // The other factor is [c,d] with ad + bc = y. Start from the least positive d with ad ≡ y (mod b).
                let d = match remainder * u32::from(factor.inverse) % b {
                    0 => b,
                    residue => residue,
                };
                // This is (y − ad)/b, which is not negative, as ad < b² ≤ y.
                let c = quotient - a * d / b;
                // The next solution is (c − a, d + b), whose x = ac + bd is larger by b² − a².
                let step = (b * b - a * a) as usize;
                let mut x = (a * c + b * d) as usize;
                while x < has_split.len() {
                    has_split[x] = true;
                    x += step;
                }
            }
        }
        // Only the x that are coprime to y belong to the family.
        clear_multiples(&mut has_split, primes);
        count_marks(&has_split)
    }
}

/// Clears every mark whose index is a multiple of one of `primes`.
fn clear_multiples(marks: &mut [bool], primes: &[u64]) {
    for &prime in primes {
        for mark in marks.iter_mut().step_by(prime as usize) {
            *mark = false;
        }
    }
}

/// Counts the marks that are set. For speed it adds them in chunks whose sum fits a byte, which the compiler turns into
/// vector code.
fn count_marks(marks: &[bool]) -> u64 {
    let count_chunk = |chunk: &[bool]| chunk.iter().map(|&mark| u8::from(mark)).sum::<u8>();
    marks.chunks(128).map(count_chunk).map(u64::from).sum()
}
