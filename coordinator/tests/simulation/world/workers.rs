//! What a worker does in one step: it is interrupted, or it computes a block and polls.
//!
//! A poll reaches the queue at once, though its reply may be lost. Results travel as messages, through `network`.

use matoms_coordinator::queue::{Assignment, BlockClaim, Duty, LeaseId, Refusal, WorkerId};
use matoms_search::Span;
use matoms_store::evidence::Method;
use rand::Rng;

use super::World;
use crate::actors::{Flaw, Kind, Message, Progress, STEP, WorkKey};
use crate::truth::Computed;

/// How often a machine may come back under a new name. A few times are enough to test that case.
const MOST_RENAMES: usize = 3;

impl World {
    /// Gives the worker with this `index` its turn.
    pub(super) fn step_worker(&mut self, index: usize, fault_rate: f64) {
        if self.chance(0.02 * fault_rate) {
            self.interrupt_worker(index);
            return;
        }
        let worker = &self.workers[index];
        if self.now < worker.silent_until {
            return;
        }
        let machine = worker.machine;
        if machine.flaw != Flaw::Stuck && self.chance(machine.speed) {
            self.compute_next_block(index);
        }
        self.poll(index, fault_rate);
    }

    /// Silences a worker for a while, in one of three ways.
    fn interrupt_worker(&mut self, index: usize) {
        let worker = &mut self.workers[index];
        worker.silent_until = self.now + STEP * self.random.random_range(1..60);
        match self.random.random_range(0..3) {
            // It is frozen, and later goes on where it was.
            0 => {}
            // It is killed, and a new process takes its place.
            1 => worker.restart(&mut self.random),
            // It is stopped with a signal, so it hands its leases back before it is replaced.
            _ => {
                self.queue.handle_leave(self.now, worker.id);
                worker.restart(&mut self.random);
            }
        }
        self.take_effects();
    }

    /// Computes the next block of the lowest work that is not sent yet. The results are sent after its last block, or
    /// after an invalid one. Until then the worker reports its progress.
    fn compute_next_block(&mut self, index: usize) {
        let worker = &mut self.workers[index];
        let Some((&key, progress)) = worker.work.iter().find(|(_, progress)| !progress.is_sent)
        else {
            return;
        };
        let Some(block) = self.grid.blocks(key.span).nth(progress.computations.len()) else {
            return;
        };
        let computation = worker.compute(block, &mut self.random);
        if let Some(digest) = computation.digest {
            self.truth.computed.push(Computed {
                block,
                worker: worker.name(),
                digest,
            });
        }

        let progress = worker.work.get_mut(&key).unwrap();
        progress.computations.push(computation);
        if block.last() == key.span.last() || computation.digest.is_none() {
            progress.is_sent = true;
            self.messages.push(Message {
                claim: BlockClaim {
                    worker: worker.id,
                    lease: key.lease,
                    block: key.span,
                },
                duty: progress.duty,
                computations: progress.computations.clone(),
                admissions: Vec::new(),
            });
        } else {
            let claim = BlockClaim {
                worker: worker.id,
                lease: key.lease,
                block,
            };
            self.queue.handle_progress(self.now, claim);
            self.take_effects();
        }
    }

    /// Sends a heartbeat, and acts on the reply.
    fn poll(&mut self, index: usize, fault_rate: f64) {
        let id = self.workers[index].id;
        let mut reply = self.queue.handle_poll(self.now, id);
        if reply == Err(Refusal::Unknown) {
            reply = self.say_hello(index);
        }
        let machine = self.workers[index].machine;
        if reply == Err(Refusal::ShutOut)
            && machine.renames < MOST_RENAMES
            && self.chance(0.1 * fault_rate)
        {
            self.rename_machine(machine.number);
        } else if let Ok(assignment) = self.queue.assignment(id) {
            let is_reply_lost = self.chance(0.2 * fault_rate);
            if !is_reply_lost {
                self.adopt_assignment(index, assignment);
            }
        }
        self.take_effects();
    }

    /// Introduces a worker that the queue does not know.
    fn say_hello(&mut self, index: usize) -> Result<(), Refusal> {
        let worker = &mut self.workers[index];
        self.truth.machines.insert(worker.name(), worker.machine);
        worker.reconnect();
        self.queue
            .handle_hello(self.now, worker.id, worker.profile())?;
        if worker.kind == Kind::Writer {
            self.queue.handle_enlist(self.now, worker.id).unwrap();
        }
        Ok(())
    }

    /// Restarts all workers of a machine under another name, as an owner would who mends nothing.
    fn rename_machine(&mut self, number: usize) {
        for worker in &mut self.workers {
            if worker.machine.number == number {
                worker.machine.renames += 1;
                worker.restart(&mut self.random);
            }
        }
    }

    /// Makes `assignment` the work of a worker. Work that it has already keeps its progress, and work that is no longer
    /// listed is dropped.
    fn adopt_assignment(&mut self, index: usize, assignment: Assignment) {
        let id = self.workers[index].id;
        let kind = self.workers[index].kind;
        let mut earlier_work = std::mem::take(&mut self.workers[index].work);
        for (lease, blocks) in assignment.leases {
            let duty = self.queue.duty(id, lease).unwrap();
            assert!(self.can_do(kind, duty), "a streamer cannot do {duty:?}");
            for block in blocks {
                let span = match duty {
                    Duty::Write(part) => part,
                    _ => block,
                };
                let key = WorkKey { span, lease };
                let progress = match earlier_work.remove(&key) {
                    Some(progress) => progress,
                    None => {
                        self.check_leased_block(id, lease, block);
                        Progress::new(duty)
                    }
                };
                // All blocks of a written part have the same key, whose progress came with the first.
                self.workers[index].work.entry(key).or_insert(progress);
            }
        }
    }

    /// Whether a worker of this `kind` can do `duty`. A streamer can send a digest only in a run with proofs.
    fn can_do(&self, kind: Kind, duty: Duty) -> bool {
        kind == Kind::Writer
            || duty == Duty::Upload
            || (duty == Duty::Digest && self.proofs.are_wanted())
    }

    /// If `lease` asks for a search of `block`, checks that there is a reason for it.
    fn check_leased_block(&self, worker: WorkerId, lease: LeaseId, block: Span) {
        let is_search = self.queue.method(worker, lease) == Some(Method::Search);
        if is_search && !self.proofs.are_tainted(&self.disk, block) {
            self.truth.check_search_is_needed(&self.disk, block);
        }
    }
}
