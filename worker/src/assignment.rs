//! Cuts leases into assignments, the units of work that a worker computes and delivers one at a time.
//!
//! A coordinator's reply has three lists: the leases with their blocks, the *duties*, which say what to deliver for
//! a lease, and the *orders*, which say by what method to compute it. An assignment has all three in one value.

use matoms_proto::v1;
use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_store::evidence::Method;

/// What the coordinator wants to get for an assignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Duty {
    /// The bytes of a block, over the network.
    Upload,
    /// Only the hash of those bytes.
    Digest,
    /// The files of a whole part, in the results folder.
    Write,
}

/// Where the result files hold a block already.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stored {
    /// The part whose files have the block.
    pub part: Span,
    /// The hash that the block should have.
    pub digest: Digest,
}

/// One block of a lease, or a whole part if the duty is to write. Assignments are ordered by their span first, so
/// that the lowest can be done first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assignment {
    pub span: Span,
    pub lease_id: u64,
    pub duty: Duty,
    pub method: Method,
    /// This is set for a proof that may read the splits from the result files instead of finding them.
    pub stored: Option<Stored>,
}

/// Returns all the assignments of a reply. It skips invalid ranges, and leases whose method this release does not
/// know.
pub fn assignments(
    leases: &[v1::Lease],
    duties: &[v1::Duty],
    orders: &[v1::Order],
) -> Vec<Assignment> {
    let mut assignments = Vec::new();
    for lease in leases {
        let order = orders.iter().find(|order| order.lease_id == lease.id);
        let method = match order {
            Some(order) => order.known_method(),
            None => Some(Method::Search),
        };
        let Some(method) = method else {
            continue;
        };
        let (duty, ranges) = duty_and_ranges(lease, duties);
        for &range in ranges {
            let Ok(span) = Span::try_from(range) else {
                continue;
            };
            assignments.push(Assignment {
                span,
                lease_id: lease.id,
                duty,
                method,
                stored: order.and_then(|order| where_stored(order, range)),
            });
        }
    }
    assignments
}

/// Returns what is wanted of `lease`, and of which ranges: of each of its blocks, or of the one part to write. A lease
/// without a duty is uploaded, and a duty that names no part asks for hashes.
fn duty_and_ranges<'a>(lease: &'a v1::Lease, duties: &'a [v1::Duty]) -> (Duty, &'a [v1::Range]) {
    let Some(duty) = duties.iter().find(|duty| duty.lease_id == lease.id) else {
        return (Duty::Upload, &lease.blocks);
    };
    match &duty.part {
        Some(part) => (Duty::Write, std::slice::from_ref(part)),
        None => (Duty::Digest, &lease.blocks),
    }
}

/// Returns where `order` says that `block` is stored, if it has a valid entry for that block.
fn where_stored(order: &v1::Order, block: v1::Range) -> Option<Stored> {
    let entry = order
        .stored
        .iter()
        .find(|entry| entry.block == Some(block))?;
    let part = Span::try_from(entry.part?).ok()?;
    let digest = Digest(entry.digest[..].try_into().ok()?);
    Some(Stored { part, digest })
}
