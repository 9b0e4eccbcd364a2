//! Candidates and atoms by absolute determinant, the axis of the paper's section 4.
//!
//! A candidate `[[w,x],[y,z]]` in normal form has the absolute determinant xy − wz, and only finitely many candidates
//! have a given one. They are listed directly, without the search that multiplies out factors. A candidate is a
//! non-atom exactly when it has a left factor whose determinant is a proper divisor of its own, and a short walk in a
//! lattice decides that for each divisor. `docs/general-method.md` has the argument.

use std::ops::RangeInclusive;

use num_integer::{Integer, gcd};
use rayon::prelude::*;

use super::Cancelled;

/// The largest absolute determinant. The time for all up to N grows a little faster than N².
pub const MAX_DETERMINANT: u32 = 100_000;
/// One pass over all (z,w,x) serves this many consecutive determinants. A longer stretch saves passes, and a
/// shorter one spreads better over threads.
const STRETCH: u32 = 128;

/// The counts of the candidates in normal form with `xy − wz = det`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Determinant {
    /// The absolute determinant.
    pub det: u32,
    /// The number of candidates with this determinant.
    pub candidates: u64,
    /// The number of those that have a split.
    pub non_atoms: u64,
    /// The number of those that have none.
    pub atoms: u64,
}

/// A candidate in normal form, and its verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Judged {
    /// The absolute determinant, `xy − wz`.
    pub det: u32,
    /// The entries `[z, w, x, y]`, in the order of the tables.
    pub entries: [u32; 4],
    /// Whether the candidate has no split.
    pub is_atom: bool,
}

/// Why there is no table of determinants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum DeterminantError {
    #[error("determinants go from 1 to {MAX_DETERMINANT}, and {0} is outside that")]
    Range(u32),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// One row for each absolute determinant of `range`, in order, including those without a candidate. It works on the
/// current rayon pool, with 128 determinants in each task. It calls `wanted` many times a second, and is cancelled
/// if that returns false.
pub fn census(
    range: RangeInclusive<u32>,
    wanted: impl Fn() -> bool + Sync,
) -> Result<Vec<Determinant>, DeterminantError> {
    check(&range)?;
    let mut rows: Vec<_> = range
        .map(|det| Determinant {
            det,
            ..Determinant::default()
        })
        .collect();
    rows.par_chunks_mut(STRETCH as usize)
        .with_max_len(1)
        .try_for_each(|rows| count_stretch(rows, &wanted))?;
    Ok(rows)
}

/// Counts the candidates of `rows`, which are those of consecutive determinants, in one pass.
fn count_stretch(rows: &mut [Determinant], wanted: impl Fn() -> bool) -> Result<(), Cancelled> {
    let first = rows[0].det;
    let last = rows[rows.len() - 1].det;
    visit(first..=last, wanted, |candidate| {
        let row = &mut rows[(candidate.det - first) as usize];
        row.candidates += 1;
        // For speed, the verdict is added as a number. A branch on it could not be predicted.
        row.atoms += u64::from(candidate.is_atom);
        row.non_atoms += u64::from(!candidate.is_atom);
    })
}

/// Every candidate with a determinant in `range`, with its verdict, in order. All are held in memory at once, so
/// `range` should be short.
pub fn candidates(
    range: RangeInclusive<u32>,
    wanted: impl Fn() -> bool,
) -> Result<Vec<Judged>, DeterminantError> {
    check(&range)?;
    let mut found = Vec::new();
    visit(range, wanted, |candidate| found.push(candidate))?;
    found.sort_unstable();
    Ok(found)
}

/// Fails if an end of `range` is 0 or above [`MAX_DETERMINANT`].
pub fn check(range: &RangeInclusive<u32>) -> Result<(), DeterminantError> {
    for end in [*range.start(), *range.end()] {
        if !(1..=MAX_DETERMINANT).contains(&end) {
            return Err(DeterminantError::Range(end));
        }
    }
    Ok(())
}

/// Judges every candidate whose determinant lies in `range`, and hands it to `take`, in no particular order.
fn visit(
    range: RangeInclusive<u32>,
    wanted: impl Fn() -> bool,
    mut take: impl FnMut(Judged),
) -> Result<(), Cancelled> {
    let first = i64::from(*range.start());
    let last = i64::from(*range.end());
    let proper_divisors = |det| (2..=det / 2).filter(|divisor| det % divisor == 0).collect();
    let divisors: Vec<Vec<i64>> = (first..=last).map(proper_divisors).collect();
    // As x and y are above z, xy − wz ≥ (z + 1)² − wz ≥ 2z + 1. That bounds z from above, and w from below.
    for z in 1..=(last - 1) / 2 {
        if !wanted() {
            return Err(Cancelled);
        }
        for w in (1..=z)
            .rev()
            .take_while(|w| (z + 1) * (z + 1) - w * z <= last)
        {
            for x in z + 1..=(w * z + last).isqrt() {
                // These are the y from x on that put xy − wz within the range.
                let ys = x.max((w * z + first + x - 1) / x)..=(w * z + last) / x;
                if ys.is_empty() || gcd(w * z % x, x) != 1 {
                    continue;
                }
                for y in ys.filter(|&y| gcd(w * z % y, y) == 1) {
                    let det = x * y - w * z;
                    let is_atom = is_atom([w, x, y, z], &divisors[(det - first) as usize]);
                    take(Judged {
                        det: det as u32,
                        entries: [z, w, x, y].map(|entry| entry as u32),
                        is_atom,
                    });
                }
            }
        }
    }
    Ok(())
}

/// Whether the candidate has no left factor whose determinant is one of `divisors`, the proper divisors of its own.
///
/// The columns of a left factor with determinant k are a basis of a lattice of index k that holds both columns of
/// the candidate. As w is coprime to k, the only such lattice is that of the points (p,q) with q ≡ slope·p modulo
/// k. The basis must lie in the first quadrant, and the cone between its two vectors must hold both columns.
fn is_atom([w, x, y, z]: [i64; 4], divisors: &[i64]) -> bool {
    if divisors.is_empty() {
        return true;
    }
    let det = x * y - w * z;
    let inverse_of_w = w.extended_gcd(&det).x;
    // The column (w,y) lies in the lattice, so slope ≡ y/w modulo `det`, and modulo each of its divisors.
    let slope = (inverse_of_w * y).rem_euclid(det);
    divisors.iter().all(|&index| {
        // Walk from the q-axis towards the p-axis along the convex hull of the lattice's points in the quadrant.
        // Two neighbours on that hull are always a basis. Stop at the first point below the steeper column (w,y).
        let mut upper = [0, index];
        let mut lower = [1, slope % index];
        while lower[1] * w >= lower[0] * y {
            // The next point of the hull is `multiple·lower − upper`, with the least multiple that keeps it in the
            // quadrant.
            let multiple = (upper[1] + lower[1] - 1) / lower[1];
            let next = [
                multiple * lower[0] - upper[0],
                multiple * lower[1] - upper[1],
            ];
            upper = lower;
            lower = next;
        }
        // If that point is still above the flatter column (x,z), it parts the two columns, and no basis holds both.
        lower[1] * x > lower[0] * z
    })
}
