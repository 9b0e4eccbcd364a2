//! Constructors for the messages of the service `Checker`.
//!
//! In a run that proves or recomputes, an *order* tells a worker by which method to compute a lease: by the search, by
//! a proof that checks every split, or by the slow, plain method. These messages are `#[non_exhaustive]`, so other
//! crates can build them only through the functions here.

use matoms_search::Span;
use matoms_store::evidence::{BlockBytes, Method};

use crate::v1;

/// The key of the metadata with which a worker says in its `Hello` that it understands orders, and the coordinator
/// in its reply that it will give them.
pub const METHODS_KEY: &str = "matoms-methods";

impl v1::OrdersReply {
    /// Adds `orders` to a reply of the call `Duties`, which lists a worker's leases and what to deliver for each. A
    /// lease without an order is computed by the search.
    pub fn new(duties: v1::DutiesReply, orders: Vec<v1::Order>) -> Self {
        Self {
            duties: Some(duties),
            orders,
        }
    }
}

impl v1::Order {
    /// Orders that the lease be computed by `method`. `stored` lists the blocks whose splits the worker may read
    /// from the result files instead.
    pub fn new(lease_id: u64, method: Method, stored: Vec<v1::Stored>) -> Self {
        let method = match method {
            Method::Proof => v1::Method::Proof,
            Method::Plain => v1::Method::Plain,
            // The protocol has no value for `Method::Writing`, which is the search with a check of what it writes.
            _ => v1::Method::Search,
        };
        Self {
            lease_id,
            method: method.into(),
            stored,
        }
    }

    /// Returns the method of the order, or `None` if it is one of a later release. The generated getter would take
    /// that for the search.
    pub fn known_method(&self) -> Option<Method> {
        Some(match v1::Method::try_from(self.method).ok()? {
            v1::Method::Search => Method::Search,
            v1::Method::Proof => Method::Proof,
            v1::Method::Plain => Method::Plain,
        })
    }
}

impl v1::Stored {
    /// Says that the files of `part` hold the block with the range and the hash of `bytes`.
    pub fn new(part: Span, bytes: BlockBytes) -> Self {
        Self {
            block: Some(bytes.block.into()),
            part: Some(part.into()),
            digest: bytes.digest.0.into(),
        }
    }
}

impl v1::ReadBackReport {
    /// Reports that the block with the range and the hash of `bytes` was read from the result files, and has passed
    /// the checks.
    pub fn new(worker_id: u64, lease_id: u64, bytes: BlockBytes) -> Self {
        Self {
            worker_id,
            lease_id,
            block: Some(bytes.block.into()),
            digest: bytes.digest.0.into(),
        }
    }
}
