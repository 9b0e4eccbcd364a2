//! What the columns of the tables mean.
//!
//! Every value travels as a `u64`, whether it is a number, a set or a fraction. Each table declares its columns as
//! [`Column`]s, which tell how a value is to be read, printed, compared and added up.

use matoms_algebra::Elasticity;
use num_integer::gcd;

/// A column of some table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// A number with this name that describes its row and makes no sense to add up, such as an entry of a matrix.
    Label(&'static str),
    /// A number of things with this name, such as `atoms`.
    Count(&'static str),
    /// The largest y of a non-atom, in the census.
    LargestY,
    /// The fingerprint of the non-atoms, in the census.
    Residue,
    Invariant(Invariant),
}

/// A property of the factorizations of one non-atom. `docs/invariants.md` defines each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Invariant {
    Splits,
    Ordered,
    Unordered,
    MinLength,
    MaxLength,
    Lengths,
    CatenaryDegree,
    Elasticity,
    DeltaSet,
}

/// What the 64 bits of a value stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// An ordinary number.
    Number,
    /// A [`Residue`](matoms_search::Residue).
    Residue,
    /// A set of lengths or of their differences, which [`Request::members`](super::Request::members) reads.
    Lengths,
    /// An elasticity, which [`fraction`] reads.
    Fraction,
}

impl Column {
    /// The name that the column has in a header and on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Label(name) | Self::Count(name) => name,
            Self::LargestY => "largest_y",
            Self::Residue => "residue",
            Self::Invariant(Invariant::Splits) => "splits",
            Self::Invariant(Invariant::Ordered) => "ordered",
            Self::Invariant(Invariant::Unordered) => "unordered",
            Self::Invariant(Invariant::MinLength) => "min_length",
            Self::Invariant(Invariant::MaxLength) => "max_length",
            Self::Invariant(Invariant::Lengths) => "lengths",
            Self::Invariant(Invariant::CatenaryDegree) => "catenary_degree",
            Self::Invariant(Invariant::Elasticity) => "elasticity",
            Self::Invariant(Invariant::DeltaSet) => "delta_set",
        }
    }

    /// How the values of the column are to be read.
    pub fn kind(self) -> Kind {
        match self {
            Self::Residue => Kind::Residue,
            Self::Invariant(Invariant::Lengths | Invariant::DeltaSet) => Kind::Lengths,
            Self::Invariant(Invariant::Elasticity) => Kind::Fraction,
            Self::Label(_) | Self::Count(_) | Self::LargestY | Self::Invariant(_) => Kind::Number,
        }
    }
}

/// The names of `columns`. It runs at compile time, so that the names can be handed out as a static slice.
pub const fn names<const N: usize>(columns: [Column; N]) -> [&'static str; N] {
    let mut names = [""; N];
    let mut index = 0;
    while index < N {
        names[index] = columns[index].name();
        index += 1;
    }
    names
}

/// Decodes a value of [`Kind::Fraction`]. Its upper 32 bits are the numerator, and its lower 32 the denominator.
pub fn fraction(value: u64) -> Elasticity {
    Elasticity {
        numerator: value >> 32,
        denominator: value & u64::from(u32::MAX),
    }
}

/// Encodes a quotient of two lengths, in lowest terms, as a value of [`Kind::Fraction`].
pub fn encode_fraction(numerator: u64, denominator: u64) -> u64 {
    let common = gcd(numerator, denominator);
    (numerator / common) << 32 | (denominator / common)
}
