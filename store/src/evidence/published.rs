//! Evidence that leaves its folder: when `matoms merge` joins folders, and in the `evidence.json` of a published one.
//!
//! Within a folder, each attestation names one block by its digest. A [`Record`] instead names all its bytes at once,
//! by the hash of the manifest. So it only needs to say which stretches each machine has done by each method.

use std::collections::BTreeMap;
use std::path::Path;

use matoms_search::{Bounds, Span};
use matoms_text::Label;
use serde::{Deserialize, Serialize};

use super::fact::{Attester, Count, Fact};
use super::notes::Notes;
use super::positions::Positions;
use super::support::{AttesterId, Published, PublishedWork};
use super::verdict::Verdict;
use crate::folder::{Manifest, Sha256};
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
    /// The positions to which it was done.
    pub stretches: Positions,
}

/// What is on record about the very files that one manifest lists.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// The counts with which the census agrees.
    pub counts: Vec<Count>,
    /// The work of the trusted machines, on the parts that are not in doubt.
    pub work: Vec<Work>,
}

impl Record {
    /// Collects from `notes` what still holds of the files of `manifest`, by their `verdict`.
    pub(super) fn of(manifest: &Manifest, notes: &Notes, verdict: &Verdict) -> Self {
        let mut done: BTreeMap<(AttesterId, Method), Positions> = BTreeMap::new();
        for part in &manifest.parts {
            if !verdict.doubts_of(part.range).is_empty() {
                continue;
            }
            for support in notes.supports(manifest.level, part) {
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
    /// Whether the folder passed all checks when it was published.
    intact: bool,
    manifest_sha256: Option<Sha256>,
    /// Release 0.1.1 wrote no record. What that release had established follows from the fields below.
    record: Option<Record>,
    /// The program that wrote the file. It stands in for the builds of the attesters, which are not known.
    build: Label,
    /// Whether the whole range has the true number of splits.
    counted: bool,
    proved_range: Option<Bounds>,
    /// The share that was recomputed, from 0 to 1.
    recomputed: f64,
    /// The share that was confirmed, and the machines that confirmed it.
    confirmed: f64,
    machines: Vec<Label>,
}

impl EvidenceFile {
    /// The record that the file has, or that follows from a file of release 0.1.1.
    fn into_record(self, manifest: &Manifest) -> Record {
        match self.record {
            Some(record) => record,
            None => Record {
                counts: self.implied_counts(manifest),
                work: self.implied_work(manifest.range),
            },
        }
    }

    /// If the folder was counted, its total is the true number of its range.
    fn implied_counts(&self, manifest: &Manifest) -> Vec<Count> {
        match u64::try_from(manifest.totals().factorizations) {
            Ok(factorizations) if self.counted => vec![Count {
                range: manifest.range,
                factorizations,
            }],
            _ => Vec::new(),
        }
    }

    /// The work that the file's shares imply. A share below 1 does not tell which positions it is of, and is left out.
    fn implied_work(&self, range: Span) -> Vec<Work> {
        let work_of = |by, method, span| Work {
            attester: Attester {
                by,
                build: self.build.clone(),
            },
            method,
            stretches: Positions::from(vec![span]),
        };
        let mut work = Vec::new();
        // The file does not say who proved or recomputed. `Voter::Coordinator` stands for a machine without a name.
        if let Some(Bounds { from, to }) = self.proved_range
            && let Ok(proved) = range.family().range(from, to)
        {
            work.push(work_of(Voter::Coordinator, Method::Proof, proved));
        }
        if self.recomputed == 1.0 {
            work.push(work_of(Voter::Coordinator, Method::Plain, range));
        }
        // If exactly two machines confirm everything, each has done all of it. Of more than two, it is not known which
        // two computed a block.
        if self.confirmed == 1.0 && self.machines.len() == 2 {
            for machine in &self.machines {
                work.push(work_of(
                    Voter::Worker(machine.clone()),
                    Method::Search,
                    range,
                ));
            }
        }
        work
    }
}

/// Adds the record in the `evidence.json` at `path` to `notes`. If the file is damaged, says that the folder failed a
/// check, or is not about this very manifest, it logs a warning and adds nothing.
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
    let mut work = Vec::new();
    for done in record.work {
        work.push(PublishedWork {
            attester: notes.id_of(&done.attester),
            method: done.method,
            stretches: done.stretches,
        });
    }
    notes.published = Some(Published {
        manifest: manifest.clone(),
        work,
    });
    Ok(())
}
