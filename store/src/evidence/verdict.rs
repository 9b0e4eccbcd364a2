//! What may be claimed of a folder: which positions have each assurance, and which are in doubt and why.
//!
//! This module has only the result, and [`judging`](super::judging) works it out. `docs/trust.md` explains the
//! assurances.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use matoms_search::Span;
use matoms_text::Label;

use super::fact::Count;
use super::positions::Positions;
use crate::Fault;
use crate::folder::Manifest;

/// Why some positions are in doubt.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The manifest has the part as `suspect`.
    Marked,
    /// A file is missing, or is not what the manifest says. That blames no machine.
    Damaged(Fault),
    /// An earlier command has found the files damaged, and they have not changed since.
    FoundDamaged,
    /// The bytes have their hash, and have failed this check.
    Refuted(String),
    /// Trusted machines attest other bytes.
    Contradicted,
    /// A machine that is shut out attests the bytes, and no trusted one vouches for them.
    ShutOut,
    /// Some bytes for these positions are in doubt, and it is not known whether the files hold those.
    Unread,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Marked => f.write_str("the manifest has marked them"),
            Self::Damaged(fault) => write!(f, "a file is damaged: {fault}"),
            Self::FoundDamaged => f.write_str("an earlier check found their files damaged"),
            Self::Refuted(check) => {
                write!(f, "an earlier check found that {}", check.escape_debug())
            }
            Self::Contradicted => f.write_str("a trusted machine has computed other bytes"),
            Self::ShutOut => f.write_str("they rest on a machine that is shut out"),
            Self::Unread => {
                f.write_str("the notes dispute them, and their files could not be read")
            }
        }
    }
}

/// Positions of one part on which no command may build.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Doubt {
    /// The positions: some of a block, a block, or the whole part.
    pub span: Span,
    /// Why they are in doubt.
    pub cause: Cause,
}

/// What holds of the bytes that a manifest lists. Positions that are in doubt are in none of the sets.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verdict {
    /// The positions in a stretch whose census adds up to the true number.
    pub counted: Positions,
    /// Those that are counted, and of whose bytes a trusted machine attests a proof.
    pub proved: Positions,
    /// Those of `proved` whose stored splits were checked by no machine but the one that wrote them.
    pub proved_by_writer: Positions,
    /// Those whose bytes two trusted machines attest, by any method. A proof counts only where they are counted.
    pub confirmed: Positions,
    /// Those whose bytes a trusted machine attests by the plain method.
    pub recomputed: Positions,
    /// Those that a trusted machine has computed, by any method. Checking stored splits is no computation, while the
    /// plain method is one at every level.
    pub computed: Positions,
    /// Those for which a trusted machine attests [`Method::Proof`](super::Method::Proof), whether or not they are
    /// counted yet.
    pub checked: Positions,
    /// The names of the machines that have computed any position of `computed`.
    pub computers: BTreeSet<String>,
    /// The names of the machines that confirm any position of `confirmed`.
    pub machines: BTreeSet<String>,
    /// The names of the machines that prove any position of `proved`. Here and in `computers`, one without a name is
    /// "the coordinator".
    pub provers: BTreeSet<String>,
    /// The names that are shut out, either explicitly or for having computed refuted bytes.
    pub shut_out: BTreeSet<Label>,
    /// The doubts, under the range of their part. No list is empty.
    pub(super) doubts: BTreeMap<Span, Vec<Doubt>>,
    /// The counts with which the census agrees.
    pub(super) agreeing: BTreeSet<Count>,
}

/// A [`Verdict`] in numbers from 0 to 1. Each is 1 only for all of the range.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the sets of the verdict have the same names")]
pub struct Shares {
    pub counted: f64,
    pub proved: f64,
    pub proved_by_writer: f64,
    pub confirmed: f64,
    /// This one is a share of the number of positions, as `--recompute` takes it. The others are shares of the
    /// estimated work, in which a large x weighs more.
    pub recomputed: f64,
}

impl Verdict {
    /// The share of `range` that has each assurance.
    pub fn shares(&self, range: Span) -> Shares {
        Shares {
            counted: self.counted.share_by_work(range),
            proved: self.proved.share_by_work(range),
            proved_by_writer: self.proved_by_writer.share_by_work(range),
            confirmed: self.confirmed.share_by_work(range),
            recomputed: self.recomputed.share_by_number(range),
        }
    }

    /// All doubts, part by part.
    pub fn doubts(&self) -> impl Iterator<Item = &Doubt> {
        self.doubts.values().flatten()
    }

    /// The ranges of the parts that have any doubt.
    pub fn doubted_parts(&self) -> impl Iterator<Item = Span> {
        self.doubts.keys().copied()
    }

    /// The doubts about the part with this range. The most telling comes first.
    pub fn doubts_of(&self, part: Span) -> &[Doubt] {
        self.doubts.get(&part).map_or(&[], Vec::as_slice)
    }

    /// Whether trusted machines have computed all of `part`, or proved all of it. This matters when some bytes were
    /// refuted and it is not on record who computed them: any part that is not accounted for may come from the same
    /// machine.
    #[doc(hidden)]
    pub fn accounts_for(&self, part: Span) -> bool {
        self.computed.covers(part) || self.proved.covers(part)
    }

    /// Marks every part with a doubt as `suspect` in `manifest`.
    pub fn mark(&self, manifest: &mut Manifest) {
        for part in &mut manifest.parts {
            part.suspect |= self.doubts.contains_key(&part.range);
        }
    }

    /// Drops the assurances and the doubts of `span`, which is made of whole parts. The names of machines stay.
    pub(super) fn forget(&mut self, span: Span) {
        for set in [
            &mut self.counted,
            &mut self.proved,
            &mut self.proved_by_writer,
            &mut self.confirmed,
            &mut self.recomputed,
            &mut self.computed,
            &mut self.checked,
        ] {
            set.remove(span);
        }
        self.doubts.retain(|part, _| part.overlap(span).is_none());
    }
}
