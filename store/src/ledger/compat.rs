//! What exists only for programs that were written against a release. The verdict of `evidence` has replaced it.
//!
//! An `Index` holds the votes of all blocks in a compact form. In those votes `MERGED` stands for the digest that was
//! merged, so blocks that the same machines agree on share one list of votes. A `Support` is the number of such a list.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;

use matoms_search::estimate::Portion;
use matoms_search::{Family, Position, Span};
use matoms_text::Label;
use rangemap::RangeSet;

use super::index::{Entry, Index, MERGED, Support, Verdicts};
use super::scan::Scan;
use super::vote::{Vote, is_confirmed, witnesses};
use crate::Result;
use crate::block::Digest;
use crate::error::unless_denied;
use crate::evidence::Assessment;
use crate::folder::{Folder, Manifest, PartReader};
use crate::threads::locked;

/// The positions that two machines have confirmed, and their share of the work.
#[deprecated(note = "use `evidence::Verdict`")]
#[derive(Debug, Default)]
pub struct Confirmed {
    /// The numbers of the positions.
    numbers: RangeSet<u32>,
    /// Their cost, kept up to date with them.
    portion: Portion,
}

impl Confirmed {
    /// Reads from the notes in `root` what is confirmed of the parts that `manifest` claims.
    pub fn read(root: &Path, manifest: &Manifest) -> Result<Self> {
        let folder = Folder {
            root: root.to_owned(),
            manifest: manifest.clone(),
        };
        let mut confirmed = Self::default();
        for stretch in Assessment::read(&folder)?.verdict().confirmed.stretches() {
            confirmed.set(stretch, true);
        }
        Ok(confirmed)
    }

    /// What `index` confirms of the parts that `manifest` lists.
    #[doc(hidden)]
    pub fn of(index: &Index, manifest: &Manifest) -> Self {
        let mut confirmed = Self::default();
        for (run, is_confirmed) in index.judge(|votes| is_confirmed(votes, MERGED, &index.shut_out))
        {
            confirmed.set(run, is_confirmed);
        }
        confirmed.keep_within(manifest);
        confirmed
    }

    /// Takes in a new entry of the ledger.
    #[doc(hidden)]
    pub fn note(&mut self, entry: &Entry, shut_out: &BTreeSet<Label>) {
        if let Entry::Merged {
            block,
            digest,
            computations,
        } = entry
        {
            self.set(*block, is_confirmed(computations, *digest, shut_out));
        }
    }

    /// Drops the positions outside the listed parts, in every family. The ledger may tell of more than the manifest
    /// does, if an older manifest was restored.
    fn keep_within(&mut self, manifest: &Manifest) {
        let end = manifest
            .parts
            .last()
            .map_or(Position(0), |part| part.range.last());
        for family in Family::ALL {
            let Ok(all) = family.range(1, family.about().limit) else {
                continue;
            };
            let outside = [all.before(manifest.range.first()), all.after(end)];
            for span in outside.into_iter().flatten() {
                self.set(span, false);
            }
        }
    }

    /// Adds the positions of `span` or takes them away, whether or not they were confirmed before.
    fn set(&mut self, span: Span, is_confirmed: bool) {
        let numbers = span.first().0..span.last().next().0;
        // `portion` is only a total, so what it has of `span` is taken off first, and nothing is counted twice.
        let within_span =
            |old: &Range<u32>| span.onwards(Position(old.start))?.before(Position(old.end));
        for old in self.numbers.overlapping(&numbers).filter_map(within_span) {
            self.portion = self.portion.minus(old);
        }
        if is_confirmed {
            self.portion = self.portion.plus(span);
            self.numbers.insert(numbers);
        } else {
            self.numbers.remove(numbers);
        }
    }

    /// The confirmed share of the cost of `range`. It is 1 only if every position is confirmed, and 0 only if none is.
    pub fn share(&self, range: Span) -> f64 {
        self.portion.of(range)
    }
}

/// Like [`Confirmed`], but a block counts only if the files hold the very bytes that were confirmed.
#[deprecated(note = "use `evidence::Verdict`")]
pub struct Witnesses {
    /// `None` if there is no ledger.
    ledger: Option<Recorded>,
    seen: Mutex<Seen>,
}

/// What the blocks that were looked at have shown.
#[derive(Default)]
struct Seen {
    confirmed: Confirmed,
    machines: BTreeSet<String>,
}

/// What the ledger says.
struct Recorded {
    /// The merged digest and the votes of each block.
    blocks: BTreeMap<Span, (Digest, Support)>,
    /// For each list of votes, the machines that confirm its block. There are none if it is not confirmed.
    witnesses: Verdicts<Vec<String>>,
}

impl Witnesses {
    /// Reads the ledger of `root`. A block counts as confirmed only after a [`look`](Self::look) at it.
    pub fn read(root: &Path) -> Result<Self> {
        let mut blocks = BTreeMap::new();
        // A later entry of a block replaces an earlier one.
        let index = Scan::glance(root, |_, entry, support| {
            if let Entry::Merged { block, digest, .. } = entry {
                blocks.insert(*block, (*digest, support));
            }
        })?;
        let recorded = |index: Index| {
            let names = |votes: &[Vote]| {
                if !is_confirmed(votes, MERGED, &index.shut_out) {
                    return Vec::new();
                }
                witnesses(votes, MERGED, &index.shut_out)
                    .map(String::from)
                    .collect()
            };
            Recorded {
                blocks,
                witnesses: index.verdicts(names),
            }
        };
        Ok(Self {
            ledger: index.map(recorded),
            seen: Mutex::default(),
        })
    }

    /// Counts the block if `files` hold what two machines found.
    pub fn look(&self, files: &PartReader, block: Span) {
        let Some(Recorded { blocks, witnesses }) = &self.ledger else {
            return;
        };
        let Some(&(digest, support)) = blocks.get(&block) else {
            return;
        };
        let names = witnesses.of(support);
        if !names.is_empty() && files.digest(block).is_ok_and(|found| found == digest) {
            let mut seen = locked(&self.seen);
            seen.confirmed.set(block, true);
            seen.machines.extend(names.iter().cloned());
        }
    }

    /// The share of `range` in blocks that were looked at and are confirmed; `None` if there is no ledger to tell.
    pub fn share(&self, range: Span) -> Option<f64> {
        self.ledger
            .as_ref()
            .map(|_| locked(&self.seen).confirmed.share(range))
    }

    /// The names of the machines that have confirmed those blocks.
    pub fn machines(&self) -> BTreeSet<String> {
        locked(&self.seen).machines.clone()
    }
}

#[deprecated(note = "use `Scan::with`")]
impl Scan {
    /// Reads the ledger of `root`. `visit` sees each entry of a block, with the range of its bytes.
    pub fn new(root: &Path, mut visit: impl FnMut(Range<u64>, &Entry, Support)) -> Result<Self> {
        Self::with(root, |index, place, line| {
            // An entry that shuts a machine out goes into the index too, but has no support, and is not visited.
            if let Some(support) = index.note(&line.entry) {
                visit(place, &line.entry, support);
            }
        })
    }

    /// Like [`new`](Self::new), for a process that only reads. Returns `None` if the ledger is empty or may not be
    /// read, or if damage hides who is shut out.
    pub fn glance(
        root: &Path,
        visit: impl FnMut(Range<u64>, &Entry, Support),
    ) -> Result<Option<Index>> {
        let Some(scan) = unless_denied(Self::new(root, visit))? else {
            return Ok(None);
        };
        scan.warn_of_damage(root);
        if scan.len == 0 || scan.shut_outs.has_lost_a_name() {
            return Ok(None);
        }
        Ok(Some(scan.index))
    }
}
