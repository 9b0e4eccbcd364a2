//! What the queue knows of each worker.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use matoms_proto::Label;
use matoms_search::Span;
use serde::{Deserialize, Serialize};

/// A measured speed fades over this time.
const SPEED_MEMORY: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WorkerId(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LeaseId(pub u64);

/// How a worker introduces itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub name: Label,
    pub build: Label,
    pub threads: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// It has said hello, and gets leases from its first poll on.
    Greeted,
    Live,
    Lost,
    ShutOut,
}

/// How far a worker's own work has been put to the test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probation {
    Untested,
    /// Its first block was picked while it was alone, so it may have audited itself.
    SelfTested,
    Over,
}

#[derive(Debug)]
pub struct Worker {
    pub profile: Profile,
    pub standing: Standing,
    pub probation: Probation,
    pub seen: Duration,
    /// The blocks that each lease still lacks; never none.
    pub leases: BTreeMap<LeaseId, BTreeSet<Span>>,
    /// Goes up with every change of the leases that the worker cannot know of by itself.
    pub revision: u64,
    pub speed: Speed,
    pub blocks: u64,
}

impl Worker {
    pub fn new(profile: Profile, now: Duration) -> Self {
        let (standing, probation) = (Standing::Greeted, Probation::Untested);
        Self {
            profile,
            standing,
            probation,
            seen: now,
            leases: BTreeMap::new(),
            revision: 1,
            speed: Speed::default(),
            blocks: 0,
        }
    }

    pub fn is_present(&self) -> bool {
        matches!(self.standing, Standing::Greeted | Standing::Live)
    }

    pub fn holds(&self, lease: LeaseId, block: Span) -> bool {
        self.leases.get(&lease).is_some_and(|blocks| blocks.contains(&block))
    }
}

/// Work done over the time spent holding leases, the recent weighing most.
#[derive(Clone, Copy, Debug, Default)]
pub struct Speed {
    cost: f64,
    factorizations: f64,
    seconds: f64,
    since: Duration,
}

impl Speed {
    /// Time without a lease does not count.
    pub fn resume(&mut self, now: Duration) {
        self.since = now;
    }

    pub fn record(&mut self, now: Duration, cost: f64, factorizations: u64) {
        let seconds = now.saturating_sub(std::mem::replace(&mut self.since, now)).as_secs_f64();
        let fade = (-seconds / SPEED_MEMORY).exp();
        self.cost = self.cost * fade + cost;
        self.factorizations = self.factorizations * fade + factorizations as f64;
        self.seconds = self.seconds * fade + seconds;
    }

    pub fn cost_per_second(&self) -> f64 {
        self.cost / self.seconds.max(1e-3)
    }

    pub fn factorizations_per_second(&self) -> f64 {
        self.factorizations / self.seconds.max(1e-3)
    }
}
