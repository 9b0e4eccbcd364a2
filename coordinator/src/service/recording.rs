//! Puts on record what a worker has delivered, in whichever form: as a vote, which the queue weighs; as an attestation
//! of a proof or a recomputation; or as the reason to shut its machine out.

use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_store::evidence::{Attestation, Attester, BlockBytes, Method};
use matoms_text::Label;

use crate::hub::Hub;
use crate::hub::task::Task;
use crate::queue::{Admission, BlockClaim, Delivery, Queue, Vote, Voter};

/// The vote of a worker that the queue has allowed to deliver a block, and that has found `digest`. It names no file
/// yet.
pub fn new_vote(admission: Admission, digest: Digest) -> Vote {
    Vote {
        by: Voter::Worker(admission.profile.name),
        build: admission.profile.build,
        digest,
        audit: admission.audit,
        file: None,
    }
}

/// Hands the queue computations that share one lease and are in the spool. Returns whether any was of use.
pub fn deliver(hub: &Hub, deliveries: Vec<(BlockClaim, Delivery)>) -> bool {
    hub.with_queue(|queue, now| {
        for (claim, delivery) in &deliveries {
            attest(hub, queue, *claim, delivery.vote.digest);
        }
        queue.handle_deliveries(now, deliveries)
    })
}

/// Asks the folder thread to record a delivery as a proof or a recomputation, if its lease is for one. Call it before
/// the queue hears of the delivery: the lease still lasts then, and the folder thread gets the attestation before the
/// merge.
pub fn attest(hub: &Hub, queue: &Queue, claim: BlockClaim, digest: Digest) {
    let Some(method) = queue.method(claim.worker, claim.lease) else {
        return;
    };
    if method != Method::Proof && method != Method::Plain {
        return;
    }
    let Ok(profile) = queue.profile(claim.worker) else {
        return;
    };
    let attester = Attester {
        by: Voter::Worker(profile.name),
        build: profile.build,
    };
    let bytes = BlockBytes {
        block: claim.block,
        digest,
    };
    hub.send_task(Task::Attest(Attestation::new(attester, method, bytes)));
}

/// Shuts out the machine of the worker `name`, whose result for `block` has failed a check. That result is not kept, so
/// the ledger is written first: a crash must not lose the finding.
///
/// Machines are known only by the names of their workers. So the worker's name is recorded, and whoever reads it
/// derives the machine from it.
pub fn shut_out(hub: &Hub, name: Label, block: Span, cause: String) -> matoms_store::Result<()> {
    hub.ledger.record_shut_outs(&[name.clone()].into())?;
    hub.with_queue(|queue, now| queue.handle_invalid(now, name, block, cause));
    Ok(())
}
