//! Shows how far long work has come and when it will end: as a bar in a terminal, and otherwise as lines in the log.
//!
//! Work may report its progress as often as it likes, since the display ignores reports that come too soon after the
//! last one. Short work shows nothing at all. Unless the work brings its own estimate, the time that is left is
//! extrapolated from the pace of the current stage.

use std::cell::Cell;
use std::io;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use matoms_results::progress::{Progress, Stage};
use matoms_text::human;

use crate::logging::BAR_STEPS;

/// The bar appears only after this time, so that it does not flash up for work that ends at once.
const DELAY_BEFORE_BAR: Duration = Duration::from_millis(300);
/// The least time between two updates. Twenty a second look smooth, and cost next to nothing.
const UPDATE_INTERVAL: Duration = Duration::from_millis(50);
/// The least time between two lines in the log. A coordinator logs its progress equally often.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

/// The first report of a stage, from which its pace is measured.
#[derive(Clone, Copy)]
struct StageStart {
    stage: Stage,
    time: Instant,
    /// How much of the stage was done by then.
    share: f64,
}

/// The progress of one piece of work. Dropping it removes the bar from the screen.
///
/// Its fields are cells, since the code that reports the progress and the code that prints rows both borrow it.
pub struct ProgressDisplay {
    /// Without a bar, the progress goes to the log.
    bar: Option<ProgressBar>,
    created: Instant,
    last_update: Cell<Instant>,
    last_log_line: Cell<Instant>,
    is_bar_drawn: Cell<bool>,
    stage_start: Cell<Option<StageStart>>,
}

impl ProgressDisplay {
    pub fn new(bar: Option<ProgressBar>) -> Self {
        let now = Instant::now();
        Self {
            bar,
            created: now,
            last_update: Cell::new(now),
            last_log_line: Cell::new(now),
            is_bar_drawn: Cell::new(false),
            stage_start: Cell::new(None),
        }
    }

    /// A callback that shows each report. It never fails, so it never stops the work.
    pub fn watch(&self) -> impl FnMut(Progress) -> io::Result<()> {
        |progress| {
            self.update(progress);
            Ok(())
        }
    }

    /// Takes a report of the progress. Returns false if it was ignored, because the last one came a moment ago.
    pub fn update(&self, progress: Progress) -> bool {
        let now = Instant::now();
        if now - self.last_update.get() < UPDATE_INTERVAL {
            return false;
        }
        self.last_update.set(now);

        let seconds_left = self.seconds_left(progress, now);
        if let Some(bar) = &self.bar {
            if now - self.created >= DELAY_BEFORE_BAR {
                self.is_bar_drawn.set(true);
                draw(bar, progress, seconds_left);
            }
        } else if now - self.last_log_line.get() >= LOG_INTERVAL {
            self.last_log_line.set(now);
            log(progress, seconds_left);
        }
        true
    }

    /// The work's own estimate of the time that is left, or else one from the pace of its current stage.
    fn seconds_left(&self, progress: Progress, now: Instant) -> Option<f64> {
        let start = self.start_of_stage(progress, now);
        if progress.seconds_left.is_some() {
            return progress.seconds_left;
        }
        let share_since_start = progress.share - start.share;
        if share_since_start > 0.0 {
            let seconds_since_start = (now - start.time).as_secs_f64();
            Some(seconds_since_start * (1.0 - progress.share) / share_since_start)
        } else {
            None
        }
    }

    /// The start of the stage that `progress` reports. That is now, if the stage is another or has begun again.
    fn start_of_stage(&self, progress: Progress, now: Instant) -> StageStart {
        if let Some(start) = self.stage_start.get()
            && start.stage == progress.stage
            && start.share <= progress.share
        {
            return start;
        }
        let start = StageStart {
            stage: progress.stage,
            time: now,
            share: progress.share,
        };
        self.stage_start.set(Some(start));
        start
    }

    /// Hides the bar while `write` uses the terminal.
    pub fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) if self.is_bar_drawn.get() => bar.suspend(write),
            _ => write(),
        }
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar
            && self.is_bar_drawn.get()
        {
            bar.finish_and_clear();
            // A later stage of the command may draw it again.
            bar.reset();
        }
    }
}

/// The time that is left, for people.
pub fn format_eta(seconds_left: Option<f64>) -> String {
    match seconds_left {
        Some(seconds) => human::duration(seconds),
        None => "unknown".into(),
    }
}

fn draw(bar: &ProgressBar, progress: Progress, seconds_left: Option<f64>) {
    let percent = human::percent(progress.share);
    let activity = progress.activity();
    let eta = format_eta(seconds_left);
    bar.set_position((BAR_STEPS as f64 * progress.share) as u64);
    bar.set_message(format!("{percent:>6}  {activity}  ETA {eta:<7}"));
}

fn log(progress: Progress, seconds_left: Option<f64>) {
    // Programs that read the log know the checking of files as the event "verifying".
    let event = match progress.stage {
        Stage::Checking => "verifying",
        stage => stage.name(),
    };
    tracing::info!(
        event,
        share = progress.share,
        eta_seconds = seconds_left,
        "{}: {} done, ETA {}",
        progress.activity(),
        human::percent(progress.share),
        format_eta(seconds_left)
    );
}
