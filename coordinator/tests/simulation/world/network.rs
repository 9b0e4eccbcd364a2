//! The network, and the service that turns what arrives into events of the queue.

use matoms_coordinator::queue::*;
use matoms_search::Span;
use matoms_store::Level;
use matoms_store::ledger::Entry;
use rand::Rng;

use crate::actors::Message;
use crate::spool::{Home, Record};
use crate::world::World;

impl World {
    /// Moves a message on: it is delayed, repeated, cut off, admitted or delivered.
    pub fn carry(&mut self, mut message: Message, faults: f64) {
        let Message { claim, duty, .. } = message;
        if self.chance(0.4 * faults) {
            return self.messages.push(message);
        }
        // A writer's draft can be taken over only once.
        if self.chance(0.05 * faults) && !matches!(duty, Duty::Write(_)) {
            self.messages.push(message.clone());
        }
        if self.chance(0.05 * faults) {
            self.queue
                .handle_failure(claim.worker, claim.block, "cut off".into());
            self.workers
                .iter_mut()
                .filter(|worker| worker.id == claim.worker)
                .for_each(|worker| worker.retry(claim));
        } else if message.admissions.is_empty() {
            message.admissions = self.admit(claim, duty).unwrap_or_default();
            self.messages
                .extend((!message.admissions.is_empty()).then_some(message));
        } else {
            self.deliver(message);
        }
        self.follow();
    }

    fn admit(&mut self, claim: BlockClaim, duty: Duty) -> Result<Vec<Admission>, Refusal> {
        Ok(match duty {
            Duty::Write(_) => {
                let admitted = self.queue.handle_part_claim(claim.worker, claim.lease)?;
                admitted
                    .into_iter()
                    .map(|(_, admission)| admission)
                    .collect()
            }
            Duty::Digest if !self.queue.holds(claim) => Vec::new(),
            _ => self.queue.handle_claim(claim)?.into_iter().collect(),
        })
    }

    fn deliver(
        &mut self,
        Message {
            claim,
            duty,
            results,
            admissions,
        }: Message,
    ) {
        if self.read_back(claim, results[0].1) {
            return;
        }
        let mut votes = Vec::new();
        for ((block, digest), Admission { profile, audit }) in results.into_iter().zip(admissions) {
            let Some(digest) = digest else {
                self.disk.ledger.push(Entry::ShutOut {
                    worker: profile.name.clone(),
                });
                return self.queue.handle_invalid(
                    self.now,
                    profile.name,
                    claim.block,
                    "invalid".into(),
                );
            };
            let vote = Vote {
                by: Voter::Worker(profile.name),
                build: profile.build,
                digest,
                audit,
                file: None,
            };
            self.attest(BlockClaim { block, ..claim }, digest);
            votes.push((block, vote));
        }
        let delivery = |(block, vote)| {
            (
                BlockClaim { block, ..claim },
                Delivery {
                    vote,
                    factorizations: 1,
                    bytes: 1,
                },
            )
        };
        let deliveries = self
            .keep(duty, claim.lease, votes)
            .into_iter()
            .map(delivery)
            .collect();
        self.queue.handle_deliveries(self.now, deliveries);
    }

    /// Spools computations, and returns them with their file.
    pub fn keep(
        &mut self,
        duty: Duty,
        lease: LeaseId,
        mut votes: Vec<(Span, Vote)>,
    ) -> Vec<(Span, Vote)> {
        let home = match duty {
            Duty::Write(_) => Home::Part,
            Duty::Upload if self.grid.level != Level::Counts => Home::File,
            _ => Home::Journal,
        };
        let file = (duty != Duty::Digest).then(|| FileId(self.random.random_range(1..=u64::MAX)));
        votes.iter_mut().for_each(|(_, vote)| vote.file = file);
        self.disk.spool.records.push(Record {
            home,
            lease,
            votes: votes.clone(),
            file,
            torn: false,
        });
        self.met.insert(match duty {
            Duty::Upload => "upload",
            Duty::Digest => "digest",
            Duty::Write(_) => "written part",
        });
        votes
    }
}
