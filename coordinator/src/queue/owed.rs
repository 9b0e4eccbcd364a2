//! The positions that are yet to be proved, or to be recomputed by the plain method.

use matoms_search::Span;
use matoms_store::evidence::{Method, Positions};

/// The checks that are yet to be made. A block is owed a check if any of its positions is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Owed {
    /// The positions that are owed a proof.
    pub proof: Positions,
    /// The positions that are owed a recomputation by the plain method.
    pub plain: Positions,
}

impl Owed {
    /// Whether any position of `span` is owed either check.
    pub fn meets(&self, span: Span) -> bool {
        self.proof.meets(span) || self.plain.meets(span)
    }

    /// The stretches that are owed a proof, and then those that are owed the plain method. They may overlap.
    pub(super) fn stretches(&self) -> impl Iterator<Item = Span> {
        self.proof.stretches().chain(self.plain.stretches())
    }

    /// Notes that `block` has been computed by `method`. An ordinary search is neither of the two checks.
    pub(super) fn mark_done(&mut self, block: Span, method: Method) {
        match method {
            Method::Proof => self.proof.remove(block),
            Method::Plain => self.plain.remove(block),
            _ => {}
        }
    }

    /// Makes this agree with `other` within `span`, and leaves the rest as it is.
    pub(super) fn replace_within(&mut self, span: Span, other: &Self) {
        self.proof.remove(span);
        self.proof.extend(other.proof.within(span));
        self.plain.remove(span);
        self.plain.extend(other.plain.within(span));
    }
}
