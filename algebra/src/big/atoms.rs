//! Finds the atoms that divide a matrix on the left, for each *right divisor* of one matrix X, which is a B with
//! X = A·B for some A. These atoms are the edges of the [graph of divisors](super::factorizations).
//!
//! Of an atom A and its associate AJ, which has the columns exchanged, only the one with a positive determinant counts.
//! It is `[[1,1],[0,1]]` or its transpose, a diagonal matrix with the entries 1 and a prime, or a candidate that the
//! [lattice method](super::lattice) finds. The determinant of every divisor divides that of X, which is therefore
//! factored only once.

use std::collections::HashMap;
use std::time::Duration;

use super::factoring::Factoring;
use super::lattice::{self, Division, Lattices};
use super::memory::{MemoryBudget, matrix_bytes};
use super::product::divide_out;
use super::theorem::Theorem;
use super::{Effort, Entry, Matrix, Product, Undecided};

/// No machine tries a divisor of the determinant faster, since that takes several divisions and a look at the
/// clock.
const LEAST_TIME_PER_DIVISOR: Duration = Duration::from_nanos(10);

/// The matrices in the cache of verdicts may take the whole memory budget divided by this, and their hash table up
/// to three times as much. They are not charged to the budget, so this has to be a small share.
const BUDGET_OVER_CACHE: u64 = 32;

/// What is known of X, and serves for all its right divisors.
pub(super) struct AtomFinder<'a, N: Entry> {
    /// The prime factors of the determinant of X. It is empty if a theorem shows without them that X is an atom.
    determinant: Product<N::Wide>,
    effort: Effort<'a>,
    /// The cache of verdicts: whether each candidate that was met is an atom. It is emptied when it is full.
    is_atom: HashMap<Matrix<N>, bool>,
    /// How many bytes the matrices in that cache take.
    cached_bytes: u64,
    /// All atoms that can divide any right divisor of X, where those are known beforehand.
    all_atoms: Option<Vec<Matrix<N>>>,
}

impl<'a, N: Entry> AtomFinder<'a, N> {
    /// Prepares for the right divisors of `matrix`. It also returns the prime factors of the determinant, on which
    /// all its answers rest.
    pub fn new(
        matrix: &Matrix<N>,
        effort: Effort<'a>,
        memory: &mut MemoryBudget,
    ) -> Result<(Self, Product), Undecided> {
        let is_candidate = matrix.is_candidate();
        let is_known_atom = Theorem::first_without_primes(matrix, is_candidate).is_some();
        let primes = if is_known_atom {
            Product::one()
        } else {
            factor_determinant(matrix, effort)?
        };
        let mut finder = Self {
            determinant: primes.convert(),
            effort,
            is_atom: HashMap::new(),
            cached_bytes: 0,
            all_atoms: None,
        };
        if is_known_atom {
            let mut atom = matrix.clone();
            if !atom.has_positive_determinant() {
                atom = atom.exchange_columns();
            }
            finder.all_atoms = Some(vec![atom]);
        } else if is_candidate && matrix.is_bisymmetric() {
            // By the paper's Theorem 5.1 its factors are bisymmetric too, and commute. So an atom that divides one of
            // them divides the matrix itself on the left.
            finder.all_atoms = Some(finder.left_atoms(matrix, memory)?);
        }
        Ok((finder, primes))
    }

    /// Returns the atoms that divide `matrix` on the left, and charges them to `memory`.
    fn left_atoms(
        &mut self,
        matrix: &Matrix<N>,
        memory: &mut MemoryBudget,
    ) -> Result<Vec<Matrix<N>>, crate::Undecided> {
        let mut atoms = Vec::new();
        self.for_each_rest(matrix, |rest| {
            let atom = matrix.divide_right(&rest);
            memory.spend(matrix_bytes(&atom))?;
            // A copy is kept, since the entries that a division returns may have far more capacity than their digits
            // need.
            atoms.push(atom.clone());
            Ok(())
        })?;
        Ok(atoms)
    }

    /// Calls `visit` with the *rest* `A⁻¹·matrix`, for each atom A that divides `matrix` on the left. The matrix
    /// must be a right divisor of X.
    pub fn for_each_rest(
        &mut self,
        matrix: &Matrix<N>,
        mut visit: impl FnMut(Matrix<N>) -> Result<(), crate::Undecided>,
    ) -> Result<(), crate::Undecided> {
        self.effort.check()?;
        if let Some(atoms) = &self.all_atoms {
            for (step, atom) in (0..).zip(atoms) {
                self.effort.check_at(step)?;
                if let Some(rest) = matrix.divide_left(atom) {
                    visit(rest)?;
                }
            }
            return Ok(());
        }
        for atom in Matrix::elementary() {
            if let Some(rest) = matrix.divide_left(&atom) {
                visit(rest)?;
            }
        }
        self.visit_rests_of_diagonal_atoms(matrix, &mut visit)?;
        // Every other atom has no zero entry, and then neither have its multiples.
        if matrix.minimum_entry().is_zero() {
            return Ok(());
        }
        self.visit_rests_of_candidates(matrix, &mut visit)
    }

    /// Visits the matrix with a row divided by a prime, for each prime that divides both entries of a row.
    fn visit_rests_of_diagonal_atoms(
        &self,
        matrix: &Matrix<N>,
        visit: &mut impl FnMut(Matrix<N>) -> Result<(), crate::Undecided>,
    ) -> Result<(), crate::Undecided> {
        let Matrix { w, x, y, z } = matrix;
        for (prime, _) in &self.determinant.powers {
            // A prime that is too large for an entry divides none.
            let Some(p) = N::narrow(prime.clone()) else {
                continue;
            };
            if w.is_multiple_of(&p) && x.is_multiple_of(&p) {
                visit(Matrix::new(
                    w.clone() / &p,
                    x.clone() / &p,
                    y.clone(),
                    z.clone(),
                ))?;
            }
            if y.is_multiple_of(&p) && z.is_multiple_of(&p) {
                visit(Matrix::new(
                    w.clone(),
                    x.clone(),
                    y.clone() / &p,
                    z.clone() / &p,
                ))?;
            }
        }
        Ok(())
    }

    /// Visits the rest of each left factor that the lattice method finds, if that factor is an atom.
    fn visit_rests_of_candidates(
        &mut self,
        matrix: &Matrix<N>,
        visit: &mut impl FnMut(Matrix<N>) -> Result<(), crate::Undecided>,
    ) -> Result<(), crate::Undecided> {
        let determinant = self.determinant.of_divisor(matrix.abs_determinant());
        // A left factor's determinant divides that of the matrix. The first divisor is 1, which no candidate has.
        let indices = determinant.divisors().skip(1);
        Lattices::of(matrix).find(indices, self.effort, |Division { left, right }| {
            // The atoms that are no candidates have been visited already.
            if left.is_candidate() && self.candidate_is_atom(&left)? {
                visit(right)?;
            }
            // All divisions are wanted, so none of them ends the search.
            Ok(None::<()>)
        })?;
        Ok(())
    }

    /// Whether a candidate that divides X is an atom. The same ones turn up again and again, so the answers are
    /// cached.
    fn candidate_is_atom(&mut self, matrix: &Matrix<N>) -> Result<bool, crate::Undecided> {
        if let Some(&known) = self.is_atom.get(matrix) {
            return Ok(known);
        }
        let determinant = self.determinant.of_divisor(matrix.abs_determinant());
        let is_atom = lattice::split(matrix, determinant, self.effort)?.is_none();
        let cache_limit = MemoryBudget::of(self.effort).bytes_left() / BUDGET_OVER_CACHE;
        if self.cached_bytes > cache_limit {
            self.is_atom.clear();
            self.cached_bytes = 0;
        }
        self.cached_bytes += matrix_bytes(matrix);
        self.is_atom.insert(matrix.clone(), is_atom);
        Ok(is_atom)
    }
}

/// Returns the prime factors of the determinant. It gives up as soon as those that are known show that the graph of
/// divisors would exceed the limits.
fn factor_determinant<N: Entry>(matrix: &Matrix<N>, effort: Effort) -> Result<Product, Undecided> {
    let mut factoring = Factoring::start(matrix, effort)?;
    loop {
        refuse_too_many_divisors(matrix, factoring.primes(), effort)?;
        if factoring.is_complete() {
            return Ok(factoring.into_primes());
        }
        factoring.advance(effort)?;
    }
}

/// Fails if these prime factors of the determinant, which need not be all, give the matrix more divisors than the
/// limits allow, or more to try than there is time for.
fn refuse_too_many_divisors<N: Entry>(
    matrix: &Matrix<N>,
    primes: &Product,
    effort: Effort,
) -> Result<(), crate::Undecided> {
    let limits = effort.limits;
    let most_divisors = limits.divisors as f64;
    let determinant_divisors = divisor_count(primes.powers.iter().map(|&(_, exponent)| exponent));

    // Each diagonal factor gives the matrix a divisor. Such a factor is a pair of divisors of two gcds, which both
    // divide the determinant. So there are at most `determinant_divisors` squared, and if that is within the limit, the
    // gcds need not be computed.
    if determinant_divisors.powi(2) > most_divisors
        && diagonal_factor_count(matrix, primes) > most_divisors
    {
        return Err(crate::Undecided::Divisors(limits.divisors));
    }

    // Unless the matrix has a zero entry, the lattice method has to try every divisor of the determinant.
    let least_seconds = determinant_divisors * LEAST_TIME_PER_DIVISOR.as_secs_f64();
    if !matrix.minimum_entry().is_zero() && least_seconds > limits.time.as_secs_f64() {
        return Err(crate::Undecided::Time(limits.time));
    }
    Ok(())
}

/// Counts the diagonal factors that are made of `primes`, on the side that has more. Each divisor of one row's gcd,
/// with each of the other row's, gives a left one. The columns give the right ones.
fn diagonal_factor_count<N: Entry>(matrix: &Matrix<N>, primes: &Product) -> f64 {
    let common_divisors = |first: &N, second: &N| {
        let mut common = first.fast_gcd(second).into();
        let exponents = primes
            .powers
            .iter()
            .map(|(prime, _)| divide_out(&mut common, prime));
        divisor_count(exponents)
    };
    let Matrix { w, x, y, z } = matrix;
    let on_the_left = common_divisors(w, x) * common_divisors(y, z);
    let on_the_right = common_divisors(w, y) * common_divisors(x, z);
    on_the_left.max(on_the_right)
}

/// Returns how many divisors a number has whose primes have these exponents. It is a float, since those of a
/// factorial would overflow an integer.
fn divisor_count(exponents: impl Iterator<Item = u32>) -> f64 {
    exponents
        .map(|exponent| f64::from(exponent) + 1.0)
        .product()
}
