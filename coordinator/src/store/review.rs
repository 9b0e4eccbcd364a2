//! Which merged blocks are in doubt once a machine is shut out.

use std::collections::{BTreeMap, BTreeSet};

use matoms_proto::Label;
use matoms_search::Span;
use matoms_store::block::Digest;
use rangemap::RangeSet;

use super::index::{Entry, Index, MERGED};
use crate::queue::{Need, Vote};

/// Works out which merged blocks are in doubt. A block with no record is: anybody may have made it.
pub struct Review<'a> {
    shut_out: &'a BTreeSet<Label>,
    sound: RangeSet<u32>,
    doubted: BTreeMap<Span, Vec<Vote>>,
}

/// As an examination judges it: a ruling may have been seconded by the result files alone.
fn is_settled(votes: &[Vote], digest: Digest, shut_out: &BTreeSet<Label>) -> bool {
    Need::beside(Some(digest), votes, shut_out) == Need::Merge(digest)
}

impl<'a> Review<'a> {
    pub fn new(shut_out: &'a BTreeSet<Label>) -> Self {
        Self { shut_out, sound: RangeSet::new(), doubted: BTreeMap::new() }
    }

    /// As if it had read every entry, except that it has no votes to give with its doubts.
    pub(super) fn of(index: &Index, shut_out: &'a BTreeSet<Label>) -> Self {
        let mut review = Self::new(shut_out);
        for (run, is_sound) in index.judge(|votes| is_settled(votes, MERGED, shut_out)) {
            review.set(run, is_sound);
        }
        review
    }

    fn set(&mut self, span: Span, is_sound: bool) {
        let xs = span.from()..span.to() + 1;
        if is_sound { self.sound.insert(xs) } else { self.sound.remove(xs) }
    }

    pub(super) fn is_sound(&self, span: Span) -> bool {
        self.sound.gaps(&(span.from()..span.to() + 1)).next().is_none()
    }

    pub fn read(&mut self, entry: Entry) {
        let Entry::Merged { block, digest, mut computations } = entry else { return };
        let is_sound = is_settled(&computations, digest, self.shut_out);
        self.set(block, is_sound);
        if !is_sound {
            // Their files are gone, so these votes can second a new computation but not stand alone.
            computations.retain(|vote| !vote.is_trusted(self.shut_out));
            self.doubted.insert(block, computations);
        }
    }

    pub fn doubts(mut self, listed: impl Iterator<Item = Span>) -> Vec<(Span, Vec<Vote>)> {
        let unsound: Vec<_> = listed.filter(|&block| !self.is_sound(block)).collect();
        unsound.into_iter().map(|block| (block, self.doubted.remove(&block).unwrap_or_default())).collect()
    }
}
