//! A scripted worker that writes the files of whole parts into the results folder, where others upload blocks.
//!
//! It writes *drafts* under `cluster/.work/parts`, and reports their sizes and hashes. A test can spoil the rows
//! before they are hashed, as a wrong computation would, or the file afterwards, as a failing disk would.

use std::fs;
use std::path::PathBuf;

use matoms_proto::WriterClient;
use matoms_proto::v1::report_request::News;
use matoms_proto::v1::{self, Outcome};
use matoms_results::folder::{DraftName, PartWriter, Sealed};
use matoms_results::{Grid, Level, Table};
use matoms_search::Span;
use tonic::Status;

use crate::harness::{Lab, wait_for};
use crate::support::blocks::Block;
use crate::support::scripted_worker::{ScriptedWorker, digest_of};

/// The only level that this worker writes.
const LEVEL: Level = Level::Factorizations;

pub struct ScriptedWriter<'a> {
    lab: &'a Lab,
    worker: ScriptedWorker,
    client: WriterClient,
}

/// A part that is leased to the writer.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct LeasedPart {
    span: Span,
    lease_id: u64,
}

impl<'a> ScriptedWriter<'a> {
    /// Joins the coordinator of the folder `cluster`, and enlists as a worker that writes.
    pub fn new(lab: &'a Lab, name: &str) -> Self {
        let worker = ScriptedWorker::joined(lab, name);
        let join = lab.join_file();

        // Empty drafts of lease 0 prove to the coordinator that both see the same folder.
        let probe = DraftName {
            lease: 0,
            attempt: rand::random(),
        };
        for table in LEVEL.tables() {
            fs::write(draft_path(lab, probe, table), "").unwrap();
        }
        let request = v1::EnlistRequest {
            worker_id: worker.hello.worker_id,
            attempt: probe.attempt,
        };
        let client = worker.runtime.block_on(async {
            let transport = join.transport(false).unwrap();
            let mut client = join.writer_over(transport).unwrap();
            client.enlist(request).await.unwrap();
            client
        });
        Self {
            lab,
            worker,
            client,
        }
    }

    /// Polls once. Each duty is a lease, with its part if the coordinator wants files for it.
    pub fn duties(&mut self) -> Vec<v1::Duty> {
        let request = v1::PollRequest {
            worker_id: self.worker.hello.worker_id,
            ..Default::default()
        };
        let reply = self.worker.runtime.block_on(self.client.duties(request));
        reply.unwrap().into_inner().duties
    }

    /// Writes its lowest leased part and reports it. `spoil` changes the first block before it is written, and
    /// `damage` changes the file of rows after its size and hash were taken.
    pub fn write(
        &mut self,
        spoil: fn(&mut Block),
        damage: fn(&mut Vec<u8>),
    ) -> Result<Outcome, Status> {
        let LeasedPart { span, lease_id } = wait_for("a part", || self.lowest_part());
        let grid = Grid { level: LEVEL, span };
        let mut blocks: Vec<_> = grid
            .blocks(span)
            .map(|block| Block::new(LEVEL, block))
            .collect();
        spoil(&mut blocks[0]);

        let name = DraftName {
            lease: lease_id,
            attempt: rand::random(),
        };
        let drafts = self.write_drafts(name, span, &blocks);
        damage_rows(&drafts, damage);
        let written = describe(name, &drafts, &blocks);
        let request = v1::ReportRequest {
            worker_id: self.worker.hello.worker_id,
            lease_id,
            news: Some(News::Written(written)),
        };
        let reply = self.worker.runtime.block_on(self.client.report(request))?;
        Ok(reply.into_inner().outcome())
    }

    /// Hands its leases back.
    pub fn leave(self) {
        self.worker.leave();
    }

    fn lowest_part(&mut self) -> Option<LeasedPart> {
        let mut parts = Vec::new();
        for duty in self.duties() {
            if let Some(part) = duty.part {
                parts.push(LeasedPart {
                    span: part.try_into().unwrap(),
                    lease_id: duty.lease_id,
                });
            }
        }
        parts.into_iter().min()
    }

    /// Writes `blocks` as the drafts of the part `span`. Dropping the result deletes them.
    fn write_drafts(&self, name: DraftName, span: Span, blocks: &[Block]) -> Sealed {
        let path_of = |table| draft_path(self.lab, name, table);
        let mut writer = PartWriter::drafting(LEVEL, span, path_of).unwrap();
        let mut census = Vec::new();
        for block in blocks {
            for group in block.groups() {
                writer.group(&group).unwrap();
            }
            census.extend_from_slice(&block.census);
        }
        writer.seal(&census).unwrap()
    }
}

/// Lets `damage` change the draft of rows. The first draft is that of the census.
fn damage_rows(drafts: &Sealed, damage: fn(&mut Vec<u8>)) {
    let path = &drafts.drafts()[1];
    let mut rows = fs::read(path).unwrap();
    damage(&mut rows);
    fs::write(path, rows).unwrap();
}

/// What a worker reports of its drafts: the size and the hash that each had when it was written, and the hash of
/// each block.
fn describe(name: DraftName, drafts: &Sealed, blocks: &[Block]) -> v1::Written {
    let files = drafts.part.files.iter().map(|file| v1::WrittenFile {
        bytes: file.bytes,
        sha256: file.sha256.0.into(),
    });
    let digests = blocks.iter().map(|block| digest_of(&block.bytes()).into());
    v1::Written {
        attempt: name.attempt,
        files: files.collect(),
        digests: digests.collect(),
    }
}

fn draft_path(lab: &Lab, name: DraftName, table: Table) -> PathBuf {
    lab.path("cluster/.work/parts").join(name.of(table))
}
