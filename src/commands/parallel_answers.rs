//! Answers the rows of a table on all threads, and writes the answers in the order of the rows.
//!
//! Three kinds of thread take part. The caller's thread reads the rows and sends them into a channel. A writer thread
//! groups them into jobs for the pool, and writes out the jobs' text in order. The pool's threads compute the answers.
//! Every queue between them is bounded, so a table of any length takes bounded memory. The writer flushes whenever it
//! has to wait, so a program that sends one row at a time gets each answer before it sends the next.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::thread::Builder;
use std::time::{Duration, Instant};

use matoms_results::pipeline::Pipeline;
use matoms_store::threads::refused;
use rayon::ThreadPool;

/// How many rows are read before their turn. More would smooth out an uneven input, and take more memory.
const ROWS_AHEAD: usize = 4096;
/// How many jobs may be under way for each thread. It bounds how far the other threads run ahead of a slow row.
const JOBS_PER_THREAD: usize = 64;
/// A job hands its text to the writer in chunks of at most this size, so that a long answer is never held whole.
const CHUNK_BYTES: usize = 64 << 10;
/// After a job that took less than this, jobs get more rows, since starting one costs more than an easy row does.
const QUICK_JOB: Duration = Duration::from_millis(1);
/// The most rows in one job. It bounds how many slow rows can end up on the same thread.
const MOST_ROWS_PER_JOB: usize = 64;
/// While the writer waits for a job, it looks for new rows this often.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// Whether a row got its answer, or only a line that says why it has none.
#[derive(Clone, Copy, PartialEq)]
pub enum RowOutcome {
    Answered,
    Unanswered,
}

/// Passes what a job writes on to the writer thread.
struct ChunkSender<'a> {
    /// Returns false once the writer wants no more.
    send: &'a mut dyn FnMut(Vec<u8>) -> bool,
}

impl Write for ChunkSender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = &bytes[..bytes.len().min(CHUNK_BYTES)];
        if (self.send)(chunk.to_vec()) {
            Ok(chunk.len())
        } else {
            Err(io::ErrorKind::BrokenPipe.into())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The work of one job: it answers `rows`, and sends the text to the writer thread.
fn answer_batch<T>(
    rows: Vec<T>,
    answer: &impl Fn(T, &mut dyn Write) -> io::Result<()>,
    sender: ChunkSender,
) -> io::Result<()> {
    let mut text = BufWriter::with_capacity(CHUNK_BYTES, sender);
    for row in rows {
        answer(row, &mut text)?;
    }
    text.flush()
}

/// How many rows the next jobs get, after a job of `rows` rows has taken the time `elapsed`.
fn next_batch_size(rows: usize, elapsed: Duration) -> usize {
    if elapsed < QUICK_JOB {
        MOST_ROWS_PER_JOB.min(2 * rows)
    } else {
        1
    }
}

/// Writes a chunk that the pipeline hands over. The pipeline hands over `None` while it waits, and that flushes.
fn write_or_flush(output: &mut impl Write, chunk: Option<Vec<u8>>) -> io::Result<()> {
    match chunk {
        Some(chunk) => output.write_all(&chunk),
        None => output.flush(),
    }
}

/// Waits for the next row, and meanwhile writes out what the jobs produce. Returns `None` at the end of the table.
fn next_row<T>(
    rows: &Receiver<T>,
    jobs: &mut Pipeline<Vec<u8>>,
    output: &mut impl Write,
) -> io::Result<Option<T>> {
    loop {
        match rows.try_recv() {
            Ok(row) => return Ok(Some(row)),
            Err(TryRecvError::Disconnected) => return Ok(None),
            Err(TryRecvError::Empty) => {}
        }
        let has_jobs_left = jobs.poll(POLL_INTERVAL, |chunk| write_or_flush(output, chunk))?;
        if !has_jobs_left {
            output.flush()?;
            return Ok(rows.recv().ok());
        }
    }
}

/// The work of the writer thread. It ends when `rows` is closed and all are answered, or when `output` fails.
fn answer_in_order<T: Send + 'static>(
    rows: Receiver<T>,
    pool: &ThreadPool,
    output: impl Write,
    answer: impl Fn(T, &mut dyn Write) -> io::Result<()> + Send + Sync + 'static,
) -> io::Result<()> {
    let mut jobs = Pipeline::new(Some(pool), JOBS_PER_THREAD);
    let mut output = BufWriter::with_capacity(CHUNK_BYTES, output);
    let answer = Arc::new(answer);
    let batch_size = Arc::new(AtomicUsize::new(1));

    while let Some(first) = next_row(&rows, &mut jobs, &mut output)? {
        // A job gets only the rows that are there already, and never waits for more.
        let batch: Vec<_> = std::iter::once(first)
            .chain(rows.try_iter())
            .take(batch_size.load(Ordering::Relaxed))
            .collect();
        let answer = answer.clone();
        let batch_size = batch_size.clone();
        let job = move |send: &mut dyn FnMut(Vec<u8>) -> bool| {
            let started = Instant::now();
            let row_count = batch.len();
            // This fails only after the output has failed, which the writer thread reports.
            let _ = answer_batch(batch, &*answer, ChunkSender { send });
            let size = next_batch_size(row_count, started.elapsed());
            batch_size.store(size, Ordering::Relaxed);
        };
        jobs.push_stream(job, |chunk| write_or_flush(&mut output, chunk))?;
    }
    jobs.finish(|chunk| write_or_flush(&mut output, chunk))?;
    output.flush()
}

/// Sends `rows` to the writer thread until they end, one is bad, or that thread has stopped. Then it closes the channel.
fn send_rows<T>(
    rows: impl Iterator<Item = anyhow::Result<T>>,
    sender: SyncSender<T>,
) -> anyhow::Result<()> {
    for row in rows {
        if sender.send(row?).is_err() {
            break;
        }
    }
    Ok(())
}

/// Calls `answer` for each row, on `pool`, and copies what it writes to `output` in the order of the rows. Returns
/// whether all rows were answered. A bad row is an error, which is returned after the answers to the rows before it.
pub fn answer_rows<T: Send + 'static>(
    rows: impl Iterator<Item = anyhow::Result<T>>,
    pool: &ThreadPool,
    output: impl Write + Send,
    answer: impl Fn(T, &mut dyn Write) -> io::Result<RowOutcome> + Send + Sync + 'static,
) -> anyhow::Result<bool> {
    let all_answered = Arc::new(AtomicBool::new(true));
    let answer_and_record = {
        let all_answered = all_answered.clone();
        move |row, text: &mut dyn Write| {
            if answer(row, text)? == RowOutcome::Unanswered {
                all_answered.store(false, Ordering::Relaxed);
            }
            Ok(())
        }
    };

    let (sender, receiver) = sync_channel(ROWS_AHEAD);
    std::thread::scope(|scope| {
        let write = || answer_in_order(receiver, pool, output, answer_and_record);
        let writer = Builder::new().spawn_scoped(scope, write).map_err(refused)?;
        let read = send_rows(rows, sender);
        let written = match writer.join() {
            Ok(written) => written,
            Err(panic) => std::panic::resume_unwind(panic),
        };
        read?;
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            // A closed pipe is not returned as an error, since that would hide a row that had no answer.
            _ => Ok(all_answered.load(Ordering::Relaxed)),
        }
    })
}
