//! Bounds the memory and the open files of uploads, without letting slow ones keep others out.
//!
//! An upload of rows starts only when it gets one of a fixed number of *turns*. While it has its turn, it keeps its
//! file open. It has a *credit* of time, which shrinks while it waits for its worker and grows with the bytes that
//! arrive. When that runs out, it gives up its turn and goes on without one, at its worker's pace. The gate also adds
//! up the buffers of all uploads, with or without a turn, and lets no new one start while those are too large.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit};

/// The credit that an upload starts with, in which its first chunk must arrive.
const FIRST_CREDIT: Duration = Duration::from_millis(200);
/// This many bytes earn a second of credit. So an upload keeps its turn while it is at least as fast as this.
const BYTES_PER_SECOND: f64 = 1e6;
/// No more credit than this can be saved up, so an upload that stops after a fast start soon loses its turn.
const MOST_CREDIT: Duration = Duration::from_secs(1);
/// No upload starts while the buffers of those under way may exceed this many bytes.
const MEMORY_LIMIT: usize = 160 << 20;
/// The bytes that an upload is taken to need beside the buffer of its messages.
const OVERHEAD: usize = 16 << 10;
/// How often an upload that waits for memory looks again.
const MEMORY_POLL: Duration = Duration::from_millis(20);

pub struct Gate {
    turns: Semaphore,
    /// The sum of the `memory` of all passes.
    memory: AtomicUsize,
}

/// One upload's share of the gate. Dropping it gives that back.
pub struct Pass<'a> {
    gate: &'a Gate,
    turn: Option<SemaphorePermit<'a>>,
    /// An estimate of the bytes that the upload takes up.
    memory: usize,
    credit: Duration,
}

impl Gate {
    pub fn new(turns: usize) -> Self {
        Self {
            turns: Semaphore::new(turns),
            memory: AtomicUsize::new(0),
        }
    }

    pub fn is_short_of_memory(&self) -> bool {
        self.memory.load(Ordering::Relaxed) > MEMORY_LIMIT
    }

    /// Waits until an upload may start. One without rows is so small that it needs no turn.
    pub async fn enter(&self, has_rows: bool) -> Pass<'_> {
        let turn = if has_rows {
            self.turns.acquire().await.ok()
        } else {
            None
        };
        while self.is_short_of_memory() {
            tokio::time::sleep(MEMORY_POLL).await;
        }
        self.memory.fetch_add(OVERHEAD, Ordering::Relaxed);
        Pass {
            gate: self,
            turn,
            memory: OVERHEAD,
            credit: FIRST_CREDIT,
        }
    }
}

impl Pass<'_> {
    pub fn has_turn(&self) -> bool {
        self.turn.is_some()
    }

    /// For how long the upload may wait for its worker and keep its turn, or `None` if it has no turn.
    pub fn credit(&self) -> Option<Duration> {
        if self.has_turn() {
            Some(self.credit)
        } else {
            None
        }
    }

    /// Takes `time` off the credit, and gives up the turn if none is left.
    pub fn note_wait(&mut self, time: Duration) {
        self.credit = self.credit.saturating_sub(time);
        if self.credit.is_zero() {
            self.turn = None;
        }
    }

    /// Adds the credit that a chunk of this size earns, and counts the memory that it has taken.
    pub fn note_chunk(&mut self, bytes: usize) {
        let earned = Duration::from_secs_f64(bytes as f64 / BYTES_PER_SECOND);
        self.credit = (self.credit + earned).min(MOST_CREDIT);

        // The decoder's buffer grows by doubling, and does not shrink. So it may be twice the largest chunk.
        let needed = OVERHEAD + 2 * bytes;
        let growth = needed.saturating_sub(self.memory);
        self.gate.memory.fetch_add(growth, Ordering::Relaxed);
        self.memory += growth;
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        self.gate.memory.fetch_sub(self.memory, Ordering::Relaxed);
    }
}
