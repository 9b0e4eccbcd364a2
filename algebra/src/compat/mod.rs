//! What exists only for programs that were written against a release.
//!
//! Most of it is the crate's first interface, for matrices with entries below 2⁶⁴. It has no algorithms of its own:
//! it calls [`big`](crate::big), and converts the answers to types with 64-bit entries and 128-bit determinants.

mod factored;
mod factorizations;
mod undecided;
mod verdict;

pub use self::factored::Factored;
pub use self::factorizations::Factorizations;
pub use self::verdict::{Proof, Split, Verdict, decide};

/// The released name of [`Finding`](crate::examples::Finding).
#[deprecated(note = "use `Finding`")]
pub type Claim = crate::examples::Finding;

#[cfg(test)]
mod tests {
    #[test]
    fn a_claim_is_a_finding() {
        let claim = crate::examples::Claim {
            statement: "[2,1] is an atom".into(),
            holds: true,
        };
        let crate::examples::Finding { statement, holds } = claim;
        assert_eq!((statement.as_str(), holds), ("[2,1] is an atom", true));
    }
}
