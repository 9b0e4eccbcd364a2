//! How much of a folder two machines have confirmed, as its ledger tells.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Mutex;

use matoms_proto::Label;
use matoms_search::estimate::cost;
use matoms_search::{Family, Span};
use matoms_store::Result;
use matoms_store::block::Digest;
use matoms_store::folder::{Manifest, PartReader};
use rangemap::RangeSet;

use super::index::{Entry, Index, MERGED, Support, Verdicts};
use super::scan::Scan;
use crate::locked;
use crate::queue::{Vote, is_confirmed, witnesses};

/// Some positions, and their share of the work.
#[derive(Debug, Default)]
pub struct Confirmed {
    xs: RangeSet<u32>,
    count: u32,
    cost: f64,
}

impl Confirmed {
    /// Of the parts that `manifest` claims.
    pub fn read(root: &Path, manifest: &Manifest) -> Result<Self> {
        Ok(Scan::glance(root, |_, _, _| ())?.map_or_else(Self::default, |index| Self::of(&index, manifest)))
    }

    pub(super) fn of(index: &Index, manifest: &Manifest) -> Self {
        let mut confirmed = Self::default();
        for (run, is_confirmed) in index.judge(|votes| is_confirmed(votes, MERGED, &index.shut_out)) {
            confirmed.set(run, is_confirmed);
        }
        confirmed.keep_within(manifest);
        confirmed
    }

    pub(super) fn note(&mut self, entry: &Entry, shut_out: &BTreeSet<Label>) {
        if let Entry::Merged { block, digest, computations } = entry {
            self.set(*block, is_confirmed(computations, *digest, shut_out));
        }
    }

    /// The ledger may tell of more than a manifest that was put back.
    fn keep_within(&mut self, manifest: &Manifest) {
        let end = manifest.parts.last().map_or(0, |part| part.range.to());
        let all = Family::ALL.iter().filter_map(|family| family.range(1, family.about().limit).ok());
        let outside = all.flat_map(|all| [all.clip(1, manifest.range.from() - 1), all.clip(end + 1, u32::MAX)]);
        outside.flatten().for_each(|span| self.set(span, false));
    }

    fn set(&mut self, span: Span, is_confirmed: bool) {
        let xs = span.from()..span.to() + 1;
        for old in self.xs.overlapping(&xs).filter_map(|old| span.clip(old.start, old.end - 1)) {
            (self.count, self.cost) = (self.count - old.width(), self.cost - cost(old));
        }
        if is_confirmed {
            (self.count, self.cost) = (self.count + span.width(), self.cost + cost(span));
            self.xs.insert(xs);
        } else {
            self.xs.remove(xs);
        }
    }

    /// By cost. It is 1 only if every position is confirmed, and 0 only if none is.
    pub fn share(&self, range: Span) -> f64 {
        match self.count {
            0 => 0.0,
            all if all == range.width() => 1.0,
            _ => (self.cost / cost(range)).clamp(1e-12, 1.0 - 1e-12),
        }
    }
}

/// Like [`Confirmed`], but a block counts only if the files hold the very bytes that were confirmed.
pub struct Evidence {
    /// `None` if there is no ledger.
    ledger: Option<Claims>,
    seen: Mutex<Confirmed>,
    machines: Mutex<BTreeSet<String>>,
}

struct Claims {
    blocks: BTreeMap<Span, (Digest, Support)>,
    /// No machines, unless they confirm the block.
    witnesses: Verdicts<Vec<String>>,
}

impl Evidence {
    pub fn read(root: &Path) -> Result<Self> {
        let mut blocks = BTreeMap::new();
        let index = Scan::glance(root, |_, entry, support| {
            if let Entry::Merged { block, digest, .. } = entry {
                blocks.insert(*block, (*digest, support));
            }
        })?;
        let claims = |index: Index| {
            let names = |votes: &[Vote]| match is_confirmed(votes, MERGED, &index.shut_out) {
                true => witnesses(votes, MERGED, &index.shut_out).map(String::from).collect(),
                false => Vec::new(),
            };
            Claims { blocks, witnesses: index.verdicts(names) }
        };
        Ok(Self { ledger: index.map(claims), seen: Mutex::default(), machines: Mutex::default() })
    }

    pub fn look(&self, files: &PartReader, block: Span) {
        let Some(Claims { blocks, witnesses }) = &self.ledger else { return };
        let Some(&(digest, support)) = blocks.get(&block) else { return };
        let names = witnesses.of(support);
        if !names.is_empty() && files.digest(block).is_ok_and(|found| found == digest) {
            locked(&self.seen).set(block, true);
            locked(&self.machines).extend(names.iter().cloned());
        }
    }

    /// Of the blocks that were looked at; `None` if there is no ledger to tell.
    pub fn share(&self, range: Span) -> Option<f64> {
        self.ledger.as_ref().map(|_| locked(&self.seen).share(range))
    }

    /// The names of the machines that have confirmed those blocks.
    pub fn machines(&self) -> BTreeSet<String> {
        locked(&self.machines).clone()
    }
}
