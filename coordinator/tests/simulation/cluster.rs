//! A simulation of honest workers on an exact clock, for measuring how long a run takes.
//!
//! Each block takes the time that its estimated cost implies, and each reply and each batch of merges takes a little.
//! The clock jumps from one scheduled event to the next. Workers may be slow or get stuck, but are never wrong or lost.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use matoms_coordinator::queue::*;
use matoms_search::estimate::cost;
use matoms_search::{Position, Span};
use matoms_store::Grid;

use crate::digests::right_digest;

/// The speed of a common core, in units of estimated cost for each second.
pub const CORE_SPEED: f64 = 3e9;

/// The time between two ticks of the queue.
const TICK: Duration = Duration::from_millis(100);

/// How long it takes until a worker hears of a change in its leases.
const LATENCY: Duration = Duration::from_millis(2);

/// How long a batch of merges takes. Its parts share their syncs, so their number does not matter.
const MERGE_TIME: Duration = Duration::from_millis(20);

/// The description of one worker.
#[derive(Clone, Debug)]
pub struct WorkerSpec {
    pub name: String,
    /// In units of estimated cost for each second.
    pub speed: f64,
    /// It writes the files of whole parts, and does not upload blocks.
    pub writes: bool,
    /// From this time on it finishes no block, and only sends heartbeats.
    pub sticks_at: Duration,
}

/// Work that ends in one delivery. A worker does the work with the lowest span first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct WorkItem {
    /// One block, or the whole part if the lease asks for its files.
    span: Span,
    lease: LeaseId,
}

/// The block that a worker is computing, and the work that it belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Running {
    item: WorkItem,
    block: Span,
}

/// A worker and its present state. Its id is its index among the workers.
struct Worker {
    spec: WorkerSpec,
    /// The work that it has not delivered yet, as of the last reply.
    items: BTreeSet<WorkItem>,
    running: Option<Running>,
    /// A reply is on its way to it, so a further change needs no reply of its own.
    awaits_reply: bool,
}

/// Something that happens at a scheduled time.
enum Occurrence {
    Tick,
    /// A worker gets the reply to its poll.
    Reply {
        worker: usize,
    },
    /// A worker finishes a block, unless it has dropped it meanwhile.
    Computed {
        worker: usize,
        running: Running,
    },
    /// A batch of this many parts is merged.
    Merged {
        parts: usize,
    },
}

pub struct Cluster {
    grid: Grid,
    policy: Policy,
    pub queue: Queue,
    workers: Vec<Worker>,
    /// What is yet to happen, by its time and its serial number, which keeps the order among equal times.
    schedule: BTreeMap<(Duration, u64), Occurrence>,
    /// The last serial number that was given out.
    serial: u64,
    pub now: Duration,
    /// The queue's reports of stalled workers, self-audits and mended blocks.
    pub warnings: Vec<Report>,
    /// All its other reports.
    other_reports: Vec<Report>,
    /// The blocks that were handed over for merging, and the sum of their costs.
    pub merged: Vec<Settled>,
    pub merged_cost: f64,
}

impl Cluster {
    /// Starts a run on an empty folder. The workers join at once, in the order of `specs`.
    pub fn new(grid: Grid, policy: Policy, double_check: bool, specs: Vec<WorkerSpec>) -> Self {
        let mut options = Options::default();
        options.merges = 64;
        options.double_check = double_check;
        let mut cluster = Self {
            grid,
            policy,
            queue: Queue::with_options(grid, policy, Resume::default(), 1, options),
            workers: Vec::new(),
            schedule: BTreeMap::new(),
            serial: 0,
            now: Duration::ZERO,
            warnings: Vec::new(),
            other_reports: Vec::new(),
            merged: Vec::new(),
            merged_cost: 0.0,
        };
        for spec in specs {
            cluster.join(spec);
        }
        cluster.schedule_after(TICK, Occurrence::Tick);
        cluster
    }

    /// Goes on until the range is complete, or until the clock has reached `end`.
    pub fn run_until(&mut self, end: Duration) {
        loop {
            self.take_effects();
            if self.queue.is_done() || self.now >= end {
                return;
            }
            let ((time, _serial), occurrence) =
                self.schedule.pop_first().expect("a tick is always due");
            self.now = time;
            match occurrence {
                Occurrence::Tick => self.on_tick(),
                Occurrence::Reply { worker } => self.on_reply(worker),
                Occurrence::Computed { worker, running } => self.on_computed(worker, running),
                Occurrence::Merged { parts } => {
                    for _ in 0..parts {
                        self.queue.handle_merged(self.now);
                    }
                }
            }
        }
    }

    /// Whether the queue has given up any worker as silent.
    pub fn has_lost_a_worker(&self) -> bool {
        self.other_reports
            .iter()
            .any(|report| matches!(report, Report::Lost { .. }))
    }

    fn join(&mut self, spec: WorkerSpec) {
        let id = worker_id(self.workers.len());
        let profile = Profile {
            name: spec.name.parse().unwrap(),
            build: "test".parse().unwrap(),
            threads: 1,
        };
        self.queue.handle_hello(self.now, id, profile).unwrap();
        if spec.writes {
            self.queue.handle_enlist(self.now, id).unwrap();
        }
        self.queue.handle_poll(self.now, id).unwrap();
        self.workers.push(Worker {
            spec,
            items: BTreeSet::new(),
            running: None,
            awaits_reply: false,
        });
    }

    fn schedule_after(&mut self, delay: Duration, occurrence: Occurrence) {
        self.serial += 1;
        self.schedule
            .insert((self.now + delay, self.serial), occurrence);
    }

    /// Takes on all that the queue asks for. The merges among that form one batch.
    fn take_effects(&mut self) {
        let mut parts = 0;
        while let Some(effect) = self.queue.poll_effect() {
            match effect {
                Effect::Wake(id) => self.send_reply(id.0 as usize),
                Effect::Merge(merge) => {
                    parts += 1;
                    self.merged_cost += cost(merge.part);
                    self.merged.extend(merge.blocks);
                }
                Effect::Discard(..) => {}
                Effect::Report(report) if is_warning(&report) => self.warnings.push(report),
                Effect::Report(report) => self.other_reports.push(report),
                other => panic!("honest workers cause {other:?}"),
            }
        }
        if parts > 0 {
            self.schedule_after(MERGE_TIME, Occurrence::Merged { parts });
        }
    }

    /// Sends a worker its leases, unless a reply is on its way already.
    fn send_reply(&mut self, worker: usize) {
        if !self.workers[worker].awaits_reply {
            self.workers[worker].awaits_reply = true;
            self.schedule_after(LATENCY, Occurrence::Reply { worker });
        }
    }

    /// Ticks the queue. Four times in each lease timeout, all workers first send a heartbeat.
    fn on_tick(&mut self) {
        let heartbeat_period = self.policy.lease_timeout / 4;
        let is_heartbeat_due =
            self.now.as_millis() % heartbeat_period.as_millis() < TICK.as_millis();
        if is_heartbeat_due {
            for index in 0..self.workers.len() {
                self.queue.handle_poll(self.now, worker_id(index)).unwrap();
            }
        }
        self.queue.handle_tick(self.now);
        self.schedule_after(TICK, Occurrence::Tick);
    }

    /// Gives a worker its present leases. If it is idle, or its running block is no longer among them, it starts anew.
    fn on_reply(&mut self, index: usize) {
        let id = worker_id(index);
        let worker = &mut self.workers[index];
        worker.awaits_reply = false;
        worker.items.clear();
        for (lease, blocks) in self.queue.assignment(id).unwrap().leases {
            if let Some(Duty::Write(part)) = self.queue.duty(id, lease) {
                worker.items.insert(WorkItem { span: part, lease });
            } else {
                worker
                    .items
                    .extend(blocks.into_iter().map(|span| WorkItem { span, lease }));
            }
        }
        let goes_on = worker
            .running
            .is_some_and(|running| worker.items.contains(&running.item));
        if !goes_on {
            self.start_next_item(index);
        }
    }

    /// Starts a worker on its lowest work, or leaves it idle if it has none.
    fn start_next_item(&mut self, index: usize) {
        let worker = &mut self.workers[index];
        worker.running = None;
        if let Some(&item) = worker.items.first() {
            self.start_block(index, item, item.span.first());
        }
    }

    /// Starts a worker on the block of `item` that begins at `first`, and schedules its end unless the worker sticks.
    fn start_block(&mut self, index: usize, item: WorkItem, first: Position) {
        let block = self.grid.block_of(first).unwrap();
        let running = Running { item, block };
        let worker = &mut self.workers[index];
        worker.running = Some(running);
        let time = Duration::from_secs_f64(jitter(first) * cost(block) / worker.spec.speed);
        if self.now + time < worker.spec.sticks_at {
            self.schedule_after(
                time,
                Occurrence::Computed {
                    worker: index,
                    running,
                },
            );
        }
    }

    /// A worker has finished a block. It goes on to the next block of the same work, or delivers that work.
    fn on_computed(&mut self, index: usize, running: Running) {
        let was_dropped = self.workers[index].running != Some(running);
        if was_dropped {
            return;
        }
        let Running { item, block } = running;
        let claim = BlockClaim {
            worker: worker_id(index),
            lease: item.lease,
            block,
        };
        if block.last() < item.span.last() {
            self.queue.handle_progress(self.now, claim);
            self.start_block(index, item, block.last().next());
            return;
        }
        self.workers[index].items.remove(&item);
        self.deliver(claim);
        self.start_next_item(index);
    }

    /// Delivers the right result for the block of `claim`, or for its whole part if the lease asks for files.
    fn deliver(&mut self, claim: BlockClaim) {
        let duty = self.queue.duty(claim.worker, claim.lease);
        let admitted = match duty {
            Some(Duty::Write(_)) => self
                .queue
                .handle_part_claim(claim.worker, claim.lease)
                .unwrap(),
            Some(_) => match self.queue.handle_claim(claim).unwrap() {
                Some(admission) => vec![(claim, admission)],
                None => Vec::new(),
            },
            // The lease has ended, and the worker has not heard of it yet.
            None => Vec::new(),
        };
        // The serial number serves as the id of the file.
        let file = if duty == Some(Duty::Digest) {
            None
        } else {
            Some(FileId(self.serial))
        };
        let mut deliveries = Vec::new();
        for (claim, Admission { profile, audit }) in admitted {
            let digest = right_digest(claim.block);
            let vote = Vote {
                by: Voter::Worker(profile.name),
                build: profile.build,
                digest,
                audit,
                file,
            };
            deliveries.push((
                claim,
                Delivery {
                    vote,
                    factorizations: 1,
                    bytes: 1,
                },
            ));
        }
        self.queue.handle_deliveries(self.now, deliveries);
    }
}

fn worker_id(index: usize) -> WorkerId {
    WorkerId(index as u64)
}

fn is_warning(report: &Report) -> bool {
    matches!(
        report,
        Report::Stalled { .. } | Report::SelfAudit { .. } | Report::Mended { .. }
    )
}

/// A factor between 0.9 and 1.1 for the time of the block at `first`, so that workers do not march in step. The
/// multiples of the golden ratio spread these factors evenly, without a random generator.
fn jitter(first: Position) -> f64 {
    0.9 + 0.2 * (f64::from(first.0) * 0.618_033_988_7).fract()
}
