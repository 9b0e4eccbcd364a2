//! The simulated machines, their workers, and the messages that these send.
//!
//! A machine has a flaw and a speed, which all its workers share and which the queue is never told. A worker knows only
//! what the last reply to its poll has said, so it may go on with work that the queue has taken from it.

use std::collections::BTreeMap;
use std::time::Duration;

use matoms_coordinator::queue::{Admission, BlockClaim, Duty, LeaseId, Profile, WorkerId};
use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_text::Label;
use rand::Rng;

use crate::digests::{biased_digest, random_wrong_digest, right_digest};

/// The simulated time of one step, in which a worker computes at most one block and polls once.
pub const STEP: Duration = Duration::from_millis(500);

/// How a machine goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    None,
    /// Every result is wrong, and no two are alike.
    Noisy,
    /// Some results are wrong, and no two are alike.
    Flaky,
    /// Every result is wrong in the same way, as with all workers of a bad build.
    Biased,
    /// Some results are wrong as with `Flaky`, and some fail the coordinator's checks.
    Invalid,
    /// Its workers send heartbeats, and nothing else.
    Stuck,
}

/// What is true of a machine, whatever its workers call themselves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Machine {
    /// This identifies the machine, under all its names.
    pub number: usize,
    pub flaw: Flaw,
    /// The chance that one of its workers finishes a block in one step.
    pub speed: f64,
    /// How often it has come back under a new name.
    pub renames: usize,
}

/// How a worker delivers its results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// It uploads each block.
    Streamer,
    /// It sees the folder, and writes the files of whole parts.
    Writer,
    /// It is a streamer of version 0.1.0, whose name is its host and its process id.
    Released,
}

/// What a worker has found for one block.
#[derive(Clone, Copy, Debug)]
pub struct Computation {
    pub block: Span,
    /// It is `None` if the result will fail the coordinator's checks.
    pub digest: Option<Digest>,
}

/// Identifies the work that ends in one message. A worker does the work with the lowest span first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WorkKey {
    /// One block, or the whole part if the lease asks for its files.
    pub span: Span,
    pub lease: LeaseId,
}

/// How far a worker has come with the work of one [`WorkKey`].
#[derive(Debug)]
pub struct Progress {
    pub duty: Duty,
    /// The blocks that are computed so far, in order.
    pub computations: Vec<Computation>,
    pub is_sent: bool,
}

impl Progress {
    pub fn new(duty: Duty) -> Self {
        Self {
            duty,
            computations: Vec::new(),
            is_sent: false,
        }
    }
}

/// The results for one [`WorkKey`], on their way to the coordinator.
#[derive(Clone, Debug)]
pub struct Message {
    /// Its `block` is the span of the work, which may be a whole part.
    pub claim: BlockClaim,
    pub duty: Duty,
    pub computations: Vec<Computation>,
    /// The queue's permission for each computation. It is empty until the coordinator has begun to receive the message.
    pub admissions: Vec<Admission>,
}

/// One worker process.
#[derive(Debug)]
pub struct Worker {
    pub id: WorkerId,
    pub machine: Machine,
    pub kind: Kind,
    /// Until this time the worker neither computes nor polls.
    pub silent_until: Duration,
    /// The work that it has, as of the last reply that reached it.
    pub work: BTreeMap<WorkKey, Progress>,
}

impl Worker {
    /// Makes a worker that starts at a random one of the first 40 steps.
    pub fn new(machine: Machine, kind: Kind, random: &mut impl Rng) -> Self {
        let silent_until = STEP * random.random_range(0..40);
        let id = WorkerId(random.random());
        Self {
            id,
            machine,
            kind,
            silent_until,
            work: BTreeMap::new(),
        }
    }

    /// What the worker says of itself in its hello. Each renaming of its machine adds an `x` to the name of the host.
    pub fn profile(&self) -> Profile {
        let host = format!(
            "host{}{}",
            self.machine.number,
            "x".repeat(self.machine.renames)
        );
        let (name, build) = match self.kind {
            Kind::Released => {
                let process_id = 1000 + self.id.0 % 4_000_000;
                (format!("{host}-{process_id}"), "0.1.0+58a764d")
            }
            Kind::Streamer | Kind::Writer => (host, "0.1.1+test"),
        };
        Profile {
            name: name.parse().unwrap(),
            build: build.parse().unwrap(),
            threads: 1,
        }
    }

    pub fn name(&self) -> Label {
        self.profile().name
    }

    /// Drops all work, as a worker does when it has to connect anew.
    pub fn reconnect(&mut self) {
        self.work.clear();
    }

    /// Starts the work of `claim` over, since its message was lost.
    pub fn retry(&mut self, claim: BlockClaim) {
        let key = WorkKey {
            span: claim.block,
            lease: claim.lease,
        };
        if let Some(progress) = self.work.get_mut(&key) {
            *progress = Progress::new(progress.duty);
        }
    }

    /// Replaces the process by a new one, which has another id and no work.
    pub fn restart(&mut self, random: &mut impl Rng) {
        self.id = WorkerId(random.random());
        self.work.clear();
    }

    /// Computes `block`, with the flaw of the machine.
    pub fn compute(&self, block: Span, random: &mut impl Rng) -> Computation {
        let digest = match self.machine.flaw {
            Flaw::Biased => Some(biased_digest(block)),
            Flaw::Noisy => Some(random_wrong_digest(block, random)),
            Flaw::Invalid if random.random_bool(0.1) => None,
            Flaw::Flaky | Flaw::Invalid if random.random_bool(0.2) => {
                Some(random_wrong_digest(block, random))
            }
            _ => Some(right_digest(block)),
        };
        Computation { block, digest }
    }
}
