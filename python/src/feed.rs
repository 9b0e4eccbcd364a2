//! Lets Python pull the rows of a table, which the search can only push.
//!
//! A producer thread runs the search and sends the rows into a bounded channel, so it is never far ahead of its
//! consumer. The consumer takes one [`Step`] at a time, and no step waits longer than a [`TICK`], so that Python can
//! handle signals in between. When the consumer is dropped, the producer's next message fails, which ends the search.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Instant;

use matoms_store::threads;

use crate::background::TICK;
use crate::errors::catch_panic;
use crate::reader::{Columns, TableReader};

/// Smaller batches are joined unless they come slowly, since a batch costs Python as much as thousands of rows.
const FEWEST_ROWS: usize = 4096;
/// How many batches may wait in the channel. More would smooth out an uneven search, and take more memory.
const BATCHES_AHEAD: usize = 8;

/// What the consumer gets each time it asks.
pub enum Step {
    Rows(Columns),
    /// No row has come for a [`TICK`], but the table goes on.
    Waiting,
    /// The table is complete.
    End,
}

/// The consumer's end. The search starts with the first step, and stops when this is dropped.
pub struct Feed {
    reader: Arc<TableReader>,
    state: State,
}

enum State {
    Unstarted,
    Running {
        steps: Receiver<anyhow::Result<Step>>,
        /// The id of the process that has the producer thread. A forked child has this state, but not the thread.
        process: u32,
    },
    Ended,
}

impl Feed {
    pub fn new(reader: Arc<TableReader>) -> Self {
        Self {
            reader,
            state: State::Unstarted,
        }
    }

    /// Waits for the next step. It returns `End` only if the producer has said so. After an error of the producer, all
    /// later steps are errors too, so a part of a table never passes for the whole.
    pub fn step(&mut self) -> anyhow::Result<Step> {
        if matches!(self.state, State::Unstarted) {
            self.start()?;
        }
        anyhow::ensure!(
            !self.is_in_forked_child(),
            "these rows were being read when the process forked; read the table anew"
        );
        let State::Running { steps, .. } = &self.state else {
            return Ok(Step::End);
        };
        let step = match steps.recv_timeout(TICK) {
            Ok(step) => step?,
            Err(RecvTimeoutError::Timeout) => Step::Waiting,
            Err(RecvTimeoutError::Disconnected) => {
                anyhow::bail!("the table was cut short by an earlier error")
            }
        };
        if matches!(step, Step::End) {
            self.state = State::Ended;
        }
        Ok(step)
    }

    /// Starts the producer thread. Its last message is `End` or an error.
    fn start(&mut self) -> anyhow::Result<()> {
        let (sender, steps) = sync_channel(BATCHES_AHEAD);
        let reader = self.reader.clone();
        threads::spawn("matoms", move || {
            let result = catch_panic(|| produce(&reader, &sender)).flatten();
            // Sending fails only if nobody reads any more.
            drop(sender.send(result.map(|()| Step::End)));
        })?;
        self.state = State::Running {
            steps,
            process: std::process::id(),
        };
        Ok(())
    }

    /// Whether the producer runs in another process, from which this one was forked.
    fn is_in_forked_child(&self) -> bool {
        match self.state {
            State::Running { process, .. } => process != std::process::id(),
            State::Unstarted | State::Ended => false,
        }
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        // A forked child leaks the channel, since its lock may be held by a thread that the child does not have.
        if self.is_in_forked_child() {
            let state = std::mem::replace(&mut self.state, State::Ended);
            std::mem::forget(state);
        }
    }
}

/// The work of the producer thread: it sends all rows of the table.
fn produce(reader: &TableReader, sender: &SyncSender<anyhow::Result<Step>>) -> anyhow::Result<()> {
    // Both callbacks use the buffer. That for progress sends what has waited too long for more rows.
    let buffer = RefCell::new(SendBuffer {
        sender,
        rows: Columns::new(),
        last_sent: Instant::now(),
    });
    let streamed = reader.stream(
        &mut |_progress| buffer.borrow_mut().send_if_due(),
        |batch| buffer.borrow_mut().add(batch),
    );
    // The rows before an error are sound, so they are sent too, just as the command prints them.
    let sent = buffer.into_inner().send();
    streamed?;
    Ok(sent?)
}

/// Collects small batches until they are worth sending.
struct SendBuffer<'a> {
    sender: &'a SyncSender<anyhow::Result<Step>>,
    rows: Columns,
    last_sent: Instant,
}

impl SendBuffer<'_> {
    fn row_count(&self) -> usize {
        self.rows.first().map_or(0, Vec::len)
    }

    fn add(&mut self, batch: Columns) -> io::Result<()> {
        if self.row_count() == 0 {
            self.rows = batch;
        } else {
            for (column, more) in self.rows.iter_mut().zip(batch) {
                column.extend(more);
            }
        }
        self.send_if_due()
    }

    /// Sends if there are enough rows, or if nothing was sent for a [`TICK`].
    fn send_if_due(&mut self) -> io::Result<()> {
        if self.row_count() >= FEWEST_ROWS || self.last_sent.elapsed() >= TICK {
            self.send()
        } else {
            Ok(())
        }
    }

    /// Sends the rows so far. It sends a step even without rows, since only that shows whether the consumer is gone.
    fn send(&mut self) -> io::Result<()> {
        let step = if self.row_count() == 0 {
            Step::Waiting
        } else {
            Step::Rows(std::mem::take(&mut self.rows))
        };
        self.sender
            .send(Ok(step))
            .map_err(|_| io::ErrorKind::BrokenPipe)?;
        self.last_sent = Instant::now();
        Ok(())
    }
}
