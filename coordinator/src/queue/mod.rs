//! The queue decides which worker computes which block, and which results are believed.
//!
//! It is a state machine without sockets, files or clocks. Events come in through the `handle_*`
//! methods, with the time as an argument, and what must be done about them comes out of
//! [`Queue::poll_effect`]. Leases are soft state: forgetting one costs only time.
//!
//! A block is *open* from the moment at which its part is first needed until that part is merged. Each computation of
//! it is a [`Vote`] for the *digest*, or hash, of its bytes, and from its votes follows what it still needs, which is a
//! [`Need`]. A block is *settled* once its votes leave no doubt of its bytes. A part whose blocks are all settled is
//! merged, and is then *listed* in the manifest. A listed part can be opened again.
//!
//! The methods of [`Queue`] are spread over these modules:
//!
//! | module | decides |
//! | --- | --- |
//! | `membership`, `stalling` | which workers are there, and which of them can be counted on |
//! | `leasing`, `choosing`, `backlog` | who works on which blocks |
//! | `checking` | by which method a block is computed |
//! | `delivering`, `auditing` | which results are taken in, and which are computed a second time |
//! | `settling`, `confirming` | what follows from the votes of a block |
//! | `merging`, `counting` | when a part is written, and when a stretch is counted |
//! | `restoring`, `examining` | what is kept of earlier runs, and of listed parts that are in doubt |
//!
//! The types of its fields, such as `board` and `wait_list`, have modules of their own, which do not use the queue.

mod audit_wait;
mod auditing;
mod backlog;
mod board;
mod checking;
mod choosing;
#[allow(deprecated)]
mod compat;
mod confirming;
mod counting;
mod counts;
mod delivering;
mod doubts;
mod effect;
mod examining;
mod headcount;
mod lease;
mod leasing;
mod membership;
mod merging;
mod need;
mod options;
mod owed;
mod restoring;
mod sanity;
mod settling;
mod slot;
mod speed;
mod stalling;
mod status;
mod unconfirmed;
mod wait_list;
mod weights;
mod worker;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use matoms_proto::v1;
use matoms_search::{Position, Span};
use matoms_store::Grid;
pub use matoms_store::ledger::{FileId, Vote, Voter, is_confirmed};
use matoms_text::Label;
use rand::SeedableRng;
use rand::rngs::StdRng;

use self::audit_wait::AuditWait;
use self::board::Board;
#[allow(deprecated)]
pub use self::compat::{Action, Chore, Claim, Event, Notice};
use self::counts::Counts;
pub use self::delivering::{Admission, Delivery};
use self::doubts::Doubts;
pub use self::effect::{Effect, Loss, Merge, Report, Settled};
pub use self::examining::Listed;
use self::headcount::Headcount;
pub use self::lease::{Assignment, Duty, LeaseId};
pub use self::membership::Refusal;
pub use self::need::Need;
pub(crate) use self::need::backs;
pub use self::options::{Options, Policy, Resume, WORKER_LIMIT};
pub use self::owed::Owed;
use self::unconfirmed::Unconfirmed;
use self::wait_list::{MISSES_PER_EVENT, MISSES_PER_TICK, WaitList};
use self::weights::MethodWeights;
use self::worker::Worker;
pub use self::worker::{BlockClaim, Profile, WorkerId};

/// The state of one run: its open blocks, its workers and their leases.
#[derive(Debug)]
pub struct Queue {
    /// How far workers are trusted: the lease timeout, and the share of the blocks that are audited.
    policy: Policy,
    /// The checks that this run makes beyond its audits, and its limits on workers and merges.
    options: Options,
    /// The open blocks.
    board: Board,
    /// Every worker that is present, and for a while those that are lost or shut out.
    workers: BTreeMap<WorkerId, Worker>,
    /// Totals over `workers`.
    headcount: Headcount,
    /// The workers that have room for another lease.
    wait_list: WaitList,
    /// How much longer a machine may wait for others to audit it.
    audit_wait: AuditWait,
    /// The names of the machines that have delivered a wrong result.
    shut_out: BTreeSet<Label>,
    /// The parts that are being merged. The votes of their blocks must not change meanwhile.
    merging: BTreeSet<Span>,
    /// The listed parts that must be examined again.
    doubts: Doubts,
    /// What a double check could not confirm with the machines that it had.
    unconfirmed: Unconfirmed,
    /// The proofs and recomputations that are yet to be made.
    owed: Owed,
    /// How long a proof and a recomputation take, compared with the search.
    weights: MethodWeights,
    /// The stretches whose number of splits is compared with the true one.
    counts: Counts,
    /// How many reviews are under way, which search the ledger for blocks that rest on a machine that is shut out. No
    /// merge starts meanwhile.
    reviews: usize,
    /// The time of the last *tick*, which is a call of [`Queue::handle_tick`].
    last_tick: Duration,
    /// This picks the audits and the ids of leases.
    random: StdRng,
    /// The statistics for the status.
    counters: v1::Counters,
    /// The effects that [`Queue::poll_effect`] has not handed out yet.
    effects: VecDeque<Effect>,
}

impl Queue {
    /// Makes the queue for a folder. Times are counted from this call, and `seed` picks the audits.
    pub fn with_options(
        grid: Grid,
        policy: Policy,
        resume: Resume,
        seed: u64,
        options: Options,
    ) -> Self {
        // If nothing is listed, the listed parts are taken to end just before the range. No position is 0.
        let before_the_range = grid.span.first().0 - 1;
        let listed_to = Position(resume.listed_to.unwrap_or(before_the_range));
        let mut queue = Self {
            policy,
            board: Board::new(grid, listed_to),
            workers: BTreeMap::new(),
            headcount: Headcount::default(),
            wait_list: WaitList::new(),
            audit_wait: AuditWait::new(policy.lease_timeout),
            shut_out: resume.shut_out.clone(),
            merging: BTreeSet::new(),
            doubts: Doubts::default(),
            unconfirmed: Unconfirmed::default(),
            owed: options.owed.clone(),
            weights: MethodWeights::new(grid),
            counts: Counts::new(options.counts.clone()),
            reviews: 0,
            last_tick: Duration::ZERO,
            random: StdRng::seed_from_u64(seed),
            counters: v1::Counters::default(),
            effects: VecDeque::new(),
            options,
        };
        // This opens the first part, and takes in the votes and the doubts that earlier runs have left.
        queue.restore(resume);
        queue
    }

    /// Takes the oldest effect that has not been carried out. Call it after every event, until it returns `None`.
    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front()
    }

    /// Whether every block is settled, merged, beyond doubt and counted.
    pub fn is_done(&self) -> bool {
        // Without a frontier, no part is left that was never opened.
        self.board.parts.is_empty()
            && self.board.frontier.is_none()
            && self.reviews == 0
            && self.doubts.is_empty()
            && self.counts.is_over()
    }

    /// Does all that depends on time passing. Call it several times in each lease timeout.
    pub fn handle_tick(&mut self, now: Duration) {
        let elapsed = now.saturating_sub(self.last_tick);
        self.last_tick = now;

        // After so long a gap, the coordinator itself has stood still. No heartbeat and no result
        // could reach it, so that time is held against no worker.
        let has_stood_still = elapsed > self.policy.lease_timeout / 2;
        let time_awake = if has_stood_still {
            self.excuse_silence(now, elapsed);
            Duration::ZERO
        } else {
            elapsed
        };

        self.forget_absent_workers(now);
        self.expire_silent_workers(now);
        self.audit_wait.spend(time_awake);
        self.find_stalled_workers(time_awake);
        // Looking for work for a worker is costly, so the wait list notes the looks that found none, and they are not
        // repeated at every event. What it has noted holds for one tick.
        self.wait_list.forget_vain_searches();
        self.advance(now);
        // A *miss* is a waiting worker for which too little work was found. `advance` gives up after very few, since it
        // runs at every event. This goes on for many more, so that each waiting worker soon has its turn.
        self.serve_wait_list(now, MISSES_PER_TICK);
    }

    /// Starts whatever the last event has made possible.
    fn advance(&mut self, now: Duration) {
        self.adapt_double_check_to_machines(now);
        self.start_merges();
        self.start_examinations();
        self.start_count();
        self.serve_wait_list(now, MISSES_PER_EVENT);
        if self.is_done() {
            // No part is in doubt by now, so the first line drops only votes that were held for an examination and
            // found no block. The second forgets the unconfirmed parts, or a machine that comes after the end would
            // have them opened again.
            self.doubts = Doubts::default();
            self.unconfirmed = Unconfirmed::default();
        }
    }

    fn report(&mut self, report: Report) {
        self.effects.push_back(Effect::Report(report));
    }
}
