//! Workers come and go: they say hello, poll, and leave or fall silent.
//!
//! A worker that is silent for a lease timeout is lost, and its blocks go to others. The queue remembers it for a
//! while, so that it shows in the status and can go on with a mere poll.
//!
//! A worker is *greeted* after its hello, and *live* from its first poll on. Only a live one gets leases. Both count as
//! *present*, while one that is lost or shut out is *absent*.
//!
//! Two calls hand out work after a change. `serve_first` puts a worker at the front of the line for leases, if it has
//! room for one. `advance` starts whatever has become possible, such as merges, and gives leases to those in that line.

use std::time::Duration;

use matoms_search::Span;

use super::Queue;
use super::effect::{Effect, Report};
use super::options::WORKER_LIMIT;
use super::worker::{Presence, Profile, Worker, WorkerId};

/// A worker that is lost or shut out is forgotten after this many lease timeouts, which is ten minutes by default.
const TIMEOUTS_UNTIL_FORGOTTEN: u32 = 20;

/// Why the queue does not deal with a worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the coordinator does not know this worker; say hello")]
    Unknown,
    #[error(
        "this machine delivered a wrong result and is shut out; test it, then start it under another --name"
    )]
    ShutOut,
    /// As many workers are present as `options.workers` allows, and none is stalled. If a shortage of open files keeps
    /// that number below the one in this message, the service sends a message of its own instead.
    #[error("the coordinator has its limit of {WORKER_LIMIT} workers")]
    Full,
}

impl Queue {
    /// Whether any worker is still in touch.
    pub fn has_workers(&self) -> bool {
        self.headcount.present > 0
    }

    /// How the worker has introduced itself.
    pub fn profile(&self, id: WorkerId) -> Result<Profile, Refusal> {
        Ok(self.worker(id)?.profile.clone())
    }

    /// Registers a worker. A repeated hello changes nothing, but one with another profile replaces the worker.
    pub fn handle_hello(
        &mut self,
        now: Duration,
        id: WorkerId,
        profile: Profile,
    ) -> Result<(), Refusal> {
        if profile.is_shut_out(&self.shut_out) {
            return Err(Refusal::ShutOut);
        }
        if let Some(known) = self.workers.get(&id)
            && known.profile == profile
        {
            return Ok(());
        }
        // Those that are lost or shut out are remembered only while there is room.
        if self.workers.len() >= WORKER_LIMIT {
            self.workers.retain(|_, worker| worker.is_present());
        }
        // This removes the worker that had this id with another profile, if there is one.
        self.handle_leave(now, id);
        if self.headcount.present >= self.options.workers {
            // Workers that deliver nothing must not keep out one that might.
            let stalled = self.longest_stalled_worker().ok_or(Refusal::Full)?;
            self.handle_leave(now, stalled);
        }
        let worker = Worker::new(profile, now);
        self.headcount.add(&worker);
        self.workers.insert(id, worker);
        Ok(())
    }

    fn longest_stalled_worker(&self) -> Option<WorkerId> {
        let (&id, _) = self
            .workers
            .iter()
            .filter(|(_, worker)| worker.is_present() && worker.is_stalled)
            .max_by_key(|(_, worker)| worker.time_without_delivery)?;
        Some(id)
    }

    /// The worker has shown that it sees the results folder, on a shared file system. It writes its own files from here
    /// on, if the level has rows. Like a poll, this is refused if the worker is unknown or shut out.
    pub fn handle_enlist(&mut self, now: Duration, id: WorkerId) -> Result<(), Refusal> {
        self.worker(id)?;
        // Without rows there is only the census. That is cheap to upload, so writing would save nothing. And a worker
        // that writes is leased whole parts, which at that level take too long for one worker.
        let has_rows = self.board.has_rows();
        self.change_worker(id, |worker| worker.writes = has_rows);
        self.serve_first(id);
        self.advance(now);
        Ok(())
    }

    /// Takes in a heartbeat. A worker that is only greeted, or was lost, becomes live, and is given leases.
    pub fn handle_poll(&mut self, now: Duration, id: WorkerId) -> Result<(), Refusal> {
        self.worker(id)?;
        let worker = self.workers.get_mut(&id).ok_or(Refusal::Unknown)?;
        worker.last_seen = now;
        if worker.presence == Presence::Live {
            return Ok(());
        }
        // Only a hello is tested against `options.workers`. A lost worker comes back without that test, so more than
        // that many can be present if others have taken its place.
        let profile = worker.profile.clone();
        self.change_worker(id, |worker| worker.presence = Presence::Live);
        self.report(Report::Joined {
            name: profile.name,
            build: profile.build,
            threads: profile.threads,
        });
        self.serve_first(id);
        self.advance(now);
        Ok(())
    }

    /// Takes back the worker's leases, and forgets it. An unknown worker is ignored.
    pub fn handle_leave(&mut self, now: Duration, id: WorkerId) {
        self.revoke_all(id);
        let Some(worker) = self.workers.remove(&id) else {
            return;
        };
        self.headcount.remove(&worker);
        if worker.is_present() && !self.is_done() {
            self.report(Report::Left {
                name: worker.profile.name,
            });
        }
        // A poll of the removed worker may still be waiting for news. This has it answered now.
        self.effects.push_back(Effect::Wake(id));
        self.advance(now);
    }

    /// A worker could not compute or upload a block. That is counted and logged if it holds the block, which it keeps.
    pub fn handle_failure(&mut self, id: WorkerId, block: Span, cause: String) {
        if let Some(slot) = self.board.slot(block)
            && slot.holders.contains(&id)
        {
            self.count_failure(block, cause);
        }
    }

    /// Counts and reports a failed attempt at an open block.
    pub(super) fn count_failure(&mut self, block: Span, cause: String) {
        let times = self.board.update(block, |slot| {
            slot.failures = slot.failures.saturating_add(1);
            slot.failures
        });
        self.counters.failures += 1;
        self.report(Report::Failed {
            block,
            times,
            cause,
        });
    }

    /// Shortens the silence of every worker by `pause`, for which the coordinator could not hear them.
    pub(super) fn excuse_silence(&mut self, now: Duration, pause: Duration) {
        for worker in self.workers.values_mut() {
            worker.last_seen = now.min(worker.last_seen + pause);
        }
    }

    /// Forgets the workers that are lost or shut out, and have not been heard from for long.
    pub(super) fn forget_absent_workers(&mut self, now: Duration) {
        let lease_timeout = self.policy.lease_timeout;
        self.workers.retain(|_, worker| {
            let silence = now.saturating_sub(worker.last_seen);
            worker.is_present() || silence < TIMEOUTS_UNTIL_FORGOTTEN * lease_timeout
        });
    }

    /// Gives up on the workers that have been silent for more than a lease timeout.
    pub(super) fn expire_silent_workers(&mut self, now: Duration) {
        let mut silent = Vec::new();
        for (&id, worker) in &self.workers {
            let silence = now.saturating_sub(worker.last_seen);
            if worker.is_present() && silence > self.policy.lease_timeout {
                silent.push(id);
            }
        }
        for id in silent {
            self.expire(id);
        }
    }

    /// Marks the worker as lost, and takes back its leases.
    fn expire(&mut self, id: WorkerId) {
        self.change_worker(id, |worker| worker.presence = Presence::Lost);
        let Some(worker) = self.workers.get(&id) else {
            return;
        };
        let name = worker.profile.name.clone();
        let leases = worker.leases.len();
        self.counters.leases_expired += leases as u64;
        // Workers take their lowest block first, so if a block has killed this one, it is the lowest.
        if let Some(block) = worker.leased_blocks().min() {
            self.count_failure(block, format!("worker {name} was lost"));
        }
        self.report(Report::Lost { name, leases });
        self.revoke_all(id);
    }

    /// Looks a worker up, and refuses one that is unknown or shut out.
    pub(super) fn worker(&self, id: WorkerId) -> Result<&Worker, Refusal> {
        let worker = self.workers.get(&id).ok_or(Refusal::Unknown)?;
        if worker.presence == Presence::ShutOut {
            return Err(Refusal::ShutOut);
        }
        Ok(worker)
    }

    /// Changes a worker and keeps the headcount right. Every change of `presence`, `is_stalled` or `writes` goes
    /// through here.
    pub(super) fn change_worker(&mut self, id: WorkerId, change: impl FnOnce(&mut Worker)) {
        if let Some(worker) = self.workers.get_mut(&id) {
            self.headcount.remove(worker);
            change(worker);
            self.headcount.add(worker);
        }
    }
}
