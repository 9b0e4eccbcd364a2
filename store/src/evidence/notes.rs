//! All facts on record about one *kind* of results, which is a family and a level, indexed by block. Nothing here does
//! I/O.
//!
//! The notes keep facts about any bytes, also bytes that the folder no longer has or never had. Adding a fact twice
//! changes nothing. [`contest`](super::contest) has the questions about who is wrong.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use matoms_search::Span;
use matoms_text::Label;

use super::fact::{Attester, BlockBytes, Count, Fact, Refutation, Tie};
use super::support::{AttesterId, Published, Support};
use crate::Level;
use crate::block::Digest;
use crate::folder::Part;
use crate::kind::Kind;
use crate::ledger::{Entry, LedgerLine, Vote, Voter};
use crate::method::Method;

/// An attestation, as it is kept under its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Attested {
    pub attester: AttesterId,
    pub method: Method,
    pub digest: Digest,
    pub stretch: Span,
    /// Whether the note says which level the digest is of. Releases up to 0.1.1 did not. A block has another digest at
    /// each level, so one of theirs that differs from that of the files may be right for another level.
    pub names_level: bool,
}

/// The facts on record.
#[derive(Debug)]
pub struct Notes {
    kind: Kind,
    /// Each different attester, at the index of its id.
    attesters: Vec<Attester>,
    ids: HashMap<Attester, AttesterId>,
    /// The attestations of each block.
    attested: BTreeMap<Span, Vec<Attested>>,
    /// The refutations of each block.
    refutations: BTreeMap<Span, Vec<Refutation>>,
    /// The ties of each part. A tie says which digests the files with given hashes hold.
    ties: BTreeMap<Span, Vec<Tie>>,
    counts: BTreeSet<Count>,
    /// The names that are explicitly shut out. The verdict adds whoever has computed refuted bytes.
    pub(super) shut_out: BTreeSet<Label>,
    /// What the `evidence.json` beside a published folder attests.
    pub(super) published: Option<Published>,
}

/// Appends `item` unless the list has it already. Returns whether it was new.
fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) -> bool {
    if list.contains(&item) {
        return false;
    }
    // There is a list for each block, and most have one or two items, so none gets spare room.
    list.reserve_exact(1);
    list.push(item);
    true
}

impl Notes {
    /// Empty notes about results of this kind.
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            attesters: Vec::new(),
            ids: HashMap::new(),
            attested: BTreeMap::new(),
            refutations: BTreeMap::new(),
            ties: BTreeMap::new(),
            counts: BTreeSet::new(),
            shut_out: BTreeSet::new(),
            published: None,
        }
    }

    /// Which results the notes are about.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The id of `attester`, who gets one if it is new.
    pub(super) fn id_of(&mut self, attester: &Attester) -> AttesterId {
        if let Some(&id) = self.ids.get(attester) {
            return id;
        }
        let id = AttesterId(self.attesters.len() as u32);
        self.attesters.push(attester.clone());
        self.ids.insert(attester.clone(), id);
        id
    }

    /// Adds a fact, and returns whether it is new.
    pub fn add(&mut self, fact: &Fact) -> bool {
        match fact {
            Fact::Attestation(attestation) => {
                let attested = Attested {
                    attester: self.id_of(&attestation.attester),
                    method: attestation.method,
                    digest: attestation.bytes.digest,
                    stretch: attestation.stretch,
                    names_level: true,
                };
                add_once(
                    self.attested.entry(attestation.bytes.block).or_default(),
                    attested,
                )
            }
            Fact::Refutation(refutation) => {
                let known = self.refutations.entry(refutation.bytes.block).or_default();
                add_once(known, refutation.clone())
            }
            Fact::Tie(tie) => add_once(self.ties.entry(tie.part).or_default(), tie.clone()),
            Fact::Count(count) => self.counts.insert(*count),
            Fact::ShutOut(name) => self.shut_out.insert(name.clone()),
        }
    }

    /// Adds a line of the ledger. Each of its votes, which are the computations of a block, becomes an attestation of
    /// the search.
    pub fn add_ledger_line(&mut self, line: &LedgerLine) {
        match &line.entry {
            Entry::ShutOut { worker } => {
                self.shut_out.insert(worker.clone());
            }
            Entry::Merged {
                block,
                digest,
                computations,
            } => {
                if line.may_be_about(self.kind) {
                    let merged = BlockBytes {
                        block: *block,
                        digest: *digest,
                    };
                    self.add_votes(merged, computations, line.kind.is_some());
                }
            }
        }
    }

    /// Adds the `votes` on a block that went into the files as `merged`. `names_level` is false for a line of a release
    /// up to 0.1.1.
    fn add_votes(&mut self, merged: BlockBytes, votes: &[Vote], names_level: bool) {
        let block = merged.block;
        let mut known = self.attested.remove(&block).unwrap_or_default();
        // In the ledger of such a release, a later line of a block replaces the one before.
        if !names_level {
            known.retain(|attested| attested.names_level);
        }
        // Such a release also had the splits of a bisymmetric block checked as they first came, and did not note that
        // apart. So the first vote for the merged bytes stands for a proof as well.
        let mut lacks_proof = !names_level && self.kind.stores_splits() && block.minima().is_some();
        for vote in votes {
            let search = Attested {
                attester: self.id_of(&vote.into()),
                method: Method::Search,
                digest: vote.digest,
                stretch: block,
                names_level,
            };
            add_once(&mut known, search);
            if lacks_proof && vote.digest == merged.digest {
                lacks_proof = false;
                // A worker's is noted as `Writing`, which claims no more than a check by the splits' own finder.
                let method = match vote.by {
                    Voter::Worker(_) => Method::Writing,
                    Voter::Coordinator => Method::Proof,
                };
                add_once(&mut known, Attested { method, ..search });
            }
        }
        self.attested.insert(block, known);
    }

    /// Drops the attestations of all blocks. This is for when damage has lost the name of a machine that is shut out,
    /// since any attestation might then be by that machine.
    pub(super) fn forget_attestations(&mut self) {
        self.attested.clear();
    }

    pub(super) fn attesters(&self) -> &[Attester] {
        &self.attesters
    }

    pub(super) fn attester(&self, id: AttesterId) -> &Attester {
        &self.attesters[id.0 as usize]
    }

    /// All attestations of this block, whichever digest they name.
    pub(super) fn attested(&self, block: Span) -> &[Attested] {
        self.attested.get(&block).map_or(&[], Vec::as_slice)
    }

    pub(super) fn refutations(&self) -> impl Iterator<Item = &Refutation> {
        self.refutations.values().flatten()
    }

    pub(super) fn has_refutations(&self, block: Span) -> bool {
        self.refutations.contains_key(&block)
    }

    /// The first refutation of these very bytes.
    pub fn refutation(&self, bytes: BlockBytes) -> Option<&Refutation> {
        let known = self.refutations.get(&bytes.block)?;
        known.iter().find(|refutation| refutation.bytes == bytes)
    }

    /// The tie for the very files of `part`, if there is one. A tie whose digests were read from the files overrules
    /// one that rests on their writer's word.
    pub fn tie(&self, part: &Part) -> Option<&Tie> {
        let known = self.ties.get(&part.range)?.iter();
        known
            .filter(|tie| tie.is_about(part))
            .max_by_key(|tie| tie.is_read)
    }

    /// The attestations of the very bytes in the files of `part`, which are of this `level`. Those by machines that are
    /// shut out are among them.
    pub(super) fn supports(&self, level: Level, part: &Part) -> Vec<Support> {
        let mut supports = Vec::new();
        if let Some(tie) = self.tie(part) {
            for bytes in tie.blocks(level) {
                let all = self.attested(bytes.block).iter();
                let of_these_bytes = all.filter(|attested| attested.digest == bytes.digest);
                supports.extend(of_these_bytes.map(|attested| Support {
                    attester: attested.attester,
                    method: attested.method,
                    stretch: attested.stretch,
                }));
            }
        }
        if let Some(published) = &self.published {
            supports.extend(published.supports(part));
        }
        supports
    }

    /// Whether there is a tie for any files with this range, be they the present ones or others.
    pub(super) fn has_ties(&self, part: Span) -> bool {
        self.ties.contains_key(&part)
    }

    /// All counts, in the order of their stretches.
    pub fn counts(&self) -> impl Iterator<Item = Count> {
        self.counts.iter().copied()
    }
}
