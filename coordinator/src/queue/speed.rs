//! Measures how fast a worker is, as the work that it has delivered over the time for which it held leases.
//!
//! Work is in the units of [`matoms_search::estimate::cost`]. The sums of the work, the factorizations and the seconds
//! all fade exponentially, so the measurement follows a worker whose machine becomes busy or free.

use std::time::Duration;

/// A delivery weighs 1/e as much after this many seconds. That is about ten leases, which evens out single ones.
const FADING_SECONDS: f64 = 20.0;
/// No measured time counts as shorter than this, so that nothing is divided by zero.
const SHORTEST_SECONDS: f64 = 1e-3;

/// The speed of one worker. It is zero until the worker has delivered something.
#[derive(Clone, Copy, Debug, Default)]
pub struct Speed {
    cost: f64,
    factorizations: f64,
    seconds: f64,
    /// When the work began that the next delivery will show.
    since: Duration,
}

impl Speed {
    /// Restarts the clock for a worker that had no lease, since time without a lease does not count.
    pub fn resume(&mut self, now: Duration) {
        self.since = now;
    }

    /// Adds work that the worker has just finished.
    pub fn record(&mut self, now: Duration, cost: f64, factorizations: u64) {
        let seconds = now.saturating_sub(self.since).as_secs_f64();
        self.since = now;
        let fade = (-seconds / FADING_SECONDS).exp();
        self.cost = self.cost * fade + cost;
        self.factorizations = self.factorizations * fade + factorizations as f64;
        self.seconds = self.seconds * fade + seconds;
    }

    pub fn cost_per_second(&self) -> f64 {
        self.cost / self.seconds.max(SHORTEST_SECONDS)
    }

    pub fn factorizations_per_second(&self) -> f64 {
        self.factorizations / self.seconds.max(SHORTEST_SECONDS)
    }
}
