//! A model of what `--prove` and `--recompute` ask for, and of the attestations that workers have given.
//!
//! It stands in for the verdict of a real folder, which tells the queue what is still owed. Attestations survive a
//! crash of the coordinator, but those of a machine that is shut out do not count.

use matoms_coordinator::queue::Owed;
use matoms_search::Span;
use matoms_store::Grid;
use matoms_store::block::Digest;
use matoms_store::evidence::{Method, Positions};
use matoms_text::Label;

use crate::digests::right_digest;
use crate::disk::Disk;

/// A worker's word that it has proved or recomputed the bytes with this digest.
#[derive(Debug)]
pub struct Attestation {
    pub machine: Label,
    pub method: Method,
    pub block: Span,
    pub digest: Digest,
}

#[derive(Debug, Default)]
pub struct Proofs {
    /// Every block is to be proved.
    pub proves_all: bool,
    /// The positions that are to be recomputed by the plain method.
    pub to_recompute: Positions,
    pub attestations: Vec<Attestation>,
}

impl Proofs {
    /// Whether the run asks for any proof or recomputation.
    pub fn are_wanted(&self) -> bool {
        self.proves_all || !self.to_recompute.is_empty()
    }

    /// Whether `block` has an attestation that is wrong, or by a machine that is shut out. A search must then settle
    /// it.
    pub fn are_tainted(&self, disk: &Disk, block: Span) -> bool {
        let shut_out = disk.shut_out();
        self.attestations_of(block).any(|attestation| {
            attestation.digest != right_digest(block) || shut_out.contains(&attestation.machine)
        })
    }

    /// Which blocks of `spans` still lack their proof or their recomputation.
    pub fn owed(&self, disk: &Disk, grid: Grid, spans: &[Span]) -> Owed {
        let mut owed = Owed::default();
        for block in spans.iter().flat_map(|&span| grid.blocks(span)) {
            let claimed_digest = disk
                .claimed_parts()
                .find_map(|part| part.blocks.get(&block))
                .copied();
            if self.proves_all && !self.is_attested(disk, Method::Proof, block, claimed_digest) {
                owed.proof.insert(block);
            }
            if self.to_recompute.meets(block) {
                // Unlike a proof, a recomputation counts only once its block is claimed.
                let is_recomputed = claimed_digest.is_some()
                    && self.is_attested(disk, Method::Plain, block, claimed_digest);
                if !is_recomputed {
                    owed.plain.insert(block);
                }
            }
        }
        owed
    }

    /// Whether a machine that is not shut out has attested `block` by `method`. If a `digest` is given, the attestation
    /// must be of those bytes.
    fn is_attested(
        &self,
        disk: &Disk,
        method: Method,
        block: Span,
        digest: Option<Digest>,
    ) -> bool {
        let shut_out = disk.shut_out();
        self.attestations_of(block).any(|attestation| {
            attestation.method == method
                && digest.is_none_or(|digest| digest == attestation.digest)
                && !shut_out.contains(&attestation.machine)
        })
    }

    fn attestations_of(&self, block: Span) -> impl Iterator<Item = &Attestation> {
        self.attestations
            .iter()
            .filter(move |attestation| attestation.block == block)
    }
}
