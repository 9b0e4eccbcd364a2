//! What a world does in a run with `--prove` or `--recompute`: it records attestations, and tells the queue what the
//! listed parts are still owed.

use matoms_coordinator::queue::BlockClaim;
use matoms_search::Span;
use matoms_store::Level;
use matoms_store::block::Digest;
use matoms_store::evidence::{Method, Positions};

use super::World;
use crate::actors::Kind;
use crate::coverage::Case;
use crate::proofs::Attestation;

impl World {
    /// Starts the coordinator again, with `--prove` or `--recompute` or both.
    pub fn restart_with_proofs(&mut self) {
        // Only the bisymmetric family has proofs.
        let can_prove = self.grid.span.minima().is_some();
        self.proofs.proves_all = can_prove && self.chance(0.8);
        if !self.proofs.proves_all || self.chance(0.3) {
            self.proofs.to_recompute = self.draw_blocks_to_recompute();
        }
        // Such a run would refuse the workers of the old release, so they are upgraded.
        for worker in &mut self.workers {
            if worker.kind == Kind::Released {
                worker.kind = Kind::Streamer;
            }
        }
        self.disk.double_check_start = None;
        self.start_coordinator();
    }

    /// Picks the first block, and about a third of the others.
    fn draw_blocks_to_recompute(&mut self) -> Positions {
        let grid = self.grid;
        let mut chosen = Vec::new();
        for block in grid.blocks(grid.span) {
            if chosen.is_empty() || self.chance(0.3) {
                chosen.push(block);
            }
        }
        chosen.into_iter().collect()
    }

    /// Records the attestation that comes with a delivery, if its lease asks for a proof or the plain method.
    pub(super) fn attest(&mut self, claim: BlockClaim, digest: Digest) {
        let Some(method @ (Method::Proof | Method::Plain)) =
            self.queue.method(claim.worker, claim.lease)
        else {
            return;
        };
        let machine = self.queue.profile(claim.worker).unwrap().name;
        self.proofs.attestations.push(Attestation {
            machine,
            method,
            block: claim.block,
            digest,
        });
        self.cover(if method == Method::Proof {
            Case::Proof
        } else {
            Case::PlainMethod
        });
    }

    /// Whether the worker can prove the block of `claim` by reading it from the result files. It must see the folder,
    /// and the files must hold the splits, with the `digest` that the worker would have computed.
    pub(super) fn can_read_back(&self, claim: BlockClaim, digest: Digest) -> bool {
        let sees_folder = self
            .workers
            .iter()
            .any(|worker| worker.id == claim.worker && worker.kind == Kind::Writer);
        sees_folder
            && self.grid.level == Level::Factorizations
            && self.queue.holds(claim)
            && self.queue.method(claim.worker, claim.lease) == Some(Method::Proof)
            && self.queue.digest_to_read(claim.block) == Some(digest)
    }

    /// Delivers a proof that has read its block from the result files. That is an attestation, but no vote.
    pub(super) fn read_back(&mut self, claim: BlockClaim, digest: Digest) {
        self.attest(claim, digest);
        self.queue.handle_read_back(self.now, claim);
        self.cover(Case::ReadBack);
    }

    /// Tells the queue which proofs and recomputations are still owed, for the claimed parts that `is_affected` picks.
    pub(super) fn tell_queue_what_is_owed(&mut self, is_affected: impl Fn(Span) -> bool) {
        if !self.proofs.are_wanted() {
            return;
        }
        let parts: Vec<Span> = self
            .disk
            .claimed_parts()
            .map(|part| part.range)
            .filter(|&part| is_affected(part))
            .collect();
        let owed = self.proofs.owed(&self.disk, self.grid, &parts);
        self.queue.handle_owed(self.now, &parts, &owed);
    }
}
