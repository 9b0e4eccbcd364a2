//! Standard output, and the files that a command is told to write.
//!
//! There are two writers for standard output, which differ when its reader has gone, as after `| head`. [`stdout`]
//! then fails, which ends the command quietly. [`verdict_output`] discards the text, so that a command whose exit
//! status is its answer still reaches that answer. Output counts as written only once it is synced and closed.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use matoms_results::folder::sync_content;
use rustix::event::{PollFd, PollFlags, poll};

/// Set once a write through [`verdict_output`] has found the reader of standard output gone.
static READER_IS_GONE: AtomicBool = AtomicBool::new(false);

/// Standard output that waits for a slow reader, even if whoever made the pipe has set it to non-blocking.
pub fn stdout() -> impl Write + Send {
    BlockingStdout
}

struct BlockingStdout;

/// Repeats `attempt` on standard output for as long as it fails only because the pipe is full.
fn retry_while_full<T>(mut attempt: impl FnMut(&mut io::Stdout) -> io::Result<T>) -> io::Result<T> {
    let mut output = io::stdout();
    loop {
        match attempt(&mut output) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                // This waits until the pipe has room. If something else ends the wait, the next attempt finds out.
                let _ = poll(&mut [PollFd::new(&output, PollFlags::OUT)], None);
            }
            result => return result,
        }
    }
}

impl Write for BlockingStdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        retry_while_full(|output| output.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        retry_while_full(Write::flush)
    }
}

/// Syncs and closes `file` if it is a regular one, and returns the errors that dropping it would hide. A network file
/// system may report a full disk or quota only at this point.
fn sync_and_close(file: File) -> io::Result<()> {
    if !file.metadata()?.is_file() {
        return Ok(());
    }
    if let Err(error) = sync_content(&file) {
        let file_system_lacks_sync = matches!(
            error.kind(),
            ErrorKind::InvalidInput | ErrorKind::Unsupported
        );
        if !file_system_lacks_sync {
            return Err(error);
        }
    }
    Ok(nix::unistd::close(file)?)
}

/// Flushes standard output, and makes sure that all of it has arrived if it is a file.
pub fn finish() -> io::Result<()> {
    verdict_output().flush()?;
    match io::stdout().as_fd().try_clone_to_owned() {
        Ok(duplicate) => sync_and_close(duplicate.into()),
        // A command may have been started without standard output.
        Err(_) => Ok(()),
    }
}

/// Creates or replaces the file at `path`, and succeeds only once `bytes` are on the disk.
pub fn write_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(bytes)?;
    sync_and_close(file)
}

/// Standard output that discards what nobody reads any more. `| head` then cannot end a command
/// before its verdict, and so cannot turn a failure into success.
pub fn verdict_output() -> impl Write {
    VerdictOutput
}

/// Whether [`verdict_output`] has found its reader gone.
pub fn is_closed() -> bool {
    READER_IS_GONE.load(Ordering::Relaxed)
}

struct VerdictOutput;

/// Does `attempt` on standard output. If the reader is gone, it pretends to succeed with `result_if_gone`.
fn unless_reader_is_gone<T>(
    result_if_gone: T,
    attempt: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    if is_closed() {
        return Ok(result_if_gone);
    }
    match attempt() {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => {
            READER_IS_GONE.store(true, Ordering::Relaxed);
            Ok(result_if_gone)
        }
        result => result,
    }
}

impl Write for VerdictOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_reader_is_gone(bytes.len(), || stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_reader_is_gone((), || stdout().flush())
    }
}
