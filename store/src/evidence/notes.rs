//! All facts on record about one kind of results, indexed by block. Nothing here does I/O.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use matoms_search::Span;
use matoms_text::Label;

use super::fact::{Attester, BlockBytes, Count, Fact, Refutation, Tie};
use super::published::Published;
use crate::block::Digest;
use crate::folder::Part;
use crate::kind::Kind;
use crate::ledger::{Entry, LedgerLine, Voter};
use crate::method::Method;

/// Stands for an [`Attester`]. A million blocks have only a few different ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AttesterId(pub u32);

/// An attestation, as it is kept under its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Attested {
    pub attester: AttesterId,
    pub method: Method,
    pub digest: Digest,
    pub stretch: Span,
    /// Releases up to 0.1.1 did not note the level. If such a digest is not that of the files, it may well be
    /// the right one of another level.
    pub names_level: bool,
}

/// The facts on record.
#[derive(Debug)]
pub struct Notes {
    kind: Kind,
    attesters: Vec<Attester>,
    ids: HashMap<Attester, AttesterId>,
    attested: BTreeMap<Span, Vec<Attested>>,
    refutations: BTreeMap<Span, Vec<Refutation>>,
    ties: BTreeMap<Span, Vec<Tie>>,
    counts: BTreeSet<Count>,
    /// Those that are shut out by name. The verdict adds whoever attests refuted bytes.
    pub(super) shut_out: BTreeSet<Label>,
    pub(super) published: Option<Published>,
}

/// Returns whether the list lacked the item.
fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) -> bool {
    if list.contains(&item) {
        return false;
    }
    // Most lists stay this short, and there is one for each block.
    list.reserve_exact(1);
    list.push(item);
    true
}

impl Notes {
    /// With nothing on record.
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

    /// Which results they are about.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    pub(super) fn id_of(&mut self, attester: &Attester) -> AttesterId {
        if let Some(&id) = self.ids.get(attester) {
            return id;
        }
        let id = AttesterId(self.attesters.len() as u32);
        self.attesters.push(attester.clone());
        self.ids.insert(attester.clone(), id);
        id
    }

    /// Returns whether the fact is news.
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

    /// Takes each vote of a line of the ledger as an attestation of the search.
    pub fn add_ledger_line(&mut self, line: &LedgerLine) {
        let (block, digest, votes) = match &line.entry {
            Entry::Merged {
                block,
                digest,
                computations,
            } => (*block, *digest, computations),
            Entry::ShutOut { worker } => {
                self.shut_out.insert(worker.clone());
                return;
            }
        };
        if !line.may_be_about(self.kind) {
            return;
        }
        let names_level = line.kind.is_some();
        let mut known = self.attested.remove(&block).unwrap_or_default();
        // In the ledger of an earlier release, a later line of a block replaces the one before.
        if !names_level {
            known.retain(|attested| attested.names_level);
        }
        // Such a release had the splits of a block checked as they first came, and did not note that apart.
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
            if lacks_proof && vote.digest == digest {
                lacks_proof = false;
                let method = match vote.by {
                    Voter::Worker(_) => Method::Writing,
                    Voter::Coordinator => Method::Proof,
                };
                add_once(&mut known, Attested { method, ..search });
            }
        }
        self.attested.insert(block, known);
    }

    /// For when a machine may be shut out whose name is lost: any attestation might be its own.
    pub(super) fn forget_attestations(&mut self) {
        self.attested.clear();
    }

    pub(super) fn attesters(&self) -> &[Attester] {
        &self.attesters
    }

    pub(super) fn attester(&self, id: AttesterId) -> &Attester {
        &self.attesters[id.0 as usize]
    }

    /// Of any bytes for this block.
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

    /// The blocks in the files of `part`, if that is known. What was read overrules what was stated.
    pub fn tie(&self, part: &Part) -> Option<&Tie> {
        let known = self.ties.get(&part.range)?.iter();
        known
            .filter(|tie| tie.is_about(part))
            .max_by_key(|tie| tie.is_read)
    }

    /// Whether any files with this range were ever tied.
    pub(super) fn has_ties(&self, part: Span) -> bool {
        self.ties.contains_key(&part)
    }

    /// In the order of their stretches.
    pub fn counts(&self) -> impl Iterator<Item = Count> {
        self.counts.iter().copied()
    }
}
