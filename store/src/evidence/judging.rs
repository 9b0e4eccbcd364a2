//! Works out the verdict from a manifest, the notes, and what was seen of the files. Nothing here does I/O.
//!
//! Parts are judged one by one, so that a coordinator need judge only those that have changed. Within a part, the
//! attestations of its very bytes are laid side by side. Wherever one of them starts or ends, a new piece begins,
//! and each piece gets the assurances that its attesters give it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use matoms_search::{Position, Span};
use matoms_text::Label;

use super::fact::{Attester, Count};
use super::notes::{AttesterId, Notes};
use super::positions::Positions;
use super::verdict::{Cause, Doubt, Verdict};
use crate::folder::{Manifest, Part, Sha256};
use crate::ledger::machine::may_be_one;
use crate::method::Method;

/// What the verdict needs to know of the files themselves.
#[derive(Debug, Default)]
pub(super) struct Seen {
    /// The parts whose files are not as they are listed, by their ranges.
    pub damaged: BTreeMap<Span, Cause>,
    /// The splits that the census with this hash has in this stretch. It is for counts that end within a part.
    pub sums: HashMap<(Sha256, Span), u128>,
}

/// An attestation of the very bytes at hand.
#[derive(Clone, Copy)]
pub(super) struct Support {
    pub attester: AttesterId,
    pub method: Method,
    pub stretch: Span,
}

/// How far an attester counts.
struct Trust<'a> {
    is_trusted: bool,
    /// `None` if it has no name.
    machine: Option<&'a str>,
    /// It has a name, which cannot be another one of a machine that is shut out.
    can_confirm: bool,
}

impl<'a> Trust<'a> {
    fn of(attester: &'a Attester, shut_out: &BTreeSet<Label>) -> Self {
        let is_trusted = attester.is_trusted(shut_out);
        let machine = attester.machine();
        let is_unlike_all = |machine| {
            !shut_out
                .iter()
                .any(|name| may_be_one(machine, name.as_str()))
        };
        Self {
            is_trusted,
            machine,
            can_confirm: is_trusted && machine.is_some_and(is_unlike_all),
        }
    }
}

/// The attestations of the bytes in the files of `part`.
pub(super) fn supports(manifest: &Manifest, notes: &Notes, part: &Part) -> Vec<Support> {
    let mut supports = Vec::new();
    for bytes in notes
        .tie(part)
        .into_iter()
        .flat_map(|tie| tie.blocks(manifest.level))
    {
        for attested in notes.attested(bytes.block) {
            if attested.digest == bytes.digest {
                supports.push(Support {
                    attester: attested.attester,
                    method: attested.method,
                    stretch: attested.stretch,
                });
            }
        }
    }
    if let Some(published) = &notes.published {
        supports.extend(published.supports(part));
    }
    supports
}

/// Whether the census has just so many splits in the stretch of `count`.
fn agrees(manifest: &Manifest, seen: &Seen, count: Count) -> bool {
    if !manifest
        .listed()
        .is_some_and(|listed| listed.covers(count.range))
    {
        return false;
    }
    let mut stated: u128 = 0;
    for part in manifest.parts_meeting(count.range) {
        let share = match part.range.overlap(count.range) {
            _ if seen.damaged.contains_key(&part.range) => None,
            Some(stretch) if stretch != part.range => {
                seen.sums.get(&(part.files[0].sha256, stretch)).copied()
            }
            _ => Some(part.totals.factorizations),
        };
        let Some(share) = share else { return false };
        stated = stated.saturating_add(share);
    }
    stated == u128::from(count.factorizations)
}

impl Verdict {
    /// Brings the verdict up to date. Nothing outside `changed` may have changed since the last time, except for
    /// who is shut out. A new verdict starts from [`Verdict::default`], with the whole range as changed.
    pub(super) fn revise(
        &mut self,
        manifest: &Manifest,
        notes: &Notes,
        seen: &Seen,
        mut changed: Positions,
    ) {
        let shut_out = notes.shut_out();
        if shut_out != self.shut_out {
            *self = Self {
                shut_out: shut_out.clone(),
                ..Self::default()
            };
            changed.insert(manifest.range);
        }
        let touched: Vec<_> = notes
            .counts()
            .filter(|count| changed.meets(count.range))
            .collect();
        for count in touched {
            let has_flipped = if agrees(manifest, seen, count) {
                self.agreeing.insert(count)
            } else {
                self.agreeing.remove(&count)
            };
            if has_flipped {
                changed.insert(count.range);
            }
        }
        let judge = Judge {
            manifest,
            notes,
            seen,
            trust: notes
                .attesters()
                .iter()
                .map(|attester| Trust::of(attester, &shut_out))
                .collect(),
            adds_up: self.agreeing.iter().map(|count| count.range).collect(),
        };
        for span in changed.stretches() {
            let parts = manifest.parts_meeting(span);
            let (Some(first), Some(last)) = (parts.first(), parts.last()) else {
                continue;
            };
            self.forget(first.range.hull(last.range));
            for part in parts {
                judge.part(part, self);
            }
        }
    }
}

struct Judge<'a> {
    manifest: &'a Manifest,
    notes: &'a Notes,
    seen: &'a Seen,
    /// For each attester.
    trust: Vec<Trust<'a>>,
    /// The stretches whose census has the true number of splits.
    adds_up: Positions,
}

impl Judge<'_> {
    fn trust(&self, support: &Support) -> &Trust<'_> {
        &self.trust[support.attester.0 as usize]
    }

    fn part(&self, part: &Part, verdict: &mut Verdict) {
        let mut doubts = self.doubts_of_bytes(part, &verdict.shut_out);
        let mut doubted: Positions = doubts.iter().map(|doubt| doubt.span).collect();
        if part.suspect {
            doubted.insert(part.range);
        }

        let mut supports = supports(self.manifest, self.notes, part);
        supports.sort_unstable_by_key(|support| support.stretch);
        let mut cuts: Vec<Position> = Vec::new();
        let stretches = supports.iter().map(|support| support.stretch);
        for stretch in stretches
            .chain(self.adds_up.within(part.range))
            .chain(doubted.stretches())
        {
            cuts.extend([stretch.first(), stretch.last().next()]);
        }
        cuts.sort_unstable();
        cuts.dedup();

        let mut upcoming = supports.into_iter().peekable();
        let mut present: Vec<Support> = Vec::new();
        for ends in cuts.windows(2) {
            let piece =
                Span::of(ends[0], Position(ends[1].0 - 1)).expect("the cuts rise within a part");
            present.retain(|support| support.stretch.covers(piece));
            while let Some(support) = upcoming.next_if(|support| support.stretch.covers(piece)) {
                present.push(support);
            }
            let is_counted = self.adds_up.covers(piece);
            if self.rests_on_the_shut_out(&present, is_counted) {
                doubts.push(Doubt {
                    span: piece,
                    cause: Cause::ShutOut,
                });
            } else if !doubted.meets(piece) {
                self.assure(piece, &present, is_counted, verdict);
            }
        }

        if part.suspect {
            doubts.push(Doubt {
                span: part.range,
                cause: Cause::Marked,
            });
        }
        if !doubts.is_empty() {
            verdict.doubts.insert(part.range, doubts);
        }
    }

    /// The doubts that do not depend on who attests the bytes at hand.
    fn doubts_of_bytes(&self, part: &Part, shut_out: &BTreeSet<Label>) -> Vec<Doubt> {
        if let Some(cause) = self.seen.damaged.get(&part.range) {
            return vec![Doubt {
                span: part.range,
                cause: cause.clone(),
            }];
        }
        let mut doubts = Vec::new();
        let Some(tie) = self.notes.tie(part) else {
            if !part.suspect
                && self
                    .notes
                    .is_contested(self.manifest.grid(), part, shut_out)
            {
                doubts.push(Doubt {
                    span: part.range,
                    cause: Cause::Unread,
                });
            }
            return doubts;
        };
        for bytes in tie.blocks(self.manifest.level) {
            if let Some(refutation) = self.notes.refutation(bytes) {
                doubts.push(Doubt {
                    span: bytes.block,
                    cause: Cause::Refuted(refutation.check.clone()),
                });
            } else if self.notes.contradicts(bytes, shut_out) {
                doubts.push(Doubt {
                    span: bytes.block,
                    cause: Cause::Contradicted,
                });
            }
        }
        doubts
    }

    /// Checking rows shows nothing of those that are missing. So a proof speaks for the bytes only where they are counted.
    fn speaks(&self, support: &Support, is_counted: bool) -> bool {
        self.trust(support).is_trusted && (is_counted || !support.method.is_proof())
    }

    fn rests_on_the_shut_out(&self, supports: &[Support], is_counted: bool) -> bool {
        supports
            .iter()
            .any(|support| !self.trust(support).is_trusted)
            && !supports
                .iter()
                .any(|support| self.speaks(support, is_counted))
    }

    fn assure(&self, piece: Span, supports: &[Support], is_counted: bool, verdict: &mut Verdict) {
        if is_counted {
            verdict.counted.insert(piece);
        }
        let trusted = || {
            supports
                .iter()
                .filter(|support| self.trust(support).is_trusted)
        };
        if trusted().any(|support| support.method == Method::Proof) {
            verdict.checked.insert(piece);
        }
        if trusted().any(|support| support.method == Method::Plain) {
            verdict.recomputed.insert(piece);
        }
        let only_reads =
            |support: &Support| self.notes.kind().stores_splits() && support.method.is_proof();
        for computation in trusted().filter(|support| !only_reads(support)) {
            verdict.computed.insert(piece);
            add_name(&mut verdict.computers, self.trust(computation));
        }

        let speaking = || {
            supports
                .iter()
                .filter(|support| self.speaks(support, is_counted))
        };
        let proofs = || speaking().filter(|support| support.method.is_proof());
        if proofs().next().is_some() {
            verdict.proved.insert(piece);
            if proofs().all(|proof| self.is_by_the_writer(proof, supports)) {
                verdict.proved_by_writer.insert(piece);
            }
            for proof in proofs() {
                add_name(&mut verdict.provers, self.trust(proof));
            }
        }

        // Where two searches confirm the piece, those who have checked it since need not be named as well.
        let searches = speaking().filter(|support| support.method == Method::Search);
        let confirming = self
            .two_machines(searches)
            .or_else(|| self.two_machines(speaking()));
        if let Some(machines) = confirming {
            verdict.confirmed.insert(piece);
            verdict
                .machines
                .extend(machines.into_iter().map(String::from));
        }
    }

    /// The machines of `supports`, if two of them surely differ.
    fn two_machines<'s>(
        &self,
        supports: impl Iterator<Item = &'s Support> + Clone,
    ) -> Option<Vec<&str>> {
        let able = supports
            .map(|support| self.trust(support))
            .filter(|trust| trust.can_confirm);
        let machines = able.filter_map(|trust| trust.machine);
        let differ = |left: &str, right: &str| left != right && !may_be_one(left, right);
        let has_two = machines
            .clone()
            .any(|left| machines.clone().any(|right| differ(left, right)));
        has_two.then(|| machines.collect())
    }

    /// Whether this proof may be by the very machine that wrote the splits.
    fn is_by_the_writer(&self, proof: &Support, supports: &[Support]) -> bool {
        let mut writings = supports
            .iter()
            .filter(|support| support.method == Method::Writing);
        writings.any(
            |writing| match (self.trust(proof).machine, self.trust(writing).machine) {
                (Some(prover), Some(writer)) => may_be_one(prover, writer),
                _ => proof.method == Method::Writing,
            },
        )
    }
}

fn add_name(names: &mut BTreeSet<String>, trust: &Trust) {
    let name = trust.machine.unwrap_or("the coordinator");
    if !names.contains(name) {
        names.insert(name.to_owned());
    }
}
