//! Evidence that leaves its folder: for `merge`, and in the `evidence.json` of a published one.
//!
//! There it names its bytes all at once, by the hash of the manifest, and so needs no digests of blocks.

use std::collections::BTreeMap;
use std::path::Path;

use matoms_search::Bounds;
use matoms_text::Label;
use serde::{Deserialize, Serialize};

use super::fact::{Attester, Count, Fact};
use super::judging::{Support, supports};
use super::notes::{AttesterId, Notes};
use super::positions::Positions;
use super::verdict::Verdict;
use crate::folder::{Manifest, Part, Sha256};
use crate::ledger::Voter;
use crate::method::Method;
use crate::{Fault, IoContext, Result};

/// All that one machine has done by one method.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// Who did it.
    #[serde(flatten)]
    pub attester: Attester,
    /// What was done.
    pub method: Method,
    /// Where.
    pub stretches: Positions,
}

/// What is on record about the very files that one manifest lists.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// Those with which the census agrees.
    pub counts: Vec<Count>,
    /// That of the trusted machines, on the parts that are not in doubt.
    pub work: Vec<Work>,
}

impl Record {
    pub(super) fn of(manifest: &Manifest, notes: &Notes, verdict: &Verdict) -> Self {
        let mut done: BTreeMap<(AttesterId, Method), Positions> = BTreeMap::new();
        for part in &manifest.parts {
            if !verdict.doubts_of(part.range).is_empty() {
                continue;
            }
            for support in supports(manifest, notes, part) {
                done.entry((support.attester, support.method))
                    .or_default()
                    .insert(support.stretch);
            }
        }
        let mut work = Vec::new();
        for ((id, method), stretches) in done {
            let attester = notes.attester(id).clone();
            if attester.is_trusted(&verdict.shut_out) {
                work.push(Work {
                    attester,
                    method,
                    stretches,
                });
            }
        }
        Self {
            counts: verdict.agreeing.iter().copied().collect(),
            work,
        }
    }
}

/// The fields of `evidence.json` that are read back.
#[derive(Deserialize)]
struct EvidenceFile {
    intact: bool,
    manifest_sha256: Option<Sha256>,
    /// Release 0.1.1 wrote none. What it had established follows from the fields below.
    record: Option<Record>,
    build: Label,
    counted: bool,
    proved_range: Option<Bounds>,
    recomputed: f64,
    confirmed: f64,
    machines: Vec<Label>,
}

impl EvidenceFile {
    /// Shares below 1 do not tell which positions they are of, and are left out.
    fn into_record(self, manifest: &Manifest) -> Record {
        if let Some(record) = self.record {
            return record;
        }
        let mut record = Record::default();
        let range = manifest.range;
        if let (true, Ok(factorizations)) =
            (self.counted, manifest.totals().factorizations.try_into())
        {
            record.counts.push(Count {
                range,
                factorizations,
            });
        }
        let mut add = |by, method, span| {
            let attester = Attester {
                by,
                build: self.build.clone(),
            };
            record.work.push(Work {
                attester,
                method,
                stretches: Positions::from(vec![span]),
            });
        };
        if let Some(Ok(span)) = self
            .proved_range
            .map(|Bounds { from, to }| range.family().range(from, to))
        {
            add(Voter::Coordinator, Method::Proof, span);
        }
        if self.recomputed == 1.0 {
            add(Voter::Coordinator, Method::Plain, range);
        }
        // Of more than two machines, it is not known which two computed a block.
        if self.confirmed == 1.0 && self.machines.len() == 2 {
            for machine in self.machines {
                add(Voter::Worker(machine), Method::Search, range);
            }
        }
        record
    }
}

/// The record of a published folder, as the notes keep it.
#[derive(Debug)]
pub(super) struct Published {
    /// It is about the files that this lists.
    manifest: Manifest,
    work: Vec<(AttesterId, Work)>,
}

impl Published {
    pub fn supports(&self, part: &Part) -> Vec<Support> {
        let published = self.manifest.part_of(part.range.first());
        if published.is_none_or(|published| published.files != part.files) {
            return Vec::new();
        }
        let mut supports = Vec::new();
        for (attester, work) in &self.work {
            for stretch in work.stretches.within(part.range) {
                supports.push(Support {
                    attester: *attester,
                    method: work.method,
                    stretch,
                });
            }
        }
        supports
    }
}

/// Adds the record in the `evidence.json` at `path`, if that is about this very manifest.
pub(super) fn read(path: &Path, manifest: &Manifest, notes: &mut Notes) -> Result<()> {
    let bytes = std::fs::read(path).doing("read", path)?;
    let file: EvidenceFile = match serde_json::from_str(&matoms_text::decode(&bytes)) {
        Ok(file) => file,
        Err(error) => {
            let fault = Fault::Unparsable(error.to_string());
            tracing::warn!(event = "damaged", path = %path.display(), "{path:?} is not used: {fault}");
            return Ok(());
        }
    };
    if !file.intact || file.manifest_sha256 != Some(Sha256::of(&manifest.to_bytes())) {
        tracing::warn!(event = "damaged", path = %path.display(), "{path:?} is not used: it is about other results");
        return Ok(());
    }
    let record = file.into_record(manifest);
    for count in record.counts {
        notes.add(&Fact::Count(count));
    }
    let work = record
        .work
        .into_iter()
        .map(|work| (notes.id_of(&work.attester), work))
        .collect();
    notes.published = Some(Published {
        manifest: manifest.clone(),
        work,
    });
    Ok(())
}
