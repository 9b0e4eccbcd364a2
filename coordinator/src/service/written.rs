//! Takes in a part that a worker has written into the results folder.
//!
//! The worker reports the sizes and hashes of its files, and the digest of each block. The coordinator waits until it
//! sees the files, and renames them so that the worker can no longer touch them. It checks all of the census, and the
//! size and the footer of the other file; the rows were checked by the worker. Each block then becomes a vote.
//!
//! A census that is wrong shuts the machine out. Files that are missing or damaged only end the worker, since its disk
//! may be at fault.

use std::path::PathBuf;
use std::sync::Arc;

use matoms_proto::v1::{self, Outcome};
use matoms_search::Census;
use matoms_store::block::Digest;
use matoms_store::folder::{
    DraftName, FileEntry, Part, PartReader, Sha256, Totals, file_path, is_gone, remove_file,
};
use matoms_store::{Error, Fault, Level};
use matoms_text::Label;
use tonic::Status;

use super::arrival::{Arrival, ExpectedFile, wait_for_files};
use super::messages::{outcome, parse_hash, stopping};
use super::recording::{deliver, new_vote, shut_out};
use crate::disk::spool::{Record, new_file_id};
use crate::hub::Hub;
use crate::hub::news::News;
use crate::queue::{Admission, BlockClaim, Delivery, FileId, LeaseId, Refusal, WorkerId};

/// What the worker is told. Where this is wrapped in another result, the outer error is a failure of the coordinator's
/// own disk.
type Answer = Result<Outcome, Status>;

/// A part as its worker has reported it, and as the queue has admitted it.
struct ReportedPart {
    worker: WorkerId,
    lease: LeaseId,
    worker_name: Label,
    /// The name under which the worker has written the files.
    drafts: DraftName,
    /// Its entry for the manifest. The totals are filled in once the census has been read.
    part: Part,
    /// Each block in order, with the queue's permission to deliver it, which says whether it is picked for an audit.
    admitted: Vec<(BlockClaim, Admission)>,
    /// The digest of each block, in the same order.
    digests: Vec<Digest>,
}

/// Handles a worker's report that it has written the part of its lease, and returns what the worker is told.
pub async fn receive_part(
    hub: &Arc<Hub>,
    worker: WorkerId,
    lease: LeaseId,
    written: v1::Written,
) -> Answer {
    let admitted = hub.with_queue(|queue, _| queue.handle_part_claim(worker, lease))?;
    if admitted.is_empty() {
        return Ok(Outcome::NotWanted);
    }
    let reported = ReportedPart::parse(hub.spool.grid.level, &written, admitted)?;

    let is_still_wanted = || {
        hub.with_queue(|queue, _| {
            // The wait is the file system's doing, so it is not held against the worker.
            queue.handle_excuse(worker);
            queue.duty(worker, lease).is_some()
        })
    };
    match wait_for_files(hub, reported.expected_files(hub), is_still_wanted).await? {
        Arrival::Whole => match hub.run_blocking(move |hub| reported.accept(hub)).await {
            Some(answer) => answer,
            None => Err(stopping()),
        },
        Arrival::Lacking(cause) | Arrival::Forbidden(cause) => reported.dismiss_worker(hub, cause),
    }
}

impl ReportedPart {
    /// Fails unless the report has the form that the level and the part call for. `admitted` must not be empty.
    fn parse(
        level: Level,
        written: &v1::Written,
        admitted: Vec<(BlockClaim, Admission)>,
    ) -> Result<Self, Status> {
        if written.files.len() != level.tables().count() || written.digests.len() != admitted.len()
        {
            return Err(Status::invalid_argument(
                "a part has a file for each table, and a digest for each block",
            ));
        }
        let (first, admission) = &admitted[0];
        let (last, _) = &admitted[admitted.len() - 1];
        let range = first.block.hull(last.block);

        let mut files = Vec::new();
        for (table, file) in level.tables().zip(&written.files) {
            files.push(FileEntry {
                path: file_path(table, range),
                bytes: file.bytes,
                sha256: Sha256(parse_hash(&file.sha256)?),
            });
        }
        let mut digests = Vec::new();
        for digest in &written.digests {
            digests.push(Digest(parse_hash(digest)?));
        }
        Ok(Self {
            worker: first.worker,
            lease: first.lease,
            worker_name: admission.profile.name.clone(),
            drafts: DraftName {
                lease: first.lease.0,
                attempt: written.attempt,
            },
            part: Part {
                range,
                suspect: false,
                totals: Totals::default(),
                files,
            },
            admitted,
            digests,
        })
    }

    fn expected_files(&self, hub: &Hub) -> Arc<[ExpectedFile]> {
        let paths = hub.spool.parts.draft_paths(self.drafts);
        let sizes = self.part.files.iter().map(|file| file.bytes);
        paths
            .into_iter()
            .zip(sizes)
            .map(|(path, bytes)| ExpectedFile { path, bytes })
            .collect()
    }

    /// Takes the files over and checks them. If they pass, they go into the spool and to the queue; if not, they are
    /// deleted.
    fn accept(mut self, hub: &Hub) -> matoms_store::Result<Answer> {
        let file = new_file_id();
        let paths = hub.spool.parts.kept_paths(file);
        let census = match self.take_over_and_check(hub, file, &paths) {
            Ok(census) => census,
            Err(error) => {
                for path in &paths {
                    remove_file(path)?;
                }
                return self.refuse(hub, error);
            }
        };
        self.part.totals = Totals::of(&census);

        let deliveries = self.deliveries(file, &census);
        let votes = deliveries
            .iter()
            .map(|(claim, delivery)| (claim.block, delivery.vote.clone()))
            .collect();
        hub.spool.record(Record {
            file: Some(file.0),
            part: Some(self.part),
            ..Record::of_votes(self.lease, votes)
        })?;
        let was_of_use = deliver(hub, deliveries);
        Ok(Ok(outcome(was_of_use)))
    }

    /// Renames the drafts to `paths`, which are those of `file`, and checks them. Returns the census of the part.
    fn take_over_and_check(
        &self,
        hub: &Hub,
        file: FileId,
        paths: &[PathBuf],
    ) -> matoms_store::Result<Vec<Census>> {
        let level = hub.spool.grid.level;
        hub.spool.parts.take_over(self.drafts, file)?;
        if hub.checks.double_checks {
            // Opening a reader holds every file against its hash.
            PartReader::at(level, &self.part, paths)?;
        }
        // This reads no rows. The last argument seeds the checks of the census that are made at random.
        PartReader::check_outline(level, &self.part, paths, rand::random())
    }

    /// One delivery for each block, whose bytes are in `file`.
    fn deliveries(&self, file: FileId, mut census: &[Census]) -> Vec<(BlockClaim, Delivery)> {
        let mut deliveries = Vec::with_capacity(self.admitted.len());
        // For the statistics, all bytes of the files count towards the first block.
        let mut bytes = self.part.files.iter().map(|file| file.bytes).sum();
        for ((claim, admission), &digest) in self.admitted.iter().zip(&self.digests) {
            // The census has one row for each position.
            let positions = claim.block.width() as usize;
            let census_of_block = census.split_off(..positions).unwrap_or_default();
            let mut vote = new_vote(admission.clone(), digest);
            vote.file = Some(file);
            let delivery = Delivery {
                vote,
                factorizations: census_of_block.iter().map(|row| row.factorizations).sum(),
                bytes,
            };
            deliveries.push((*claim, delivery));
            bytes = 0;
        }
        deliveries
    }

    /// Decides who is at fault for an `error` in taking the files over: the worker's machine, its disk, or the
    /// coordinator.
    fn refuse(self, hub: &Hub, error: Error) -> matoms_store::Result<Answer> {
        let fault = match error {
            Error::Damaged { fault, .. } => fault,
            Error::Io { cause, .. } if is_gone(&cause) => Fault::Missing,
            own_error => return Err(own_error),
        };
        let range = self.part.range;
        match fault {
            // These are found only in a census that has the hash which the worker gave. So it is what the worker
            // computed.
            Fault::Census(_) | Fault::Lacks(_) | Fault::BadNonAtom { .. } => {
                let cause = format!("its files were refused: {fault}");
                shut_out(hub, self.worker_name, range, cause)?;
                Ok(Err(Refusal::ShutOut.into()))
            }
            _ => {
                let part = range.named();
                let cause = format!("a file of {part} did not arrive as written: {fault}");
                Ok(self.dismiss_worker(hub, cause))
            }
        }
    }

    /// Gives the answer that ends a worker whose files are of no use, without shutting it out. But if its lease has
    /// ended, the coordinator may have deleted the drafts itself, and the worker is only told that they are not wanted.
    fn dismiss_worker(self, hub: &Hub, cause: String) -> Answer {
        let duty = hub.with_queue(|queue, _| queue.duty(self.worker, self.lease));
        if duty.is_none() {
            return Ok(Outcome::NotWanted);
        }
        hub.log(News::WorkerDiskFailed {
            name: self.worker_name,
            cause: cause.clone(),
        });
        Err(Status::data_loss(cause))
    }
}
