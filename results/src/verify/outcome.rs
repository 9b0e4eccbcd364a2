//! What a pass of a verification leaves behind.
//!
//! Its [`Outcome`] says what is wrong with one snapshot. [`Passed`] remembers what was found right, and is handed from
//! pass to pass, so that no work is done twice on the same bytes.
//!
//! A *pass* is one check of a folder as one version of its manifest, a *snapshot*, describes it. A *position* is an x,
//! or a pair (z,w). The *plain method* is the slow, independent search by which results are recomputed. Its *sample* is
//! a random choice of positions, as large a share of those checked as the option `recompute` asks for.

use std::collections::{BTreeMap, HashMap};

use matoms_search::Span;
use matoms_store::count::Miscount;
use matoms_store::evidence::{Fact, Kind, Positions, Record, Verdict};

use super::findings::Damage;
use crate::Fault;
use crate::folder::{Manifest, Part, TableFile};

/// What the passes of one verification have established so far.
#[derive(Default)]
pub struct Passed {
    /// The kind of folder that all this is about: its family, level and format version. It is `None` before the first
    /// pass.
    kind: Option<Kind>,
    /// The parts whose files have passed their checks, by their ranges. A part holds the hashes of its files.
    pub parts: BTreeMap<Span, Part>,
    /// The positions of those parts at which every split was checked.
    pub proved: Positions,
    /// The positions of those parts at which the plain method agrees.
    pub recomputed: Positions,
    /// The true number of splits in each range that was counted. It does not depend on any file.
    pub counts: HashMap<Span, u64>,
    /// Positions on which two trusted machines differ. The plain method searches them, in addition to its sample. They
    /// stay when their part is replaced, which is how a repair knows that it has tried the plain method there already.
    pub disputed: Positions,
    /// Facts that could not be written to the folder, and that the next pass is to take into account. Like the facts on
    /// record, they stay when a part is replaced: what they say of results names the bytes by their hashes.
    pub unsaved: Vec<Fact>,
}

impl Passed {
    /// Forgets that anything has passed in the part with this range.
    pub fn forget(&mut self, part: Span) {
        self.parts.remove(&part);
        self.proved.remove(part);
        self.recomputed.remove(part);
    }

    /// Forgets the parts that `manifest` no longer lists with the very same files. If the folder has become one of
    /// another kind, it forgets everything.
    pub fn keep_only_listed(&mut self, manifest: &Manifest) {
        let kind = Kind::of(manifest.grid());
        if self.kind.is_some_and(|earlier| earlier != kind) {
            *self = Self::default();
        }
        self.kind = Some(kind);
        let replaced: Vec<Span> = self
            .parts
            .values()
            .filter(|part| manifest.part_of(part.range.first()) != Some(part))
            .map(|part| part.range)
            .collect();
        for range in replaced {
            self.forget(range);
        }
    }
}

/// What one pass has found.
pub struct Outcome {
    /// What is wrong with the manifest's own bytes.
    pub manifest_damage: Vec<Damage>,
    /// The parts that are damaged or in doubt, by their ranges, each with one damage at least.
    pub broken: BTreeMap<Span, Vec<Damage>>,
    /// The result files that the manifest does not list.
    pub strays: Vec<TableFile>,
    /// The x whose number of splits is wrong.
    pub miscounts: Vec<Miscount>,
    /// Whether some wrong block has no machine on record that computed it. Nothing then tells which other parts come
    /// from the same machine.
    pub has_unknown_culprit: bool,
    /// How many positions were sampled for the plain method.
    pub sampled: usize,
    /// Whether the findings could not be written to the folder, so that a later command will not know of them. This has
    /// nothing to do with `Passed::forget`.
    pub is_forgotten: bool,
    /// What holds of the folder, by this pass and by all else that is on record.
    pub verdict: Verdict,
    /// Who has done the work on which the verdict rests.
    pub record: Record,
}

impl Outcome {
    /// All damage: first that of the manifest, then that of the parts in order, and last the stray files.
    pub fn damage(&self) -> impl Iterator<Item = Damage> {
        let strays = self.strays.iter().map(|file| Damage {
            path: file.path.clone(),
            fault: Fault::Stray,
        });
        self.manifest_damage
            .iter()
            .chain(self.broken.values().flatten())
            .cloned()
            .chain(strays)
    }

    pub fn has_damage(&self) -> bool {
        self.damage().next().is_some()
    }
}
