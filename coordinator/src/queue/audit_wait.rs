//! The budget of time for which a fast machine waits for others to audit its work.
//!
//! `auditing` says when a machine waits. The queue takes that time off the budget at each tick.

use std::time::Duration;

/// The full budget for waiting, in lease timeouts. It bounds the delay that adding a slow machine can cause.
const BUDGET_IN_LEASE_TIMEOUTS: f64 = 2.0;

/// The time that may yet be spent waiting for audits by other machines.
///
/// The work of those machines earns the time back, by as much as it has saved the one that waits. So the waiting never
/// makes a run slower than it would be without them, except by one full budget.
#[derive(Debug)]
pub(super) struct AuditWait {
    seconds_left: f64,
    full_seconds: f64,
    /// The machine that has waited last. Time is earned back at its speed.
    pub last_waiter: Option<Waiter>,
    /// A machine was refused its own audits since the last tick, so the next tick takes its time off the budget.
    pub has_waited_since_tick: bool,
    /// The log has said that the budget is spent. It says so again only after the budget has been full.
    pub is_reported: bool,
}

/// A machine that has nothing to do but audits of its own work.
#[derive(Debug)]
pub(super) struct Waiter {
    pub machine: String,
    /// The speed of all its workers together.
    pub cost_per_second: f64,
}

impl AuditWait {
    pub fn new(lease_timeout: Duration) -> Self {
        let full_seconds = BUDGET_IN_LEASE_TIMEOUTS * lease_timeout.as_secs_f64();
        Self {
            seconds_left: full_seconds,
            full_seconds,
            last_waiter: None,
            has_waited_since_tick: false,
            is_reported: false,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.seconds_left <= 0.0
    }

    /// Takes the time since the last tick off the budget, if a machine has waited during it.
    pub fn spend(&mut self, elapsed: Duration) {
        if self.has_waited_since_tick {
            self.seconds_left -= elapsed.as_secs_f64();
            self.has_waited_since_tick = false;
        }
    }

    /// Adds the time that the waiting machine would have needed for work that another `machine` has done.
    pub fn earn(&mut self, machine: &str, cost: f64) {
        if let Some(waiter) = &self.last_waiter
            && waiter.machine != machine
            && waiter.cost_per_second > 0.0
        {
            let seconds_saved = cost / waiter.cost_per_second;
            self.seconds_left = self.full_seconds.min(self.seconds_left + seconds_saved);
            if self.seconds_left >= self.full_seconds {
                self.is_reported = false;
            }
        }
    }
}
