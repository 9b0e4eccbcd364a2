//! Factors a determinant step by step, the cheapest step first, so that a caller can use what is known so far.
//!
//! At every moment the absolute determinant is the product of the primes that are known and of some *pieces*, factors
//! above 2⁶⁴ that are not known to be prime. (They have nothing to do with the pieces of a range.) Smaller factors are
//! factored at once. Each piece goes through the [`Stage`]s, whose methods get dearer, until it is found to be a prime
//! or falls into smaller factors. The factoring is complete when no piece is left.

use std::sync::LazyLock;

use num_bigint::BigUint;
use num_traits::{One, Zero};

use super::primality::{self, Primality};
use super::product::divide_out;
use super::splitting::{rho, sieve};
use super::{Effort, Entry, Matrix, Natural, Product, Undecided, curves};
use crate::primes::factor_u64;

/// The primes for trial division: those below 2¹⁶.
static SMALL_PRIMES: LazyLock<Vec<u32>> = LazyLock::new(|| {
    let primes = num_prime::nt_funcs::primes(1 << 16);
    primes.into_iter().map(|p| p as u32).collect()
});

/// A number of up to 128 bits is divided only by this many small primes, which are those below 256. Pollard's rho
/// method finds the others faster.
const TRIAL_PRIMES_FOR_SHORT_NUMBERS: usize = 54;

/// From this many bits on, a gcd or a test for a prime takes a noticeable time.
const LONG_BITS: u64 = 1024;

/// A step of at most this [cost](Piece::cost), about a millisecond, is *quick*. It is taken at once, without giving
/// the caller a turn to try the factors so far.
const QUICK_COST: f64 = 1.0;

/// The most elliptic curves before the sieve. It bounds that stage for long numbers, whose sieve would take for
/// ever.
const MOST_CURVES_BEFORE_SIEVE: f64 = 200.0;

/// What to try next on a piece.
#[derive(Clone, Copy)]
enum Stage {
    /// See whether it is a perfect power, or has a factor that a few elliptic curves find faster than it could be
    /// tested.
    CheapFactors,
    /// Test whether it is a prime. In the later stages it is known to be composite.
    PrimalityTest,
    /// Look for a small factor, by the rho method or by more elliptic curves.
    SmallFactors,
    /// Run the quadratic sieve. Where that fails, run elliptic curves until the time is up.
    Sieve,
}

/// A factor of the determinant above 2⁶⁴ that is not known to be prime.
pub(super) struct Piece {
    pub value: BigUint,
    /// How many times it occurs in the product.
    exponent: u32,
    stage: Stage,
    /// The least base to which it fails the strong test of Miller and Rabin, which proves it composite. It is `None`
    /// unless the test for a prime has come upon that base.
    pub witness: Option<u64>,
}

impl Piece {
    /// Estimates the milliseconds of the quadratic sieve: 20 at 128 bits, and twice as many for each 11 bits more.
    fn sieve_cost(&self) -> f64 {
        let extra_bits = self.value.bits().saturating_sub(128);
        20.0 * (extra_bits as f64 / 11.0).exp2()
    }

    /// Returns how many elliptic curves are tried before the test for a prime. They take a fraction of its time.
    fn curves_before_test(&self) -> u64 {
        (self.value.bits() / LONG_BITS).isqrt()
    }

    /// Returns how many elliptic curves are tried before the sieve, in all. They take a fraction of its time. Each
    /// curve is dearer than the one before, so that k curves take a time that grows as k², and hence the square root.
    fn curves_before_sieve(&self) -> u64 {
        (self.sieve_cost() / 2.0)
            .sqrt()
            .min(MOST_CURVES_BEFORE_SIEVE) as u64
    }

    /// Estimates the milliseconds of its next stage. This only decides the order of the steps and which of them are
    /// quick, so it may be rough.
    fn cost(&self) -> f64 {
        let length = self.value.bits() as f64 / LONG_BITS as f64;
        match self.stage {
            Stage::CheapFactors | Stage::PrimalityTest => length.powi(3),
            Stage::SmallFactors if self.value.bits() <= 128 => QUICK_COST,
            // Curves never count as quick.
            Stage::SmallFactors => {
                (self.curves_before_sieve() as f64 * length).powi(2) + 2.0 * QUICK_COST
            }
            Stage::Sieve => self.sieve_cost(),
        }
    }

    /// Does the work of its stage. It fails if the time runs out in the test for a prime, or in the last stage. The
    /// earlier searches for a factor get only a half or a quarter of the time that is left, so that the later stages
    /// have some too.
    fn run_stage(&self, effort: Effort) -> Result<StageResult, Undecided> {
        let n = &self.value;
        let limit = effort.limits.time;
        match self.stage {
            Stage::CheapFactors => {
                let curve_numbers = 1..=self.curves_before_test();
                let divisor = perfect_root(n, effort.share(4))
                    .or_else(|| curves::divisor(n, curve_numbers, effort.share(2)));
                Ok(StageResult::divisor_or(divisor, Stage::PrimalityTest))
            }
            Stage::PrimalityTest => match primality::test(n, effort) {
                Ok(Primality::ProbablePrime) => Ok(StageResult::Prime),
                Ok(Primality::Composite { witness }) => Ok(StageResult::Composite { witness }),
                Err(_) => Err(Undecided::Primality {
                    factor: n.clone(),
                    limit,
                }),
            },
            Stage::SmallFactors => {
                let curve_numbers = self.curves_before_test() + 1..=self.curves_before_sieve();
                let divisor = match u128::from_big(n) {
                    Some(short) => rho(short),
                    None => curves::divisor(n, curve_numbers, effort.share(4)),
                };
                Ok(StageResult::divisor_or(divisor, Stage::Sieve))
            }
            Stage::Sieve => {
                if let Some(factors) = sieve(n, effort) {
                    return Ok(StageResult::Factors(factors));
                }
                // The stage before may have run out of time before its last curves, so this starts in the middle of
                // them.
                let curve_numbers = self.curves_before_sieve() / 2..;
                match curves::divisor(n, curve_numbers, effort) {
                    Some(divisor) => Ok(StageResult::Divisor(divisor)),
                    None => Err(Undecided::Factoring {
                        composite: n.clone(),
                        limit,
                    }),
                }
            }
        }
    }
}

/// What one stage has found out about a piece.
enum StageResult {
    /// It has passed the test for a prime.
    Prime,
    /// It has failed that test.
    Composite { witness: Option<u64> },
    /// It has this proper divisor.
    Divisor(BigUint),
    /// It is the product of these.
    Factors(Vec<BigUint>),
    /// Nothing was found, and the piece goes on to this stage.
    Nothing { next: Stage },
}

impl StageResult {
    fn divisor_or(divisor: Option<BigUint>, next: Stage) -> Self {
        match divisor {
            Some(divisor) => Self::Divisor(divisor),
            None => Self::Nothing { next },
        }
    }
}

/// The state of the factoring of one determinant. After an error it lacks a piece, and must not be used again.
pub(super) struct Factoring {
    primes: Product,
    pieces: Vec<Piece>,
}

impl Factoring {
    /// Starts on the determinant of a matrix that is not singular, and takes all the steps that are quick.
    pub fn start<N: Entry>(matrix: &Matrix<N>, effort: Effort) -> Result<Self, Undecided> {
        let mut factoring = Self {
            primes: Product::one(),
            pieces: Vec::new(),
        };
        // The absolute determinant of [x,y] is (x + y)·|y − x|, so it comes in two factors already.
        if matrix.is_bisymmetric() {
            for factor in matrix.sum_and_difference() {
                factoring.add_factor(factor.into(), 1);
            }
        } else {
            factoring.add_factor(matrix.abs_determinant().into(), 1);
        }
        if factoring.is_complete() {
            return Ok(factoring);
        }
        factoring.divide_by_small_primes();
        // These are the numbers that the caller knows or suspects to divide the determinant.
        for hint in effort.primes {
            factoring.split_by_gcd_with(hint, effort)?;
        }
        if !matrix.is_bisymmetric() {
            for hint in likely_to_share_factors(matrix.to_big()) {
                factoring.split_by_gcd_with(&hint, effort)?;
            }
        }
        factoring.take_quick_steps(effort)?;
        Ok(factoring)
    }

    pub fn is_complete(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Returns the prime factors that are known so far.
    pub fn primes(&self) -> &Product {
        &self.primes
    }

    /// Returns the prime factorization of the determinant. The factoring must be complete.
    pub fn into_primes(self) -> Product {
        debug_assert!(self.is_complete());
        self.primes
    }

    /// Whether `n` is among the prime factors that are known so far.
    pub fn has_prime(&self, n: &BigUint) -> bool {
        self.primes.powers.iter().any(|(prime, _)| prime == n)
    }

    /// Lists the pieces that are known to be composite. They are odd, since trial division has taken out the small
    /// primes.
    pub fn composites(&self) -> impl Iterator<Item = &Piece> {
        self.pieces
            .iter()
            .filter(|piece| matches!(piece.stage, Stage::SmallFactors | Stage::Sieve))
    }

    /// Returns the determinant as the product of the primes and the pieces, in a type that must hold it.
    pub fn so_far<W: Natural>(&self) -> Product<W> {
        let mut product = self.primes.clone();
        for piece in &self.pieces {
            product.powers.push((piece.value.clone(), piece.exponent));
        }
        product.powers.sort_unstable();
        product.convert()
    }

    /// Takes the cheapest step, however long it is, and then the quick ones that follow from it.
    pub fn advance(&mut self, effort: Effort) -> Result<(), Undecided> {
        if let Some(piece) = self.take_cheapest(f64::INFINITY) {
            self.step(piece, effort)?;
        }
        self.take_quick_steps(effort)
    }

    fn take_quick_steps(&mut self, effort: Effort) -> Result<(), Undecided> {
        while let Some(piece) = self.take_cheapest(QUICK_COST) {
            self.step(piece, effort)?;
        }
        Ok(())
    }

    /// Removes and returns the piece whose next stage is the cheapest, unless that costs more than `most`.
    fn take_cheapest(&mut self, most: f64) -> Option<Piece> {
        let costs = self.pieces.iter().map(Piece::cost).enumerate();
        let (index, cost) = costs.min_by(|(_, one), (_, other)| one.total_cmp(other))?;
        if cost > most {
            return None;
        }
        Some(self.pieces.swap_remove(index))
    }

    /// Runs the next stage of a piece that was taken out, and puts back what becomes of it.
    fn step(&mut self, piece: Piece, effort: Effort) -> Result<(), Undecided> {
        match piece.run_stage(effort)? {
            StageResult::Prime => self.add_prime(piece.value, piece.exponent),
            StageResult::Composite { witness } => self.pieces.push(Piece {
                stage: Stage::SmallFactors,
                witness,
                ..piece
            }),
            StageResult::Divisor(divisor) => self.split(piece, divisor),
            StageResult::Factors(factors) => {
                for factor in factors {
                    self.add_factor(factor, piece.exponent);
                }
            }
            StageResult::Nothing { next } => self.pieces.push(Piece {
                stage: next,
                ..piece
            }),
        }
        Ok(())
    }

    /// Multiplies the product by a power of a prime.
    fn add_prime(&mut self, prime: BigUint, exponent: u32) {
        let powers = &mut self.primes.powers;
        match powers.binary_search_by(|(known, _)| known.cmp(&prime)) {
            Ok(index) => powers[index].1 += exponent,
            Err(index) => powers.insert(index, (prime, exponent)),
        }
    }

    /// Multiplies the product by a power of any positive number. One below 2⁶⁴ is factored at once. A larger one
    /// becomes a new piece, unless it is known already.
    fn add_factor(&mut self, value: BigUint, exponent: u32) {
        if let Some(short) = u64::from_big(&value) {
            for power in factor_u64(short) {
                self.add_prime((power.prime as u64).into(), power.exponent * exponent);
            }
        } else if self.has_prime(&value) {
            self.add_prime(value, exponent);
        } else if let Some(same) = self.pieces.iter_mut().find(|piece| piece.value == value) {
            same.exponent += exponent;
        } else {
            self.pieces.push(Piece {
                value,
                exponent,
                stage: Stage::CheapFactors,
                witness: None,
            });
        }
    }

    /// Puts back a piece that was taken out, as the highest power of `divisor` that divides it, and the rest. The
    /// divisor may be 1 or the piece itself.
    fn split(&mut self, piece: Piece, divisor: BigUint) {
        let mut rest = piece.value;
        if !divisor.is_one() {
            let times = divide_out(&mut rest, &divisor);
            assert!(times > 0, "not a divisor");
            self.add_factor(divisor, times * piece.exponent);
        }
        self.add_factor(rest, piece.exponent);
    }

    /// Splits each piece at its greatest common divisor with `hint`. If the time is up before the gcd with a long
    /// piece, it fails and names that piece as one that could not be tested for a prime.
    fn split_by_gcd_with(&mut self, hint: &BigUint, effort: Effort) -> Result<(), Undecided> {
        for piece in std::mem::take(&mut self.pieces) {
            if piece.value.bits() > LONG_BITS && effort.check().is_err() {
                return Err(Undecided::Primality {
                    factor: piece.value,
                    limit: effort.limits.time,
                });
            }
            let common = piece.value.fast_gcd(hint);
            self.split(piece, common);
        }
        Ok(())
    }

    /// Takes the small primes out of each piece, by trial division.
    fn divide_by_small_primes(&mut self) {
        for piece in std::mem::take(&mut self.pieces) {
            let mut rest = piece.value;
            let primes = if rest.bits() <= 128 {
                &SMALL_PRIMES[..TRIAL_PRIMES_FOR_SHORT_NUMBERS]
            } else {
                &SMALL_PRIMES[..]
            };
            for &p in primes {
                if (&rest % p).is_zero() {
                    let times = divide_out(&mut rest, &p.into());
                    self.add_prime(p.into(), times * piece.exponent);
                }
            }
            self.add_factor(rest, piece.exponent);
        }
    }
}

/// Returns numbers that share factors with the determinant if the matrix has a special form: if it is triangular,
/// or if its rows or its columns have equal sums.
fn likely_to_share_factors(Matrix { w, x, y, z }: Matrix) -> [BigUint; 8] {
    [&w + &x, &w + &y, w.distance(&x), w.distance(&y), w, x, y, z]
}

/// Returns the least prime factor of an `n` above 1 if that is easy to find, and otherwise `n` itself.
pub(super) fn easy_factor<N: Entry>(n: N) -> N {
    let least_prime = match n.to_u64() {
        Some(short) => factor_u64(short)
            .first()
            .map(|power| N::from(power.prime as u64)),
        None => {
            let mut primes = SMALL_PRIMES.iter().map(|&p| N::from(p.into()));
            primes.find(|p| n.is_multiple_of(p))
        }
    };
    least_prime.unwrap_or(n)
}

/// Returns a number of which `n` is a power, if it finds one in time. It does not look for roots of fewer than 32
/// bits, which the other methods find.
fn perfect_root(n: &BigUint, effort: Effort) -> Option<BigUint> {
    for &exponent in SMALL_PRIMES.iter() {
        if u64::from(exponent) * 32 > n.bits() || effort.check().is_err() {
            break;
        }
        let root = n.nth_root(exponent);
        if root.pow(exponent) == *n {
            return Some(root);
        }
    }
    None
}
