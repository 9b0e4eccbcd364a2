//! What a search finds: the splits of bisymmetric matrices, and the census of a position of any family.
//!
//! A *position* is an x, or in the general family a pair (z,w). A search may count one in several shares, on several
//! threads. Every column of a [`Census`] is a sum or a maximum, so the shares can be added up in any order.

use std::fmt;

use crate::position::{Key, Position, Row};

/// The canonical factorization `[x,y] = [a,b]·[c,d]`: `x < y`, `gcd(x,y) = 1`, `0 < a < b`,
/// `c > d > 0` and `(a,b) ≤ (d,c)`. The derived order is that of the result files.
///
/// A row of any family is a [`Row`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Factorization {
    /// The smaller entry of the product.
    pub x: u32,
    /// The larger entry of the product.
    pub y: u64,
    /// The smaller entry of the left factor.
    pub a: u32,
    /// The larger entry of the left factor.
    pub b: u32,
    /// The larger entry of the right factor.
    pub c: u32,
    /// The smaller entry of the right factor.
    pub d: u32,
}

impl From<Factorization> for Row {
    #[inline]
    fn from(Factorization { x, y, a, b, c, d }: Factorization) -> Self {
        Self {
            position: Position(x),
            key: Key(y),
            factors: [a, b, c, d],
        }
    }
}

impl fmt::Display for Factorization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Row::from(*self).fmt(f)
    }
}

/// A fingerprint of some non-atoms: the sum of their y² modulo 2⁶⁴, or in the general family of their x·y². As
/// text, it is `0x` and 16 hexadecimal digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Residue(pub u64);

impl Residue {
    /// The residue of the one bisymmetric non-atom with this y.
    pub fn of(y: u64) -> Self {
        Self(y.wrapping_mul(y))
    }
}

impl std::ops::AddAssign for Residue {
    fn add_assign(&mut self, other: Self) {
        self.0 = self.0.wrapping_add(other.0);
    }
}

impl fmt::Display for Residue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#018x}", self.0)
    }
}

impl serde::Serialize for Residue {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Residue {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.strip_prefix("0x")
            .and_then(|digits| u64::from_str_radix(digits, 16).ok())
            .map(Self)
            .ok_or_else(|| serde::de::Error::custom("a residue is 0x and 16 hex digits"))
    }
}

/// One row of the census: the counts of one [`Position`], or a share of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Census {
    /// The number of its position, which is an x only in the bisymmetric family.
    #[deprecated(note = "use `position` and `Census::empty`")]
    pub x: u32,
    /// The number of splits into two non-units.
    pub factorizations: u64,
    /// The number of matrices that have a split.
    pub non_atoms: u64,
    /// The number of atoms with y up to the family's [bound](crate::family::Rules::bound). Every candidate above
    /// the bound is an atom.
    pub atoms: u64,
    /// The largest y of a non-atom, or 0 if there is none.
    pub largest_y: u64,
    /// A checksum of the non-atoms.
    pub residue: Residue,
}

#[expect(
    deprecated,
    reason = "these two stand between the released field and all other code"
)]
impl Census {
    /// The census of `position` with nothing counted yet.
    pub const fn empty(position: Position) -> Self {
        Self {
            x: position.0,
            factorizations: 0,
            non_atoms: 0,
            atoms: 0,
            largest_y: 0,
            residue: Residue(0),
        }
    }

    /// The position that this census counts.
    pub const fn position(&self) -> Position {
        Position(self.x)
    }
}

impl Census {
    /// Adds `other`, which must count other matrices of the same position.
    pub fn absorb(&mut self, other: &Self) {
        debug_assert_eq!(self.position(), other.position());
        self.factorizations += other.factorizations;
        self.non_atoms += other.non_atoms;
        self.atoms += other.atoms;
        self.largest_y = self.largest_y.max(other.largest_y);
        self.residue += other.residue;
    }

    /// Counts one more bisymmetric non-atom, whose y must be above all that were counted before.
    pub fn count_non_atom(&mut self, y: u64) {
        self.non_atoms += 1;
        self.largest_y = y;
        self.residue += Residue::of(y);
    }
}
