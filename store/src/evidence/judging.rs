//! Works out the verdict from a manifest, the notes, and what was seen of the files. Nothing here does I/O.
//!
//! Parts are judged one by one, so that a coordinator need judge only those that have changed. The attestations of a
//! part may cover any stretches of it. So the part is cut into *segments* wherever an attestation, a count or a doubt
//! starts or ends. All positions of a segment then have the same attesters, and get the same assurances.
//!
//! A *support* is an attestation of the very bytes in a part's files, and a *count* is the true number of splits of a
//! stretch.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use matoms_search::{Position, Span};
use matoms_text::Label;

use super::fact::{Attester, Count};
use super::notes::Notes;
use super::positions::Positions;
use super::support::Support;
use super::verdict::{Cause, Doubt, Verdict};
use crate::folder::{Manifest, Part, Sha256};
use crate::ledger::machine::{may_be_one, may_be_shut_out};
use crate::method::Method;

/// What the verdict needs to know of the files themselves.
#[derive(Debug, Default)]
pub(super) struct Seen {
    /// The parts whose files are not as they are listed, by their ranges.
    pub damaged: BTreeMap<Span, Cause>,
    /// The number of splits that the census file with this hash has in this stretch.
    /// These are kept for counts that end within a part.
    pub sums: HashMap<(Sha256, Span), u128>,
}

/// What the attestations of one attester are good for.
struct Trust<'a> {
    /// Whether it is not shut out.
    is_trusted: bool,
    /// Its host, or `None` if it has no name.
    machine: Option<&'a str>,
    /// Whether it is trusted, and has a name that cannot be another name of a machine that is shut out.
    can_confirm: bool,
}

impl<'a> Trust<'a> {
    fn of(attester: &'a Attester, shut_out: &BTreeSet<Label>) -> Self {
        let is_trusted = attester.is_trusted(shut_out);
        let machine = attester.machine();
        Self {
            is_trusted,
            machine,
            can_confirm: is_trusted && machine.is_some_and(|host| !may_be_shut_out(host, shut_out)),
        }
    }
}

/// Whether the folder has all of the stretch of `count`, undamaged, and with exactly the counted number of splits.
fn agrees(manifest: &Manifest, seen: &Seen, count: Count) -> bool {
    if !manifest
        .listed()
        .is_some_and(|listed| listed.covers(count.range))
    {
        return false;
    }
    let mut stated: u128 = 0;
    for part in manifest.parts_meeting(count.range) {
        let Some(share) = stated_splits(part, seen, count.range) else {
            return false;
        };
        stated = stated.saturating_add(share);
    }
    stated == u128::from(count.factorizations)
}

/// How many splits `part` has within `span`, or `None` if its files are damaged or the census could not be read.
fn stated_splits(part: &Part, seen: &Seen, span: Span) -> Option<u128> {
    if seen.damaged.contains_key(&part.range) {
        return None;
    }
    match part.range.overlap(span) {
        Some(stretch) if stretch != part.range => {
            seen.sums.get(&(part.files[0].sha256, stretch)).copied()
        }
        _ => Some(part.totals.factorizations),
    }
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
            // Any part may rest on a machine that is newly shut out, so all are judged anew.
            *self = Self {
                shut_out: shut_out.clone(),
                ..Self::default()
            };
            changed.insert(manifest.range);
        }
        self.compare_counts(manifest, notes, seen, &mut changed);
        let judge = PartJudge {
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
            // Parts are judged whole, so all that was known of them goes, also outside `span`.
            self.forget(first.range.hull(last.range));
            for part in parts {
                judge.judge_part(part, self);
            }
        }
    }

    /// Compares the census anew with each count that meets `changed`. If a count starts or stops agreeing, that
    /// concerns its whole stretch, which is added to `changed`.
    fn compare_counts(
        &mut self,
        manifest: &Manifest,
        notes: &Notes,
        seen: &Seen,
        changed: &mut Positions,
    ) {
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
    }
}

/// A stretch of a part in which all positions have the same evidence.
struct Segment<'a> {
    span: Span,
    /// The attestations that cover it, trusted or not.
    supports: &'a [Support],
    /// Whether it lies in a stretch whose census has the true number of splits.
    is_counted: bool,
}

/// All that is needed to judge a part.
struct PartJudge<'a> {
    manifest: &'a Manifest,
    notes: &'a Notes,
    seen: &'a Seen,
    /// The trust in each attester, at the index of its id.
    trust: Vec<Trust<'a>>,
    /// The stretches whose census has the true number of splits.
    adds_up: Positions,
}

impl PartJudge<'_> {
    fn trust(&self, support: &Support) -> &Trust<'_> {
        &self.trust[support.attester.0 as usize]
    }

    /// Adds the doubts and the assurances of `part` to `verdict`.
    fn judge_part(&self, part: &Part, verdict: &mut Verdict) {
        let mut doubts = self.doubts_of_bytes(part, &verdict.shut_out);
        let mut doubted: Positions = doubts.iter().map(|doubt| doubt.span).collect();
        if part.suspect {
            doubted.insert(part.range);
        }

        let mut supports = self.notes.supports(self.manifest.level, part);
        supports.sort_unstable_by_key(|support| support.stretch);
        let attested = supports.iter().map(|support| support.stretch);
        let counted = self.adds_up.within(part.range);
        let spans = cut_at_ends(attested.chain(counted).chain(doubted.stretches()));

        // The segments are visited in order. A support joins `covering` at its start, and leaves it at its end.
        let mut upcoming = supports.into_iter().peekable();
        let mut covering: Vec<Support> = Vec::new();
        for span in spans {
            covering.retain(|support| support.stretch.covers(span));
            while let Some(support) = upcoming.next_if(|support| support.stretch.covers(span)) {
                covering.push(support);
            }
            let segment = Segment {
                span,
                supports: &covering,
                is_counted: self.adds_up.covers(span),
            };
            if self.rests_on_the_shut_out(&segment) {
                let cause = Cause::ShutOut;
                doubts.push(Doubt { span, cause });
            } else if !doubted.meets(span) {
                self.assure(&segment, verdict);
            }
        }

        // The manifest's mark `suspect` says least about the cause, so it comes last.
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

    /// The doubts that do not depend on who attests the bytes in the files: those are damaged, refuted or contradicted.
    fn doubts_of_bytes(&self, part: &Part, shut_out: &BTreeSet<Label>) -> Vec<Doubt> {
        let level = self.manifest.level;
        let of_whole_part = |cause| {
            vec![Doubt {
                span: part.range,
                cause,
            }]
        };
        if let Some(cause) = self.seen.damaged.get(&part.range) {
            return of_whole_part(cause.clone());
        }
        // The tie says which digests the files hold. Without one, any dispute about its blocks puts the whole part in
        // doubt. A suspect part is in doubt already, and nobody has tried to read it.
        let Some(tie) = self.notes.tie(part) else {
            if !part.suspect && self.notes.is_contested(level, part, shut_out) {
                return of_whole_part(Cause::Unread);
            }
            return Vec::new();
        };
        let mut doubts = Vec::new();
        for bytes in tie.blocks(level) {
            let cause = if let Some(refutation) = self.notes.refutation(bytes) {
                Cause::Refuted(refutation.check.clone())
            } else if self.notes.contradicts(bytes, shut_out) {
                Cause::Contradicted
            } else {
                continue;
            };
            let span = bytes.block;
            doubts.push(Doubt { span, cause });
        }
        doubts
    }

    /// The supports that vouch for the bytes of `segment`. They must be trusted. And checking rows shows nothing of
    /// those that are missing, so a proof vouches only for a segment that is counted.
    fn vouching<'s>(&self, segment: &Segment<'s>) -> impl Iterator<Item = &'s Support> + Clone {
        let is_counted = segment.is_counted;
        segment.supports.iter().filter(move |support| {
            self.trust(support).is_trusted && (is_counted || !support.method.is_proof())
        })
    }

    /// Whether a machine that is shut out attests the segment, and nobody else vouches for it.
    fn rests_on_the_shut_out(&self, segment: &Segment) -> bool {
        let is_shut_out = |support: &Support| !self.trust(support).is_trusted;
        segment.supports.iter().any(is_shut_out) && self.vouching(segment).next().is_none()
    }

    /// Adds a segment that is not in doubt to each set of `verdict` whose assurance it has.
    fn assure(&self, segment: &Segment, verdict: &mut Verdict) {
        if segment.is_counted {
            verdict.counted.insert(segment.span);
        }
        self.note_work(segment, verdict);
        self.note_proofs(segment, verdict);
        self.note_confirmation(segment, verdict);
    }

    /// Notes whether trusted machines have checked, recomputed or computed the segment.
    fn note_work(&self, segment: &Segment, verdict: &mut Verdict) {
        let trusted = segment
            .supports
            .iter()
            .filter(|support| self.trust(support).is_trusted);
        if trusted
            .clone()
            .any(|support| support.method == Method::Proof)
        {
            verdict.checked.insert(segment.span);
        }
        if trusted
            .clone()
            .any(|support| support.method == Method::Plain)
        {
            verdict.recomputed.insert(segment.span);
        }
        for support in trusted {
            // Checking stored splits does not compute them. The plain method counts here at every level, although it
            // gives only the census.
            let has_only_read = self.notes.kind().stores_splits() && support.method.is_proof();
            if !has_only_read {
                verdict.computed.insert(segment.span);
                add_name(&mut verdict.computers, self.trust(support));
            }
        }
    }

    /// Notes whether the segment is proved, and by whom.
    fn note_proofs(&self, segment: &Segment, verdict: &mut Verdict) {
        let proofs = self
            .vouching(segment)
            .filter(|support| support.method.is_proof());
        if proofs.clone().next().is_none() {
            return;
        }
        verdict.proved.insert(segment.span);
        if proofs
            .clone()
            .all(|proof| self.is_by_the_writer(proof, segment))
        {
            verdict.proved_by_writer.insert(segment.span);
        }
        for proof in proofs {
            add_name(&mut verdict.provers, self.trust(proof));
        }
    }

    /// Notes whether two machines confirm the segment, and which.
    fn note_confirmation(&self, segment: &Segment, verdict: &mut Verdict) {
        // Where two searches confirm the segment, those who have checked it since need not be named as well.
        let searches = self
            .vouching(segment)
            .filter(|support| support.method == Method::Search);
        let confirming = self
            .confirming_machines(searches)
            .or_else(|| self.confirming_machines(self.vouching(segment)));
        if let Some(machines) = confirming {
            verdict.confirmed.insert(segment.span);
            verdict
                .machines
                .extend(machines.into_iter().map(String::from));
        }
    }

    /// The machines of `supports` that can confirm, or `None` unless two of them surely differ.
    fn confirming_machines<'s>(
        &self,
        supports: impl Iterator<Item = &'s Support> + Clone,
    ) -> Option<Vec<&str>> {
        let machines = supports
            .map(|support| self.trust(support))
            .filter(|trust| trust.can_confirm)
            .filter_map(|trust| trust.machine);
        // One machine can go by several names, so it is not enough that the names differ.
        let differ = |left: &str, right: &str| left != right && !may_be_one(left, right);
        let has_two = machines
            .clone()
            .any(|left| machines.clone().any(|right| differ(left, right)));
        if has_two {
            Some(machines.collect())
        } else {
            None
        }
    }

    /// Whether this proof may be by the very machine that wrote the splits of the segment, which is one that attests
    /// `Writing`. Such a proof is worth less, since a faulty machine may repeat its error.
    fn is_by_the_writer(&self, proof: &Support, segment: &Segment) -> bool {
        let is_same_machine = |writing: &Support| {
            match (self.trust(proof).machine, self.trust(writing).machine) {
                (Some(prover), Some(writer)) => may_be_one(prover, writer),
                // Without both names, only a proof that was made while writing is known to be the writer's.
                _ => proof.method == Method::Writing,
            }
        };
        segment
            .supports
            .iter()
            .filter(|support| support.method == Method::Writing)
            .any(is_same_machine)
    }
}

/// Cuts the positions at both ends of each of `stretches`, and returns the spans between the cuts, in order.
fn cut_at_ends(stretches: impl Iterator<Item = Span>) -> Vec<Span> {
    // Each cut is the first position after it.
    let mut cuts: Vec<Position> = Vec::new();
    for stretch in stretches {
        cuts.extend([stretch.first(), stretch.last().next()]);
    }
    cuts.sort_unstable();
    cuts.dedup();
    let span_between = |ends: &[Position]| {
        Span::of(ends[0], Position(ends[1].0 - 1)).expect("the cuts rise within a part")
    };
    cuts.windows(2).map(span_between).collect()
}

/// Adds the name of an attester to `names`. It is copied only if it is new, since a few names recur in every segment.
fn add_name(names: &mut BTreeSet<String>, trust: &Trust) {
    let name = trust.machine.unwrap_or("the coordinator");
    if !names.contains(name) {
        names.insert(name.to_owned());
    }
}
