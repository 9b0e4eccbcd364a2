//! Works out the rate, the ETA and any stall from the recent history of a run.
//!
//! The history is a list of samples, taken when a new *delivery*, a worker's result for some blocks, is first seen.
//! Deliveries can be minutes apart, so the rate is measured from one sample to another, and not over a fixed time.
//! Times here are seconds since the start of the run. The thresholds are chosen. They shape what is reported, and no
//! result depends on them.
//!
//! A *stall* is a state in which the whole run makes no progress: it has no workers, or nothing has come for unusually
//! long because the disk is busy or no worker is at work.

use std::collections::VecDeque;
use std::time::Duration;

use matoms_proto::v1::{RunState, Stall, StatusReply, WorkerState};

/// The rate is taken over this many seconds. A longer window gives a steadier ETA, which follows changes more slowly.
const WINDOW_SECONDS: f64 = 120.0;
/// If deliveries are so slow that the window has fewer samples than this, it reaches further back.
const FEWEST_SAMPLES: usize = 16;
/// Samples are at least this many seconds apart, which bounds their number however often the status is asked for.
const SECONDS_BETWEEN_SAMPLES: f64 = 0.1;
/// The log looks at the run twice a second. So after a gap of more seconds than this, the coordinator itself stood
/// still.
const LONGEST_GAP_SECONDS: f64 = 3.0;
/// A silence is a stall only after a lease timeout, or after this many seconds if the lease timeout is longer.
const LONGEST_PATIENCE_SECONDS: f64 = 30.0;
/// A silence is a stall only if it is also this many times as long as the usual one between deliveries.
const UNUSUAL_SILENCE: f64 = 4.0;
/// The share that is done may fall by this much through rounding alone.
const ROUNDING: f64 = 1e-9;

/// The state of the run at one moment.
#[derive(Clone, Copy, Debug)]
struct Sample {
    seconds: f64,
    share_done: f64,
    factorizations: u64,
    blocks: u64,
}

/// The recent history of one run.
#[derive(Debug, Default)]
pub struct Pace {
    /// The oldest comes first. From the first observation on, there is at least one.
    samples: VecDeque<Sample>,
    /// No trouble that is shorter than this many seconds is a stall.
    patience_seconds: f64,
    /// When [`observe`](Self::observe) was last called, whether or not that gave a sample.
    last_observed: f64,
    /// When the disk was last seen idle.
    disk_last_idle: f64,
}

impl Pace {
    pub fn new(lease_timeout: Duration) -> Self {
        Self {
            patience_seconds: lease_timeout.as_secs_f64().min(LONGEST_PATIENCE_SECONDS),
            ..Self::default()
        }
    }

    /// Adds `status` to the history, and fills in its rate, its ETA and any stall.
    pub fn observe(&mut self, status: &mut StatusReply, is_disk_busy: bool) {
        let counters = status.counters.unwrap_or_default();
        let now = Sample {
            seconds: status.elapsed_seconds,
            share_done: status.share_done,
            factorizations: counters.factorizations,
            blocks: counters.blocks,
        };
        self.skip_time_asleep(now.seconds);
        if !is_disk_busy {
            self.disk_last_idle = now.seconds;
        }
        self.update_samples(now, status.live_workers() > 0);
        self.fill_in_rate_and_eta(status, now);
        status.stall = self.stall(status, now.seconds).map(Into::into);
    }

    /// Moves the history forward past any time for which the coordinator stood still, as on a laptop that was
    /// suspended.
    fn skip_time_asleep(&mut self, now: f64) {
        let gap = now - self.last_observed;
        self.last_observed = now;
        if gap > LONGEST_GAP_SECONDS {
            for sample in &mut self.samples {
                sample.seconds += gap;
            }
            self.disk_last_idle += gap;
        }
    }

    /// Adds `now` if it shows a new delivery, and drops the samples that say nothing of the present rate.
    fn update_samples(&mut self, now: Sample, has_workers: bool) {
        // Time without workers says nothing of their speed, and work that comes into doubt undoes progress.
        let has_gone_back = self
            .samples
            .back()
            .is_some_and(|last| now.share_done < last.share_done - ROUNDING);
        if !has_workers || has_gone_back {
            self.samples.clear();
        }

        let is_worth_keeping = match self.samples.back() {
            None => true,
            Some(last) => {
                now.blocks > last.blocks && now.seconds >= last.seconds + SECONDS_BETWEEN_SAMPLES
            }
        };
        if is_worth_keeping {
            self.samples.push_back(now);
        }

        // One sample from before the window stays, so that the samples span all of it.
        let window_start = now.seconds - WINDOW_SECONDS;
        while self.samples.len() > FEWEST_SAMPLES && self.samples[1].seconds < window_start {
            self.samples.pop_front();
        }
    }

    fn oldest(&self) -> Sample {
        self.samples[0]
    }

    fn newest(&self) -> Sample {
        self.samples[self.samples.len() - 1]
    }

    /// The mean number of seconds between two samples, or zero if there is only one.
    fn usual_silence(&self) -> f64 {
        let gaps = (self.samples.len() - 1).max(1);
        (self.newest().seconds - self.oldest().seconds) / gaps as f64
    }

    /// Sets the rate and the ETA of `status`, but leaves both as they are until the samples show some progress.
    fn fill_in_rate_and_eta(&self, status: &mut StatusReply, now: Sample) {
        let oldest = self.oldest();
        let newest = self.newest();
        // Within a usual silence the next delivery is on its way, so only the time beyond that lowers the rate.
        let end = newest.seconds.max(now.seconds - self.usual_silence());
        let seconds = end - oldest.seconds;
        if seconds > 0.0 && newest.share_done > oldest.share_done {
            let factorizations = newest.factorizations - oldest.factorizations;
            status.factorizations_per_second = factorizations as f64 / seconds;
            let progress = newest.share_done - oldest.share_done;
            status.eta_seconds = Some((1.0 - now.share_done) * seconds / progress);
        }
    }

    /// Why the run makes no progress, if it does not.
    fn stall(&self, status: &StatusReply, now: f64) -> Option<Stall> {
        if status.state() == RunState::Complete {
            return None;
        }
        if status.live_workers() == 0 {
            return Some(Stall::NoWorkers);
        }
        let silence = now - self.newest().seconds;
        let unusual_silence = UNUSUAL_SILENCE * self.usual_silence();
        if silence <= self.patience_seconds.max(unusual_silence) {
            return None;
        }
        if now - self.disk_last_idle > self.patience_seconds {
            return Some(Stall::SlowDisk);
        }
        // A worker may just have a long block. The queue knows what that should take, and once it takes far longer,
        // gives the worker the state `Stalled` in place of `Working`.
        let mut workers = status.workers.iter();
        if workers.any(|worker| worker.state() == WorkerState::Working) {
            None
        } else {
            Some(Stall::NoResults)
        }
    }
}

#[cfg(test)]
mod tests {
    use matoms_proto::v1::{Counters, WorkerStatus};

    use super::*;

    const LEASE_TIMEOUT: Duration = Duration::from_secs(30);

    /// Observes a run of 100 blocks, each with 700 factorizations, when `blocks` of them are done.
    fn observe(
        pace: &mut Pace,
        second: u32,
        blocks: u64,
        workers: &[WorkerState],
        is_disk_busy: bool,
    ) -> StatusReply {
        let workers = workers.iter().map(|&state| WorkerStatus {
            state: state.into(),
            ..Default::default()
        });
        let mut status = StatusReply {
            elapsed_seconds: second.into(),
            share_done: blocks as f64 / 100.0,
            counters: Some(Counters {
                blocks,
                factorizations: 700 * blocks,
                ..Counters::default()
            }),
            workers: workers.collect(),
            ..StatusReply::default()
        };
        pace.observe(&mut status, is_disk_busy);
        status
    }

    /// The stall at the last of `seconds`, in a run whose only worker delivers nothing.
    fn stall_after(
        seconds: impl IntoIterator<Item = u32>,
        worker: WorkerState,
        is_disk_busy_at: fn(u32) -> bool,
    ) -> Option<Stall> {
        let mut pace = Pace::new(LEASE_TIMEOUT);
        let mut stall = None;
        for second in seconds {
            stall = observe(&mut pace, second, 0, &[worker], is_disk_busy_at(second)).stall;
        }
        stall.map(|stall| Stall::try_from(stall).unwrap())
    }

    #[test]
    fn the_eta_of_a_steady_run_ignores_the_wait_for_workers() {
        let mut pace = Pace::new(LEASE_TIMEOUT);
        for second in 0..=500 {
            let status = observe(&mut pace, second, 0, &[], false);
            assert_eq!(status.stall(), Stall::NoWorkers);
        }
        // From here on there is a block every 7 seconds, so the run ends at 1200.
        for second in 501..1150 {
            let blocks = u64::from(second - 500) / 7;
            let status = observe(&mut pace, second, blocks, &[WorkerState::Working], false);
            if status.share_done >= 0.1 {
                let error = status.eta_seconds.unwrap() - f64::from(1200 - second);
                assert!(error.abs() < 7.0, "{status:?}");
                assert_eq!(status.factorizations_per_second, 100.0);
                assert_eq!(status.stall, None);
            }
        }
    }

    #[test]
    fn a_long_block_and_a_briefly_busy_disk_are_no_stall() {
        let stall = stall_after(0..=99, WorkerState::Working, |second| second == 99);
        assert_eq!(stall, None);
    }

    #[test]
    fn a_suspension_of_the_coordinator_is_no_stall() {
        assert_eq!(stall_after([0, 1, 999], WorkerState::Idle, |_| true), None);
    }

    #[test]
    fn a_disk_that_stays_busy_is_a_stall() {
        let stall = stall_after(0..=99, WorkerState::Working, |_| true);
        assert_eq!(stall, Some(Stall::SlowDisk));
    }

    #[test]
    fn a_run_whose_only_worker_is_stalled_is_stalled() {
        let stall = stall_after(0..=99, WorkerState::Stalled, |_| false);
        assert_eq!(stall, Some(Stall::NoResults));
    }
}
