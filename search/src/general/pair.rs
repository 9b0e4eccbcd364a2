//! The pair (z,w), which is the unit of work of the general family.
//!
//! A candidate `[[w,x],[y,z]]` in normal form has w ≤ z < x ≤ y and gcd(wz, xy) = 1, so z and w are its two
//! smallest entries. A [`Pair`] is always within range. It knows its number among all pairs, and the bounds on the
//! x and y of its non-atoms.

use std::fmt;

use crate::minimum::{coprime_up_to, primes_of};

/// The largest z. Up to here the entries of a factor fit in 12 bits, and x and y in 24.
pub const MAX_Z: u32 = 4000;

/// The diagonal of a normal form: `1 ≤ w ≤ z ≤ MAX_Z`. Pairs are ordered by z, then by w.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pair {
    z: u32,
    w: u32,
}

/// Why two numbers are no [`Pair`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum PairError {
    #[error("z goes from 1 to {MAX_Z} in the general family, and {0} is outside that")]
    Z(u32),
    #[error("w goes from 1 to z = {z}, and {w} is outside that")]
    W { z: u32, w: u32 },
}

impl Pair {
    /// How many pairs there are. Every [`index`](Self::index) is below it.
    pub const COUNT: u32 = MAX_Z * (MAX_Z + 1) / 2;

    /// The pair (z,w). The larger entry comes first, as in the tables.
    pub const fn new(z: u32, w: u32) -> Result<Self, PairError> {
        if z == 0 || z > MAX_Z {
            Err(PairError::Z(z))
        } else if w == 0 || w > z {
            Err(PairError::W { z, w })
        } else {
            Ok(Self { z, w })
        }
    }

    /// Every pair with this z, in order: none if z is out of range.
    pub fn of_z(z: u32) -> impl DoubleEndedIterator<Item = Self> + Clone {
        let last_w = if z <= MAX_Z { z } else { 0 };
        (1..=last_w).map(move |w| Self { z, w })
    }

    /// The second-smallest entry.
    pub const fn z(self) -> u32 {
        self.z
    }

    /// The smallest entry.
    pub const fn w(self) -> u32 {
        self.w
    }

    /// How many pairs come before this one: 0 for (1,1), 1 for (2,1), 2 for (2,2), and so on.
    pub const fn index(self) -> u32 {
        self.z * (self.z - 1) / 2 + self.w - 1
    }

    /// The pair with this [`index`](Self::index), if that is below [`COUNT`](Self::COUNT).
    pub const fn from_index(index: u32) -> Option<Self> {
        if index >= Self::COUNT {
            return None;
        }
        // This is the largest z with z·(z − 1)/2 ≤ index.
        let z = (8 * index + 1).isqrt().div_ceil(2);
        Some(Self {
            z,
            w: index - z * (z - 1) / 2 + 1,
        })
    }

    /// The bound `2(w−1)(z−1)` of the paper's Theorem 6.1. No non-atom has a larger y.
    pub const fn bound(self) -> u32 {
        2 * (self.w - 1) * (self.z - 1)
    }

    /// How many candidates in normal form have `y ≤ max_y`. Up to the [`bound`](Self::bound) they
    /// are fewer than 2⁴⁹, but their sum over many pairs needs more than 64 bits.
    pub fn candidates(self, max_y: u32) -> u64 {
        let primes = self.primes();
        // Both x and y are among the numbers above z and up to `max_y` that are coprime to wz, and x ≤ y.
        let entries = coprime_up_to(&primes, max_y.max(self.z).into())
            - coprime_up_to(&primes, self.z.into());
        entries * (entries + 1) / 2
    }

    /// No split has a larger x, since x² ≤ xy < wz + ag·df, where a + g ≤ w and d + f ≤ z. The letters are the entries
    /// of the factors `[[a,b],[c,d]]·[[e,f],[g,h]]`, and "Two bounds" in `docs/general-method.md` has the proof.
    pub(super) fn largest_x(self) -> u32 {
        self.w * self.z / 4 + 2
    }

    /// How many bits hold the y of any split. They are those of wz, since y = ce + dg < wz.
    pub(super) fn y_bits(self) -> u32 {
        (self.w * self.z).ilog2() + 1
    }

    /// The distinct primes that divide wz, in rising order.
    pub(super) fn primes(self) -> Vec<u32> {
        let mut primes: Vec<_> = primes_of(self.z).chain(primes_of(self.w)).collect();
        primes.sort_unstable();
        primes.dedup();
        primes
    }
}

impl fmt::Display for Pair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "z = {}, w = {}", self.z, self.w)
    }
}
