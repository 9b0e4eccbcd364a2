//! Makes the system calls of one process fail, pause or hang, or kills the process at one of them.
//!
//! `shim.c` is built once into a library, which `LD_PRELOAD` puts between the process and the C library.
//! Environment variables tell it which calls to pick and what to do to them. It works on Linux only.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

use rustix::io::Errno;

use crate::harness::{Lab, Output, Process, wait_until};

/// The calls that change what is on disk.
pub const WRITES: &str = "create write sync rename unlink";

/// A paused call makes this file in the lab, and goes on once the test has deleted it.
pub const PAUSED_FILE: &str = "paused";

/// What happens to the calls that are picked. They are numbered from 1.
pub enum Fault {
    /// The process is killed just before the call with this number.
    KillAt(usize),
    /// The call with this number pauses; see [`PAUSED_FILE`].
    PauseAt(usize),
    /// Every call pauses.
    PauseAlways,
    /// Every call fails with this error.
    Fail(Errno),
    /// So many calls fail, and the later ones succeed.
    FailFirst(Errno, usize),
    /// Calls fail for so long after the first, and the later ones succeed.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    FailFor(Errno, Duration),
    /// The call makes a file `hung` in the lab, and never returns.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    Hang,
}

static LIBRARY: LazyLock<PathBuf> = LazyLock::new(build_library);

/// Compiles `shim.c`. The library is renamed into place, since another test process may be loading it.
fn build_library() -> PathBuf {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/matoms/support/shim.c");
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR"));
    let draft = folder.join(format!("shim-{}.so", std::process::id()));
    let built = Command::new("cc")
        .args(["-shared", "-fPIC", source, "-ldl", "-o"])
        .arg(&draft)
        .status();
    assert!(built.unwrap().success());
    let library = folder.join("shim.so");
    fs::rename(draft, &library).unwrap();
    library
}

/// Makes `command` suffer `fault` in some of its calls.
///
/// `calls` lists kinds of call, with spaces between them: `open`, `create`, `write`, `sync`, `close`,
/// `rename`, `unlink`, `random`, `map`, or `flip`, which is a write with a flipped bit. Of those, the calls
/// are picked whose path has `subject` in it. For `random` and `map`, the name of the thread stands for the
/// path.
pub fn with_fault(mut command: Command, calls: &str, subject: &str, fault: Fault) -> Command {
    command.env("LD_PRELOAD", &*LIBRARY);
    command.env("SHIM_CALLS", calls);
    command.env("SHIM_SUBJECT", subject);
    let number_of = |errno: Errno| errno.raw_os_error().to_string();
    match fault {
        Fault::KillAt(call) => command.env("SHIM_KILL_AT", call.to_string()),
        Fault::PauseAt(call) => command.env("SHIM_PAUSE_AT", call.to_string()),
        Fault::PauseAlways => command.env("SHIM_PAUSE_ALWAYS", "1"),
        Fault::Fail(errno) => command.env("SHIM_ERRNO", number_of(errno)),
        Fault::FailFirst(errno, calls) => command
            .env("SHIM_ERRNO", number_of(errno))
            .env("SHIM_FIRST", calls.to_string()),
        Fault::FailFor(errno, time) => command
            .env("SHIM_ERRNO", number_of(errno))
            .env("SHIM_MILLIS", time.as_millis().to_string()),
        Fault::Hang => command.env("SHIM_HANG", "1"),
    };
    command
}

/// Starts `matoms` with the arguments `words`, and with a fault as [`with_fault`] describes.
pub fn start_with_fault(
    lab: &Lab,
    words: &str,
    calls: &str,
    subject: &str,
    fault: Fault,
) -> Process {
    let mut command = with_fault(lab.command(words), calls, subject, fault);
    lab.spawn(&mut command)
}

/// Runs `meanwhile` in the middle of `command`, and returns the command's output.
///
/// The command is paused just before its `nth_open` of a file that has `subject` in its path. If it opens
/// fewer such files, `meanwhile` runs after it has ended.
pub fn interleave(
    lab: &Lab,
    command: Command,
    subject: &str,
    nth_open: usize,
    meanwhile: impl FnOnce(),
) -> Output {
    let mut command = with_fault(command, "open", subject, Fault::PauseAt(nth_open));
    let mut process = lab.spawn(&mut command);
    let paused = lab.path(PAUSED_FILE);
    wait_until("a pause", || paused.exists() || !process.is_running());
    meanwhile();
    if paused.exists() {
        fs::remove_file(paused).unwrap();
    }
    process.finish()
}
