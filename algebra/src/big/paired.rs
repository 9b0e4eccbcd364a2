//! The method of paired divisors, which finds a factor of a coprime bisymmetric `[x,y]`.
//!
//! By the paper's Theorem 5.1 every factor is some `[a,b]`. It is written as its *pair* (s,t) = (a + b, |b − a|), since
//! in a product of such matrices the pairs multiply entry by entry. A pair belongs to a matrix with positive entries if
//! t < s and t ≡ s (mod 2).
//!
//! So a split shares out the primes of x + y and |y − x| between a left pair and a right one, and both must end up with
//! t < s. All the 2s go to one side: if both pairs were even, 4 would divide x + y and y − x, and x and y would both be
//! even.
//!
//! The search meets in the middle. All choices for some of the primes are sorted by s/t in a table. The choices for
//! the other primes are gone through one by one, and each takes one binary search in the table.

use super::{Effort, Natural, Product};
use crate::Undecided;

/// If neither x + y nor |y − x| has more odd divisors than this, the table simply has those of |y − x|. Otherwise
/// it has about the square root of the number of all choices.
const FEW_DIVISORS: u64 = 4096;
/// The most rows of the table. More would shorten the search, but take more memory and a longer sort, which cannot
/// be interrupted.
const MOST_ROWS: u64 = 1 << 18;
/// The most multiplications of 64-bit words in one pass over the table. It bounds that sort where the numbers are
/// long.
const MOST_WORK: u64 = 1 << 23;

/// A divisor s of x + y, and a divisor t of |y − x|. Pairs are multiplied and divided entry by entry.
#[derive(Clone)]
pub(crate) struct Pair<W> {
    pub s: W,
    pub t: W,
}

impl<W: Natural> Pair<W> {
    fn one() -> Self {
        Self {
            s: W::one(),
            t: W::one(),
        }
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            s: self.s.clone() * &other.s,
            t: self.t.clone() * &other.t,
        }
    }

    fn divided_by(&self, other: &Self) -> Self {
        Self {
            s: self.s.clone() / &other.s,
            t: self.t.clone() / &other.t,
        }
    }

    /// Whether it is the pair of a matrix with positive entries, given that s and t have the same parity.
    fn is_factor(&self) -> bool {
        self.t < self.s
    }
}

/// A power of a pair that is to be shared out: the left factor gets from 0 to `exponent` copies of `base`, and the
/// right one the rest. The base is (p,1) for an odd prime of x + y, (1,p) for one of |y − x|, or all the 2s of
/// both.
struct Power<W> {
    base: Pair<W>,
    exponent: u32,
    /// The base to the power of the exponent.
    value: Pair<W>,
}

impl<W: Natural> Power<W> {
    fn new(s: W, t: W, exponent: u32) -> Self {
        let value = Pair {
            s: s.power(exponent),
            t: t.power(exponent),
        };
        Self {
            base: Pair { s, t },
            exponent,
            value,
        }
    }

    /// Returns in how many ways it can be shared out.
    fn choices(&self) -> u64 {
        u64::from(self.exponent) + 1
    }

    /// Whether it is the power of an odd prime of x + y.
    fn is_of_sum(&self) -> bool {
        self.base.t.is_one()
    }
}

/// All the shares that the left factor can get of some powers.
struct Table<W> {
    /// The shares, by rising s/t.
    rows: Vec<Pair<W>>,
    /// The product of those powers. The right factor gets this divided by a row.
    total: Pair<W>,
}

impl<W: Natural> Table<W> {
    /// Returns the table of no powers.
    fn new() -> Self {
        let mut rows = Vec::with_capacity(16);
        rows.push(Pair::one());
        Self {
            rows,
            total: Pair::one(),
        }
    }

    /// Adds a power, unless that would make more than `most_rows` rows, or too much work. Returns whether it did.
    fn try_add(&mut self, power: &Power<W>, most_rows: u64) -> bool {
        let total = self.total.times(&power.value);
        let row_count = self.rows.len() as u64 * power.choices();
        // Multiplying two numbers of this many words takes about its square in multiplications of words.
        let words = (total.s.bits() + total.t.bits()).div_ceil(64);
        if row_count > most_rows || row_count * words.pow(2) > MOST_WORK {
            return false;
        }
        // The loop runs on into the rows that it adds, so the old rows get the base once, then twice, and so on.
        let new_rows = row_count as usize - self.rows.len();
        self.rows.reserve(new_rows);
        for earlier in 0..new_rows {
            self.rows.push(self.rows[earlier].times(&power.base));
        }
        // This compares s/t without dividing. The sort only has to merge, since each power of the base gave a sorted
        // run.
        self.rows.sort_by(|first, second| {
            (first.s.clone() * &second.t).cmp(&(second.s.clone() * &first.t))
        });
        self.total = total;
        true
    }

    /// Given the shares `left` and `right` of all other powers, looks for a row that makes both of them factors,
    /// and returns the left factor. Only one row need be tried: the least s/t that will do on the left leaves the
    /// most on the right.
    fn complete(&self, left: &Pair<W>, right: &Pair<W>) -> Option<Pair<W>> {
        let first_sufficient = self
            .rows
            .partition_point(|row| !left.times(row).is_factor());
        let row = self.rows.get(first_sufficient)?;
        let right_factor = right.times(&self.total.divided_by(row));
        if right_factor.is_factor() {
            Some(left.times(row))
        } else {
            None
        }
    }
}

/// Returns the powers of the odd primes of `determinant`, each as a power of (p,1) if it divides x + y, and else of
/// (1,p). No odd prime divides both numbers, since x and y are coprime.
fn odd_powers<W: Natural>(whole: &Pair<W>, determinant: Product<W>) -> Vec<Power<W>> {
    let mut powers = Vec::with_capacity(determinant.powers.len());
    for (base, exponent) in determinant.powers {
        if base.is_even() {
            continue;
        }
        if whole.s.is_multiple_of(&base) {
            powers.push(Power::new(base, W::one(), exponent));
        } else {
            powers.push(Power::new(W::one(), base, exponent));
        }
    }
    powers
}

/// Moves some of the `powers` into a table, and leaves the others.
fn move_into_table<W: Natural>(powers: &mut Vec<Power<W>>) -> Table<W> {
    let mut divisors_of_sum = 1_u64;
    let mut divisors_of_difference = 1_u64;
    for power in powers.iter() {
        if power.is_of_sum() {
            divisors_of_sum = divisors_of_sum.saturating_mul(power.choices());
        } else {
            divisors_of_difference = divisors_of_difference.saturating_mul(power.choices());
        }
    }
    let mut table = Table::new();
    if divisors_of_sum.max(divisors_of_difference) <= FEW_DIVISORS {
        powers.retain(|power| {
            let was_moved = !power.is_of_sum() && table.try_add(power, FEW_DIVISORS);
            !was_moved
        });
    } else {
        let all_choices = divisors_of_sum.saturating_mul(divisors_of_difference);
        let most_rows = all_choices.isqrt().min(MOST_ROWS);
        powers.retain(|power| !table.try_add(power, most_rows));
    }
    table
}

/// A way to share out the first few of the powers that are not in the table.
struct Choice<W> {
    left: Pair<W>,
    right: Pair<W>,
    /// The part of x + y that is not shared out yet.
    unshared_sum: W,
    /// How many copies of the last power's base are on the right, and can still be moved to the left.
    movable: u32,
}

impl<W: Natural> Choice<W> {
    /// Whether each side could still get t < s, if it were given all that is left of x + y.
    fn can_succeed(&self) -> bool {
        let can_become_factor = |side: &Pair<W>| side.t < side.s.clone() * &self.unshared_sum;
        can_become_factor(&self.left) && can_become_factor(&self.right)
    }

    /// Returns the first choice for one more power, which gives all of it to the right.
    fn extended_by(&self, power: &Power<W>) -> Self {
        Self {
            left: self.left.clone(),
            right: self.right.times(&power.value),
            unshared_sum: self.unshared_sum.clone() / &power.value.s,
            movable: power.exponent,
        }
    }

    /// Goes on to the next choice for its last `power`, which moves one copy of the base to the left.
    fn move_one_left(&mut self, power: &Power<W>) {
        self.left = self.left.times(&power.base);
        self.right = self.right.divided_by(&power.base);
        self.movable -= 1;
    }
}

/// Returns the pair of a factor whose cofactor is no unit either, or `None` if the matrix is an atom.
///
/// `whole` has x + y and |y − x|, and `determinant` is their product. If its odd bases are not all primes, the
/// search may miss a factor.
pub(crate) fn left_factor<W: Natural>(
    whole: &Pair<W>,
    determinant: Product<W>,
    effort: Effort,
) -> Result<Option<Pair<W>>, Undecided> {
    let mut powers = odd_powers(whole, determinant);
    let table = move_into_table(&mut powers);
    // The last primes of the determinant, which are usually its largest, are shared out first. They change s/t the
    // most, so a hopeless choice shows early.
    powers.reverse();
    if whole.s.is_even() {
        let twos_of = |n: &W| W::from(2).power(n.twos() as u32);
        powers.push(Power::new(twos_of(&whole.s), twos_of(&whole.t), 1));
    }

    // This is a depth-first search. The choice `path[i]` has shared out the first i powers.
    let mut path = Vec::with_capacity(powers.len() + 1);
    path.push(Choice {
        left: Pair::one(),
        right: Pair::one(),
        unshared_sum: whole.s.clone(),
        movable: 0,
    });
    for step in 0.. {
        effort.check_at(step)?;
        let depth = path.len() - 1;
        let choice = &path[depth];
        if choice.can_succeed() {
            if let Some(power) = powers.get(depth) {
                let deeper = choice.extended_by(power);
                path.push(deeper);
                continue;
            }
            if let Some(found) = table.complete(&choice.left, &choice.right) {
                return Ok(Some(found));
            }
        }
        // Go back to the last power that has another choice.
        let Some(depth) = path.iter().rposition(|choice| choice.movable > 0) else {
            break;
        };
        path.truncate(depth + 1);
        path[depth].move_one_left(&powers[depth - 1]);
    }
    Ok(None)
}
