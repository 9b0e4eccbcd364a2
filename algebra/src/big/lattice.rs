//! The lattice method, which finds left factors of a matrix X from the divisors of its determinant.
//!
//! If X = A·B, the columns of A span a lattice that holds the columns of X, and whose *index* is |det A|. For an atom A
//! without a zero entry, that lattice is `{(p,q) : q ≡ slope·p (mod index)}` for some *slope*. Its *sail* is the
//! boundary of the convex hull of its non-zero points with p,q ≥ 0, and runs from (0,index) through (1,slope) to
//! (index,0). The columns of A are the two neighbouring points of the sail between whose directions the columns of X
//! lie. Those directions are the *cone* of the two points. So each such lattice offers one left factor, and a division
//! tests it.
//!
//! `docs/algebra.md` has the proof.

use num_integer::Integer;
use num_traits::{One, Zero};

use super::{Effort, Entry, Matrix, Natural, Product};
use crate::Undecided;

/// The most divisors of a long determinant that are tried in rising order. That order finds small factors sooner,
/// but takes memory for each divisor.
const MOST_RISING_DIVISORS: usize = 1 << 18;
/// The rising order is given up sooner if the digits of the divisors that wait for their turn take more bytes than
/// this.
const MOST_RISING_BYTES: u64 = 32 << 20;

/// A matrix as the product `left·right`. The right factor may be a unit.
pub(crate) struct Division<N> {
    pub left: Matrix<N>,
    pub right: Matrix<N>,
}

impl<N: Entry> Division<N> {
    /// Returns the corresponding division of the transposed matrix, in which the factors change places.
    fn transposed(self) -> Self {
        Self {
            left: self.right.transpose(),
            right: self.left.transpose(),
        }
    }
}

/// A point of a lattice, or a column of a matrix.
struct Point<W> {
    p: W,
    q: W,
}

/// What the one lattice of some index offers for a candidate.
pub(super) struct Offer<N: Entry> {
    pub slope: N::Wide,
    /// The only left factor that this lattice could give.
    pub left: Matrix<N>,
}

/// The lattices that hold both columns of a matrix `[[w,x],[y,z]]` with no zero entry.
///
/// The slope of such a lattice has `slope·w ≡ y` and `slope·x ≡ z` modulo its index. With `u·w − v·x = gcd(w,x)`,
/// these two give the one congruence `slope·gcd(w,x) ≡ u·y − v·z`, whose terms are the same for every index and are
/// kept here.
pub(super) struct Lattices<'a, N: Entry> {
    matrix: &'a Matrix<N>,
    row_gcd: N::Wide,
    u_times_y: N::Wide,
    v_times_z: N::Wide,
    /// The column of the matrix with the greater q/p.
    steeper_column: Point<N::Wide>,
}

impl<'a, N: Entry> Lattices<'a, N> {
    pub fn of(matrix: &'a Matrix<N>) -> Self {
        let Matrix { w, x, y, z } = matrix;
        let row_gcd = w.fast_gcd(x);
        let reduced_w = w.clone() / &row_gcd;
        let reduced_x = x.clone() / &row_gcd;
        // This u makes v a whole number. If `reduced_x` is 1, any u does. The inverse is then given as 0, which would
        // make v negative, so 1 is taken.
        let u = reduced_w.inverse(&reduced_x).max(N::one());
        let v = (u.wide_mul(w) - row_gcd.wide()) / x.wide();
        let (p, q) = if matrix.has_positive_determinant() {
            (x, z)
        } else {
            (w, y)
        };
        Self {
            matrix,
            row_gcd: row_gcd.wide(),
            u_times_y: u.wide_mul(y),
            v_times_z: v * z.wide(),
            steeper_column: Point {
                p: p.wide(),
                q: q.wide(),
            },
        }
    }

    /// Lists the slopes of the lattices of this index that hold both columns. If w and x are coprime, there is at
    /// most one.
    fn slopes(&self, index: &N::Wide) -> impl Iterator<Item = N::Wide> {
        // The congruence to solve is slope·row_gcd ≡ target.
        let mut target = self.u_times_y.distance(&self.v_times_z) % index;
        if self.u_times_y < self.v_times_z {
            target = index.clone() - target;
        }
        let common = if self.row_gcd.is_one() {
            N::Wide::one()
        } else {
            self.row_gcd.fast_gcd(index)
        };
        let period = index.clone() / &common;
        let inverse = (self.row_gcd.clone() / &common).inverse(&period);
        let (_, least) = inverse.mul_div_rem(&(target / &common), &period);

        // That congruence is only a necessary condition, so both columns are still tested. Its solutions differ by
        // multiples of the period, and both w·period and x·period are multiples of the index. So either all solutions
        // fit both columns, or none does.
        let holds_column = |p: &N, q: &N| {
            let (_, remainder) = least.mul_div_rem(&p.wide(), index);
            remainder == q.wide() % index
        };
        let Matrix { w, x, y, z } = self.matrix;
        let first = if holds_column(w, y) && holds_column(x, z) {
            Some(least)
        } else {
            None
        };
        std::iter::successors(first, move |slope| {
            // The next slope has to stay below the index. Written this way, the test cannot overflow.
            let has_next = index.clone() - slope > period;
            has_next.then(|| slope.clone() + &period)
        })
    }

    /// Walks down the sail to the two neighbouring points whose cone holds the steeper column and the directions
    /// just below it. Returns them as the columns of a matrix with a positive determinant, or `None` if a
    /// coordinate does not fit an entry.
    ///
    /// Each point of the sail is a multiple of the one before, less the one before that. The multipliers are the
    /// terms of the Hirzebruch–Jung continued fraction of index/slope. No coordinate exceeds the index, and `alpha`
    /// and `beta` stay below twice the column's p, so nothing overflows.
    fn enclosing_neighbours(
        &self,
        index: &N::Wide,
        slope: N::Wide,
        effort: Effort,
    ) -> Result<Option<Matrix<N>>, Undecided> {
        let column = &self.steeper_column;
        let one = N::Wide::one();
        // `upper` and `lower` are neighbours on the sail, and throughout, column = beta·lower − alpha·upper. The column
        // is in their cone once alpha is negative, for which `next_alpha` is `None`. At the start alpha is
        // (slope·p − q)/index. Both terms leave the same remainder, so they can be divided one by one.
        let (quotient, _) = slope.mul_div_rem(&column.p, index);
        let mut next_alpha = subtract(quotient, &(column.q.clone() / index));
        let mut beta = column.p.clone();
        let mut upper = Point {
            p: N::Wide::zero(),
            q: index.clone(),
        };
        let mut lower = Point {
            p: one.clone(),
            q: slope,
        };
        for step in 0.. {
            let Some(alpha) = next_alpha else { break };
            effort.check_at(step)?;
            // The step from `upper` to `lower` goes `run` to the right and `fall` down.
            let run = lower.p.clone() - &upper.p;
            let fall = upper.q.clone() - &lower.q;
            if fall <= lower.q {
                // The next term is 2, so the sail goes straight on. The whole straight stretch is taken at once, up
                // to its end or to the cone that holds the column. Each point on it lowers both alpha and beta by
                // their difference.
                let decrease = beta.clone() - &alpha;
                let points_left = lower.q.clone() / &fall;
                let points_to_column = alpha.clone() / &decrease + &one;
                let points = points_left.min(points_to_column);
                let total_run = run * &points;
                let total_fall = fall * &points;
                let total_decrease = decrease * &points;
                upper = Point {
                    p: upper.p + &total_run,
                    q: upper.q - &total_fall,
                };
                lower = Point {
                    p: lower.p + &total_run,
                    q: lower.q - &total_fall,
                };
                next_alpha = subtract(alpha, &total_decrease);
                beta = beta - &total_decrease;
            } else {
                // The sail turns. The next point is term·lower − upper with term = ⌈upper.q/lower.q⌉, written so
                // that no product overflows.
                let (term_less_one, remainder) = (upper.q - &one).div_rem(&lower.q);
                let next = Point {
                    p: term_less_one.clone() * &lower.p + &run,
                    q: lower.q.clone() - &remainder - &one,
                };
                upper = lower;
                lower = next;
                next_alpha = subtract((term_less_one + &one) * &alpha, &beta);
                beta = alpha;
            }
        }
        let [Some(w), Some(x), Some(y), Some(z)] =
            [lower.p, upper.p, lower.q, upper.q].map(N::narrow)
        else {
            return Ok(None);
        };
        Ok(Some(Matrix::new(w, x, y, z)))
    }

    /// Returns what the one lattice of this index offers. The matrix must be a candidate.
    ///
    /// # Panics
    /// Unless `index` divides the determinant, and the entries' type holds it.
    pub fn offer(&self, index: &N::Wide) -> Offer<N> {
        let slope = self.slopes(index).next().expect("the first row is coprime");
        let left = self
            .enclosing_neighbours(index, slope.clone(), Effort::endless())
            .expect("there is no time limit")
            .expect("no coordinate on the sail exceeds the index");
        Offer { slope, left }
    }

    /// Calls `visit` with divisions of the matrix whose left factors have one of the `indices` as their
    /// determinant, until it returns `Some`, and returns that. Among the left factors is every atom with no zero
    /// entry and such a determinant that divides the matrix on the left.
    pub fn find<T>(
        &self,
        indices: impl IntoIterator<Item = N::Wide>,
        effort: Effort,
        mut visit: impl FnMut(Division<N>) -> Result<Option<T>, Undecided>,
    ) -> Result<Option<T>, Undecided> {
        for index in indices {
            effort.check()?;
            for (step, slope) in (0..).zip(self.slopes(&index)) {
                effort.check_at(step)?;
                let Some(left) = self.enclosing_neighbours(&index, slope, effort)? else {
                    continue;
                };
                // The division succeeds exactly if the cone holds the other column too.
                let Some(right) = self.matrix.divide_left(&left) else {
                    continue;
                };
                if let Some(found) = visit(Division { left, right })? {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// Returns the first division for one of the `indices` whose right factor is no unit.
    fn first_split(
        &self,
        indices: impl IntoIterator<Item = N::Wide>,
        effort: Effort,
    ) -> Result<Option<Division<N>>, Undecided> {
        self.find(indices, effort, |division| {
            if division.right.is_unit() {
                Ok(None)
            } else {
                Ok(Some(division))
            }
        })
    }
}

/// Returns `n − other`, or `None` if that is negative.
fn subtract<W: Natural>(n: W, other: &W) -> Option<W> {
    if n >= *other { Some(n - other) } else { None }
}

/// Returns two non-unit factors of a [candidate](Matrix::is_candidate), or `None` if it is an atom. `determinant` is
/// its absolute determinant as a product of powers. If their bases are not all primes, the search may miss a factor.
pub(crate) fn split<N: Entry>(
    matrix: &Matrix<N>,
    determinant: Product<N::Wide>,
    effort: Effort,
) -> Result<Option<Division<N>>, Undecided> {
    let lattices = Lattices::of(matrix);
    let abs_determinant = matrix.abs_determinant();
    // A long determinant may have more divisors than can ever be tried, and the small ones are the cheapest and the
    // likeliest. A non-atom's first atom or its last has at most the square root of its determinant. So the
    // divisors up to that root are tried in rising order, for a left factor and, on the transpose, for a right one.
    if abs_determinant.bits() > 128 {
        effort.check()?;
        let transpose = matrix.transpose();
        let lattices_of_transpose = Lattices::of(&transpose);
        let mut rising = determinant.rising_divisors();
        for _ in 0..MOST_RISING_DIVISORS {
            if rising.heap_bytes() > MOST_RISING_BYTES {
                break;
            }
            let Some(index) = rising.next() else {
                return Ok(None);
            };
            if index.clone() * &index > abs_determinant {
                return Ok(None);
            }
            if let Some(division) = lattices.first_split([index.clone()], effort)? {
                return Ok(Some(division));
            }
            if let Some(division) = lattices_of_transpose.first_split([index], effort)? {
                return Ok(Some(division.transposed()));
            }
        }
    }
    // Otherwise, and once the rising order takes too much memory, all divisors above 1 are tried for a left factor.
    lattices.first_split(determinant.divisors().skip(1), effort)
}
