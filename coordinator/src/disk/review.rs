//! Works out which merged blocks are still beyond doubt once a machine is shut out.
//!
//! It judges the votes in the ledger by the same rule by which the queue once settled them, but with the votes of those
//! who are shut out no longer trusted.

use std::collections::BTreeSet;

use matoms_search::{Position, Span};
use matoms_store::ledger::{Index, MERGED};
use matoms_text::Label;
use rangemap::RangeSet;

use crate::queue::backs;

/// The positions that the ledger puts beyond doubt. A block with no entry is in doubt, since anybody may have made it.
pub struct Soundness(RangeSet<Position>);

impl Soundness {
    /// Judges all entries of the index. `shut_out` may have names that the index does not have yet.
    pub fn of(index: &Index, shut_out: &BTreeSet<Label>) -> Self {
        let mut sound = RangeSet::new();
        // In the votes of an index, `MERGED` stands for the digest that was merged. A later run overrules an earlier
        // one.
        for (run, is_sound) in index.judge(|votes| backs(votes, MERGED, shut_out)) {
            let positions = run.first()..run.last().next();
            if is_sound {
                sound.insert(positions);
            } else {
                sound.remove(positions);
            }
        }
        Self(sound)
    }

    /// Whether no position of `span` is in doubt.
    pub fn covers(&self, span: Span) -> bool {
        let positions = span.first()..span.last().next();
        self.0.gaps(&positions).next().is_none()
    }
}
