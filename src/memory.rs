//! Makes the process behave well when memory is scarce.
//!
//! Batch systems often limit a job's address space, and [`prepare`] tunes glibc's allocator to fit such a limit. If an
//! allocation fails all the same, Rust would abort with no advice. The allocator [`Explained`] prints a message and
//! exits with status 1 instead. It does so only after [`prepare`], since until then the process may be somebody
//! else's, such as Python's.

// Neither a global allocator nor `mallopt` has a safe interface.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;

use matoms_store::threads::MEMORY_ADVICE;

use crate::exit::Exit;
use crate::logging::LogFormat;

/// The line that is printed when an allocation fails. It is made in advance, while there is memory for it.
static OUT_OF_MEMORY_LINE: OnceLock<String> = OnceLock::new();

/// The system's allocator, except that a failed allocation ends the process with a message where Rust would abort it.
/// A program installs it with `#[global_allocator]`.
pub struct Explained;

/// Returns `memory`, the result of an allocation. If that has failed and [`prepare`] was called, it ends the process.
fn exit_if_null(memory: *mut u8) -> *mut u8 {
    if memory.is_null()
        && let Some(line) = OUT_OF_MEMORY_LINE.get()
    {
        // Other threads that run out of memory meanwhile wait here, so that the line is printed once.
        static PRINTED: OnceLock<()> = OnceLock::new();
        PRINTED.get_or_init(|| {
            let _ = rustix::io::write(std::io::stderr(), line.as_bytes());
        });
        // SAFETY: `_exit` runs no code of this process. A folder is valid wherever its writer ends.
        unsafe { libc::_exit(Exit::Failure.code().into()) }
    }
    memory
}

// SAFETY: every call goes to `System` as it is, and `exit_if_null` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Explained {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract, which is the same for both.
        exit_if_null(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        exit_if_null(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        exit_if_null(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// glibc reserves 64 MiB of address space for each thread that allocates, and a limit counts that as used.
/// So under a limit, threads share one such arena for each GiB of it.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn share_arenas() {
    /// Under a limit of a TiB or more, the number of arenas no longer matters.
    const MOST_ARENAS: u64 = 1024;

    let Some(limit_bytes) = rustix::process::getrlimit(rustix::process::Resource::As).current
    else {
        return;
    };
    if std::env::var_os("MALLOC_ARENA_MAX").is_some() {
        return;
    }
    let limit_gib = limit_bytes >> 30;
    let arenas = limit_gib.clamp(1, MOST_ARENAS) as i32;
    // SAFETY: it sets one number in the allocator, before this program has started a thread.
    unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas) };
}

fn out_of_memory_line(format: LogFormat) -> String {
    let cause = format!("out of memory; {MEMORY_ADVICE}");
    match format {
        LogFormat::Json => {
            let event = serde_json::json!({"level": "ERROR", "event": "error", "message": cause});
            format!("{event}\n")
        }
        LogFormat::Text => format!("error: {cause}\n"),
    }
}

/// Readies the message about a lack of memory, and tunes the allocator. A program that owns its process calls this
/// before it starts a thread.
pub fn prepare(format: LogFormat) {
    OUT_OF_MEMORY_LINE.get_or_init(|| out_of_memory_line(format));
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    share_arenas();
}

/// Keeps glibc from handing freed buffers back to the system, since faulting them in again for every block takes an
/// eighth of a run. glibc keeps buffers up to the size of the largest that it has seen freed, so this allocates and
/// frees one of 16 MiB.
pub fn keep_freed_memory() {
    let buffer = Vec::<u8>::with_capacity(16 << 20);
    // Without `black_box`, the compiler would remove the allocation.
    drop(std::hint::black_box(buffer));
}
