//! The tools of all sections: clocks, child processes, and a [`Bench`] that holds figures against their targets.
//!
//! Processor time, bytes written and peak memory are read from Linux's `/proc`. Any failure panics, since a figure
//! from a run that went wrong is worth nothing.

use std::ops::RangeBounds;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use matoms_proto::Join;
use matoms_results::folder::{Folder, Manifest};
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};

/// The `matoms` binary that Cargo has built for this benchmark.
pub const BINARY: &str = env!("CARGO_BIN_EXE_matoms");
/// Where a coordinator writes its join file, relative to the scratch folder.
pub const JOIN: &str = "results/.work/join.json";
/// A file system in memory, on most Linux machines.
pub const IN_MEMORY: &str = "/dev/shm";
/// The unit of the times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.0;
/// The index in `/proc/PID/stat` of the user time of a process, which its system time follows. Fields are counted
/// from 0, after the program's name.
const OWN_TIMES: usize = 11;
/// The index there of the same two times for all children that the process has waited for.
const CHILDREN_TIMES: usize = 13;

/// The wall time that `work` takes.
pub fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

/// The processor time, in seconds, of the child processes that `work` waits for.
pub fn core_seconds(work: impl FnOnce()) -> f64 {
    let before = times("self", CHILDREN_TIMES);
    work();
    times("self", CHILDREN_TIMES) - before
}

/// A user time plus a system time of `process`, in seconds. The two stand in its `stat` file from the index `field`
/// on.
fn times(process: &str, field: usize) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    // The program's name stands in parentheses, and may hold spaces.
    let (_, after_name) = stat.rsplit_once(')').unwrap();
    let fields = after_name.split_whitespace().skip(field).take(2);
    let ticks: f64 = fields.map(|field| field.parse::<f64>().unwrap()).sum();
    ticks / TICKS_PER_SECOND
}

/// What a process has used so far.
pub struct Usage {
    /// Its processor time.
    pub seconds: f64,
    /// The bytes that it gave to the disk or its cache.
    pub written: f64,
}

impl Usage {
    /// The usage of the process with this id, or of this one for `"self"`.
    pub fn of(process: &str) -> Self {
        let io = std::fs::read_to_string(format!("/proc/{process}/io")).unwrap();
        let written = io
            .lines()
            .find_map(|line| line.strip_prefix("write_bytes: "))
            .unwrap()
            .parse()
            .unwrap();
        Self {
            seconds: times(process, OWN_TIMES),
            written,
        }
    }
}

/// The middle one of `values`, or the higher of the two in the middle.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Calls `round` `rounds` times, and returns the median of each of its figures. Things that are compared should run
/// within one round. They then take turns, so a noisy machine slows them alike.
pub fn medians<const N: usize>(rounds: usize, mut round: impl FnMut() -> [f64; N]) -> [f64; N] {
    let rounds: Vec<_> = (0..rounds).map(|_| round()).collect();
    std::array::from_fn(|index| median(rounds.iter().map(|round| round[index]).collect()))
}

/// A child process, which is killed when this is dropped, so that it ends with the benchmark even after a panic.
pub struct Process(pub Child);

impl Process {
    /// Waits for the process to end, and panics unless it succeeds.
    pub fn finish(&mut self) {
        assert!(self.0.wait().unwrap().success());
    }

    /// Does what [`finish`](Self::finish) does, and returns all that the process has used.
    pub fn finish_with_usage(&mut self) -> Usage {
        // `NOWAIT` leaves the ended process in `/proc`, so that its usage can still be read.
        waitid(
            WaitId::Pid(Pid::from_child(&self.0)),
            WaitIdOptions::EXITED | WaitIdOptions::NOWAIT,
        )
        .unwrap();
        let usage = Usage::of(&self.0.id().to_string());
        self.finish();
        usage
    }

    /// The most memory that the process has had so far, in MiB. Returns `None` once it has ended.
    pub fn peak(&self) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
        let (_, after_label) = status.split_once("VmHWM:")?;
        let kibibytes: f64 = after_label.split_whitespace().next()?.parse().ok()?;
        Some(kibibytes / 1024.0)
    }

    /// Does what [`finish`](Self::finish) does, and returns the peak memory in MiB. That can be read only while the
    /// process runs, so the last hundredth of a second may be missed.
    pub fn finish_with_peak(&mut self) -> f64 {
        let mut highest: f64 = 0.0;
        while let Some(peak) = self.peak() {
            highest = highest.max(peak);
            std::thread::sleep(Duration::from_millis(10));
        }
        self.finish();
        highest
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.0.kill().is_ok() {
            let _ = self.0.wait();
        }
    }
}

/// A scratch folder in which commands run, and the outcome of the targets so far. Commands write their results to
/// `results` within that folder.
pub struct Bench {
    scratch: tempfile::TempDir,
    /// Whether any target was missed.
    pub missed: bool,
}

impl Bench {
    /// A bench whose scratch folder is in Cargo's target folder.
    pub fn new() -> Self {
        // The system's temporary folder may be in memory, where a sync costs nothing.
        Self {
            scratch: tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap(),
            missed: false,
        }
    }

    /// A bench whose scratch folder is in memory. Returns `None` if there is no such file system with `bytes` free.
    pub fn in_memory(bytes: u64) -> Option<Self> {
        let space = rustix::fs::statvfs(IN_MEMORY).ok()?;
        if space.f_bavail * space.f_frsize < bytes {
            return None;
        }
        Some(Self {
            scratch: tempfile::tempdir_in(IN_MEMORY).ok()?,
            missed: false,
        })
    }

    /// The path of `name` within the scratch folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Deletes the results folder, if there is one.
    pub fn clear(&self) {
        let _ = std::fs::remove_dir_all(self.path("results"));
    }

    /// A command for `program` that runs in the scratch folder, logs only errors, and drops its output.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.scratch.path())
            .env_remove("MATOMS_OUT")
            .env("RUST_LOG", "error")
            .stdout(Stdio::null());
        command
    }

    /// Starts `matoms` with these arguments, which are separated by spaces.
    pub fn start(&self, words: &str) -> Process {
        self.start_with(BINARY, words)
    }

    /// Does what [`start`](Self::start) does, with another binary.
    pub fn start_with(&self, binary: &str, words: &str) -> Process {
        Process(
            self.command(binary)
                .args(words.split_whitespace())
                .spawn()
                .unwrap(),
        )
    }

    /// Waits up to ten seconds for a coordinator to write its join file, and reads it.
    pub fn await_join(&self) -> Join {
        for _ in 0..1000 {
            if let Ok(join) = Join::read(&self.path(JOIN)) {
                return join;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        panic!("the coordinator starts");
    }

    /// The wall time of a whole `run` into a fresh folder.
    pub fn run(&self, flags: &str) -> f64 {
        self.run_with(BINARY, flags)
    }

    /// Does what [`run`](Self::run) does, with another binary.
    pub fn run_with(&self, binary: &str, flags: &str) -> f64 {
        self.clear();
        seconds(|| self.start_with(binary, &format!("run {flags}")).finish())
    }

    /// The manifest of the results folder.
    pub fn manifest(&self) -> Manifest {
        Folder::open(&self.path("results")).unwrap().manifest
    }

    /// Converts `seconds` into nanoseconds for each factorization in the results folder.
    pub fn per_row(&self, seconds: f64) -> f64 {
        1e9 * seconds / self.manifest().totals().factorizations as f64
    }

    /// Prints a figure that has no target.
    pub fn report(&self, what: &str, value: f64, unit: &str) {
        println!("  {what:<66}{value:>12.2} {unit}");
    }

    /// Prints a figure with its target, and notes a miss if it lies outside that range.
    pub fn target(
        &mut self,
        what: &str,
        value: f64,
        unit: &str,
        target: impl RangeBounds<f64> + std::fmt::Debug,
    ) {
        let outcome = if target.contains(&value) {
            "met"
        } else {
            self.missed = true;
            "MISSED"
        };
        self.report(
            what,
            value,
            &format!("{unit:<6} target {target:?}: {outcome}"),
        );
    }
}
