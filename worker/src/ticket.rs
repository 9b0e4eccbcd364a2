//! The pieces of a lease.

use matoms_search::Span;

/// What the coordinator wants of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Duty {
    Upload,
    Digest,
    Write,
}

/// A block under one lease, or a whole part. Low ones come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    pub span: Span,
    pub lease: u64,
    pub duty: Duty,
}
