//! The network, and the coordinator's service that turns what arrives into events of the queue.
//!
//! A message takes at least two steps, as a real upload has two phases. In the first the queue admits it, and in the
//! second it is spooled and delivered. Before either it can be delayed, repeated or cut off.

use matoms_coordinator::queue::{
    Admission, BlockClaim, Delivery, Duty, FileId, LeaseId, Refusal, Vote, Voter,
};
use matoms_search::Span;
use matoms_store::Level;
use matoms_store::ledger::Entry;
use matoms_text::Label;
use rand::Rng;

use super::World;
use crate::actors::Message;
use crate::coverage::Case;
use crate::spool::{Record, Storage};

impl World {
    /// Moves `message` on by one step. If it is still on its way afterwards, it goes back among the world's messages.
    pub(super) fn step_message(&mut self, message: Message, fault_rate: f64) {
        let is_delayed = self.chance(0.4 * fault_rate);
        if is_delayed {
            self.messages.push(message);
            return;
        }
        // The files of a written part can be taken over only once, so such a message is never repeated.
        let is_repeated = self.chance(0.05 * fault_rate);
        if is_repeated && !matches!(message.duty, Duty::Write(_)) {
            self.messages.push(message.clone());
        }
        let is_cut_off = self.chance(0.05 * fault_rate);
        if is_cut_off {
            self.cut_off(message.claim);
        } else if message.admissions.is_empty() {
            self.admit(message);
        } else {
            self.deliver(message);
        }
        self.take_effects();
    }

    /// Tells the queue and the worker that the message for `claim` has failed.
    fn cut_off(&mut self, claim: BlockClaim) {
        self.queue
            .handle_failure(claim.worker, claim.block, "cut off".into());
        for worker in &mut self.workers {
            if worker.id == claim.worker {
                worker.retry(claim);
            }
        }
    }

    /// Lets `message` go on if the queue wants it, and otherwise drops it.
    fn admit(&mut self, mut message: Message) {
        if let Ok(admissions) = self.ask_for_admissions(message.claim, message.duty)
            && !admissions.is_empty()
        {
            message.admissions = admissions;
            self.messages.push(message);
        }
    }

    /// The queue's admission for each block of `claim`. There are none if the results are not wanted.
    fn ask_for_admissions(
        &mut self,
        claim: BlockClaim,
        duty: Duty,
    ) -> Result<Vec<Admission>, Refusal> {
        match duty {
            Duty::Write(_) => {
                let admitted = self.queue.handle_part_claim(claim.worker, claim.lease)?;
                Ok(admitted
                    .into_iter()
                    .map(|(_, admission)| admission)
                    .collect())
            }
            // Unlike a late upload, a digest counts only while its lease lasts.
            Duty::Digest if !self.queue.holds(claim) => Ok(Vec::new()),
            _ => {
                let admission = self.queue.handle_claim(claim)?;
                Ok(admission.into_iter().collect())
            }
        }
    }

    /// Takes in an admitted message: checks its results, spools them, and hands them to the queue.
    fn deliver(&mut self, message: Message) {
        let Message {
            claim,
            duty,
            computations,
            admissions,
        } = message;
        if let Some(digest) = computations[0].digest
            && self.can_read_back(claim, digest)
        {
            self.read_back(claim, digest);
            return;
        }
        let mut votes = Vec::new();
        for (computation, Admission { profile, audit }) in computations.into_iter().zip(admissions)
        {
            let block = computation.block;
            let Some(digest) = computation.digest else {
                self.reject_as_invalid(profile.name, claim.block);
                return;
            };
            self.attest(BlockClaim { block, ..claim }, digest);
            let vote = Vote {
                by: Voter::Worker(profile.name),
                build: profile.build,
                digest,
                audit,
                file: None,
            };
            votes.push((block, vote));
        }
        let mut deliveries = Vec::new();
        for (block, vote) in self.spool(duty, claim.lease, votes) {
            let delivery = Delivery {
                vote,
                factorizations: 1,
                bytes: 1,
            };
            deliveries.push((BlockClaim { block, ..claim }, delivery));
        }
        self.queue.handle_deliveries(self.now, deliveries);
    }

    /// Shuts out the worker called `name`, whose result for `span` has failed the checks. The ledger has it first.
    fn reject_as_invalid(&mut self, name: Label, span: Span) {
        self.disk.ledger.push(Entry::ShutOut {
            worker: name.clone(),
        });
        self.queue
            .handle_invalid(self.now, name, span, "invalid".into());
    }

    /// Stores the `votes` of one delivery in the spool, and returns them with the file that holds their bytes.
    pub(super) fn spool(
        &mut self,
        duty: Duty,
        lease: LeaseId,
        mut votes: Vec<(Span, Vote)>,
    ) -> Vec<(Span, Vote)> {
        let storage = match duty {
            Duty::Write(_) => Storage::WrittenPart,
            Duty::Upload if self.grid.level != Level::Counts => Storage::OwnFile,
            _ => Storage::Journal,
        };
        let file = match duty {
            Duty::Digest => None,
            // The id 0 is `FileId::LISTED`.
            _ => Some(FileId(self.random.random_range(1..=u64::MAX))),
        };
        for (_, vote) in &mut votes {
            vote.file = file;
        }
        self.disk.spool.records.push(Record {
            storage,
            lease,
            votes: votes.clone(),
            file,
            is_torn: false,
        });
        self.cover(match duty {
            Duty::Upload => Case::Upload,
            Duty::Digest => Case::Digest,
            Duty::Write(_) => Case::WrittenPart,
        });
        votes
    }
}
