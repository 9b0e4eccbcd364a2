//! Converts the errors of [`big`] to those of the 64-bit interface.

use crate::Undecided;
use crate::big::{self, Natural};

/// Converts the reason why a matrix with entries below 2⁶⁴ got no answer.
pub fn narrow(cause: big::Undecided) -> Undecided {
    match cause {
        big::Undecided::Factoring { composite, limit } => Undecided::Factoring {
            composite: u128::from_big(&composite).expect("the determinant fits"),
            limit,
        },
        // The time ran out in a test for a prime, for which the 64-bit interface has no variant of its own.
        big::Undecided::Primality { limit, .. } => Undecided::Time(limit),
        big::Undecided::Other(cause) => cause,
        // This answers a request for factorizations up to order, which the 64-bit interface cannot make.
        big::Undecided::OrderMatters => unreachable!("only `big` lists products up to order"),
    }
}
