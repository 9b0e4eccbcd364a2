//! Runs a coordinator that is open, and ends it.
//!
//! The referee (which computes blocks that are in dispute), the counter (which works out the true numbers of splits),
//! the log and the folder thread each get a thread of their own, since all of them block. If one fails or panics, the
//! whole run stops. However the run ends, even if its future is dropped, the folder thread is told to finish the
//! folder.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use matoms_store::{IoContext, threads};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::{Coordinator, Outcome};
use crate::disk::spool::SYNC_DELAY;
use crate::error::Error;
use crate::hub::{Hub, Receivers};
use crate::referee;
use crate::watch::log;

/// How often the queue is told the time. It is also how long a shutdown may go unnoticed.
const TICK: Duration = Duration::from_millis(100);
/// How long a finished coordinator waits for its workers to hear so, and a stopped one for its folder thread. A worker
/// or a disk that hangs delays the exit by no more than this.
const LAST_WAIT: Duration = Duration::from_secs(3);
/// How long an ending coordinator waits for its connections to close, and for the log's last lines.
const CLOSING_WAIT: Duration = Duration::from_millis(500);

impl Coordinator {
    /// Serves until the range is complete, `shutdown` fires, or the disk fails.
    pub async fn serve(self, shutdown: CancellationToken) -> Result<Outcome, Error> {
        let Self {
            settings,
            folder_thread,
            hub,
            receivers,
            servers,
            ports,
            mut join,
            counter,
            count_requests,
            ..
        } = self;
        let Receivers {
            tasks,
            disputes,
            news,
        } = receivers;
        let _end_on_drop = EndOnDrop(hub.clone());

        let runtime = Handle::current();
        let build = settings.build.clone();
        let run_referee = move |hub: &Hub| referee::run(hub, &runtime, &build, disputes);
        spawn(&hub, "referee", run_referee).doing("serve", &settings.out)?;

        let run_counter = move |hub: &Hub| Ok(counter.run(hub, count_requests)?);
        spawn(&hub, "counter", run_counter).doing("serve", &settings.out)?;

        let runtime = Handle::current();
        let run_log = move |hub: &Hub| {
            runtime.block_on(log::write(hub, news));
            Ok(())
        };
        let log_ended = spawn(&hub, "log", run_log).doing("serve", &settings.out)?;

        let run_folder = move |_: &Hub| Ok(folder_thread.run(tasks)?);
        let final_manifest = spawn(&hub, "folder", run_folder).doing("serve", &settings.out)?;

        tokio::spawn(sync_spool(hub.clone()));
        let ports_closed =
            tokio::spawn(ports.serve(servers.running, hub.clone(), hub.stop.clone()));

        // `hub.done` fires when the range is first complete, and `hub.stop` when a thread fails or the run is ended.
        tick_until_the_end(&hub, &shutdown).await;
        if hub.done.is_cancelled() {
            wait_for_workers_to_leave(&hub, LAST_WAIT.min(settings.policy.lease_timeout)).await;
        }
        // The queue is asked anew, since a late upload can still show a worker to be wrong after the last merge.
        let is_complete = hub.with_queue(|queue, _| queue.is_done());

        hub.end();
        let _ = tokio::join!(
            timeout(CLOSING_WAIT, ports_closed),
            timeout(CLOSING_WAIT, log_ended)
        );
        // The manifest of a complete range is the result, so that is waited for however long it takes.
        let patience = if is_complete {
            Duration::MAX
        } else {
            LAST_WAIT
        };
        let final_manifest = timeout(patience, final_manifest).await;

        if let Some(error) = hub.take_failure() {
            return Err(error);
        }
        // The workers were told that the range is complete and have left, so nobody can compute what has come into
        // doubt since.
        if hub.done.is_cancelled() && !hub.with_queue(|queue, _| queue.is_done()) {
            return Err(Error::LateDoubt);
        }
        match final_manifest {
            Ok(Ok(manifest)) if is_complete => {
                // A worker that comes later learns from the join file that nothing is left.
                join.finished_at = Some(milliseconds_since_1970());
                settings.write_join_files(&join)?;
                Ok(Outcome::Complete(manifest))
            }
            _ => Ok(Outcome::Stopped),
        }
    }
}

/// Tells the queue the time again and again, until the range is complete or the run is stopped.
async fn tick_until_the_end(hub: &Hub, shutdown: &CancellationToken) {
    while !hub.done.is_cancelled() && !hub.stop.is_cancelled() && !shutdown.is_cancelled() {
        hub.with_queue(|queue, now| queue.handle_tick(now));
        // This sleeps for a tick, but wakes at once when the range is complete.
        let _ = timeout(TICK, hub.done.cancelled()).await;
    }
}

/// Gives the workers up to `patience` to hear that the range is complete, and to leave.
async fn wait_for_workers_to_leave(hub: &Hub, patience: Duration) {
    let deadline = Instant::now() + patience;
    while Instant::now() < deadline && hub.with_queue(|queue, _| queue.has_workers()) {
        sleep(Duration::from_millis(1)).await;
    }
}

fn milliseconds_since_1970() -> u64 {
    let elapsed = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    elapsed.as_millis() as u64
}

/// Ends the run when it is dropped, so that no thread outlives a `serve` that fails or is cancelled.
struct EndOnDrop(Arc<Hub>);

impl Drop for EndOnDrop {
    fn drop(&mut self) {
        self.0.end();
    }
}

/// Does `work` on a thread of its own, and returns the channel for its result. If the work fails or panics, the run
/// stops and the channel is closed without a result.
fn spawn<T: Send + 'static>(
    hub: &Arc<Hub>,
    name: &str,
    work: impl FnOnce(&Hub) -> Result<T, Error> + Send + 'static,
) -> std::io::Result<oneshot::Receiver<T>> {
    let hub = hub.clone();
    let (sender, receiver) = oneshot::channel();
    threads::spawn(name, move || {
        match catch_unwind(AssertUnwindSafe(|| work(&hub))) {
            Ok(Ok(value)) => {
                // Nobody may be waiting for it.
                let _ = sender.send(value);
            }
            Ok(Err(error)) => hub.fail(error),
            Err(_panic) => hub.fail(Error::Crashed),
        }
    })?;
    Ok(receiver)
}

/// Until the run stops, syncs the accepted computations that have waited for `SYNC_DELAY` without being merged.
async fn sync_spool(hub: Arc<Hub>) {
    loop {
        let has_stopped = timeout(SYNC_DELAY / 2, hub.stop.cancelled()).await.is_ok();
        if has_stopped {
            return;
        }
        hub.run_blocking(|hub| hub.spool.sync_overdue()).await;
    }
}
