//! Runs the `matoms` binary for the tests.
//!
//! Each test makes a [`Lab`], which is a scratch folder, and starts processes in it. A process writes its standard
//! output and standard error to files, so it never blocks on a pipe and its log can be read while it runs. Every
//! process is killed when its handle is dropped, and every wait has a deadline, so a test that fails leaves nothing
//! running. By convention, the results folder that a test examines is called `cluster`.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use matoms_proto::Join;
use rustix::process::Signal;
use rustix::process::{Pid, kill_process};
use serde_json::Value;

/// The binary that Cargo has built for these tests.
pub const BINARY: &str = env!("CARGO_BIN_EXE_matoms");

/// The join file of the folder `cluster`.
pub const JOIN_FILE: &str = "cluster/.work/join.json";

/// How long any one wait may take. It only turns a hang into a failure, so it is far more than a slow
/// machine needs.
const DEADLINE: Duration = Duration::from_secs(180);

/// `serde_json` reads no number that a double cannot hold, and doubles end a little above 10³⁰⁸.
const MOST_DIGITS: usize = 300;

/// Calls `attempt` again and again until it returns a value. `what` names the awaited event, for the panic
/// at the deadline.
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(started.elapsed() < DEADLINE, "waited in vain for {what}");
        // Most commands end within milliseconds, and a long wait need not check so often.
        let pause = started.elapsed() / 8;
        std::thread::sleep(pause.clamp(Duration::from_millis(1), Duration::from_millis(10)));
    }
}

/// Waits until `condition` holds, as [`wait_for`] does.
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Parses JSON, after cutting every run of digits off at [`MOST_DIGITS`].
pub fn parse_json(text: &str) -> Value {
    let mut shortened = String::new();
    let mut digits_in_a_row = 0;
    for character in text.chars() {
        if character.is_ascii_digit() {
            digits_in_a_row += 1;
        } else {
            digits_in_a_row = 0;
        }
        if digits_in_a_row <= MOST_DIGITS {
            shortened.push(character);
        }
    }
    serde_json::from_str(&shortened).unwrap()
}

/// The SHA-256 hash of `bytes`, in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, bytes))
}

/// The number in the environment variable `name`, if that is set. Such variables make the random tests
/// longer.
pub fn setting(name: &str) -> Option<u64> {
    let number = std::env::var(name).ok()?;
    Some(number.parse().unwrap())
}

/// Whether the tests run as root, whom file permissions and many limits do not bind.
pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// The writing end of a pipe whose reader has gone, as after `| head`.
pub fn closed_pipe() -> std::io::PipeWriter {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    writer
}

/// Whether `status`, which is the output of `status --json`, lists a worker with this name and state.
pub fn worker_has_state(status: &Value, name: &str, state: &str) -> bool {
    let workers = status["workers"].as_array().unwrap();
    workers
        .iter()
        .any(|worker| worker["name"] == name && worker["state"] == state)
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "expected no {part:?} in:\n{text}");
}

/// How a process ended, and what it printed.
#[derive(Debug)]
pub struct Output {
    /// The exit status, or `None` if a signal killed the process.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// Asserts that the process succeeded, and returns its standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self.stdout
    }

    /// Asserts that the process succeeded, and parses its standard output.
    #[track_caller]
    pub fn json(self) -> Value {
        parse_json(&self.ok())
    }

    /// Asserts that the process succeeded, with `text` somewhere in its standard output.
    #[track_caller]
    pub fn succeeds_with(self, text: &str) {
        assert_contains(&self.ok(), text);
    }

    /// Asserts that a check found a fault: the exit status is 1, and the report on standard output has
    /// `finding` in it.
    #[track_caller]
    pub fn finds(&self, finding: &str) {
        assert_eq!(self.code, Some(1), "{self:#?}");
        assert_contains(&self.stdout, finding);
    }

    /// Asserts that the process ended with `code`, and that its standard error has, apart from the log, exactly
    /// one line: an error with `cause` in it.
    #[track_caller]
    pub fn fails(&self, code: i32, cause: &str) {
        let is_logged = |line: &str| line.contains(" INFO ") || line.contains(" WARN ");
        let errors: Vec<_> = self
            .stderr
            .lines()
            .filter(|line| !is_logged(line))
            .collect();
        let names_the_cause = match errors[..] {
            [line] => line.starts_with("error: ") && line.contains(cause),
            _ => false,
        };
        assert!(
            self.code == Some(code) && names_the_cause,
            "expected {code} and {cause:?}: {self:#?}"
        );
    }
}

/// A process that a test has started. Dropping it is `kill -9`, which is how the tests crash a coordinator.
pub struct Process {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// What the process has written to standard error so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stderr).unwrap()).into()
    }

    /// The lines of its JSON log so far that have this `event`, oldest first.
    pub fn events(&self, event: &str) -> Vec<Value> {
        let log = self.log();
        log.lines()
            .filter_map(|line| serde_json::from_str::<Value>(line).ok())
            .filter(|line| line["event"] == event)
            .collect()
    }

    /// The value of `field` in each of the [`Self::events`].
    pub fn event_fields(&self, event: &str, field: &str) -> Vec<Value> {
        let events = self.events(event);
        events.iter().map(|line| line[field].clone()).collect()
    }

    /// Waits until the process has logged `event`, and returns the latest such line.
    pub fn await_event(&self, event: &str) -> Value {
        wait_for(event, || self.events(event).pop())
    }

    /// Waits until the process has logged `event`, and returns the text of that line's `field`.
    pub fn await_text(&self, event: &str, field: &str) -> String {
        self.await_event(event)[field].as_str().unwrap().to_owned()
    }

    /// Waits until the process has ended.
    pub fn finish(&mut self) -> Output {
        let status = wait_for("a process to end", || self.child.try_wait().unwrap());
        Output {
            code: status.code(),
            stdout: fs::read_to_string(&self.stdout).unwrap(),
            stderr: self.log(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both calls may fail if the process has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- log of process {}\n{}", self.child.id(), self.log());
        }
    }
}

/// The scratch folder of one test, which is deleted when this is dropped. Its processes run in that folder,
/// and the names that its methods take are relative to it.
pub struct Lab {
    root: tempfile::TempDir,
    /// How many processes have been started. It numbers the files of their output.
    processes: AtomicUsize,
}

impl Lab {
    pub fn new() -> Self {
        Self {
            root: tempfile::tempdir().unwrap(),
            processes: AtomicUsize::new(0),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Replaces every occurrence of `old` in a text file.
    pub fn replace_in(&self, name: &str, old: &str, new: &str) {
        self.write(name, self.read(name).replace(old, new));
    }

    /// The permission bits of a file, such as `0o644`.
    pub fn mode(&self, name: &str) -> u32 {
        let metadata = self.path(name).metadata().unwrap();
        metadata.permissions().mode() & 0o777
    }

    pub fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    /// The names in a folder, the hidden ones too, in sorted order.
    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let mut names = Vec::new();
        for entry in self.path(folder).read_dir().unwrap() {
            names.push(entry.unwrap().file_name().into_string().unwrap());
        }
        names.sort();
        names
    }

    /// A command for any program. It gets no input, and no environment variable but `PATH`.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.root.path());
        command.env_clear();
        if let Some(path) = std::env::var_os("PATH") {
            command.env("PATH", path);
        }
        command.stdin(Stdio::null());
        command
    }

    /// A command for `matoms`, whose arguments are `words` split at white space.
    pub fn command(&self, words: &str) -> Command {
        // With `MATOMS_BINARY`, a test can be shown to fail on an earlier release.
        let binary = std::env::var("MATOMS_BINARY").unwrap_or_else(|_| BINARY.into());
        let mut command = self.program(&binary);
        command.args(words.split_whitespace());
        command
    }

    /// Starts `command`. Its output goes to hidden files whose names end in `.out` and `.err`.
    pub fn spawn(&self, command: &mut Command) -> Process {
        let number = self.processes.fetch_add(1, Ordering::Relaxed);
        let stdout = self.path(&format!(".{number}.out"));
        let stderr = self.path(&format!(".{number}.err"));
        command.stdout(File::create(&stdout).unwrap());
        command.stderr(File::create(&stderr).unwrap());
        let child = command.spawn().unwrap();
        Process {
            child,
            stdout,
            stderr,
        }
    }

    /// Starts `matoms` with these arguments.
    pub fn start(&self, words: &str) -> Process {
        self.spawn(&mut self.command(words))
    }

    /// Runs `matoms` with these arguments to its end.
    pub fn run(&self, words: &str) -> Output {
        self.start(words).finish()
    }

    /// Runs `matoms`, which must succeed, and writes its standard output to the file `name`.
    #[track_caller]
    pub fn save_output(&self, words: &str, name: &str) {
        self.write(name, self.run(words).ok());
    }

    /// Starts a shell script, in which `$0` is the binary.
    pub fn shell(&self, script: &str) -> Process {
        self.spawn(self.program("sh").args(["-c", script, BINARY]))
    }

    /// Runs a shell script that must succeed. Tests use it for what people do to folders.
    #[track_caller]
    pub fn sh(&self, script: &str) {
        self.shell(script).finish().ok();
    }

    /// Starts a `bash` script without root's privileges, in which `$0` is the binary. If the tests run as root,
    /// the script gets a random user id, and stays in root's group.
    pub fn shell_as_user(&self, script: &str) -> Process {
        // Another user may be unable to reach Cargo's folder, so the binary gets a name in this one.
        let binary = self.path(".matoms");
        if !binary.exists() && fs::hard_link(BINARY, &binary).is_err() {
            fs::copy(BINARY, &binary).unwrap();
        }
        self.set_mode(".", 0o775);
        let mut command = self.program("bash");
        if is_root() {
            command.uid(rand::random_range(40_000..60_000));
        }
        self.spawn(command.args(["-c", script]).arg(binary))
    }

    /// Starts a coordinator of the folder `cluster` that logs JSON, and waits until it listens.
    pub fn coordinator(&self, flags: &str) -> Process {
        let process = self.start(&format!(
            "coordinator --out cluster --listen 127.0.0.1:0 --log-format json {flags}"
        ));
        assert_eq!(process.await_event("listening")["join"], JOIN_FILE);
        process
    }

    /// Starts a worker with one thread for the folder `cluster`. Further flags may follow the name.
    pub fn worker(&self, name: &str) -> Process {
        self.start(&format!(
            "worker --join {JOIN_FILE} --threads 1 --log-format json --name {name}"
        ))
    }

    /// The contents of [`JOIN_FILE`].
    pub fn join_file(&self) -> Join {
        Join::read(&self.path(JOIN_FILE)).unwrap()
    }

    /// What `status --json` says of a folder.
    pub fn status(&self, folder: &str) -> Value {
        self.run(&format!("status {folder} --json")).json()
    }

    /// Asks for the status of the folder `cluster` until `is_wanted` accepts one, and returns that.
    pub fn await_status(&self, what: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
        wait_for(what, || {
            let status = self.status("cluster");
            is_wanted(&status).then_some(status)
        })
    }

    /// The entries in the ledger of the folder `cluster` that tell of a merged block.
    pub fn ledger(&self) -> Vec<Value> {
        let ledger = self.read("cluster/.work/ledger.jsonl");
        let entries = ledger
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        entries.filter(|entry| entry["event"] == "merged").collect()
    }

    /// The SHA-256 hash of every file under `folder`, by its path from there. Subfolders called `.work` are
    /// left out.
    pub fn files(&self, folder: &str) -> BTreeMap<PathBuf, String> {
        let root = self.path(folder);
        let mut hashes = BTreeMap::new();
        let mut unvisited = vec![root.clone()];
        while let Some(folder) = unvisited.pop() {
            for entry in folder.read_dir().unwrap() {
                let path = entry.unwrap().path();
                if path.is_file() {
                    let name = path.strip_prefix(&root).unwrap().to_owned();
                    hashes.insert(name, sha256(&fs::read(&path).unwrap()));
                } else if !path.ends_with(".work") {
                    unvisited.push(path);
                }
            }
        }
        hashes
    }

    /// Asserts that the folder `cluster` is byte for byte what a plain `run` with the flags `job` writes. That
    /// run's folder stays, as `undisturbed`.
    #[track_caller]
    pub fn assert_canonical(&self, job: &str) {
        self.run(&format!("run --out undisturbed --audit 0 {job}"))
            .ok();
        assert_eq!(self.files("cluster"), self.files("undisturbed"));
    }
}
