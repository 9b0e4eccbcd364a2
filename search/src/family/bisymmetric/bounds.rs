//! The bound on the y of a bisymmetric non-atom, the atoms that lie above it, and positions as values of x.

use crate::minimum::Minimum;
use crate::{Minima, Position, Span};

/// No non-atom with this x has a larger y, by the paper's Theorem 6.3.
pub fn bound(Position(x): Position) -> u64 {
    1 + u64::from(x).pow(2) / 4
}

/// How many y above both x and its bound, and up to `max_y`, are coprime to x. Each of them gives an atom.
pub fn atoms_above(position: Position, max_y: u64) -> u64 {
    let x = position.0;
    let last_searched = bound(position).max(x.into());
    if max_y <= last_searched {
        return 0;
    }
    let minimum = Minimum::new(x);
    minimum.coprime_up_to(max_y) - minimum.coprime_up_to(last_searched)
}

/// The values of x in a span, which must be of the bisymmetric family.
pub fn minima(span: Span) -> Minima {
    span.minima().expect("a span of the bisymmetric family")
}

/// The range that holds only the x of this position.
pub fn only(Position(x): Position) -> Minima {
    minima(Span::numbered(x..=x))
}
