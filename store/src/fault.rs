//! The ways in which stored or uploaded bytes can be wrong.
//!
//! A [`Fault`] says what is wrong and not where the bytes came from; [`Fault::at`] adds the path of a file. Its
//! variants were released when the bisymmetric family was the only one, and programs match on them, so their fields
//! cannot change. They hold the plain numbers of a [`Position`], a [`Key`] and a [`Row`] of any family. The
//! constructors here convert to those numbers and the messages convert back, so code that serves both families never
//! sees them.

use matoms_search::{Factorization, Key, Position, Row};

/// Why some bytes are not what a correct search would have written. In any family, `x` is the number of a
/// [`Position`] and `y` that of a [`Key`]. The fields of a [`Factorization`] are entries only in the bisymmetric
/// family, so read it with `Row::from`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Fault {
    #[error("it is missing")]
    Missing,
    #[error("the manifest does not list it")]
    Stray,
    #[error("its size or hash is not the recorded one")]
    Hash,
    #[error(
        "it is in doubt until it is computed again: an earlier check failed, its machine was shut out, or another machine has other bytes"
    )]
    Suspect,
    #[error("it is malformed ({0})")]
    Malformed(&'static str),
    #[error("it cannot be parsed ({})", .0.escape_debug())]
    Unparsable(String),
    #[error("{} is not a canonical factorization", Row::from(*.0))]
    BadFactorization(Factorization),
    #[error("{} is not a coprime non-atom", Position(*x).matrix(Key(*y)))]
    BadNonAtom { x: u32, y: u64 },
    #[error("{} is out of order, repeated or out of range", Position(*x).matrix(Key(*y)))]
    Misplaced { x: u32, y: u64 },
    #[error("it lacks {}", Row::from(*.0))]
    Lacks(Factorization),
    #[error("the census of {} is wrong", Position(*.0).named())]
    Census(u32),
}

impl Fault {
    /// A file has other numbers of rows than its census says.
    pub const OTHER_ROW_COUNTS: Self = Self::Malformed("its row groups do not match its census");
    /// The manifest has other totals for a part than its census adds up to.
    pub const WRONG_TOTALS: Self = Self::Malformed("a part's totals are not those of its census");

    /// [`BadFactorization`](Self::BadFactorization), for this row.
    pub(crate) fn bad_factorization(row: Row) -> Self {
        Self::BadFactorization(released_form(row))
    }

    /// [`Lacks`](Self::Lacks), for this row.
    pub(crate) fn lacks(row: Row) -> Self {
        Self::Lacks(released_form(row))
    }

    /// [`BadNonAtom`](Self::BadNonAtom), for this matrix.
    pub(crate) fn bad_non_atom(Position(x): Position, Key(y): Key) -> Self {
        Self::BadNonAtom { x, y }
    }

    /// [`Misplaced`](Self::Misplaced), for this matrix.
    pub fn misplaced(Position(x): Position, Key(y): Key) -> Self {
        Self::Misplaced { x, y }
    }

    /// [`Census`](Self::Census), at this position.
    pub fn census(position: Position) -> Self {
        Self::Census(position.0)
    }
}

/// Puts the six numbers of a row into the type that the released variants hold. `Row::from` is the exact reverse.
fn released_form(row: Row) -> Factorization {
    let Position(x) = row.position;
    let Key(y) = row.key;
    let [a, b, c, d] = row.factors;
    Factorization { x, y, a, b, c, d }
}
